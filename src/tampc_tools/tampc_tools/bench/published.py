"""The paper's table of successes, and the episodes that run it again."""

from collections.abc import Sequence

from tampc_tools.bench.episodes import plan_trials
from tampc_tools.running.trial import Trial

PAPER_TASKS = ("block-h", "block-d", "peg-u", "peg-i", "peg-t", "peg-t-translated")
PUBLISHED: dict[str, tuple[int | None, ...]] = {  # the paper's successes in 10 runs of each
    "paper": (8, 9, 7, 7, 9, 6),
    "paper-no-residual": (6, 1, 5, 0, 9, 7),
    "paper-random-recovery": (1, 4, 5, 0, 9, 7),
    "paper-original-space": (None, None, None, None, None, 3),
    "apf-vo": (0, 1, 4, 10, 10, 10),
    "apf-sp": (1, 0, 5, 10, 10, 8),
    "adaptive-mpc": (0, 0, 0, 0, 0, 0),
    "non-adaptive": (0, 0, 0, 0, 0, 0),
    "sac": (0, 0, 0, 0, 0, 0),
}


def published_count(trial: Trial) -> int | None:
    """Return the paper's successes in 10 runs of this method on this task, if it has any."""
    counts = dict(zip(PAPER_TASKS, PUBLISHED.get(trial.method, ()), strict=False))
    return counts.get(trial.task_source)


def plan_table(methods: Sequence[str] | None, seeds: Sequence[int]) -> list[tuple[str, str, Trial]]:
    """Return the trials of the paper's table under its conditions, with their rows and columns.

    Without `methods` they fill the cells that it has. Methods that are named get all six tasks.
    """
    trials = plan_trials(methods or [*PUBLISHED], PAPER_TASKS, seeds, {}, {"conditions": "paper"})
    return [each for each in trials if methods or published_count(each[2]) is not None]
