"""The flaws of one emulated robot: those of its task, with what the seed draws."""

import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, StrictBool

from tampc_common.arrays import Array
from tampc_common.schema import Count, Number, Schema, described
from tampc_sim.task_base import Flaws

CYCLE = 0.005  # s, the period of the robot's interface

_BREAKAWAY = 0.005  # rad/s, at which a joint has lost most of its stiction
_USUAL_BIAS = (0.2, -0.5, 0.2, 0.4, -0.05, 0.05, 0.02)  # Nm


class Imperfections(Schema):
    """How the emulated robot falls short of an ideal one."""

    delay: Count = described(..., "Cycles of 5 ms that a command takes to arrive", ge=0, le=100)
    joint_friction: Number = described(..., "Coulomb friction of each joint, Nm", ge=0, le=10)
    stiction: Number = described(..., "Friction at rest over friction in motion", ge=1, le=5)
    torque_noise: Number = described(..., "Deviation of each external torque, Nm", ge=0, le=5)
    torque_bias: Annotated[tuple[Number, ...], Field(min_length=7, max_length=7)] = described(
        ..., "Of each external torque, Nm"
    )
    force_drift: Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)] = described(
        ..., "Of the force that the torques tell of, along x and y, N/s"
    )
    tool_mass: Number = described(..., "Of a tool that is not declared, kg", ge=0, le=5)
    deaf: StrictBool = described(False, "Hold still and discard torques, as in POSITION mode")

    def friction(self, speeds: ArrayLike) -> Array:
        """Return that of joints which turn at `speeds`, rad/s, in Nm."""
        sticking = (self.stiction - 1) * np.exp(-np.square(np.divide(speeds, _BREAKAWAY)))
        return np.asarray(self.joint_friction * (1 + sticking))

    @classmethod
    def drawn(cls, flaws: Flaws, seed: int) -> Self:
        """Return those of a task's robot."""
        rng = np.random.default_rng([seed, 1])
        shares, bearing = rng.uniform(-1, 1, 7), rng.uniform(0, math.tau)
        return cls(
            **flaws.model_dump(include={"joint_friction", "stiction", "torque_noise", "tool_mass"}),
            delay=round(flaws.command_delay / CYCLE),
            torque_bias=(
                _USUAL_BIAS if flaws.torque_bias is None else (flaws.torque_bias * shares).tolist()
            ),
            force_drift=tuple(flaws.force_drift * each(bearing) for each in (math.cos, math.sin)),
        )
