"""The compliant plant with each shipped parameter file, on its stand-in in simulated time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tampc_arm.compliant import CompliantArm, CompliantSettings
from tampc_common.errors import CanceledError, FaultError
from tampc_common.readings import state_from
from tampc_common.schema import nested
from tampc_common.sensors.frames import ForceSample, PoseSample
from tampc_controller.learning.training import train
from tampc_controller.methods.method import load_method
from tampc_controller.problem.episode import Outcome, run_episode
from tampc_controller.problem.system import load_system
from tampc_sim.emulator.stand_ins import PERIOD, STACKS, StandIn
from tampc_sim.geometry import Wall
from tampc_sim.task import load_task
from tampc_tools.running.collection import as_transitions, collect_by_moving
from tampc_tools.running.own_layout import Choices, compliant_parameters, own_parameters
from tampc_tools.running.own_layout import StandIn as Surroundings

SYSTEM, CHOICES = load_system("arm"), Choices("arm", "tampc")
WALL = Wall(center=(0.6, 0.0), size=(0.02, 0.4))  # which the tip meets at x = 0.58
each_arm = pytest.mark.parametrize("name", STACKS)


class Rig:
    """Passes messages between the plant and a stand-in, as their nodes do."""

    def __init__(self, name, start=(0.55, 0.0), walls=(WALL,), **changes):
        given = compliant_parameters(CHOICES, name, None)["compliant_arm"] | changes
        values = {key: value for key, value in given.items() if not key.endswith("_topic")}
        self.plant = CompliantArm(CompliantSettings.parse(nested(values), name))
        self.arm, self.now, self.targets = StandIn(STACKS[name], start, walls), 1000.0, []
        self.frame, self.offset, self.publishers = self.arm.stack.base, np.zeros(3), 1
        self.silent = ()
        self.wait(0.7)

    def enabled(self):
        self.plant.enable(self.now)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds / 0.01)):
            arm, streams = self.arm, self.plant.streams
            for _ in range(round(0.01 / PERIOD)):
                arm.tick()
            self.now += 0.01
            stamp = int(self.now * 1e9)
            if "pose" not in self.silent:
                pose = PoseSample(stamp, self.frame, arm.position + self.offset, arm.orientation)
                streams.take_pose(pose, self.now)
            if "wrench" not in self.silent:
                force = ForceSample(stamp, arm.stack.wrench_frame, arm.wrench())
                streams.take_forces([force], self.now)
            self.plant.update(self.now)
            if self.plant.enabled:
                self.targets.append(self.plant.target().position)
                arm.follow(self.targets[-1], streams.pose.frame, self.publishers)

    def state(self):
        return state_from(self.plant.reading(), SYSTEM.state)

    def move(self, action, times=1):
        for _ in range(times):
            motion, began = self.plant.move(action), self.now
            while not motion.done():
                assert self.now - began < 20
                self.wait(0.01)
            motion.result()
        return self.state()

    def assert_frozen(self, cause):
        self.wait(0.5)
        assert cause in self.plant.fault
        assert not np.ptp(self.targets[-40:], axis=0).any()
        with pytest.raises(FaultError, match="call reset"):
            self.plant.move([0, 1])


@each_arm
def test_steps_are_true_in_free_space_and_a_wall_is_felt_as_it_is(name):
    rig = Rig(name).enabled()
    state = rig.state()
    for action in np.array([[0, 1], [-1, -1], [0.15, 0], [0.85, -0.3], [0, 0]]):
        before, state = state, rig.move(action)
        assert state[:3] - before[:3] == pytest.approx([*0.02 * action, 0], abs=0.002)
        assert math.hypot(*state[3:]) < 1.5
    state = rig.move([1, 0], times=3)
    assert state[0] == pytest.approx(0.58, abs=0.004)
    assert -17 < state[3] < -6
    assert state[3:] == pytest.approx(rig.arm.contact[:2], abs=2.5)
    assert math.hypot(*rig.move([-1, 0])[3:]) < 1.5
    assert np.linalg.norm(np.diff(rig.targets, axis=0), axis=1).max() <= 0.08 * 0.01 + 1e-9


@each_arm
def test_a_wrong_sign_is_named_at_the_first_wall(name):
    rig = Rig(name, **{"wrench.sign": 1 if name == "franka" else -1}).enabled()
    with pytest.raises(FaultError, match=r"wrench\.sign is wrong"):
        rig.move([1, 0], times=3)


def test_a_wrong_frame_is_named():
    with pytest.raises(FaultError, match=r"'tool0_controller' and the pose in 'base_link'"):
        Rig("ur", **{"wrench.tool_frame": ""}).enabled()
    rig = Rig("ur", **{"wrench.mounting": (0.0, 0.0, 1.57)}).enabled()
    with pytest.raises(FaultError, match=r"wrench\.mounting"):
        rig.move([1, 0], times=3)


@pytest.mark.parametrize("name", ["franka", "ur"])
def test_a_controller_that_drops_its_targets_is_a_fault_and_no_wall(name):
    rig = Rig(name)
    rig.publishers = 2  # crisp's reason
    rig.arm.stack = replace(rig.arm.stack, base="base_link_2") if name == "ur" else rig.arm.stack
    with pytest.raises(FaultError, match="neither moves nor feels"):
        rig.enabled().move([0, 1])


def test_an_arm_that_is_stiff_is_stopped_by_the_force_guard():
    rig = Rig("ur").enabled()
    rig.arm.fed = False
    with pytest.raises(FaultError, match="fault_force is 30 N"):
        rig.move([1, 0], times=3)
    rig.assert_frozen("fault_force")


def test_a_pose_of_another_link_does_not_make_the_arm_run_away():
    rig = Rig("franka", walls=())
    rig.offset = np.array([0, 0.1, 0])
    rig.wait(0.6)
    rig.enabled().wait(3)
    rig.assert_frozen("is pose_topic of the link that the controller moves")
    assert not np.ptp(rig.targets, axis=0).any()


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("silent", ["pose"], "pose has not arrived for 0.25 s"),
        ("silent", ["wrench"], "wrench has not arrived for 0.25 s"),
        ("frame", "camera", "'camera', but it began in 'lbr_link_0'"),
        ("offset", np.full(3, np.nan), "position is not finite"),
    ],
)
def test_bad_data_latches_a_fault_until_it_is_good_and_reset_is_called(attribute, value, cause):
    rig = Rig("kuka").enabled()
    motion, good = rig.plant.move([0, 1]), getattr(rig, attribute)
    setattr(rig, attribute, value)
    rig.wait(0.3)
    assert cause in str(motion.exception(0))
    with pytest.raises(FaultError, match=cause):
        rig.plant.reset(rig.now)
    setattr(rig, attribute, good)
    rig.assert_frozen(cause)
    rig.plant.reset(rig.now)
    before = rig.state()
    assert rig.move([0, 1])[1] - before[1] == pytest.approx(0.02, abs=0.002)


def test_a_pause_in_the_data_stops_the_target_and_the_step_then_goes_on():
    rig = Rig("kuka", **{"limits.state_timeout": 5.0}).enabled()
    motion, rig.silent = rig.plant.move([0, 1]), ["pose"]
    rig.wait(3)
    assert rig.targets[-1][1] < 0.01
    rig.silent = ()
    rig.wait(1)
    assert (motion.result(0), rig.state()[1]) == (None, pytest.approx(0.02, abs=0.003))


def test_the_edge_of_the_workspace_is_felt_as_a_wall():
    rig = Rig("franka", **{"limits.workspace_high": (0.8, 0.03, 0.6)}).enabled()
    state = rig.move([0, 1], times=3)
    assert np.max(rig.targets, axis=0)[1] <= 0.03
    assert state[4] < -5


def test_a_cancel_leaves_the_tip_where_it_is():
    rig = Rig("kuka").enabled()
    motion = rig.plant.move([0, 1])
    rig.wait(0.15)
    rig.plant.cancel()
    rig.wait(1)
    assert isinstance(motion.exception(0), CanceledError)
    assert rig.state()[1] < 0.008


def test_nothing_is_sent_before_enable_which_refuses_an_arm_that_is_not_ready():
    rig = Rig("ur")
    with pytest.raises(FaultError, match="not enabled"):
        rig.move([0, 1])
    for push, seconds, cause in ((5, 0.2, "not been at rest"), (12, 2, "in contact")):
        rig.arm.push = np.array([0.0, push, 0])
        rig.wait(seconds)
        with pytest.raises(FaultError, match=cause):
            rig.enabled()
    assert not rig.targets
    with pytest.raises(FaultError, match="outside the workspace"):
        Rig("ur", start=(0.1, 0)).enabled()


@pytest.mark.slow
def test_collect_train_and_reach_a_goal_behind_a_wall():
    rng, task = np.random.default_rng(0), load_task("arm-t")
    rig = Rig("kuka", walls=()).enabled()
    data = as_transitions(collect_by_moving(SYSTEM, rig.state(), rig.move, 10, 12, rng))
    method = replace(load_method("tampc", "arm"), model=train(data, SYSTEM, rng, epochs=40)[0])
    rig, goal = Rig("kuka", task.start, task.walls).enabled(), replace(task.as_goal(), insert=False)
    episode = run_episode(method.controller(goal, rng), rig.move, rig.state(), goal)
    assert episode.outcome is Outcome.REACHED, episode.reason


@each_arm
def test_a_stand_in_is_spoken_to_under_the_stacks_names_but_never_the_real_arm(name):
    real, ours = (
        compliant_parameters(CHOICES, name, each)["compliant_arm"]
        for each in (None, Surroundings())
    )
    for key in ("target_topic", "pose_topic", "wrench_topic"):
        assert real[key] == f"/{ours[key]}" == f"/{getattr(STACKS[name], key)}"


def test_a_users_file_changes_only_what_it_names(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**: {ros__parameters: {wrench: {sign: -1}}}")
    nodes = compliant_parameters(CHOICES._replace(file=file), "kuka", None)
    plant = nodes["compliant_arm"]
    assert (plant["wrench.sign"], plant["wrench.dead_band"]) == (-1, 2)
    assert "wrench.sign" not in nodes["sensing"]


def test_what_cannot_be_launched_is_refused_and_collecting_needs_no_model(refusal, tmp_path):
    assert "or give a params_file" in refusal(compliant_parameters, CHOICES, "", None)
    assert "did you mean 'franka'" in refusal(compliant_parameters, CHOICES, "franca", None)
    assert "two actions" in refusal(compliant_parameters, Choices("block", "tampc"), "ur", None)
    file = tmp_path / "puck.yaml"
    file.write_text("{name: puck, state: [x, y], action_low: [-1, -1], action_high: [1, 1]}")
    assert list(own_parameters(Choices(str(file), "tampc"))) == ["sensing"]
