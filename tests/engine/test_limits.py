import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq import Limit
from geoeq.costs import Polynomial
from tests import papers
from tests.problems import (
    LINEAR,
    Program,
    beckmann,
    demo_city,
    random_links,
    random_trips,
    table,
    two_roads,
)
from tests.shared import judge, shared, tntp

QUADRATIC = Polynomial("c0", "c1", "c2")
TRIPS = {("A", "B"): 2000}


@pytest.mark.parametrize("paper", [papers.lin2015, papers.zhou2019])
def test_the_papers_flows_and_prices(paper):
    case = paper()
    result = geoeq.assign(case.links, case.demand, cost=QUADRATIC, limits="capacity", gap=1e-10)
    assert result.converged
    assert result.links["flow"].to_dict() == approx(case.flow.to_dict(), abs=1e-3)
    assert result.links["price"].to_dict() == approx(case.price.to_dict(), abs=1e-3)
    assert list(result.links["saturated"]) == list(case.price > 0)
    assert list(result.od["cost"]) == approx(list(case.cost), abs=1e-3)
    assert result.objective == approx(case.objective, abs=1e-4)
    assert result.drop == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "objective", "full"),
    [("SiouxFalls", 4327638.555, 14), ("Anaheim", 1294154.027, 76), ("Winnipeg", 836229.017, 430)],
)
def test_benchmark_limits_reach_their_objectives(name, objective, full):
    limits = shared(f"tntp/{name}/{name}_limits.csv")
    result = geoeq.assign(*tntp(name), limits=limits, gap=1e-7)
    verdict = judge(name, result.links)
    assert result.converged
    assert result.objective == approx(objective, rel=1e-6)
    assert verdict["objective"] == approx(result.objective, rel=1e-12)
    assert abs(verdict["relative_gap"]) + verdict["priced_slack"] <= 1.01e-7
    assert verdict["worst_overflow"] <= 1e-7
    assert result.links["saturated"].sum() == approx(full, rel=0.03)


def test_a_price_is_the_time_that_the_limit_saves():
    result = geoeq.assign(two_roads(), TRIPS, cost=LINEAR, limits={"fast": 600}, gap=1e-10)
    assert list(result.links["flow"]) == approx([600, 1400])
    assert list(result.links["price"]) == approx([34 - 22, 0])
    assert list(result.links["max_flow"]) == approx([600, np.nan], nan_ok=True)
    assert result.od.loc[0, ["time", "cost"]].tolist() == approx([0.3 * 22 + 0.7 * 34, 34])


def test_a_weighted_limit_charges_each_link_by_its_weight():
    fumes = Limit(["fast", "wide"], 3000, weights=[3, 1], name="fumes")
    result = geoeq.assign(two_roads(), TRIPS, cost=LINEAR, limits=fumes, gap=1e-10)
    assert list(result.links["flow"]) == approx([500, 1500])  # 20 + 3 y = 35 + y
    assert result.limits.loc["fumes"].tolist() == approx([3000, 3000, 7.5, True])
    assert list(result.links["price"]) == approx([22.5, 7.5])


def test_a_limit_of_zero_closes_a_link_at_the_least_price_that_would():
    result = geoeq.assign(two_roads(), TRIPS, cost=LINEAR, limits={"fast": 0})
    assert list(result.links["flow"]) == [0, 2000]
    assert list(result.links["price"]) == approx([40 - 10, 0])


def test_trips_beyond_the_limits_are_unserved():
    limits = {"fast": 600, "wide": 900}
    result = geoeq.assign(
        two_roads(), TRIPS, cost=LINEAR, limits=limits, unserved_cost=120, gap=1e-10
    )
    assert result.od.loc[0, ["unserved", "cost"]].tolist() == approx([500, 120])
    assert list(result.links["price"]) == approx([120 - 22, 120 - 29])
    assert result.objective == approx(600 * 16 + 900 * 24.5 + 500 * 120)
    assert list(result.zones["unserved"]) == approx([500, 0])
    assert "500 (25.0%)" in result.summary()


def test_trips_dearer_than_the_unserved_cost_are_given_up_without_any_limit():
    result = geoeq.assign(two_roads(), TRIPS, cost=LINEAR, unserved_cost=25, gap=1e-10)
    assert list(result.links["flow"]) == approx([750, 500])
    assert result.od["unserved"][0] == approx(750)


def river():
    return table(
        ("approach", 1, 2, 1, 0.001),
        ("north", 2, 3, 2, 0.001),
        ("south", 2, 3, 5, 0.001),
        ("exit", 3, 4, 1, 0.001),
        name=["High Street", "North Bridge", "South Bridge", "Low Street"],
    )


@pytest.mark.parametrize(
    ("limits", "links", "share"),
    [
        ({"approach": 5000, "north": 500, "south": 300}, {"north", "south"}, 0.8),
        (Limit(["north", "south"], 250, name="river"), {"north", "south"}, 0.25),
        (Limit(["north", "south"], 1200, weights=[2, 3]), {"north", "south"}, 0.6),
        ({"north": 0, "south": 0}, {"north", "south"}, 0),
        ({"north": 0, "south": 999}, {"north", "south"}, 0.999),
        ({"exit": 100, "north": 2000}, {"exit"}, 0.1),
    ],
)
def test_demand_that_cannot_fit_is_refused_with_its_bottleneck(limits, links, share):
    with pytest.raises(geoeq.InfeasibleError, match="unserved_cost") as caught:
        geoeq.assign(river(), {(1, 4): 1000}, cost=LINEAR, limits=limits)
    assert set(caught.value.links) == links
    assert caught.value.share == approx(share)
    assert f"at most {share:.1%}" in str(caught.value)
    assert river()["name"][min(links)] in str(caught.value)


def test_demand_that_fits_exactly_is_solved():
    result = geoeq.assign(river(), {(1, 4): 800}, cost=LINEAR, limits={"north": 500, "south": 300})
    assert result.converged
    assert list(result.links["flow"]) == approx([800, 500, 300, 800], rel=1e-5)


def limited(seed, room):
    """A problem with single and shared limits, into which `room` times the demand just fits."""
    rng = np.random.default_rng(seed)
    links, trips = random_links(rng, 6), random_trips(rng, 6, 2)
    weights = np.vstack([np.eye(len(links)), rng.choice([0, 0, 1, 2.5], (2, len(links)))])
    max_flow = np.append(rng.uniform(100, 400, len(links)), rng.uniform(500, 1500, 2))
    max_flow *= room / Program(links, trips, weights, max_flow).largest_share()
    shared = [
        Limit(links.index, size, weights=row)
        for size, row in zip(max_flow[-2:], weights[-2:], strict=True)
    ]
    limits = [pd.Series(max_flow[:-2]), *shared]
    return links, trips, limits, Program(links, trips, weights, max_flow)


@pytest.mark.parametrize("room", [1.001, 1.3])
@pytest.mark.parametrize("seed", range(6))
def test_random_limits_agree_with_scipy(seed, room):
    links, trips, limits, program = limited(seed, room)
    result, flow = geoeq.assign(links, trips, limits=limits, gap=1e-9), program.flows()
    assert result.converged
    assert result.objective == approx(beckmann(links, flow), rel=1e-7)
    assert result.links["flow"].to_numpy() == approx(flow, abs=0.5)


@pytest.mark.parametrize("room", [0.3, 0.9, 0.999])
@pytest.mark.parametrize("seed", range(6))
def test_random_limits_that_scipy_finds_too_tight_are_refused(seed, room):
    links, trips, limits, _ = limited(seed, room)
    with pytest.raises(geoeq.InfeasibleError) as caught:
        geoeq.assign(links, trips, limits=limits)
    assert room - 1e-7 <= caught.value.share < 1
    result = geoeq.assign(links, trips, limits=limits, unserved_cost=500)
    assert result.converged
    assert result.od["unserved"].sum() > 0


@pytest.mark.parametrize("seed", range(5))
def test_prices_charged_as_tolls_give_the_same_flows(seed):
    links, trips, limits, _ = limited(seed, 1.6)
    busy = geoeq.assign(links, trips).links["flow"].nlargest(2) * 0
    rules = {"unserved_cost": 100, "gap": 1e-11}
    held = geoeq.assign(links, trips, limits=[limits, busy], **rules).links
    tolled = geoeq.assign(links.assign(toll=held["price"]), trips, toll_weight=1, **rules).links
    assert (held["price"][busy.index] > 0).any()
    assert tolled["flow"].to_numpy() == approx(held["flow"].to_numpy(), abs=0.5)


def test_the_demo_city_converges_with_every_street_limited():
    result = geoeq.assign(*demo_city(), limits="capacity", unserved_cost=120, gap=1e-4)
    assert result.converged
    assert result.links["saturated"].any()
    assert result.links["vc_ratio"].max() <= 1 + 1e-4
