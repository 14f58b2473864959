"""What both plants promise, and what only the bridge's node can get wrong."""

import json
import math
import signal
import subprocess
import time

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rcl_interfaces.srv import ListParameters
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from tampc_common.nodes.conversions import nanoseconds
from tampc_controller.problem.episode import Outcome
from tampc_msgs.action import Insert, Move, Retract
from tampc_tools.bags.reader import read_bag
from tampc_tools.running.graph_layout import node_parameters
from tampc_tools.running.trial import Trial

# On a busy test machine state may be late; that must freeze the arm, but not fail these tests.
PATIENT = {"limits.state_timeout": 2.0}


def start_arm(graph, **bridge):
    graph.start("iiwa_bridge", **PATIENT | bridge)
    graph.start("iiwa_emulator")  # second, so that the bridge must find a late publisher
    graph.until(lambda: graph.call(Trigger, "enable").success)


def move(graph, action, **fields):
    return graph.wait(graph.send(Move, "move", Move.Goal(action=action, **fields)).response)


def reading_after(graph, streams, stamp):
    def pair():
        fresh = [{nanoseconds(m.header.stamp): m for m in stream} for stream in streams]
        both = [t for t in fresh[0] if t in fresh[1] and t >= nanoseconds(stamp)]
        return both and [each[min(both)] for each in fresh]

    pose, wrench = graph.until(pair)
    assert pose.header.frame_id == wrench.header.frame_id != ""
    return pose.pose.position, wrench.wrench.force


def assert_still(graph):
    """See from the driver's own topic that the joints have come to rest."""
    states = graph.listen(JointState, "joint_states")
    graph.until(lambda: len(states) > 400)
    assert np.ptp([state.position for state in states[-100:]], axis=0).max() < 2e-3


@pytest.mark.parametrize(
    ("task", "plant", "towards"), [("peg-t", "sim", -1.0), ("arm-t", "emulated", 1.0)]
)
def test_the_contract_of_a_plant(new_graph, task, plant, towards):
    with new_graph(task, "tampc", plant) as graph:
        graph.start("sim") if plant == "sim" else start_arm(graph)
        streams = graph.listen(PoseStamped, "pose"), graph.listen(WrenchStamped, "wrench")
        for topic in ("pose", "wrench"):
            (publisher,) = graph.node.get_publishers_info_by_topic(f"{graph.namespace}/{topic}")
            assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        start, _ = reading_after(graph, streams, Time())

        for bad in ([0.0], [math.nan, 0.0], [1.5, 0.0]):
            answer = move(graph, bad)
            assert (answer.status, "action" in answer.result.error) == (
                GoalStatus.STATUS_ABORTED,
                True,
            )
        assert "expired" in move(graph, [1.0, 0.0], expires=Time(sec=1)).result.error
        answer = move(graph, [towards, 0.0])
        assert answer.status == GoalStatus.STATUS_SUCCEEDED, answer.result.error
        first, _ = reading_after(graph, streams, answer.result.stamp)
        assert 0.005 < towards * (first.x - start.x) < 0.031
        assert abs(first.y - start.y) < 0.003

        stamps = [move(graph, [towards, 0.0]).result.stamp for _ in range(5)]
        (before, _), (after, force) = (reading_after(graph, streams, each) for each in stamps[-2:])
        assert abs(after.x - before.x) < 0.001  # at the wall
        assert towards * force.x < -3


def test_a_second_publisher_is_a_fault_until_it_has_gone_and_reset_is_called(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        start_arm(graph)
        rival = graph.node.create_publisher(JointTrajectory, "proxy", 1)
        graph.until(lambda: "another node publishes" in move(graph, [0.0, 0.0]).result.error)
        assert not graph.call(Trigger, "reset").success
        graph.node.destroy_publisher(rival)
        assert "call reset" in move(graph, [0.0, 1.0]).result.error
        graph.until(lambda: graph.call(Trigger, "reset").success)
        assert move(graph, [0.0, 1.0]).status == GoalStatus.STATUS_SUCCEEDED


def test_a_pause_in_the_state_freezes_the_reference_and_a_long_one_is_a_fault(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        start_arm(graph, **{"limits.speed": 0.005})
        commands, driver = graph.listen(JointTrajectory, "proxy"), graph.processes["iiwa_emulator"]
        handle = graph.send(Move, "move", Move.Goal(action=[0.0, 1.0]))
        graph.until(lambda: len(commands) > 30)
        driver.process.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        driver.process.send_signal(signal.SIGCONT)
        count = len(commands)
        graph.until(lambda: len(commands) > count + 30)
        references = np.array([each.points[0].positions for each in commands])
        assert np.abs(np.diff(references, axis=0)).max() < 0.8 * 0.021  # a cycle, not the pause
        assert not any(each.points[0].velocities for each in commands)
        assert not handle.response.done()
        driver.process.send_signal(signal.SIGSTOP)
        assert "have not arrived" in graph.wait(handle.response).result.error
        driver.process.send_signal(signal.SIGCONT)
        assert_still(graph)


def bridge_figures(reports, graph):
    name = f"{graph.namespace}/iiwa_bridge"
    ours = [each for report in reports for each in report.status if each.name == name]
    return {value.key: float(value.value) for value in ours[-1].values} if ours else {}


def test_the_bridge_reports_the_age_of_the_drivers_state(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        start_arm(graph)
        reports = graph.listen(DiagnosticArray, "/diagnostics")
        graph.until(lambda: bridge_figures(reports, graph).get("states", 0) > 400)
        assert 0 < bridge_figures(reports, graph)["state_age_p99_ms"] < 2000


@pytest.mark.timed
def test_the_state_stays_fresh_for_a_minute_while_the_planner_runs(new_graph):
    with new_graph("arm-t", "paper", "emulated") as graph:
        for name in ("sensing", "mode_manager", "mppi_server"):
            graph.start(name)
        for name in ("mode_manager", "mppi_server"):  # their start-up is not what is timed
            graph.call(ListParameters, f"{name}/list_parameters")
        start_arm(graph, **{"limits.state_timeout": 0.25})
        reports = graph.listen(DiagnosticArray, "/diagnostics")
        handle = graph.send_endless_goal()
        for _ in range(60):
            graph.until(lambda end=time.monotonic() + 1: time.monotonic() > end)  # noqa: B008
        figures = bridge_figures(reports, graph)
        print(figures, len(handle.feedback), "steps")
        assert not handle.response.done()
        assert figures["states"] > 0.9 * 200 * 60
        assert figures["state_age_p99_ms"] < 25


@pytest.mark.parametrize("how", ["cancel", "Ctrl-C", "kill"])
def test_the_arm_holds_when_a_move_is_cut_short(new_graph, how):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        start_arm(graph, **{"limits.speed": 0.005})
        commands = graph.listen(JointTrajectory, "proxy")
        handle = graph.send(Move, "move", Move.Goal(action=[0.0, 1.0]))
        graph.until(lambda: len(commands) > 50)
        bridge = graph.processes["iiwa_bridge"].process
        if how == "cancel":
            handle.cancel_goal_async()
            assert graph.wait(handle.response).status == GoalStatus.STATUS_CANCELED
        elif how == "Ctrl-C":
            bridge.send_signal(signal.SIGINT)
            assert "shut down" in graph.wait(handle.response).result.error
            assert bridge.wait(60) == 0
        else:
            bridge.kill()
        assert_still(graph)


def test_the_arm_holds_when_mode_manager_dies_and_a_deaf_arm_is_no_trap(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        for name in ("sensing", "mode_manager", "mppi_server"):
            graph.start(name)
        graph.start("iiwa_bridge", **PATIENT)
        graph.start("iiwa_emulator", deaf=True)
        graph.until(lambda: graph.call(Trigger, "enable").success)
        episode = graph.episode(graph.send_goal())
        assert (episode.outcome, episode.traps) == (Outcome.FAULT, ())
        assert "ignoring commands" in episode.reason

        graph.processes["iiwa_emulator"].close()
        graph.start("iiwa_emulator")
        poses = graph.listen(PoseStamped, "pose")  # so the bridge too has found the new driver
        graph.until(lambda: len(poses) > 50 and graph.call(Trigger, "reset").success)
        graph.send_endless_goal()
        graph.processes["mode_manager"].process.kill()
        time.sleep(2)  # for the step in hand
        assert_still(graph)


def test_check_insert_and_retract_through_the_graph(new_graph, tmp_path):
    task = tmp_path / "task.yaml"
    task.write_text(
        "{name: t, world: arm, start: [0.6, 0], goal: [0.61, 0], hole_error: 0.003,"
        " clearance: 0.0005, flaws: {joint_friction: 1, tool_mass: 0.5}}"
    )
    with new_graph(task, "tampc", "emulated-fast") as graph:
        start_arm(graph)
        command = ["tampc", "check", "--namespace", graph.namespace, "--json", tmp_path / "found"]
        check = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert check.returncode == 1, check.stderr
        assert "BEYOND the tested 0.3 kg" in check.stdout
        found = json.loads((tmp_path / "found").read_text())
        assert (found["joint_friction"], found["tool_mass"]) == pytest.approx((1, 0.5), rel=0.25)
        streams = graph.listen(PoseStamped, "pose"), graph.listen(WrenchStamped, "wrench")
        for action, name, goal, heights in (
            (Insert, "insert", Insert.Goal(position=[0.61, 0.0]), (0.13, 0.141)),
            (Retract, "retract", Retract.Goal(), (0.151, 0.16)),
        ):
            result = graph.wait(graph.send(action, name, goal).response).result
            assert not result.error
            assert heights[0] < reading_after(graph, streams, result.stamp)[0].z < heights[1]


def test_ten_insertions_in_a_row_need_no_restart(new_graph, tmp_path):
    with new_graph("arm-t", "tampc", "emulated-fast") as graph:
        graph.start("mode_manager", memory=str(tmp_path / "memory"))
        for name in ("sensing", "mppi_server"):
            graph.start(name)
        start_arm(graph)
        poses, start = graph.listen(PoseStamped, "pose"), list(graph.trial.task.start)
        for seed in range(10):
            for fields, heights in (
                ({}, (0.13, 0.141)),
                ({"position": start, "insert": False}, (0.151, 0.16)),
            ):
                handle = graph.send_goal(seed=seed, **fields)
                while not handle.response.done():  # mode_manager has its own limits on each wait
                    poses.clear()
                    graph.until(lambda: poses)
                episode = graph.episode(handle)
                assert episode.outcome is Outcome.REACHED, f"round {seed}: {episode.reason}"
                poses.clear()
                graph.until(lambda: poses)
                assert heights[0] < poses[-1].pose.position.z < heights[1]


def test_a_driver_of_another_stiffness_is_not_enabled(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        graph.start("iiwa_emulator")
        graph.start("iiwa_bridge", **{"arm.joint_stiffness": [80.0] * 7})
        graph.until(lambda: "has [50.0," in graph.call(Trigger, "enable").message)
        assert "not enabled" in move(graph, [0.0, 1.0]).result.error


def test_the_pose_back_end_sends_the_setpoint(new_graph):
    with new_graph("arm-t", "tampc", "emulated") as graph:
        start_arm(graph, backend="pose", pose_topic="target_pose")
        targets = graph.listen(PoseStamped, "target_pose")
        assert "ignoring commands" in move(graph, [0.0, 1.0]).result.error  # nothing listens here
        ys = [each.pose.position.y for each in targets]
        assert (ys[0], max(ys)) == pytest.approx((0.03, 0.056), abs=2e-3)  # it aims past the end
        assert abs(targets[0].pose.orientation.w) < 1e-3  # the tool points down


def test_collect_moves_the_arm_of_a_running_graph(new_graph, tmp_path):
    with new_graph("arm-t", "tampc", "emulated-fast") as graph:
        graph.start("sensing")
        start_arm(graph)
        command = [
            "tampc",
            "collect",
            "arm",
            "--episodes",
            "1",
            "--steps",
            "3",
            "--out",
            tmp_path / "d",
        ]
        subprocess.run([*command, "--namespace", graph.namespace], check=True, timeout=300)
    assert len(read_bag(tmp_path / "d").messages["transitions"]) == 3


def test_an_emulated_run_never_uses_the_real_drivers_topics(tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "/**/iiwa_bridge: {ros__parameters: {proxy_topic: /proxy}}"
    )
    parameters = node_parameters(
        Trial.load("arm-t", "tampc", 0), "emulated", tmp_path / "robot.yaml"
    )
    assert parameters["iiwa_bridge"]["proxy_topic"] == "proxy"
