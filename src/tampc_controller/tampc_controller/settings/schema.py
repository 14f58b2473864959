"""A method's settings: which parts it is made of, and their parameters."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, model_validator

from tampc_common.schema import Count, Number, Schema, described

MAX_ROLLOUT_STEPS = 20_000_000  # samples x rollouts x horizon

Architecture = Literal["symmetric", "invariant", "feedforward"]


class MppiSettings(Schema):
    """The low-level controller. An empty list stands for a default made from the bounds."""

    samples: Count = described(500, "Action sequences drawn each step, K", ge=1, le=100_000)
    horizon: Count = described(10, "Steps planned ahead, H", ge=1, le=1000)
    rollouts: Count = described(10, "Rollouts of each sample under the residual, M", ge=1, le=1000)
    temperature: Number = described(0.01, "Cost difference that weighs e-fold, lambda", gt=0)
    terminal_weight: Number = described(50.0, "Weight of the last state's goal cost", ge=0)
    noise_variance: tuple[Annotated[Number, Field(gt=0)], ...] = described(
        (), "Variance of each action entry's noise, Sigma; default 0.05 x range squared"
    )
    noise_mean: tuple[Number, ...] = described((), "Mean of the noise, mu; default 0")
    default_action: tuple[Number, ...] = described(
        (), "Appended to the plan each step; default the middle of the bounds"
    )
    correlated: StrictBool = described(
        False, "Draw noise that lasts several steps; lambda is then a share of the costs' spread"
    )
    device: str = described("cpu", "Torch device of the rollouts, such as cpu or cuda")

    @model_validator(mode="after")
    def _check_size(self) -> "MppiSettings":
        if (size := self.samples * self.rollouts * self.horizon) > MAX_ROLLOUT_STEPS:
            raise ValueError(
                f"samples x rollouts x horizon is {size:,}; the limit is {MAX_ROLLOUT_STEPS:,}"
            )
        return self


class NominalSettings(Schema):
    """The test for non-nominal dynamics."""

    threshold_scale: Number = described(1.0, "Multiplies the model's calibrated threshold", gt=0)
    window: Count = described(3, "Nominal steps in a row that end non-nominal mode", ge=1, le=100)


class ResidualSettings(Schema):
    """The Gaussian process that corrects the nominal model."""

    active: Literal["never", "non_nominal", "always"] = described(
        "non_nominal", "When the residual is fitted and planned with"
    )
    window: Count = described(50, "Latest transitions that it is fitted to", ge=1, le=500)
    iterations: Count = described(15, "Adam steps after each transition", ge=0, le=1000)
    learning_rate: Number = described(0.1, "Of those steps", gt=0, le=10)
    calibrated: StrictBool = described(
        False, "Take the hyperparameters from the model's errors, and plan with the mean alone"
    )
    reach: Number = described(1.0, "Length scale of a calibrated residual, in steps", gt=0)

    @property
    def kind(self) -> str:
        """The name of the residual's class."""
        return "calibrated" if self.calibrated else "fitted"


class TrapSettings(Schema):
    """Detecting traps, and the cost that keeps the plan away from them."""

    enabled: StrictBool = described(True, "Detect traps, recover from them and avoid them")
    tolerance: Number = described(0.6, "Share of the nominal speed that is stuck", gt=0, le=1)
    window: Count = described(5, "Fewest steps that speed is measured over", ge=2, le=100)
    annealing: Number = described(0.9, "Factor on the trap weight each nominal step", gt=0, le=1)
    normalisation: Literal["balanced", "alternating", "steady"] = described(
        "alternating",
        "After a recovery, match trap cost to goal cost; or also divide by the last weight; or, "
        "with a route, keep one weight throughout",
    )
    capacity: Count = described(50, "Most traps kept; the oldest goes first", ge=1, le=10_000)


class RecoverySettings(Schema):
    """Backing out of a trap."""

    policy: Literal["bandit", "random", "shake"] = described(
        "bandit",
        "Plan back to earlier states; or take uniform actions until dynamics are nominal; or take "
        "extreme ones for a limited time",
    )
    weight: Number = described(1.0, "Weight of the recovery cost", gt=0)
    horizon: Count = described(5, "Steps planned ahead in recovery", ge=1, le=1000)
    max_steps: Count = described(20, "Steps after which recovery ends", ge=1, le=10_000)
    arms: Count = described(100, "Mixtures of the two recovery costs", ge=2, le=1000)
    steps_per_pull: Count = described(3, "Steps between two pulls of an arm", ge=1, le=100)


class ContactSettings(Schema):
    """Remembering contacts. Lengths are in steps."""

    enabled: StrictBool = described(False, "Remember contacts and the space crossed")
    radius: Number = described(2.0, "How far apart a wall is tried at first", gt=0, le=1000)
    forces: StrictBool = described(True, "Use sensed forces or torques, as well as the motion")
    route: StrictBool = described(True, "Follow the cheapest route round them, not the goal cost")
    weak_angles: tuple[Number, ...] = described(
        (), "Angles of a steered body at which its drive cannot turn it against a wall, rad"
    )
    barrier_width: Number = described(0.0, "Width at which each stops the rollouts", ge=0, le=1000)


class PotentialFieldSettings(Schema):
    """The two potential-field baselines."""

    samples: Count = described(5000, "Single actions tried each step", ge=1, le=1_000_000)
    radius: Number = described(0.05, "Distance within which an obstacle acts, rho", gt=0)
    stall_distance: Number = described(0.005, "Distance to a recent state that is a stall", gt=0)
    contact_force: Number = described(10.0, "Force above which there is an obstacle, N", gt=0)
    back_off: Number = described(0.7, "Share of the last action that is undone then", ge=0)


class SacSettings(Schema):
    """The reinforcement-learning baseline."""

    policy: str = described("", "The file of the pretrained policy; empty for the shipped one")


class Settings(Schema):
    """Everything that makes one method differ from another."""

    controller: Literal[
        "trap_aware", "virtual_obstacles", "switched_potentials", "grid_replanner", "sac"
    ] = described("trap_aware", "TAMPC's loop, or that of a baseline")
    architecture: Architecture = described("invariant", "Kind of nominal model")
    mppi: MppiSettings = MppiSettings()
    nominal: NominalSettings = NominalSettings()
    residual: ResidualSettings = ResidualSettings()
    traps: TrapSettings = TrapSettings()
    recovery: RecoverySettings = RecoverySettings()
    contacts: ContactSettings = ContactSettings()
    potential_field: PotentialFieldSettings = PotentialFieldSettings()
    sac: SacSettings = SacSettings()

    @property
    def guide(self) -> str:
        """The name of the part that gives the cost of getting to the goal."""
        return "touch" if self.contacts.enabled else "goal"
