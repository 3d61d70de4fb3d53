import numpy as np
import pytest
from pytest import approx

import geoeq
from geoeq.engine.problem import Graph
from geoeq.methods import frank_wolfe
from geoeq.methods.circuits import negative_circuits
from geoeq.methods.decomposition import decompose
from tests.problems import LINEAR, braess, two_roads
from tests.shared import judge, tntp


@pytest.mark.parametrize(("method", "gap"), [("circuits", 1e-6), ("frank-wolfe", 1e-4)])
def test_sioux_falls(method, gap):
    result = geoeq.assign(*tntp("SiouxFalls"), method=method, gap=gap)
    verdict = judge("SiouxFalls", result.links)
    assert result.converged
    assert verdict["relative_gap"] <= gap
    assert verdict["worst_imbalance"] < 1e-6
    assert verdict["objective"] == approx(4231335.287107, rel=2 * gap)


def test_frank_wolfe_solves_two_roads_in_one_exact_step():
    result = geoeq.assign(two_roads(), {("A", "B"): 2000}, cost=LINEAR, method="frank-wolfe")
    assert list(result.history["gap"]) == approx([1 - 20 / 50, 0], abs=1e-9)


def test_frank_wolfe_keeps_no_routes_for_very_many_pairs(monkeypatch):
    monkeypatch.setattr(frank_wolfe, "MOST_PAIRS", 0)
    result = geoeq.assign(braess(), {("s", "t"): 6}, cost=LINEAR, method="frank-wolfe")
    assert list(result.links["flow"]) == approx([4, 2, 2, 2, 4], abs=1e-3)
    with pytest.raises(geoeq.GeoeqError, match="routes"):
        result.routes()


def test_frank_wolfe_gives_up_by_itself(monkeypatch):
    monkeypatch.setattr(frank_wolfe, "MOST_ITERATIONS", 3)
    with pytest.warns(geoeq.ConvergenceWarning, match="3 iterations"):
        geoeq.assign(braess(), {("s", "t"): 6}, cost=LINEAR, method="frank-wolfe")


def graph(*arcs):
    tail, head = np.array(arcs).T
    return Graph(head.max() + 1, tail, head, np.arange(len(arcs)))


def test_one_assignment_finds_several_disjoint_circuits():
    """Three stretches of two parallel arcs, of which the first two are driven on the dearer."""
    stretches = graph((0, 1), (0, 1), (2, 3), (2, 3), (4, 5), (4, 5))
    found = negative_circuits(stretches, np.array([5.0, 1, 7, 2, 3, 4]), np.array([0, 2, 4]))
    circuits = sorted(sorted(zip(arcs, signs, strict=True)) for arcs, signs in found)
    assert circuits == [[(0, -1), (1, 1)], [(2, -1), (3, 1)]]


def test_decomposition_leaves_out_circuits_and_flow_from_nowhere():
    roads = graph((0, 1), (1, 2), (2, 1), (2, 3), (0, 3), (4, 3), (3, 4))
    flow = np.array([4.0, 13, 9, 3, 2, 8, 0])
    routes = decompose(roads, flow, 0, np.array([3, 1]), np.array([5.0, 1]))
    assert routes == [{(0, 1, 3): 3, (4,): 2}, {(0,): 1}]
