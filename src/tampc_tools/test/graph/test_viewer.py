"""What RViz would be sent, and what its file asks for."""

import time
from collections import Counter

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import (
    DurabilityPolicy,
    QoSProfile,
    ReliabilityPolicy,
)
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import Marker, MarkerArray

from tampc_controller.problem.episode import Outcome
from tampc_msgs.msg import Ending, Setup, Status
from tampc_tools.running.graph_layout import CLIENT, RVIZ_FILE, plant_frame

RVIZ = yaml.safe_load(RVIZ_FILE.read_text())["Visualization Manager"]
TYPES = {  # that RViz's displays and tools speak
    "rviz_default_plugins/MarkerArray": (MarkerArray, "visualization_msgs/msg/MarkerArray"),
    "rviz_default_plugins/Pose": (PoseStamped, "geometry_msgs/msg/PoseStamped"),
    "rviz_default_plugins/SetGoal": (PoseStamped, "geometry_msgs/msg/PoseStamped"),
}


@pytest.fixture(scope="module")
def viewed(new_graph):
    """The paper's method, as it meets traps soon, with cheap plans."""
    with new_graph("peg-i", "paper") as graph:
        graph.parameters["mode_manager"] |= {"residual.active": "never"}
        for name in graph.parameters.keys() - {CLIENT}:
            graph.start(name)
        yield graph


def picture(graph, wanted):
    """Subscribe anew, and return the markers of the first frame that is as `wanted`."""
    frames = []
    subscription = graph.node.create_subscription(MarkerArray, "markers", frames.append, 1)
    try:
        return graph.until(lambda: frames and wanted(frames[-1].markers) and frames[-1].markers)
    finally:
        graph.node.destroy_subscription(subscription)


def named(markers, name):
    return [marker for marker in markers if marker.ns == name]


def text(markers):
    return " ".join(" ".join(each.text.split()) for each in named(markers, "status"))


def click(graph, x, y, frame="world"):
    publisher = graph.node.create_publisher(PoseStamped, "goal_pose", 5)
    graph.until(publisher.get_subscription_count)
    time.sleep(0.5)  # for the viewer to discover this publisher in turn
    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = frame, x, y
    publisher.publish(pose)


@pytest.mark.parametrize(
    "entry",
    [each for each in RVIZ["Displays"] + RVIZ["Tools"] if "Topic" in each],
    ids=lambda each: each["Class"],
)
def test_each_display_and_tool_of_the_rviz_file_fits_the_graph(viewed, entry):
    asked, (kind, kind_name) = entry["Topic"], TYPES[entry["Class"]]
    assert asked["Value"].startswith("/tampc/")
    topic = asked["Value"].replace("/tampc", viewed.namespace)
    qos = QoSProfile(
        depth=asked["Depth"],
        reliability=ReliabilityPolicy[asked["Reliability Policy"].upper().replace(" ", "_")],
        durability=DurabilityPolicy[asked["Durability Policy"].upper().replace(" ", "_")],
    )
    if entry in RVIZ["Tools"]:
        (other,) = viewed.until(lambda: viewed.node.get_subscriptions_info_by_topic(topic))
        offered, needed = qos, other.qos_profile
    else:
        (other,) = viewed.until(lambda: viewed.node.get_publishers_info_by_topic(topic))
        offered, needed = other.qos_profile, qos
        messages = viewed.listen(kind, topic, qos)
        message = viewed.until(lambda: messages)[0]
        frames = {each.header.frame_id for each in getattr(message, "markers", [message])}
        assert frames == {RVIZ["Global Options"]["Fixed Frame"], plant_frame(viewed.parameters)}
    assert other.topic_type == kind_name
    assert (offered.reliability, offered.durability) == (needed.reliability, needed.durability)


def test_a_late_subscriber_sees_the_traps_and_a_new_goal_clears_them(viewed):
    viewed.call(Trigger, "reset")
    episode = viewed.episode(viewed.send_goal(max_steps=60))
    assert episode.traps
    markers = picture(viewed, lambda markers: episode.reason in text(markers))
    assert markers[0].action == Marker.DELETEALL
    balls = [each.pose.position for each in named(markers, "traps") if each.type == Marker.SPHERE]
    assert [[ball.x, ball.y] for ball in balls] == [t.state[:2].tolist() for t in episode.traps]
    arrows = [each.points for each in named(markers, "traps") if each.type == Marker.ARROW]
    for (tail, tip), trap in zip(arrows, episode.traps, strict=True):
        assert np.dot([tip.x - tail.x, tip.y - tail.y], trap.action) > 0
    assert named(markers, "trap_weights")[0].text.startswith("trap, weight")
    assert len(named(markers, "walls")) == len(viewed.trial.task.walls)
    legs = [len(each.points) // 2 for each in named(markers, "path")]
    assert sorted(legs) == sorted(Counter(episode.modes).values())

    viewed.call(Trigger, "reset")
    second = viewed.episode(viewed.send_goal(max_steps=1))
    markers = picture(viewed, lambda markers: second.reason in text(markers))
    assert not named(markers, "traps")
    assert len(named(markers, "path")[0].points) == 2


def test_a_goal_under_way_shows_its_plan_rollouts_recovery_and_reason(viewed):
    viewed.call(Trigger, "reset")
    handle = viewed.send_goal(max_steps=1_000_000, tolerance=1e-12)
    markers = picture(viewed, lambda markers: named(markers, "recovery_targets"))
    handle.cancel_goal_async()
    viewed.episode(handle)
    assert text(markers).startswith("Recovery since step")
    assert named(markers, "plan")
    best, *_, worst = (each.color for each in named(markers, "rollouts"))
    assert best.g > best.r
    assert worst.r > worst.g


def test_the_goal_tool_sends_a_goal_and_a_second_click_replaces_it(viewed):
    viewed.call(Trigger, "reset")
    setups, endings = viewed.listen(Setup, "setup"), viewed.listen(Ending, "ending")
    statuses, reports = (
        viewed.listen(Status, "status"),
        viewed.listen(DiagnosticArray, "/diagnostics"),
    )
    click(viewed, 0.0, 0.0, frame="map")
    viewed.until(lambda: any("set the fixed frame" in r.status[0].message for r in reports))
    assert not setups
    click(viewed, 900.0, -900.0)
    viewed.until(lambda: statuses)
    x, y = viewed.trial.task.start
    click(viewed, x, y - 0.1)
    viewed.until(lambda: len(endings) == 2)
    assert [list(each.position) for each in setups] == [[900, -900], [x, y - 0.1]]
    assert [each.outcome for each in endings] == [Outcome.CANCELED, Outcome.REACHED]


def test_every_node_reports_its_health(viewed):
    reports = viewed.listen(DiagnosticArray, "/diagnostics")
    names = {f"{viewed.namespace}/{name}" for name in viewed.processes}
    assert viewed.until(lambda: names <= {each.status[0].name for each in reports})


def test_nothing_is_drawn_while_nobody_listens(monkeypatch, empty_graph):
    from tampc_common.nodes.base import spinning
    from tampc_tools.nodes import viewer
    from tampc_tools.running.graph_processes import ros_arguments

    drawn, real = [], viewer.markers_of
    monkeypatch.setattr(viewer, "markers_of", lambda *parts: drawn.append(1) or real(*parts))
    empty_graph.start("sim")
    with spinning(viewer.Viewer, ros_arguments(empty_graph.namespace, {})):
        poses = empty_graph.listen(PoseStamped, "pose")
        empty_graph.until(lambda: len(poses) > 15)
        assert not drawn
        assert picture(empty_graph, lambda markers: named(markers, "tool"))
        assert drawn


def test_the_page_is_given_no_controls_until_a_simulator_is_heard(empty_graph):
    from tampc_common.nodes.base import LATCHED, spinning
    from tampc_msgs.msg import Scene
    from tampc_tools.nodes.viewer import Viewer
    from tampc_tools.running.graph_processes import ros_arguments
    from tampc_tools.views.browser.port import choose_port

    graph, options = empty_graph, {"port": choose_port(0), "steer": True, "patience": 0.0}
    asked = []
    graph.node.create_service(SetBool, "pause", lambda ask, answer: asked.append(ask) or answer)
    with spinning(Viewer, ros_arguments(graph.namespace, options)):
        reports = graph.listen(DiagnosticArray, "/diagnostics")
        graph.until(lambda: [r for r in reports if graph.namespace in r.status[0].name][1:])
        assert not asked
        graph.node.create_publisher(Scene, "scene", LATCHED).publish(Scene())
        assert graph.until(lambda: asked)[0].data is False
