"""The tables of a result: links, pairs, zones, limits and transit."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoeq.arrays import FloatArray
from geoeq.engine.search import unserved_shares
from geoeq.model.choice import Population
from geoeq.model.ids import positions
from geoeq.model.link_values import MINUTES_PER_METRE_AT_1_KMH
from geoeq.results.answer import Answer

LONGEST_NAME = 10  # a shapefile's limit on a column's name


def class_columns(answer: Answer) -> list[str]:
    """The column of each named vehicle class's flow."""
    columns: list[str] = []
    for name in filter(None, answer.setup.model.fleet):
        column, number = f"flow_{name}"[:LONGEST_NAME], len(columns) + 1
        if column.lower() in map(str.lower, columns):
            column = f"{column[: LONGEST_NAME - len(str(number))]}{number}"
        columns.append(column)
    return columns


def link_frame(answer: Answer) -> pd.DataFrame:
    """The network's links with their flows."""
    setup = answer.setup
    links, limits, roads = setup.links, setup.limits, len(setup.links)
    flow, time = answer.flow[:roads], answer.time[:roads]
    empty = setup.times.time(np.zeros(setup.problem.links))[:roads]
    unit = 1 if setup.model.network._about.own_units else MINUTES_PER_METRE_AT_1_KMH
    single = np.flatnonzero(np.diff(limits.weights.indptr) == 1)
    entry, max_flow = limits.weights.indptr[single], np.full(roads, np.nan)
    np.fmin.at(
        max_flow,
        limits.weights.indices[entry],
        limits.max_flow[single] / limits.weights.data[entry],
    )
    added = {
        "flow": flow,
        "time": time,
        "delay": time - empty,
        "speed": unit * links["length"].to_numpy(float) / np.where(time > 0, time, np.nan),
        "vc_ratio": flow / links["capacity"].to_numpy(float),
        "max_flow": max_flow,
        "saturated": answer.saturated @ limits.weights > 0,
        "price": (answer.prices @ limits.weights).astype(float),
    }
    if setup.model.objective == "system":
        added["opt_toll"] = setup.problem.costs.time(answer.flow)[:roads] - time
    vehicles = answer.class_flow[:, :roads] / setup.pce[:, None]
    added |= dict(zip(class_columns(answer), vehicles, strict=False))
    return with_columns(links, added)


def with_columns(links: pd.DataFrame, added: dict[str, np.ndarray]) -> pd.DataFrame:
    """The links and more columns. A source's column of the same name is kept as ``src_...``."""
    renamed = {name: f"src_{name}"[:LONGEST_NAME] for name in added if name in links.columns}
    stale = [name for name in renamed.values() if name in links.columns]
    kept = links.drop(columns=stale).rename(columns=renamed) if renamed else links
    return pd.concat([kept, pd.DataFrame(added, links.index)], axis=1)


def _by_row(answer: Answer, by_pair: FloatArray) -> FloatArray:
    values = np.zeros(len(answer.setup.rows.trips))
    values[answer.setup.pair_row] = by_pair
    return values


def od_frame(answer: Answer) -> pd.DataFrame:
    """One row a pair. A pair within a zone has no time, cost or mode of its own."""
    setup, solution = answer.setup, answer.solution
    problem, rows, search = setup.problem, setup.rows, setup.search
    routes = solution.routes or search.shortest_routes(problem.arc_costs(answer.cost))
    time = search.means(routes, np.tile(answer.time[problem.graph.link], (len(problem.fixed), 1)))
    served = 1 - unserved_shares(routes)
    time = np.where(served > 1e-9, time / np.maximum(served, 1e-9), np.nan)
    trips, unserved = (
        rows.trips.copy(),
        _by_row(answer, solution.unserved) / setup.pce[rows.vehicle],
    )
    modes = {}
    if problem.choice and solution.chosen and setup.model.logit:
        row, transit = setup.pair_row[problem.choice.pairs], np.zeros(len(trips))
        vehicles = list(setup.model.fleet.values())
        for number, own in enumerate(vehicles):
            if isinstance(own.demand, Population):
                trips[rows.vehicle == number] = 0
                trips[row] = solution.chosen.car + solution.chosen.transit
        transit[row] = solution.chosen.transit
        unserved[row] *= setup.model.logit.occupancy
        modes = {"car": np.maximum(trips - transit - unserved, 0), "transit": transit}
    names = np.array(list(setup.model.fleet), dtype=object)
    return pd.DataFrame(
        {
            **({"vehicle": names[rows.vehicle]} if names[0] else {}),
            "origin": setup.places.ids.take(rows.origin),
            "destination": setup.places.ids.take(rows.destination),
            "trips": trips,
            "time": _with_blanks(answer, time),
            "cost": _with_blanks(answer, np.where(np.isinf(answer.paid), np.nan, answer.paid)),
            "unserved": unserved,
            **modes,
        }
    )


def _with_blanks(answer: Answer, by_pair: FloatArray) -> FloatArray:
    """By row: zero within a zone, and unknown between zones that have no trips."""
    rows = answer.setup.rows
    return np.where(
        (rows.trips > 0) | (rows.origin == rows.destination), _by_row(answer, by_pair), np.nan
    )


def zone_frame(answer: Answer, od: pd.DataFrame) -> pd.DataFrame:
    """One row a zone, or a node that has trips, with its geometry where that is known."""
    setup = answer.setup
    places, rows = setup.places, setup.rows

    def leaving(column: str) -> FloatArray:
        return np.bincount(rows.origin, od[column], len(places.ids)).astype(float)

    columns = {
        "trips_out": leaving("trips"),
        "trips_in": np.bincount(rows.destination, od["trips"], len(places.ids)).astype(float),
    }
    if np.isfinite(setup.problem.unserved_cost):
        columns["unserved"] = leaving("unserved")
    if setup.model.transit is not None:
        everyone = np.where(columns["trips_out"] > 0, columns["trips_out"], np.nan)
        columns["transit_sh"] = leaving("transit") / everyone
    for own in setup.model.fleet.values():
        if isinstance(own.demand, Population) and answer.solution.chosen:
            zone = positions(places.ids, own.demand.zones.index)
            columns["stay"] = np.append(answer.solution.chosen.stay, 0)[zone]
    frame = pd.DataFrame(columns, places.ids.rename("zone_id"))
    drawn = isinstance(places.zones, gpd.GeoDataFrame)
    shapes = (
        places.zones.geometry
        if drawn and places.zones is not None
        else places.points(setup.model.network)
    )
    return (
        frame
        if shapes is None
        else gpd.GeoDataFrame(frame, geometry=shapes.to_numpy(), crs=shapes.crs)
    )


def limit_frame(answer: Answer) -> pd.DataFrame:
    """One row a limit, by its name or its link's id."""
    limits = answer.setup.limits
    columns = {
        "load": limits.weights @ answer.flow[: len(answer.setup.links)],
        "max_flow": limits.max_flow,
        "price": answer.prices,
        "saturated": answer.saturated,
    }
    return pd.DataFrame(columns, pd.Index(limits.names, name="name", tupleize_cols=False))


def transit_frame(answer: Answer) -> pd.DataFrame | None:
    """One row for each stretch of each line, with its riders."""
    transit, chosen = answer.setup.transit, answer.solution.chosen
    if transit is None or transit.supply is None or chosen is None:
        return None
    return transit.supply.riders(*transit.road_times(answer.flow), chosen.transit, transit.threads)
