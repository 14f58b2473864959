"""TAMPC on Gymnasium-Robotics' PointMaze: learn in an open room, then cross the U-maze blind."""

import gymnasium
import gymnasium_robotics
import numpy as np

import tampc

HOLD = 10  # simulator steps of 0.01 s for which an action is held
MAX_STEPS = 500
gymnasium.register_envs(gymnasium_robotics)
system = tampc.System(["x", "y", "vx", "vy"], action_low=[-1, -1], action_high=[1, 1])


def move(env: gymnasium.Env, action: np.ndarray) -> np.ndarray:
    """Hold an action, and return the state that it leads to."""
    return [env.step(action) for _ in range(HOLD)][-1][0]["observation"]


def learn(episodes: int = 100) -> tampc.NominalModel:
    """Learn from random actions in a room with no walls."""
    env, rng, rows = (
        gymnasium.make("PointMaze_Open-v3", maze_map=[[0] * 3] * 3),
        np.random.default_rng(0),
        [],
    )
    for episode in range(episodes):
        state = env.reset(seed=episode)[0]["observation"]
        for action in rng.uniform(-1, 1, (20, 2)):
            rows.append((state, action, state := move(env, action), episode))
    return tampc.learn_model(system, *zip(*rows, strict=True))


def cross(model: tampc.NominalModel, method: str, seed: int) -> int | None:
    """Go from one end of the U to the other. Return the steps that it took, if it arrived."""
    env = gymnasium.make("PointMaze_UMaze-v3")
    seen, _ = env.reset(seed=seed, options={"reset_cell": (3, 1), "goal_cell": (1, 1)})
    state, goal = seen["observation"], seen["desired_goal"]
    controller = tampc.Controller(model, goal, tolerance=0.45, method=method, seed=seed)
    for step in range(1, MAX_STEPS + 1):
        state = move(env, controller.step(state).action)
        if controller.has_arrived(state):
            return step
    return None


if __name__ == "__main__":
    model = learn()
    for method in ("tampc", "non-adaptive"):
        steps = [cross(model, method, seed) for seed in range(10)]
        print(f"{method}: reached the goal on {sum(map(bool, steps))} of 10 seeds; steps: {steps}")
