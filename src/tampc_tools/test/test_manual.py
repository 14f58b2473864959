"""The README, docs/ and examples/ say nothing that does not work."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tampc_controller.problem.system import load_system
from tampc_controller.settings.method_files import flatten, load_settings
from tampc_sim.task import load_task
from tampc_tools.cli import _parser

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(block):
    return [shlex.split(line, comments=True) for line in block.splitlines() if line[:6] == "tampc "]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_tampc_command_is_understood():
    lines = [line for page in PAGES for _, block in blocks(page) for line in commands(block)]
    assert len(lines) > 20
    for _, *arguments in lines:
        assert _parser().parse_args(arguments).command == arguments[0]


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/own-system.md",
        "docs/parameters.md",
        "docs/reach.md",
        "docs/simulation.md",
        "docs/tasks.md",
    ],
)
@pytest.mark.slow
def test_a_pages_examples_run_in_turn(name, tmp_path, monkeypatch):
    """A YAML block is saved under the name in its first line. Python blocks share their names."""
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for language, block in blocks(ROOT / name):
        if language == "python":
            exec(compile(block, name, "exec"), names)
            ran += 1
        elif language == "yaml":
            file = Path(block.splitlines()[0].removeprefix("# "))
            file.write_text(block)
            keys = yaml.safe_load(block).keys()
            loaders = {"goal": load_task, "state": load_system}
            next((loaders[key] for key in keys & loaders), lambda f: load_settings(f, "peg"))(file)
        elif language == "bash" and name == "docs/reach.md":  # for a graph, or fetched problems
            continue
        for command in commands(block):
            result = subprocess.run(command, capture_output=True, text=True)
            assert result.returncode == 0, f"{command}: {result.stderr}"
            ran += 1
    assert ran


def test_the_table_of_settings_has_each_with_its_values():
    rows = re.findall(
        r"^\| `([\w.]+)` \| (.*?) \| (.*?) \|",
        (ROOT / "docs" / "parameters.md").read_text("utf-8").partition("## Every setting")[2],
        re.MULTILINE,
    )
    ours, papers = (flatten(load_settings(method, "custom")) for method in ("tampc", "paper"))
    listed = {key: (yaml.safe_load(a), yaml.safe_load(b or a)) for key, a, b in rows}
    assert listed == {key: (ours[key], papers[key]) for key in ours}


@pytest.mark.slow
def test_the_point_maze_example_is_short_and_crosses_the_maze(monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    path = ROOT / "examples" / "point_maze.py"
    assert len(path.read_text().splitlines()) < 60
    example = runpy.run_path(str(path))
    assert example["cross"](example["learn"](), "tampc", seed=0)


@pytest.mark.slow
def test_the_animation_is_filmed_from_the_view_of_a_released_bag(tmp_path):
    from PIL import Image

    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    bag = ROOT / "test" / "release" / "v1" / "bag"
    script = [sys.executable, ROOT / "scripts" / "animate.py", bag, tmp_path / "a.gif", "3", "20"]
    subprocess.run(script, check=True)
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 2
