"""A result in a few lines for people, and as figures for scripts."""

from typing import Any

import numpy as np
import pandas as pd

from geoeq.arrays import BoolArray, FloatArray
from geoeq.errors import counted
from geoeq.model.demand import Demand
from geoeq.model.network import link_names
from geoeq.model.report import Note, notes_of
from geoeq.outputs.summary import Summary
from geoeq.results.answer import Answer
from geoeq.results.wording import worded

WORST = 5  # how many roads and limits are listed
OVER = 1.001  # flow over capacity that is more than a limit's tolerance
SYNTHETIC = (
    "SYNTHETIC DEMAND: the trips come from a gravity model, not from observation. "
    "The flows show a pattern, and are no forecast."
)


def is_synthetic(answer: Answer) -> bool:
    """Whether any class's demand was made up."""
    return any(demand._synthetic for demand in _trip_tables(answer))


def _trip_tables(answer: Answer) -> list[Demand]:
    demands = (vehicles.demand for vehicles in answer.setup.model.fleet.values())
    return [demand for demand in demands if isinstance(demand, Demand)]


def caveats(answer: Answer) -> tuple[str, ...]:
    """The sentences that every output shows."""
    stopped = () if answer.converged else (answer.shortfall,)
    return (*stopped, SYNTHETIC) if is_synthetic(answer) else stopped


def all_notes(answer: Answer) -> list[Note]:
    """What was read, assumed, mended or left out, from the inputs to the problem."""
    model = answer.setup.model
    reports = [model.network.report, *(demand.report for demand in _trip_tables(answer))]
    if model.transit is not None:
        reports.append(model.transit.report)
    notes = [note for report in reports for note in notes_of(report)]
    folded = int(_capacity_is_folded(answer).sum())
    text = (
        f"A capacity of 1 on {counted(folded, 'link')} is taken as folded into alpha, "
        "so their vc_ratio means nothing and they do not count as over capacity."
    )
    notes += [*answer.setup.notes, Note("folded_capacity", "assumed", folded, text)]
    return [note for note in dict.fromkeys(notes) if note.count]


def _capacity_is_folded(answer: Answer) -> BoolArray:
    """Some TNTP files write ``b * flow ** power`` as BPR with a capacity of 1."""
    setup = answer.setup
    return (setup.links["capacity"] == 1).to_numpy() & setup.model.network._about.own_units


def summarise(
    answer: Answer, links: pd.DataFrame, od: pd.DataFrame, limits: pd.DataFrame
) -> Summary:
    """Totals, the worst roads, the binding limits, and what was assumed."""
    figures = _figures(answer, links, od, limits)
    return Summary(worded(answer, figures), figures)


def _figures(
    answer: Answer, links: pd.DataFrame, od: pd.DataFrame, limits: pd.DataFrame
) -> dict[str, Any]:
    setup, chosen = answer.setup, answer.solution.chosen
    everywhere = answer.vehicles.sum(axis=0)
    vehicles, turns = everywhere[: len(links)], slice(len(everywhere) - setup.layout.delays, None)
    links = links.assign(vc_ratio=links["vc_ratio"].mask(_capacity_is_folded(answer)))
    kilo = 1 if setup.model.network._about.own_units else 1000
    between = od[setup.rows.origin != setup.rows.destination]
    driving = between["car"] if "car" in od else between["trips"] - between["unserved"]
    binding = limits[limits["saturated"]].sort_values("price", ascending=False, kind="stable")
    dearest = binding.head(WORST).drop(columns="saturated").reset_index()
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
        "turn_hours": everywhere[turns] @ answer.time[turns] / 60,
        "queue_hours": np.sum(vehicles * links["price"].to_numpy()) / 60,
        "km": np.sum((vehicles * links["length"].to_numpy(float))[vehicles > 0]) / kilo,
        "mean_minutes": (driving * between["time"]).sum() / (driving.sum() or np.nan),
        "over_capacity": (links["vc_ratio"] > OVER).sum() if links["vc_ratio"].count() else None,
        "limits": len(limits),
        "saturated": len(binding),
        "dearest_limits": dearest.to_dict("records"),
        "worst_roads": _worst_roads(answer, links, vehicles),
        "warnings": list(caveats(answer)),
        "notes": [note._asdict() for note in all_notes(answer)],
    }
    if chosen is not None:
        travelling = chosen.car.sum() + chosen.transit.sum()
        figures["transit_share"] = chosen.transit.sum() / (travelling or np.nan)
        figures["stay"] = chosen.stay.sum()
    return figures


def _worst_roads(answer: Answer, links: pd.DataFrame, vehicles: FloatArray) -> list[dict[str, Any]]:
    """By the hours lost, in queues behind limits too. Links of one name are one road."""
    lost = vehicles * (links["delay"] + links["price"]).to_numpy() / 60
    names = link_names(answer.setup.model.network).to_numpy().copy()
    rows = np.flatnonzero(lost > 0)
    unnamed = rows[names[rows] == ""]
    ends = links[["u", "v"]].iloc[unnamed].itertuples(name=None)
    names[unnamed] = [f"link {link} from {u} to {v}" for link, u, v in ends]
    columns = {
        "name": names,
        "delay_hours": lost,
        "flow": links["flow"],
        "vc_ratio": links["vc_ratio"],
    }
    frame = pd.DataFrame({name: np.asarray(values)[rows] for name, values in columns.items()})
    roads = frame.groupby("name").agg({"delay_hours": "sum", "flow": "max", "vc_ratio": "max"})
    return roads.nlargest(WORST, "delay_hours").reset_index().to_dict("records")
