"""Bias, coverage and efficiency of the ways to sample a cohort (chapter 15)."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._cox.cox import cox
from survlib._inference.fit import Fit
from survlib._sampling.sampled_cox import sampled_cox
from survlib._sampling.samplers import counter_match, nested_case_control
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

COHORT = 2000
TRUTH = pd.Series({"exposure": np.log(2), "confounder": 0.5})
TERMS = TRUTH.index.tolist()


def sampling_designs(
    *, exposed: float = 0.1, replicates: int = 2000, seed: int = 0, n_jobs: int = 1
) -> pd.DataFrame:
    """Sample simulated cohorts by each design, and analyse each sample rightly and wrongly.

    A cohort has 2,000 subjects, of whom the share ``exposed`` (0.05 to 0.95) is exposed. A
    confounder is normal with variance 1, and has mean 0.5 in the exposed and 0 in the rest.
    The hazard is ``0.08 exp(log(2) exposure + 0.5 confounder)``. Follow-up ends at a uniform
    time between 0.5 and 2, or at 1 if that is sooner.

    Returns
    -------
    DataFrame
        A row for each design, analysis and term, with the mean number of distinct
        ``subjects`` measured, the ``bias`` and ``sd`` of the estimates, their mean standard
        error ``se``, the ``coverage`` of 95% Wald intervals, and the ``efficiency``, which is
        the whole cohort's variance over the design's.

    Examples
    --------
    >>> sl.studies.sampling_designs(replicates=2).design.unique().tolist()
    ['whole cohort', 'random 1', 'counter 1:1', 'random 3', 'counter 2:2', 'opposite 3']
    """
    exposed = options.number("exposed", exposed, at_least=0.05, at_most=0.95)
    options.whole_number("replicates", replicates, at_least=2)
    task = partial(_batch, exposed)
    fits = pd.concat(
        run_batches(task, replicates=replicates, seed=seed, batch_size=50, n_jobs=n_jobs)
    )
    fits["covered"] = fits.error.abs() <= options.normal_quantile(0.95) * fits.se
    result = fits.groupby(["design", "analysis", "term"], sort=False, as_index=False).agg(
        subjects=("subjects", "mean"),
        bias=("error", "mean"),
        sd=("error", "std"),
        se=("se", "mean"),
        coverage=("covered", "mean"),
    )
    best = result[result.design == "whole cohort"].set_index("term").sd
    return result.assign(efficiency=(result.term.map(best) / result.sd) ** 2)


def _batch(exposed: float, rng: np.random.Generator, size: int) -> pd.DataFrame:
    rows = [
        (design, analysis, term, subjects, error, se)
        for _ in range(size)
        for design, analysis, subjects, fit in _analyses(_cohort(exposed, rng), rng)
        for term, error, se in zip(TERMS, fit.coef - TRUTH, _se(fit, analysis))
    ]
    return pd.DataFrame(rows, columns=["design", "analysis", "term", "subjects", "error", "se"])


def _cohort(exposed: float, rng: np.random.Generator) -> pd.DataFrame:
    exposure = (rng.random(COHORT) < exposed).astype(int)
    confounder = rng.normal(0.5 * exposure)
    hazard = 0.08 * np.exp(TRUTH["exposure"] * exposure + TRUTH["confounder"] * confounder)
    lifetime, leaves = rng.exponential(1 / hazard), rng.uniform(0.5, 2, COHORT).clip(max=1)
    follow_up = {"time": np.minimum(lifetime, leaves), "event": lifetime <= leaves}
    return pd.DataFrame(
        {"id": range(COHORT), **follow_up, "exposure": exposure, "confounder": confounder}
    )


def _analyses(
    cohort: pd.DataFrame, rng: np.random.Generator
) -> Iterator[tuple[str, str, int, Fit]]:
    """Each design and analysis, with its number of subjects and its fit."""
    yield "whole cohort", "partial", COHORT, cox(cohort, TERMS)
    designs = {
        "random 1": (partial(nested_case_control, controls=1), ["partial"]),
        "counter 1:1": (partial(counter_match, per_stratum=1), ["partial"]),
        "random 3": (partial(nested_case_control, controls=3), ["partial", "pairwise"]),
        "counter 2:2": (partial(counter_match, per_stratum=2), ["partial", "pairwise"]),
        "opposite 3": (partial(counter_match, opposite=3), ["pairwise"]),
    }
    for design, (draw, methods) in designs.items():
        sample = draw(cohort, seed=int(rng.integers(2**32)))
        subjects = sample.id.nunique()
        for method in methods:
            fit = sampled_cox(sample, TERMS, method=method)
            yield design, method, subjects, fit
        if design == "counter 2:2":
            yield design, "no weights", subjects, sampled_cox(sample, TERMS, weight=None)
        if design == "opposite 3":
            yield design, "no sandwich", subjects, fit
            # The numbers in the set are 1 and 3, so the case's n / 3 becomes n / 1.
            recounted = sample.assign(weight=sample.weight * (1 + 2 * sample.case))
            wrong = sampled_cox(recounted, TERMS, method="pairwise")
            yield design, "set counts", subjects, wrong


def _se(fit: Fit, analysis: str) -> np.ndarray:
    """Without the sandwich, the pairs are taken to be independent."""
    return fit._estimate.plain_se if analysis == "no sandwich" else fit.se.to_numpy()


STORED = [
    Stored(
        name=f"sampling_designs_{name}",
        description="Nested case-control and counter-matched samples of cohorts of 2,000, "
        f"{exposed:.0%} exposed: bias, coverage and efficiency of each design and analysis.",
        run=partial(sampling_designs, exposed=exposed),
        replicates=2000,
        seed=seed,
    )
    for name, exposed, seed in [("rare", 0.1, 15), ("common", 0.5, 16)]
]
