"""Random actions in free space: the data that a nominal model learns from."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from iiwa_bridge.lockstep import Lockstep
from tampc_common.arrays import Array
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System, load_system
from tampc_sim.emulator.driver import Driver
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import MAX_COORDINATE
from tampc_sim.task import Task
from tampc_sim.worlds import make_world
from tampc_tools.running.wandering import Wanderer

USUAL_REACH = 0.1  # m
MOVING_SIZE = (20, 30)  # episodes and their transitions, on a plant whose steps take real time


class Row(NamedTuple):
    """One transition. Step 0 is never given: the force before it is a placeholder."""

    episode: int
    step: int
    state: Array
    action: Array
    next_state: Array


def usual_size(world: str) -> tuple[int, int]:
    """Return the episodes, and the transitions in each, of the paper's data."""
    return MOVING_SIZE if world == "arm" else (200, 50)


def free_space(world: str, conditions: str = "plain") -> Task:
    """Return a task with no walls, and its goal out of the way."""
    start = [(low + high) / 2 for low, high in WORLDS[world].start_ranges.values()]
    keys = {"world": world, "start": start, "goal": [MAX_COORDINATE] * 2, "conditions": conditions}
    return Task.parse({"name": "free-space", **keys}, "free space")


def random_start(world: str, rng: np.random.Generator) -> Array:
    """Draw a start from the range that training data covers."""
    return np.asarray(rng.uniform(*np.transpose(list(WORLDS[world].start_ranges.values()))))


def collect_rows(task: Task, episodes: int, steps: int, rng: np.random.Generator) -> Iterator[Row]:
    """Yield `episodes` runs of `steps` transitions, with uniform starts and actions."""
    world = task.world
    if world == "arm":
        with Lockstep(Driver(task, int(rng.integers(2**32)))) as arm:
            yield from collect_by_moving(
                load_system(world), arm.start(), arm.move, episodes, steps, rng
            )
        return
    with make_world(task) as env:
        box = env.action_space
        actions = rng.uniform(box.low, box.high, (episodes, steps + 1, len(box.low)))
        env.np_random = rng.spawn(1)[0]  # for the sensors' noise
        for episode, (first, *others) in enumerate(actions):
            env.reset(options={"start": random_start(world, rng)})
            state = env.step(first)[0]
            for step, action in enumerate(others, start=1):
                before, state = state, env.step(action)[0]
                yield Row(episode, step, before, action, state)


def collect_by_moving(
    system: System,
    start: Array,
    move: Callable[[Array], Array],
    episodes: int,
    steps: int,
    rng: np.random.Generator,
    reach: float = USUAL_REACH,
) -> Iterator[Row]:
    """Collect on a plant that cannot be reset: one walk within `reach` of `start`, cut in parts."""
    walk = Wanderer(system, move, start, reach, rng).steps()
    for episode, step in itertools.product(range(episodes), range(1, steps + 1)):
        yield Row(episode, step, *next(walk))


def as_transitions(rows: Iterable[Row]) -> Transitions:
    """Return rows as arrays."""
    episode, _, states, actions, next_states = map(np.array, zip(*rows, strict=True))
    return Transitions(states, actions, next_states, episode)
