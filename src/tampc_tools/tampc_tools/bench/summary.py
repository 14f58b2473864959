"""The success benchmark's CSV file and Markdown tables."""

import csv
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from scipy.stats import binomtest

from tampc_common.files import written_whole
from tampc_tools.bench.episodes import Run
from tampc_tools.bench.published import published_count
from tampc_tools.bench.store import Record
from tampc_tools.bench.tables import (
    machine,
    markdown_table,
    markdown_text,
    milliseconds,
    spreadsheet_cell,
)
from tampc_tools.bench.workers import Crash

_CSV_SCORES = (
    "outcome",
    "reached",
    "paper_rule",
    "steps",
    "travelled",
    "peak_force",
    "mean_step_seconds",
    "reason",
    "touches",
    "penetration",
)
_REACHING = (
    "Method",
    "Tasks",
    "Reached (95% interval)",
    "Median steps",
    "Median touches",
    "Largest peak force",
    "Deepest",
    "Step, 90th percentile",
    "Slowest step",
    "Largest process",
)


def write_csv(runs: Sequence[Run], path: Path) -> None:
    """Write a row for each episode."""
    with written_whole(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(
            file, ["method", "task", "seed", *_CSV_SCORES], extrasaction="ignore"
        )
        writer.writeheader()
        for run in runs:
            result = run.result
            if isinstance(result, Crash):
                result = {"reached": False, "paper_rule": False, "reason": result.cause}
            names = {"method": run.method, "task": run.trial.task.name, "seed": run.trial.seed}
            row = {"outcome": "crash"} | result | names
            writer.writerow({key: spreadsheet_cell(value) for key, value in row.items()})


def summary(runs: Sequence[Run]) -> str:
    """Return the tables: a row for each method and a column for each task, or a whole arm's one."""
    arms = [run for run in runs if run.trial.task.world == "reach"]
    others = [run for run in runs if run.trial.task.world != "reach"]
    sections = _sections(others) if others else {}
    if arms:
        sections["Reaching; in the steps, a failure counts as the step limit"] = _reaching(arms)
    crashes = [
        [
            markdown_text(str(cell))
            for cell in (run.method, run.trial.task.name, run.trial.seed, run.result.cause)
        ]
        for run in runs
        if isinstance(run.result, Crash)
    ]
    if crashes:
        sections["Crashes"] = markdown_table(["Method", "Task", "Seed", "Cause"], crashes)
    minutes = sum(record["wall_seconds"] for record in finished(runs)) / 60
    footer = f"{len(runs)} episodes, {len(crashes)} crashed, {minutes:.1f} minutes of processes."
    text = "".join(f"### {title}\n\n{table}\n\n" for title, table in sections.items())
    return f"{text}{footer} {machine()}\n"


def grouped(runs: Sequence[Run]) -> dict[str, dict[str, list[Run]]]:
    """Return the runs by method, then by column."""
    groups: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        groups[run.method][run.column].append(run)
    return groups


def finished(runs: Sequence[Run]) -> list[Record]:
    """Return the results of the runs that did not crash."""
    return [run.result for run in runs if not isinstance(run.result, Crash)]


def _sections(runs: Sequence[Run]) -> dict[str, str]:
    return {
        "Reached (95% interval)": _table(runs, lambda cell: _successes(cell, "reached")),
        "The paper's rule (95% interval), and the paper's count of 10": _table(runs, _paper_rule),
        "Median steps; a failure counts as the step limit": _table(runs, _steps),
        "Median steps with a touch": _table(runs, _median("touches", "{:g}".format)),
        "Median distance travelled, m or rad": _table(runs, _median("travelled", "{:.2f}".format)),
        "Median peak force, N": _table(runs, _median("peak_force", "{:.1f}".format)),
        "Median of the mean time a step": _table(runs, _median("mean_step_seconds", milliseconds)),
    }


def _reaching(runs: Sequence[Run]) -> str:
    """Return a row for each method on each column of tasks."""
    rows = [
        [
            f"`{method}`",
            markdown_text(column),
            _successes(cell, "reached"),
            _steps(cell),
            *_gentleness_and_speed(finished(cell)),
        ]
        for method, cells in grouped(runs).items()
        for column, cell in cells.items()
    ]
    return markdown_table(_REACHING, rows)


def _gentleness_and_speed(records: list[Record]) -> list[str]:
    if not records:
        return [""] * 6
    seconds = [each for record in records for each in record["step_seconds"]] or [0.0]
    return [
        f"{median(record.get('touches', 0) for record in records):g}",
        f"{max(record['peak_force'] for record in records):.1f} N",
        f"{1000 * max(record.get('penetration', 0) for record in records):.1f} mm",
        milliseconds(float(np.percentile(seconds, 90))),
        milliseconds(max(seconds)),
        f"{max(record['megabytes'] for record in records):.0f} MB",
    ]


def _table(runs: Sequence[Run], cell: Callable[[list[Run]], str]) -> str:
    columns = list(dict.fromkeys(run.column for run in runs))
    rows = [
        [f"`{method}`", *(cell(cells[column]) if cells[column] else "" for column in columns)]
        for method, cells in grouped(runs).items()
    ]
    return markdown_table(["Method", *map(markdown_text, columns)], rows)


def _successes(runs: list[Run], score: str) -> str:
    """Count the successes, with Wilson's interval. A crash is a failure."""
    records = finished(runs)
    count = sum(record[score] for record in records)
    low, high = binomtest(count, len(runs)).proportion_ci(method="wilson")
    crashed = f", {len(runs) - len(records)} crashed" if len(records) < len(runs) else ""
    return f"{count}/{len(runs)} ({100 * low:.0f}-{high:.0%}){crashed}"


def _paper_rule(runs: list[Run]) -> str:
    trial, ours = runs[0].trial, _successes(runs, "paper_rule")
    published = published_count(trial)
    return ours if published is None else f"{ours}; **{published}**"


def _steps(runs: list[Run]) -> str:
    steps = [
        run.result["steps"]
        if not isinstance(run.result, Crash) and run.result["reached"]
        else run.trial.task.max_steps
        for run in runs
    ]
    return f"{median(steps):g}"


def _median(score: str, written: Callable[[float], str]) -> Callable[[list[Run]], str]:
    def cell(runs: list[Run]) -> str:
        values = [record[score] for record in finished(runs) if score in record]
        return written(median(values)) if values else ""

    return cell
