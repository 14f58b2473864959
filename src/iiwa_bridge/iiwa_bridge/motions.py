"""What the setpoint does during a step, a lift and a landing.

A motion is a generator. It is resumed each control cycle and yields where it wants the setpoint,
which follows within the limits. It ends by returning its result.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from iiwa_bridge.setpoint import Aim, Setpoint
from iiwa_bridge.settings import BridgeSettings
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

NEAR = 0.001  # m from a target, which is as good as there
UP = np.array([0.0, 0.0, 1.0])

_PROGRESS = 0.0006  # m; a tip that gains less than this has been stopped, if it does so for:
_REST_SECONDS = 0.12
_PRESS = 1.8  # times the force of a touch, with which a step leans on what it meets
_RUN_ON = 0.3  # of a step's length: the setpoint aims so far past its end
_SHORTEST_STEP = 0.2  # s
_LANDING_SPEED = 0.025  # m/s

Result = TypeVar("Result")
Motion = Generator[Aim, None, Result]


@dataclass
class Cycle:
    """What a motion may look at. The plant keeps it up to date."""

    settings: BridgeSettings
    setpoint: Setpoint
    time: float  # s
    position: Array  # (3,) of the tip, m
    force: Array  # (3,) on it, N
    stalled: bool = False  # something that is not felt keeps the arm from moving

    @property
    def touching(self) -> bool:
        """Whether the force is that of a contact."""
        return math.hypot(*self.force) > self.settings.evidence.touch


def go_to(cycle: Cycle, aim: Aim, enough: Callable[[], bool] = lambda: False) -> Motion[None]:
    """Take the setpoint to `aim`, and wait until the tip gets no nearer, wherever that is."""
    yield aim
    while not (cycle.setpoint.arrived or enough()):
        yield aim
    began, nearest, since = cycle.time, math.inf, cycle.time
    while not enough() and (cycle.stalled or cycle.time - began < cycle.settings.motion.settling):
        distance = math.dist(cycle.position, aim.position)
        if cycle.stalled or distance < nearest - _PROGRESS:
            nearest, since = min(nearest, distance), cycle.time
        if cycle.time - since >= _REST_SECONDS:
            return
        yield aim


def hold(cycle: Cycle, aim: Aim, seconds: float) -> Motion[None]:
    """Keep to `aim` for a time."""
    end = cycle.time + seconds
    while cycle.time < end:
        yield aim


def step(cycle: Cycle, target: Array) -> Motion[None]:
    """End as the tip passes through `target`, still moving; or else when it has been stopped."""
    way = (target - cycle.position) * [1, 1, 0]
    speed = max(math.hypot(*way), 4 * NEAR) / _SHORTEST_STEP

    def there() -> bool:
        return math.dist(cycle.position[:2], target[:2]) < NEAR and not cycle.touching

    def passed() -> bool:
        return float((cycle.position - target) @ way) >= 0

    beyond = Aim(target + _RUN_ON * way, speed=speed)
    yield beyond
    while not (there() or passed() or cycle.touching or cycle.setpoint.arrived):
        yield beyond
    if not cycle.touching and math.dist(cycle.position[:2], target[:2]) > 2 * NEAR:
        yield from go_to(cycle, Aim(target), lambda: there() or cycle.touching)
    if cycle.touching:  # a firm press tells the obstacle's direction
        left = beyond.position - cycle.position
        most = _PRESS * cycle.settings.evidence.touch / cycle.settings.stiffness.translation
        leaning = cycle.position + left * min(1.0, most / math.hypot(*left))
        yield from go_to(cycle, Aim(leaning, soft=True), passed)
        if not passed():
            return
    yield Aim(target)


def rise(cycle: Cycle, height: float) -> Motion[None]:
    """Take the tip straight up to `height`, m, pulling ever harder if it is held."""
    settings = cycle.settings
    top = np.append(cycle.position[:2], min(height, settings.limits.workspace_high[2]))
    yield Aim(top)
    while not cycle.setpoint.arrived:
        yield Aim(top)
    strongest, began = settings.limits.force / settings.stiffness.translation, cycle.time
    while (short := top[2] - cycle.position[2]) > 1.5 * NEAR:
        held = cycle.force[2] < -settings.evidence.touch / 2
        pull = min(_LANDING_SPEED * (cycle.time - began), strongest)
        if cycle.time - began > strongest / _LANDING_SPEED and not cycle.stalled:
            if held:
                raise FaultError(f"the tool is held down: it stays {1000 * short:.0f} mm too low")
            break
        yield Aim(top + held * pull * UP)
    yield Aim(top)


def land(cycle: Cycle, above: Aim, lowest: float) -> Motion[bool]:
    """Come down until something is felt; return False if nothing is, down to `lowest`, m."""
    settings = cycle.settings
    depth = lowest - 2 * settings.evidence.touch / settings.stiffness.translation
    aim = Aim(np.array([*above.position[:2], depth]), above.turn, _LANDING_SPEED)

    def felt() -> bool:
        return bool(abs(cycle.force[2]) > settings.evidence.touch)

    yield from go_to(cycle, aim, lambda: felt() or cycle.position[2] < lowest)
    return felt()
