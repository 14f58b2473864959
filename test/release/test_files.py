"""What users stored with a release opens whole."""

import json
import shutil

import numpy as np
import pytest
import yaml
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

import tampc
from tampc_controller.settings.method_files import load_settings
from tampc_sim.task import load_task
from tampc_tools.bags import messages
from tampc_tools.bags.reader import read_bag
from tampc_tools.cli import main
from tampc_tools.running.graph_layout import node_parameters
from tampc_tools.running.trial import Trial


def run(*arguments):
    return main([str(each) for each in arguments])


def assert_holds(found, written):
    """Every value that a file gives must be in what was read."""
    for key, value in written.items():
        if isinstance(value, dict):
            assert_holds(found[key], value)
        else:
            assert found[key] == value, key


@pytest.mark.parametrize("name", ["task.yaml", "arm-task.yaml"])
def test_a_task_keeps_every_value(v1, name):
    assert_holds(
        load_task(v1 / name).model_dump(mode="json"), yaml.safe_load((v1 / name).read_text())
    )


def test_a_method_keeps_every_setting(v1):
    written = yaml.safe_load((v1 / "method.yaml").read_text())["settings"]
    assert_holds(load_settings(v1 / "method.yaml", "block").model_dump(mode="json"), written)
    assert load_settings(v1 / "method.yaml", "peg").mppi.horizon == 5


def test_a_system_and_its_model_predict_as_they_did(v1):
    model = tampc.load_model(v1 / "model.safetensors", tampc.load_system(v1 / "system.yaml"))
    assert model.identity == "17de2b722299afe3"
    change = model.predict(np.zeros((1, 5)), np.array([[0.5, -0.5]]))[0]
    assert change[:2] == pytest.approx([0.0157105, -0.0147799], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "task", "plant"), [("nodes.yaml", "peg-t", "sim"), ("robot.yaml", "arm-t", "robot")]
)
def test_a_parameter_file_reaches_its_nodes(v1, name, task, plant):
    found = node_parameters(Trial.load(task, "tampc", 0), plant, v1 / name)
    for key, section in yaml.safe_load((v1 / name).read_text()).items():
        assert_holds(found[key.removeprefix("/**/")], section["ros__parameters"])


def test_a_memory_shortens_the_way_and_a_result_keeps_its_keys(v1, tmp_path):
    memory, result = shutil.copy(v1 / "memory.safetensors", tmp_path), tmp_path / "result.json"
    options = ["--method", v1 / "method.yaml", "--memory", memory, "--json", result]
    assert run("run", v1 / "task.yaml", *options) == 0
    written = json.loads(result.read_text())
    assert written["steps"] < 18  # the run that made the memory took 25
    assert written.keys() >= json.loads((v1 / "result.json").read_text()).keys()


@pytest.mark.parametrize(("data", "world"), [("data.npz", "system.yaml"), ("collection", None)])
def test_data_trains(v1, tmp_path, data, world):
    options = ["--epochs", 40, "--out", tmp_path / "model", "--json", tmp_path / "scores"]
    assert run("train", v1 / data, "--world", v1 / world if world else "peg", *options) == 0
    assert json.loads((tmp_path / "scores").read_text())["position_error"] < 0.3


def assert_read_whole(v1):
    bag, result = read_bag(v1 / "bag"), json.loads((v1 / "result.json").read_text())
    assert not bag.damaged
    assert [row.action.tolist() for row in bag.messages["transitions"]] == result["actions"]
    assert [row.mode for row in bag.messages["status"]] == result["modes"]
    assert bag.messages["traps"][-1].traps[0].state.tolist() == result["traps"][0]["state"]
    assert bag.messages["ending"][0].reason == result["reason"]
    return bag


def test_a_bag_is_read_whole_and_reported(v1, tmp_path):
    assert_read_whole(v1)
    assert run("report", v1 / "bag", "--out", tmp_path / "page.html") == 0


def test_a_bag_is_read_after_its_messages_have_gained_fields(v1, monkeypatch):
    later, gained = get_typestore(Stores.ROS2_JAZZY), "\nfloat64 a\nstring b\nfloat64[] c\n"
    types = {}
    for path in messages.DEFINITIONS.glob("*.msg"):
        text = path.read_text() + gained + "Cost d\n" * (path.stem != "Cost")
        types |= get_types_from_msg(text, f"tampc_msgs/msg/{path.stem}")
    later.register(types)
    monkeypatch.setattr(messages, "typestore", lambda: later)
    trap = assert_read_whole(v1).messages["traps"][-1].traps[0]
    assert (trap.a, trap.b, len(trap.c), trap.d.value) == (0, "", 0, 0)
