"""Turnbull's estimate for interval-censored lifetimes (chapter 23)."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from survlib._base import options
from survlib._base.arrays import rows_by_group
from survlib._base.errors import DataError
from survlib._base.report import table, time_label, unit_notes
from survlib._curves.groups import GroupCurves
from survlib._curves.innermost import InnermostMasses
from survlib._inputs.columns import names_of
from survlib._inputs.intervals import read_intervals
from survlib._inputs.lifetimes import check_frequencies


def turnbull(
    data: Any,
    *,
    between: Any = ("left", "right"),
    by: Any = None,
    weights: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    entry: None = None,
    id: None = None,
) -> "Turnbull":
    r"""Estimate the survival function from lifetimes known only to lie in intervals.

    The estimate maximises :math:`\prod_i \{S(l_i) - S(r_i)\}` over all survival functions, and
    is returned only when it meets the conditions for that maximum. The times of inspection
    must be independent of the lifetime. With exact and right-censored times alone it is the
    Kaplan-Meier estimate.

    The likelihood puts mass on some intervals but does not say where in them, so inside those
    the curve is NaN. R's ``survfit`` drops at their midpoints instead. There are no standard
    errors, since Greenwood's formula does not hold here; :func:`aft` gives intervals.

    Parameters
    ----------
    data : DataFrame or dict of columns
    between : pair of column names
        The lifetime is in ``left < T <= right``. Equal ends are an exact time. A missing or
        infinite right end is right censoring, and a missing or zero left end is left
        censoring. A row with both ends missing is dropped, with a warning.
    by, weights, sampling_weights
        As in :func:`kaplan_meier`.
    entry, id
        Refused: each row is one subject, followed from time zero.

    Examples
    --------
    >>> curve = sl.turnbull({"left": [0, 1, 4, 6], "right": [2, 3, 4, None]})
    >>> curve.survival_at([1, 1.5, 2, 4, 7]).round(2).tolist()
    [1.0, nan, 0.5, 0.25, nan]
    """
    if entry is not None:
        raise DataError(
            "turnbull takes no entry=: with late entry the estimate need not exist or be "
            "unique. Use aft with between= and entry=, or kaplan_meier if the times are exact."
        )
    if id is not None:
        raise DataError(
            "turnbull takes no id=. Give one row for each subject, with the last visit before "
            "the event and the first after it."
        )
    by = names_of("by", by)
    life, columns = read_intervals(data, between, None, weights, sampling_weights, also=by)
    check_frequencies(life.weight, weights, needed_by=None, offers_sampling=True)
    groups = columns.groups(*by)
    curves, counts = {}, []
    for label, rows in zip(groups.labels, rows_by_group(groups.codes)):
        curves[label] = InnermostMasses.of(life.left[rows], life.right[rows], life.weight[rows])
        counts.append(life.counts(rows))
    return Turnbull(life.unit, curves, tuple(by), counts)


@dataclass(frozen=True, repr=False, eq=False)
class Turnbull(GroupCurves):
    """Curves from interval-censored lifetimes, as :func:`turnbull` returns them.

    Attributes
    ----------
    time_unit : str or None
        "days" when the times were given as a timedelta.
    """

    time_unit: str | None
    _curves: dict[Any, InnermostMasses]
    _by: tuple[Hashable, ...]
    _counts: list[dict[str, float]]

    _undefined = (
        "NaN: inside an interval with mass. Every value from at_least to at_most fits equally "
        "well; they are not confidence limits."
    )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each interval in which the curve drops: its mass, and survival after it."""
        return self._stack(lambda curve: curve.drops)

    @cached_property
    def conditions(self) -> pd.DataFrame:
        """Every innermost interval, with the slope of the mean log-likelihood in its mass.

        The curve is the maximum because ``gradient`` is 1 where there is mass, and at most 1
        elsewhere.
        """
        names = ("left", "right", "mass", "gradient")
        return self._stack(lambda curve: {name: getattr(curve, name) for name in names})

    @property
    def loglik(self) -> float:
        """The largest log-likelihood, summed over any groups."""
        return sum(curve.loglik for curve in self._curves.values())

    @property
    def median(self) -> pd.DataFrame:
        """The interval that holds the median, as from :meth:`quantile`."""
        return self.quantile(0.5)

    def quantile(self, q: Any) -> pd.DataFrame:
        """The interval in which the curve first falls to ``1 - q``, for each share and group.

        It is no confidence interval. Its right end is infinite if the curve is not seen to
        fall that far.
        """
        shares = options.shares(q).tolist()
        return self._stack(lambda curve: {"q": shares} | curve.quantile(shares))

    def survival_at(self, times: Any) -> Any:
        """The estimate at any times, with a column for each group; NaN where undefined."""
        points = options.times(times)
        return self._spread(times, "time", lambda curve: curve.survival_at(points))

    def table_at(self, times: Any) -> pd.DataFrame:
        """The estimate at any times, and the range of the curves that fit just as well."""
        points = options.times(times)
        return self._stack(
            lambda curve: (
                {"time": points, "survival": curve.survival_at(points)}
                | dict(zip(("at_least", "at_most"), curve.range_at(points)))
            )
        )

    def summary(self) -> pd.DataFrame:
        """For each group, its subjects of each kind and the interval that holds the median."""
        rows = [
            {"n": sum(counts.values()), **counts}
            | {f"median_{end}": time[0] for end, time in curve.quantile([0.5]).items()}
            for counts, curve in zip(self._counts, self._curves.values())
        ]
        notes = ["The estimated median is between these ends; they are not confidence limits."]
        notes += unit_notes(self.time_unit)
        return table(rows, index=self._labels(), title="Turnbull's estimate", notes=notes)

    def plot(self, ax: Any = None, *, xlabel: str | None = None) -> Any:
        """Draw each curve where it is defined, and a box where it is not; returns the axes."""
        from survlib._curves.plot_turnbull import plot_turnbull

        xlabel = time_label("time", self.time_unit, xlabel)
        return plot_turnbull(self._curves, ax, title=self._title, xlabel=xlabel)
