"""The table that a fit prints, and what is said under it.

``fit`` is a :class:`Fit` throughout. It is not imported, since it imports this file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survlib._base import options
from survlib._base.errors import ConvergenceError, listing
from survlib._base.report import table
from survlib._inference.estimate import Estimate
from survlib._inference.outliers import OUTLYING


def summary_of(fit: Any, method: str) -> pd.DataFrame:
    failures: list[str] = []
    limits = fit.confint("wald")
    if options.choice("method", method, ("wald", "profile")) == "wald":
        centre = np.where(fit._estimate.is_finite, fit._estimate.coef, 0)
        p_value = 2 * ndtr(-np.abs(centre) / np.maximum(fit.se.to_numpy(), 1e-300))
    else:
        limits_of = fit._profile_search(options.normal_quantile(fit.level))
        limits[:], p_value = np.nan, np.full(len(limits), np.nan)
        for j, name in enumerate(fit._index):
            with _noting_failure(f"No interval for {listing([name])}", failures):
                limits.iloc[j] = limits_of(j)
            with _noting_failure(f"No test of {listing([name])}", failures):
                p_value[j] = fit._test([j], "lr").p_value
    with np.errstate(over="ignore"):
        ratios = {fit._labels.ratio.replace(" ", "_"): np.exp(fit.coef), **np.exp(limits)}
    columns = {"coef": fit.coef, "se": fit.se, **ratios, "p_value": p_value}
    title = f"{fit._labels.title}: n = {fit.n:,.12g}, events = {fit.n_events:,.12g}"
    return table(columns, title=title, notes=fit._notes(method) + failures)


def notes_of(fit: Any, method: str) -> list[str]:
    how = "Wald intervals and p-values"
    if method == "profile":
        how = "profile intervals and likelihood-ratio p-values"
    notes = [f"exp(coef) is the {fit._labels.ratio}, with {100 * fit.level:g}% {how}."]
    notes += fit._labels.notes
    if fit._estimate.followed:
        notes.append(fit._infinite_message())
    if outlying := fit._estimate.outlying:
        notes.append(
            f"An outlier in {listing(outlying)} is over {OUTLYING:,.0f} times as far from "
            "the middle as a typical value. Check that it is not a code for a missing one."
        )
    if fit._estimate.lower_peaks:
        notes.append(fit._peaks_message())
    if fit._labels.terms and fit._score_variance is None:
        with _noting_failure("No likelihood-ratio test", notes):
            overall = fit.test("lr")
            notes.append(f"{overall.name}: {overall._sentence()}.")
    return notes


def infinite_message(coef: pd.Series, remedy: str) -> str:
    ways = [f"{listing([name])} goes to {coef[name]}" for name in coef.index[np.isinf(coef)]]
    message = f"The estimate is infinite: the likelihood keeps rising as {', '.join(ways)}."
    if coef.isna().any():
        message += f" That leaves {listing(coef.index[coef.isna()])} undetermined (NaN)."
    return f"{message} {remedy}"


def peaks_message(estimate: Estimate, names: list[Any]) -> str:
    second = estimate.lower_peaks[0]
    values = zip(names, estimate.transform @ second.beta)
    where = ", ".join(f"{value:.4g} for {listing([name])}" for name, value in values)
    gap = estimate.peak - second.at.value
    height = f"lower by {gap:.3g} in the log" if gap > 1e-9 else "just as high"
    return (
        "The penalized likelihood has more than one peak. The estimate is at the highest "
        f"that was found. The next is {height}, where the coefficient is {where}. "
        "A standard error describes one peak only, so use the profile intervals, and look "
        "for rows with extreme covariates."
    )


@contextmanager
def _noting_failure(what: str, notes: list[str]) -> Iterator[None]:
    """A fit must print even if one of its refits fails."""
    try:
        yield
    except (ConvergenceError, np.linalg.LinAlgError) as error:
        notes.append(f"{what} (NaN). {error}")
