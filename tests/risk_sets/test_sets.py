import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from survlib._risk_sets.sets import RiskSets
from tests.support import seeds


@given(seeds, st.booleans(), st.integers(1, 8), st.integers(1, 70))
def test_totals_match_a_table_of_who_is_at_risk(seed, late, strata, n):
    rng = np.random.default_rng(seed)
    exit = rng.integers(0, 40, n)
    entry = rng.integers(-1, exit) if late else np.full(n, -1)
    event, stratum = np.append(True, rng.random(n - 1) < 0.6), rng.integers(0, strata, n)
    sets = RiskSets.of(entry, exit, event, stratum)
    assert set(zip(sets.stratum, sets.rank)) == set(zip(stratum[event], exit[event]))
    now = sets.rank[:, None]
    at_risk = (stratum == sets.stratum[:, None]) & (entry < now) & (now <= exit)
    assert sorted(sets.order) == np.flatnonzero(at_risk.any(axis=0)).tolist()
    failing = (at_risk & event & (exit == now))[:, sets.order]
    at_risk = at_risk[:, sets.order]

    # Values over 100 orders of magnitude: a difference of cumulative sums would fail.
    by_row = 10 ** rng.uniform(-50, 50, (2, len(sets.order)))
    by_time = 10 ** rng.uniform(-50, 50, (2, sets.n_times))
    assert_allclose(sets.sum_at_risk(by_row), by_row @ at_risk.T, rtol=1e-13)
    assert_allclose(sets.sum_failing(by_row), by_row @ failing.T, rtol=1e-13)
    assert_allclose(sets.sum_while_at_risk(by_time), by_time @ at_risk, rtol=1e-13)
    assert_array_equal(sets.max_at_risk(by_row[0]), (at_risk * by_row[0]).max(axis=1))
    survivors = np.where(at_risk & ~failing, by_row[0], -np.inf).max(axis=1)
    assert_array_equal(sets.max_at_risk(by_row[0], survivors_only=True), survivors)
    assert_array_equal(sets.members(np.arange(sets.n_times)), np.nonzero(at_risk)[1])
