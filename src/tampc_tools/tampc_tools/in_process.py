"""An episode with the controller and the plant in this process."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tampc_controller import records
from tampc_controller.arrays import Array
from tampc_controller.episode import Episode, Step, run_episode
from tampc_controller.errors import CanceledError
from tampc_controller.mapping.belief import Memory
from tampc_controller.method import Method, load_method
from tampc_sim.task import Task
from tampc_sim.worlds import make_world
from tampc_tools.emulated_arm import EmulatedArm
from tampc_tools.interrupt import deferred_interrupt
from tampc_tools.trial import Trial


@dataclass(frozen=True)
class _Plant:
    start: Array
    move: Callable[[Array], Array]
    insert: Callable[[Array], bool] | None = None


def run_in_process(
    trial: Trial, on_step: Callable[[Step], None] = lambda step: None, gui: bool = False
) -> Episode:
    """Run `trial`. Ctrl-C cancels it after the step in progress, and keeps the steps made."""
    goal = trial.task.as_goal()
    with _plant(trial.task, trial.seed, gui) as plant:
        method = load_method(trial.method, trial.task.world, trial.model, trial.overrides)
        memory = method.load_memory(trial.memory)
        controller = method.controller(goal, np.random.default_rng(trial.seed), memory=memory)
        with _recording(trial, method, memory) as record, deferred_interrupt() as interrupted:

            def after(step: Step) -> None:
                record(step)
                on_step(step)
                if interrupted.is_set():
                    raise CanceledError("interrupted by Ctrl-C")

            episode = run_episode(controller, plant.move, plant.start, goal, after, plant.insert)
            method.save_memory(controller, episode.states[-1], trial.memory)
    return episode


@contextmanager
def _recording(trial: Trial, method: Method, memory: Memory) -> Iterator[Callable[[Step], None]]:
    """Yield what saves a step to the trial's bag, with the messages that the graph publishes."""
    if trial.record is None:
        yield lambda step: None
        return
    from tampc_tools.bags.writer import BagWriter  # slow to import

    episode, goal = uuid.uuid4().hex, trial.task.as_goal()
    last_trap = None

    def record(step: Step) -> None:
        nonlocal last_trap
        bag.write("status", records.status_fields(step))
        bag.write("transitions", records.transition_fields(episode, method, step))
        if (traps := step.decision.traps) and traps[-1] is not last_trap:
            bag.write("traps", records.trap_fields(traps))
            last_trap = traps[-1]
        bag.flush()

    with BagWriter(trial.record) as bag:
        bag.write(
            "setup", records.setup_fields(episode, method, trial.model, goal, trial.seed, memory)
        )
        yield record


@contextmanager
def _plant(task: Task, seed: int, gui: bool) -> Iterator[_Plant]:
    if task.world == "arm":
        with EmulatedArm(task, seed, gui) as arm:
            yield _Plant(arm.start(), arm.move, arm.insert)
    else:
        with make_world(task, gui) as env:
            yield _Plant(env.reset(seed=seed)[0], lambda action: env.step(action)[0])
