"""A method put together for one system: its settings, its model, and controllers made of them."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

import tampc_controller.touch.parts  # noqa: F401 - registers the default method's parts
from tampc_common.arrays import Array
from tampc_common.errors import InputError, needing
from tampc_common.files import check_writable, read_bytes
from tampc_common.goal import Goal
from tampc_common.registry import Registry
from tampc_controller.baselines.potential_fields import SwitchedPotentials, VirtualObstacles
from tampc_controller.baselines.replanning import GridReplanner
from tampc_controller.learning.joint_model import joint_model
from tampc_controller.learning.model import NominalModel, load_model
from tampc_controller.learning.shipped import shipped_model
from tampc_controller.learning.tensor_files import MAX_BYTES
from tampc_controller.methods.tool_goals import ToolGoals
from tampc_controller.planning.mppi import Mppi
from tampc_controller.planning.request import Planner
from tampc_controller.problem.decision import Controller, Memory
from tampc_controller.problem.system import System, load_system
from tampc_controller.settings.method_files import load_settings
from tampc_controller.settings.schema import Settings
from tampc_controller.traps.guide import GUIDES, Guide
from tampc_controller.traps.recovery import RECOVERY_POLICIES
from tampc_controller.traps.residual import RESIDUALS
from tampc_controller.traps.trap_aware import TrapAwareController


@dataclass(frozen=True)
class Method:
    """Everything that a controller needs besides a goal and a random generator."""

    system: System
    settings: Settings
    model: NominalModel

    def planner(self) -> Planner:
        """Return a planner in this process, ready for its first request."""
        return Mppi(self.model, self.settings.mppi.device)

    def controller(
        self,
        goal: Goal,
        rng: np.random.Generator,
        planner: Planner | None = None,
        memory: Memory | None = None,
    ) -> Controller:
        """Return a new controller, which plans in this process unless it is given a planner.

        It starts from the contacts in `memory`.
        """

        def build(aim: Goal) -> Controller:
            start = _Start(aim, rng, planner, memory or {})
            return CONTROLLERS[self.settings.controller](self, start)

        goal, robot = self.system.aimed(goal), self.system.robot
        return ToolGoals(robot, goal, build) if robot else build(goal)

    @property
    def guide(self) -> type[Guide]:
        """The guide that the settings name. A baseline has the plain one."""
        return GUIDES[self.settings.guide] if self.settings.controller == "trap_aware" else Guide

    def load_memory(self, path: Path | None) -> Memory:
        """Read a memory if it exists. Refuse one that could not be used, or written afterwards."""
        if path is None:
            return {}
        check_writable(path)
        return self.guide.load_memory(path, self.system)

    def memory_in(self, folder: Path) -> Path | None:
        """Return a file in `folder` to keep a memory in, or None if this method keeps none."""
        try:
            self.load_memory(path := folder / "memory.safetensors")
        except InputError:
            return None
        return path

    def save_memory(self, controller: Controller, state: Array, path: Path | None) -> None:
        """Write what `controller` has felt, up to its last `state`, if there is a `path`."""
        if path:  # which `load_memory` has accepted
            cast(TrapAwareController, controller).save_memory(state, path)

    @property
    def identity(self) -> str:
        """A digest of all that was learned offline."""
        if self.settings.controller != "sac":
            return self.model.identity
        policy = hashlib.sha256(read_bytes(self.policy_file, MAX_BYTES)).hexdigest()
        return f"{self.model.identity}+{policy[:16]}"

    @property
    def policy_file(self) -> Path:
        """The file of a pretrained policy."""
        given = self.settings.sac.policy
        return Path(given).expanduser() if given else shipped_model(self.system.name, "sac")


class _Start(NamedTuple):
    goal: Goal
    rng: np.random.Generator
    planner: Planner | None
    memory: Memory


def _trap_aware(method: Method, start: _Start) -> Controller:
    model, settings = method.model, method.settings
    guide = method.guide(model, settings, start.goal, start.memory)
    return TrapAwareController(
        model,
        settings,
        start.goal,
        start.planner or method.planner(),
        start.rng,
        guide=guide,
        recovery=RECOVERY_POLICIES[settings.recovery.policy](model, settings, guide, start.rng),
        residual=RESIDUALS[settings.residual.kind],
    )


def _potential_field(kind: Callable[..., Controller], method: Method, start: _Start) -> Controller:
    return kind(method.model, method.settings.potential_field, start.goal, start.rng)


def _sac(method: Method, start: _Start) -> Controller:
    with needing("stable_baselines3", extra="sac"):
        from tampc_controller.baselines.sac import SacAgent, SacController
    agent = SacAgent(method.model, start.rng)
    agent.load(method.policy_file)
    return SacController(agent, start.goal, method.system.state_size)


CONTROLLERS = Registry[Callable[[Method, _Start], Controller]](
    "controller",
    trap_aware=_trap_aware,
    virtual_obstacles=partial(_potential_field, VirtualObstacles),
    switched_potentials=partial(_potential_field, SwitchedPotentials),
    grid_replanner=lambda method, start: GridReplanner(method.model, start.goal, start.rng),
    sac=_sac,
)


def load_method(
    method: str | Path,
    world: str | Path,
    model: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Method:
    """Load a method by name or file, with the model that comes with it unless one is given."""
    system = load_system(world)
    settings = load_settings(method, system.name, overrides)
    if system.robot and not model:
        return Method(system, settings, joint_model(system))
    path = model or shipped_model(system.name, settings.architecture)
    return Method(system, settings, load_model(path, system))
