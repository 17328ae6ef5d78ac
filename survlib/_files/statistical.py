"""Stata, SAS and SPSS files, by way of pyreadstat. Their columns already have types."""

import codecs
import io
import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from survlib._base.errors import DataError, listing, quote, warn
from survlib._base.extras import optional_module
from survlib._files import access
from survlib._files.forms import tidy
from survlib._files.numbers import whole_if_possible
from survlib._files.stored_times import stored_times

FORMATS = {
    ".dta": ("a Stata file", "Stata", "read_dta"),
    ".sav": ("an SPSS file", "SPSS", "read_sav"),
    ".zsav": ("an SPSS file", "SPSS", "read_sav"),
    ".sas7bdat": ("a SAS file", "SAS", "read_sas7bdat"),
    ".xpt": ("a SAS transport file", "SAS", "read_xport"),
}
# A transport file is made of records of 80 bytes. This one starts each of its data sets.
RECORD = 80
MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
# Python's names for the encodings that pyreadstat, by way of iconv, knows by others
ICONV = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}


def read_statistical(
    raw: bytes, suffix: str, encoding: str | None, sheet: Any
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns, and the value labels of those that have them."""
    kind, program, function = FORMATS[suffix]
    pyreadstat = optional_module("pyreadstat", f"Reading {kind}")
    if suffix == ".xpt":
        raw = _one_member(raw, sheet)

    def read(**options: Any) -> Any:
        # pyreadstat's own dates miss most formats, and its times wrap at 24 hours.
        options |= {"encoding": _iconv_name(encoding), "disable_datetime_conversion": True}
        return getattr(pyreadstat, function)(io.BytesIO(raw), **options)

    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    try:
        _, about = read(metadataonly=True)
        rows, columns = about.number_rows or 0, about.number_columns
        access.check_shape(rows, columns)
        if rows * columns > max(access.FEW_CELLS, access.MAX_SPREAD * len(raw)):
            raise ValueError(f"it is too small for the {rows:,} rows that it claims")
        frame, about = read()
    except DataError:
        raise
    except failures as e:
        if encoding is not None and "unsupported character set" in str(e):
            raise DataError(f"encoding={quote(encoding)} is not known for {kind}.") from e
        raise DataError(
            f"{access.damaged(kind, e)} If its text is the trouble, give encoding=."
        ) from e
    if frame.empty:
        raise DataError("The file has no rows of data.")
    displays = about.original_variable_types
    timed = {name: stored_times(frame[name], program, displays.get(name)) for name in frame}
    return pd.DataFrame(timed), about.variable_value_labels


def _iconv_name(encoding: str | None) -> str | None:
    try:
        name = encoding and codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return name and ICONV.get(name, name.replace("_", "-").replace("iso8859", "iso-8859"))


def _one_member(raw: bytes, sheet: Any) -> bytes:
    """A transport file with just one data set. pyreadstat would take the next for more rows."""
    if len(raw) % RECORD:
        raise access.damaged(FORMATS[".xpt"][0], "it does not end with a whole record")
    found = [member for member in MEMBER.finditer(raw) if member.start() % RECORD == 0]
    if not found:
        return raw
    starts, names = [member.start() for member in found], []
    for member in found:
        at = member.start() + 2 * RECORD + 8
        names.append(raw[at : at + (8 if member[1] == b"ER" else 32)].decode("latin-1").strip())
    if sheet is None:
        access.warn_of_others(names, "data set")
    k = 0 if sheet is None else access.position_of(sheet, names, "data set")
    return raw[: starts[0]] + raw[starts[k] : [*starts, len(raw)][k + 1]]


def labelled_table(
    frame: pd.DataFrame, labels: Mapping[str, Any], missing: Mapping[str, list[Any]]
) -> pd.DataFrame:
    columns = {}
    for name, column in frame.items():
        if infer_dtype(column) == "string":
            column = column.map({cell: tidy(cell) or None for cell in column.dropna().unique()})
        marks = missing.get(name, [])
        if column.dtype.kind == "M":
            marks = [pd.Timestamp(mark) for mark in marks if isinstance(mark, date)]
        elif column.dtype.kind == "m":
            marks = [mark for mark in marks if isinstance(mark, timedelta)]
        column = column.mask(column.isin(marks))
        is_timed = column.dtype.kind in "Mm"
        columns[name] = column if is_timed else _labelled(column, labels.get(name, {}), marks)
    return pd.DataFrame(columns)


def _labelled(column: pd.Series, labels: Mapping[Any, str], missing: list[Any]) -> Any:
    """Codes that all have labels become a factor, so that they are not fitted as a slope."""
    column = column.mask(column.isin([code for code in labels if labels[code] in missing]))
    found = set(column.dropna().unique()) if labels else set()
    used = {code: labels[code] for code in sorted(found & labels.keys())}
    if used and len(used) == len(found):
        return pd.Categorical(column.map(used), list(dict.fromkeys(used.values())))
    if used:
        warn(
            f"Column {quote(column.name)} has labels for only some of its values, "
            f"{listing(used)} ({listing(used.values())}), so it keeps the values. "
            "If any of them stands for a missing value, list it in missing=."
        )
    if infer_dtype(column) in ("integer", "floating", "mixed-integer-float", "integer-na"):
        return whole_if_possible(column.to_numpy(dtype=float))
    return column
