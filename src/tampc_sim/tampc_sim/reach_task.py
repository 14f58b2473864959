"""Tasks of the world `reach`: a robot, its start and goal, and the obstacles round it."""

from collections.abc import Sequence
from contextlib import closing
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tampc_common.errors import InputError
from tampc_common.fields import Fields, matrix_fields
from tampc_common.goal import Goal
from tampc_common.robots import Robot, load_robot
from tampc_common.schema import Count, Number, Schema
from tampc_sim.geometry import Coordinate
from tampc_sim.obstacles import Obstacle, Place
from tampc_sim.task_base import MAX_STEPS, MAX_WALLS, Flaws, TaskBase

JOINT_TOLERANCE = 0.05  # rad
TOOL_TOLERANCE = 0.02  # m

_TOUCHING = 0.001  # m of overlap that a start may have: PyBullet's margin round a hull


class _ToolGoal(Schema):
    position: Place


class _JointGoal(Schema):
    goal: tuple[Coordinate, ...]


def _one_kind(goal: Any) -> Any:
    """Check a goal as the kind that it looks like, so that an error speaks of that alone."""
    if isinstance(goal, _ToolGoal):
        return goal
    try:
        if isinstance(goal, dict):
            return _ToolGoal.parse(goal, "")
        return _JointGoal.parse({"goal": goal}, "").goal
    except InputError as error:
        raise InputError(str(error).removeprefix(": ").removeprefix("goal: ")) from None


class ReachTask(TaskBase):
    """The content of such a task's file, in metres and radians."""

    world: Literal["reach"]
    robot: Annotated[str, AfterValidator(lambda robot: load_robot(robot).source)]
    start: tuple[Coordinate, ...]
    goal: Annotated[tuple[float, ...] | _ToolGoal, BeforeValidator(_one_kind)]
    max_steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] = 2000
    obstacles: Annotated[
        tuple[Obstacle, ...],
        Field(max_length=MAX_WALLS),
        BeforeValidator(lambda obstacles: () if obstacles is None else obstacles),
    ] = ()
    torque_noise: Annotated[Number, Field(ge=0, le=5)] = 0.2  # Nm
    driver: Literal["none", "emulated"] = "none"
    flaws: Annotated[Flaws, BeforeValidator(lambda flaws: flaws or {})] = Flaws()

    @property
    def arm(self) -> Robot:
        """The robot."""
        return load_robot(self.robot)

    @property
    def system(self) -> str:
        """What `load_system` takes to give the controller's description of this task's plant."""
        return self.robot

    @property
    def emulated(self) -> bool:
        """Whether the bridge moves the plant, through an emulator of its driver."""
        return self.driver == "emulated"

    @property
    def is_an_iiwas(self) -> bool:
        """Whether the robot has the joints of one, whatever its tool."""
        return self.arm.joints == load_robot("iiwa14").joints

    def as_goal(self) -> Goal:
        """Return all that a controller may know of the task."""
        if isinstance(self.goal, _ToolGoal):
            position, tolerance = np.array(self.goal.position), self.tolerance or TOOL_TOLERANCE
            return Goal(position, tolerance, self.max_steps, tool=True, robot=self.arm)
        tolerance = self.tolerance or JOINT_TOLERANCE
        return Goal(np.array(self.goal), tolerance, self.max_steps, robot=self.arm)

    def scene_fields(self) -> Fields:
        """Return those of a Scene message."""
        rows = np.array([obstacle.row() for obstacle in self.obstacles])
        walls = {"walls": matrix_fields([]), "body_size": 0.0}
        return {"task": self.name, **walls, "obstacles": matrix_fields(rows)}

    def check_start(self, start: Sequence[float]) -> None:
        """Refuse a start that the joints cannot take, or at which a link is inside something."""
        self.arm.check_angles(start, "start")
        if overlap := self.overlap(start):
            raise InputError(f"start: {overlap}")

    def overlap(self, angles: Sequence[float], depth: float = _TOUCHING) -> str | None:
        """Say which link is more than `depth` m inside what at `angles`, if one is."""
        from tampc_sim.worlds.physics import Physics  # the worlds import this module
        from tampc_sim.worlds.robot_body import RobotBody

        with closing(Physics(gui=False)) as physics:
            body = RobotBody(physics, self.arm, self.obstacles)
            body.place(np.array(angles))
            return body.overlap(depth)

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        self._check_driver()
        self.check_start(self.start)
        if isinstance(self.goal, _ToolGoal):
            self.arm.check_reach(np.array(self.goal.position), "goal")
        else:
            self.arm.check_angles(self.goal, "goal")
        return self

    def _check_driver(self) -> None:
        if not self.emulated and self.flaws != Flaws():
            raise InputError("flaws: are those of the emulated iiwa; add 'driver: emulated'")
        if self.emulated and not self.is_an_iiwas:
            raise InputError(
                f"driver: only an iiwa's is emulated, and {self.arm.name} lacks its joints, "
                "joint_a1 to joint_a7"
            )
        if self.emulated and self.torque_noise != type(self).model_fields["torque_noise"].default:
            raise InputError("torque_noise: belongs under flaws with an emulated driver")
        if self.flaws.table_offset or self.flaws.table_tilt:
            raise InputError("flaws: the reach world has no table to offset or to tilt")
