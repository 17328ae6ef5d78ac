"""What a study estimates from its replicates, with the Monte Carlo standard errors."""

from typing import Any

import numpy as np
import pandas as pd


def covers(limits: pd.Series, truth: float) -> float:
    """1 or 0, as a float, so that a column of them can have gaps."""
    return float(limits["lower"] < truth < limits["upper"])


def se_of_share(share: Any, replicates: int) -> Any:
    return np.sqrt(share * (1 - share) / replicates)


def ratio_of_means(top: Any, bottom: Any) -> tuple[Any, Any]:
    """Of two Series, or frames, from the same replicates; and its se by the delta method."""
    ratio = top.mean() / bottom.mean()
    return ratio, (top - ratio * bottom).sem() / abs(bottom.mean())


def finite_bias(error: pd.Series, luck: pd.Series) -> dict[str, float]:
    """The share of errors that are not finite, and the mean of the others with its se.

    ``luck`` is a control variate: it has mean zero, and moves with the error.
    """
    finite = np.isfinite(error)
    found = {"infinite": 1 - finite.mean(), "bias": np.nan, "bias_se": np.nan}
    if finite.any():
        mean = error[finite].mean()
        influence = (error - mean).where(finite, 0) / finite.mean() - luck
        found |= {"bias": mean - luck.mean(), "bias_se": influence.sem()}
    return found
