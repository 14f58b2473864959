"""The default method in the real simulator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tampc_controller.problem.episode import Outcome
from tampc_sim.geometry import Wall
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world
from tampc_tools.bench import ceiling
from tampc_tools.bench.episodes import travelled
from tampc_tools.bench.posts import posts_report
from tampc_tools.bench.second_run import memory_report
from tampc_tools.cli import main
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

pytestmark = pytest.mark.slow

ABLATIONS = sorted((Path(__file__).parents[3] / "config" / "ablations").glob("*.yaml"))


def run(task, method="tampc", memory=None, **changes):
    trial = Trial.load(task, str(method), seed=0, memory=memory)
    return run_in_process(replace(trial, task=trial.task.model_copy(update=changes)))


def box(centre, half):
    sides = ((half, 0), (-half, 0), (0, half), (0, -half))
    length = 2 * half + 0.02
    return tuple(
        Wall(center=(centre[0] + x, centre[1] + y), size=(0.02, length) if x else (length, 0.02))
        for x, y in sides
    )


@pytest.mark.parametrize("task", ["peg-i", "peg-t-translated", "block-h"])
def test_it_gets_round_a_wall_that_it_cannot_see(task):
    assert run(task).outcome is Outcome.REACHED


def test_a_memory_shortens_the_second_run(tmp_path):
    first, second = (run("peg-i", memory=tmp_path / "fixture") for _ in range(2))
    assert second.outcome is Outcome.REACHED
    assert travelled(second) < 0.75 * travelled(first)


def test_the_memory_of_another_layout_does_not_keep_it_from_the_goal(tmp_path):
    run("peg-i", memory=tmp_path / "fixture")
    assert run("peg-u", memory=tmp_path / "fixture").outcome is Outcome.REACHED


def test_the_memory_benchmark_reports_three_runs(tmp_path):
    assert memory_report(tmp_path, [0], processes=1).count("| 1/1 |") == 3


def test_a_goal_that_is_walled_off_ends_with_that_reason():
    episode = run("peg-i", walls=box((0, -0.05), 0.04), max_steps=1500)
    assert episode.outcome is Outcome.WALLED_IN
    assert "is walled in" in episode.reason
    assert np.abs(episode.actions).max() <= 1


def test_running_out_of_steps_at_an_open_wall_is_not_called_walled_in():
    assert run("peg-i", max_steps=25).outcome is Outcome.OUT_OF_STEPS


@pytest.mark.parametrize("ablation", ABLATIONS, ids=lambda path: path.stem)
def test_each_addition_can_be_switched_off_and_changes_the_episode(ablation):
    shut_in = {"walls": box((0, -0.05), 0.035), "max_steps": 60}
    task = "peg-i"
    if ablation.stem in ("no-barriers", "no-residual"):  # which only the block has
        task, shut_in = "block-d", {"max_steps": 60}
    whole, ablated = run(task, **shut_in), run(task, ablation, **shut_in)
    assert ablated.outcome is not Outcome.FAULT
    assert not np.array_equal(whole.actions, ablated.actions)


def test_the_posts_benchmark_sets_both_methods_side_by_side(tmp_path):
    assert posts_report(tmp_path, [2], processes=1).count("| 1/1 |") == 2


def test_the_ceiling_tells_a_block_that_can_get_free_from_one_that_is_shut_in(monkeypatch):
    monkeypatch.setattr(ceiling, "_POSES", 25)
    task = load_task("block-h")
    shut_in = task.model_copy(update={"walls": box(task.start[:2], 0.3)})
    for layout, free in ((task, True), (shut_in, False)):
        with make_world(layout) as world:
            assert ceiling._gets_free(world, layout, np.array(task.start)) is free


def test_a_bad_memory_is_refused_and_left_as_it_is(tmp_path, capsys):
    path = tmp_path / "notes.txt"
    path.write_text("not a memory")
    assert main(["run", "peg-t", "--memory", str(path)]) == 2
    assert "not a TAMPC memory" in capsys.readouterr().err
    assert path.read_text() == "not a memory"
    assert main(["run", "peg-t", "--method", "paper", "--memory", str(tmp_path / "new")]) == 2
    assert "remembers no contacts" in capsys.readouterr().err
