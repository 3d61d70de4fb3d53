from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq.problem.transit.supply import transit_supply
from tests.feeds import Town, feed_files, line, roads, write_feed

STOPS = {"A": (0, 0), "B": (3000, 0), "C": (4000, 0), "D": (3000, 200), "E": (3000, 9000)}


@pytest.fixture
def read(tmp_path):
    def read(lines, stops=STOPS, **options):
        path = write_feed(tmp_path / "feed.zip", feed_files(stops, lines))
        return geoeq.read_transit(path, **options)

    return read


def bus_and_train():
    return [
        line("bus", {"A": 0, "B": None, "C": 16}, starts=list(range(360, 600, 12))),
        line("train", {"D": 0, "E": 11}, every=20, kind=2),
    ]


def test_a_trip_with_a_transfer_matches_a_calculation_by_hand(read):
    town = Town(read(bus_and_train()), [(0, -400), (3600, 9000)])
    # At 4 km/h: walk 400 m, wait 12 / 2, walk 200 m, wait 20 / 2, walk 600 m.
    access = 6 + 6 + 3 + 10 + 9
    # B has no time, and lies three quarters of the way along a run of 16 minutes.
    ride = 12 + 11
    assert town.times()[0, 1] == approx([access, ride], abs=1e-3)
    assert np.isinf(town.times()[1, 0]).all()

    riders = town.riders([[0, 70], [0, 0]])
    assert riders[["line", "mode", "from_stop", "to_stop", "riders"]].to_numpy().tolist() == [
        ["bus", "bus", "Stop A", "Stop B", 70],
        ["bus", "bus", "Stop B", "Stop C", 0],
        ["train", "rail", "Stop D", "Stop E", 70],
    ]
    assert riders["headway"].tolist() == approx([12, 12, 20])
    assert riders.length.tolist() == approx([3000, 1000, 8800], abs=0.1)


@pytest.mark.parametrize(
    ("options", "access"),
    [
        ({"transfer_penalty": 5}, 34 + 5),
        ({"walk_speed": 6}, 16 + 12),
        ({"max_walk": 500}, np.inf),
        ({"max_transfer_walk": 100}, np.inf),
    ],
)
def test_the_riders_habits_can_be_set(read, options, access):
    town = Town(read(bus_and_train(), **options), [(0, -400), (3600, 9000)])
    assert town.times()[0, 1, 0] == approx(access, abs=1e-3)


def test_walking_the_whole_way_is_not_transit(read):
    town = Town(read(bus_and_train()), [(0, -100), (0, 100)])
    assert np.isinf(town.times()).all()


def test_common_lines_share_the_wait_and_the_riders_but_a_slow_one_is_let_pass(read):
    lines = [
        line("often", {"A": 0, "C": 10}, every=10),
        line("seldom", {"A": 0, "C": 13}, every=20),
        line("slow", {"A": 0, "C": 17}, every=5),  # 17 > 1.5 * 10 / 3 + 11
    ]
    town = Town(read(lines), [STOPS["A"], STOPS["C"]])
    assert town.times()[0, 1] == approx([60 / 9 / 2, 11], abs=1e-4)
    assert town.riders([[0, 90], [0, 0]])["riders"].tolist() == approx([60, 30, 0])
    impatient = Town(read(lines), [STOPS["A"], STOPS["C"]], access_weight=3)
    assert impatient.riders([[0, 210], [0, 0]])["riders"].tolist() == approx([60, 30, 120])


def test_a_line_that_loops_is_not_counted_twice(read):
    loop = [("A", 0), ("C", 5), ("A", 10), ("C", 15)]
    town = Town(read([line("loop", loop)]), [STOPS["A"], STOPS["C"]])
    assert town.times()[0, 1] == approx([5, 5], abs=1e-4)


def test_riders_leave_a_jammed_bus_for_the_train(read):
    lines = [line("bus", {"A": 0, "C": 10}), line("train", {"A": 0, "C": 20}, kind=2)]
    network = roads({1: STOPS["A"], 2: STOPS["C"]}, [(1, 2)])
    town = Town(read(lines), [STOPS["A"], STOPS["C"]], network)
    assert town.riders([[0, 1], [0, 0]])["riders"].tolist() == approx([1, 0])
    assert town.riders([[0, 1], [0, 0]], [1e9])["riders"].tolist() == approx([0, 1])
    assert town.times([1e9])[0, 1] == approx([5, 20], abs=1e-4)


def test_a_feed_of_another_town_gives_a_warning(read):
    with pytest.warns(geoeq.GeoeqWarning, match="No zone has a stop"):
        town = Town(read(bus_and_train()), [(50_000, 0), (60_000, 0)])
    assert np.isinf(town.times()).all()
    assert town.notes["zones_without_stop"].count == 2


def test_a_feed_needs_zones_with_a_place(read):
    network, pair = roads({1: (0, 0), 2: (9, 0)}, [(1, 2)]), (np.array([0]), np.array([1]))
    with pytest.raises(geoeq.InputError, match="no known place"):
        transit_supply(read(bus_and_train()), network, pd.Index([1, 2]), None, *pair, 1.5)


def random_town(seed):
    rng = np.random.default_rng(seed)
    stops = {f"s{i}": tuple(rng.uniform(0, 4000, 2)) for i in range(25)}
    lines = []
    for number in range(14):
        calls = rng.choice(list(stops), rng.integers(2, 8), replace=False)
        after = np.r_[0, np.cumsum(rng.integers(1, 9, len(calls) - 1))]
        every = int(rng.integers(2, 40))
        lines.append(line(f"L{number}", dict(zip(calls, after, strict=True)), every=every, kind=2))
    return stops, lines, rng.uniform(0, 4000, (70, 2))


def least_costs(stops, lines, zones, weight):
    """By networkx, trying every set of lines between every two stops."""
    options, graph = {}, nx.DiGraph()
    for one in lines:
        for (a, leaves), (b, arrives) in combinations(one["calls"], 2):
            options.setdefault((a, b), []).append((1 / one["every"], arrives - leaves))
    for (a, b), rides in options.items():
        sets = (s for size in range(len(rides)) for s in combinations(rides, size + 1))
        cost = min((weight / 2 + sum(f * t for f, t in s)) / sum(f for f, _ in s) for s in sets)
        graph.add_edge(("on", a), ("off", b), weight=cost)

    def walk(start, end, here, there, most):
        if (metres := np.hypot(*np.subtract(here, there))) <= most:
            graph.add_edge(start, end, weight=weight * metres * 60 / 4000)

    for a, b in product(stops, repeat=2):
        walk(("off", a), ("on", b), stops[a], stops[b], 300)
    for (zone, place), stop in product(enumerate(zones), stops):
        graph.add_node(("from", zone))
        walk(("from", zone), ("on", stop), place, stops[stop], 1000)
        walk(("off", stop), ("to", zone), place, stops[stop], 1000)
    numbers = range(len(zones))
    found = [nx.single_source_dijkstra_path_length(graph, ("from", zone)) for zone in numbers]
    costs = np.array([[costs.get(("to", zone), np.inf) for zone in numbers] for costs in found])
    np.fill_diagonal(costs, np.inf)
    return costs


@pytest.mark.parametrize(("seed", "weight"), [(1, 1.5), (2, 0.4), (3, 3), (4, 0)])
def test_costs_agree_with_an_independent_shortest_path(read, seed, weight):
    stops, lines, zones = random_town(seed)
    town = Town(read(lines, stops), zones, access_weight=weight)
    times, expected = town.times(), least_costs(stops, lines, zones, weight)
    served = np.isfinite(expected)
    assert (np.isfinite(times[..., 0]) == served).all()
    assert times[served] @ [weight, 1] == approx(expected[served], abs=1e-4)


def test_riders_spend_the_pairs_ride_minutes_on_the_lines_with_any_threads(read):
    stops, lines, zones = random_town(6)
    town = Town(read(lines, stops), zones)
    ride = town.times()[..., 1]
    trips = np.random.default_rng(6).uniform(0, 9, ride.shape) * np.isfinite(ride)
    riders = town.riders(trips)
    assert riders["riders"] @ riders["time"] == approx(trips[trips > 0] @ ride[trips > 0])
    assert np.array_equal(town.times(threads=3), town.times())
    assert np.array_equal(town.riders(trips, threads=3)["riders"], riders["riders"])
