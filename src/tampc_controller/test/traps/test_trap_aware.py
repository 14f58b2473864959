"""Algorithm 1, on scripted steps of a point whose model predicts 0.03 u."""

import math

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_common.errors import FaultError
from tampc_common.goal import Goal
from tampc_controller.methods.method import Method
from tampc_controller.problem.decision import Mode, Plan
from tampc_controller.problem.episode import Outcome, run_episode
from tampc_controller.problem.system import System
from tampc_controller.settings.method_files import load_settings

NOMINAL, NON_NOMINAL, RECOVERY = Mode.NOMINAL, Mode.NON_NOMINAL, Mode.RECOVERY
GOAL = Goal(np.array([1.0, 0.0]), 0.02, 500)
FREE = 0.03


class Script:
    """Stands in for the planner and the plant, so that a test dictates actions and outcomes."""

    def __init__(self, model, overrides):
        settings = load_settings("paper", "point", {"residual.iterations": 0} | overrides)
        method = Method(model.system, settings, model)
        self.controller = method.controller(GOAL, np.random.default_rng(0), self.plan)
        self.state, self.action = np.zeros(model.system.state_size), (1.0, 0.0)
        self.decision = self.controller.step(self.state)

    def plan(self, request):
        self.request, horizon = request, len(request.actions)
        return Plan(np.tile(self.action, (horizon, 1)), np.tile(request.state, (horizon, 1)), {})

    def move(self, *lengths, then=(1.0, 0.0)):
        """Move along x by each length, choosing the action `then` after each; return the modes."""
        self.action, modes = then, []
        for length in lengths:
            self.state = self.state + np.array([length, 0.0])
            self.decision = self.controller.step(self.state)
            modes.append(self.decision.mode)
        return modes

    def hit_wall(self):
        """Run freely to x = 0.18, and be stopped there."""
        assert self.move(*[FREE] * 6, 0) == [NOMINAL] * 6 + [NON_NOMINAL]
        return self

    def get_trapped(self):
        assert self.hit_wall().move(*[0] * 6) == [NON_NOMINAL] * 5 + [RECOVERY]
        return self

    @property
    def costs(self):
        return {term.kind: term for term in self.request.costs}


@pytest.fixture
def script(point_model):
    return lambda overrides=None: Script(point_model, overrides or {})


def balanced_weight(nominal_xs, trap_xs):
    return np.median([(1 - x) ** 2 / sum((x - t) ** -2 for t in trap_xs) for x in nominal_xs])


class TestNonNominalDynamics:
    def test_free_space_is_planned_with_the_nominal_model_and_the_goal(self, script):
        run = script()
        assert run.move(*[FREE] * 10) == [NOMINAL] * 10
        assert run.request.residual is None
        assert list(run.costs) == ["goal", "effort"]
        assert (run.costs["goal"].goal.tolist(), run.costs["goal"].terminal_weight) == ([1, 0], 50)
        assert run.costs["effort"].weight == 0.01

    def test_one_error_above_the_threshold_enters(self, script):
        run = script()
        assert run.move(FREE, FREE - 0.0079, FREE - 0.0081) == [NOMINAL, NOMINAL, NON_NOMINAL]
        assert run.decision.prediction_error == pytest.approx(8.1, abs=1e-4)
        assert run.decision.reason == "the prediction error was 8.1, above the threshold of 8.0"

    def test_the_threshold_can_be_scaled(self, script):
        run = script({"nominal.threshold_scale": 2})
        assert run.move(FREE, FREE - 0.015, FREE - 0.017) == [NOMINAL, NOMINAL, NON_NOMINAL]
        assert run.decision.threshold == 16

    def test_the_first_step_is_exempt(self, script):
        assert script().move(0, 0) == [NOMINAL, NON_NOMINAL]

    def test_an_idle_step_is_exempt(self, script):
        run = script()
        run.move(FREE, FREE)
        run.move(FREE, then=(0.0, 0.0))
        assert run.move(0.1, 0.1) == [NOMINAL, NON_NOMINAL]

    def test_three_nominal_steps_in_a_row_leave(self, script):
        modes = script().hit_wall().move(FREE, FREE, 2 * FREE, FREE, FREE, FREE)
        assert modes == [NON_NOMINAL] * 5 + [NOMINAL]

    def test_an_idle_step_neither_counts_towards_leaving_nor_against(self, script):
        run = script().hit_wall()
        run.move(FREE, then=(0.0, 0.0))
        assert run.move(0, FREE, FREE) == [NON_NOMINAL, NON_NOMINAL, NOMINAL]

    def test_crossing_the_seam_of_an_angle_is_no_surprise(self, exact_model, cart):
        run = Script(exact_model(cart), {})
        run.action = (0.0, 1.0)
        yaws = (2.7, 3.0, 3.3 - math.tau, 3.6 - math.tau)
        decisions = [run.controller.step([0, 0, yaw]) for yaw in yaws]
        assert [each.mode for each in decisions] == [NOMINAL] * 4
        assert decisions[2].prediction_error < 0.1


class TestResidual:
    def test_it_grows_from_the_surprise_and_is_dropped_on_leaving(self, script):
        run = script().hit_wall()
        assert len(run.request.residual.points) == 1
        run.move(0, 0)
        mean, _ = run.request.residual.predict(torch.tensor([[0.18, 0, 1, 0]]))
        assert len(run.request.residual.points) == 3
        assert -0.03 < mean[0, 0] < -0.015
        run.move(FREE, FREE, FREE)
        assert run.request.residual is None
        run.move(0)
        assert len(run.request.residual.points) == 1

    def test_never_keeps_the_modes_without_it(self, script):
        assert script({"residual.active": "never"}).get_trapped().request.residual is None

    def test_always_starts_from_training_data_and_outlasts_the_modes(self, script):
        run = script({"residual.active": "always", "residual.window": 20})
        assert len(run.request.residual.points) == 20
        assert run.hit_wall().move(FREE, FREE, FREE)[-1] is NOMINAL
        assert len(run.request.residual.points) == 20


class TestTraps:
    @pytest.mark.parametrize(("share", "trapped"), [(0.59, True), (0.61, False)])
    def test_a_trap_is_a_speed_below_a_share_of_the_nominal(self, script, share, trapped):
        modes = script().hit_wall().move(*[share * FREE] * 7)
        assert modes == [NON_NOMINAL] * 5 + [RECOVERY if trapped else NON_NOMINAL] * 2

    def test_the_nominal_speed_is_the_highest_that_was_seen(self, script):
        run = script()
        run.move(FREE + 0.006, *[FREE] * 8, 0)
        assert run.move(*[0.021] * 6)[-1] is RECOVERY

    def test_going_to_and_fro_is_a_trap(self, script):
        assert script().hit_wall().move(*[0.05, -0.05] * 3)[-1] is RECOVERY

    def test_earlier_progress_does_not_hide_a_trap(self, script):
        modes = script().hit_wall().move(*[0.12] * 10, *[0] * 6)
        assert modes == [NON_NOMINAL] * 15 + [RECOVERY]

    def test_a_system_that_starts_against_a_wall_finds_the_trap(self, script):
        assert script().move(*[0] * 8) == [NOMINAL] + [NON_NOMINAL] * 6 + [RECOVERY]

    def test_an_idle_step_neither_springs_a_trap_nor_is_stored(self, script):
        run = script().hit_wall()
        run.move(*[0.001] * 4)
        run.move(0.001, then=(0.0, 0.0))
        assert run.move(0, 0.001) == [NON_NOMINAL, RECOVERY]
        assert run.decision.traps[0].action.tolist() == [1, 0]

    def test_the_step_with_least_movement_for_what_was_expected_is_stored(self, script):
        run = script().hit_wall()
        run.move(0.01, then=(0.1, 0.0))
        run.move(0.001, then=(0.8, 0.6))  # the shortest, but a third of what was expected
        run.move(0.002, 0.01, 0.01, 0.01)
        (trap,) = run.decision.traps
        assert_allclose(trap.state, [0.191, 0])
        assert trap.action.tolist() == [0.8, 0.6]

    def test_no_step_is_stored_if_none_fell_short(self, script):
        run = script().hit_wall()
        run.move(*[0.05, -0.05] * 3)
        assert (run.decision.mode, run.decision.traps) == (RECOVERY, ())
        assert run.move(FREE, FREE, FREE)[-1] is NOMINAL
        assert "trap" not in run.costs

    def test_disabled_traps_are_not_detected(self, script):
        run = script({"traps.enabled": False}).hit_wall()
        assert run.move(*[0] * 15) == [NON_NOMINAL] * 15
        assert run.decision.traps == ()

    def test_the_oldest_trap_gives_way_at_capacity(self, script):
        run = script({"traps.capacity": 2}).get_trapped()
        for _ in range(2):
            run.move(*[FREE] * 4, *[0] * 7)
        assert_allclose([trap.state[0] for trap in run.decision.traps], [0.30, 0.42])

    def test_the_weight_anneals_in_nominal_mode_only(self, script):
        run = script().hit_wall()
        assert run.decision.trap_weight == pytest.approx(0.9**6)
        run.move(0, FREE, FREE, FREE)
        assert run.decision.trap_weight == pytest.approx(0.9**6)
        run.move(FREE, FREE)
        assert run.decision.trap_weight == pytest.approx(0.9**8)

    def test_the_weight_never_anneals_to_zero(self, script):
        run = script({"traps.annealing": 1e-100})
        run.move(*[FREE] * 5)
        assert run.decision.trap_weight == 2e-15

    @pytest.mark.parametrize(("rule", "divisor"), [("balanced", 1), ("alternating", 0.9**6)])
    def test_after_recovery_the_trap_cost_matches_the_goal_cost(self, script, rule, divisor):
        run = script({"traps.normalisation": rule}).hit_wall()
        run.move(0.01, *[0] * 5, FREE, FREE, FREE)
        weight = balanced_weight(FREE * np.arange(1, 7), [0.19]) / divisor
        assert run.decision.trap_weight == pytest.approx(weight)
        assert list(run.costs) == ["goal", "effort", "trap"]
        assert run.costs["trap"].weight == pytest.approx(weight)
        assert_allclose(run.costs["trap"].states, [[0.19, 0]])
        assert_allclose(run.costs["trap"].actions, [[1, 0]])


class TestRecovery:
    def test_it_heads_for_the_last_nominal_and_the_fastest_states(self, script):
        run = script({"recovery.weight": 7}).hit_wall()
        run.move(0.004, 0.001, 0.006, 0.002, 0.005, 0.003)
        (cost,) = run.request.costs
        assert_allclose(cost.nominal[:, 0], [0.06, 0.09, 0.12, 0.15, 0.18])
        assert_allclose(sorted(cost.fastest[:, 0]), [0.18, 0.185, 0.193, 0.198])
        assert cost.weights.sum() == pytest.approx(7)
        assert_allclose(run.decision.recovery_targets, [*cost.nominal, *cost.fastest])
        assert len(run.request.actions) == 5

    def test_it_ends_when_dynamics_are_nominal(self, script):
        run = script().get_trapped()
        assert run.move(FREE, FREE, FREE) == [RECOVERY, RECOVERY, NOMINAL]
        assert run.decision.recovery_targets == ()
        assert len(run.request.actions) == 10

    def test_it_ends_at_rest_away_from_the_trap(self, script):
        run = script().get_trapped()
        assert run.move(-0.02, -0.02, *[0] * 5) == [RECOVERY] * 6 + [NON_NOMINAL]
        assert run.decision.reason == "recovery has come to rest away from the trap"

    @pytest.mark.parametrize(
        "lengths", [[-0.029] + [0] * 20, [-0.01] * 21], ids=["at rest nearby", "still moving"]
    )
    def test_otherwise_it_ends_when_its_steps_are_used_up(self, script, lengths):
        run = script().get_trapped()
        assert run.move(*lengths) == [RECOVERY] * 20 + [NON_NOMINAL]
        assert run.decision.reason.startswith("recovery has used up its 20 steps")

    def test_the_next_trap_is_judged_only_on_steps_since_recovery(self, script):
        run = script().get_trapped()
        run.move(-0.02, -0.02, *[0] * 5)
        assert run.move(*[0] * 6) == [NON_NOMINAL] * 5 + [RECOVERY]
        assert_allclose([trap.state[0] for trap in run.decision.traps], [0.18, 0.14])

    def test_random_recovery_plans_nothing_and_waits_for_nominal_dynamics(self, script):
        run, actions = script({"recovery.policy": "random"}).get_trapped(), []
        for _ in range(40):
            assert (run.decision.mode, run.decision.plan) == (RECOVERY, None)
            actions.append(run.decision.action)
            run.move(-0.05)
        assert 0.9 < np.abs(actions).max() <= 1
        assert_allclose(np.std(actions, axis=0), 3**-0.5, atol=0.12)
        for _ in range(3):
            run.state = run.state + FREE * run.decision.action
            run.move(0)
        assert (run.decision.mode, len(run.decision.traps)) == (NOMINAL, 1)


class TestInput:
    @pytest.mark.parametrize(
        "state",
        [[0.5, 0], (0.5, 0), np.array([0.5, 0]), torch.tensor([0.5, 0], requires_grad=True)],
        ids=["list", "tuple", "float64 array", "float32 tensor"],
    )
    def test_a_state_may_be_any_sequence_of_numbers(self, script, state):
        run = script()
        assert run.controller.step(state).action.tolist() == [1, 0]
        assert (run.request.state.tolist(), run.request.state.dtype) == ([0.5, 0], np.float64)

    @pytest.mark.parametrize(
        ("state", "message"),
        [
            ([0.0], "state must have shape (2,), not (1,)"),
            ([0, math.nan], "state must be finite, but has nan at [1]"),
            (["here", 0], "state must hold numbers only"),
        ],
    )
    def test_a_bad_state_is_refused_by_name(self, script, refusal, state, message):
        assert refusal(script().controller.step, state).startswith(message)

    def test_a_planners_action_is_held_to_the_bounds(self, script):
        run = script()
        run.move(FREE, then=(5.0, -5.0))
        assert run.decision.action.tolist() == [1, -1]

    @pytest.mark.parametrize("answer", [(math.nan, 0.0), (1.0, 0.0, 0.0)])
    def test_a_planners_nonsense_is_a_fault(self, script, answer):
        with pytest.raises(FaultError, match="the planner's answer must"):
            script().move(FREE, then=answer)


def behind_a_wall(model, method, seed, max_steps):
    """Run a point at a goal behind a wall, |x| < 0.06 at y = 0.1, that stops it dead."""
    state = start = np.zeros(2)

    def move(action):
        nonlocal state
        target = state + FREE * action
        if not (abs(target[0]) < 0.06 and 0.1 < target[1] < 0.135):
            state = target
        return state

    overrides = {"mppi.samples": 100, "mppi.rollouts": 2, "residual.iterations": 3}
    goal = Goal(np.array([0.0, 0.25]), 0.02, max_steps)
    method = Method(model.system, load_settings(method, "point", overrides), model)
    return run_episode(method.controller(goal, np.random.default_rng(seed)), move, start, goal)


class TestWholeEpisodes:
    @pytest.mark.parametrize("seed", [0, 1])
    def test_a_point_gets_round_a_wall_that_it_cannot_see(self, point_model, seed):
        episode = behind_a_wall(point_model, "paper", seed, 300)
        assert episode.outcome is Outcome.REACHED
        assert set(episode.modes) == set(Mode)
        assert episode.traps

    def test_without_adapting_it_stays_at_the_wall(self, point_model):
        episode = behind_a_wall(point_model, "non-adaptive", 0, 150)
        assert episode.outcome is Outcome.OUT_OF_STEPS
        assert 0.07 < episode.states[-1][1] <= 0.1

    def test_the_seed_alone_decides_the_actions(self, point_model):
        first, again, other = (behind_a_wall(point_model, "paper", seed, 20) for seed in (0, 0, 1))
        assert RECOVERY in first.modes
        assert np.array_equal(first.actions, again.actions)
        assert not np.array_equal(first.actions, other.actions)

    @pytest.mark.parametrize("policy", ["bandit", "random"])
    def test_a_small_step_limit_holds_in_every_mode(self, exact_model, policy):
        system = System(["x", "y"], [-1e-3] * 2, [1e-3] * 2, resolution=[1e-5] * 2)
        model = exact_model(system, lambda states, actions: actions)
        overrides = {"recovery.policy": policy, "mppi.samples": 50, "residual.iterations": 1}
        overrides["mppi.noise_variance"] = [1.0, 1.0]
        goal = Goal(np.array([0.3, 0.0]), 0.02, 20)
        method = Method(system, load_settings("paper", "custom", overrides), model)
        controller = method.controller(goal, np.random.default_rng(0))
        episode = run_episode(controller, lambda action: np.zeros(2), np.zeros(2), goal)
        assert set(episode.modes) == set(Mode)
        assert 1e-4 < np.abs(episode.actions).max() <= 1e-3
