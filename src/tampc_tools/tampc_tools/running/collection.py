"""Random actions in free space: the data that a nominal model learns from."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from iiwa_bridge.lockstep import Lockstep
from tampc_common.arrays import Array
from tampc_controller.learning.transitions import Transitions
from tampc_sim.emulator.driver import Driver
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import MAX_COORDINATE
from tampc_sim.task import Task
from tampc_sim.worlds import make_world

ARM_REACH = 0.1  # m

_ARM_STEP = 0.02  # m


class Row(NamedTuple):
    """One transition. Step 0 is never given: the force before it is a placeholder."""

    episode: int
    step: int
    state: Array
    action: Array
    next_state: Array


def usual_size(world: str) -> tuple[int, int]:
    """Return the episodes, and the transitions in each, of the paper's data."""
    return (20, 30) if world == "arm" else (200, 50)


def free_space(world: str) -> Task:
    """Return a task with no walls, and its goal out of the way."""
    start = [(low + high) / 2 for low, high in WORLDS[world].start_ranges.values()]
    return Task(name="free-space", world=world, start=tuple(start), goal=(MAX_COORDINATE,) * 2)


def random_start(world: str, rng: np.random.Generator) -> Array:
    """Draw a start from the range that training data covers."""
    return np.asarray(rng.uniform(*np.transpose(list(WORLDS[world].start_ranges.values()))))


def collect_rows(world: str, episodes: int, steps: int, rng: np.random.Generator) -> Iterator[Row]:
    """Yield `episodes` runs of `steps` transitions, with uniform starts and actions."""
    task = free_space(world)
    if world == "arm":
        with Lockstep(Driver(task, int(rng.integers(2**32)))) as arm:
            yield from collect_by_moving(arm.start(), arm.move, episodes, steps, rng)
        return
    with make_world(task) as env:
        box = env.action_space
        actions = rng.uniform(box.low, box.high, (episodes, steps + 1, len(box.low)))
        for episode, (first, *others) in enumerate(actions):
            env.reset(options={"start": random_start(world, rng)})
            state = env.step(first)[0]
            for step, action in enumerate(others, start=1):
                before, state = state, env.step(action)[0]
                yield Row(episode, step, before, action, state)


def collect_by_moving(
    start: Array,
    move: Callable[[Array], Array],
    episodes: int,
    steps: int,
    rng: np.random.Generator,
) -> Iterator[Row]:
    """Collect on a plant that cannot be reset, within 0.1 m of `start` along x and y.

    Between episodes it walks to a random place. An action that would leave the square is mirrored.
    """
    state, inner = start, ARM_REACH - _ARM_STEP
    for episode, actions in enumerate(rng.uniform(-1, 1, (episodes, steps, 2))):
        place = start[:2] + rng.uniform(-inner, inner, 2)
        for _ in range(1 + int(np.abs(place - state[:2]).max() / _ARM_STEP)):
            state = move(np.clip((place - state[:2]) / _ARM_STEP, -1, 1))
        for step, action in enumerate(actions, start=1):
            offset = state[:2] - start[:2]
            action[(np.abs(offset) > inner) & (action * offset > 0)] *= -1
            before, state = state, move(action)
            yield Row(episode, step, before, action, state)


def as_transitions(rows: Iterable[Row]) -> Transitions:
    """Return rows as arrays."""
    episode, _, states, actions, next_states = map(np.array, zip(*rows, strict=True))
    return Transitions(states, actions, next_states, episode)
