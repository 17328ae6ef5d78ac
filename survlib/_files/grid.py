"""A sheet of cells, in which each distinct cell is stored and examined only once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import listing
from survlib._files.access import check_shape, check_spread
from survlib._files.encoded import Cells
from survlib._files.forms import form_of, tidy

ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Grid:
    """The cell in row ``i`` and column ``j`` is ``cells[codes[i, j]]``. Code 0 is blank.

    Within a column, equal cells have equal codes.
    ``forms`` goes with ``cells``. ``lengths`` counts the fields that each row came with.
    ``columns`` says where the file has each column, since a workbook's empty ones are left out.
    """

    codes: np.ndarray
    cells: Cells
    forms: np.ndarray
    lengths: np.ndarray
    columns: np.ndarray
    # Which of a workbook's cells repeat a merged cell above them
    copied: np.ndarray | None = None
    # Whether a text's rows start with labels in quotation marks, as R writes its row names
    quoted_labels: bool = False

    def text(self, row: int) -> str:
        """The start of a row, to quote in a message."""
        words = " ".join(str(cell) for cell in self.cells[self.codes[row]] if cell != "")
        return words if len(words) <= 40 else words[:37] + "..."


def make_grid(rows: Iterable[Sequence[str]]) -> Grid:
    """Gather rows of text, of any lengths."""
    rows, width = iter(rows), 1
    lengths: list[int] = []
    found, codes, count = [np.array([""], dtype=object)], [np.zeros(0, np.int32)], 1
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        lengths += map(len, batch)
        width = max(width, *lengths[-len(batch) :])
        check_shape(len(lengths), width)
        in_batch, distinct = pd.factorize(objects(chain.from_iterable(batch)))
        codes.append(in_batch.astype(np.int32) + count)
        found.append(distinct)
        count += len(distinct)
    merged, distinct = pd.factorize(np.concatenate(found))
    tidied, cells = pd.factorize(objects(map(tidy, distinct)))
    code_of = tidied[merged].astype(np.int32)
    forms = np.fromiter(map(form_of, cells), np.int8)
    return in_rows(code_of[np.concatenate(codes)], cells, forms, lengths)


def in_rows(codes: np.ndarray, cells: Cells, forms: np.ndarray, lengths: list[int]) -> Grid:
    """The grid whose codes come row after row. Short rows end with blanks."""
    sizes = np.array(lengths, dtype=np.int32)
    width = int(sizes.max(initial=1))
    check_shape(len(sizes), width)
    check_spread(int(np.count_nonzero(sizes)) * width, len(codes), "The table")
    table = np.zeros((len(sizes), width), dtype=np.int32)
    table[np.arange(width) < sizes[:, None]] = codes
    return Grid(table, cells, forms, sizes, np.arange(width))


def numbered(rows: Sequence[int] | np.ndarray) -> str:
    """Positions from zero as a message counts them, such as "rows 2 and 5"."""
    return f"row{'s' * (len(rows) > 1)} {listing((int(row) + 1 for row in rows), most=4)}"


def objects(values: Iterable[Any]) -> np.ndarray:
    return np.fromiter(values, dtype=object)
