"""Random actions in free space: the data that a nominal model learns from."""

from collections.abc import Callable

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.learning.transitions import Transitions
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import MAX_COORDINATE
from tampc_sim.task import Task
from tampc_sim.worlds import make_world

EPISODES, STEPS = 200, 50  # the size of the paper's data


def free_space(world: str) -> Task:
    """Return a task with no walls, and its goal out of the way."""
    start = [low for low, _ in WORLDS[world].start_ranges.values()]
    return Task(name="free-space", world=world, start=tuple(start), goal=(MAX_COORDINATE,) * 2)


def random_start(world: str, rng: np.random.Generator) -> Array:
    """Draw a start from the range that training data covers."""
    return np.asarray(rng.uniform(*np.transpose(list(WORLDS[world].start_ranges.values()))))


def collect_transitions(
    world: str,
    episodes: int,
    steps: int,
    rng: np.random.Generator,
    on_episode: Callable[[], object] = lambda: None,
) -> Transitions:
    """Return `episodes` runs of `steps` transitions, with uniform starts and actions.

    Each episode opens with one more action, which is not recorded: the force in the state before
    it is a placeholder.
    """
    task = free_space(world)
    with make_world(task) as env:
        box = env.action_space
        actions = rng.uniform(box.low, box.high, (episodes, steps + 1, len(box.low)))
        states = np.empty((episodes, steps + 1, len(task.facts.layout)))
        for episode in range(episodes):
            env.reset(options={"start": random_start(world, rng)})
            states[episode] = [env.step(action)[0] for action in actions[episode]]
            on_episode()
    return Transitions(
        states=np.concatenate(states[:, :-1]),
        actions=np.concatenate(actions[:, 1:]),
        next_states=np.concatenate(states[:, 1:]),
        episode=np.repeat(np.arange(episodes), steps),
    )
