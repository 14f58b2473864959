"""A user's program of release 1: every public Python name, and every argument by its keyword."""

import sys
from pathlib import Path

import numpy as np

import tampc
from tampc_sim.scoring import PaperScorer
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world

here, scratch = Path(__file__).parent, Path(sys.argv[1])

system = tampc.System(
    state=["x", "y", "yaw", "force_x", "force_y"],
    action_low=[-1, -1],
    action_high=[1, 1],
    name="cart",
    position_size=2,
    angles=["yaw"],
    forces=["force_x", "force_y"],
    resolution=[0.001, 0.001, 0.002, 0.5, 0.5],
    distance=lambda a, b: (a - b)[..., :2].norm(dim=-1),
    similarity=lambda u, v: (u * v).sum(dim=-1).clamp(0, 1),
    goal_cost=lambda states, goal: (states[..., :2] - goal).square().sum(dim=-1),
    effort_weight=0.01,
    drive_entries=[0, 1],
)
assert tampc.load_system(world=here / "system.yaml").state == system.state

with np.load(here / "data.npz") as file:
    data = {key: file[key] for key in ("states", "actions", "next_states")}
    learned = tampc.learn_model(
        system=system, **data, episode=file["episode"], architecture="feedforward", epochs=2, seed=1
    )
tampc.save_model(model=learned, path=scratch / "model")
assert isinstance(tampc.load_model(path=scratch / "model", system=system), tampc.NominalModel)


def dynamics(states, actions):
    change = states.new_zeros(states.shape)
    change[:, :2] = 0.03 * actions
    return change


assert tampc.model_from_function(system, dynamics, data["states"]).threshold > 0
model = tampc.model_from_function(system=system, dynamics=dynamics, **data)
assert model.system is system
assert np.allclose(model.predict(states=np.zeros((1, 5)), actions=np.ones((1, 2)))[0, :2], 0.03)
assert model.expected_error.shape == (5,)
assert 0.02 < model.step_length < 0.04


def move(state, action):
    end = state + np.array([*0.03 * action, 0, 0, 0])
    through = (state[0] < 0.1) != (end[0] < 0.1) and min(abs(state[1]), abs(end[1])) < 0.08
    return state if through else end


plain = tampc.System(system.state, [-1, -1], [1, 1], resolution=system.resolution)
controller = tampc.Controller(
    model=tampc.model_from_function(plain, dynamics, **data),
    goal=[0.2, 0],
    tolerance=0.02,
    method="tampc",
    settings={"mppi.samples": 200},
    seed=0,
    memory=scratch / "memory",
)
state, decisions = np.zeros(5), []
while not controller.has_arrived(state=state):
    decisions.append(controller.step(state=state))
    state = move(state, decisions[-1].action)
    assert len(decisions) < 200
controller.save_memory()
assert (scratch / "memory").exists()
last = decisions[-1]
assert isinstance(last, tampc.Decision)
assert {each.mode for each in decisions} >= {tampc.Mode.NOMINAL, tampc.Mode.NON_NOMINAL}
assert last.reason
assert last.prediction_error < last.threshold
assert (last.contacts.shape[1], last.route.shape[1]) == (4, 2)
assert len(last.contacts)
assert (last.plan.actions.shape[1], last.plan.path.shape[1]) == (2, 5)
assert "effort" in last.plan.costs

settings = {"mppi.samples": 50, "mppi.rollouts": 1, "residual.iterations": 1}
stuck = tampc.Controller(model, [0.2, 0], method="paper", settings=settings)
decisions = [stuck.step(np.zeros(5)) for _ in range(12)]
assert tampc.Mode.RECOVERY in {each.mode for each in decisions}
trap = decisions[-1].traps[0]
assert (trap.state.shape, trap.action.shape) == ((5,), (2,))
assert [mode.value for mode in tampc.Mode] == ["nominal", "non_nominal", "recovery"]

for error in (tampc.InputError, tampc.FaultError, tampc.WalledInError):
    assert issubclass(error, tampc.TampcError)
assert issubclass(tampc.InputError, ValueError)
assert issubclass(tampc.FaultError, RuntimeError)

task = load_task(name_or_path=here / "task.yaml")
with make_world(task=task, gui=False) as world:
    states = [world.reset(seed=0, options={"start": [0.0, 0.0]})[0]]
    state, reward, reached, out_of_steps, _ = world.step(action=[0.0, 1.0])
    assert (reward < 0, reached, out_of_steps) == (True, False, False)
    reading = world.reading
    assert [len(reading.position), len(reading.orientation), len(reading.force)] == [3, 4, 3]
    assert world.render().shape == (480, 640, 3)
score = PaperScorer(task=task).score(states=[*states, state])
assert (score.success, len(score.distances)) == (False, 2)
print("done")
