import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from survlib._risk_sets.segments import LONG, Segments
from tests.support import seeds

lengths = st.lists(st.integers(1, 9) | st.integers(LONG - 2, LONG + 2), min_size=1, max_size=8)


@pytest.mark.parametrize("direction", [1, -1])
@given(lengths, seeds)
def test_sums_start_afresh_in_each_segment(direction, lengths, seed):
    values = 10 ** np.random.default_rng(seed).uniform(-50, 50, (2, sum(lengths)))
    before = values.copy()
    each = np.split(values, np.cumsum(lengths)[:-1], axis=1)
    expected = np.hstack([one[:, ::direction].cumsum(axis=1)[:, ::direction] for one in each])
    assert_allclose(Segments(np.array(lengths)).cumulate(values, direction), expected, 1e-13)
    assert_array_equal(values, before)


def test_an_infinite_value_stays_in_its_segment():
    total = Segments(np.array([3, 2])).cumulate(np.array([1, -np.inf, 1, 2, 3]), 1)
    assert total.tolist() == [1, -np.inf, -np.inf, 2, 5]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "shape", [(5000,), (5001,), (3, 7, 200), (9, 777), (1000, 5), (1100, 4)]
)
@pytest.mark.parametrize("layout", ["packed", "sliced", "transposed", "whole numbers"])
def test_sums_in_pairs_are_the_usual_ones(shape, direction, layout):
    values = np.random.default_rng(0).integers(-99, 99, shape)
    expected = values[..., ::direction].cumsum(axis=-1)[..., ::direction]
    given = {
        "packed": values.astype(float),
        "sliced": np.concatenate([values[..., :1], values], axis=-1, dtype=float)[..., 1:],
        "transposed": np.asfortranarray(values, dtype=float),
        "whole numbers": values,
    }[layout]
    assert_array_equal(Segments(np.array(shape[-1:])).cumulate(given, direction), expected)
    assert_array_equal(given, values)
