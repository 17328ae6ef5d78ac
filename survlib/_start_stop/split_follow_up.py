"""Cutting everyone's follow-up at the same times (chapter 16)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, quote
from survlib._start_stop.pieces import Uncut


def split_follow_up(
    data: Any,
    at: Any,
    *,
    period: Hashable | None = "period",
    id: Hashable | None = None,
    time: Hashable = "time",
    event: Any = "event",
    event_value: Any = None,
    censored: Any = None,
    entry: Hashable | None = None,
) -> pd.DataFrame:
    """Cut follow-up at fixed times, so that an effect can differ from one period to the next.

    A row becomes a piece ``(entry, time]`` for each period that it reaches, as with R's
    ``survSplit``. Only the last piece keeps the event, and an event at a cut belongs to the
    period that ends there. Other columns are copied. No risk set changes, so the pieces give
    the estimates that the rows gave, **provided that the analysis has** ``entry="entry"``.
    Give it ``id=`` too, so that it counts subjects.

    A cut that differs from a row's time by rounding error is at that time. Rows with a missing
    time or event, or of no length, are dropped with a warning. That includes an event at time
    zero.

    Parameters
    ----------
    at : number or list of numbers
        The cuts, in any order. If ``time`` is a timedelta, they are timedeltas or days.
    period : column name or None
        A new column: 1 up to the first cut, 2 from there to the second, and so on. It holds
        numbers, whose levels a formula's ``C(period)`` labels ``[2.0]``. For ``[2]``, convert
        it with ``astype("category")``.
    id : column name, optional
        If the data have no such column, it is made, and numbers their rows from 1.
    event : column name or list of names
        List every column that says how a row ended, such as ``["event", "cause"]``. One that
        is not listed is copied to every piece, and no longer says that. A warning names it if
        it is called "cause", "status" or the like, or if its values give away who has the
        event. An outcome with a time of its own, such as a relapse, can escape both checks.
    event_value, censored : optional
        An event column keeps its coding. Unless that is 0/1, booleans or yes/no, give the
        event's value, or as ``censored`` the value for no event. With several causes only the
        latter will do. Either may be a dict with a value for each column.
    entry : column name, optional
        The rows' own starts. By default it is the column "entry", which is made if there is
        none. So start-stop rows can be cut again.
    data, time
        As in :func:`kaplan_meier`.

    Returns
    -------
    DataFrame
        The pieces of each row in turn. They are numbered afresh, unless the index has a name
        or holds something other than whole numbers.

    Examples
    --------
    >>> two = {"id": [1, 2], "time": [400, 60], "event": [1, 0]}
    >>> sl.split_follow_up(two, at=[90, 365])
       id  entry  time  event  period
    0   1      0    90      0       1
    1   1     90   365      0       2
    2   1    365   400      1       3
    3   2      0    60      0       1
    """
    rows = Uncut.read(data, time, event, event_value, censored, entry)
    if not isinstance(period, Hashable) or not isinstance(id, Hashable):
        raise DataError("period and id each take the name of one column, or None.")
    if period is not None and period in [*rows.frame.columns, rows.entry, id]:
        raise DataError(
            f"There is already a column {quote(period)}. Give the new one another name with "
            "period=, or leave it out with period=None."
        )
    cuts = _read_cuts(at, time, rows.columns.is_duration(time))
    start, stop, ranks = rows.rank_with(cuts)
    ranks, distinct = np.unique(ranks, return_index=True)
    first, last = np.searchsorted(ranks, start, "right"), np.searchsorted(ranks, stop, "left")
    table, row, passed = rows.cut(cuts[distinct], first, last)
    if id is not None and id not in table.columns:
        table.insert(0, id, rows.columns.positions[row] + 1)
    if period is not None:
        table[period] = passed + 1
    return table


def _read_cuts(at: Any, time: Hashable, in_days: bool) -> np.ndarray:
    given = pd.Series(list(at) if pd.api.types.is_list_like(at) else [at])
    if given.dtype.kind == "m":
        if not in_days:
            raise DataError(
                f"at holds timedeltas, but the unit of {quote(time)} is not known. "
                "Give at as plain numbers in that unit."
            )
        given = given / pd.Timedelta(days=1)
    cuts = options.numbers("at", given.to_numpy())
    if given.dtype.kind == "b" or not (np.isfinite(cuts) & (cuts >= 0)).all():
        raise DataError("at must hold times, which are finite and not negative.")
    return np.sort(cuts)
