"""What the launch files share. Only they import this module, as it needs launch_ros."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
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
    Parameters,
    Plant,
    node_parameters,
    plant_frame,
)
from tampc_tools.running.own_layout import (
    Choices,
    StandIn,
    compliant_parameters,
    own_frame,
    own_parameters,
)
from tampc_tools.running.trial import Trial, View
from tampc_tools.views.browser.port import choose_port

_SIMULATION_DOMAIN = "42"  # never 0 unasked, where a real robot may listen
_WATCHED_PAUSE = 0.15  # s before each simulated move
# Holds Ctrl-C back until a node has its handler, as a Python that is starting prints a traceback.
_HOLD_INTERRUPT = "env --block-signal=INT"


def common_arguments(task: str) -> list[Action]:
    """Declare the arguments of a plant that has tasks; `task` is the default one."""
    return [
        DeclareLaunchArgument(
            "task", default_value=task, description="A built-in task, or a task file."
        ),
        DeclareLaunchArgument(
            "send_goal",
            default_value="true",
            choices=["true", "false"],
            description="In simulation, send the task's goal and stop when it ends.",
        ),
        *_graph_arguments(),
    ]


def own_arguments() -> list[Action]:
    """Declare the arguments of a plant of which only the system is known."""
    return [
        DeclareLaunchArgument(
            "world", default_value="arm", description="A built-in system, or a system file."
        ),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="false",
            choices=["true", "false"],
            description="Take the time from /clock, as the plant's stamps do.",
        ),
        *_graph_arguments(),
    ]


def _graph_arguments() -> list[Action]:
    arguments = {
        "method": (DEFAULT_METHOD, "A built-in method, or a method file."),
        "seed": ("0", "Seeds the controller and the simulator."),
        "model": ("", "A model file; empty for the shipped one."),
        "memory": ("", "A file of contacts to read and update."),
        "record": ("", "A bag to make; empty for none."),
        "view_port": ("", "The port of the view; empty for 8080, or else any that is free."),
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
        DeclareLaunchArgument(
            "view",
            default_value="false",
            choices=["true", "false"],
            description="Serve the 3-D view to a browser on this machine, and stay up likewise.",
        ),
    ]


def graph(context: LaunchContext, plant: Plant) -> list[Action]:
    """Return the nodes. A simulation's stay on this machine; a robot's wait for the user."""
    given = context.launch_configurations
    model, memory, record, file = _paths(given)
    trial = Trial.load(given["task"], given["method"], _seed(given), model, memory, record)
    if record:
        check_new_bag(record)
    if port := _view_port(given):
        trial = replace(trial, view=View(port))
    parameters = node_parameters(trial, plant, file, viewer=True, namespace=given["namespace"])
    watched = given["rviz"] == "true"
    if watched and plant == "sim" and not port:
        parameters["sim"].setdefault("pause", _WATCHED_PAUSE)
    # A robot's launch never ends by itself: its driver must go on holding. The loss of a node
    # that is not required is for mode_manager to report, in the goal's result.
    last = ["viewer"] if port else [] if watched else [CLIENT]
    required = [] if plant == "robot" else ["mode_manager", "recorder", *last]
    if plant == "robot" or given["send_goal"] == "false":
        del parameters[CLIENT]
    task = trial.task
    x, y = np.add(task.start[:2], task.goal) / 2 if isinstance(task, Task) else (0.3, 0.0)
    view = _rviz((x, y), plant_frame(parameters), given["namespace"]) if watched else []
    nodes = [*_nodes(context, parameters, required, simulated=plant != "robot"), *view]
    return nodes if plant == "robot" else _on_this_machine(context, nodes)


def own_graph(context: LaunchContext, compliant: bool) -> list[Action]:
    """Return the nodes for a user's own plant, or for a compliant arm. They wait for goals."""
    given = context.launch_configurations
    model, memory, record, file = _paths(given)
    if record:
        check_new_bag(record)
    choices = Choices(
        given["world"], given["method"], model, memory, record, file, given["namespace"]
    )
    simulated = compliant and given["stand_in"] == "true"
    if compliant:
        if given["task"] and not simulated:
            raise InputError("task: only gives a stand-in its walls; add stand_in:=true")
        stand_in = StandIn(given["task"], _seed(given)) if simulated else None
        parameters = compliant_parameters(choices, given["arm"], stand_in)
    else:
        parameters = own_parameters(choices)
    if given["use_sim_time"] == "true":
        if simulated:
            raise InputError("use_sim_time: a stand-in runs in real time, and has no /clock")
        parameters = {name: {**each, "use_sim_time": True} for name, each in parameters.items()}
    if port := _view_port(given):  # to look at: there is no task whose goal could be dragged
        parameters["viewer"] = parameters.get("viewer", {}) | {"port": port, "steer": False}
    actions = _nodes(context, parameters, [], simulated=simulated)
    if "mode_manager" not in parameters:
        actions.append(LogInfo(msg="No model:= is given, so you can collect but send no goal"))
    if given["rviz"] == "true":
        actions += _rviz((0.5 * compliant, 0.0), own_frame(parameters), given["namespace"])
    return _on_this_machine(context, actions) if simulated else actions


def _paths(given: Mapping[str, str]) -> list[Path | None]:
    keys = ("model", "memory", "record", "params_file")
    return [Path(given[key]).expanduser() if given[key] else None for key in keys]


def _seed(given: Mapping[str, str]) -> int:
    if not given["seed"].isdecimal():
        raise InputError(f"seed: must be a whole number from 0, not '{given['seed']}'")
    return int(given["seed"])


def _view_port(given: Mapping[str, str]) -> int:
    """Return the port of the browser's view, or 0 if none is asked for."""
    text = given["view_port"]
    if text and not (text.isdecimal() and int(text) <= 65535):
        raise InputError(f"view_port: must be a whole number from 0 to 65535, not '{text}'")
    return choose_port(int(text) if text else None) if given["view"] == "true" else 0


def _nodes(
    context: LaunchContext, parameters: Parameters, required: list[str], *, simulated: bool
) -> list[Action]:
    """Return the nodes. The launch ends with one that is `required`, or a simulation's refusal."""
    given = context.launch_configurations
    file = _paths(given)[-1]

    def on_exit(name: str, event: ProcessExited, _: LaunchContext) -> list[Action]:
        refused = event.returncode == ExitStatus.BAD_INPUT
        actions: list[Action] = []
        if refused and file:
            actions.append(LogInfo(msg=f"{name} refused to start with {file}"))
        if name in required or (refused and simulated):
            actions.append(Shutdown(reason=f"{name} ended"))
        return actions

    return [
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
        if name != "mppi_server" or given["planner"] == "local"
    ]


def _on_this_machine(context: LaunchContext, nodes: list[Action]) -> list[Action]:
    given = context.launch_configurations
    domain = given["domain_id"] or context.environment.get("ROS_DOMAIN_ID", _SIMULATION_DOMAIN)
    return [
        SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        *map(UnsetEnvironmentVariable, PEER_VARIABLES),
        SetEnvironmentVariable("ROS_DOMAIN_ID", domain),
        LogInfo(msg=f"On this machine only, ROS_DOMAIN_ID={domain}"),
        *nodes,
    ]


def _rviz(centre: tuple[float, float], frame: str, namespace: str) -> list[Action]:
    """Return RViz, and the transform that makes its fixed frame exist and aims its camera."""
    x, y = centre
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
