"""The Frank-Wolfe method, as LeBlanc, Morlok and Pierskalla applied it to traffic (1975).

1. Load every pair's trips on its shortest route at the present costs: all or nothing.
2. Move to the point on the line to that loading at which Beckmann's sum is least, and go to 1.
"""

import numpy as np

from geoeq.arrays import FloatArray
from geoeq.engine.certificate import certify
from geoeq.engine.problem import Problem, Run, Solution
from geoeq.engine.routes import Routes
from geoeq.engine.search import Search
from geoeq.methods.all_or_nothing import Blend
from geoeq.methods.known_routes import KnownRoutes
from geoeq.methods.line_search import least_beckmann

MOST_ITERATIONS = 100_000  # the gap falls as one over their number, so it never quite stalls


def solve(problem: Problem, search: Search, run: Run, start: list[Routes] | None) -> Solution:
    """Blend all-or-nothing loadings until the gap is small enough."""
    trips, toll = problem.pairs.trips, np.nan_to_num(problem.fixed[0], posinf=0)
    blend = Blend(search, _first_routes(problem, search, start), trips)

    def cost(flow: FloatArray) -> FloatArray:
        return problem.costs.time(flow) + toll

    while True:
        flow = problem.link_flow(blend.arc_flow)
        time = problem.costs.time(flow)
        target = blend.target(problem.arc_costs(time))
        loading = search.load(target.routes, trips, 1)
        change = problem.link_flow(loading) - flow
        spent = np.sum(flow * (time + toll))
        gap = float(-np.sum(change * (time + toll)) / spent) if spent else 0.0
        run.record(gap)

        solution = Solution(blend.arc_flow, np.empty(0), np.zeros(len(trips)), blend.routes)
        if (gap <= run.gap and certify(problem, solution, search).passes(run.gap)) or _spent(run):
            return solution
        blend.move(least_beckmann(cost, flow, change), target, trips, loading)


def _first_routes(problem: Problem, search: Search, start: list[Routes] | None) -> list[Routes]:
    if start:
        return KnownRoutes.starting(problem, search, start).solution().routes or []
    return search.shortest_routes(problem.arc_costs(problem.costs.time(np.zeros(problem.links))))


def _spent(run: Run) -> bool:
    if not run.exhausted(patience=2000) and run.max_iterations is None:
        if len(run.history) > MOST_ITERATIONS:
            run.stopped = f"Frank-Wolfe had taken {MOST_ITERATIONS:,} iterations"
    return bool(run.stopped)
