"""A file of any usual kind becomes a data frame (chapter 16)."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, listing, quote
from survlib._files.access import read_file
from survlib._files.cell_types import typed_columns, warn_of_unlabelled_total
from survlib._files.decoding import decode
from survlib._files.delimited import read_delimited
from survlib._files.layout import find_layout
from survlib._files.statistical import FORMATS, labelled_table, read_statistical
from survlib._files.workbooks.read import WORKBOOKS, read_workbook


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | None = None,
    missing: Any = None,
) -> pd.DataFrame:
    """Read a table from a text file, a workbook, or a Stata, SAS or SPSS file on this machine.

    Text may be CSV, TSV or the output of R's ``write.table``, and a workbook .xlsx, .xls,
    .xlsb or .ods. An untidy file gives the same frame as a clean one. Titles, leading lines
    with #, units, notes and totals are skipped with a warning that quotes them; empty rows
    and outer spaces go silently. Where a file can be read in two ways, a :class:`DataError`
    asks for the option that settles it. Messages count the file's rows from 1.

    Parameters
    ----------
    path : str or path
        Never a URL. Formats other than text need the extra ``files``.
    sheet : str or int, optional
        A sheet's name, or its position from 0. By default the first that holds a table,
        with a warning if others are not empty. Likewise a SAS transport file's data set.
    encoding : str, optional
        UTF-8, UTF-16 and Japanese cp932 are recognised. Western text in none of these is read
        as cp1252, with a warning that shows a sample.
    sep : str, optional
        The character between cells. Commas, semicolons, tabs, bars and spaces are recognised.
    decimal : {".", ","}, optional
        Needed if neither its column nor the rest of the file shows what 1,234 means.
    dayfirst : bool, optional
        Needed if neither its column nor the rest of the file shows what 03/04/2021 means.
    header : int, optional
        The row of the column names, counted from 1; or 0 if there is none.
    missing : list, or dict of lists by column, optional
        The marks of a missing value, in place of the usual ones: NA, N/A, NaN, NULL, #N/A and
        a full stop, and among numbers or dates also a dash, "?" and "missing". An empty cell
        is always missing. "None" and 999 are not, unless they are listed.

    Returns
    -------
    DataFrame
        Each column holds numbers, dates, durations, booleans or text. Identifiers with leading
        zeros stay text. A stray entry among numbers, such as "<1" or #REF!, is kept with a
        warning, and a model that uses the column refuses it. Among text, a spreadsheet's
        error is missing, with a warning. Times with a zone become UTC. In a Stata or SPSS
        file, a column whose codes all have labels becomes a categorical of the labels. In SAS
        and SPSS, TIME is a duration if any value lies outside one day, else a time of day.

    Notes
    -----
    A cell that is merged down several rows is repeated in each. But a row that is mostly
    merged with the one above, in all its numbers and dates, is skipped with a warning.

    The limits are 500 MB (for a workbook, unpacked too), 20,000 columns and 100 million cells;
    or 5 million cells if the file holds under one in 100 of them, and 50 MB if it unpacks to
    over 300 times its size. Allow about 15 times a file's unpacked size in memory.
    Regular text usually takes half of that, and is several times quicker to read. It has a
    separator other than a space, equally many cells on every line, no cell over 200 bytes or
    four times the average line, and no line break or quotation mark inside a cell.
    A text file that was cut short at the end of a row, or within its last cell, looks whole:
    compare the number of rows with the number that you expect.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "trial.csv"
    >>> _ = path.write_text("id;months;died\\n007;1,5;yes\\n\\n012; 12,25 ;NA\\n")
    >>> sl.read_table(path)
        id  months died
    0  007    1.50  yes
    1  012   12.25  NaN
    """
    _check_options(sep, decimal, dayfirst, encoding)
    header = None if header is None else options.whole_number("header", header, at_least=0)
    raw = read_file(path)
    if (suffix := Path(path).suffix.lower()) in FORMATS:
        unused = {"sep": sep, "decimal": decimal, "dayfirst": dayfirst, "header": header}
        _refuse(FORMATS[suffix][0], sheet=None if suffix == ".xpt" else sheet, **unused)
        frame, labels = read_statistical(raw, suffix, encoding, sheet)
        return labelled_table(frame, labels, _marks_by_column(missing, frame.columns))
    if raw.startswith(WORKBOOKS):
        _refuse("a workbook", encoding=encoding, sep=sep)
        grid, ended = read_workbook(raw, sheet), True
    else:
        _refuse("a text file", sheet=sheet)
        text = decode(raw, encoding)
        del raw  # A large file is not kept in memory for longer than it is needed.
        (grid, sep), ended = read_delimited(text, sep), text.endswith("\n")
        del text
    rows, columns = find_layout(grid, header, sep=sep, ended=ended)
    marks = _marks_by_column(missing, columns)
    typed = typed_columns(
        grid, rows, columns, marks, sep=sep, decimal=decimal, dayfirst=dayfirst
    )
    del grid
    frame = pd.DataFrame(typed)
    warn_of_unlabelled_total(frame, rows[-1] + 1)
    return frame


def _check_options(sep: Any, decimal: Any, dayfirst: Any, encoding: Any) -> None:
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise DataError(f"sep must be one character, such as ';' or '\\t', not {sep!r}.")
    if decimal is not None:
        options.choice("decimal", decimal, (".", ","))
    if dayfirst is not None:
        options.flag("dayfirst", dayfirst)
    if encoding is not None and not isinstance(encoding, str):
        raise DataError(f"encoding must be a name, such as 'cp1252', not {quote(encoding)}.")


def _refuse(kind: str, **given: Any) -> None:
    for option, value in given.items():
        if value is not None:
            raise DataError(f"{option}= does not apply to {kind}. Leave it out.")


def _marks_by_column(missing: Any, names: Collection[str]) -> dict[str, list[Any]]:
    if missing is None:
        return {}
    by_column = missing if isinstance(missing, Mapping) else dict.fromkeys(names, missing)
    for name in by_column:
        if name not in names:
            raise DataError(
                f"missing= names {quote(name)}, which is not a column."
                f"{options.suggestion(name, names)} The columns are {listing(names, most=20)}."
            )
    return {
        name: list(marks) if isinstance(marks, list | tuple | set | frozenset) else [marks]
        for name, marks in by_column.items()
    }
