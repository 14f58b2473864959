"""The tools on the emulated arm."""

import numpy as np
import pytest

from tampc_controller.problem.episode import Outcome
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
    assert (episode.outcome, episode.reason) == (Outcome.REACHED, "the peg is in the hole")
