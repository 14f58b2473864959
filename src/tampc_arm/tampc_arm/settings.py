"""The settings that every arm has. Positions are of the tool's tip, in the axes of the base."""

from typing import Self

from pydantic import model_validator

from tampc_common.schema import Number, Schema, described
from tampc_common.sensors.frames import Three


class Stiffness(Schema):
    """The spring between the tool and its setpoint."""

    translation: Number = described(500.0, "That of the arm's controller, N/m", gt=0, le=5000)


class Stepping(Schema):
    """What a move does."""

    step: Number = described(0.02, "Length of a unit action, m", gt=0, le=0.1)
    acceleration: Number = described(0.5, "Of the setpoint, m/s^2", ge=0.05, le=5)
    settling: Number = described(1.5, "Longest wait for the tool to stop, s", gt=0, le=20)


class Evidence(Schema):
    """The thresholds by which contact, drift and a deaf driver are told apart."""

    touch: Number = described(3.0, "Least force that is a contact, N", gt=0, le=50)
    drift: Number = described(8.0, "Most force that a tare or drift explains, N", gt=0, le=100)
    patience: Number = described(0.4, "For an arm that should move and does not, s", gt=0, le=10)


class Limits(Schema):
    """What no command exceeds, and what latches a fault. None of it is safety-rated."""

    speed: Number = described(0.08, "Of the setpoint, m/s", gt=0, le=0.25)
    force: Number = described(15.0, "Of the spring, N", gt=0, le=100)
    workspace_low: Three = described((0.3, -0.35, 0.05), "A corner of the setpoint's box, m")
    workspace_high: Three = described((0.8, 0.35, 0.6), "The opposite corner, m")
    fault_force: Number = described(30.0, "Measured force that is a fault, N", gt=0, le=200)
    state_timeout: Number = described(0.25, "No state for this long is a fault, s", gt=0, le=10)

    @model_validator(mode="after")
    def _check_box(self) -> Self:
        if any(a >= b for a, b in zip(self.workspace_low, self.workspace_high, strict=True)):
            raise ValueError("every entry of workspace_low must be below that of workspace_high")
        return self


class PlantSettings(Schema):
    """All that the shared motions and guards need."""

    stiffness: Stiffness = Stiffness()
    motion: Stepping = Stepping()
    evidence: Evidence = Evidence()
    limits: Limits = Limits()
