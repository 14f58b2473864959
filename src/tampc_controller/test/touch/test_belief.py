"""Beliefs, and the routes over them. Lengths are in steps."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad

from tampc_common.goal import Goal
from tampc_controller.touch import belief as belief_module
from tampc_controller.touch.belief import Belief, Evidence
from tampc_controller.touch.cells import Cells
from tampc_controller.touch.hazard import _integral
from tampc_controller.touch.memory_file import in_steps, load_memory, save_memory
from tampc_controller.touch.moves import Moves
from tampc_controller.touch.polylines import resampled
from tampc_controller.touch.pursuit import Pursuit
from tampc_controller.touch.ring import find_ring
from tampc_controller.touch.route import Router
from tampc_controller.touch.space import Space

NORTH, ORIGIN = np.array([0.0, 1.0]), np.zeros(2)
PLANE = Space([0, 1], np.ones(2), np.zeros(2), 2)


def belief_of(*xs, memory=None):
    """Return a belief with a contact at each x on a wall along y = 3."""
    belief = Belief(PLANE, 2.0, memory or in_steps({}, PLANE))
    for x in xs:
        belief.add_contact(np.array([x, 3.0]), NORTH)
    return belief


@pytest.fixture
def route(point_model):
    moves, goal = Moves.of(point_model, PLANE), Goal(np.array([0.0, 10.0]), 0.5, 500)
    router = Router(point_model.system, PLANE, moves, goal, ())
    return lambda belief: router.find(belief, ORIGIN, ORIGIN[None], 0)


def crossing(route):
    points = resampled(route, 0.01, np.inf)
    return points[np.abs(points[:, 1] - 3.25).argmin(), 0]


def test_with_no_contact_the_route_is_straight(route):
    assert route(belief_of()).tolist() == [[0, 0], [0, 10]]


def test_a_wall_is_tried_again_about_a_radius_beyond_its_last_contact(route):
    assert 3.5 < crossing(route(belief_of(-6, -4, -2, 0, 2))) < 6


def test_a_contact_does_not_bar_the_opposite_direction(route):
    belief = belief_of()
    belief.add_contact(np.array([0, 3.0]), -NORTH)
    assert abs(crossing(route(belief))) < 0.15


def test_when_no_wide_way_is_near_the_widest_gap_is_tried(route):
    belief = belief_of(*np.arange(-120, 1.1, 1), *np.arange(4, 120, 1))
    assert crossing(route(belief)) == pytest.approx(2.5, abs=0.4)


def test_the_hazard_is_integrated_exactly():
    along = quad(lambda s: (s * s + 0.3) ** -2.5, -0.4, 2.0)[0]
    assert _integral(2.0, 0.3) - _integral(-0.4, 0.3) == pytest.approx(along)


def test_passing_through_a_contact_disproves_it_and_passing_by_does_not():
    belief = belief_of(0, 2)
    belief.disprove(np.array([0, 2.7]), np.array([0, 3.7]), margin=0)
    assert belief.places[:, 0].tolist() == [2]


def test_neighbours_that_friction_tilts_apart_are_averaged():
    belief = belief_of()
    for x, tilt in ((0, 0.5), (0.3, -0.5)):
        belief.add_contact(np.array([x, 3]), np.array([np.sin(tilt), np.cos(tilt)]))
    assert belief.normals == pytest.approx(np.array([NORTH, NORTH]))


def test_contacts_that_were_met_obliquely_turn_square_to_their_wall():
    belief = belief_of()
    for x in (0, 2, 4):
        belief.add_contact(np.array([x, 3]), np.array([0.6, 0.8]))
    assert belief.normals[:, 1].min() > 0.98


def test_the_belief_stays_bounded(monkeypatch):
    monkeypatch.setattr(belief_module, "MAX_CONTACTS", 30)
    assert belief_of(*range(50)).places[:, 0].tolist() == list(range(20, 50))


def test_a_memory_of_another_place_is_dropped_and_one_of_this_place_is_not():
    belief = belief_of(0)
    belief.add_crossing(ORIGIN, NORTH)
    assert belief_of(0.5, 1, 1.5, memory=belief.evidence()).remembered == 1
    assert belief_of(7, 10, 13, memory=belief.evidence()).remembered == 0


def test_cells_keep_their_size_as_they_grow_in_number_and_wrap_with_an_angle():
    cells = Cells(0.25, np.array([0.0, 10.0]))
    cells.add(np.column_stack([np.arange(50_000) * 0.5, np.ones(50_000)]))
    assert [np.array([x, 11.1]) in cells for x in (20_000.1, 20_000.3)] == [True, False]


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
    found = find_ring(ring, np.array(a), ORIGIN, gap, gap, Cells(0.05, np.zeros(2)))
    assert (found is not None) == expected


def test_a_gap_that_the_body_has_been_through_opens_a_ring():
    angles, swept = np.arange(1, 39) * np.pi / 20, Cells(0.05, np.zeros(2))
    ring, outside = np.column_stack([np.cos(angles), np.sin(angles)]), np.array([-3, 0.1])
    assert len(set(find_ring(ring, outside, ORIGIN, 0.6, 0.2, swept))) == 38
    swept.add_round(np.linspace([0, -0.08], [2, -0.08], 100))
    assert find_ring(ring, outside, ORIGIN, 0.6, 0.2, swept) is None


def test_a_remembered_way_is_retraced_without_its_dead_ends(route):
    first = belief_of(-4, -2, 0, 2)
    stops = np.array([[0, 0], [-8, 0], [0, 0], [5, 2], [5, 4], [0, 10.0]])
    for start, end in itertools.pairwise(stops):
        first.add_crossing(start, end)
    again = route(belief_of(memory=first.evidence()))
    assert again[:, 0].min() > -1
    assert crossing(again) > 3.5


def test_pursuit_keeps_to_a_corner_and_to_the_bounds(point_model):
    space = Space.of(point_model)
    corner = np.array([[0, 0], [1.5, 0], [1.5, 2.0]])
    actions = Pursuit.of(point_model, space).actions(
        resampled(corner, 0.1, 9, True), ORIGIN, 5, 0.02
    )
    assert actions.cumsum(axis=0) == pytest.approx(
        np.array([[1, 0], [1.5, 0], [1.5, 1], [1.5, 2], [1.5, 2]]), abs=0.1
    )


def test_a_memory_file_round_trips_and_is_refused_by_another_system(point, cart, refusal, tmp_path):
    path, belief = tmp_path / "memory", belief_of(0, 3)
    belief.add_crossing(ORIGIN, NORTH)
    save_memory(belief.evidence(), path, point)
    loaded = load_memory(path, point)
    assert loaded.contacts.tolist() == [[0, 3, 0, 1], [3, 3, 0, 1]]
    assert np.array_equal(loaded.track, belief.evidence().track)
    assert "made for 'point', not 'cart'" in refusal(load_memory, path, cart)
    save_memory(Evidence(np.zeros((1, 4)), np.zeros((0, 2))), path, point)
    assert "unit directions" in refusal(load_memory, path, point)


def test_a_planar_memory_is_taken_by_a_body_that_also_turns():
    space = Space([0, 1, 2], np.array([0.5, 0.5, 0.25]), np.array([0, 0, 25.0]), 3)
    evidence = in_steps({"contacts": np.array([[1.0, 2, 0, 1]]), "track": np.ones((1, 2))}, space)
    assert (evidence.contacts.tolist(), evidence.track.tolist()) == (
        [[2, 4, 0, 0, 1, 0]],
        [[2, 2, 0]],
    )
