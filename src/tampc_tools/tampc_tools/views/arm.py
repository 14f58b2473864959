"""An arm as shapes: the convex hulls with which it touches."""

import functools
from collections.abc import Iterator

import numpy as np

from tampc_common.arrays import Array
from tampc_common.robots import Robot
from tampc_tools.views.shapes import Mesh, Solid


def arm_solids(
    robot: Robot, angles: Array, colors: tuple[str, str], opacity: float
) -> Iterator[Solid]:
    """Yield the links at `angles`, (n,). The second of `colors` is the last link's.

    A ghost, whose `opacity` is below 1, has no base.
    """
    from scipy.spatial.transform import Rotation

    if not np.isfinite(angles).all():
        return
    frames = robot.frames(angles)
    scale = 1.0 if opacity == 1 else 0.97  # a ghost hides within the links that it coincides with
    turns = Rotation.from_matrix(frames[:, :3, :3]).as_quat()
    for number, meshes in list(enumerate(_meshes(robot)))[opacity < 1 :]:
        color = colors[number == len(angles)]
        for mesh in meshes:
            yield Solid(
                mesh, frames[number, :3, 3], np.full(3, scale), color, opacity, turns[number]
            )


def skeletons(robot: Robot, angles: Array) -> Array:
    """Return the line from the base through each joint to the tool: (k, n) -> (k, n + 2, 3) m."""
    origins = robot.frames(angles)[..., :3, 3]
    return np.concatenate([origins, robot.tool_position(angles)[:, None]], axis=1)


@functools.lru_cache(maxsize=16)
def _meshes(robot: Robot) -> list[list[Mesh]]:
    return [[Mesh.around(hull) for hull in hulls] for hulls in robot.hulls()]
