"""The parameters with which mode_manager and mppi_server choose a method."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from rclpy.node import Node

from tampc_common.goal import Goal
from tampc_common.nodes.parameters import SchemaParameters, declare_fixed
from tampc_common.schema import Schema, described
from tampc_controller.methods.method import Method, load_method
from tampc_controller.settings.method_files import DEFAULT_METHOD
from tampc_controller.settings.schema import Settings


class _Choice(Schema):
    world: str = described("peg", "The system to control: a built-in name or a file.")
    method: str = described(DEFAULT_METHOD, "The method: a built-in name or a file.")
    model: str = described("", "The file of the nominal model; empty for the shipped one.")


class MethodParameters:
    """Declares `world`, `method`, `model` and each of the method's settings on a node."""

    def __init__(self, node: Node, *, read_only: bool) -> None:
        self._choice = declare_fixed(node, _Choice)
        # A node that only plans needs no controller, whose kernels take long to compile.
        check = (lambda settings: self._load(settings).settings) if read_only else self._try_out
        self._settings = SchemaParameters(node, check, read_only=read_only)

    @property
    def name(self) -> str:
        """The method's name or file."""
        return self._choice.method

    @property
    def model(self) -> Path | None:
        """The model's file, unless it is the shipped one."""
        return Path(self._choice.model).expanduser().absolute() if self._choice.model else None

    def load(self) -> Method:
        """Return the method with its settings as they are now."""
        return self._load(self._settings.values())

    def _load(self, settings: Mapping[str, Any]) -> Method:
        return load_method(self._choice.method, self._choice.world, self.model, settings)

    def _try_out(self, settings: Mapping[str, Any]) -> Settings:
        """Build a controller, which checks what the schema cannot: lengths set by the system."""
        method = self._load(settings)
        anywhere = np.clip(0.0, method.system.state_low, method.system.state_high)
        goal = Goal(anywhere[method.system.position], tolerance=1.0, max_steps=0)
        method.controller(goal, np.random.default_rng(0), _no_planner)
        return method.settings


def _no_planner(_: object) -> NoReturn:
    raise AssertionError("a controller that makes no step asks for no plan")
