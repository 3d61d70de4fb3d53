"""Where trips start and end: nodes of the network, or zones joined to it by connectors."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoeq.arrays import IntArray
from geoeq.errors import InputError, counted, listed
from geoeq.model.connectors import Connectors, access_nodes, attach
from geoeq.model.ids import positions
from geoeq.model.network import Network


@dataclass(frozen=True)
class Places:
    """Either `node` or `connectors` says how the places meet the network."""

    ids: pd.Index
    zones: pd.DataFrame | None
    node: IntArray | None = None  # each place's position among the network's nodes; -1 for none
    connectors: Connectors | None = None

    def points(self, network: Network) -> gpd.GeoSeries | None:
        """Where each place is, if that is known."""
        if self.connectors is not None:
            return self.connectors.centres
        if isinstance(self.zones, gpd.GeoDataFrame):
            return self.zones.geometry.representative_point()
        if isinstance(network.nodes, gpd.GeoDataFrame):
            return network.nodes.geometry.iloc[self.node].set_axis(self.ids)
        return None


def locate(network: Network, ids: pd.Index, zones: pd.DataFrame | None) -> Places:
    """Find the places on the network. With `zones`, `ids` is their index."""
    nodes = network.nodes
    if zones is not None and "node" in zones.columns:
        return Places(ids, zones, positions(zones["node"], nodes.index))
    centroid = _centroids(nodes, ids)
    drawn = isinstance(zones, gpd.GeoDataFrame) and zones.active_geometry_name is not None
    if (centroid >= 0).all():
        return Places(ids, zones, centroid)
    if drawn:
        return Places(ids, zones, connectors=attach(network, access_nodes(network), zones))
    node = positions(ids, nodes.index)
    # Where a centroid's zone is not its node's id, one table must not mean some of each.
    if (centroid >= 0).any() and not np.array_equal(node[centroid >= 0], centroid[centroid >= 0]):
        node = centroid if (node < 0).any() else node
    return Places(ids, zones, node)


def refuse_unknown(
    places: Places, network: Network, ends: IntArray, trips: np.ndarray | None, label: str
) -> None:
    """Refuse trips, whose two `ends` are places, that name one that is not on the network."""
    if places.node is None or (places.node >= 0).all():
        return
    unknown = places.ids[places.node < 0]
    lost = (places.node[ends] < 0).any(axis=0)
    at_stake = "" if trips is None else f", with {trips[lost].sum():,.6g} trips"
    kind = "node" if places.zones is None and "zone" not in network.nodes else "zone"
    raise InputError(
        f"{label} names {counted(len(unknown), kind)} that {network._about.label} lacks "
        f"({listed(unknown)}){at_stake}. Use the network's own node ids, or say "
        "where the zones are with zones= (--zones)."
    )


def _centroids(nodes: pd.DataFrame, ids: pd.Index) -> IntArray:
    if "zone" not in nodes.columns:
        return np.full(len(ids), -1)
    zone = nodes["zone"]
    rows = np.flatnonzero(zone.notna().to_numpy())
    known = zone.iloc[rows]
    known = known.astype(np.int64) if known.dtype.kind == "i" else known
    return np.append(rows, -1)[positions(ids, known)]
