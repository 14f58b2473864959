"""What the view adds to a step of the graph: the same episode without it, and with a browser."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tampc_common.arrays import Array
from tampc_common.errors import FaultError, InputError
from tampc_controller.problem.episode import Outcome
from tampc_tools.bags.reader import read_bag
from tampc_tools.bench.tables import markdown_table, milliseconds
from tampc_tools.running.graph import run_in_graph
from tampc_tools.running.processes import end_with_parent
from tampc_tools.running.trial import Trial, View
from tampc_tools.views.browser.port import address, choose_port

_PATIENCE = 3600.0  # s, so that it is the browser that starts the episode
_FLAGS = (
    *("--headless", "--enable-unsafe-swiftshader", "--window-size=1200,720", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    "--disable-quic",
)


def view_report(method: str, repeats: int) -> str:
    """Compare the median time from one step to the next. Both runs are recorded, and not paced."""
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        raise InputError("--view needs chromium or google-chrome on the PATH")
    rows = []
    for task in ("peg-u", "block-h"):
        trial = Trial.load(task, method, seed=0)
        triples = [
            (_median_step(trial, None), _median_step(trial, browser), _beside_a_loop(trial))
            for _ in tqdm(range(repeats), task, leave=False, disable=None)
        ]
        alone, *others = np.transpose(triples)
        rows.append([task, milliseconds(np.median(alone)), *(_added(x / alone) for x in others)])
    table = markdown_table(["Task", "No view", "With a browser", "No view, a busy loop"], rows)
    return f"{table}\n\nThe browser, which has no graphics card, and the loop get idle time only."


def _added(ratios: Array) -> str:
    least, middle, most = 100 * (np.percentile(ratios, [0, 50, 100]) - 1)
    return f"{middle:+.0f}% ({least:+.0f} to {most:+.0f})"


def _beside_a_loop(trial: Trial) -> float:
    """Return the step without a view, while all idle time is used up, as by a browser."""
    with ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            _demote_session(_start_idle([sys.executable, "-c", "while True: pass"], stack))
        return _median_step(trial, None)


def _median_step(trial: Trial, browser: str | None) -> float:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        view, loading = None, list[int]()
        if browser:
            port = choose_port(0)
            view = View(
                port, 0.0, _PATIENCE, lambda: loading.append(_open(browser, port, folder, stack))
            )

        def after_step(_: object) -> None:
            if loading:
                _demote_session(loading.pop())

        episode = run_in_graph(replace(trial, record=folder / "bag", view=view), after_step)
        if episode.outcome is Outcome.CANCELED:
            raise KeyboardInterrupt
        if episode.outcome is Outcome.FAULT:
            raise FaultError(episode.reason)
        stamps = [row.header.stamp for row in read_bag(folder / "bag").messages["transitions"]]
    return float(np.median(np.diff([stamp.sec + stamp.nanosec / 1e9 for stamp in stamps])))


def _open(browser: str, port: int, folder: Path, stack: ExitStack) -> int:
    """Open the page until `stack` closes, and return the browser's process id.

    It has idle time only, as it does on the processor what is a graphics card's work.
    """
    flags = [f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (not os.geteuid())]
    return _start_idle([browser, *_FLAGS, *flags, address(port)], stack)


def _start_idle(command: list[str], stack: ExitStack) -> int:
    """Run `command` in idle time until `stack` closes, and return its process id."""
    tie = end_with_parent(os.getpid())

    def prepare() -> None:
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        tie()

    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=prepare,
    )
    stack.callback(process.wait)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return process.pid


def _demote_session(process: int) -> None:
    """Linux may share time out by session first, and only then by thread."""
    with suppress(OSError):
        Path(f"/proc/{process}/autogroup").write_text("19")
