"""`tampc run --ros` keeps its episode whatever becomes of the nodes that write its files."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tampc_tools.bags.reader import read_bag

HUNG_SECONDS = 120


def recorder_of(run):
    while run.poll() is None:
        for child in Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split():
            with suppress(OSError):
                if ".recorder" in Path(f"/proc/{child}/cmdline").read_text():
                    return int(child)
        time.sleep(0.01)
    raise AssertionError(run.stderr.read())


@contextmanager
def under_way(folder, task, *options, stepped=True):
    """Yield a recorded run and its recorder's process id, by default after its first step."""
    (folder / "task.yaml").write_text(f"{{name: open, world: peg, start: [0, 0], {task}}}")
    command = ["tampc", "run", "task.yaml", "--ros", "--json", "result", "--record", "bag"]
    with subprocess.Popen(
        [*command, *options], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            assert not stepped or run.stderr.readline().startswith("step")
            yield run, recorder_of(run)
        finally:
            run.kill()


@pytest.mark.parametrize(("stepped", "seconds"), [(False, 20), (True, 7)], ids=["late", "stalled"])
def test_the_graph_waits_for_a_slow_recorder(tmp_path, stepped, seconds):
    with under_way(tmp_path, "goal: [1, 0]", stepped=stepped) as (run, recorder):
        os.kill(recorder, signal.SIGSTOP)
        time.sleep(seconds)  # far longer than the episode would take
        os.kill(recorder, signal.SIGCONT)
        message = run.communicate(timeout=HUNG_SECONDS)[1]
    assert run.returncode == 0, message
    bag, result = read_bag(tmp_path / "bag"), json.loads((tmp_path / "result").read_text())
    assert len(bag.messages["transitions"]) == result["steps"] > 0


def test_a_frozen_recorder_and_a_lost_memory_are_named_and_the_result_is_kept(tmp_path):
    with under_way(tmp_path, "goal: [2, 0]", "--memory", "disk/memory") as (run, recorder):
        os.kill(recorder, signal.SIGSTOP)
        (tmp_path / "disk").touch()  # so that the folder cannot be made
        message = run.communicate(timeout=HUNG_SECONDS)[1].splitlines()[-1]
    result = json.loads((tmp_path / "result").read_text())
    held = len(read_bag(tmp_path / "bag").messages["transitions"])
    assert (run.returncode, result["outcome"]) == (3, "reached")
    assert "disk/memory: cannot be written" in message
    assert message.endswith(f"which holds {held} of {result['steps']} steps")


def test_a_recorder_that_dies_ends_the_episode_and_its_steps_are_kept(tmp_path):
    with under_way(tmp_path, "goal: [900, 0], max_steps: 100000") as (run, recorder):
        os.kill(recorder, signal.SIGKILL)
        assert run.wait(HUNG_SECONDS) == 3
    result = json.loads((tmp_path / "result").read_text())
    assert (result["outcome"], result["reason"]) == ("fault", "recorder died: Killed")
    assert result["steps"] > 0
