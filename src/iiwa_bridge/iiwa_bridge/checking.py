"""Measuring an arm before its first goal."""

from dataclasses import dataclass

import numpy as np

from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.settings import ArmSettings, BridgeSettings
from tampc_arm.motions import UP, Cycle, Motion, go_to, hold, land, rise
from tampc_arm.setpoint import Aim
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

_GRAVITY = 9.81  # m/s^2
_HEADROOM, _REACH, _TURN = 0.02, 0.015, 0.1  # m, m, rad
_TWIST = 0.4  # rad, about the peg's axis
_PULSE, _PULSE_SECONDS = 0.15, 0.15  # Nm on the last joint, and the time between its reversals
_SLIDING = 0.02  # rad/s


@dataclass(frozen=True)
class Findings:
    """What the check measured."""

    joint_friction: Array  # (7,) Nm
    command_delay: float  # s
    tool_mass: float  # kg
    torque_sign: int  # 1 if the setting is right, -1 if it is wrong, 0 if no table was felt


class Log:
    """Every joint state during the check, with the reference that was in force until then."""

    def __init__(self, sensors: Sensors, servo: Servo) -> None:
        self._sensors, self.servo = sensors, servo
        self._rows: list[Array] = []

    def add(self, stamp: float) -> None:
        """Take in the latest state."""
        sensors, servo = self._sensors, self.servo
        levers = sensors.tool.jacobian[2]
        self._rows.append(
            np.hstack([stamp, servo.extra[-1], sensors.angles, servo.reference, levers])
        )

    def take(self) -> list[Array]:
        """Return times, pulses, angles, references and the weight's levers; and start again."""
        rows, self._rows = np.array(self._rows), []
        return [rows[:, 0], rows[:, 1], *np.split(rows[:, 2:], 3, axis=1)]


def check(cycle: Cycle[BridgeSettings], log: Log, level: float, lowest: float) -> Motion[Findings]:
    """Swing every joint in the air, then feel for the table down to `lowest`, and lift again."""
    if not cycle.settings.compensates:
        raise FaultError("the check needs the joints' torques, and so the proxy back end")
    start = np.append(cycle.position[:2], level)
    middle = start + _HEADROOM * UP
    yield from _swing(cycle, Aim(middle))
    log.take()
    for twist in (_TWIST, -_TWIST, 0.0):
        for aim in _swing(cycle, Aim(middle, twist * UP)):
            log.servo.extra[-1] = _PULSE * (-1) ** int(cycle.time / _PULSE_SECONDS)
            yield aim
    log.servo.extra[-1] = 0
    delay = _delay(*log.take()[:3])
    for axis in np.eye(3):
        for offset, turn in ((_REACH, 0.0), (0.0, _TURN)):
            for side in (1, -1, 0):
                yield from _swing(cycle, Aim(middle + side * offset * axis, side * turn * axis))
    times, _, angles, references, levers = log.take()
    friction, weight = _friction(cycle.settings.arm, delay, times, angles, references, levers)
    felt = yield from land(cycle, Aim(middle), lowest)
    sign = int(np.sign(cycle.force[2])) if felt else 0
    yield from rise(cycle, level)
    yield from go_to(cycle, Aim(start))
    return Findings(friction, delay, max(0.0, weight) / _GRAVITY, sign)


def _swing(cycle: Cycle[BridgeSettings], aim: Aim) -> Motion[None]:
    for each in go_to(cycle, aim, lambda: cycle.setpoint.arrived and not cycle.stalled):
        if cycle.touching:
            raise FaultError("the tool touched something; the check needs 4 cm of room round it")
        yield each
    yield from hold(cycle, aim, 0.1)


def _delay(times: Array, pulses: Array, angles: Array) -> float:
    """Return the lag at which the last joint's acceleration jumps most after a pulse, s."""
    period = float(np.median(np.diff(times)))
    lags = np.arange(round(0.8 * _PULSE_SECONDS / period))
    speeds = np.diff(angles[:, -1]) / np.diff(times).clip(period / 2)
    jerks = np.diff(speeds, 2, prepend=[0, 0])  # in the period that begins at each state
    (sent,) = np.nonzero(np.diff(pulses[: -len(lags) - 1]))
    responses = np.sign(pulses[sent + 1])[:, None] * jerks[sent[:, None] + lags]
    return round(period * int(np.median(responses, axis=0).argmax()), 4)


def _friction(
    arm: ArmSettings, delay: float, times: Array, angles: Array, references: Array, levers: Array
) -> tuple[Array, float]:
    """Fit K (reference - q) - D qd = M qdd + f sign(qd) + w lever; return f, Nm, and w, N.

    This uses no torque sensor, so neither its bias nor its sign matters.
    """
    periods = np.diff(times).clip(np.median(np.diff(times)) / 2)[:, None]
    speeds = np.diff(angles, axis=0) / periods  # from each state to the next, as is all below
    accelerations, levers = np.gradient(speeds, axis=0) / periods, levers[:-1]
    in_force = np.column_stack([np.interp(times[1:] - delay, times, each) for each in references.T])
    given = arm.joint_stiffness * (in_force - angles[:-1]) - arm.joint_damping * speeds
    blocks, targets = [], []
    for joint in range(7):
        sliding = np.abs(speeds[:, joint]) > _SLIDING
        block = np.zeros((sliding.sum(), 7, 8))
        block[:, joint] = np.column_stack([np.sign(speeds[:, joint]), accelerations])[sliding]
        blocks.append(np.column_stack([block.reshape(len(block), -1), levers[sliding, joint]]))
        targets.append(given[sliding, joint])
    fit = np.linalg.lstsq(np.vstack(blocks), np.concatenate(targets), rcond=None)[0]
    return fit[:-1:8].clip(0), float(fit[-1])
