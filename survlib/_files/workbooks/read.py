"""Open a workbook of any format, choose its sheet, and make a grid of that."""

import io
import zipfile
from typing import Any

import numpy as np

from survlib._base.errors import DataError, quote, warn
from survlib._files.access import (
    check_shape,
    check_unpacked,
    damaged,
    position_of,
    warn_of_others,
)
from survlib._files.grid import Grid
from survlib._files.workbooks.ods import Ods
from survlib._files.workbooks.sheet import Book, Sheet, address
from survlib._files.workbooks.values import grid_of
from survlib._files.workbooks.xls import Xls
from survlib._files.workbooks.xlsb import Xlsb
from survlib._files.workbooks.xlsx import Xlsx

# Workbooks are known by their first bytes, since exports often have the wrong extension.
ZIP = b"PK\x03\x04"
WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0", b"\x09\x08\x10\x00")


def read_workbook(raw: bytes, choice: Any) -> Grid:
    try:
        book = _open_archive(raw) if raw.startswith(ZIP) else Xls(raw)
        sheet = book.sheet(_choose(book, choice))
    except (DataError, Warning, MemoryError):
        raise
    except BaseException as error:
        # A damaged workbook can raise almost anything from inside its reader. A failure in
        # calamine's Rust code is no Exception, and its class cannot be imported.
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise damaged("a workbook", error) from error
        raise
    grid = _spread(grid_of(sheet.values), sheet)
    if sheet.unsaved:
        warn(
            f"Cell {address(*sheet.unsaved)} is the first with a formula whose result was "
            "not saved. Such cells count as missing: to have their values, open the "
            "workbook in a spreadsheet program and save it again."
        )
    if hidden := np.isin(sheet.hidden_rows, np.flatnonzero(grid.codes.any(axis=1))).sum():
        warn(
            f"The sheet hides or filters out {hidden:,} of its rows. They were read too: "
            "delete any that should not be analysed."
        )
    return grid


def _open_archive(raw: bytes) -> Book:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    check_unpacked(sum(part.file_size for part in archive.infolist()), len(raw))
    parts = archive.namelist()
    if "xl/workbook.xml" in parts:
        return Xlsx(raw, archive)
    if "xl/workbook.bin" in parts:
        return Xlsb(raw, archive)
    if "mimetype" in parts and b"opendocument.spreadsheet" in archive.read("mimetype"):
        return Ods(raw, archive)
    raise DataError(
        "The file is a zip archive, but not a workbook of Excel or LibreOffice. Unpack it, or "
        "if it is another kind of spreadsheet (such as .numbers), save it as .xlsx or CSV."
    )


def _choose(book: Book, sheet: Any) -> str:
    """The sheet asked for, or else the first visible one that has more than notes on it."""
    names = list(book.visible)
    if not names:
        raise DataError("The workbook has no sheet of cells.")
    if sheet is not None:
        return names[position_of(sheet, names, "sheet")]
    width = {name: book.width(name) for name in names} if len(names) > 1 else {names[0]: 1}
    filled = [name for name in names if width[name]] or names[:1]
    filled.sort(key=lambda name: (not book.visible[name], width[name] < 2))
    warn_of_others(filled, "sheet")
    if len(filled) == 1 and not book.visible[filled[0]]:
        warn(f"Read the sheet {quote(filled[0])}, which is hidden. The others are empty.")
    return filled[0]


def _spread(grid: Grid, sheet: Sheet) -> Grid:
    """Put the rows back where the sheet has them, and drop the columns that are empty."""
    filled, used = (np.flatnonzero(grid.codes.any(axis=axis)) for axis in (1, 0))
    if not len(filled):
        raise DataError(
            "The file is empty, or holds only formulas whose results were not saved."
        )
    rows, columns = np.asarray(sheet.rows)[filled], np.asarray(sheet.columns)[used]
    check_shape(int(rows[-1]) + 1, len(columns))
    codes = np.zeros((rows[-1] + 1, len(columns)), dtype=np.int32)
    codes[rows] = grid.codes[np.ix_(filled, used)]
    copied = np.zeros(codes.shape, dtype=bool)
    # A cell that is merged down several rows speaks for each of them that is not empty.
    place = {column: j for j, column in enumerate(columns.tolist())}
    for top, bottom, column in sheet.merged:
        if column in place and top < len(codes):
            below = rows[rows.searchsorted(top, "right") : rows.searchsorted(bottom, "right")]
            codes[below, place[column]] = codes[top, place[column]]
            copied[below, place[column]] = codes[top, place[column]] > 0
    lengths = np.full(len(codes), len(columns))
    return Grid(codes, grid.cells, grid.forms, lengths, columns, copied)
