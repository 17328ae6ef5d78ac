"""The values that a workbook stores become the cells of a grid."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd

from survlib._files.forms import Form, form_of, tidy
from survlib._files.grid import Grid, in_rows, objects


def grid_of(rows: list[list[Any]]) -> Grid:
    """Most distinct values are numbers, which NumPy takes all at once.

    That also keeps 1 apart from True, which equals it in Python.
    """
    values = objects(chain.from_iterable(rows))
    is_number = np.fromiter(map({float, int}.__contains__, map(type, values)), bool)
    numbers = values[is_number].astype(float)
    is_number[is_number] = is_finite = np.isfinite(numbers)
    in_numbers, numbers = pd.factorize(numbers[is_finite])
    in_others, others = _distinct(values[~is_number].tolist())
    tidied, cells = _distinct(tidy(_cell(value)) for value in others)
    codes = np.empty(len(values), np.int32)
    codes[is_number], codes[~is_number] = in_numbers + len(cells), tidied[in_others]
    forms = np.full(len(cells) + len(numbers), Form.STORED, np.int8)
    forms[: len(cells)] = list(map(form_of, cells))
    cells += [int(x) if x.is_integer() else x for x in numbers.tolist()]
    return in_rows(codes, objects(cells), forms, list(map(len, rows)))


def _distinct(values: Iterable[Any]) -> tuple[np.ndarray, list[Any]]:
    """A code for each value, and the value that each code stands for. Code 0 is blank."""
    code_of: dict[Any, int] = defaultdict(count(1).__next__, {"": 0})
    return np.fromiter(map(code_of.__getitem__, values), np.int32), list(code_of)


def _cell(value: Any) -> Any:
    """Dates and durations stay as they are stored; everything else becomes text."""
    kind = type(value)
    if kind is str:
        return value.replace("\r\n", "\n").replace("\r", "\n") if "\r" in value else value
    if kind is date:
        return datetime(value.year, value.month, value.day)
    return value if kind in (datetime, timedelta) else str(value)
