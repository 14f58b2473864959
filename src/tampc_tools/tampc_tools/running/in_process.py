"""An episode with the controller and the plant in this process."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from iiwa_bridge.lockstep import Lockstep
from iiwa_bridge.settings import BridgeSettings
from tampc_common.arrays import Array
from tampc_common.errors import CanceledError
from tampc_common.fields import Fields
from tampc_controller.methods.method import Method, load_method
from tampc_controller.methods.records import Narrator
from tampc_controller.problem.episode import Episode, Step, run_episode
from tampc_sim.emulator.driver import Driver
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import AnyTask
from tampc_sim.truth import Tally
from tampc_sim.worlds import make_world
from tampc_tools.running.graph_layout import PACKAGES, REACH_FILE
from tampc_tools.running.interrupt import deferred_interrupt
from tampc_tools.running.parameter_files import read_parameters
from tampc_tools.running.trial import Trial


@dataclass(frozen=True)
class _Plant:
    start: Array
    move: Callable[[Array], Array]
    take_tally: Callable[[], Tally]
    insert: Callable[[Array], bool] | None = None


def run_in_process(
    trial: Trial, on_step: Callable[[Step], None] = lambda step: None, gui: bool = False
) -> Episode:
    """Run `trial`. Ctrl-C cancels it after the step in progress, and keeps the steps made."""
    goal = trial.task.as_goal()
    with _plant(trial.task, trial.seed, gui) as plant:
        method = load_method(trial.method, trial.task.system, trial.model, trial.overrides)
        memory = method.load_memory(trial.memory)
        controller = method.controller(goal, np.random.default_rng(trial.seed), memory=memory)
        with ExitStack() as bag, deferred_interrupt() as interrupted:
            narrator = bag.enter_context(_recording(trial, method))

            def after(step: Step) -> None:
                if narrator:
                    narrator.step(step)
                on_step(step)
                if interrupted.is_set():
                    raise CanceledError("interrupted by Ctrl-C")

            if narrator:
                narrator.begin(trial.method, trial.model, goal, trial.seed, memory)
            episode = run_episode(controller, plant.move, plant.start, goal, after, plant.insert)
            episode.truth = plant.take_tally().figures()
            with episode.saving():
                method.save_memory(controller, episode.states[-1], trial.memory)
            with episode.saving(), bag:
                if narrator:
                    narrator.end(episode)
    return episode


@contextmanager
def _recording(trial: Trial, method: Method) -> Iterator[Narrator | None]:
    """Yield what saves the episode to the trial's bag, as the graph would publish it."""
    if trial.record is None:
        yield None
        return
    from tampc_tools.bags.writer import BagWriter  # slow to import

    with BagWriter(trial.record) as bag:

        def save(topic: str, fields: Fields) -> None:
            bag.write(topic, fields)
            if topic in ("setup", "transitions"):  # the last message of a step
                bag.flush()

        save("scene", trial.task.scene_fields())
        yield Narrator(uuid.uuid4().hex, method, save)


@contextmanager
def _plant(task: AnyTask, seed: int, gui: bool) -> Iterator[_Plant]:
    if task.emulated:
        with Lockstep(Driver(task, seed, gui), _bridge_settings(task)) as arm:

            def move(action: Array) -> Array:
                state = arm.move(action)
                arm.driver.tally.end_step()
                return state

            yield _Plant(arm.start(), move, arm.driver.take_tally, arm.insert)
    else:
        with make_world(task, gui) as env:
            yield _Plant(
                env.reset(seed=seed)[0], lambda action: env.step(action)[0], env.take_tally
            )


def _bridge_settings(task: AnyTask) -> BridgeSettings:
    """Return those that the graph's bridge would have."""
    if not isinstance(task, ReachTask):
        return BridgeSettings()
    values = read_parameters(REACH_FILE, "/tampc", ["iiwa_bridge"], PACKAGES)["iiwa_bridge"]
    return BridgeSettings.parse(values | {"robot": task.robot}, REACH_FILE)
