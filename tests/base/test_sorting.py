"""The quick sorts and searches against NumPy's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from survlib._base import sorting
from survlib._base.sorting import argsort_floats, argsort_keys, count_below, ranges, sort_keys
from tests.support import seeds


@given(seeds, st.integers(0, 63), st.integers(0, 200))
def test_keys_of_any_size_sort_stably(seed, bits, n):
    rng = np.random.default_rng(seed)
    keys = rng.choice(rng.integers(2**bits, size=50), n)
    assert_array_equal(argsort_keys(keys), np.argsort(keys, kind="stable"))
    order, ordered = sort_keys(keys)
    assert_array_equal(order, np.argsort(keys, kind="stable"))
    assert_array_equal(ordered, np.sort(keys), strict=True)


@pytest.mark.parametrize("copies", [1, 3])
@given(st.lists(st.floats(0, 1e300) | st.floats(1, 1 + 1e-9) | st.just(-0.0), min_size=1))
def test_floats_of_any_size_sort_stably(copies, values):
    values = np.tile(values, copies)
    order, ordered = argsort_floats(values)
    assert_array_equal(order, np.argsort(values, kind="stable"))
    assert_array_equal(ordered, np.sort(values))


@given(seeds, st.sampled_from([1, 30, 10**12]), st.integers(0, 40), st.integers(0, 40))
def test_count_below(seed, top, n_keys, n_limits):
    rng = np.random.default_rng(seed)
    keys, limits = np.sort(rng.integers(top, size=n_keys)), rng.integers(top, size=n_limits)
    assert_array_equal(count_below(keys, limits), (keys < limits[:, None]).sum(axis=1))


def test_ranges():
    assert ranges(np.array([5, 9, 0]), np.array([2, 0, 3])).tolist() == [5, 6, 0, 1, 2]


@given(seeds, st.sampled_from([1e-9, 1, 300]), st.sampled_from([3, 1000]))
def test_floats_sort_alike_in_piles(seed, spread, most_piles):
    rng = np.random.default_rng(seed)
    values = rng.choice(np.append(10 ** rng.uniform(-spread, spread, 150), [0.0, -0.0]), 200)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "CACHED", 10)
        patch.setattr(sorting, "MOST_PILES", most_piles)
        order, ordered = argsort_floats(values)
    assert_array_equal(order, np.argsort(values, kind="stable"))
    assert_array_equal(ordered, np.sort(values))
