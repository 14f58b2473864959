"""Why the controller did what it did, in words."""

import numpy as np

from tampc_controller.problem.decision import Mode
from tampc_tools.views.story import Moment

MODE_NAMES = {Mode.NOMINAL: "Nominal", Mode.NON_NOMINAL: "Non-nominal", Mode.RECOVERY: "Recovery"}

_IN_THE_HOLE = 0.004  # m; a table may be a little lower than planned


def explain(moment: Moment) -> list[str]:
    """Return sentences on a step: its mode and the reason, its aim, and what came of it."""
    since = f" since step {moment.mode_since}" if moment.mode_since else ""
    sentences = [f"{MODE_NAMES[moment.mode]}{since}: {moment.reason}."]
    if aim := _aim(moment):
        avoids = f", and avoids {counted(len(moment.traps), 'trap')}" * ("trap" in moment.costs)
        sentences.append(f"It {aim}{avoids}.")
    if moment.contact:
        moved, force = np.linalg.norm(
            [moment.next_position - moment.position, moment.force], axis=1
        )
        felt = f", against {force:.0f} N" if force else ""
        if len(moment.torques):
            felt = f", against {np.abs(moment.torques).max():.0f} Nm at a joint"
        sentences.append(f"The move did not go as predicted: it made {1000 * moved:.0f} mm{felt}.")
    return sentences


def explain_search(depth: float) -> list[str]:
    """Return sentences on the search for a hole, with the tip `depth` m below the surface."""
    if depth > _IN_THE_HOLE:
        return [f"Inserting: the peg has found the hole, and is {1000 * depth:.0f} mm in."]
    return ["Inserting: it has arrived, and feels for the hole with the peg pressed down."]


def _aim(moment: Moment) -> str:
    """Read the aim off the cost terms that the step was planned with."""
    if "recovery" in moment.costs:
        return "plans back towards the places where it moved best"
    if "turn" in moment.costs:
        return "turns on the spot, to face along its route"
    if "route" in moment.costs and len(moment.contacts):
        return f"follows its route past {counted(len(moment.contacts), 'remembered contact')}"
    if "route" in moment.costs or "goal" in moment.costs:
        return "plans towards the goal"
    return "tries an action without planning, to get free" * (moment.mode is Mode.RECOVERY)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, as in "1 trap" and "2 traps"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
