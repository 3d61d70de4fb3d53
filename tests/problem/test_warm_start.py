import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from tests import papers
from tests.problems import grid, quarters, random_links, random_trips


def edits(links, busiest):
    added = links.loc[[busiest]].assign(key=None, free_time=0.1).set_axis([9999])
    return {
        "close": links.assign(closed=links.index == busiest),
        "remove": links.drop(index=busiest).sample(frac=1, random_state=0).reset_index(drop=True),
        "add": pd.concat([added, links]),
        "widen": links.assign(capacity=links["capacity"] * np.where(links.index == busiest, 2, 1)),
    }


@pytest.fixture(scope="module", params=["nodes", "zones"])
def solved(request):
    rng = np.random.default_rng(0)
    if request.param == "nodes":
        network = geoeq.read_network(random_links(rng, 14))
        demand = geoeq.read_demand(random_trips(rng, 14, 9))
    else:
        network = geoeq.read_network(grid(capacity=rng.uniform(300, 900, 84)))
        demand = geoeq.gravity(network, quarters(population=[16_000, 8000, 12_000, 20_000]))
    return network, demand, geoeq.assign(network, demand, gap=1e-12)


@pytest.mark.parametrize("edit", ["close", "remove", "add", "widen"])
def test_a_warm_start_on_an_edited_network_begins_nearer_and_ends_the_same(solved, edit):
    network, demand, before = solved
    scenario = network.with_links(edits(network.links, before.links["flow"].idxmax())[edit])
    cold, warm = (
        geoeq.assign(scenario, demand, start=start, gap=1e-12) for start in (None, before)
    )
    assert warm.history["gap"][0] < cold.history["gap"][0]
    assert warm.links["flow"].to_numpy() == approx(cold.links["flow"].to_numpy(), abs=0.5)


def test_an_equilibrium_needs_no_iteration_and_is_not_disturbed_by_being_a_start(solved):
    network, demand, before = solved
    routes = before.routes()[["links", "flow"]]
    geoeq.assign(network, demand * 1.5, start=before)
    assert before.routes()[["links", "flow"]].equals(routes)
    assert len(geoeq.assign(network, demand, start=before).history) == 1
    assert len(geoeq.assign(network, demand, start=before.routes()).history) == 1


def test_a_start_from_another_problem_altogether_does_no_harm(solved):
    network, demand, expected = solved
    rng = np.random.default_rng(1)
    other = geoeq.assign(
        random_links(rng, 20), random_trips(rng, 20, 5), limits="capacity", unserved_cost=9
    )
    result = geoeq.assign(network, demand, start=other, gap=1e-12)
    assert result.links["flow"].to_numpy() == approx(expected.links["flow"].to_numpy(), abs=0.5)


def test_prices_and_choices_carry_over():
    case = papers.ferrari()
    rules = {"limits": "capacity", "transit": case.transit}
    before = geoeq.assign(case.links, case.demand, gap=1e-9, **rules)
    assert len(geoeq.assign(case.links, case.demand, start=before, **rules).history) <= 3
