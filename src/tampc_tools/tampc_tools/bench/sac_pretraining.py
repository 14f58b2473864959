"""Pretraining the SAC baseline on random goals in free space."""

import time
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_common.goal import Goal
from tampc_controller.baselines.sac import SacAgent
from tampc_controller.methods.method import load_method
from tampc_sim.facts import world_name
from tampc_sim.task import AnyTask
from tampc_sim.worlds import World, make_world
from tampc_tools.running.collection import free_space, random_start
from tampc_tools.views.progress import progress_bar

_STEPS_AN_EPISODE = 200
_STEPS_BETWEEN_TESTS = 10_000
_TEST_GOALS = 100
_MISSES = 2  # of them, so that 19 of 20 new ones are likely to be reached too
_OTHER_GOALS = 2  # that each transition is also remembered for: motion does not depend on the goal
_FARTHEST = {"peg": 0.4, "block": 1.5}  # m from the start to a goal


def pretrain_sac(world: str, out: Path, minutes: float, rng: np.random.Generator) -> str:
    """Train until the policy reaches 98 of 100 goals or the time is up; say how it does then."""
    world = world_name(world)
    agent = SacAgent(load_method("sac", world).model, rng)
    began, steps = time.monotonic(), 0
    deadline = began + 60 * minutes
    with make_world(free_space(world)) as env, progress_bar("step") as bar:
        while time.monotonic() < deadline:
            next_test = steps + _STEPS_BETWEEN_TESTS
            while steps < next_test and time.monotonic() < deadline:
                steps += _episode(agent, env, rng, learn=True)[0]
                bar.update(steps - bar.n)
            if _passes(agent, env, rng):
                break
        spent = (time.monotonic() - began) / 60
        agent.save(out)
        # On new goals, so that stopping is no bias.
        reached = sum(_episode(agent, env, rng, learn=False)[1] for _ in range(_TEST_GOALS))
    return (
        f"wrote {out}: after {steps} steps and {spent:.1f} minutes, the policy reaches {reached} of"
        f" {_TEST_GOALS} new free-space goals within {_STEPS_AN_EPISODE} steps"
    )


def _passes(agent: SacAgent, env: World[AnyTask], rng: np.random.Generator) -> bool:
    missed = 0
    for _ in range(_TEST_GOALS):
        missed += not _episode(agent, env, rng, learn=False)[1]
        if missed > _MISSES:
            return False
    return True


def _goal(task: AnyTask, state: Array, share: float, rng: np.random.Generator) -> Goal:
    """Return a goal in any direction from `state`, at a `share` of the farthest distance."""
    bearing = rng.uniform(-np.pi, np.pi)
    way = share * _FARTHEST[task.world] * np.array([np.cos(bearing), np.sin(bearing)])
    return Goal(state[:2] + way, task.as_goal().tolerance, _STEPS_AN_EPISODE)


def _episode(
    agent: SacAgent, env: World[AnyTask], rng: np.random.Generator, learn: bool
) -> tuple[int, bool]:
    """Return the steps made towards a random goal, and whether it was reached."""
    task = env.task
    state, _ = env.reset(options={"start": random_start(task.world, rng)})
    goal = _goal(task, state, rng.uniform(0.2, 1), rng)
    for step in range(goal.max_steps):
        action = agent.act(state, goal)
        before, state = state, env.step(action)[0]
        if learn:
            for share in rng.uniform(0.2, 1, _OTHER_GOALS) ** 2:  # most near, where turning is hard
                agent.remember(before, action, state, _goal(task, before, share, rng))
            agent.learn(before, action, state, goal)
        if goal.distance(state) <= goal.tolerance:
            return step + 1, True
    return goal.max_steps, False
