"""A large cohort's risk sets, in stretches of times that each fit in the processor's cache.

Without late entry, those who outlast a stretch are at risk all through it. So a stretch needs
only the rows that leave in it, and the totals that the stretch before it ended with.
"""

from itertools import pairwise

import numpy as np

from survlib._risk_sets.sets import RiskSets

STRETCH_ROWS = 2**15


def stretches(sets: RiskSets) -> list[slice]:
    """The event times of each stretch, from the latest; none if the sets are to stay whole."""
    if len(sets.first) <= STRETCH_ROWS or sets.late_entry:
        return []
    cuts = np.unique(np.append(sets.first[::STRETCH_ROWS], sets.n_times))
    return [slice(begin, end) for begin, end in pairwise(cuts.tolist())]


def rows_of(sets: RiskSets, times: slice) -> slice:
    """The rows whose latest time at risk is in the stretch."""
    return slice(*np.searchsorted(sets.first, [times.start, times.stop]).tolist())


def sets_of(sets: RiskSets, rows: slice, times: slice) -> RiskSets:
    """The risk sets that some rows make at some times."""
    first = np.maximum(sets.first[rows], times.start) - times.start
    stop = np.minimum(sets.stop[rows], times.stop) - times.start
    by_time = sets.stratum[times], sets.rank[times]
    return RiskSets(sets.order[rows], first, stop, sets.event[rows].copy(), *by_time, False)
