"""The full and discrete likelihoods of many risk sets at once, by power sums (chapter 10).

Subject i has the odds o_i = ω r_i, and P_k = Σ_i o_i^k over a risk set. For odds below 1,

    Σ_i log(1 + o_i t)  =  Σ_k (-1)^(k+1) P_k t^k / k.

The full likelihood needs this at t = 1, and the discrete one at nodes t on the unit circle.
Each derivative in the log odds multiplies the k-th term by k: the first gives the expected
failures, and the second their variance. Subjects with large odds are added one by one.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import expit

from survlib._inference.likelihood import column_dots, outer, weighted_sum
from survlib._likelihoods import power_sums, skewness
from survlib._likelihoods.circle import exponentiate, nodes
from survlib._likelihoods.power_sums import Cohort, Exceptions, Expected, Summed, powers
from survlib._likelihoods.series_plan import OddsPlan, checked, plan_odds
from survlib._likelihoods.tied_sets import Steps, StepsAt


class MatchedOdds:
    """Independent trials that expect the observed number of failures at each of some times.

    Attributes
    ----------
    sums : (-1)^(k+1) Σ o^k times 1 and each covariate, indexed by k - 1, column and time
    large, columns, weight, fail, survive : the subjects with large odds, at each of their times
    log_omega, value : for each time, log ω and the log of the full likelihood's factor
    """

    def __init__(self, cohort: Cohort, log_score: np.ndarray, plan: OddsPlan) -> None:
        self.cohort, self.plan, self.events = cohort, plan, cohort.events[plan.times]
        self.large = Exceptions(plan.place, len(plan.times))
        self.columns, self.weight = cohort.columns[:, plan.rows], cohort.weight[plan.rows]
        self.sums = power_sums.over_risk_sets(cohort, plan.score, plan.terms).take(
            plan.times, 2
        )
        self.k = np.arange(1.0, len(self.sums) + 1)

        omega = self._baseline_odds(log_score[plan.rows])
        self._signed_powers = -powers(-omega, len(self.k))
        self.sums *= self._signed_powers[:, None]
        self.log_omega = np.log(omega)
        log_odds = log_score[plan.rows] + self.log_omega[plan.place]
        self.fail, self.survive = expit(log_odds), expit(-log_odds)
        above = cohort.sum_failing(log_score)[plan.times] + self.events * self.log_omega
        below = self.large.total(self.weight * np.logaddexp(0, log_odds))
        self.value = above - below - 1 / self.k @ self.sums[:, 0]

    def _baseline_odds(self, log_large: np.ndarray) -> np.ndarray:
        """The expected failures are concave in ω, so Newton's method climbs from below."""
        omega = self.plan.low
        for _ in range(100):
            terms = self.sums[:, 0] * powers(-omega, len(self.k))
            fail = expit(log_large + np.log(omega)[self.plan.place])
            expected = self.large.total(self.weight * fail) - terms.sum(axis=0)
            variance = self.large.total(self.weight * fail * (1 - fail))
            step = (self.events - expected) / (variance - self.k @ terms)
            omega = omega * (1 + step)
            if np.abs(step).max() < 1e-9:  # The error that is left is about its square.
                break
        return omega

    def moment(self, order: int, of_large: np.ndarray) -> np.ndarray:
        """By column and time, the sum of column times a derivative of log(1 + o)."""
        series = np.tensordot(self.k ** (order - 1), self.sums, 1)
        return series + self.large.total(self.columns * (self.weight * of_large))

    def by_row(
        self, factor: np.ndarray | float, of_large: np.ndarray, g: np.ndarray
    ) -> np.ndarray:
        """Each row's weight times its variance, summed over its times with the weights ``g``.

        At each time the k-th term of the variance's series is first multiplied by ``factor``.
        """
        sets, plan = self.cohort.sets, self.plan
        coefficients = np.zeros((len(self.k), sets.n_times))
        coefficients[:, plan.times] = self.k[:, None] * self._signed_powers * (factor * g)
        total = power_sums.while_at_risk(sets, coefficients, plan.score, plan.terms)
        np.add.at(total, plan.rows, of_large * g[plan.place])
        return self.cohort.weight * total


def _matched(cohort: Cohort, beta: np.ndarray, likelihood: str) -> MatchedOdds | None:
    log_score = cohort.log_score(beta)
    plan = plan_odds(cohort, log_score, likelihood)
    return None if plan is None else MatchedOdds(cohort, log_score, plan)


def full(cohort: Cohort, beta: np.ndarray, g: np.ndarray | None) -> Summed | None:
    if (odds := _matched(cohort, beta, "full")) is None:
        return None
    times, variance = odds.plan.times, odds.fail * odds.survive
    g = np.ones(len(times)) if g is None else g[times]
    score = (cohort.failing_x[:, times] - odds.moment(1, odds.fail)[1:]) @ g
    second = odds.moment(2, variance)
    # What profiling out the intercepts takes from the information.
    profiled = outer(second[1:], g / second[0], second[1:])
    squares = outer(cohort.x, odds.by_row(1.0, variance, g), cohort.x)
    return checked((odds.value * g).sum(), score, squares, profiled, times)


def discrete(cohort: Cohort, beta: np.ndarray, g: np.ndarray | None) -> Summed | None:
    if (odds := _matched(cohort, beta, "discrete")) is None:
        return None
    times = odds.plan.times
    g = np.ones(len(times)) if g is None else g[times]
    value = (odds.value * g).sum()
    score, between, turned, variance = np.zeros(len(beta)), np.zeros(2 * beta.shape), [], []
    for on in _circles(odds):
        value -= np.log(on.chance) @ g[on.times]
        score += (cohort.failing_x[:, times[on.times]] - on.mean) @ g[on.times]
        # The information is the mean variance within nodes plus the variance between them.
        deviation, mass = on.flat(g)
        between += outer(deviation, mass, deviation).real
        turned.append((on.turns.T @ on.mass).real)
        variance.append((on.mass[:, on.place] * on.fail * (1 - on.fail)).sum(axis=0).real)
    within = outer(cohort.x, odds.by_row(np.hstack(turned), np.hstack(variance), g), cohort.x)
    summed = checked(value, score, within, -between, times)
    return summed and summed._replace(skewness=partial(_skewness, odds, g))


class OnTheCircle:
    """Some of the times, at each node t. The nodes run along the last axis but one.

    Attributes
    ----------
    turns : t^k
    chance, mass : the chance of d failures, and each node's share of it
    mean, deviation : the failures' expected total of x, and how far each node's is from it
    fail, place : the complex chance of each subject with large odds, and which its time is
    """

    def __init__(
        self,
        odds: MatchedOdds,
        spread: np.ndarray,
        times: slice,
        rows: slice,
        large: Exceptions,
    ) -> None:
        angle, rule = nodes(spread[times], np.inf)
        sums, weight = odds.sums[..., times], odds.weight[rows]
        moved = np.expm1(1j * np.outer(angle, odds.k))
        turned = np.exp(1j * angle)[:, None] * odds.fail[rows]
        factor = odds.survive[rows] + turned
        mass = _product(moved / odds.k, sums[:, 0])
        mass.imag -= np.outer(odds.events[times], angle).T
        exponentiate(mass)
        if len(weight):
            mass *= large.total(factor if (weight == 1).all() else factor**weight, np.multiply)
        self.chance = (rule @ mass).real
        mass *= np.outer(1 / self.chance, rule).T
        self.mass, self.times, self.turns = mass, times, 1 + moved
        self.fail, self.place = turned / factor, large.place

        node_mean = _product(self.turns, sums[:, 1:].swapaxes(0, 1))
        if len(weight):
            for total, x in zip(node_mean, odds.columns[1:, rows]):
                total += large.total(self.fail * (weight * x))
        self.mean = np.vecdot(self.mass.T.conj(), node_mean.mT).real
        node_mean.real -= self.mean[:, None]
        self.deviation = node_mean

    def flat(self, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The deviations, and the masses times ``g``, with all the times' nodes end to end."""
        mass = self.mass * g[self.times]
        return self.deviation.mT.reshape(-1, mass.size), mass.T.ravel()


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A complex matrix times real ones, as a real product that gives both parts at once."""
    return (right.mT @ left.T.copy().view(float)).view(complex).mT


def _circles(odds: MatchedOdds) -> Iterator[OnTheCircle]:
    spread = odds.moment(2, odds.fail * odds.survive)[0]
    for piece in odds.large.in_pieces(len(nodes(spread, np.inf)[0])):
        yield OnTheCircle(odds, spread, *piece)


# That is the whole of both likelihoods. The rest serves chapter 18's residuals and curves, and
# Firth's penalty (chapter 19). A chance of failing has the terms of its variance, each over k.


def full_expected(cohort: Cohort, beta: np.ndarray) -> Expected | None:
    if (odds := _matched(cohort, beta, "full")) is None:
        return None
    spread = partial(odds.by_row, 1 / odds.k[:, None], odds.fail)
    return Expected(odds.plan.times, odds.moment(1, odds.fail)[1:], _steps(odds).centre, spread)


def discrete_expected(cohort: Cohort, beta: np.ndarray) -> Expected | None:
    if (odds := _matched(cohort, beta, "discrete")) is None:
        return None
    pieces = []
    for on in _circles(odds):
        # One more turn gives the masses for d - 1 failures, whose total is less by the centre.
        # The deviations' mean for d is zero but for rounding, so only the change is used.
        fewer = on.mass * on.turns[:, :1]
        centre = ((on.mass - fewer) * on.deviation).sum(axis=1).real / fewer.sum(axis=0).real
        of_large = (on.mass[:, on.place] * on.fail).sum(axis=0).real
        pieces.append((on.mean, centre, (on.turns.T @ on.mass).real, of_large))
    mean, centre, turned, of_large = map(np.hstack, zip(*pieces))
    spread = partial(odds.by_row, turned / odds.k[:, None], of_large)
    return Expected(odds.plan.times, mean, centre, spread)


def steps(cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
    odds = _matched(cohort, beta, "full")
    return None if odds is None else (odds.plan.times, _steps(odds))


def _steps(odds: MatchedOdds) -> Steps:
    second = odds.moment(2, odds.fail * odds.survive)
    return Steps(odds.log_omega, -np.log(second[0]), second[1:] / second[0])


def _skewness(odds: MatchedOdds, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The terms of ``skewness.of_mixture``, with each row's summed over its times."""
    between, factors, of_large = np.zeros(len(matrix)), [], []
    for on in _circles(odds):
        flat, mass = on.flat(g)
        between += weighted_sum(flat, mass * column_dots(flat, matrix @ flat)).real
        # First a trial's third cumulant, and then how its variance moves with each mean.
        masses = np.concatenate([on.mass[None], on.mass * on.deviation])
        factors.append((on.turns.T @ masses).real)
        factors[-1][0] *= odds.k[:, None]
        variances = masses[..., on.place] * (on.fail * (1 - on.fail))
        variances[0] *= 1 - 2 * on.fail
        of_large.append(variances.sum(axis=1).real)
    each = map(partial(odds.by_row, g=g), np.concatenate(factors, axis=-1), np.hstack(of_large))
    by_row = np.array(list(each))
    return between + skewness.of_rows(matrix, odds.cohort.x, by_row[0], -by_row[1:])
