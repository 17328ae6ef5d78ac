"""The middle of a sandwich variance, and what it needs of the data."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from survlib._base.errors import DataError, quote, warn
from survlib._inference.estimate import Estimate
from survlib._inputs.columns import Columns
from survlib._inputs.subjects import refuse_subjects


def sum_of_products(scores: Iterable[np.ndarray], unit: np.ndarray) -> np.ndarray:
    """Add up the rows' scores within each independent unit, and then the units' products."""
    totals = unit_totals(scores, unit)
    return totals @ totals.T


def unit_totals(scores: Iterable[np.ndarray], unit: np.ndarray) -> np.ndarray:
    """A row for each coefficient, and a column for each unit."""
    totals = [np.bincount(unit, row) for row in scores]
    return np.reshape(totals, (len(totals), unit.max(initial=-1) + 1))


def subject_sandwich(
    estimate: Estimate, subject: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """For a weighted sample: the middle, as a function of the coefficients."""
    require_enough(int(np.count_nonzero(np.bincount(subject))), "The sample", "subject")
    require_finite(bool(estimate.followed), "sampling_weights=")
    return partial(variance_by_subject, estimate.model, subject)


def variance_by_subject(model: Any, subject: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return sum_of_products(model.row_scores(beta), subject)


def require_enough(count: int, holder: str, noun: str) -> None:
    """The middle of a sandwich is a sum over ``count`` independent subjects or clusters."""
    if count < 2:
        raise DataError(f"{holder} has one {noun}. A sandwich needs many.")
    if count < 10:
        warn(f"{holder} has only {count} {noun}s, too few to trust a sandwich.")


def require_finite(infinite: bool, option: str) -> None:
    if infinite:
        raise DataError(
            f"The estimate is infinite, so it has no sandwich variance. Fit without {option} "
            "to see which terms are the cause."
        )


def refuse_movers(columns: Columns, id: Hashable, cluster: Hashable, moved: np.ndarray) -> None:
    """``moved`` lists any rows whose subject is in another cluster too."""
    problem = f"The cluster in {quote(cluster)} changes from row to row"
    remedy = "Clusters must be independent, so keep each subject in one."
    refuse_subjects(columns, id, moved, problem, remedy)
