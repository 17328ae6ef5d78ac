"""The trapezoid rule on the unit circle, for the discrete likelihood (chapter 10)."""

import numpy as np


def nodes(variance: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Angles on the upper half circle and their weights, for counts with these variances.

    N equally spaced nodes add to the chance of d failures those of d ± N, d ± 2N, and so on:
    nothing if N exceeds the size of the set, and less than rounding error at 9 sd + 20. An
    odd N avoids the angle π, where a factor can vanish.
    """
    count = int(min(9 * np.sqrt(variance.max()) + 20, size)) | 1
    angle = 2 * np.pi * np.arange(count // 2 + 1) / count
    # The characteristic function is at most exp(-variance (1 - cos θ)) in modulus.
    angle = angle[variance.min() * (1 - np.cos(angle)) < 40]
    return angle, np.where(angle == 0, 1, 2) / count


def exponentiate(z: np.ndarray) -> None:
    """Complex exp, in place. One tangent is quicker than NumPy's sine and cosine."""
    half = np.tan(z.imag / 2)
    square = half * half
    size = np.exp(z.real) / (1 + square)
    z.real, z.imag = size * (1 - square), size * 2 * half
