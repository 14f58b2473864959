"""`tampc run --ros` keeps its episode whatever becomes of the nodes that write its files."""

import json
import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tampc_tools.bags.reader import read_bag

HUNG_SECONDS = 120


@contextmanager
def under_way(folder, task, *options):
    """Yield a recorded run after its first step, with its recorder's process id."""
    (folder / "task.yaml").write_text(f"{{name: open, world: peg, start: [0, 0], {task}}}")
    command = ["tampc", "run", "task.yaml", "--ros", "--json", "result", "--record", "bag"]
    with subprocess.Popen(
        [*command, *options], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            assert run.stderr.readline().startswith("step")
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
            (pid,) = (c for c in children if ".recorder" in Path(f"/proc/{c}/cmdline").read_text())
            yield run, int(pid)
        finally:
            run.kill()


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
