"""The emulator against what the real driver is known to do."""

import numpy as np
import pytest

from tampc_sim.emulator.driver import Driver, ProxyPoint
from tampc_sim.task import Flaws, load_task


def arm_t(**flaws):
    return load_task("arm-t").model_copy(update={"flaws": Flaws(**flaws), "clearance": 0.0005})


@pytest.fixture
def driver():
    driver = Driver(arm_t(joint_friction=0), seed=0)
    yield driver
    driver.arm.close()


def run(driver, seconds, point=None):
    if point:
        driver.receive(point)
    return [driver.cycle() for _ in range(round(200 * seconds))][-1]


def drift_when_pushed(driver, point):
    start, driver.arm.load = driver.arm.tip(), np.array([0, 0, 2.0])
    run(driver, 3, point)
    return np.linalg.norm(driver.arm.tip() - start)


def test_its_chain_is_the_drivers(driver):
    driver.arm.place(np.array([0.5, 0.7, -0.4, -1.2, 0.3, 0.9, -0.6]))
    x, y, z, w = -0.33448, 0.92200, -0.03137, 0.19248
    along = np.array([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
    assert driver.arm.tip() == pytest.approx([0.67734, 0.18370, 0.42833] + 0.1 * along, abs=2e-5)


def test_the_first_states_are_nan_with_no_torque_and_effort_opposes_the_motors(driver):
    first = driver.cycle()
    assert np.isnan(first.positions).all()
    assert not first.external_torques.any()
    assert run(driver, 0.2).efforts[1] > 20  # the shoulder's motor holds with a negative torque


def test_it_holds_on_a_reference_for_ever(driver):
    assert drift_when_pushed(driver, ProxyPoint(7, driver.arm.angles().tolist())) < 0.03


@pytest.mark.parametrize(
    "point", [None, ProxyPoint(7, [np.nan] + [0.0] * 6), ProxyPoint(6, [0.0] * 7)]
)
def test_it_floats_with_no_reference_or_a_bad_one(driver, point):
    assert drift_when_pushed(driver, point) > 0.1


def test_a_malformed_message_stops_the_controller_for_good(driver):
    run(driver, 0.1, ProxyPoint(7, [0.0] * 6))
    assert drift_when_pushed(driver, ProxyPoint(7, driver.arm.angles().tolist())) > 0.1


def test_a_message_with_no_points_crashes_it(driver):
    assert run(driver, 0.1, ProxyPoint(7, None)) is None


def test_a_left_over_velocity_keeps_pushing(driver):
    start = driver.arm.angles()
    state = run(driver, 3, ProxyPoint(7, start.tolist(), [0] * 6 + [1]))
    assert state.positions[6] - start[6] == pytest.approx(0.2, abs=0.01)
