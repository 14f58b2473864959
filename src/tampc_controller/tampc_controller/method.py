"""A method put together for one system: its settings, its model, and controllers made of them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tampc_controller.arrays import Array, as_array
from tampc_controller.baselines.potential_fields import SwitchedPotentials, VirtualObstacles
from tampc_controller.decision import Controller
from tampc_controller.episode import Goal
from tampc_controller.errors import InputError, needing
from tampc_controller.files import check_writable, read_bytes
from tampc_controller.learning.model import NominalModel, load_model, shipped_model
from tampc_controller.mapping.belief import Memory
from tampc_controller.mapping.memory_file import load_memory, save_memory
from tampc_controller.online.trap_aware import TrapAwareController
from tampc_controller.planning.mppi import Mppi
from tampc_controller.planning.request import Planner
from tampc_controller.settings import Settings, load_settings
from tampc_controller.system import System, load_system
from tampc_controller.tensor_files import MAX_BYTES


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
        as_array(goal.position, "goal", (self.system.position_size,))
        model, settings = self.model, self.settings
        match settings.controller:
            case "virtual_obstacles":
                return VirtualObstacles(model, settings.potential_field, goal, rng)
            case "switched_potentials":
                return SwitchedPotentials(model, settings.potential_field, goal, rng)
            case "sac":
                with needing("stable_baselines3", extra="sac"):
                    from tampc_controller.baselines.sac import SacAgent, SacController
                agent = SacAgent(model, rng)
                agent.load(self._policy_file())
                return SacController(agent, goal, self.system.state_size)
        return TrapAwareController(model, settings, goal, planner or self.planner(), rng, memory)

    def load_memory(self, path: Path | None) -> Memory:
        """Read a memory if it exists. Refuse one that could not be used, or written afterwards."""
        if path is None:
            return Memory()
        remembers = self.settings.controller == "trap_aware" and self.settings.contacts.enabled
        if not (remembers and self.system.position_size == 2):
            raise InputError("memory: this method remembers no contacts; tampc does, in a plane")
        check_writable(path)
        return load_memory(path, self.system)

    def save_memory(self, controller: Controller, state: Array, path: Path | None) -> None:
        """Write what `controller` has felt, up to its last `state`, if there is a `path`."""
        if path and isinstance(controller, TrapAwareController):
            save_memory(controller.memory(state), path, self.system)

    @property
    def identity(self) -> str:
        """A digest of all that was learned offline."""
        if self.settings.controller != "sac":
            return self.model.identity
        policy = hashlib.sha256(read_bytes(self._policy_file(), MAX_BYTES)).hexdigest()
        return f"{self.model.identity}+{policy[:16]}"

    def _policy_file(self) -> Path:
        given = self.settings.sac.policy
        return Path(given).expanduser() if given else shipped_model(self.system.name, "sac")


def load_method(
    method: str | Path,
    world: str | Path,
    model: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Method:
    """Load a method by name or file, with the model that comes with it unless one is given."""
    system = load_system(world)
    settings = load_settings(method, system.name, overrides)
    path = model or shipped_model(system.name, settings.architecture)
    return Method(system, settings, load_model(path, system))
