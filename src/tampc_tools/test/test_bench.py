import csv
import json
import os
import signal
import subprocess
import sys
import time

import distributed
import numpy as np
import pytest

from tampc_tools.bench import sac_pretraining, spaces, speed
from tampc_tools.bench.episodes import Run, plan_trials
from tampc_tools.bench.plots import last_progress
from tampc_tools.bench.published import plan_table
from tampc_tools.bench.representation import representation_report
from tampc_tools.bench.scaling import scaling_report
from tampc_tools.bench.summary import summary, write_csv
from tampc_tools.bench.workers import Crash, run_jobs
from tampc_tools.cli import main

pytestmark = pytest.mark.slow

SHORT = ["--methods", "apf-sp", "--tasks", "peg-t", "--set-task", "max_steps=6"]


def bench(out, *arguments):
    return main(["bench", *SHORT, "--out", str(out), "--jobs", "1", *arguments])


def episodes(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("episodes/[!.]*.json")}


def test_scores_are_saved_resumed_and_never_mixed(tmp_path, capsys):
    assert bench(tmp_path, "--seeds", "2") == 0
    first = episodes(tmp_path)
    record = json.loads((tmp_path / "episodes" / min(first)).read_text())
    assert (record["steps"], len(record["least_distance"])) == (6, 7)
    assert record["peak_force"] > 10
    assert 0.1 < record["travelled"] < 6 * 0.03 * 2**0.5
    assert "| `apf-sp` | 0/2 (0-66%); **10** |" in capsys.readouterr().out
    assert (tmp_path / "least-distance.png").read_bytes().startswith(b"\x89PNG")

    assert bench(tmp_path, "--seeds", "1..1") == 0
    assert episodes(tmp_path) == first
    assert bench(tmp_path, "--seeds", "1", "--set", "potential_field.radius=0.01") == 0
    assert len(episodes(tmp_path)) == 3
    with (tmp_path / "episodes.csv").open() as file:
        assert [row["seed"] for row in csv.DictReader(file)] == ["0"]


def test_a_killed_benchmark_keeps_its_episodes_and_leaves_no_worker(tmp_path):
    command = [sys.executable, "-m", "tampc_tools", "bench", *SHORT, "--out", str(tmp_path)]
    with subprocess.Popen(
        [*command, "--seeds", "500", "--jobs", "1"], stdout=subprocess.PIPE
    ) as run:
        while len(episodes(tmp_path)) < 2:
            assert run.poll() is None
            time.sleep(0.05)
        run.send_signal(signal.SIGKILL)
        run.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    kept = episodes(tmp_path)
    assert bench(tmp_path, "--seeds", str(len(kept) + 1)) == 0
    assert kept.items() < episodes(tmp_path).items()


@pytest.mark.parametrize(
    ("name", "in_csv", "in_markdown"),
    [("=1+1", "'=1+1", "=1+1"), ("<b>*a*|_b_c", "<b>*a*|_b_c", r"\<b\>\*a\*\|\_b_c")],
)
def test_a_tasks_name_stays_text(tmp_path, name, in_csv, in_markdown):
    ((method, _, trial),) = plan_trials(["paper"], ["peg-t"], [0], {}, {"name": name})
    runs = [Run(method, name, trial, Crash("lost"))]
    write_csv(runs, tmp_path / "table")
    assert next(csv.DictReader((tmp_path / "table").read_text().splitlines()))["task"] == in_csv
    assert f"| Method | {in_markdown} |" in summary(runs)
    assert f"| paper | {in_markdown} | 0 | lost |" in summary(runs)


def test_the_papers_table_has_its_cells_conditions_models_and_tuning():
    trials = {(method, task): trial for method, task, trial in plan_table(None, [0])}
    assert len(trials) == 8 * 6 + 1
    assert all(trial.task.loose or trial.task.creep for trial in trials.values())
    assert trials["paper", "peg-u"].overrides["traps.window"] == 15
    for (method, _), trial in trials.items():
        own = method != "sac" and trial.task.world == "peg"
        assert trial.model.parent.name == "paper" if own else trial.model is None
    runs = [Run(*cell, trial, Crash("lost")) for cell, trial in trials.items()]
    assert "| `paper-original-space` |  |  |  |  |  | 0/1 (0-79%), 1 crashed; **3**" in summary(
        runs
    )


def test_a_named_method_is_run_on_all_of_the_papers_tasks_and_resumed(tmp_path, capsys):
    command = ["bench", "paper", "--methods", "tampc", "--seeds", "1", "--out", str(tmp_path)]
    assert main([*command, "--jobs", "1"]) == 0
    assert "6 episodes, 0 crashed" in capsys.readouterr().out
    first = episodes(tmp_path)
    assert main(command) == 0
    assert episodes(tmp_path) == first


def test_a_crash_costs_only_its_own_job():
    jobs = ["1", "__import__('os').abort()", "1 / 0", "2"]
    results = dict(run_jobs(eval, jobs, processes=1))
    assert (results["1"], results["2"]) == (1, 2)
    assert results[jobs[1]] == Crash("its process died: Aborted")
    assert results[jobs[2]].cause.startswith("ZeroDivisionError")


def test_a_crash_is_counted_as_a_failure_and_shown():
    runs = [
        Run(*each, Crash("it | broke")) for each in plan_trials(["paper"], ["peg-t"], [4], {}, {})
    ]
    assert "0/1 (0-79%), 1 crashed" in summary(runs)
    assert r"| paper | peg-t | 4 | it \| broke |" in summary(runs)


def test_a_dask_cluster_gives_the_same_episodes(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert bench(tmp_path / "a", "--seeds", "1", "--scheduler", cluster.scheduler_address) == 0
        ((_, pid),) = run_jobs(eval, ["__import__('os').getpid()"], 1, cluster.scheduler_address)
        assert pid == cluster.workers[0].pid != os.getpid()
    assert bench(tmp_path / "b", "--seeds", "1") == 0
    a, b = (json.loads(path.read_text()) for path in sorted(tmp_path.glob("*/episodes/*.json")))
    assert a["actions"] == b["actions"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--seeds", "0"], "a count such as 10"),
        (["--methods", "papr"], "did you mean 'paper'"),
        (["--set", "mppi.horizn=3"], "did you mean 'horizon'"),
        (["--set", "horizon"], "KEY=VALUE"),
        (["--set-task", "force_noise=-1"], "force_noise: should be greater"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, capsys, arguments, cause):
    assert bench(tmp_path / "out", *arguments) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_progress_is_a_gain_of_five_percent():
    assert last_progress([None, 1.0, 0.97, 0.9, 0.88, 0.87]) == (3, 0.9)


def test_the_representation_experiment_plots_every_model_in_both_worlds(tmp_path):
    table = representation_report(tmp_path, [0], processes=1, budget=0.002)
    assert "| block | `invariant` |" in table
    assert "| peg | `feedforward` |" in table
    assert (tmp_path / "learning-curves.png").stat().st_size > 10_000


def rows_of(text):
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")]


def test_the_speed_benchmark_times_both_stacks(monkeypatch):
    monkeypatch.setattr(speed, "TASKS", {"peg": "peg-i"})
    monkeypatch.setattr(speed, "PAPER_TASKS", ["peg-t"])
    rows = {what: cells for _, what, *cells in rows_of(speed.speed_report(repeats=1))}
    for what in ("`paper`, free space", "`paper`, contact", "its rollouts alone"):
        ours, peer, ratio = (float(cell.removesuffix(" ms")) for cell in rows[what])
        assert ratio == pytest.approx(peer / ours, rel=0.1)


def test_the_spaces_benchmark_sets_each_scene_against_the_plane(monkeypatch):
    monkeypatch.setattr(spaces, "_MOST_STEPS", 20)
    rows = rows_of(spaces.spaces_report(seeds=1))[2:]
    times = [float(row[3].removesuffix(" ms")) for row in rows]
    assert [float(row[4]) for row in rows] == pytest.approx(
        np.divide(times, times[0]), rel=0.2, abs=0.1
    )
    assert len(rows) == 3


def test_the_scaling_benchmark_covers_the_episode_and_each_size():
    firsts = [row[:2] for row in rows_of(scaling_report("paper", steps=10))]
    assert [span for span, _ in firsts[2:7]] == ["1-2", "3-4", "5-6", "7-8", "9-10"]
    assert firsts[-4:] == [["500", "10"], ["5000", "10"], ["500", "100"], ["500", "1000"]]


def test_a_pretrained_policy_drives_the_sac_baseline(tmp_path, monkeypatch):
    monkeypatch.setattr(sac_pretraining, "_TEST_GOALS", 1)
    policy = tmp_path / "policy.safetensors"
    said = sac_pretraining.pretrain_sac("Peg", policy, 0.01, np.random.default_rng(0))
    assert "of 1 new free-space goals" in said
    assert bench(tmp_path, "--methods", "sac", "--set", f"sac.policy={policy}") == 0
