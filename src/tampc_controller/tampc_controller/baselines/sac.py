"""Soft actor-critic (Haarnoja et al., 2018) from stable-baselines3, learning as it goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from numpy.typing import ArrayLike
from stable_baselines3 import SAC
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.logger import Logger

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.tensor_files import load_tensors, save_tensors
from tampc_controller.problem.decision import Decision, Mode

_FORMAT = 1
_HIDDEN_LAYERS = [128, 128]
_BATCH = 256
_MEMORY = 300_000  # transitions
_SIGHT = 20  # steps: a farther goal looks no different
_ARRIVAL_BONUS = 10.0  # in steps of progress


class _Spaces(gymnasium.Env[Array, Array]):
    """Tells stable-baselines3 the sizes; the agent is fed its transitions by hand."""

    def __init__(self, inputs: int, actions: int) -> None:
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (inputs,), np.float64)
        self.action_space = gymnasium.spaces.Box(-1, 1, (actions,), np.float64)


class _SeededBuffer(ReplayBuffer):
    """Draws its batches from a generator of its own, not from NumPy's global one."""

    rng: np.random.Generator

    def sample(self, batch_size: int, env: Any = None) -> Any:
        return self._get_samples(self.rng.integers(self.size(), size=batch_size), env)

    def _get_samples(self, batch_inds: Any, env: Any = None) -> Any:
        state = np.random.get_state()  # the base class picks among its one environment with it
        try:
            return super()._get_samples(batch_inds, env)
        finally:
            np.random.set_state(state)


class SacAgent:
    """A policy for any goal, and its critics.

    It sees the goal from the system's own heading, if it has one, and the rest of the state.
    The reward is the progress towards the goal in steps, and 10 more on arrival. Of the nominal
    model it uses only the ranges of the training data, as units.
    """

    def __init__(self, model: NominalModel, rng: np.random.Generator) -> None:
        """Start with an untrained policy."""
        self._system = system = model.system
        self._ranges, self._step_length = model.ranges, model.step_length
        self._torch_state = torch.Generator().manual_seed(int(rng.integers(2**32))).get_state()
        inputs = len(self._observe(np.zeros(system.state_size), np.ones(system.position_size)))
        with self._own_randomness():
            self._sac = SAC(
                "MlpPolicy",
                _Spaces(inputs, system.action_size),
                learning_rate=1e-3,
                buffer_size=_MEMORY,
                replay_buffer_class=_SeededBuffer,
                ent_coef="auto_0.1",
                policy_kwargs={"net_arch": _HIDDEN_LAYERS, "optimizer_kwargs": {"fused": True}},
                device="cpu",
            )
        self._sac.set_logger(Logger(None, []))
        assert isinstance(self._sac.replay_buffer, _SeededBuffer)
        self._buffer = self._sac.replay_buffer
        self._buffer.rng = rng

    def act(self, state: Array, goal: Goal) -> Array:
        """Draw an action from the policy."""
        low, high = self._system.action_low, self._system.action_high
        with self._own_randomness():
            unit = self._sac.predict(self._observe(state, goal.position))[0]
        return np.asarray(np.clip(low + (unit + 1) / 2 * (high - low), low, high))

    def learn(self, state: Array, action: Array, next_state: Array, goal: Goal) -> None:
        """Remember a transition, and make one update."""
        self.remember(state, action, next_state, goal)
        with self._own_randomness(), torch.enable_grad():
            self._sac.train(gradient_steps=1, batch_size=_BATCH)

    def remember(self, state: Array, action: Array, next_state: Array, goal: Goal) -> None:
        """Keep a transition for later updates, with the reward that it earns for `goal`."""
        low, high = self._system.action_low, self._system.action_high
        arrived = goal.is_reached(next_state)
        progress = (goal.distance(state) - goal.distance(next_state)) / self._step_length
        self._buffer.add(
            self._observe(state, goal.position),
            self._observe(next_state, goal.position),
            2 * (action - low) / (high - low) - 1,
            np.array(progress + _ARRIVAL_BONUS * arrived),
            np.array(arrived),
            [{}],
        )

    def save(self, path: Path) -> None:
        """Write the networks and the entropy weight."""
        tensors = {name: value.detach().numpy() for name, value in self._weights().items()}
        save_tensors(path, "policy", _FORMAT, self._system, tensors, {})

    def load(self, path: Path) -> None:
        """Read what `save` wrote."""
        tensors, _ = load_tensors(path, "policy", _FORMAT, self._system)
        for name, value in self._weights().items():
            if name not in tensors or tensors[name].shape != value.shape:
                raise InputError(f"{path}: {name}: is damaged; expected {tuple(value.shape)}")
            value.data.copy_(torch.tensor(tensors[name]))

    def _weights(self) -> dict[str, torch.Tensor]:
        assert self._sac.log_ent_coef is not None
        return {**self._sac.policy.state_dict(), "log_entropy_weight": self._sac.log_ent_coef}

    def _observe(self, state: Array, goal: Array) -> Array:
        system, size = self._system, self._system.position_size
        offset = (goal - state[system.position]) / (_SIGHT * self._step_length)
        if system.angles and size == 2:
            cos, sin = np.cos(state[system.angles[0]]), np.sin(state[system.angles[0]])
            offset = np.array([[cos, sin], [-sin, cos]]) @ offset
        length = max(float(np.linalg.norm(offset)), 1e-9)
        scaled = (state - self._ranges.feature_low[: len(state)]) / self._ranges.feature_range[
            : len(state)
        ]
        rest = np.delete(scaled, [*system.position, *system.angles])
        return np.concatenate([offset / length, offset / max(length, 1), rest.clip(-5, 5)])

    @contextmanager
    def _own_randomness(self) -> Iterator[None]:
        with torch.random.fork_rng(devices=[]):
            torch.set_rng_state(self._torch_state)
            yield
            self._torch_state = torch.get_rng_state()


class SacController:
    """Follows an agent's policy to one goal, updating it after every step."""

    def __init__(self, agent: SacAgent, goal: Goal, state_size: int) -> None:
        self._agent, self._goal, self._state_size = agent, goal, state_size
        self._last: tuple[Array, Array] | None = None

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal."""
        self._goal = goal

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next."""
        state = as_array(state, "state", (self._state_size,))
        if self._last is not None:
            self._agent.learn(*self._last, state, self._goal)
        action = self._agent.act(state, self._goal)
        self._last = state, action.copy()
        return Decision(action, Mode.NOMINAL, "following the learned policy")
