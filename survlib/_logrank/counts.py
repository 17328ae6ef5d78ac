"""Each group's numbers at risk and its events, at each event time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from survlib._risk_sets.sets import RiskSets
from survlib._risk_sets.stretches import rows_of, sets_of, stretches


class Counts(NamedTuple):
    """A row for each group, and a column for each event time of the ``sets``."""

    sets: RiskSets
    at_risk: np.ndarray
    events: np.ndarray


def group_counts(
    sets: RiskSets, frequency: np.ndarray, group: np.ndarray, count: int
) -> Counts:
    code, frequency = group.take(sets.order), frequency.take(sets.order)
    at_risk, events = np.empty((2, count, sets.n_times))
    for k in range(count):
        member = frequency * (code == k)
        at_risk[k], events[k] = sets.sum_at_risk(member), sets.sum_failing(member)
    return Counts(sets, at_risk, events)


def counts_in_stretches(
    sets: RiskSets, frequency: np.ndarray, group: np.ndarray, count: int
) -> Iterator[tuple[slice, Counts]]:
    """The same for one stretch of times after another, so that none is held for long."""
    if not (each := stretches(sets)):
        yield slice(None), group_counts(sets, frequency, group, count)
        return
    group = group.astype(np.min_scalar_type(count))  # Small codes are quicker to shuffle.
    stratum, outlasting = -1, np.zeros((count, 1))
    for times in each:
        own = sets_of(sets, rows_of(sets, times), times)
        counts = group_counts(own, frequency, group, count)
        counts.at_risk[:, : np.count_nonzero(own.stratum == stratum)] += outlasting
        stratum, outlasting = own.stratum[-1], counts.at_risk[:, -1:].copy()
        yield times, counts
