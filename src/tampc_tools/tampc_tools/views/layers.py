"""The one description of what is shown. RViz, the browser and the report draw these layers.

To show something new, add a function that yields its shapes, under `@_layer`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.problem.decision import Mode
from tampc_tools.views.arm import arm_solids, skeletons
from tampc_tools.views.instant import Instant
from tampc_tools.views.shapes import (
    Arrow,
    Label,
    Lines,
    Plates,
    Shape,
    Solid,
    box_edges,
    is_drawable,
)
from tampc_tools.views.story import rows

MODE_COLORS = {Mode.NOMINAL: "#0072b2", Mode.NON_NOMINAL: "#e69f00", Mode.RECOVERY: "#cc3399"}
INK, GOAL, TRAP = "#1c2229", "#009e73", "#d1261a"

_FLOOR, _GRID, _WALL, _TOOL = "#fff3dc", "#cfcabe", "#7d8997", "#3d9be9"
_FORCE, _SEARCH, _CHEAP, _COSTLY = "#4b1d96", "#00a5b8", (70, 170, 60), (225, 110, 90)
_TARGET = MODE_COLORS[Mode.RECOVERY]
_LEAST_FORCE, _FULL_FORCE = 0.5, 10.0  # N: not drawn below; half of the longest arrow
_LEAST_TORQUE = 1.0  # Nm
_LINK = "#fff0dc"
_FORMS: tuple[Literal["box", "cylinder", "sphere"], ...] = ("box", "cylinder", "sphere")  # Scene's

Draw = Callable[[Instant], Iterator[Shape]]
Change = Literal["never", "grows", "always"]  # within an episode


@dataclass(frozen=True)
class Layer:
    """One kind of thing. Its name is its namespace in RViz."""

    name: str
    symbol: str  # in the legend; "" to leave it out
    color: str
    meaning: str
    change: Change
    draw: Draw

    def shapes(self, instant: Instant) -> list[Shape]:
        """Return what it shows at `instant`."""
        return list(filter(is_drawable, self.draw(instant)))


LAYERS: dict[str, Layer] = {}  # in the order of drawing


def _layer(
    symbol: str = "", color: str = INK, meaning: str = "", change: Change = "always"
) -> Callable[[Draw], Draw]:
    def register(draw: Draw) -> Draw:
        name = draw.__name__.removeprefix("_")
        LAYERS[name] = Layer(name, symbol, color, meaning, change, draw)
        return draw

    return register


@_layer(change="never")
def _floor(at: Instant) -> Iterator[Shape]:
    low, high = at.extent[:, :2]
    cell = 10 ** math.floor(math.log10((high - low).max() / 2))
    xs, ys = (cell * np.arange(a // cell + 1, b / cell) for a, b in zip(low, high, strict=True))
    if at.is_flat:
        centre = np.append((low + high) / 2, at.floor - 0.7 * at.line)
        yield Solid("box", centre, np.append(high - low, at.line), _FLOOR)
    along_x = [[[x, y, at.floor] for x in (low[0], high[0])] for y in ys]
    along_y = [[[x, y, at.floor] for y in (low[1], high[1])] for x in xs]
    yield Lines(np.array(along_x + along_y), _GRID, at.line / 4)


@_layer("■", _WALL, "true wall: the robot cannot see it", "never")
def _walls(at: Instant) -> Iterator[Shape]:
    for x, y, length, width, yaw in rows(at.scene.walls) if at.scene else ():
        height = at.scene.wall_height or at.size / 2
        centre, size = np.array([x, y, at.floor + height / 2]), np.array([length, width, height])
        yield Solid("box", centre, size, _WALL, 0.8, _turned(yaw))
    for row in rows(at.scene.obstacles) if at.scene else ():
        solid = Solid(_FORMS[int(row[0])], row[1:4], row[8:11], _WALL, 0.2, row[4:8])
        yield solid
        if solid.form == "box":  # or boards that can be seen through merge into one
            yield Lines(box_edges(solid), _WALL, at.line / 3)


@_layer("●", GOAL, "goal", "never")
def _goal(at: Instant) -> Iterator[Shape]:
    if at.story:
        space = at.story.space
        place, across = at.placed(space.goal, 0.2), 2 * space.tolerance
        if at.is_flat:
            yield Solid("cylinder", place, np.array([across, across, at.line / 2]), GOAL, 0.7)
        else:
            yield Solid("sphere", place, np.full(3, across), GOAL, 0.6)
        yield Label("goal: a hole" if at.story.setup.insert else "goal", place, GOAL)
    if at.story and (steps := at.story.steps) and steps[0] == 0:
        yield Label("start", at.placed(at.story.leg(0)[0]), INK)


@_layer("■", "#a6dcca", "the pose in which the arm is to end", "never")
def _goal_pose(at: Instant) -> Iterator[Shape]:
    if at.story and (robot := at.story.space.robot) and not at.story.setup.tool:
        yield from arm_solids(robot, np.array(at.story.setup.position), (GOAL, GOAL), 0.18)


@_layer(change="grows")
def _path(at: Instant) -> Iterator[Shape]:
    if not at.story:
        return
    legs: dict[Mode, list[Array]] = {mode: [] for mode in Mode}
    for step in at.steps:
        legs[at.story.mode(step)].append(at.story.leg(step))
    for mode, color in MODE_COLORS.items():
        if legs[mode]:
            yield Lines(at.placed(np.array(legs[mode])), color, 1.2 * at.line)


@_layer("─", _SEARCH, "search for the hole")
def _search(at: Instant) -> Iterator[Shape]:
    if len(at.search) > 1:
        tips = np.array([each.position for each in at.search]) - [0, 0, at.base - at.line / 2]
        yield Lines(tips[None], _SEARCH, at.line / 2)


@_layer("■", _TOOL, "the arm's hand or tool")
def _robot(at: Instant) -> Iterator[Shape]:
    if at.robot and (angles := at.angles) is not None:
        yield from arm_solids(at.robot, angles, (_LINK, _TOOL), 1.0)


@_layer("■", _TOOL, "the robot's tool, or the block that it pushes")
def _tool(at: Instant) -> Iterator[Shape]:
    if (position := at.readings.position) is None or at.angles is not None:
        return
    height = at.scene.body_height if at.scene else 0.0
    if not (height or at.is_flat):
        yield Solid("sphere", position, np.full(3, at.size), _TOOL, 0.8)
        return
    size = np.array([at.size, at.size, height or at.size])
    centre = position + np.array([0, 0, size[2] / 2 - at.base])
    form: Literal["box", "cylinder"] = "cylinder" if height and at.scene.body_round else "box"
    yield Solid(form, centre, size, _TOOL, 0.7, _turned(at.readings.yaw))


@_layer("❙", INK, "contact: where it thinks that it touched")
def _contacts(at: Instant) -> Iterator[Shape]:
    if at.moment:
        places, normals = np.hsplit(at.moment.contacts, 2)
        # It is the tool's centre that was stopped, and its side that touched.
        reach = at.size / 2 if at.scene and at.is_flat else 0.0
        yield Plates(at.placed(places, 3) + reach * normals, normals, INK, 6 * at.line)


@_layer("─", "#93a04b", "other plans that it tried, cheap (green) to costly (red)")
def _rollouts(at: Instant) -> Iterator[Shape]:
    if moment := at.intent:
        costs = np.nan_to_num(moment.rollout_costs)
        for rollout, cost in zip(moment.rollouts, costs, strict=True):
            share = (cost - costs.min()) / (np.ptp(costs) or 1.0)
            parts = np.add(_CHEAP, share * np.subtract(_COSTLY, _CHEAP)).astype(np.uint8)
            yield from _line(at, [moment.position, rollout], f"#{parts.tobytes().hex()}", 0.3)


@_layer("━", GOAL, "route round what it has felt")
def _route(at: Instant) -> Iterator[Shape]:
    if moment := at.intent:
        yield from _line(at, [moment.route], GOAL, 0.8)
        if at.story and (robot := at.story.space.robot) and len(moment.waypoints) > 2:
            chosen = np.unique(np.linspace(0, len(moment.waypoints) - 1, 6).round().astype(int))
            yield Lines(skeletons(robot, moment.waypoints[chosen[1:-1]]), GOAL, 0.3 * at.line)


@_layer("─", INK, "plan for the next steps")
def _plan(at: Instant) -> Iterator[Shape]:
    if moment := at.intent:
        yield from _line(at, [moment.position, moment.plan], INK, 0.6)


@_layer("●", _TARGET, "place that a recovery heads for")
def _recovery_targets(at: Instant) -> Iterator[Shape]:
    for place in at.intent.recovery_targets if at.intent else ():
        yield Solid("sphere", at.placed(place), np.full(3, 3 * at.line), _TARGET)


@_layer("●", TRAP, "trap, and the action that failed there")
def _traps(at: Instant) -> Iterator[Shape]:
    if moment := at.moment:
        heads = _pin_heads(at, moment.traps)
        if at.is_flat:
            yield Lines(np.stack([at.placed(moment.traps, 0), heads], axis=1), TRAP, at.line / 2)
        for place, motion in zip(heads, moment.trap_motions, strict=True):
            yield Solid("sphere", place, np.full(3, 5 * at.line), TRAP)
            yield from _arrow(place, motion, 10 * at.line, TRAP, at.line)


@_layer()
def _trap_weights(at: Instant) -> Iterator[Shape]:
    if (moment := at.moment) and len(moment.traps):
        above = _pin_heads(at, moment.traps[-1]) + np.array([0, 0, 3 * at.line])
        yield Label(f"trap, weight {moment.trap_weight:.2g}", above, TRAP)


@_layer("➜", _FORCE, "force on the tool")
def _force(at: Instant) -> Iterator[Shape]:
    position, force = at.readings.position, at.readings.force
    if position is None or force is None or not (size := math.hypot(*force)) > _LEAST_FORCE:
        return
    top = (at.scene.body_height if at.scene else 0.0) or at.size
    lift = top / 2 if at.angles is not None else top + at.line  # an arm hides the tool's top
    tail = position + np.array([0, 0, lift * at.is_flat - at.base])
    length = 50 * at.line * size / (size + _FULL_FORCE)
    yield from _arrow(tail, force, length, _FORCE, 1.3 * at.line)
    yield Label(f"{size:.0f} N", tail + length * force / size, _FORCE)


@_layer("➜", _FORCE, "torque that a joint feels, about its axis")
def _torques(at: Instant) -> Iterator[Shape]:
    if not (at.robot and at.moment and len(at.moment.torques)) or (angles := at.angles) is None:
        return
    frames, torques = at.robot.frames(angles)[1:, :3], at.moment.torques
    for frame, axis, torque in zip(frames, at.robot.axes, torques, strict=True):
        if (size := abs(torque)) > _LEAST_TORQUE:
            along = np.sign(torque) * frame[:, :3] @ axis
            length = at.size + 30 * at.line * size / (size + _FULL_FORCE)
            yield from _arrow(frame[:, 3], along, length, _FORCE, 1.3 * at.line)
            if size == np.abs(torques).max():
                yield Label(f"{size:.0f} Nm", frame[:, 3] + length * along, _FORCE)


def _pin_heads(at: Instant, points: Array) -> Array:
    """Return `points` lifted just over the tool, which stands on a trap when that is found."""
    height = at.scene.body_height if at.scene and not at.robot else 0.0
    return at.placed(points, (height or at.size) / at.line + 5)


def _line(at: Instant, parts: list[Array], color: str, width: float) -> Iterator[Shape]:
    if len(points := np.vstack(parts)) > 1:
        yield Lines(at.placed(points, 1.5)[None], color, width * at.line)


def _arrow(tail: Array, along: Array, length: float, color: str, width: float) -> Iterator[Shape]:
    if (size := math.hypot(*along)) > 0:
        yield Arrow(tail, tail + length * along / size, color, width)


def _turned(yaw: float) -> Array:
    return np.array([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])
