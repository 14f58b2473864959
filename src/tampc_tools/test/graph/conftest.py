"""The real graph, a process per node, and a user who talks to it with plain rclpy."""

import secrets
import time
from contextlib import ExitStack, contextmanager

import pytest
from rclpy.action import ActionClient
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from tampc_controller.nodes.conversions import episode_from_msg, goal_to_msg
from tampc_msgs.action import ReachGoal
from tampc_tools.running.graph_layout import CLIENT, node_parameters
from tampc_tools.running.graph_processes import NodeProcess
from tampc_tools.running.trial import Trial

HUNG_SECONDS = 40  # not a measure of speed: only a hang takes this long


class Graph:
    """Starts nodes in a namespace of its own. Its methods spin, on the test's thread."""

    def __init__(self, stack, task="peg-t", method="paper", plant="sim"):
        self.trial = Trial.load(task, method, 3)
        self.parameters = node_parameters(self.trial, plant, viewer=True)
        self.namespace = f"/test_{secrets.token_hex(4)}"
        self.processes = {}
        self._stack = stack
        context = Context()
        context.init(["--ros-args", "--disable-external-lib-logs"])
        stack.callback(context.shutdown)
        self.node = Node("user", namespace=self.namespace, context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._actions = {}
        self._services = {}

    def start(self, name, **parameters):
        self.processes[name] = NodeProcess(name, self.namespace, self.parameters[name] | parameters)
        self._stack.callback(self.processes[name].close)

    def until(self, condition):
        deadline = time.monotonic() + HUNG_SECONDS
        while not (value := condition()):
            if time.monotonic() > deadline:
                for process in self.processes.values():
                    process.check()
                pytest.fail("the graph hangs")
            self._executor.spin_once(timeout_sec=0.05)
        return value

    def wait(self, future):
        self.until(future.done)
        return future.result()

    def listen(self, message_type, topic, qos=1000):
        messages = []
        subscription = self.node.create_subscription(message_type, topic, messages.append, qos)
        self.until(subscription.get_publisher_count)
        return messages

    def call(self, service_type, name, **request):
        if name not in self._services:
            self._services[name] = self.node.create_client(service_type, name)
        self.until(self._services[name].service_is_ready)
        sent = []

        def answer():  # DDS loses a reply if the server has not yet discovered the client
            if not sent or time.monotonic() > sent[-1][0] + 10:
                call = self._services[name].call_async(service_type.Request(**request))
                sent.append((time.monotonic(), call))
            return next((call.result() for _, call in sent if call.done()), None)

        return self.until(answer)

    def send(self, action_type, name, goal):
        """Return the goal's handle, with its feedback so far in `.feedback`."""
        if name not in self._actions:
            self._actions[name] = ActionClient(self.node, action_type, name)
            self._stack.callback(self._actions[name].destroy)
        self.until(self._actions[name].server_is_ready)
        feedback = []
        sent = self._actions[name].send_goal_async(goal, lambda m: feedback.append(m.feedback))
        handle = self.wait(sent)
        handle.feedback, handle.response = feedback, handle.get_result_async()
        return handle

    def send_goal(self, **changes):
        """Send the task's goal, with `changes` to its fields."""
        goal = goal_to_msg(self.trial.task.as_goal(), self.trial.seed)
        for field, value in changes.items():
            setattr(goal, field, value)
        return self.send(ReachGoal, "reach_goal", goal)

    def send_endless_goal(self):
        """Send a goal that cannot be reached, and return once the plant has moved."""
        handle = self.send_goal(tolerance=1e-12, max_steps=1_000_000)
        self.until(lambda: handle.feedback or handle.response.done())
        assert not handle.response.done(), handle.response.result().result.reason
        return handle

    def episode(self, handle):
        return episode_from_msg(self.wait(handle.response).result)


@pytest.fixture
def empty_graph():
    with ExitStack() as stack:
        yield Graph(stack)


@pytest.fixture(scope="module")
def graph():
    with ExitStack() as stack:
        graph = Graph(stack)
        graph.parameters["mode_manager"]["silence_timeout"] = 3.0
        for name in graph.parameters.keys() - {CLIENT, "viewer"}:
            graph.start(name)
        yield graph


@pytest.fixture(scope="session")
def new_graph():
    """Return a context manager of a graph with no node started."""

    @contextmanager
    def new_graph(*arguments):
        with ExitStack() as stack:
            yield Graph(stack, *arguments)

    return new_graph
