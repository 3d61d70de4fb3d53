"""Ferrari, "Equilibrium in Asymmetric Multimodal Transport Networks with Capacity Constraints".

1. Freeze the cross effects: the delay that cars cause transit, and that links cause each other.
   What remains is an equilibrium with elastic demand, which minimises a convex function.
2. Add (load - max_flow) / ε to the cost above each limit, and minimise by Frank-Wolfe. Halve ε,
   from 100, and minimise again, up to twenty times. The added cost tends to the limit's price.
3. Refresh the cross effects and go to 2, until the flows settle.

The smaller ε is, the more Frank-Wolfe zigzags. So the halving ends when it no longer helps, and
the answer is the iterate that the certificate finds best.
"""

from copy import copy

import numpy as np

from geoeq.arrays import FloatArray
from geoeq.engine.certificate import certify
from geoeq.engine.choice import Choice, Chosen
from geoeq.engine.infeasibility import refuse_if_proved
from geoeq.engine.problem import Problem, Run, Solution
from geoeq.engine.routes import Routes
from geoeq.engine.search import Search
from geoeq.methods.all_or_nothing import Blend
from geoeq.methods.line_search import least_along

EPSILONS = 100 * 0.5 ** np.arange(21)
MOST_STEPS = 400  # of Frank-Wolfe, for one ε
MOST_ROUNDS = 100  # of refreshing the cross effects
TINY = 1e-300  # stands for nobody under a logarithm


def solve(problem: Problem, search: Search, run: Run, start: list[Routes] | None) -> Solution:
    """Alternate between the penalised problem and its cross effects."""
    state = _Elastic(problem, search)
    error = _judge(state, run)
    for _ in range(MOST_ROUNDS):
        if error <= run.gap or run.exhausted():
            break
        refreshed, refreshed_error = _halve(state.refrozen(), run)
        settled = refreshed_error > 0.98 * error and error < 0.02
        if refreshed_error < error or not settled:
            state, error = refreshed, refreshed_error
        if settled:
            break
    if error > run.gap and not run.exhausted():
        run.stopped = "the penalty method can get no closer"
    if run.history[-1]["gap"] != (gap := certify(problem, state.solution(), search).gap):
        run.history[-1].update(gap=gap, epsilon=state.epsilon, overflow=state.overflow())
    return state.solution()


def _halve(state: "_Elastic", run: Run) -> tuple["_Elastic", float]:
    """Step 2. Returns the best of its solutions, and that one's distance from equilibrium."""
    best, least, last, failures = state, np.inf, np.inf, 0
    for epsilon in EPSILONS:
        state = state.minimised(epsilon, run)
        error = _judge(state, run)
        if error < least:
            best, least = state, error
        failures, last = failures + 1 if state.error > 1.2 * last else 0, min(last, state.error)
        # Solving the frozen problem much more closely than it matches the true one is no gain.
        if error <= run.gap or failures == 2 or state.error < error / 3 or run.exhausted():
            break
    return best, least


def _judge(state: "_Elastic", run: Run) -> float:
    """Record an iterate, and return the larger of its gap and its overflow."""
    problem, search, solution = state.problem, state.search, state.solution()
    verdict = certify(problem, solution, search)
    run.record(verdict.gap, epsilon=state.epsilon, overflow=verdict.overflow)
    if verdict.overflow > run.gap:
        refuse_if_proved(problem, search, _must_drive(problem), state.flow, solution.prices)
    return max(abs(verdict.gap), verdict.overflow)


def _must_drive(problem: Problem) -> FloatArray:
    """The trips that have no other mode, no other destination, and no staying at home."""
    if not (choice := problem.choice):
        return problem.pairs.trips
    transit = choice.transit(np.zeros(problem.links))
    chosen = choice.spread(np.zeros(len(transit)), transit)
    otherwise = np.isfinite(choice.stay) | (
        np.bincount(choice.group, minlength=len(choice.stay)) > 1
    )
    car = np.where(otherwise[choice.group] | np.isfinite(transit), 0, chosen.car)
    return choice.trips(problem.pairs.trips, chosen._replace(car=car))


class _Elastic:
    """An iterate of the penalised problem with frozen cross effects."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem, self.search = problem, search
        self.toll = np.nan_to_num(problem.fixed[0], posinf=0)
        self.epsilon, self.error = float(EPSILONS[0]), np.inf
        self.flow = np.zeros(problem.links)
        self._freeze()
        free = problem.arc_costs(problem.costs.time(self.flow))
        trips, self.chosen = self._demand(search.least_costs(free))
        self.blend = Blend(search, search.shortest_routes(free), trips)
        self.flow = problem.link_flow(self.blend.arc_flow)

    def _freeze(self) -> None:
        costs, choice = self.problem.costs, self.problem.choice
        self.costs = costs if costs.separable else costs.around(self.flow)
        self.transit = choice.transit(self.flow) if choice else np.empty(0)

    def refrozen(self) -> "_Elastic":
        """The same flows, with the cross effects that they cause."""
        fresh = copy(self)
        fresh._freeze()
        return fresh

    def _prices(self, flow: FloatArray) -> FloatArray:
        limits = self.problem.limits
        return np.maximum(limits.weights @ flow - limits.max_flow, 0) / self.epsilon

    def _cost(self, flow: FloatArray) -> FloatArray:
        time = np.maximum(self.costs.time(np.maximum(flow, 0)), 0)
        return time + self.problem.link_prices(self._prices(flow))

    def _demand(self, least: FloatArray) -> tuple[FloatArray, Chosen | None]:
        """Each pair's cars, and everybody's choice, at these costs by road."""
        trips, choice = self.problem.pairs.trips, self.problem.choice
        if not choice:
            return trips, None
        chosen = choice.spread(least[choice.pairs], self.transit)
        return choice.trips(trips, chosen), chosen

    def overflow(self) -> float:
        limits = self.problem.limits
        return float(np.max(limits.weights @ self.flow / limits.max_flow - 1, initial=0))

    def minimised(self, epsilon: float, run: Run) -> "_Elastic":
        """The iterate after Frank-Wolfe's steps, once they have less to gain than halving has."""
        state = copy(self)
        state.epsilon, state.blend = float(epsilon), copy(self.blend)
        state.blend.routes = copy(self.blend.routes)
        for _ in range(MOST_STEPS):
            if run.out_of_time or not state._step(run.gap):
                break
        return state

    def _step(self, goal: float) -> bool:
        """Take one step, or say that none is needed."""
        problem, blend, choice = self.problem, self.blend, self.problem.choice
        cost = self._cost(self.flow)
        target = blend.target(problem.arc_costs(cost))
        trips, wanted = self._demand(target.least)
        driving = blend.trips > 0
        spent, least = self.flow @ (cost + self.toll), blend.trips[driving] @ target.least[driving]
        gap = (spent - least) / spent if spent else 0.0
        if choice and self.chosen and wanted:
            gap += choice.mismatch(self.chosen, wanted)
        self.error = max(gap, self.overflow())
        if gap <= max(goal, self.overflow()) / 2:
            return False

        loading = self.search.load(target.routes, trips, 1)
        change = problem.link_flow(loading) - self.flow
        saved = (trips - blend.trips)[driving | (trips > 0)] @ target.least[driving | (trips > 0)]

        def rate(step: float) -> float:
            road = change @ (self._cost(self.flow + step * change) + self.toll) - saved
            return float(road + _choice_rate(choice, self.chosen, wanted, step))

        step = least_along(rate)
        blend.move(step, target, trips, loading)
        self.flow = problem.link_flow(blend.arc_flow)
        if self.chosen and wanted:
            pairs = zip(self.chosen, wanted, strict=True)
            self.chosen = Chosen(*(old + step * (new - old) for old, new in pairs))
        return step > 0

    def solution(self) -> Solution:
        unserved, prices = np.zeros(len(self.blend.trips)), self._prices(self.flow)
        return Solution(self.blend.arc_flow, prices, unserved, self.blend.routes, self.chosen)


def _choice_rate(
    choice: Choice | None, chosen: Chosen | None, wanted: Chosen | None, step: float
) -> float:
    """The slope, in minutes, of the logit's entropy on the way from `chosen` to `wanted`.

    It is measured from the utilities, which are the logarithms of `wanted` up to a constant.
    """
    if not (choice and chosen and wanted):
        return 0.0
    now, aim = np.concatenate(chosen) + TINY, np.concatenate(wanted) + TINY
    apart = np.log((1 - step) * now + step * aim) - np.log(aim)
    return float((aim - now) @ apart) / (choice.beta * choice.occupancy)
