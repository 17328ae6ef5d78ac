"""The marginal likelihood of many risk sets at once, by power sums (chapter 10).

The survivors enter only through their total risk score, its mean of x and its mean of x x',
which are cumulative sums. Each failure has s = u a in the integrand, and for s below 2π

    log(1 - exp(-s))  =  log s  -  s / 2  +  Σ_k (-1)^(k+1) ζ(2k) (s / 2π)^(2k) / k.

So the sums of the failures' powers of a give the integrand at every node. Each derivative in
log a multiplies a term by its exponent. Failures with a large s are added one by one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import zeta

from survlib._inference.likelihood import outer
from survlib._likelihoods import power_sums, series_plan
from survlib._likelihoods.peak import across_the_peak, factor_slope, last_node, log_factor
from survlib._likelihoods.power_sums import (
    Cohort,
    Exceptions,
    Expected,
    Summed,
    polynomial,
    powers,
)
from survlib._likelihoods.tied_sets import Steps, StepsAt


def marginal(cohort: Cohort, beta: np.ndarray, g: np.ndarray | None) -> Summed | None:
    if (found := _sides(cohort, beta)) is None:
        return None
    survivors, failures = found
    times, z = survivors.times, failures.columns[1:]
    g = np.ones(len(times)) if g is None else g[times]
    value, slope, _, mean_powers, (_, bend), between = failures.integrate(g)
    bend = failures.by_row(2, mean_powers, bend) * g[failures.place]
    # The survivors' variance counts once for each unit of the failures' total slope.
    squares = outer(cohort.x, survivors.share_out(slope[0] * g), cohort.x)
    squares -= outer(z, bend, z)
    less = outer(survivors.mean, slope[0] * g, survivors.mean) + between
    return series_plan.checked((value * g).sum(), slope[1:] @ g, squares, less, times)


class Survivors(NamedTuple):
    """Those who survive some times: their total risk score, and their mean covariates.

    ``score`` has every row's risk score, and ``failing`` the rows that fail at these times.
    """

    cohort: Cohort
    score: np.ndarray
    failing: np.ndarray
    times: np.ndarray
    total: np.ndarray
    mean: np.ndarray

    def share_out(self, amount: np.ndarray) -> np.ndarray:
        """For each row, the sum of its share of ``amount`` over the times that it survives."""
        sets = self.cohort.sets
        rate = np.zeros(sets.n_times)
        rate[self.times] = amount / self.total
        exposure = sets.sum_while_at_risk(rate)
        exposure[self.failing] -= rate[sets.first[self.failing]]
        return self.cohort.weight * self.score * exposure


def _sides(cohort: Cohort, beta: np.ndarray) -> "tuple[Survivors, Failures] | None":
    """The survivors and the failures at the times that the series takes, if there are any."""
    sets, log_score = cohort.sets, cohort.log_score(beta)
    score = series_plan.risk_scores(log_score)
    at_risk = power_sums.over_risk_sets(cohort, score, np.ones(sets.n_times, dtype=np.intp))[0]
    failing = np.array([cohort.sum_failing(score * column) for column in cohort.columns])
    taken = series_plan.marginal_times(cohort, score, at_risk[0], failing[0])
    if not (taken.any() and series_plan.pays(cohort.sizes[taken], sets)):
        return None
    times, rows = np.flatnonzero(taken), np.flatnonzero(sets.event & taken[sets.first])
    place = (np.cumsum(taken) - 1)[sets.first[rows]]
    surviving = (at_risk - failing)[:, times]
    total, mean = surviving[0], surviving[1:] / surviving[0]
    columns = cohort.columns.take(rows, axis=1)
    columns[1:] -= mean.take(place, axis=1)
    log_a = log_score[rows] - np.log(total)[place]
    failures = Failures(columns, cohort.failed[rows], log_a, place, cohort.events[times])
    return Survivors(cohort, score, rows, times, total, mean), failures


class Failures:
    """The failures at some times, with s taken at the last node. Elsewhere it is y times that.

    ``columns`` has ones and then the covariates less the survivors' mean. ``sums`` holds the
    series' terms in s, s², s⁴, ..., times each column, and ``plain`` the columns' own sums.
    """

    def __init__(
        self,
        columns: np.ndarray,
        count: np.ndarray,
        log_a: np.ndarray,
        place: np.ndarray,
        events: np.ndarray,
    ) -> None:
        self.columns, self.count, self.log_a, self.place = columns, count, log_a, place
        self.events, self.highest = events, np.log(last_node(events))
        log_s = log_a + self.highest[place]
        is_small = log_s <= np.log(series_plan.LARGEST_S)
        self.large_rows = np.flatnonzero(~is_small)
        self.s, small = np.exp(log_s) * is_small, count * is_small
        starts = np.searchsorted(place, np.arange(len(events)))
        self.terms = series_plan.terms_for(
            (np.maximum.reduceat(self.s, starts) / 2 / np.pi) ** 2
        )

        k = np.arange(1.0, self.terms.max() + 1)
        self.exponent = np.append(1, 2 * k)
        self.coefficient = np.append(-0.5, -((-4 * np.pi**2) ** -k) * zeta(2 * k) / k)
        self.log_product = np.add.reduceat(small * log_a, starts)
        self.plain, first = (
            np.array([np.add.reduceat(weight * column, starts) for column in columns])
            for weight in (small, small * self.s)
        )
        even = power_sums.over_runs(columns, small, self.s**2, place, self.terms)
        self.sums = np.concatenate([first[None], even]) * self.coefficient[:, None, None]

    def integrate(self, g: np.ndarray) -> tuple[np.ndarray, ...]:
        """The log integrals, and the means over the nodes that ``marginal.py`` takes.

        For each time come the sum of slope times column, its covariance with the total slope,
        and the powers of y. Then come both derivatives of each failure with a large s. Last is
        the variance between nodes of the score, summed over the times with the weights ``g``.
        """
        large = Exceptions(self.place[self.large_rows], len(self.events))
        pieces = large.in_pieces(series_plan.USUAL_NODES)
        *by_time, between = zip(*(self._at_nodes(g, *piece) for piece in pieces))
        return *(np.concatenate(one, -1) for one in by_time), np.sum(between, axis=0)

    def by_row(self, order: int, y_powers: np.ndarray, of_large: np.ndarray) -> np.ndarray:
        """Each failure's count times a derivative of its series, which leaves out log s."""
        terms = (self.exponent**order * self.coefficient)[:, None] * y_powers
        total = power_sums.by_row(terms[1:], self.s**2, self.place, self.terms)
        total += terms[0][self.place] * self.s
        total[self.large_rows] = of_large
        return self.count * total

    def derivatives(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At one u for each time, the sums of column times the first and second derivatives."""
        rows, large = self.large_rows, Exceptions(self.place[self.large_rows], len(u))
        y_powers = self._powers(u / np.exp(self.highest))
        s, first = factor_slope(np.log(u)[large.place] + self.log_a[rows])
        slope, bend = (
            np.einsum("k,kt,kjt->jt", self.exponent**order, y_powers, self.sums)
            + large.total(self.columns[:, rows] * (self.count[rows] * of_large))
            for order, of_large in [(1, first), (2, first * (1 - first - s))]
        )
        return self.plain + slope, bend

    def _powers(self, y: np.ndarray) -> np.ndarray:
        return np.concatenate([y[None], powers(y * y, len(self.exponent) - 1)])

    def _at_nodes(
        self, g: np.ndarray, times: slice, own: slice, large: Exceptions
    ) -> tuple[np.ndarray, ...]:
        rows = self.large_rows[own]
        t, mass, value = self._quadrature(times, rows, large)
        y_powers = self._powers(np.exp(t - self.highest[times, None]))
        slopes = self.exponent[:, None, None] * self.sums[..., times]
        by_node = slopes.T @ y_powers.swapaxes(0, 1) + self.plain.T[times, :, None]

        s, first = factor_slope(t[large.place] + self.log_a[rows, None])
        for j, column in enumerate(self.columns[:, rows]):
            by_node[:, j] += large.total(first.T * (self.count[rows] * column)).T
        of_large = np.vecdot([first, first * (1 - first - s)], mass[large.place])
        slope = np.vecdot(by_node, mass[:, None])
        deviation = by_node - slope[..., None]
        variance = outer(deviation, mass, deviation)
        between = np.tensordot(g[times], variance[:, 1:, 1:], 1)
        with_total = variance[:, 0].T.copy()
        return value, slope.T, with_total, np.vecdot(y_powers, mass), of_large, between

    def _quadrature(
        self, times: slice, rows: np.ndarray, large: Exceptions
    ) -> tuple[np.ndarray, ...]:
        count, log_a, highest = self.count[rows], self.log_a[rows], self.highest[times]
        n_small, sums = self.plain[0, times], self.sums[:, 0, times]
        slopes = self.exponent[:, None] * sums

        def series(terms: np.ndarray, t: np.ndarray) -> np.ndarray:
            y = np.exp(t - highest)
            return terms[0] * y + polynomial(terms[1:], y * y)

        def log_integrand(t: np.ndarray) -> np.ndarray:
            others = large.total(count * log_factor(t[:, large.place] + log_a))
            small = n_small * t + self.log_product[times] + series(sums, t)
            return t - np.exp(t) + small + others

        def rising(t: np.ndarray) -> np.ndarray:
            others = large.total(count * factor_slope(t[large.place] + log_a)[1])
            return 1 - np.exp(t) + n_small + series(slopes, t) + others > 0

        return across_the_peak(log_integrand, rising, self.events[times], highest)


# That is the whole likelihood. The rest serves chapter 18's residuals and curves.


def expected(cohort: Cohort, beta: np.ndarray) -> Expected | None:
    if (found := _sides(cohort, beta)) is None:
        return None
    survivors, failures = found
    times = survivors.times
    _, slope, with_total, mean_powers, of_large, _ = failures.integrate(np.ones(len(times)))
    own = -failures.by_row(1, mean_powers, of_large[0] - 1)
    bend = failures.by_row(2, mean_powers, of_large[1])
    change = Exceptions(failures.place, len(times)).total(failures.columns * bend) + with_total

    def spread(values: np.ndarray) -> np.ndarray:
        total = survivors.share_out(slope[0] * values)
        total[survivors.failing] += own * values[failures.place]
        return total

    centre = survivors.mean - change[1:] / slope[0]
    return Expected(times, cohort.failing_x[:, times] - slope[1:], centre, spread)


def steps(cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
    """Where the total slope equals u. It is convex in u, so Newton climbs from below."""
    if (found := _sides(cohort, beta)) is None:
        return None
    survivors, failures = found
    # Each slope is at least 1 - s / 2, which puts this below the root.
    total_a = np.bincount(failures.place, failures.count * np.exp(failures.log_a))
    u = failures.events / (1 + total_a / 2)
    for _ in range(100):
        slope, bend = failures.derivatives(u)
        information = u - bend[0]
        step = (slope[0] - u) / information
        if np.abs(step).max() < 1e-13:
            break
        u = u * (1 + step)
    log_size, centre = np.log(u / survivors.total), survivors.mean - bend[1:] / information
    return survivors.times, Steps(log_size, -np.log(information), centre)
