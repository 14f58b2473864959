"""How colcon builds this package."""

from setuptools import find_packages, setup

NAME = "tampc_controller"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=["tampc", NAME, f"{NAME}.*"]),
    package_data={"tampc": ["py.typed"], NAME: ["data/**/*", "py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "mode_manager = tampc_controller.nodes.executables:mode_manager",
            "mppi_server = tampc_controller.nodes.executables:mppi_server",
            "sensing = tampc_controller.nodes.executables:sensing",
        ]
    },
)
