import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from tests import papers
from tests.problems import LINEAR, table, two_roads


@pytest.mark.parametrize("model", ["mode", "full"])
def test_ferraris_cases(model):
    case = papers.ferrari()
    people = geoeq.Population(case.zones, people="people", attraction="attraction", stay="stay")
    options = {"limits": "capacity", "transit": case.transit, "choice": geoeq.Logit(0.1, 0.15)}
    demand, answers = case.demand if model == "mode" else people, getattr(case, model)
    result = geoeq.assign(case.links, demand, method="penalty", **options)
    roads, od = result.links.iloc[:24], result.od.set_index(["origin", "destination"])
    assert result.converged
    assert list(roads["flow"]) == approx(list(answers.flow), abs=0.1)
    assert list(roads["price"]) == approx(list(answers.price), abs=0.02)
    assert od["car"].to_dict() == approx(answers.car.to_dict(), abs=0.1)


def test_epsilon_halves_from_100_and_the_penalty_tends_to_the_price():
    """The roads differ by 12 minutes at the limit, and by 0.03 less for each vehicle over it."""
    options = {"cost": LINEAR, "limits": {"fast": 600}, "method": "penalty"}
    result = geoeq.assign(two_roads(), {("A", "B"): 2000}, **options)
    stages = result.history.iloc[1:]
    assert list(stages["epsilon"]) == list(100 * 0.5 ** np.arange(len(stages)))
    over = 12 / (0.03 + 1 / stages["epsilon"])
    assert list(stages["overflow"]) == approx(list(over / 600), rel=1e-3)
    assert result.links.loc["fast", "price"] == approx(12, abs=1e-3)


def test_cross_effects_between_links_are_refreshed():
    """At the limit, x = (5, 5): the times are 30 and 27."""
    case = papers.marechal_two_links()
    cost = geoeq.costs.Polynomial("c0", "c1") + geoeq.costs.Linear(case.cross)
    result = geoeq.assign(case.links, case.demand, cost=cost, limits={2: 5}, method="penalty")
    assert result.converged
    assert list(result.links["flow"]) == approx([5, 5], abs=1e-4)
    assert list(result.links["price"]) == approx([0, 3], abs=1e-3)


def road_and_bus(trips, **choice):
    links = table(("out", 1, 2, 10, 0), ("back", 2, 1, 10, 0))
    bus = pd.DataFrame({"origin": [1], "destination": [2], "line_haul": [20.0], "access": [4.0]})
    options = {"transit": bus, "choice": geoeq.Logit(**choice), "method": "penalty"}
    return geoeq.assign(links, trips, cost=LINEAR, limits={"out": 20, "back": 20}, **options)


@pytest.mark.parametrize("occupancy", [1, 2])
def test_a_price_moves_people_to_the_bus(occupancy):
    result, by_car = road_and_bus({(1, 2): 100, (2, 1): 10}, occupancy=occupancy), 20 * occupancy
    assert result.converged
    assert list(result.od["car"]) == approx([by_car, 10], abs=1e-3)
    assert result.links.loc["out", "price"] == approx(16 + 10 * np.log(100 / by_car - 1), abs=1e-3)


def test_people_with_no_bus_can_overfill_a_road():
    with pytest.raises(geoeq.InfeasibleError) as caught:
        road_and_bus({(1, 2): 100, (2, 1): 40})
    assert caught.value.links == ["back"]
