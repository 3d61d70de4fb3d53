"""Flows that are a blend of all-or-nothing loadings, as Frank-Wolfe's are, with their routes."""

from typing import NamedTuple

import numpy as np

from geoeq.arrays import FloatArray
from geoeq.engine.growth import Margins
from geoeq.engine.routes import Routes, no_routes
from geoeq.engine.search import Search

MOST_PAIRS = 200_000  # with more, the routes of many iterations would fill the memory


class Target(NamedTuple):
    """Every pair on its cheapest route."""

    routes: list[Routes]  # the blend's routes and the cheapest, which alone has a share
    least: FloatArray  # each pair's cost on it


class Blend:
    """Each pair's trips, the flow of each class on each arc, and the routes that make it up."""

    def __init__(self, search: Search, routes: list[Routes], trips: FloatArray) -> None:
        self.search, self.trips = search, trips
        self.arc_flow = search.load(routes, trips, 1)
        self.routes = routes if len(trips) <= MOST_PAIRS else None
        self._trip_cost = 0.0

    def target(self, arc_cost: FloatArray) -> Target:
        """Find the cheapest routes, and add the new ones to those held."""
        search, every = self.search, np.ones(len(self.trips))
        grown = search.grower(arc_cost, every, Margins(np.inf, 0.0, 0.0), self._trip_cost)
        least = np.empty(len(every))

        def cheapest(b: int) -> Routes:
            block = search.blocks[b]
            held = self.routes[b] if self.routes else no_routes(block.first_pair)
            routes, costed = grown(block, held)
            if self.routes:
                self.routes[b] = routes
            first = routes.first_route[:-1].astype(np.intp)
            least[block.pairs] = np.minimum.reduceat(costed.cost, first)
            ties = np.flatnonzero(costed.cost == _by_route(routes, least[block.pairs]))
            share = np.zeros(len(costed.cost))
            share[ties[np.searchsorted(ties, first)]] = 1
            return routes._replace(share=share)

        routes = search.each(cheapest)
        self._trip_cost = float(least[np.isfinite(least)].sum()) / len(least)
        return Target(routes, least)

    def move(self, step: float, target: Target, trips: FloatArray, arc_flow: FloatArray) -> None:
        """Go a part of the way to the target, on which these trips make these flows."""
        self.arc_flow = self.arc_flow + step * (arc_flow - self.arc_flow)
        self.trips = self.trips + step * (trips - self.trips)
        if not self.routes:
            return
        moved = np.divide(step * trips, self.trips, out=np.ones(len(trips)), where=self.trips > 0)
        blended = []
        for block, held, aim in zip(self.search.blocks, self.routes, target.routes, strict=True):
            part = _by_route(held, np.minimum(moved[block.pairs], 1))
            blended.append(held._replace(share=held.share + part * (aim.share - held.share)))
        self.routes = blended


def _by_route(routes: Routes, by_pair: FloatArray) -> FloatArray:
    return np.repeat(by_pair, np.diff(routes.first_route))
