"""What every node shares: diagnostics, a single-threaded executor and an orderly end."""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

import rclpy.task
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.action import ActionServer, CancelResponse
from rclpy.context import Context
from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription
from std_msgs.msg import Header

from tampc_common.errors import FaultError, TampcError
from tampc_common.nodes.conversions import nanoseconds
from tampc_common.nodes.parameters import refuse_undeclared
from tampc_common.nodes.signals import on_termination

DEFAULT_NAMESPACE = "/tampc"
STREAM = QoSProfile(depth=10)  # reliable, so that RViz and recorders connect as they are
BURSTS = QoSProfile(depth=100)  # likewise, for a stream whose messages may come many at once
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# What a recorder that is found late must not miss.
RECORDED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# Seconds for which a finished step is kept. An action server's work grows with what it keeps.
_STEP_RESULT_TIMEOUT = 2

_POLL_SECONDS = 0.05
_FLUSH_SECONDS = 0.1  # for the last results to leave a node that is closing


class BaseNode(Node):
    """A node that reports its health on /diagnostics at 1 Hz."""

    def __init__(self, name: str, context: Context) -> None:
        super().__init__(name, context=context, namespace=DEFAULT_NAMESPACE)
        self.interrupted = threading.Event()  # set before `close`, if Ctrl-C is its cause
        self._health = DiagnosticStatus(
            name=self.get_fully_qualified_name(), hardware_id="none", message="ready"
        )
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", STREAM)
        self.create_timer(1.0, self.publish_health)

    def create_publisher(self, *arguments: Any, **options: Any) -> Publisher:
        """Create a publisher without QoS event handlers, which slow each turn of the executor."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def create_subscription(self, *arguments: Any, **options: Any) -> Subscription:
        """Create a subscription without them either."""
        handlers = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*arguments, **{"event_callbacks": handlers, **options})

    def serve_steps(self, action: Any, name: str, serve: Callable[[Any], Any]) -> None:
        """Serve an action that is called once a control step, and may be canceled."""
        ActionServer(
            self,
            action,
            name,
            serve,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=_STEP_RESULT_TIMEOUT,
        )

    def refuse_expired(self, expires: Time) -> None:
        """Refuse a move that came after its sender had given up. A zero stamp never expires."""
        if 0 < nanoseconds(expires) < self.get_clock().now().nanoseconds:
            raise FaultError("the move had expired when it arrived")

    def report_ok(self, message: str) -> None:
        """Say from now on that all is well."""
        self._health.level, self._health.message = DiagnosticStatus.OK, message

    def report_waiting(self, message: str) -> None:
        """Say from now on what has yet to start, which is no error while the graph comes up."""
        if self._health.level != DiagnosticStatus.WARN:
            self.get_logger().info(f"waiting: {message}")
        self._health.level, self._health.message = DiagnosticStatus.WARN, message

    def report_error(self, message: str) -> None:
        """Say from now on what is wrong, and log it if nothing was until now."""
        if self._health.level != DiagnosticStatus.ERROR:
            self.get_logger().error(message)
        self._health.level, self._health.message = DiagnosticStatus.ERROR, message

    def header(self, frame: str = "") -> Header:
        """Return a header stamped now."""
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def figures(self) -> dict[str, str]:
        """Return the named values that go with each report of health."""
        return {}

    def close(self) -> None:
        """End the work in progress. Called once, while callbacks are still being served."""

    def publish_health(self) -> None:
        """Report now, besides the regular reports."""
        self._health.values = [KeyValue(key=key, value=v) for key, v in self.figures().items()]
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[self._health]))


NodeT = TypeVar("NodeT", bound=BaseNode)


@contextmanager
def spinning(
    create: Callable[[Context], NodeT], arguments: Sequence[str] = ()
) -> Iterator[tuple[NodeT, Future[None]]]:
    """Create a node in a ROS context of its own, and serve its callbacks on another thread.

    Yields:
        The node, and a future that fails if one of its callbacks does.
    """
    context = Context()
    context.init(list(arguments))
    with ExitStack() as stack:  # undone in reverse, however the block ends
        stack.callback(context.try_shutdown)
        node = create(context)
        stack.callback(node.destroy_node)
        refuse_undeclared(node)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        stack.callback(executor.shutdown)
        closed = rclpy.task.Future()
        thread = stack.enter_context(ThreadPoolExecutor(1, "executor"))
        stack.callback(closed.set_result, None)
        stack.callback(_flush, node)
        stack.callback(node.close)
        yield node, thread.submit(executor.spin_until_future_complete, closed)


def _flush(node: Node) -> None:
    """Give the last results time to leave, and a slow recorder time to take its messages."""
    time.sleep(_FLUSH_SECONDS)
    deadline = time.monotonic() + 10 * _FLUSH_SECONDS
    for publisher in node.publishers:
        if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0)))


def exit_status(error: TampcError) -> int:
    """Print `error` as a node's last words, and return the status to exit with."""
    print(error, file=sys.stderr)
    return error.exit_status


def run_node(create: Callable[[Context], BaseNode]) -> int:
    """Serve a node until Ctrl-C or SIGTERM, and return the exit status of its process."""
    endings: SimpleQueue[int | None] = SimpleQueue()  # the one queue that a handler may fill
    on_termination(lambda number, _: endings.put(number))
    try:
        with spinning(create, sys.argv) as (node, callbacks):
            gc.freeze()  # or a full collection walks all of torch, and stalls a step for 0.2 s
            callbacks.add_done_callback(lambda _: endings.put(None))
            while endings.empty():  # a signal that lands on another thread would wake no `get`
                time.sleep(_POLL_SECONDS)
            ending = endings.get()
            on_termination(signal.SIG_IGN)  # under ros2 launch, one Ctrl-C arrives twice
            if ending is None:
                callbacks.result()
            elif ending == signal.SIGINT:
                node.interrupted.set()
    except TampcError as error:
        return exit_status(error)
    return 0
