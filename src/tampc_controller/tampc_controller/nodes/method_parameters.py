"""The parameters with which mode_manager and mppi_server choose a method."""

from functools import partial
from pathlib import Path

from rclpy.node import Node

from tampc_controller.method import Method, load_method
from tampc_controller.nodes.parameters import SchemaParameters, declare_fixed
from tampc_controller.schema import Schema, described
from tampc_controller.settings import DEFAULT_METHOD, load_settings
from tampc_controller.system import load_system


class _Choice(Schema):
    world: str = described("peg", "The system to control: a built-in name or a file.")
    method: str = described(DEFAULT_METHOD, "The method: a built-in name or a file.")
    model: str = described("", "The file of the nominal model; empty for the shipped one.")


class MethodParameters:
    """Declares `world`, `method`, `model` and each of the method's settings on a node."""

    def __init__(self, node: Node, *, read_only: bool) -> None:
        self._choice = choice = declare_fixed(node, _Choice)
        build = partial(load_settings, choice.method, load_system(choice.world).name)
        self._settings = SchemaParameters(node, build, read_only=read_only)

    def load(self) -> Method:
        """Return the method with its settings as they are now."""
        choice = self._choice
        model = Path(choice.model).expanduser() if choice.model else None
        return load_method(choice.method, choice.world, model, self._settings.values())
