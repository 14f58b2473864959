"""What the launch files share. Only they import this module, as it needs launch_ros."""

from functools import partial
from pathlib import Path

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch_ros.actions import Node

from tampc_common.errors import ExitStatus, InputError
from tampc_controller.settings.method_files import DEFAULT_METHOD
from tampc_sim.task import Task
from tampc_tools.bags.writer import check_new_bag
from tampc_tools.running.graph_layout import (
    CLIENT,
    PACKAGES,
    PEER_VARIABLES,
    RVIZ_FILE,
    Plant,
    node_parameters,
    plant_frame,
)
from tampc_tools.running.trial import Trial

_SIMULATION_DOMAIN = "42"  # never 0 unasked, where a real robot may listen
_WATCHED_PAUSE = 0.15  # s before each simulated move
# Holds Ctrl-C back until a node has its handler, as a Python that is starting prints a traceback.
_HOLD_INTERRUPT = "env --block-signal=INT"


def common_arguments(task: str) -> list[Action]:
    """Declare the arguments that every plant has; `task` is the default one."""
    arguments = {
        "task": (task, "A built-in task, or a task file."),
        "method": (DEFAULT_METHOD, "A built-in method, or a method file."),
        "seed": ("0", "Seeds the controller and the simulator."),
        "model": ("", "A model file; empty for the shipped one."),
        "memory": ("", "A file of contacts to read and update."),
        "record": ("", "A bag to make; empty for none."),
        "namespace": ("/tampc", "The namespace of every node."),
        "params_file": ("", "The nodes' parameters; empty for the plant's file in config/."),
        "domain_id": ("", "The ROS domain of a simulation; empty for ROS_DOMAIN_ID, or else 42."),
    }
    return [
        *(
            DeclareLaunchArgument(name, default_value=default, description=description)
            for name, (default, description) in arguments.items()
        ),
        DeclareLaunchArgument(
            "send_goal",
            default_value="true",
            choices=["true", "false"],
            description="In simulation, send the task's goal and stop when it ends.",
        ),
        DeclareLaunchArgument(
            "planner",
            default_value="local",
            choices=["local", "remote"],
            description="Start mppi_server here, or wait for one that you start.",
        ),
        DeclareLaunchArgument(
            "rviz",
            default_value="false",
            choices=["true", "false"],
            description="Open RViz, slow the simulator down, and stay up after the goal.",
        ),
    ]


def graph(context: LaunchContext, plant: Plant) -> list[Action]:
    """Return the nodes. A simulation's stay on this machine; a robot's wait for the user."""
    given = context.launch_configurations
    if not given["seed"].isdecimal():
        raise InputError(f"seed: must be a whole number from 0, not '{given['seed']}'")
    model, memory, record, file = (
        Path(given[key]).expanduser() if given[key] else None
        for key in ("model", "memory", "record", "params_file")
    )
    trial = Trial.load(given["task"], given["method"], int(given["seed"]), model, memory, record)
    if record:
        check_new_bag(record)
    parameters = node_parameters(trial, plant, file, viewer=True, namespace=given["namespace"])
    watched = given["rviz"] == "true"
    if watched and plant == "sim":
        parameters["sim"].setdefault("pause", _WATCHED_PAUSE)
    # A robot's launch never ends by itself: its driver must go on holding. The loss of a node
    # that is not required is for mode_manager to report, in the goal's result.
    required = [] if plant == "robot" else ["mode_manager", "recorder", *[CLIENT] * (not watched)]
    if plant == "robot" or given["send_goal"] == "false":
        del parameters[CLIENT]
    if given["planner"] == "remote":
        del parameters["mppi_server"]

    def on_exit(name: str, event: ProcessExited, _: LaunchContext) -> list[Action]:
        refused = event.returncode == ExitStatus.BAD_INPUT
        actions: list[Action] = []
        if refused and file:
            actions.append(LogInfo(msg=f"{name} refused to start with {file}"))
        if name in required or (refused and plant != "robot"):
            actions.append(Shutdown(reason=f"{name} ended"))
        return actions

    nodes = [
        Node(
            package=PACKAGES[name],
            executable=name,
            name=name,
            exec_name=name,
            namespace=given["namespace"],
            parameters=[values] if values else [],
            prefix=None if given.get("launch-prefix") else _HOLD_INTERRUPT,
            output="screen",
            on_exit=partial(on_exit, name),
        )
        for name, values in parameters.items()
    ]
    if watched:
        nodes += _rviz(trial.task, plant_frame(parameters), given["namespace"])
    if plant == "robot":
        return list(nodes)
    domain = given["domain_id"] or context.environment.get("ROS_DOMAIN_ID", _SIMULATION_DOMAIN)
    return [
        SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        *map(UnsetEnvironmentVariable, PEER_VARIABLES),
        SetEnvironmentVariable("ROS_DOMAIN_ID", domain),
        LogInfo(msg=f"On this machine only, ROS_DOMAIN_ID={domain}"),
        *nodes,
    ]


def _rviz(task: Task, frame: str, namespace: str) -> list[Node]:
    """Return RViz, and the transform that makes its fixed frame exist and aims its camera."""
    x, y = (sum(pair) / 2 for pair in zip(task.start, task.goal, strict=False))
    topics = ("markers", "pose", "goal_pose")
    return [
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            name="view_frame",
            namespace=namespace,
            arguments=f"--x {x} --y {y} --frame-id {frame} --child-frame-id tampc_view".split(),
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["--display-config", str(RVIZ_FILE), "--fixed-frame", frame],
            remappings=[(f"/tampc/{topic}", topic) for topic in topics],
        ),
    ]
