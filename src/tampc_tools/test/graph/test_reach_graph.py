"""A whole arm as the graph's plant."""

import json
import subprocess

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from tampc_common.nodes.conversions import nanoseconds
from tampc_msgs.action import Move
from tampc_msgs.msg import State
from tampc_sim.task import load_task
from tampc_tools.cli import main

pytestmark = pytest.mark.slow


def test_the_simulator_gives_the_episode_of_one_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = load_task("reach-under-table").model_dump(mode="json", exclude_defaults=True)
    keys |= {"goal": {"position": [0.6, 0, 0.2]}, "max_steps": 8}
    (tmp_path / "t.yaml").write_text(yaml.safe_dump(keys))
    assert main(["run", "t.yaml", "--json", "one"]) == 1
    ran = subprocess.run(
        ["tampc", "run", "t.yaml", "--json", "graph", "--ros"], capture_output=True
    )
    assert ran.returncode == 1, ran.stderr
    one, graph = (json.loads((tmp_path / name).read_text()) for name in ("one", "graph"))
    assert one["touches"] > 0
    assert one | {"step_seconds": 0} == graph | {"step_seconds": 0}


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
