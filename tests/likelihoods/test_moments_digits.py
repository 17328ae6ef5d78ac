"""One risk set's expected failures and centre, against high-precision arithmetic."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.likelihoods.test_series import eager, written_out  # noqa: F401
from tests.support import likelihood, slow_factor

pytestmark = pytest.mark.usefixtures("eager")
BETA = np.array([0.5])


def one_tie(copies, x):
    """The first three rows fail."""
    data = pd.DataFrame({"time": 1, "event": np.arange(len(x)) < 3, "x": x, "copies": copies})
    return data.assign(start=0, site=0, shift=0.0)


def large_tie(unit):
    # The last row's odds are too large for the logistic series.
    copies = unit * np.array([3, 2, 4, 170, 230, 110, 1])
    return one_tie(copies, [1.3, -0.4, 2.1, 0.2, -1.1, 0.9, 7.7])


def rows_of(model):
    """Each row's covariate, risk score, frequency and failures."""
    return [
        (mp.mpf(x), mp.exp(BETA[0] * mp.mpf(x)), int(weight), int(failed))
        for x, weight, failed in zip(model.x[0], model.weight, model.failed)
    ]


def discrete_centre(rows):
    """The expected total of x given d failures, less that given d - 1."""
    d = sum(failed for *_, failed in rows)
    omega = mp.findroot(lambda o: sum(w * o * r / (1 + o * r) for _, r, w, _ in rows) - d, 0.01)
    turns = [mp.expj(k / mp.sqrt(d) / 4) for k in range(-60, 61)]
    totals = [sum(w * x / (1 + 1 / (omega * r * t)) for x, r, w, _ in rows) for t in turns]

    def given(count):
        mass = [
            mp.fprod((1 + omega * r * t) ** w for _, r, w, _ in rows) / t**count for t in turns
        ]
        return mp.fdot(mass, totals) / mp.fsum(mass)

    return (given(d) - given(d - 1)).real


def marginal_centre(rows):
    """The x at which the derivative of the score in a new survivor's risk score is zero."""
    d = sum(failed for *_, failed in rows)

    def log_likelihood(change, extra):
        moved = [(r * mp.exp(change * x), w, failed) for x, r, w, failed in rows]
        total = extra + sum(r * (w - failed) for r, w, failed in moved)
        terms = (
            mp.exp(-u) * mp.fprod((-mp.expm1(-u * r / total)) ** f for r, _, f in moved if f)
            for u in nodes
        )
        return mp.log(mp.fsum(terms))

    total = sum(r * (w - failed) for _, r, w, failed in rows)
    peak = mp.findroot(
        lambda u: sum(f * r / total / mp.expm1(u * r / total) for _, r, _, f in rows) - 1, d
    )
    nodes = [peak + k * mp.sqrt(d) / 2 for k in range(-26, 27)]
    return -mp.diff(log_likelihood, (0, 0), (1, 1)) / mp.diff(log_likelihood, (0, 0), (0, 1))


def centre_error(data, ties, definition):
    model = likelihood(data, ties, ["x"])
    with mp.workdps(40):
        truth = float(definition(rows_of(model)))
    return abs(model.moments(BETA).centres(slice(None)).item() - truth)


def test_the_discrete_series_keeps_its_centre_among_millions_of_failures():
    data = large_tie(10**7)[:-1]
    assert likelihood(data, "discrete", ["x"]).expected_by_series(BETA)
    assert centre_error(data, "discrete", discrete_centre) < 1e-13


def test_the_discrete_centre_with_a_row_that_the_series_leaves_out():
    data = large_tie(1000)
    assert likelihood(data, "discrete", ["x"]).expected_by_series(BETA)
    assert centre_error(data, "discrete", discrete_centre) < 1e-12


def test_the_marginal_centre_among_millions_of_failures():
    data = large_tie(10**7)
    assert likelihood(data, "marginal", ["x"]).expected_by_series(BETA)
    assert centre_error(data, "marginal", marginal_centre) < 1e-10
    assert written_out(lambda: centre_error(data, "marginal", marginal_centre)) < 1e-10


@pytest.mark.parametrize("shift", [-5, -7, -15, -25, -45])
def test_a_very_unlikely_failure_keeps_the_digits_that_its_deviance_needs(shift):
    data = one_tie([1, 1, 1, 30, 20], [0.3, 0.1, 0.5, 0, 1]).assign(shift=[shift, 0, 0, 0, 0])
    with mp.workdps(60):
        r = [mp.exp(BETA[0] * mp.mpf(x) + one) for x, one in zip(data.x, data["shift"])]

        def log_factor(change):
            failing = [r[0] * mp.exp(change), r[1], r[2]]
            return mp.log(slow_factor(failing, [30 * r[3], 20 * r[4]], "marginal"))

        truth = float(1 - mp.diff(log_factor, 0))

    def least_expected():
        return likelihood(data, "marginal", ["x"]).moments(BETA).expected.min()

    assert_allclose([least_expected(), written_out(least_expected)], truth, rtol=1e-10)
