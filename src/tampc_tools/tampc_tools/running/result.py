"""How an episode is told: as a last line, and as the content of `run --json`."""

from tampc_controller.problem.episode import Episode, Outcome
from tampc_tools.running.trial import Trial
from tampc_tools.views.explanation import counted

RESULT_FORMAT = 1

_ENDINGS = {
    Outcome.REACHED: "reached the goal",
    Outcome.OUT_OF_STEPS: "did not reach the goal",
    Outcome.NO_HOLE: "did not insert the peg",
    Outcome.WALLED_IN: "gave up",
    Outcome.CANCELED: "was canceled",
    Outcome.FAULT: "stopped on a fault",
}


def last_line(trial: Trial, episode: Episode) -> str:
    """Say how the episode ended, and why."""
    steps, traps = counted(len(episode.actions), "step"), counted(len(episode.traps), "trap")
    ending = _ENDINGS[episode.outcome]
    return f"{trial.task.name}: {ending} after {steps} and {traps}: {episode.reason}"


def as_record(trial: Trial, episode: Episode) -> dict[str, object]:
    """Return the trial and its episode in JSON's own types."""
    return {
        "format": RESULT_FORMAT,
        "task": trial.task.name,
        "method": trial.method,
        "seed": trial.seed,
        "outcome": episode.outcome.value,
        "reason": episode.reason,
        "reached": episode.outcome is Outcome.REACHED,
        "steps": len(episode.actions),
        **episode.truth,
        "states": [state.tolist() for state in episode.states],
        "actions": [action.tolist() for action in episode.actions],
        "modes": [mode.value for mode in episode.modes],
        "step_seconds": episode.step_seconds,
        "traps": [
            {"state": trap.state.tolist(), "action": trap.action.tolist()} for trap in episode.traps
        ],
    }
