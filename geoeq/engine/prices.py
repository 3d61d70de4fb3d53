"""Shadow prices of hard limits, by the augmented Lagrangian method."""

import numpy as np

from geoeq.arrays import FloatArray
from geoeq.engine.problem import Limits
from geoeq.engine.tune import T


class Prices:
    """Each limit charges ``max(0, estimate + stiffness * (load - max_flow))`` a unit of load."""

    def __init__(self, limits: Limits, estimate: FloatArray, trip_cost: float) -> None:
        self.limits = limits
        self.estimate = estimate.copy()
        weights = limits.weights
        self.single = np.diff(weights.indptr) == 1
        typical = weights.max(axis=1).toarray().ravel() if len(estimate) else estimate
        self._softest = T.stiff * trip_cost / (limits.max_flow * typical)
        self.stiffness = self._softest.copy()
        self._last_miss = np.full(len(estimate), np.inf)

    def at(self, flow: FloatArray) -> FloatArray:
        """The prices at these link flows."""
        over = self.limits.weights @ flow - self.limits.max_flow
        return np.maximum(self.estimate + self.stiffness * over, 0)

    def update(self, flow: FloatArray) -> None:
        """Take the present prices as the new estimate."""
        self.estimate = self.at(flow)

    def adapt(self, flow: FloatArray, routing_gap: float) -> None:
        """Stiffen the limits that settle more slowly than the routes do."""
        miss = np.abs(self.at(flow) - self.estimate) / self.stiffness / self.limits.max_flow
        slow = (miss > self._last_miss * T.halve) & (miss > T.ten * routing_gap)
        self.stiffness = np.clip(
            self.stiffness * np.where(slow, T.up, T.down), self._softest, T.top * self._softest
        )
        self._last_miss = miss
