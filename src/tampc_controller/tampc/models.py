"""The ways to a nominal model: learn it, bring a function, name a robot, or read a file."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tampc_common.arrays import as_array, seeded
from tampc_common.errors import InputError, warn
from tampc_controller.learning import model as stored
from tampc_controller.learning.examination import examined
from tampc_controller.learning.joint_model import joint_model
from tampc_controller.learning.logs import Log
from tampc_controller.learning.model import Dynamics, NominalModel, change_from, returned_tensor
from tampc_controller.learning.training import DEFAULT_ARCHITECTURE, MIN_TRANSITIONS, train
from tampc_controller.learning.transitions import Transitions
from tampc_controller.methods.runtime import one_thread
from tampc_controller.problem.system import System

_TRIAL_ACTIONS = 1000


def learn_model(
    system: System,
    states: ArrayLike,
    actions: ArrayLike,
    next_states: ArrayLike | None = None,
    episode: ArrayLike | None = None,
    *,
    architecture: str = DEFAULT_ARCHITECTURE,
    epochs: int | None = None,
    seed: int = 0,
) -> NominalModel:
    """Learn the dynamics from at least 100 transitions that met no obstacle.

    The data is examined first. Rows that cannot be right are left out with a warning, and data that
    is wrong as a whole raises an InputError. The arrays may have a leading axis of episodes.

    Args:
        system: What the transitions are of.
        states: (n, nx), or with one row more for the end of each episode.
        actions: (n, nu), best drawn uniformly within the bounds.
        next_states: (n, nx). Default: the next row of `states` in the same episode.
        episode: (n,) the number or name of each row's episode, so that whole ones are held out.
        architecture: symmetric, invariant (the paper's) or feedforward.
        epochs: Passes over the data. Default: the architecture's own.
        seed: Of the weights and the batches.
    """
    transitions = examined(Log.of(system, states, actions, next_states, episode), system, warn)
    with one_thread():
        return train(transitions, system, seeded(seed), architecture, epochs)[0]


def model_from_function(
    system: System,
    dynamics: Callable[[Any, Any], Any],
    states: ArrayLike,
    actions: ArrayLike | None = None,
    next_states: ArrayLike | None = None,
) -> NominalModel:
    """Use dynamics of your own.

    Args:
        system: What they are of.
        dynamics: Takes tensors, or NumPy arrays, of states (n, nx) and actions (n, nu), and
            returns the change of state (n, nx).
        states: (n, nx) typical states.
        actions: (n, nu). With `next_states`, these are at least 100 transitions that met no
            obstacle, on which the function's usual error is measured. Without them that error
            is taken to be the system's resolution.
        next_states: (n, nx).
    """
    if not callable(dynamics):
        raise InputError(f"dynamics must be a function, not a {type(dynamics).__name__}")
    dynamics = _for_tensors(dynamics, system, states)
    if actions is None and next_states is None:
        transitions = _imagined(system, dynamics, states)
    elif actions is None or next_states is None:
        raise InputError("give both actions and next_states, or neither")
    else:
        transitions = Transitions.checked(system, states, actions, next_states)
    if len(transitions) < MIN_TRANSITIONS:
        raise InputError(f"{len(transitions)} transitions are too few; give {MIN_TRANSITIONS}")
    if not transitions.changes(system)[:, system.position].any():
        raise InputError("the position never changes")
    return NominalModel.calibrated(system, dynamics, transitions, transitions)


def robot_model(robot: str | Path) -> NominalModel:
    """Return the model of an arm that reaches by touch, whose system is `System.of_robot`'s.

    Args:
        robot: panda, iiwa14, or the path of a URDF.
    """
    return joint_model(System.of_robot(robot))


def save_model(model: NominalModel, path: str | Path) -> None:
    """Write a learned model, whole or not at all, in the format of `tampc train`."""
    stored.save_model(model, Path(path).expanduser())


def load_model(path: str | Path, system: System) -> NominalModel:
    """Read a model that `save_model` or `tampc train` wrote for `system`."""
    return stored.load_model(Path(path).expanduser(), system)


def _for_tensors(dynamics: Callable[..., Any], system: System, states: ArrayLike) -> Dynamics:
    """Return `dynamics` as it is if it works in torch, or else made to take NumPy's arrays."""

    def through_numpy(states: Tensor, actions: Tensor) -> Tensor:
        inputs = (each.cpu().double().numpy() for each in (states, actions))
        return returned_tensor(dynamics(*inputs), "dynamics", like=states)

    typical = as_array(states, "states", (None, system.state_size))[:2]
    middle = np.tile((system.action_low + system.action_high) / 2, (len(typical), 1))
    inputs = [torch.tensor(each).float() for each in (typical, middle)]
    for candidate in (dynamics, through_numpy):
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # NumPy's, on being given a tensor
            if isinstance(candidate(*inputs), Tensor):
                return candidate
    return dynamics  # whose own error is then the one to show


def _imagined(system: System, dynamics: Dynamics, states: ArrayLike) -> Transitions:
    """Return what `dynamics` says that uniform actions do from `states`."""
    typical = as_array(states, "states", (None, system.state_size))
    if not len(typical):
        raise InputError("states must hold at least one state")
    starts = np.resize(typical, (max(len(typical), _TRIAL_ACTIONS), system.state_size))
    shape = (len(starts), system.action_size)
    actions = seeded(0).uniform(system.action_low, system.action_high, shape)
    with torch.inference_mode():
        changes = change_from(dynamics, torch.tensor(starts).float(), torch.tensor(actions).float())
    ends = starts + as_array(changes, "what dynamics returns", starts.shape)
    return Transitions.checked(system, starts, actions, ends)
