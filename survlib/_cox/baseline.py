"""The baseline hazard of a Cox model, and Yanagawa's life table (chapter 6).

Everything is kept as a logarithm, for a subject at the centre of the stratum's covariates.
So no curve depends on the baseline at zero, which can lie far outside the range of a float.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, quote, warn
from survlib._base.report import table
from survlib._cox.model import CoxData, ScaledModel
from survlib._cox.sandwich import hazard_sandwich
from survlib._inputs.columns import Columns, read_new_rows
from survlib._likelihoods.breslow import Moments

# The exponential of anything larger overflows, or nearly does.
LARGEST_LOG = 700.0


@dataclass(frozen=True, eq=False)
class Baseline:
    """The steps of the baseline hazard, by stratum and from the earliest event time.

    These are Breslow's or Efron's. ``product_baseline`` has those of the other likelihoods.
    """

    beta: np.ndarray
    model: ScaledModel
    data: CoxData

    @cached_property
    def moments(self) -> Moments:
        return self.model.likelihood.moments(self.beta)  # type: ignore[attr-defined]

    @cached_property
    def stratum(self) -> np.ndarray:
        return self._in_order(self.model.likelihood.sets.stratum)

    @cached_property
    def edges(self) -> np.ndarray:
        """Stratum ``s`` has the steps ``edges[s] <= j < edges[s + 1]``."""
        return np.searchsorted(self.stratum, np.arange(len(self.data.strata.labels) + 1))

    @cached_property
    def time(self) -> np.ndarray:
        return self.data.life.grid[self._in_order(self.model.likelihood.sets.rank)]

    @property
    def events(self) -> np.ndarray:
        return self._in_order(self.model.likelihood.events)

    @cached_property
    def log_total(self) -> np.ndarray:
        return self._in_order(self.moments.shares.log_total)

    @cached_property
    def log_hazard(self) -> np.ndarray:
        """The log of the cumulative hazard, the sum of one over each denominator."""
        return self.accumulate(np.logaddexp, self._step_sums[0])

    @cached_property
    def relative_variance(self) -> np.ndarray:
        """The variance of the log cumulative hazard, if the coefficients were known."""
        log_variance = self.accumulate(np.logaddexp, self._step_sums[1])
        return np.exp(np.minimum(log_variance - 2 * self.log_hazard, LARGEST_LOG))

    @cached_property
    def sandwich(self) -> list[np.ndarray]:
        """The same as a sandwich by subject, and its covariance with the coefficients."""
        return list(
            map(self._in_order, hazard_sandwich(self.moments, self.beta, self.data.life))
        )

    @cached_property
    def mean(self) -> np.ndarray:
        """The average of the risk-set means so far, weighted by the steps of the hazard."""
        # The positive and the negative means each have a logarithm.
        log_size, _, mean = self._step_sums
        with np.errstate(divide="ignore"):
            terms = np.log(np.maximum([mean, -mean], 0)) + log_size
        above, below = np.exp(self.accumulate(np.logaddexp, terms) - self.log_hazard)
        return above - below

    @cached_property
    def _step_sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each step: its logarithm, that of its variance, and its risk set's mean."""
        first, second, means = map(self._in_order, self.moments.hazard_sums())
        log_total = self.log_total
        return np.log(first) - log_total, np.log(second) - 2 * log_total, means / first

    def at_zero(self) -> dict[str, np.ndarray]:
        """The baseline's columns, for covariates and an offset of zero."""
        log_hazard = self.log_hazard + self.log_score(np.zeros((len(self.beta), 1)), 0)
        require_in_range(log_hazard)
        return {"cumulative_hazard": np.exp(log_hazard)}

    def predict(
        self, x: np.ndarray, offset: np.ndarray, row: np.ndarray, step: np.ndarray, cov: Any
    ) -> tuple[np.ndarray, Any]:
        """For pairs of a subject and a step: H and, given ``cov``, the variance of log H.

        That is the baseline's, plus (x - mean)' cov (x - mean).
        """
        log_hazard = (self.beta @ x + offset)[row] + self.log_hazard[step]
        hazard = np.exp(np.minimum(log_hazard, LARGEST_LOG))
        hazard[log_hazard > LARGEST_LOG] = np.inf
        if cov is None:
            return hazard, None
        root = whitening(cov)
        pairs = zip(root @ x, root @ self.mean)
        from_beta = sum((one[row] - mean[step]) ** 2 for one, mean in pairs)
        if not self.data.by_subject:
            return hazard, self.relative_variance[step] + from_beta
        # In a sandwich the baseline and the coefficients are correlated.
        variance, covariances = self.sandwich
        triples = zip(x, self.mean, covariances)
        cross = sum((one[row] - mean[step]) * c[step] for one, mean, c in triples)
        return hazard, (variance[step] + 2 * cross + from_beta).clip(0)

    def _in_order(self, by_time: np.ndarray) -> np.ndarray:
        return by_time[..., self.model.likelihood.sets.chronological]

    @cached_property
    def centre(self) -> np.ndarray:
        """The centre of the covariates in each stratum; zero where there are no events."""
        centre = np.zeros((len(self.beta), len(self.edges) - 1))
        centre[:, np.diff(self.edges) > 0] = self.model.centre
        return centre

    def rescale(self, x: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        """Covariates in the units that the likelihood uses in these strata."""
        return (x - self.centre[:, stratum]) / self.model.scale[:, None]

    def log_score(self, x: np.ndarray, offset: Any) -> np.ndarray:
        """One subject's log risk score at each step, to go with ``log_total``."""
        by_stratum = self.beta @ self.rescale(x, np.arange(len(self.edges) - 1)) + offset
        return by_stratum[self.stratum]

    def accumulate(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Running sums or products along the last axis, starting afresh in each stratum."""
        parts = np.split(values, self.edges[1:-1], axis=-1)
        return np.concatenate([operation.accumulate(part, axis=-1) for part in parts], axis=-1)

    def read(self, new_data: Any, also: list[Hashable]) -> tuple[Columns, np.ndarray, Any]:
        """The columns, covariates and offsets of new rows, which must be complete."""
        design, name = self.data.design, self.data.offset_name
        columns = read_new_rows(new_data, [*design.variables, name, *also])
        return columns, design.matrix(columns), columns.offset(name)

    def labelled(self, stratum: np.ndarray) -> dict[str, Any]:
        """A column of stratum labels, if the model has strata."""
        labels = pd.Index(self.data.strata.labels, tupleize_cols=False)
        return {"stratum": labels[stratum]} if self.data.strata_names else {}


def whitening(cov: np.ndarray) -> np.ndarray:
    """A matrix R with R'R = cov, which turns a quadratic form into a sum of squares."""
    sizes, directions = np.linalg.eigh(cov)
    return (directions * np.sqrt(sizes.clip(0))).T


def require_in_range(logs: np.ndarray) -> None:
    """An infinite value is no overflow: it belongs to a time at which everyone fails."""
    extreme = logs[np.where(np.isfinite(logs), np.abs(logs), 0).argmax()]
    if LARGEST_LOG < abs(extreme) < np.inf:
        raise DataError(
            f"The baseline at covariates zero {'over' if extreme > 0 else 'under'}flows: it "
            f"reaches exp({extreme:.0f}), because zero is far from the data. Subtract a "
            "typical value from each covariate and offset, or use survival(new_data)."
        )


def baseline_table(steps: Baseline) -> pd.DataFrame:
    columns = {"time": steps.time, **steps.at_zero()}
    return table(steps.labelled(steps.stratum) | columns, notes=steps.data.life.notes)


def life_table(steps: Baseline, at: Any) -> pd.DataFrame:
    x, offset = _mean_subject(steps) if at is None else _given_subject(steps, at)
    log_share = np.minimum(steps.log_score(x, offset) - steps.log_total, LARGEST_LOG / 4)
    hazard = steps.events * np.exp(log_share)
    hazard[np.abs(hazard - 1) < 1e-12] = 1  # Everyone fails, but for rounding.
    survival = steps.accumulate(np.multiply, np.maximum(1 - hazard, 0))
    # Dividing (A.1) by the squared estimate turns the recursion into a sum.
    se = survival * np.sqrt(steps.accumulate(np.add, hazard**2 / steps.events))
    se[steps.accumulate(np.logical_or, hazard > 1)] = np.nan

    values = [*zip(steps.data.design.names, x[:, 0]), (steps.data.offset_name, offset)]
    subject = ", ".join(f"{name} = {value:.6g}" for name, value in values if name is not None)
    notes = [f"At {subject}; se treats the coefficients as known."] if subject else []
    if (hazard > 1).any():
        notes.append(_negative_factor(steps, int(np.argmax(hazard > 1))))
        warn(notes[-1])
    likelihood = steps.model.likelihood
    at_risk = likelihood.sets.sum_at_risk(likelihood.weight)[likelihood.sets.chronological]
    counts = {"at_risk": at_risk, "events": steps.events}
    if is_whole(likelihood.weight):
        counts = {name: count.astype(np.int64) for name, count in counts.items()}
    columns = {"time": steps.time, **counts, "hazard": hazard, "survival": survival, "se": se}
    return table(steps.labelled(steps.stratum) | columns, notes=notes + steps.data.life.notes)


def _mean_subject(steps: Baseline) -> tuple[np.ndarray, float]:
    rows = steps.model.likelihood
    share = rows.weight / rows.weight.sum()
    by_stratum = np.bincount(rows.sets.stratum[rows.sets.first], share, len(steps.edges) - 1)
    x = steps.model.scale * (rows.x @ share) + steps.centre @ by_stratum
    return x[:, None], 0.0 if rows.offset is None else float(rows.offset @ share)


def _given_subject(steps: Baseline, at: Any) -> tuple[np.ndarray, float]:
    columns, x, offset = steps.read(at, also=[])
    if len(columns) > 1:
        raise DataError(f"at has {len(columns):,} rows, but a life table is for one subject.")
    return x, float(offset[0])


def _negative_factor(steps: Baseline, j: int) -> str:
    label = steps.data.strata.labels[steps.stratum[j]]
    where = f" in stratum {quote(label)}" if steps.data.strata_names else ""
    return (
        f"The factor 1 - hazard is negative at time {steps.time[j]:g}{where}. From such a time "
        "on, survival is shown as 0 and se as NaN. survival() has no such limit."
    )
