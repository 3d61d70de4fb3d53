import pandas as pd

from geoeq import read_network
from geoeq.model.findings import findings, main_component
from tests.roads import lines


def test_islands_traps_and_gaps_are_found_and_kept():
    network = read_network(
        lines(
            [(0, 0), (100, 0), (200, 0)],
            [(100, 0), (100, 100)],
            [(200, 0), (300, 0)],  # one way, with no way back
            [(50, 2), (50, 80)],  # stops 2 m short of the first
            name=["main", "side", "trap", "island"],
            oneway=["B", "B", "F", "B"],
        )
    )
    assert (network.report["island_links"], network.report["trap_links"]) == (2, 1)
    assert main_component(network).sum() == 4
    found = findings(network).set_index("kind")
    assert sorted(found.index) == ["gap", "island", "trap"]
    assert "2.0 m" in found.loc["gap", "text"]
    assert found.loc["trap", "geometry"].length == 100


def test_main_component_does_not_pass_through_centroids_or_closed_links():
    links = pd.DataFrame(
        {"u": [1, 2, 3, 9, 3], "v": [2, 3, 9, 4, 5], "dir": 0, "closed": [0, 0, 0, 0, 1], "time": 1}
    )
    nodes = pd.DataFrame({"node_id": [1, 2, 3, 4, 5, 9], "is_centroid": [0, 0, 0, 0, 0, 1]})
    network = read_network(links, nodes=nodes)
    assert network.nodes.index[main_component(network)].tolist() == [1, 2, 3, 9]


def test_textbook_network_with_no_way_back_is_no_trap():
    network = read_network(pd.DataFrame({"u": [1, 1, 2], "v": [2, 3, 3], "time": 1}))
    assert "trap_links" not in network.report
    assert findings(network).empty


def test_node_that_banned_turns_cut_off_is_outside_the_main_component():
    links = pd.DataFrame({"u": [1, 2, 3, 2], "v": [2, 3, 1, 4], "dir": 0, "time": 1})
    turns = pd.DataFrame({"from": [1, 3], "via": 2, "to": 4})
    assert main_component(read_network(links, turns=turns[:1])).all()
    assert main_component(read_network(links, turns=turns)).tolist() == [True, True, True, False]
