"""Repeat Weintraub and González's experiment: circuits against Frank-Wolfe on random networks.

    python benchmarks/circuits.py [--networks 5] [--seconds 60]

The two larger sizes are the paper's, as is the total cost a·x + b·x⁵ of a link. Its networks were
not printed, so the roads, costs and trips here are seeded random ones. Each figure is the median
over the networks of a size. Times are CPU seconds of a whole call to `assign`, on one thread.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

import geoeq

SIZES = [(9, 24, 2), (50, 180, 5), (100, 361, 8), (200, 726, 12)]  # nodes, arcs, origins
METHODS = ["circuits", "frank-wolfe"]
GAPS = [1e-1, 1e-2, 1e-3, 1e-4]
DESTINATIONS = 8  # of each origin
BUSY = 0.1  # errors are measured on links with at least this part of the mean flow
MARGINAL = geoeq.costs.Polynomial("a", 0, 0, 0, "5b")  # the derivative of the total cost


def random_problem(nodes, arcs, origins, seed):
    """Points in a square, joined by a two-way spanning tree and then by arcs between near ones."""
    rng = np.random.default_rng([nodes, seed])
    points = rng.uniform(0, np.sqrt(nodes), (nodes, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = [(node, int(np.argmin(apart[node, :node]))) for node in range(1, nodes)]
    by_nearness = np.argsort(apart * rng.uniform(1, 2, apart.shape), axis=None)[nodes:]
    near = (divmod(int(cell), nodes) for cell in by_nearness)
    ends = list(dict.fromkeys([*nearest, *((v, u) for u, v in nearest), *near]))[:arcs]

    links = pd.DataFrame(ends, columns=["u", "v"])
    links["a"] = links["free_time"] = (apart[links["u"], links["v"]] + 0.5) * rng.uniform(
        1, 2, arcs
    )
    links["5b"] = links["a"] / rng.uniform(100, 300, arcs) ** 4  # doubles the cost at that flow
    trips = [
        (origin, destination, rng.uniform(20, 80))
        for origin in rng.choice(nodes, origins, replace=False)
        for destination in rng.choice(np.delete(np.arange(nodes), origin), DESTINATIONS, False)
    ]
    return geoeq.read_network(links), pd.DataFrame(
        trips, columns=["origin", "destination", "trips"]
    )


def measure(network, trips, seconds):
    """A row for each method and gap: the effort, and the errors that are left in the flows."""
    exact = geoeq.assign(network, trips, cost=MARGINAL, gap=1e-12)
    flow = exact.links["flow"]
    busy = flow >= BUSY * flow.mean()
    for method in METHODS:
        for gap in GAPS:
            options = {"method": method, "gap": gap, "max_seconds": seconds, "threads": 1}
            began = time.process_time()
            result = geoeq.assign(network, trips, cost=MARGINAL, progress=False, **options)
            spent = time.process_time() - began
            error = 100 * (result.links["flow"][busy] / flow[busy] - 1).abs()
            figures = {
                "seconds": spent,
                "iterations": len(result.history) - 1,
                "objective": 100 * (result.objective / exact.objective - 1),
                "mean": error.mean(),
                "worst": error.max(),
            }
            unfinished = dict.fromkeys(figures, np.inf)
            yield {"method": method, "gap": gap, **(figures if result.converged else unfinished)}


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join("not reached" if "inf" in cell else cell for cell in row), "|")
    print()


def race_row(size, gap, medians):
    ours, theirs = (medians.loc[method, gap] for method in METHODS)
    efforts = [f"{run['seconds']:.2f} s ({run['iterations']:.0f})" for run in (ours, theirs)]
    finished = np.isfinite(ours["seconds"] + theirs["seconds"]) and ours["seconds"] > 0
    ratio = f"{theirs['seconds'] / ours['seconds']:.1f}" if finished else ""
    return [size, f"{gap:g}", *efforts, ratio]


def error_row(method, gap, medians):
    run = medians.loc[method, gap]
    errors = [f"{run['objective']:.2g}%", f"{run['mean']:.1f}%", f"{run['worst']:.0f}%"]
    return [method, f"{gap:g}", *errors]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=5, help="random networks of each size")
    parser.add_argument(
        "--seconds", type=float, default=60, help="the longest that one run may take"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", geoeq.ConvergenceWarning)
    list(measure(*random_problem(*SIZES[0], seed=0), arguments.seconds))  # loads the kernels

    medians = {}
    for size in SIZES:
        problems = (random_problem(*size, seed) for seed in range(arguments.networks))
        runs = pd.DataFrame(run for each in problems for run in measure(*each, arguments.seconds))
        medians[", ".join(map(str, size))] = runs.groupby(["method", "gap"]).median()

    header = ["Nodes, arcs, origins", "Gap", "Circuits (iterations)", "Frank-Wolfe (iterations)"]
    rows = [race_row(size, gap, own) for size, own in medians.items() for gap in GAPS[1:]]
    print_table([*header, "Circuits sooner by"], rows)
    size, largest = medians.popitem()
    header = [f"Method ({size})", "Gap", "Objective too high by", "Mean error in flow", "Worst"]
    print_table(header, [error_row(method, gap, largest) for method in METHODS for gap in GAPS])


if __name__ == "__main__":
    main()
