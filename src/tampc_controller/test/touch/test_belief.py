import numpy as np
import pytest

from tampc_common.goal import Goal
from tampc_controller.problem.system import System
from tampc_controller.touch.belief import MAX_CONTACTS, Belief, Evidence
from tampc_controller.touch.enclosure import is_enclosed
from tampc_controller.touch.memory_file import load_memory, save_memory
from tampc_controller.touch.route import corners, find_route, resampled
from tampc_controller.touch.steering import Steering

NORTH = np.array([0.0, 1.0])
GOAL = Goal(np.array([0.0, 0.3]), 0.02, 500)


def belief_of(*xs, memory=None):
    """Return a belief with a contact at each x on a wall along y = 0.1."""
    belief = Belief(0.06, 0.005, memory or Evidence())
    for x in xs:
        belief.add_contact(np.array([x, 0.1]), NORTH)
    return belief


def crossing(belief):
    route = resampled(find_route(belief, np.zeros(3), GOAL), 0, 0.001, np.inf)
    return route[np.abs(route[:, 1] - 0.1075).argmin(), 0]


def test_with_no_contact_the_route_is_straight():
    assert find_route(belief_of(), np.zeros(3), GOAL)[:, :2].tolist() == [[0, 0], [0, 0.3]]


def test_a_wall_is_tried_again_about_a_radius_beyond_its_last_contact():
    assert 0.1 < crossing(belief_of(-0.18, -0.12, -0.06, 0, 0.06)) < 0.15


def test_a_contact_does_not_bar_the_opposite_direction():
    belief = belief_of()
    belief.add_contact(np.array([0, 0.1]), -NORTH)
    assert abs(crossing(belief)) < 0.005


def test_when_no_wide_way_is_near_the_widest_gap_is_tried():
    assert crossing(belief_of(*np.arange(-1, 0.041, 0.02), *np.arange(0.1, 1, 0.02))) == (
        pytest.approx(0.07, abs=0.008)
    )


def test_passing_through_a_contact_disproves_it_and_passing_by_does_not():
    belief = belief_of(0, 0.05)
    belief.add_crossing(np.array([0, 0.09]), np.array([0, 0.12]), unhindered=True)
    assert belief.contacts[:, 0].tolist() == [0.05]


def test_neighbours_that_friction_tilts_apart_are_averaged():
    belief = belief_of()
    for x, tilt in ((0, 0.5), (0.01, -0.5)):
        belief.add_contact(np.array([x, 0.1]), np.array([np.sin(tilt), np.cos(tilt)]))
    assert belief.contacts[:, 2:] == pytest.approx(np.array([NORTH, NORTH]))


def test_the_belief_stays_bounded():
    assert len(belief_of(*np.arange(MAX_CONTACTS + 20) * 0.01).contacts) == MAX_CONTACTS


def test_a_memory_of_another_place_is_dropped_and_one_of_this_place_is_not():
    memory = belief_of(0).as_memory()
    assert len(belief_of(0.01, 0.02, 0.03, memory=memory).remembered.contacts) == 1
    assert len(belief_of(0.2, 0.3, 0.4, memory=memory).remembered.contacts) == 0


def test_a_far_away_memory_does_not_coarsen_the_route():
    far = Evidence(np.array([[9.0, 9.0, 0.0, 1.0]]))
    assert crossing(belief_of(0, memory=far)) == crossing(belief_of(0))


def test_a_steered_body_loops_to_a_goal_behind_it():
    steering = Steering(forward=0.0, radius=0.1, slip=0.0, swing=0.0)
    belief = Belief(0.2, 0.023, Evidence())
    route = find_route(belief, np.zeros(3), Goal(np.array([-0.1, 0]), 0.02, 500), steering)
    assert route[1, 0] > 0
    assert abs(route[-1, 2]) > np.pi


def test_steering_is_read_from_the_model(exact_model, point_model):
    def drive(states, actions):
        speed, yaw = 0.03 * actions[:, 0], states[:, 2] + 1
        return np.column_stack(
            [speed * yaw.cos(), speed * yaw.sin(), 0.1 * actions[:, 0] * actions[:, 1]]
        )

    car = System(["x", "y", "yaw"], [0, -1], [1, 1], angles=["yaw"])
    steering = Steering.of(exact_model(car, lambda x, u: x.new_tensor(drive(x, u))))
    assert (steering.forward, steering.radius) == pytest.approx((1, 1.15 * 0.3), abs=0.01)
    assert steering.slip < 0.01
    assert Steering.of(point_model) is None


@pytest.mark.parametrize(
    ("points", "a", "gap", "expected"),
    [
        (40, [3, 0.1], 0.2, True),
        (40, [3, 0.1], 0.1, False),
        (38, [3, 0.1], 0.2, False),
        (40, [0.5, 0], 0.2, False),
    ],
)
def test_only_a_closed_ring_between_two_places_encloses(points, a, gap, expected):
    angles = np.arange(points) * np.pi / 20
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert is_enclosed(ring, np.array(a), np.zeros(2), gap) == expected


def test_a_memory_file_round_trips_and_is_refused_by_another_system(point, cart, refusal, tmp_path):
    path, belief = tmp_path / "memory", belief_of(0, 0.1)
    belief.add_crossing(np.zeros(2), 0.05 * NORTH, unhindered=True)
    assert not len(load_memory(path, point).contacts)
    save_memory(belief.as_memory(), path, point)
    loaded = load_memory(path, point)
    assert np.array_equal(loaded.contacts, belief.felt.contacts)
    assert np.array_equal(loaded.track, belief.track)
    assert "made for 'point', not 'cart'" in refusal(load_memory, path, cart)
    save_memory(Evidence(np.zeros((1, 4))), path, point)
    assert "unit directions" in refusal(load_memory, path, point)


def test_a_route_is_reported_by_its_corners_however_finely_it_is_followed():
    route = np.array([[0, 0, 0], [0, 0, 1], [-3, 0, 1], [-3, 4, 1], [-3, 2, 1]], float)
    fine = resampled(route, lever=1, spacing=0.01, length=np.inf)[:, :2]
    assert len(fine) > 1000
    reported = corners(fine)
    assert len(reported) <= 8
    for corner in route[:, :2]:
        assert np.linalg.norm(reported - corner, axis=1).min() < 0.01
