"""Plain collision hypothesis sets, for an arm that cannot feel its torques. Lengths are in m.

Saund and Berenson (ISER 2018): at least one voxel that a stopped move was about to enter is taken.
"""

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_controller.touch.body.occupancy import Occupancy

_WHOLE = 400.0  # steps: the cost of entering every voxel of one set
_DEPTHS = (0.5, 1.0, 1.5, 2.0)  # voxels beyond the skin


class HypothesisSets(Occupancy):
    """Each touch shares one cost evenly among those of its voxels that have not been swept."""

    from_torques = False

    def clear(self) -> None:
        """Forget everything."""
        super().clear()
        self._sets: list[NDArray[np.int64]] = []

    def touch(self, place: Array, push: Array, noise: float) -> Array:
        """Take in that a move along `push` was stopped. Return where and how, about, (6,)."""
        self.sweep(place, place)
        points, normals, jacobians = self._skin_at(place)
        motions = push @ jacobians
        ahead = (motions * normals).sum(axis=1) >= 0
        beyond = points[ahead] + self._voxel * np.reshape(_DEPTHS, (-1, 1, 1)) * normals[ahead]
        self._sets.append(np.unique(self._cells(beyond)))
        self._sets = [cells[self._hazards[cells] >= 0] for cells in self._sets]
        for cells in self._sets:
            self._hazards[cells] = 0
        for cells in self._sets:
            self._hazards[cells] += _WHOLE / max(len(cells), 1) / self._voxel**3
        motion = motions[ahead].sum(axis=0)
        return np.append(points[ahead].mean(axis=0), motion / max(np.linalg.norm(motion), 1e-12))
