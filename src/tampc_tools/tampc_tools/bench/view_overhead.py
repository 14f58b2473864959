"""What the view adds to a step of the graph: the same episode without it, and with a browser."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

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
        pairs = [
            (_median_step(trial, None), _median_step(trial, browser))
            for _ in tqdm(range(repeats), task, leave=False, disable=None)
        ]
        alone, watched = np.transpose(pairs)
        added = 100 * (watched / alone - 1)
        shares = (f"{each:+.0f}%" for each in (np.median(added), added.min(), added.max()))
        rows.append([task, *map(milliseconds, np.median(pairs, axis=0)), *shares])
    table = markdown_table(["Task", "No view", "With a browser", "Added", "Least", "Most"], rows)
    return f"{table}\n\nThe browser draws without a graphics card, in idle time only."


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
            if loading:  # Linux may share time out by session first, and only then by thread
                with suppress(OSError):
                    Path(f"/proc/{loading.pop()}/autogroup").write_text("19")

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
    tie = end_with_parent(os.getpid())

    def prepare() -> None:
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        tie()

    flags = [
        *_FLAGS,
        f"--user-data-dir={folder / 'profile'}",
        *["--no-sandbox"] * (not os.geteuid()),
    ]
    process = subprocess.Popen(
        [browser, *flags, address(port)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=prepare,
    )
    stack.callback(process.wait)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return process.pid
