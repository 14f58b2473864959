"""Episodes put together again from their messages, which may come live or from a bag."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.problem.decision import Mode

MODE_COLORS = {Mode.NOMINAL: "#0072b2", Mode.NON_NOMINAL: "#e69f00", Mode.RECOVERY: "#cc3399"}

_NOTHING = np.empty((0, 2))


@dataclass(frozen=True)
class Moment:
    """One step from above: every point is (x, y), m. What was not recorded is empty."""

    step: int
    mode: Mode
    mode_since: int  # the step at which the mode or its reason last changed
    reason: str
    position: Array  # (2,) before the step
    next_position: Array
    next_yaw: float
    force: Array  # (2,) N, after the step
    action: Array
    contact: bool
    prediction_error: float
    threshold: float
    costs: dict[str, float]
    trap_weight: float
    traps: Array  # (n, 2)
    trap_motions: Array  # (n, 2) what each trap's action was meant to do
    plan: Array  # (H, 2)
    rollouts: Array  # (R, H, 2), best first
    rollout_costs: Array  # (R,)
    recovery_targets: Array  # (n, 2)
    contacts: Array  # (n, 4) with the unit direction that was stopped
    route: Array  # (n, 2)


@dataclass
class Story:
    """The messages of one episode; those of a step are kept by topic and step."""

    setup: Any = None
    ending: Any = None
    by_step: dict[str, dict[int, Any]] = field(default_factory=lambda: defaultdict(dict))

    def take(self, topic: str, message: Any) -> None:
        """Take in a message of one of mode_manager's topics, in any order."""
        if topic in ("setup", "ending"):
            setattr(self, topic, message)
        else:
            self.by_step[topic][message.step] = message

    def forget(self, topic: str, keep: int) -> None:
        """Keep only the latest `keep` messages of a topic."""
        messages = self.by_step[topic]
        while len(messages) > keep:
            del messages[next(iter(messages))]

    @property
    def steps(self) -> list[int]:
        """The steps of which both the transition and the status are known, in order."""
        return sorted(self.by_step["transitions"].keys() & self.by_step["status"].keys())

    @property
    def goal(self) -> Array:
        """The goal, (2,) m."""
        return _planar(np.array([self.setup.position]), len(self.setup.position))[0]  # type: ignore[no-any-return]

    def leg(self, step: int) -> tuple[Array, Mode]:
        """Return where a step began and ended, (2, 2) m, and its mode."""
        row, status = self.by_step["transitions"][step], self.by_step["status"][step]
        return self._places(np.array([row.state, row.next_state])), Mode(status.mode)

    def moment(self, step: int) -> Moment:
        """Return all that is known of one of `steps`."""
        row, status = self.by_step["transitions"][step], self.by_step["status"][step]
        (position, next_position), mode = self.leg(step)
        sensed = dict(zip(self.setup.state, row.next_state, strict=True))
        return Moment(
            step=step,
            mode=mode,
            mode_since=self._mode_since(step),
            reason=status.reason,
            position=position,
            next_position=next_position,
            next_yaw=float(sensed.get("yaw", 0.0)),
            force=np.array([sensed.get("force_x", 0.0), sensed.get("force_y", 0.0)]),
            action=np.array(row.action),
            contact=bool(row.contact),
            prediction_error=status.prediction_error,
            threshold=status.threshold,
            costs={cost.name: cost.value for cost in status.costs},
            trap_weight=status.trap_weight,
            **self._traps(step),
            **self._outlook(step),
        )

    def _places(self, states: Array) -> Array:
        entries = list(self.setup.position_entries) or list(range(len(self.setup.position)))
        return _planar(states[:, entries], len(entries)) if len(states) else _NOTHING

    def _mode_since(self, step: int) -> int:
        statuses = self.by_step["status"]
        now = statuses[step].mode, statuses[step].reason
        while (before := statuses.get(step - 1)) and (before.mode, before.reason) == now:
            step -= 1
        return step

    def _traps(self, step: int) -> dict[str, Any]:
        sets, size = self.by_step["traps"], len(self.setup.position)
        found = sets.get(max((first for first in sets if first <= step), default=-1))
        if not (found and found.traps):
            return {"traps": _NOTHING, "trap_motions": _NOTHING}
        states = np.array([trap.state for trap in found.traps])
        return {"traps": self._places(states), "trap_motions": _planar(rows(found.motions), size)}

    def _outlook(self, step: int) -> dict[str, Any]:
        outlook, size = self.by_step["outlook"].get(step), len(self.setup.position)
        points = ("plan", "recovery_targets", "route")
        if outlook is None:
            return dict.fromkeys(points, _NOTHING) | {
                "rollouts": np.empty((0, 0, 2)),
                "rollout_costs": np.empty(0),
                "contacts": np.empty((0, 4)),
            }
        rollouts = rows(outlook.rollouts)
        rollouts = rollouts.reshape(len(rollouts), rollouts.shape[1] // size, size)
        return {
            "plan": self._places(rows(outlook.plan)),
            "recovery_targets": self._places(rows(outlook.recovery_targets)),
            "route": _planar(rows(outlook.route), size),
            "rollouts": _planar(rollouts, size),
            "rollout_costs": np.array(outlook.rollout_costs),
            "contacts": np.hstack(
                [_planar(each, size) for each in np.hsplit(rows(outlook.contacts), 2)]
            ),
        }


def stories_in(messages: dict[str, list[Any]]) -> list[Story]:
    """Return the episodes whose set-up is among a bag's `messages`, in order."""
    stories = {setup.episode: Story() for setup in messages["setup"]}
    for topic in messages.keys() - {"scene"}:
        for message in messages[topic]:
            if message.episode in stories:
                stories[message.episode].take(topic, message)
    return list(stories.values())


def rows(matrix: Any) -> Array:
    """Return a Matrix message as an array."""
    return np.array(matrix.values, dtype=np.float64).reshape(matrix.rows, matrix.columns)


def _planar(values: Array, position_size: int) -> Array:
    """Return the x and y of states or positions on the last axis; y is 0 on a line."""
    points = np.zeros((*values.shape[:-1], 2))
    size = min(2, position_size, values.shape[-1])
    points[..., :size] = values[..., :size]
    return points
