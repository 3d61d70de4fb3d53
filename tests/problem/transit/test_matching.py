from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq.problem.transit.supply import transit_supply
from tests.feeds import Town, feed_files, line, roads, two_way, write_feed
from tests.shared import shared

# A block with a straight street along its south side, and a way round by the north.
NODES = {1: (0, 0), 2: (1000, 0), 3: (2000, 0), 4: (0, 400), 5: (2000, 400)}
LINKS = two_way([(1, 2), (2, 3), (1, 4), (4, 5), (5, 3)])
ENDS = {"A": (0, 0), "Z": (2000, 0)}
ROUND = [NODES[node] for node in (1, 4, 5, 3)]
ROANOKE = {"crs": 4326, "units": {"length": "mi", "speed": "mph"}}
STRAIGHT = [(0, 8), (700, 6), (2000, 8)]


@pytest.fixture
def town(tmp_path):
    def town(shape, network=None, stops=ENDS, minutes=6, kind=3, **options):
        calls = dict.fromkeys(stops) | {"A": 0, "Z": minutes}
        files = feed_files(stops, [line("7", calls, shape=shape, kind=kind)])
        transit = geoeq.read_transit(write_feed(tmp_path / "feed.zip", files), **options)
        return Town(transit, [stops["A"], stops["Z"]], network or roads(NODES, LINKS))

    return town


def ride(town, jams, links=LINKS):
    """Minutes from A to Z when some links take these minutes, and the others flow freely."""
    times = [jams.get(link, free) for link, free in zip(links, town.free, strict=True)]
    return town.times(times)[0, 1, 1]


@pytest.mark.parametrize("shape", [STRAIGHT, None])
def test_a_bus_takes_the_longer_of_its_timetable_and_the_road_plus_its_stop(town, shape):
    street = town(shape, stop_time=0.5)
    assert ride(street, {(1, 2): 4}) == approx(6)
    assert ride(street, {(1, 2): 9}) == approx(9 + 1 + 0.5, abs=0.02)
    assert ride(street, {(2, 1): 50, (3, 2): 50, (4, 5): 50}) == approx(6)
    assert "100.0%" in street.notes["bus_km_matched"].text


def test_the_shape_says_which_road_the_bus_takes(town):
    north = town(ROUND)
    assert ride(north, {(1, 2): 50}) == approx(6)
    assert ride(north, {(4, 5): 20}) == approx(0.4 + 20 + 0.4 + 0.3, abs=0.02)


@pytest.mark.parametrize("shape", [STRAIGHT, None])
def test_stops_along_a_link_take_their_share_of_it(town, shape):
    street = town(shape, stops={"A": (250, 10), "B": (750, 10), "Z": (1500, 10)}, minutes=1)
    time = street.riders(np.zeros(4), [20, 10] + [1] * 8)["time"]
    assert time.tolist() == approx([10 + 0.3, 5 + 5 + 0.3], abs=0.01)


def test_rail_is_not_slowed(town):
    assert ride(town(STRAIGHT, kind=2), {(1, 2): 50}) == approx(6)


@pytest.mark.parametrize("column", ["bus_lane", "closed"])
def test_a_bus_keeps_to_its_timetable_where_there_are_no_cars(town, column):
    network = roads(NODES, LINKS)
    network = network.with_links(network.links.assign(**{column: np.arange(len(LINKS)) == 0}))
    half = town(STRAIGHT, network, stop_time=0)
    assert ride(half, {(1, 2): np.inf}) == approx(6)
    assert ride(half, {(1, 2): np.inf, (2, 3): 10}) == approx(3 + 10, abs=0.01)
    assert half.notes["bus_km_apart"].count == 6  # 1 km, six times an hour


def test_a_street_that_the_network_lacks_is_reported_and_not_slowed(town):
    middle = {"A": (0, 200), "Z": (2000, 200)}
    lacking = town([(0, 200), (900, 200), (2000, 200)], stops=middle)
    assert ride(lacking, dict.fromkeys(LINKS, 50)) == approx(6)
    note = lacking.notes["bus_km_unmatched"]
    assert (note.kind, note.count) == ("check", 12)
    assert "lines 7" in note.text


def test_a_bus_against_a_one_way_street_is_not_matched_to_it(town):
    links = [(2, 1), (3, 2)]
    against = town(STRAIGHT, roads(NODES, links))
    assert ride(against, dict.fromkeys(links, 50), links) == approx(6)
    assert against.notes["bus_km_unmatched"].count == 12


def test_a_line_is_matched_as_far_as_the_network_goes(town):
    links = [(1, 2)]
    leaving = town(STRAIGHT, roads(NODES, links), stop_time=0)
    assert ride(leaving, {(1, 2): 10}, links) == approx(10 + 3, abs=0.2)
    assert leaving.notes["bus_km_outside"].count == 6
    assert "bus_km_unmatched" not in leaving.notes


def test_a_bend_is_matched_to_the_straight_link_that_stands_for_it(town):
    bend = [(x, 250 * np.sin(np.pi * x / 2000)) for x in range(0, 2001, 100)]
    sketch = town(bend, roads(NODES, [(1, 3)]))
    assert ride(sketch, {(1, 3): 30}, [(1, 3)]) == approx(30.3, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_shape_through_a_grid_finds_exactly_its_streets(town, seed):
    rng = np.random.default_rng(seed)
    nodes = {10 * i + j: (120 * i, 120 * j) for i in range(9) for j in range(9)}
    links = two_way([(n, n + step) for n in nodes for step in (1, 10) if n + step in nodes])
    path = np.r_[0, np.cumsum(rng.permutation([1, 10] * 8))].tolist()
    shape = [tuple(nodes[node] + rng.uniform(-12, 12, 2)) for node in path]
    stops = {"A": nodes[0], "Z": nodes[88]}
    grid = town([stops["A"], *shape[1:-1], stops["Z"]], roads(nodes, links), stops, stop_time=0)
    times = dict(zip(links, rng.uniform(1, 9, len(links)), strict=True))
    assert ride(grid, times, links) == approx(sum(times[k] for k in pairwise(path)), rel=0.01)


@pytest.mark.parametrize(
    ("network", "feeds", "options"),
    [
        ("porto_alegre/poa_osm.pbf", ["porto_alegre/poa_bus.zip", "porto_alegre/poa_rail.zip"], {}),
        ("sao_paulo/spo_osm.pbf", ["sao_paulo/spo_gtfs.zip"], {}),
        ("roanoke/gmns", ["roanoke/gtfs.zip"], ROANOKE),
    ],
    ids=["Porto Alegre", "Sao Paulo", "Roanoke"],
)
def test_real_feeds_are_matched(network, feeds, options):
    network = geoeq.read_network(shared(f"cities/{network}"), **options)
    assert matched_share(network, [shared(f"cities/{feed}") for feed in feeds]) >= 0.9


def test_the_demo_feed_is_matched():
    network = geoeq.read_network(geoeq.sample("coquimbo_roads.shp"))
    assert matched_share(network, geoeq.sample("coquimbo_gtfs.zip")) >= 0.9


def matched_share(network, feeds):
    points, none = network.nodes.geometry.iloc[:1], np.empty(0, dtype=int)
    transit = geoeq.read_transit(feeds)
    supply = transit_supply(transit, network, pd.RangeIndex(1), points, none, none, 1.5)
    km = {note.key: note.count for note in supply.notes}
    return km["bus_km_matched"] / (km["bus_km_matched"] + km["bus_km_unmatched"])
