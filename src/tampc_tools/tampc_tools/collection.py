"""Random actions in free space: the data that a nominal model learns from."""

from collections.abc import Callable

import numpy as np

from tampc_controller.learning.transitions import Transitions
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import MAX_COORDINATE
from tampc_sim.task import Task
from tampc_sim.worlds import make_world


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
    low, high = np.transpose(list(WORLDS[world].start_ranges.values()))
    out_of_the_way = (MAX_COORDINATE, MAX_COORDINATE)
    task = Task(name="free-space", world=world, start=tuple(low), goal=out_of_the_way)
    with make_world(task) as env:
        box = env.action_space
        actions = rng.uniform(box.low, box.high, (episodes, steps + 1, len(box.low)))
        states = np.empty((episodes, steps + 1, len(task.facts.layout)))
        for episode in range(episodes):
            env.reset(options={"start": rng.uniform(low, high)})
            states[episode] = [env.step(action)[0] for action in actions[episode]]
            on_episode()
    return Transitions(
        states=np.concatenate(states[:, :-1]),
        actions=np.concatenate(actions[:, 1:]),
        next_states=np.concatenate(states[:, 1:]),
        episode=np.repeat(np.arange(episodes), steps),
    )
