"""Lifetimes that are known only to lie between two times (chapter 23)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import DataError, DataWarning, quote, silenced
from survlib._base.report import unit_notes
from survlib._inputs.columns import Columns, as_frame, names_of, parse_numbers
from survlib._inputs.lifetimes import Lifetimes, _read_times, rank_times

KINDS = ("exact", "left_censored", "interval_censored", "right_censored")


@dataclass(frozen=True)
class Intervals:
    """Each lifetime is in ``left < T <= right``, or is exact if the two are equal.

    ``right`` is infinite for a right-censored row. ``entry`` is zero without late entry, and
    is never after ``left``. Times that differ by rounding error have been made equal.
    ``weight`` holds frequencies, or sampling weights if ``is_sampled``.
    """

    entry: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray
    unit: str | None
    is_sampled: bool

    @classmethod
    def of(cls, life: Lifetimes) -> "Intervals":
        """Exact and right-censored times, written as intervals."""
        right = np.where(life.event, life.time, np.inf)
        return cls(life.entry_time, life.time, right, life.weight, life.unit, life.is_sampled)

    @property
    def event(self) -> np.ndarray:
        """Which rows are known to have had the event."""
        return np.isfinite(self.right)

    def frequency(self, rows: Any = slice(None)) -> np.ndarray:
        """How many subjects each row is. A sampling weight does not multiply them."""
        return np.ones_like(self.weight[rows]) if self.is_sampled else self.weight[rows]

    def counts(self, rows: Any = slice(None)) -> dict[str, float]:
        """How many subjects there are of each kind."""
        left, right = self.left[rows], self.right[rows]
        kind = np.select([left == right, np.isinf(right), left == 0], [0, 3, 1], 2)
        return dict(zip(KINDS, np.bincount(kind, self.frequency(rows), len(KINDS)).tolist()))

    @property
    def notes(self) -> list[str]:
        return unit_notes(self.unit)


def names_of_ends(between: Any) -> list[Hashable]:
    """The two column names in ``between``."""
    names = names_of("between", between)
    if len(names) != 2 or any(name is None for name in names):
        raise DataError("between must name two columns, as in between=('left', 'right').")
    if all(isinstance(name, Hashable) for name in names) and names[0] == names[1]:
        raise DataError(
            f"between names column {quote(names[0])} twice. Each end needs its own."
        )
    return names


def read_intervals(
    data: Any,
    between: Any,
    entry: Hashable | None,
    weights: Hashable | None,
    sampling_weights: Hashable | None,
    also: Iterable[Hashable | None] = (),
) -> tuple[Intervals, Columns]:
    """Check the two ends. The columns in ``also`` come back on the same rows.

    A missing or zero left end means "since entry", and a missing or infinite right end "never
    seen to fail".
    """
    frame, names = as_frame(data), names_of_ends(between)
    (left, left_unit), (right, right_unit) = (
        _read_end(frame, name, may_be_infinite=k == 1) for k, name in enumerate(names)
    )
    columns = Columns(frame, [entry, weights, sampling_weights, *also])
    empty = (np.isnan(left) & np.isnan(right))[columns.positions]
    columns.drop(empty, f"both {quote(names[0])} and {quote(names[1])} missing")
    weight = _read_weights(columns, weights, sampling_weights)
    units = {left_unit, right_unit, None if entry is None else columns.is_duration(entry)}
    if {True, False} <= units:
        raise DataError("Only some of the times are timedeltas. Give them all in one unit.")

    start = np.zeros(len(columns)) if entry is None else _read_times(columns, entry)
    times = np.stack([start, np.nan_to_num(left[columns.positions]), right[columns.positions]])
    known = np.isfinite(times)
    grid, ranks = rank_times(times[known])
    times[known], times[~known] = grid[ranks], np.inf
    start, left, right = times
    if (left > right).any():
        rows = np.isin(np.arange(len(frame)), columns.positions[left > right])
        _present(frame, names[0], rows).refuse(
            names[0], np.ones(rows.sum(), dtype=bool), f"is after {quote(names[1])}",
            "The left end must come first.",
        )  # fmt: skip
    kept = slice(None) if entry is None else _check_entry(columns, entry, names, times)
    left, unit = np.maximum(left, start), "days" if True in units else None
    ends = start[kept], left[kept], right[kept]
    return Intervals(*ends, weight[kept], unit, sampling_weights is not None), columns


def _read_weights(
    columns: Columns, weights: Hashable | None, sampling_weights: Hashable | None
) -> np.ndarray:
    if sampling_weights is None:
        return columns.weights(weights)
    if weights is not None:
        raise DataError("weights= cannot be combined with sampling_weights=. Give one of them.")
    is_zero = columns.non_negative(sampling_weights, "weight") == 0
    columns.drop(is_zero, f"a sampling weight of zero in {quote(sampling_weights)}")
    return columns.weights(sampling_weights)


def _present(frame: pd.DataFrame, name: Hashable, rows: Any = None) -> Columns:
    """The cells of one column that are not missing."""
    with silenced(DataWarning, "Dropped"):
        return Columns(frame if rows is None else frame.iloc[rows], [name])


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _read_end(
    frame: pd.DataFrame, name: Hashable, *, may_be_infinite: bool
) -> tuple[np.ndarray, bool | None]:
    """A time or NaN for every row, and whether they are timedeltas, if there are any."""
    times = np.full(len(frame), np.nan)
    column = frame.get(name) if isinstance(name, Hashable) else None
    if isinstance(column, pd.Series) and all(map(_is_blank, column.dropna())):
        return times, None
    cells = _present(frame, name)
    if may_be_infinite and not (cells.is_duration(name) or cells.is_date(name)):
        numbers = cells[name] if cells.is_numeric(name) else parse_numbers(cells[name])
        never = numbers.to_numpy(dtype=float) == np.inf
        times[cells.positions[never]] = np.inf
        if never.all():
            return times, None
        cells.drop(never, None)
    times[cells.positions] = _read_times(cells, name)
    return times, cells.is_duration(name)


def _check_entry(
    columns: Columns, entry: Hashable, names: list[Hashable], times: np.ndarray
) -> np.ndarray:
    """Refuse entry after either end, and drop the rows that are never at risk."""
    start, left, right = times
    last = np.where(np.isfinite(right), right, left)
    for name, late in zip(names, [(left > 0) & (start > left), start > right]):
        if late.any():
            remedy = "A subject is known to be free of the event at entry, which comes first."
            columns.refuse(entry, late, f"is after {quote(name)}", remedy)
    columns.drop(start >= last, f"no time after {quote(entry)}, which are never at risk")
    return start < last
