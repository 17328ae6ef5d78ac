"""Small questions about an array: whether it holds counts, and which rows go together."""

from typing import Any

import numpy as np

from survlib._base.sorting import argsort_keys


def is_whole(values: Any) -> bool:
    return bool(np.all(values == np.round(values)))


def rows_by_group(codes: np.ndarray) -> list[np.ndarray]:
    """The positions of each code, for codes from zero up."""
    return np.split(argsort_keys(codes), np.cumsum(np.bincount(codes))[:-1])


def rows_by_run(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of each run of equal labels."""
    return np.split(np.arange(len(labels)), np.flatnonzero(np.diff(labels)) + 1)
