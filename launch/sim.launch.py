"""The graph with the simulator as its plant: ros2 launch tampc_bringup sim.launch.py."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from tampc_tools.running.launching import common_arguments, graph


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes."""
    return LaunchDescription(
        [*common_arguments("peg-u"), OpaqueFunction(function=graph, args=["sim"])]
    )
