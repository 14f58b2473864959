from dataclasses import replace

import numpy as np
import pytest
import safetensors.numpy
from numpy.testing import assert_allclose
from safetensors import safe_open

from tampc_controller.learning.model import NominalModel, load_model, save_model
from tampc_controller.learning.shipped import shipped_model
from tampc_controller.problem.system import System, load_system

ARCHITECTURES = ["invariant", "feedforward"]


@pytest.fixture
def saved(tmp_path, network_model, cart):
    path = tmp_path / "cart.safetensors"
    save_model(network_model(cart, "invariant"), path)
    return path


def rewrite(path, header=(), tensors=()):
    with safe_open(path, "numpy") as file:
        metadata = file.metadata() | dict(header)
    content = safetensors.numpy.load(path.read_bytes()) | dict(tensors)
    kept = {name: value for name, value in content.items() if value is not None}
    path.write_bytes(safetensors.numpy.save(kept, metadata))


def off_by(data, errors):
    return replace(data, next_states=data.next_states + errors)


def test_the_expected_error_is_the_mean_absolute_but_at_least_the_resolution(point_model, collect):
    system, dynamics = point_model.system, point_model.dynamics
    data = collect(system)
    training = off_by(data, np.tile([[0.002, 1e-4], [-0.006, 0]], (250, 1)))
    model = NominalModel.calibrated(system, dynamics, training, data)
    assert_allclose(model.expected_error, [0.004, 0.001], rtol=1e-5)
    assert model.prediction_error(np.array([0.012, -0.004])) == pytest.approx(5)


@pytest.mark.parametrize(("largest", "threshold"), [(0.1, 1.5 * 99), (0.005, 8)])
def test_the_threshold_is_set_by_the_held_out_errors(point_model, collect, largest, threshold):
    system, dynamics = point_model.system, point_model.dynamics
    data = collect(system)
    held_out = off_by(data[:101], np.linspace([0, 0], [largest, 0], 101))
    model = NominalModel.calibrated(system, dynamics, data, held_out)
    assert model.threshold == pytest.approx(threshold)


def test_crossing_the_seam_of_an_angle_is_no_error(cart, exact_model, collect):
    data = collect(cart)
    assert (np.abs(data.next_states - data.states)[:, 2] > 5).any()
    assert_allclose(exact_model(cart).residuals(data), 0, atol=1e-6)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_a_saved_model_comes_back_the_same(tmp_path, network_model, cart, architecture):
    model, path = network_model(cart, architecture), tmp_path / "new folder" / "model"
    save_model(model, path)
    loaded, data = load_model(path, cart), model.examples
    assert (loaded.identity, loaded.threshold) == (model.identity, model.threshold)
    assert np.array_equal(loaded.residuals(data), model.residuals(data))
    assert np.array_equal(loaded.expected_error, model.expected_error)


@pytest.mark.parametrize(
    "tensors", [{"threshold": np.array(9.5)}, {"network.encoder.0.bias": np.zeros(16, "float32")}]
)
def test_other_numbers_are_another_identity(saved, cart, tensors):
    before = load_model(saved, cart).identity
    rewrite(saved, tensors=tensors)
    assert load_model(saved, cart).identity != before


def test_a_function_cannot_be_saved(tmp_path, point_model, refusal):
    assert "not a function" in refusal(save_model, point_model, tmp_path / "model")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("length", [0, 8, 5000, -1])
def test_a_file_that_is_cut_short_is_refused(saved, cart, refusal, length):
    saved.write_bytes(saved.read_bytes()[:length])
    message = refusal(load_model, saved, cart)
    assert message.startswith(f"{saved}: is damaged, or is not a TAMPC model")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("network.encoder.0.bias", None, "it should have shape (16,)"),
        ("expected_error", np.ones(2), "it should have shape (3,)"),
        ("expected_error", np.zeros(3), "it should be positive"),
        ("threshold", np.array(np.nan), "it holds values that are not finite"),
    ],
)
def test_a_damaged_tensor_is_named(saved, cart, refusal, name, value, cause):
    rewrite(saved, tensors={name: value})
    assert refusal(load_model, saved, cart) == f"{saved}: {name}: is damaged; {cause}"


def test_missing_examples_are_named(saved, cart, refusal):
    rewrite(saved, tensors={"examples.actions": None})
    assert refusal(load_model, saved, cart).startswith(f"{saved}: examples: is damaged; actions")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"format": "99"}, "format: is 99, but this release reads up to 1; upgrade TAMPC"),
        ({"format": "new"}, "is not a TAMPC model"),
        ({"kind": "memory"}, "is not a TAMPC model"),
        ({"architecture": "lstm"}, "architecture: unknown 'lstm': choose from feedforward, inv"),
    ],
)
def test_a_header_that_this_release_cannot_read_is_refused(saved, cart, refusal, header, message):
    rewrite(saved, header)
    assert refusal(load_model, saved, cart).startswith(f"{saved}: {message}")


@pytest.mark.parametrize(
    ("name", "state", "actions", "message"),
    [
        ("boat", "x y yaw", 2, "world: the model was made for 'cart', not 'boat'"),
        ("cart", "y x yaw", 2, "state: the model was made for 'x,y,yaw', not 'y,x,yaw'"),
        ("cart", "x y yaw", 3, "action_size: the model was made for '2', not '3'"),
    ],
)
def test_a_model_of_another_system_is_refused(saved, refusal, name, state, actions, message):
    other = System(state.split(), [-1] * actions, [1] * actions, name=name, angles=["yaw"])
    assert refusal(load_model, saved, other) == f"{saved}: {message}"


@pytest.mark.parametrize(
    ("architecture", "offset"), [("invariant", 0), ("invariant", 10), ("feedforward", 0)]
)
def test_a_shipped_peg_model_predicts_the_commanded_step(architecture, offset):
    model = load_model(shipped_model("peg", architecture), load_system("peg"))
    states = model.examples.moved(np.full(2, offset)).states
    actions = np.random.default_rng(0).uniform(-1, 1, (len(states), 2))
    errors = np.linalg.norm(model.predict(states, actions)[:, :2] - 0.03 * actions, axis=1)
    assert errors.mean() < (0.006 if offset else 0.002)


def test_a_world_without_a_shipped_model_says_what_to_do(refusal):
    assert refusal(shipped_model, "boat", "invariant") == (
        "no invariant model comes with the boat world; make one with 'tampc train'"
    )
