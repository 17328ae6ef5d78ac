"""Fitting simulated studies under several likelihoods for ties (chapter 9)."""

from collections.abc import Iterable

import numpy as np

from survlib._base.errors import DataError, counted, warn
from survlib._cox.model import TIES, scaled_model
from survlib._inference.estimate import Estimate
from survlib._risk_sets.sets import RiskSets


def first_coefficient(
    methods: Iterable[str], sets: RiskSets, x: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """A row of estimates and a row of standard errors; not finite where there is none."""
    fits = (estimate_if_any(ties, sets, x, weight) for ties in methods)
    return np.transpose([(f.coef[0], f.plain_se[0]) if f else (np.nan, np.nan) for f in fits])


def estimate_if_any(
    ties: str, sets: RiskSets, x: np.ndarray, weight: np.ndarray
) -> Estimate | None:
    if not sets.n_times:
        return None
    names = list(range(len(x)))
    try:
        model = scaled_model(
            TIES[ties].likelihood, sets, x, weight, None, names=names, within=""
        )
    except DataError:  # A covariate is constant within every risk set.
        return None
    return model.estimate()


def usable(estimates: np.ndarray, *, at_least: int) -> np.ndarray:
    """Which replicates (rows) have a finite estimate under every method (columns)."""
    finite = np.isfinite(estimates).all(axis=1)
    if finite.sum() < at_least:
        raise DataError(
            f"{finite.sum()} of {counted(len(finite), 'replicate')} had finite estimates, "
            "which is too few. Use more replicates, larger studies or a smaller effect."
        )
    if not finite.all():
        warn(f"Left out {counted((~finite).sum(), 'replicate')} with no finite estimate.")
    return finite
