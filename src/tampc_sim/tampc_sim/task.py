"""Task files: a world, a start, a goal and the walls between them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.fields import Fields, matrix_fields
from tampc_common.files import find_yaml, read_yaml
from tampc_common.goal import Goal
from tampc_common.robots import robot_source
from tampc_common.schema import Count, Number, Schema
from tampc_sim.facts import WORLDS, WorldFacts, world_name
from tampc_sim.geometry import Coordinate, Point, Wall
from tampc_sim.layouts import generate_layout
from tampc_sim.reach_task import ReachTask
from tampc_sim.task_base import MAX_STEPS, MAX_WALLS, Flaws, TaskBase

BUILT_IN_TASKS = Path(__file__).parent / "data" / "tasks"

_LAYOUT = re.compile(r"(peg|block|reach)-layout-([0-9]{1,9})")
_ONLY_IN = {  # the worlds in which a key has a meaning
    **dict.fromkeys(("hole_error", "clearance", "flaws"), ("arm",)),
    **dict.fromkeys(("conditions", "force_noise", "position_noise"), ("peg", "block")),
    "creep": ("peg",),
    "loose": ("block",),
}
_TOUCHING = 1e-6  # m of overlap that rounding may give a start placed against a wall


def _ascending(span: tuple[float, ...]) -> tuple[float, ...]:
    if span[0] >= span[1]:
        raise ValueError(f"must run from low to high, not {list(span)}")
    return span


class ScoringGrid(Schema):
    """The rectangle that the paper's rule lays its grid over, m."""

    x: Annotated[Point, AfterValidator(_ascending)]
    y: Annotated[Point, AfterValidator(_ascending)]


class Task(TaskBase):
    """The content of the file of a task in the plane, in metres, radians and newtons."""

    world: Annotated[str, AfterValidator(world_name)]
    start: tuple[Coordinate, ...]
    goal: Point
    max_steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] = 500
    walls: Annotated[
        tuple[Wall, ...],
        Field(max_length=MAX_WALLS),
        BeforeValidator(lambda walls: () if walls is None else walls),  # a bare `walls:`
    ] = ()
    conditions: Literal["plain", "paper"] = "plain"
    friction_scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    force_noise: Annotated[Number, Field(ge=0, le=100)] = 0.0
    position_noise: Annotated[Number, Field(ge=0, le=1)] = 0.0
    creep: Annotated[Number, Field(ge=0, le=0.003)] = 0.0
    loose: bool = False
    hole_error: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    clearance: Annotated[Number, Field(ge=0.0001, le=0.005)] = 0.0015
    flaws: Annotated[Flaws, BeforeValidator(lambda flaws: flaws or {})] = Flaws()
    scoring_grid: ScoringGrid | None = None

    @property
    def facts(self) -> WorldFacts:
        """The facts of this task's world."""
        return WORLDS[self.world]

    @property
    def system(self) -> str:
        """What `load_system` takes to give the controller's description of this task's plant."""
        return self.world

    @property
    def emulated(self) -> bool:
        """Whether the bridge moves the plant, through an emulator of its driver."""
        return self.facts.inserts

    def as_goal(self) -> Goal:
        """Return all that a controller may know of the task."""
        tolerance = self.tolerance or self.facts.tolerance
        return Goal(np.array(self.goal), tolerance, self.max_steps, self.facts.inserts)

    def scene_fields(self) -> Fields:
        """Return those of a Scene message."""
        walls = np.array([[*wall.center, *wall.size, wall.yaw] for wall in self.walls])
        plane = {"walls": matrix_fields(walls), "body_size": self.facts.footprint.side}
        return {"task": self.name, **plane, "obstacles": matrix_fields([])}

    def extent(self) -> tuple[Array, Array]:
        """Return the lowest and the highest x and y of the start, the goal and the walls, m."""
        points = np.vstack([self.start[:2], self.goal, *(wall.corners() for wall in self.walls)])
        return points.min(axis=0), points.max(axis=0)

    def check_start(self, start: Sequence[float]) -> None:
        """Refuse a start of the wrong length, or one at which the object overlaps a wall."""
        entries = self.facts.start_ranges
        if len(start) != len(entries):
            form = ", ".join(entries)
            raise InputError(f"start: must be [{form}] for the {self.world}, not {list(start)}")
        for index, wall in enumerate(self.walls):
            if self.facts.footprint.clearance(wall, np.array(start[:2]), *start[2:]) < -_TOUCHING:
                raise InputError(f"start: at {list(start)} the {self.world} is in walls[{index}]")

    @model_validator(mode="before")
    @classmethod
    def _apply_conditions(cls, keys: dict[str, Any]) -> dict[str, Any]:
        """Let `conditions: paper` stand for the keys that the task does not give itself."""
        world, conditions = (str(keys.get(key)).strip().lower() for key in ("world", "conditions"))
        if conditions == "paper" and world in WORLDS:
            return WORLDS[world].paper_conditions | keys
        return keys

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        self.check_start(self.start)
        for key, worlds in _ONLY_IN.items():
            is_default = getattr(self, key) == type(self).model_fields[key].default
            if not is_default and self.world not in worlds:
                raise InputError(f"{key}: has no meaning in the {self.world} world")
        grid = self.scoring_grid
        for key, (x, y, *_) in (("start", self.start), ("goal", self.goal)):
            if grid and not (grid.x[0] <= x <= grid.x[1] and grid.y[0] <= y <= grid.y[1]):
                raise InputError(f"scoring_grid: does not contain the {key}; widen or remove it")
        return self


AnyTask = Task | ReachTask


def task_source(name_or_path: str | Path) -> str:
    """Return a built-in task's or a layout's own name, or else the absolute path of the file."""
    if layout := _LAYOUT.fullmatch(str(name_or_path).strip().lower().replace("_", "-")):
        return f"{layout[1]}-layout-{int(layout[2])}"
    path = find_yaml(name_or_path, BUILT_IN_TASKS, "task")
    return path.stem if path.parent == BUILT_IN_TASKS else str(path.absolute())


def load_task(name_or_path: str | Path) -> AnyTask:
    """Read a built-in task or a task file, or generate a layout such as peg-layout-7."""
    if layout := _LAYOUT.fullmatch(task_source(name_or_path)):
        if layout[1] == "reach":
            from tampc_sim.reach_layouts import generate_reach_layout  # which needs the worlds

            return ReachTask(**generate_reach_layout(int(layout[2])))
        return Task(**generate_layout(layout[1], int(layout[2])))
    path = find_yaml(name_or_path, BUILT_IN_TASKS, "task")
    return parse_task(read_yaml(path), path)


def parse_task(content: dict[str, Any], path: Path) -> AnyTask:
    """Check what the task file at `path` holds. A URDF's path is taken from that file's folder."""
    if str(content.get("world")).strip().lower() != "reach":
        return Task.parse(content, path)
    if isinstance(robot := content.get("robot"), str):
        try:
            content = content | {"robot": robot_source(robot, path.parent)}
        except InputError as error:
            raise InputError(f"{path}: robot: {error}") from None
    return ReachTask.parse(content, path)


def load_planar_task(name_or_path: str | Path) -> Task:
    """Read a task as `load_task` does, but refuse one of the world reach."""
    if isinstance(task := load_task(name_or_path), ReachTask):
        raise InputError(f"{name_or_path}: world: must be peg, block or arm here, not reach")
    return task
