"""The report, driven in headless Chromium."""

import json
import shutil
from contextlib import contextmanager

import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

from tampc_tools.bags.reader import read_bag
from tampc_tools.cli import main
from tampc_tools.views.explanation import explain
from tampc_tools.views.history import History
from tampc_tools.views.report import write_report

pytestmark = pytest.mark.slow

HOSTILE = '</script><img src=x onerror="document.title=1"><!-- /* data */ & ü'
WALL = {"center": [0.06, 0], "size": [0.02, 2]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The paper's method against a long wall: it meets every mode, and traps."""
    folder = tmp_path_factory.mktemp("report")
    task = {"name": HOSTILE, "world": "peg", "start": [0, 0], "goal": [0.2, 0], "max_steps": 45}
    (folder / "task.yaml").write_text(yaml.safe_dump(task | {"walls": [WALL]}))
    outputs = [f"--{kind}={folder / kind}" for kind in ("record", "json")]
    command = ["run", str(folder / "task.yaml"), "--method=paper-no-residual", *outputs]
    assert main([*command, f"--report={folder / 'page.html'}"]) == 1
    return folder, json.loads((folder / "json").read_text())


@pytest.fixture(scope="module")
def opened():
    """Return a context manager of a page, which must log nothing and fetch nothing."""
    with sync_playwright() as playwright:
        names = ("chromium", "google-chrome", playwright.chromium.executable_path)
        if not (browser := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip("chromium is not installed")
        context = playwright.chromium.launch(executable_path=browser).new_context(offline=True)

        @contextmanager
        def opened(path):
            page, noise, requests = context.new_page(), [], []
            page.on("console", lambda message: noise.append(message.text))
            page.on("pageerror", lambda error: noise.append(str(error)))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            yield page
            assert (noise, requests) == ([], [path.as_uri()])

        yield opened


def test_the_slider_shows_each_steps_mode_and_traps(run, opened):
    folder, result = run
    with opened(folder / "page.html") as page:
        assert page.locator("#top .traps .Solid").count() == len(result["traps"]) > 0
        assert page.locator("#top .walls .Solid").count() == 1
        assert "out of steps" in page.text_content("#summary")
        for mode in ("nominal", "non_nominal", "recovery"):
            page.fill("#slider", str(step := result["modes"].index(mode)))
            assert page.text_content("#step") == f"step {step} of 44"
            assert page.text_content("#why").lower().startswith(mode.replace("_", "-"))
            assert page.locator("#top .traps .Solid").count() == (mode == "recovery")
            assert page.locator("#top .rollouts .Lines").count() == 8
        headings = " ".join(page.locator("h2").all_text_contents())
        for word in ("Mode", "threshold", "Force", "goal", "trap", "recovery"):
            assert word in headings


def test_play_runs_to_the_end_and_a_click_on_a_chart_picks_a_step(run, opened):
    with opened(run[0] / "page.html") as page:
        page.locator("#charts svg").first.click(position={"x": 1, "y": 10})
        assert page.input_value("#slider") == "0"
        page.fill("#slider", "35")
        page.click("#play")
        expect(page.locator("#step")).to_have_text("step 44 of 44", timeout=60_000)
        expect(page.locator("#play")).to_have_text("Play", timeout=60_000)


def test_text_from_a_task_or_a_bag_stays_text(run, opened, tmp_path):
    bag = read_bag(run[0] / "record")
    bag.messages["ending"][0].reason = bag.messages["status"][-1].reason = HOSTILE
    bag.messages["status"][-1].costs[0].name = HOSTILE
    bag.messages["status"][-1].prediction_error = float("nan")
    write_report(bag, tmp_path / "page.html")
    with opened(tmp_path / "page.html") as page:
        assert page.title().startswith(HOSTILE)
        for part in ("#title", "#summary", "#why", "#charts"):
            assert HOSTILE in page.text_content(part)
        assert page.locator("img").count() == 0


def test_a_bag_with_topics_missing_or_an_episode_of_no_steps_still_shows(run, opened, tmp_path):
    bag, other = read_bag(run[0] / "record"), read_bag(run[0] / "record").messages["setup"][0]
    other.episode = "another"
    bag.messages |= {"scene": [], "outlook": [], "traps": [], "ending": []}
    bag.messages["setup"].append(other)
    write_report(bag, tmp_path / "page.html")
    with opened(tmp_path / "page.html") as page:
        assert "not recorded. Steps: 45" in page.text_content("#summary")
        page.select_option("#episode", "1")
        assert page.text_content("#why") == "No step was made."


def test_the_command_makes_the_same_page_from_the_bag(run, tmp_path):
    assert main(["report", str(run[0] / "record"), "--out", str(tmp_path / "again.html")]) == 0
    assert (tmp_path / "again.html").read_bytes() == (run[0] / "page.html").read_bytes()


def test_a_report_needs_no_bag_and_leaves_none(tmp_path):
    assert main(["run", "peg-t", "--report", str(tmp_path / "page.html")]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]


def test_a_collection_is_refused_and_a_bag_is_never_written_over(run, tmp_path, capsys):
    assert main(["collect", "peg", "--episodes=1", "--steps=2", f"--out={tmp_path / 'd'}"]) == 0
    assert main(["report", str(tmp_path / "d"), f"--out={tmp_path / 'page.html'}"]) == 2
    assert "no controller ran" in capsys.readouterr().err
    assert not (tmp_path / "page.html").exists()
    bag = run[0] / "record"
    assert main(["report", str(bag), f"--out={bag / 'metadata.yaml'}"]) == 2


def test_the_sentence_tells_the_mode_since_when_the_aim_and_what_came_of_it(run):
    (story,) = History.of(read_bag(run[0] / "record")).stories
    moments, first = list(map(story.moment, story.steps)), run[1]["modes"].index("recovery")
    assert explain(moments[0])[:2] == [
        "Nominal: nothing has surprised the model yet.",
        "It plans towards the goal.",
    ]
    mode, aim, *_ = explain(moments[first + 1])
    assert mode.startswith(f"Recovery since step {first}: progress fell below 60%")
    assert aim.startswith("It plans back")
    assert "did not go as predicted" in explain(next(each for each in moments if each.contact))[-1]
    assert "avoids" in explain(next(each for each in moments if "trap" in each.costs))[1]
