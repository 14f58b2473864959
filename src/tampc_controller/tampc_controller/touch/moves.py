"""The ways that a body can go, as its nominal model tells. Routes are made of these."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.touch.space import TURNING_MARGIN, Space, trial_actions

HEADINGS = 64

_HELD = 6  # steps of an action, after which inertia and delay have had their say
_BRISK = 0.4  # of the longest move
_DISTINCT = 0.93  # the greatest cosine between two moves
_MOST = 26
_AVAILABLE = 0.9  # a cosine


@dataclass(frozen=True)
class Moves:
    """Unit directions of motion in a Space, for each of some headings."""

    directions: Array  # (1 or HEADINGS, moves, entries)
    free: bool  # it can go any way
    cornered: bool  # it can only go forwards, so it has to turn against a wall to leave it

    @classmethod
    def of(cls, model: NominalModel, space: Space) -> Self:
        """Try many actions, and keep a few whose motions differ most."""
        actions, size = trial_actions(model.system), len(space.entries)
        motions = held_motions(model, space, actions)
        if not space.steered and _spans(motions):
            return cls(_compass(size)[None], free=True, cornered=False)
        lengths = np.linalg.norm(motions, axis=1)
        brisk = lengths > _BRISK * lengths.max()
        actions = actions[brisk][_spread(_unit(motions[brisk]))]
        count = HEADINGS if space.steered else 1
        headings = np.repeat(np.arange(count) * math.tau / count, len(actions))
        motions = held_motions(model, space, np.tile(actions, (count, 1)), headings)
        motions[:, space.places :] /= TURNING_MARGIN
        directions = _unit(motions).reshape(count, len(actions), size)
        travel = directions[0, :, : space.places]
        cornered = space.steered and bool((travel @ _unit(travel.sum(0))).min() > 0.1)
        return cls(directions, False, cornered)


def held_motions(
    model: NominalModel,
    space: Space,
    actions: Array,
    headings: Array | float = 0.0,
    steps: int = _HELD,
) -> Array:
    """Return the last change of configuration while each action is held in one place."""
    start = np.tile(model.examples.states[0], (len(actions), 1))
    if space.steered:
        start[:, space.entries[-1]] = headings
    start = states = model.system.wrapped(start)
    fixed = [*space.entries, *model.system.forces]
    for _ in range(steps):
        changes = model.predict(states, actions)
        states = states + changes
        states[:, fixed] = start[:, fixed]
    return space.configuration(np.nan_to_num(changes, posinf=0, neginf=0))


def _spans(motions: Array) -> bool:
    """Return whether the motions reach a good way along each of some directions, either way."""
    size = motions.shape[1]
    probes = np.vstack([np.eye(size), np.linalg.svd(motions, full_matrices=False)[2]])
    reach = (motions @ np.vstack([probes, -probes]).T).max(axis=0)
    return bool(reach.min() > 0.15 * reach.max() > 0)


def _compass(size: int) -> Array:
    """Return 16 directions in a plane, 26 in space, or the axes."""
    if size == 2:
        angles = np.arange(16) * math.tau / 16
        return np.column_stack([np.cos(angles), np.sin(angles)])
    if size == 3:
        cube = np.indices((3, 3, 3), np.float64).reshape(3, -1).T - 1
        return _unit(cube[cube.any(axis=1)])
    return np.vstack([np.eye(size), -np.eye(size)])


def _spread(directions: Array) -> list[int]:
    """Return the rows nearest to each axis, and then each time the one least like those."""
    axes = np.hstack([directions, -directions])
    chosen = sorted({int(each.argmax()) for each in axes.T if each.max() > _AVAILABLE}) or [0]
    while len(chosen) < _MOST:
        likeness = (directions @ directions[chosen].T).max(axis=1)
        if likeness.min() > _DISTINCT:
            break
        chosen.append(int(likeness.argmin()))
    return chosen


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-12))
