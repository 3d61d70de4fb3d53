"""The worked examples of four papers, with their answers. Each table's first row is its header.

Lin, "An Algorithm for Traffic Equilibrium Flow with Capacity Constraints of Arcs", 2015.
Zhou, Lin, Peng and Wang, "A New Algorithm for Traffic Equilibrium Flow with Capacity Constraints
of Arc", 2019.
Marechal and de Grange, "Generalization of Beckmann's Transformation for Traffic Assignment Models
with Asymmetric Cost Functions".
Ferrari, "Equilibrium in Asymmetric Multimodal Transport Networks with Capacity Constraints". It
prints no demand, so the zones, trips and answers here come from an independent solution.
"""

from types import SimpleNamespace

import pandas as pd

LIN_LINKS = [
    ("id", "u", "v", "c0", "c1", "c2", "capacity", "flow", "price"),
    ("e1", 1, 2, 17, 0, 4, 6, 3.919, 0),
    ("e2", 3, 2, 18, 0, 3, 7, 1.081, 0),
    ("e3", 1, 4, 120, 0, 30, 10, 1.444, 0),
    ("e4", 1, 5, 84, 0, 2, 8, 3.637, 0),
    ("e5", 2, 4, 112, 0, 1, 7, 0, 0),
    ("e6", 2, 5, 18, 2, 0, 5, 5, 4.027),
    ("e7", 3, 5, 62, 0, 8, 9, 0, 0),
    ("e8", 2, 6, 65, 0, 6, 7, 0, 0),
    ("e9", 3, 6, 18, 0, 1, 9, 6.919, 0),
    ("e10", 5, 4, 15, 0, 1, 11, 7.556, 0),
    ("e11", 5, 6, 10, 0, 2, 7, 1.081, 0),
]
LIN_PAIRS = [
    ("origin", "destination", "trips", "cost"),
    (1, 4, 9, 182.551),
    (3, 6, 8, 65.871),
]
LIN_ROUTES = [
    ("origin", "destination", "links", "start", "printed", "other"),
    (1, 4, "e3", 9, 1.44, 1.46),
    (1, 4, "e4 e10", 0, 3.64, 3.74),
    (1, 4, "e1 e6 e10", 0, 3.92, 3.8),
    (3, 6, "e9", 8, 6.92, 6.8),
    (3, 6, "e2 e6 e11", 0, 1.08, 1.2),
]

ZHOU_LINKS = [
    ("id", "u", "v", "c0", "c1", "c2", "capacity", "flow", "price"),
    ("e1", 1, 2, 23, 0, 2, 5, 3.136, 0),
    ("e2", 3, 2, 33, 0, 1, 6, 2.226, 0),
    ("e3", 1, 4, 50, 0, 3, 7, 1.35, 0),
    ("e4", 1, 5, 11, 0, 2, 5, 1.514, 0),
    ("e5", 2, 5, 20, 0, 3, 6, 2.226, 0),
    ("e6", 2, 6, 28, 0, 2, 5, 3.136, 0),
    ("e7", 3, 6, 30, 0, 2, 6, 2.774, 0),
    ("e10", 4, 8, 35, 0, 4, 7, 1.35, 0),
    ("e11", 5, 8, 42, 0, 2, 3, 3, 22.165),
    ("e12", 5, 13, 45, 0, 3, 5, 0.74, 0),
    ("e13", 6, 13, 15, 0, 3, 6, 2.774, 0),
    ("e14", 6, 9, 22, 0, 5, 6, 3.136, 0),
    ("e17", 8, 10, 66, 0, 2, 7, 2.226, 0),
    ("e18", 8, 11, 13, 0, 3, 7, 2.123, 0),
    ("e19", 13, 11, 25, 0, 3, 4, 3.514, 0),
    ("e20", 9, 11, 60, 0, 3, 6, 0, 0),
    ("e21", 9, 12, 38, 0, 4, 6, 3.136, 0),
    ("e22", 11, 10, 70, 0, 2, 8, 2.774, 0),
    ("e23", 11, 12, 90, 0, 3, 7, 2.864, 0),
]
ZHOU_PAIRS = [
    ("origin", "destination", "trips", "cost"),
    (1, 12, 6, 238.877),
    (3, 10, 5, 230.902),
]
ZHOU_ROUTES = [
    ("origin", "destination", "links", "start", "printed"),
    (1, 12, "e3 e10 e18 e23", 6, 1.35),
    (3, 10, "e7 e14 e20 e22", 5, 0),
    (1, 12, "e1 e6 e14 e21", 0, 3.14),
    (3, 10, "e2 e5 e11 e17", 0, 2.23),
    (1, 12, "e4 e12 e19 e23", 0, 0.74),
    (3, 10, "e7 e13 e19 e22", 0, 2.77),
    (1, 12, "e4 e11 e18 e23", 0, 0.77),
]

MARECHAL_LINKS = [
    ("id", "u", "v", "c0", "c1", "threshold", "flow", "time"),
    (1, 1, 2, 1, 2, 30, 63.6334, 464.6011),
    (2, 1, 4, 1, 1, 20, 46.3666, 373.6884),
    (3, 3, 4, 1, 1, 20, 15.664, 16.6649),
    (4, 4, 5, 1, 1, 20, 35.0076, 186.0841),
    (5, 5, 6, 1, 1, 20, 25.024, 76.2649),
    (6, 6, 7, 1, 1, 20, 0, 255.5337),
    (7, 2, 7, 8, 2, 40, 63.6334, 371.6011),
    (8, 3, 8, 10, 1, 40, 54.336, 207.6958),
    (9, 4, 8, 1, 1, 40, 27.023, 191.0309),
    (10, 5, 9, 1, 1, 10, 9.9836, 133.4656),
    (11, 6, 10, 1, 1, 10, 25.024, 295.5388),
    (12, 7, 11, 1, 1, 40, 63.6334, 300.9677),
    (13, 8, 9, 1, 1, 20, 29.7744, 128.5188),
    (14, 9, 10, 1, 1, 20, 39.7579, 238.3381),
    (15, 10, 11, 1, 1, 20, 36.7812, 205.5939),
    (16, 8, 12, 2, 1, 40, 51.5844, 169.4295),
    (17, 12, 13, 1, 1, 40, 51.5844, 392.436),
    (18, 10, 13, 1, 0.5, 10, 28.0008, 195.0086),
    (19, 13, 11, 1, 1, 40, 9.5853, 10.5853),
]
MARECHAL_CROSS = [
    ("link", "other", "weight"),
    (2, 3, 4),
    (6, 7, 4),
    (9, 8, 3),
    (10, 13, 4),
    (11, 14, 3),
    (17, 18, 8),
]
MARECHAL_PAIRS = [
    ("origin", "destination", "trips", "cost"),
    (1, 13, 40, 1126.6),
    (1, 11, 70, 1137.2),
    (3, 13, 30, 769.56),
    (3, 11, 40, 780.15),
]

FERRARI_ZONES = [
    ("zone", "node", "people", "attraction", "stay"),
    (1, 6, 4500, 4, 2),
    (2, 8, 4500, 4, 2),
    (3, 10, 4500, 5, 3),
    (4, 12, 4500, 4, 2),
    (5, 14, 4500, 4, 2),
]
FERRARI_LINKS = [
    ("u", "v", "a", "b", "capacity", "mode_flow", "mode_price", "full_flow", "full_price"),
    (6, 7, 6, 7.26, 1200, 1200, 7.458, 1126, 0),
    (6, 9, 4, 2.94, 4000, 1592.17, 0, 1455.25, 0),
    (7, 6, 6, 7.26, 1200, 1200, 7.458, 923.98, 0),
    (7, 8, 8, 7.04, 1300, 1290.48, 0, 906.98, 0),
    (7, 10, 6, 2.94, 1200, 907.95, 0, 1200, 2.437),
    (8, 7, 8, 7.04, 1300, 1290.48, 0, 1119.22, 0),
    (8, 11, 7, 2.1, 1300, 1300, 10.013, 1300, 3.733),
    (9, 6, 4, 2.94, 4000, 1592.17, 0, 1114.05, 0),
    (9, 10, 9, 3.42, 1300, 1077.91, 0, 1151.76, 0),
    (9, 12, 6, 1.44, 1300, 1300, 17.62, 1202.37, 0),
    (10, 7, 6, 2.94, 1200, 907.95, 0, 785.74, 0),
    (10, 9, 9, 3.42, 1300, 1077.91, 0, 712.93, 0),
    (10, 11, 10, 3, 1000, 956.6, 0, 293.36, 0),
    (10, 13, 7, 1.33, 1400, 983.99, 0, 873.93, 0),
    (11, 8, 7, 2.1, 1300, 1300, 10.013, 1080.5, 0),
    (11, 10, 10, 3, 1000, 956.6, 0, 1000, 3.849),
    (11, 14, 8, 1.92, 1400, 1400, 3.986, 876.94, 0),
    (12, 9, 6, 1.44, 1300, 1300, 17.62, 1300, 8.565),
    (12, 13, 9, 5.94, 1200, 1200, 11.785, 1188.27, 0),
    (13, 10, 7, 1.33, 1400, 983.99, 0, 1400, 0.745),
    (13, 12, 9, 5.94, 1200, 1200, 11.785, 772.68, 0),
    (13, 14, 8, 2.4, 1200, 1200, 10.651, 1089.52, 0),
    (14, 11, 8, 1.92, 1400, 1400, 3.986, 1364.07, 0),
    (14, 13, 8, 2.4, 1200, 1200, 10.651, 1200, 5.666),
]
FERRARI_PAIRS = [
    (
        "origin",
        "destination",
        "line_haul",
        "nodes",
        "mode_car",
        "mode_cost",
        "full_car",
        "full_transit",
    ),
    (1, 2, 29, [6, 7, 10, 11, 8], 791.27, 56.236, 523.71, 17.45),
    (1, 3, 12, [6, 7, 10], 675.74, 36.71, 1192.73, 346.44),
    (1, 4, 28, [6, 7, 10, 13, 12], 907.13, 50.826, 800.2, 19.27),
    (1, 5, 27, [6, 7, 10, 13, 14], 418.03, 68.584, 64.6, 18.76),
    (2, 1, 29, [8, 11, 10, 7, 6], 791.27, 56.236, 521.51, 29.07),
    (2, 3, 17, [8, 11, 10], 617.45, 35.723, 1025.1, 498.09),
    (2, 4, 32, [8, 11, 10, 13, 12], 310.07, 77.072, 57.01, 30.61),
    (2, 5, 32, [8, 11, 10, 13, 14], 871.7, 42.573, 815.61, 26.98),
    (3, 1, 12, [10, 7, 6], 675.74, 36.71, 646.3, 147.12),
    (3, 2, 17, [10, 11, 8], 617.45, 35.723, 557.82, 126.98),
    (3, 4, 16, [10, 13, 12], 574.8, 41.549, 615.95, 140.21),
    (3, 5, 15, [10, 13, 14], 602.26, 32.074, 599.87, 136.55),
    (4, 1, 28, [12, 13, 10, 7, 6], 907.13, 50.826, 803.3, 16.33),
    (4, 2, 32, [12, 13, 10, 11, 8], 310.07, 77.072, 57.47, 15.58),
    (4, 3, 16, [12, 13, 10], 574.8, 41.549, 1141.12, 279.84),
    (4, 5, 31, [12, 13, 10, 13, 14], 708.01, 56.93, 486.37, 15.16),
    (5, 1, 27, [14, 13, 10, 7, 6], 418.03, 68.584, 66.92, 28.92),
    (5, 2, 32, [14, 13, 10, 11, 8], 871.7, 42.573, 848.47, 24.96),
    (5, 3, 15, [14, 13, 10], 602.26, 32.074, 1146.79, 495.62),
    (5, 4, 31, [14, 13, 10, 13, 12], 708.01, 56.93, 501.89, 27.56),
]


def _frame(table):
    return pd.DataFrame(table[1:], columns=table[0])


def _limited(links, pairs, routes, objective):
    links, pairs, routes = _frame(links).set_index("id"), _frame(pairs), _frame(routes)
    routes["links"] = routes["links"].str.split()

    def route_flows(column):
        used = routes.loc[routes[column] > 0, ["origin", "destination", "links", column]]
        return used.rename(columns={column: "flow"}).reset_index(drop=True)

    return SimpleNamespace(
        links=links.drop(columns=["flow", "price"]).assign(free_time=links["c0"]),
        demand=pairs.drop(columns="cost"),
        flow=links["flow"],
        price=links["price"],
        cost=pairs["cost"],
        objective=objective,
        **{column: route_flows(column) for column in routes.columns[3:]},
    )


def lin2015():
    """Time is ``c0 + c1 * flow + c2 * flow**2``, and `capacity` is a hard limit.

    Inputs: `links`, `demand`. Answers: `flow` and `price` by link, `cost` (with prices) by pair,
    `objective`. Route tables: `start`, `printed`, and `other`, an equilibrium that does not
    minimise the objective, to which rounding leaves a drop of 0.12.
    """
    return _limited(LIN_LINKS, LIN_PAIRS, LIN_ROUTES, 1327.3109)


def zhou2019():
    """As `lin2015`, without `other`. Four arcs that are on no printed route are left out."""
    return _limited(ZHOU_LINKS, ZHOU_PAIRS, ZHOU_ROUTES, 1904.3633)


def marechal():
    """Time is ``c0 + c1 * flow``, plus `cross`, plus a softplus with alpha 5 and beta 10.

    Inputs: `links` (with `threshold`), `cross` (link, other, weight), `demand`.
    Answers: `flow` and `time` by link, `cost` by pair.
    """
    links, pairs = _frame(MARECHAL_LINKS).set_index("id"), _frame(MARECHAL_PAIRS)
    return SimpleNamespace(
        links=links.drop(columns=["flow", "time"]).assign(free_time=links["c0"]),
        cross=_frame(MARECHAL_CROSS),
        demand=pairs.drop(columns="cost"),
        flow=links["flow"],
        time=links["time"],
        cost=pairs["cost"],
    )


def marechal_two_links():
    """``t1 = 20 + x1 + x2`` and ``t2 = 2 + 2 * x1 + 3 * x2``, laid out as `marechal`."""
    links = {"u": 1, "v": 2, "c0": [20, 2], "c1": [1, 3], "free_time": [20, 2]}
    return SimpleNamespace(
        links=pd.DataFrame(links, index=pd.Index([1, 2], name="id")),
        cross=pd.DataFrame({"link": [1, 2], "other": [2, 1], "weight": [1, 2]}),
        demand=pd.DataFrame({"origin": [1], "destination": [2], "trips": [10]}),
        flow=pd.Series([2, 8], index=[1, 2]),
    )


def ferrari():
    """Time is ``a + b * (flow / 1000)**4``, and `capacity` is a hard limit.

    The same times are `free_time`, `alpha` and `beta` of the BPR function. Zones 1 to 5 are nodes,
    joined to the roads by ten connectors of 0.1 minutes, which come last and have no answers.
    The logit has beta 0.1 and gamma 0.15.

    Inputs: `links`, `transit`, `demand` (mode choice), `zones` (the full model).
    Answers, in `mode` and `full`: `flow` and `price` by link, `car` by pair; `mode.cost`,
    `full.transit`.
    """
    roads, zones, pairs = map(_frame, (FERRARI_LINKS, FERRARI_ZONES, FERRARI_PAIRS))
    bpr = roads["b"] / roads["a"] * (roads["capacity"] / 1000) ** 4
    inputs = roads[["u", "v", "capacity"]].assign(free_time=roads["a"], alpha=bpr, beta=4.0)
    ends = {"u": [*zones["zone"], *zones["node"]], "v": [*zones["node"], *zones["zone"]]}
    connectors = pd.DataFrame(ends).assign(capacity=1e6, free_time=0.1, alpha=0.0, beta=4.0)
    by_pair = pairs.set_index(["origin", "destination"])

    def answers(case, **more):
        flow, price = roads[f"{case}_flow"], roads[f"{case}_price"]
        return SimpleNamespace(flow=flow, price=price, car=by_pair[f"{case}_car"], **more)

    return SimpleNamespace(
        links=pd.concat([inputs, connectors], ignore_index=True),
        transit=pairs[["origin", "destination", "line_haul", "nodes"]].assign(access=10.0),
        demand=pairs[["origin", "destination"]].assign(trips=1000.0),
        zones=zones.drop(columns="node").set_index("zone"),
        mode=answers("mode", cost=by_pair["mode_cost"]),
        full=answers("full", transit=by_pair["full_transit"]),
    )
