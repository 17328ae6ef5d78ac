"""Stratified two-by-two tables, from an array of counts or from the columns of a data frame."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, listing, quote, warn
from survlib._inputs.columns import Columns, names_of

# Beyond this, a float no longer holds every whole number.
LARGEST_COUNT = 2.0**53


@dataclass(frozen=True)
class Tables:
    """Checked counts of shape (K, 2, 2), a label for each stratum, and their orientation."""

    counts: np.ndarray
    labels: pd.Index
    orientation: str

    @property
    def informative(self) -> np.ndarray:
        """Which tables have no empty row or column. The margins determine any other table."""
        return np.minimum(self.counts.sum(axis=1), self.counts.sum(axis=2)).min(axis=1) > 0

    @property
    def cells(self) -> np.ndarray:
        """The rows a, b, c and d, with a column for each informative table."""
        return self.counts[self.informative].reshape(-1, 4).T


def two_by_two(
    data: Any,
    *,
    exposure: Hashable,
    outcome: Hashable,
    strata: Any = None,
    weights: Hashable | None = None,
    exposure_value: Any = None,
    event_value: Any = None,
) -> np.ndarray:
    """Count the rows of a data frame into one two-by-two table for each stratum.

    The exposed are the first row and the events are the first column, so that ``ad / bc``
    is the odds of the event among the exposed over the odds among the unexposed:

    ========= ===== ========
    Group     Event No event
    ========= ===== ========
    Exposed   a     b
    Unexposed c     d
    ========= ===== ========

    Parameters
    ----------
    exposure, outcome : column name
        0/1, booleans or yes/no, unless the two options below name a value.
    strata : column name or list of names, optional
        Without strata there is one table.
    weights : column name, optional
        How many subjects each row stands for.
    exposure_value, event_value : value or list of values, optional
        What counts as exposed, and what counts as the event.

    Returns
    -------
    array of shape (K, 2, 2)
        A table for each stratum that has a subject, in a categorical's own order or else
        sorted. The counts are integers unless some weight makes them fractional.

    Examples
    --------
    >>> sl.two_by_two(sl.datasets.load("ucb_admissions"), exposure="sex", outcome="admitted",
    ...               exposure_value="male", weights="count")
    array([[[1198, 1493],
            [ 557, 1278]]])
    """
    counts = _from_columns(
        data, exposure, outcome, strata, weights, exposure_value, event_value
    ).counts
    return counts.astype(np.int64) if is_whole(counts) else counts


def read_tables(given: Any, *, whole_for: str | None, **named: Any) -> Tables:
    """Tables from an array, or from a frame and the ``named`` options of :func:`two_by_two`.

    ``whole_for`` names the method, if it cannot use fractional counts.
    """
    used = [option for option, value in named.items() if value is not None]
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        tables = _from_columns(given, **named)
    elif used:
        raise DataError(
            f"{listing(used)} can be used only with a data frame, not with "
            f"{type(given).__name__}. With an array of counts, give the array alone."
        )
    else:
        tables = _from_array(given)
    if not tables.informative.any():
        raise DataError(
            "No table says anything about the odds ratio: each has no events, only events, "
            "nobody exposed or nobody unexposed. Check the coding, or use wider strata."
        )
    if not is_whole(tables.counts):
        problem = "Some counts are not whole numbers"
        if whole_for:
            raise DataError(f"{problem}, and {whole_for} counts subjects. Give frequencies.")
        warn(f"{problem}. They count as frequencies, not as the weights of a sample.")
    return tables


def _from_array(given: Any) -> Tables:
    if np.ma.is_masked(given):
        raise DataError("tables has a masked count. Fill it in, or remove its table.")
    counts = options.numbers("tables", given)
    if counts.ndim not in (2, 3) or counts.shape[-2:] != (2, 2) or not counts.size:
        strata_last = counts.ndim == 3 and counts.shape[:2] == (2, 2)
        raise DataError(
            f"tables must have the shape (K, 2, 2) or (2, 2), not {counts.shape}."
            + " If the strata come last, as in R, use np.moveaxis(tables, 2, 0)." * strata_last
        )
    counts = counts.reshape(-1, 2, 2)
    _check_range(counts)
    labels = pd.RangeIndex(len(counts), name="stratum")
    return Tables(counts, labels, "Odds of the first column, first row against second.")


def _from_columns(
    data: Any,
    exposure: Hashable,
    outcome: Hashable,
    strata: Any,
    weights: Hashable | None,
    exposure_value: Any,
    event_value: Any,
) -> Tables:
    if exposure is None or outcome is None:
        raise DataError(
            "With a data frame, exposure= and outcome= must each name a column. If the frame "
            "is itself a table of counts, pass its .to_numpy(), with the exposed events first."
        )
    strata = names_of("strata", strata)
    columns = Columns(data, [exposure, outcome, *strata, weights])
    if exposure == outcome:
        raise DataError(f"Column {quote(exposure)} is both exposure and outcome. Name two.")
    # Before rows of weight zero leave: a value may occur only in an empty cell.
    exposed = columns.indicator(exposure, exposure_value, "exposure_value", noun="exposure")
    event = columns.indicator(outcome, event_value)
    complete = columns.positions
    weight = columns.weights(weights)
    cell = (2 * ~exposed + ~event)[np.isin(complete, columns.positions)]
    groups = columns.groups(*strata)
    counts = np.bincount(4 * groups.codes + cell, weight, 4 * len(groups.labels))
    counts = counts.reshape(-1, 2, 2)
    _check_range(counts)
    name = ", ".join(map(str, strata)) or "stratum"
    labels = pd.Index(groups.labels if strata else ["all"], name=name, tupleize_cols=False)
    compared = f"{_words(outcome, event_value)}, for {_words(exposure, exposure_value)}"
    return Tables(counts, labels, f"Odds of {compared} against the rest.")


def _check_range(counts: np.ndarray) -> None:
    for bad, problem in ((counts < 0, "negative"), (counts > LARGEST_COUNT, "too large")):
        if bad.any():
            k, row, column = np.argwhere(bad)[0]
            raise DataError(
                f"A count is {problem}: {quote(counts[k, row, column])} in "
                f"tables[{k}][{row}][{column}]. Each cell is a number of subjects; correct it."
            )


def _words(name: Hashable, value: Any) -> str:
    values = " or ".join(map(quote, names_of("value", value)))
    return f"{name} = {values}" if values else str(name)
