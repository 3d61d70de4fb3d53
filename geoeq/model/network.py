"""A road network: directed links, their nodes and their turn rules."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoeq.errors import InputError, counted
from geoeq.model.connectors import Sites, attach, far_zones, find_sites
from geoeq.model.edits import counterparts, edited
from geoeq.model.findings import cut_off_notes, findings
from geoeq.model.link_values import check_links
from geoeq.model.report import Note, Report, notes_of
from geoeq.model.road_classes import Defaults
from geoeq.outputs.sheet import Sheet

if TYPE_CHECKING:
    import folium


@dataclass(frozen=True)
class About:
    """What messages and outputs need to know about a network's source."""

    label: str = "the network"  # the file's name, for messages
    name_column: str | None = None  # the column of `links` with street names
    own_units: bool = False  # lengths and times are not known to be metres and minutes (TNTP)
    credit: str = ""  # attribution that maps must show
    drive_left: bool | None = None  # None where the source does not tell
    defaults: Defaults = field(default_factory=dict)  # the user's, which added links take too
    name: str | None = None  # for headings, where the label will not do

    def heading(self, subject: str) -> str:
        """A title such as ``Traffic: Rutland``, from a file's name without its endings."""
        name = self.name
        if name is None and not self.label.startswith("the "):
            name = re.sub(r"(_net)?(\.[A-Za-z]\w{1,6})+$", "", self.label).replace("_", " ")
        return f"{subject}: {name[0].upper()}{name[1:]}" if name else subject


@dataclass(frozen=True)
class Turn:
    """A ban or a delay on driving along some links one after another."""

    links: tuple[object, ...]  # two link ids, or more for a restriction via ways
    delay: float  # minutes; infinite for a ban


class Network:
    """Directed links with their costs. Make one with `read_network` or `download_network`.

    Attributes
    ----------
    links : GeoDataFrame or DataFrame
        One row for each direction of a road: the source's columns, and ``u``, ``v``, ``key``,
        ``length`` (metres), ``free_time`` (minutes), ``capacity`` (vehicles an hour), ``alpha``,
        ``beta``, ``toll``, ``closed``, ``assumed`` and ``road_class``.
    nodes : GeoDataFrame or DataFrame
        Indexed by node id. ``through`` is False where trips may start and end but not pass.
    report : Report
        What was read, assumed, mended or left out. Print it, or look up a count by name.
    """

    def __init__(
        self,
        links: pd.DataFrame,
        nodes: pd.DataFrame,
        report: Report,
        about: About,
        turns: tuple[Turn, ...] = (),
        sites: Sites | None = None,
    ) -> None:
        check_links(links, about.label)
        self.links = links
        self.nodes = nodes
        self._about = about
        self._turns = turns
        self._sites = sites  # where zones attach to the network that this one is an edit of
        cut_off = cut_off_notes(self)
        stale = {note.key for note in cut_off}
        self.report = Report([*(n for n in notes_of(report) if n.key not in stale), *cut_off])

    def with_links(self, frame: pd.DataFrame) -> "Network":
        """A new network with these links in place of this one's.

        Parameters
        ----------
        frame : DataFrame or GeoDataFrame
            An edited copy of ``links``. Set ``closed``, ``capacity``, ``free_time`` or ``toll``,
            drop rows, or add rows under new ids. An added link needs ``u`` and ``v``, or a line
            that ends at two nodes; its other values come from its ``road_class``.

        Returns
        -------
        Network
            With this one's turn rules, and a report that says what changed and what was assumed.
            Zones attach to it at the same nodes, so that only the edit sets the two apart.
        """
        links, nodes, notes = edited(frame, self.links, self.nodes, self._about.defaults)
        turns = _carried_over(self._turns, self.links, links)
        lost = len(self._turns) - len(turns)
        text = f"{counted(lost, 'turn rule')} on removed links."
        notes.append(Note("removed_turns", "left out", lost, text))
        report = Report([*notes_of(self.report), *notes])
        return Network(links, nodes, report, self._about, turns, self._sites or find_sites(self))

    def explore(self, zones: gpd.GeoDataFrame | None = None, **options: Any) -> "folium.Map":
        """A map of the roads as they were read, with islands, gaps and one-way traps marked.

        Parameters
        ----------
        zones : GeoDataFrame, optional
            Zones to show as a layer. Those far from any street are marked.
        **options
            ``measure``, ``tiles``, ``drive_left`` and ``m``, as for `Result.explore`.
        """
        from geoeq.outputs.map import explore  # folium takes long to import

        if zones is not None and not isinstance(zones, gpd.GeoDataFrame):
            raise InputError("zones must be a GeoDataFrame, such as demand.zones.")
        return explore(network_sheet(self, zones), **options)

    def __repr__(self) -> str:
        sizes = [counted(len(self.links), "link"), counted(len(self.nodes), "node")]
        if self._turns:
            sizes.append(counted(len(self._turns), "turn rule"))
        return f"<Network from {self._about.label}: {', '.join(sizes)}; see .links and .report>"


def link_names(network: Network) -> pd.Series:
    """Each link's street name, empty where it has none."""
    return street_names(network.links, network._about.name_column)


def street_names(links: pd.DataFrame, column: str | None) -> pd.Series:
    """The same, of any table of links."""
    if column is None or column not in links:
        return pd.Series("", links.index, dtype=object)
    names = links[column].astype(object)
    if "ref" in links:  # OpenStreetMap's main roads often have only a number
        names = names.where(names.notna(), links["ref"].astype(object))
    return names.where(names.notna(), "").map(_as_text).astype(object)


def network_sheet(network: Network, zones: gpd.GeoDataFrame | None = None) -> Sheet:
    """The network and its faults, ready to be drawn or written."""
    about = network._about
    return Sheet(
        network.links,
        kind="network",
        title=about.heading("Roads"),
        names=link_names(network),
        summary=repr(network.report),
        nodes=network.nodes,
        zones=zones,
        findings=findings(network, _far_zones(network, zones)),
        turns=network._turns,
        own_units=about.own_units,
        credit=about.credit,
        drive_left=about.drive_left,
    )


def _far_zones(network: Network, zones: gpd.GeoDataFrame | None) -> list[tuple[str, str, object]]:
    if zones is None or "node" in zones or not isinstance(network.nodes, gpd.GeoDataFrame):
        return []
    far = far_zones(attach(network, zones.reset_index(drop=True), network._sites))
    shapes = zones.geometry.iloc[far.index]
    points = (shapes.to_crs(network.nodes.crs) if zones.crs else shapes).representative_point()
    return [
        ("far zone", f"Zone {zone} is {km:.1f} km from the nearest street", point)
        for (zone, point), km in zip(points.items(), far, strict=True)
    ]


def _as_text(name: object) -> str:
    """osmnx gives a list of names to an edge that it made of several ways."""
    if isinstance(name, list | np.ndarray):
        return " / ".join(sorted(map(str, name)))
    return str(name).strip()


def _carried_over(
    turns: tuple[Turn, ...], old: pd.DataFrame, new: pd.DataFrame
) -> tuple[Turn, ...]:
    """The rules whose links remain, found by their nodes, since the ids may have been reset."""
    if not turns:
        return ()
    found = counterparts(old, new)
    ids = dict(zip(old.index[found >= 0], new.index[found[found >= 0]], strict=True))
    return tuple(
        Turn(tuple(ids[link] for link in turn.links), turn.delay)
        for turn in turns
        if all(link in ids for link in turn.links)
    )
