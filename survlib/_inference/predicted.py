"""What the survival curves of a Cox model and of a parametric one have in common."""

from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError
from survlib._base.numerics import bisect
from survlib._base.report import Result, table
from survlib._inference.intervals import survival_interval
from survlib._inputs.columns import Columns

# Quantiles are sought among the times whose logarithms are smaller than this in size.
LOG_TIMES = 700.0


class PredictedCurves(Result):
    """A curve for each row of new data. Methods take matching arrays of rows and times."""

    ci: str | None
    level: float
    _columns: Columns
    table: Any

    def survival_at(self, times: Any) -> Any:
        """The estimate at any times: a row for each time and a column for each curve."""
        points = self._read_times(times)
        survival = self._estimates(*self._pairs(points), ci=None)["survival"]
        return self._spread(times, pd.Index(points, name="time"), survival)

    @property
    def median(self) -> pd.Series:
        """Each curve's median lifetime; NaN if it is not reached."""
        return self.quantile(0.5)

    def quantile(self, q: Any) -> Any:
        """The time by which a share ``q`` have had the event; NaN if it is not reached.

        A list of shares gives a row for each, with a column for each curve.
        """
        shares = options.shares(q)
        return self._spread(q, pd.Index(shares, name="q"), self._quantile(*self._pairs(shares)))

    def quantile_interval(self, q: Any = 0.5) -> pd.DataFrame:
        """Each curve's quantiles, with their confidence limits.

        A Cox model's limits are the times at which the pointwise interval first crosses
        ``1 - q``, as in :meth:`KaplanMeier.quantile_interval`; with ``ci="log"`` they are
        those of R's ``quantile(survfit(...))``. A parametric model's come from the delta
        method for the logarithm of the quantile, whatever ``ci`` is, as from R's
        ``predict(type="uquantile")``.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"])
        >>> fit.survival({"arm": "placebo"}).quantile_interval()
           row   q  time  lower  upper
        0    0 0.5     8      5     11
        95% limits.
        """
        if self.ci is None:
            raise DataError("quantile_interval() needs curves with intervals, not ci=None.")
        row, share = self._pairs(options.shares(q))
        time = self._quantile(row, share)
        lower, upper = self._quantile_limits(row, share, time)
        notes = [f"{100 * self.level:g}% limits."]
        notes += ["NaN: not reached."] if np.isnan([time, lower, upper]).any() else []
        labels = {"row": self._columns.index.to_flat_index()[row], "q": share}
        return table(labels | {"time": time, "lower": lower, "upper": upper}, notes=notes)

    def summary(self) -> pd.DataFrame:
        """The same as :attr:`table`."""
        return self.table

    _read_times = staticmethod(options.times)

    def _hazard(self, row: np.ndarray, time: np.ndarray, with_se: bool) -> tuple[Any, Any]:
        """The cumulative hazard and, if it is wanted, the standard error of its logarithm."""
        raise NotImplementedError

    def _quantile(self, row: np.ndarray, share: np.ndarray) -> np.ndarray:
        """By halving an interval of log times. A step function has its own method."""

        def is_early(log_time: np.ndarray) -> np.ndarray:
            return ~(self._hazard(row, np.exp(log_time), False)[0] >= -np.log1p(-share))

        highest = np.full(len(row), LOG_TIMES)
        log_time = bisect(is_early, -highest, highest, 64)
        return np.where(log_time < LOG_TIMES, np.exp(log_time), np.nan)

    def _quantile_limits(self, row: np.ndarray, share: np.ndarray, time: np.ndarray) -> Any:
        """The se of log H, over its slope against log time, is the se of the log quantile."""
        reached, step = np.isfinite(time), 1e-5
        at = np.where(reached, time, 1)
        before, after = (self._hazard(row, at * np.exp(h), False)[0] for h in (-step, step))
        with np.errstate(all="ignore"):
            se = self._hazard(row, at, True)[1] * 2 * step / np.log(after / before)
            return time * np.exp(np.outer([-1, 1], options.normal_quantile(self.level) * se))

    def _pairs(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(len(self._columns))
        return rows.repeat(len(times)), np.tile(times, len(rows))

    def _spread(self, asked: Any, points: pd.Index, values: np.ndarray) -> Any:
        """A row for each point and a column for each curve; a Series if a scalar was asked."""
        labels = self._columns.index
        frame = table(pd.DataFrame(values.reshape(len(labels), len(points)).T, points, labels))
        return frame.iloc[0].rename(None) if np.ndim(asked) == 0 else frame

    def _estimates(self, row: np.ndarray, time: np.ndarray, ci: str | None) -> dict[str, Any]:
        hazard, se = self._hazard(row, time, with_se=ci is not None)
        survival = np.exp(-hazard)
        estimates = {"cumulative_hazard": hazard, "survival": survival}
        if ci is None:
            return estimates
        se_log, z = np.where(survival > 0, hazard, 0) * se, options.normal_quantile(self.level)
        lower, upper = survival_interval(survival, se_log, ci, z)
        return estimates | {"se": survival * se_log, "lower": lower, "upper": upper}

    def _table(
        self, row: np.ndarray, time: np.ndarray, labels: dict[str, Any], notes: list[str]
    ) -> pd.DataFrame:
        columns = {"row": self._columns.index.to_flat_index()[row], **labels, "time": time}
        columns |= self._estimates(row, time, self.ci)
        first = [f"Pointwise {100 * self.level:g}% {self.ci} intervals."] if self.ci else []
        if np.isnan(columns["survival"]).any():
            first.append("NaN: past the end of follow-up.")
        if self.ci and (columns["survival"] == 0).any():
            first.append("There is no interval where survival is zero to machine precision.")
        return table(columns, notes=first + notes)

    def _legend(self, variables: list[Any]) -> tuple[list[Any], tuple[Any, ...]]:
        """Its entries and title: the user's own labels, or what tells the rows apart."""
        columns, index = self._columns, self._columns.index
        differ = [
            n for n in dict.fromkeys(variables) if n is not None and columns[n].nunique() > 1
        ]
        if isinstance(index, pd.RangeIndex) and index.name is None and differ:
            return list(zip(*(columns[name] for name in differ))), tuple(differ)
        return list(index), tuple(name for name in index.names if name is not None)
