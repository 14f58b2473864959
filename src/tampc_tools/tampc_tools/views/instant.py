"""One instant of an episode, with all that its layers are drawn from."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.robots import Robot, load_robot
from tampc_tools.views.explanation import explain, explain_search
from tampc_tools.views.story import Moment, Readings, Story, rows

_USUAL_SIZE = 0.02  # m, of a tool that no simulator describes
_ARM_SIZE = 0.12  # m, of a link
_MARGIN, _WALLS_NEAR = 20, 40  # lines round the path; and within which walls are kept in sight


@contextmanager
def refusing_damage(bag: Path) -> Iterator[None]:
    """Turn the errors of messages that do not fit each other into one that names their `bag`."""
    try:
        yield
    except (ValueError, IndexError) as error:
        raise InputError(f"{bag}: holds a damaged message: {error}") from None


def count_instants(story: Story | None) -> int:
    """Return how many there are: one after each step, and then those of the search for a hole."""
    return len(story.steps) + len(story.search) if story else 0


class Instant:
    """What is known after a step, or during the search for a hole, or before any episode.

    Args:
        story: The episode, or None.
        scene: The simulator's, or None.
        index: Which of the story's instants; by default the last.
        now: The plant's present readings, which win over the story's.

    Attributes:
        steps: Those made until now.
        search: Likewise, the readings of the search.
        size: Of the tool, m.
        line: The width of a plain line, m; a block's are bolder than a peg's.
    """

    def __init__(
        self, story: Story | None, scene: Any, index: int | None = None, now: Readings | None = None
    ) -> None:
        self.story, self.scene = story, scene
        steps, search = (story.steps, story.search) if story else ([], [])
        made = len(steps) + len(search) if index is None else index + 1
        self.steps, self.search = steps[:made], search[: max(made - len(steps), 0)]
        self.has_ended = bool(story and story.ending and made >= len(steps) + len(search))
        self.moment: Moment | None = story.moment(self.steps[-1]) if story and self.steps else None
        usual = _ARM_SIZE if self.robot and not self.is_flat else _USUAL_SIZE
        self.size = float(scene.body_size) if scene and scene.body_size else usual
        self.line = float(self.size**0.6 / 60)
        self._now = now or Readings()

    @property
    def intent(self) -> Moment | None:
        """The last step, while its plans still hold."""
        return None if self.has_ended or self.search else self.moment

    @property
    def is_flat(self) -> bool:
        """Whether all happens on the floor."""
        return (
            self.story.space.is_flat if self.story else bool(self.scene and self.scene.body_height)
        )

    @cached_property
    def readings(self) -> Readings:
        """The tool's pose and force, and the joints, from the best source of each."""
        now, moment = self._now, self.moment
        if self.search:
            return now if now.position is not None else self.search[-1]
        if not (self.story and moment):
            return now
        then = self.story.by_step["readings"].get(moment.step, Readings())
        position = moment.next_position.copy()
        if self.is_flat:
            position[2] = moment.sensed.get("z", self.floor + self.base)
        tool = now if now.position is not None and self.is_flat else None
        return Readings(
            tool.position if tool else position,
            tool.yaw if tool else moment.sensed.get("yaw", 0.0),
            moment.force,
            then.joints if now.joints is None else now.joints,
        )

    @property
    def base(self) -> float:
        """How far the tool's underside is below its sensed position, m."""
        return float(self.scene.body_base) if self.scene else 0.0

    @cached_property
    def floor(self) -> float:
        """The z of the surface under the tool, m: the simulator's, or that at which it began."""
        if self.scene and self.scene.body_height:
            return float(self.scene.floor)
        if self.story and not self.is_flat:
            return 0.0
        if self.story and self.steps and "z" in (names := list(self.story.setup.state)):
            return float(self.story.by_step["transitions"][self.steps[0]].state[names.index("z")])
        return 0.0 if self._now.position is None else float(self._now.position[2])

    def placed(self, points: Array, lift: float = 1.0) -> Array:
        """Return the Space's `points` in the scene: if it is flat, `lift` lines above the floor."""
        return np.asarray(np.add(points, [0, 0, (self.floor + lift * self.line) * self.is_flat]))

    @cached_property
    def robot(self) -> Robot | None:
        """The arm that is controlled, or that holds the tool."""
        if self.story and self.story.space.robot:
            return self.story.space.robot
        return load_robot(self.scene.robot) if self.scene and self.scene.robot else None

    @property
    def angles(self) -> Array | None:
        """Those of its joints, if they are known."""
        known = (self.readings.joints or {}) | (self.moment.sensed if self.moment else {})
        if not (self.robot and known.keys() >= set(self.robot.joints)):
            return None
        return np.array([known[joint] for joint in self.robot.joints])

    @cached_property
    def extent(self) -> Array:
        """The lowest and the highest corner, (2, 3) m, of where the whole episode takes place."""
        story, tool = self.story, self._now.position
        parts = [] if tool is None else [tool * [1, 1, not self.is_flat]]
        if story:
            parts = [story.space.goal, *(map(story.leg, story.steps) if story.steps else parts)]
        if (robot := self.robot) and not self.is_flat:  # and the room that the arm itself takes up
            parts.append(np.array([[0, 0, 0], [0, 0, np.abs(robot.origins[:, :3, 3]).sum() / 2]]))
        points = np.nan_to_num(
            self.placed(np.vstack(parts or [np.zeros(3)]), 0), posinf=0, neginf=0
        )
        reach = _WALLS_NEAR * self.line
        near = self._wall_ends().clip(points.min(axis=0) - reach, points.max(axis=0) + reach)
        points = np.vstack([points, near])
        margins = (_MARGIN * self.line + self.size / 2) * np.array([1, 1, not self.is_flat])
        return np.array([points.min(axis=0) - margins, points.max(axis=0) + margins])

    def _wall_ends(self) -> Array:
        """Return the ends of the true walls, and the centres of an arm's obstacles, (n, 3) m."""
        ends = [np.empty((0, 3))]
        if self.scene and self.scene.walls.rows:
            x, y, length, _, yaw = rows(self.scene.walls).T
            for half in (-length / 2, length / 2):
                floor = np.full_like(x, self.floor)
                ends.append(np.stack([x + half * np.cos(yaw), y + half * np.sin(yaw), floor], 1))
        if self.scene and self.scene.obstacles.rows:
            ends.append(rows(self.scene.obstacles)[:, 1:4])
        return np.nan_to_num(np.vstack(ends))

    @property
    def sentences(self) -> list[str]:
        """What is being done, and why."""
        if self.search and (tool := self.readings.position) is not None:
            return explain_search(self.floor + self.base - tool[2])
        return explain(self.moment) if self.moment else []

    @property
    def ending(self) -> str:
        """How the episode ended, once it has."""
        ending = self.story.ending if self.story and self.has_ended else None
        return f"{ending.outcome}: {ending.reason}" if ending else ""
