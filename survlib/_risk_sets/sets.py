"""Sort once, then total anything over the risk sets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survlib._base.sorting import count_below, pair_keys, ranges, sort_keys
from survlib._risk_sets.segments import Segments
from survlib._risk_sets.spans import Spans


@dataclass(frozen=True, eq=False)
class RiskSets:
    """The risk set at each event time of each stratum.

    Event times are numbered by stratum and then from the latest to the earliest, so that
    a risk set is the one before it plus some more rows. Rows are sorted to match: row ``i``
    is at risk at the times ``first[i] <= j < stop[i]``, and if it fails it does so at
    ``first[i]``. Rows that are never at risk at an event time are left out.

    Methods take arrays whose last axis runs over the sorted rows (``values[..., order]``)
    or over the event times. Any axes before it are carried along.

    Attributes
    ----------
    order, first, stop, event : for each sorted row
    stratum, rank : for each event time
    late_entry : whether any row misses the earliest times of its stratum
    """

    order: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    event: np.ndarray
    stratum: np.ndarray
    rank: np.ndarray
    late_entry: bool

    @classmethod
    def of(
        cls, entry: np.ndarray, exit: np.ndarray, event: np.ndarray, stratum: np.ndarray
    ) -> "RiskSets":
        """From the ranks of the times: a row is at risk when ``entry < rank <= exit``."""
        width = int(exit.max(initial=0)) + 2
        order, key = sort_keys(2 * pair_keys(stratum, width - 2 - exit, width) + event)
        failed = (key & 1).astype(bool)
        key >>= 1
        # Among rows with one key the failures come last, so the last of them closes a time.
        closes = failed & np.append(key[1:] != key[:-1], True)[: len(key)]
        key = key[closes]
        time_stratum = (key // width).astype(np.intp, copy=False)
        rank = (width - 2 - key % width).astype(np.intp, copy=False)

        first = np.cumsum(closes) - closes
        rows_in = np.bincount(stratum.astype(np.intp, copy=False))
        stop = np.cumsum(np.bincount(time_stratum, minlength=len(rows_in))).repeat(rows_in)
        late = False
        if entry.max(initial=-1) >= 0:
            entered = pair_keys(stratum, width - 2 - entry, width).take(order)
            end, stop = stop, count_below(key, entered)
            late = bool(((first < stop) & (stop < end)).any())
        used = _true_part(first < stop)
        return cls(order[used], first[used], stop[used], failed[used], time_stratum, rank, late)

    @property
    def n_times(self) -> int:
        return len(self.rank)

    def sum_at_risk(self, values: np.ndarray) -> np.ndarray:
        """For each event time, the sum over the rows at risk."""
        if self.late_entry:
            return self._spans.by_time(values)
        if self.n_times < len(self.first) < 8 * self.n_times:
            # With few rows to each time, adding them up in runs first would only be slower.
            return self._rows_by_stratum.cumulate(values, 1).take(self._last_rows, axis=-1)
        return self._times_by_stratum.cumulate(self._sum_joining(values), 1)

    def sum_failing(self, values: np.ndarray) -> np.ndarray:
        """For each event time, the sum over the rows that fail then."""
        return self._sum_joining(values * self.event)

    def sum_while_at_risk(self, values: np.ndarray) -> np.ndarray:
        """For each row, the sum over the event times at which it is at risk."""
        if self.late_entry:
            return self._spans.by_row(values)
        to_date = self.sum_to_date(values)
        return to_date if self.n_times == len(self.first) else to_date.take(self.first, axis=-1)

    def sum_to_date(self, values: np.ndarray) -> np.ndarray:
        """For each event time, the sum over that time and the earlier ones of its stratum."""
        return self._times_by_stratum.cumulate(values, -1)

    def previous(self, values: np.ndarray, initial: float) -> np.ndarray:
        """For each event time, the value at the one before it in its stratum."""
        follows = np.diff(self.stratum, append=-1) == 0
        return np.where(follows, np.roll(values, -1, axis=-1), initial)

    def max_at_risk(self, values: np.ndarray, *, survivors_only: bool = False) -> np.ndarray:
        """For each event time, the largest value among the rows at risk, or -inf."""
        spans = self._survivor_spans if survivors_only else self._spans
        return spans.by_time(values, np.maximum, -np.inf)

    def absorbs(self, values: np.ndarray) -> bool:
        """Whether ``values``, in the rows' original order, are constant in every risk set."""
        values = values[self.order]
        return bool((self.max_at_risk(values) == -self.max_at_risk(-values)).all())

    def members(self, times: np.ndarray) -> np.ndarray:
        """The rows at risk at each of some event times, end to end."""
        # The candidates run from the first row of the stratum to the time's last failure.
        begin = self.edges[np.searchsorted(self.stratum, self.stratum[times])]
        count = self.edges[times + 1] - begin
        rows = ranges(begin, count)
        return rows[self.stop[rows] > np.repeat(times, count)] if self.late_entry else rows

    def split(self, level: np.ndarray) -> "RiskSets":
        """These risk sets with each stratum divided by the rows' ``level``.

        The result's ``order`` and ``rank`` refer to the rows and times of this one.
        """
        pair = pair_keys(self.stratum[self.first], level, level.max(initial=0) + 1)
        stratum = np.unique(pair, return_inverse=True)[1]
        last = self.n_times - 1
        return RiskSets.of(last - self.stop, last - self.first, self.event, stratum)

    @cached_property
    def chronological(self) -> np.ndarray:
        """The event times by stratum and then from the earliest, as tables show them."""
        return np.lexsort((self.rank, self.stratum))

    @cached_property
    def edges(self) -> np.ndarray:
        """The rows whose ``first`` is ``j`` run from ``edges[j]`` up to ``edges[j + 1]``."""
        return _edges(self.first)

    @cached_property
    def stratum_edges(self) -> np.ndarray:
        """Where each stratum's event times begin, and where the last one's end."""
        return _edges(self.stratum)

    def _sum_joining(self, values: np.ndarray) -> np.ndarray:
        """For each event time, the sum over the rows whose ``first`` it is."""
        if self.n_times == len(self.first):
            return values
        return np.add.reduceat(values, self.edges[:-1], axis=-1)

    @cached_property
    def _last_rows(self) -> np.ndarray:
        return self.edges[1:] - 1

    @cached_property
    def _times_by_stratum(self) -> Segments:
        return Segments(np.diff(self.stratum_edges))

    @cached_property
    def _rows_by_stratum(self) -> Segments:
        return Segments(np.diff(self.edges[self.stratum_edges]))

    @cached_property
    def _spans(self) -> Spans:
        return Spans(self.first, self.stop, self.n_times)

    @cached_property
    def _survivor_spans(self) -> Spans:
        return Spans(self.first + self.event, self.stop, self.n_times)


def _true_part(mask: np.ndarray) -> np.ndarray | slice:
    """The mask; or a slice, which copies nothing, if all its true values come first."""
    count = np.count_nonzero(mask)
    return slice(count) if mask[:count].all() else mask


def _edges(labels: np.ndarray) -> np.ndarray:
    """Where each run of equal labels begins, and where the last one ends."""
    is_edge = np.ones(len(labels) + 1, dtype=bool)
    is_edge[1:-1] = labels[1:] != labels[:-1]
    return np.flatnonzero(is_edge)
