"""Numbers with a decimal point or a decimal comma. The mark is never guessed."""

import io
from collections.abc import Hashable

import numpy as np
import pandas as pd

from survlib._base.errors import DataError, quote, warn
from survlib._files.digits import LONGEST, plain_floats
from survlib._files.encoded import Cells, Encoded
from survlib._files.forms import Form, in_ascii

# This many numbers fit in the processor's cache.
AT_ONCE = 2**14
# From about this many numbers, it pays to start the parser of pandas.
MANY = 5000
# An older pandas may miss the last bit of a long number.
PANDAS_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
FORM_OF_MARK = {".": Form.POINT, ",": Form.COMMA}
TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def marks_shown(cells: Cells, forms: np.ndarray) -> dict[str, str]:
    """For each decimal mark, a cell that can only be read with it."""
    where = {mark: forms == form for mark, form in FORM_OF_MARK.items()}
    return {mark: cells[found.argmax()] for mark, found in where.items() if found.any()}


def decimal_mark(
    name: Hashable, cells: Cells, forms: np.ndarray, anywhere: set[str], sep: str | None
) -> str:
    """The mark that the column shows, or else the one that the rest of the file shows."""
    ask = "Give decimal='.' or decimal=',', whichever marks the decimals."
    shown = marks_shown(cells, forms)
    if len(shown) == 2:
        raise DataError(
            f"Column {quote(name)} has both {quote(shown['.'])} and {quote(shown[','])}. "
            f"Correct the wrong ones. {ask}"
        )
    if shown:
        return next(iter(shown))
    unclear = [in_ascii(cell) for cell in cells[forms == Form.EITHER]]
    # Where commas separate the columns, a point is a decimal point unless a cell says not.
    if sep == "," and "," not in anywhere and not any("," in cell for cell in unclear):
        return "."
    if len(anywhere) == 1:
        (mark,) = anywhere
        if thousands := [cell for cell in unclear if mark not in cell]:
            warn(
                f"In column {quote(name)}, {quote(thousands[0])} was read as a whole number, "
                f"since other columns have the decimal mark {quote(mark)}. {ask}"
            )
        return mark
    if unclear:
        raise DataError(
            f"In column {quote(name)}, the mark in {quote(unclear[0])} could set off decimals "
            f"or thousands, and no other number settles it. {ask}"
        )
    return "."


def read_numbers(cells: Cells, forms: np.ndarray, mark: str) -> np.ndarray:
    """Each cell as a float, with NaN for those that are not numbers under this mark."""
    values = np.full(len(cells), np.nan)
    values[forms == Form.STORED] = cells[forms == Form.STORED]
    written = ((forms >= Form.CODE) & (forms <= Form.EITHER)) | (forms == FORM_OF_MARK[mark])
    if isinstance(cells, Encoded):
        short = np.flatnonzero(written & (cells.sizes <= LONGEST))
        for some in np.split(short, range(AT_ONCE, len(short), AT_ONCE)):
            values[some] = plain_floats(cells.take(some), mark)
    if len(others := np.flatnonzero(written & np.isnan(values))):
        values[others] = _floats(cells.take(others), mark)
    return values


def _floats(cells: Cells, mark: str) -> np.ndarray:
    """The nearest float to any number. One text of them all is much quicker than each alone."""
    lines = in_ascii(cells.text() if isinstance(cells, Encoded) else "\n".join(cells.tolist()))
    if any(chr(code) in lines for code in TO_PYTHON[mark]):
        lines = lines.translate(TO_PYTHON[mark])
    if len(cells) < MANY or not PANDAS_IS_EXACT:
        return np.fromiter(map(float, lines.split()), float, len(cells))
    table = pd.read_csv(io.BytesIO(lines.encode()), header=None, dtype=float, na_filter=False)
    return table[0].to_numpy()


def whole_if_possible(values: np.ndarray) -> np.ndarray:
    """Integers if every value is one, so that all formats give a column the same type."""
    is_whole = (np.abs(values) < 2**53) & (values == np.round(values))
    return values.astype(np.int64) if is_whole.all() else values
