"""Routes that add up to given flows on arcs, for the methods that keep only those."""

import numpy as np

from geoeq.arrays import FloatArray, IntArray
from geoeq.engine.problem import Graph
from geoeq.methods.known_routes import Route

DUST = 1e-12  # of a pair's trips: what is left by rounding


def decompose(
    graph: Graph, arc_flow: FloatArray, origin: int, destinations: IntArray, trips: FloatArray
) -> list[dict[Route, float]]:
    """Split one origin's flows into the routes to each destination, with the trips on each.

    Flow that goes round a circuit or comes from nowhere is on no route, and is left out.
    """
    left = {arc: float(arc_flow[arc]) for arc in np.flatnonzero(arc_flow > 0).tolist()}
    entering: dict[int, list[int]] = {}
    for arc in left:
        entering.setdefault(int(graph.head[arc]), []).append(arc)
    tail = graph.tail.tolist()

    def take(arcs: list[int], most: float) -> float:
        amount = min(most, *(left[arc] for arc in arcs))
        for arc in arcs:
            left[arc] -= amount
        return amount

    def trace(destination: int) -> list[int]:
        """Walk back to the origin along the fullest arcs. Empty if no flow arrives."""
        nodes = [destination]
        arcs: list[int] = []
        while nodes[-1] != origin:
            arc = max(entering.get(nodes[-1], ()), key=left.__getitem__, default=None)
            if arc is None or left[arc] <= 0:
                if not arcs:
                    break
                left[arcs.pop()] = 0
                nodes.pop()
            elif tail[arc] in nodes:
                again = nodes.index(tail[arc])
                take([*arcs[again:], arc], np.inf)
                del nodes[again + 1 :], arcs[again:]
            else:
                nodes.append(tail[arc])
                arcs.append(arc)
        return arcs[::-1]

    routes: list[dict[Route, float]] = [{} for _ in trips]
    for pair in np.argsort(trips, kind="stable"):  # the largest pairs are left with the rounding
        wanted = float(trips[pair])
        while wanted > DUST * trips[pair] and (arcs := trace(int(destinations[pair]))):
            routes[pair][tuple(arcs)] = amount = take(arcs, wanted)
            wanted -= amount
    return routes
