import pickle

import numpy as np
import pytest

import geoeq


@pytest.fixture
def demand():
    return geoeq.read_demand({(1, 2): 100, (2, 1): 50})


def test_scaling_from_either_side_leaves_the_original_alone(demand):
    for scaled in (demand * 1.2, 1.2 * demand, np.float64(1.2) * demand):
        assert scaled.trips["trips"].tolist() == [120, 60]
    assert demand.trips["trips"].tolist() == [100, 50]


@pytest.mark.parametrize("factor", [-1, np.nan, np.inf])
def test_impossible_factor_is_refused(demand, factor):
    with pytest.raises(geoeq.InputError, match="multiplied"):
        demand * factor


def test_demand_survives_pickling(demand):
    assert repr(pickle.loads(pickle.dumps(demand))) == "<Demand: 150 trips an hour between 2 pairs>"
