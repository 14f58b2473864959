"""Asking the bridge of a running graph to check its arm."""

from typing import Any

from rclpy.context import Context

from tampc_common.errors import FaultError
from tampc_common.nodes.action_link import ActionLink, Patience
from tampc_common.nodes.base import BaseNode, spinning
from tampc_msgs.action import Check
from tampc_tools.running.graph_processes import ros_arguments


class _Checker(BaseNode):
    def __init__(self, context: Context) -> None:
        super().__init__("checker", context)
        self.link = ActionLink(self, Check, "check", "iiwa_bridge", Patience(startup_timeout=15.0))


def check_in_graph(namespace: str) -> Any:
    """Return the result of a check of the arm under `namespace`. Ctrl-C cancels it."""
    with spinning(_Checker, ros_arguments(namespace, {})) as (node, _):
        node.link.connect(lambda: None)
        _, result = node.link.call(Check.Goal(), lambda: None)
    if result.error or not result.joint_friction:
        raise FaultError(f"iiwa_bridge could not check the arm: {result.error or 'see its log'}")
    return result
