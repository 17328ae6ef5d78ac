"""The coverage of the exact likelihoods' curves and sandwich intervals (chapter 18)."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survlib._base import options
from survlib._base.report import table
from survlib._cox.cox import cox
from survlib.studies._relatives import family_scores
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored
from survlib.studies._ties.tie_bias import period_hazards

OWN_MODEL = {"marginal": "grouped", "discrete": "logistic", "full": "logistic"}
FAMILIES, SIZE, PERIODS, BETA, CORRELATION = 100, 4, 3, 1.0, 0.6


def tied_coverage(*, replicates: int = 1000, seed: int = 0, n_jobs: int = 1) -> pd.DataFrame:
    """How often 95% intervals cover, when each likelihood's own model is true.

    The arms are those of :func:`tie_bias`, with 400 subjects, three periods and a coefficient
    of 1. ``curve`` is the interval for an exposed subject's survival through two periods, with
    independent subjects. For the Wald intervals of the coefficient, ``plain`` and ``sandwich``,
    the subjects come in families of four. A family shares its arm, and the normal scores of its
    lifetimes have the correlation 0.6. ``family_curve`` is the curve's sandwich interval in
    those families. ``replicates``, ``seed`` and ``n_jobs`` are as in :func:`run_batches`.

    >>> list(sl.studies.tied_coverage(replicates=1).columns)
    ['curve', 'plain', 'sandwich', 'family_curve']
    """
    batches = run_batches(
        _replicates, replicates=replicates, seed=seed, batch_size=50, n_jobs=n_jobs
    )
    found = pd.DataFrame(
        np.concatenate(batches).mean(axis=0),
        pd.Index(list(OWN_MODEL), name="ties"),
        ["curve", "plain", "sandwich", "family_curve"],
    )
    return table(found, title="Simulated coverage of 95% intervals")


def _replicates(rng: np.random.Generator, size: int) -> np.ndarray:
    return np.array([[_covers(rng, ties) for ties in OWN_MODEL] for _ in range(size)])


def _covers(rng: np.random.Generator, ties: str) -> list[bool]:
    hazards = period_hazards(OWN_MODEL[ties], PERIODS, BETA)
    alone = cox(_families(rng, hazards, 0), ["exposed"], ties=ties)
    data, z = _families(rng, hazards, CORRELATION), options.normal_quantile(0.95)
    fit = cox(data, ["exposed"], ties=ties, cluster="family")
    plain = fit._estimate.plain_se[0]
    error = abs(fit.coef.iloc[0] - BETA)
    curves = (one.survival({"exposed": 1}, times=[2]).table.iloc[0] for one in (alone, fit))
    first, last = (curve.lower <= (1 - hazards[1]) ** 2 <= curve.upper for curve in curves)
    return [first, error <= z * plain, error <= z * fit.se.iloc[0], last]


def _families(rng: np.random.Generator, hazards: np.ndarray, correlation: float) -> dict:
    family = np.arange(FAMILIES).repeat(SIZE)
    uniform = ndtr(family_scores(rng, family, correlation))
    exposed = family % 2
    lifetime = np.ceil(np.log(uniform) / np.log1p(-hazards[exposed]))
    time, event = np.minimum(lifetime, PERIODS), lifetime <= PERIODS
    return {"time": time, "event": event, "exposed": exposed, "family": family}


def _stored(**run: int) -> pd.DataFrame:
    return pd.DataFrame(tied_coverage(**run)).reset_index()


STORED = [
    Stored(
        "tied_coverage",
        "The coverage of predicted curves, and of plain and sandwich intervals in families, "
        "for the marginal, discrete and full fits of 400 subjects under their own models.",
        _stored,
        replicates=1000,
        seed=1801,
    )
]
