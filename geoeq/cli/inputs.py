"""From flags to networks, demands and the arguments of `assign`."""

import operator
from functools import reduce
from typing import Any

import geoeq
from geoeq.cli.flags import DemandFlags, NetworkFlags, RuleFlags, TransitFlags, given
from geoeq.errors import InputError

_DEMAND_ROLES = ("origin", "destination", "trips")  # with their _x and _y; the rest are the roads'


def read_inputs(
    network: str | None, demand: str | None, roads: NetworkFlags, trips: DemandFlags
) -> tuple["geoeq.Network", "geoeq.Demand"]:
    """The network and the demand. With --place, the only file named is the trip table."""
    if roads.place is not None and demand is None:
        network, demand = None, network
    read = read_roads(network, roads)
    return read, read_trips(read, demand, roads, trips)


def read_roads(source: str | None, flags: NetworkFlags) -> "geoeq.Network":
    """From a file, or downloaded."""
    if (source is None) == (flags.place is None):
        raise InputError("Name either a file of roads or a place to download with --place.")
    defaults: dict[str, dict[str, Any]] = {}
    for key, value in _pairs(flags.defaults, "--defaults", "residential.capacity=500").items():
        road_class, _, field = key.rpartition(".")
        defaults.setdefault(road_class or "*", {})[field] = _number_or_text(value)
    options = given(flags, "crs", "nodes", "turns", "directed", "tolerance", "layer", "units")
    if source is None:
        _refuse_unused(options, "a file of roads, not --place")
        return geoeq.download_network(flags.place, defaults=defaults)
    options |= {
        "columns": _columns(flags, False),
        "units": _pairs(flags.units, "--units", "length=mi"),
    }
    return geoeq.read_network(
        source, defaults=defaults, **options, **given(flags, "encoding", "decimal")
    )


def read_trips(
    network: "geoeq.Network", source: str | None, roads: NetworkFlags, flags: DemandFlags
) -> "geoeq.Demand":
    """From a trip table, or by gravity."""
    shared = {"zones": flags.zones, **zone_options(roads, flags)}
    of_table, of_gravity = (
        given(flags, "sheet", "hours"),
        given(flags, "production", "attraction", "rate", "decay"),
    )
    if source is None:
        _refuse_unused(of_table, "a trip table")
        return geoeq.gravity(network, **shared, **of_gravity)
    _refuse_unused(of_gravity, "made-up trips, not a trip table")
    return geoeq.read_demand(source, columns=_columns(roads, True), **shared, **of_table)


def zone_options(roads: NetworkFlags, flags: DemandFlags) -> dict[str, Any]:
    """How to read the zones."""
    placed = {"zone_id": flags.zone_id, "crs": flags.zones_crs, "layer": flags.zones_layer}
    return placed | given(roads, "encoding", "decimal")


def rules(network: "geoeq.Network", flags: RuleFlags) -> dict[str, Any]:
    """The arguments for costs and limits."""
    cordons, sizes = flags.cordon or [], flags.max_flow or []
    if len(cordons) != len(sizes):
        raise InputError("Give one --max-flow for each --cordon: the cars an hour that may enter.")
    limits = [*(flags.limits or []), *map(geoeq.cordon, [network] * len(sizes), cordons, sizes)]
    plain = given(flags, "unserved_cost", "objective", "toll_weight", "distance_weight")
    return plain | {"cost": _cost(flags), "limits": limits}


def modes(flags: TransitFlags) -> dict[str, Any]:
    """The arguments for transit and its choice."""
    if not flags.transit:
        _refuse_unused(given(flags), "--transit")
        return {}
    when = given(flags, "date") | ({"period": flags.period.split("-")} if flags.period else {})
    transit = geoeq.read_transit(flags.transit if flags.transit[1:] else flags.transit[0], **when)
    logit = given(flags, "beta", "gamma", "occupancy", "transit_constant", "transit_share")
    return {"transit": transit, "choice": geoeq.Logit(**logit)}


def _cost(flags: RuleFlags) -> Any:
    costs = geoeq.costs
    curves = {"bpr": costs.BPR, "conical": costs.Conical, "akcelik": costs.Akcelik}
    name = flags.cost and flags.cost.lower()
    if name is not None and name not in curves:
        raise InputError(f"--cost is {flags.cost!r}. Give one of {', '.join(curves)}.")
    parts: list[Any] = (
        [curves[name]()] if name and (name != "bpr" or flags.opposing is None) else []
    )
    if flags.polynomial is not None:
        parts.append(costs.Polynomial(*map(_number_or_text, flags.polynomial.split(","))))
    if flags.opposing is not None:
        parts.append(costs.Opposing(flags.opposing))
    if len(parts) > 1:
        raise InputError("--cost, --polynomial and --opposing are each a whole curve. Give one.")
    parts += [costs.Junction()] * flags.junction
    return reduce(operator.add, parts) if parts else None


def _columns(flags: NetworkFlags, of_demand: bool) -> dict[str, str]:
    pairs = _pairs(flags.columns, "--columns", "free_time=FFT").items()
    return {role: name for role, name in pairs if role.startswith(_DEMAND_ROLES) == of_demand}


def _pairs(words: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = [pair.partition("=") for word in words or [] for pair in word.split(",")]
    if not all(key and value for key, _, value in pairs):
        raise InputError(
            f"{flag} is not understood in {' '.join(words or [])}. Write it like {example}."
        )
    return {key.strip(): value.strip() for key, _, value in pairs}


def _number_or_text(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word.strip()


def _refuse_unused(options: dict[str, Any], needs: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} goes only with {needs}.")
