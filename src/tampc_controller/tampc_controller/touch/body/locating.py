"""Where on an arm a touch may have been, from its joint torques. Lengths are in m.

Any point of the surface that was moving outwards may have been touched: that is Saund and
Berenson's collision hypothesis set. Torques weigh its members, and never empty it.
"""

import numpy as np

from tampc_common.arrays import Array

_FRICTION = 0.4  # deviation of a force along the surface, as a share of that into it
_MISFIT = 0.025  # of the torques: the error that comes of a point's being a little off
_OVERSIZE = 5.0  # times the least force that would explain the torques


def weigh_places(
    jacobians: Array, normals: Array, push: Array, noise: float
) -> tuple[Array, Array]:
    """Return the likelihood of each point, (m,), and the unit direction that it pushed in, (m, 3).

    For a force f = F n + t, with t Gaussian along the surface, the arm pushes with J f.

    Args:
        jacobians: (m, n, 3) of the points.
        normals: (m, 3) outwards.
        push: (n,) the unit direction of the torques that the arm puts on the obstacle.
        noise: Of each torque, as a share of their size.
    """
    along = np.einsum("mnj,mj->mn", jacobians, normals)
    sizes = (along @ push / np.square(along).sum(axis=1).clip(1e-9)).clip(1e-3)
    least = 1 / np.linalg.norm(push @ jacobians, axis=1).max().clip(1e-9)
    variance = noise**2 + _MISFIT**2
    sideways = np.eye(3) - normals[:, :, None] * normals[:, None]
    prior = (sideways / _FRICTION**2 + 0.1 * np.eye(3)) / np.square(sizes)[:, None, None]
    precision = jacobians.swapaxes(1, 2) @ jacobians / variance + prior
    pull = push @ jacobians / variance
    forces = np.linalg.solve(precision, pull[..., None])[..., 0]
    misfit = 1 / variance - (pull * forces).sum(axis=1)
    lengths, into = np.linalg.norm(forces, axis=1).clip(1e-12), (forces * normals).sum(axis=1)
    misfit += (lengths / least / _OVERSIZE) ** 2 + 1e3 * (into <= 0)
    misfit = (misfit - misfit.min()) / max(1.0, misfit.min() / len(push))  # if two places touch
    return np.exp(-misfit / 2) + 1e-9, forces / lengths[:, None]
