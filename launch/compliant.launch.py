"""The graph with any compliant arm as its plant, or a stand-in for one. See docs/own-arm.md."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from tampc_tools.running.launching import own_arguments, own_graph


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes. The arm's own stack is for you to start."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "arm",
                default_value="",
                description="kuka, franka or ur: its file in config/arms, read before params_file.",
            ),
            DeclareLaunchArgument(
                "stand_in",
                default_value="false",
                choices=["true", "false"],
                description="Simulate that arm's stack, on this machine only.",
            ),
            DeclareLaunchArgument(
                "task",
                default_value="",
                description="The task whose start and walls the stand-in takes; empty for none.",
            ),
            *own_arguments(),
            OpaqueFunction(function=own_graph, args=[True]),
        ]
    )
