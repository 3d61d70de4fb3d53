"""Shadow prices of the limits of zero, whose links the solver never sees."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from geoeq.arrays import FloatArray
from geoeq.engine.search import cheapest_arcs
from geoeq.problem.build import Setup


def shut_prices(setup: Setup, link_cost: FloatArray, paid: FloatArray) -> FloatArray:
    """For each limit of zero, the least toll that would keep everyone off its links; else 0.

    `link_cost` is by class and link, and `paid` is each pair's cost with those links closed. The
    links are reopened one by one, each at a toll that leaves no pair a cheaper route.
    """
    limits, pairs = setup.limits, setup.problem.pairs
    graph = setup.layout.without(setup.links["closed"].to_numpy(bool))
    shut = np.pad(limits.shut, (0, link_cost.shape[1] - len(limits.shut)))
    toll = np.where(shut, np.inf, 0)
    origin, vehicle = pairs.each(pairs.origin), pairs.each(pairs.vehicle)
    for link in np.flatnonzero(shut):
        saving = 0.0
        for own, cost in enumerate(link_cost):
            arcs = np.flatnonzero(graph.link == link)
            roads = cheapest_arcs(graph, (cost + toll)[graph.link])
            counted = (vehicle == own) & np.isfinite(paid)
            for tail, head in zip(graph.tail[arcs], graph.head[arcs], strict=True):
                before, after = dijkstra(roads.T, indices=tail), dijkstra(roads, indices=head)
                through = before[origin[counted]] + cost[link] + after[pairs.destination[counted]]
                saving = max(saving, (paid[counted] - through).max(initial=0))
        toll[link] = saving

    prices = np.zeros(len(limits.max_flow))
    for limit in np.flatnonzero(limits.max_flow == 0):
        own_links = slice(*limits.weights.indptr[limit : limit + 2])
        prices[limit] = (
            toll[limits.weights.indices[own_links]] / limits.weights.data[own_links]
        ).max()
    return prices
