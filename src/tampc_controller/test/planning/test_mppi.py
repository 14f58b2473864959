import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_common.errors import FaultError
from tampc_controller.methods.method import load_method
from tampc_controller.planning.costs import EffortCost, GoalCost, RecoveryCost, TrapCost
from tampc_controller.planning.mppi import Mppi
from tampc_controller.planning.request import PlanRequest, Sampling
from tampc_controller.planning.sampling import softmin
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import MppiSettings
from tampc_controller.traps.horizon import RecedingHorizon

SAMPLING = Sampling(200, 3, 0.01, np.zeros(2), np.full(2, 0.2), seed=0)
TO_GOAL = GoalCost(np.array([0.3, 0.0]), 50.0)


def request_for(model, **changes):
    state = np.zeros(model.system.state_size)
    request = PlanRequest(model.identity, state, np.zeros((5, 2)), SAMPLING, (TO_GOAL,))
    return replace(request, **changes)


def plane(**measures):
    return System(["x", "y"], [-1, -1], [1, 1], **measures)


@pytest.fixture(scope="module")
def posterior(fitted_residual, point_model):
    """A residual that has learned that every step drifts by 0.02 along y."""
    actions = np.random.default_rng(0).uniform(-1, 1, (20, 2))
    drift = np.tile([0, 0.02], (20, 1))
    return fitted_residual(point_model, 0 * actions, actions, drift).residual.posterior


class TestLinearQuadratic:
    """x' = x + u from 0 to 1 in three steps, for which J(U) = U'AU - 2b'U + constant."""

    TEMPERATURE, VARIANCE, EFFORT, TERMINAL = 0.5, 0.25, 0.3, 2.0
    SUMS = np.tril(np.ones((3, 3)))
    WEIGHTS = np.diag([1, 1, 1 + TERMINAL])
    A = SUMS.T @ WEIGHTS @ SUMS + EFFORT * np.eye(3)
    B = SUMS.T @ WEIGHTS @ np.ones(3)
    REGULARISER = TEMPERATURE / (2 * VARIANCE) * np.eye(3)

    @pytest.fixture
    def improve(self, exact_model):
        model = exact_model(System(["x"], [-10], [10]), lambda states, actions: actions)
        mppi, costs = Mppi(model), (GoalCost(np.ones(1), self.TERMINAL), EffortCost(self.EFFORT))

        def improve(actions, seed=0, mean=0.0):
            noise = np.array([mean]), np.array([self.VARIANCE])
            sampling = Sampling(50_000, 1, self.TEMPERATURE, *noise, seed)
            request = PlanRequest(model.identity, np.zeros(1), actions[:, None], sampling, costs)
            return mppi(request).actions[:, 0]

        return improve

    def test_the_plan_converges_to_the_regularised_optimum(self, improve):
        actions = np.zeros(3)
        for seed in range(15):
            actions = improve(actions, seed)
        optimum = np.linalg.solve(self.A + self.REGULARISER, self.B)
        assert_allclose(actions, optimum, atol=0.015)
        assert np.abs(optimum - np.linalg.solve(self.A, self.B)).max() > 0.1

    @pytest.mark.parametrize("mean", [0.0, 0.4])
    def test_one_iteration_gives_the_mean_of_the_weighted_gaussian(self, improve, mean):
        # The exponent is -(v - U - mu)^2 / 2 Sigma - v (v - U) / Sigma - J(v) / lambda.
        actions = np.array([0.2, 0.4, -0.3])
        pull = self.B + self.REGULARISER @ (2 * actions + mean)
        expected = np.linalg.solve(self.A + 3 * self.REGULARISER, pull)
        assert_allclose(improve(actions, mean=mean), expected, atol=0.015)


class TestWeights:
    def test_they_fall_exponentially_with_the_total_cost(self):
        weights = softmin([np.array([1.0, 1, 2]), np.array([0.0, 1, 1])], 1 / math.log(2))
        assert_allclose(weights, np.array([4, 2, 1]) / 7)

    def test_a_huge_constant_hides_no_other_term(self):
        weights = softmin([np.full(2, 1e30), np.array([0, math.log(3)])], 1.0)
        assert_allclose(weights, [0.75, 0.25])

    def test_a_sample_whose_cost_is_not_finite_has_none(self):
        weights = softmin([np.array([math.nan, 1, math.inf, -math.inf, 1])], 1.0)
        assert weights.tolist() == [0, 0.5, 0, 0, 0.5]

    @pytest.mark.parametrize("cost", [0.0, 1e12])
    def test_equal_costs_favour_no_direction(self, exact_model, cost):
        model = exact_model(plane(goal_cost=lambda x, goal: torch.full(x.shape[:-1], cost)))
        mppi, actions = Mppi(model), []
        for seed in range(5):
            rng = np.random.default_rng(seed)
            receding = RecedingHorizon(model, MppiSettings(samples=50), mppi, rng)
            for _ in range(200):
                actions.append(receding.plan(np.zeros(2), (TO_GOAL,), None, 3).actions[0])
        assert_allclose(np.mean(actions, axis=0), 0, atol=0.02)
        assert np.abs(actions).max() <= 1

    @pytest.mark.parametrize("cost", [math.inf, math.nan])
    def test_no_finite_cost_is_a_fault(self, exact_model, cost):
        model = exact_model(plane(goal_cost=lambda x, goal: torch.full(x.shape[:-1], cost)))
        with pytest.raises(FaultError, match="no sampled plan has a finite cost"):
            Mppi(model)(request_for(model))


class TestPlan:
    def test_the_same_request_gets_the_same_plan(self, point_model, posterior):
        mppi, request = Mppi(point_model), request_for(point_model, residual=posterior)
        first = mppi(request)
        other = mppi(replace(request, sampling=replace(SAMPLING, seed=1)))
        again = mppi(request)
        assert np.array_equal(first.actions, again.actions)
        assert np.array_equal(first.path, again.path)
        assert not np.array_equal(first.actions, other.actions)

    def test_when_one_sample_wins_the_path_and_costs_are_its_own(self, point_model):
        greedy, costs = replace(SAMPLING, temperature=1e-9), (TO_GOAL, EffortCost(0.01))
        plan = Mppi(point_model)(request_for(point_model, sampling=greedy, costs=costs))
        assert_allclose(plan.path, 0.03 * plan.actions.cumsum(axis=0), atol=1e-6)
        squares = ((plan.path - TO_GOAL.goal) ** 2).sum(axis=1)
        expected = {
            "goal": squares.sum() + 50 * squares[-1],
            "effort": 0.01 * (plan.actions**2).sum(),
        }
        assert plan.costs == pytest.approx(expected, rel=1e-5)

    def test_the_plan_leans_against_a_drift_that_the_residual_knows(self, point_model, posterior):
        stay, sampling = (GoalCost(np.zeros(2), 50.0),), replace(SAMPLING, rollouts=200)
        request = request_for(point_model, costs=stay, sampling=sampling)
        mppi = Mppi(point_model)
        assert abs(mppi(request).actions[:, 1].mean()) < 0.1
        assert mppi(replace(request, residual=posterior)).actions[:, 1].mean() < -0.3

    def test_the_path_is_averaged_across_the_seam(self, exact_model, cart, fitted_residual):
        model, state = exact_model(cart), np.array([0, 0, math.pi])
        fitted = fitted_residual(model, state[None], np.zeros((1, 2)), np.zeros((1, 3)))
        sampling = replace(SAMPLING, samples=1, rollouts=200, noise_variance=np.full(2, 1e-9))
        request = request_for(
            model, state=state, sampling=sampling, residual=fitted.residual.posterior
        )
        assert_allclose(np.abs(Mppi(model)(request).path[:, 2]), math.pi, atol=0.2)

    @pytest.mark.parametrize("architecture", ["invariant", "feedforward"])
    def test_a_shipped_model_plans_as_through_the_general_path(self, architecture):
        model = load_method("paper", "peg", overrides={"architecture": architecture}).model
        general = replace(model, dynamics=lambda states, actions: model.dynamics(states, actions))
        state = model.examples.states[1]
        fast, slow = (Mppi(each)(request_for(each, state=state)) for each in (model, general))
        assert_allclose(fast.actions, slow.actions, atol=2e-3)
        assert fast.costs == pytest.approx(slow.costs, rel=1e-3)


class TestUsersOwnParts:
    def test_a_torch_module_and_a_cost_steer_the_plan(self, exact_model):
        class Swapped(torch.nn.Module):
            def __init__(self):
                super().__init__()
                self.gain = torch.nn.Parameter(torch.tensor([[0, 0.03], [0.03, 0]]))

            def forward(self, states, actions):
                return actions @ self.gain

        system = plane(goal_cost=lambda x, goal: (x + goal).abs().sum(dim=-1))
        model = replace(exact_model(system), dynamics=Swapped())
        plan = Mppi(model)(request_for(model))
        assert plan.actions[:, 1].mean() < -0.3
        assert plan.path[-1, 0] < -0.045

    def test_dynamics_and_costs_may_return_numpy(self, exact_model):
        reference = exact_model(plane())
        system = plane(goal_cost=lambda x, goal: ((x - goal).numpy().astype(float) ** 2).sum(-1))
        model = replace(exact_model(system), dynamics=lambda x, u: 0.03 * u.numpy().astype(float))
        found, expected = (Mppi(each)(request_for(each)).actions for each in (model, reference))
        assert_allclose(found, expected, atol=1e-3)

    def test_an_infinite_cost_bars_a_region(self, exact_model):
        def fenced(x, goal):
            return (x - goal).square().sum(dim=-1).masked_fill(x[..., 0] > 0.02, math.inf)

        model = exact_model(plane(goal_cost=fenced))
        plan = Mppi(model)(request_for(model))
        assert 0.01 < 0.03 * plan.actions[:, 0].cumsum().max() <= 0.02
        assert math.isfinite(plan.costs["goal"])

    def test_dynamics_of_the_wrong_shape_are_refused_by_name(self, point_model, refusal):
        model = replace(point_model, dynamics=lambda states, actions: actions[:, :1])
        assert refusal(Mppi, model).startswith("dynamics must return a change of state for each")


class TestRefusals:
    def test_a_request_for_another_model(self, point_model, refusal):
        assert refusal(Mppi(point_model), request_for(point_model, model_id="abc")) == (
            f"the request is for model abc, but the planner has {point_model.identity}"
        )

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"state": np.zeros(3)}, "PlanRequest.state must have shape (2,), not (3,)"),
            ({"state": np.array([0, math.nan])}, "PlanRequest.state must be finite"),
            ({"actions": np.zeros((5, 1))}, "PlanRequest.actions must have shape (5, 2), not"),
            ({"actions": np.zeros(5)}, "PlanRequest.actions must have shape (5, 2), not (5,)"),
            ({"actions": np.zeros((0, 2))}, "samples x rollouts x horizon is 200 x 3 x 0;"),
            ({"costs": (GoalCost(np.zeros(3), 1.0),)}, "GoalCost.goal must have shape (2,)"),
            ({"costs": (EffortCost(math.inf),)}, "EffortCost.weight must be finite"),
            (
                {"costs": (TrapCost(np.zeros((3, 2)), np.zeros((2, 2)), 1.0),)},
                "TrapCost.actions must have shape (3, 2), not (2, 2)",
            ),
            (
                {"costs": (RecoveryCost(np.zeros((1, 2)), np.zeros((1, 2)), np.ones(3)),)},
                "RecoveryCost.weights must have shape (2,), not (3,)",
            ),
        ],
    )
    def test_a_misshapen_or_non_finite_request(self, point_model, refusal, changes, message):
        assert refusal(Mppi(point_model), request_for(point_model, **changes)).startswith(message)

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"samples": 10**12}, "the limit of the product is 20,000,000"),
            ({"samples": -1, "rollouts": -1}, "each must be positive"),
            ({"temperature": 0.0}, "temperature and noise_variance must be positive"),
            ({"temperature": math.nan}, "Sampling.temperature must be finite"),
            ({"noise_variance": np.array([1.0, 0])}, "noise_variance must be positive"),
            ({"noise_mean": np.zeros(1)}, "Sampling.noise_mean must have shape (2,), not (1,)"),
            ({"seed": -1}, "seed not negative"),
        ],
    )
    def test_oversized_or_impossible_sampling(self, point_model, refusal, changes, message):
        request = request_for(point_model, sampling=replace(SAMPLING, **changes))
        assert message in refusal(Mppi(point_model), request)

    def test_a_residual_whose_factors_disagree(self, point_model, posterior, refusal):
        damaged = replace(posterior, whitening=posterior.whitening[:, :5, :5])
        assert refusal(Mppi(point_model), request_for(point_model, residual=damaged)) == (
            "Posterior.whitening must have shape (2, 20, 20), not (2, 5, 5)"
        )

    def test_an_unknown_device(self, point_model, refusal):
        message = refusal(Mppi, point_model, "abacus")
        assert message.startswith("mppi.device: 'abacus' cannot be used: ")
