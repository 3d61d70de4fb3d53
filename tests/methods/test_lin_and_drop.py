import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from tests import papers
from tests.problems import LINEAR, least_costs, table, two_roads
from tests.shared import judge, shared, tntp

QUADRATIC = geoeq.costs.Polynomial("c0", "c1", "c2")
both = pytest.mark.parametrize("method", ["lin", "drop"])


def solve(case, method, **options):
    options |= {"cost": QUADRATIC, "limits": "capacity", "method": method}
    return geoeq.assign(case.links, case.demand, **options)


def routes(*rows):
    """Routes from A to B, as (links, flow)."""
    return pd.DataFrame(rows, columns=["links", "flow"]).assign(origin="A", destination="B")


@both
@pytest.mark.parametrize("paper", [papers.lin2015, papers.zhou2019])
@pytest.mark.parametrize("started", [True, False])
def test_the_papers_flows_and_prices(method, paper, started):
    case = paper()
    result = solve(case, method, start=case.start if started else None)
    assert result.converged
    assert list(result.links["flow"]) == approx(list(case.flow), abs=1e-3)
    assert list(result.links["price"]) == approx(list(case.price), abs=1e-3)
    assert result.objective == approx(case.objective, abs=1e-3)
    assert result.drop < 1e-6


@pytest.mark.parametrize(
    ("method", "drops"), [("drop", [420, 134.03, 34.67, 0]), ("lin", [420, 178.15, 34.67, 0])]
)
def test_the_drops_from_zhous_start(method, drops):
    case = papers.zhou2019()
    assert list(solve(case, method, start=case.start).history["drop"]) == approx(drops, abs=0.005)


def test_lins_routes_are_the_printed_ones():
    case = papers.lin2015()
    found = solve(case, "lin", start=case.start).routes()
    flows = [
        dict(zip(map(tuple, t["links"]), t["flow"], strict=True)) for t in (found, case.printed)
    ]
    assert flows[0] == approx(flows[1], abs=0.005)


@both
def test_a_route_through_a_saturated_link_is_never_added(method):
    """The bridge is full of trips that came the long way, though the short way leads to it too."""
    links = table(("long", "A", "M", 9, 0), ("short", "A", "M", 1, 0), ("bridge", "M", "B", 1, 0))
    options = {"cost": LINEAR, "limits": {"bridge": 10}, "method": method}
    result = geoeq.assign(
        links, {("A", "B"): 10}, start=routes((["long", "bridge"], 10)), **options
    )
    assert list(result.links["flow"]) == approx([10, 0, 10])
    assert result.converged
    assert result.drop == 0
    assert result.gap == approx(0.8, abs=1e-3)


@both
def test_a_start_on_several_routes_is_minimised_over_them(method):
    case = papers.lin2015()
    result = solve(case, method, start=case.other)
    assert list(result.history["drop"]) == approx([0.12, 0], abs=0.01)
    assert result.objective == approx(case.objective, abs=1e-3)


@both
def test_limits_that_the_trips_fill_exactly_get_the_least_prices_that_hold_them(method):
    """At 600 and 1,400 the roads take 22 and 34 minutes; any two prices 12 apart would do."""
    options = {"cost": LINEAR, "limits": {"fast": 600, "wide": 1400}, "method": method}
    result = geoeq.assign(two_roads(), {("A", "B"): 2000}, **options)
    assert list(result.links["price"]) == approx([12, 0], abs=1e-4)


@both
def test_a_start_that_breaks_a_limit_is_refused(method):
    options = {"cost": LINEAR, "limits": {"fast": 600}, "start": routes((["fast"], 2000))}
    with pytest.raises(geoeq.InputError, match=r"breaks 1 limit.* 2,000 .* 600"):
        geoeq.assign(two_roads(), {("A", "B"): 2000}, method=method, **options)


@both
def test_the_engines_result_is_a_start_though_it_overflows_within_its_gap(method):
    case = papers.zhou2019()
    result = solve(case, method, start=solve(case, "auto", gap=1e-5), gap=1e-9)
    assert result.converged
    assert result.links.loc["e11", "flow"] <= 3 * (1 + 1e-9)


@both
def test_sioux_falls_with_its_limits(method):
    limits = shared("tntp/SiouxFalls/SiouxFalls_limits.csv")
    result = geoeq.assign(*tntp("SiouxFalls"), limits=limits, method=method)
    links, verdict = result.links, judge("SiouxFalls", result.links)
    assert result.converged
    assert verdict["worst_overflow"] < 1e-8
    assert verdict["worst_imbalance"] < 1e-6
    assert 1 - 1e-8 < verdict["objective"] / 4327638.555 < 1.001

    unsaturated = np.where(links["flow"] > 0.9999 * links["max_flow"], np.inf, links["time"])
    for origin, own in result.routes().groupby("origin"):
        least = least_costs(links, unsaturated, origin)
        assert all(r.time < least.get(r.destination, np.inf) + 1e-4 for r in own.itertuples())
