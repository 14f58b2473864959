"""The browser's view of an episode in this process. Another process draws, so no step waits."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from contextlib import suppress
from typing import Any, Self

from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, FaultError, InputError
from tampc_common.fields import Fields
from tampc_common.gate import Gate
from tampc_tools.running.processes import end_with_parent, yield_the_processor
from tampc_tools.running.trial import View

_CHECK_SECONDS = 0.1


class Watcher:
    """Sends messages to the page, and takes its commands.

    Attributes:
        gate: Through which each move must go.
    """

    def __init__(self, view: View) -> None:
        """Start the page's process, without waiting for it."""
        context = multiprocessing.get_context("spawn")
        self.gate, self._view = Gate(view.pace), view
        self._messages: Any = context.Queue()  # unbounded, and written by a thread of its own
        self._commands, theirs = context.Pipe(duplex=False)
        arguments = (view.port, view.patience, self._messages, theirs, os.getpid())
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self._goals: queue.SimpleQueue[tuple[Array, float]] = queue.SimpleQueue()
        self._lost = False

    def connect(self) -> None:
        """Wait until the page is served, and say so."""
        try:
            refusal = self._commands.recv()
        except EOFError:
            raise FaultError("the view's process has failed to start") from None
        if refusal:
            raise InputError(refusal)
        threading.Thread(target=self._obey, daemon=True).start()
        self._view.on_ready()

    def send(self, topic: str, fields: Fields) -> None:
        """Pass on a message, given by its fields."""
        self._messages.put((topic, fields))

    def check(self) -> None:
        """Raise if the present episode should end."""
        if self._lost:
            raise FaultError("the view's process has died")
        if not self._goals.empty():
            raise CanceledError("the goal was moved")

    def next_goal(self, interrupted: threading.Event) -> tuple[Array, float] | None:
        """Return the position and tolerance of the next dragged goal; None once `interrupted`."""
        while not (interrupted.is_set() or self._lost):
            with suppress(queue.Empty):
                goal = self._goals.get(timeout=_CHECK_SECONDS)
                if self._goals.empty():
                    return goal
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._messages.cancel_join_thread()
        self._process.terminate()
        self._process.join()

    def _obey(self) -> None:
        orders: dict[str, Any] = {
            "pause": self.gate.pause,
            "step": self.gate.step,
            "head_for": self._goals.put,
        }
        with suppress(EOFError):
            while True:
                order, *arguments = self._commands.recv()
                orders[order](*arguments)
        self._lost = True


class _Remote:
    """The Steering that the page is given."""

    def __init__(self, commands: Any) -> None:
        self._commands = commands

    def pause(self, paused: bool) -> None:
        self._commands.send(("pause", paused))

    def step(self) -> None:
        self._commands.send(("step",))

    def head_for(self, position: Array, tolerance: float) -> None:
        self._commands.send(("head_for", (position, tolerance)))


def _serve(port: int, patience: float, messages: Any, commands: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    end_with_parent(parent)()
    from tampc_tools.bags.messages import KINDS, as_message
    from tampc_tools.views.browser.page import REFRESH_SECONDS, Page
    from tampc_tools.views.history import History

    history = History()
    try:
        page = Page(history, port)
    except InputError as error:
        commands.send(str(error))
        return
    page.steer(_Remote(commands), patience)
    commands.send("")
    yield_the_processor()
    while True:
        due = time.monotonic() + REFRESH_SECONDS
        with suppress(queue.Empty):
            while (left := due - time.monotonic()) > 0:
                topic, fields = messages.get(timeout=left)
                history.take(topic, as_message(KINDS[topic], fields))
        page.refresh()
