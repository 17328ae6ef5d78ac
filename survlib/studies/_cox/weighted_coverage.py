"""Whether intervals cover, and tests keep their size, under sampling weights (chapter 15)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr

from survlib._base import options
from survlib._cox.cox import cox
from survlib._curves.kaplan_meier import kaplan_meier
from survlib._logrank.logrank import logrank
from survlib._parametric.parametric import parametric
from survlib.studies._monte_carlo import covers
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored, sweep

# The untreated have the cumulative hazard rate * t**SHAPE. Curves are read at time 1.
SHAPE = 1.5


def weighted_coverage(
    *, design: str, hazard_ratio: float, replicates: int = 1200, seed: int = 0, n_jobs: int = 1
) -> pd.DataFrame:
    """Simulate two arms with Weibull lifetimes, and analyse a sample with its known weights.

    A normal marker has a correlation of 0.6 with the lifetime's normal score, and is in no
    model. Censoring is uniform from time 1 to 2. The ``design`` is one of:

    - "treatment": 400 subjects, treated with log odds equal to 0.8 times the marker.
    - "drop-out": 400 subjects. At time 0.5 the treated with a positive marker stay with chance
      0.3, and everyone else with chance 0.9. Those who stay get a second row and weight.
    - "case-cohort": 3,000 subjects, of whom about 5% of the untreated fail. The sample has all
      who fail, and each of the others with chance 0.1.

    Returns the coverage of 95% intervals for survival of the untreated at time 1 (by
    ``kaplan_meier`` and ``cox_curve``) and for the hazard ratio (``cox`` and ``weibull``), and
    how often the log-rank test rejects at 5%.

    Examples
    --------
    >>> sl.studies.weighted_coverage(design="drop-out", hazard_ratio=1, replicates=2).columns
    Index(['kaplan_meier', 'cox_curve', 'cox', 'weibull', 'logrank_rejects'], dtype=...)
    """
    options.choice("design", design, DESIGNS)
    task = partial(_batch, design, options.number("hazard_ratio", hazard_ratio, above=0))
    batches = run_batches(task, replicates=replicates, seed=seed, n_jobs=n_jobs)
    return pd.concat(batches).mean().to_frame().T


def _cohort(
    rng: np.random.Generator, marker: np.ndarray, treated: np.ndarray, hazard: np.ndarray
) -> pd.DataFrame:
    n = len(marker)
    score = 0.6 * marker + 0.8 * rng.normal(size=n)
    lifetime, end = (-log_ndtr(score) / hazard) ** (1 / SHAPE), rng.uniform(1, 2, n)
    outcome = {"time": np.minimum(lifetime, end), "event": lifetime <= end}
    return pd.DataFrame({"id": range(n), "treated": treated, "entry": 0.0, **outcome})


def _treatment(rng: np.random.Generator, rate: float, ratio: float) -> pd.DataFrame:
    marker = rng.normal(size=400)
    chance = expit(0.8 * marker)
    treated = rng.binomial(1, chance)
    cohort = _cohort(rng, marker, treated, rate * ratio**treated)
    return cohort.assign(w=1 / np.where(treated, chance, 1 - chance))


def _drop_out(rng: np.random.Generator, rate: float, ratio: float) -> pd.DataFrame:
    marker, treated = rng.normal(size=400), rng.integers(2, size=400)
    cohort = _cohort(rng, marker, treated, rate * ratio**treated)
    chance, lasts = np.where(treated & (marker > 0), 0.3, 0.9), cohort.time > 0.5
    first = cohort.assign(time=cohort.time.clip(upper=0.5), event=cohort.event & ~lasts, w=1.0)
    second = cohort.assign(entry=0.5, w=1 / chance)[lasts & (rng.random(400) < chance)]
    return pd.concat([first, second])


def _case_cohort(rng: np.random.Generator, rate: float, ratio: float) -> pd.DataFrame:
    treated = rng.integers(2, size=3000)
    cohort = _cohort(rng, rng.normal(size=3000), treated, rate * ratio**treated)
    chance = np.where(cohort.event, 1, 0.1)
    return cohort.assign(w=1 / chance)[rng.random(3000) < chance]


# How each design's sample is drawn, and its rate.
DESIGNS: dict[str, tuple[Callable[..., pd.DataFrame], float]] = {
    "treatment": (_treatment, 0.4),
    "drop-out": (_drop_out, 0.4),
    "case-cohort": (_case_cohort, 0.028),
}


def _batch(design: str, ratio: float, rng: np.random.Generator, size: int) -> pd.DataFrame:
    draw, rate = DESIGNS[design]
    return pd.DataFrame([_analyse(draw(rng, rate, ratio), rate, ratio) for _ in range(size)])


def _analyse(sample: pd.DataFrame, rate: float, ratio: float) -> dict[str, float]:
    names: dict[str, Any] = {"entry": "entry", "id": "id", "sampling_weights": "w"}
    curve = kaplan_meier(sample[sample.treated == 0], **names)
    fit, weibull = cox(sample, ["treated"], **names), parametric(sample, ["treated"], **names)
    predicted = fit.survival({"treated": 0}, times=[1])
    return {
        "kaplan_meier": covers(curve.table_at([1]).iloc[0], np.exp(-rate)),
        "cox_curve": covers(predicted.table.iloc[0], np.exp(-rate)),
        "cox": covers(fit.confint().iloc[0], np.log(ratio)),
        "weibull": covers(weibull.confint().iloc[1], np.log(ratio)),
        "logrank_rejects": logrank(sample, by="treated", **names).p_value < 0.05,
    }


def _every_design(**run: int) -> pd.DataFrame:
    settings = [{"design": one, "hazard_ratio": ratio} for one in DESIGNS for ratio in (1, 2)]
    return sweep(weighted_coverage, settings, "row", **run).drop(columns="row")


STORED = [
    Stored(
        "weighted_coverage",
        "Coverage and test size under inverse-probability and case-cohort weights.",
        _every_design,
        replicates=1200,
        seed=0,
    )
]
