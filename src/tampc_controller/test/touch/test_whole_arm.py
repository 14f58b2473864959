"""What one touch tells an arm about the space round it. Configurations are in steps of 0.1 rad."""

import numpy as np
import pytest

from tampc_common.robots import load_robot
from tampc_controller.touch.body.hypotheses import HypothesisSets
from tampc_controller.touch.body.occupancy import Occupancy
from tampc_controller.touch.body.planes import Planes, plane_cost
from tampc_controller.touch.body.shape import shape_of
from tampc_controller.touch.body.sweeping import sweep_cost

pytestmark = pytest.mark.slow

SCALE = np.full(7, 0.1)
READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785]) / SCALE
TURN = np.eye(7)[0]  # about the base, which moves the hand along +y


@pytest.fixture(scope="module")
def panda():
    return load_robot("panda")


def side_of(panda, frame):
    """Return the point of a link that is farthest along +y, and the torques of a push there."""
    skin, frames = shape_of(panda).fine, panda.frames(READY * SCALE)
    points = skin.placed(frames)[0][skin.owners == frame]
    point = points[points[:, 1].argmax()]
    torques = panda.jacobians(frames, point[None], [frame])[0] @ [0, 1, 0]
    return point, torques / np.linalg.norm(torques)


def cost(body, start, end):
    return sweep_cost(body.solid, start, end, np.inf)


@pytest.mark.parametrize("frame", [5, 7], ids=["forearm", "hand"])
def test_torques_tell_where_a_touch_was(panda, frame):
    point, torques = side_of(panda, frame)
    touch = Occupancy(panda, SCALE).touch(READY, torques, 0.02)
    assert np.linalg.norm(touch[:3] - point) < 0.04
    assert touch[4] > 0.9


@pytest.mark.parametrize("kind", [Occupancy, HypothesisSets])
def test_a_touch_makes_going_on_dear_from_other_configurations_too_but_not_leaving(panda, kind):
    body, nearby = kind(panda, SCALE), READY + np.eye(7)[1] * 0.2 - TURN
    moves = (READY, READY + TURN), (nearby, nearby + 2 * TURN), (READY, READY - TURN)
    body.sweep(READY - 2 * TURN, READY)
    before = [cost(body, *move) for move in moves]
    body.touch(READY, side_of(panda, 7)[1] if kind.from_torques else TURN, 0.02)
    on, other, back = np.array([cost(body, *move) for move in moves]) - before
    assert min(on, other) > 3
    assert back < 0.2 * on


def test_space_that_has_been_swept_is_no_longer_feared(panda):
    body = Occupancy(panda, SCALE)
    body.touch(READY, side_of(panda, 7)[1], 0.02)
    feared = cost(body, READY, READY + TURN)
    body.sweep(READY, READY + 2 * TURN)
    assert cost(body, READY, READY + TURN) < 0.1 * feared


def test_an_arm_that_folds_into_itself_pays_for_it(panda):
    body, folded = Occupancy(panda, SCALE), np.array([0, 0.5, 0, -3.05, 0, 0.2, 0.785]) / SCALE
    assert cost(body, folded, folded + TURN) > 10 * cost(body, READY, READY + TURN)


def test_a_plane_costs_only_beyond_it_and_near_its_contact():
    planes = Planes(np.zeros((1, 2)), np.array([[1.0, 0]]), np.ones(1), np.ones(1))
    beyond, before, far = (
        plane_cost(planes, np.array([x, -3.0]), np.array([x, 3.0])) for x in (0.1, -0.1, 1.1)
    )
    assert (beyond, before, far) == (pytest.approx(16 / 15 * 0.99**2.5, rel=0.02), 0, 0)
