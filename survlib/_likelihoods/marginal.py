"""The marginal likelihood: the sum over every order of the tied failures (chapters 8 and 10).

Let r_D be the product of the d failures' risk scores, and W_k the total still at risk
after the first k of an order, for k = 0, ..., d - 1. The factor at a time is

    L_M = Σ_orders r_D / Π_k W_k.

With a_i a failure's risk score over the survivors' total, the sum equals

    ∫ exp(-u) Π_i (1 - exp(-u a_i)) du,    for u from 0 to ∞.

In t = log u the integrand is smooth and log-concave, so the trapezoid rule across its
peak converges geometrically.
"""

from dataclasses import dataclass

import numpy as np

from survlib._base.numerics import bisect
from survlib._inference.likelihood import Evaluation, outer, weighted_sum
from survlib._likelihoods import marginal_series
from survlib._likelihoods.peak import factor_slope, log_factor, node_runs, quadrature
from survlib._likelihoods.power_sums import Cohort, Expected, Summed
from survlib._likelihoods.tied_sets import Batch, SetBySet, Steps, StepsAt


class Marginal(SetBySet):
    def factors(self, batch: Batch) -> Evaluation:
        tie = Tie.of(batch)
        count, z = tie.count, tie.z
        t, mass, value = quadrature(tie.log_a, count)
        slope, bend, node_score = _derivatives(tie, z, t, mass)
        score = weighted_sum(node_score, mass)
        deviation = node_score - score[..., None]
        information = outer(tie.x, tie.share * np.vecdot(count, slope)[:, None], tie.x)
        information -= outer(z, count * bend, z) + outer(deviation, mass, deviation)
        return Evaluation(value.sum(), score.sum(axis=0), information.sum(axis=0))

    def by_series(self, beta: np.ndarray, g: np.ndarray | None = None) -> Summed | None:
        return marginal_series.marginal(self.cohort, beta, g)

    # That is the whole likelihood. The rest serves chapter 18's residuals and curves.

    def expectations(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The survivors share out A, the failures' total slope. The centre moves with log A."""
        tie = Tie.of(batch)
        t, mass, _ = quadrature(tie.log_a, tie.count)
        with_ones = np.concatenate([np.ones_like(tie.log_a)[:, None], tie.z], axis=1)
        slope, bend, by_node = _derivatives(tie, with_ones, t, mass)
        total = np.vecdot(tie.count, slope)
        deviation = by_node - weighted_sum(by_node, mass)[..., None]
        covariance = weighted_sum(deviation[:, 1:], mass * deviation[:, 0])
        change = weighted_sum(tie.z, tie.count * bend) + covariance
        # For a tiny s, 1 - slope rounds away, and the deviance needs its logarithm.
        a = np.exp(np.minimum(tie.log_a, 0))
        s, square = (a**k * np.vecdot(np.exp(k * t), mass)[:, None] for k in (1, 2))
        own = np.where(s < 1e-4, s / 2 - square / 12, 1 - slope)
        failing = np.zeros(batch.failed.shape)
        np.put_along_axis(failing, tie.rows, tie.count * own, axis=1)
        return failing + tie.share * total[:, None], tie.mean - change / total[:, None]

    def fitted_steps(self, batch: Batch) -> Steps:
        """The grouped model's step Δ. With u = Δ times the survivors' total and s = u a, its
        score equation says that the failures' s / (exp(s) - 1) add up to u."""
        tie = Tie.of(batch)
        with np.errstate(divide="ignore"):
            log_count = np.log(tie.count)

        def log_terms(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """s, and the log of each failure's term over u."""
            log_s = t[:, None] + tie.log_a
            s = np.exp(np.minimum(log_s, 300))
            return s, log_count + tie.log_a - s - log_factor(log_s)

        # Were every a the same, u would be log(1 + d a) / a. So the failures' own a bracket it.
        log_a = np.where(tie.count > 0, tie.log_a, tie.log_a[:, :1]).clip(-300)
        ends = np.log(np.logaddexp(0, np.log(batch.events)[:, None] + log_a)) - log_a
        low, high = ends.min(axis=1), ends.max(axis=1)
        halvings = int(np.log2(1 + 1e14 * (high - low).max()))
        t = bisect(lambda t: np.logaddexp.reduce(log_terms(t)[1], 1) > 0, low, high, halvings)
        # Minus the second derivative in log Δ, over u: 1 for the survivors, and this.
        s, terms = log_terms(t)
        weight = np.exp(terms) * (s + factor_slope(t[:, None] + tie.log_a)[1] - 1)
        total = 1 + weight.sum(axis=1)
        centre = tie.mean + weighted_sum(tie.z, weight / total[:, None])
        return Steps(t - tie.log_total, -t - np.log(total), centre)

    def expected_by_series(self, beta: np.ndarray) -> Expected | None:
        return marginal_series.expected(self.cohort, beta)

    def steps_by_series(self, cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
        return marginal_series.steps(cohort, beta)


@dataclass(frozen=True)
class Tie:
    """Each set's survivors, and its failures as measured against them.

    Attributes
    ----------
    share, log_total, mean : the survivors' shares, log total risk score and mean covariates
    x : everyone's covariates, less that mean
    rows, count, log_a, z : the failures' places, frequencies, log a, and columns of ``x``
    """

    share: np.ndarray
    log_total: np.ndarray
    mean: np.ndarray
    x: np.ndarray
    rows: np.ndarray
    count: np.ndarray
    log_a: np.ndarray
    z: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Tie":
        surviving = batch.weight - batch.failed
        log_score = np.where(surviving > 0, batch.log_score, -np.inf)
        highest = log_score.max(axis=1, keepdims=True)
        share = surviving * np.exp(log_score - highest)
        total = share.sum(axis=1, keepdims=True)
        share /= total
        mean = weighted_sum(batch.x, share)
        x = batch.x - mean[..., None]

        most = np.count_nonzero(batch.failed, axis=1).max()
        rows = np.argsort(batch.failed == 0, axis=1, kind="stable")[:, :most]
        count = np.take_along_axis(batch.failed, rows, axis=1)
        log_a = np.take_along_axis(batch.log_score, rows, axis=1) - highest - np.log(total)
        z = np.take_along_axis(x, rows[:, None, :], axis=2)
        return cls(share, (highest + np.log(total))[:, 0], mean, x, rows, count, log_a, z)


def _derivatives(
    tie: Tie, z: np.ndarray, t: np.ndarray, mass: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Differentiate each failure's log factor under the integral, with respect to log a.

    Returns the means of the first and second derivatives, and at each node the sum of the
    first times ``z``.
    """
    slope, bend = np.zeros((2, *tie.count.shape))
    by_node = np.empty((*z.shape[:2], t.shape[1]))
    for nodes in node_runs(t.shape[1], tie.count.size):
        s, first = factor_slope(t[:, None, nodes] + tie.log_a[..., None])
        slope += weighted_sum(first, mass[:, nodes])
        bend += weighted_sum(first * (1 - first - s), mass[:, nodes])
        by_node[..., nodes] = (z * tie.count[:, None, :]) @ first
    return slope, bend, by_node
