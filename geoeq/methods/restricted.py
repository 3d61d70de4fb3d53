"""The restricted problem of Lin and of Zhou: Beckmann's least sum within the limits, over the
known routes alone.

The papers leave its solver open. This is Mehrotra's primal-dual interior point method, which gives
the limits' multipliers to many digits. Each Newton system is reduced to a row a link and a limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import linprog
from scipy.sparse import csr_array, diags_array, vstack

from geoeq.arrays import FloatArray, IntArray
from geoeq.engine.problem import Run
from geoeq.methods.known_routes import KnownRoutes

MOST_STEPS = 150
SETTLED = 1e-15  # of a trip's cost: the product of a share and its excess at the end
BALANCED = 1e-11  # of a trip's cost, or of a limit: the error in the equations at the end
DAMPING = 1e-9  # of a trip's cost: holds still the shares that change no link's flow
UNUSED = 1e-10  # a smaller share is only the method's distance from the boundary


class _Point(NamedTuple):
    """An iterate, or a step from one. At the optimum share * excess = slack * price = 0."""

    share: FloatArray  # of each route
    excess: FloatArray  # each route's cost over its pair's least, prices included
    slack: FloatArray  # the room left in each limit, as a multiple of its `size`
    price: FloatArray  # of each limit

    def products(self) -> FloatArray:
        return np.concatenate([self.share * self.excess, self.slack * self.price])

    def reach(self, step: "_Point") -> float:
        """How much of a step keeps everything positive."""
        shrink = max(np.max(-way / now, initial=0) for now, way in zip(self, step, strict=True))
        return 0.995 / max(shrink, 0.995)

    def after(self, length: float, step: "_Point") -> "_Point":
        return _Point(*(now + length * way for now, way in zip(self, step, strict=True)))


def minimise(known: KnownRoutes, run: Run) -> FloatArray:
    """Set the best shares and return each limit's price. Cut short, it leaves the shares."""
    restricted = _Restricted(known, widening=min(run.gap, 1e-6) / 1000)
    point, weight = restricted.first_point(), restricted.weight
    error = np.inf
    for _ in range(MOST_STEPS):
        product, error, last_error = weight * point.products(), restricted.error(point), error
        settled = product.max() < SETTLED * restricted.trip_cost
        if run.out_of_time or (settled and (error < BALANCED or error > 0.95 * last_error)):
            break
        newton = _Newton(restricted, point)
        guess = newton.step(np.zeros(len(product)), 1.0)
        guessed = weight @ point.after(point.reach(guess), guess).products()
        centring = min((guessed / product.sum()) ** 3, 0.7)
        # Closing in on the boundary while the equations are far from true would jam the steps.
        floor = max(1e-4 * min(error, 1) ** 1.5, SETTLED / 10) * restricted.trip_cost
        target = max(centring * product.mean(), min(floor, product.mean())) / weight
        step = newton.step(target - guess.products(), 1 - centring)
        reach = point.reach(step)
        after = weight @ point.after(reach, step).products() / product.sum()
        if reach < min(0.1, point.reach(guess)) or after > 1 - reach / 10:  # the guess misled
            step = newton.step(np.maximum(target, 0.3 * product.mean() / weight), 1.0)
        point = point.after(newton.trusted(step), step)
    if restricted.error(point) > 1e-7:  # such shares may break the limits
        return np.zeros(len(point.price))
    known.set_shares(np.where(point.share > UNUSED, point.share, 0))
    binding = point.price > (point.slack + 1e-7) * restricted.trip_cost
    return restricted.least_prices(point, np.where(binding, point.price, 0)) / restricted.unit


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
        flow = self.flow(self.share)
        # The widening leaves an interior even where the trips fill a limit exactly.
        self.room = np.maximum(limits.max_flow / self.unit * (1 + widening), self.weights @ flow)
        self.size = np.minimum(self.room, self.trips.mean())
        # The products fall together as flows times costs, which lets the steps be longest.
        self.weight = np.maximum(np.concatenate([self.trips, self.size]) / self.trips.mean(), 1e-4)
        self.trip_cost = 1.0
        self._rescale(self.share, self.route_costs(flow, np.zeros(len(self.room))))

    def _rescale(self, share: FloatArray, cost: FloatArray) -> None:
        self.trip_cost = float(np.average(cost, weights=self.trips * share)) or self.trip_cost

    def flow(self, share: FloatArray) -> FloatArray:
        return self.incidence @ (self.trips * share)

    def route_costs(self, flow: FloatArray, price: FloatArray) -> FloatArray:
        return self.fixed + self.incidence.T @ (self.costs.time(flow) + self.weights.T @ price)

    def main_routes(self, weight: FloatArray) -> IntArray:
        """For each route, the route of its pair that has the most weight."""
        order = np.lexsort((-weight, self.pair))
        return order[np.searchsorted(self.pair[order], self.pair)]

    def first_point(self) -> _Point:
        share = 0.9 * self.share + 0.1 / np.bincount(self.pair)[self.pair]
        left = np.abs(self.room - self.weights @ self.flow(share))
        slack = np.maximum(left, 0.1 * self.room) / self.size
        by_route, by_limit = np.split(self.trip_cost / self.weight, [len(share)])
        return _Point(share, by_route / share, slack, by_limit / slack)

    def error(self, point: _Point) -> float:
        """How far the excesses and slacks are from what the shares and prices make them."""
        flow = self.flow(point.share)
        cost = self.route_costs(flow, point.price)
        self._rescale(point.share, cost)
        least = cost - point.excess
        apart = np.abs(least - least[self.main_routes(point.share)]) / (cost + self.trip_cost)
        over = np.abs((self.weights @ flow + point.slack * self.size) / self.room - 1)
        return float(max(apart.max(), over.max(initial=0)))

    def least_prices(self, point: _Point, price: FloatArray) -> FloatArray:
        """Lower prices that the flow does not need, as where the trips fill a limit exactly.

        The prices sought raise the least revenue while no route undercuts its pair's used ones.
        """
        priced = np.flatnonzero(price)
        if not len(priced):
            return price
        main, used = self.main_routes(point.share), np.flatnonzero(point.share > UNUSED)
        tolls = csr_array(self.incidence.T @ self.weights[priced].T)
        rise, excess = tolls - tolls[main], point.excess / self.trip_cost
        revenue = self.room[priced] / (self.trips @ point.share)
        lowest = [(-own / self.trip_cost, None) for own in price[priced]]
        change = linprog(revenue, -rise, excess, rise[used], np.zeros(len(used)), bounds=lowest)
        if change.success and change.fun < -1e-6:
            price[priced] += change.x * self.trip_cost
        return np.where(price > 1e-9 * self.trip_cost, price, 0)


class _Newton:
    """The equations made linear at a point, with the routes eliminated and the rest factorised."""

    def __init__(self, restricted: _Restricted, point: _Point) -> None:
        self.restricted, self.point, pair = restricted, point, restricted.pair
        self.flow = restricted.flow(point.share)
        self.slope = np.maximum(restricted.costs.slope(self.flow), 0)
        self.stiffness = point.price / (point.slack * restricted.size)  # price for a unit of load
        self.ease = 1 / (point.excess / point.share + DAMPING * restricted.trip_cost)
        self.least = restricted.route_costs(self.flow, point.price) - point.excess
        self.over = restricted.weights @ self.flow + point.slack * restricted.size - restricted.room

        # Each route is measured from its pair's mean, by way of the main route: those differences
        # are exact, where the sums are large and alike.
        self.main, routes = restricted.main_routes(self.ease), np.arange(len(pair))
        self.mean = csr_array((self.ease / np.bincount(pair, self.ease)[pair], (pair, routes)))
        detours = restricted.incidence - restricted.incidence[:, self.main]
        detours = detours - (detours @ self.mean.T).tocsc()[:, pair]
        limits = diags_array(np.sqrt(self.stiffness)) @ restricted.weights
        self.rows = vstack([diags_array(np.sqrt(self.slope)), limits], format="csr") @ detours
        self.active = np.flatnonzero(np.diff(self.rows.indptr))
        rows = self.rows[self.active]
        matrix = (rows @ diags_array(restricted.trips * self.ease) @ rows.T).toarray()
        # Limits in series have equal rows, which only this small addition tells apart.
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + 1e-12) + 1)
        self.factor = cho_factor(matrix, overwrite_a=True)

    def step(self, target: FloatArray, mended: float) -> _Point:
        """The step to products equal to `target` that mends this part of the equations' error."""
        (share, excess, slack, price), restricted = self.point, self.restricted
        by_route, by_limit = np.split(target, [len(share)])
        pull = mended * (self.least - self.least[self.main]) + excess - by_route / share
        pull -= pull[self.main]
        pull -= (self.mean @ pull)[restricted.pair]
        push = mended * self.stiffness * self.over + by_limit / slack - price
        rise = np.pad(push / np.sqrt(self.stiffness), (len(self.flow), 0))
        rise -= self.rows @ (restricted.trips * self.ease * pull)
        if len(self.active):
            rise[self.active] = cho_solve(self.factor, rise[self.active])

        d_share, mains = -self.ease * (pull + self.rows.T @ rise), np.unique(self.main)
        d_share[mains] -= np.bincount(self.main, d_share)[mains]
        d_price = np.sqrt(self.stiffness) * rise[len(self.flow) :]
        d_excess = (by_route - excess * d_share) / share - excess
        return _Point(d_share, d_excess, (by_limit - slack * d_price) / price - slack, d_price)

    def trusted(self, step: _Point) -> float:
        """Halve a step until the times rise not much faster than the linear model says."""
        restricted, change = self.restricted, self.restricted.flow(step.share)
        time = restricted.costs.time(self.flow)
        curvature = self.slope @ change**2 + np.sum(restricted.trips * step.share**2 / self.ease)
        curvature += self.stiffness @ (restricted.weights @ change) ** 2
        for length in self.point.reach(step) * 0.5 ** np.arange(30):
            rise = restricted.costs.time(self.flow + length * change) - time
            surprise = change @ (rise - length * self.slope * change)
            if surprise <= curvature / 2 + 1e-14 * (np.abs(change) @ time):
                break
        return float(length)
