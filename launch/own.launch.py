"""The graph without a plant, for one that you start yourself. See docs/own-arm.md."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from tampc_tools.running.launching import own_arguments, own_graph


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes."""
    return LaunchDescription([*own_arguments(), OpaqueFunction(function=own_graph, args=[False])])
