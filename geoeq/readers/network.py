"""`read_network`, which picks the reader that a source needs."""

import math
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from geoeq.errors import InputError, listed
from geoeq.model.network import Network
from geoeq.model.road_classes import FIELDS, Defaults, checked_defaults
from geoeq.readers import osm, sizes
from geoeq.readers.gmns import gmns_files, read_gmns
from geoeq.readers.graphs import edge_options, load_graphml, read_graph
from geoeq.readers.layers import is_layer, read_layer
from geoeq.readers.link_columns import HEADER_WORDS, checked_columns
from geoeq.readers.link_nodes import NODE_WORDS
from geoeq.readers.link_options import TOLERANCE, Options, checked_crs
from geoeq.readers.links import read_links
from geoeq.readers.tables import Table, read_table
from geoeq.readers.tntp import is_tntp, read_tntp
from geoeq.readers.turns import TURN_WORDS
from geoeq.readers.units import checked_units


def read_network(
    source: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    crs: Any = None,
    defaults: Any = None,
    nodes: Any = None,
    turns: Any = None,
    directed: bool | None = None,
    tolerance: float = TOLERANCE,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    credit: str | None = None,
) -> Network:
    """Read roads, and make one link for each direction that cars may drive.

    Parameters
    ----------
    source : path, graph, GeoDataFrame or DataFrame
        An OpenStreetMap extract (``.osm.pbf``, ``.osm``); lines in a shapefile, zip, GeoPackage,
        GeoJSON, GeoParquet or GeoDataFrame; a table of links with ``u`` and ``v`` (CSV, Excel,
        Parquet, DataFrame); a GMNS folder, zip or ``link.csv``; a TNTP file; or an osmnx or
        networkx graph, or GraphML that osmnx saved.
    columns : dict, optional
        The column for a role, where its name is unusual: ``{"free_time": "FFT"}``. A pair of
        names gives each direction its own, and None ignores a column that would be taken.
    units : dict, optional
        The units of ``length``, ``speed`` and ``free_time``, where they are not metres, km/h and
        minutes: ``{"length": "mi", "speed": "mph"}``.
    crs : optional
        The coordinate system that the source is in, where it names none or a wrong one.
    defaults : dict, DataFrame or path, optional
        Values to assume, by road class or by the source's own code for one:
        ``{"residential": {"capacity": 500, "speed": 25}}``. Capacity is for one lane.
    nodes : path or DataFrame, optional
        For a table of links: ``node_id``, ``x``, ``y``, and perhaps ``zone_id``, ``is_centroid``.
    turns : path or DataFrame, optional
        ``from_link`` and ``to_link``, or ``from_node``, ``via_node`` and ``to_node``; with a
        ``delay`` in minutes, or ``ban``.
    directed : bool, optional
        True if each row is one direction; False if rows are two-way unless they say otherwise.
        By default the table decides.
    tolerance : float, default 0.5
        Metres within which the end of a line joins another line's vertex.
    layer : str, optional
        The layer of a GeoPackage or zip, or the sheet of a workbook.
    encoding, decimal : str, optional
        The text encoding and the decimal mark, where a file leaves them in doubt.
    credit : str, optional
        Whom maps thank for the roads. By default OpenStreetMap, where they plainly come from it.

    Returns
    -------
    Network
        Its ``report`` says what was read, assumed, mended or left out.

    Raises
    ------
    InputError
        If the source is missing, malformed or ambiguous.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"u": [1], "v": [2], "length": [1500], "speed": [45]})
    >>> read_network(table).links["free_time"].round(2).tolist()
    [2.0]
    """
    if not (isinstance(tolerance, Real) and 0 <= tolerance < math.inf):
        raise InputError(f"tolerance cannot be {tolerance!r}. Give metres, 0 or more.")
    if directed not in (None, True, False):
        raise InputError(f"directed cannot be {directed!r}. Give True, False or None.")
    options = Options(
        checked_columns(columns),
        checked_units(units),
        checked_crs(crs),
        read_defaults(defaults),
        directed,
        tolerance,
        encoding,
        decimal,
    )
    network = _read(source, options, nodes, turns, layer)
    if credit is not None:
        network._about = replace(network._about, credit=str(credit))
    return network


def _read(source: Any, options: Options, nodes: Any, turns: Any, layer: str | None) -> Network:
    turn_table = _beside(turns, TURN_WORDS, "the table of turns", options)
    if _is_graph(source):
        _refuse("a graph", nodes=nodes, directed=options.directed, layer=layer)
        return read_graph(source, options, turn_table)
    node_table = _beside(nodes, NODE_WORDS, "the table of nodes", options)
    if not isinstance(source, pd.DataFrame):
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"A network is read from a path, a graph or a table, not {type(source).__name__}."
            )
        source = sizes.existing(source)
        if source.name.lower().endswith(osm.ENDINGS):
            unused = {
                "columns": options.columns or None,
                "units": options.units or None,
                "nodes": nodes,
                "directed": options.directed,
            }
            _refuse("OpenStreetMap data", **unused, layer=layer)
            return osm.read_osm(source, options.defaults, turn_table)
        if source.suffix.lower() == ".graphml":
            return read_graph(load_graphml(source), options, turn_table)
        if files := gmns_files(source):
            return read_gmns(files, options, node_table, turn_table)
        if source.is_dir():
            source = _only_layer(source)
        if is_tntp(source):
            return read_tntp(source, options, node_table, turn_table)
    table = _links(source, options, layer)
    options = edge_options(table, options)
    from_frame = isinstance(source, pd.DataFrame)
    return read_links(table, options, nodes=node_table, turns=turn_table, from_frame=from_frame)


def read_defaults(defaults: Any) -> Defaults:
    """The user's ``defaults=``. A file has one row a class or code, named in its first column."""
    if isinstance(defaults, str | os.PathLike):
        table = read_table(defaults, expect=FIELDS)
        first, *others = table.frame.columns
        fields = {str(name).strip().lower(): name for name in others}
        defaults = pd.DataFrame(
            {
                field: table.numbers(name, blank=True) if field in FIELDS else table.frame[name]
                for field, name in fields.items()
            }
        ).set_axis(table.ids(first))
    return checked_defaults(defaults)


def _links(source: Path | pd.DataFrame, options: Options, layer: str | None) -> Table:
    if isinstance(source, Path) and is_layer(source):
        return _lines(source, options, layer)
    given = [name for name in options.columns.values() if isinstance(name, str)]
    return read_table(
        source,
        expect=(*HEADER_WORDS, *given),
        encoding=options.encoding,
        sheet=layer,
        decimal=options.decimal,
        label="the table of links",
    )


def _lines(path: Path, options: Options, layer: str | None) -> Table:
    read = partial(read_layer, path, crs=options.crs, encoding=options.encoding)
    if layer is None and path.suffix.lower() == ".gpkg":
        with suppress(InputError):  # geoeq's own GeoPackage has other lines beside its links
            table = read(layer="links", placed=False)
            if "assumed" in table.frame:
                return _exported(table)
    return read(layer=layer, shapes=("LineString",))


def _exported(table: Table) -> Table:
    """geoeq's own links hold their lengths and times, so they need no CRS, nor any geometry."""
    crs = getattr(table.frame, "crs", None)
    if crs is not None and crs.name.startswith("Undefined"):
        table.frame = table.frame.set_crs(None, allow_override=True)
    return table


def _beside(source: Any, words: Iterable[str], label: str, options: Options) -> Table | None:
    """A table of nodes or turns that goes with the links."""
    if source is None:
        return None
    if is_layer(source):
        return read_layer(source, crs=options.crs, shapes=("Point",), label=label)
    return read_table(
        source, expect=words, encoding=options.encoding, decimal=options.decimal, label=label
    )


def _only_layer(folder: Path) -> Path:
    layers = sorted(file for file in folder.iterdir() if file.suffix.lower() == ".shp")
    if len(layers) != 1:
        held = f"several shapefiles ({listed(file.name for file in layers)})"
        raise InputError(
            f"{folder} is a folder with {held if layers else 'no link.csv and no shapefile'}. "
            "Name the file of roads."
        )
    return layers[0]


def _is_graph(source: object) -> bool:
    networkx = sys.modules.get("networkx")  # whoever holds a graph has imported it
    return networkx is not None and isinstance(source, networkx.Graph)


def _refuse(what: str, **arguments: object) -> None:
    given = [name for name, value in arguments.items() if value is not None]
    if given:
        raise InputError(f"{listed(given)} cannot be used with {what}. Leave it out.")
