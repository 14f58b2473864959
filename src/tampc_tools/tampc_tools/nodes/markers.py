"""An episode as RViz markers. Each kind has a namespace, which RViz lets the user switch off."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from tampc_common.arrays import Array
from tampc_tools.views.explanation import explain
from tampc_tools.views.story import MODE_COLORS, Moment, Story, rows

_GOAL, _TRAP, _WALL, _TARGET, _INK = "#00b887", "#e8382b", "#98a2ad", "#a56be8", "#f2f2f2"
_USUAL_SIZE = 0.02  # m, of a tool that no simulator describes
_TEXT_WIDTH = 48  # characters


class Picture:
    """The markers of one frame, in the plane of the tool. They replace all earlier ones.

    Args:
        tool: Its latest pose.
        scene: The simulator's, or None.
        story: The present episode, or None.
    """

    def __init__(self, tool: PoseStamped, scene: Any, story: Story | None) -> None:
        self._header = Header(frame_id=tool.header.frame_id)  # a zero stamp needs no transform
        self._height = tool.pose.position.z
        self._size = scene.body_size if scene else _USUAL_SIZE
        self._line = self._size**0.6 / 60  # m; a block's lines are bolder than a peg's
        self.markers = [Marker(header=self._header, action=Marker.DELETEALL)]
        self._add("tool", Marker.CUBE, _color(_INK, 0.4), self._size).pose = tool.pose
        for x, y, length, width, yaw in rows(scene.walls) if scene else ():
            wall = self._add("walls", Marker.CUBE, _color(_WALL), (length, width, self._size / 2))
            wall.pose.position = self._point((x, y))
            wall.pose.orientation = Quaternion(z=np.sin(yaw / 2), w=np.cos(yaw / 2))
        if story:
            self._draw_episode(story, np.array([tool.pose.position.x, tool.pose.position.y]))

    def _draw_episode(self, story: Story, tool: Array) -> None:
        across = 2 * story.setup.tolerance
        goal = self._add("goal", Marker.CYLINDER, _color(_GOAL, 0.5), (across, across, self._line))
        goal.pose.position = self._point(story.goal)
        sentences = []
        if steps := story.steps:
            legs = [story.leg(step) for step in steps]
            path = self._lines("path", [ends for ends, _ in legs], _color(_INK), 1.5)
            colors = {mode: _color(code) for mode, code in MODE_COLORS.items()}
            path.colors = [colors[mode] for _, mode in legs for _ in range(2)]
            moment = story.moment(steps[-1])
            self._draw_knowledge(moment)
            if not story.ending:
                self._draw_intent(moment)
                sentences = explain(moment)
        if story.ending:
            sentences = [f"{story.ending.outcome}: {story.ending.reason}"]
        if sentences:
            text = textwrap.fill(" ".join(sentences), _TEXT_WIDTH)
            self._text("status", text, tool, _INK, lift=40 * self._line)

    def _draw_knowledge(self, moment: Moment) -> None:
        for place, motion in zip(moment.traps, moment.trap_motions, strict=True):
            ball = self._add("traps", Marker.SPHERE, _color(_TRAP), 4 * self._line)
            ball.pose.position = self._point(place)
            tip = place + 14 * self._line * motion / max(float(np.linalg.norm(motion)), 1e-12)
            arrow = self._add(
                "traps", Marker.ARROW, _color(_TRAP), self._line * np.array([1, 3, 3])
            )
            arrow.points = [self._point(place), self._point(tip)]
            self._text("trap_weights", f"{moment.trap_weight:.2g}", place, _TRAP, 8 * self._line)
        if len(moment.contacts):
            places, tangents = moment.contacts[:, :2], moment.contacts[:, [3, 2]] * [1, -1]
            half = 3 * self._line * tangents
            self._lines("contacts", np.stack([places - half, places + half], 1), _color(_INK), 1)

    def _draw_intent(self, moment: Moment) -> None:
        for place in moment.recovery_targets:
            target = self._add("recovery_targets", Marker.SPHERE, _color(_TARGET), 3 * self._line)
            target.pose.position = self._point(place)
        self._strip("route", moment.route, _color(_GOAL), 0.5)
        self._strip("plan", np.vstack([moment.position, moment.plan]), _color(_INK), 1)
        costs = moment.rollout_costs
        for rollout, cost in zip(moment.rollouts, costs, strict=True):
            share = float((cost - costs.min()) / (np.ptp(costs) or 1.0))
            color = ColorRGBA(r=share, g=1 - share, b=0.1, a=0.8)
            self._strip("rollouts", np.vstack([moment.position, rollout]), color, 0.4)

    def _strip(self, name: str, places: Array, color: ColorRGBA, width: float) -> None:
        if len(places) > 1:
            strip = self._add(name, Marker.LINE_STRIP, color, (width * self._line, 0, 0))
            strip.points = [self._point(place) for place in places]

    def _lines(self, name: str, pairs: Iterable[Array], color: ColorRGBA, width: float) -> Marker:
        lines = self._add(name, Marker.LINE_LIST, color, (width * self._line, 0, 0))
        lines.points = [self._point(place) for pair in pairs for place in pair]
        return lines

    def _text(self, name: str, text: str, place: Array, code: str, lift: float) -> None:
        label = self._add(name, Marker.TEXT_VIEW_FACING, _color(code), (0, 0, 6 * self._line))
        label.text, label.pose.position = text, self._point(place, lift)

    def _add(self, name: str, kind: int, color: ColorRGBA, scale: Any) -> Marker:
        x, y, z = np.broadcast_to(scale, 3).astype(float).tolist()
        marker = Marker(header=self._header, ns=name, id=len(self.markers), type=kind, color=color)
        marker.scale = Vector3(x=x, y=y, z=z)
        self.markers.append(marker)
        return marker

    def _point(self, place: Any, lift: float = 0.0) -> Point:
        return Point(x=float(place[0]), y=float(place[1]), z=self._height + lift)


def _color(code: str, opacity: float = 1.0) -> ColorRGBA:
    red, green, blue = (each / 255 for each in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
