"""An episode with the controller and the plant in this process."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import cast

import numpy as np
from scipy.spatial.transform import Rotation

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.lockstep import Lockstep
from iiwa_bridge.settings import BridgeSettings
from tampc_common.arrays import Array
from tampc_common.errors import CanceledError
from tampc_common.goal import Goal
from tampc_common.readings import Reading
from tampc_common.robots import Robot
from tampc_controller.methods.method import Method, load_method
from tampc_controller.methods.records import Narrator
from tampc_controller.problem.episode import Episode, Outcome, Step, run_episode
from tampc_sim.emulator.driver import Driver
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import AnyTask
from tampc_sim.truth import Tally
from tampc_sim.worlds import make_world
from tampc_sim.worlds.planar import PlanarWorld
from tampc_tools.running.audience import Audience
from tampc_tools.running.graph_layout import PACKAGES, REACH_FILE
from tampc_tools.running.interrupt import deferred_interrupt
from tampc_tools.running.parameter_files import read_parameters
from tampc_tools.running.trial import Trial
from tampc_tools.running.watching import Watcher

_CYCLES_A_READING = 20  # of the emulated arm: 10 Hz


@dataclass
class _Plant:
    start: Array
    move: Callable[[Array], Array]
    take_tally: Callable[[], Tally]
    tell: Callable[[Audience], None]  # what it measures now
    insert: Callable[[Array], bool] | None = None
    retract: Callable[[], Array] | None = None  # returns the state after it
    on_reading: Callable[[], None] = lambda: None  # called within a motion that takes time


def run_in_process(
    trial: Trial, on_step: Callable[[Step], None] = lambda step: None, gui: bool = False
) -> Episode:
    """Run `trial`. Ctrl-C cancels it after the step in progress, and keeps the steps made.

    A view that stays up then takes dragged goals until Ctrl-C. They are recorded, but not returned.
    """
    with ExitStack() as stack:
        watcher = stack.enter_context(Watcher(trial.view)) if trial.view else None
        plant = stack.enter_context(_plant(trial.task, trial.seed, gui))
        method = load_method(trial.method, trial.task.system, trial.model, trial.overrides)
        memory = trial.memory
        if watcher:
            memory = memory or method.memory_in(Path(stack.enter_context(TemporaryDirectory())))
        run = _Run(trial, plant, method, memory, watcher)
        if watcher:
            watcher.connect()
        with ExitStack() as bag, deferred_interrupt() as interrupted:
            audience = bag.enter_context(Audience(trial, watcher))
            episode = run.pursue(audience, interrupted, on_step)
            with episode.saving(), bag:
                if trial.view and trial.view.on_ending and episode.outcome is not Outcome.FAULT:
                    if not interrupted.is_set():
                        trial.view.on_ending(episode)
                    run.linger(audience, interrupted)
    return episode


class _Run:
    """A trial's goals, one after another on one plant. The first is the task's."""

    def __init__(
        self,
        trial: Trial,
        plant: _Plant,
        method: Method,
        memory: Path | None,
        watcher: Watcher | None,
    ) -> None:
        self._trial, self._plant, self._method = trial, plant, method
        self._memory_file, self._watcher, self._state = memory, watcher, plant.start
        self._prepare(trial.task.as_goal())

    def pursue(
        self, audience: Audience, interrupted: Event, on_step: Callable[[Step], None]
    ) -> Episode:
        """Run the episode of the present goal."""
        trial, plant, goal, watcher = self._trial, self._plant, self._goal, self._watcher
        narrator = Narrator(uuid.uuid4().hex, self._method, audience.send) if audience else None

        def check() -> None:
            if interrupted.is_set():
                raise CanceledError("interrupted by Ctrl-C")
            if watcher:
                watcher.check()

        def move(action: Array) -> Array:
            if watcher:
                watcher.gate.wait(check)
            return plant.move(action)

        def after(step: Step) -> None:
            if narrator:
                plant.on_reading()
                narrator.step(step)
            on_step(step)
            check()

        if narrator:
            plant.on_reading = lambda: plant.tell(audience)
            plant.on_reading()
            narrator.begin(trial.method, trial.model, goal, trial.seed, self._memory)
        episode = run_episode(self._controller, move, self._state, goal, after, plant.insert)
        episode.truth, self._state = plant.take_tally().figures(), episode.states[-1]
        with episode.saving():
            self._method.save_memory(self._controller, self._state, self._memory_file)
        with episode.saving():
            if narrator:
                narrator.end(episode)
        return episode

    def linger(self, audience: Audience, interrupted: Event) -> None:
        """Pursue each goal that is dragged, with all that has been felt, until Ctrl-C."""
        while self._watcher and (dragged := self._watcher.next_goal(interrupted)):
            if self._goal.insert and self._plant.retract:
                self._state = self._plant.retract()
            robot, steps = self._goal.robot, self._goal.max_steps
            self._prepare(Goal(*dragged, steps, tool=robot is not None, robot=robot))
            self.pursue(audience, interrupted, lambda step: None)

    def _prepare(self, goal: Goal) -> None:
        self._goal, self._memory = goal, self._method.load_memory(self._memory_file)
        rng = np.random.default_rng(self._trial.seed)
        self._controller = self._method.controller(goal, rng, memory=self._memory)


class _Arm(Lockstep[Driver]):
    """The emulated arm, which calls `on_reading` as its time passes."""

    on_reading: Callable[[], None] | None = None

    def cycle(self) -> Command | None:
        command = super().cycle()
        if self.on_reading and round(self.now / self.driver.period) % _CYCLES_A_READING == 0:
            self.on_reading()
        return command

    def tell(self, audience: Audience) -> None:
        """Pass on the pose of the peg, the force on it, and the joints."""
        bridge = cast(Bridge, self.bridge)
        tool = bridge.sensors.tool
        turn = Rotation.from_matrix(tool.rotation).as_quat()
        joints = dict(zip(self.driver.joint_names, self.driver.arm.angles(), strict=True))
        reading = Reading(tool.position.copy(), turn, bridge.wrench()[:3].copy())
        audience.send_reading(reading, joints)


@contextmanager
def _plant(task: AnyTask, seed: int, gui: bool) -> Iterator[_Plant]:
    with (_emulated if task.emulated else _simulated)(task, seed, gui) as plant:
        yield _telling_joints(plant, task.arm) if isinstance(task, ReachTask) else plant


@contextmanager
def _emulated(task: AnyTask, seed: int, gui: bool) -> Iterator[_Plant]:
    with _Arm(Driver(task, seed, gui), _bridge_settings(task)) as arm:

        def move(action: Array) -> Array:
            state = arm.move(action)
            arm.driver.tally.end_step()
            return state

        def retract() -> Array:
            arm.retract()
            return arm.state()

        plant = _Plant(arm.start(), move, arm.driver.take_tally, arm.tell, arm.insert, retract)
        arm.on_reading = lambda: plant.on_reading()
        yield plant


@contextmanager
def _simulated(task: AnyTask, seed: int, gui: bool) -> Iterator[_Plant]:
    with make_world(task, gui) as env:
        yield _Plant(
            env.reset(seed=seed)[0],
            lambda action: env.step(action)[0],
            env.take_tally,
            lambda audience: audience.send_reading(cast(PlanarWorld, env).reading, {}),
        )


def _telling_joints(plant: _Plant, robot: Robot) -> _Plant:
    """Return the `plant` of a whole arm, whose reading is the state after its last move."""
    state = plant.start

    def move(action: Array) -> Array:
        nonlocal state
        state = plant.move(action)
        return state

    return replace(plant, move=move, tell=lambda to: to.send_joints(robot.joints, state))


def _bridge_settings(task: AnyTask) -> BridgeSettings:
    """Return those that the graph's bridge would have."""
    if not isinstance(task, ReachTask):
        return BridgeSettings()
    values = read_parameters(REACH_FILE, "/tampc", ["iiwa_bridge"], PACKAGES)["iiwa_bridge"]
    return BridgeSettings.parse(values | {"robot": task.robot}, REACH_FILE)
