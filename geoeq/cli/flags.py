"""The flags that several commands share, in groups. Each field of a group is one flag."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def _flags(panel: str) -> Callable[..., Any]:
    def flag(text: str, metavar: str | None = None) -> Any:
        return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)

    return flag


_road, _trip, _rule = _flags("Network"), _flags("Demand"), _flags("Costs and limits")
_mode, _run = _flags("Transit"), _flags("Solver")

Words = list[str] | None  # a flag that may be repeated
Json = Annotated[bool, typer.Option("--json", help="Print JSON for scripts.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        help="A file to write: .html, .png, .shp, .gpkg, .geojson, .csv, .xlsx, .parquet or "
        ".gmns. May be repeated.",
        show_default=False,
    ),
]
NetworkFile = Annotated[
    str | None,
    typer.Argument(help="Roads: an OSM extract, a GIS file, a link table, GMNS or TNTP."),
]
DemandFile = Annotated[
    str | None,
    typer.Argument(help="A trip table. Without one, trips are made up by a gravity model."),
]


@dataclass
class NetworkFlags:
    """For `read_network` and `download_network`."""

    place: Annotated[str | None, _road("Download this place from OpenStreetMap.", "NAME")] = None
    columns: Annotated[Words, _road("As in free_time=FFT or trips=AM.", "ROLE=NAME")] = None
    units: Annotated[Words, _road("As in length=mi or speed=mph.", "ROLE=UNIT")] = None
    crs: Annotated[str | None, _road("The CRS of a file that names none, as in EPSG:4326.")] = None
    defaults: Annotated[Words, _road("As in residential.capacity=500.", "CLASS.FIELD=VALUE")] = None
    nodes: Annotated[Path | None, _road("Node coordinates for a link table.")] = None
    turns: Annotated[Path | None, _road("A table of turn bans and delays.")] = None
    directed: Annotated[bool | None, _road("Whether each row is one direction.")] = None
    tolerance: Annotated[float | None, _road("Metres within which line ends join.")] = None
    layer: Annotated[str | None, _road("The roads' layer in a file of several.")] = None
    encoding: Annotated[str | None, _road("The files' text encoding, as in cp1252.")] = None
    decimal: Annotated[str | None, _road("The files' decimal mark: . or ,", "MARK")] = None


@dataclass
class DemandFlags:
    """For `read_demand` and `gravity`."""

    zones: Annotated[Path | None, _trip("Zones: polygons, points, or lon and lat.")] = None
    zone_id: Annotated[str | None, _trip("The zones' id column.", "COLUMN")] = None
    zones_crs: Annotated[str | None, _trip("The zones' CRS, if they name none.", "CRS")] = None
    zones_layer: Annotated[str | None, _trip("The zones' layer in a file of several.")] = None
    sheet: Annotated[str | None, _trip("The trips' sheet in a workbook.")] = None
    hours: Annotated[float | None, _trip("The hours that the trip table covers.")] = None
    production: Annotated[str | None, _trip("Gravity: who sends trips.", "COLUMN")] = None
    attraction: Annotated[str | None, _trip("Gravity: what draws them.", "COLUMN")] = None
    rate: Annotated[float | None, _trip("Gravity: trips an hour a person (0.1).")] = None
    decay: Annotated[float | None, _trip("Gravity: decay a minute (0.1).")] = None


@dataclass
class RuleFlags:
    """The costs and limits of `assign` and `check`."""

    limits: Annotated[Words, _rule("A column, such as capacity, or a file.", "COLUMN|FILE")] = None
    cordon: Annotated[list[Path] | None, _rule("A polygon whose inflow is limited.")] = None
    max_flow: Annotated[list[float] | None, _rule("Cars an hour into each --cordon.")] = None
    unserved_cost: Annotated[float | None, _rule("Minutes at which a trip is given up.")] = None
    cost: Annotated[str | None, _rule("bpr (default), conical or akcelik.", "CURVE")] = None
    polynomial: Annotated[str | None, _rule("Coefficients' columns.", "C0,C1,...")] = None
    opposing: Annotated[float | None, _rule("Share of oncoming flow that counts.", "SHARE")] = None
    junction: Annotated[bool, _rule("Minor roads wait at junctions.")] = False
    objective: Annotated[str | None, _rule("user (default) or system.")] = None
    toll_weight: Annotated[float | None, _rule("Minutes for a unit of toll (0).")] = None
    distance_weight: Annotated[float | None, _rule("Minutes for a unit of length (0).")] = None


@dataclass
class TransitFlags:
    """For `read_transit` and `Logit`."""

    transit: Annotated[list[Path] | None, _mode("GTFS feeds, or a table of times.")] = None
    date: Annotated[str | None, _mode("The day of service; by default a usual weekday.")] = None
    period: Annotated[str | None, _mode("By default 07:00-09:00.", "HH:MM-HH:MM")] = None
    beta: Annotated[float | None, _mode("Utility lost a minute of riding (0.1).")] = None
    gamma: Annotated[float | None, _mode("And of walking and waiting (0.15).")] = None
    occupancy: Annotated[float | None, _mode("People in a car (1).")] = None
    transit_constant: Annotated[float | None, _mode("Added to transit's utility (0).")] = None
    transit_share: Annotated[float | None, _mode("A known share to calibrate to.")] = None


@dataclass
class SolverFlags:
    """When and how `assign` stops."""

    method: Annotated[str | None, _run("auto (default), or a published algorithm.")] = None
    gap: Annotated[float | None, _run("The relative gap to reach (1e-6).")] = None
    max_iterations: Annotated[int | None, _run("Stop after this many iterations.")] = None
    max_seconds: Annotated[float | None, _run("Stop after this long.")] = None
    start: Annotated[Path | None, _run("A table of routes to start from.")] = None
    threads: Annotated[int | None, _run("By default one for each core.")] = None


NAMES = [
    field.name
    for group in (NetworkFlags, DemandFlags, RuleFlags, TransitFlags, SolverFlags)
    for field in fields(group)
]


def spelled(name: str) -> str:
    """The flag for an argument's name."""
    return "--" + name.replace("_", "-")


def given(group: Any, *names: str) -> dict[str, Any]:
    """The named flags of a group, or all, that the user set."""
    values = {name: getattr(group, name) for name in names or vars(group)}
    return {name: value for name, value in values.items() if value is not None}


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of a command's dataclass parameters as a flag of its own."""
    signature = inspect.signature(command)
    types = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    groups: dict[str, Any] = {name: kind for name, kind in types.items() if is_dataclass(kind)}
    parameters = [p for name, p in signature.parameters.items() if name not in groups]
    keyword = inspect.Parameter.KEYWORD_ONLY
    for group in groups.values():
        parameters += [
            inspect.Parameter(field.name, keyword, default=field.default, annotation=field.type)
            for field in fields(group)
        ]

    @wraps(command)
    def regrouped(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field.name: flags.pop(field.name) for field in fields(group)})
        command(**flags)

    regrouped.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return regrouped
