"""`import tampc`, as a user with a system of their own meets it."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import tampc

PLANE = tampc.System(["x", "y"], [-1, -1], [1, 1], resolution=[1e-3, 1e-3])
CHEAP = {"mppi.samples": 20, "mppi.rollouts": 2, "mppi.horizon": 3, "residual.iterations": 1}


def slide(states, actions):
    return 0.03 * actions


@pytest.fixture(scope="module")
def model():
    return tampc.model_from_function(PLANE, slide, states=[[0, 0], [1, 1]])


def behind_a_wall(state, action):
    """Move as `slide` does, but not through x = 0.1 where |y| < 0.15."""
    end = state + 0.03 * action
    crosses = (state[0] < 0.1) != (end[0] < 0.1) and min(abs(state[1]), abs(end[1])) < 0.15
    return state if crosses else end


def steps_to_arrive(controller, move, state, limit=150):
    for step in range(limit):
        if controller.has_arrived(state):
            return step
        state = move(state, controller.step(state).action)
    return None


def test_the_public_names_and_their_arguments_stay():
    arguments = {
        name: " ".join(inspect.signature(getattr(tampc, name)).parameters)
        for name in tampc.__all__
        if not name.endswith("Error") and name not in ("Decision", "Mode", "NominalModel")
    }
    assert arguments == {
        "Controller": "model goal tolerance method settings seed memory",
        "System": "state action_low action_high name position_size position bounds angles forces "
        "resolution distance similarity goal_cost effort_weight drive_entries action",
        "learn_model": "system states actions next_states episode architecture epochs seed",
        "load_model": "path system",
        "load_system": "world",
        "model_from_function": "system dynamics states actions next_states",
        "robot_model": "robot",
        "save_model": "model path",
    }


@pytest.mark.slow
def test_importing_and_using_it_changes_nothing_global_and_needs_no_ros_or_pybullet():
    program = """
import logging, os, random, signal, sys
import numpy as np, torch
sys.modules.update(rclpy=None, pybullet=None, tampc_msgs=None, tampc_sim=None)
torch.set_num_threads(3)
def world():
    return (
        torch.get_num_threads(), torch.get_default_dtype(), torch.is_grad_enabled(),
        torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate(),
        np.geterr(), np.get_printoptions(), list(logging.root.handlers),
        signal.getsignal(signal.SIGINT), (torch.tensor(1e-40) * 1).item(),
    )
before, variables = world(), dict(os.environ)
import tampc
assert os.environ == variables
system = tampc.System(["x", "y"], [-1, -1], [1, 1])
states, actions = np.random.default_rng(0).uniform(-1, 1, (2, 200, 2))
model = tampc.learn_model(system, states, actions, states + actions / 10, epochs=2)
controller = tampc.Controller(model, [1, 1], method="paper")
for _ in range(4):
    controller.step([0, 0])
assert world() == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_it_goes_round_a_wall_that_stops_the_baseline_and_remembers_it(model, tmp_path):
    def attempt(**options):
        controller = tampc.Controller(model, [0.2, 0], tolerance=0.01, **options)
        return controller, steps_to_arrive(controller, behind_a_wall, np.zeros(2))

    controller, first = attempt(memory=tmp_path / "memory")
    controller.save_memory()
    assert attempt(memory=str(tmp_path / "memory"))[1] < first
    assert attempt(method="non-adaptive")[1] is None


@pytest.mark.parametrize(("position_size", "extra", "action_size"), [(1, 0, 1), (3, 4, 5)])
@pytest.mark.slow
def test_a_learned_system_of_any_size_reaches_its_goal(tmp_path, position_size, extra, action_size):
    rng, size = np.random.default_rng(0), position_size + extra
    system = tampc.System(
        [f"s{i}" for i in range(size)],
        [-2] * action_size,
        [2] * action_size,
        position_size=position_size,
        effort_weight=1e-4,
    )

    def move(states, actions):
        return states + 0.05 * actions @ np.eye(action_size, size)

    states, actions = rng.uniform(-1, 1, (300, size)), rng.uniform(-2, 2, (300, action_size))
    learned = tampc.learn_model(
        system, states.tolist(), torch.tensor(actions), move(states, actions), epochs=40
    )
    tampc.save_model(learned, str(tmp_path / "model"))
    model = tampc.load_model(str(tmp_path / "model"), system)
    controller = tampc.Controller(model, [0.7] * position_size, tolerance=0.05)
    assert steps_to_arrive(controller, move, np.zeros(size))


def test_a_step_computes_on_one_thread_whatever_the_program_uses():
    seen, threads = set(), torch.get_num_threads()

    def noting(states, actions):
        seen.add(torch.get_num_threads())
        return slide(states, actions)

    controller = tampc.Controller(tampc.model_from_function(PLANE, noting, [[0, 0]]), [1, 1])
    seen.clear()
    torch.set_num_threads(3)
    try:
        controller.step([0, 0])
        assert (seen, torch.get_num_threads()) == ({1}, 3)
    finally:
        torch.set_num_threads(threads)


def test_lists_arrays_and_tensors_give_the_same_action(model):
    forms = (list, np.array, lambda values: torch.tensor(values, requires_grad=True))
    first, *others = (
        tampc.Controller(model, form([1.0, 0.5])).step(form([0.25, 0.5])).action for form in forms
    )
    assert np.array_equal(others, [first, first])


def test_a_functions_error_is_measured_on_transitions():
    rng = np.random.default_rng(0)
    states, actions = rng.uniform(-1, 1, (2, 400, 2))
    ends = states + 0.03 * actions + rng.choice([-0.004, 0.004], states.shape)
    model = tampc.model_from_function(PLANE, slide, states, actions, ends)
    assert model.expected_error == pytest.approx([0.004, 0.004], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": [1]}, "goal must have shape (2,)"),
        ({"goal": [1, np.nan]}, "goal must be finite"),
        ({"tolerance": -1}, "tolerance must be positive"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"method": "tamp"}, "did you mean 'tampc'"),
        ({"settings": {"mppi.horizn": 3}}, "did you mean 'horizon'"),
        ({"settings": {"mppi.samples": 100_000, "mppi.horizon": 1000}}, "the limit is"),
        ({"model": slide}, "model must be a NominalModel"),
    ],
)
def test_a_bad_argument_is_named(model, refusal, options, message):
    assert message in refusal(tampc.Controller, **{"model": model, "goal": [1, 1]} | options)


@pytest.mark.parametrize(
    ("dynamics", "data", "message"),
    [
        (lambda states, actions: actions[:, :1], (), "dynamics must return a change of state"),
        (lambda states, actions: actions / 0, (), "dynamics returns must be finite"),
        (lambda states, actions: None, (), "dynamics must return a tensor, not NoneType"),
        (lambda states, actions: 0 * actions, (), "the position never changes"),
        (slide, ([[0, 0]],), "both actions and next_states"),
        (slide, ([[0, 0]], [[0, 0]]), "too few"),
    ],
)
def test_a_bad_function_is_named(refusal, dynamics, data, message):
    assert message in refusal(tampc.model_from_function, PLANE, dynamics, [[0, 0]], *data)


@st.composite
def problems(draw):
    """Return a linear system of any size and scale, a goal, and states that no plant would give."""
    size, action_size = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    rng, names = np.random.default_rng(draw(st.integers(0, 999))), [f"s{i}" for i in range(size)]
    low = rng.uniform(-3, 3, action_size)
    system = tampc.System(
        names,
        low,
        low + rng.uniform(0.01, 5, action_size),
        position_size=draw(st.integers(1, min(size, 3))),
        angles=names[3:4] if draw(st.booleans()) else (),
    )
    scale = draw(st.sampled_from([1e-3, 0.1, 100.0]))
    gain = torch.tensor(scale * rng.normal(size=(action_size, size))).float()
    model = tampc.model_from_function(system, lambda _, u: u @ gain, rng.normal(size=(5, size)))
    wild = (
        st.floats(-3 * scale, 3 * scale) | st.floats()
        if draw(st.booleans())
        else st.floats(-scale, scale)
    )

    def vectors(length):
        return st.lists(wild, min_size=length, max_size=length)

    states = draw(st.lists(st.tuples(vectors(size), st.integers(1, 12)), min_size=1, max_size=4))
    goal = draw(vectors(system.position_size))
    return model, goal, [state for state, repeats in states for _ in range(repeats)]


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(problems(), st.sampled_from(["tampc", "tampc", "paper", "apf-vo", "apf-sp"]))
@pytest.mark.slow
def test_every_step_gives_a_finite_action_within_bounds_or_a_typed_error(problem, method):
    model, goal, states = problem
    try:
        controller = tampc.Controller(model, goal, method=method, settings=CHEAP)
    except tampc.TampcError:
        return
    for state in states:
        try:
            action = controller.step(state).action
        except tampc.TampcError:
            continue
        assert (model.system.action_low <= action).all()
        assert (action <= model.system.action_high).all()
