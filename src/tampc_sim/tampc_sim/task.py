"""Task files: a world, a start, a goal and the walls between them."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.fields import Fields, matrix_fields
from tampc_common.files import find_yaml, read_yaml
from tampc_common.goal import Goal
from tampc_common.schema import Count, Number, Schema, format_version
from tampc_sim.facts import WORLDS, WorldFacts, world_name
from tampc_sim.geometry import Coordinate, Point, Wall
from tampc_sim.layouts import generate_layout

BUILT_IN_TASKS = Path(__file__).parent / "data" / "tasks"
MAX_WALLS = 1000
MAX_STEPS = 1_000_000

_LAYOUT = re.compile(r"(peg|block)-layout-([0-9]{1,9})")
_FOR_THE_ARM = ("hole_error", "clearance", "flaws")
_NOT_FOR_THE_ARM = ("force_noise", "position_noise")
_TOUCHING = 1e-6  # m of overlap that rounding may give a start placed against a wall


def _ascending(span: tuple[float, ...]) -> tuple[float, ...]:
    if span[0] >= span[1]:
        raise ValueError(f"must run from low to high, not {list(span)}")
    return span


def _printable(name: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError(f"must be one line of printable text, not {name!r}")
    return name


class ScoringGrid(Schema):
    """The rectangle that the paper's rule lays its grid over, m."""

    x: Annotated[Point, AfterValidator(_ascending)]
    y: Annotated[Point, AfterValidator(_ascending)]


class Flaws(Schema):
    """How the emulated arm and its table fall short of ideal ones. docs/robot.md explains each."""

    joint_friction: Annotated[Number, Field(ge=0, le=10)] = 0.1  # Nm
    stiction: Annotated[Number, Field(ge=1, le=5)] = 1.0
    torque_noise: Annotated[Number, Field(ge=0, le=5)] = 0.1  # Nm
    torque_bias: Annotated[Number, Field(ge=0, le=10)] | None = None  # Nm
    force_drift: Annotated[Number, Field(ge=0, le=10)] = 0.0  # N/s
    command_delay: Annotated[Number, Field(ge=0, le=0.5)] = 0.005  # s
    tool_mass: Annotated[Number, Field(ge=0, le=5)] = 0.0  # kg
    table_offset: Annotated[Number, Field(ge=-0.05, le=0.05)] = 0.0  # m
    table_tilt: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0  # rad


class Task(Schema):
    """The content of a task file, in metres, radians and newtons."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # `name: 7` is a name

    format: Annotated[Count, format_version(1)] = 1
    name: Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
    world: Annotated[str, AfterValidator(world_name)]
    start: tuple[Coordinate, ...]
    goal: Point
    max_steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] = 500
    walls: Annotated[
        tuple[Wall, ...],
        Field(max_length=MAX_WALLS),
        BeforeValidator(lambda walls: () if walls is None else walls),  # a bare `walls:`
    ] = ()
    tolerance: Annotated[Number, Field(gt=0, le=10)] | None = None
    friction_scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    force_noise: Annotated[Number, Field(ge=0, le=100)] = 0.0
    position_noise: Annotated[Number, Field(ge=0, le=1)] = 0.0
    hole_error: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    clearance: Annotated[Number, Field(ge=0.0001, le=0.005)] = 0.0015
    flaws: Annotated[Flaws, BeforeValidator(lambda flaws: flaws or {})] = Flaws()
    scoring_grid: ScoringGrid | None = None

    @property
    def facts(self) -> WorldFacts:
        """The facts of this task's world."""
        return WORLDS[self.world]

    def as_goal(self) -> Goal:
        """Return all that a controller may know of the task."""
        tolerance = self.tolerance or self.facts.tolerance
        return Goal(np.array(self.goal), tolerance, self.max_steps, self.facts.inserts)

    def scene_fields(self) -> Fields:
        """Return those of a Scene message."""
        walls = np.array([[*wall.center, *wall.size, wall.yaw] for wall in self.walls])
        size = self.facts.footprint.side
        return {"task": self.name, "walls": matrix_fields(walls), "body_size": size}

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

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        self.check_start(self.start)
        for key in _NOT_FOR_THE_ARM if self.facts.inserts else _FOR_THE_ARM:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"{key}: has no meaning in the {self.world} world")
        grid = self.scoring_grid
        for key, (x, y, *_) in (("start", self.start), ("goal", self.goal)):
            if grid and not (grid.x[0] <= x <= grid.x[1] and grid.y[0] <= y <= grid.y[1]):
                raise InputError(f"scoring_grid: does not contain the {key}; widen or remove it")
        return self


def task_source(name_or_path: str | Path) -> str:
    """Return a built-in task's or a layout's own name, or else the absolute path of the file."""
    if layout := _LAYOUT.fullmatch(str(name_or_path).strip().lower().replace("_", "-")):
        return f"{layout[1]}-layout-{int(layout[2])}"
    path = find_yaml(name_or_path, BUILT_IN_TASKS, "task")
    return path.stem if path.parent == BUILT_IN_TASKS else str(path.absolute())


def load_task(name_or_path: str | Path) -> Task:
    """Read a built-in task or a task file, or generate a layout such as peg-layout-7."""
    if layout := _LAYOUT.fullmatch(task_source(name_or_path)):
        return Task(**generate_layout(layout[1], int(layout[2])))
    path = find_yaml(name_or_path, BUILT_IN_TASKS, "task")
    return Task.parse(read_yaml(path), path)
