"""The bridge's settings. Positions are of the tool's tip, in the axes of the robot's base."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from tampc_arm.settings import Evidence, Limits, PlantSettings, Stepping, Stiffness
from tampc_common.schema import Number, Schema, described
from tampc_common.sensors.frames import Three

_Gains = Annotated[tuple[Annotated[Number, Field(gt=0)], ...], Field(min_length=7, max_length=7)]
_Names = Annotated[tuple[str, ...], Field(min_length=7, max_length=7)]


class ArmSettings(Schema):
    """The arm, its tool, and what its driver has been configured with."""

    model: Literal["iiwa14", "iiwa7"] = described("iiwa14", "The arm")
    joints: _Names = described(
        tuple(f"joint_a{number}" for number in range(1, 8)), "Their names, from the base out"
    )
    flange: Number = described(0.154, "From the wrist's centre to the flange, m", gt=0, le=0.5)
    tool: Three = described((0.0, 0.0, 0.1), "From the flange to the tip, in the flange's axes, m")
    joint_stiffness: _Gains = described((50.0,) * 7, "That of the driver's controller, Nm/rad")
    joint_damping: _Gains = described((10.0,) * 7, "And its damping, Nm s/rad")
    torque_sign: Literal[1, -1] = described(1, "1 if external torque is that of the environment")


class StiffnessSettings(Stiffness):
    """The spring between the tool and its setpoint."""

    translation: Number = described(300.0, "N/m; over 500 needs very low latency", gt=0, le=2000)
    rotation: Number = described(50.0, "Nm/rad", gt=0, le=200)
    joints: Number = described(150.0, "Of each joint in a joint move, Nm/rad", gt=0, le=300)
    posture: Number = described(10.0, "Of the elbow's free motion, Nm/rad", ge=0, le=50)


class MotionSettings(Stepping):
    """What a move, a lift and an insertion do."""

    lift: Number = described(
        0.004,
        "Height of travel above the table or the start, m; below 0, it slides",
        ge=-0.1,
        le=0.1,
    )
    press: Number = described(
        0.015, "Farthest below its start that the table may be, m", ge=0, le=0.1
    )
    search_radius: Number = described(0.016, "Round the goal, m", gt=0, le=0.05)
    search_pitch: Number = described(0.008, "Between the search's lanes, m", ge=0.0002, le=0.02)
    search_speed: Number = described(0.017, "Along a lane, m/s", ge=0.002, le=0.1)
    search_force: Number = described(6.0, "With which the search presses down, N", gt=0, le=100)
    search_tilt: Number = described(0.2, "Of the peg, so that its edge dips in, rad", ge=0, le=0.5)
    peg_radius: Number = described(0.01, "m", gt=0, le=0.1)
    drop: Number = described(0.002, "Fall of the tip that means a hole, m", gt=0, le=0.02)
    insertion: Number = described(0.012, "How far the tip must go in, m", gt=0, le=0.1)


class EvidenceSettings(Evidence):
    """The thresholds by which contact, friction, drift and a deaf driver are told apart."""

    joint_touch: Number = described(0.5, "Least torque that is a contact, Nm", gt=0, le=10)
    drift_rate: Number = described(0.3, "Fastest drift that is followed, N/s", ge=0, le=10)
    tool_weight: Number = described(15.0, "Heaviest undeclared tool to carry, N", ge=0, le=100)
    friction: Number = described(6.0, "Most torque added against friction, Nm", ge=0, le=20)
    patience: Number = described(0.4, "For a joint that even that does not move, s", gt=0, le=10)


class LimitSettings(Limits):
    """What no command exceeds, and what latches a fault. None of it is safety-rated."""

    joint_speed: Number = described(0.8, "Of each joint's reference, rad/s", gt=0, le=1.3)
    joint_offset: Number = described(0.25, "From a joint to its reference, rad", gt=0, le=0.5)
    joint_margin: Number = described(0.05, "Kept from each end of a joint's range, rad", ge=0, le=1)
    state_age: Number = described(0.025, "Older state moves no reference, s", gt=0, le=0.1)


class BridgeSettings(PlantSettings):
    """All that the bridge's logic needs."""

    arm: ArmSettings = ArmSettings()
    stiffness: StiffnessSettings = StiffnessSettings()
    motion: MotionSettings = MotionSettings()
    evidence: EvidenceSettings = EvidenceSettings()
    limits: LimitSettings = LimitSettings()
    robot: str = described(
        "", "To move joint by joint and feel with the whole arm: iiwa14, or the path of its URDF"
    )
    simulated_time: StrictBool = described(False, "The driver's stamps are not of this clock")
    backend: Literal["proxy", "pose"] = described(
        "proxy", "Shape the driver's joint reference, or hand poses to a Cartesian controller"
    )

    @property
    def compensates(self) -> bool:
        """Whether the joints' torques are ours to add to."""
        return self.backend == "proxy"
