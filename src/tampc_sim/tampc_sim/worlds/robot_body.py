"""A robot among obstacles in PyBullet: where it touches, and how far it can go untouched."""

import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from tampc_common.arrays import Array
from tampc_common.robots import Robot
from tampc_sim.obstacles import Obstacle
from tampc_sim.worlds.physics import Physics, bullet

CYCLE = 0.005  # s
FRICTION = 0.5  # between a link and anything
SKIN = 10_000.0  # N/m, of each point of contact

_SKIN_DAMPING = 20.0  # N s/m
_ROTOR = 0.1  # kg m^2 added to each link, for its drive
_LEAST_MASS = 0.2  # kg
_POSES = 20  # in which two links must all but always overlap to be let through one another
_GAP = 0.001  # m, within which a motion is no longer taken to be free
_OBSTACLE_COLOR = (0.6, 0.5, 0.4, 1.0)


class Contact(NamedTuple):
    """What truly acted on the arm in a tick."""

    torques: Array  # (n,) Nm, of the environment on the joints
    force: float = 0.0  # N, summed over the pairs of bodies that touch
    depth: float = 0.0  # m, of the deepest link in an obstacle
    on_obstacle: bool = False


class RobotBody:
    """The robot's own hulls on its own chain. Link j of `body` is the robot's frame j + 1.

    Attributes:
        own_pairs: The links that can collide with one another, the base being -1.
    """

    def __init__(self, physics: Physics, robot: Robot, obstacles: Sequence[Obstacle]) -> None:
        """Add the robot, with its joints free, and the obstacles. There is no gravity."""
        physics.setGravity(0, 0, 0)
        physics.setPhysicsEngineParameter(fixedTimeStep=CYCLE, solverResidualThreshold=1e-10)
        self._physics, self.robot = physics, robot
        self.joints = range(len(robot.joints))
        with tempfile.TemporaryDirectory() as folder:
            flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_USE_SELF_COLLISION
            urdf = str(_write_urdf(robot, Path(folder)))
            self.body: int = physics.loadURDF(urdf, useFixedBase=True, flags=flags)
        for link in (-1, *self.joints):
            physics.changeDynamics(
                self.body,
                link,
                linearDamping=0,
                angularDamping=0,
                lateralFriction=FRICTION**0.5,  # Bullet multiplies those of two bodies
                contactStiffness=SKIN,
                contactDamping=_SKIN_DAMPING,
            )
        physics.setJointMotorControlArray(
            self.body, self.joints, bullet.VELOCITY_CONTROL, forces=[0] * len(self.joints)
        )
        self.obstacles = [self._add(obstacle) for obstacle in obstacles]
        self.own_pairs = self._choose_own_pairs()
        boxes = [_box_round(hulls) for hulls in robot.hulls()[1:]]
        self._corners = np.array([list(itertools.product(*box.T, [1.0])) for box in boxes])

    def place(self, angles: Array, speeds: Array | None = None) -> None:
        """Put the arm at `angles`, at rest unless it is given `speeds`."""
        speeds = np.zeros_like(angles) if speeds is None else speeds
        self._physics.resetJointStatesMultiDof(
            self.body, self.joints, angles[:, None].tolist(), speeds[:, None].tolist()
        )

    def motion(self) -> Array:
        """Return the joints' positions and speeds, (2, n)."""
        states = self._physics.getJointStates(self.body, self.joints)
        return np.array([joint[:2] for joint in states]).T

    def overlap(self, depth: float) -> str | None:
        """Say which link is more than `depth` m inside what, if one is."""
        names = ["the base", *(f"the link after {joint}" for joint in self.robot.joints)]
        for index, obstacle in enumerate(self.obstacles):
            for point in self._physics.getClosestPoints(self.body, obstacle, 0):
                if point[3] >= 0 and point[8] < -depth:
                    deep = f"{-1000 * point[8]:.0f} mm"
                    return f"{names[point[3] + 1]} is {deep} inside obstacles[{index}]"
        for inner, outer in self.own_pairs:
            if self._distance(outer, self.body, inner, 0) < -depth:
                return f"{names[outer + 1]} is inside {names[inner + 1]}"
        return None

    def tick(self, torques: Array, angles: Array) -> Contact:
        """Apply `torques` to the joints, which are at `angles`, for a cycle; return what acted."""
        self._physics.setJointMotorControlArray(
            self.body, self.joints, bullet.TORQUE_CONTROL, forces=torques
        )
        self._physics.stepSimulation()
        points = [point for point in self._physics.getContactPoints() if point[9] > 0]
        if not points:
            return Contact(np.zeros(len(angles)))
        places, frames, forces = [], [], []
        sums: dict[tuple[int, ...], Array] = {}
        for point in points:
            force = np.dot([point[9], point[10], point[12]], [point[7], point[11], point[13]])
            sums[point[1:5]] = sums.get(point[1:5], 0) + force  # which acts on the first body
            for side, sign in enumerate((1, -1)):
                if point[1 + side] == self.body:
                    places.append(point[5 + side])
                    frames.append(point[3 + side] + 1)
                    forces.append(sign * force)
        levers = self.robot.jacobians(self.robot.frames(angles), np.array(places), frames)
        depths = [-point[8] for point in points if point[1] != point[2]]
        return Contact(
            np.einsum("pjx,px->j", levers, forces),
            float(np.linalg.norm(list(sums.values()), axis=1).sum()),
            max([0.0, *depths]),
            bool(depths),
        )

    def free_share(self, start: Array, way: Array, share: float = 0.0) -> float:
        """Return how far along `start` + share * `way` the arm is sure to touch nothing, up to 1.

        It begins at `share`, and leaves the arm anywhere. No two bodies can meet before one has
        travelled the distance between them, so each pair is looked at only that often.
        """
        self.place(start + share * way)
        travels = self._travels(start + share * way, way)
        due = {(outer, self.body, inner): share for inner, outer in self.own_pairs}
        for obstacle in self.obstacles:
            near = self._physics.getClosestPoints(self.body, obstacle, travels[:, 0].max() + _GAP)
            for point in near:
                if (link := point[3]) >= 0:
                    gone = share + max(0.0, point[8] - _GAP) / travels[link, 0]
                    due[link, obstacle, -1] = min(gone, due.get((link, obstacle, -1), 1.0))
        while due and (first := min(due.values())) < 1:
            if first > share:
                self.place(start + (share := first) * way)
            for pair in [pair for pair, when in due.items() if when <= share]:
                travel = travels[pair[0], pair[2] + 1]
                if (distance := self._distance(*pair, travel + 2 * _GAP)) < _GAP:
                    return share
                due[pair] = share + (distance - _GAP / 2) / travel
        return 1.0

    def _travels(self, angles: Array, way: Array) -> Array:
        """Return bounds on how far each link goes, (n, n) m, as seen from each frame."""
        frames, count = self.robot.frames(angles), len(way)
        corners = np.einsum("lij,lcj->lci", frames[1:, :3], self._corners).reshape(-1, 3)
        levers = self.robot.jacobians(frames, corners, np.repeat(range(1, count + 1), 8))
        radii = np.linalg.norm(levers, axis=2).reshape(count, 8, count).max(axis=1)
        travels = np.zeros((count, count + 1))
        for joint in reversed(self.joints):  # the joints beyond it can lengthen its lever
            beyond = travels[:, joint + 1]
            travels[:, joint] = beyond + abs(way[joint]) * (radii[:, joint] + beyond)
        return travels[:, :-1] + 1e-9

    def _distance(self, link: int, other: int, other_link: int, within: float) -> float:
        points = self._physics.getClosestPoints(self.body, other, within, link, other_link)
        return float(min((point[8] for point in points), default=np.inf))

    def _choose_own_pairs(self) -> list[tuple[int, int]]:
        """Let neighbours through one another, and links that overlap however they are turned."""
        shaped = [frame - 1 for frame, hulls in enumerate(self.robot.hulls()) if hulls]
        pairs = list(itertools.combinations(shaped, 2))
        overlaps = np.zeros(len(pairs))
        for pose in np.random.default_rng(0).uniform(0, 1, (_POSES, len(self.joints))):
            self.place(self.robot.low + pose * (self.robot.high - self.robot.low))
            overlaps += [self._distance(b, self.body, a, _GAP) < _GAP for a, b in pairs]
        passing = {*itertools.pairwise(shaped), *itertools.compress(pairs, overlaps > 0.8 * _POSES)}
        for inner, outer in pairs:
            collide = (inner, outer) not in passing
            self._physics.setCollisionFilterPair(self.body, self.body, inner, outer, collide)
        return [pair for pair in pairs if pair not in passing]

    def _add(self, obstacle: Obstacle) -> int:
        physics, half = self._physics, [length / 2 for length in obstacle.extents]
        kind = getattr(bullet, f"GEOM_{obstacle.shape.upper()}")
        sizes = {"halfExtents": half, "radius": half[0]}
        solid = physics.createCollisionShape(kind, height=2 * half[2], **sizes)
        seen = physics.createVisualShape(
            kind, length=2 * half[2], rgbaColor=_OBSTACLE_COLOR, **sizes
        )
        body: int = physics.createMultiBody(0, solid, seen, obstacle.center, obstacle.quaternion)
        physics.changeDynamics(body, -1, lateralFriction=FRICTION**0.5)
        physics.setCollisionFilterPair(self.body, body, -1, -1, False)
        return body


def _box_round(hulls: list[Array]) -> Array:
    """Return the lowest and the highest corner, (2, 3)."""
    points = np.vstack(hulls) if hulls else np.zeros((1, 3))
    return np.array([points.min(axis=0), points.max(axis=0)])


def _write_urdf(robot: Robot, folder: Path) -> Path:
    """Write the chain alone, with its held joints folded in and a mesh for each hull."""
    parts = [_link(robot, frame, folder) for frame in range(len(robot.joints) + 1)]
    for joint, origin in enumerate(robot.origins):
        turn = bullet.getEulerFromQuaternion(Rotation.from_matrix(origin[:3, :3]).as_quat())
        parts.append(
            f'<joint name="{joint}" type="{"prismatic" if robot.prismatic[joint] else "revolute"}">'
            f'<parent link="{joint}"/><child link="{joint + 1}"/>'
            f'<origin xyz="{_spaced(origin[:3, 3])}" rpy="{_spaced(turn)}"/>'
            f'<axis xyz="{_spaced(robot.axes[joint])}"/><limit effort="1e4" velocity="100" '
            f'lower="{robot.low[joint]}" upper="{robot.high[joint]}"/></joint>'
        )
    (path := folder / "robot.urdf").write_text(f'<robot name="arm">{"".join(parts)}</robot>')
    return path


def _link(robot: Robot, frame: int, folder: Path) -> str:
    """Return a link whose mass fills the box round its shapes."""
    low, high = _box_round(robot.hulls()[frame])
    mass, squares = max(robot.masses[frame], _LEAST_MASS), np.square(high - low)
    x, y, z = mass * (squares.sum() - squares) / 12 + _ROTOR
    text = (
        f'<link name="{frame}"><inertial><origin xyz="{_spaced((low + high) / 2)}"/>'
        f'<mass value="{mass}"/><inertia ixx="{x}" iyy="{y}" izz="{z}" ixy="0" ixz="0" iyz="0"/>'
        "</inertial>"
    )
    for number, hull in enumerate(robot.hulls()[frame]):
        lines = [f"v {_spaced(vertex)}" for vertex in hull]
        solid = ConvexHull(hull)
        for face, plane in zip(solid.simplices, solid.equations, strict=True):
            outwards = np.linalg.det([*(hull[face[1:]] - hull[face[0]]), plane[:3]]) > 0
            lines.append("f {} {} {}".format(*(face if outwards else face[::-1]) + 1))
        (mesh := folder / f"{frame}-{number}.obj").write_text("\n".join(lines) + "\n")
        text += f'<collision><geometry><mesh filename="{mesh.name}"/></geometry></collision>'
    return text + "</link>"


def _spaced(values: Sequence[float] | Array) -> str:
    return " ".join(f"{value:.12g}" for value in values)
