"""The common odds ratio of stratified two-by-two tables (chapter 13)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, MonotoneLikelihoodWarning, counted, quote, warn
from survlib._base.report import Result, table
from survlib._cox.model import scaled_model
from survlib._likelihoods.discrete import Discrete
from survlib._likelihoods.full import Full
from survlib._odds.conditional_logistic import matched_sets
from survlib._odds.tables import Tables, read_tables

METHODS = ("mantel-haenszel", "conditional", "unconditional", "woolf")
LIKELIHOODS = {"conditional": Discrete, "unconditional": Full}


def odds_ratio(
    tables: Any,
    *,
    method: str = "mantel-haenszel",
    ci: str | None = None,
    level: float = 0.95,
    exposure: Hashable | None = None,
    outcome: Hashable | None = None,
    strata: Any = None,
    weights: Hashable | None = None,
    exposure_value: Any = None,
    event_value: Any = None,
) -> "OddsRatio":
    r"""Estimate an odds ratio that is the same in every stratum.

    For tables ``[[a, b], [c, d]]`` with totals :math:`N`, the Mantel-Haenszel estimate is

    .. math:: \hat\psi = \frac{\sum_k a_k d_k / N_k}{\sum_k b_k c_k / N_k}.

    The intervals assume independent subjects. A table with an empty row or column carries no
    information and is left out. :func:`homogeneity_test` checks that the ratio is common.

    Parameters
    ----------
    tables : array of shape (K, 2, 2) or (2, 2), or a data frame
        Counts, with the exposed in the first row and the events in the first column. The
        strata come first, where R has them last.
    method : str
        "mantel-haenszel" has the Robins-Breslow-Greenland variance. "conditional" maximises
        the likelihood given the margins. Both suit strata of any size. The other two are
        biased unless the strata are large: "unconditional" is logistic regression with an
        intercept for each stratum, and "woolf" is the inverse-variance mean of the log odds
        ratios. Only Woolf's method has a continuity correction: it adds 0.5 to each cell of
        a table that has a zero, and warns.
    ci : "wald" or "profile", optional
        The two likelihood methods give a profile interval unless asked for Wald's, which is
        symmetric on the log scale. The others have only Wald's. When the Mantel-Haenszel
        estimate is 0 or infinite it has no variance, and the interval is Sato's, which
        inverts the estimating function.
    exposure, outcome, strata, weights, exposure_value, event_value
        For a data frame, as in :func:`two_by_two`.

    Examples
    --------
    >>> odds = sl.odds_ratio([[[6, 2], [3, 7]], [[3, 4], [1, 6]]])
    >>> round(odds.estimate, 3), round(odds.lower, 3), round(odds.upper, 2)
    (5.846, 1.145, 29.84)
    >>> infert = sl.datasets.load("infert").eval("aborted = spontaneous > 0")
    >>> odds = sl.odds_ratio(infert, exposure="aborted", outcome="case", strata="set")
    >>> round(odds.estimate, 2)
    4.17
    """
    options.choice("method", method, METHODS)
    z = options.normal_quantile(level)
    if ci is None:
        ci = "profile" if method in LIKELIHOODS else "wald"
    if options.choice("ci", ci, ("wald", "profile")) == "profile" and method not in LIKELIHOODS:
        raise DataError(
            f"method={quote(method)} has no profile interval. Leave out ci, or use "
            "method='conditional'."
        )
    checked = read_tables(
        tables, whole_for="the conditional likelihood" if method == "conditional" else None,
        exposure=exposure, outcome=outcome, strata=strata, weights=weights,
        exposure_value=exposure_value, event_value=event_value,
    )  # fmt: skip
    if method in LIKELIHOODS:
        found = _by_likelihood(checked.cells, method, ci, z)
    else:
        found = (_woolf if method == "woolf" else _mantel_haenszel)(checked.cells, z)
    if not 0 < found.estimate < np.inf:
        cells, value = ("b or c", "infinite") if found.estimate else ("a or d", "zero")
        model = "logistic" if checked.cells.size == 4 else "conditional_logistic"
        warn(
            f"The estimated odds ratio is {value}, since every table has a zero in cell "
            f"{cells}. Report its interval, or use {model} with firth=True.",
            MonotoneLikelihoodWarning,
        )
    return OddsRatio(
        method=method, estimate=float(found.estimate), se_log=float(found.se_log),
        lower=float(found.limits[0]), upper=float(found.limits[1]), level=level,
        _tables=checked, _interval=found.interval, _notes=found.notes,
    )  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class OddsRatio(Result):
    """The result of :func:`odds_ratio`.

    Attributes
    ----------
    method : str
    estimate, lower, upper : float
        The common odds ratio and its interval.
    se_log : float
        The standard error of its logarithm; infinite if the estimate is 0 or infinite.
    level : float
    """

    method: str
    estimate: float
    lower: float
    upper: float
    se_log: float
    level: float
    _tables: Tables
    _interval: str
    _notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """Each stratum's cells and its own odds ratio ``ad / bc``, with no correction."""
        a, b, c, d = self._tables.counts.reshape(-1, 4).T
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {"a": a, "b": b, "c": c, "d": d, "odds_ratio": a * d / (b * c)}
        notes = [self._tables.orientation]
        if not self._tables.informative.all():
            notes.append("A table with an empty row or column has no odds ratio (NaN).")
        return table(columns, index=self._tables.labels, notes=notes)

    def summary(self) -> pd.DataFrame:
        """The estimate and its interval, with what was compared and what was left out."""
        counts, unused = self._tables.counts, np.sum(~self._tables.informative)
        notes = [self._tables.orientation, f"{100 * self.level:g}% {self._interval} interval."]
        if unused:
            notes.append(f"Left out {counted(unused, 'table')} with an empty row or column.")
        row = {name: getattr(self, name) for name in ("estimate", "lower", "upper", "se_log")}
        title = (
            f"Common odds ratio: n = {counts.sum():,.12g} in {counted(len(counts), 'table')}"
        )
        return table(row, index=[self.method], title=title, notes=[*notes, *self._notes])


class _Found(NamedTuple):
    estimate: float
    se_log: float
    limits: Any
    interval: str
    notes: tuple[str, ...] = ()


def cross_products(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each table's terms ad/N and bc/N in the Mantel-Haenszel estimate."""
    a, b, c, d = cells
    total = cells.sum(axis=0)
    return a * d / total, b * c / total


def _mantel_haenszel(cells: np.ndarray, z: float) -> _Found:
    a, b, c, d = cells
    total = cells.sum(axis=0)
    r, s = cross_products(cells)
    p, q = (a + d) / total, (b + c) / total
    R, S = r.sum(), s.sum()
    if R and S:
        se = np.sqrt((p @ r / R**2 + (p @ s + q @ r) / (R * S) + q @ s / S**2) / 2)
        return _Found(R / S, se, _wald(R / S, se, z), "Robins-Breslow-Greenland")
    # R - ψS has mean zero, and ψW is unbiased for its variance. Solve (R - ψS)² = z² ψW.
    W = (q + 1 / total) @ r + (p + 1 / total) @ s
    if R:
        return _Found(np.inf, np.inf, (R**2 / (z**2 * W), np.inf), "Sato")
    return _Found(0, np.inf, (0, z**2 * W / S**2), "Sato")


def _woolf(cells: np.ndarray, z: float) -> _Found:
    has_zero, notes = (cells == 0).any(axis=0), []
    if has_zero.any():
        notes.append(
            f"Added 0.5 to each cell of {counted(has_zero.sum(), 'table')} with a zero."
        )
        warn(f"{notes[0]} Only Woolf's method needs this correction.")
    a, b, c, d = cells + 0.5 * has_zero
    precision = 1 / (1 / a + 1 / b + 1 / c + 1 / d)
    estimate = np.exp(np.average(np.log(a * d / (b * c)), weights=precision))
    se = precision.sum() ** -0.5
    return _Found(estimate, se, _wald(estimate, se, z), "Wald", tuple(notes))


def _by_likelihood(cells: np.ndarray, method: str, ci: str, z: float) -> _Found:
    """Each table is one risk set of four rows, weighted by the counts."""
    cell, stratum = np.nonzero(cells)
    exposed, event = cell < 2, cell % 2 == 0
    fit = scaled_model(
        LIKELIHOODS[method], matched_sets(event, stratum), exposed[None].astype(float),
        cells[cell, stratum], None, names=["exposure"], within=" within every table",
    ).estimate()  # fmt: skip
    estimate, se = np.exp(fit.coef[0]), np.inf
    if fit.is_finite[0]:
        se = fit.plain_se[0]
    if ci == "wald":
        return _Found(estimate, se, _wald(estimate, se, z), "Wald")
    return _Found(estimate, se, np.exp(fit.profile_interval(0, z)), "profile-likelihood")


def _wald(estimate: float, se: float, z: float) -> Any:
    if np.isinf(se):
        return 0, np.inf
    with np.errstate(over="ignore"):
        return estimate * np.exp([-z * se, z * se])
