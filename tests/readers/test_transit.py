import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq import InputError
from geoeq.problem.transit.supply import transit_supply
from tests.feeds import roads

NODES = {6: (0, 0), 7: (1000, 0), 8: (1000, 2000), 9: (0, 2000)}
LINKS = [(6, 7), (7, 8), (8, 7), (8, 9)]
DELAY = np.array([1.0, 2.0, 40.0, 80.0])


def table(**changes):
    rows = {"origin": [1, 2], "destination": [2, 1], "line_haul": [12, 9.5], "access": [10, 4]}
    return pd.DataFrame(rows | {"nodes": [[6, 7, 8], None]} | changes)


def supply(source, places=(1, 2, 3), **columns):
    """Between the first and second place, back again, and between the second and third."""
    network = roads(NODES, LINKS, **columns)
    pairs = np.array([0, 1, 1]), np.array([1, 0, 2])
    found = transit_supply(geoeq.read_transit(source), network, pd.Index(places), None, *pairs, 1.5)
    empty = network.links["free_time"].to_numpy()
    return found, (empty + DELAY, empty)


def test_ride_is_line_haul_plus_the_delay_along_the_nodes():
    found, link_times = supply(table())
    access, ride = found.times(*link_times, 1)
    assert access.tolist() == [10, 4, np.inf]
    assert ride.tolist() == approx([12 + 1 + 2, 9.5, np.inf])
    assert {note.key: note.count for note in found.notes}["pairs_without_transit"] == 1


def test_a_bus_lane_adds_no_delay():
    found, link_times = supply(table(), bus_lane=[False, True, False, False])
    assert found.times(*link_times, 1)[1][0] == approx(12 + 1)


def test_riders_are_drawn_on_the_road_taken():
    found, link_times = supply(table(line=["Red", None]))
    riders = found.riders(*link_times, np.array([30.0, 20.0, 0.0]), 1)
    assert riders["line"].tolist() == ["Red", "2 to 1"]
    assert riders["riders"].tolist() == [30, 20]
    assert riders["time"].tolist() == approx([15, 9.5])
    assert riders.geometry[0].length == approx(3000)
    assert riders.geometry[1] is None


@pytest.mark.parametrize(
    "text", ["6 7 8", '"[6, 7, 8]"', '"6,7,8"', "6;7;8", "6-7-8", "6 -> 7 -> 8", "06|07|08"]
)
def test_nodes_may_be_text_in_a_file(tmp_path, text):
    path = tmp_path / "transit.csv"
    path.write_text(f"From,To,Line Haul,ACCESS,nodes\n1,2,12,10,{text}\n2,1,9.5,4,\n")
    found, link_times = supply(path)
    assert found.times(*link_times, 1)[1][:2] == approx([15, 9.5])


def test_nodes_are_optional_and_columns_can_be_named():
    frame = table().drop(columns="nodes").rename(columns={"access": "walk"})
    transit = geoeq.read_transit(frame, columns={"access": "walk"})
    assert dict(transit.report) == {"transit_pairs": 2, "transit_off_road": 2}


def test_a_row_between_nodes_with_no_trips_is_reported():
    found, _ = supply(table(origin=[6, 9], destination=[8, 6]), places=(6, 8, 7))
    assert {note.key: note.count for note in found.notes}["transit_rows_unused"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": [1, 77]}, r"1 zone that the demand lacks \(77\)"),
        ({"nodes": [[7, 6], None]}, "no link: 7 to 6"),
        ({"nodes": [[6, 7, 55], None]}, "no link: 7 to 55"),
        ({"nodes": [[6], None]}, "only one node"),
        ({"access": [10, -4]}, "access .* negative"),
        ({"line_haul": [12, None]}, "line_haul .* blank"),
        ({"origin": [1, 1], "destination": [2, 2]}, "same pair more than once"),
        ({"origin": ["1", "01"], "destination": [2, 2]}, "a pair twice"),
    ],
)
def test_a_faulty_table_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        supply(table(**changes))


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no column for line_haul"):
        geoeq.read_transit(table().drop(columns="line_haul"))
