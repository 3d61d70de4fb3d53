"""Where each zone's trips join the streets."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geoeq.arrays import BoolArray, FloatArray, IntArray
from geoeq.errors import InputError, counted, listed
from geoeq.model.findings import Roads, main_component
from geoeq.model.geometry import metric_crs
from geoeq.model.report import Note

MOST = 4  # connectors to a zone: one in each quarter of its streets
REACH = 250.0  # metres beyond its nearest node within which a point zone looks for others
ON_NODE = 0.5  # metres within which a point zone is that node
FAR = 1000.0  # metres from the nearest street at which a zone is reported
TOO_FAR = 50_000.0  # when every zone is further than this, the zones are of another place
MINUTES_A_METRE = 0.06 / 25  # 25 km/h along the straight line


class Connectors(NamedTuple):
    """All connectors of a zone take the same time, so traffic picks one by where it is going."""

    zone: IntArray  # by connector, a position among the zones
    node: IntArray  # by connector, a position among the network's nodes
    metres: FloatArray  # by zone, the mean length of its connectors
    away: FloatArray  # by zone, metres from its edge to the nearest street node
    centres: gpd.GeoSeries  # by zone, in the zones' CRS


def access_nodes(network: Roads) -> BoolArray:
    """The nodes where a zone may attach: on streets that can be entered and left."""
    links, nodes = network.links, network.nodes

    def touching(chosen: pd.Series) -> BoolArray:
        return nodes.index.isin(links["u"][chosen]) | nodes.index.isin(links["v"][chosen])

    kind = links["road_class"]
    main = main_component(network) & nodes["through"].to_numpy(bool)
    if main.sum() < 2:  # no road has a way back, as in a textbook's network
        main = nodes["through"].to_numpy(bool)
    streets = touching(~kind.isin(["motorway", "ramp", "connector"]) & ~links["closed"])
    return main & streets & ~touching(kind == "motorway")


def attach(network: Roads, usable: BoolArray, zones: gpd.GeoDataFrame) -> Connectors:
    """Join each zone to a few of the `usable` nodes in it or near it."""
    nodes = network.nodes
    if not isinstance(nodes, gpd.GeoDataFrame):
        raise InputError(
            "The zones are places on a map, but the network has no geometry. Give the network's "
            "node coordinates with nodes=, or give each zone's node in a column named node."
        )
    if (nodes.crs is None) != (zones.crs is None):
        lacking = "network has" if nodes.crs is None else "zones have"
        raise InputError(f"The {lacking} no CRS, so zones cannot be placed on roads. Give crs=.")
    candidates = np.flatnonzero(usable & ~nodes.geometry.isna().to_numpy())
    if not len(candidates):
        raise InputError(
            "The network has no street to attach zones to, only motorways or parts that cannot be "
            "entered and left. Add streets, or give each zone's node in a column named node."
        )
    plane = metric_crs(nodes)
    points, shapes = nodes.geometry.iloc[candidates], zones.geometry
    if plane is not None:
        points, shapes = points.to_crs(plane), shapes.to_crs(plane)
    xy = shapely.get_coordinates(points.to_numpy()).round(3)
    order = np.lexsort(xy.T)  # so that ties do not hang on the order of the rows
    candidates, xy, areas = candidates[order], xy[order], shapes.to_numpy()
    if not np.isfinite(shapely.bounds(areas)).all():
        raise InputError("Some zones have no geometry, or lie far from the roads. Check their CRS.")

    index = shapely.STRtree(shapely.points(xy))
    away = index.query_nearest(areas, return_distance=True, all_matches=False)[1]
    if away.min() > TOO_FAR:
        raise InputError(
            f"The nearest zone is {away.min() / 1000:,.0f} km from the roads. Check that the zones "
            "and the network are of one place, their CRS, and that lon and lat are not swapped."
        )
    centre = shapely.get_coordinates(shapely.centroid(areas))
    zone, node = _own_nodes(areas, centre, xy, index)
    is_area = shapely.area(areas) > 0
    count = np.bincount(zone, minlength=len(areas))
    for axis in (0, 1):  # an area's trips start among its streets, not in its fields
        middle = np.bincount(zone, xy[node, axis], len(areas)) / count
        centre[is_area, axis] = middle[is_area]
    zone, node = _spread(zone, node, xy[node] - centre[zone], _junctions(network)[candidates[node]])
    metres = np.bincount(zone, np.hypot(*(xy[node] - centre[zone]).T)) / np.bincount(zone)
    centres = gpd.GeoSeries(shapely.points(centre), zones.index, crs=plane)
    centres = centres if plane is None else centres.to_crs(zones.crs)
    return Connectors(
        zone, candidates[node], np.where(is_area, metres + away, metres), away, centres
    )


def connector_notes(connectors: Connectors) -> list[Note]:
    """What the report says of them."""
    zones, far = connectors.centres.index, np.flatnonzero(connectors.away > FAR)
    far = far[np.argsort(-connectors.away[far])]
    names = listed(f"{zones[zone]} at {connectors.away[zone] / 1000:.1f} km" for zone in far)
    joined = (
        f"{counted(len(zones), 'zone')} joined to the streets by "
        f"{counted(len(connectors.zone), 'connector')}, which carry no through traffic."
    )
    distant = (
        f"{counted(len(far), 'zone')} far from any street ({names}). Their trips join at the "
        "nearest one; widen the network, or leave them out."
    )
    return [
        Note("connectors", "assumed", len(connectors.zone), joined),
        Note("far_zones", "check", len(far), distant),
    ]


def _own_nodes(
    areas: np.ndarray, centre: FloatArray, xy: FloatArray, index: shapely.STRtree
) -> tuple[IntArray, IntArray]:
    """Each zone's nodes: those inside it, or else the near ones that no other zone is nearer."""
    inside = index.query(areas, predicate="contains_properly")
    inside = inside[:, shapely.area(areas)[inside[0]] > 0]
    others = np.setdiff1d(np.arange(len(areas)), inside[0])
    distance, near = KDTree(xy).query(centre[others], list(range(1, min(24, len(xy)) + 1)))
    nearest, nearest_zone = distance[:, :1], KDTree(centre).query(xy)[1]
    own = (nearest_zone[near] == others[:, None]) & (distance <= nearest + REACH)
    own[:, :2] |= distance[:, :2] <= 1.5 * nearest
    own[:, 1:] &= nearest > ON_NODE
    row, column = np.nonzero(own)
    return np.append(inside[0], others[row]), np.append(inside[1], near[row, column])


def _spread(
    zone: IntArray, node: IntArray, offset: FloatArray, junction: BoolArray
) -> tuple[IntArray, IntArray]:
    """From each quarter of each zone, the junction nearest the middle of that quarter's nodes."""
    few = np.bincount(zone)[zone] <= MOST
    quarter = zone * 4 + (offset[:, 0] > 0) * 2 + (offset[:, 1] > 0)
    group = np.unique(np.where(few, -1 - np.arange(len(zone)), quarter), return_inverse=True)[1]
    middle = np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in offset.T])
    order = np.lexsort((node, np.hypot(*(offset - middle[group]).T).round(2), ~junction, group))
    chosen = order[np.unique(group[order], return_index=True)[1]]
    chosen = chosen[np.lexsort((node[chosen], zone[chosen]))]
    return zone[chosen], node[chosen]


def _junctions(network: Roads) -> BoolArray:
    ends = [network.nodes.index.get_indexer(network.links[end]) for end in "uv"]
    return neighbour_counts(*ends, len(network.nodes)) >= 3


def neighbour_counts(tail: IntArray, head: IntArray, nodes: int) -> IntArray:
    """How many other nodes each node shares a link with: 2 in the middle of a road."""
    pairs = np.unique(np.concatenate([tail * nodes + head, head * nodes + tail]))
    node, neighbour = np.divmod(pairs, nodes)
    return np.bincount(node[node != neighbour], minlength=nodes)
