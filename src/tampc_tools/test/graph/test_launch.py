"""The launch files under the real `ros2 launch`. No test starts a real driver."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

import pytest

from tampc_tools.bags.reader import read_bag
from tampc_tools.views.browser.port import address, choose_port

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed")

HUNG_SECONDS = 300
# Like the driver's launch file, it reads its arguments in event handlers, long after the include.
DRIVER = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.substitutions import LaunchConfiguration as Given


def spawn(controller):
    manager = [Given("namespace"), "controller_manager"]
    return ExecuteProcess(cmd=["echo", "spawned", controller, "in", manager], output="screen")


def generate_launch_description():
    names = ("robot_ip", "command_interface", "use_fake_hardware")
    control = ExecuteProcess(cmd=["echo", "driving", *map(Given, names)], output="screen")
    states = spawn("joint_state_broadcaster")
    return LaunchDescription([
        DeclareLaunchArgument("namespace", default_value="/"),
        DeclareLaunchArgument("robot_controller", default_value="another_controller"),
        RegisterEventHandler(OnProcessStart(target_action=control, on_start=[states])),
        RegisterEventHandler(
            OnProcessExit(target_action=states, on_exit=[spawn(Given("robot_controller"))])
        ),
        control,
        spawn("ets_state_broadcaster"),
    ])
"""


class Launch:
    """`ros2 launch` in a process group of its own, as a terminal starts it."""

    def __init__(self, log, arguments):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                ["ros2", "launch", "tampc_bringup", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,
            )

    def await_output(self, text):
        deadline = time.monotonic() + HUNG_SECONDS
        while text not in (output := self._log.read_text()):
            assert self.process.poll() is None, output
            assert time.monotonic() < deadline, output
            time.sleep(0.01)

    def signal(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def finish(self):
        return self.process.wait(HUNG_SECONDS), self._log.read_text()


@pytest.fixture
def start_launch(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    launches = []

    def start(*arguments):
        launches.append(Launch(tmp_path / f"output-{len(launches)}", arguments))
        return launches[-1]

    yield start
    for launch in launches:
        if launch.process.poll() is None:
            launch.signal(signal.SIGKILL)
            launch.process.wait()


@pytest.fixture
def ros2_launch(start_launch):
    return lambda *arguments: start_launch(*arguments).finish()


@pytest.fixture
def stand_in_driver(monkeypatch, tmp_path):
    """Put a package `iiwa_bringup` of our own before any that is installed."""
    share = tmp_path / "driver" / "share"
    files = {
        share / "ament_index" / "resource_index" / "packages" / "iiwa_bringup": "",
        share / "iiwa_bringup" / "launch" / "iiwa.launch.py": DRIVER,
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True)
        path.write_text(text)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(share.parent), prepend=os.pathsep)


@pytest.mark.parametrize(
    "arguments", [("sim.launch.py", "task:=peg-t"), ("tampc.launch.py", "plant:=emulated")]
)
def test_launch_reaches_the_goal(ros2_launch, arguments):
    status, output = ros2_launch(*arguments)
    assert status == 0, output
    assert "reached after" in output
    assert "has died" not in output


def test_the_view_is_served_and_stays_up_after_the_goal(start_launch, tmp_path):
    (file := tmp_path / "nodes.yaml").write_text("/**/viewer: {ros__parameters: {patience: 0.0}}")
    port = choose_port(0)
    launch = start_launch(
        "sim.launch.py", "task:=peg-t", "view:=true", f"view_port:={port}", f"params_file:={file}"
    )
    launch.await_output(f"view: {address(port)}")
    launch.await_output("reached after")
    launch.await_output("]: process has finished cleanly")  # that of the goal's sender
    with build_opener(ProxyHandler({})).open(address(port)) as page:
        assert page.status == 200
    launch.signal(signal.SIGINT)
    status, output = launch.finish()
    assert (status, "has died" in output) == (0, False), output


def test_a_bad_parameter_ends_the_launch_and_names_its_file(ros2_launch, tmp_path):
    file = tmp_path / "nodes.yaml"
    file.write_text("/**/sim: {ros__parameters: {ratee: 1.0}}")
    _, output = ros2_launch("sim.launch.py", f"params_file:={file}")
    assert "unknown key 'ratee': did you mean 'rate'" in output
    assert f"sim refused to start with {file}" in output
    assert "has not answered" not in output


@pytest.mark.parametrize("plant", ["sim", "emulated"])
def test_a_launched_simulation_drops_the_shells_peers(ros2_launch, monkeypatch, plant):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1")
    show = "bash -c 'env | grep ^ROS_'"  # in place of each node
    _, output = ros2_launch("tampc.launch.py", f"plant:={plant}", "--launch-prefix", show)
    assert "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST" in output
    assert "127.0.0.1" not in output


def test_the_robot_is_not_launched_without_its_address(ros2_launch):
    status, output = ros2_launch("robot.launch.py")
    assert status != 0
    assert "robot_ip: must be the robot's address" in output
    assert "process started" not in output


@pytest.mark.usefixtures("stand_in_driver")
@pytest.mark.parametrize(
    ("arguments", "namespace"),
    [
        (["robot.launch.py"], "/tampc"),
        (["tampc.launch.py", "plant:=robot", "namespace:=/cell/left"], "/cell/left"),
    ],
)
def test_the_driver_starts_its_three_controllers_and_our_nodes_keep_their_namespace(
    ros2_launch, arguments, namespace
):
    shown = ("--launch-prefix", "echo")  # each node prints its command line and ends
    status, output = ros2_launch(*arguments, "robot_ip:=127.0.0.1", *shown)
    assert status == 0, output
    assert "driving 127.0.0.1 effort false" in output
    for controller in ("joint_state_broadcaster", "ets_state_broadcaster", "impedance_controller"):
        assert f"spawned {controller} in /controller_manager" in output
    for node in ("iiwa_bridge", "sensing", "mode_manager", "mppi_server", "viewer"):
        assert f"__node:={node} -r __ns:={namespace} " in output


def test_ctrl_c_is_recorded_as_canceled(start_launch, tmp_path):
    task = tmp_path / "endless.yaml"
    task.write_text("{name: far, world: peg, start: [0, 0], goal: [900, 900], max_steps: 1000000}")
    launch = start_launch("sim.launch.py", f"task:={task}", f"record:={tmp_path / 'bag'}")
    launch.await_output("] step")
    launch.signal(signal.SIGINT)
    _, output = launch.finish()
    assert re.search(r"goal_sender.* canceled after", output), output
    assert "Traceback" not in output
    (ending,) = read_bag(tmp_path / "bag").messages["ending"]
    assert ending.outcome == "canceled"


@pytest.mark.parametrize("plant", ["sim", "emulated"])
def test_ctrl_c_while_the_nodes_start_prints_no_traceback(start_launch, plant):
    launch = start_launch("tampc.launch.py", f"plant:={plant}")
    launch.await_output("process started")
    time.sleep(0.3)
    launch.signal(signal.SIGINT)
    _, output = launch.finish()
    assert "Traceback" not in output
    assert "failed to terminate" not in output


@pytest.mark.parametrize(
    ("arguments", "plants"),
    [
        (["plant:=compliant", "arm:=ur", "stand_in:=true"], {"compliant_arm", "arm_stand_in"}),
        (["plant:=compliant", "arm:=ur"], {"compliant_arm"}),
        (["plant:=own", "world:=peg", "use_sim_time:=true"], set()),
    ],
)
def test_a_users_plant_is_launched_without_a_task(ros2_launch, arguments, plants):
    status, output = ros2_launch("tampc.launch.py", *arguments, "--launch-prefix", "echo")
    assert status == 0, output
    started = set(re.findall(r"__node:=(\w+)", output))
    assert started == plants | {"sensing", "mode_manager", "mppi_server", "viewer"}
