import numpy as np
import pytest
from pytest import approx

import geoeq
from geoeq import costs
from tests import papers
from tests.problems import demo_city, table
from tests.shared import referee, tntp


def test_marechals_printed_flows():
    case = papers.marechal()
    delay = costs.Softplus(alpha=5, beta=10, threshold="threshold")
    cost = costs.Polynomial("c0", "c1") + costs.Linear(case.cross) + delay
    result = geoeq.assign(case.links, case.demand, cost=cost, gap=1e-10)
    assert result.links["flow"].to_dict() == approx(case.flow.to_dict(), abs=1e-3)
    assert list(result.od["cost"].sort_values()) == approx(sorted(case.cost), abs=0.1)
    assert np.isnan(result.objective)


@pytest.mark.parametrize(("limits", "flow", "price"), [(None, [2, 8], 0), ({1: 1}, [1, 9], 1)])
def test_the_two_link_example(limits, flow, price):
    case = papers.marechal_two_links()
    cost = costs.Polynomial("c0", "c1") + costs.Linear(case.cross)
    result = geoeq.assign(case.links, case.demand, cost=cost, limits=limits, gap=1e-10)
    assert list(result.links["flow"]) == approx(flow)
    assert result.links["price"][1] == approx(price)


@pytest.mark.parametrize("by", ["Junction", "Custom"])
def test_winnipegs_junction_costs(by):
    net, trips = tntp("WinnipegAsym")
    network, demand = geoeq.read_network(net), geoeq.read_demand(trips, hours=7)
    links = network.links
    free, capacity, head = (links[name].to_numpy() for name in ("free_time", "capacity", "v"))
    major = (links["link_type"] == 1).to_numpy()

    def times(flow):
        z = flow / 400 + np.bincount(head, major * flow / capacity)[head]
        wait = np.logaddexp(0, 0.2 * 4 * (z - 1)) / 0.2
        return np.where(major, free * (1 + 0.1 * (flow / capacity) ** 1.5), free + wait)

    junction = costs.Junction(priority="link_type", capacity=400)
    cost = junction if by == "Junction" else costs.Custom(times)
    result = geoeq.assign(network, demand, cost=cost, gap=1e-8)
    flow = result.links["flow"].to_numpy()
    judge = referee()
    problem = judge.read(net, trips)
    used = problem.trips > 0
    owed = problem.trips[used] / 7 @ judge.least_costs(problem, times(flow))[used]
    assert result.converged
    assert 1 - owed / (flow @ times(flow)) == approx(0, abs=1e-8)


@pytest.mark.parametrize(
    "cost", [costs.Junction(), costs.Opposing(0.3)], ids=["junction", "opposing"]
)
def test_the_demo_city_converges_with_interactions(cost):
    result = geoeq.assign(*demo_city(), cost=cost)
    assert result.converged
    assert np.isnan(result.objective)


def test_costs_with_no_equilibrium_are_never_called_converged():
    def jumping(flow):
        return np.array([10.0 if flow[0] < 50 else 30.0, 20.0])

    roads = table(("a", 1, 2, 1, 0), ("b", 1, 2, 1, 0))
    with pytest.warns(geoeq.ConvergenceWarning):
        result = geoeq.assign(roads, {(1, 2): 100}, cost=costs.Custom(jumping), max_iterations=30)
    assert not result.converged
    assert result.gap > 0.1
