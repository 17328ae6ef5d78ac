"""The size of the test of proportional hazards when rows are dependent (chapter 6)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from survlib._cox.cox import cox
from survlib.studies._relatives import family_scores
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

COEFFICIENT = 0.5


def _censored(rng: np.random.Generator, lifetime: np.ndarray, **columns: Any) -> pd.DataFrame:
    leaves = rng.uniform(0, 4, len(lifetime))
    outcome = {"time": np.minimum(lifetime, leaves), "event": lifetime <= leaves}
    return pd.DataFrame(outcome | columns)


def _families(rng: np.random.Generator, count: int, shared: bool, rho: float) -> pd.DataFrame:
    """Families of four. A normal copula joins lifetimes that each obey the model."""
    family = np.arange(count).repeat(4)
    x = rng.normal(size=count)[family] if shared else rng.normal(size=4 * count)
    z = family_scores(rng, family, rho)
    return _censored(rng, -log_ndtr(z) * np.exp(-COEFFICIENT * x), x=x, family=family)


def _case_cohort(rng: np.random.Generator) -> pd.DataFrame:
    """Every case of a cohort of 2,000, and about a tenth of the others."""
    x = rng.normal(size=2000)
    cohort = _censored(rng, rng.exponential(30 * np.exp(-COEFFICIENT * x)), x=x)
    cohort["w"] = np.where(cohort.event, 1, 10)
    return cohort[rng.random(2000) < 1 / cohort.w]


def _clustered(count: int, shared: bool, rho: float) -> tuple[Any, ...]:
    return partial(_families, count=count, shared=shared, rho=rho), {}, {"cluster": "family"}


# How to draw a study, and the options of the usual fit and of the robust one.
DESIGNS = {
    "50 families, independent": _clustered(50, True, 0),
    "15 families, shared covariate": _clustered(15, True, 0.8),
    "50 families, shared covariate": _clustered(50, True, 0.8),
    "200 families, shared covariate": _clustered(200, True, 0.8),
    "50 families, own covariates": _clustered(50, False, 0.8),
    "case-cohort sample": (_case_cohort, {"weights": "w"}, {"sampling_weights": "w"}),
}


def trend_test_size(*, replicates: int = 2000, seed: int = 0, n_jobs: int = 1) -> pd.DataFrame:
    """How often :meth:`survlib.CoxFit.ph_test` rejects proportional hazards that hold, at 5%.

    The ``usual`` test takes the rows as independent and any weights as frequencies. The
    ``robust`` one has the sandwich variance. There is one normal covariate, with the
    coefficient 0.5. Dependent lifetimes have a normal copula with the correlation 0.8.

    Examples
    --------
    >>> sl.studies.trend_test_size(replicates=1).columns.tolist()
    ['design', 'usual', 'robust']
    """
    batches = run_batches(_batch, replicates=replicates, seed=seed, n_jobs=n_jobs)
    return pd.concat(batches).groupby("design", sort=False, as_index=False).mean()


def _batch(rng: np.random.Generator, size: int) -> pd.DataFrame:
    rows = []
    for design, (draw, *fits) in DESIGNS.items():
        for data in (draw(rng) for _ in range(size)):
            tests = [cox(data, ["x"], **options).ph_test() for options in fits]
            rows.append((design, *(test.p_value["x"] < 0.05 for test in tests)))
    return pd.DataFrame(rows, columns=["design", "usual", "robust"])


STORED = [
    Stored(
        "trend_test_size",
        "Size of the usual and the robust test of proportional hazards.",
        trend_test_size,
        replicates=2000,
        seed=0,
    )
]
