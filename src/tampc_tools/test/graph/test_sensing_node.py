import subprocess
import sys

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.duration import Duration
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from tampc_common.nodes.conversions import reading_to_msgs
from tampc_common.readings import Reading, state_from
from tampc_controller.problem.system import load_system
from tampc_msgs.msg import State


def test_sensing_passes_good_readings_and_says_why_it_refuses_others(empty_graph):
    graph = empty_graph
    graph.start("sensing", max_age=2.0)
    poses = graph.node.create_publisher(PoseStamped, "pose", 10)
    wrenches = graph.node.create_publisher(WrenchStamped, "wrench", 10)
    states = graph.listen(State, "state")
    assert graph.until(lambda: states)[0].refusal == "no pose or wrench is arriving"
    reports = graph.listen(DiagnosticArray, "/diagnostics")

    def health():
        ours = f"{graph.node.get_namespace()}/sensing"
        return [each.level for report in reports for each in report.status if each.name == ours]

    assert graph.until(health)[-1] == DiagnosticStatus.WARN  # the plant may be starting

    def reading(force_x):
        return Reading(np.array([1.0, 2, 3]), np.array([0.0, 0, 0, 1]), np.array([force_x, 5, 6]))

    def sense(force_x, seconds_ahead=0):
        stamp = (graph.node.get_clock().now() + Duration(seconds=seconds_ahead)).to_msg()
        pose, wrench = reading_to_msgs(reading(force_x), Header(stamp=stamp))
        wrenches.publish(wrench)
        poses.publish(pose)
        return graph.until(lambda: [each for each in states if each.header.stamp == stamp])[0]

    assert list(sense(4.0).values) == list(state_from(reading(4.0), load_system("peg").state))
    assert "force is not finite" in sense(np.nan).refusal
    assert sense(7.0).values[3] == 7
    assert "old, and max_age is 2 s" in sense(4.0, -60).refusal

    def publish_pose():
        poses.publish(PoseStamped(header=Header(stamp=graph.node.get_clock().now().to_msg())))

    graph.node.create_timer(0.1, publish_pose)
    assert graph.until(lambda: states[-1].refusal == "no wrench is arriving")
    assert graph.until(lambda: health()[-1] == DiagnosticStatus.ERROR)
    assert graph.call(Trigger, "sensing/tare").message == "no wrench is arriving"


def test_sensing_the_simulator_and_the_client_need_no_torch():
    modules = "tampc_controller.nodes.sensing, tampc_sim.nodes.sim, tampc_tools.nodes.goal_sender"
    code = f"import sys, {modules}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
