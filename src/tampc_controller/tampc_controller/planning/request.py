"""What the mode manager asks of the planner: plain data, so that it can cross a network."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

from torch import Tensor

from tampc_common.arrays import Array, Shapes
from tampc_common.registry import Registry
from tampc_controller.planning.costs import CostTerm
from tampc_controller.planning.posterior import Posterior
from tampc_controller.problem.decision import Plan
from tampc_controller.problem.system import System


class Constraint(Protocol):
    """Plain data that says where rollouts cannot go."""

    kind: ClassVar[str]
    shapes: ClassVar[Shapes]

    def __call__(self, system: System, start: Array, states: Tensor) -> None:
        """Correct finished rollouts from `start`, (H, M, K, nx), in place."""
        ...


CONSTRAINTS = Registry[type[Constraint]]("constraint")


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

    @property
    def noise(self) -> str:
        """The name of the sampler."""
        return "correlated" if self.correlated else "white"


@dataclass(frozen=True)
class PlanRequest:
    """One planning problem. The planner keeps nothing from one request to the next."""

    model_id: str  # the nominal model that the request was made for
    state: Array
    actions: Array  # the plan to improve
    sampling: Sampling
    costs: tuple[CostTerm, ...]
    residual: Posterior | None = None  # added to the nominal model
    constraint: Constraint | None = None

    shapes: ClassVar[Shapes] = {"state": ("nx",), "actions": ("H", "nu")}


Planner = Callable[[PlanRequest], Plan]
