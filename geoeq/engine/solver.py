"""The engine's outer loop: grow routes, balance them, and repeat until the certificate agrees."""

from dataclasses import dataclass
from time import thread_time as tt

import numpy as np

from geoeq.arrays import FloatArray
from geoeq.engine.balance import STATS, Balancer
from geoeq.engine.certificate import Verdict, certify
from geoeq.engine.choice import Chosen
from geoeq.engine.elastic import rechoose
from geoeq.engine.failures import NoRoute
from geoeq.engine.growth import Margins
from geoeq.engine.infeasibility import refuse_if_proved
from geoeq.engine.pooling import Market
from geoeq.engine.prices import Prices
from geoeq.engine.problem import Problem, Run, Solution
from geoeq.engine.routes import Routes, no_routes, prune
from geoeq.engine.search import Search, typical_cost, unserved_shares
from geoeq.engine.swaps import Offers, Pool, offer
from geoeq.engine.tune import T


@dataclass(frozen=True)
class Start:
    """Where to begin. Any part may be missing, and routes need not carry all trips."""

    routes: list[Routes] | None = None
    flow: FloatArray | None = None  # link flows, at whose costs the other trips choose routes
    prices: FloatArray | None = None
    chosen: Chosen | None = None


def solve(
    problem: Problem, search: Search, run: Run, start: Start | None = None
) -> tuple[Solution, Verdict]:
    """Find the equilibrium. Raises the failures of `geoeq.engine.failures`."""
    state = _State(problem, search, run, start or Start())
    while True:
        t0 = tt()
        gap, overflow = state.survey()
        STATS["survey"] = STATS.get("survey", 0) + tt() - t0
        run.record(gap)
        if T.v > 1:
            print(
                len(run.history),
                f"gap {gap:.2e} route {state.routing_gap:.2e} over {overflow:.2e} steps {sum(len(r.arc) for r in state.routes)} routes {sum(len(r.leaf) for r in state.routes)} t {run.history[-1]['seconds']:.3f}",
                {k: round(v, 3) for k, v in STATS.items()},
            )
        if (near := max(gap, overflow) <= run.gap) or run.exhausted():
            solution = state.solution()
            verdict = certify(problem, solution, search)
            if verdict.passes(run.gap) or not near or run.exhausted():
                run.history[-1]["gap"] = verdict.gap
                return solution, verdict
        state.improve()


class _State:
    """The routes, flows, prices and choices between iterations."""

    def __init__(self, problem: Problem, search: Search, run: Run, start: Start) -> None:
        self.problem, self.search, self.run = problem, search, run
        self.routes = list(start.routes or (no_routes(block.first_pair) for block in search.blocks))
        self.dropped = np.zeros(len(self.routes))  # routes let go since each block was pruned
        self.trips, self.chosen = problem.pairs.trips, start.chosen
        self.routing_gap = self.excess = self.mismatch = 0.0
        self.offers: list[tuple[Offers, Pool]] = []

        flow = np.zeros(problem.links) if start.flow is None else start.flow
        estimate = np.zeros(len(problem.limits.max_flow)) if start.prices is None else start.prices
        cost = problem.costs.time(flow) + problem.link_prices(estimate)
        self.trip_cost = typical_cost(cost + problem.fixed)
        self.captive = self.trips
        if choice := problem.choice:
            self.captive = choice.captive(self.trips, np.zeros(problem.links))
            if self.chosen is None:
                least = np.minimum(
                    search.least_costs(problem.arc_costs(cost)), problem.unserved_cost
                )
                self.chosen = choice.spread(least[choice.pairs], choice.transit(flow))
            self.trips, self.mismatch = choice.trips(self.trips, self.chosen), 1.0
        if self._grow(cost) == np.inf:
            stranded = np.isinf(search.least_costs(problem.arc_costs(cost))) & (self.trips > 0)
            raise NoRoute(np.flatnonzero(stranded))
        self.flow = problem.link_flow(self._load())
        self.prices = Prices(problem.limits, estimate, self.trip_cost)
        self.balancer = Balancer(problem, self.prices, run)

    def _load(self) -> FloatArray:
        return self.search.load(self.routes, self.trips, len(self.problem.fixed))

    def _link_cost(self, flow: FloatArray) -> FloatArray:
        cost = self.problem.costs.time(flow)
        if len(self.prices.estimate):
            cost += self.problem.link_prices(self.prices.at(flow))
        return cost

    def _grow(self, link_cost: FloatArray) -> float:
        """Cost the routes, add cheaper ones, collect the offers, and return the cost of all trips."""
        excess = min(self.routing_gap, 0.01) * self.trip_cost
        margins = Margins(self.problem.unserved_cost, T.slack * excess, T.keep * excess)
        arc_cost = self.problem.arc_costs(link_cost)
        grown = self.search.grower(arc_cost, self.trips, margins, self.trip_cost)

        def task(b: int) -> tuple[tuple[Offers, Pool], float, float]:
            block = self.search.blocks[b]
            routes, costed = grown(block, self.routes[b])
            self.dropped[b] += costed.dropped
            if self.dropped[b] > T.prune * len(routes.leaf):
                steps, self.dropped[b] = prune(routes), 0
                routes = routes._replace(arc=routes.arc[:steps], parent=routes.parent[:steps])
            self.routes[b] = routes
            offers = offer(routes, costed, self.trips[block.pairs], block.vehicle)
            return offers, costed.spent, costed.least

        self.offers = []
        answers = self.search.each(task)
        self.offers = [answer[0] for answer in answers]
        spent, least = (sum(answer[part] for answer in answers) for part in (1, 2))
        self.excess = max(spent - least, 0.0)
        self.routing_gap = self.excess / spent if 0 < spent < np.inf else 0.0
        if least:
            self.trip_cost = least / self.trips.sum()
        return spent

    def survey(self) -> tuple[float, float]:
        """Find new routes at the present costs. Return the gap and the worst overflow."""
        spent = self._grow(self._link_cost(self.flow))
        gap, limits = self.routing_gap + self.mismatch, self.problem.limits
        if not len(limits.max_flow):
            return gap, 0.0
        over = limits.weights @ self.flow - limits.max_flow
        slack = self.prices.at(self.flow) @ np.abs(over)
        return gap + (slack / spent if spent else 0.0), float((over / limits.max_flow).max())

    def improve(self) -> None:
        """Balance the routes, and let prices and choices follow."""
        problem, history = self.problem, self.run.history
        if len(problem.limits.max_flow):
            if np.isinf(problem.unserved_cost) and len(history) % 3 == 0:
                refuse_if_proved(
                    problem, self.search, self.captive, self.flow, self.prices.at(self.flow)
                )
            self.prices.adapt(self.flow, self.routing_gap + self.mismatch)
        if not problem.costs.separable and len(history) > 1:
            rose = history[-1]["gap"] > history[-2]["gap"]
            self.balancer.damping = min(
                max(self.balancer.damping * (0.6 if rose else 1.1), 0.02), 1
            )
        t0 = tt()
        market = Market(problem, self.search, self.routes, self.offers, self.balancer.shared_rows)
        t1 = tt()
        self.flow = self.balancer.balance(market.moves, self.flow, self.excess)
        t2 = tt()
        market.settle()
        for k, v in dict(pool=t1 - t0, bal=t2 - t1, settle=tt() - t2).items():
            STATS[k] = STATS.get(k, 0) + v
        STATS.update(
            swaps=len(market.moves.trips),
            nnz=len(market.moves.links.link),
            local=len(market._place),
        )
        if problem.choice and self.chosen:
            parts = (problem, problem.choice, self.search, self.routes, self.chosen, self.flow)
            self.chosen, self.flow, self.mismatch = rechoose(*parts, self._link_cost)
            self.trips = problem.choice.trips(self.trips, self.chosen)

    def solution(self) -> Solution:
        """The present answer, with flows loaded afresh from the routes."""
        arc_flow = self._load()
        self.flow = self.problem.link_flow(arc_flow)
        unserved = self.trips * unserved_shares(self.routes)
        return Solution(arc_flow, self.prices.at(self.flow), unserved, self.routes, self.chosen)
