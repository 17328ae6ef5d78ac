"""A quick way to the grid of a regular text, which is what most programs write.

Its lines all have the same number of cells, and its quotation marks only wrap whole cells.
NumPy can then find the distinct cells of each column among the bytes, and only those are
kept. Nothing is decided here: any other text is left to ``quoting``, and both ways give
the same cells and forms.
"""

import re
from functools import reduce

import numpy as np
import pandas as pd
from pandas.util import hash_array

from survlib._files.access import is_within_limits
from survlib._files.encoded import Encoded, concatenated, encoded
from survlib._files.forms import Form, form_of, in_ascii, pattern_of, tidy
from survlib._files.grid import Grid, objects

NEWLINE, QUOTE = b'\n"'
# Every cell of a column takes the room of its longest. So a cell may have at most this many
# bytes, and at most this many times the bytes of an average line.
LONGEST, MOST_LINES = 200, 4
PADDING = bytes(LONGEST + 8)
# About this many characters are searched at a time, which fit in the processor's cache.
BLOCK = 2**18
# Digits make keys so alike that pandas' hash table is slow. An odd factor spreads them.
SPREAD = np.uint64(0x9E3779B97F4A7C15)


def regular_grid(text: str, sep: str) -> Grid | None:
    """The cells of the text, or None if it is not regular."""
    tail = text[-100_000:]  # Stripping the whole text would copy it.
    size = len(text) - len(tail) + len(tail.rstrip("\n"))
    empty = max(len(text) - size - 1, 0)  # Empty lines at the end are rows of no cells.
    if (located := _located(text, size, sep)) is None:
        return None
    (data, ends), has_quotes = located, '"' in text
    width, height = ends.shape
    lengths = np.array([width, 0], np.int32).repeat([height, empty])
    if not is_within_limits(len(lengths), width):
        return None
    codes = np.zeros((len(lengths), width), np.int32, order="F")
    cells, forms, count = [encoded([""])], [np.zeros(1, np.int8)], 1
    for j in range(width):
        starts = (ends[j - 1] if j else np.append(-1, ends[-1, :-1])) + 1
        sizes = ends[j] - starts
        if has_quotes:
            wrapped = (sizes > 1) & (data[starts] == QUOTE) & (data[ends[j] - 1] == QUOTE)
            starts, sizes = starts + wrapped, sizes - 2 * wrapped
        if sizes.max() > min(LONGEST, MOST_LINES * len(data) / height):
            return None
        in_column, distinct = _distinct(Encoded(data, starts, sizes).padded(), sizes)
        if has_quotes and _has_marks(distinct.text(), sep):
            return None
        tidied, own_cells, own_forms = _examined(distinct)
        code_of = np.where(own_forms[tidied] == Form.BLANK, 0, tidied + count).astype(np.int32)
        codes[:height, j] = code_of.take(in_column)
        cells.append(own_cells)
        forms.append(own_forms)
        count += len(own_cells)
    del located, data, ends  # Joining the columns takes as much room again.
    return Grid(codes, concatenated(cells), np.concatenate(forms), lengths, np.arange(width))


def _located(text: str, size: int, sep: str) -> tuple[np.ndarray, np.ndarray] | None:
    """The bytes of ``text[:size]``, and where cell ``j`` of line ``i`` ends, at ``[j, i]``."""
    start = height = offset = 0
    blocks: list[bytes] = []
    ends: list[np.ndarray] = []
    while start <= size:
        stop = text.find("\n", start + BLOCK, size)
        stop = size if stop < 0 else stop
        block = text[start:stop].encode("utf-8", "surrogatepass") + b"\n"
        own = _cell_ends(block, sep)
        if own is None or (ends and len(own) != len(ends[0])):
            return None
        height += own.shape[1]
        if not is_within_limits(height, len(own)):
            return None
        ends.append((own + offset).astype(np.int32, order="C"))
        blocks.append(block)
        start, offset = stop + 1, offset + len(block)
    return np.frombuffer(b"".join([*blocks, PADDING]), np.uint8), np.hstack(ends)


def _cell_ends(block: bytes, sep: str) -> np.ndarray | None:
    """Where the cells of some lines end, column by column, if the lines are equally wide."""
    data = np.frombuffer(block, np.uint8)
    is_sep, is_newline = data == ord(sep), data == NEWLINE
    if QUOTE in block:  # After an odd number of marks, a separator is part of a cell.
        is_sep &= ~np.logical_xor.accumulate(data == QUOTE)
    height = int(np.count_nonzero(is_newline))
    width, left_over = divmod(int(np.count_nonzero(is_sep)) + height, height)
    if left_over or width == 1 or not is_within_limits(height, width):
        return None
    ends = np.flatnonzero(is_sep | is_newline).reshape(height, width).T
    return ends if is_newline[ends[-1]].all() else None


def _has_marks(lines: str, sep: str) -> bool:
    """A mark inside a cell, or one just before a separator, as in ",a", may be a ditto mark."""
    return '"' in lines or bool(re.search(f"\n *[{sep}]", "\n" + lines))


def _distinct(padded: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, Encoded]:
    """A code for each padded cell, and the cells that the codes stand for."""
    words = padded.view(np.uint64)
    keys = reduce(lambda key, word: hash_array(key) ^ word, words.T)
    codes, found = pd.factorize(keys * SPREAD)
    if len(found) < len(codes):
        example = np.empty(len(found), np.intp)
        example[codes] = np.arange(len(codes))
        distinct = words.take(example, axis=0)
        # Rows of over eight bytes may share a key by chance. Then sorting tells them apart.
        if words.shape[1] > 1 and not np.array_equal(distinct.take(codes, axis=0), words):
            distinct, example, codes = np.unique(
                words, return_index=True, return_inverse=True, axis=0
            )
        padded, sizes = distinct.view(np.uint8), sizes.take(example)
    starts = np.arange(len(padded)) * padded.shape[1]
    return codes.ravel(), Encoded(padded.ravel(), starts, sizes)


def _examined(cells: Encoded) -> tuple[np.ndarray, Encoded, np.ndarray]:
    """A code for each of the cells of ``_distinct``, and the tidied cell and form of each code.

    Cells such as 3.25 and 7.18 have one pattern, 1.11, which is examined for them all.
    """
    which, found = _distinct(pattern_of(cells.data).reshape(len(cells), -1), cells.sizes)
    patterns = found[:]
    tidied = objects(map(tidy, patterns))
    forms = np.fromiter(map(form_of, tidied), np.int8)
    has_clock = (forms == Form.DATE) & np.fromiter((":" in in_ascii(p) for p in tidied), bool)
    forms, timed, untidy = forms[which], has_clock[which], (tidied != patterns)[which]
    if timed.any():
        forms[timed] = [form_of(tidy(cell)) for cell in cells[timed]]
    if not untidy.any():
        return np.arange(len(cells)), cells, forms
    strings = cells[:]
    strings[untidy] = objects(map(tidy, strings[untidy]))
    codes, strings = pd.factorize(strings)  # Tidying may have made two cells one.
    return codes, encoded(strings), forms[np.unique(codes, return_index=True)[1]]
