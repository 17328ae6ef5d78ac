"""Simulated families, whose lifetimes a normal copula joins (chapters 6, 18 and 20)."""

import numpy as np


def family_scores(
    rng: np.random.Generator, family: np.ndarray, correlation: float
) -> np.ndarray:
    """Standard normal variables, with this correlation within each family."""
    shared, own = rng.normal(size=family.max() + 1)[family], rng.normal(size=len(family))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
