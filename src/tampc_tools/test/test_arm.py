"""The tools on the emulated arm."""

import numpy as np
import pytest

from tampc_controller.problem.episode import Outcome
from tampc_tools.bench import flaws
from tampc_tools.running.collection import as_transitions, collect_by_moving
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial


def test_collection_stays_near_its_start():
    state = np.zeros(5)

    def move(action):
        state[:2] += 0.02 * action
        return state.copy()

    data = as_transitions(collect_by_moving(state.copy(), move, 20, 200, np.random.default_rng(0)))
    assert 0.08 < np.abs(data.next_states[:, :2]).max() <= 0.1
    assert (data.next_states - data.states)[:, :2] == pytest.approx(0.02 * data.actions)


@pytest.mark.slow
def test_the_default_method_inserts_the_peg():
    episode = run_in_process(Trial.load("arm-t", "tampc", seed=0))
    forces = np.linalg.norm(np.array(episode.states)[:, 3:], axis=1)
    assert forces.max() < episode.truth["peak_force"] < 30
    assert (forces > 3).sum() <= episode.truth["touches"] < len(episode.actions)
    assert 5 < episode.truth["simulated_seconds"] < 60
    assert (episode.outcome, episode.reason) == (Outcome.REACHED, "the peg is in the hole")


@pytest.mark.slow
def test_the_flaws_benchmark_tells_successes_and_the_cause_of_failures(tmp_path, monkeypatch):
    monkeypatch.setattr(flaws, "BEYOND", {"tool_mass": (3.0,)})
    assert "| 0/1 |" in (table := flaws.flaws_report(tmp_path, range(1), 1, beyond=True))
    assert "undeclared tool" in table
