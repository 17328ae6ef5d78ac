"""Cox's partial likelihood with Breslow's or Efron's denominators (chapters 5 and 8)."""

from functools import cached_property

import numpy as np

from survlib._likelihoods.base import Evaluation
from survlib._likelihoods.efron_moments import EfronMoments, Ties
from survlib._likelihoods.firth import Skewness
from survlib._likelihoods.moments import Moments
from survlib._likelihoods.partial import PartialLikelihood
from survlib._likelihoods.parts import Part, divide, evaluate


class Breslow(PartialLikelihood):
    def __call__(self, beta: np.ndarray) -> Evaluation:
        if self._parts:
            return evaluate(self._parts, beta)
        return self.moments(beta).totals().evaluation(self)

    def with_skewness(self, beta: np.ndarray) -> tuple[Evaluation, Skewness]:
        moments = self.moments(beta)
        return moments.totals().evaluation(self), moments.skewness

    def moments(self, beta: np.ndarray) -> Moments:
        return self.moments_of(self.x, self.log_risk_score(beta))

    def moments_of(self, x: np.ndarray, log_score: np.ndarray) -> Moments:
        return Moments(self, x, log_score)

    @cached_property
    def _parts(self) -> list[Part]:
        return divide(self)


class Efron(Breslow):
    def moments_of(self, x: np.ndarray, log_score: np.ndarray) -> Moments:
        if self._ties is None:
            return Moments(self, x, log_score)
        return EfronMoments(self, x, log_score, self._ties)

    @cached_property
    def _ties(self) -> Ties | None:
        return Ties(self.sets, self.events) if (self.events > 1).any() else None
