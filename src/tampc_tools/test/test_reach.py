"""Reach tasks through the command and the Python interface."""

import json

import numpy as np
import pytest
import yaml

import tampc
from tampc_sim.task import load_task
from tampc_tools.cli import main

READY = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
NAMES = [f"panda_joint{number}" for number in range(1, 8)]
QUARTER = [0, 0, 0.5**0.5, 0.5**0.5]  # turn about z


def moveit_pair(folder, **thing):
    """The robot stands 1 m along x, and the object's pose is the frame of its primitives'."""
    pose = {"position": {"x": 1.5, "y": 0, "z": 0}, "orientation": QUARTER}
    can = {"id": "can", "pose": pose, "primitives": [{"type": 3, "dimensions": [0.14, 0.03]}]}
    can |= {"primitive_poses": [{"position": [0.2, 0, 0.1], "orientation": [0, 0, 0, 1]}]}
    start = {"joint_state": {"name": ["finger", *NAMES[::-1]], "position": [0.1, *READY[::-1]]}}
    start["multi_dof_joint_state"] = {"transforms": [{"translation": [1, 0, 0]}]}
    goal = [{"joint_name": n, "position": q + 0.1} for n, q in zip(NAMES, READY, strict=True)]
    files = {
        "scene": {"robot_model_name": "panda", "world": {"collision_objects": [can | thing]}},
        "request": {"start_state": start, "goal_constraints": [{"joint_constraints": goal}]},
    }
    for name, content in files.items():
        (folder / name).write_text(yaml.safe_dump(content))
    return ["convert", *(str(folder / name) for name in files), "--out", str(folder / "mine.yaml")]


def test_a_moveit_pair_becomes_a_task_in_the_frame_of_the_base(tmp_path):
    assert main(moveit_pair(tmp_path)) == 0
    task = load_task(tmp_path / "mine.yaml")
    assert (task.name, task.start) == ("mine", tuple(READY))
    assert task.goal == pytest.approx(np.add(READY, 0.1))
    row = [1, 0.5, 0.2, 0.1, *QUARTER, 0.06, 0.06, 0.14]
    assert task.obstacles[0].row() == pytest.approx(row, abs=1e-6)


def test_a_mesh_in_a_scene_is_refused_and_not_left_out(tmp_path, capsys):
    assert main(moveit_pair(tmp_path, meshes=[{}])) == 2
    assert "object 'can': has meshes" in capsys.readouterr().err
    assert not (tmp_path / "mine.yaml").exists()


@pytest.mark.slow
def test_a_run_to_a_tools_position_is_remembered_recorded_and_replayed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"name": "t", "world": "reach", "robot": "panda", "start": READY, "max_steps": 60}
    (tmp_path / "t.yaml").write_text(yaml.safe_dump(keys | {"goal": {"position": [0.4, 0.1, 0.5]}}))
    assert main(["run", "t.yaml", "--memory", "m", "--json", "r.json"]) == 0
    assert main(["run", "t.yaml", "--memory", "m", "--record", "bag"]) == 0
    assert main(["replay", "bag"]) == 0
    result = json.loads((tmp_path / "r.json").read_text())
    tool = load_task("t.yaml").arm.tool_position(result["states"][-1][:7])
    assert np.linalg.norm(tool - [0.4, 0.1, 0.5]) <= 0.02
    assert (result["touches"], result["peak_force"]) == (0, 0)


@pytest.mark.slow
def test_python_takes_a_robot_to_its_joints_and_then_to_a_tools_position():
    model = tampc.robot_model("panda")
    goal, state = np.add(READY, 0.2), np.array([*READY, *[0] * 7])
    controller = tampc.Controller(model, goal, tolerance=0.05)
    for _ in range(2):
        for _ in range(60):
            if not controller.has_arrived(state):
                state[:7] += 0.1 * controller.step(state).action
        assert controller.has_arrived(state)
        controller.set_goal({"position": [0.4, 0.1, 0.5]}, tolerance=0.02)
    assert model.system.robot.tool_position(state[:7]) == pytest.approx([0.4, 0.1, 0.5], abs=0.02)
    for bad, cause in (({"position": [3, 0, 0]}, "out of the reach"), ([0] * 6, "has 7 joints")):
        with pytest.raises(tampc.InputError, match=cause):
            controller.set_goal(bad)
