import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tampc_controller.problem.system import load_system
from tampc_tools.cli import main
from tampc_tools.datasets.loading import load_transitions

OPEN_TASK = "name: open\nworld: peg\nstart: [0, 0]\ngoal: [0.1, 0.05]\nmax_steps: {}\n"


@pytest.fixture
def tampc(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capfd.readouterr())


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "tampc_tools", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "collect,train," in result.stdout
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pydantic", "pybullet", "torch"}


def test_the_version_is_that_of_the_package(capsys):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"tampc {project['version']}\n"


@pytest.mark.parametrize("line", ["--seeds 2 --out d memory", "--seeds 9 memory --out d --seeds 2"])
def test_options_before_a_benchmarks_name_hold(tampc, monkeypatch, line):
    monkeypatch.setattr("tampc_tools.bench.second_run.memory_report", lambda *given: repr(given))
    assert tampc(f"bench {line}")[1].startswith(repr((Path("d"), range(2), None)))


def test_a_warning_is_one_line_however_often_its_file_is_read(tampc):
    Path("open.yaml").write_text(OPEN_TASK.format('"01"'))
    Path("bare.yaml").write_text("settings: {contacts: {radius: 1.5}}")
    status, _, errors = tampc("run open.yaml --method bare.yaml")
    assert (status, errors.count("extends nothing")) == (1, 1)
    assert errors.startswith("tampc: warning: ")


def test_run_reaches_a_goal_in_the_open_and_writes_the_episode(tampc):
    Path("open.yaml").write_text(OPEN_TASK.format(60))
    status, output, errors = tampc("run open.yaml --method paper --seed 3 --json out/run.json")
    result = json.loads(Path("out/run.json").read_text())
    steps = result["steps"]
    assert status == 0
    assert output.startswith(f"open: reached the goal after {steps} steps")
    assert errors.startswith("step  1/60  nominal")
    expected = {"format": 1, "task": "open", "method": "paper", "seed": 3, "outcome": "reached"}
    assert result.items() >= (expected | {"reached": True, "traps": []}).items()
    assert [len(result[key]) for key in ("actions", "modes", "step_seconds")] == [steps] * 3
    assert np.shape(result["states"]) == (steps + 1, 5)
    assert np.linalg.norm(np.subtract(result["states"][-1][:2], [0.1, 0.05])) <= 0.02


@pytest.mark.slow
def test_run_says_why_it_fell_short_in_any_locale(tmp_path):
    task = tmp_path / "task.yaml"
    task.write_text(OPEN_TASK.format(1).replace("open", "Zoë"), encoding="utf-8")
    command = [sys.executable, "-m", "tampc_tools", "run", str(task)]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run(command, capture_output=True, text=True, env=ascii_only)
    assert result.returncode == 1
    assert result.stdout.startswith(r"Zo\xeb: did not reach the goal after 1 step and 0 traps")
    assert result.stdout.endswith("at the step limit\n")


def test_collect_gives_seeded_free_space_transitions(tampc):
    for folder, seed in (("a", 4), ("b", 4), ("c", 5)):
        assert tampc(f"collect peg --out {folder} --episodes 3 --steps 4 --seed {seed}")[0] == 0
    data, same, other = (
        vars(load_transitions(Path(folder), load_system("peg"), print)) for folder in "abc"
    )
    assert data["episode"].tolist() == [0] * 4 + [1] * 4 + [2] * 4
    moves = (data["next_states"] - data["states"])[:, :2]
    assert moves == pytest.approx(0.03 * data["actions"], abs=2e-5)
    assert np.linalg.norm(data["states"][:, 3:], axis=1).min() > 3  # no placeholder force
    assert np.array_equal(data["states"], same["states"])
    assert not np.array_equal(data["states"], other["states"])


def test_collect_under_the_papers_conditions_adds_seeded_noise_to_the_same_moves(tampc):
    for folder, conditions in (("a", "plain"), ("b", "paper"), ("c", "paper")):
        assert tampc(f"collect peg --out {folder} --episodes 4 --conditions {conditions}")[0] == 0
    plain, noisy, same = (
        load_transitions(Path(folder), load_system("peg"), print).states for folder in "abc"
    )
    assert (noisy - plain).std(axis=0) == pytest.approx([0, 0, 0, 1.45, 1.45], abs=0.2)
    assert np.array_equal(noisy, same)
    status, _, errors = tampc("collect arm --out d --conditions paper")
    assert (status, "conditions: has no meaning in the arm world" in errors) == (2, True)


def test_collect_never_overwrites(tampc):
    tampc("collect peg --out data --episodes 1 --steps 2")
    before = Path("data/episodes_0.mcap").read_bytes()
    status, _, errors = tampc("collect peg --out data --episodes 2 --steps 2")
    assert status == 2
    assert "never overwritten" in errors
    assert Path("data/episodes_0.mcap").read_bytes() == before


@pytest.mark.slow
def test_collect_train_and_run_with_the_new_model(tampc):
    assert tampc("collect peg --out data --episodes 20 --steps 25")[0] == 0
    assert "unknown architecture" in tampc("train data --world peg --out m --architecture x")[2]
    status, output, _ = tampc("train data --world peg --out model --json scores.json --epochs 3")
    scores = json.loads(Path("scores.json").read_text())
    assert status == 0
    assert f"position error {scores['position_error']:.3g}" in output
    assert scores["position_error_translated"] > 0
    Path("open.yaml").write_text(OPEN_TASK.format(2))
    status, output, _ = tampc("run open.yaml --model model")
    assert status == 1
    assert "after 2 steps" in output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: command"),
        ("run peg-x", "unknown task 'peg-x': did you mean"),
        ("run none.yaml", "none.yaml: no such task file"),
        ("run junk", "junk: expected lines of 'key: value'"),
        ("run peg-u --method papr", "did you mean 'paper'?"),
        ("run peg-u --seed -1", "--seed: must be a whole number from 0"),
        ("run peg-u --model none", "none: no such model file"),
        ("run peg-u --model junk --json result.json", "junk: "),
        ("run peg-u --json .", "is a folder"),
        ("run peg-u --json junk/result.json", "cannot be written"),
        ("run peg-u --model junk --json junk", "is already an input"),
        ("collect pig --out data", "unknown world 'pig': did you mean 'peg'?"),
        ("collect puck.yaml --out data", "has no simulator; give its plant's --namespace"),
        ("collect peg --out data --reach 0.2", "are for a running graph; give --namespace"),
        ("collect peg --out data --namespace /a --reach nan", "must be a positive number"),
        ("collect peg --out data --namespace a", "must be a name such as /tampc"),
        ("collect peg --out junk/bag", "cannot be written"),
        ("collect peg --out data --steps 0", "--steps: must be a whole number from 1"),
        ("collect peg --out data --episodes 1000000", "the limit is 1000000"),
        ("train none.npz --world peg --out model", "none.npz: cannot be read"),
        ("train junk --world peg --out model", "junk: is not a bag"),
        ("train log.xlsx --world peg --out model", "save its sheet as CSV"),
        ("bench --seeds 0..9 speed", "--seeds is no option of 'tampc bench speed'"),
        ("bench --ros memory", "--ros is no option of 'tampc bench memory'"),
        ("train junk --world pig --out model", "unknown world 'pig'"),
        ("train junk --world peg --out junk", "is already an input"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(tampc, line, message):
    Path("junk").write_text("junk")
    status, output, errors = tampc(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("junk", "junk")]
