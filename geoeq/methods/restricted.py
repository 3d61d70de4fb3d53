"""The restricted problem of Lin and of Zhou: Beckmann's least sum within the limits, over the
known routes alone.

The papers leave its solver open. This is a primal-dual interior point method, which gives the
limits' multipliers to many digits. Each Newton system is reduced to one row a link and a limit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array, diags_array, vstack

from geoeq.arrays import FloatArray, IntArray
from geoeq.engine.problem import Run
from geoeq.methods.known_routes import KnownRoutes

MOST_STEPS = 200
SETTLED = 1e-15  # of a trip's cost: the product of a share and its excess at the end
BALANCED = 1e-11  # of a trip's cost, or of a limit: the error in the equations at the end
DAMPING = 1e-9  # of a trip's cost: holds still the shares that change no link's flow
UNUSED = 1e-10  # a smaller share is only the method's distance from the boundary


class _Point(NamedTuple):
    """An iterate, or a step from one. At the optimum share * excess = slack * price = 0."""

    share: FloatArray  # of each route
    excess: FloatArray  # each route's cost over its pair's least, prices included
    slack: FloatArray  # the unused share of each limit
    price: FloatArray  # of each limit

    def products(self) -> FloatArray:
        return np.concatenate([self.share * self.excess, self.slack * self.price])


def minimise(known: KnownRoutes, run: Run) -> FloatArray:
    """Set the best shares and return each limit's price. Out of time, the shares stay."""
    restricted = _Restricted(known, widening=min(run.gap, 1e-6) / 1000)
    point, length = restricted.first_point(), 0.5
    for _ in range(MOST_STEPS):
        if run.out_of_time:
            return np.zeros(len(point.price))
        product, error = point.products(), restricted.error(point)
        if product.max() < SETTLED * restricted.trip_cost and error < BALANCED:
            break
        target = max(0.03, (1 - length) ** 2) * product.mean()
        # Closing in on the boundary while the equations are far from true would jam the steps.
        floor = max(1e-4 * min(error, 1) ** 1.5, SETTLED / 10) * restricted.trip_cost
        step, length = restricted.newton(point, max(target, min(floor, product.mean())))
        point = _Point(*(now + length * change for now, change in zip(point, step, strict=True)))
    known.set_shares(np.where(point.share > UNUSED, point.share, 0))
    binding = point.price > (point.slack + 1e-7) * restricted.trip_cost
    return np.where(binding, point.price / restricted.unit, 0)


class _Restricted:
    """The problem's matrices. Limits are scaled so that a price is a cost on the heaviest link."""

    def __init__(self, known: KnownRoutes, widening: float) -> None:
        problem, limits = known.problem, known.problem.limits
        self.costs, self.pair, self.incidence = problem.costs, known.pair, known.incidence()
        self.trips, self.share = problem.pairs.trips[self.pair], known.share
        self.fixed = self.incidence.T @ problem.fixed[0]
        self.unit = np.ones(len(limits.max_flow))
        if limits.weights.nnz:
            heaviest = limits.weights.max(axis=1).toarray().ravel()
            self.unit = np.where(heaviest > 0, heaviest, 1)
        self.weights = csr_array(diags_array(1 / self.unit) @ limits.weights)
        flow = self._flow(self.share)
        # The widening leaves an interior even where the trips fill a limit exactly.
        self.room = np.maximum(limits.max_flow / self.unit, self.weights @ flow) * (1 + widening)
        self.trip_cost = 1.0
        self._rescale(self.share, self._route_costs(flow, np.zeros(len(self.room))))

    def _rescale(self, share: FloatArray, cost: FloatArray) -> None:
        self.trip_cost = float(np.average(cost, weights=self.trips * share)) or self.trip_cost

    def _flow(self, share: FloatArray) -> FloatArray:
        return self.incidence @ (self.trips * share)

    def _route_costs(self, flow: FloatArray, price: FloatArray) -> FloatArray:
        return self.fixed + self.incidence.T @ (self.costs.time(flow) + self.weights.T @ price)

    def _main_routes(self, weight: FloatArray) -> IntArray:
        """For each route, the route of its pair that has the most weight."""
        order = np.lexsort((-weight, self.pair))
        return order[np.searchsorted(self.pair[order], self.pair)]

    def first_point(self) -> _Point:
        share = 0.9 * self.share + 0.1 / np.bincount(self.pair)[self.pair]
        slack = np.maximum(1 - self.weights @ self._flow(share) / self.room, 0.1)
        product = 0.1 * self.trip_cost
        return _Point(share, product / share, slack, product / slack)

    def error(self, point: _Point) -> float:
        """How far the excesses and slacks are from what the shares and prices make them."""
        flow = self._flow(point.share)
        cost = self._route_costs(flow, point.price)
        self._rescale(point.share, cost)
        least = cost - point.excess
        apart = np.abs(least - least[self._main_routes(point.share)]) / (cost + self.trip_cost)
        over = np.abs(self.weights @ flow / self.room + point.slack - 1)
        return float(max(apart.max(), over.max(initial=0)))

    def newton(self, point: _Point, target: float) -> tuple[_Point, float]:
        """The step toward products equal to `target`, and how much of it is safe to take."""
        share, excess, slack, price = point
        flow = self._flow(share)
        slope = np.maximum(self.costs.slope(flow), 0)
        ease = 1 / (excess / share + DAMPING * self.trip_cost)  # share gained for a unit of cost
        stiffness = price / (slack * self.room)
        over = self.weights @ flow - self.room

        # Differences from each pair's main route are exact, where the sums are large and alike.
        main, centre = self._main_routes(ease), self._centring(ease)
        pull = self._route_costs(flow, price) - target / share
        pull = centre(pull - pull[main])
        detours = centre((self.incidence - self.incidence[:, main]).T).T
        scaled = diags_array(np.sqrt(stiffness)) @ self.weights
        rows = vstack([diags_array(np.sqrt(slope)) @ detours, scaled @ detours], format="csr")
        push = np.pad((stiffness * over + target / slack) / np.sqrt(stiffness), (len(flow), 0))
        rise = _solve(rows, self.trips * ease, push - rows @ (self.trips * ease * pull))

        d_share = -ease * (pull + rows.T @ rise)
        d_share[np.unique(main)] -= np.bincount(main, d_share)[np.unique(main)]
        d_price = np.sqrt(stiffness) * rise[len(flow) :]
        d_excess = (target - excess * d_share) / share - excess
        step = _Point(d_share, d_excess, (target - slack * d_price) / price - slack, d_price)

        shrink = max(np.max(-d / now, initial=0) for now, d in zip(point, step, strict=True))
        change = self._flow(d_share)
        curvature = slope @ change**2 + np.sum(self.trips * d_share**2 / ease)
        curvature += np.sum((scaled @ change) ** 2)
        return step, self._trusted(flow, change, slope, curvature, 0.995 / max(shrink, 0.995))

    def _centring(self, weight: FloatArray) -> Callable[[Any], Any]:
        """A function that takes from each route's row the weighted mean of its pair's rows."""
        routes = np.arange(len(weight))
        member = csr_array((np.ones(len(weight)), (routes, self.pair)))
        mean = csr_array((weight / np.bincount(self.pair, weight)[self.pair], (self.pair, routes)))
        return lambda rows: rows - member @ (mean @ rows)

    def _trusted(
        self, flow: FloatArray, change: FloatArray, slope: FloatArray, curvature: float, most: float
    ) -> float:
        """Halve a step until the times rise not much faster than Newton's model of them says."""
        time = self.costs.time(flow)
        allowed = curvature / 2 + 1e-14 * (np.abs(change) @ time)
        for length in most * 0.5 ** np.arange(30):
            surprise = self.costs.time(flow + length * change) - time - length * slope * change
            if change @ surprise <= allowed:
                break
        return float(length)


def _solve(rows: csr_array, weight: FloatArray, right: FloatArray) -> FloatArray:
    """Solve ``(I + rows @ diag(weight) @ rows.T) @ answer = right``."""
    answer, active = right.copy(), np.flatnonzero(np.diff(rows.indptr))
    if len(active):
        matrix = (rows[active] @ diags_array(weight) @ rows[active].T).toarray()
        # Limits in series have equal rows, which only this small addition tells apart.
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + 1e-12) + 1)
        answer[active] = cho_solve(cho_factor(matrix, overwrite_a=True), right[active])
    return answer
