"""Reach tasks through the command and the Python interface."""

import json

import numpy as np
import pytest
import yaml

import tampc
from tampc_sim.task import load_task
from tampc_tools.cli import main
from tampc_tools.running.graph_layout import node_parameters
from tampc_tools.running.trial import Trial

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


@pytest.mark.slow
def test_the_benchmark_takes_a_folder_and_scores_a_second_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    bench = ["bench", "--tasks", "mine", "mine/b*", "--seeds", "1", "--jobs", "1", "--methods"]
    assert main([*bench, "tampc"]) == 2
    assert "mine: holds no task files" in capsys.readouterr().err
    for name, turn in (("a", 0.2), ("b", 1.2)):
        post = {"shape": "sphere", "center": [0.27, 0.24, 0.55], "radius": 0.03}
        keys = {"name": name, "world": "reach", "robot": "panda", "obstacles": [post]}
        keys |= {"start": READY, "goal": [turn, *READY[1:]]}
        (tmp_path / "mine" / f"{name}.yaml").write_text(yaml.safe_dump(keys))
    assert main([*bench, "paper", "--second-run"]) == 2
    assert "memory" in capsys.readouterr().err
    touches = []
    for more in ([], ["--second-run"]):
        assert main([*bench, "tampc", *more]) == 0
        both, one = (row.split(" | ") for row in capsys.readouterr().out.splitlines()[4:6])
        assert (both[2][:3], one[2][:3]) == ("2/2", "1/1")
        assert float(one[5].removesuffix(" N")) < 40
        assert float(one[6].removesuffix(" mm")) < 5
        touches.append(float(one[4]))
    assert touches[1] < touches[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"robot": "cut.urdf"}, "cut.urdf: is not a URDF"),
        ({"goal": READY[:6]}, "goal: has 6 values, but panda has 7 joints"),
        ({"goal": [3.5, *READY[1:]]}, "goal: panda_joint1 is 3.5, beyond its limits"),
        (
            {"obstacles": [{"shape": "sphere", "center": [0.3, 0, 0.6], "radius": 0.03}]},
            "mm inside obstacles[0]",
        ),
    ],
)
@pytest.mark.parametrize("way", [[], ["--ros"]])
def test_a_bad_task_ends_the_command_before_anything_moves(tmp_path, capsys, keys, cause, way):
    (tmp_path / "cut.urdf").write_text("<robot name='cut'><link")
    good = {"name": "t", "world": "reach", "robot": "panda", "start": READY, "goal": READY}
    (task := tmp_path / "t.yaml").write_text(yaml.safe_dump(good | keys))
    assert main(["run", str(task), "--record", str(tmp_path / "bag"), *way]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "bag").exists()


def test_the_real_robot_takes_an_iiwa_with_any_tool_and_no_other_arm(tmp_path):
    urdf, task = tmp_path / "mine.urdf", tmp_path / "t.yaml"
    urdf.write_text(load_task("reach-iiwa-shelf").arm.urdf.read_text())
    keys = {"name": "t", "world": "reach", "robot": urdf.name, "start": [0] * 7, "goal": [0] * 7}
    task.write_text(yaml.safe_dump(keys))
    nodes = node_parameters(Trial.load(task, "tampc", 0), "robot")
    assert nodes["iiwa_bridge"]["robot"] == nodes["mode_manager"]["world"] == str(urdf)
    with pytest.raises(tampc.InputError, match="its robot, panda, lacks an iiwa's joints"):
        node_parameters(Trial.load("reach-shelf", "tampc", 0), "robot")
