"""An episode through the ROS 2 graph, a process per node, with no launch package."""

import importlib
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tampc_common.errors import CanceledError, FaultError, InputError
from tampc_controller.problem.episode import Episode, Outcome, Progress
from tampc_tools.running.graph_layout import CLIENT, PEER_VARIABLES, node_parameters
from tampc_tools.running.graph_processes import NodeProcess, ros_arguments, running_servers
from tampc_tools.running.interrupt import deferred_interrupt
from tampc_tools.running.trial import Trial, View
from tampc_tools.views.browser.port import HOST

_DOMAINS = range(1, 102)  # not the default, 0, and with ports below Linux's ephemeral ones
_CHECK_SECONDS = 0.1


def run_in_graph(trial: Trial, on_progress: Callable[[Progress], None]) -> Episode:
    """Start the nodes, send the task's goal, and end the nodes. Call it from the main thread.

    Ctrl-C cancels the goal, and the steps made until then are returned. So does the loss of
    the recorder or the viewer, which makes the outcome a fault.

    Raises:
        InputError: ROS is missing, or a node refused its parameters.
        FaultError: The graph failed before the first state, or mode_manager was lost.
        KeyboardInterrupt: Ctrl-C came before the first state.
    """
    require_ros()
    from tampc_common.nodes.base import DEFAULT_NAMESPACE, spinning
    from tampc_controller.nodes.goal_client import GoalClient
    from tampc_sim.nodes.truth import TruthListener

    parameters = node_parameters(trial, "emulated-fast" if trial.task.emulated else "sim")
    # A namespace of its own keeps the run apart from any other, and from a robot.
    namespace = f"{DEFAULT_NAMESPACE}/run_{secrets.token_hex(4)}"
    options = {key: each for key, each in parameters[CLIENT].items() if key not in ("task", "seed")}
    _stay_on_this_machine()
    with (
        deferred_interrupt() as interrupted,
        running_servers(namespace, parameters) as servers,
        spinning(GoalClient, ros_arguments(namespace, options)) as (client, _),
    ):
        watch, truth = _Watch(servers, interrupted), TruthListener(client)
        try:
            if trial.view:
                _await_page(trial.view, watch.check)
            episode = client.reach(
                trial.task.as_goal(), trial.seed, watch.check, watch.noting(on_progress)
            )
        except CanceledError:
            raise KeyboardInterrupt from None
        if episode.outcome is Outcome.FAULT:
            episode = replace(episode, reason=watch.explain(episode.reason))
        elif episode.outcome is Outcome.CANCELED and watch.onlooker_lost:
            episode = replace(episode, outcome=Outcome.FAULT, reason=watch.onlooker_lost)
        if not episode.states:
            canceled = episode.outcome is Outcome.CANCELED
            raise KeyboardInterrupt if canceled else FaultError(episode.reason)
        episode.truth = truth.figures()
        if trial.view and trial.view.on_ending and episode.outcome is not Outcome.FAULT:
            if not interrupted.is_set():
                trial.view.on_ending(episode)
            with episode.saving():
                watch.linger()
            with suppress(FaultError):
                client.cancel_all()
    if trial.record:
        with episode.saving():
            _check_bag(trial.record, len(episode.actions))
    return episode


def _await_page(view: View, check: Callable[[], None]) -> None:
    while True:
        check()
        with suppress(OSError), socket.create_connection((HOST, view.port), _CHECK_SECONDS):
            view.on_ready()
            return
        time.sleep(_CHECK_SECONDS)


def _check_bag(folder: Path, steps: int) -> None:
    """Raise a FaultError unless the recorder, which has ended, left the whole episode."""
    from tampc_tools.bags.reader import read_bag  # slow to import

    bag = read_bag(folder)
    found = len(bag.messages["transitions"])
    if found < steps or bag.damaged or not bag.messages["ending"]:
        raise FaultError(
            f"{folder}: the recorder did not finish the bag, which holds {found} of {steps} steps"
        )


class _Watch:
    """Ends the client's wait on Ctrl-C, or when a node's death leaves nothing to wait for."""

    def __init__(self, servers: list[NodeProcess], interrupted: threading.Event) -> None:
        self._servers = servers
        self._interrupted = interrupted
        self._moving = False
        self.onlooker_lost = ""  # why, if it was

    def noting(self, on_progress: Callable[[Progress], None]) -> Callable[[Progress], None]:
        """Return `on_progress`, made to tell this watch that the episode is under way."""

        def note(progress: Progress) -> None:
            self._moving = True
            on_progress(progress)

        return note

    def check(self) -> None:
        """Raise if the wait should end."""
        if self._interrupted.is_set():
            raise CanceledError("interrupted")
        for server in self._servers:
            # Once there are steps, mode_manager's own abort is awaited, since it returns them.
            if not self._moving or server.name == "mode_manager":
                server.check()
            elif server.name in ("recorder", "viewer"):  # the latter may have paused the run
                try:
                    server.check()
                except (FaultError, InputError) as error:
                    self.onlooker_lost = str(error)
                    raise CanceledError(self.onlooker_lost) from None

    def linger(self) -> None:
        """Serve the page's goals until Ctrl-C, or raise once a node has died."""
        while not self._interrupted.wait(_CHECK_SECONDS):
            for server in self._servers:
                server.check()

    def explain(self, reason: str) -> str:
        """Return the reason of a fault, with the cause of death of a node that has exited."""
        try:
            for server in self._servers:
                server.check()
        except (FaultError, InputError) as error:
            return f"{reason} ({error})"
        return reason


def require_ros() -> None:
    """Raise an InputError that says what is missing, unless the graph can be joined."""
    for module, what in (("rclpy", "ROS 2"), ("tampc_msgs.action", "TAMPC's built interfaces")):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise InputError(
                f"--ros needs {what} ({error}). In a clone of TAMPC, run 'make setup' and "
                "'source scripts/activate'; or leave out --ros to run in one process"
            ) from None


def _stay_on_this_machine() -> None:
    """Confine the DDS traffic of this process and its children; a chosen domain is kept."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in PEER_VARIABLES:
        os.environ.pop(name, None)
    domain = os.environ.get("ROS_DOMAIN_ID") or str(secrets.choice(_DOMAINS))
    if not (domain.isdecimal() and int(domain) <= 232):
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to 232, not '{domain}'")
    os.environ["ROS_DOMAIN_ID"] = domain
