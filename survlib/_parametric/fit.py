"""What the fits of ``parametric`` and ``aft`` have in common: each is a whole distribution."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, quote
from survlib._base.report import table
from survlib._inference.fit import Fit
from survlib._inference.intervals import SCALES
from survlib._inputs.columns import Columns, read_new_rows
from survlib._inputs.design import Design
from survlib._odds.logistic import INTERCEPT
from survlib._parametric.curves import ParametricCurves


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DistributionFit(Fit):
    """A fit whose first coefficient is an intercept, and which gives a curve for any row."""

    distribution: str
    _design: Design
    _offset_name: Hashable | None
    _times: np.ndarray
    _time_label: str
    # The search starts from a crude fit without covariates, which the estimate leaves out.
    _origin: np.ndarray
    # Sampling weights are divided by this before the search.
    _weight_unit: float = 1.0

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate."""
        return self._weight_unit * self._estimate.loglik

    @cached_property
    def coef(self) -> pd.Series:
        """The intercept, the covariates' coefficients, and last any shape or scale."""
        return pd.Series(self._estimate.coef + self._origin, self._index, name="coef")

    def confint(self, method: str = "wald", *, level: float | None = None) -> pd.DataFrame:
        """Intervals for the coefficients, by "wald" or "profile"."""
        limits = super().confint(method, level=level)
        return table(limits.add(self._origin, axis=0)) if method == "wald" else limits

    def _profile_interval(self, j: int, z: float) -> list[float]:
        return [limit + self._origin[j] for limit in super()._profile_interval(j, z)]

    def summary(self, method: str | None = None) -> pd.DataFrame:
        """As :meth:`Fit.summary`. The intercept depends on the time unit, so is not tested."""
        summary = super().summary(method)
        summary.loc[INTERCEPT, "p_value"] = np.nan
        return summary

    def survival(
        self,
        new_data: Any,
        *,
        times: Any = None,
        ci: str | None = "log-log",
        level: float | None = None,
    ) -> ParametricCurves:
        """The fitted survival curve for each new row.

        The pointwise intervals come from the delta method. A curve starts at time zero, even
        if every subject entered later.

        Parameters
        ----------
        new_data : DataFrame, or dict of columns or of single values
            The covariates and any offset; ``{}`` for a model that has neither.
        times : list of numbers, optional
            The times to tabulate; otherwise each event time and the end of follow-up.
        ci, level
            As in :meth:`CoxFit.survival`.

        Examples
        --------
        >>> fit = sl.parametric(sl.datasets.load("gehan"), ["arm"])
        >>> fit.survival({"arm": ["6-MP", "placebo"]}).survival_at(10).round(2).tolist()
        [0.83, 0.34]
        """
        columns, x, offset = self._new_rows(new_data)
        if ci is not None:
            options.choice("ci", ci, SCALES)
        level = self.level if level is None else level
        options.normal_quantile(level)
        log_hazard = partial(self._log_cumulative_hazard, x, offset)
        points = self._times if times is None else ParametricCurves._read_times(times)
        return ParametricCurves(
            ci, level, log_hazard, columns, self._design.variables, points, self._time_label
        )

    def _new_rows(self, new_data: Any) -> tuple[Columns, np.ndarray, np.ndarray]:
        """The rows to predict for, with their design matrix and offset."""
        if self._estimate.followed:
            raise DataError(f"There are no fitted curves. {self._infinite_message()}")
        columns = read_new_rows(new_data, [*self._design.variables, self._offset_name])
        return columns, self._design.matrix(columns), columns.offset(self._offset_name).copy()

    def _log_cumulative_hazard(
        self, x: np.ndarray, offset: np.ndarray, row: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its value and standard error, for matching arrays of rows and times."""
        raise NotImplementedError

    def _delta_method(self, slopes: list[np.ndarray]) -> np.ndarray:
        """The standard errors of quantities with these slopes in each coefficient."""
        # In the centred coordinates the terms of the variance do not cancel.
        gradient = np.stack(slopes, axis=-1) @ self._estimate.transform
        return np.sqrt(np.vecdot(gradient, gradient @ self._model_cov))


def require_other_names(design: Design, *own: str) -> None:
    for name in own:
        if name in design.names:
            raise DataError(f"The model has its own {quote(name)}. Rename that covariate.")
