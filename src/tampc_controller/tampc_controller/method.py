"""A method put together for one system: its settings, its model, and controllers made of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tampc_controller.arrays import as_array
from tampc_controller.decision import Controller
from tampc_controller.episode import Goal
from tampc_controller.learning.model import NominalModel, load_model, shipped_model
from tampc_controller.online.trap_aware import TrapAwareController
from tampc_controller.planning.request import Planner
from tampc_controller.settings import Settings, load_settings
from tampc_controller.system import System, load_system


@dataclass(frozen=True)
class Method:
    """Everything that a controller needs besides a goal and a random generator."""

    system: System
    settings: Settings
    model: NominalModel

    def planner(self) -> Planner:
        """Return a planner in this process, ready for its first request."""
        from tampc_controller.planning.mppi import Mppi  # a remote planner's client needs no Numba

        return Mppi(self.model, self.settings.mppi.device)

    def controller(
        self, goal: Goal, rng: np.random.Generator, planner: Planner | None = None
    ) -> Controller:
        """Return a new controller, which plans in this process unless it is given a planner."""
        as_array(goal.position, "goal", (self.system.position_size,))
        return TrapAwareController(self.model, self.settings, goal, planner or self.planner(), rng)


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
