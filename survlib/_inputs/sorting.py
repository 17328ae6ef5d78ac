"""Sorting and searching, in a time proportional to the number of rows."""

import numpy as np
import pandas as pd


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


def distinct_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``np.unique`` with its inverse, for floats that are not negative."""
    sample = values[:: len(values) // 5000 + 1]
    if 4 * len(pd.unique(sample)) <= 3 * len(sample):
        # With many repeats it is quicker to hash, and to sort only the distinct values.
        codes, distinct = pd.factorize(values, sort=True, size_hint=10 * len(sample))
        return distinct, codes
    # Such floats are in the order of their bits. The leading bits nearly sort them, and a
    # stable sort is quick to finish what is nearly sorted.
    order = argsort_keys(np.abs(values).view(np.int64) >> 32)
    order = order.take(np.argsort(values.take(order), kind="stable"))
    ordered = values.take(order)
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    codes = np.empty(len(values), dtype=np.intp)
    codes[order] = np.cumsum(is_new) - 1
    return ordered[is_new], codes


def count_below(keys: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """How many of some sorted integers are below each limit. None of either is negative."""
    top = int(limits.max(initial=0))
    if top > 4 * len(limits):
        return np.searchsorted(keys, limits)
    # There are few possible limits, so a table of them all is quicker than searching.
    return np.cumsum(np.bincount(keys[keys < top] + 1, minlength=top + 1)).take(limits)


def ranges(start: np.ndarray, count: np.ndarray) -> np.ndarray:
    """``count`` consecutive numbers from each start, end to end."""
    return np.arange(count.sum()) + np.repeat(start - (np.cumsum(count) - count), count)
