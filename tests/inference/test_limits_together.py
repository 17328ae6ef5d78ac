"""Limits that are found together are those that are found one at a time."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import root

import survlib as sl
from survlib._inference.firth import Firth
from survlib._inference.limits_together import limits_together


def cohort(rng, n):
    x = pd.DataFrame({"a": rng.random(n) < 0.3, "b": rng.exponential(size=n)}).astype(float)
    time = np.ceil(8 * rng.exponential(np.exp(-x.a - 0.4 * x.b)))
    return x.assign(time=time, event=rng.random(n) < 0.7, site=rng.integers(2, size=n))


FITS = {
    "breslow": lambda d: sl.cox(d, ["a", "b"], ties="breslow", firth=True, strata="site"),
    "efron": lambda d: sl.cox(d.eval("on = time // 2"), ["a", "b"], firth=True, entry="on"),
    "discrete": lambda d: sl.cox(d, ["a"], ties="discrete", firth=True),
    "logistic": lambda d: sl.logistic(d, ["a", "b"], outcome="event", firth=True),
}


@pytest.mark.parametrize("kind", FITS)
def test_both_ways_agree(kind):
    rng, found = np.random.default_rng(0), []
    for n, z in [(15, 1.96), (40, 1.96), (80, 3.3), (200, 0.5), (200, 1.96)]:
        with warnings.catch_warnings(action="ignore", category=sl.DataWarning):
            estimate = FITS[kind](cohort(rng, n))._estimate
        for j, limits in enumerate(estimate.quick_limits(z)):
            found.append(np.isfinite(limits).all())
            if found[-1]:
                assert limits == pytest.approx(estimate.profile_interval(j, z), abs=1e-7)
    assert found[-1] and sum(found) >= 2


def test_a_level_without_events_is_left_to_the_careful_search():
    data = cohort(np.random.default_rng(1), 60).eval("event = event & (a == 0)")
    fit = sl.cox(data, ["a", "b"], firth=True)
    assert np.isnan(fit._estimate.quick_limits(1.96)[0]).all()
    careful = [fit._estimate.profile_interval(j, 1.959963984540054) for j in (0, 1)]
    assert fit.confint("profile").to_numpy() == pytest.approx(np.array(careful), abs=1e-7)


def exact_limit(objective, beta, j, cut_off):
    """Solves the equations of a limit: at the cut-off, and flat in the other coefficients."""

    def equations(beta):
        at = objective(beta)
        return np.where(np.arange(len(beta)) == j, at.value - cut_off, at.score)

    solved = root(equations, beta, tol=1e-14).x
    assert np.abs(equations(solved)).max() < 1e-10
    return solved[j]


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize(("n", "z"), [(150, 1.96), (400, 0.3), (400, 4), (1000, 1.96)])
def test_a_limit_is_as_accurate_as_its_rule_for_stopping_says(kind, n, z):
    check_accuracy(FITS[kind](cohort(np.random.default_rng(2), n))._estimate, z)


def test_limits_along_one_line_are_as_accurate():
    """The rare level's curvature is across the line on which all the limits lie."""
    rng, checked = np.random.default_rng(4), 0
    for _ in range(30):
        a, b, noise = np.arange(300) < 5, *rng.normal(size=(2, 300))
        data = {"a": a, "b": b, "c": 8 * a + b + noise / 30, "event": rng.random(300) < 0.5}
        estimate = sl.logistic(data, ["a", "b", "c"], outcome="event", firth=True)._estimate
        if np.isfinite(estimate.quick_limits(1.96)).all():
            check_accuracy(estimate, 1.96)
            checked += 1
    assert checked > 15


def check_accuracy(estimate, z):
    peak, covariance = estimate.maximum, estimate.inverse_information
    found = limits_together(estimate.objective, peak, np.eye(len(peak.beta)), z)
    for (j, _), limit in np.ndenumerate(found):
        guess = peak.beta + (limit - peak.beta[j]) * covariance[j] / covariance[j, j]
        exact = exact_limit(estimate.objective, guess, j, peak.at.value - z**2 / 2)
        assert abs(limit - exact) < 1e-8 * np.sqrt(covariance[j, j])


@pytest.mark.parametrize("kind", FITS)
def test_most_limits_of_a_large_sample_need_one_evaluation(kind, monkeypatch):
    estimate = FITS[kind](cohort(np.random.default_rng(3), 2000))._estimate
    points, evaluate = [], Firth.with_slope
    monkeypatch.setattr(Firth, "with_slope", lambda f, b: points.extend(b) or evaluate(f, b))
    limits = estimate.quick_limits(1.96)
    assert np.isfinite(limits).all()
    assert limits.size <= len(points) < 1.5 * limits.size
