"""A result in a few lines for people, and as figures for scripts."""

from typing import Any

import numpy as np
import pandas as pd

from geoeq.errors import counted
from geoeq.model.network import link_names
from geoeq.model.report import Note, notes_of
from geoeq.outputs.summary import Summary
from geoeq.results.answer import Answer

WORST = 5  # how many roads and limits are listed
SYNTHETIC = (
    "SYNTHETIC DEMAND: the trips come from a gravity model, not from observation. "
    "The flows show a pattern, and are no forecast."
)


def is_synthetic(answer: Answer) -> bool:
    """Whether any class's demand was made up."""
    return any(
        getattr(own.demand, "_synthetic", False) for own in answer.setup.model.fleet.values()
    )


def caveats(answer: Answer) -> tuple[str, ...]:
    """The sentences that every output shows."""
    return (*[answer.shortfall] * (not answer.converged), *[SYNTHETIC] * is_synthetic(answer))


def all_notes(answer: Answer) -> list[Note]:
    """What was read, assumed, mended or left out, from the inputs to the problem."""
    model = answer.setup.model
    inputs = [model.network, *(own.demand for own in model.fleet.values()), model.transit]
    notes = [note for part in inputs if hasattr(part, "report") for note in notes_of(part.report)]
    return [note for note in dict.fromkeys([*notes, *answer.setup.notes]) if note.count]


def summarise(
    answer: Answer, links: pd.DataFrame, od: pd.DataFrame, limits: pd.DataFrame
) -> Summary:
    """Totals, the worst roads, the binding limits, and what was assumed."""
    figures = _figures(answer, links, od, limits)
    return Summary("\n".join(_lines(answer, figures)), figures)


def _figures(
    answer: Answer, links: pd.DataFrame, od: pd.DataFrame, limits: pd.DataFrame
) -> dict[str, Any]:
    setup, chosen = answer.setup, answer.solution.chosen
    vehicles = (answer.class_flow[:, : len(links)] / setup.pce[:, None]).sum(axis=0)
    kilo = 1 if setup.model.network._about.own_units else 1000
    between = od[setup.rows.origin != setup.rows.destination]
    driving = between["car"] if "car" in od else between["trips"] - between["unserved"]
    binding = limits[limits["saturated"]].sort_values("price", ascending=False, kind="stable")
    figures = {
        "converged": answer.converged,
        "gap": answer.verdict.gap,
        "objective": answer.objective,
        "method": answer.method,
        "iterations": len(answer.run.history) - 1,
        "seconds": answer.run.history[-1]["seconds"],
        "synthetic": is_synthetic(answer),
        "links": len(links),
        "zones": len(setup.places.ids),
        "trips": od["trips"].sum(),
        "unserved": od["unserved"].sum(),
        "hours": np.sum(vehicles * links["time"].to_numpy()) / 60,
        "delay_hours": np.sum(vehicles * links["delay"].to_numpy()) / 60,
        "km": np.sum((vehicles * links["length"].to_numpy(float))[vehicles > 0]) / kilo,
        "mean_minutes": (driving * between["time"]).sum() / (driving.sum() or np.nan),
        "over_capacity": (links["vc_ratio"] > 1.001).sum(),
        "limits": len(limits),
        "saturated": len(binding),
        "dearest_limits": binding.head(WORST)
        .drop(columns="saturated")
        .reset_index()
        .to_dict("records"),
        "worst_roads": _worst_roads(answer, links, vehicles),
        "warnings": list(caveats(answer)),
        "notes": [note._asdict() for note in all_notes(answer)],
    }
    if chosen is not None:
        travelling = chosen.car.sum() + chosen.transit.sum()
        figures["transit_share"] = chosen.transit.sum() / (travelling or np.nan)
        figures["stay"] = chosen.stay.sum()
    return figures


def _worst_roads(answer: Answer, links: pd.DataFrame, vehicles: np.ndarray) -> list[dict[str, Any]]:
    """By the hours lost on them, the queues behind limits included. Links of one name are a road."""
    lost = vehicles * (links["delay"] + links["price"]).to_numpy() / 60
    names = link_names(answer.setup.model.network).to_numpy().copy()
    rows = np.flatnonzero(lost > 0)
    unnamed = rows[names[rows] == ""]
    names[unnamed] = [f"link {link}" for link in links.index[unnamed]]
    columns = {
        "name": names,
        "delay_hours": lost,
        "flow": links["flow"],
        "vc_ratio": links["vc_ratio"],
    }
    frame = pd.DataFrame({name: np.asarray(values)[rows] for name, values in columns.items()})
    roads = frame.groupby("name").agg({"delay_hours": "sum", "flow": "max", "vc_ratio": "max"})
    return roads.nlargest(WORST, "delay_hours").reset_index().to_dict("records")


def _lines(answer: Answer, figures: dict[str, Any]) -> list[str]:
    model, f = answer.setup.model, figures
    kind = "System optimum" if model.objective == "system" else "User equilibrium"
    state = "Converged" if answer.converged else "Stopped"
    by_drop = answer.converged and not answer.verdict.passes(answer.run.gap)
    lines = [
        *f["warnings"],
        f"{kind} on {model.network._about.label}: {counted(f['links'], 'link')}, "
        f"{counted(f['zones'], 'zone')}.",
        f"{state} at a gap of {f['gap']:.1e} after {counted(f['iterations'], 'iteration')} "
        f"({f['seconds']:.1f} s).",
        *["The drop is 0: an equilibrium in Lin's sense, but not the least objective."] * by_drop,
        "",
        *(f"  {name:<22}{value}" for name, value in _totals(answer, f).items()),
    ]
    if f["worst_roads"]:
        lines += ["", "Worst roads (vehicle-hours lost, highest flow, highest flow / capacity):"]
        lines += [
            f"  {road['name']:<36} {_amount(road['delay_hours']):>9} {_amount(road['flow']):>8} "
            f"{road['vc_ratio']:>7.2f}"
            for road in f["worst_roads"]
        ]
    if f["dearest_limits"]:
        names = link_names(model.network).to_dict()
        lines += ["", "Dearest limits (load, price in minutes):"]
        for limit in f["dearest_limits"]:
            name = limit["name"]
            name = f"link {name} {names[name]}" if name in names else str(name)
            lines.append(f"  {name:<36} {_amount(limit['load']):>9} {limit['price']:>8.3g}")
    notes = [note for note in f["notes"] if note["kind"] != "read"]
    if notes:
        lines += [
            "",
            "Assumed, mended or left out:",
            *(f"  {n['kind']}: {n['text']}" for n in notes),
        ]
    return lines


def _totals(answer: Answer, f: dict[str, Any]) -> dict[str, str]:
    model = answer.setup.model
    own = " (if the file is in minutes)" * model.network._about.own_units
    totals = {"Trips an hour": _amount(f["trips"])}
    if np.isfinite(model.unserved_cost):
        totals["Unserved trips"] = (
            f"{_amount(f['unserved'])} ({f['unserved'] / (f['trips'] or 1):.1%})"
        )
    if model.transit is not None:
        totals["Mode shares"] = (
            f"{1 - f['transit_share']:.1%} car, {f['transit_share']:.1%} transit"
        )
    if f.get("stay"):
        totals["People who stay"] = _amount(f["stay"])
    totals["Vehicle-hours"] = (
        f"{_amount(f['hours'])}, of which {_amount(f['delay_hours'])} delay{own}"
    )
    if np.isfinite(f["km"]):
        totals["Vehicle-distance" if own else "Vehicle-km"] = _amount(f["km"])
    if np.isfinite(f["mean_minutes"]):
        totals["Mean trip by car"] = f"{f['mean_minutes']:.1f}{'' if own else ' minutes'}"
    totals["Links over capacity"] = f"{f['over_capacity']:,}"
    if f["limits"]:
        totals["Saturated limits"] = f"{f['saturated']:,} of {f['limits']:,}"
    return totals


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
