"""A large cohort's test, taken in stretches of time, is the test of the whole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survlib as sl
from survlib._risk_sets import stretches
from tests.support import from_r, random_study, seeds, veteran


@pytest.mark.parametrize("rho", ["0", "1"])
@pytest.mark.parametrize("rows", [1, 7, 50])
def test_stretches_against_r(rows, rho, monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH_ROWS", rows)
    weighting = "logrank" if rho == "0" else sl.fleming_harrington(1, 0)
    strata = ["arm", "prior_therapy"]
    test = sl.logrank(veteran(), by="cell_type", strata=strata, weighting=weighting)
    for name, expected in from_r()["tests"][rho]["strata"].items():
        assert_allclose(getattr(test, name), expected, rtol=1e-10)


@settings(max_examples=25)
@given(seeds, st.integers(1, 20), st.sampled_from([1, 2, 9]), st.sampled_from([None, "start"]))
def test_stretches_equal_the_whole(seed, rows, sites, entry):
    data = random_study(seed, n=90, times=40).assign(site=np.arange(90) % sites)
    options = {"by": "z", "strata": "site", "weights": "copies", "entry": entry}
    whole = sl.logrank(data, weighting="peto", **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stretches, "STRETCH_ROWS", rows)
        cut = sl.logrank(data, weighting="peto", **options)
    for name in ("observed", "expected", "variance"):
        assert_allclose(getattr(cut, name), getattr(whole, name), rtol=1e-12)
