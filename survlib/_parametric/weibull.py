r"""The full likelihood of exponential and Weibull lifetimes (chapter 7).

Each row adds its log hazard if it fails, and subtracts its expected number of events, which
is the integral of its hazard over its time at risk. We write the Weibull log hazard as
:math:`\alpha + x'\beta + \gamma \log t`, so that log time is one more covariate and the
shape is :math:`\gamma + 1`. An integral of exponentials of linear functions is convex, so in
these coefficients the log-likelihood is concave, with late entry too.

Both ``parametric`` and ``aft`` maximise it. A row of ``aft`` that fails somewhere in an
interval is a row censored at its left end, times one of ``WeibullIntervals`` (chapter 23).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel

from survlib._base.errors import DataError
from survlib._base.numerics import truncated_exponential
from survlib._inference.likelihood import Evaluation, linear_predictor, outer, weighted_sum
from survlib._inference.outliers import WithOutliers

# A row that expects more events than the exponential of this makes the likelihood zero.
LARGEST_LOG = 200


@dataclass(frozen=True)
class Exponential(WithOutliers):
    """A constant hazard ``exp(beta @ x + offset)``. The first row of ``x`` is all ones.

    ``failed`` holds the frequencies of the rows that fail, and zero for the others.
    ``log_exposure`` is the log of the time at risk: -inf for a row that ends at time zero.
    """

    x: np.ndarray
    weight: np.ndarray
    failed: np.ndarray
    offset: np.ndarray
    log_exposure: np.ndarray

    def __call__(self, beta: np.ndarray) -> Evaluation:
        log_hazard = linear_predictor(beta, self.x) + self.offset
        log_expected = log_hazard + self.log_exposure
        if log_expected.max() > LARGEST_LOG:
            return impossible(beta)
        return self._evaluation(log_hazard, self.weight * np.exp(log_expected))

    def row_scores(self, beta: np.ndarray) -> np.ndarray:
        """Each row's term of the score, times its weight: a column for each row."""
        log_expected = linear_predictor(beta, self.x) + self.offset + self.log_exposure
        return self.x * (self.failed - self.weight * np.exp(log_expected))

    @cached_property
    def at_zero(self) -> Evaluation:
        """With one expected event a row, so that no offset or long time hides the others."""
        expected = self.weight * self._exposed * self.damping
        return self._evaluation(np.zeros_like(self.offset), expected)

    def violations(self, direction: np.ndarray) -> np.ndarray:
        """No hazard may rise while its row is at risk, and the failures' may not fall."""
        failing = self.x[:, self.failed > 0]
        if self.failed[~self._exposed].any():
            # A failure at time zero has no time at risk, so it can make up for the others.
            failing = weighted_sum(self.x, self.failed)[:, None]
        return np.hstack([-self.x[:, self._exposed], failing]).T

    def limit(self, direction: np.ndarray) -> Self:
        """At infinity the rows whose hazard has fallen to zero expect no events."""
        fallen = direction @ self.x < -1e-10
        return replace(self, log_exposure=np.where(fallen, -np.inf, self.log_exposure))

    @property
    def _exposed(self) -> np.ndarray:
        return np.isfinite(self.log_exposure)

    def _evaluation(self, log_hazard: np.ndarray, expected: np.ndarray) -> Evaluation:
        value = np.vecdot(self.failed, log_hazard) - expected.sum(axis=-1)
        score = weighted_sum(self.x, self.failed - expected)
        return Evaluation(value, score, outer(self.x, expected, self.x))


@dataclass(frozen=True)
class Weibull(WithOutliers):
    """The hazard ``exp(beta @ x + offset)`` at exit, and a power of time before that.

    The first row of ``x`` is all ones, and the last is ``(log_exit - centre) / scale`` for
    any centre. So the shape is ``1 + beta[-1] / scale``. ``width`` is the log of exit over
    entry, which is infinite for a row that enters at zero.
    """

    x: np.ndarray
    weight: np.ndarray
    failed: np.ndarray
    offset: np.ndarray
    log_exit: np.ndarray
    width: np.ndarray
    scale: float = 1.0

    def __call__(self, beta: np.ndarray) -> Evaluation:
        log_hazard, log_expected, lag = self.hazards(beta)
        if log_expected.max() > LARGEST_LOG:
            return impossible(beta)
        return self._evaluation(log_hazard, self.weight * np.exp(log_expected), lag)

    def hazards(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray, "Lag"]:
        """Each row's log hazard at exit, the log of its integral, and where that lies."""
        log_hazard = linear_predictor(beta, self.x) + self.offset
        lag = lag_moments(1 + beta[..., -1:] / self.scale, self.width)
        log_expected = log_hazard + self.log_exit + lag.log_total
        return log_hazard, np.where(self.weight > 0, log_expected, -np.inf), lag

    def averaged(self, lag: "Lag") -> np.ndarray:
        """Each row's covariates, averaged over the times at which its events are expected."""
        mean = self.x.copy()
        mean[..., -1, :] -= lag.mean / self.scale
        return mean

    def row_scores(self, beta: np.ndarray) -> np.ndarray:
        """Each row's term of the score, times its weight: a column for each row."""
        _, log_expected, lag = self.hazards(beta)
        return self.x * self.failed - self.averaged(lag) * self.weight * np.exp(log_expected)

    @cached_property
    def at_zero(self) -> Evaluation:
        """With one expected event a row, so that no offset or long time hides the others."""
        lag = lag_moments(np.array([1 / self.scale]), self.width)
        return self._evaluation(np.zeros_like(self.offset), self.weight * self.damping, lag)

    def violations(self, direction: np.ndarray) -> np.ndarray:
        """No hazard may rise at exit, the failures' may not fall, nor may the shape.

        A falling shape would raise each failure's hazard before its exit.
        """
        shape = np.eye(len(direction))[:, -1:]
        return np.hstack([-self.x[:, self.weight > 0], self.x[:, self.failed > 0], shape]).T

    def limit(self, direction: np.ndarray) -> Self:
        """At infinity the rows whose hazard has fallen to zero drop out."""
        if direction[-1] > 1e-9:
            raise DataError(
                "The Weibull shape has no finite estimate: the likelihood is unbounded, "
                "because the model can place every event at exactly its observed time, as "
                "when each group's events all fall at its last time. "
                "Use distribution='exponential', or fewer covariates."
            )
        return replace(self, weight=np.where(direction @ self.x < -1e-10, 0, self.weight))

    @property
    def _covariates(self) -> np.ndarray:
        """Log time is no outlier, whatever its range."""
        return np.vstack([self.x[:-1], self.x[:1]])

    def _evaluation(
        self, log_hazard: np.ndarray, expected: np.ndarray, lag: "Lag"
    ) -> Evaluation:
        mean = self.averaged(lag)
        value = np.vecdot(self.failed, log_hazard) - expected.sum(axis=-1)
        score = weighted_sum(self.x, self.failed) - weighted_sum(mean, expected)
        information = outer(mean, expected, mean)
        information[..., -1, -1] += (expected * lag.variance).sum(axis=-1) / self.scale**2
        return Evaluation(value, score, information)


@dataclass(frozen=True)
class WeibullIntervals:
    """The chance of an event during each of some ``spans``, for one at risk at its start.

    With ``m`` events expected in the span, that is ``1 - exp(-m)``, as in chapter 8.
    """

    spans: Weibull

    def __call__(self, beta: np.ndarray) -> Evaluation:
        log_chance, slope, bend, lag = self._terms(beta)
        weight, mean = self.spans.weight, self.spans.averaged(lag)
        information = outer(mean, weight * bend, mean)
        information[-1, -1] -= (weight * slope * lag.variance).sum() / self.spans.scale**2
        return Evaluation(weight @ log_chance, weighted_sum(mean, weight * slope), information)

    def row_scores(self, beta: np.ndarray) -> np.ndarray:
        _, slope, _, lag = self._terms(beta)
        return self.spans.averaged(lag) * self.spans.weight * slope

    def _terms(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, "Lag"]:
        """The log chance, with its slope and minus its curvature in ``log m``."""
        _, log_expected, lag = self.spans.hazards(beta)
        log_expected = np.minimum(log_expected, 6.5)  # Beyond this the chance is 1 - 1e-289.
        expected = np.exp(log_expected)
        slope = 1 / exprel(expected)
        log_chance = np.where(
            expected < 1,
            log_expected + np.log(exprel(-expected)),
            np.log1p(-np.exp(-np.maximum(expected, 1))),
        )
        return log_chance, slope, slope * (slope + expected - 1), lag


def impossible(beta: np.ndarray) -> Evaluation:
    return Evaluation(np.array(-np.inf), np.zeros(len(beta)), np.eye(len(beta)))


class Lag(NamedTuple):
    log_total: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def lag_moments(shape: np.ndarray, width: np.ndarray) -> Lag:
    """The log integral, mean and variance of ``exp(-shape * v)`` over ``0 < v < width``.

    Here ``v`` is the log of exit over t. The integral is infinite if the shape is not
    positive and the row enters at zero.
    """
    proper = shape > 0
    k = np.where(proper, shape, 1)
    from_zero = Lag(np.where(proper, -np.log(k), np.inf), 1 / k, 1 / k**2)
    late = np.isfinite(width)
    if not late.any():
        return from_zero
    width = np.where(late, width, 1)
    unit = Lag(*truncated_exponential(shape * width))
    entered = (unit.log_total + np.log(width), unit.mean * width, unit.variance * width**2)
    return Lag(*(np.where(late, one, other) for one, other in zip(entered, from_zero)))
