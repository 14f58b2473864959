"""A user's own plant, with untidy sensors, under sensing, mode_manager and mppi_server."""

import subprocess
from contextlib import closing

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.action import ActionServer
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header

import tampc
from tampc_common.nodes.conversions import reading_to_msgs
from tampc_common.readings import Reading
from tampc_controller.problem.episode import Outcome
from tampc_msgs.action import Move
from tampc_sim.worlds import make_world
from tampc_tools.bags.reader import read_bag
from tampc_tools.running.in_process import run_in_process


class Plant:
    """Best effort, at unrelated rates, with the wrench in the tool's axes and no result stamp."""

    def __init__(self, graph, world, wrench=True):
        self.node, self.world = graph.node, world
        self.reset()
        for index, (kind, topic, hz) in enumerate(
            [(PoseStamped, "pose", 50), (WrenchStamped, "wrench", 125)][: 1 + wrench]
        ):
            out = self.node.create_publisher(kind, topic, qos_profile_sensor_data)
            self.node.create_timer(1 / hz, lambda out=out, i=index: out.publish(self.message(i)))
        self.server = ActionServer(self.node, Move, "move", self.move)

    def reset(self):
        self.state = self.world.reset(seed=3)[0]
        self.sign, self.moves, self.switch_at = -1, 0, None

    def message(self, index):
        frame = "camera" if self.moves == self.switch_at else "base"
        header = Header(stamp=self.node.get_clock().now().to_msg(), frame_id=(frame, "tool")[index])
        force = self.sign * np.array([self.state[3], -self.state[4], 0])
        return reading_to_msgs(Reading(self.state[:3], np.eye(4)[0], force), header)[index]

    def move(self, call):
        self.state, self.moves = self.world.step(np.array(call.request.action))[0], self.moves + 1
        call.succeed()
        return Move.Result()

    def close(self):
        self.server.destroy()


@pytest.fixture(scope="module")
def cell(new_graph):
    with (
        new_graph("peg-t", "tampc") as graph,
        make_world(graph.trial.task) as world,
        closing(Plant(graph, world)) as plant,
    ):
        graph.start("sensing", wrench={"tool_frame": "tool", "sign": -1})
        graph.start("mode_manager", silence_timeout=3.0)
        graph.start("mppi_server")
        yield graph, plant


def test_untidy_sensors_give_the_episode_of_tidy_ones(cell):
    graph, plant = cell
    plant.reset()
    episode, tidy = graph.episode(graph.send_goal()), run_in_process(graph.trial)
    assert episode.outcome is Outcome.REACHED, episode.reason
    assert np.array_equal(episode.states, tidy.states)


def test_a_wrong_sign_is_a_fault_that_names_its_parameter(cell):
    graph, plant = cell
    plant.reset()
    plant.sign = 1
    episode = graph.episode(graph.send_goal())
    assert episode.outcome is Outcome.FAULT
    assert "reverse the parameter wrench.sign" in episode.reason


def test_a_change_of_frame_is_a_fault_that_names_both(cell):
    graph, plant = cell
    plant.reset()
    plant.switch_at = 2
    episode = graph.episode(graph.send_goal())
    assert (episode.outcome, plant.moves) == (Outcome.FAULT, 2)
    assert "in the frame 'camera', but it began in 'base'" in episode.reason


class Air:
    """A point in space, with a plate across its way."""

    def reset(self, seed):
        self.state = np.zeros(5)
        return (self.state,)

    def step(self, action):
        for _ in range(10):
            end = self.state + np.pad(0.003 * action, (0, 2))
            if not (0.1 < end[2] < 0.12 and np.abs(end[:2]).max() < 0.06):
                self.state = end
        return (self.state,)


@pytest.mark.slow
def test_a_goal_in_three_dimensions(new_graph, tmp_path):
    file, model = tmp_path / "fly.yaml", tmp_path / "fly.safetensors"
    file.write_text(
        "{name: fly, state: [x, y, z], position: [x, y, z], "
        "action_low: [-1, -1, -1], action_high: [1, 1, 1]}"
    )
    states, actions = np.random.default_rng(0).uniform(-1, 1, (2, 500, 3))
    learned = tampc.learn_model(
        tampc.load_system(file), states, actions, states + 0.03 * actions, epochs=100
    )
    tampc.save_model(learned, model)
    with new_graph("peg-t", "tampc") as graph, closing(Plant(graph, Air(), wrench=False)) as plant:
        graph.start("sensing", world=str(file))
        for name in ("mode_manager", "mppi_server"):
            graph.start(name, world=str(file), model=str(model))
        episode = graph.episode(graph.send_goal(position=[0.0, 0.0, 0.25]))
    assert episode.outcome is Outcome.REACHED, episode.reason
    assert plant.state[:3] == pytest.approx([0, 0, 0.25], abs=0.02)
    assert np.abs(np.array(episode.states)[:, :2]).max() > 0.06


def test_collect_drives_a_plant_of_ones_own_that_has_no_wrench(empty_graph, tmp_path):
    graph, system, bag = empty_graph, tmp_path / "puck.yaml", tmp_path / "data"
    system.write_text("{name: puck, state: [x, y], action_low: [-1, -1], action_high: [1, 1]}")
    graph.start("sensing", world=str(system))
    command = f"tampc collect {system} --namespace {graph.namespace} --out {bag} --reach 0.09"
    with (
        make_world(graph.trial.task) as world,
        closing(Plant(graph, world, wrench=False)) as plant,
        subprocess.Popen([*command.split(), "--episodes=2", "--steps=10"]) as process,
    ):
        start = plant.state[:2]
        try:
            graph.until(lambda: process.poll() is not None)
        finally:
            process.kill()
    rows = read_bag(bag).messages["transitions"]
    assert (process.returncode, len(rows), rows[0].world) == (0, 20, "puck")
    assert list(rows[-1].next_state) == plant.state[:2].tolist()
    assert max(np.linalg.norm(row.next_state - start) for row in rows) <= 0.09
