"""Where a series stands in for the risk sets written out in full, and with how many terms.

Two things decide. Bounds on the error say where a series may be used: what it leaves out must
be less than rounding error. Rough costs then choose among the plans that pass, and so affect
the time alone. The unit of cost is one row of one risk set written out.
"""

from typing import NamedTuple

import numpy as np

from survlib._base.sorting import ranges
from survlib._inference.likelihood import Evaluation
from survlib._likelihoods.peak import last_node
from survlib._likelihoods.power_sums import Cohort, Summed
from survlib._risk_sets.sets import RiskSets

ROUNDING = 2.0**-53
# Limits on the odds in a series. A lower one needs fewer terms, and suits fewer risk sets.
LIMITS = 2.0 ** -np.arange(2, 11)
# Baseline odds within exp(±21) can be raised to the power 32 without leaving double precision.
LOG_RANGE, HIGHEST_POWER = 21.0, 32
# The information is a difference, which may cost it this factor in accuracy and no more.
MOST_CANCELLATION = 1e4
# The marginal series takes a failure if its s is at most this at every node.
LARGEST_S = 1.0

# The costs of a series: to start, for each row of the cohort, for each time, and for each sum.
START_COST, ROW_COST, TIME_COST, SUM_COST = 20_000, 1.5, 20, 0.2
# The cost of a subject that is left out of the series, at each of its times.
EXCEPTION_COST = {"discrete": 12, "full": 2}
# To bound the memory: the most of those in all, the most failures left out of the marginal
# series at one time, and the nodes to allow for in its integral.
MOST_EXCEPTIONS, MOST_AT_ONE_TIME, USUAL_NODES = 2**21, 2**12, 65


def terms_for(ratio: np.ndarray) -> np.ndarray:
    """The fewest terms K with (K + 1) ratio^K / (1 - ratio)² below rounding, for ratio <= 1/4.

    That bounds Σ k ratio^(k - 1) over k > K: what the series of a variance leaves out, relative
    to its first term. The series of a mean and of a logarithm leave out less.
    """
    k = np.arange(1, HIGHEST_POWER + 1)
    return 1 + np.searchsorted((ROUNDING * 0.75**2 / (k + 1)) ** (1 / k), ratio)


def pays(sizes: np.ndarray, sets: RiskSets) -> bool:
    """Whether a series is cheaper than writing out risk sets of these sizes."""
    cost = START_COST + ROW_COST * len(sets.first) + TIME_COST * len(sizes)
    return bool(sizes.sum(dtype=float) > cost)


def checked(
    value: np.ndarray, score: np.ndarray, squares: np.ndarray, less: np.ndarray, at: np.ndarray
) -> Summed | None:
    """The result, whose information is ``squares - less``, unless too much of that cancels."""
    information = squares - less
    if (MOST_CANCELLATION * np.diag(information) >= np.diag(squares)).all():
        return Summed(Evaluation(value, score, information), at)
    return None


def risk_scores(log_score: np.ndarray) -> np.ndarray:
    """The cap prevents overflow. A score that reaches it is too large for any series."""
    return np.exp(np.minimum(log_score, 300))


def marginal_times(
    cohort: Cohort, score: np.ndarray, total: np.ndarray, failing: np.ndarray
) -> np.ndarray:
    """The times at which subtracting the failures' total risk score loses under a digit."""
    sets = cohort.sets
    taken = cohort.wanted & (total > 1e-100) & (total < 1e100) & (failing < 0.875 * total)
    if cohort.events.max() > MOST_AT_ONE_TIME:
        highest = LARGEST_S * (total - failing) / last_node(cohort.events)
        large = sets.first[sets.event & (score > highest[sets.first])]
        taken &= np.bincount(large, minlength=sets.n_times) <= MOST_AT_ONE_TIME
    return taken


class OddsPlan(NamedTuple):
    """The times that the logistic series takes, and the subjects that it leaves out.

    Attributes
    ----------
    times, low, high : those event times, and bounds on the baseline odds at each
    terms : for every event time, the terms that it needs; 0 if it is not among ``times``
    score : the risk scores, with 0 for a row that is in no series
    rows, place : the subjects with large odds, once for each of their places in ``times``
    """

    times: np.ndarray
    low: np.ndarray
    high: np.ndarray
    terms: np.ndarray
    score: np.ndarray
    rows: np.ndarray
    place: np.ndarray


class _Split(NamedTuple):
    """The rows in the series; by time, their total score, baseline odds and largest odds."""

    small: np.ndarray
    total: np.ndarray
    high: np.ndarray
    largest: np.ndarray


def plan_odds(cohort: Cohort, log_score: np.ndarray, likelihood: str) -> OddsPlan | None:
    sets, score = cohort.sets, risk_scores(log_score)
    split, limit = _cheapest_split(cohort, score, EXCEPTION_COST[likelihood])
    taken = cohort.wanted & (split.largest <= limit)

    large = np.flatnonzero(~split.small)
    count = sets.stop[large] - sets.first[large]
    rows, time = np.repeat(large, count), ranges(sets.first[large], count)
    odds = score[rows] * split.high[time]
    theirs = np.bincount(time, cohort.weight[rows] * odds / (1 + odds), sets.n_times)
    # If those left out may account for nearly every failure, the variance can round away.
    taken &= theirs < 0.875 * cohort.events
    if not (taken.any() and pays(cohort.sizes[taken], sets)):
        return None

    kept = np.flatnonzero(taken[time])
    kept = kept[np.argsort(time[kept], kind="stable")]
    times = np.flatnonzero(taken)
    low = (cohort.events - theirs)[times] / split.total[times]
    terms = np.where(taken, terms_for(split.largest), 0)
    score *= split.small & (sets.sum_while_at_risk(taken.astype(float)) > 0)
    place = np.searchsorted(times, time[kept])
    return OddsPlan(times, low, split.high[times], terms, score, rows[kept], place)


def _split(cohort: Cohort, score: np.ndarray, small: np.ndarray) -> _Split:
    """Bound the odds, which are not known until the series has been summed.

    At ω = 1.25 d / total, if no odds exceed 1/4, these rows alone expect at least d failures.
    So the baseline odds that expect exactly d are no higher.
    """
    sets, score = cohort.sets, score * small
    total = sets.sum_at_risk(cohort.weight * score)
    high = (1 + LIMITS[0]) * cohort.events / total.clip(1e-150)
    safe = (np.abs(np.log(high.clip(1e-300))) < LOG_RANGE) & (cohort.events > 1e-6)
    high = np.where(safe, high, 0)
    return _Split(small, total, high, np.where(safe, high * _top(sets, score), np.inf))


def _top(sets: RiskSets, score: np.ndarray) -> np.ndarray:
    """The largest risk score in each risk set."""
    if sets.late_entry or len(sets.stratum_edges) > 2:
        return sets.max_at_risk(score)
    return np.maximum.accumulate(np.maximum.reduceat(score, sets.edges[:-1]))


def _cheapest_split(cohort: Cohort, score: np.ndarray, each: float) -> tuple[_Split, float]:
    """Where odds pass the limit, either the risk set or those subjects must be written out."""
    sets = cohort.sets

    def written_out(split: _Split, limit: np.ndarray) -> np.ndarray:
        return (split.largest > limit[..., None]) @ np.where(cohort.wanted, cohort.sizes, 0.0)

    best = whole = _split(cohort, score, np.ones(len(score), dtype=bool))
    sums = len(cohort.columns) * (sets.n_times + sets.late_entry * len(score) / 4)
    limit = LIMITS[np.argmin(written_out(whole, LIMITS) + SUM_COST * sums * terms_for(LIMITS))]
    least = written_out(whole, limit)
    if least < START_COST + len(score):
        return best, limit
    # Subjects are worth leaving out only where the typical odds are well within the limit.
    typical = cohort.events / sets.sum_at_risk(cohort.weight)
    for margin in (64, 16, 4):
        hoped = cohort.wanted & ((margin * typical < limit) | (whole.largest <= limit))
        if not (hoped & (whole.largest > limit)).any():
            continue
        split = _without_large_odds(cohort, score, whole, hoped, limit)
        exceptions = (sets.stop - sets.first)[~split.small].sum(dtype=float)
        if each * exceptions > least or exceptions > MOST_EXCEPTIONS:
            break
        if (cost := written_out(split, limit) + each * exceptions) < least:
            best, least = split, cost
    return best, limit


def _without_large_odds(
    cohort: Cohort, score: np.ndarray, split: _Split, hoped: np.ndarray, limit: float
) -> _Split:
    """Leaving subjects out raises the bound on the others' odds, so it takes a few rounds."""
    for _ in range(4):
        # The root of a sum of high powers is a little over the largest of a row's times.
        summed = cohort.sets.sum_while_at_risk((split.high * hoped) ** HIGHEST_POWER)
        large = 1.2 * score * summed ** (1 / HIGHEST_POWER) > limit
        # One huge score can put the baseline odds of all its times out of range.
        large |= score > np.exp(LOG_RANGE / 2)
        split = _split(cohort, score, split.small & ~large)
        if (split.largest[hoped] <= limit).all():
            break
    return split
