"""The score test of proportional hazards (chapter 6).

Letting a coefficient drift as ``beta + gamma * g(t)`` adds the covariate ``x * g(t)``. All
the members of a risk set share ``g(t)``, so each time's score and information are those of
the fitted model, multiplied by powers of it.

With clusters the information is not the variance of the score. That is estimated from the
clusters' own scores instead, each less the part that estimating beta takes up.
"""

from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, listing, warn
from survlib._base.report import ChiSquareTest, table
from survlib._cox.residuals import schoenfeld, score_by_cluster
from survlib._inference.infinite import relative_information
from survlib._inputs.lifetimes import Lifetimes
from survlib._likelihoods.breslow import Breslow
from survlib._risk_sets.sets import RiskSets

TRANSFORMS = {
    "km": "one minus the Kaplan-Meier estimate",
    "rank": "the rank of time",
    "identity": "time",
    "log": "log time",
}


def ph_test(
    model: Breslow,
    beta: np.ndarray,
    life: Lifetimes,
    terms: dict[Any, list[int]],
    transform: str,
    clusters: np.ndarray | None = None,
) -> pd.DataFrame:
    """``clusters`` has a code for each row in risk-set order, if the variance is a sandwich."""
    moments, sets = model.moments(beta), model.sets
    g = transformed_times(life, sets.rank, transform)
    g = (g - np.average(g, weights=moments.events)) / np.ptp(g)
    score = schoenfeld(moments) @ (model.failed * g[sets.first])[sets.event]
    plain, cross, square = (model.weighted_information(beta, g**power) for power in range(3))
    if clusters is None:
        # What is left of the information on gamma once beta has been estimated.
        variance = square - cross @ np.linalg.solve(plain, cross)
    else:
        _require_clusters(len(np.unique(clusters)), len(beta))
        parts = trend_scores(model, beta, g, clusters)
        variance = parts @ parts.T

    tested = [*terms.items(), ("GLOBAL", list(range(len(score))))]
    tests = [_score_test(score, variance, plain, positions) for _, positions in tested]
    if not tests[-1].df:
        raise DataError(
            "No trend in time can be tested: what these data say of each coefficient comes "
            "from one event time only."
        )
    if short := [name for (name, at), test in zip(tested, tests) if test.df < len(at)]:
        warn(
            f"Too few event times tell of a trend in {listing(short)}. "
            "What cannot be tested is left out of the degrees of freedom."
        )
    rows = [(test.statistic, test.df, test.p_value) for test in tests]
    index = pd.Index([name for name, _ in tested], tupleize_cols=False)
    kind = "Score" if clusters is None else "Robust score"
    note = f"{kind} tests for a trend in each coefficient, against {TRANSFORMS[transform]}."
    return table(pd.DataFrame(rows, index, ["statistic", "df", "p_value"]), notes=[note])


def trend_scores(
    model: Breslow, beta: np.ndarray, g: np.ndarray, clusters: np.ndarray
) -> np.ndarray:
    """Each cluster's score for gamma, less what its pull on the estimate of beta takes away."""
    moments = model.moments(beta)
    plain, cross = (model.weighted_information(beta, g**power) for power in range(2))
    pull = np.linalg.solve(plain, score_by_cluster(moments, clusters))
    return score_by_cluster(moments, clusters, g) - cross @ pull


def _require_clusters(count: int, coefficients: int) -> None:
    """With no more clusters than coefficients, the statistic is their number, come what may."""
    if count <= coefficients:
        raise DataError(
            f"ph_test() needs more clusters than coefficients, but this fit has {count} "
            f"clusters at risk and {coefficients} coefficients."
        )


def transformed_times(life: Lifetimes, rank: np.ndarray, transform: str) -> np.ndarray:
    """The function g at the event times, which have these positions in the grid of times."""
    time = life.grid[rank]
    if options.choice("transform", transform, TRANSFORMS) == "km":
        g = 1 - _pooled_survival_before(life)[rank]
    elif transform == "rank":
        ends = life.event | life.is_last()  # Where a row is only split, no lifetime ends.
        count = np.bincount(life.exit, life.weight * ends)
        g = (np.cumsum(count) - (count - 1) / 2)[rank]
    elif transform == "log" and time.min() == 0:
        raise DataError("transform='log' cannot take an event at time zero. Use 'km'.")
    else:
        g = np.log(time) if transform == "log" else time
    if np.ptp(g) == 0:
        raise DataError("Every event is at the same time, so no trend in time can be seen.")
    return g


def _pooled_survival_before(life: Lifetimes) -> np.ndarray:
    """Kaplan-Meier just before each time of the grid, ignoring strata as R does."""
    sets = RiskSets.of(
        life.entry, life.exit, life.event, np.zeros(len(life.exit), dtype=np.intp)
    )
    weight, factor = life.weight[sets.order], np.ones(len(life.grid) + 1)
    factor[sets.rank + 1] = 1 - sets.sum_failing(weight * sets.event) / sets.sum_at_risk(weight)
    return np.cumprod(factor)


def _score_test(
    score: np.ndarray, variance: np.ndarray, plain: np.ndarray, positions: list[int]
) -> ChiSquareTest:
    """The test in the directions whose variance is more than a rounding error of ``plain``."""
    sizes, directions = relative_information(variance, plain, np.eye(len(score))[:, positions])
    kept = sizes > 1e-12
    parts = (score @ directions)[kept]
    return ChiSquareTest("Score test", float(np.sum(parts**2 / sizes[kept])), int(kept.sum()))
