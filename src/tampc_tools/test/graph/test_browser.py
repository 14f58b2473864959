"""The browser's view of the real graph, and the viewer fed from a bag."""

import pkgutil
import time

import numpy as np
import yaml
from mcap.reader import make_reader
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from visualization_msgs.msg import Marker, MarkerArray

from tampc_controller.problem.decision import Mode
from tampc_tools.bags.reader import read_bag
from tampc_tools.cli import main
from tampc_tools.views.layers import MODE_COLORS

WALLED = {  # the paper's method meets every mode here, and never gets past
    **{"name": "walled", "world": "peg", "start": [0, 0], "goal": [0.11, 0], "max_steps": 5000},
    "walls": [{"center": [0.06, 0], "size": [0.02, 2]}],
}


def trap_red(red, green, blue):
    return (red > 130) & (green < 60) & (blue < 50)


def test_a_trap_and_a_new_mode_appear_and_the_tool_goes_to_the_dragged_goal(
    serve, browse, tmp_path
):
    (task := tmp_path / "task.yaml").write_text(yaml.safe_dump(WALLED))
    options = ["--ros", "--view", "--method=paper-no-residual", "--record", tmp_path / "bag"]
    with serve("run", task, *options) as run:
        with browse(run.url) as tab:
            tab.says("counts", r"[1-9]\d* traps? ")
            tab.press("Pause")
            for color in MODE_COLORS.values():
                tab.page.locator(f'svg rect[fill="{color}"]').first.wait_for(state="attached")
            tab.until(lambda: len(tab.pixels(trap_red)) > 5)
            tab.says("note", "Paused")

            tab.drag_goal(-350)
            run.await_output("was canceled(.|\n)*the view stays up")
            tab.says("why", "No step was made")  # of the new goal, as it is still paused
            tab.press("Step")
            tab.says("counts", "Step 0 ")
            tab.press("Resume")
            tab.says("why", "Reached")
        status, output = run.finish()
    assert status == 1, output

    bag = read_bag(tmp_path / "bag", readings=True)
    assert Mode.RECOVERY in {each.mode for each in bag.messages["status"]}
    assert [each.outcome for each in bag.messages["ending"]] == ["canceled", "reached"]
    x, y = bag.messages["setup"][1].position
    assert (x < -0.1, abs(y) < 1e-5) == (True, True)
    tool = [message.pose.position for _, topic, message in bag.readings if topic == "pose"][-1]
    assert np.hypot(tool.x - x, tool.y - y) <= 0.02


def test_a_bag_played_with_its_recorded_qos_feeds_the_viewer(empty_graph, tmp_path):
    """As rosbag2's player does it: the recorded offer, with the default history."""
    graph, path = empty_graph, tmp_path / "bag"
    graph.start("viewer")
    (task := tmp_path / "task.yaml").write_text(yaml.safe_dump(WALLED | {"max_steps": 45}))
    assert main(["run", str(task), "--method=paper-no-residual", f"--record={path}"]) == 1
    listed = yaml.safe_load((path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    topics = {
        t["name"]: t for t in (e["topic_metadata"] for e in listed["topics_with_message_count"])
    }
    publishers = {}
    for name, topic in topics.items():
        (offer,) = topic["offered_qos_profiles"]
        qos = QoSProfile(
            history=HistoryPolicy[offer["history"].upper()],
            depth=10,
            reliability=ReliabilityPolicy[offer["reliability"].upper()],
            durability=DurabilityPolicy[offer["durability"].upper()],
        )
        kind, relative = (
            pkgutil.resolve_name(topic["type"].replace("/", ".")),
            name.removeprefix("/tampc/"),
        )
        publishers[name] = graph.node.create_publisher(kind, relative, qos)
    assert {"/tampc/pose", "/tampc/wrench"} < publishers.keys()
    graph.until(lambda: all(each.get_subscription_count() for each in publishers.values()))
    frames = graph.listen(MarkerArray, "markers", 1)
    with (path / "episodes_0.mcap").open("rb") as file:
        for _, channel, message in make_reader(file).iter_messages():
            offered = yaml.safe_load(channel.metadata["offered_qos_profiles"])
            assert offered == topics[channel.topic]["offered_qos_profiles"]
            publishers[channel.topic].publish(message.data)
            time.sleep(0.01)  # a player keeps only ten messages for a reader that lags

    def whole():
        markers = frames[-1].markers if frames else []
        ended = any(each.text.startswith("out_of_steps") for each in markers)
        return (
            ended
            and sum(len(each.points) for each in markers if each.ns == "path") == 90
            and markers
        )

    markers, bag = graph.until(whole), read_bag(path).messages
    balls = [each for each in markers if (each.ns, each.type) == ("traps", Marker.SPHERE)]
    assert len(balls) == len(bag["traps"][-1].traps) > 0
    (tool,) = (each.pose.position for each in markers if each.ns == "tool")
    assert [tool.x, tool.y] == bag["transitions"][-1].next_state[:2].tolist()
    assert {each.header.frame_id for each in markers} == {"world"}
