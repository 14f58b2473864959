"""The graph with the plant of your choice: ros2 launch tampc_bringup tampc.launch.py plant:=sim."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction


def generate_launch_description() -> LaunchDescription:
    """Include the plant's own launch file, which takes all the other arguments."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "plant",
                default_value="sim",
                choices=["sim", "emulated", "robot", "compliant", "own"],
                description="As the launch file of that name; emulated is robot's other driver.",
            ),
            OpaqueFunction(function=_include),
        ]
    )


def _include(context: LaunchContext) -> list[Action]:
    plant = context.launch_configurations["plant"]
    file = Path(__file__).with_name(f"{'robot' if plant == 'emulated' else plant}.launch.py")
    driver = "emulated" if plant == "emulated" else "iiwa_ros2"
    return [IncludeLaunchDescription(str(file), launch_arguments=[("driver", driver)])]
