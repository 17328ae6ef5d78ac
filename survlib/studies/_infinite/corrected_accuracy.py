"""The bias, error and coverage of Cox estimates before and after correction (chapter 19)."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, DataWarning, counted, silenced, warn
from survlib._base.report import table
from survlib._cox.bias import first_order_bias
from survlib.studies._infinite.bias_designs import DESIGNS, TERMS, BiasDesign, Rows
from survlib.studies._monte_carlo import finite_bias, ratio_of_means
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored, sweep

METHODS = ["plain", "plain, corrected", "Firth", "Firth, corrected"]


def corrected_accuracy(
    *,
    design: str = "complete",
    n: int = 80,
    level: float = 0.95,
    replicates: int = 1000,
    seed: int = 0,
    n_jobs: int = 1,
) -> pd.DataFrame:
    r"""Compare the plain and Firth's estimate, each with and without its first-order bias.

    A fifth of the subjects are exposed, which doubles their hazard. A second covariate is
    exponential with mean 1, and has the coefficient 1/2. The baseline hazard is 1. As in
    :func:`firth_accuracy`, the score at the truth is a control variate for the bias. Studies
    that :func:`survlib.cox` would refuse are left out, with a warning.

    Parameters
    ----------
    design : str
        "complete" has no censoring. "censored" has censoring times uniform up to 1.5; "sparse"
        up to 0.5, and there exposure halves the hazard. In "late entry" half enter at times
        uniform up to 0.5. In "changing exposure" everyone acquires the exposure at the rate
        1/2. "large strata" have 160 subjects each and "small strata" four. "Efron ties" and
        "Breslow ties" round the times up to a tenth.
    n : int
        The number of subjects.
    level, replicates, seed, n_jobs
        As in :func:`firth_accuracy`.

    Returns
    -------
    DataFrame
        A row for each term and method. ``infinite`` is the share of studies with an infinite
        estimate, and the other columns describe the rest: ``bias``, the root mean square error
        ``rmse``, and the ``coverage`` of the estimate plus or minus so many of the fit's
        standard errors. For a corrected estimate, ``mse_change`` is the relative change that
        the correction makes in the mean square error. A name that ends in ``_se`` is a Monte
        Carlo standard error, and ``used`` is the number of studies.

    Examples
    --------
    >>> bias = sl.studies.corrected_accuracy(n=80, replicates=40).bias["skewed"]
    >>> bool(bias["Firth, corrected"] < bias["Firth"])
    True
    """
    chosen = DESIGNS[options.choice("design", design, DESIGNS)]
    n, z = options.whole_number("n", n, at_least=10), options.normal_quantile(level)
    error, se, luck = _simulate(chosen, n, replicates, seed, n_jobs)
    rows = {
        (term, method): _summarise(error[:, k, j], z * se[:, k, j], luck[:, j])
        | (_mse_change(error[:, k - 1, j], error[:, k, j]) if "corrected" in method else {})
        for j, term in enumerate(TERMS)
        for k, method in enumerate(METHODS)
    }
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["term", "method"])
    return table(found, title=f"Estimates in simulated cohorts: {design}, n = {n:,}")


def _simulate(
    design: BiasDesign, n: int, replicates: int, seed: int, n_jobs: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Errors and standard errors by study, method and term; and the control variate."""
    task = partial(_replicates, design, n)
    batches = run_batches(task, replicates=replicates, seed=seed, batch_size=50, n_jobs=n_jobs)
    studies = [study for batch in batches for study in batch]
    if len(studies) < 2:
        raise DataError(
            f"Only {len(studies)} of the replicates could be fitted. Raise n or replicates."
        )
    if len(studies) < replicates:
        warn(f"Left out {counted(replicates - len(studies), 'replicate')} with too few events.")
    error, se, score, information = map(np.array, zip(*studies))
    return error, se, score @ np.linalg.inv(information.mean(axis=0))


def _replicates(
    design: BiasDesign, n: int, rng: np.random.Generator, size: int
) -> list[tuple[np.ndarray, ...]]:
    studies = []
    for _ in range(size):
        with suppress(DataError), silenced(DataWarning):
            studies.append(_fit(design, design.draw(rng, n)))
    return studies


def _fit(design: BiasDesign, data: Rows) -> tuple[np.ndarray, ...]:
    """Each method's errors and standard errors, and the score and information at the truth."""
    rows, model = design.model(data)
    coef, se = np.full((2, len(METHODS), len(TERMS)), np.nan)
    for k, firth in [(0, False), (2, True)]:
        estimate = model.estimate(firth=firth)
        if not estimate.followed:
            coef[k : k + 2] = estimate.coef, estimate.coef - first_order_bias(estimate, rows)
            se[k : k + 2] = estimate.plain_se
    # Only with the exact times does the score have mean zero.
    exact = design.model(data, exact=True)[1] if design.ties else model
    _, score, information = exact.likelihood(design.beta * exact.scale)
    scale = exact.scale
    return coef - design.beta, se, score * scale, information * np.outer(scale, scale)


def _summarise(error: np.ndarray, margin: np.ndarray, luck: np.ndarray) -> dict[str, float]:
    finite = np.isfinite(error)
    kept = pd.Series(error[finite])
    return {
        "used": len(error),
        **finite_bias(pd.Series(error), pd.Series(luck)),
        "rmse": np.sqrt((kept**2).mean()),
        "coverage": (kept.abs() <= margin[finite]).mean(),
    }


def _mse_change(before: np.ndarray, after: np.ndarray) -> dict[str, float]:
    """Both come from the same studies, so their ratio is far more precise than either."""
    ratio, se = ratio_of_means(pd.Series(after**2), pd.Series(before**2))
    return {"mse_change": ratio - 1, "mse_change_se": se}


def _share_left(*, replicates: int, seed: int, n_jobs: int) -> pd.DataFrame:
    """The ratio of two biases, whose standard error must allow for their shared studies."""
    error, _, luck = _simulate(DESIGNS["complete"], 640, replicates, seed, n_jobs)
    firth, after = (pd.DataFrame(error[:, k] - luck, columns=TERMS) for k in (2, 3))
    share, share_se = ratio_of_means(after, firth)
    columns = {
        "firth": firth.mean(),
        "firth_se": firth.sem(),
        "corrected": after.mean(),
        "corrected_se": after.sem(),
        "share": share,
        "share_se": share_se,
    }
    return pd.DataFrame(columns).rename_axis("term").reset_index()


# The column "used" records what was left out.
_grid = partial(sweep, silenced(DataWarning)(corrected_accuracy))

GROWING = [
    {"design": design, "n": n}
    for design in ("complete", "sparse")
    for n in (20, 40, 80, 160, 320, 640)
]
OTHERS = [{"design": design, "n": 320} for design in list(DESIGNS)[2:]]

STORED = [
    Stored(
        "corrected_accuracy",
        "Plain, Firth and corrected estimates of two coefficients, in complete and in sparse "
        "cohorts of growing size. The settings take consecutive seeds.",
        partial(_grid, GROWING),
        replicates=1500,
        seed=1900,
    ),
    Stored(
        "corrected_designs",
        "Plain, Firth and corrected estimates in 320 subjects with censoring, late entry, a "
        "changing exposure, strata or ties. The settings take consecutive seeds.",
        partial(_grid, OTHERS),
        replicates=1000,
        seed=1920,
    ),
    Stored(
        "corrected_large",
        "The bias of Firth's estimate in complete cohorts of 640, and the share of it that the "
        "correction leaves.",
        _share_left,
        replicates=6000,
        seed=1940,
    ),
]
