"""The efficiency of the partial likelihood in two samples, by simulation (chapter 7)."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError
from survlib._likelihoods.breslow import Breslow
from survlib._parametric.weibull import Weibull
from survlib.studies._monte_carlo import ratio_of_means
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored
from survlib.studies._untied import untied_risk_sets

# The coefficients that each rival estimates: 0 is the intercept, 1 is beta, 2 is the shape.
RIVALS = {"known": [1], "exponential": [1, 0], "weibull": [1, 0, 2]}
SUBJECTS_PER_BATCH = 100_000


def efficiency(
    *,
    n: int,
    beta: float = 0,
    dropout: Any = 0,
    duration: float | None = None,
    replicates: int = 20_000,
    seed: int = 0,
    n_jobs: int = 1,
) -> pd.DataFrame:
    r"""The share of the information about β that the partial likelihood keeps.

    Lifetimes are exponential, with the hazard 1 in the control arm and :math:`e^\beta` in
    the treated arm. The efficiency is :math:`E(I_P) / I_C`: the mean information of the
    partial likelihood at the true β, over that of a full likelihood after allowing for its
    other parameters. Nothing is fitted, so an infinite estimate does no harm. In a small
    study this ratio of informations is not a ratio of variances.

    Parameters
    ----------
    n : int
        Subjects in both arms together; an even number.
    beta : float
        The log hazard ratio, between -20 and 20.
    dropout : float, or a pair for the control and the treated arm
        The constant hazard of being censored.
    duration : float, optional
        The time at which everyone who is left is censored.
    replicates, seed, n_jobs
        As in :func:`run_batches`.

    Returns
    -------
    DataFrame
        The ``efficiency`` and its Monte Carlo ``se``, with a row for each rival. "known" is
        told the hazard midway between the arms on the log scale, "exponential" estimates
        it, and "weibull" estimates a shape too.

    Examples
    --------
    >>> found = sl.studies.efficiency(n=10, replicates=5000).loc["exponential"]
    >>> bool(abs(found.efficiency - sl.studies.null_efficiency(10)) < 3 * found.se)
    True
    """
    n = options.whole_number("n", n, at_least=2)
    if n % 2:
        raise DataError(f"n must be even, since the two arms have the same size, not {n}.")
    task = partial(
        _informations,
        n=n,
        beta=options.number("beta", beta, at_least=-20, at_most=20),
        dropout=_read_dropout(dropout),
        duration=np.inf if duration is None else options.number("duration", duration, above=0),
    )
    batches = run_batches(
        task,
        replicates=options.whole_number("replicates", replicates, at_least=2),
        seed=seed,
        batch_size=max(1, SUBJECTS_PER_BATCH // n),
        n_jobs=n_jobs,
    )
    kept, full = (np.concatenate(parts) for parts in zip(*batches))
    if not kept.mean() > 1e-14:
        raise DataError(
            "No simulated event happened while both arms were at risk. "
            "Use less dropout, a longer duration or more replicates."
        )
    rows = [_ratio(kept, full[:, estimated][:, :, estimated]) for estimated in RIVALS.values()]
    return pd.DataFrame(rows, pd.Index(list(RIVALS), name="rival"), ["efficiency", "se"])


def _read_dropout(dropout: Any) -> np.ndarray:
    pair = dropout if options.numbers("dropout", dropout).ndim else [dropout, dropout]
    if len(pair) != 2:
        raise DataError("dropout must be one hazard, or a pair: (control, treated).")
    return np.array([options.number("dropout", one, at_least=0) for one in pair])


def _informations(
    rng: np.random.Generator,
    size: int,
    n: int,
    beta: float,
    dropout: np.ndarray,
    duration: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each replicate's information in the partial likelihood and in the Weibull one."""
    arm = np.arange(n) % 2
    # Failure and dropout compete: the first comes at their total rate, and is either by lot.
    hazard = np.exp(beta * arm)
    total = hazard + dropout[arm]
    time = rng.exponential(size=(size, n)) / total
    failed = (rng.random((size, n)) < hazard / total) & (time <= duration)

    order = np.argsort(-time, axis=1)
    x, ones = arm[order] - 0.5, np.ones((size, n))
    failures = np.take_along_axis(failed, order, axis=1).astype(float)
    log_time = np.log(np.minimum(np.take_along_axis(time, order, axis=1), duration))
    cox = Breslow(untied_risk_sets(np.ones(n, dtype=bool)), x[:, None], np.ones(n), failures)

    design = np.stack([ones, x, log_time], axis=1)
    weibull = Weibull(design, ones, failures, np.zeros(n), log_time, np.full(n, np.inf))
    truth = np.array([beta / 2, beta, 0])
    return cox(np.full((size, 1), beta)).information[:, 0, 0], weibull(truth).information


def _ratio(kept: np.ndarray, full: np.ndarray) -> tuple[float, float]:
    """The ratio of the mean informations about the first coefficient, and its standard error.

    With the others estimated, that information is the least value of v' I v among vectors
    that start with 1. So to first order it is the mean of each replicate's v' I v.
    """
    column = np.linalg.inv(full.mean(axis=0))[0]
    v = column / column[0]
    ratio, se = ratio_of_means(pd.Series(kept), pd.Series(full @ v @ v))
    return float(ratio), float(se)


CENSORING: dict[str, dict[str, Any]] = {
    "none": {},
    "end of study": {"duration": 0.7},
    "equal dropout": {"dropout": 1},
    "control dropout": {"dropout": (2, 0)},
}


def _grid(*, replicates: int, seed: int, n_jobs: int) -> pd.DataFrame:
    """Every setting uses the same seed, so that differences between settings are smooth."""
    settings = product(CENSORING, (10, 20, 40, 60, 200), (0, 0.25, 0.5, 1, 1.5, 2, 3))
    run = partial(efficiency, replicates=replicates, seed=seed, n_jobs=n_jobs)
    tables = {(c, n, beta): run(n=n, beta=beta, **CENSORING[c]) for c, n, beta in settings}
    return pd.concat(tables, names=["censoring", "n", "beta"]).reset_index()


STORED = [
    Stored(
        "efficiency",
        "The efficiency of the partial likelihood in two equal arms with exponential "
        "lifetimes. Censoring: none; end of study, duration=0.7; equal dropout, dropout=1; "
        "control dropout, dropout=(2, 0).",
        _grid,
        replicates=20_000,
        seed=7,
    )
]
