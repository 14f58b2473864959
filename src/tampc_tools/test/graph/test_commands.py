"""`tampc run --ros`, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from tampc_common.errors import InputError
from tampc_tools.running.graph import run_in_graph
from tampc_tools.running.graph_layout import node_parameters
from tampc_tools.running.trial import Trial

HUNG_SECONDS = 300


def write_task(folder, **changes):
    task = {"name": "open", "world": "peg", "start": [0, 0], "goal": [0.1, 0.1]} | changes
    path = folder / "my täsk: 1.yaml"
    path.write_text(yaml.safe_dump(task))
    return path


@contextmanager
def started(*command):
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, process_group=0
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def finish(*command):
    with started(*command) as process:
        output, _ = process.communicate(timeout=HUNG_SECONDS)
    return process.returncode, output


def parent_and_state(pid):
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None, "gone"
    return int(parent), state


@pytest.fixture
def under_way(tmp_path):
    """Yield an endless run after its first step, and its nodes; then see that none is left."""
    task = write_task(tmp_path, goal=[900, 900], max_steps=1_000_000)
    with started("tampc", "run", task, "--ros", "--json", tmp_path / "result.json") as run:
        assert run.stdout.readline().startswith("step")
        nodes = {
            (path / "cmdline").read_text().split("\0")[3].rpartition(".")[2]: int(path.name)
            for path in Path("/proc").glob("[0-9]*")
            if parent_and_state(path.name)[0] == run.pid
        }
        assert nodes.keys() == {"sim", "sensing", "mode_manager", "mppi_server"}
        yield run, nodes
    deadline = time.monotonic() + HUNG_SECONDS
    while left := [n for n, pid in nodes.items() if parent_and_state(pid)[1] not in ("gone", "Z")]:
        assert time.monotonic() < deadline, f"left behind: {left}"
        time.sleep(0.05)


def test_run_reaches_a_goal_through_the_graph(tmp_path):
    result = tmp_path / "result.json"
    status, output = finish("tampc", "run", write_task(tmp_path), "--ros", "--json", result)
    assert status == 0, output
    assert json.loads(result.read_text())["reached"]


def test_a_bag_recorded_from_the_graph_replays_exactly_and_the_memory_is_written(tmp_path):
    bag, memory, result = tmp_path / "bag", tmp_path / "memory", tmp_path / "result.json"
    options = ("--record", bag, "--memory", memory, "--json", result)
    status, output = finish("tampc", "run", "peg-t", "--ros", *options)
    assert status == 0, output
    assert memory.exists()
    assert (bag / "metadata.yaml").exists()
    steps = json.loads(result.read_text())["steps"]
    assert finish("tampc", "replay", bag) == (
        0,
        f"episode 1: all {steps} decisions were reproduced exactly\n",
    )


def test_ctrl_c_cancels_the_goal_and_keeps_the_steps(under_way, tmp_path):
    run, _ = under_way
    os.killpg(run.pid, signal.SIGINT)
    output, _ = run.communicate(timeout=HUNG_SECONDS)
    assert run.returncode == 1
    assert "canceled" in output
    assert json.loads((tmp_path / "result.json").read_text())["steps"] > 0


@pytest.mark.parametrize("cause", [signal.SIGTERM, signal.SIGKILL])
def test_the_nodes_end_with_a_command_that_is_killed_even_one_that_is_stopped(under_way, cause):
    run, nodes = under_way
    os.kill(nodes["sensing"], signal.SIGSTOP)
    while parent_and_state(nodes["sensing"])[1] != "T":
        time.sleep(0.01)
    run.send_signal(cause)
    assert run.wait(HUNG_SECONDS) == -cause


@pytest.mark.parametrize(
    ("name", "cause", "reason"),
    [
        ("sim", signal.SIGKILL, "sim died"),
        ("mode_manager", signal.SIGKILL, "mode_manager died"),
        ("mode_manager", signal.SIGSTOP, "mode_manager has not answered"),
    ],
)
def test_a_lost_node_is_a_fault_that_names_it(under_way, name, cause, reason):
    run, nodes = under_way
    os.kill(nodes[name], cause)
    output, _ = run.communicate(timeout=HUNG_SECONDS)
    assert run.returncode == 3
    assert reason in output.splitlines()[-1]


def test_a_damaged_model_is_bad_input(tmp_path):
    model = tmp_path / "damaged.safetensors"
    model.write_bytes(b"not a model")
    status, output = finish("tampc", "run", "peg-t", "--ros", "--model", model)
    assert status == 2
    assert str(model) in output
    assert len(output.splitlines()) == 1


@pytest.mark.parametrize("module", ["rclpy", "tampc_msgs.action"])
def test_without_ros_the_error_says_what_is_missing(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"--ros needs .*{module}.*make setup"):
        run_in_graph(Trial.load("peg-t", "paper", 0), print)


@pytest.mark.parametrize(
    ("content", "cause"),
    [("/**/simm: {}", "did you mean 'sim'"), ("/**/sim: {rate: 1}", "under 'ros__parameters'")],
)
def test_a_bad_parameter_file_is_refused(tmp_path, content, cause):
    (tmp_path / "nodes.yaml").write_text(content)
    with pytest.raises(InputError, match=cause):
        node_parameters(Trial.load("peg-t", "paper", 0), "sim", tmp_path / "nodes.yaml")


def test_the_graph_benchmark_compares_both_worlds():
    command = [sys.executable, "-m", "tampc_tools", "bench", "graph", "--method", "tampc"]
    run = subprocess.run(
        [*command, "--repeats", "1"], capture_output=True, text=True, timeout=HUNG_SECONDS
    )
    assert run.returncode == 0, run.stderr
    assert "| peg-t |" in run.stdout
    assert "| block-h |" in run.stdout
