"""A whole arm as the graph's plant."""

import json
import subprocess

import numpy as np
import pytest
import yaml
from safetensors.numpy import load_file
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from tampc_common.nodes.conversions import nanoseconds
from tampc_controller.problem.episode import Outcome
from tampc_msgs.action import Move
from tampc_msgs.msg import State
from tampc_sim.task import load_task
from tampc_tools.cli import main
from tampc_tools.running.graph_layout import CLIENT

pytestmark = pytest.mark.slow


def test_the_simulator_gives_the_episode_of_one_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = load_task("reach-under-table").model_dump(mode="json", exclude_defaults=True)
    keys |= {"goal": {"position": [0.6, 0, 0.2]}, "max_steps": 8}
    (tmp_path / "t.yaml").write_text(yaml.safe_dump(keys))
    assert main(["run", "t.yaml", "--json", "one", "--memory", "one.memory"]) == 1
    outputs = ["--json", "graph", "--memory", "graph.memory", "--record", "bag"]
    ran = subprocess.run(["tampc", "run", "t.yaml", "--ros", *outputs], capture_output=True)
    assert ran.returncode == 1, ran.stderr
    one, graph = (json.loads((tmp_path / name).read_text()) for name in ("one", "graph"))
    assert one["touches"] > 0
    assert one | {"step_seconds": 0} == graph | {"step_seconds": 0}
    memories = [load_file(f"{name}.memory") for name in ("one", "graph")]
    np.testing.assert_equal(*memories)
    assert main(["replay", "bag"]) == 0
    assert main(["report", "bag", "--out", "page.html"]) == 0


def test_reach_goal_refuses_bad_goals_unmoved_and_takes_joints_or_a_tools_position(new_graph):
    with new_graph("reach-shelf", "tampc", "sim") as graph:
        for name in graph.parameters.keys() - {CLIENT, "viewer"}:
            graph.start(name)
        start, panda = graph.trial.task.start, graph.trial.task.arm
        for fields, cause in (
            ({"position": [0.0] * 6}, "has 6 values, but panda has 7 joints"),
            ({"position": [0.0] * 3 + [1.0] * 4}, "panda_joint4 is 1, beyond its limits"),
            ({"position": [2.0, 0.0, 0.0], "tool": True}, "out of the reach of panda"),
            ({"insert": True}, "cannot search for a hole"),
        ):
            episode = graph.episode(graph.send_goal(**fields))
            assert (episode.outcome, episode.actions) == (Outcome.FAULT, [])
            assert cause in episode.reason
        there = graph.episode(graph.send_goal(position=[0.2, 0.3, 0.6], tool=True, tolerance=0.02))
        back = graph.episode(graph.send_goal(position=list(map(float, start))))
    assert (there.outcome, back.outcome) == (Outcome.REACHED, Outcome.REACHED)
    assert tuple(there.states[0][:7]) == start
    assert panda.tool_position(there.states[-1][:7]) == pytest.approx([0.2, 0.3, 0.6], abs=0.02)
    assert back.states[-1][:7] == pytest.approx(start, abs=0.05)


def test_the_emulated_iiwa_reaches_into_the_shelf(tmp_path):
    command = ["tampc", "run", "reach-iiwa-shelf", "--ros", "--json", tmp_path / "result"]
    ran = subprocess.run(command, capture_output=True)
    assert ran.returncode == 0, ran.stderr
    result = json.loads((tmp_path / "result").read_text())
    assert result["touches"] > 0
    assert result["peak_force"] < 40
    assert result["penetration"] < 0.005


def test_the_bridge_moves_the_joints_and_sensing_passes_on_its_account(new_graph):
    with new_graph("reach-iiwa-shelf", "tampc", "emulated-fast") as graph:
        for name in ("iiwa_bridge", "iiwa_emulator", "sensing"):
            graph.start(name)
        graph.until(lambda: graph.call(Trigger, "enable").success)
        states = graph.listen(State, "state")
        graph.until(lambda: states and len(states[-1].values))
        goal = Move.Goal(action=[0.5] * 7)
        ended = nanoseconds(graph.wait(graph.send(Move, "move", goal).response).result.stamp)
        state = graph.until(lambda: [s for s in states if nanoseconds(s.header.stamp) == ended])[0]
        assert state.values[:7] == pytest.approx(np.add(graph.trial.task.start, 0.05), abs=0.003)
        assert np.abs(state.values[7:]).max() < 0.3

        graph.processes["iiwa_bridge"].close()
        stranger = graph.node.create_publisher(JointState, "joints", 1)

        def refused():
            stranger.publish(JointState(header=state.header, name=["joint_a1"]))
            state.header.stamp = graph.node.get_clock().now().to_msg()
            return "the joints lack joint_a2" in states[-1].refusal

        graph.until(refused)
