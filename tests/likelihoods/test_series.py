"""The power sums against the risk sets written out in full, and against the definitions."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import survlib as sl
from survlib._inference.firth import Firth
from survlib._likelihoods import circle, equal_scores, peak, power_sums, series_plan
from tests.support import likelihood, random_study, seeds, slow_loglik

each_method = pytest.mark.parametrize("ties", ["discrete", "marginal", "full"])


def cohort(n=1500, times=40, effect=0.5, late=False, sites=1, copies=1):
    rng = np.random.default_rng(0)
    x, z, shift = rng.normal(size=n), rng.integers(2, size=n), rng.normal(size=n) / 3
    lifetime = rng.exponential(size=n) / np.exp(effect * x + z / 2 + shift)
    leaves = rng.exponential(2, n)
    time = 1 + np.minimum(lifetime, leaves).argsort().argsort() * times // n
    columns = {"time": time, "event": lifetime <= leaves, "x": x, "z": z, "shift": shift}
    return pd.DataFrame(columns).assign(
        start=rng.integers(0, time) * rng.integers(0, 2, n) * late,
        site=rng.integers(sites, size=n),
        copies=rng.integers(1, copies + 1, n),
    )


@pytest.fixture
def eager(monkeypatch):
    """The series is used wherever its bounds allow, whatever it costs."""
    for name in ("START_COST", "ROW_COST", "TIME_COST", "SUM_COST"):
        monkeypatch.setattr(series_plan, name, 0)
    monkeypatch.setattr(series_plan, "EXCEPTION_COST", {"discrete": 0.1, "full": 0.1})


def written_out(compute):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(series_plan, "START_COST", np.inf)
        return compute()


def assert_agrees(data, ties, beta, covariates=("x", "z")):
    """Returns the share of the times that the series took."""
    model, beta = likelihood(data, ties, covariates), np.array(beta, dtype=float)
    found = model(beta)
    expected = written_out(lambda: likelihood(data, ties, covariates)(beta))
    assert_allclose(found.value, expected.value, rtol=1e-12)
    assert_allclose(found.score, expected.score, rtol=1e-11, atol=1e-10)
    assert_allclose(found.information, expected.information, rtol=1e-11, atol=1e-10)
    summed = model.by_series(beta)
    return 0 if summed is None else len(summed.times) / model.cohort.wanted.sum()


@each_method
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"late": True},
        {"sites": 3},
        {"late": True, "sites": 2, "copies": 3},
        {"n": 600, "times": 400},
    ],
    ids=str,
)
def test_the_series_equals_the_risk_sets_written_out(ties, design, eager, monkeypatch):
    monkeypatch.setattr(power_sums, "BLOCK", 200)
    monkeypatch.setattr(power_sums, "PIECE", 2**12)
    assert assert_agrees(cohort(**design), ties, [0.5, 0.5]) > 0.6


@each_method
@pytest.mark.parametrize("effect", [2, 4])
@pytest.mark.parametrize("design", [{}, {"late": True, "sites": 2, "copies": 2}], ids=str)
def test_very_uneven_risk_scores(ties, effect, design, eager):
    data = cohort(times=200, effect=effect, **design)
    assert assert_agrees(data, ties, [effect, 0.5]) > 0.3
    model = likelihood(data, "full").cohort
    assert len(series_plan.plan_odds(model, model.log_score([effect, 0.5]), "full").rows) > 100
    data = data[:500]
    for beta in ([-effect, 3], [30, -20], [-900, 400]):
        assert_agrees(data, ties, beta)


@each_method
@pytest.mark.parametrize("size", [8, 40, 250, 800, -800])
def test_a_few_subjects_with_extreme_odds_are_taken_directly(ties, size, eager):
    data = cohort()
    data.loc[data.index[data.time == 25][:1].union(data.index[data.time == 3][:2]), "shift"] = (
        size
    )
    share = assert_agrees(data, ties, [0.5, 0.5])
    # The marginal likelihood writes out the 25 risk sets whose total is too large to hold.
    assert share == 15 / 40 if ties == "marginal" and size > 200 else share > 0.5


@each_method
def test_strata_whose_risk_scores_are_far_apart(ties, eager):
    data = cohort(sites=2)
    data["shift"] += 500 * data.site
    assert assert_agrees(data, ties, [0.5, 0.5]) > 0.6


@each_method
def test_no_covariates_and_equal_scores_give_the_closed_form(ties):
    model = likelihood(cohort(3000, 60).assign(shift=0.0), ties, [])
    assert len(model.by_series(np.zeros(0)).times) > 50
    expected = 0
    for n, d in zip(model.sets.sum_at_risk(model.weight), model.events):
        if ties == "full":
            expected += d * mpmath.log(d / n) + (n - d) * mpmath.log(1 - d / n)
        else:
            expected -= mpmath.log(mpmath.binomial(n, d))
    assert_allclose(model(np.zeros(0)).value, float(expected), rtol=1e-13)


@pytest.mark.parametrize("design", [{}, {"late": True, "sites": 2, "copies": 3}], ids=str)
def test_the_discrete_likelihood_starts_from_its_closed_form(design, eager, monkeypatch):
    data = cohort(900, 300, **design)
    data.loc[data.time > 298, "event"] = True
    plain = data.assign(shift=0.0)
    expected = written_out(lambda: likelihood(plain, "discrete")(np.zeros(2)))
    model = likelihood(data, "discrete")
    monkeypatch.setattr(type(model), "__call__", None)
    for found, truth in zip(model.at_zero, expected):
        assert_allclose(found, truth, rtol=1e-12)


@pytest.mark.parametrize("n", [2, 29, 31, 60, 1000, 10**6, 10**12])
def test_binomial_coefficients_keep_their_digits(n):
    for d in {1, min(29, n - 1), n // 2, n - 1}:
        with mpmath.workdps(40):
            truth = float(mpmath.log(mpmath.binomial(n, d)))
        assert_allclose(equal_scores.log_choose(np.float64(n), np.float64(d)), truth, 1e-14)


@pytest.mark.parametrize("ties", ["discrete", "marginal"])
@pytest.mark.parametrize("counts", [(3, 10**10), (10**9, 10**9), (10**10, 10**11)])
def test_huge_frequencies(ties, counts):
    data = pd.DataFrame({"time": 1, "event": [1, 0], "copies": counts})
    with mpmath.workdps(40):
        truth = -float(mpmath.log(mpmath.binomial(sum(counts), counts[0])))
    assert_allclose(sl.cox(data, [], weights="copies", ties=ties).loglik, truth, rtol=1e-13)


@each_method
def test_the_series_against_the_definition(ties, eager):
    rng = np.random.default_rng(0)
    time = np.minimum(1 + np.arange(50) // 2, 4)
    data = pd.DataFrame({"time": time, "event": time < 4, "x": rng.normal(size=50)})
    data = data.assign(start=0, site=0, copies=1, shift=0.0)
    model = likelihood(data, ties, ["x"])
    assert len(model.by_series(np.array([0.4])).times) == 3
    with mpmath.workdps(30):
        h = mpmath.mpf("1e-8")
        low, mid, high = (slow_loglik(data, ties, [0.4 + k * h], ["x"]) for k in (-1, 0, 1))
        expected = mid, (high - low) / (2 * h), (2 * mid - high - low) / h**2
    for found, truth in zip(model(np.array([0.4])), expected):
        assert_allclose(found, float(truth), rtol=1e-11)


@each_method
@settings(max_examples=4)
@given(seeds)
def test_random_studies(ties, seed):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("START_COST", "ROW_COST", "TIME_COST"):
            patch.setattr(series_plan, name, 0)
        assert_agrees(random_study(seed, n=300, times=40), ties, [0.7, -1.1])


def test_fractional_weights_in_the_full_likelihood(eager):
    data = cohort().assign(copies=np.random.default_rng(1).lognormal(size=1500) / 50)
    assert assert_agrees(data, "full", [0.5, 0.5]) > 0.6


@each_method
def test_a_covariate_that_mostly_tells_the_time_keeps_its_information(ties, eager):
    # It varies a million times more between risk sets than within them.
    data = cohort(3000, times=10).assign(event=lambda rows: rows.index % 50 == 0)
    data = data.assign(start=data.time - 1, x=data.time + data.x / 1e6)
    assert_allclose(
        likelihood(data, ties)(np.zeros(2)).information[0, 0],
        written_out(lambda: likelihood(data, ties)(np.zeros(2))).information[0, 0],
        rtol=1e-10,
    )


@each_method
def test_nothing_cancels_on_the_way_to_an_infinite_estimate(ties, eager):
    data = cohort(600, 30).assign(z=lambda rows: rows.z * ~rows.event)
    beta = np.array([0.5, -40])
    model = likelihood(data, ties)
    assert model.by_series(beta) is not None
    found, expected = model(beta), written_out(lambda: likelihood(data, ties)(beta))
    assert_allclose(found.score[1], expected.score[1], rtol=1e-10)
    assert_allclose(found.information[1, 1], expected.information[1, 1], rtol=1e-10)

    with pytest.warns(sl.MonotoneLikelihoodWarning):
        fast = sl.cox(data, ["x", "z"], ties=ties)
    limit = sl.cox(data[data.z == 0], ["x"], ties=ties)
    assert fast.coef["z"] == -np.inf
    assert_allclose([fast.coef["x"], fast.loglik], [limit.coef["x"], limit.loglik], rtol=1e-9)


@each_method
def test_a_whole_fit_and_its_pickle(ties, eager):
    data = cohort(800, late=True, sites=2)

    def fit():
        options = {"strata": "site", "entry": "start", "offset": "shift"}
        return sl.cox(data, ["x", "z"], ties=ties, **options)

    fast, slow = fit(), written_out(fit)
    assert fast._model.likelihood.by_series(np.zeros(2)) is not None
    for found in (fast, pickle.loads(pickle.dumps(fast))):
        assert_allclose([found.coef, found.se], [slow.coef, slow.se], rtol=1e-10)
        assert_allclose(found.loglik, slow.loglik, rtol=1e-13)


@pytest.mark.parametrize(
    "design", [{}, {"times": 200, "effect": 2, "late": True, "sites": 2, "copies": 2}]
)
def test_firths_penalty_at_several_points_at_once(design, eager):
    data, points = cohort(**design), np.array([[0.5, 0.5], [2.0, 0.3]])
    together = Firth(likelihood(data, "discrete"))(points)
    for k, beta in enumerate(points):
        alone = written_out(lambda b=beta: Firth(likelihood(data, "discrete"))(b))
        for found, expected in zip(together, alone):
            assert_allclose(found[k], expected, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize("ratio", [1e-9, 1e-3, 0.03, 0.2, 0.25])
def test_the_terms_left_out_are_below_rounding_error(ratio):
    count = int(series_plan.terms_for(ratio))
    assert count < series_plan.HIGHEST_POWER
    assert sum(k * ratio ** (k - 1) for k in range(count + 1, 200)) < 2.0**-53


@pytest.mark.parametrize("events", [1, 2, 50, 10**6])
@pytest.mark.parametrize("log_a", [-40.0, -5.0, 3.0])
def test_the_marginal_integrand_is_negligible_at_the_last_node(events, log_a):
    t = np.linspace(0, np.log(peak.last_node(events)), 100_001)
    height = t - np.exp(t) + events * peak.log_factor(t + log_a)
    assert height[-1] < height.max() - peak.DEPTH


def test_the_exponential_by_a_tangent_keeps_every_digit():
    # The tangent is huge at the odd multiples of π, and the cosine cancels halfway between.
    angle = np.append(np.pi / 2 * np.arange(-8, 9), np.geomspace(1e-20, 1e6, 500))
    z = np.array([[0], [-1e-9], [-40], [-600]]) + 1j * angle
    expected = np.exp(z)
    circle.exponentiate(z)
    assert_allclose(z, expected, rtol=1e-15)
