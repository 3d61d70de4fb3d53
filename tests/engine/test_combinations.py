"""The options together on seeded problems, each judged by its equilibrium conditions."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import geoeq
from geoeq import costs
from tests.problems import bpr, least_costs, random_links, random_trips, route_cost

NODES = 9
GAP = 1e-8
OPTIONS = ("limits", "interactions", "choice", "classes", "turns", "unserved", "start")
CASES = [
    *combinations(OPTIONS, 2),
    *combinations(OPTIONS, len(OPTIONS) - 1),
    OPTIONS,
]


class Case:
    def __init__(self, options, seed):
        rng = np.random.default_rng(seed)
        self.links = links = random_links(rng, NODES)
        self.cars = random_trips(rng, NODES, 4)
        self.classes = {"car": geoeq.VehicleClass(self.cars)}
        self.arguments = {"toll_weight": 1.0, "gap": GAP}
        self.cross, self.turns = np.zeros((len(links),) * 2), {}
        self.shared = rng.choice(len(links), 6, replace=False)
        self.weights = rng.uniform(0.5, 2, 6)

        if "classes" in options:
            trucks, banned = random_trips(rng, NODES, 2, 30), list(rng.choice(len(links), 2))
            self.classes["truck"] = geoeq.VehicleClass(
                trucks, pce=2.5, toll_weight=0.2, banned=banned
            )
        if "interactions" in options:
            other = rng.permutation(len(links))
            weight = rng.uniform(0, 0.001, len(links))
            self.cross[links.index, other] = weight
            cross = pd.DataFrame({"link": links.index, "other": other, "weight": weight})
            self.arguments["cost"] = costs.BPR() + costs.Linear(cross)
        if "choice" in options:
            served = self.cars.sample(frac=0.7, random_state=seed).drop(columns="trips")
            self.transit = served.assign(line_haul=rng.uniform(5, 20, len(served)), access=8.0)
            self.arguments |= {"transit": self.transit, "choice": geoeq.Logit(0.2, 0.1, 1.25)}
        if "unserved" in options:
            self.arguments["unserved_cost"] = 13.0
        rules = None
        if "turns" in options:
            ends = links[["u", "v"]].reset_index()
            turns = ends.merge(ends, left_on="v", right_on="u").sample(30, random_state=seed)
            rules = pd.DataFrame({"from_link": turns["index_x"], "to_link": turns["index_y"]})
            self.turns = dict(
                zip(rules.itertuples(index=False), rng.choice([np.inf, 0.5, 2], 30), strict=True)
            )
            delay = np.array(list(self.turns.values()))
            rules = rules.assign(ban=np.isinf(delay), delay=np.where(np.isinf(delay), 0, delay))
        self.network = geoeq.read_network(links, turns=rules, directed=True)
        if "limits" in options:
            free = geoeq.assign(self.network, self.classes, **self.arguments).links["flow"]
            total = 0.85 * self.weights @ free[self.shared] + 1
            shared = geoeq.Limit(self.shared, total, weights=self.weights, name="shared")
            self.arguments["limits"] = [shared, 0.8 * free.nlargest(4)]
        if "start" in options:
            other = self.network.with_links(self.network.links.drop(index=seed % len(links)))
            self.arguments["start"] = geoeq.assign(other, self.cars[::2], gap=1e-3)

    def judge(self, result):
        links, flow = self.links, result.links["flow"].to_numpy()
        time = bpr(links, flow) + self.cross @ flow
        assert result.links["time"].to_numpy() == approx(time)
        price, loaded = self._prices(result, flow), np.zeros(len(links))
        routes, excess = result.routes(), 0.0
        for name, vehicles in self.classes.items():
            cost = time + price + links["toll"].to_numpy() * (vehicles.toll_weight or 1)
            cost[vehicles.banned or []] = np.inf
            od = result.od[result.od["vehicle"] == name].set_index(["origin", "destination"])
            least = self._least(od.index, cost)
            assert od["cost"].to_numpy() == approx(least.to_numpy(), rel=1e-9)
            carried = pd.Series(0.0, od.index)
            for route in routes[routes["vehicle"] == name].itertuples():
                pair = (route.origin, route.destination)
                assert list(links["u"][route.links]) == [pair[0], *links["v"][route.links[:-1]]]
                assert links["v"][route.links[-1]] == pair[1]
                excess += route.flow * (route_cost(route.links, cost, self.turns) - least[pair])
                carried[pair] += route.flow
                np.add.at(loaded, route.links, route.flow * vehicles.pce)
            excess += od["unserved"] @ (self.arguments.get("unserved_cost", 0) - least)
            self._judge_modes(name, od, least, carried)
        assert loaded == approx(flow, abs=1e-6)
        assert excess <= 10 * GAP * (time + price) @ flow

    def _least(self, pairs, cost):
        trees = {o: least_costs(self.links, cost, o, self.turns) for o in pairs.unique("origin")}
        least = pd.Series([trees[o].get(d, np.inf) for o, d in pairs], pairs)
        return least.clip(upper=self.arguments.get("unserved_cost"))

    def _prices(self, result, flow):
        price = np.zeros(len(flow))
        for name, limit in result.limits.iterrows():
            links, weights = (self.shared, self.weights) if name == "shared" else ([name], [1])
            load = flow[links] @ weights
            assert load <= limit["max_flow"] * (1 + GAP)
            assert limit["price"] >= 0
            assert limit["price"] * (limit["max_flow"] - load) <= 1e-3
            price[links] += limit["price"] * np.array(weights)
        return price

    def _judge_modes(self, name, od, least, carried):
        wanted = self.classes[name].demand.set_index(["origin", "destination"])["trips"]
        wanted, occupancy = wanted[od.index], 1
        if name == "car" and "transit" in self.arguments:
            ride = self.transit.set_index(["origin", "destination"])["line_haul"].reindex(od.index)
            odds = np.exp(-0.1 * 8 - 0.2 * ride + 0.2 * least).fillna(0)
            by_transit, occupancy = wanted * odds / (1 + odds), 1.25
            assert od["transit"].to_numpy() == approx(by_transit.to_numpy(), abs=1e-3)
            wanted = wanted - od["transit"]
        assert (carried * occupancy + od["unserved"]).to_numpy() == approx(wanted.to_numpy())


@pytest.mark.parametrize("options", CASES, ids="+".join)
def test_options_combine(options):
    case = Case(options, CASES.index(options))
    result = geoeq.assign(case.network, case.classes, **case.arguments)
    assert result.converged
    case.judge(result)


@pytest.mark.parametrize(
    ("options", "cause"), [(["interactions"], "own flow"), (["choice"], "with a choice")]
)
def test_a_system_optimum_is_refused_where_there_is_no_total_to_minimise(options, cause):
    case = Case(options, 0)
    with pytest.raises(geoeq.InputError, match=cause):
        geoeq.assign(case.network, case.classes, objective="system", **case.arguments)


def test_only_one_class_can_have_a_choice():
    case = Case(["choice"], 0)
    with pytest.raises(geoeq.InputError, match="One vehicle class"):
        geoeq.assign(case.network, {"van": case.cars, "taxi": case.cars}, **case.arguments)
