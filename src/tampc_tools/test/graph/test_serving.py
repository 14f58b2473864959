import math
import signal
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from tampc_common.nodes.base import LATCHED
from tampc_controller.methods.method import load_method
from tampc_controller.nodes.plan_conversions import request_to_msg
from tampc_controller.planning.costs import GoalCost
from tampc_controller.planning.request import PlanRequest, Sampling
from tampc_controller.problem.episode import Outcome
from tampc_controller.settings.method_files import flatten, load_settings
from tampc_msgs.action import Move, Plan
from tampc_msgs.msg import State, Status, Transition, TrapSet
from tampc_tools.running.in_process import run_in_process


@pytest.fixture(autouse=True)
def at_the_start(graph):
    assert graph.call(Trigger, "reset").success


def present_state(graph):
    states = graph.listen(State, "state")
    return np.array(graph.until(lambda: [each for each in states if each.values])[-1].values)


def set_parameter(graph, name, value):
    change = Parameter(name, value=value).to_parameter_msg()
    return graph.call(SetParameters, "mode_manager/set_parameters", parameters=[change]).results[0]


@contextmanager
def frozen(graph, name):
    graph.processes[name].process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        graph.processes[name].process.send_signal(signal.SIGCONT)


def test_one_seed_gives_the_same_episode_in_one_process_and_on_the_topics(graph):
    trial = replace(graph.trial, task=graph.trial.task.model_copy(update={"max_steps": 60}))
    steps = []
    expected = run_in_process(trial, steps.append)
    assert expected.traps, "the episode must get as far as the residual and a recovery"
    statuses, transitions = graph.listen(Status, "status"), graph.listen(Transition, "transitions")

    handle = graph.send_goal(max_steps=60)
    episode = graph.episode(handle)

    np.testing.assert_array_equal(episode.actions, expected.actions)
    np.testing.assert_array_equal(episode.states, expected.states)
    assert (episode.modes, episode.outcome) == (expected.modes, expected.outcome)
    graph.until(lambda: len(statuses) == len(transitions) == len(handle.feedback) == len(steps))
    for step, status, transition, feedback in zip(
        steps, statuses, transitions, handle.feedback, strict=True
    ):
        assert status.step == transition.step == feedback.step - 1 == step.index
        assert (status.mode, status.reason) == (step.decision.mode, step.decision.reason)
        assert {cost.name: cost.value for cost in status.costs} == step.decision.plan.costs
        assert (transition.world, transition.episode) == ("peg", bytes(handle.goal_id.uuid).hex())
        assert list(transition.next_state) == list(step.next_state)
    late = graph.listen(TrapSet, "traps", LATCHED)
    traps = graph.until(lambda: late)[0].traps
    assert [list(trap.state) for trap in traps] == [list(trap.state) for trap in expected.traps]


def test_a_goal_that_is_reached_succeeds(graph):
    x, y = graph.trial.task.start
    handle = graph.send_goal(position=[x, y - 0.1])
    episode = graph.episode(handle)
    assert handle.response.result().status == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(episode.states[-1][:2], (x, y - 0.1)) <= 0.02


def test_a_cancel_leaves_the_plant_where_the_episode_ends(graph):
    handle = graph.send_endless_goal()
    assert graph.wait(handle.cancel_goal_async()).goals_canceling
    episode = graph.episode(handle)
    assert handle.response.result().status == GoalStatus.STATUS_CANCELED
    assert episode.outcome is Outcome.CANCELED
    np.testing.assert_array_equal(present_state(graph), episode.states[-1])


def test_a_cancel_in_mid_plan_does_not_wait_for_the_plan(graph):
    assert set_parameter(graph, "mppi.samples", 100_000).successful
    assert set_parameter(graph, "mppi.horizon", 20).successful
    try:
        plans = graph.listen(Plan.Impl.GoalStatusMessage, "plan/_action/status")
        handle = graph.send_goal()
        graph.until(
            lambda: plans and plans[-1].status_list[-1].status == GoalStatus.STATUS_EXECUTING
        )
        with frozen(graph, "mppi_server"):
            handle.cancel_goal_async()
            assert graph.episode(handle).outcome is Outcome.CANCELED
    finally:
        set_parameter(graph, "mppi.samples", 500)
        set_parameter(graph, "mppi.horizon", 10)
    assert len(graph.episode(graph.send_goal(max_steps=2)).actions) == 2


def test_goal_follows_goal_with_resets_during_and_between(graph):
    for _ in range(3):
        handle = graph.send_endless_goal()
        assert graph.call(Trigger, "reset").success
        handle.cancel_goal_async()
        assert graph.episode(handle).outcome is Outcome.CANCELED
        assert graph.call(Trigger, "reset").success
    episode = graph.episode(graph.send_goal(max_steps=2))
    assert episode.outcome is Outcome.OUT_OF_STEPS
    np.testing.assert_allclose(episode.states[0][:2], graph.trial.task.start, atol=1e-3)


def test_a_second_goal_is_turned_away_and_the_first_goes_on(graph):
    first = graph.send_endless_goal()
    assert "pursuing another goal" in graph.episode(graph.send_goal()).reason
    first.cancel_goal_async()
    assert graph.episode(first).outcome is Outcome.CANCELED


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("position", [0.0, math.nan], "position must be finite"),
        ("position", [0.0, 0.0, 0.0], "must have shape (2,)"),
        ("tolerance", -1.0, "tolerance must be positive"),
    ],
)
def test_a_bad_goal_is_aborted_with_its_cause(graph, field, value, cause):
    handle = graph.send_goal(**{field: value})
    episode = graph.episode(handle)
    assert handle.response.result().status == GoalStatus.STATUS_ABORTED
    assert cause in episode.reason
    assert not episode.actions


@pytest.mark.parametrize("name", ["sim", "sensing", "mppi_server"])
def test_a_silent_node_is_named_and_serves_again_when_it_wakes(graph, name):
    handle = graph.send_endless_goal()
    with frozen(graph, name):
        episode = graph.episode(handle)
    assert episode.outcome is Outcome.FAULT
    assert episode.reason.startswith(f"{name} has ")
    assert episode.actions
    assert len(graph.episode(graph.send_goal(max_steps=2)).actions) == 2


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (Move.Goal(action=[math.nan, 0.0]), "action must be finite"),
        (Move.Goal(action=[5.0, 0.0]), "action must lie between"),
        (Move.Goal(action=[1.0, 0.0], expires=Time(sec=1)), "expired"),
    ],
)
def test_the_plant_stays_still_on_a_bad_move(graph, goal, cause):
    before = present_state(graph)
    assert cause in graph.wait(graph.send(Move, "move", goal).response).result.error
    np.testing.assert_array_equal(present_state(graph), before)


def test_the_planner_refuses_bad_requests_and_goes_on_serving(graph):
    method = load_method("paper", "peg")
    sampling = Sampling(100, 1, 0.01, np.zeros(2), np.ones(2), 0)
    state, costs = np.zeros(method.system.state_size), (GoalCost(np.ones(2), 1.0),)
    good = PlanRequest(method.model.identity, state, np.zeros((5, 2)), sampling, costs)

    def ask(goal):
        return graph.wait(graph.send(Plan, "plan", goal).response).result

    oversized = replace(good, sampling=replace(sampling, samples=10**9))
    assert "limit" in ask(request_to_msg(oversized)).error
    assert "for model other" in ask(request_to_msg(replace(good, model_id="other"))).error
    assert "sampling" in ask(Plan.Goal()).error
    assert ask(request_to_msg(good)).actions.rows == 5


def test_every_setting_is_a_described_parameter(graph):
    names = list(flatten(load_settings("paper", "peg")))
    reply = graph.call(DescribeParameters, "mode_manager/describe_parameters", names=names)
    descriptors = dict(zip(names, reply.descriptors, strict=True))
    assert all(each.description for each in descriptors.values())
    assert descriptors["mppi.horizon"].integer_range[0].from_value == 1


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("mppi.horizon", 0, "mppi.horizon"),
        ("mppi.temperature", 0.0, "greater than 0"),
        ("mppi.temperature", math.nan, "mppi.temperature"),
        ("mppi.noise_variance", [1.0, 1.0, 1.0], "noise_variance"),
        ("recovery.policy", "guess", "'bandit', 'random' or 'shake'"),
        ("world", "block", "read-only"),
    ],
)
def test_a_bad_parameter_is_refused_when_it_is_set(graph, name, value, cause):
    result = set_parameter(graph, name, value)
    assert not result.successful
    assert cause in result.reason


def test_every_node_reports_on_diagnostics(graph):
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    expected = {f"{graph.namespace}/{name}" for name in graph.processes}
    assert graph.until(lambda: expected <= {s.name for each in reports for s in each.status})


def test_only_the_simulator_and_the_client_are_told_the_task(graph):
    told = {name for name, values in graph.parameters.items() if "peg-t" in values.values()}
    assert told == {"sim", "goal_sender"}
