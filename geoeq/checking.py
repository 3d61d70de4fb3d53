"""`check`: judge anyone's flows, with the certificate that judges geoeq's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoeq.arguments import as_model, thread_count
from geoeq.arrays import FloatArray
from geoeq.engine.certificate import LEAST_IMBALANCE, certify
from geoeq.engine.problem import Run, Solution
from geoeq.engine.search import unserved_shares
from geoeq.errors import InputError, counted
from geoeq.model.selection import checked_number, link_numbers, named_links
from geoeq.problem.build import Setup, build
from geoeq.problem.failures import explained, require_routes
from geoeq.problem.given_flows import arc_flows, limit_prices
from geoeq.problem.given_routes import given_routes
from geoeq.readers.link_values import link_table, read_link_values
from geoeq.readers.routes import has_routes, read_routes
from geoeq.readers.tables import Table
from geoeq.results.answer import Answer
from geoeq.results.result import Result

_FLOW = ("flow", "volume", "vol", "flows")
DROP_ALLOWANCE = 10  # the drop is the worst pair's excess, where the gap is the mean


@dataclass(frozen=True)
class Certificate:
    """How far some flows are from an equilibrium.

    Attributes
    ----------
    gap : float
        The share of all cost that drivers could save by changing route, prices included.
    drop : float
        The most that a pair's costliest used route exceeds its cheapest unsaturated one.
        NaN unless routes were given.
    objective : float
        Beckmann's sum; NaN where the costs have none.
    imbalance : float
        The worst loss or gain at a node, or negative flow on a link, as a share of all trips.
    overflow : float
        The worst excess over a limit, as a share of that limit.
    feasible : bool
        Whether `imbalance` and `overflow` are within the tolerance.
    converged : bool
        Whether the flows are feasible and an equilibrium: by the gap, or, where routes were given
        and a limit is saturated, in Lin's wider sense by the drop.
    """

    gap: float
    drop: float
    objective: float
    imbalance: float
    overflow: float
    feasible: bool
    converged: bool


def check(
    network: Any,
    demand: Any,
    flows: Any,
    *,
    cost: Any = None,
    limits: Any = None,
    unserved_cost: float | None = None,
    objective: str = "user",
    toll_weight: float = 0,
    distance_weight: float = 0,
    gap: float = 1e-4,
) -> Certificate:
    """Judge flows from any source.

    Parameters
    ----------
    network, demand, cost, limits, unserved_cost, objective, toll_weight, distance_weight
        The problem, as for `assign`.
    flows : Series, array, DataFrame, path or Result
        A flow for each link: by link id, in the order of ``network.links``, or in a table with
        ``flow`` and perhaps ``price``. Or a table of routes: ``origin``, ``destination``, ``links``
        and ``flow``. The drop, vehicle classes, turn delays and unserved trips need routes.
        Link flows do not show whose trips they carry, so routes are the stricter test.
    gap : float
        The tolerance behind `Certificate.feasible` and `Certificate.converged`.

    Returns
    -------
    Certificate
    """
    gap = checked_number(gap, "gap", positive=True)
    model = as_model(
        network,
        demand,
        cost=cost,
        limits=limits,
        unserved_cost=unserved_cost,
        objective=objective,
        toll_weight=toll_weight,
        distance_weight=distance_weight,
    )
    if model.logit is not None:
        raise InputError("check needs a trip table, not a Population. Give the car trips.")
    setup = build(model, thread_count(None))
    with explained(setup):
        require_routes(setup)
        solution = _solution(setup, flows)
        verdict = certify(setup.problem, solution, setup.search)
        answer = Answer(setup, solution, verdict, Run(gap), "check")
        feasible = bool(verdict.feasible(gap))
        in_lins_sense = answer.saturated.any() and answer.drop_within(DROP_ALLOWANCE * gap)
        converged = bool(verdict.passes(gap) or (feasible and in_lins_sense))
        return Certificate(
            gap=verdict.gap,
            drop=answer.drop,
            objective=answer.objective,
            imbalance=abs(verdict.imbalance),
            overflow=verdict.overflow,
            feasible=feasible,
            converged=converged,
        )


def _solution(setup: Setup, flows: Any) -> Solution:
    if isinstance(flows, Result):
        given = flows.links
        if not _needs_routes(setup):
            return _from_links(setup, *_link_columns(setup, Table(given, "the result")))
        price = link_numbers(setup.links, given["price"], "price")
        return _from_routes(setup, Table(flows.routes(), "the result"), price)
    if isinstance(flows, np.ndarray | list | tuple):
        if np.shape(flows) != (len(setup.links),):
            raise InputError(
                f"The flows have shape {np.shape(flows)}, and the network has "
                f"{counted(len(setup.links), 'link')}. Give one flow for each, in their order."
            )
        flows = pd.Series(flows, setup.links.index)
    table = link_table(flows, "flow", [*_FLOW, "links"])
    if has_routes(table):
        return _from_routes(setup, table, None)
    return _from_links(setup, *_link_columns(setup, table))


def _link_columns(setup: Setup, table: Table) -> tuple[FloatArray, FloatArray | None]:
    priced = table.find("price", ["price"]) is not None
    price = _on_links(setup, table, "price", ["price"]) if priced else None
    return _on_links(setup, table, "flow", _FLOW), price


def _on_links(setup: Setup, table: Table, role: str, aliases: Sequence[str]) -> FloatArray:
    """A link that is not listed has 0. That, and a negative flow, are left to the certificate."""
    values = read_link_values(table, setup.model.network, role, aliases, least=None)
    return values.reindex(setup.links.index, fill_value=0.0).to_numpy(float)


def _needs_routes(setup: Setup) -> str:
    """What link flows cannot tell of this problem, if anything."""
    if len(setup.model.fleet) > 1:
        return "which class is on each link"
    if np.isfinite(setup.problem.unserved_cost):
        return "whose trips are unserved"
    if any(0 < turn.delay < np.inf for turn in setup.model.network._turns):
        return "who makes the turns that have delays"
    return ""


def _from_links(setup: Setup, flow: FloatArray, price: FloatArray | None) -> Solution:
    if unknown := _needs_routes(setup):
        raise InputError(f"Link flows do not tell {unknown}. Give routes, as result.routes() does.")
    used = np.abs(flow) > LEAST_IMBALANCE * setup.problem.pairs.trips.sum()
    shut = used & (setup.links["closed"].to_numpy(bool) | setup.limits.shut)
    if shut.any():
        raise InputError(
            f"The flows use {named_links(setup.links, shut)} closed or limited to 0. "
            "Check that they are for this network."
        )
    arc_flow = arc_flows(setup, flow)[None]
    prices = limit_prices(setup, setup.problem.link_flow(arc_flow), price)
    return Solution(arc_flow, prices, np.zeros(len(setup.pair_row)))


def _from_routes(setup: Setup, table: Table, price: FloatArray | None) -> Solution:
    problem = setup.problem
    routes, trips = given_routes(setup, read_routes(table), table.label)
    arc_flow = setup.search.load(routes, trips, len(problem.fixed))
    prices = limit_prices(setup, problem.link_flow(arc_flow), price)
    return Solution(arc_flow, prices, trips * unserved_shares(routes), routes)
