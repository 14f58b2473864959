"""A node in a process of its own, which cannot outlive the process that started it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from tampc_common.errors import ExitStatus, FaultError, InputError
from tampc_tools.running.graph_layout import CLIENT, PACKAGES
from tampc_tools.running.processes import end_with_parent, wake_when_input_closes

_GRACE_SECONDS = 3.0  # between SIGTERM and SIGKILL


def ros_arguments(namespace: str, parameters: Mapping[str, Any]) -> list[str]:
    """Return the command-line arguments that place and configure a node, with no log file."""
    arguments = ["--ros-args", "--disable-external-lib-logs", "--remap", f"__ns:={namespace}"]
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            values = {f"{name}.{key}": each for key, each in value.items()}
        else:
            values = {name: value}
        for key, each in values.items():  # JSON is YAML, and its quotes keep a string a string
            arguments += ["--param", f"{key}:={json.dumps(each, ensure_ascii=False)}"]
    return arguments


class NodeProcess:
    """One of the graph's servers, started at once. Its output is kept to explain its death."""

    def __init__(self, name: str, namespace: str, parameters: Mapping[str, Any]) -> None:
        self.name = name
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - closed by close()
        module = f"{PACKAGES[name]}.nodes.{name}"
        tie = end_with_parent(os.getpid())

        def prepare() -> None:
            wake_when_input_closes()
            tie()

        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *ros_arguments(namespace, parameters)],
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,  # Ctrl-C is for the parent, which cancels the goal first
            preexec_fn=prepare,
        )

    def check(self) -> None:
        """Raise an error that names the node, with its last words, if it has exited."""
        status = self.process.poll()
        if status is None:
            return
        if status < 0:
            raise FaultError(f"{self.name} died: {signal.strsignal(-status)}")
        if status == 0:
            raise FaultError(f"{self.name} was shut down")
        self._output.seek(0)
        last_words = self._output.read().decode(errors="replace").strip().rpartition("\n")[2]
        if status == ExitStatus.BAD_INPUT:
            raise InputError(f"{self.name}: {last_words}")
        raise FaultError(f"{self.name} exited with status {status}: {last_words}")

    def close(self) -> None:
        """End the process, by force if it takes too long, and wait for it."""
        self.process.terminate()
        try:
            self.process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for stream in filter(None, (self.process.stdin, self._output)):
            stream.close()


@contextmanager
def running_servers(
    namespace: str, parameters: Mapping[str, Mapping[str, Any]]
) -> Iterator[list[NodeProcess]]:
    """Start every server with its `parameters`, and end them all on leaving."""
    nodes: list[NodeProcess] = []
    with ExitStack() as stack:
        try:
            for name in (name for name in parameters if name != CLIENT):
                nodes.append(NodeProcess(name, namespace, parameters[name]))
                stack.callback(nodes[-1].close)
            yield nodes
        finally:
            for node in nodes:  # so that they wind down side by side
                node.process.terminate()
