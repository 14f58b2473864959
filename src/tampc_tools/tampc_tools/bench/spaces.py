"""How the default method's step grows with the dimension, and with the number of contacts."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import tampc
from tampc_common.arrays import Array
from tampc_tools.bench.tables import markdown_table, milliseconds

_STEP, _PARTS = 0.03, 20  # m, and the parts of a step in which a wall is looked for
_MOST_STEPS = 2000
_BAFFLES, _PITCH = 16, 0.2  # of the maze; m


class _Scene(NamedTuple):
    name: str
    goal: tuple[float, ...]
    blocked: Callable[[Array], bool]


def _cup(place: Array) -> bool:
    """Half a shell, which is open towards the origin."""
    return bool(place[0] > 0.2 and 0.15 < np.linalg.norm([place[0] - 0.2, *place[1:]]) < 0.18)


def _maze(place: Array) -> bool:
    """A corridor with baffles, which are open on the left and the right by turns."""
    number, within = divmod(place[0], _PITCH)
    baffle = 0 <= number < _BAFFLES and within > _PITCH - 0.02 and (-1) ** number * place[1] < 0.15
    return bool(baffle or abs(place[1]) > 0.3 or place[0] < -0.1)


_SCENES = (
    _Scene("a cup in a plane", (0.6, 0.0), _cup),
    _Scene("a cup in space", (0.6, 0.0, 0.0), _cup),
    _Scene("a long maze", (_BAFFLES * _PITCH + 0.2, 0.0), _maze),
)


def spaces_report(seeds: int) -> str:
    """Time the steps outside nominal mode of a point that sticks to walls, scene by scene."""
    runs = [[_episode(scene, seed) for scene in _SCENES] for seed in range(seeds)]
    rows, slowest = [], []
    for scene, episodes in zip(_SCENES, zip(*runs, strict=True), strict=True):
        reached, contacts, seconds = zip(*episodes, strict=True)
        slowest.append(float(np.percentile(np.concatenate(seconds), 90)))
        figures = f"{np.median(contacts):.0f}", milliseconds(slowest[-1])
        ratio = f"{slowest[-1] / slowest[0]:.1f}"
        rows.append([scene.name, f"{sum(reached)}/{seeds}", *figures, ratio])
    heads = ["A point in", "Reached", "Contacts", "Step, 90th percentile", "Times the first"]
    return markdown_table(heads, rows)


def _episode(scene: _Scene, seed: int) -> tuple[bool, int, list[float]]:
    size = len(scene.goal)
    names = list("xyz"[:size])
    system = tampc.System(names, [-1] * size, [1] * size, position=names)
    model = tampc.model_from_function(system, lambda state, action: _STEP * action, np.eye(size))
    controller = tampc.Controller(model, scene.goal, tolerance=0.02, seed=seed)
    state, seconds = np.zeros(size), []
    for _ in range(_MOST_STEPS):
        began = time.perf_counter()
        decision = controller.step(state)
        if decision.mode is not tampc.Mode.NOMINAL:
            seconds.append(time.perf_counter() - began)
        part = _STEP * decision.action / _PARTS
        for _ in range(_PARTS):
            state = state if scene.blocked(state + part) else state + part
        if controller.has_arrived(state):
            break
    return controller.has_arrived(state), len(decision.contacts), seconds
