"""The Kaplan-Meier estimator (chapter 2)."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.arrays import is_whole
from survlib._base.errors import quote, warn
from survlib._base.report import table, time_label
from survlib._curves.band import band_of
from survlib._curves.counts import count_curves
from survlib._curves.curve import START, Curve
from survlib._curves.groups import GroupCurves, notes_on_curves
from survlib._inference.intervals import SCALES
from survlib._inputs.columns import names_of
from survlib._inputs.lifetimes import FollowUp, check_frequencies, read_lifetimes


def kaplan_meier(
    data: Any,
    *,
    by: Any = None,
    ci: str = "log-log",
    tail: str = "undefined",
    level: float = 0.95,
    time: Hashable = "time",
    event: Hashable = "event",
    event_value: Any = None,
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    id: Hashable | None = None,
    sampling_weights: Hashable | None = None,
) -> "KaplanMeier":
    r"""Estimate the survival function from censored lifetimes.

    With :math:`d_j` events among :math:`n_j` at risk at time :math:`t_j`,

    .. math:: \hat S(t) = \prod_{t_j \le t} (1 - d_j / n_j),

    with Greenwood's variance. Censoring and entry must be independent of the lifetime.

    Parameters
    ----------
    data : DataFrame or dict of columns
    by : column name or list of names, optional
        Estimate a curve for each group.
    ci : {"log-log", "log", "plain", "arcsine"}
        The scale on which the pointwise interval is symmetric. R's default is "log".
    tail : {"undefined", "zero", "carry"}
        The estimate past a censored last time: NaN, zero (Efron) or the last value (Gill).
    level : float
        The confidence level.
    time, event : column names
        The time at which follow-up ended, and whether it ended in the event. Times that differ
        only by rounding error are tied. So are a time that was stored as float32, even if it
        has since been widened, and any time that rounds to it.
    event_value : optional
        The value, or list of values, that marks an event. It is needed unless the column
        holds 0/1, booleans or yes/no. Without it, a column with a name like ``CNSR`` or
        ``censored`` gets a warning, since its event is often 0.
    entry : column name, optional
        A row is at risk when ``entry < t <= time``.
    weights : column name, optional
        Frequencies: a weight of 3 is the same as three copies of the row.
    id : column name, optional
        The subject, where one has several rows. Then ``n`` counts subjects, and a subject is
        censored only where its last row ends. In a gap between its rows it is not at risk. One
        who changes group counts in each, and is censored in the one that it leaves for good.
        Rows that overlap, or that go on after the event, are refused.
    sampling_weights : column name, optional
        One over the chance of being observed, on any scale. :math:`d_j` and :math:`n_j` become
        sums of weights. The variance is a sandwich, as in R's ``survfit(robust = TRUE)``: the
        sum over subjects of the square of weight times the estimate's derivative in it. It
        takes the weights as known. They may change from row to row of a subject; without
        ``id``, each row is a subject. The counts that are printed and drawn stay those
        observed, and the tables add ``weighted_at_risk`` and ``weighted_events``.

    Examples
    --------
    >>> km = sl.kaplan_meier({"time": [9, 12, 15, 9], "event": [0, 1, 0, 1]})
    >>> km.survival_at([9, 12]).tolist()
    [0.75, 0.375]
    >>> km.median
    12.0
    """
    options.choice("ci", ci, SCALES)
    options.choice("tail", tail, ("undefined", "zero", "carry"))
    z = options.normal_quantile(level)
    by = names_of("by", by)
    follow_up = FollowUp(time, event, event_value, entry, weights, id, sampling_weights)
    life, columns = read_lifetimes(data, follow_up, apart=by)
    check_frequencies(life.weight, weights, needed_by=None, offers_sampling=True)
    groups = columns.groups(*by)
    curves = dict(zip(groups.labels, count_curves(life, groups.codes, ci, tail, z)))
    if entry is not None:
        for label, curve in curves.items():
            _warn_of_early_zero(curve, label)
    return KaplanMeier(ci, tail, level, life.unit, curves, tuple(by), time)


def _warn_of_early_zero(curve: Curve, label: Any) -> None:
    zero = np.flatnonzero(curve.estimates["survival"][:-1] == 0)
    if len(zero):
        whose = "" if label is None else f" of group {quote(label)}"
        warn(
            f"The curve{whose} reaches zero at time {curve.time[zero[0]]:g}, before other rows "
            "enter. Consider starting the analysis at a later time."
        )


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeier(GroupCurves):
    """Kaplan-Meier curves, as :func:`kaplan_meier` returns them.

    Attributes
    ----------
    ci, tail, level
        The options that were used.
    time_unit : str or None
        "days" when the times were given as a timedelta.
    """

    ci: str
    tail: str
    level: float
    time_unit: str | None
    _curves: dict[Any, Curve]
    _by: tuple[Hashable, ...]
    _time_name: Hashable

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per observed time: the counts, survival, its standard error and interval.

        As in R, the standard error and interval are NaN once the curve has reached zero.
        """
        return self._stack(lambda curve: _counts(curve) | curve.estimates)

    @cached_property
    def nelson_aalen(self) -> pd.DataFrame:
        """The Nelson-Aalen cumulative hazard, with an interval on the log scale."""
        return self._stack(lambda curve: _counts(curve) | curve.nelson_aalen)

    @property
    def median(self) -> Any:
        """The median lifetime, by group if there are groups; NaN if it is not reached."""
        return self.quantile(0.5)

    def quantile(self, q: Any) -> Any:
        """The time by which a share ``q`` have had the event; NaN if it is not reached.

        Where the curve rests exactly at ``1 - q`` this is the midpoint, as in R. A list of
        shares gives a row for each, and groups give a column each.
        """
        shares = options.shares(q).tolist()
        return self._spread(q, "q", lambda curve: [curve.quantile(one) for one in shares])

    def quantile_interval(self, q: Any = 0.5) -> pd.DataFrame:
        """Quantiles, with the times at which the pointwise interval crosses ``1 - q``.

        A limit is the first crossing. The edge of a pointwise interval can rise again, as when
        late entries enlarge a small risk set. R's ``quantile.survfit`` then takes the time at
        which the edge is closest below ``1 - q``, which may be later.
        """
        shares = options.shares(q).tolist()
        read = {"time": "survival", "lower": "lower", "upper": "upper"}
        return self._stack(
            lambda curve: (
                {"q": shares}
                | {name: [curve.quantile(one, read[name]) for one in shares] for name in read}
            )
        )

    def survival_at(self, times: Any) -> Any:
        """The estimate at any times: a row for each time and a column for each group."""
        points = options.times(times)
        return self._spread(times, "time", lambda curve: curve.value_at(points, "survival"))

    def table_at(self, times: Any) -> pd.DataFrame:
        """The number at risk, the estimate, its standard error and interval at any times."""
        points = options.times(times)
        return self._stack(
            lambda curve: (
                {"time": points, "at_risk": curve.at_risk_at(points)}
                | {column: curve.value_at(points, column) for column in START}
            )
        )

    def band(
        self, *, start: float | None = None, end: float | None = None, ci: str = "arcsine"
    ) -> pd.DataFrame:
        """Nair's equal-precision band, which covers a curve at all its times at once.

        It is the pointwise interval with a larger multiple of the standard error, ``critical``.
        That is computed for the fit's level, from how much the variance grows along the band.
        A row holds until the next. Each group has its own band, which is no joint statement
        about the groups. It needs a large sample, and is conservative with heavy ties.
        Sampling weights are refused.

        Parameters
        ----------
        start, end : float, optional
            A shorter stretch has a narrower band. It never begins before the first event, nor
            goes past follow-up. If the curve falls to zero in the stretch, the band ends at the
            observed time before. Give an ``end`` at which a fair number are still at risk: with
            heavy dropout, a 95% band to the last time covered 90% in chapter 21's simulation.
        ci : {"arcsine", "log-log", "log", "plain"}
            The band's scale, whatever the fit's. In chapter 21's simulation, the others fall
            well short of the level if the band begins at the first event.

        Examples
        --------
        >>> band = sl.kaplan_meier(sl.datasets.load("veteran")).band(start=10, end=200)
        >>> band.iloc[0].round(2).tolist()
        [10.0, 0.9, 0.81, 0.96, 2.99]
        """
        bands = iter(self._bands(ci, start, end).values())
        return self._stack(lambda _: next(bands))

    def _bands(self, ci: str, start: float | None, end: float | None) -> dict[Any, Any]:
        return {
            label: band_of(curve, label, self.level, ci, start, end)
            for label, curve in self._curves.items()
        }

    def summary(self) -> pd.DataFrame:
        """For each group, its size, its events and the median with its interval."""
        rows = [
            {"n": curve.entry_weight.sum(), "events": curve.events.sum()}
            | {"median": curve.quantile(0.5)}
            | {limit: curve.quantile(0.5, limit) for limit in ("lower", "upper")}
            for curve in self._curves.values()
        ]
        notes = [f"{100 * self.level:g}% {self.ci} interval for the median."]
        notes += notes_on_curves(self.time_unit, self._curves.values())
        notes += ["NaN: not reached."] if pd.DataFrame(rows).isna().any(axis=None) else []
        return table(rows, index=self._labels(), title="Kaplan-Meier estimate", notes=notes)

    def plot(
        self,
        ax: Any = None,
        *,
        bands: bool = True,
        censor_marks: bool = True,
        at_risk: bool = True,
        xlabel: str | None = None,
        label: str | None = None,
        simultaneous: bool | dict[str, Any] = False,
    ) -> Any:
        """Draw the curves with bands, censoring marks and numbers at risk; returns axes.

        The numbers stand under the ticks, and follow ``set_xticks`` and ``set_xlim``. Any that
        would collide are left out. If the figure has no room for them, the axes shrink when it
        is drawn, and a warning says if that is not enough. A second fit on the same axes takes
        the next colours, and joins the legend and the table, where ``label`` names it.

        The shading is pointwise. ``simultaneous=True`` shades :meth:`band` instead, and so does
        a dict of that method's arguments, such as ``{"start": 3, "end": 24}``.
        """
        from survlib._curves.plot_curves import plot_curves

        joint = None
        if isinstance(simultaneous, dict) or options.flag("simultaneous", simultaneous):
            given = simultaneous if isinstance(simultaneous, dict) else {}
            usual: dict[str, Any] = {"ci": "arcsine", "start": None, "end": None}
            for name in given:
                options.choice("simultaneous", name, usual)
            joint = self._bands(**usual | given)
        return plot_curves(
            self._curves,
            ax,
            title=self._title,
            label=label,
            xlabel=time_label(self._time_name, self.time_unit, xlabel),
            bands=options.flag("bands", bands),
            joint=joint,
            censor_marks=options.flag("censor_marks", censor_marks),
            at_risk=options.flag("at_risk", at_risk),
        )

    def plot_log_log(self, ax: Any = None, *, xlabel: str | None = None) -> Any:
        """Draw log(-log S) for each group, parallel if hazards are proportional (chapter 6)."""
        from survlib._curves.plot_log_log import plot_log_log

        xlabel = time_label(self._time_name, self.time_unit, xlabel)
        return plot_log_log(self._curves, ax, title=self._title, xlabel=xlabel)


def _counts(curve: Curve) -> dict[str, np.ndarray]:
    counts = {name: getattr(curve, name) for name in ("at_risk", "events", "censored")}
    if all(map(is_whole, counts.values())):
        counts = {name: count.astype(np.int64) for name, count in counts.items()}
    if (sums := curve.weighted) is not None:
        counts |= {"weighted_at_risk": sums.at_risk, "weighted_events": sums.events}
    return {"time": curve.time} | counts
