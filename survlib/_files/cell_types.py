"""Each column becomes numbers, dates, durations, booleans or text, as its cells suggest."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import listing, quote, warn
from survlib._files import numbers
from survlib._files.dates import read_dates
from survlib._files.durations import read_durations
from survlib._files.encoded import Cells
from survlib._files.forms import ERRORS, MISSING_AMONG_VALUES, Form, in_ascii
from survlib._files.grid import Grid, objects

WITH_UNIT = re.compile(r"-?[$€£¥] ?-?\d[\d.,]*|[-<>(]?\d[\d.,]* ?(?P<unit>[^\d.,]{0,8})")
INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf, "infinity": np.inf}


@dataclass(frozen=True)
class Column:
    """The distinct cells of a column. Row ``rows[i]`` of the grid holds ``cells[codes[i]]``."""

    name: str
    rows: np.ndarray
    codes: np.ndarray
    cells: Cells
    forms: np.ndarray
    usual_marks: bool  # False if missing= lists the marks of a missing value

    @property
    def present(self) -> np.ndarray:
        return self.forms != Form.BLANK

    def mostly(self, which: np.ndarray) -> bool:
        """Whether these make up half of the rows, or most of the distinct cells."""
        if not which.any():
            return False
        others = self.present & ~which & ~self.doubtful & ~self.failed
        if which.sum() > others.sum():
            return True
        return bool(which[self.codes].sum() >= others[self.codes].sum())

    @cached_property
    def doubtful(self) -> np.ndarray:
        """Dashes and the like, which mark a missing value among numbers or dates."""
        found = self.forms == Form.WORD
        found[found] = _among(map(in_ascii, self.cells[found].tolist()), MISSING_AMONG_VALUES)
        return found

    @cached_property
    def failed(self) -> np.ndarray:
        """A spreadsheet's errors, such as #REF!."""
        found = self.forms == Form.WORD
        found[found] = _among(self.cells[found].tolist(), ERRORS)
        return found

    def quoted(self, which: np.ndarray) -> str:
        """The first few of these cells, with their rows."""
        at = np.flatnonzero(which[self.codes])
        shown = [
            f"{quote(self.cells[self.codes[i]])} in row {self.rows[i] + 1}" for i in at[:3]
        ]
        more = f", and {len(at) - 3:,} more" if len(at) > 3 else ""
        return f"{', '.join(shown)} of the file{more}"


def typed_columns(
    grid: Grid,
    rows: np.ndarray,
    places: Mapping[str, int],
    missing: Mapping[str, list[Any]],
    *,
    sep: str | None,
    decimal: str | None,
    dayfirst: bool | None,
) -> dict[str, Any]:
    columns = [_column(grid, rows, name, j, missing.get(name)) for name, j in places.items()]
    numeric = [column for column in columns if _holds_numbers(column)]
    marks = {mark for c in numeric for mark in numbers.marks_shown(c.cells, c.forms)}
    values = {}
    for c in numeric:
        mark = decimal or numbers.decimal_mark(c.name, c.cells, c.forms, marks, sep)
        values[c.name] = numbers.read_numbers(c.cells, c.forms, mark)
    for c in columns:
        if c.name not in values and (c.forms == Form.DURATION).any():
            durations = read_durations(c.cells)
            if c.mostly(~np.isnat(durations)):
                values[c.name] = durations
    dated = [c for c in columns if c.name not in values and c.mostly(c.forms == Form.DATE)]
    values |= read_dates({c.name: map(_plain, c.cells) for c in dated}, dayfirst)
    return {
        c.name: _values(c, values[c.name]) if c.name in values else _text(c) for c in columns
    }


def _column(grid: Grid, rows: np.ndarray, name: str, j: int, marks: list[Any] | None) -> Column:
    """A column in which the marks of a missing value count as blank."""
    codes, distinct = pd.factorize(grid.codes[:, j].take(rows))
    codes = codes.astype(np.min_scalar_type(len(distinct)))  # Often a byte, in place of eight
    cells, forms = grid.cells.take(distinct), grid.forms.take(distinct)
    if (forms < Form.STORED).mean() > 0.5:
        cells = cells[:]  # Words are looked at often, so they become strings once.
    forms[forms == Form.MARK] = Form.BLANK if marks is None else Form.WORD
    if marks is not None:
        spelled = {_spelling(mark) for mark in marks}
        forms[[_spelling(cell) in spelled for cell in cells]] = Form.BLANK
    return Column(name, rows, codes, cells, forms, usual_marks=marks is None)


def _among(words: Iterable[str], marks: frozenset[str]) -> np.ndarray:
    return np.fromiter(map(marks.__contains__, words), bool)


def _plain(cell: Any) -> Any:
    return in_ascii(cell) if isinstance(cell, str) else cell


def _spelling(cell: Any) -> str:
    """One spelling for 999, "999" and "999,0"."""
    return re.sub(r"(?<=\d)[.,]0+$", "", in_ascii(str(cell)).strip())


def _holds_numbers(column: Column) -> bool:
    """Identifiers such as 007 are not numbers, since 007 and 7 may be different people."""
    is_code = (column.forms == Form.CODE).any() and column.forms.max() <= Form.WHOLE
    return not is_code and column.mostly(column.forms >= Form.STORED)


def _values(column: Column, values: np.ndarray) -> Any:
    """Numbers, dates or durations. A stray entry stays as written, for the fit to refuse."""
    kind = {"M": "dates", "m": "durations"}.get(values.dtype.kind, "numbers")
    if kind == "numbers":
        words = column.forms == Form.WORD
        values[words] = [INFINITE.get(cell.lower(), np.nan) for cell in column.cells[words]]
    stray = column.present & pd.isna(values)
    if column.usual_marks:
        stray &= ~column.doubtful
    values[~column.present] = None
    if not stray.any():
        plain = numbers.whole_if_possible(values) if kind == "numbers" else values
        return plain.take(column.codes)
    warn(
        f"Column {quote(column.name)} holds {kind}, except for {column.quoted(stray)}. "
        "Correct such cells, or list them in missing=."
    )
    mixed = values.astype(object)
    if kind == "numbers":
        known = ~np.isnan(values)
        mixed[known] = numbers.whole_if_possible(values[known])
    mixed[stray] = [str(cell) for cell in column.cells[stray]]
    return pd.Series(mixed[column.codes], dtype=object)


def _text(column: Column) -> Any:
    present = column.present & ~column.failed
    if column.failed.any():
        warn(
            f"Column {quote(column.name)} has a spreadsheet's errors, which count as missing: "
            f"{column.quoted(column.failed)}. Mend the formulas, or list these in missing=."
        )
    words = objects(map(str, column.cells[present]))
    if not len(words):
        return np.full(len(column.codes), np.nan)
    cells = np.full(len(present), np.nan, dtype=object)
    if all(word.lower() in ("true", "false") for word in words):
        cells[present] = [word.lower() == "true" for word in words]
        return pd.Series(cells[column.codes]).astype(bool if present.all() else "boolean")
    cells[present] = words
    marks = column.cells[column.doubtful]
    if column.usual_marks and len(marks) and not any("+" in in_ascii(w) for w in words):
        warn(
            f"In column {quote(column.name)}, {listing(marks)} is kept as a category. If it "
            "stands for a missing value, list it in missing=."
        )
    _warn_of_units(column.name, words)
    # pandas converts each distinct text to its own type, and only then repeats it.
    return pd.Series(pd.Series(cells).array.take(column.codes), copy=False)


def _warn_of_units(name: str, words: np.ndarray) -> None:
    """Two doses, "5 mg" and "10 mg", are fair categories. Many such are measurements."""
    found = [m for word in words[:100] if (m := WITH_UNIT.fullmatch(in_ascii(word)))]
    found = [m for m in found if not m[0].isdigit()]
    is_amount = any(m["unit"] in (None, *"%$€£)-") for m in found)
    if len(found) > max(len(words[:100]) / 2, 0 if is_amount else 5):
        warn(
            f"Column {quote(name)} holds numbers with a unit or sign, as in "
            f"{quote(found[0][0])}, and is kept as text. To use it as a number, write its "
            "cells as plain numbers."
        )


def warn_of_unlabelled_total(frame: pd.DataFrame, row: int) -> None:
    numeric = (
        column.to_numpy(float) for _, column in frame.items() if column.dtype.kind in "if"
    )
    is_sum = [_ends_with_sum(v) for v in numeric if np.isfinite(v[-1]) and v[-1] != 0]
    if sum(is_sum) > len(is_sum) / 2:
        warn(
            f"The last row (row {row:,}) holds the sums of the rows above it. It was kept: "
            "if it is a total, delete it."
        )


def _ends_with_sum(values: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        total = values[:-1].sum(where=~np.isnan(values[:-1]))
        is_sum = np.isclose(total, values[-1], rtol=1e-9, atol=0)
    # With just one other value in the column, a match may well be chance.
    return bool(is_sum and np.count_nonzero(np.nan_to_num(values[:-1])) > 2)
