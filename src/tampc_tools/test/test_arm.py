"""The tools on the emulated arm."""

import pytest

from tampc_controller.problem.episode import Outcome
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial


@pytest.mark.slow
def test_the_default_method_inserts_the_peg():
    episode = run_in_process(Trial.load("arm-t", "tampc", seed=0))
    assert (episode.outcome, episode.reason) == (Outcome.REACHED, "the peg is in the hole")
