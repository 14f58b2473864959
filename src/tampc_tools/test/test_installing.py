"""The wheel, away from the repository; and what can be checked of docker/ without an engine."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tampc_tools.running.graph_layout import PACKAGES

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
STAGES = re.findall(r"^FROM \S+ AS (\w+)", DOCKERFILE, re.MULTILINE)
SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Return what runs `tampc` from a wheel whose sources are gone, with ROS out of reach."""
    folder = tmp_path_factory.mktemp("installed")
    sources, site = folder / "sources", folder / "site packages"
    skipped = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for name in ("src", "config"):
        shutil.copytree(ROOT / name, sources / name, symlinks=True, ignore=skipped)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, sources)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]
    pip = [sys.executable, "-m", "pip"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", folder, sources], check=True)
    subprocess.run([*pip, "install", *offline, "--target", site, *folder.glob("*.whl")], check=True)
    shutil.rmtree(sources)
    (site / "rclpy.py").write_text("raise ModuleNotFoundError(\"No module named 'rclpy'\")")
    environment = os.environ | {"PYTHONPATH": str(site)}
    command, place = [site / "bin" / "tampc"], {"cwd": folder, "env": environment}

    def run(*arguments):
        return subprocess.run([*command, *arguments], capture_output=True, text=True, **place)

    run.options = {"command": command, **place}
    return run


def test_the_wheel_runs_a_task_with_its_view_and_writes_its_report(installed, serve, tmp_path):
    options = ["--view", "--report", tmp_path / "page.html"]
    with serve("run", "peg-t", *options, **installed.options) as run, run.visit():
        run.await_output("the view stays up")
        status, output = run.finish()
    assert status == 0, output
    assert "function projection" in (tmp_path / "page.html").read_text("utf-8")


def test_the_wheel_has_the_robots_and_the_reach_tasks(installed):
    result = installed("run", "reach-iiwa-shelf")
    assert result.returncode == 0, result.stderr


def test_the_wheel_says_that_ros_is_missing(installed):
    result = installed("run", "peg-u", "--ros")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "--ros needs ROS 2" in result.stderr


def test_the_image_copies_and_runs_files_that_exist():
    for source in re.findall(r"^COPY (\S+)", DOCKERFILE, re.MULTILINE):
        assert (ROOT / source).exists()
    (entrypoint,) = re.findall(r'^ENTRYPOINT \["/tampc/(.*)"\]', DOCKERFILE, re.MULTILINE)
    assert os.access(ROOT / entrypoint, os.X_OK)
    subprocess.run(["bash", "-n", ROOT / entrypoint], check=True)
    workflow = (ROOT / ".github" / "workflows" / "test.yaml").read_text()
    assert set(re.findall(r"--target (\w+)", workflow)) == {"robot", "testable"} <= set(STAGES)


@pytest.mark.parametrize("name", ["sim", "robot", "planner"])
def test_a_service_names_a_real_stage_launch_file_node_and_arguments(name):
    service = SERVICES[name]
    assert service["build"]["target"] in STAGES
    assert service["environment"]["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    _, verb, package, target, *arguments = service["command"].split()
    if verb == "run":
        assert PACKAGES[target] == package
        declaring = ["src/tampc_controller/tampc_controller/nodes/method_parameters.py"]
    else:
        declaring = [f"launch/{target}", "src/tampc_tools/tampc_tools/running/launching.py"]
    source = "".join((ROOT / file).read_text() for file in declaring)
    for key, _, value in (each.partition(":=") for each in arguments if ":=" in each):
        assert f'"{key}"' in source or f"    {key}: " in source
        for default in re.findall(r":-(config/.*)}", value):
            assert (ROOT / default).exists()
