"""The default method beside a grid replanner, in fields of posts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tampc_sim.geometry import Square, Wall
from tampc_sim.paths import shortest_path
from tampc_sim.task import Task
from tampc_tools.bench.episodes import run_trials
from tampc_tools.bench.summary import finished
from tampc_tools.bench.tables import markdown_table
from tampc_tools.running.trial import Trial

_METHODS = ("tampc", "replan")
_POSTS, _LENGTH = 22, 0.9  # m from the start to the goal
_SIDES = (0.02, 0.08)  # m


def field_of_posts(seed: int) -> Task:
    """Return a peg task with square posts strewn over its way, at any heading."""
    rng = np.random.default_rng(seed)
    while True:
        heading = np.exp(2j * np.pi * rng.uniform())
        centres = (
            heading
            * _LENGTH
            * (rng.uniform(0.12, 0.88, _POSTS) + 1j * rng.uniform(-0.3, 0.3, _POSTS))
        )
        walls = tuple(
            Wall(center=(centre.real, centre.imag), size=(side, side), yaw=rng.uniform(0, np.pi))
            for centre, side in zip(
                centres.tolist(), rng.uniform(*_SIDES, _POSTS).tolist(), strict=True
            )
        )
        goal = _LENGTH * np.array([heading.real, heading.imag])
        if _LENGTH < shortest_path(walls, Square(0.045), np.zeros(2), goal) < np.inf:
            return Task(
                name=f"posts-{seed}", world="peg", start=(0, 0), goal=goal.tolist(), walls=walls
            )


def posts_report(out: Path, seeds: Sequence[int], processes: int | None) -> str:
    """Run both methods in each field, and compare them where both arrive."""
    fields = [
        replace(Trial.load("peg-t", "tampc", 0), task=field_of_posts(s), task_source=f"posts-{s}")
        for s in seeds
    ]
    trials = [(name, "posts", replace(each, method=name)) for name in _METHODS for each in fields]
    runs = run_trials(trials, out, processes, None)
    results = {
        name: {
            each["task"]: each
            for each in finished(runs)
            if each["method"] == name and each["reached"]
        }
        for name in _METHODS
    }
    both = set.intersection(*map(set, results.values()))
    totals = np.array(
        [
            [sum(results[name][task][key] for task in both) for key in ("steps", "touches")]
            for name in _METHODS
        ]
    )
    rows = [
        [
            f"`{name}`",
            f"{len(results[name])}/{len(seeds)}",
            *(f"{each / max(len(both), 1):.1f}" for each in total),
        ]
        for name, total in zip(_METHODS, totals, strict=True)
    ]
    rows.append(["ratio", "", *(f"{each:.2f}" for each in totals[0] / totals[1].clip(1))])
    return markdown_table(["Method", "Reached", "Mean steps", "Mean touches"], rows)
