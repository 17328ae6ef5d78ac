"""Bias, coverage and power with and without Firth's penalty (chapters 11 and 19)."""

from functools import partial

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, DataWarning, counted, silenced, warn
from survlib._base.report import table
from survlib._inference.firth import Firth
from survlib._inference.newton import maximize
from survlib._likelihoods.breslow import Breslow
from survlib.studies._infinite.firth_replicates import replicates_of
from survlib.studies._infinite.two_groups import TwoGroups, rising_sign
from survlib.studies._monte_carlo import finite_bias
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored, sweep

# Here a monotone likelihood is within rounding error of its limit.
FAR = 50.0

# A ten-thousandth of a standard error.
TOLERANCE = 1e-8


def firth_accuracy(
    *,
    theta: float = 4,
    n: int = 50,
    censoring: float = 0.8,
    exposed: float = 0.5,
    level: float = 0.95,
    replicates: int = 10_000,
    seed: int = 0,
    n_jobs: int = 1,
) -> pd.DataFrame:
    r"""Compare the plain and Firth's estimate of a log hazard ratio in simulated studies.

    An interval covers a value exactly when the matching test of that value does not reject,
    so no limits are computed. The Wald interval of an infinite estimate is the whole line.
    Studies with no events are left out, with a warning.

    The score :math:`U` at the true coefficient has mean zero, and :math:`U / E(I)` is most of
    an estimate's error unless events are very few. Subtracting its average leaves the bias as
    it is and cancels most of the Monte Carlo error.

    Parameters
    ----------
    theta, n, censoring, exposed, replicates, seed, n_jobs
        As in :func:`monotone_frequency`.
    level : float
        The confidence level.

    Returns
    -------
    DataFrame
        Rows "plain" and "Firth". ``infinite`` is the share of infinite estimates, ``bias``
        the mean error of the finite ones, and ``bias_se`` its Monte Carlo standard error.
        ``first_order`` is the bias to order 1/n: :math:`-\operatorname{Cov}(U, I) / E(I)^2`
        for Firth's estimate, and that less :math:`E(dI/d\beta) / 2E(I)^2` for the plain one.
        ``wald_coverage`` and ``profile_coverage`` are the shares of intervals that contain
        the truth, ``wald_power`` and ``profile_power`` the shares that exclude zero, and
        ``used`` the number of studies.

    Examples
    --------
    >>> found = sl.studies.firth_accuracy(n=100, replicates=1000)
    >>> bool(abs(found.bias["Firth"]) < found.bias["plain"] / 2)
    True
    """
    design = TwoGroups.checked(theta, n, censoring, exposed)
    critical = options.normal_quantile(level) ** 2
    batches = run_batches(
        partial(_replicates, design), replicates=replicates, seed=seed,
        batch_size=design.batch_size, n_jobs=n_jobs,
    )  # fmt: skip
    used = sum(len(batch["plain"]) for batch in batches if batch)
    if used < 2:
        raise DataError(
            f"With {design}, only {used} of the replicates had any events. Raise n or "
            "replicates, or lower censoring."
        )
    if used < replicates:
        warn(f"Left out {counted(replicates - used, 'replicate')} with no events.")
    rows = {
        method: _summarise(pd.concat([batch[method] for batch in batches if batch]), critical)
        for method in ("plain", "Firth")
    }
    if rows["plain"]["infinite"] == 1:
        warn("No plain estimate was finite, so its bias is NaN.")
    found = pd.DataFrame.from_dict(rows, orient="index")
    return table(found, title=f"Estimates of log theta, simulated: {design}")


def _replicates(
    design: TwoGroups, rng: np.random.Generator, size: int
) -> dict[str, pd.DataFrame]:
    batch = design.draw(rng, size)
    batch = replicates_of(batch, batch.failed.any(axis=-1))
    if not len(batch.x):
        return {}
    truth = np.full((len(batch.x), 1), np.log(design.theta))
    return {"plain": _fit(batch, truth, firth=False), "Firth": _fit(batch, truth, firth=True)}


def _fit(batch: Breslow, truth: np.ndarray, *, firth: bool) -> pd.DataFrame:
    """A row for each study: the error, the four test statistics, and the terms of the bias."""
    objective = Firth(batch) if firth else batch
    sign = np.zeros(len(truth)) if firth else rising_sign(batch)
    finite, beta = sign == 0, FAR * sign[:, None]
    if finite.any():
        climb = objective if firth else replicates_of(batch, finite)
        beta[finite] = maximize(climb, truth[finite], tolerance=TOLERANCE).checked().beta
    peak, _, information = objective(beta)
    precision = np.where(finite, information[:, 0, 0], 0)
    at_truth, skewness = batch.with_skewness(truth)
    slope = skewness(np.ones_like(information))[:, 0]
    return pd.DataFrame(
        {
            "error": np.where(finite, (beta - truth)[:, 0], np.copysign(np.inf, sign)),
            "wald_truth": precision * (beta - truth)[:, 0] ** 2,
            "wald_zero": precision * beta[:, 0] ** 2,
            "profile_truth": 2 * (peak - objective(truth).value),
            "profile_zero": 2 * (peak - objective(0 * truth).value),
            "score": at_truth.score[:, 0],
            "information": at_truth.information[:, 0, 0],
            "slope_left": 0.0 if firth else slope,  # The penalty cancels dI/dβ.
        }
    )


def _summarise(fits: pd.DataFrame, critical: float) -> dict[str, float]:
    information, covariance = fits.information.mean(), fits.score.cov(fits.information)
    return {
        **finite_bias(fits.error, fits.score / information),
        "first_order": -(covariance + fits.slope_left.mean() / 2) / information**2,
        "wald_coverage": (fits.wald_truth <= critical).mean(),
        "profile_coverage": (fits.profile_truth <= critical).mean(),
        "wald_power": (fits.wald_zero > critical).mean(),
        "profile_power": (fits.profile_zero > critical).mean(),
        "used": len(fits),
    }


# The column "used" records what was left out.
_grid = partial(sweep, silenced(DataWarning)(firth_accuracy), row="method")

GROWING = [
    {"theta": 4, "n": n, "censoring": censoring, "exposed": 0.5}
    for censoring in (0.8, 0)
    for n in (40, 80, 160, 320, 640)
]
SMALL_GROUP = [
    {"theta": 2 ** (k / 2), "n": 200, "censoring": 0.75, "exposed": 0.1} for k in range(-10, 5)
]

STORED = [
    Stored(
        "firth_bias",
        "The plain and Firth's estimate in two equal groups of growing size, with and without "
        "censoring. The settings take consecutive seeds.",
        partial(_grid, GROWING),
        replicates=20_000,
        seed=1200,
    ),
    Stored(
        "firth_coverage",
        "Wald and profile intervals for a small group of 20 among 200 subjects, against its "
        "hazard ratio. The settings take consecutive seeds.",
        partial(_grid, SMALL_GROUP),
        replicates=10_000,
        seed=1300,
    ),
]
