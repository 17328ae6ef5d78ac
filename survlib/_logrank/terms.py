"""The arithmetic of the log-rank test: each event time's table, and their sums (chapter 3)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survlib._inputs.lifetimes import Lifetimes, merge_equal_rows
from survlib._logrank.counts import Counts, counts_in_stretches, group_counts
from survlib._logrank.sandwich import subject_parts
from survlib._logrank.weightings import NAMED, Weighting, pooled_table
from survlib._risk_sets.sets import RiskSets


class Terms(NamedTuple):
    """Each event time's table: a row for each group and a column for each time.

    ``at_risk`` and ``events`` are the totals over the groups.
    The covariance of the events of groups g and h is ``spread * share[g] * (δ - share[h])``.
    """

    sets: RiskSets
    at_risk: np.ndarray
    events: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    share: np.ndarray
    spread: np.ndarray


def logrank_terms(life: Lifetimes, group: np.ndarray, count: int, stratum: np.ndarray) -> Terms:
    sets = RiskSets.of(life.entry, life.exit, life.event, stratum)
    return _terms(group_counts(sets, life.weight, group, count))


def _terms(counts: Counts) -> Terms:
    at_risk, events = counts.at_risk.sum(axis=0), counts.events.sum(axis=0)
    share = counts.at_risk / at_risk
    spread = events * (at_risk - events) / np.maximum(at_risk - 1, 1)
    return Terms(counts.sets, at_risk, events, counts.events, events * share, share, spread)


def group_sums(
    life: Lifetimes, group: np.ndarray, count: int, stratum: np.ndarray, weighting: Weighting
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each group's subjects, its observed and expected events, and their covariance."""
    if life.is_sampled:
        life = replace(life, weight=life.weight / life.weight_unit)
    life, group, stratum = merge_equal_rows(life, group, stratum)
    sets = RiskSets.of(life.entry, life.exit, life.event, stratum)
    weight = _weight_of_times(life, sets, weighting)
    if life.is_sampled:
        terms = _terms(group_counts(sets, life.weight, group, count))
        parts = subject_parts(life, group, sets, terms.share, weight)
        observed, expected = terms.observed @ weight, terms.expected @ weight
        variance = parts @ parts.T
    else:
        stretches = counts_in_stretches(sets, life.weight, group, count)
        each = (_sums(_terms(counts), weight[times]) for times, counts in stretches)
        observed, expected, variance = (np.sum(sums, axis=0) for sums in zip(*each))
    return life.subjects_in(group), observed, expected, variance


def _weight_of_times(life: Lifetimes, sets: RiskSets, weighting: Weighting) -> np.ndarray:
    weight = np.ones(sets.n_times)
    if weighting is not NAMED["logrank"]:
        frequency = life.weight.take(sets.order)
        at_risk, events = sets.sum_at_risk(frequency), sets.sum_failing(frequency)
        weight[sets.chronological] = weighting(pooled_table(sets, life.grid, at_risk, events))
    return weight


def _sums(terms: Terms, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weighted sums of the observed and the expected events, and their covariance."""
    covariance = -(terms.share * (weight**2 * terms.spread)) @ terms.share.T
    # Each row sums to zero. This gives an exact zero to a group that never meets another.
    np.fill_diagonal(covariance, 0)
    np.fill_diagonal(covariance, np.abs(covariance.sum(axis=1)))
    return terms.observed @ weight, terms.expected @ weight, covariance


def quadratic_form(difference: np.ndarray, variance: np.ndarray) -> tuple[float, int]:
    """U' V⁻ U and the rank of V, which also drops when strata keep some groups apart."""
    used = np.diag(variance) > 0
    sd = np.sqrt(np.diag(variance)[used])
    values, vectors = np.linalg.eigh(variance[np.ix_(used, used)] / np.outer(sd, sd))
    kept = values > 1e-11
    projected = (difference[used] / sd) @ vectors[:, kept]
    return float(np.sum(projected**2 / values[kept])), int(kept.sum())
