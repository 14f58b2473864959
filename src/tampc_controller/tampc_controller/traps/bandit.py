"""A non-stationary bandit with correlated arms (McConachie and Berenson, 2020)."""

import numpy as np

from tampc_common.arrays import Array

PRIOR_MEAN = 0.1
PRIOR_VARIANCE = 0.1
DRIFT_VARIANCE = 0.1
REWARD_VARIANCE = 0.3


class Bandit:
    """A Kalman filter over the values of all arms, which drift together as far as they are alike.

    Each arm is a convex combination of the two recovery costs.
    """

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        """Draw the arms; the first two are the pure costs."""
        self._rng = rng
        weights = np.vstack([np.eye(2), rng.uniform(size=(arms - 2, 2))])
        self.arms: Array = weights / weights.sum(axis=1, keepdims=True)
        directions = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        self._drift = DRIFT_VARIANCE * directions @ directions.T
        self.mean = np.full(arms, PRIOR_MEAN)
        self.covariance = PRIOR_VARIANCE * np.eye(arms)

    def pull(self) -> int:
        """Thompson sampling: return the best arm of one joint draw of all values."""
        root = np.linalg.cholesky(self.covariance + 1e-9 * np.eye(len(self.mean)))
        return int(np.argmax(self.mean + root @ self._rng.standard_normal(len(self.mean))))

    def reward(self, arm: int, value: float) -> None:
        """Let the values drift, then observe that of `arm`."""
        covariance = self.covariance + self._drift
        variance = covariance[arm, arm] + REWARD_VARIANCE
        self.mean = self.mean + covariance[arm] * (value - self.mean[arm]) / variance
        self.covariance = covariance - np.outer(covariance[arm], covariance[arm]) / variance
