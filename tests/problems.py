"""Small problems, and judges of their answers that share no code with geoeq."""

from functools import cache
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.optimize import LinearConstraint, linprog, minimize

import geoeq
from tests.roads import EAST, NORTH, UTM, lines


def table(*rows, **columns):
    """Links from rows of (id, u, v, minutes when empty, minutes more for each vehicle)."""
    links = pd.DataFrame(rows, columns=["id", "u", "v", "free_time", "slope"]).set_index("id")
    return links.assign(**{"capacity": 1000.0, **columns})


LINEAR = geoeq.costs.Polynomial("free_time", "slope")


def two_roads(**columns):
    """With 2,000 trips from A to B, each road takes 1,000 of them and 30 minutes."""
    return table(("fast", "A", "B", 10, 0.02), ("wide", "A", "B", 20, 0.01), **columns)


def braess():
    return table(
        ("sa", "s", "a", 0, 10),
        ("sb", "s", "b", 50, 1),
        ("at", "a", "t", 50, 1),
        ("ab", "a", "b", 10, 1),
        ("bt", "b", "t", 0, 10),
    )


def grid(size=7, step=200, **columns):
    """A square of two-way streets, `step` metres apart."""
    cells = [(x * step, y * step) for x in range(size) for y in range(size)]
    last = (size - 1) * step
    shapes = [[(x, y), (x + step, y)] for x, y in cells if x < last]
    shapes += [[(x, y), (x, y + step)] for x, y in cells if y < last]
    return lines(*shapes, **{"highway": "residential", "oneway": "no", **columns})


def box(west, south, east, north):
    """A rectangle in the metres of `grid`."""
    return shapely.box(EAST + west, NORTH + south, EAST + east, NORTH + north)


def point(x, y):
    return shapely.Point(EAST + x, NORTH + y)


def zones(*shapes, **columns):
    """Zones 1, 2, ... of these shapes."""
    ids = pd.Index(range(1, len(shapes) + 1), name="zone_id")
    return gpd.GeoDataFrame(pd.DataFrame(columns, ids), geometry=list(shapes), crs=UTM)


def quarters(**columns):
    """Four zones that cover the default `grid`."""
    corners = [(x, y) for x in (-50, 650) for y in (-50, 650)]
    return zones(*(box(x, y, x + 700, y + 700) for x, y in corners), **columns)


@cache
def demo_city():
    network = geoeq.read_network(geoeq.sample("coquimbo_roads.shp"))
    return network, geoeq.gravity(network, geoeq.sample("coquimbo_zones.shp"))


def random_links(rng, nodes):
    """Two-way roads on a ring, from each node to the next two, with BPR costs."""
    ends = [(node, (node + step) % nodes) for node in range(nodes) for step in (1, 2)]
    links = pd.DataFrame([*ends, *((v, u) for u, v in ends)], columns=["u", "v"])
    count = len(links)
    return links.assign(
        free_time=rng.uniform(1, 8, count),
        capacity=rng.uniform(200, 600, count),
        alpha=rng.uniform(0.1, 1, count),
        beta=rng.choice([1.0, 2.0, 4.0], count),
        toll=rng.choice([0.0, 0.0, 2.0], count),
    )


def random_trips(rng, nodes, origins, most=200):
    starts = rng.choice(nodes, origins, replace=False)
    pairs = [(start, end) for start in starts for end in range(nodes) if end != start]
    trips = pd.DataFrame(pairs, columns=["origin", "destination"])
    return trips.assign(trips=rng.uniform(10, most, len(trips)))


def bpr(links, flow):
    load = (np.asarray(flow) / links["capacity"]) ** links["beta"]
    return (links["free_time"] * (1 + links["alpha"] * load)).to_numpy()


def beckmann(links, flow):
    load = (np.asarray(flow) / links["capacity"]) ** links["beta"]
    return float(links["free_time"] * (1 + links["alpha"] * load / (links["beta"] + 1)) @ flow)


class Program:
    """A problem on nodes 0, 1, ... as SciPy sees it: one variable for each origin and link."""

    def __init__(self, links, trips, weights, max_flow):
        nodes = np.arange(links["u"].max() + 1)[:, None]
        into = (nodes == links["v"].to_numpy()) * 1.0 - (nodes == links["u"].to_numpy())
        needs = []
        for origin, own in trips.groupby("origin"):
            need = np.bincount(own["destination"], own["trips"], len(nodes))
            need[origin] = -need.sum()
            needs.append(need[1:])  # the balance of the first node follows from the others'
        self.links, self.needs, self.max_flow = links, np.concatenate(needs), max_flow
        self.balance = np.kron(np.eye(len(needs)), into[1:])
        self.total = np.tile(np.eye(len(links)), len(needs))
        self.load = weights @ self.total

    def largest_share(self):
        """The most by which all trips could be multiplied and still fit, up to 100."""
        equal = np.column_stack([self.balance, -self.needs])
        within = np.pad(self.load, ((0, 0), (0, 1)))
        cost = np.append(np.zeros(self.load.shape[1]), -1)
        bounds = [(0, None)] * (len(cost) - 1) + [(0, 100)]
        return -linprog(cost, within, self.max_flow, equal, 0 * self.needs, bounds).fun

    def flows(self):
        """The link flows that minimise Beckmann's sum."""
        links, total, unit = self.links, self.total, 100
        cost = links["free_time"].to_numpy() @ total
        start = linprog(cost, self.load, self.max_flow, self.balance, self.needs).x
        found = minimize(
            lambda x: beckmann(links, unit * total @ x) / unit,
            start / unit,
            jac=lambda x: bpr(links, unit * total @ x) @ total,
            method="SLSQP",
            bounds=[(0, None)] * len(start),
            constraints=[
                LinearConstraint(self.balance, self.needs / unit, self.needs / unit),
                LinearConstraint(self.load, -np.inf, self.max_flow / unit),
            ],
            options={"ftol": 1e-12, "maxiter": 500},
        )
        return unit * total @ found.x


def least_costs(links, cost, origin, turns=None):
    """From one node to all. `turns` has minutes by (link, next link), infinite for a ban."""
    graph, turns = nx.DiGraph(), turns or {}
    graph.add_node("start")
    leaving = links.groupby("u").groups
    cost = dict(zip(links.index, cost, strict=True))
    for link, head in [("start", origin), *links["v"].items()]:
        graph.add_edge(link, ("end", head), weight=0)
        for onward in leaving.get(head, ()):
            if (minutes := cost[onward] + turns.get((link, onward), 0)) < np.inf:
                graph.add_edge(link, onward, weight=minutes)
    found = nx.single_source_dijkstra_path_length(graph, "start")
    return {node[1]: minutes for node, minutes in found.items() if isinstance(node, tuple)}


def route_cost(route, cost, turns):
    return sum(cost[link] for link in route) + sum(turns.get(turn, 0) for turn in pairwise(route))


def relative_gap(links, cost, flow, trips):
    least = {origin: least_costs(links, cost, origin) for origin in trips["origin"].unique()}
    owed = sum(least[o][d] * count for o, d, count in trips.itertuples(index=False))
    return 1 - owed / np.dot(cost, flow)
