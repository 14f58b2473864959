"""Artificial potential fields, descended by trying many single actions on the nominal model."""

from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import MAX_CLOSENESS, measured
from tampc_controller.problem.decision import Decision, Mode, Trap
from tampc_controller.problem.measures import wrap
from tampc_controller.settings.schema import PotentialFieldSettings
from tampc_controller.traps.transition import distances

_STALL_WINDOW = 9  # earlier states that the present one is compared with
_REPULSION = 0.01
_IN_THE_WAY = 0.3  # least cosine between the directions to an obstacle and to the goal


class _PotentialField(ABC):
    """Takes the action whose predicted outcome is lowest. Obstacles are reported as traps."""

    needs_force: ClassVar[bool] = False

    def __init__(
        self,
        model: NominalModel,
        settings: PotentialFieldSettings,
        goal: Goal,
        rng: np.random.Generator,
    ) -> None:
        if self.needs_force and not (model.system.forces and model.system.position_size == 2):
            raise InputError("apf-sp needs a system that moves in a plane and senses forces")
        self._model, self._system, self._settings = model, model.system, settings
        self._goal, self._rng = goal, rng
        self._obstacles: list[Trap] = []
        self._last_action: Array | None = None
        self._recent: deque[Array] = deque(maxlen=_STALL_WINDOW)  # the states before this one

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal."""
        self._goal = goal

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next."""
        state = as_array(state, "state", (self._system.state_size,))
        action, mode, reason = self._decide(state)
        self._recent.append(state)
        self._last_action = action.copy()
        return Decision(action, mode, reason, traps=tuple(self._obstacles))

    @abstractmethod
    def _decide(self, state: Array) -> tuple[Array, Mode, str]: ...

    def _add_obstacle(self, state: Array, action: Array) -> None:
        """Mark the place that repeating `action` would lead to in free space."""
        self._obstacles.append(Trap(self._outcomes(state, action[None])[0], action))

    def _candidates(self, state: Array) -> tuple[Array, Array]:
        """Return uniform actions (n, nu) and the states that they should lead to (n, nx)."""
        system = self._system
        shape = (self._settings.samples, system.action_size)
        actions = self._rng.uniform(system.action_low, system.action_high, shape)
        return actions, self._outcomes(state, actions)

    def _outcomes(self, state: Array, actions: Array) -> Array:
        changes = self._model.predict(np.tile(state, (len(actions), 1)), actions)
        return self._system.wrapped(state + changes)

    def _attraction(self, states: Array) -> Array:
        goal = torch.tensor(self._goal.position)
        return measured(self._system.goal_cost, "goal_cost", torch.tensor(states), goal).numpy()


class VirtualObstacles(_PotentialField):
    """APF-VO (Lee and Park, 2003): fill each local minimum with a repulsive ball.

    The potential is the goal cost plus 0.01 sum (1 / d - 1 / radius)^2 over balls within reach.
    """

    def _decide(self, state: Array) -> tuple[Array, Mode, str]:
        system, settings = self._system, self._settings
        mode, reason = Mode.NOMINAL, "descending the potential"
        if self._last_action is not None and (
            distances(system, self._recent, state).min() < settings.stall_distance
        ):
            self._add_obstacle(state, self._last_action)
            mode, reason = Mode.NON_NOMINAL, "back at a recent state: a local minimum"

        actions, outcomes = self._candidates(state)
        potential = self._attraction(outcomes)
        if self._obstacles:
            centres = np.array([obstacle.state for obstacle in self._obstacles])
            reach = distances(system, outcomes, state).max() + settings.radius
            for centre in centres[distances(system, centres, state) <= reach]:
                nearness = 1 / distances(system, outcomes, centre).clip(1e-9) - 1 / settings.radius
                potential += _REPULSION * np.minimum(nearness.clip(0) ** 2, MAX_CLOSENESS)
        return actions[potential.argmin()], mode, reason


class SwitchedPotentials(_PotentialField):
    """APF-SP (Fedele et al., 2018): circle an obstacle that is in the way, else head for the goal.

    Round an obstacle o the potential is the change in o's bearing times the distance to o.
    """

    needs_force = True

    def _decide(self, state: Array) -> tuple[Array, Mode, str]:
        system, settings = self._system, self._settings
        force = np.linalg.norm(state[list(system.forces)])
        if self._last_action is not None and force > settings.contact_force:
            self._add_obstacle(state, self._last_action)
            back = -settings.back_off * self._last_action
            action = np.clip(back, system.action_low, system.action_high)
            return action, Mode.RECOVERY, f"backing off from a force of {force:.1f} N"

        actions, outcomes = self._candidates(state)
        position = state[system.position]
        obstacle = self._obstacle_in_the_way(position)
        if obstacle is None:
            return actions[self._attraction(outcomes).argmin()], Mode.NOMINAL, "the way is clear"
        now, then = obstacle - position, obstacle - outcomes[:, system.position]
        turn = wrap(np.arctan2(then[:, 1], then[:, 0]) - np.arctan2(now[1], now[0]))
        potential = turn * np.linalg.norm(then, axis=1)
        return actions[potential.argmin()], Mode.NON_NOMINAL, "circling an obstacle"

    def _obstacle_in_the_way(self, position: Array) -> Array | None:
        places = np.array([each.state[self._system.position] for each in self._obstacles]).reshape(
            -1, 2
        )
        to_goal, to_places = self._goal.position - position, places - position
        goal_distance, lengths = np.linalg.norm(to_goal), np.linalg.norm(to_places, axis=1)
        near = lengths <= min(self._settings.radius, float(goal_distance))
        eligible = near & (to_places @ to_goal > _IN_THE_WAY * lengths * goal_distance)
        return places[eligible][lengths[eligible].argmin()] if eligible.any() else None
