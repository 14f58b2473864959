"""Ctrl-C as a launch delivers it: to every node, at nearly the same moment."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tampc_controller.problem.episode import Outcome
from tampc_tools.bags.reader import read_bag
from tampc_tools.running.graph_layout import PACKAGES

SOURCES = Path(__file__).parents[3]


def test_it_cancels_the_goal_though_the_other_nodes_get_it_first(empty_graph, tmp_path):
    graph = empty_graph
    graph.parameters["recorder"] = {"bag": str(tmp_path / "bag")}
    for name in ("recorder", "sim", "sensing", "mppi_server", "mode_manager"):
        graph.start(name)
    graph.until(lambda: graph.node.count_subscribers("ending"))
    handle = graph.send_endless_goal()
    *others, mode_manager = (node.process for node in graph.processes.values())
    for process in others:
        process.send_signal(signal.SIGINT)
    time.sleep(0.1)
    mode_manager.send_signal(signal.SIGINT)
    episode = graph.episode(handle)
    assert (episode.outcome, episode.reason) == (Outcome.CANCELED, "interrupted by Ctrl-C")
    assert episode.actions
    assert {process.wait() for process in (*others, mode_manager)} == {0}
    (ending,) = read_bag(tmp_path / "bag").messages["ending"]
    assert ending.outcome == "canceled"


@pytest.mark.parametrize(
    ("name", "status"), [("mode_manager", 0), ("mppi_server", 0), ("goal_sender", 130)]
)
def test_it_ends_an_executable_in_silence_during_its_imports(name, status):
    setup = (SOURCES / PACKAGES[name] / "setup.py").read_text()
    module, function = re.search(rf'"{name} = (.*):(.*)"', setup).groups()
    script = f"import sys; from {module} import {function}; sys.exit({function}())"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        while (
            process.poll() is None and "numpy" not in Path(f"/proc/{process.pid}/maps").read_text()
        ):
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"", status)
