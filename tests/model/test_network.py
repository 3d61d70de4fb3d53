import math
import pickle

import geopandas as gpd
import pandas as pd
import pytest

from geoeq import InputError, read_network
from geoeq.model.network import About, link_names
from tests.roads import lines, turn_rules


@pytest.fixture
def network():
    """1 -> 2 -> 3 around a right angle, with a banned turn at 2."""
    roads = lines(
        [(0, 0), (300, 0)],
        [(300, 0), (300, 400)],
        u=[1, 2],
        v=[2, 3],
        name=["High St", None],
        lanes=[2, 1],
        type="primary",
    )
    turns = pd.DataFrame({"from_link": [0], "to_link": [1]})
    return read_network(roads, turns=turns, defaults={"motorway": {"speed": 120}})


def added(network, link, **columns):
    row = link if link is not None else pd.DataFrame([columns])
    return network.with_links(pd.concat([network.links, row.set_axis([9])]))


def test_edits_make_a_new_network_and_are_reported(network):
    links = network.links.copy()
    links.loc[0, ["capacity", "toll"]] = 5000, 2
    links.loc[1, "closed"] = True
    changed = network.with_links(links)
    assert changed.links["capacity"].tolist() == [5000, 1000]
    assert changed.links["assumed"].tolist() == ["speed", "capacity,speed"]
    assert (changed.report["changed_links"], changed.report["closed_links"]) == (1, 1)
    assert network.links["capacity"].tolist() == [2000, 1000]
    assert turn_rules(changed) == {(1, 2, 3): math.inf}


def test_unedited_links_come_back_as_they_were(network):
    same = network.with_links(network.links)
    pd.testing.assert_frame_equal(same.links, network.links, check_dtype=False)
    assert dict(same.report) == dict(network.report)


def test_more_lanes_alone_widen_the_road(network):
    wider = network.with_links(network.links.assign(lanes=3))
    assert wider.links["capacity"].tolist() == [3000, 3000]


def test_added_link_gets_a_line_and_its_class_defaults(network):
    changed = added(network, None, u=1, v=3, road_class="motorway")
    link = changed.links.loc[9]
    assert link["length"] == pytest.approx(500 / 0.9996)
    assert link["free_time"] == pytest.approx(0.25 / 0.9996)
    assert link[["capacity", "closed", "key", "toll"]].tolist() == [4000, False, 0, 0]
    assert link["assumed"] == "capacity,lanes,speed"
    assert changed.report["added_links"] == changed.report["straight_links"] == 1


def test_added_line_finds_its_nodes_or_places_new_ones(network):
    drawn = added(network, lines([(301, 402), (0, 400), (1, -1)]))
    assert drawn.links.loc[9, ["u", "v"]].tolist() == [3, 1]
    assert drawn.links["u"].dtype.kind == "i"
    spur = added(network, lines([(300, 400), (300, 900)], u=[3], v=[77]))
    assert spur.nodes.loc[77, "y"] == 5_000_900


def test_copied_link_gets_its_own_key_and_runs_its_own_way(network):
    assert added(network, network.links.loc[[0]]).links["key"].tolist() == [0, 0, 1]
    back = added(network, network.links.loc[[0]].assign(u=2, v=1)).links.geometry
    assert back[9].coords[:] == back[0].coords[::-1]


def test_turn_rules_follow_their_links_through_new_ids(network):
    turned = network.with_links(network.links[::-1].reset_index(drop=True))
    assert turn_rules(turned) == {(1, 2, 3): math.inf}
    assert network.with_links(network.links.drop(0)).report["removed_turns"] == 1


def test_link_added_to_a_table_without_geometry_needs_a_time():
    network = read_network(pd.DataFrame({"u": ["a"], "v": ["b"], "free_time": [1]}))
    assert added(network, None, u="b", v="c", free_time=2).nodes.index.tolist() == ["a", "b", "c"]
    with pytest.raises(InputError, match="no free_time"):
        added(network, None, u="b", v="a")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda links: links.assign(capacity=[5, 0]), "closed=True"),
        (lambda links: links.assign(free_time=[1, -1]), "negative.*link 1 from 2 to 3"),
        (lambda links: links.assign(toll=["free", 1]), "toll that is not a number"),
        (lambda links: links.assign(closed="no"), "not True or False"),
        (lambda links: pd.concat([links, links]), "use an id twice"),
        (lambda links: links[["capacity"]], "whole table"),
        (lambda links: pd.concat([links, pd.DataFrame({"u": 1, "v": 8}, [5])]), r"lacks \(8\)"),
    ],
)
def test_bad_edits_are_refused(network, edit, message):
    with pytest.raises(InputError, match=message):
        network.with_links(edit(network.links))


def test_network_survives_pickling_and_describes_itself(network):
    again = pickle.loads(pickle.dumps(network))
    assert isinstance(again.links, gpd.GeoDataFrame)
    assert "2 links, 3 nodes, 1 turn rule" in repr(again)
    assert link_names(again).tolist() == ["High St", ""]


def test_explore_gives_a_map(network):
    assert "leaflet" in network.explore().get_root().render()


def test_added_link_takes_its_speed_in_the_unit_of_the_others():
    table = pd.DataFrame({"u": [1], "v": [2], "length": [1], "free_speed": [30]})
    network = read_network(table, units={"length": "mi", "speed": "mph"})
    changed = added(network, None, u=2, v=1, length=1609.344, free_speed=60)
    assert changed.links["free_time"].tolist() == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("label", "heading"),
    [
        ("rutland.osm.pbf", "Traffic: Rutland"),
        ("TRANS_Centerlines.geojson", "Traffic: TRANS Centerlines"),
        ("SiouxFalls_net.tntp.gz", "Traffic: SiouxFalls"),
        ("St. Louis", "Traffic: St. Louis"),
        ("the table of links", "Traffic"),
    ],
)
def test_heading_is_the_file_name_in_words(label, heading):
    assert About(label).heading("Traffic") == heading
