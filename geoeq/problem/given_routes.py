"""A user's table of routes, as the solver's."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoeq.arrays import FloatArray, IntArray
from geoeq.engine.routes import Routes, from_paths, indexes
from geoeq.errors import InputError, counted, listed
from geoeq.model.ids import positions
from geoeq.model.selection import link_positions
from geoeq.problem.build import Setup


def given_routes(setup: Setup, table: pd.DataFrame, label: str) -> tuple[list[Routes], FloatArray]:
    """The routes, and the car equivalents that they carry for each pair.

    `table` has origin, destination, links (a list of ids) and flow, and with classes, vehicle.
    """
    table = table[table["flow"] > 0]
    pair = _pairs_of(setup, table, label)
    pairs, graph = setup.problem.pairs, setup.problem.graph
    origin, flow = pairs.each(pairs.origin), table["flow"].to_numpy(float)
    flow = flow * setup.pce[pairs.each(pairs.vehicle)[pair]]
    carried = np.bincount(pair, flow, len(pairs.trips)).astype(float)
    ids = [link for links in table["links"] for link in links]
    cuts = np.cumsum([len(links) for links in table["links"]], dtype=int)
    driven = np.split(link_positions(setup.links, ids, label), cuts)[:-1]

    leaving: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for arc, (tail, head, link) in enumerate(
        zip(*(part.tolist() for part in graph[1:]), strict=True)
    ):
        leaving[tail].append((arc, head, link if link < len(setup.links) else -1))
    paths: list[list[tuple[IntArray, float]]] = [[] for _ in carried]
    for row, own, links, trips in zip(table.index, pair, driven, flow, strict=True):
        arcs = _drive(leaving, origin[own], pairs.destination[own], links.tolist())
        if arcs is None:
            raise InputError(
                f"The links in row {row} of {label} ({listed(setup.links.index[links], 12)}) are no "
                "route from its origin to its destination. List them in driving order, with no "
                "closed link or banned turn, and through no zone."
            )
        paths[own].append((indexes(arcs), trips / carried[own]))
    for routes in paths:
        routes += [] if routes else [(indexes([]), 1.0)]
    blocks = setup.search.blocks
    return [from_paths(block.first_pair, paths[block.pairs]) for block in blocks], carried


def require_all_trips(setup: Setup, carried: FloatArray, label: str) -> None:
    """Refuse routes that do not carry the demand, but for rounding."""
    trips = setup.problem.pairs.trips
    wrong = np.flatnonzero(np.abs(carried - trips) > 0.01 * trips)
    if len(wrong):
        rows, ids = setup.rows, setup.places.ids
        names = (
            f"{ids[rows.origin[row]]} to {ids[rows.destination[row]]}: {carried[pair]:g} of {trips[pair]:g}"
            for pair, row in zip(wrong, setup.pair_row[wrong], strict=True)
        )
        raise InputError(
            f"The routes of {label} do not carry the trips of {counted(len(wrong), 'pair')} "
            f"({listed(names)}). Make each pair's flows add up to its trips."
        )


def _pairs_of(setup: Setup, table: pd.DataFrame, label: str) -> IntArray:
    classes, rows = list(setup.model.fleet), setup.rows
    vehicle = np.zeros(len(table), int)
    if len(classes) > 1:
        if "vehicle" not in table:
            raise InputError(f"{label} needs a column vehicle, with one of {listed(classes)}.")
        vehicle = positions(table["vehicle"], classes)
    ends = [positions(table[end], setup.places.ids) for end in ("origin", "destination")]
    known = [
        part[setup.pair_row].astype(int) for part in (rows.vehicle, rows.origin, rows.destination)
    ]
    pair = pd.MultiIndex.from_arrays(known).get_indexer(pd.MultiIndex.from_arrays([vehicle, *ends]))
    if (pair < 0).any():
        raise InputError(
            f"Rows {listed(table.index[pair < 0])} of {label} are routes between places that have "
            "no trips in the demand. Remove them, or check the ids."
        )
    return pair


def _drive(
    leaving: dict[int, list[tuple[int, int, int]]], start: int, end: int, links: Sequence[int]
) -> list[int] | None:
    """The arcs along these links, with the connectors and turn delays between them."""
    arcs: list[int] = []
    waiting = [(start, 0, 0, -1)]  # node, links driven, arcs before the last one, the last arc
    while waiting:
        node, done, depth, last = waiting.pop()
        arcs[depth:] = [last] if last >= 0 else []
        if node == end and done == len(links):
            return arcs
        for arc, head, link in leaving[node]:
            if link < 0 or (done < len(links) and link == links[done]):
                waiting.append((head, done + (link >= 0), len(arcs), arc))
    return None
