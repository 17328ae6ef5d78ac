"""All five likelihoods against their definitions."""

from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from math import comb

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from survlib._cox.model import TIES
from survlib._inference import likelihood as base
from survlib._inference.firth import Firth
from survlib._likelihoods import parts, shares
from survlib._likelihoods.breslow import Breslow
from survlib._risk_sets import stretches
from survlib._risk_sets.sets import RiskSets
from survlib.symbolic import partial_likelihood
from tests.support import gradient, likelihood, random_study, seeds, slow_loglik

each_method = pytest.mark.parametrize("ties", TIES)


def small_study(seed):
    data = random_study(seed, n=12, times=4)
    assume(0 < data[data.event].groupby(["site", "time"]).copies.sum().max() <= 5)
    return data


@each_method
@settings(max_examples=15)
@given(seeds)
def test_value_against_enumeration(ties, seed):
    data = small_study(seed)
    model = likelihood(data, ties)
    for beta in ([0.0, 0.0], [0.7, -1.1], [30.0, -20.0], [-900.0, 400.0]):
        with mpmath.workdps(30):
            expected = float(slow_loglik(data, ties, beta))
        # A log-likelihood near zero is a difference of terms of the size of beta.
        assert_allclose(model(np.array(beta)).value, expected, rtol=1e-10, atol=1e-11)


@each_method
@settings(max_examples=15)
@given(seeds)
def test_score_and_information_are_the_derivatives(ties, seed):
    model = likelihood(random_study(seed), ties)
    for beta in np.array([[0.4, -0.8], [150.0, 3.0]]):
        at = model(beta)
        assert_allclose(at.score, gradient(lambda b: model(b).value, beta), 1e-7, 1e-6)
        assert_allclose(at.information, -gradient(lambda b: model(b).score, beta), 1e-7, 1e-7)


@pytest.mark.parametrize("ties", ["breslow", "efron", "discrete", "marginal"])
def test_against_sympy(ties):
    columns = {"time": [2, 1, 1, 2, 3], "x": [1, 0, 2, -1, 1], "z": [0, 1, 1, 0, 1]}
    data = pd.DataFrame(columns).assign(start=0, site=0, copies=1, shift=0.0)
    data["event"] = [True, True, True, False, True]
    b = sp.symbols("b:2")
    scores = [sp.exp(b[0] * x + b[1] * z) for x, z in zip(data.x, data.z)]
    loglik = sp.log(partial_likelihood(data.time, data.event, scores, ties))
    point = dict(zip(b, [0.3, -0.6]))
    at = likelihood(data, ties)(np.array([0.3, -0.6]))
    assert_allclose(at.value, float(loglik.subs(point)), rtol=1e-12)
    assert_allclose(at.score, [float(loglik.diff(v).subs(point)) for v in b], rtol=1e-11)
    assert_allclose(at.information[0, 1], -float(loglik.diff(*b).subs(point)), rtol=1e-10)


def one_time(log_score, failed, copies=1):
    rows = {"time": 1, "start": 0, "site": 0, "copies": copies, "shift": 0.0}
    return pd.DataFrame(rows | {"x": log_score, "event": failed})


def thousand_ties(spread):
    """2,500 subjects in 50 kinds, of whom 1,000 fail, with and without frequency weights."""
    rng = np.random.default_rng(0)
    kinds = one_time(rng.normal(size=50) * spread, np.arange(50) < 20, copies=50)
    return kinds, kinds.loc[kinds.index.repeat(50)].assign(copies=1)


@pytest.mark.parametrize("spread", [0.01, 1, 20, 400])
def test_discrete_with_a_thousand_ties(spread):
    kinds, rows = thousand_ties(spread)
    with localcontext(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX):
        # Multiply out the product of (1 + r t)^50, as far as t^1000.
        product = [Decimal(1)]
        for x in kinds.x:
            power = [comb(50, k) * (k * Decimal(x)).exp() for k in range(51)]
            product = np.convolve(product, power)[:1001]
        expected = 50 * sum(map(Decimal, kinds.x[kinds.event])) - product[1000].ln()
    for data in (kinds, rows):
        value = likelihood(data, "discrete", ["x"])(np.ones(1)).value
        assert_allclose(value, float(expected), rtol=1e-12)


@pytest.mark.parametrize("ratio", ["1e-200", "1e-3", "1", "30", "1e5"])
def test_marginal_with_a_thousand_ties(ratio):
    # Two kinds of failure. The chance that they all precede the survivors obeys a recursion
    # on how many of each kind are left, which involves no integral.
    with mpmath.workdps(40):
        a, b, survivors = mpmath.mpf(ratio), 3 * mpmath.mpf(ratio), 1500
        chance = {(0, 0): mpmath.mpf(1)}
        for i, k in list(np.ndindex(991, 11))[1:]:
            onward = i * a * chance.get((i - 1, k), 0) + k * b * chance.get((i, k - 1), 0)
            chance[i, k] = onward / (i * a + k * b + survivors)
        expected = float(mpmath.log(chance[990, 10]))
        logs = [float(mpmath.log(a)), float(mpmath.log(b)), 0.0]
    kinds = one_time(logs, [True, True, False], copies=[990, 10, survivors])
    for data in (kinds, kinds.loc[kinds.index.repeat(kinds.copies)].assign(copies=1)):
        value = likelihood(data, "marginal", ["x"])(np.ones(1)).value
        assert_allclose(value, expected, rtol=1e-11)


@pytest.mark.parametrize("spread", [1, 400])
def test_full_with_a_thousand_ties(spread):
    kinds, rows = thousand_ties(spread)
    with mpmath.workdps(25):
        expected = float(slow_loglik(kinds, "full", [1], ["x"]))
    assert_allclose(likelihood(rows, "full", ["x"])(np.ones(1)).value, expected, rtol=1e-12)


@pytest.mark.parametrize("ties", ["discrete", "marginal", "full"])
def test_a_risk_set_larger_than_a_batch_equals_its_weighted_form(ties):
    kinds = random_study(1, n=40, times=2).assign(site=0, copies=500)
    rows = kinds.loc[kinds.index.repeat(500)].assign(copies=1)
    beta = np.array([0.3, -0.2])
    for long, short in zip(likelihood(rows, ties)(beta), likelihood(kinds, ties)(beta)):
        assert_allclose(long, short, rtol=1e-10)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@settings(max_examples=15)
@given(seeds)
def test_firth_score_is_the_derivative_of_the_penalized_value(ties, seed):
    model, beta = likelihood(random_study(seed), ties), np.array([0.5, -0.7])

    def penalized(b):
        return model(b).value + np.log(np.linalg.det(model(b).information)) / 2

    at = Firth(model)(beta)
    assert_allclose(at.value, penalized(beta), rtol=1e-12)
    assert_allclose(at.score, gradient(penalized, beta), rtol=1e-7, atol=1e-7)


def test_a_batch_of_data_sets_equals_each_on_its_own():
    rng, n = np.random.default_rng(0), 15
    x, failed, beta = (
        rng.normal(size=(4, 2, n)),
        rng.random((4, n)) < 0.7,
        rng.normal(size=(4, 2)),
    )
    entry, exit, stratum = np.full(n, -1), np.arange(n)[::-1], np.zeros(n, dtype=int)
    shared = RiskSets.of(entry, exit, np.ones(n, dtype=bool), stratum)
    together = Firth(Breslow(shared, x, np.ones(n), failed * 1.0))(beta)
    for k in range(4):
        sets = RiskSets.of(entry, exit, failed[k], stratum)
        ones = np.ones(len(sets.order))
        alone = Firth(Breslow(sets, x[k][:, sets.order], ones, ones * sets.event))(beta[k])
        for batch, single in zip(together, alone):
            assert_allclose(batch[k], single, rtol=1e-11)


@pytest.mark.parametrize("ties", ["breslow", "efron", "discrete"])
@settings(max_examples=25)
@given(seeds, st.integers(1, 20), st.sampled_from([1, 2, 15]), st.sampled_from([6, 200]))
def test_a_likelihood_in_parts_equals_the_whole(ties, seed, part_rows, sites, times):
    data = random_study(seed, n=60, times=times).assign(start=0, site=np.arange(60) % sites)
    for beta in np.array([[0.0, 0.0], [0.7, -1.1], [30.0, -20.0], [-900.0, 400.0]]):
        whole = likelihood(data, ties)(beta)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(stretches, "STRETCH_ROWS", part_rows)
            model = likelihood(data, ties)
            assume(len(parts.divide(model)) > 1)
            in_parts = model(beta)
        for found, expected in zip(in_parts, whole):
            assert_allclose(found, expected, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("late", [False, True])
def test_a_cohort_larger_than_a_part_equals_its_weighted_form(ties, late):
    kinds = random_study(1, n=200, times=30).assign(copies=500)
    kinds["start"] *= late
    rows = kinds.loc[kinds.index.repeat(500)].assign(copies=1)
    beta, model = np.array([0.3, -0.2]), likelihood(rows, ties)
    assert (len(parts.divide(model)) > 2) != late
    for long, short in zip(model(beta), likelihood(kinds, ties)(beta)):
        assert_allclose(long, short, rtol=1e-10)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@settings(max_examples=10)
@given(seeds)
def test_one_covariate_and_a_few_rows_at_a_time_equals_all_at_once(ties, seed):
    objective, beta = Firth(likelihood(random_study(seed), ties)), np.array([0.5, -0.7])
    at_once = objective(beta)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shares, "MANY_VALUES", 0)
        patch.setattr(base, "BLOCK", 4)
        for found, expected in zip(objective(beta), at_once):
            assert_allclose(found, expected, rtol=1e-11)
