"""The risk-set averages from which Cox's partial likelihood is built (chapter 5)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from survlib._likelihoods.base import Evaluation, column_dots, outer, weighted_sum
from survlib._likelihoods.partial import PartialLikelihood
from survlib._likelihoods.shares import Shares


class Totals(NamedTuple):
    """All that the score and the information need to know of the risk sets."""

    value: np.ndarray
    expected: np.ndarray
    squared_means: np.ndarray

    def evaluation(self, model: PartialLikelihood) -> Evaluation:
        score = weighted_sum(model.x, model.failed - self.expected)
        # Summing over times within subjects avoids an array of size n x p x p.
        information = outer(model.x, self.expected, model.x) - self.squared_means
        return Evaluation(self.value, score, information)


class Moments:
    """The averages of the covariates ``x`` at given log risk scores.

    Each failure has a denominator, and each denominator a mean. Here, as in Breslow's
    likelihood, all those of one time are the whole risk set's.

    Attributes
    ----------
    mean : the mean covariates of each risk set, weighted by risk score
    """

    def __init__(self, model: PartialLikelihood, x: np.ndarray, log_score: np.ndarray) -> None:
        self.model, self.x, self.events = model, x, model.events
        self.shares = Shares(model.sets, log_score, model.weight)
        self.mean = self.shares.means(x)
        self.value = np.vecdot(model.failed, log_score)
        self.value -= np.vecdot(self.events, self.shares.log_total)

    def totals(self) -> Totals:
        return Totals(self.value, self.expected, self._squared_means(1.0))

    def weighted_information(self, weight: np.ndarray) -> np.ndarray:
        """The information, with a weight on each time's part."""
        return outer(self.x, self._expected(weight), self.x) - self._squared_means(weight)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each row's expected number of events: risk score times cumulative hazard."""
        return self._expected(1.0)

    @cached_property
    def summed_means(self) -> np.ndarray:
        """For each time, the sum of the means of its denominators."""
        return self.events[..., None, :] * self.mean

    @cached_property
    def expected_means(self) -> np.ndarray:
        """For each row, the denominators' means, weighted by its share in each."""
        return self.shares.spread(self.summed_means)

    def hazard_sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time's sums of u, u squared and u times the mean, over its denominators.

        Here u is the whole risk set's total divided by the denominator.
        """
        return self.events.copy(), self.events.copy(), self.events * self.mean

    def score_by_row(self) -> np.ndarray:
        """The score residuals, each times its row's weight."""
        x, failed = self.x, self.model.failed
        own_mean = (self.summed_means / self.events).take(self.model.sets.first, axis=-1)
        return failed * (x - own_mean) - (self.expected * x - self.expected_means)

    def skewness(self, matrix: np.ndarray) -> np.ndarray:
        """The trace of ``matrix`` times the derivative of the information, by coefficient.

        That is the sum over denominators of E[(x - m) (x - m)' matrix (x - m)]. Expanding the
        product leaves only quadratic forms, so no third moments are formed.
        """
        x, turned = self.x, matrix @ self.x
        square = column_dots(x, turned)
        by_row = self.expected * square - 2 * column_dots(turned, self.expected_means)
        total = weighted_sum(x, by_row) - weighted_sum(self.expected_means, square)
        mean_square = column_dots(self.mean, matrix @ self.mean)
        return total + 2 * weighted_sum(self.summed_means, mean_square)

    def _expected(self, weight: np.ndarray | float) -> np.ndarray:
        """For each row, the sum of its shares in the denominators, with a weight by time."""
        return self.shares.spread((weight * self.events)[..., None, :])[..., 0, :]

    def _squared_means(self, weight: np.ndarray | float) -> np.ndarray:
        """The sum of the outer products of the denominators' means, with a weight by time."""
        return outer(self.mean, weight * self.events, self.mean)
