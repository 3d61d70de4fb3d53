"""Small networks whose answers are known by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import LineString

import geoeq

CORNERS = {1: (0, 0), 2: (1000, 1000), 3: (1000, -1000), 4: (2000, 0)}


def drawn(links, corners):
    """The network of a table of directed links, with straight lines in UTM metres."""
    places = {node: (500_000 + x, 5_500_000 + y) for node, (x, y) in corners.items()}
    lines = [
        LineString([places[u], places[v]]) for u, v in zip(links["u"], links["v"], strict=True)
    ]
    return geoeq.read_network(gpd.GeoDataFrame(links, geometry=lines, crs=32632))


def braess():
    """Times of 10x, 50 + x and 10 + x: six trips take 92 minutes, or 83 without the middle link."""
    free = np.array([1e-8, 50, 50, 1e-8, 10])
    links = {
        "u": [1, 1, 2, 3, 2],
        "v": [2, 3, 4, 4, 3],
        "name": ["North Road", "South Road", "North Road", "South Road", "Bridge"],
        "free_time": free,
        "capacity": 1.0,
        "alpha": [10, 1, 1, 10, 1] / free,
        "beta": 1.0,
    }
    return drawn(pd.DataFrame(links, ["a", "b", "c", "d", "middle"]), CORNERS)


def street():
    """1 - 2 - 3 from west to east, both ways, at one minute a link whatever the flow."""
    links = {
        "u": [1, 2, 2, 3],
        "v": [2, 3, 1, 2],
        "free_time": 1.0,
        "capacity": 900.0,
        "alpha": 0.0,
    }
    corners = {1: (0, 0), 2: (1000, 0), 3: (2000, 0)}
    return drawn(pd.DataFrame(links, ["e1", "e2", "w1", "w2"]), corners)


def grid(side, seed):
    """A two-way grid with random times."""
    nodes = np.arange(side * side).reshape(side, side)
    one = np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()]
    other = np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]
    times = np.tile(np.random.default_rng(seed).uniform(1, 2, len(one)), 2)
    links = {"u": np.r_[one, other], "v": np.r_[other, one], "free_time": times, "capacity": 900.0}
    return geoeq.read_network(pd.DataFrame(links))
