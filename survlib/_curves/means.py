"""Restricted means as a result: their table, differences and ratios (chapter 21)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survlib._base import options
from survlib._base.arrays import is_whole
from survlib._base.errors import DataError
from survlib._base.report import Result, table
from survlib._curves.groups import notes_on_curves
from survlib._curves.kaplan_meier import KaplanMeier


@dataclass(frozen=True, repr=False, eq=False)
class RestrictedMean(Result):
    """The result of :func:`restricted_mean`. Its intervals need a large sample.

    Attributes
    ----------
    horizon, start : float
    curves : KaplanMeier
        The curves whose areas these are.
    """

    horizon: float
    start: float
    curves: KaplanMeier
    _area: np.ndarray
    _variance: np.ndarray
    _covariance_with_reference: np.ndarray
    _reference: int

    @property
    def table(self) -> pd.DataFrame:
        """For each group: ``n``, the ``events`` up to the horizon, the number ``at_risk`` at
        it, and the mean with its standard error and normal interval, cut to what is possible.
        """
        at_horizon, se = np.array([self.horizon]), np.sqrt(self._variance)
        counts = pd.DataFrame(
            {
                "n": curve.entry_weight.sum(),
                "events": curve.events[: curve.steps_to(at_horizon)[0]].sum(),
                "at_risk": curve.at_risk_at(at_horizon)[0],
            }
            for curve in self.curves._curves.values()
        )
        if is_whole(counts.to_numpy()):
            counts = counts.astype(np.int64)
        lower, upper = np.clip(self._limits(self._area, se), 0, self.horizon - self.start)
        rows = counts.assign(estimate=self._area, se=se, lower=lower, upper=upper)
        notes = [f"{100 * self.curves.level:g}% intervals. at_risk is counted at the horizon."]
        notes += notes_on_curves(self.curves.time_unit, self.curves._curves.values())
        if not se.all():
            notes.append("A standard error of 0 means too few events, not certainty.")
        title = f"Restricted mean from {self.start:g} to {self.horizon:g}"
        return table(rows.set_axis(self.curves._labels()), title=title, notes=notes)

    @property
    def differences(self) -> pd.DataFrame:
        """Each group's mean less the reference's, with its interval and two-sided p-value.

        The p-values are not adjusted for the number of groups.
        """
        found = self._contrast(self._area, np.ones(len(self._area)))
        return self._against_reference(found, "Difference from")

    @property
    def ratios(self) -> pd.DataFrame:
        """Each group's mean over the reference's, by the delta method for its logarithm."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = self._contrast(np.log(self._area), 1 / self._area)
            found |= {name: np.exp(found[name]) for name in ("estimate", "lower", "upper")}
        found = {"se_log" if name == "se" else name: one for name, one in found.items()}
        return self._against_reference(found, "Ratio to")

    def summary(self) -> pd.DataFrame:
        """The table, with each difference and ratio in a note."""
        means, lines = self.table, []
        for found in (self.differences, self.ratios) if len(means) > 1 else ():
            lines += [
                f"{label}: {found._title[0].lower()}{found._title[1:]} {row.estimate:.4g} "
                f"({row.lower:.4g} to {row.upper:.4g}), p = {row.p_value:.3g}"
                for label, row in found.iterrows()
            ]
        return table(means, title=means._title, notes=[*lines, *means._notes])

    def plot(self, ax: Any = None, *, at_risk: bool = True, xlabel: str | None = None) -> Any:
        """Draw the curves, with each area shaded up to the horizon; returns axes."""
        from survlib._curves.plot_areas import shade_areas

        ax = self.curves.plot(ax, bands=False, at_risk=at_risk, xlabel=xlabel)
        shade_areas(ax, list(self.curves._curves.values()), self.start, self.horizon)
        return ax

    def _limits(self, estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
        return estimate + options.normal_quantile(self.curves.level) * np.array([-se, se])

    def _contrast(self, value: np.ndarray, slope: np.ndarray) -> dict[str, np.ndarray]:
        """Differences in a function of the mean, given its value and slope in each group."""
        base, own = self._reference, slope**2 * self._variance
        shared = slope * slope[base] * self._covariance_with_reference
        estimate, se = value - value[base], np.sqrt((own + own[base] - 2 * shared).clip(0))
        lower, upper = self._limits(estimate, se)
        p_value = 2 * ndtr(-np.abs(estimate) / np.where(se > 0, se, np.nan))
        return dict(estimate=estimate, se=se, lower=lower, upper=upper, p_value=p_value)

    def _against_reference(self, columns: dict[str, np.ndarray], kind: str) -> pd.DataFrame:
        labels = self.curves._labels()
        if len(labels) < 2:
            raise DataError("There is one group, and nothing to compare it with. Give by=.")
        rows = pd.DataFrame(columns, labels)[np.arange(len(labels)) != self._reference]
        notes = ["NaN: a mean is zero, or neither has any variance."]
        title = f"{kind} {labels[self._reference]}"
        return table(rows, title=title, notes=notes if rows.isna().any(axis=None) else [])
