r"""The pairwise likelihood of two exponential samples (chapter 14).

Let :math:`\delta` be the hazard of :math:`Y` minus that of :math:`Z`. Given the sum
:math:`s = Y + Z`, the density of :math:`Y` between 0 and :math:`s` is

.. math:: \frac{\delta e^{-\delta y}}{1 - e^{-\delta s}}.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from survlib._base.numerics import truncated_exponential
from survlib._inference.likelihood import Evaluation, blocks

NODES = 24
PAIRS_AT_ONCE = 2**16


class Sample(NamedTuple):
    """Points and shares, such that ``share @ f(point)`` is the sample's mean of ``f``."""

    point: np.ndarray
    share: np.ndarray


@dataclass(frozen=True)
class ExponentialPairs:
    """The log-likelihood, averaged over pairs, as a function of the hazard difference."""

    y: Sample
    z: Sample

    def __call__(self, beta: np.ndarray) -> Evaluation:
        value, score, information = self.by_y(beta[0]) @ self.y.share
        return Evaluation(value, np.array([score]), np.array([[information]]))

    def by_y(self, difference: float) -> np.ndarray:
        """For each point of y, the mean value, score and information of its pairs."""
        rows = max(PAIRS_AT_ONCE // len(self.z.point), 1)
        parts = np.split(self.y.point, range(rows, len(self.y.point), rows))
        return np.hstack(
            [pair_terms(y[:, None], self.z.point, difference) @ self.z.share for y in parts]
        )

    def score_variance(self, difference: float) -> float:
        """At the maximum, the covariance of the scores of two pairs that share their y."""
        return max(float(self.by_y(difference)[1] ** 2 @ self.y.share), 0)


def pair_terms(y: np.ndarray, z: np.ndarray, difference: float) -> np.ndarray:
    """Each pair's log-likelihood (less its value at zero), score and information."""
    # Working with the sample of higher hazard keeps every exponential below 1.
    shorter, sign = (y, 1) if difference >= 0 else (z, -1)
    total = y + z
    log_scale, mean, variance = truncated_exponential(abs(difference) * total)
    value = -abs(difference) * shorter - log_scale
    return np.array([value, sign * (total * mean - shorter), total**2 * variance])


def condense(times: np.ndarray) -> Sample:
    """A few hundred points that stand for any number of times.

    Between a time and its double, every function that we average is a polynomial of degree
    below ``NODES``, to rounding error. So the times in such a range can be replaced by that
    many points with the same moments. Some of their shares may be negative.
    """
    point, count = np.unique(times, return_counts=True)
    octave = np.where(point > 0, np.frexp(point)[1], -2000)
    starts = np.flatnonzero(np.diff(octave)) + 1
    parts = map(_same_moments, np.split(point, starts), np.split(count / len(times), starts))
    return Sample(*map(np.concatenate, zip(*parts)))


def _same_moments(point: np.ndarray, share: np.ndarray) -> Sample:
    if len(point) <= NODES:
        return Sample(point, share)
    half, nodes = (point[-1] - point[0]) / 2, chebyshev.chebpts1(NODES)
    place = (point - point[0]) / half - 1
    moments = sum(
        share[k] @ chebyshev.chebvander(place[k], NODES - 1) for k in blocks(len(point))
    )
    shares = np.linalg.solve(chebyshev.chebvander(nodes, NODES - 1).T, moments)
    return Sample(point[0] + half * (nodes + 1), shares)
