"""The log-rank test and its weighted forms (chapter 3)."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import DataError, listing, warn
from survlib._base.report import ChiSquareTest, table
from survlib._inputs.columns import Columns, Groups, names_of
from survlib._inputs.levels import MAX_LEVELS
from survlib._inputs.lifetimes import (
    FollowUp,
    Lifetimes,
    check_frequencies,
    read_lifetimes,
    require_events,
)
from survlib._logrank.pairs import MOST_STORED, pairs_table, signed_root, z_of_each_pair
from survlib._logrank.terms import group_sums, quadratic_form
from survlib._logrank.trend import trend_scores, trend_z
from survlib._logrank.weightings import read_weighting


def logrank(
    data: Any,
    *,
    by: Any,
    strata: Any = None,
    weighting: Any = "logrank",
    trend: Any = False,
    time: Hashable = "time",
    event: Hashable = "event",
    event_value: Any = None,
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    id: Hashable | None = None,
    sampling_weights: Hashable | None = None,
) -> "LogRank":
    r"""Test whether groups have the same hazard.

    At each event time the events :math:`d_{gj}` of group :math:`g` are compared with their
    hypergeometric mean :math:`e_{gj}`. With :math:`U_g = \sum_j w_j (d_{gj} - e_{gj})` and
    its covariance :math:`V`, the statistic is :math:`U' V^{-} U`.

    Parameters
    ----------
    by : column name or list of names
        The groups.
    strata : column name or list of names, optional
        Compare within strata and add up. Weights are computed within each stratum.
    weighting : str or function
        "logrank" (1), "gehan" (the number at risk), "tarone-ware" (its square root), "peto"
        (the product of ``1 - events / (at_risk + 1)``), :func:`fleming_harrington` or
        :func:`piecewise`. A function of your own receives a table with a row per event time
        and the columns ``time``, ``at_risk``, ``events``, ``survival`` (pooled, just before
        the time) and ``peto``, and returns a weight for each row.
    trend : bool, list or dict
        Test for trend, on one degree of freedom. Give a score for each group, or True to use
        the values of a numeric ``by`` or the order of an ordered categorical.
    data, time, event, event_value, entry, weights, id
        As in :func:`kaplan_meier`. Weights must be whole numbers.
    sampling_weights : column name, optional
        As in :func:`kaplan_meier`. Events and numbers at risk become sums of weights, and
        :math:`V` a sandwich, summed by subject. The plain test is then the robust score test
        of R's ``coxph(ties = "breslow")``. A weighting sees sampling weights that are scaled
        to average 1 over the events, so that no test depends on their scale.

    Examples
    --------
    >>> test = sl.logrank(sl.datasets.load("gehan"), by="arm")
    >>> round(test.statistic, 2), test.df
    (16.79, 1)
    """
    weighting = read_weighting(weighting)
    by, strata = names_of("by", by), names_of("strata", strata)
    follow_up = FollowUp(time, event, event_value, entry, weights, id, sampling_weights)
    life, columns = read_compared(data, follow_up, [*by, *strata])
    groups = columns.groups(*by)
    count = len(groups.labels)
    if not 2 <= count <= MAX_LEVELS:
        raise DataError(
            f"The test compares from 2 to {MAX_LEVELS} groups, but by={listing(by) or None} "
            f"gives {count:,}. Name a column that holds the groups."
        )
    stratum, unit = columns.groups(*strata).codes, life.weight_unit
    sums = partial(group_sums, weighting=weighting)
    n, observed, expected, variance = sums(life, groups.codes, count, stratum)
    informative = _informative(variance, groups, by)
    if trend is False:
        name, (statistic, df) = "test", quadratic_form(observed - expected, variance)
        z = (observed - expected)[-1] / np.sqrt(variance[-1, -1]) if count == 2 else None
    else:
        scores = trend_scores(trend, columns, by, groups)
        z = trend_z(scores - scores[informative].mean(), observed - expected, variance)
        name, statistic, df = "test for trend", z**2, 1
    labels = pd.Index(groups.labels, name=", ".join(map(str, by)), tupleize_cols=False)
    return LogRank(
        name=f"{'Stratified ' * bool(strata)}{weighting.name} {name}"
        + " with sampling weights" * life.is_sampled,
        statistic=float(statistic),
        df=df,
        z=None if z is None else float(z),
        n=pd.Series(n.astype(np.int64), labels),
        observed=pd.Series(observed * unit, labels),
        expected=pd.Series(expected * unit, labels),
        variance=table(pd.DataFrame(variance * unit * unit, labels, labels)),
        _pairs=None
        if count == 2
        else partial(z_of_each_pair, sums, life, groups.codes, stratum),
    )


@dataclass(frozen=True, repr=False, eq=False)
class LogRank(ChiSquareTest):
    """The result of :func:`logrank`, with ``statistic``, ``df`` and ``p_value``.

    Attributes
    ----------
    z : float or None
        The signed root of the statistic, with two groups or a trend. It is positive when
        the later group, or a higher score, has more events than expected.
    n : Series
        Subjects in each group. Without ``id=``, each row is one.
    observed, expected : Series
        Events in each group; with a weighting or sampling weights, their weighted sums.
    variance : DataFrame
        The covariance matrix of observed minus expected.
    """

    z: float | None
    n: pd.Series
    observed: pd.Series
    expected: pd.Series
    variance: pd.DataFrame
    # With more than two groups: the z of each pair, or the function that computes them.
    _pairs: np.ndarray | Callable[[], np.ndarray] | None = None

    def pairwise(self, adjust: str = "holm") -> pd.DataFrame:
        """Test each pair of groups alone, with the same strata, weighting, entry and weights.

        There is a row for each pair, in the order of the levels. ``p_value`` is adjusted for
        the number of pairs, as by R's ``p.adjust``, and ``p_unadjusted`` is not. A pair that no
        event time can compare has NaN, with a warning, and does not count.

        Parameters
        ----------
        adjust : {"holm", "bonferroni", "fdr", "none"}
            The first two bound the chance of any false rejection. "fdr" is Benjamini and
            Hochberg's method, which aims at the share of rejections that are false.

        Examples
        --------
        >>> test = sl.logrank(sl.datasets.load("colon"), by="arm")
        >>> test.pairwise().p_value.round(3).tolist()
        [0.008, 0.811, 0.005]
        """
        z = self._pairs() if callable(self._pairs) else self._pairs
        if len(self.n) == 2:
            difference = self.observed.iloc[1] - self.expected.iloc[1]
            z = np.array([signed_root(difference, self.variance.iloc[1, 1])])
        if z is None:
            raise DataError(
                "This result was stored without its pairwise tests, as one from the first "
                f"release or of more than {MOST_STORED} groups is. Run logrank again."
            )
        return pairs_table(z, self.n.index, self.name, adjust)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle gets the pairs' statistics, and neither the rows nor a user's function."""
        if not callable(self._pairs):
            return super().__reduce__()
        z = None
        with suppress(DataError):  # A user's weighting may fail for some pair.
            z = self._pairs() if len(self.n) <= MOST_STORED else None
        return replace(self, _pairs=z).__reduce__()

    def summary(self) -> pd.DataFrame:
        """For each group, the observed and expected events and their variance."""
        columns = {"n": self.n, "observed": self.observed, "expected": self.expected}
        title = f"{self.name[0].upper()}{self.name[1:]}: {self._sentence()}"
        return table(columns | {"variance": np.diag(self.variance)}, title=title)


def read_compared(
    data: Any, names: FollowUp, apart: list[Hashable]
) -> tuple[Lifetimes, Columns]:
    """The rows of any log-rank test, with the columns of its groups and strata."""
    life, columns = read_lifetimes(data, names, apart=apart)
    require_events(life.event, names.event)
    reason = "the log-rank test counts subjects"
    check_frequencies(life.weight, names.weights, needed_by=reason, offers_sampling=True)
    return life, columns


def _informative(variance: np.ndarray, groups: Groups, by: list[Hashable]) -> np.ndarray:
    informative = np.diag(variance) > 0
    if not informative.any():
        raise DataError(
            f"The groups of {listing(by)} cannot be compared: no event time with a nonzero "
            "weight has two groups at risk and a survivor. Check the strata and the weighting."
        )
    if not informative.all():
        idle = [label for label, used in zip(groups.labels, informative) if not used]
        warn(
            f"In {listing(by)}, group {listing(idle)} carries no information, and is left out "
            "of the test and of its degrees of freedom."
        )
    return informative
