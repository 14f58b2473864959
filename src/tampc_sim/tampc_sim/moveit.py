"""A MoveIt planning scene and motion request, in YAML, as a task of the world `reach`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import BeforeValidator, ConfigDict, Field
from scipy.spatial.transform import Rotation

from tampc_common.errors import InputError
from tampc_common.files import read_yaml
from tampc_common.robots import Robot, load_robot
from tampc_common.schema import Number, Schema

_DIGITS = 6
_SHAPES = {"1": "box", "2": "sphere", "3": "cylinder"}  # as SolidPrimitive numbers them
_DIMENSIONS = {"box": 3, "sphere": 1, "cylinder": 2}


def _listed(value: Any) -> Any:
    """Return {x: 1, y: 2, z: 3}, as ROS prints a vector or a quaternion, as a list."""
    return [value[key] for key in "xyzw" if key in value] if isinstance(value, Mapping) else value


_Vector = Annotated[tuple[Number, ...], Field(min_length=3, max_length=3), BeforeValidator(_listed)]
_Turn = Annotated[tuple[Number, ...], Field(min_length=4, max_length=4), BeforeValidator(_listed)]


class _Message(Schema):
    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)


class _Pose(_Message):
    position: _Vector = (0.0, 0.0, 0.0)
    orientation: _Turn = (0.0, 0.0, 0.0, 1.0)

    @property
    def turn(self) -> Any:
        """The orientation; MoveIt takes one of zeros for none."""
        return Rotation.from_quat(self.orientation if any(self.orientation) else (0, 0, 0, 1))


class _Transform(_Pose):
    position: _Vector = Field((0.0, 0.0, 0.0), alias="translation")
    orientation: _Turn = Field((0.0, 0.0, 0.0, 1.0), alias="rotation")


class _Primitive(_Message):
    type: str
    dimensions: tuple[Number, ...]


class _Object(_Message):
    id: str = ""
    pose: _Pose = _Pose()
    primitives: tuple[_Primitive, ...] = ()
    primitive_poses: tuple[_Pose, ...] = ()
    meshes: tuple[Any, ...] = ()
    planes: tuple[Any, ...] = ()


class _World(_Message):
    collision_objects: tuple[_Object, ...] = ()


class _Scene(_Message):
    world: _World
    robot_model_name: str = ""


class _JointState(_Message):
    name: tuple[str, ...]
    position: tuple[Number, ...]


class _Mounting(_Message):
    transforms: tuple[_Transform, ...] = ()


class _RobotState(_Message):
    joint_state: _JointState
    multi_dof_joint_state: _Mounting = _Mounting()
    attached_collision_objects: tuple[Any, ...] = ()


class _JointConstraint(_Message):
    joint_name: str
    position: Number


class _Constraints(_Message):
    joint_constraints: tuple[_JointConstraint, ...]


class _Request(_Message):
    start_state: _RobotState
    goal_constraints: Annotated[tuple[_Constraints, ...], Field(min_length=1)]


def task_from_moveit(scene: Path, request: Path, name: str, robot: str = "") -> dict[str, Any]:
    """Return the keys of a task file. The robot is by default the one that the scene names."""
    world = _Scene.parse(read_yaml(scene), scene)
    wanted = _Request.parse(read_yaml(request), request)
    try:
        arm = load_robot(robot or world.robot_model_name)
    except InputError as error:
        raise InputError(error if robot else f"{scene}: {error}; give --robot") from None
    start = wanted.start_state
    if start.attached_collision_objects:
        raise InputError(f"{request}: the robot holds an object; add that to its URDF instead")
    joints = dict(zip(start.joint_state.name, start.joint_state.position, strict=False))
    goal = {each.joint_name: each.position for each in wanted.goal_constraints[0].joint_constraints}
    base = next(iter(start.multi_dof_joint_state.transforms), _Pose())
    return {
        "name": name,
        "world": "reach",
        "robot": arm.source,
        "start": _in_order(joints, arm, f"{request}: start_state"),
        "goal": _in_order(goal, arm, f"{request}: goal_constraints"),
        "max_steps": 2000,
        "obstacles": [
            obstacle
            for each in world.world.collision_objects
            for obstacle in _obstacles(each, base, f"{scene}: object '{each.id}'")
        ],
    }


def task_text(keys: Mapping[str, Any]) -> str:
    """Return the file of a task, with a line for each obstacle."""

    def flow(value: Any) -> str:
        text: str = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1000)
        return text.strip()[1:-1]

    lines = [f"{key}: {flow(value)}" for key, value in keys.items() if key != "obstacles"]
    lines += ["obstacles:", *(f"  - {flow(obstacle)}" for obstacle in keys["obstacles"])]
    return "\n".join(lines) + "\n"


def _in_order(values: Mapping[str, float], robot: Robot, where: str) -> list[float]:
    if missing := [joint for joint in robot.joints if joint not in values]:
        raise InputError(f"{where}: has no value for {', '.join(missing)}")
    return _rounded([values[joint] for joint in robot.joints])


def _obstacles(thing: _Object, base: _Pose, where: str) -> Iterator[dict[str, Any]]:
    if thing.meshes or thing.planes:
        raise InputError(f"{where}: has meshes or planes; a task has boxes, cylinders and spheres")
    if len(thing.primitives) != len(thing.primitive_poses):
        raise InputError(f"{where}: must have a pose for each primitive")
    for primitive, pose in zip(thing.primitives, thing.primitive_poses, strict=True):
        shape, sizes = _SHAPES.get(primitive.type, primitive.type.lower()), primitive.dimensions
        if shape not in _DIMENSIONS:
            raise InputError(f"{where}: is a {shape}; a task has boxes, cylinders and spheres")
        if len(sizes) != _DIMENSIONS[shape]:
            raise InputError(f"{where}: a {shape} has {_DIMENSIONS[shape]} dimensions")
        center = thing.pose.turn.apply(pose.position) + thing.pose.position - base.position
        keys = {
            "shape": shape,
            "center": _rounded(base.turn.inv().apply(center)),
            "orientation": _rounded((base.turn.inv() * thing.pose.turn * pose.turn).as_quat()),
        }
        if shape == "box":
            yield keys | {"size": _rounded(sizes)}
        else:
            names = ("length", "radius")[-len(sizes) :]
            yield keys | dict(zip(names, _rounded(sizes), strict=True))


def _rounded(values: Any) -> list[float]:
    return [float(each) + 0.0 for each in np.round(values, _DIGITS)]
