import itertools

import numpy as np
import pytest

from tampc_common.errors import CanceledError, FaultError
from tampc_common.goal import Goal
from tampc_controller.problem.decision import Decision, Mode, Trap
from tampc_controller.problem.episode import Outcome, run_episode

TRAP = Trap(np.zeros(2), np.ones(1))


class Walker:
    """A controller and plant that go 1 along x a step; a second state entry is not position."""

    def __init__(self):
        self.state, self.seen, self.steps = np.array([0.0, 99.0]), [], []

    def step(self, state):
        self.seen.append(state[0])
        return Decision(np.ones(1), Mode.NON_NOMINAL, "walking", traps=(TRAP,))

    def move(self, action):
        self.state = self.state + np.array([action[0], 0])
        return self.state

    def on_step(self, step):
        self.steps.append((step.index, step.state[0], step.next_state[0]))

    def run(self, goal, max_steps=10):
        goal = Goal(np.array([goal]), 0.25, max_steps)
        return run_episode(self, self.move, self.state, goal, self.on_step)


def test_an_episode_records_each_step_until_the_goal_is_reached():
    walker = Walker()
    episode = walker.run(3.25)
    assert episode.outcome is Outcome.REACHED
    assert episode.reason == "0.250 m from the goal, within 0.25 m"
    assert [state[0] for state in episode.states] == [0, 1, 2, 3]
    assert walker.seen == [0, 1, 2]
    assert walker.steps == [(0, 0, 1), (1, 1, 2), (2, 2, 3)]
    assert (episode.modes, episode.traps) == ([Mode.NON_NOMINAL] * 3, (TRAP,))
    assert len(episode.actions) == len(episode.step_seconds) == 3


def test_a_start_at_the_goal_takes_no_step():
    episode = Walker().run(0.1)
    assert (episode.outcome, episode.actions) == (Outcome.REACHED, [])


def test_the_last_allowed_step_may_reach_the_goal():
    assert Walker().run(3, max_steps=3).outcome is Outcome.REACHED


def test_running_out_of_steps_says_how_far_is_left():
    episode = Walker().run(3, max_steps=2)
    assert (episode.outcome, len(episode.actions)) == (Outcome.OUT_OF_STEPS, 2)
    assert episode.reason == "still 1.000 m from the goal at the step limit"


@pytest.mark.parametrize(("part", "kept"), [("step", 2), ("move", 2), ("on_step", 3)])
@pytest.mark.parametrize(
    ("error", "outcome"), [(CanceledError, Outcome.CANCELED), (FaultError, Outcome.FAULT)]
)
def test_any_part_can_end_the_episode_and_the_steps_are_kept(part, kept, error, outcome):
    walker, calls = Walker(), itertools.count(1)
    working = getattr(walker, part)

    def failing(argument):
        if next(calls) == 3:
            raise error("the reason")
        return working(argument)

    setattr(walker, part, failing)
    episode = walker.run(9)
    assert (episode.outcome, episode.reason) == (outcome, "the reason")
    assert (len(episode.actions), len(episode.states)) == (kept, kept + 1)


def test_a_bug_is_not_passed_off_as_an_outcome():
    walker = Walker()
    walker.move = lambda action: 1 / 0
    with pytest.raises(ZeroDivisionError):
        walker.run(9)
