"""What the mode manager asks of the planner: plain data, so that it can cross a network."""

from collections.abc import Callable
from dataclasses import dataclass

from tampc_controller.arrays import Array
from tampc_controller.decision import Plan
from tampc_controller.planning.costs import CostTerm
from tampc_controller.planning.posterior import Posterior


@dataclass(frozen=True)
class Sampling:
    """How MPPI draws and weighs action sequences."""

    samples: int  # K
    rollouts: int  # M, for each sample, when the dynamics are stochastic
    temperature: float  # lambda
    noise_mean: Array  # (nu,) mu
    noise_variance: Array  # (nu,) the diagonal of Sigma
    seed: int  # below 2**32


@dataclass(frozen=True)
class PlanRequest:
    """One planning problem. The planner keeps nothing from one request to the next."""

    model_id: str  # the nominal model that the request was made for
    state: Array  # (nx,)
    actions: Array  # (H, nu) the plan to improve
    sampling: Sampling
    costs: tuple[CostTerm, ...]
    residual: Posterior | None = None  # added to the nominal model


Planner = Callable[[PlanRequest], Plan]
