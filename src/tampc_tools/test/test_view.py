"""The layers, as RViz and the browser are given them, and the page's guards."""

import socket
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import msgspec
import numpy as np
import pytest
import viser
import yaml
from visualization_msgs.msg import Marker
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tampc_common.errors import CanceledError
from tampc_common.gate import Gate
from tampc_common.robots import load_robot
from tampc_tools.bags.messages import typestore
from tampc_tools.bags.reader import read_bag
from tampc_tools.cli import main
from tampc_tools.nodes.markers import markers_of
from tampc_tools.running.graph_layout import node_parameters
from tampc_tools.running.trial import Trial, View
from tampc_tools.views.browser.page import Page
from tampc_tools.views.browser.port import choose_port
from tampc_tools.views.browser.server import LocalServer
from tampc_tools.views.history import History
from tampc_tools.views.instant import Instant, count_instants
from tampc_tools.views.layers import LAYERS
from tampc_tools.views.report import write_report
from tampc_tools.views.shapes import Solid, contains

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parents[3] / "test" / "release" / "v1" / "bag"
HOSTILE = '<img src=x onerror="document.title=1"> ü'
REACH = {
    **{"name": HOSTILE, "world": "reach", "robot": "panda", "max_steps": 8},
    "start": [0, -0.785, 0, -2.356, 0, 1.571, 0.785],
    "goal": [1.4, 0.2, 0, -1.8, 0, 1.571, 0.785],
    "obstacles": [
        {"shape": "box", "center": [0.7, 0, 0.3], "size": [0.2, 0.6, 0.3]},
        {"shape": "cylinder", "center": [0.6, -0.4, 0.4], "radius": 0.03, "length": 0.14},
        {"shape": "sphere", "center": [0.4, -0.5, 0.5], "radius": 0.05},
    ],
}


@pytest.fixture(scope="module")
def reach_bag(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reach")
    (task := folder / "task.yaml").write_text(yaml.safe_dump(REACH))
    assert main(["run", str(task), "--method=non-adaptive", f"--record={folder / 'bag'}"]) == 1
    return folder / "bag"


def matrix(values):
    values = np.array(values, dtype=float)
    return typestore().types["tampc_msgs/msg/Matrix"](*values.shape, values.ravel())


def shapes(instant, name):
    return LAYERS[name].shapes(instant)


def assert_rviz_takes(markers):
    """What rviz_default_plugins asks of each type, or else warns of, drops or draws amiss."""
    assert len({(each.ns, each.id) for each in markers}) == len(markers)
    assert (markers[0].action, markers[0].ns) == (Marker.DELETEALL, "")
    for marker in markers[1:]:
        scale, count = np.array([getattr(marker.scale, a) for a in "xyz"]), len(marker.points)
        places = [[p.x, p.y, p.z] for p in (marker.pose.position, *marker.points)]
        turn = [getattr(marker.pose.orientation, a) for a in "xyzw"]
        assert np.isfinite([*places, scale]).all()
        assert (np.linalg.norm(turn), marker.color.a > 0) == (pytest.approx(1), True)
        solid = scale.all() and not count
        assert {
            **dict.fromkeys((Marker.CUBE, Marker.SPHERE, Marker.CYLINDER), solid),
            Marker.LINE_STRIP: scale[0] > 0 and count > 1,
            Marker.LINE_LIST: scale[0] > 0 and count and count % 2 == 0,
            Marker.TRIANGLE_LIST: scale.all() and count and count % 3 == 0,
            Marker.ARROW: scale.all() and count == 2 and places[1] != places[2],
            Marker.TEXT_VIEW_FACING: 0 < scale[0] < scale[2]
            and marker.text.strip()
            and marker.text.isascii(),
        }[marker.type], marker.ns


def test_a_reach_opens_in_the_browser_and_the_slider_moves_the_arm(reach_bag, serve, browse):
    def hand(red, green, blue):
        return (red < 70) & (blue > 140) & (blue > green + 40)

    def shades():  # of the obstacles
        return len(tab.pixels(lambda r, g, b: (b > r + 3) & (b < r + 20) & (r > 150)))

    with serve("view", reach_bag) as view:
        with browse(view.url) as tab:
            tab.says("counts", "Step 7 ")
            last = tab.until(lambda: len(found := tab.pixels(hand)) > 100 and [found.mean(axis=0)])
            tab.page.get_by_role("slider").press("Home")
            tab.says("counts", "Step 0 ")
            tab.until(lambda: np.linalg.norm(tab.pixels(hand).mean(axis=0) - last) > 5)
            with_walls = shades()
            tab.page.get_by_role("checkbox").first.dispatch_event("click")
            tab.until(lambda: shades() < with_walls / 2)
            assert tab.page.get_by_text(HOSTILE).count() == 1
            assert tab.page.locator("img[src=x]").count() == 0
            assert tab.page.get_by_role("button", name="Resume").count() == 0
        assert view.finish()[0] == 0


def test_an_arms_joints_are_drawn_at_its_tool_and_its_contacts_where_they_are(reach_bag, tmp_path):
    bag, robot = read_bag(reach_bag, readings=True), load_robot("panda")
    route = np.linspace(REACH["start"], REACH["goal"], 5)
    bag.messages["outlook"][3].route = matrix(route)
    bag.messages["outlook"][3].contacts = matrix([[0.6, 0.1, 0.4, 0, 0, 1]])
    bag.messages["status"][3].reason = HOSTILE
    history = History.of(bag)
    instant = Instant(history.stories[0], history.scene, 3)

    curve, poses = shapes(instant, "route")
    assert curve.points[0, ::4] == pytest.approx(robot.tool_position(route))
    assert poses.points[:, -1] == pytest.approx(robot.tool_position(route[1:-1]))
    corners = shapes(instant, "contacts")[0].triangles().reshape(-1, 3)
    assert corners.mean(axis=0) == pytest.approx([0.6, 0.1, 0.4])
    assert corners[:, 2] == pytest.approx(0.4)
    hand = robot.frames(bag.messages["transitions"][3].next_state[:7])[-1, :3, 3]
    assert shapes(instant, "robot")[-1].centre == pytest.approx(hand)
    box, edges, *others = shapes(instant, "walls")
    assert np.unique(edges.points.reshape(-1, 3).round(6), axis=0).tolist() == [
        [x, y, z] for x in (0.6, 0.8) for y in (-0.3, 0.3) for z in (0.15, 0.45)
    ]
    assert [(each.form, each.size.tolist()) for each in (box, *others)] == [
        ("box", [0.2, 0.6, 0.3]),
        ("cylinder", [0.06, 0.06, 0.14]),
        ("sphere", [0.1, 0.1, 0.1]),
    ]
    markers = markers_of(instant, "world")
    assert_rviz_takes(markers)
    assert {"robot", "goal_pose", "route", "contacts", "walls"} < {each.ns for each in markers}
    write_report(bag, tmp_path / "page.html")
    assert '"layer robot"' in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("point", "words", "goes"),
    [
        ([0.4, 0.1, 0.5], "Drag an arrow", True),
        ([0.65, 0.1, 0.4], "inside a true wall", True),
        ([3.0, 0, 0], "out of the reach", False),
        ([np.nan, 0, 0], "not finite", False),
    ],
)
def test_a_dropped_goal_is_sent_unless_the_arm_cannot_reach_it(reach_bag, point, words, goes):
    sent = []
    with Page(History.of(read_bag(reach_bag)), choose_port(0)) as page:
        page.steer(SimpleNamespace(head_for=lambda goal, _: sent.append(goal.tolist())), 3600)
        page.refresh()
        controls = page._controls
        controls._handle.position = point
        for phase in ("start", "update", "end"):
            controls._dragged(SimpleNamespace(phase=phase))
        assert (words in controls._hint.content, sent) == (True, [point] * goes)


def test_a_turned_solid_contains_what_its_form_does():
    turn, size = np.array([0, 0, np.sin(0.4), np.cos(0.4)]), np.array([4.0, 1, 1])
    axes = np.array([[np.cos(0.8), np.sin(0.8), 0], [-np.sin(0.8), np.cos(0.8), 0], [0, 0, 1]])
    points = 1 + np.array([[1.9, 0, 0], [1.9, 0, 0.4], [1.9, 0.4, 0], [2.1, 0, 0]]) @ axes
    for form, inside in (("sphere", 1), ("cylinder", 2), ("box", 3)):
        solid = Solid(form, np.ones(3), size, "#000000", 1.0, turn)
        assert [contains(solid, each) for each in points] == [n < inside for n in range(4)]


def test_an_arm_is_drawn_from_its_recorded_joints_before_any_goal(reach_bag):
    bag, history = read_bag(reach_bag, readings=True), History()
    joints = [message for _, topic, message in bag.readings if topic == "joints"]
    states = [row.next_state.tolist() for row in bag.messages["transitions"]]
    assert [[*each.position, *each.effort] for each in joints[1:]] == states
    history.take("scene", bag.messages["scene"][0])
    history.take("joints", joints[0])
    instant = Instant(None, history.scene, now=history.readings)
    hand = load_robot("panda").frames(joints[0].position)[-1, :3, 3]
    assert shapes(instant, "robot")[-1].centre == pytest.approx(hand)
    assert_rviz_takes(markers_of(instant, history.frame))


def test_the_insertion_follows_the_last_step_with_the_arm_at_its_peg(tmp_path):
    task = {"name": "near", "world": "arm", "start": [0.55, 0], "goal": [0.58, 0]}
    (tmp_path / "task.yaml").write_text(yaml.safe_dump(task))
    assert main(["run", str(tmp_path / "task.yaml"), f"--record={tmp_path / 'bag'}"]) == 0
    history = History.of(read_bag(tmp_path / "bag", readings=True))
    (story,) = history.stories
    instants = [Instant(story, history.scene, index) for index in range(count_instants(story))]
    assert "feels for the hole" in instants[len(story.steps)].sentences[0]
    assert "has found the hole" in instants[-1].sentences[0]
    for instant in instants:
        tip = instant.robot.tool_position(instant.angles)
        assert tip == pytest.approx(instant.readings.position, abs=0.002)
    assert_rviz_takes(markers_of(instants[-2], "link_0"))


def test_rviz_takes_every_instant_of_a_released_bag_and_nothing_that_is_not_finite():
    bag = read_bag(RELEASED, readings=True)
    bag.messages["outlook"][5].plan.values = np.nan * bag.messages["outlook"][5].plan.values
    history, names = History.of(bag), set()
    for index in range(count_instants(history.stories[0])):
        markers = markers_of(Instant(history.stories[0], history.scene, index), "world")
        assert_rviz_takes(markers)
        names |= {each.ns for each in markers}
    assert names > {"tool", "goal", "path", "traps", "rollouts", "plan", "status", "walls"}


def test_an_episode_that_is_played_again_starts_afresh():
    bag, history = read_bag(RELEASED).messages, History()
    for topic, messages in bag.items():
        for message in messages:
            history.take(topic, message)
    assert history.present.steps
    history.take("setup", bag["setup"][0])
    assert (history.present.steps, history.present.ending) == ([], None)


@pytest.fixture
def server():
    server = LocalServer(choose_port(0))
    yield server
    server.stop()


def page_of(server, origin):
    url, protocol = f"ws://127.0.0.1:{server.get_port()}", f"viser-v{viser.__version__}"
    return connect(url, origin=origin, subprotocols=[protocol], proxy=None)


def test_the_server_listens_on_loopback_alone(server):
    rows = [
        line.split()
        for file in Path("/proc/net").glob("tcp*")
        for line in file.read_text().splitlines()
    ]
    port = f":{server.get_port():04X}"
    assert [r[1] for r in rows if r[1].endswith(port) and r[3] == "0A"] == [f"0100007F{port}"]
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{server.get_port()}") as page:
        assert page.status == 200


def test_a_client_that_asks_for_a_public_link_gets_none(server, monkeypatch):
    tunnels, asked, refuse = [], threading.Event(), server.request_share_url
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *place: tunnels.append(place))
    monkeypatch.setattr(server, "request_share_url", lambda: (refuse(), asked.set()))
    with page_of(server, "http://localhost:9") as page:
        page.send(msgspec.msgpack.encode({"type": "ShareUrlRequest"}))
        assert asked.wait(60)
    assert not tunnels


def test_another_sites_script_is_told_nothing_and_not_heard(server, monkeypatch):
    heard = []
    monkeypatch.setattr(server, "request_share_url", lambda: heard.append(1))

    def intrude():
        with page_of(server, "https://site.invalid") as page:
            page.send(msgspec.msgpack.encode({"type": "ShareUrlRequest"}))
            page.recv(60)

    with pytest.raises((ConnectionClosed, ConnectionError)):
        intrude()
    with page_of(server, "http://127.0.0.1:9") as page:
        assert page.recv(60)
    assert not heard


def test_the_page_steers_a_simulation_and_never_a_robot_whatever_a_file_says(tmp_path):
    trial = replace(Trial.load("arm-t", "tampc", 0), view=View(8123))
    sections = {"viewer": {"steer": True}, "mode_manager": {"watched": True}}
    (file := tmp_path / "nodes.yaml").write_text(
        yaml.safe_dump({node: {"ros__parameters": each} for node, each in sections.items()})
    )
    for plant, steered in (("robot", False), ("emulated", True)):
        found = node_parameters(trial, plant, file)
        assert (found["viewer"]["steer"], found["mode_manager"]["watched"]) == (steered, steered)


def test_bad_input_is_named(tmp_path, capsys, monkeypatch):
    def refused(*arguments):
        assert main([str(each) for each in arguments]) == 2
        return capsys.readouterr().err

    assert "no such bag" in refused("view", tmp_path / "none")
    assert "no controller ran" in refused("view", RELEASED.with_name("collection"))
    assert "needs --view" in refused("run", "peg-t", "--port=8123")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: Address already in use" in refused("view", RELEASED, "--port", port)
    monkeypatch.setitem(sys.modules, "viser", None)
    assert "pip install 'viser" in refused("run", "peg-t", "--view")


def test_a_gate_holds_moves_lets_steps_through_and_keeps_its_pace():
    gate = Gate(0.05)

    def passes():
        checks = iter(range(4))

        def check():
            if next(checks, None) is None:
                raise CanceledError("held")

        try:
            gate.wait(check)
        except CanceledError:
            return False
        return True

    assert not passes()
    gate.step()
    gate.step()
    assert [passes() for _ in range(3)] == [True, True, False]
    gate.pause(False)
    began = time.monotonic()
    assert all(passes() for _ in range(3))
    assert time.monotonic() - began >= 0.1
