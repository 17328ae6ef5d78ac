"""The largest of several weighted log-rank statistics (chapter 21)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survlib._base import options
from survlib._base.errors import DataError, listing, warn
from survlib._base.report import Result, p_phrase, table
from survlib._inputs.columns import names_of
from survlib._inputs.lifetimes import FollowUp, Lifetimes, merge_equal_rows
from survlib._logrank.largest_normal import LargestNormal
from survlib._logrank.logrank import read_compared
from survlib._logrank.sandwich import subject_parts
from survlib._logrank.terms import logrank_terms
from survlib._logrank.weightings import (
    Weighting,
    fleming_harrington,
    label_weightings,
    pooled_table,
    read_weighting,
)

USUAL = {
    "log-rank": "logrank",
    "early": fleming_harrington(1, 0),
    "middle": fleming_harrington(1, 1),
    "late": fleming_harrington(0, 1),
}
MOST_WEIGHTINGS = 20


def max_combo(
    data: Any,
    *,
    by: Any,
    strata: Any = None,
    weightings: Any = None,
    time: Hashable = "time",
    event: Hashable = "event",
    event_value: Any = None,
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    id: Hashable | None = None,
    sampling_weights: Hashable | None = None,
) -> "MaxCombo":
    r"""Test whether two groups have the same hazard, by the largest of several statistics.

    Each weighting :math:`a` gives a statistic :math:`Z_a`, as in :func:`logrank`. If the
    hazards are equal, in a large sample these are jointly normal, with the correlations

    .. math:: \frac{\sum_j w_{aj} w_{bj} v_j}{\sqrt{\sum_j w_{aj}^2 v_j \sum_j w_{bj}^2 v_j}}.

    The p-value is the chance under that law of so large a :math:`\max_a |Z_a|`. The test is
    two-sided, and a rejection does not say that either group lives longer.

    The integral uses no random numbers, and allows a singular matrix. Its relative error,
    however small the p-value, is about 1e-6 if the matrix has rank 3 or less, as the default's
    has, and otherwise at most about 0.002.

    Parameters
    ----------
    by : column name or list of names
        Two groups.
    weightings : list or dict, optional
        Up to 20 weightings of :func:`logrank`; a dict gives them labels. The default is the
        log-rank test with :func:`fleming_harrington` at (1, 0), (1, 1) and (0, 1), labelled
        early, middle and late. One that has no variance is left out, with a warning.
    data, strata, time, event, event_value, entry, weights, id, sampling_weights
        As in :func:`logrank`. With sampling weights, the covariances are sandwiches.

    Examples
    --------
    >>> test = sl.max_combo(sl.datasets.load("kidney"), by="placement")
    >>> round(test.statistic, 2), test.z.abs().idxmax()
    (3.14, 'middle')
    """
    named = _read_weightings(USUAL if weightings is None else weightings)
    by, strata = names_of("by", by), names_of("strata", strata)
    follow_up = FollowUp(time, event, event_value, entry, weights, id, sampling_weights)
    life, columns = read_compared(data, follow_up, [*by, *strata])
    groups = columns.groups(*by)
    if len(groups.labels) != 2:
        raise DataError(
            f"max_combo compares two groups, but by={listing(by) or None} gives "
            f"{len(groups.labels):,}. Keep the rows of two, or use logrank."
        )
    stratum = columns.groups(*strata).codes
    score, covariance = _scores(life, groups.codes, stratum, list(named.values()))
    used = _with_variance(np.diag(covariance), list(named), by)
    sd = np.sqrt(np.diag(covariance)[used])
    labels = pd.Index(list(named), name="weighting", tupleize_cols=False)[used]
    correlation = covariance[np.ix_(used, used)] / np.outer(sd, sd)
    return MaxCombo(
        name=("Stratified max-combo test" if strata else "Max-combo test")
        + " with sampling weights" * life.is_sampled,
        z=pd.Series(score[used] / sd, labels, name="z"),
        correlation=table(pd.DataFrame(correlation, labels, labels)),
        groups=tuple(groups.labels),
    )


@dataclass(frozen=True, repr=False, eq=False)
class MaxCombo(Result):
    """The result of :func:`max_combo`.

    Attributes
    ----------
    name : str
    z : Series
        Each weighting's statistic, positive when the second of the ``groups`` has more events
        than expected.
    correlation : DataFrame
    groups : tuple
    """

    name: str
    z: pd.Series
    correlation: pd.DataFrame
    groups: tuple[Any, ...]

    @property
    def statistic(self) -> float:
        """The largest absolute statistic."""
        return float(self.z.abs().max())

    @property
    def p_value(self) -> float:
        """The chance of a statistic at least this large if the hazards are equal."""
        return self._law.tail(self.statistic)

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that the statistic must pass for a rejection at this level."""
        return self._law.critical_value(options.number("alpha", alpha, above=0, below=1))

    def summary(self) -> pd.DataFrame:
        """Each statistic, with its p-value alone and its ``p_value`` as one of several."""
        size = self.z.abs()
        return table(
            {"z": self.z, "p_unadjusted": 2 * ndtr(-size), "p_value": size.map(self._law.tail)},
            title=f"{self.name}: largest |z| {self.statistic:.4g}, {p_phrase(self.p_value)}",
            notes=[f"z is positive when {self.groups[1]} has more events than expected."],
        )

    def plot(self, ax: Any = None, *, alpha: float = 0.05) -> Any:
        """Draw each statistic against the critical values at level ``alpha``; returns axes."""
        from survlib._logrank.plot_max_combo import plot_statistics

        return plot_statistics(self.z, self.groups[1], self.critical_value(alpha), alpha, ax)

    @cached_property
    def _law(self) -> LargestNormal:
        return LargestNormal(self.correlation.to_numpy())


def _read_weightings(given: Any) -> dict[Hashable, Weighting]:
    if not isinstance(given, Mapping | list | tuple) or not 0 < len(given) <= MOST_WEIGHTINGS:
        raise DataError(
            f"weightings must be a list or dict of 1 to {MOST_WEIGHTINGS} weightings, such as "
            "['logrank', fleming_harrington(0, 1)]."
        )
    labelled = label_weightings("weightings", given)
    return {label: read_weighting(one) for label, one in labelled.items()}


def _scores(
    life: Lifetimes, group: np.ndarray, stratum: np.ndarray, weightings: list[Weighting]
) -> tuple[np.ndarray, np.ndarray]:
    """The second group's weighted sums of observed less expected, and their covariance."""
    life = replace(life, weight=life.weight / life.weight_unit)
    life, group, stratum = merge_equal_rows(life, group, stratum)
    terms = logrank_terms(life, group, 2, stratum)
    pooled = pooled_table(terms.sets, life.grid, terms.at_risk, terms.events)
    weight = np.empty((len(weightings), terms.sets.n_times))
    weight[:, terms.sets.chronological] = [one(pooled.copy()) for one in weightings]
    if life.is_sampled:
        parts = np.array(
            [subject_parts(life, group, terms.sets, terms.share, one)[1] for one in weight]
        )
    else:
        parts = weight * np.sqrt(terms.spread * terms.share[0] * terms.share[1])
    return weight @ (terms.observed[1] - terms.expected[1]), parts @ parts.T


def _with_variance(variance: np.ndarray, labels: list[Any], by: list[Hashable]) -> np.ndarray:
    used = variance > 0
    if not used.any():
        raise DataError(
            f"The groups of {listing(by)} cannot be compared: no event time with a nonzero "
            "weight has both at risk and a survivor. Check the strata and the weightings."
        )
    if not used.all():
        idle = [label for label, is_used in zip(labels, used) if not is_used]
        warn(f"Left out {listing(idle)}, with no weight at any time that compares the groups.")
    return used
