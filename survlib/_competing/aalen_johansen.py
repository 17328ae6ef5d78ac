"""One group's cumulative incidence of each cause, and its variance (chapter 22).

At time j, d_jk of the n_j at risk fail from cause k, and d_j from any cause. With S for the
Kaplan-Meier estimate of being free of them all,

    F_k(t) = Σ_{j ≤ t} S_{j-1} d_jk / n_j.

Give subject i a little more weight. At a time when it is at risk, let M_ij be 1 if it fails
and 0 if not, less d_j / n_j, and M_ijk the same for cause k alone. Then F_k(t) has the slope

    Σ_{j ≤ t} [M_ijk S_{j-1} / n_j - M_ij {F_k(t) - F_k(j)} / (n_j - d_j)] = A_i - F_k(t) B_i.

The variance is the sum of the squares of these slopes. A and B only gather terms as t grows,
so three running totals, of A², AB and B², give it at every time at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survlib._curves.curve import Curve, Weighted, survivors_of
from survlib._inference.intervals import survival_interval
from survlib._risk_sets.influence import Influence
from survlib._risk_sets.sets import RiskSets


class Histories(NamedTuple):
    """Each row is at risk at the curve's steps ``entry < j <= exit``.

    ``cause`` is -1 if it does not fail. ``size`` is its sampling weight, or the root of its
    frequency, since a sum of squares counts each copy once.
    """

    entry: np.ndarray
    exit: np.ndarray
    cause: np.ndarray
    size: np.ndarray
    subject: np.ndarray | None


@dataclass(frozen=True)
class Incidence:
    """``curve`` counts the events of all causes together, and ``events`` has a row for each.

    Those are sums of weights, whereas ``n_events`` counts each cause's events as observed.
    ``rows`` are needed only with late entry or sampling weights.
    """

    curve: Curve
    events: np.ndarray
    rows: Histories | None
    n_events: np.ndarray

    @property
    def sums(self) -> Curve | Weighted:
        return self.curve.weighted or self.curve

    @cached_property
    def free(self) -> np.ndarray:
        """S before the first time, and then after each."""
        return np.append(1, np.cumprod(self._survivors / self.sums.at_risk))

    @cached_property
    def incidence(self) -> np.ndarray:
        steps = self.events * self._mass
        return np.minimum(np.cumsum(steps, axis=1, out=steps), 1, out=steps)

    def estimates(self, k: int, at: np.ndarray | slice = slice(None)) -> dict[str, np.ndarray]:
        """The incidence of cause ``k`` with its standard error and interval, at some steps."""
        risk = self.incidence[k, at]
        aa, ab, bb = self._totals(k) if self.rows is None else self._totals_by_row(k, self.rows)
        variance = aa[at] - risk * (2 * ab[at] - risk * bb[at])
        is_certain = (risk == 0) | (risk > 1 - 1e-12)
        se = np.sqrt(np.where(is_certain, 0, variance.clip(0)))
        se_log = se / np.where(is_certain, 1, risk)
        lower, upper = survival_interval(risk, se_log, self.curve.ci, self.curve.z)
        lower[risk == 0] = upper[risk == 0] = 0
        return {"incidence": risk, "se": se, "lower": lower, "upper": upper}

    def estimates_at(self, k: int, times: np.ndarray) -> dict[str, np.ndarray]:
        """Zero before the first time. NaN after the last, unless nobody is left to fail."""
        step = self.curve.steps_to(times) - 1
        unknown = self.curve.ends_before(times) & (self.free[-1] > 0)
        return {
            name: np.where(unknown, np.nan, np.where(step < 0, 0, values))
            for name, values in self.estimates(k, step).items()
        }

    @cached_property
    def _survivors(self) -> np.ndarray:
        return survivors_of(self.sums.at_risk, self.sums.events)

    @cached_property
    def _mass(self) -> np.ndarray:
        """What one event adds to the incidence."""
        return self.free[:-1] / self.sums.at_risk

    @cached_property
    def _per_survivor(self) -> np.ndarray:
        """Where everyone fails each M_ij is zero, so any finite value will do."""
        return 1 / np.where(self._survivors > 0, self._survivors, np.inf)

    def _totals(self, k: int) -> list[np.ndarray]:
        """If everyone is followed from the start, products of M at different times cancel.

        What is left is the delta method on each time's multinomial counts.
        """
        n, own, mass, risk = self.sums.at_risk, self.events[k], self._mass, self.incidence[k]
        bb = self.sums.events / n * self._per_survivor
        mixed = mass * own / n
        ab = mixed + risk * bb
        aa = mixed * mass * (n - own) + risk * (mixed + ab)
        return [np.cumsum(terms, out=terms) for terms in (aa, ab, bb)]

    def _totals_by_row(self, k: int, rows: Histories) -> list[np.ndarray]:
        """The same totals with nothing cancelled: the infinitesimal jackknife."""
        sets = RiskSets.of(rows.entry, rows.exit, rows.exit >= 0, np.zeros_like(rows.exit))
        cause, size, last = rows.cause[sets.order], rows.size[sets.order], rows.exit[sets.order]
        subject = None if rows.subject is None else rows.subject[sets.order]

        def sum_of_squares(own: np.ndarray, every: np.ndarray) -> np.ndarray:
            """Of each subject's running sum of ``own`` times M_ijk and ``every`` times M_ij."""
            slope = (own * self.events[k] + every * self.sums.events) / self.sums.at_risk
            jump = size * (own[last] * (cause == k) + every[last] * (cause >= 0))
            return Influence(sets, size, slope[::-1], jump).variance(subject)[::-1]

        mass, b = self._mass, self._per_survivor
        a = self.incidence[k] * b
        aa, bb = sum_of_squares(mass, a), sum_of_squares(0 * mass, b)
        return [aa, (sum_of_squares(mass, a + b) - aa - bb) / 2, bb]
