"""The trapezoid rule across the peak of the marginal likelihood's integrand (chapter 10).

In t = log u, the log of the integrand is t - u plus log(1 - exp(-s)) for each failure, where
s = u a.
"""

from collections.abc import Callable

import numpy as np

from survlib._base.numerics import bisect

# The integrand is negligible once its logarithm is this far below the peak.
DEPTH = 38.0


def quadrature(log_a: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each set: the nodes, each one's share of the integral, and the log integral."""

    def log_integrand(t: np.ndarray) -> np.ndarray:
        factors = [
            np.vecdot(count, log_factor(t[nodes, :, None] + log_a))
            for nodes in node_runs(len(t), count.size)
        ]
        return t - np.exp(t) + np.concatenate(factors)

    def rising(t: np.ndarray) -> np.ndarray:
        return 1 - np.exp(t) + np.vecdot(count, factor_slope(t[:, None] + log_a)[1]) > 0

    return across_the_peak(log_integrand, rising, count.sum(axis=1))


def last_node(events: np.ndarray) -> np.ndarray:
    """A u beyond which the integrand is negligible: it falls as fast as u^(d + 1) exp(-u)."""
    return events + 1 + np.sqrt(2 * DEPTH * (events + 1)) + DEPTH


def across_the_peak(
    log_integrand: Callable[[np.ndarray], np.ndarray],
    rising: Callable[[np.ndarray], np.ndarray],
    events: np.ndarray,
    highest: np.ndarray | float = np.inf,
) -> tuple[np.ndarray, ...]:
    """What ``quadrature`` returns. The integrand is never evaluated above t = ``highest``."""
    # Each factor's slope is between 0 and 1, so the peak has 1 <= u <= d + 1.
    # Its width is about 1 / sqrt(d), so a huge tie needs a closer search.
    steps = max(12, int(np.log2(events.max()) / 2) + 6)
    mode = bisect(rising, np.zeros(len(events)), np.log1p(events), steps)
    floor = log_integrand(mode[None])[0] - DEPTH
    far = np.array([mode - DEPTH - 2, np.minimum(mode + 4, highest)])
    left, right = bisect(lambda t: log_integrand(t) > floor, mode, far, steps)

    t = np.linspace(left, right, 33)
    height = np.exp(log_integrand(t) - floor)
    # Halving the step about squares the error, so a change of 1e-9 leaves rounding error.
    # In a huge tie, the rounding error of the integrand itself is more than that.
    enough = np.maximum(1e-9, 1e-15 * np.abs(floor))
    while len(t) < 2**14 and (abs(2 * height[::2].sum(0) / height.sum(0) - 1) > enough).any():
        middle, between = (t[1:] + t[:-1]) / 2, np.arange(1, len(t))
        new = np.exp(log_integrand(middle) - floor)
        t, height = np.insert(t, between, middle, 0), np.insert(height, between, new, 0)
    area = height.sum(axis=0)
    value = floor + np.log(area * (right - left) / (len(t) - 1))
    return t.T, (height / area).T, np.minimum(value, 0)


def node_runs(nodes: int, work_each: int) -> list[slice]:
    """Runs of nodes that are short enough to bound the memory."""
    step = max(2**15 // work_each, 1)
    return [slice(first, first + step) for first in range(0, nodes, step)]


def log_factor(log_s: np.ndarray) -> np.ndarray:
    """log(1 - exp(-s)), which is log s when s is tiny."""
    clipped = log_s.clip(-40, 5)
    return np.log(-np.expm1(-np.exp(clipped))) + np.minimum(log_s - clipped, 0)


def factor_slope(log_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """s, and the derivative of log(1 - exp(-s)) with respect to log s."""
    s = np.exp(log_s.clip(-40, 5))
    return s, s / np.expm1(s)
