"""Numerical methods that serve several subjects, on whole arrays at once."""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel


def bisect(
    holds: Callable[[np.ndarray], np.ndarray],
    inside: np.ndarray,
    outside: np.ndarray,
    steps: int,
) -> np.ndarray:
    """A point just past where a condition stops holding."""
    for _ in range(steps):
        middle = (inside + outside) / 2
        held = holds(middle)
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return outside


def truncated_exponential(rate: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log integral, mean and variance of ``exp(-rate * t)`` over ``0 < t < 1``.

    The rate may have either sign. Near zero the closed forms cancel, so series take over.
    """
    small = np.abs(rate) < 0.05
    safe = np.where(small, 1, rate)
    with np.errstate(over="ignore"):
        mean = 1 / safe - 1 / np.expm1(safe)
        variance = 1 / safe**2 - 1 / (2 * np.sinh(safe / 2)) ** 2
    near = np.where(small, rate, 0)
    return (
        np.maximum(-rate, 0) + np.log(exprel(-np.abs(rate))),
        np.where(small, 1 / 2 - near / 12 + near**3 / 720 - near**5 / 30240, mean),
        np.where(small, 1 / 12 - near**2 / 240 + near**4 / 6048, variance),
    )
