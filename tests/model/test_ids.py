import numpy as np
import pandas as pd
import pytest

from geoeq.model.ids import positions


@pytest.mark.parametrize("index", [[7, 1], [7.0, 1.0], ["7", "1"], ["07", "01"], ["x", "1.0"]])
def test_spellings_of_one_number_match(index):
    assert (
        positions([1, 1.0, "1", "01", " 1", "1.0", 2, None], index).tolist() == [1] * 6 + [-1] * 2
    )


def test_spellings_that_the_index_tells_apart_are_not_merged():
    assert positions(["01", "1", " 1", 1, "001"], ["1", "01"]).tolist() == [1, 0, 0, 0, -1]


def test_long_ids_are_not_rounded():
    big = 2**62
    assert positions([str(big + 1), big, 0.5], np.array([big, big + 1])).tolist() == [1, 0, -1]


def test_text_that_looks_like_an_exponent_is_not_a_number():
    assert positions(["1e1", "A"], [10, "a"]).tolist() == [-1, -1]


def test_tuples_are_ids():
    index = pd.MultiIndex.from_tuples([(1, 2, 0), (2, 1, 0)])
    assert positions([(2, 1, 0), (1, 2, 1), "(1, 2, 0)"], index).tolist() == [1, -1, 0]
