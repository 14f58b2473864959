"""The graph with the simulator as its plant: ros2 launch tampc_bringup sim.launch.py."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.actions import Node

from tampc_controller.errors import InputError
from tampc_controller.settings import DEFAULT_METHOD
from tampc_tools.graph_layout import CLIENT, NODES_FILE, SERVERS, node_parameters
from tampc_tools.trial import Trial


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, confine DDS to this machine, and start the nodes."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "task", default_value="peg-u", description="A built-in task, or a task file."
            ),
            DeclareLaunchArgument(
                "method", default_value=DEFAULT_METHOD, description="A built-in method, or a file."
            ),
            DeclareLaunchArgument(
                "seed", default_value="0", description="Seeds the controller and the simulator."
            ),
            DeclareLaunchArgument(
                "model", default_value="", description="A model file; empty for the shipped one."
            ),
            DeclareLaunchArgument(
                "memory", default_value="", description="A file of contacts to read and update."
            ),
            DeclareLaunchArgument(
                "namespace", default_value="/tampc", description="The namespace of every node."
            ),
            DeclareLaunchArgument(
                "params_file", default_value=str(NODES_FILE), description="The nodes' parameters."
            ),
            DeclareLaunchArgument(
                "send_goal",
                default_value="true",
                choices=["true", "false"],
                description="Send the task's goal and stop when it ends, or else wait for goals.",
            ),
            DeclareLaunchArgument(
                "domain_id",
                default_value=EnvironmentVariable("ROS_DOMAIN_ID", default_value="42"),
                description="The ROS domain. Never 0 unasked, where a real robot may listen.",
            ),
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            SetEnvironmentVariable("ROS_DOMAIN_ID", LaunchConfiguration("domain_id")),
            LogInfo(msg=["On this machine only, ROS_DOMAIN_ID=", LaunchConfiguration("domain_id")]),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if not given["seed"].isdecimal():
        raise InputError(f"seed: must be a whole number from 0, not '{given['seed']}'")
    files = (Path(given[key]).expanduser() if given[key] else None for key in ("model", "memory"))
    trial = Trial.load(given["task"], given["method"], int(given["seed"]), *files)
    parameters = node_parameters(trial, Path(given["params_file"]).expanduser())
    packages = SERVERS | ({CLIENT: "tampc_tools"} if given["send_goal"] == "true" else {})
    return [
        Node(
            package=package,
            executable=name,
            name=name,
            namespace=given["namespace"],
            parameters=[parameters[name]],
            output="screen",
            # The loss of any other node is for mode_manager to report, in the goal's result.
            on_exit=Shutdown(reason=f"{name} ended") if name in ("mode_manager", CLIENT) else None,
        )
        for name, package in packages.items()
    ]
