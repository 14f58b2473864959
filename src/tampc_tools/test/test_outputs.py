"""An output that fails costs no other, and the exit status and the message tell of it."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tampc_tools.bags.reader import read_bag
from tampc_tools.cli import main

FILES = {"--memory": "memory", "--json": "result", "--report": "page", "--record": "bag"}
OPTIONS = [word for pair in FILES.items() for word in pair]


@pytest.fixture(autouse=True)
def task(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("open.yaml").write_text("{name: open, world: peg, start: [0, 0], goal: [0.1, 0]}")


def fill_disk_for(monkeypatch, names):
    replace = Path.replace

    def failing(scratch, target):
        if target.name in names:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(scratch, target)

    monkeypatch.setattr(Path, "replace", failing)


@pytest.mark.parametrize("lost", [["memory"], ["result"], ["metadata.yaml"], ["memory", "page"]])
def test_each_file_of_a_run_is_tried(monkeypatch, capsys, lost):
    fill_disk_for(monkeypatch, lost)
    assert main(["run", "open.yaml", *OPTIONS]) == 3
    output, errors = capsys.readouterr()
    assert output.startswith("open: reached the goal")
    for path in map(Path, ("memory", "result", "page", "bag/metadata.yaml")):
        named = f"{path.name}: cannot be written: No space" in errors.splitlines()[-1]
        assert (named, path.exists()) == (path.name in lost, path.name not in lost)
    assert "result" in lost or json.loads(Path("result").read_text())["reached"]


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file():
    reading, closed = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "tampc_tools", "run", "open.yaml", *OPTIONS]
    assert subprocess.run(command, stdout=closed, stderr=closed).returncode == 3
    told = subprocess.run([*command[:3], "--version"], stdout=closed, stderr=subprocess.PIPE)
    os.close(closed)
    assert told.stderr == b"tampc: standard output: cannot be written: Broken pipe\n"
    assert json.loads(Path("result").read_text())["reached"]
    assert read_bag(Path("bag")).messages["ending"][0].outcome == "reached"


def test_the_scores_are_written_though_the_model_cannot_be(monkeypatch, capsys):
    assert main(["collect", "peg", "--out", "data", "--episodes", "5", "--steps", "25"]) == 0
    fill_disk_for(monkeypatch, ["model"])
    line = "train data --world peg --out model --json scores --epochs 1"
    assert main(line.split()) == 3
    assert capsys.readouterr().err == "tampc: model: cannot be written: No space left on device\n"
    assert "position_error" in json.loads(Path("scores").read_text())
