import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import geoeq
from geoeq import costs
from tests.problems import LINEAR, table, two_roads
from tests.roads import lines


def conical(x, a=4):
    b = (2 * a - 1) / (2 * a - 2)
    return 10 * (2 + np.sqrt(a**2 * (1 - x / 1000) ** 2 + b**2) - a * (1 - x / 1000) - b)


def akcelik(x, delay=0.4, hours=1):
    z = x / 1000 - 1
    return 10 + 15 * hours * (z + np.sqrt(z**2 + 8 * delay * (z + 1) / (1000 * hours)))


def bpr(x):
    return 10 * (1 + 0.15 * (x / 1000) ** 4)


CURVES = {
    "bpr": (None, bpr),
    "own bpr": (costs.BPR(alpha=1, beta=2.5, capacity=500), lambda x: 10 + 10 * (x / 500) ** 2.5),
    "power 0": (costs.BPR(beta=0), lambda x: 11.5),
    "no capacity": (costs.BPR(capacity=np.inf), lambda x: 10),
    "conical": (costs.Conical(), conical),
    "flat conical": (costs.Conical(alpha=1.2), lambda x: conical(x, 1.2)),
    "akcelik": (costs.Akcelik(), akcelik),
    "own akcelik": (costs.Akcelik(delay=1.6, hours=0.5), lambda x: akcelik(x, 1.6, 0.5)),
    "constant": (costs.Polynomial(7), lambda x: 7),
    "quartic": (
        costs.Polynomial("free_time", 1e-3, 2e-6, 3e-9, 4e-12),
        lambda x: np.polyval([4e-12, 3e-9, 2e-6, 1e-3, 10], x),
    ),
    "softplus": (
        costs.BPR() + costs.Softplus(alpha=5, beta=0.1, threshold=800),
        lambda x: bpr(x) + 5 * np.log1p(np.exp(0.1 * (x - 800) / 5)),
    ),
    "own linear": (
        costs.BPR() + costs.Linear([("road", "road", 0.01)]),
        lambda x: bpr(x) + x / 100,
    ),
}
ROAD = table(("road", 1, 2, 10, 0))


@pytest.mark.parametrize("flow", [400, 1700])
@pytest.mark.parametrize(("cost", "time"), CURVES.values(), ids=CURVES)
def test_each_curve_has_its_formulas_time_integral_and_slope(cost, time, flow):
    result = geoeq.assign(ROAD, {(1, 2): flow}, cost=cost)
    assert result.links["time"]["road"] == approx(time(flow), rel=1e-12)
    assert result.links["delay"]["road"] == approx(time(flow) - time(0), abs=1e-9)
    assert result.objective == approx(quad(time, 0, flow)[0], rel=1e-9)
    toll = geoeq.assign(ROAD, {(1, 2): flow}, cost=cost, objective="system").links["opt_toll"]
    assert toll["road"] == approx(flow * (time(flow + 0.01) - time(flow - 0.01)) / 0.02, rel=1e-6)


@pytest.mark.parametrize("name", ["conical", "akcelik", "quartic", "softplus"])
def test_two_roads_are_equalised_under_each_curve(name):
    cost, time = CURVES[name]
    roads = two_roads(toll=[0, 3]).assign(free_time=10)
    result = geoeq.assign(roads, {("A", "B"): 2100}, cost=cost, toll_weight=1, gap=1e-12)
    expected = brentq(lambda x: time(x) - time(2100 - x) - 3, 0, 2100)
    assert result.links["flow"]["fast"] == approx(expected)


def test_an_argument_may_be_a_series_in_any_order():
    cost = costs.Polynomial(pd.Series({"wide": 20, "fast": 10}), {"fast": 0.02, "wide": 0.01})
    assert list(geoeq.assign(two_roads(), {("A", "B"): 2000}, cost=cost).links["time"]) == approx(
        [30, 30]
    )


def test_oncoming_traffic_loads_only_the_same_road():
    road, bypass = [(0, 0), (1000, 0)], [(1000, 0), (500, 900), (0, 0)]
    streets = lines(road, bypass, oneway=["no", "yes"], free_time=[10, 99], capacity=1000)
    network = geoeq.read_network(streets)
    west, east = network.links.iloc[0][["u", "v"]]
    trips = {(west, east): 900, (east, west): 500}
    links = geoeq.assign(network, trips, cost=costs.Opposing(0.4)).links
    assert sorted(links["time"]) == approx([bpr(500 + 360), bpr(900 + 200), 99])


def crossing():
    rows = [("main", 1, 0, 2, 0), ("side", 2, 0, 1, 0), ("on", 0, 3, 1, 0)]
    return table(
        *rows, capacity=[2000, 500, 2000], road_class=["primary", "residential", "primary"]
    )


@pytest.mark.parametrize(
    ("cost", "theta", "curve"),
    [
        (costs.Junction(), 1, 1),
        (costs.Junction(priority=["main", "on"]), 0.2, 1),
        (costs.BPR() + costs.Junction(theta=0.5), 0.5, 1 + 0.15 * 0.6**4),
    ],
)
def test_a_side_road_waits_for_the_main_road(cost, theta, curve):
    time = geoeq.assign(crossing(), {(1, 3): 1000, (2, 3): 300}, cost=cost).links["time"]
    wait = np.log1p(np.exp(theta * 4 * (300 / 500 + 1000 / 2000 - 1))) / theta
    assert time["side"] == approx(curve + wait)
    assert time["main"] == approx(2 * (1 + 0.15 * 0.5**4))


def test_a_main_road_gives_way_to_a_roundabout():
    network = geoeq.read_network(crossing())
    network = network.with_links(network.links.assign(roundabout=[False, True, False]))
    time = geoeq.assign(network, {(1, 3): 1000, (2, 3): 300}, cost=costs.Junction()).links["time"]
    assert time["main"] == approx(2 + np.log1p(np.exp(4 * 0.1)))


@pytest.mark.parametrize("index", [None, [1, 0]])
def test_a_custom_series_is_read_by_position_unless_it_has_link_ids(index):
    roads = table((1, "A", "B", 10, 0), (0, "A", "B", 20, 0))

    def times(flow):
        series = pd.Series([10, 20] + flow * [0.02, 0.01], index)
        return series if index is None else series.sort_values()

    result = geoeq.assign(roads, {("A", "B"): 3500}, cost=costs.Custom(times), gap=1e-10)
    assert list(result.links["flow"]) == approx([1500, 2000])


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (costs.Custom(lambda flow: flow * 0 + [-1, 5]), r"negative on 1 link \(fast from A to B"),
        (costs.Custom(lambda flow: np.where(flow > 9, np.nan, [1, 2])), "NaN .* 1 link .fast"),
        (costs.Custom(lambda flow: flow[:1]), r"shape \(1,\).* 2 links \(fast"),
        (costs.Custom(lambda flow: None), "returned NoneType"),
        (LINEAR + costs.Linear([("wide", "fast", -1)]), r"negative on 1 link \(wide"),
        (LINEAR + costs.Linear([("wide", "slow", 1)]), r"lacks \(slow\)"),
        (LINEAR + costs.Linear([("wide", "fast", "x")]), "not a number"),
        (costs.Polynomial("c0"), "column 'c0'"),
        (costs.Polynomial(1, {"fast": 1}), r"missing on 1 link \(wide"),
        (costs.BPR(capacity=0), "capacity of BPR is 0"),
        (costs.Conical(alpha=1), "1 or less"),
        (costs.Junction(), "priority="),
    ],
)
def test_a_cost_that_is_no_cost_is_refused_by_link(cost, message):
    with pytest.raises(geoeq.InputError, match=message):
        geoeq.assign(two_roads(), {("A", "B"): 2000}, cost=cost)


@pytest.mark.parametrize(
    ("cost", "note"),
    [
        (costs.BPR() + costs.Opposing(), "curves_added"),
        (costs.Softplus(alpha=1, beta=1), "no_curve"),
    ],
)
def test_a_sum_that_counts_free_time_twice_or_never_is_reported(cost, note):
    assert note in geoeq.assign(ROAD, {(1, 2): 10}, cost=cost).report
