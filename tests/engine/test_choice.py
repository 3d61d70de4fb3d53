import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq import Logit, Population
from tests import papers
from tests.problems import LINEAR, demo_city, table

PAIR = ["origin", "destination"]


def ferrari(case, demand):
    return geoeq.assign(
        case.links, demand, limits="capacity", transit=case.transit, choice=Logit(0.1, 0.15)
    )


def assert_roads(result, answers):
    roads = result.links.iloc[: len(answers.flow)]
    assert result.converged
    assert list(roads["flow"]) == approx(list(answers.flow), abs=0.1)
    assert list(roads["price"]) == approx(list(answers.price), abs=0.02)


def test_ferraris_mode_choice():
    case = papers.ferrari()
    result = ferrari(case, case.demand)
    od = result.od.set_index(PAIR)
    assert_roads(result, case.mode)
    assert od["car"].to_dict() == approx(case.mode.car.to_dict(), abs=0.1)
    assert od["cost"].to_dict() == approx(case.mode.cost.to_dict(), abs=0.02)


def test_ferraris_choice_of_staying_destination_and_mode():
    case = papers.ferrari()
    people = Population(case.zones, people="people", attraction="attraction", stay="stay")
    result = ferrari(case, people)
    od = result.od.set_index(PAIR)
    assert_roads(result, case.full)
    assert od["car"].to_dict() == approx(case.full.car.to_dict(), abs=0.1)
    assert od["transit"].to_dict() == approx(case.full.transit.to_dict(), abs=0.1)
    assert list(result.zones["trips_out"] + result.zones["stay"]) == approx([4500] * 5)


def roads():
    """Node 3 can be left, but not reached."""
    return table(("out", 1, 2, 10, 0), ("back", 2, 1, 10, 0), ("exit", 3, 1, 10, 0))


def buses(*pairs, line_haul=20.0):
    return pd.DataFrame(pairs, columns=PAIR).assign(line_haul=line_haul, access=4.0)


def test_a_pair_with_no_transit_drives_and_one_with_no_road_rides():
    trips = {(1, 2): 100, (1, 3): 50, (2, 1): 70}
    result = geoeq.assign(roads(), trips, cost=LINEAR, transit=buses((1, 2), (1, 3)))
    by_car = 100 / (1 + np.exp(-0.15 * 4 - 0.1 * 20 + 0.1 * 10))
    assert result.converged
    assert list(result.od["car"]) == approx([by_car, 0, 70])
    assert list(result.od["transit"]) == approx([100 - by_car, 50, 0])


def test_a_pair_with_neither_is_refused_or_unserved():
    arguments = {"cost": LINEAR, "transit": buses((1, 2)), "choice": Logit(occupancy=2)}
    with pytest.raises(geoeq.InputError, match=r"no route .*2 to 3"):
        geoeq.assign(roads(), {(1, 2): 100, (2, 3): 30}, **arguments)
    od = geoeq.assign(roads(), {(1, 2): 100, (2, 3): 30}, unserved_cost=60, **arguments).od
    assert od.loc[1, ["car", "transit", "unserved"]].tolist() == approx([0, 0, 30])


def test_people_share_cars():
    result = geoeq.assign(
        roads(), {(1, 2): 100}, cost=LINEAR, transit=buses((1, 2)), choice=Logit(occupancy=1.6)
    )
    assert result.links["flow"]["out"] == approx(result.od["car"][0] / 1.6)


def test_a_limit_prices_people_onto_transit():
    result = geoeq.assign(
        roads(), {(1, 2): 100}, cost=LINEAR, transit=buses((1, 2)), limits={"out": 50}, gap=1e-9
    )
    assert result.links["price"]["out"] == approx(1.5 * 4 + 20 - 10)


def test_only_those_without_transit_can_make_a_problem_infeasible():
    with pytest.raises(geoeq.InfeasibleError) as caught:
        geoeq.assign(roads(), {(1, 2): 100, (3, 2): 80}, transit=buses((1, 2)), limits={"out": 40})
    assert caught.value.share == approx(0.5)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("choice", "by_car"),
    [(Logit(500, 500), 100), (Logit(transit_constant=1e4), 0), (Logit(transit_constant=-1e4), 100)],
)
def test_extreme_utilities_do_not_overflow(choice, by_car):
    result = geoeq.assign(roads(), {(1, 2): 100}, transit=buses((1, 2)), choice=choice)
    assert result.converged
    assert result.od.loc[0, ["car", "transit"]].tolist() == approx([by_car, 100 - by_car])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("attraction", "stay", "trips"),
    [(2000, 0, 100), (0, 2000, 0), (2001, 2000, 50), (-np.inf, 0, 0)],
)
def test_a_population_needs_no_transit_and_bears_extreme_utilities(attraction, stay, trips):
    people = Population(pd.DataFrame(index=[1, 2]), people=100, attraction=attraction, stay=stay)
    result = geoeq.assign(roads(), people, cost=LINEAR)
    assert result.converged
    assert list(result.od["trips"]) == approx([trips, trips])
    assert list(result.zones["stay"]) == approx([100 - trips] * 2)


def test_calibration_finds_the_constant_that_gives_a_known_share():
    case = papers.ferrari()
    arguments = {"transit": case.transit, "gap": 1e-8}
    fitted = geoeq.assign(case.links, case.demand, choice=Logit(transit_share=0.2), **arguments)
    again = geoeq.assign(case.links, case.demand, choice=fitted.choice, **arguments)
    assert fitted.choice.transit_share is None
    assert fitted.summary().figures["transit_share"] == approx(0.2)
    assert again.od["transit"].sum() == approx(0.2 * 20_000)


def test_a_share_that_transit_cannot_reach_is_refused():
    trips, choice = {(1, 2): 30, (2, 1): 70}, Logit(transit_share=0.5)
    with pytest.raises(geoeq.InputError, match=r"between 0\.0% and 30\.0%"):
        geoeq.assign(roads(), trips, transit=buses((1, 2)), choice=choice)


def test_tightening_a_cordon_moves_the_demo_city_onto_its_buses():
    network, demand = demo_city()
    transit = geoeq.read_transit(geoeq.sample("coquimbo_gtfs.zip"))
    free = geoeq.assign(network, demand, transit=transit, gap=1e-4)
    stops = free.transit.to_crs(free.transit.estimate_utm_crs())
    centre = stops.nlargest(1, "riders").centroid.buffer(1200)
    inflow = free.links["flow"][geoeq.cordon(network, centre, 1).links].sum()
    prices, shares = [0], [free.summary().figures["transit_share"]]
    for part in (0.8, 0.7):
        limit = geoeq.cordon(network, centre, part * inflow)
        result = geoeq.assign(network, demand, transit=transit, limits=limit, gap=1e-4, start=free)
        assert result.converged
        assert result.links["flow"][limit.links].sum() == approx(part * inflow, rel=1e-2)
        assert (result.od["car"] + result.od["transit"]).sum() == approx(
            demand.trips["trips"].sum()
        )
        prices.append(result.limits["price"]["cordon"])
        shares.append(result.summary().figures["transit_share"])
    assert (np.diff(prices) > 0).all()
    assert (np.diff(shares) > 0).all()
    assert result.transit["riders"].sum() > free.transit["riders"].sum()


def test_a_choice_with_nobody_to_choose_leaves_the_roads_empty():
    result = geoeq.assign(roads(), geoeq.read_demand({(1, 2): 9}) * 0, transit=buses((1, 2)))
    assert result.converged
    assert not result.links["flow"].any()
    assert "nan" not in result.summary()
