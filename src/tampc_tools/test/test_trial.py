import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tampc_controller.problem.episode import Outcome
from tampc_controller.problem.system import load_system
from tampc_sim.facts import WORLDS
from tampc_sim.task import BUILT_IN_TASKS
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial


def short(trial, steps):
    return replace(trial, task=trial.task.model_copy(update={"max_steps": steps}))


@pytest.mark.parametrize(
    ("task", "method", "overrides"),
    [
        ("Peg_U", "Paper", {"traps.window": 15, "mppi.horizon": 15}),
        ("peg-i", "paper", {"mppi.horizon": 20, "traps.annealing": 0.95}),
        ("peg-t", "paper", {}),
        ("peg-u", "non-adaptive", {}),
    ],
)
def test_published_tuning_goes_with_its_task_and_method(task, method, overrides):
    assert Trial.load(task, method, seed=0).overrides == overrides


def test_the_source_of_a_task_holds_in_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(BUILT_IN_TASKS / "peg-t.yaml", "mine.yaml")
    assert Trial.load("mine.yaml", "paper", seed=0).task_source == str(tmp_path / "mine.yaml")
    assert Trial.load("PEG-T", "paper", seed=0).task_source == "peg-t"


def test_loading_a_trial_needs_neither_torch_nor_pybullet():
    program = (
        "import sys; from tampc_tools.running.trial import Trial; Trial.load('peg-u', 'paper', 0);"
        "print({'torch', 'pybullet'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_simulator_and_controller_agree_on_the_state():
    assert WORLDS["peg"].layout == load_system("peg").state


def test_the_seed_decides_the_episode():
    first, again, other = (
        run_in_process(short(Trial.load("peg-t", "paper", seed), 3)) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.states, again.states)
    assert not np.array_equal(first.actions, other.actions)


def test_ctrl_c_cancels_the_episode_and_keeps_its_steps():
    def interrupt(step):
        if step.index == 1:
            os.kill(os.getpid(), signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    episode = run_in_process(Trial.load("peg-t", "paper", seed=0), interrupt)
    assert (episode.outcome, len(episode.actions), len(episode.states)) == (Outcome.CANCELED, 2, 3)
    assert signal.getsignal(signal.SIGINT) is handler
