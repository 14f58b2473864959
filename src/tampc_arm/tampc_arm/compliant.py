"""An arm whose own Cartesian controller is the spring: pose and wrench in, a target pose out."""

import math

import numpy as np

from tampc_arm.guarded import LONGEST_CYCLE
from tampc_arm.motions import NEAR, PROGRESS, REST_SECONDS, Motion
from tampc_arm.plant import Plant
from tampc_arm.setpoint import Aim
from tampc_arm.settings import Evidence, Limits, PlantSettings
from tampc_arm.stillness import Stillness
from tampc_arm.streams import Streams
from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.readings import Reading
from tampc_common.schema import Number, described
from tampc_common.sensors.frames import Frames, WrenchSettings

_WITHIN = 0.8  # of a limit that is a fault: the most that a step asks for
_CREEP_RATE, _CREEP = 4.0, 0.012  # 1/s times what is left of a step; and at least, m/s
_PRESS = 1.5  # times the force of a touch: the least with which a step leans on what it meets
_ALIGNED = 0.7  # a cosine


class CompliantEvidence(Evidence):
    """The same, for an arm whose friction is known only at the tip."""

    resistance: Number = described(
        8.0, "Most pull of the spring that friction may take unfelt, N", gt=0, le=100
    )


class CompliantLimits(Limits):
    """The same, for a spring that is not ours."""

    lag: Number = described(0.05, "From the tip to its target; more is a fault, m", gt=0, le=0.5)


class CompliantSettings(PlantSettings):
    """All that a compliant arm's logic needs."""

    evidence: CompliantEvidence = CompliantEvidence()
    limits: CompliantLimits = CompliantLimits()
    wrench: WrenchSettings = WrenchSettings()
    frame: str = described("", "The frame that the pose must be in; empty for its first")


class CompliantArm(Plant[CompliantSettings]):
    """Steps in x and y, at the height and in the orientation that it was enabled in.

    The target is the setpoint itself. So a frozen one never follows a pose that may be wrong.
    """

    def __init__(self, settings: CompliantSettings) -> None:
        limits = settings.limits
        self.streams = Streams(Frames(settings.wrench, settings.frame), limits.state_timeout)
        super().__init__(settings, "compliant_arm")
        self._stillness = Stillness(self._cycle)
        self._cycle.time = self._updated = 0.0
        self._held = self.streams.pose
        self._lead = min(limits.force / settings.stiffness.translation, _WITHIN * limits.lag)

    @property
    def position(self) -> Array:
        """The tip's, as last measured, (3,) m."""
        return self.streams.pose.position

    def reset(self, now: float) -> None:
        """Clear a fault whose cause has gone, and keep the height and orientation of now."""
        faulted = bool(self.fault)
        super().reset(now)
        if faulted:
            self._held = self.streams.pose

    def check_sensors(self, now: float) -> None:
        """Raise a FaultError unless pose and wrench are fresh and good."""
        self.streams.check(now)

    def tare(self, now: float) -> None:
        """Take the present force for zero, unless the tool seems to touch something."""
        self.check_sensors(now)
        evidence, force = self._settings.evidence, math.hypot(*self.streams.force)
        pressed = self.enabled and math.hypot(*self._spring()) > evidence.touch
        if force > (evidence.touch if pressed else evidence.drift):
            raise FaultError(
                f"the tool bears {force:.1f} N: it is in contact, or its load is not declared"
            )
        self.streams.tare()

    def update(self, now: float) -> None:
        """Run a control cycle. A pause in the arm's data stops the target, and the step's time."""
        self.watch(now)
        seconds, self._updated = min(abs(now - self._updated), LONGEST_CYCLE), now
        if self.fault or not (self.enabled and self.streams.are_current(now)):
            return
        self._cycle.time += seconds
        self._cycle.position, self._cycle.force = self.position, self.streams.force
        self._check_lag()
        try:
            if not self.fault:
                self._advance(seconds)
                self._check_spring()
        except FaultError as error:
            self.latch(str(error))

    def target(self) -> Reading:
        """Return the pose that the arm's controller is to be sent."""
        return Reading(self.setpoint.position, self._held.orientation, np.zeros(3))

    def reading(self) -> Reading:
        """Return the pose and force, with an edge of the workspace felt as a wall would be."""
        limits, force = self._settings.limits, self.streams.force.copy()
        inside = self._aim.position.clip(limits.workspace_low, limits.workspace_high)
        force[:2] += self._limit_force(inside) if self.enabled else 0.0
        return Reading(self.position, self.streams.pose.orientation, force)

    def _measured_force(self) -> Array:
        return self.streams.force

    def _start(self, now: float) -> None:
        self.tare(now)
        self._held = self.streams.pose

    def _take_up_pose(self) -> None:
        super()._take_up_pose()
        self._stillness = Stillness(self._cycle)

    def _spring(self) -> Array:
        return self._settings.stiffness.translation * (self.setpoint.position - self.position)

    def _step(self, target: Array) -> Motion[None]:
        """Ramp to `target`, and creep on beyond it until the tip is there or leans on something."""
        cycle, settings = self._cycle, self._settings
        aim = end = np.append(target, self._held.position[2])
        nearest = math.dist(target, cycle.position[:2])
        travel = (nearest + 2 * self._lead) / settings.limits.speed
        deadline, since, ramped = cycle.time + travel + settings.motion.settling, cycle.time, False
        while True:
            lead, before = math.dist(aim, cycle.position), cycle.time
            share = self._lead / max(lead, self._lead)
            yield Aim(cycle.position + share * (aim - cycle.position))
            if (left := math.dist(target, cycle.position[:2])) < NEAR and not cycle.touching:
                break
            ahead = np.append(target - cycle.position[:2], 0) / max(left, 1e-9)
            ramped = (
                ramped or self.setpoint.arrived or math.dist(self.setpoint.position, aim) < NEAR
            )
            resisted = -self.reading().force @ ahead > _PRESS * settings.evidence.touch
            if ramped and share == 1 and left >= NEAR and not resisted:
                seconds = min(cycle.time - before, LONGEST_CYCLE)
                aim, since = aim + seconds * max(_CREEP_RATE * left, _CREEP) * ahead, cycle.time
            moving = math.hypot(*self.setpoint.velocity) > PROGRESS / REST_SECONDS
            if moving or cycle.stalled or left < nearest - PROGRESS:
                nearest, since = min(nearest, left), cycle.time
            if cycle.time - since >= REST_SECONDS or (cycle.time > deadline and not cycle.stalled):
                return
        yield Aim(end)

    def _check_lag(self) -> None:
        """Latch with the target kept: one taken from a pose that runs away would run after it."""
        lag, most = math.dist(self.position, self.setpoint.position), self._settings.limits.lag
        if lag > most:
            setpoint = self.setpoint
            self.latch(
                f"the tip is {lag:.3f} m from its target, and limits.lag is {most:g} m; "
                "is pose_topic of the link that the controller moves, and in its frame?"
            )
            self._cycle.setpoint = setpoint

    def _check_spring(self) -> None:
        """A tip at rest must feel what the spring pulls with, give or take friction."""
        settings, spring, force = self._settings, self._spring()[:2], self._cycle.force[:2]
        most = min(
            settings.evidence.resistance, _WITHIN * self._lead * settings.stiffness.translation
        )
        if not self._stillness.has_lasted(math.hypot(*spring + force) > most):
            return
        pull, felt = math.hypot(*spring), math.hypot(*force)
        if felt <= settings.evidence.touch:
            raise FaultError(
                "the arm neither moves nor feels a contact; is its controller active and "
                "listening on target_topic? If so, its friction is over evidence.resistance"
            )
        if spring @ force > _ALIGNED * pull * felt:
            raise FaultError(
                "the force that is felt pulls the tool into what stops it: wrench.sign is wrong"
            )
        raise FaultError(
            f"the spring pulls with {spring.round(1).tolist()} N, but {force.round(1).tolist()} N "
            "is felt; check stiffness.translation, wrench.tool_frame and wrench.mounting"
        )
