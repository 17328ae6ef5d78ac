"""Cox's partial likelihood: its value, score and information (chapter 5).

At event time j, those at risk have the total risk score W_j. Subject i has the
share π_ij = r_i / W_j, and the mean of the covariates is m_j = Σ_i π_ij x_i.
Breslow gives each of the d_j events the whole risk set. Without ties, d_j = 1.

    value        ℓ = Σ_i δ_i log r_i  -  Σ_j d_j log W_j
    score        U = Σ_i δ_i x_i      -  Σ_j d_j m_j       =  Σ_i (δ_i - e_i) x_i
    information  I = Σ_i e_i x_i x_i' -  Σ_j d_j m_j m_j'

Here δ_i is ``failed``, and e_i = Σ_j d_j π_ij is the subject's expected number of
events. Summing over times first avoids an array of size n x p x p.
"""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from survlib._inference.firth import Skewness
from survlib._inference.likelihood import Evaluation, add, outer, weighted_sum
from survlib._likelihoods import parts, recentred, skewness
from survlib._likelihoods.partial import PartialLikelihood
from survlib._likelihoods.shares import Shares


def evaluation(
    model: PartialLikelihood, value: np.ndarray, expected: np.ndarray, squared_means: np.ndarray
) -> Evaluation:
    """The score U and the information I, from the sums that ``Moments`` makes."""
    score = weighted_sum(model.x, model.failed - expected)
    information = outer(model.x, expected, model.x) - squared_means
    return Evaluation(value, score, information)


class Moments:
    """The value, and the sums over those at risk. ``shares.log_total`` is log W."""

    def __init__(self, model: PartialLikelihood, x: np.ndarray, log_risk_score: np.ndarray):
        self.model, self.x, self.events = model, x, model.events
        self.shares = Shares(model.sets, log_risk_score, model.weight)
        self.mean = self.shares.means(x)
        self.value = np.vecdot(model.failed, log_risk_score)
        self.value -= np.vecdot(self.events, self.shares.log_total)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each row's expected number of events: risk score times cumulative hazard."""
        return self.shares.expected(self.events)

    def squared_means(self) -> np.ndarray:
        """The last sum in the information."""
        return outer(self.mean, self.events, self.mean)

    def evaluate(self) -> Evaluation:
        return evaluation(self.model, self.value, self.expected, self.squared_means())

    # That is the whole likelihood. The rest serves chapter 6's checks and chapter 11's penalty.

    def summed_means(self, j: slice = slice(None)) -> np.ndarray:
        """For each time, the sum of its denominators' means of the covariates ``j``."""
        return self.events[..., None, :] * self.mean[..., j, :]

    def centres(self, j: slice) -> np.ndarray:
        """For each time, what a failure's covariates ``j`` are measured from."""
        return self.summed_means(j) / self.events

    def expected_means(self, j: slice) -> np.ndarray:
        """For each row, the same means, weighted by its share in each denominator."""
        return self.shares.spread(self.summed_means(j))

    def hazard_sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time's sums of u, u squared and u times the mean, where u is W / denominator."""
        return self.events.copy(), self.events.copy(), self.events * self.mean

    def weighted(self, weight: np.ndarray) -> Self:
        """A copy whose information has a weight on each time's part."""
        other = copy(self)
        other.events = weight * self.events
        for cached in ("expected", "_all_expected_means"):
            vars(other).pop(cached, None)
        return other

    def skewness(self, matrix: np.ndarray) -> np.ndarray:
        by_row = skewness.of_rows(matrix, self.x, self.expected, self._all_expected_means)
        return by_row + skewness.of_means(matrix, self.mean, self.events)

    @cached_property
    def _all_expected_means(self) -> np.ndarray:
        return self.shares.by_covariate(self.x, self.expected_means)


class Breslow(PartialLikelihood):
    """Applies those formulas to the whole cohort, or to pieces of it where that is better."""

    def __call__(self, beta: np.ndarray) -> Evaluation:
        if recentred.may_cancel(self):
            return self.with_skewness(beta)[0]
        return self._in_parts(beta) if self._parts else self.moments(beta).evaluate()

    def moments(self, beta: np.ndarray) -> Moments:
        return self.moments_of(self.x, self.log_risk_score(beta))

    def moments_of(self, x: np.ndarray, log_risk_score: np.ndarray) -> Moments:
        return Moments(self, x, log_risk_score)

    def with_skewness(self, beta: np.ndarray) -> tuple[Evaluation, Skewness]:
        def whole(model: Breslow, beta: np.ndarray) -> tuple[Evaluation, Skewness]:
            moments = model.moments(beta)
            return moments.evaluate(), moments.skewness

        return recentred.evaluate(whole, self, beta)

    def weighted_information(self, beta: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The information, with a weight on each time's part."""
        each = (piece.moments(beta).weighted(weight) for piece in recentred.pieces(self, beta))
        return add(*(moments.evaluate() for moments in each)).information

    @cached_property
    def _parts(self) -> list[parts.Part[Self]]:
        return parts.divide(self)

    def _in_parts(self, beta: np.ndarray) -> Evaluation:
        stand_ins, sums = parts.StandIns(), []
        for part in self._parts:
            moments = part.model.moments_of(*stand_ins.enter(part, beta))
            stand_ins.leave(part, moments.shares, moments.mean, moments.expected)
            sums.append((part.model, moments.value, moments.expected, moments.squared_means()))
        stand_ins.share_out()
        return add(*(evaluation(*one) for one in reversed(sums)))
