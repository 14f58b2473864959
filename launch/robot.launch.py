"""The graph with a KUKA iiwa as its plant, or the emulator of its driver. See docs/robot.md."""

import ipaddress

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from tampc_common.errors import InputError
from tampc_tools.running.launching import common_arguments, graph


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the driver and the nodes."""
    return LaunchDescription(
        [
            *common_arguments("arm-t"),
            DeclareLaunchArgument(
                "driver",
                default_value="iiwa_ros2",
                choices=["iiwa_ros2", "emulated"],
                description="The real driver, or its emulator in real time.",
            ),
            DeclareLaunchArgument(
                "robot_ip", default_value="", description="Required with the real driver."
            ),
            DeclareLaunchArgument("robot_port", default_value="30200", description="Of FRI."),
            OpaqueFunction(function=_plant_and_nodes),
        ]
    )


def _plant_and_nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if given["driver"] == "emulated":
        return graph(context, "emulated")
    try:
        ipaddress.ip_address(given["robot_ip"])
    except ValueError:
        raise InputError(
            f"robot_ip: must be the robot's address, not '{given['robot_ip']}'; "
            "or use driver:=emulated"
        ) from None
    driver = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("iiwa_bringup"), "launch", "iiwa.launch.py"]),
        launch_arguments={
            "use_fake_hardware": "false",
            "command_interface": "effort",
            "robot_controller": "impedance_controller",
            "robot_ip": given["robot_ip"],
            "robot_port": given["robot_port"],
            "start_rviz": "false",
            "namespace": "/",  # the driver has an argument of the same name as ours
        }.items(),
    )
    # The driver reads its arguments in event handlers, when a group's scope would have closed.
    # So it is included without one, and last: from then on, `namespace` is the driver's.
    return [*graph(context, "robot"), driver]
