"""Cutting rows of follow-up into pieces."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survlib._base.errors import DataError, counted, quote
from survlib._base.sorting import ranges
from survlib._inputs.columns import Columns, as_frame, names_of
from survlib._inputs.lifetimes import _read_times, rank_times
from survlib._start_stop.no_event import has_an_event, no_event, with_no_event
from survlib._start_stop.other_outcomes import warn_of_other_outcomes


class CutRows(NamedTuple):
    """For each piece, its row, and how many cuts come at or before its start."""

    table: pd.DataFrame
    row: np.ndarray
    passed: np.ndarray


@dataclass
class Uncut:
    """The checked rows of a table. ``start`` and ``stop`` are their times, as numbers."""

    frame: pd.DataFrame
    columns: Columns
    time: Hashable
    entry: Hashable
    no_events: dict[Hashable, Any]
    start: np.ndarray
    stop: np.ndarray

    @classmethod
    def read(
        cls,
        data: Any,
        time: Hashable,
        event: Any,
        event_value: Any,
        censored: Any,
        entry: Hashable | None,
        id: Hashable | None = None,
    ) -> "Uncut":
        frame, events = as_frame(data), names_of("event", event)
        entry = "entry" if entry is None and "entry" in frame.columns else entry
        if time is None or not events or any(name is None for name in events):
            raise DataError("time and event must each name a column of the data.")
        used = [name for name in (time, *events, entry, id) if name is not None]
        columns = Columns(frame, used)
        if twice := [name for name in used if used.count(name) > 1]:
            raise DataError(
                f"Column {quote(twice[0])} is named twice. Each role needs its own."
            )
        no_events = {name: no_event(columns, name, event_value, censored) for name in events}
        stop = _read_times(columns, time)
        start = np.zeros(len(stop)) if entry is None else _read_times(columns, entry)
        if entry is not None and columns.is_duration(entry) != columns.is_duration(time):
            raise DataError(
                f"Only one of {quote(entry)} and {quote(time)} is a timedelta. "
                "Give both in the same unit."
            )
        entry = "entry" if entry is None else entry
        return cls(frame, columns, time, entry, no_events, start, stop)

    def rank_with(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Starts, stops and cuts on one scale of ranks, on which rounding error is no gap.

        Rows of no length leave here.
        """
        ranks = rank_times(np.concatenate([self.start, self.stop, cuts.clip(0)]))[1]
        # Times before zero come first, in their own order.
        earlier, place = np.unique(cuts[cuts < 0], return_inverse=True)
        start, stop, cut = np.split(
            ranks + len(earlier), [len(self.start), 2 * len(self.start)]
        )
        cut[cuts < 0] = place
        if (start > stop).any():
            problem = f"is after the exit time {quote(self.time)}"
            self.columns.refuse(
                self.entry, start > stop, problem, "Entry must come before exit."
            )
        empty = start == stop
        self.columns.drop(empty, self._why_empty(empty))
        self.start, self.stop = self.start[~empty], self.stop[~empty]
        return start[~empty], stop[~empty], cut

    def cut(self, cuts: np.ndarray, first: np.ndarray, last: np.ndarray) -> CutRows:
        """Cut row ``i`` at each of ``cuts[first[i]:last[i]]``."""
        count = last - first + 1
        row, passed = np.repeat(np.arange(len(count)), count), ranges(first, count)
        opens_at_cut, ends_at_cut = passed > first[row], passed < last[row]
        start, stop = self.start[row], self.stop[row]
        start[opens_at_cut] = stop[ends_at_cut] = cuts[passed[ends_at_cut]]

        if ends_at_cut.any():
            self._check_copies()
        table = self.frame.iloc[self.columns.positions[row]]
        index, table = table.index, table.reset_index(drop=True)
        if self.entry not in table.columns:
            table.insert(table.columns.tolist().index(self.time), self.entry, 0)
        table[self.entry], table[self.time] = self._as_given(np.array([start, stop]))
        for name, value in self.no_events.items():
            table[name] = with_no_event(table[name], ends_at_cut, value)
        if index.name is not None or index.dtype.kind not in "iu":
            table.index = index  # These labels mean something, so each piece keeps its row's.
        return CutRows(table, row, passed)

    def _check_copies(self) -> None:
        is_copied = ~self.frame.columns.isin([self.time, self.entry, *self.no_events])
        has_event = {
            name: has_an_event(self.columns[name], value)
            for name, value in self.no_events.items()
        }
        warn_of_other_outcomes(self.frame.iloc[self.columns.positions, is_copied], has_event)

    def _as_given(self, times: np.ndarray) -> np.ndarray:
        """Timedeltas stay timedeltas, and whole numbers stay whole if they can."""
        if self.columns.is_duration(self.time):
            return np.round(times * 86_400e6).astype("timedelta64[us]")
        is_whole = self.columns[self.time].dtype.kind in "iu" and not (times % 1).any()
        return times.astype(np.int64) if is_whole else times

    def _why_empty(self, empty: np.ndarray) -> str:
        if self.entry in self.frame.columns:
            return f"{quote(self.entry)} equal to {quote(self.time)}, which are never at risk"
        name, value = next(iter(self.no_events.items()))
        events = counted((self.columns[name][empty] != value).sum(), "event")
        return (
            f"{quote(self.time)} zero ({events}), since a start-stop row needs some length. "
            "To keep them, give them a small positive time"
        )
