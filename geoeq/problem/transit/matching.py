"""Match bus lines to the roads that they run on.

A pattern becomes a row of marks: points along its shape, or only its stops where it has none.
Each mark may be anchored on any link close by, at a cost that grows with the distance. From one
mark's anchor to the next the bus drives along connected links, at the cost of their length, or it
leaps, which costs more. The cheapest way through all the marks is the match, and its leaps are
what could not be matched. One shortest-path search finds it for many patterns at once.
"""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geoeq.arrays import FloatArray, IntArray
from geoeq.problem.transit.road_index import RoadIndex

# All lengths and costs are in metres.
SPACING = 50.0  # between marks on a shape
SHAPE_RADIUS = 50.0  # a shape lies at most this far from its road
STOP_RADIUS = 100.0  # and a stop this far, which allows for bays and forecourts
STOP_MARGIN = 300.0  # with no shape, roads this far to the side are tried, or half the stretch
OFFSET_COST = 2.0  # for each metre between a mark and its anchor
LEAP_COST = 2.5  # for each metre leapt, so that a longer detour than this is no match
SLIP = 10.0  # an anchor may lie this far behind the last, as roads and shapes both wiggle
BATCH = 500_000.0  # of line in one search, to bound the memory


class Match(NamedTuple):
    """Where each stretch runs. The matrices have a row a stretch and a column a link."""

    driven: csr_array  # the share of the link that the stretch drives
    covered: csr_array  # the share of the stretch that lies on the link
    outside: FloatArray  # the share of the stretch beyond the area that the roads cover


def match_lines(stretches: gpd.GeoDataFrame, roads: np.ndarray, u: IntArray, v: IntArray) -> Match:
    """Match the bus stretches to `roads`: lines in the same metric CRS, or None to skip a link."""
    index = RoadIndex(roads, u, v)
    count, length = len(stretches), stretches.length.to_numpy()
    # A line on another continent may have no finite place in the roads' CRS.
    rows = np.flatnonzero(stretches["bus"].to_numpy() & np.isfinite(length))
    shape = (count, len(roads))
    driven, covered, outside = csr_array(shape), csr_array(shape), np.zeros(count)
    pattern = stretches["pattern"].to_numpy()[rows]
    batch = pd.Series(length[rows].cumsum() // BATCH).groupby(pattern).transform("first")
    for _, some in pd.Series(rows).groupby(batch):
        marks = _marks(stretches.iloc[some], some.to_numpy())
        step, link, part = _following(marks, index, *_drive(marks, index))
        stretch, share = marks["stretch"].to_numpy(), marks["share"].to_numpy()
        metres = part * index.length[link] + 1e-9  # a step that stands still is matched too
        within = metres / np.bincount(step, metres)[step]
        driven += csr_array((part, (stretch[step], link)), shape=shape)
        covered += csr_array((within * share[step], (stretch[step], link)), shape=shape)
        leaps = np.setdiff1d(np.flatnonzero(share), step)
        xy = marks[["x", "y"]].to_numpy()
        inside = [index.surrounds(xy[leaps + end], SHAPE_RADIUS) for end in (0, 1)]
        beyond = leaps[~np.all(inside, axis=0)]
        outside += np.bincount(stretch[beyond], share[beyond], count)
    return Match(driven, covered, outside)


def _marks(stretches: gpd.GeoDataFrame, rows: IntArray) -> pd.DataFrame:
    """The marks, each with the step to the next. A pattern's last mark has a `share` of 0."""
    lines, shaped = stretches.geometry.to_numpy(), stretches["shaped"].to_numpy()
    length = shapely.length(lines)
    steps = np.where(shaped, np.maximum(np.ceil(length / SPACING), 1), 1).astype(int)
    ends_pattern = np.diff(stretches["pattern"].to_numpy(), append=-1) != 0
    own = np.repeat(np.arange(len(lines)), steps + ends_pattern)
    along = (np.arange(len(own)) - np.searchsorted(own, own)) / steps[own]
    points = shapely.line_interpolate_point(lines[own], along, normalized=True)
    step = (length / steps)[own]
    return pd.DataFrame(
        {
            "stretch": rows[own],
            "x": shapely.get_x(points),
            "y": shapely.get_y(points),
            "step": step,
            "share": np.where(along < 1, 1 / steps[own], 0),
            "radius": np.where(shaped[own], SHAPE_RADIUS, STOP_RADIUS),
            "margin": np.where(shaped[own], SHAPE_RADIUS, np.maximum(STOP_MARGIN, step / 2)),
        }
    )


def _drive(marks: pd.DataFrame, index: RoadIndex) -> tuple[IntArray, IntArray, FloatArray]:
    """The match as pieces: the mark that each follows, its link, and the share of that link."""
    anchors = _anchors(marks, index)
    arcs = _arcs(marks, anchors, index)
    size = int(max(arcs["tail"].max(), arcs["head"].max())) + 1
    # The small extra cost keeps arcs of no length in the sparse matrix.
    ends = (arcs["tail"].to_numpy(np.int32), arcs["head"].to_numpy(np.int32))
    graph = csr_array((arcs["cost"].to_numpy() + 1e-6, ends), shape=(size, size))
    last = marks["share"].to_numpy() == 0
    mark, offset = anchors["mark"].to_numpy(), anchors["cost"].to_numpy()
    entries = len(anchors) + np.flatnonzero(np.roll(last, 1))
    cost, parent, _ = dijkstra(graph, indices=entries, min_only=True, return_predecessors=True)
    finals = np.flatnonzero(last[mark] & anchors["firm"].to_numpy())
    nodes = pd.Series(cost[finals] + offset[finals], finals).groupby(mark[finals]).idxmin()
    on_path, node = np.zeros(size, dtype=bool), nodes.to_numpy()
    while len(node):
        on_path[node] = True
        node = parent[node][parent[node] >= 0]
    taken = arcs[on_path[ends[1]] & (parent[ends[1]] == ends[0]) & (arcs["link"] >= 0)]
    return taken["mark"].to_numpy(), taken["link"].to_numpy(), taken["part"].to_numpy()


def _following(
    marks: pd.DataFrame, index: RoadIndex, step: IntArray, link: IntArray, part: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """The pieces, but for runs between two leaps that gain little road: these only cross it."""
    drives = np.bincount(step, minlength=len(marks)) > 0
    run = np.cumsum(~drives)
    on_line = np.bincount(run, marks["step"].to_numpy() * drives)
    on_road = np.bincount(run[step], part * index.length[link], len(on_line))
    kept = (on_road >= on_line / 2)[run[step]]
    return step[kept], link[kept], part[kept]


def _anchors(marks: pd.DataFrame, index: RoadIndex) -> pd.DataFrame:
    """Where each mark may lie: mark, link (-1 for off the roads), along (0 to 1) and cost.

    An anchor is `firm` within the mark's radius. The others lie where a road may bow away from
    its straight link, and count only if the bus drives there and on, roughly in its direction.
    """
    radius = marks["radius"].to_numpy()
    mark, link, along, distance = index.near(marks[["x", "y"]].to_numpy(), radius)
    return pd.DataFrame(
        {
            "mark": np.r_[mark, np.arange(len(marks))],
            "link": np.r_[link, np.full(len(marks), -1)],
            "along": np.r_[along, np.zeros(len(marks))],
            "cost": OFFSET_COST * np.r_[np.minimum(distance, radius[mark]), radius],
            "firm": np.r_[distance <= radius[mark], np.ones(len(marks), dtype=bool)],
        }
    )


def _arcs(marks: pd.DataFrame, anchors: pd.DataFrame, index: RoadIndex) -> pd.DataFrame:
    """Every move between the nodes of the search. An anchor's cost is paid on leaving it.

    The nodes are the anchors, then one for the leap to each mark, and then each step's own copy
    of the junctions around it.
    """
    mark, link, along, offset = (anchors[c].to_numpy() for c in ("mark", "link", "along", "cost"))
    goes_on = marks["share"].to_numpy() > 0
    on_road = np.flatnonzero(link >= 0)
    leave, enter = on_road[goes_on[mark[on_road]]], on_road[goes_on[mark[on_road] - 1]]
    steps, xy = np.flatnonzero(goes_on), marks[["x", "y"]].to_numpy()
    near, whole = index.around(xy[steps], xy[steps + 1], marks["margin"].to_numpy()[steps])
    near = steps[near]

    copies = [
        (mark[leave], index.v[link[leave]]),
        (mark[enter] - 1, index.u[link[enter]]),
        (near, index.u[whole]),
        (near, index.v[whole]),
    ]
    keys = [junction * len(marks) + step for step, junction in copies]
    numbers = len(anchors) + len(marks) + pd.factorize(np.concatenate(keys))[0]
    left_at, entered_at, starts, ends = np.split(numbers, np.cumsum([len(k) for k in keys])[:-1])

    place = pd.Index(link[on_road] * len(marks) + mark[on_road])
    found = place.get_indexer(link[leave] * len(marks) + mark[leave] + 1)
    stay, to = leave[found >= 0], on_road[found[found >= 0]]
    firm = anchors["firm"].to_numpy()
    least = np.where(firm[stay] & firm[to], -SLIP, marks["step"].to_numpy()[mark[stay]] / 2)
    forward = (along[to] - along[stay]) * index.length[link[stay]] > least
    stay, to = stay[forward], to[forward]

    def drives(*columns: np.ndarray | float) -> pd.DataFrame:
        names = ("tail", "head", "mark", "link", "part", "cost")
        frame = pd.DataFrame(dict(zip(names, columns, strict=True)))
        return frame.assign(cost=frame["cost"] + frame["part"] * index.length[frame["link"]])

    # Of parallel links only the shortest is passed whole: a sparse matrix would add them up.
    passes = drives(starts, ends, near, whole, 1.0, 0.0)
    passes = passes.sort_values("cost", kind="stable").drop_duplicates(["tail", "head"])
    gained = np.abs(along[to] - along[stay])
    return pd.concat(
        [
            drives(stay, to, mark[stay], link[stay], gained, offset[stay]),
            drives(leave, left_at, mark[leave], link[leave], 1 - along[leave], offset[leave]),
            passes,
            drives(entered_at, enter, mark[enter] - 1, link[enter], along[enter], 0.0),
            *_leaps(marks, anchors),
        ],
        ignore_index=True,
    )


def _leaps(marks: pd.DataFrame, anchors: pd.DataFrame) -> list[pd.DataFrame]:
    """The moves that follow no road. Leaving the roads and rejoining them each cost extra."""
    mark, node = anchors["mark"].to_numpy(), np.arange(len(anchors))
    share, step, radius = (marks[name].to_numpy()[mark] for name in ("share", "step", "radius"))
    extra = OFFSET_COST * radius * (anchors["link"].to_numpy() >= 0)
    cost = anchors["cost"].to_numpy() + LEAP_COST * step + extra
    takeoff = pd.DataFrame({"tail": node, "head": len(anchors) + mark + 1, "cost": cost})
    # A pattern starts by landing on its first mark, which is free.
    is_leap = marks["share"].to_numpy()[mark - 1] > 0
    landing = pd.DataFrame({"tail": len(anchors) + mark, "head": node, "cost": extra * is_leap})
    firm = anchors["firm"].to_numpy()
    moves = takeoff[firm & (share > 0)], landing[firm]
    return [some.assign(mark=0, link=-1, part=0.0) for some in moves]
