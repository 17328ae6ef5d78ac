"""Sums of the powers of the risk scores, over every risk set at once (chapter 10).

A power series in a subject's risk score, added up over a risk set, is a series in the sums
Σ r^k. Each of those is cumulative, as Breslow's denominator is. For the information we swap the
order of summation, as ``breslow`` does, so that each row gets one weight from all its times.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from survlib._base.memory import keep_working_memory
from survlib._inference.firth import Skewness
from survlib._inference.likelihood import BLOCK, Evaluation
from survlib._likelihoods.partial import PartialLikelihood
from survlib._risk_sets.segments import Segments
from survlib._risk_sets.sets import RiskSets

# Values at nodes to hold at once: enough to keep NumPy busy, few enough to stay in the cache.
PIECE = 2**17


class Summed(NamedTuple):
    """The product of the factors at some event times."""

    evaluation: Evaluation
    times: np.ndarray
    skewness: Skewness | None = None


class Expected(NamedTuple):
    """The expected failures q at some event times, as ``set_moments`` has them.

    ``spread`` takes a value for each of these times, and gives each row its sum of q times it.
    """

    times: np.ndarray
    summed_means: np.ndarray
    centres: np.ndarray
    spread: Callable[[np.ndarray], np.ndarray]


class Cohort:
    """A model's data, measured from the mean of the failures in each stratum.

    That changes no likelihood. It keeps the powers in range, and a covariate that all the
    failures share becomes zero, so that nothing cancels on the way to an infinite estimate.

    Attributes
    ----------
    columns, x : a row of ones and then the covariates, and the covariates alone
    origin : for each event time, what was taken from each covariate and, last, from the offset
    wanted, sizes : for each event time, whether its factor is needed, and its number of rows
    """

    def __init__(self, model: PartialLikelihood, wanted: np.ndarray, sizes: np.ndarray) -> None:
        self.sets, self.weight, self.failed = model.sets, model.weight, model.failed
        self.events, self.wanted, self.sizes = model.events, wanted, sizes
        self.columns = np.ones((len(model.x) + 1, len(self.weight)))
        self.x = self.columns[1:]
        self.origin = np.zeros((len(model.x) + 1, self.sets.n_times))
        for row, origin, given in zip(self.x, self.origin, model.x):
            row[:], origin[:] = self._centred(given)
        self._offset = None
        if model.offset is not None:
            self._offset, self.origin[-1] = self._centred(model.offset)
        keep_working_memory()

    def log_score(self, beta: np.ndarray) -> np.ndarray:
        return beta @ self.x if self._offset is None else beta @ self.x + self._offset

    def sum_failing(self, values: np.ndarray) -> np.ndarray:
        """For each event time, the sum over its failures, each times its weight."""
        return self.sets.sum_failing(values * self.failed)

    @cached_property
    def failing_x(self) -> np.ndarray:
        """For each event time, the failures' total of each covariate."""
        return np.reshape([self.sum_failing(row) for row in self.x], (-1, self.sets.n_times))

    def _centred(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edges = self.sets.stratum_edges
        total, count = np.add.reduceat([self.sum_failing(values), self.events], edges[:-1], 1)
        mean = total / count.clip(1e-300)
        by_row = mean.repeat(np.diff(self.sets.edges[edges]))
        return values - by_row, mean.repeat(np.diff(edges))


def over_risk_sets(cohort: Cohort, score: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Σ weight * score^k * column over each risk set, indexed by k - 1, column and time.

    At each time, the sums are complete up to k = ``terms``.
    """
    sets, columns, weight = cohort.sets, cohort.columns, cohort.weight
    if not sets.late_entry:
        joining = over_runs(columns, weight, score, sets.first, _needed(sets, terms))
        return Segments(np.diff(sets.stratum_edges)).cumulate(joining, 1)
    sums = np.empty((terms.max(), len(columns), sets.n_times))
    for j, column in enumerate(columns):
        term = weight * column
        for power in sums:
            term *= score
            power[j] = sets.sum_at_risk(term)
    return sums


def while_at_risk(
    sets: RiskSets, coefficients: np.ndarray, score: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """For each row, Σ coefficient * score^k over k and over its times at risk."""
    if not sets.late_entry:
        return by_row(sets.sum_to_date(coefficients), score, sets.first, _needed(sets, terms))
    total = np.zeros(len(score))
    for coefficient in coefficients[::-1]:
        total += sets.sum_while_at_risk(coefficient)
        total *= score
    return total


def _needed(sets: RiskSets, terms: np.ndarray) -> np.ndarray:
    """For the rows that join at each time, the most terms that any of their times needs."""
    # Lowering each stratum below the one before makes one running maximum serve them all.
    drop = sets.stratum.astype(np.int64) * (terms.max() + 1)
    return np.maximum.accumulate((terms - drop)[::-1])[::-1] + drop


def over_runs(
    columns: np.ndarray,
    weight: np.ndarray,
    base: np.ndarray,
    run: np.ndarray,
    terms: np.ndarray,
) -> np.ndarray:
    """Σ weight * base^k * column over each run of rows. ``run`` counts up from 0 by ones."""
    sums = np.zeros((terms.max(), len(columns), len(terms)))
    for rows, runs, lengths in _in_blocks(run):
        term, starts = columns[:, rows] * weight[rows], np.cumsum(lengths) - lengths
        for power in sums[: terms[runs].max()]:
            term *= base[rows]
            power[:, runs] += np.add.reduceat(term, starts, axis=1)
    return sums


def by_row(
    coefficients: np.ndarray, base: np.ndarray, run: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """For each row, Σ coefficient * base^k with the coefficients of its run."""
    total = np.zeros(len(base))
    for rows, runs, lengths in _in_blocks(run):
        own = total[rows]
        for coefficient in coefficients[: terms[runs].max(), runs][::-1]:
            own += coefficient.repeat(lengths)
            own *= base[rows]
    return total


def _in_blocks(run: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Each block of rows, the runs that it meets, and how many of its rows are in each."""
    # The first rows are in the smallest risk sets, and so need the most terms.
    cuts = [0, *range(min(BLOCK // 4, len(run)), len(run), BLOCK), len(run)]
    for rows in starmap(slice, pairwise(cuts)):
        own = run[rows]
        yield (
            rows,
            slice(own[0], own[-1] + 1),
            np.diff(np.searchsorted(own, np.arange(own[0], own[-1] + 2))),
        )


def polynomial(coefficients: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Σ coefficient * y^k, for k from 1, by Horner's rule."""
    total = np.zeros(y.shape)
    for coefficient in coefficients[::-1]:
        total += coefficient
        total *= y
    return total


def powers(y: np.ndarray, count: int) -> np.ndarray:
    """y^k for k from 1 to ``count``, along a new first axis."""
    result = np.empty((count, *y.shape))
    result[0], known = y, 1
    while known < count:
        more = min(known, count - known)
        np.multiply(result[:more], result[known - 1], out=result[known : known + more])
        known += more
    return result


class Exceptions:
    """The rows that a series leaves out. ``place`` numbers each one's time, and is sorted."""

    def __init__(self, place: np.ndarray, n_times: int) -> None:
        self.place, self.n_times = place, n_times
        self._starts = np.flatnonzero(np.diff(place, prepend=-1))

    def total(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        """For each time, the sum (or product) of the values of its rows."""
        total = np.full((*values.shape[:-1], self.n_times), combine.identity, values.dtype)
        if len(self.place):
            total[..., self.place[self._starts]] = combine.reduceat(values, self._starts, -1)
        return total

    def in_pieces(self, nodes: int) -> Iterator[tuple[slice, slice, "Exceptions"]]:
        """Runs of times, with their rows, that are short enough to be held at so many nodes."""
        edges = np.searchsorted(self.place, np.arange(self.n_times + 1))
        load = (edges[:-1] + 4.0 * np.arange(self.n_times)) * nodes // PIECE
        cuts = [*np.flatnonzero(np.diff(load, prepend=-1)), self.n_times]
        for begin, end in pairwise(cuts):
            rows = slice(edges[begin], edges[end])
            yield slice(begin, end), rows, Exceptions(self.place[rows] - begin, end - begin)
