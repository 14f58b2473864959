"""The solid shapes that stand round an arm."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tampc_common.errors import InputError
from tampc_common.schema import Number, Schema
from tampc_sim.geometry import Coordinate, Length

Place = Annotated[tuple[Coordinate, ...], Field(min_length=3, max_length=3)]

_SIZES = {"box": ("size",), "cylinder": ("radius", "length"), "sphere": ("radius",)}


class Obstacle(Schema):
    """A fixed shape in the frame of the robot's base, m. A cylinder lies along its own z."""

    shape: Literal["box", "cylinder", "sphere"]
    center: Place
    orientation: Annotated[tuple[Number, ...], Field(min_length=4, max_length=4)] = (0, 0, 0, 1)
    size: Annotated[tuple[Length, ...], Field(min_length=3, max_length=3)] | None = None
    radius: Length | None = None
    length: Length | None = None

    @property
    def quaternion(self) -> list[float]:
        """The orientation at unit length: x, y, z, w."""
        return list(map(float, np.divide(self.orientation, np.linalg.norm(self.orientation))))

    @property
    def extents(self) -> tuple[float, ...]:
        """Its full size along its own x, y and z."""
        width = 2 * (self.radius or 0.0)
        return self.size or (width, width, self.length or width)

    def row(self) -> list[float]:
        """Return it as a row of a Scene message's `obstacles`."""
        return [list(_SIZES).index(self.shape), *self.center, *self.quaternion, *self.extents]

    @model_validator(mode="after")
    def _check(self) -> Self:
        wanted = _SIZES[self.shape]
        if tuple(key for key in ("size", "radius", "length") if getattr(self, key)) != wanted:
            raise InputError(f"a {self.shape} takes {' and '.join(wanted)}, and no other size")
        if not 0.9 < np.linalg.norm(self.orientation) < 1.1:
            found = list(self.orientation)
            raise InputError(f"orientation must be a unit quaternion x, y, z, w, not {found}")
        return self
