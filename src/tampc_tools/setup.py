"""How colcon builds this package."""

from setuptools import find_packages, setup

NAME = "tampc_tools"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["data/**/*", "py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["hook/command_path.dsv"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "goal_sender = tampc_tools.nodes.executables:goal_sender",
            "recorder = tampc_tools.nodes.executables:recorder",
            "tampc = tampc_tools.cli:main",
            "viewer = tampc_tools.nodes.executables:viewer",
        ]
    },
)
