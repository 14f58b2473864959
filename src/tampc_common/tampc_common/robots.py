"""A serial arm as its URDF describes it: joints, limits, kinematics and shape.

Frame 0 is the base's, and frame j + 1 is the one that joint j moves.
"""

import functools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array
from tampc_common.errors import InputError, suggest
from tampc_common.urdf import MOVABLE, link_hulls, read_urdf, root_link

JOINT_STEP = 0.1  # rad, or m, that an action of 1 moves a joint by
BUILT_IN_ROBOTS = ("iiwa14", "panda")

_OPEN_FINGERS = {"panda_finger_joint1": 0.04, "panda_finger_joint2": 0.04}  # m
_SOLVED = 1e-4  # m between the tool and where it is wanted
_DISTINCT = 0.3  # rad between two solutions
_TRIES = 30  # starts of inverse kinematics, besides those for each solution wanted


class Robot:
    """The chain of joints from the base to the tool. All other joints are held still.

    The chain follows the branch with the most joints, and ends at a gripper: where branches are
    equally long, or joints mimic one another. The tool is the farthest link fixed to its end.

    Attributes:
        source: What `load_robot` takes to give this robot, in any process.
        joints: The n names, from the base out.
        low: (n,) rad or m, and likewise `high`. A continuous joint has a turn either way.
        held: The value of each movable joint that is not in the chain.
        tool: The link whose origin is the tool's position.
        tool_offset: (3,) m, that position in the last frame.
        origins: (n, 4, 4) from frame j to frame j + 1 with joint j at 0.
        axes: (n, 3) unit vectors, each in the frame that it moves.
        prismatic: (n,) whether each joint slides.
        masses: (n + 1,) kg, of the links of each frame.
    """

    def __init__(self, source: str, urdf: Path, held: Mapping[str, float]) -> None:
        description = read_urdf(urdf)
        self.name: str = description.name
        self.source, self.urdf = source, urdf
        chain = _longest_chain(description, root_link(description))[0]
        if not chain:
            raise InputError(f"{urdf}: has no single chain of movable joints to be the arm")
        self.joints = tuple(str(joint.name) for joint in chain)
        self.low, self.high = np.array([_limits(joint) for joint in chain]).T
        for joint in np.flatnonzero(self.low == self.high):
            raise InputError(f"{urdf}: joint '{self.joints[joint]}': its limits leave it no room")
        self.axes = np.array([joint.axis / np.linalg.norm(joint.axis) for joint in chain])
        self.prismatic = np.array([joint.type == "prismatic" for joint in chain])
        self.held = _held_values(description, self.joints) | dict(held)
        self.origins = np.empty((len(chain), 4, 4))
        self._links = self._attach(description)
        self.tool = self._farthest_fixed(description, chain[-1].child)
        self.tool_offset = self._links[self.tool][1][:3, 3]
        self._generators = _generators(self.axes, self.prismatic)
        self.masses = np.zeros(len(chain) + 1)
        self._hulls: list[list[Array]] = [[] for _ in self.masses]
        for link in description.links:
            frame, pose = self._links[link.name]
            self.masses[frame] += (link.inertial and link.inertial.mass) or 0.0
            self._hulls[frame] += [
                hull @ pose[:3, :3].T + pose[:3, 3] for hull in link_hulls(link, urdf)
            ]
        if not any(self._hulls[1:]):
            raise InputError(f"{urdf}: no moving link has a <collision> shape to touch with")

    def __reduce__(self) -> tuple[Any, ...]:
        return load_robot, (self.source,)

    @property
    def state(self) -> tuple[str, ...]:
        """The names of a state's entries: the joints, then the external torque on each."""
        return (*self.joints, *(f"torque_{joint}" for joint in self.joints))

    def hulls(self) -> list[list[Array]]:
        """Return for each frame the vertices of its convex shapes, each (m, 3) in that frame.

        PyBullet collides with these, grown by its margin of 1 mm.
        """
        return self._hulls

    def frames(self, angles: ArrayLike) -> Array:
        """Return each frame in the base's: (..., n) -> (..., n + 1, 4, 4)."""
        steps = self.origins @ _motions(self._generators, self.prismatic, np.asarray(angles))
        frames = np.empty((*steps.shape[:-3], len(self.joints) + 1, 4, 4))
        frames[..., 0, :, :] = np.eye(4)
        for joint in range(len(self.joints)):
            frames[..., joint + 1, :, :] = frames[..., joint, :, :] @ steps[..., joint, :, :]
        return frames

    def link_transforms(self, angles: ArrayLike) -> dict[str, Array]:
        """Return every link of the URDF in the base's frame, (..., 4, 4), by name."""
        frames = self.frames(angles)
        return {name: frames[..., at, :, :] @ pose for name, (at, pose) in self._links.items()}

    def tool_position(self, angles: ArrayLike) -> Array:
        """Return it in the base's frame: (..., n) -> (..., 3) m."""
        last = self.frames(angles)[..., -1, :3, :]
        return np.asarray(last[..., :3] @ self.tool_offset + last[..., 3])

    def jacobians(self, frames: Array, points: Array, owners: ArrayLike) -> Array:
        """Return the velocity that each joint gives each point, (m, n, 3).

        So the joint torques of a force f on point i are `jacobians[i] @ f`.

        Args:
            frames: (n + 1, 4, 4) as `frames` gives them.
            points: (m, 3) in the base's frame.
            owners: (m,) the frame that each is fixed to.
        """
        axes = (frames[1:, :3, :3] @ self.axes[:, :, None])[:, :, 0]
        arms, after, before = points[:, None] - frames[1:, :3, 3], [1, 2, 0], [2, 0, 1]
        turning = axes[:, after] * arms[..., before] - axes[:, before] * arms[..., after]
        moves = np.arange(len(axes)) < np.asarray(owners)[:, None]
        return np.asarray(np.where(self.prismatic[:, None], axes, turning) * moves[..., None])

    def tool_jacobian(self, angles: Array) -> Array:
        """Return the tool's velocity for each joint's, (3, n)."""
        frames = self.frames(angles)
        tool = frames[-1, :3, :3] @ self.tool_offset + frames[-1, :3, 3]
        return np.asarray(self.jacobians(frames, tool[None], [len(self.joints)])[0].T)

    def check_angles(self, angles: ArrayLike, name: str) -> None:
        """Refuse the wrong number of joint values, or one beyond its limits."""
        values = np.asarray(angles)
        if values.shape != self.low.shape:
            raise InputError(
                f"{name}: has {values.size} values, but {self.name} has {len(self.joints)} joints: "
                + ", ".join(self.joints)
            )
        for joint, value, low, high in zip(self.joints, values, self.low, self.high, strict=True):
            if not low <= value <= high:
                raise InputError(
                    f"{name}: {joint} is {value:g}, beyond its limits of {low:g} to {high:g}"
                )

    def solutions(
        self, position: ArrayLike, near: ArrayLike, rng: np.random.Generator, count: int = 1
    ) -> Array:
        """Return up to `count` distinct sets of joints that put the tool at `position`, (k, n).

        They are within the limits, and sorted by their distance from `near`. There are none if the
        position is out of reach. Collisions, the arm's with itself too, are not considered.
        """
        position, near = np.asarray(position, float), np.asarray(near, float)
        found: list[Array] = []
        for attempt in range(_TRIES + 4 * count):
            spread = min(1.0, attempt / 8)  # from `near` itself to anywhere
            start = near + spread * (rng.uniform(self.low, self.high) - near)
            angles = self._solve(position, start)
            if angles is not None and all(math.dist(angles, each) > _DISTINCT for each in found):
                found.append(angles)
            if len(found) == count:
                break
        found.sort(key=lambda angles: math.dist(angles, near))
        return np.reshape(found, (-1, len(self.joints)))

    def check_reach(self, position: Array, name: str) -> None:
        """Refuse a position that the tool cannot be put at."""
        middle = (self.low + self.high) / 2
        if not len(self.solutions(position, middle, np.random.default_rng(0))):
            raise InputError(f"{name}: {position.tolist()} is out of the reach of {self.name}")

    def _solve(self, position: Array, angles: Array) -> Array | None:
        """Descend by damped least squares, without the joints that press on a limit."""
        margin = 0.02 * (self.high - self.low)
        low, high = self.low + margin, self.high - margin
        for _ in range(60):
            angles = angles.clip(low, high)
            error = position - self.tool_position(angles)
            if (distance := np.linalg.norm(error)) < _SOLVED:
                return angles
            jacobian = self.tool_jacobian(angles)
            pull = error @ jacobian
            jacobian *= np.where(pull > 0, angles < high, angles > low)
            damping = (1e-5 + 0.05 * distance) * np.eye(3)
            step = np.linalg.solve(jacobian @ jacobian.T + damping, error) @ jacobian
            angles = angles + step / max(1.0, 2 * np.abs(step).max())
        return None

    def _attach(self, description: Any) -> dict[str, tuple[int, Array]]:
        """Fill in `origins`, and return each link's frame with its pose in that frame."""
        links = {root_link(description): (0, np.eye(4))}
        waiting = list(links)
        for parent in waiting:
            for joint in _joints_on(description, parent):
                frame, pose = links[parent]
                pose = pose if joint.origin is None else pose @ joint.origin
                if joint.name in self.joints:
                    self.origins[frame], frame, pose = pose, frame + 1, np.eye(4)
                elif joint.type in MOVABLE:
                    axis, slides = (
                        joint.axis / np.linalg.norm(joint.axis),
                        joint.type == "prismatic",
                    )
                    kinds, value = np.array([slides]), np.array([self.held[joint.name]])
                    pose = pose @ _motions(_generators(axis[None], kinds), kinds, value)[0]
                links[joint.child] = frame, pose
                waiting.append(joint.child)
        return links

    def _farthest_fixed(self, description: Any, link: str) -> str:
        fixed = [link]
        for name in fixed:
            fixed += [each.child for each in _joints_on(description, name) if each.type == "fixed"]
        return max(reversed(fixed), key=lambda name: math.hypot(*self._links[name][1][:3, 3]))


def names_a_robot(name_or_path: str | Path) -> bool:
    """Return whether it is a built-in robot's name, or ends as a URDF's path does."""
    name = str(name_or_path).strip().lower()
    return name in BUILT_IN_ROBOTS or name.endswith((".urdf", ".xacro"))


def robot_source(name_or_path: str | Path, folder: Path = Path()) -> str:
    """Return a built-in robot's own name, or else an absolute path, taken from `folder`."""
    if (name := str(name_or_path).strip().lower()) in BUILT_IN_ROBOTS:
        return name
    path = Path(os.path.abspath(folder / os.path.expanduser(name_or_path)))
    if os.path.exists(path):
        return str(path)
    if path.suffix or len(Path(name_or_path).parts) > 1:
        raise InputError(f"{path}: no such URDF file")
    raise InputError(f"unknown robot '{name_or_path}': {suggest(name, BUILT_IN_ROBOTS)}")


def load_robot(name_or_path: str | Path) -> Robot:
    """Return panda, iiwa14, or the robot in a URDF file. It is shared, so change nothing in it."""
    source = robot_source(name_or_path)
    return _read(source, 0 if source in BUILT_IN_ROBOTS else os.stat(source).st_mtime_ns)


@functools.lru_cache(maxsize=16)
def _read(source: str, _version: int) -> Robot:
    if source == "panda":
        import pybullet_data

        urdf = Path(pybullet_data.getDataPath(), "franka_panda", "panda.urdf")
        return Robot(source, urdf, _OPEN_FINGERS)
    if source in BUILT_IN_ROBOTS:
        return Robot(source, Path(__file__).parent / "data" / "robots" / f"{source}.urdf", {})
    return Robot(source, Path(source), {})


def _joints_on(description: Any, link: str) -> list[Any]:
    return [joint for joint in description.joints if joint.parent == link]


def _longest_chain(description: Any, link: str) -> tuple[list[Any], int]:
    """Return the arm's joints beyond `link`, and how many movable joints deep the tree is there."""
    mimicked = {joint.mimic.joint for joint in description.joints if joint.mimic}
    branches: list[tuple[list[Any], int]] = []
    for joint in _joints_on(description, link):
        if not joint.mimic and joint.name not in mimicked:
            chain, depth = _longest_chain(description, joint.child)
            moves = joint.type in MOVABLE
            branches.append(([joint] * moves + chain, depth + moves))
    depth = max((depth for _, depth in branches), default=0)
    longest = [chain for chain, each in branches if each == depth]
    return longest[0] if len(longest) == 1 else [], depth


def _limits(joint: Any) -> tuple[float, float]:
    if joint.type == "continuous":
        return -math.tau, math.tau
    return joint.limit.lower or 0.0, joint.limit.upper or 0.0


def _held_values(description: Any, chain: tuple[str, ...]) -> dict[str, float]:
    """Return the value nearest to 0 of each other joint, or what it mimics of another's."""
    others = [
        each for each in description.joints if each.type in MOVABLE and each.name not in chain
    ]
    held = {joint.name: float(np.clip(0.0, *_limits(joint))) for joint in others}
    for joint in others:
        if mimic := joint.mimic:
            held[joint.name] = held.get(mimic.joint, 0.0) * mimic.multiplier + mimic.offset
    return held


def _generators(axes: Array, prismatic: Array) -> Array:
    """Return each joint's twist as a matrix, (n, 4, 4)."""
    twists = np.zeros((len(axes), 4, 4))
    twists[:, :3, :3] = np.cross(np.eye(3), axes[:, None]) * (1 - prismatic)[:, None, None]
    twists[:, :3, 3] = axes * prismatic[:, None]
    return twists


def _motions(twists: Array, prismatic: Array, values: Array) -> Array:
    """Return the exponential of each twist times its value, by Rodrigues: (..., n, 4, 4)."""
    first = np.where(prismatic, values, np.sin(values))[..., None, None]
    second = (1 - np.cos(values))[..., None, None]
    return np.asarray(np.eye(4) + first * twists + second * (twists @ twists))
