"""The engine's outer loop: grow routes, balance them, and repeat until the certificate agrees."""

from geoeq.engine.certificate import Verdict, certify
from geoeq.engine.problem import Problem, Run, Solution
from geoeq.engine.search import Search
from geoeq.engine.state import Start, State
from geoeq.engine.tune import T, STATS

__all__ = ["Start", "solve"]


def solve(
    problem: Problem, search: Search, run: Run, start: Start | None = None
) -> tuple[Solution, Verdict]:
    """Find the equilibrium. Raises the failures of `geoeq.engine.failures`."""
    STATS.clear()
    state = State(problem, search, run, start or Start())
    while True:
        gap, overflow = state.survey()
        run.record(gap)
        if T.v: print(len(run.history)-1, f"gap {gap:.1e} route {state.routing_gap:.1e} over {overflow:.1e} steps {sum(len(r.arc) for r in state.routes)//1000}k routes {sum(len(r.leaf) for r in state.routes)//1000}k t {run.history[-1]['seconds']:.2f}", *(f"{k} {round(v, 2)}" for k, v in STATS.items()), flush=True)
        if (near := max(gap, overflow) <= run.gap) or run.exhausted():
            solution = state.solution()
            verdict = certify(problem, solution, search)
            if verdict.passes(run.gap) or not near or run.exhausted():
                run.history[-1]["gap"] = verdict.gap
                return solution, verdict
        state.improve()
