"""Residuals, weighted information and baselines by power sums, against the sets written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survlib as sl
from survlib._likelihoods import marginal_series, power_sums, series_plan
from survlib._likelihoods.tied_sets import SetBySet
from tests.likelihoods.test_series import cohort, each_method, eager, written_out  # noqa: F401
from tests.support import likelihood

pytestmark = pytest.mark.usefixtures("eager")
ALL = slice(None)
MIXED = {"late": True, "sites": 2, "copies": 3}


def everyone_fails_last():
    data = cohort(600, 30, sites=2)
    return data.assign(event=data.event | (data.time == 30))


def extreme_odds():
    data = cohort(800)
    for time, size in [(2, 40), (3, 8), (3, -800), (6, 800), (25, 8)]:
        data.loc[data.index[(data.time == time) & (data["shift"].abs() < 5)][0], "shift"] = size
    return data


def far_apart():
    data = cohort(800, sites=2)
    return data.assign(shift=data["shift"] + 500 * data.site, x=data.x - 20 * data.site)


STUDIES = {
    "plain": (cohort(600, 30), 0.5),
    "strata, late entry and frequencies": (cohort(800, **MIXED), 0.5),
    "many single failures": (cohort(400, 200), 0.5),
    "everyone fails last": (everyone_fails_last(), 0.5),
    "uneven scores": (cohort(800, 120, effect=4), 4),
    "uneven scores and all the rest": (cohort(800, 120, effect=2, **MIXED), 2),
    "extreme odds": (extreme_odds(), 0.5),
    "strata far apart": (far_apart(), 0.5),
}


@pytest.fixture
def visited(monkeypatch):
    """The event times whose risk sets have been written out."""
    seen, sets_of = set(), SetBySet.sets_of

    def recorded(self, beta, groups):
        seen.update(*groups)
        return sets_of(self, beta, groups)

    monkeypatch.setattr(SetBySet, "sets_of", recorded)
    return seen


def moments(model, beta, g):
    found = model.moments(beta)
    # The deviance takes the logarithm, so a small count needs its digits too.
    parts = [np.log(found.expected + 1e-4), found.summed_means(), found.centres(ALL)]
    for one in (found, found.weighted(g)):
        parts += [one.expected, one.expected_means(ALL)]
    return parts


def information(model, beta, g):
    return [model.weighted_information(beta, g)]


def steps(model, beta, g):
    return model.steps(beta)


@each_method
@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("compute", [moments, information, steps])
def test_the_series_equals_the_risk_sets_written_out(
    ties, study, compute, visited, monkeypatch
):
    monkeypatch.setattr(power_sums, "BLOCK", 400)
    monkeypatch.setattr(power_sums, "PIECE", 2**14)
    data, effect = STUDIES[study]
    model, beta = likelihood(data, ties), np.array([effect, 0.5])
    g = np.resize([1.5, 0, -0.7, 0.2, -2], model.sets.n_times)
    found, left = compute(model, beta, g), len(visited)
    expected = written_out(lambda: compute(likelihood(data, ties), beta, g))
    assert left < 0.7 * len(visited)
    for one, truth in zip(found, expected, strict=True):
        assert_allclose(one, truth, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize("study", ["uneven scores", "uneven scores and all the rest"])
def test_those_studies_have_subjects_that_the_series_leave_out(study):
    data, effect = STUDIES[study]
    beta = np.array([effect, 0.5])
    for ties in ("discrete", "full"):
        rows = likelihood(data, ties).cohort
        assert len(series_plan.plan_odds(rows, rows.log_score(beta), ties).rows) > 20
    _, failures = marginal_series._sides(likelihood(data, "marginal").cohort, beta)
    assert len(failures.large_rows) > 20


@each_method
def test_the_steps_take_the_series_without_ties(ties, visited):
    model, beta = likelihood(cohort(300, 300), ties), np.array([0.5, 0.5])
    assert model.events.max() == 1
    found, left = model.steps(beta), len(visited)
    expected = written_out(lambda: model.steps(beta))
    assert left < 0.2 * len(visited)
    for one, truth in zip(found, expected):
        assert_allclose(one, truth, rtol=1e-11, atol=1e-10)


@each_method
def test_a_weight_on_the_times_at_which_a_covariate_hardly_varies(ties):
    data = cohort(3000, times=10).assign(event=lambda rows: rows.index % 50 == 0)
    data = data.assign(start=data.time - 1, x=data.x.where(data.time > 5, 3 + data.x / 1e4))
    model, beta = likelihood(data, ties), np.zeros(2)
    assert model.by_series(beta) is not None
    g = -1.0 * (model.sets.rank <= 5)
    expected = written_out(lambda: likelihood(data, ties).weighted_information(beta, g))
    assert_allclose(model.weighted_information(beta, g)[0, 0], expected[0, 0], rtol=1e-10)


@each_method
@pytest.mark.parametrize("cluster", [None, "family"])
def test_what_follows_a_fit(ties, cluster, visited):
    data = cohort(600, 30, **MIXED).assign(family=lambda rows: rows.index // 4)
    options = {"strata": "site", "entry": "start", "offset": "shift", "weights": "copies"}

    def analysis():
        fit = sl.cox(data, ["x", "z"], ties=ties, cluster=cluster, **options)
        residuals = map(fit.residuals, ["deviance", "dfbeta", "schoenfeld"])
        # With clusters, the intervals write out each risk set.
        curves = fit.survival(data[:2], times=[5, 20], ci=None if cluster else "log")
        return fit.se, fit.ph_test(), curves.table.select_dtypes(float), *residuals

    found, left = analysis(), len(visited)
    expected = written_out(analysis)
    assert left < 0.7 * len(visited)
    for one, truth in zip(found, expected):
        assert_allclose(one, truth, rtol=1e-10, atol=1e-11)
