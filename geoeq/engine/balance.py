"""Equalise the costs of the routes that the pairs have."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array

from geoeq.arrays import FloatArray
from geoeq.engine.costs import Curves
from geoeq.engine.prices import Prices
from geoeq.engine.problem import Problem, Run
from geoeq.engine.routes import indexes
from geoeq.engine.shifting import CURVE, TANGENT, Moves, evaluate, shift
from geoeq.engine.swaps import Swaps
from geoeq.engine.tune import T

NO_SWAPS = Swaps(indexes([]), indexes([]), np.empty(0))
STATS = {"work": 0}


class Balancer:
    """Solves for the trips on each swap, refreshing prices and interactions as it goes."""

    def __init__(self, problem: Problem, prices: Prices, run: Run) -> None:
        self._costs, self._prices, self._run = problem.costs, prices, run
        self._links, self._elastic = problem.links, problem.choice is not None
        weights = problem.limits.weights
        # A limit on one link lives in that link's row; any other gets a row after the links.
        single = np.flatnonzero(prices.single)
        links, first = np.unique(weights.indices[weights.indptr[single]], return_index=True)
        self._own, self._own_link = single[first], links
        self._own_weight = weights.data[weights.indptr[self._own]]
        self._shared = np.setdiff1d(np.arange(len(prices.single)), self._own)
        self._shared_weights = weights[self._shared] if len(self._shared) else None
        self._tangents = np.zeros(self._links + len(self._shared), TANGENT)
        self._rows = np.zeros(len(self._tangents), CURVE)
        self._set_curves(problem.costs.curves)
        self.damping = 1.0

    def shared_rows(self, links: Swaps) -> Swaps:
        """How each swap loads the limits on several links."""
        if self._shared_weights is None:
            return NO_SWAPS
        shape = (len(links.first) - 1, self._links)
        loads = csr_array((links.change, links.link, links.first), shape) @ self._shared_weights.T
        return Swaps(indexes(loads.indptr), indexes(loads.indices + self._links), loads.data)

    def balance(self, moves: Moves, flow: FloatArray, excess: float) -> FloatArray:
        """Set `moves.trips`, and return the new link flows. `excess` is the cost above least."""
        target = T.inner * excess
        limited, inexact = len(self._prices.estimate) > 0, bool(self._costs.others)
        if not limited and not inexact:
            return self._sweep(moves, flow, target, T.sweeps)
        for turn in range(T.rounds):
            if limited and (turn == 0 or not self._elastic):
                self._prices.update(flow)
            if inexact:
                self._set_curves(self._costs.around(flow))
            before = moves.trips.copy()
            moved = self._sweep(moves, flow, target, T.lsweeps)
            if inexact:
                step = self.damping * self._step(moves.extra @ (moves.trips - before), flow, moved)
                if step < 1:
                    moves.trips[:] = before + step * (moves.trips - before)
                    moved = flow + step * (moved - flow)
            flow = moved
        return flow

    def _set_curves(self, curves: Curves) -> None:
        for name, values in vars(curves).items():
            self._rows[name][: self._links] = values

    def _set_flows(self, flow: FloatArray) -> None:
        rows, prices = self._rows, self._prices
        rows["flow"][: self._links] = flow
        groups = [(self._own_link, self._own, self._own_weight)]
        if self._shared_weights is not None:
            rows["flow"][self._links :] = self._shared_weights @ flow
            groups.append((self._links + np.arange(len(self._shared)), self._shared, np.ones(1)))
        for row, limit, weight in groups:
            rows["price"][row] = prices.estimate[limit] * weight
            rows["stiffness"][row] = prices.stiffness[limit] * weight**2
            rows["max_flow"][row] = prices.limits.max_flow[limit] / weight

    def _sweep(self, moves: Moves, flow: FloatArray, target: float, sweeps: int) -> FloatArray:
        """Sweep all swaps, then the few that hold most of the excess, and repeat."""
        self._set_flows(flow)
        state = (self._tangents, self._rows)
        everything = np.arange(len(moves.trips), dtype=np.uint32)
        excess = np.empty(len(everything))
        size = np.diff(moves.links.first)
        evaluate(*state)
        for _ in range(sweeps):
            total = shift(moves, everything, *state, excess, 1.0)
            STATS["work"] += len(moves.links.link)
            if total > target:
                worst = everything[excess > T.frac * total / len(everything)]
                for _ in range(T.sub):
                    STATS["work"] += int(size[worst].sum()) if T.v else 0
                    if shift(moves, worst, *state, excess, T.omega) < target / 2:
                        break
            evaluate(*state)
            if total <= target or self._run.out_of_time:
                break
        return self._rows["flow"][: self._links].copy()

    def _step(self, extra: float, flow: FloatArray, moved: FloatArray) -> float:
        """How far toward `moved` the true costs keep falling."""
        change = moved - flow
        loads = self._prices.limits.weights @ change

        def rate(step: float) -> float:
            at = flow + step * change
            return float(self._costs.time(at) @ change + self._prices.at(at) @ loads + extra)

        return best_step(rate)


def best_step(rate: Callable[[float], float]) -> float:
    """Where in [0, 1] a rising rate passes zero; 1 if it starts too near zero to tell."""
    if rate(1.0) <= 0 or rate(0.0) >= 0:
        return 1.0
    return float(brentq(rate, 0.0, 1.0, xtol=1e-9, rtol=0.02, disp=False))
