"""The mppi_server node: serves `plan`."""

import sys
from typing import Any

from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context

from tampc_common.errors import CanceledError, TampcError
from tampc_common.nodes.base import BaseNode, run_node
from tampc_common.nodes.worker import Worker
from tampc_controller.methods.runtime import configure_process
from tampc_controller.nodes.method_parameters import MethodParameters
from tampc_controller.nodes.plan_conversions import plan_to_msg, request_from_msg
from tampc_msgs.action import Plan


class MppiServer(BaseNode):
    """Answers planning requests in turn. A bad request is aborted, and the next one served."""

    def __init__(self, context: Context) -> None:
        super().__init__("mppi_server", context)
        self._planner = MethodParameters(self, read_only=True).load().planner()
        self._worker = Worker(self, configure_process)
        self.serve_steps(Plan, "plan", self._serve)

    def close(self) -> None:
        """Finish the plan in hand."""
        self._worker.close()

    async def _serve(self, call: ServerGoalHandle) -> Any:
        try:
            result = await self._worker.run(lambda: self._plan(call))
        except CanceledError as error:
            call.canceled()
            return Plan.Result(error=str(error))
        except TampcError as error:
            self.report_error(str(error))
            call.abort()
            return Plan.Result(error=str(error))
        self.report_ok("the last request was answered")
        call.succeed()
        return result

    def _plan(self, call: ServerGoalHandle) -> Any:
        if call.is_cancel_requested:
            raise CanceledError("canceled while it waited for its turn")
        return plan_to_msg(self._planner(request_from_msg(call.request)))


def main() -> int:
    """Run the node."""
    configure_process()
    return run_node(MppiServer)


if __name__ == "__main__":
    sys.exit(main())
