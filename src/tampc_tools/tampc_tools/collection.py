"""Random actions in free space: the data that a nominal model learns from."""

from collections.abc import Callable

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.learning.transitions import Transitions
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import MAX_COORDINATE
from tampc_sim.task import Task
from tampc_sim.worlds import make_world
from tampc_tools.emulated_arm import EmulatedArm

ARM_REACH = 0.1  # m

_ARM_STEP = 0.02  # m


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
    if world == "arm":
        with EmulatedArm(task, int(rng.integers(2**32))) as arm:
            return collect_by_moving(arm.start(), arm.move, episodes, steps, rng, on_episode)
    with make_world(task) as env:
        box = env.action_space
        actions = rng.uniform(box.low, box.high, (episodes, steps + 1, len(box.low)))
        states = np.empty((episodes, steps + 1, len(task.facts.layout)))
        for episode in range(episodes):
            env.reset(options={"start": random_start(world, rng)})
            states[episode] = [env.step(action)[0] for action in actions[episode]]
            on_episode()
    return _as_transitions(states, actions[:, 1:])


def collect_by_moving(
    start: Array,
    move: Callable[[Array], Array],
    episodes: int,
    steps: int,
    rng: np.random.Generator,
    on_episode: Callable[[], object],
) -> Transitions:
    """Collect on a plant that cannot be reset, within 0.1 m of `start` along x and y.

    Between episodes it walks to a random place. An action that would leave the square is mirrored.
    """
    states, actions = (
        np.empty((episodes, steps + 1, len(start))),
        rng.uniform(-1, 1, (episodes, steps, 2)),
    )
    state, inner = start, ARM_REACH - _ARM_STEP
    for episode in range(episodes):
        place = start[:2] + rng.uniform(-inner, inner, 2)
        for _ in range(1 + int(np.abs(place - state[:2]).max() / _ARM_STEP)):
            state = move(np.clip((place - state[:2]) / _ARM_STEP, -1, 1))
        states[episode, 0] = state
        for step, action in enumerate(actions[episode], start=1):
            offset = state[:2] - start[:2]
            action[(np.abs(offset) > inner) & (action * offset > 0)] *= -1
            states[episode, step] = state = move(action)
        on_episode()
    return _as_transitions(states, actions)


def _as_transitions(states: Array, actions: Array) -> Transitions:
    episodes, steps, _ = actions.shape
    return Transitions(
        states=np.concatenate(states[:, :-1]),
        actions=np.concatenate(actions),
        next_states=np.concatenate(states[:, 1:]),
        episode=np.repeat(np.arange(episodes), steps),
    )
