"""What the mode manager asks of the planner: plain data, so that it can cross a network."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from tampc_controller.arrays import Array, Shapes
from tampc_controller.decision import Plan
from tampc_controller.planning.barriers import Barriers
from tampc_controller.planning.costs import CostTerm
from tampc_controller.planning.posterior import Posterior


@dataclass(frozen=True)
class Sampling:
    """How MPPI draws and weighs action sequences."""

    samples: int  # K
    rollouts: int  # M, for each sample, when the dynamics are stochastic
    temperature: float  # lambda
    noise_mean: Array  # mu
    noise_variance: Array  # the diagonal of Sigma
    seed: int  # below 2**32
    correlated: bool = False  # in time; the temperature is then a share of the costs' spread

    shapes: ClassVar[Shapes] = {"noise_mean": ("nu",), "noise_variance": ("nu",)}


@dataclass(frozen=True)
class PlanRequest:
    """One planning problem. The planner keeps nothing from one request to the next."""

    model_id: str  # the nominal model that the request was made for
    state: Array
    actions: Array  # the plan to improve
    sampling: Sampling
    costs: tuple[CostTerm, ...]
    residual: Posterior | None = None  # added to the nominal model
    barriers: Barriers | None = None  # stop the rollouts

    shapes: ClassVar[Shapes] = {"state": ("nx",), "actions": ("H", "nu")}


Planner = Callable[[PlanRequest], Plan]
