"""Collecting on a plant of which only the system is known."""

import numpy as np
import pytest

from tampc_common.errors import FaultError
from tampc_controller.problem.system import System, load_system
from tampc_sim.worlds import make_world
from tampc_tools.running.collection import as_transitions, collect_by_moving, free_space

PUCK = System(["x", "y"], [-1, -1], [1, 1])
DRONE = System(["x", "y", "z"], [-5, -5, -5], [5, 5, 5], position_size=3)
CAR = System(["x", "y", "yaw"], [-1, -1], [1, 1], angles=["yaw"])


def drive(state, action):
    return 0.02 * action[0] * np.array([np.cos(state[2]), np.sin(state[2]), 10 * action[1]])


class Plant:
    def __init__(self, system, change):
        self.system, self.change = system, change
        self.path = [np.full(system.state_size, 3.0)]

    def move(self, action):
        assert (action == action.clip(self.system.action_low, self.system.action_high)).all()
        self.path.append(self.system.wrapped(self.path[-1] + self.change(self.path[-1], action)))
        return self.path[-1]

    def collect(self, reach, steps=200):
        rng = np.random.default_rng(0)
        rows = collect_by_moving(self.system, self.path[0], self.move, 2, steps // 2, rng, reach)
        return as_transitions(rows)

    def farthest(self):
        offsets = (np.array(self.path) - self.path[0])[:, : self.system.position_size]
        return np.linalg.norm(offsets, axis=1).max()


@pytest.mark.parametrize(
    ("system", "change", "reach"),
    [
        (PUCK, lambda x, u: 0.02 * u, 0.1),
        (PUCK, lambda x, u: 0.001 * u, 0.004),
        (PUCK, lambda x, u: np.array([-0.3 * u[1], 0.1 * u[0]]), 1.0),
        (PUCK, lambda x, u: 0.02 * u + [0.005, 0], 0.2),
        (DRONE, lambda x, u: -0.004 * u, 0.1),
        (CAR, drive, 0.1),
    ],
    ids=["plain", "tiny", "crossed", "drifting", "three entries", "car"],
)
def test_any_plant_uses_its_room_and_stays_within_it(system, change, reach):
    plant = Plant(system, change)
    data = plant.collect(reach)
    assert 0.6 * reach < plant.farthest() <= reach
    assert np.ptp(data.actions, axis=0) == pytest.approx(2 * system.action_high, rel=0.05)
    changes = [change(*row) for row in zip(data.states, data.actions, strict=True)]
    assert system.wrapped(data.next_states - data.states) == pytest.approx(np.array(changes))
    assert data.episode.tolist() == [0] * 100 + [1] * 100


@pytest.mark.slow
def test_a_block_that_can_only_be_pushed_is_turned_back_in_time():
    with make_world(free_space("block")) as world:
        start, rng = world.reset(seed=0)[0], np.random.default_rng(0)
        rows = collect_by_moving(
            load_system("block"), start, lambda u: world.step(u)[0], 1, 160, rng, 1.0
        )
        data = as_transitions(rows)
    travelled = np.linalg.norm((data.next_states - data.states)[:, :2], axis=1).sum()
    assert np.linalg.norm((data.next_states - start)[:, :2], axis=1).max() < 1 < travelled


def test_steps_too_long_for_the_reach_are_found_out_with_small_ones():
    plant = Plant(PUCK, lambda x, u: 0.3 * u)
    with pytest.raises(FaultError, match="--reach must be at least twice that"):
        plant.collect(0.1)
    assert plant.farthest() < 0.1


def test_a_plant_that_does_not_move_is_a_fault():
    with pytest.raises(FaultError, match="does not move"):
        Plant(PUCK, lambda x, u: 0 * u).collect(0.1)


def test_a_plant_that_cannot_be_held_is_stopped_before_it_leaves():
    plant = Plant(PUCK, lambda x, u: 0.001 * u + [0.003, 0])
    with pytest.raises(FaultError, match="would get farther from where it began than --reach"):
        plant.collect(0.1)
    assert plant.farthest() <= 0.1
