import numpy as np
import pytest
from numpy.testing import assert_allclose

from tampc_controller.problem.decision import Plan
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import MppiSettings
from tampc_controller.traps.horizon import RecedingHorizon


@pytest.fixture
def requests_for(exact_model):
    """Return the requests for plans of these lengths, to a planner that changes nothing."""
    model = exact_model(System(["x", "y"], [-1, 0], [1, 1]))

    def requests_for(*horizons, **settings):
        requests = []

        def planner(request):
            requests.append(request)
            return Plan(request.actions, np.zeros_like(request.actions), {})

        receding = RecedingHorizon(
            model, MppiSettings(**settings), planner, np.random.default_rng(0)
        )
        for horizon in horizons:
            receding.plan(np.zeros(2), (), None, horizon)
        return requests

    return requests_for


@pytest.mark.parametrize(
    ("settings", "appended"), [({}, [0, 0.5]), ({"default_action": (0.2, 0.1)}, [0.2, 0.1])]
)
def test_the_plan_is_shifted_and_the_default_action_appended(requests_for, settings, appended):
    first, second = requests_for(4, 4, **settings)
    assert_allclose(second.actions, [*first.actions[1:], appended])
    assert first.sampling.seed != second.sampling.seed


def test_a_plan_is_cut_to_a_shorter_horizon_and_refilled_within_bounds(requests_for):
    first, short, long = requests_for(10, 3, 50)
    assert_allclose(short.actions, first.actions[1:4])
    assert_allclose(long.actions[:2], first.actions[2:4])
    assert long.actions.shape == (50, 2)
    assert long.actions[3:, 0].std() == pytest.approx(0.2**0.5, rel=0.3)
    assert long.actions[:, 1].min() == 0


def test_the_default_noise_is_sized_by_the_bounds(requests_for):
    (request,) = requests_for(4)
    assert_allclose(request.sampling.noise_variance, [0.2, 0.05])
    assert_allclose(request.sampling.noise_mean, [0, 0])


@pytest.mark.parametrize("name", ["noise_mean", "noise_variance", "default_action"])
def test_a_setting_needs_a_value_for_each_action_entry(requests_for, refusal, name):
    message = refusal(requests_for, **{name: (0.1, 0.1, 0.1)})
    assert message == f"mppi.{name} must have shape (2,), not (3,)"
