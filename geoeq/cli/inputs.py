"""From flags to networks, demands and the arguments of `assign`."""

import operator
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

import geoeq
from geoeq.cli.flags import DemandFlags, NetworkFlags, RuleFlags, TransitFlags, given, spelled
from geoeq.errors import InputError, listed

_DEMAND_ROLES = ("origin", "destination", "trips")  # with their _x and _y; the rest are the roads'
_OF_TABLE = ("sheet", "hours")
_OF_GRAVITY = ("production", "attraction", "rate", "decay")


def read_inputs(
    files: Sequence[str | None], roads: NetworkFlags, trips: DemandFlags
) -> tuple["geoeq.Network", "geoeq.Demand"]:
    """The network and the demand, from the files named and the flags."""
    network, table = _network_and_table(files, roads)
    return network, _read_trips(network, table, roads, trips)


def inspection(files: Sequence[str | None], roads: NetworkFlags, trips: DemandFlags) -> Any:
    """Of the roads, and of the zones and trips where the user gave any."""
    from geoeq.inspection import Inspection

    network, table = _network_and_table(files, roads)
    if table is not None or given(trips, *_OF_TABLE, *_OF_GRAVITY):
        return Inspection.with_demand(network, _read_trips(network, table, roads, trips))
    with _about_zones():
        return Inspection.with_zones(network, trips.zones, **_zone_options(roads, trips))


def _network_and_table(
    files: Sequence[str | None], roads: NetworkFlags
) -> tuple["geoeq.Network", str | None]:
    named = [file for file in files if file is not None]
    if roads.place is None and not named:
        raise InputError("Name a file of roads, or a place to download with --place.")
    source = named.pop(0) if roads.place is None else None
    if len(named) > 1:
        raise InputError(
            f"Too many files ({listed(filter(None, files))}). Name the roads, unless --place "
            "does, and at most one trip table."
        )
    return _read_roads(source, roads), named[0] if named else None


def _read_roads(source: str | None, flags: NetworkFlags) -> "geoeq.Network":
    defaults: dict[str, dict[str, Any]] = {}
    for key, value in _pairs(flags.defaults, "--defaults", "residential.capacity=500").items():
        road_class, _, field = key.rpartition(".")
        defaults.setdefault(road_class or "*", {})[field] = _number_or_text(value)
    options = given(flags, "crs", "nodes", "turns", "directed", "tolerance", "layer")
    if columns := _columns(flags, of_demand=False):
        options["columns"] = columns
    if units := _pairs(flags.units, "--units", "length=mi"):
        options["units"] = units
    if source is None:
        _refuse_unused(options, "a file of roads, not --place")
        return geoeq.download_network(flags.place, defaults=defaults)
    options |= given(flags, "encoding", "decimal")
    return geoeq.read_network(source, defaults=defaults, **options)


def _read_trips(
    network: "geoeq.Network", source: str | None, roads: NetworkFlags, flags: DemandFlags
) -> "geoeq.Demand":
    """From a trip table, or by gravity."""
    shared = {"zones": flags.zones, **_zone_options(roads, flags)}
    of_table, of_gravity = given(flags, *_OF_TABLE), given(flags, *_OF_GRAVITY)
    if columns := _columns(roads, of_demand=True):
        of_table["columns"] = columns
    with _about_zones():
        if source is None:
            _refuse_unused(of_table, "a trip table")
            return geoeq.gravity(network, **shared, **of_gravity)
        _refuse_unused(of_gravity, "made-up trips, not a trip table")
        return geoeq.read_demand(source, **shared, **of_table)


def _zone_options(roads: NetworkFlags, flags: DemandFlags) -> dict[str, Any]:
    if flags.zones is None:
        _refuse_unused(given(flags, "zone_id", "zones_layer"), "--zones")
    placed = {"zone_id": flags.zone_id, "crs": flags.zones_crs, "layer": flags.zones_layer}
    return placed | given(roads, "encoding", "decimal")


@contextmanager
def _about_zones() -> Iterator[None]:
    """--crs and --layer are the roads', so a message about the zones must name their own flags."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"\b(crs|layer)= \(--\1\)", r"\1=", str(error))
        raise InputError(re.sub(r"\b(crs|layer)=", r"zones_\1=", text)) from None


def rules(network: "geoeq.Network", flags: RuleFlags, files: NetworkFlags) -> dict[str, Any]:
    """The arguments for costs and limits."""
    from geoeq.readers.link_values import read_limits

    cordons, sizes = flags.cordon or [], flags.max_flow or []
    if len(cordons) != len(sizes):
        raise InputError("Give one --max-flow for each --cordon: the cars an hour that may enter.")
    style = given(files, "encoding", "decimal")
    limits: list[Any] = [read_limits(item, network, **style) for item in flags.limits or []]
    limits += [geoeq.cordon(network, *cordon) for cordon in zip(cordons, sizes, strict=True)]
    plain = given(flags, "unserved_cost", "objective", "toll_weight", "distance_weight")
    return plain | {"cost": _cost(flags), "limits": limits}


def modes(flags: TransitFlags) -> dict[str, Any]:
    """The arguments for transit and its choice."""
    if not flags.transit:
        _refuse_unused(given(flags), "--transit")
        return {}
    when = given(flags, "date")
    if flags.period is not None:
        when["period"] = flags.period.split("-")
    transit = geoeq.read_transit(flags.transit if flags.transit[1:] else flags.transit[0], **when)
    logit = given(flags, "beta", "gamma", "occupancy", "transit_constant", "transit_share")
    return {"transit": transit, "choice": geoeq.Logit(**logit)}


def _cost(flags: RuleFlags) -> Any:
    costs = geoeq.costs
    curves = {"bpr": costs.BPR, "conical": costs.Conical, "akcelik": costs.Akcelik}
    name = flags.cost and flags.cost.lower()
    if name is not None and name not in curves:
        raise InputError(f"--cost is {flags.cost!r}. Give one of {', '.join(curves)}.")
    parts: list[Any] = []
    if name and (name != "bpr" or flags.opposing is None):  # Opposing is itself BPR
        parts.append(curves[name]())
    if flags.polynomial is not None:
        parts.append(costs.Polynomial(*map(_number_or_text, flags.polynomial.split(","))))
    if flags.opposing is not None:
        parts.append(costs.Opposing(flags.opposing))
    if len(parts) > 1:
        raise InputError("--cost, --polynomial and --opposing are each a whole curve. Give one.")
    if flags.junction:
        parts.append(costs.Junction())
    return reduce(operator.add, parts) if parts else None


def _columns(flags: NetworkFlags, *, of_demand: bool) -> dict[str, str]:
    pairs = _pairs(flags.columns, "--columns", "free_time=FFT").items()
    return {role: name for role, name in pairs if role.startswith(_DEMAND_ROLES) == of_demand}


def _pairs(words: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = [pair.partition("=") for word in words or [] for pair in word.split(",")]
    if not all(key and value for key, _, value in pairs):
        typed = " ".join(words or [])
        raise InputError(f"{flag} {typed} is not understood. Write it like {flag} {example}.")
    return {key.strip(): value.strip() for key, _, value in pairs}


def _number_or_text(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word.strip()


def _refuse_unused(options: dict[str, Any], needs: str) -> None:
    if options:
        raise InputError(f"{spelled(next(iter(options)))} goes only with {needs}.")
