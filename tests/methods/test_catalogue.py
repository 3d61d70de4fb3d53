"""What all the published methods have in common."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq.methods.catalogue import METHODS
from tests.problems import (
    LINEAR,
    Program,
    beckmann,
    braess,
    random_links,
    random_trips,
    table,
    two_roads,
)

TRIPS = {("A", "B"): 2000}
LIMITED = ["lin", "drop", "penalty"]
STARTED = ["lin", "drop", "circuits", "frank-wolfe", "line-integral"]
every = pytest.mark.parametrize("method", METHODS)


@every
def test_braess_with_its_routes_and_history(method):
    result = geoeq.assign(braess(), {("s", "t"): 6}, cost=LINEAR, method=method)
    assert result.converged
    assert list(result.links["flow"]) == approx([4, 2, 2, 2, 4], abs=1e-3)
    assert list(result.routes()["flow"]) == approx([2, 2, 2], abs=1e-3)
    assert list(result.select_link(["ab"])["flow"]) == approx([2, 0, 0, 2, 2], abs=1e-3)
    assert result.history["gap"].iloc[0] > 0.01
    assert result.history["gap"].iloc[-1] == approx(result.gap, abs=1e-12)


@every
def test_the_system_optimum_with_tolls(method):
    """The marginal costs are 10 + 0.04 x + 6 and 20 + 0.02 (2000 - x)."""
    options = {"cost": LINEAR, "objective": "system", "toll_weight": 2, "method": method}
    result = geoeq.assign(two_roads(toll=[3.0, 0]), TRIPS, **options)
    assert result.links.loc["fast", "flow"] == approx(44 / 0.06, abs=0.01)


@every
def test_parallel_links_loops_free_circuits_and_closed_links(method):
    odd = [("loop", "M", "M", 0, 0), ("on", "M", "B", 0, 0), ("back", "B", "M", 0, 0)]
    roads = [("fast", "A", "M", 10, 0.02), ("wide", "A", "M", 20, 0.01), ("shut", "A", "B", 1, 0)]
    links = table(*roads, *odd).assign(closed=lambda links: links.index == "shut")
    result = geoeq.assign(links, {**TRIPS, ("A", "M"): 0}, cost=LINEAR, method=method)
    assert result.converged
    assert list(result.links["flow"]) == approx([1000, 1000, 0, 0, 2000, 0], abs=0.01)


@every
def test_no_trip_passes_through_a_zone(method, tmp_path):
    rows = [(1, 2, 1), (2, 3, 1), (1, 4, 10), (1, 4, 10), (4, 3, 10)]
    head = "<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 5\n"
    lines = "".join(f"{u} {v} 100 1 {time} 0.15 4 0 0 1 ;\n" for u, v, time in rows)
    (tmp_path / "net.tntp").write_text(f"{head}<END OF METADATA>\n{lines}")
    trips = {(1, 3): 300, (1, 2): 5, (2, 3): 7}
    result = geoeq.assign(tmp_path / "net.tntp", trips, method=method)
    assert list(result.links["flow"]) == approx([5, 7, 150, 150, 300], abs=0.01)


@every
def test_a_delay_at_a_turn(method):
    """With m trips on Braess's middle route, it is 13 - 6.5 m minutes quicker than the others."""
    turns = pd.DataFrame({"from_link": ["sa"], "to_link": ["ab"], "delay": [6.5]})
    network = geoeq.read_network(braess(), turns=turns)
    result = geoeq.assign(network, {("s", "t"): 6}, cost=LINEAR, method=method)
    assert list(result.links["flow"]) == approx([3.5, 2.5, 2.5, 1, 3.5], abs=1e-3)


@every
def test_one_class_of_lorries_keeps_off_its_banned_link(method):
    lorries = geoeq.VehicleClass({("s", "t"): 3}, pce=2, banned=["ab"])
    result = geoeq.assign(braess(), {"lorry": lorries}, cost=LINEAR, method=method)
    assert list(result.links["flow"]) == approx([3, 3, 3, 0, 3], abs=1e-3)


@every
@pytest.mark.parametrize("stop", [{"max_iterations": 0}, {"max_seconds": 0}])
def test_a_run_cut_short_says_so_and_still_carries_the_trips(method, stop):
    with pytest.warns(geoeq.ConvergenceWarning, match=next(iter(stop))):
        result = geoeq.assign(braess(), {("s", "t"): 6}, cost=LINEAR, method=method, **stop)
    assert not result.converged
    assert len(result.history) == 1
    assert result.links.loc[["sa", "sb"], "flow"].sum() == approx(6)


@every
def test_trips_that_never_leave_their_zone_load_nothing(method):
    result = geoeq.assign(two_roads(), {("A", "A"): 5, ("A", "B"): 0}, cost=LINEAR, method=method)
    assert result.converged
    assert list(result.links["flow"]) == [0, 0]


@pytest.mark.parametrize("method", STARTED)
def test_row_zero_is_the_given_start(method):
    start = pd.DataFrame({"origin": "A", "destination": "B", "links": [["wide"]], "flow": 2000})
    result = geoeq.assign(two_roads(), TRIPS, cost=LINEAR, method=method, start=start)
    assert result.history["gap"].iloc[0] == approx(1 - 10 / 40)
    assert list(result.links["flow"]) == approx([1000, 1000], abs=0.01)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    return rng, random_links(rng, 6), random_trips(rng, 6, 2, most=400)


@every
@pytest.mark.parametrize("seed", range(2))
def test_random_problems_agree_with_scipy(method, seed):
    _, links, trips = random_problem(seed)
    expected = Program(links, trips, np.eye(len(links)), np.full(len(links), 1e6)).flows()
    gap = 1e-3 if method == "frank-wolfe" else 1e-8
    result = geoeq.assign(links, trips, method=method, gap=gap)
    assert result.converged
    assert result.objective == approx(beckmann(links, expected), rel=2 * gap)
    if method != "frank-wolfe":
        assert list(result.links["flow"]) == approx(list(expected), abs=0.05)


def limited(seed, room):
    """Limits on each link and on a weighted sum, into which `room` times the demand just fits."""
    rng, links, trips = random_problem(seed)
    weights = np.vstack([np.eye(len(links)), np.pad([1, 2, 0.5], (0, len(links) - 3))])
    max_flow = rng.uniform(200, 600, len(weights))
    max_flow *= room / Program(links, trips, weights, max_flow).largest_share()
    limits = [pd.Series(max_flow[:-1]), geoeq.Limit([0, 1, 2], max_flow[-1], weights=[1, 2, 0.5])]
    return links, trips, limits, Program(links, trips, weights, max_flow)


@pytest.mark.parametrize("method", LIMITED)
@pytest.mark.parametrize(("seed", "room"), [(0, 1.3), (2, 1.001)])
def test_random_limits_agree_with_scipy(method, seed, room):
    links, trips, limits, program = limited(seed, room)
    result, best = geoeq.assign(links, trips, limits=limits, method=method), program.flows()
    assert result.converged
    assert (result.limits["load"] <= result.limits["max_flow"] * (1 + 1e-6)).all()
    if method == "penalty" or result.gap <= 1e-6:
        assert list(result.links["flow"]) == approx(list(best), abs=0.1)
    else:  # another equilibrium in Lin's sense, whose gap bounds its objective's excess
        assert "not market-clearing tolls" in str(result.summary())
        excess = result.objective - beckmann(links, best)
        assert 0 < excess < result.gap * (result.od["trips"] @ result.od["cost"]) / (1 - result.gap)


@pytest.mark.parametrize("method", LIMITED)
@pytest.mark.parametrize(("seed", "room"), [(0, 0.5), (2, 0.999)])
def test_demand_that_cannot_fit_is_refused_with_a_true_bound(method, seed, room):
    links, trips, limits, _ = limited(seed, room)
    with pytest.raises(geoeq.InfeasibleError) as caught:
        geoeq.assign(links, trips, limits=limits, method=method)
    assert room - 1e-6 <= caught.value.share < 1


def test_an_unknown_method_gets_the_list():
    with pytest.raises(geoeq.InputError, match=r"'msa'.*\"auto\".*\"penalty\""):
        geoeq.assign(two_roads(), TRIPS, cost=LINEAR, method="msa")


CROSS = geoeq.costs.Linear(pd.DataFrame({"link": ["fast"], "other": ["wide"], "weight": [0.001]}))
BUS = pd.DataFrame({"origin": ["A"], "destination": ["B"], "line_haul": [20.0], "access": [4.0]})
MODELS = {
    "hard limits": ({"limits": {"fast": 600}}, LIMITED),
    "other links": ({"cost": LINEAR + CROSS}, ["line-integral", "potential-reduction", "penalty"]),
    "choice": ({"transit": BUS}, ["penalty"]),
    "unserved_cost": ({"unserved_cost": 60}, []),
    "classes": ({"demand": dict.fromkeys(["car", "van"], geoeq.VehicleClass(TRIPS))}, []),
}


@pytest.mark.parametrize("feature", MODELS)
def test_a_method_that_cannot_solve_the_model_names_those_that_can(feature):
    options, able = MODELS[feature]
    cure = " or ".join(f'"{name}"' for name in ["auto", *able])
    for method in METHODS.keys() - able:
        with pytest.raises(geoeq.InputError, match=f"{feature}.* Use method={cure}\\.$"):
            geoeq.assign(two_roads(), **{"demand": TRIPS, "cost": LINEAR, **options}, method=method)


@pytest.mark.parametrize("method", ["potential-reduction", "penalty"])
def test_a_start_that_would_be_ignored_is_refused(method):
    earlier = geoeq.assign(two_roads(), TRIPS, cost=LINEAR)
    with pytest.raises(geoeq.InputError, match="cannot use a start"):
        geoeq.assign(two_roads(), TRIPS, cost=LINEAR, method=method, start=earlier)


@pytest.mark.parametrize("method", ["lin", "drop", "circuits", "potential-reduction", "penalty"])
def test_a_problem_above_the_size_limit_is_refused(method):
    road = table(*((node, node, node + 1, 1, 0) for node in range(2000)))
    with pytest.raises(geoeq.InputError, match=r"too large .* at most 1,\d00 .* 2,00\d.*\"auto\""):
        geoeq.assign(road, {(0, 2000): 1}, cost=LINEAR, method=method)
