import numpy as np
import pandas as pd
import pytest

import geoeq
from tests.problems import grid, quarters


def shuffled(frame, seed):
    return frame.sample(frac=1, random_state=seed)


def lattice(size=7):
    """Equal blocks, so that most pairs have many routes of exactly the same time."""
    cells = np.arange(size * size).reshape(size, size)
    u = np.append(cells[:, :-1], cells[:-1])
    v = np.append(cells[:, 1:], cells[1:])
    links = pd.DataFrame({"u": np.append(u, v), "v": np.append(v, u), "capacity": 300.0})
    links = pd.concat([links, links[:20].assign(capacity=150.0)], ignore_index=True)
    ends = np.random.default_rng(0).choice(cells.ravel(), (2, 300))
    trips = pd.DataFrame({"origin": ends[0], "destination": ends[1], "trips": 25.0})
    return links.assign(free_time=1.0), trips


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("names", [int, "n{}".format])
def test_order_of_links_trips_and_turns_does_not_change_a_rough_answer(seed, names):
    links, trips = lattice()
    links[["u", "v"]] = links[["u", "v"]].map(names)
    trips[["origin", "destination"]] = trips[["origin", "destination"]].map(names)
    turns = pd.DataFrame(
        [[23, 24, 25], [17, 24, 31], [30, 31, 32]], columns=["from_node", "via_node", "to_node"]
    )
    turns = turns.map(names).assign(delay=[1, 2, 0.5])

    def flows(links, trips, turns):
        network = geoeq.read_network(links, turns=turns)
        return geoeq.assign(network, trips, gap=1e-2).links["flow"].sort_index().tolist()

    again = flows(*(shuffled(table, seed) for table in (links, trips, turns)))
    assert again == pytest.approx(flows(links, trips, turns), abs=1e-6)


def test_order_of_lines_and_zones_does_not_change_a_rough_answer():
    def flows(lines, zones):
        network = geoeq.read_network(lines)
        links = geoeq.assign(network, geoeq.gravity(network, zones), gap=1e-2).links
        return links["flow"].set_axis(links.geometry.to_wkt()).sort_index().tolist()

    zones = quarters(population=[40_000, 20_000, 30_000, 50_000])
    again = flows(shuffled(grid(), 1), zones[::-1])
    assert again == pytest.approx(flows(grid(), zones), abs=1e-6)
