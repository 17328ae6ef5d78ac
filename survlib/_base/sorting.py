"""Sorting and searching, in a time proportional to the number of rows.

Positions and counts are ``np.intp``, which NumPy requires of them and which has 32 bits in a
browser. A key that combines two of them can be as large as their product, so it has 64.
"""

from itertools import pairwise

import numpy as np

# More floats than this do not fit in the processor's cache, where shuffling them is quick.
CACHED = 2**18
# With more piles than this, the calls would cost more than the cache saves.
MOST_PILES = 1000


def pair_keys(major: np.ndarray, minor: np.ndarray, width: int) -> np.ndarray:
    """A key for each pair, in the order of the pairs if ``0 <= minor < width``."""
    return major.astype(np.int64, copy=False) * width + minor


def argsort_keys(keys: np.ndarray) -> np.ndarray:
    """The stable order of integers that are not negative.

    NumPy sorts 16-bit integers by counting, with no comparisons. So we sort by one 16-bit
    digit after another, from the lowest.
    """
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        digit = (keys >> shift).astype(np.uint16)
        order = order.take(np.argsort(digit.take(order), kind="stable"))
    return order


def sort_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """That order, and the keys in it. A narrow type makes them quicker to shuffle."""
    narrow = keys.astype(np.min_scalar_type(keys.max(initial=0)))
    order = argsort_keys(narrow)
    return order, narrow.take(order).astype(keys.dtype)


def argsort_floats(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stable order of floats that are not negative, and the floats in that order.

    Such floats are in the order of their bits. Very many are first dealt into piles by the
    leading sixteen bits, and sorted a pile at a time.
    """
    if len(values) <= CACHED:
        return _sort_by_bits(values, np.uint32)
    pile = (np.abs(values).view(np.int64) >> 48).astype(np.uint16)
    edges = np.unique(np.append(0, np.cumsum(np.bincount(pile))))
    if len(edges) > MOST_PILES:
        return _sort_by_bits(values, np.uint32)
    order, ordered = argsort_keys(pile), np.empty(len(values))
    for begin, end in pairwise(edges.tolist()):
        rows = order[begin:end]
        within, ordered[begin:end] = _sort_by_bits(values.take(rows), np.uint16)
        rows[:] = rows.take(within)
    return order, ordered


def _sort_by_bits(values: np.ndarray, differing: type) -> tuple[np.ndarray, np.ndarray]:
    """The leading 32 bits nearly sort the floats, and NumPy's stable sort is quick to finish.

    ``differing`` is a type that holds those of the 32 bits in which the floats can differ.
    """
    rough = argsort_keys((np.abs(values).view(np.int64) >> 32).astype(differing))
    values = values.take(rough)
    finish = np.argsort(values, kind="stable")
    return rough.take(finish), values.take(finish)


def count_below(keys: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """How many of some sorted integers are below each limit. None of either is negative."""
    top = int(limits.max(initial=0))
    if top > 4 * len(limits):
        return np.searchsorted(keys, limits)
    # There are few possible limits, so a table of them all is quicker than searching.
    keys, limits = keys[keys < top].astype(np.intp), limits.astype(np.intp, copy=False)
    return np.cumsum(np.bincount(keys + 1, minlength=top + 1)).take(limits)


def ranges(start: np.ndarray, count: np.ndarray) -> np.ndarray:
    """``count`` consecutive numbers from each start, end to end."""
    return np.arange(count.sum()) + np.repeat(start - (np.cumsum(count) - count), count)
