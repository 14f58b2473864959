"""An episode put together again from its messages, which may come live or from a bag."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.problem.decision import Mode
from tampc_tools.views.space import Space

_NOTHING = np.empty((0, 3))


@dataclass(frozen=True)
class Readings:
    """What the plant last published. What it never has is None."""

    position: Array | None = None  # (3,) m
    yaw: float = 0.0
    force: Array | None = None  # (3,) N
    joints: dict[str, float] | None = None  # rad, by name


@dataclass(frozen=True)
class Moment:
    """One step, with each position as its point of the Space. What was not recorded is empty."""

    step: int
    mode: Mode
    mode_since: int  # the step at which the mode or its reason last changed
    reason: str
    position: Array  # (3,) before the step
    next_position: Array
    sensed: dict[str, float]  # the state after the step, by entry
    force: Array  # (3,) N, after the step
    torques: Array  # Nm, on each of an arm's joints
    contact: bool
    prediction_error: float
    threshold: float
    costs: dict[str, float]
    trap_weight: float
    traps: Array  # (n, 3)
    trap_motions: Array  # (n, 3) what each trap's action was meant to do
    plan: Array  # (H, 3)
    rollouts: Array  # (R, H, 3), best first
    rollout_costs: Array  # (R,)
    recovery_targets: Array  # (n, 3)
    contacts: Array  # (n, 6) with the unit direction that was stopped
    route: Array  # (n, 3)
    waypoints: Array  # (m, size) the route's own positions


@dataclass(eq=False)
class Story:
    """The messages of one episode; those of a step are kept by topic and step."""

    setup: Any = None
    ending: Any = None
    by_step: dict[str, dict[int, Any]] = field(default_factory=lambda: defaultdict(dict))
    search: list[Readings] = field(default_factory=list)  # for the hole, after the last step

    def take(self, topic: str, message: Any) -> None:
        """Take in a message of one of mode_manager's topics, in any order."""
        if topic in ("setup", "ending"):
            setattr(self, topic, message)
        else:
            self.by_step[topic][message.step] = message

    def forget(self, keep: int) -> None:
        """Keep only the latest `keep` messages of each topic."""
        for messages in self.by_step.values():
            while len(messages) > keep:
                del messages[next(iter(messages))]

    @cached_property
    def space(self) -> Space:
        """That of the set-up, which must have come."""
        return Space(self.setup)

    @property
    def steps(self) -> list[int]:
        """The steps of which both the transition and the status are known, in order."""
        return sorted(self.by_step["transitions"].keys() & self.by_step["status"].keys())

    @property
    def is_searching(self) -> bool:
        """Whether the steps have arrived, and the plant is to search for the hole."""
        rows = self.by_step["transitions"]
        if self.ending or not (rows and self.setup and self.setup.insert):
            return False
        away = self.leg(max(rows))[1] - self.space.goal
        return bool(np.linalg.norm(away) <= self.setup.tolerance)

    def leg(self, step: int) -> Array:
        """Return where a step began and ended, (2, 3) m."""
        legs = self.by_step["legs"]
        if step not in legs:
            row = self.by_step["transitions"][step]
            legs[step] = self._points(np.array([row.state, row.next_state]))
        return np.asarray(legs[step])

    def mode(self, step: int) -> Mode:
        """Return the mode of one of `steps`."""
        return Mode(self.by_step["status"][step].mode)

    def moment(self, step: int) -> Moment:
        """Return all that is known of one of `steps`."""
        row, status = self.by_step["transitions"][step], self.by_step["status"][step]
        position, next_position = self.leg(step)
        sensed = dict(zip(self.setup.state, map(float, row.next_state), strict=True))
        joints = self.space.robot.joints if self.space.robot else ()
        return Moment(
            step=step,
            mode=self.mode(step),
            mode_since=self._mode_since(step),
            reason=status.reason,
            position=position,
            next_position=next_position,
            sensed=sensed,
            force=np.array([sensed.get(f"force_{axis}", 0.0) for axis in "xyz"]),
            torques=np.array([sensed.get(f"torque_{joint}", 0.0) for joint in joints]),
            contact=bool(row.contact),
            prediction_error=status.prediction_error,
            threshold=status.threshold,
            costs={cost.name: cost.value for cost in status.costs},
            trap_weight=status.trap_weight,
            **self._traps(step),
            **self._outlook(step),
        )

    def _points(self, states: Array) -> Array:
        return self.space.points(self.space.positions(states))

    def _mode_since(self, step: int) -> int:
        statuses = self.by_step["status"]
        now = statuses[step].mode, statuses[step].reason
        while (before := statuses.get(step - 1)) and (before.mode, before.reason) == now:
            step -= 1
        return step

    def _traps(self, step: int) -> dict[str, Any]:
        sets, space = self.by_step["traps"], self.space
        found = sets.get(max((first for first in sets if first <= step), default=-1))
        if not (found and found.traps):
            return {"traps": _NOTHING, "trap_motions": _NOTHING}
        positions = space.positions(np.array([trap.state for trap in found.traps]))
        traps = space.points(positions)
        return {
            "traps": traps,
            "trap_motions": space.points(positions + rows(found.motions)) - traps,
        }

    def _outlook(self, step: int) -> dict[str, Any]:
        outlook, space = self.by_step["outlook"].get(step), self.space
        if outlook is None:
            return dict.fromkeys(("plan", "recovery_targets", "route", "waypoints"), _NOTHING) | {
                "rollouts": np.empty((0, 0, 3)),
                "rollout_costs": np.empty(0),
                "contacts": np.empty((0, 6)),
            }
        rollouts = rows(outlook.rollouts)
        rollouts = rollouts.reshape(len(rollouts), rollouts.shape[1] // space.size, space.size)
        return {
            "plan": self._points(rows(outlook.plan)),
            "recovery_targets": self._points(rows(outlook.recovery_targets)),
            "route": space.curve(rows(outlook.route)),
            "waypoints": rows(outlook.route),
            "rollouts": space.points(rollouts),
            "rollout_costs": np.array(outlook.rollout_costs),
            "contacts": space.contacts(rows(outlook.contacts)),
        }


def rows(matrix: Any) -> Array:
    """Return a Matrix message as an array."""
    return np.array(matrix.values, dtype=np.float64).reshape(matrix.rows, matrix.columns)
