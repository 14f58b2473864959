"""The emulator against what the real driver is known to do."""

import numpy as np
import pytest

from tampc_sim.emulator.driver import Driver, ProxyPoint
from tampc_sim.task import Flaws, load_task
from tampc_sim.truth import Tally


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


@pytest.fixture
def make_driver():
    drivers = []

    def make_driver(seed=0, **flaws):
        drivers.append(Driver(arm_t(**flaws).model_copy(update={"start": (0.62, 0.0)}), seed))
        return drivers[-1]

    yield make_driver
    for each in drivers:
        each.close()


@pytest.mark.parametrize(("torque", "moves"), [(1.4, False), (1.6, True)])
def test_a_joint_sticks_until_its_stiction_is_overcome(make_driver, torque, moves):
    driver = make_driver(joint_friction=1.0, stiction=1.5)
    start = driver.arm.angles()
    state = run(driver, 2, ProxyPoint(7, (start + torque / 50 * np.eye(7)[6]).tolist()))
    assert state.positions[6] - start[6] == pytest.approx(moves * 0.6 / 50, abs=0.003)


def test_bias_drift_and_the_tools_weight_are_in_the_external_torques(make_driver):
    driver = make_driver(
        joint_friction=5, torque_noise=0, torque_bias=0.5, force_drift=1.0, tool_mass=0.2
    )
    assert 0.2 < np.abs(driver.bias).max() <= 0.5
    torques = run(driver, 2.05).external_torques - driver.bias
    force = np.linalg.pinv(driver.arm._jacobian(driver.arm.angles().tolist()).T) @ torques
    assert (np.hypot(*force[:2]), force[2]) == pytest.approx((2, -2), abs=0.02)


def test_the_table_is_offset_at_the_start_and_tilted_about_it(make_driver):
    table = make_driver(table_offset=0.002, table_tilt=0.02).arm.table
    heights = [table.height_above(np.array([0.62 + x, y, 0.15])) for x, y in np.eye(3)[:, 1:]]
    assert heights[0] == pytest.approx(-0.002, abs=1e-5)
    assert np.hypot(*np.subtract(heights[1:], heights[0])) == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize(
    ("offset", "tilt", "depths"),
    [(0.0002, 0, (0.018, 0.021)), (0.002, 0, (0, 0.001)), (0, 0.15, (0.003, 0.012))],
    ids=["within the clearance", "on the rim", "tilted, it jams"],
)
def test_the_peg_goes_in_only_where_it_fits(make_driver, offset, tilt, depths):
    driver = make_driver()
    arm, turn = driver.arm, np.array([0, tilt, 0])
    target = np.array([*arm.table.hole + np.array([offset, 0]), 0.153])
    arm._stand_at(target)
    speeds = np.zeros(7)
    for depth in np.append(np.zeros(20), np.linspace(0, 0.025, 600)):  # a stiff, slow push
        angles = arm.angles()
        jacobian = arm._jacobian(angles.tolist())
        error = [*target - [0, 0, depth] - arm.tip(), *turn + np.cross(arm._peg()[1], [0, 0, -1])]
        if depth:
            arm.step(jacobian.T @ (error * np.repeat([1000, 200], 3)) - 10 * speeds, np.zeros(3))
        else:
            arm.place(angles + np.linalg.pinv(jacobian) @ error)
        speeds = (arm.angles() - angles) / driver.period * bool(depth)
    assert depths[0] <= arm.depth() <= depths[1]


def test_the_peak_force_is_a_mean_over_20_ms():
    tally = Tally()
    for force in (0, 0, 100, 20, 0, 0, 0, 25, 25, 25):
        tally.add_cycle(0.005, force)
    assert tally.figures() == pytest.approx(
        {"touches": 0, "simulated_seconds": 0.05, "peak_force": 30}
    )
