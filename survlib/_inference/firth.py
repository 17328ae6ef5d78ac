"""Firth's penalty: half the log determinant of the information (chapters 11 and 19)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from survlib._inference.likelihood import Evaluation

# Takes a matrix V; gives trace(V dI/dβ) for each coefficient β, where I is the information.
Skewness = Callable[[np.ndarray], np.ndarray]


def stacked(points: Iterable[tuple[Evaluation, Skewness]]) -> tuple[Evaluation, Skewness]:
    """Results at single points, as if the points had been evaluated together."""
    each, ways = zip(*points)
    together = Evaluation(*map(np.array, zip(*each)))
    return together, lambda matrix: np.array([f(m) for f, m in zip(ways, matrix)])


class Penalizable(Protocol):
    @property
    def x(self) -> np.ndarray:
        """The design matrix; for a logistic model, negated where the outcome is 0."""

    @property
    def span(self) -> np.ndarray | None: ...

    def with_skewness(self, beta: np.ndarray) -> tuple[Evaluation, Skewness]: ...


@dataclass(frozen=True)
class Firth:
    """The penalized value and score, with the information of the unpenalized likelihood."""

    model: Penalizable

    @property
    def span(self) -> np.ndarray | None:
        return self.model.span

    def __call__(self, beta: np.ndarray) -> Evaluation:
        return self.with_slope(beta)[0]

    def with_slope(self, beta: np.ndarray) -> tuple[Evaluation, np.ndarray]:
        """The evaluation, and the part of its score that comes from the penalty."""
        plain, skewness = self.model.with_skewness(beta)
        sign, log_determinant = np.linalg.slogdet(plain.information)
        # Far out the information is singular to rounding, and the penalty is minus infinity.
        usable = sign > 0
        identity = np.eye(beta.shape[-1])
        inverse = np.linalg.inv(np.where(usable[..., None, None], plain.information, identity))
        value = np.where(usable, plain.value + log_determinant / 2, -np.inf)
        slope = skewness(inverse) / 2
        return Evaluation(value, plain.score + slope, plain.information), slope
