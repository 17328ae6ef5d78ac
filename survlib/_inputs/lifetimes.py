"""Times, events, entry times, weights and subjects."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, quote, warn
from survlib._base.precision import tie_singles, too_coarse, widen
from survlib._base.report import unit_notes
from survlib._base.sorting import argsort_floats, pair_keys
from survlib._inputs.columns import Columns, as_frame, is_sample
from survlib._inputs.subjects import (
    refuse_subjects,
    successive_rows,
    warn_of_copied_events,
    warn_of_split_subjects,
)

ROUNDING = float(np.sqrt(np.finfo(float).eps))


@dataclass(frozen=True)
class Lifetimes:
    """Follow-up, with each time stored as its position in the sorted ``grid`` of times.

    A row is at risk at position ``k`` when ``entry < k <= exit``. Without entry times,
    ``entry`` is -1, so that an event at time zero counts.

    ``weight`` holds frequencies, or sampling weights if ``is_sampled``. With ``id=``,
    ``subject`` numbers the subjects from zero, and ``is_recurrent`` says whether any of them
    is at risk again after an event.
    """

    grid: np.ndarray
    entry: np.ndarray
    exit: np.ndarray
    event: np.ndarray
    weight: np.ndarray
    unit: str | None
    subject: np.ndarray | None = None
    is_sampled: bool = False
    is_recurrent: bool = False

    @property
    def frequency(self) -> np.ndarray:
        """How many observed rows each row is. A sampling weight does not multiply them."""
        return np.ones(len(self.weight)) if self.is_sampled else self.weight

    @cached_property
    def weight_unit(self) -> float:
        """What to divide the weights by: sampling weights then average 1 over the events."""
        if not self.is_sampled:
            return 1.0
        return float(self.weight[self.event if self.event.any() else slice(None)].mean())

    @property
    def subject_or_row(self) -> np.ndarray:
        """The subjects' numbers. Without ``id=``, each row is a subject."""
        return np.arange(len(self.exit)) if self.subject is None else self.subject

    def is_last(self, group: np.ndarray | None = None) -> np.ndarray:
        """Whether each row is its subject's last, or its last within its ``group``."""
        last = np.ones(len(self.exit), dtype=bool)
        if (subject := self.subject) is not None:
            if group is not None:
                subject = pair_keys(subject, group, int(group.max()) + 1)
            last[successive_rows(subject, self.exit)[0]] = False
        return last

    def subjects_in(self, group: np.ndarray) -> np.ndarray:
        """The number of subjects in each group. One who moves counts in each that it visits."""
        return np.bincount(group, self.frequency * self.is_last(group))

    @property
    def n(self) -> float:
        """The number of subjects, as an int when it is whole."""
        frequency = self.frequency
        if self.subject is not None:
            frequency = np.zeros(self.subject.max() + 1)
            frequency[self.subject] = self.frequency
        return frequency_total(frequency)

    @property
    def time(self) -> np.ndarray:
        return self.grid[self.exit]

    @property
    def entry_time(self) -> np.ndarray:
        return np.where(self.entry < 0, 0.0, self.grid[self.entry])

    @property
    def notes(self) -> list[str]:
        return unit_notes(self.unit)


@dataclass(frozen=True)
class FollowUp:
    """The names of the columns that describe follow-up, as every public function takes them."""

    time: Hashable
    event: Hashable
    event_value: Any
    entry: Hashable | None
    weights: Hashable | None = None
    id: Hashable | None = None
    sampling_weights: Hashable | None = None

    def happened(self, columns: Columns) -> np.ndarray:
        return columns.indicator(self.event, self.event_value)


def read_lifetimes(
    data: Any,
    names: FollowUp,
    also: Iterable[Hashable | None] = (),
    *,
    apart: Iterable[Hashable] = (),
    recurrent: bool = False,
) -> tuple[Lifetimes, Columns]:
    """Check the follow-up columns. The columns in ``also`` come back on the same rows.

    So do those in ``apart``, which name the groups and strata: they have risk sets of their
    own. Follow-up after a subject's event is refused, unless it may be ``recurrent``.
    """
    time, event, also, apart = names.time, names.event, list(also), list(apart)
    if time is None or event is None:
        raise DataError("time and event must each name a column of the data.")
    if names.weights is not None and names.sampling_weights is not None:
        raise DataError(
            "weights= cannot be combined with sampling_weights=. "
            "Repeat each row as often as its frequency says, and give sampling_weights= alone."
        )
    frame = as_frame(data)
    used = [time, event, names.entry, names.weights, names.sampling_weights, names.id]
    columns = Columns(frame, [*used, *also, *apart])
    if time == event:
        raise DataError(f"time and event both name column {quote(time)}. Each needs its own.")
    life = _read_rows(columns, names)
    if names.id is not None:
        life = _with_subjects(life, columns, names, recurrent)
    if is_sample(frame):
        if "set" not in apart:
            warn(
                "These data look like sampled risk sets, not a cohort. If so, use sampled_cox."
            )
    elif names.id is None and names.weights is None:
        warn_of_copied_events(frame, columns, life.exit, life.event, apart)
        if life.is_sampled and names.entry is not None:
            warn_of_split_subjects(frame, columns, life.entry, life.exit, [*also, *apart])
    return life, columns


def _read_rows(columns: Columns, names: FollowUp) -> Lifetimes:
    time, entry, is_sampled = names.time, names.entry, names.sampling_weights is not None
    weights = names.sampling_weights if is_sampled else names.weights
    happened = names.happened(columns)
    complete = columns.positions
    if is_sampled:
        is_zero = columns.non_negative(weights, "weight") == 0
        columns.drop(is_zero, f"a sampling weight of zero in {quote(weights)}")
    weight = columns.weights(weights)
    if weights is not None:
        happened = happened[np.isin(complete, columns.positions)]
    exit_time = _read_times(columns, time)
    unit = "days" if columns.is_duration(time) else None
    if entry is None:
        grid, end = rank_times(exit_time)
        start = np.full(len(end), -1)
        return Lifetimes(grid, start, end, happened, weight, unit, is_sampled=is_sampled)

    if columns.is_duration(entry) != columns.is_duration(time):
        raise DataError(
            f"Only one of {quote(entry)} and {quote(time)} is a timedelta. "
            "Give both in the same unit."
        )
    grid, ranks = rank_times(np.concatenate([_read_times(columns, entry), exit_time]))
    start, end = np.split(ranks, 2)
    if (start > end).any():
        remedy = "Entry must come before exit."
        columns.refuse(entry, start > end, f"is after the exit time {quote(time)}", remedy)
    columns.drop(
        start == end, f"{quote(entry)} equal to {quote(time)}, which are never at risk"
    )
    kept = start < end
    rows = start[kept], end[kept], happened[kept], weight[kept]
    return Lifetimes(grid, *rows, unit, is_sampled=is_sampled)


def _with_subjects(
    life: Lifetimes, columns: Columns, names: FollowUp, recurrent: bool
) -> Lifetimes:
    """Number the subjects, and check that the rows of each can be one history."""
    subject = pd.factorize(columns[names.id])[0]
    row, following = successive_rows(subject, life.exit)
    refuse_subjects(
        columns,
        names.id,
        row[life.entry[following] < life.exit[row]],
        "Rows overlap in time",
        ("Without entry=, every row starts at zero. " if names.entry is None else "")
        + "A subject is at risk once at a time: add_measurements makes such rows from a table "
        "of visits. For related lifetimes, such as two eyes, use cox with cluster= and no id=.",
    )
    if names.weights is not None:
        refuse_subjects(
            columns,
            names.id,
            row[life.weight[following] != life.weight[row]],
            f"The frequency in {quote(names.weights)} changes from row to row",
            "A frequency counts whole subjects. Only sampling_weights= may change with time.",
        )
    goes_on = row[life.event[row]]
    if not recurrent:
        refuse_subjects(
            columns,
            names.id,
            goes_on,
            "Follow-up goes on after an event",
            "A lifetime ends once: mark the event on the last row only, or keep the rows up to "
            "the first event. For events that recur, use cox.",
        )
    return replace(life, subject=subject, is_recurrent=bool(len(goes_on)))


def _read_times(columns: Columns, name: Hashable) -> np.ndarray:
    """Times, with a warning if their type has too few digits for them."""
    values, dtype = columns.non_negative(name, "time"), columns[name].dtype
    stored_as = getattr(dtype, "numpy_dtype", dtype)
    if stored_as == np.float16:
        values = widen(values.astype(np.float16))
    if too_coarse(values, stored_as):
        warn(
            f"Column {quote(name)} is stored as {stored_as}, which has too few digits for "
            "these times, so ties may be false or missed. Get them again as float64."
        )
    return values


def rank_times(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times in order, and the position of each given time among them."""
    sample = times[:: len(times) // 5000 + 1]
    if 4 * len(pd.unique(sample)) <= 3 * len(sample):
        # With many repeats it is quicker to hash, and to sort only the distinct values.
        codes, distinct = pd.factorize(times, size_hint=10 * len(sample))
        grid, ranks = _rank_by_sorting(distinct)
        return grid, ranks.take(codes)
    return _rank_by_sorting(times)


def _rank_by_sorting(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order, ordered = argsort_floats(times)
    ordered = tie_singles(ordered)
    # A narrow type is quicker to shuffle.
    is_new, counts = _is_new_time(ordered), np.empty(len(times), np.min_scalar_type(len(times)))
    counts[order] = np.cumsum(is_new, dtype=counts.dtype)
    return ordered[is_new], counts.astype(np.intp) - 1


def _is_new_time(ordered: np.ndarray) -> np.ndarray:
    """Neighbours that differ by rounding error are one time.

    R measures the gap against the mean of the distinct times. So do we, but never against more
    than the time itself, so that one huge value cannot merge all the small ones.
    """
    gap = np.diff(ordered)
    distinct = ordered[np.append(True, gap > 0)]
    size = np.minimum(ordered[1:], distinct.mean())
    noise_at_zero = 1e-13 * distinct[(len(distinct) - 1) // 2]
    return np.append(True, gap > np.maximum(ROUNDING * size, noise_at_zero))


def merge_equal_rows(life: Lifetimes, *codes: np.ndarray) -> tuple[Any, ...]:
    """Turn equal rows into frequencies, when there are few enough kinds to count directly.

    Returns the follow-up, and then each of the ``codes`` on its rows.
    """
    if life.is_sampled or life.subject is not None:
        return life, *codes
    sizes = [int(code.max()) + 1 for code in codes]
    shape = (*sizes, int(life.entry.max()) + 2, len(life.grid), 2)
    if math.prod(shape) > len(life.exit):
        return life, *codes
    kind = np.zeros(len(life.exit), dtype=np.intp)
    entered = life.entry + 1 if shape[-3] > 1 else 0
    for size, code in zip(shape, (*codes, entered, life.exit, life.event)):
        if size > 1:
            kind *= size
            kind += code
    weight = np.bincount(kind, life.weight)
    *merged, entry, exit, event = np.unravel_index(np.flatnonzero(weight), shape)
    return Lifetimes(
        life.grid, entry - 1, exit, event == 1, weight[weight > 0], life.unit
    ), *merged


def frequency_total(weight: np.ndarray) -> float:
    """A sum of weights, as an int when it is whole."""
    total = float(weight.sum())
    return int(total) if total.is_integer() else total


def row_notes(life: Lifetimes, names: FollowUp, cluster: Hashable | None = None) -> list[str]:
    """What a model's summary says of its subjects, its weights and its variance."""
    notes = []
    if life.subject is not None and len(life.subject) > life.subject.max() + 1:
        notes.append(f"n counts the subjects in {names.id}, who have {len(life.exit):,} rows.")
    if life.is_sampled:
        notes.append(f"Sampling weights from {names.sampling_weights}; counts are unweighted.")
    if cluster is not None or life.is_sampled or life.is_recurrent:
        by = names.id if cluster is None else cluster
        notes.append(f"Sandwich standard errors{'' if by is None else f', clustered by {by}'}.")
    return notes


def require_events(event: np.ndarray, name: Hashable) -> None:
    if not event.any():
        raise DataError(
            f"There are no events in column {quote(name)}, so there is nothing to compare. "
            "Check its coding."
        )


def check_frequencies(
    weight: np.ndarray, name: Hashable, *, needed_by: str | None, offers_sampling: bool = False
) -> None:
    """Refuse fractional weights where a method counts subjects, and warn elsewhere."""
    if name is None or is_whole(weight):
        return
    problem = f"Column {quote(name)} has weights that are not whole numbers"
    advice = " For inverse probabilities, use sampling_weights=." if offers_sampling else ""
    if needed_by:
        raise DataError(f"{problem}. Weights are frequencies, and {needed_by}.{advice}")
    warn(
        f"{problem}. They count as frequencies, so standard errors are not those of "
        f"a weighted sample.{advice}"
    )
