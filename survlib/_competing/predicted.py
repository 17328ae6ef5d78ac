"""The cumulative incidence that a model predicts for given covariates (chapter 22)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.precision import match_times
from survlib._base.report import Result, table
from survlib._competing.causes import Causes
from survlib._cox.curves import AdjustedCurves
from survlib._inputs.lifetimes import ROUNDING


@dataclass(frozen=True, repr=False, eq=False)
class PredictedIncidence(Result):
    """The risk of each cause for each row of new data, from a model's ``cumulative_incidence``.

    There are no intervals. Past the end of its stratum's follow-up a risk is NaN.
    """

    _causes: Causes
    # The cumulative hazard of each cause. Fine and Gray's model has just one.
    _curves: list[AdjustedCurves]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The incidence for each ``row`` of the new data, cause and time."""
        first = self._curves[0]
        times = self._times if first._times is None else first._times
        levels = [first._columns.index.to_flat_index(), self._causes.labels, times]
        risk = self._at(times).transpose(1, 0, 2)
        places = np.indices(risk.shape).reshape(3, -1)
        columns = {
            name: pd.Index(level, tupleize_cols=False)[place]
            for name, level, place in zip(["row", "cause", "time"], levels, places)
        }
        notes = ["NaN: past the end of follow-up."] if np.isnan(risk).any() else []
        notes += first._steps.data.life.notes
        return table(columns | {"incidence": risk.ravel()}, notes=notes)

    def incidence_at(self, times: Any, *, cause: Any = None) -> Any:
        """One cause's risk at any times: a row for each time and a column for each new row."""
        points = options.times(times)
        risk = self._at(points)[self._causes.position(cause)]
        return self._curves[0]._spread(times, pd.Index(points, name="time"), risk)

    def summary(self) -> pd.DataFrame:
        """The same as :attr:`table`."""
        return self.table

    def plot(self, ax: Any = None, *, cause: Any = None, xlabel: str | None = None) -> Any:
        """Draw each new row's risk of one cause, or by default of each; returns the axes."""
        from survlib._competing.plot_incidence import plot_predicted_incidence

        first, shown = self._curves[0], self._causes.positions(cause)
        data, risk = first._steps.data, self._at(self._times)
        labels = first._legend([*data.design.variables, *data.strata_names, data.offset_name])
        risks = {self._causes.labels[k]: risk[k] for k in shown}
        return plot_predicted_incidence(ax, self._times, risks, labels, data.time_label(xlabel))

    @cached_property
    def _times(self) -> np.ndarray:
        """Every time at which a hazard steps, and the end of each stratum's follow-up."""
        times = [curves._steps.time for curves in self._curves]
        return np.unique(np.concatenate([*times, self._curves[0]._end]))

    def _at(self, times: np.ndarray) -> np.ndarray:
        """The risks by cause, row and time."""
        first = self._curves[0]
        times = match_times(times, first._steps.data.life.grid)
        step = np.searchsorted(self._times, times * (1 + ROUNDING), side="right")
        risk = np.empty((len(self._curves), len(first._columns), len(times)))
        # A few rows at once, since each needs its hazards at every step.
        blocks = min(risk.shape[1], risk.shape[1] * len(self._times) // 2**18 + 1)
        for rows in np.array_split(np.arange(risk.shape[1]), blocks):
            risk[:, rows] = self._steps_of(rows)[..., step]
        risk[:, times > first._end[first._stratum, None] * (1 + ROUNDING)] = np.nan
        return risk

    def _steps_of(self, rows: np.ndarray) -> np.ndarray:
        """Before the first time and after each. Those who fail are shared among the causes."""
        pairs = rows.repeat(len(self._times)), np.tile(self._times, len(rows))
        hazard = np.array([curves._hazard(*pairs, False)[0] for curves in self._curves])
        hazard = np.minimum(hazard, 1e305).reshape(len(hazard), len(rows), -1)
        steps = np.diff(hazard, prepend=0).clip(0)
        failed, total = -np.expm1(-hazard.sum(axis=0)), steps.sum(axis=0)
        shared = np.diff(failed, prepend=0) * steps / np.where(total > 0, total, 1)
        return np.cumsum(np.insert(shared, 0, 0, axis=-1), axis=-1)
