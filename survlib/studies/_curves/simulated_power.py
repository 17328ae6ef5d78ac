"""The power of weighted log-rank tests, by simulation (chapters 3 and 4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from survlib._base import options
from survlib._base.arrays import rows_by_run
from survlib._base.errors import DataError, quote, warn
from survlib._base.report import Result, table
from survlib._logrank.terms import logrank_terms
from survlib._logrank.trial_plan import TrialPlan, read_plan
from survlib._logrank.weightings import (
    Weighting,
    label_weightings,
    pooled_table,
    read_weighting,
)
from survlib.simulate._trial import TrialBatch, draw_trials
from survlib.studies._monte_carlo import se_of_share
from survlib.studies._runner import run_batches

SUBJECTS_PER_BATCH = 50_000


def simulated_power(
    *,
    n: int,
    hazard: float,
    hazard_ratio: float,
    accrual: float,
    duration: float,
    delay: float = 0,
    hazard_ratio_before: float = 1,
    allocation: float = 0.5,
    weighting: Any = "logrank",
    alpha: float = 0.05,
    replicates: int = 10_000,
    seed: int = 0,
    n_jobs: int = 1,
) -> "SimulatedPower":
    r"""Simulate many trials, and count how often a weighted log-rank test rejects.

    The test is two-sided, and a rejection in either direction counts. With no effect, the
    result is the test's size. A share :math:`p` of :math:`B` trials has the Monte Carlo
    standard error :math:`\sqrt{p (1 - p) / B}`.

    Parameters
    ----------
    n, hazard, hazard_ratio, accrual, duration, delay, hazard_ratio_before, allocation
        The trial, as in :func:`survlib.simulate.trial`.
    weighting : str, function, list or dict
        Any weighting of :func:`survlib.logrank`. A list, or a dict from labels to weightings,
        applies each to the same trials. A function of your own is called once for each trial.
    alpha : float
        The two-sided significance level.
    replicates, seed, n_jobs : int
        The number of trials, their seed, and the processes to use (-1 for all). The trials
        depend on neither ``n_jobs`` nor ``weighting``.

    Examples
    --------
    >>> result = sl.studies.simulated_power(
    ...     n=300, hazard=0.06, delay=6, hazard_ratio=0.6, accrual=24, duration=48,
    ...     weighting={"ordinary": "logrank", "late": sl.piecewise(6)}, replicates=1000,
    ... )
    >>> result.power.round(1).to_dict()
    {'ordinary': 0.7, 'late': 0.9}
    """
    plan = read_plan(
        hazard=hazard, hazard_ratio=hazard_ratio, delay=delay, accrual=accrual,
        duration=duration, allocation=allocation, hazard_ratio_before=hazard_ratio_before,
    )  # fmt: skip
    n = options.whole_number("n", n, at_least=2)
    alpha = options.number("alpha", alpha, above=0, below=1)
    several = isinstance(weighting, Mapping | list | tuple)
    weightings = label_weightings("weighting", weighting if several else [weighting])
    if not weightings:
        raise DataError("weighting is empty. Give at least one, such as 'logrank'.")
    batches = run_batches(
        partial(_run_batch, plan, n, list(weightings.values())),
        replicates=replicates, seed=seed, n_jobs=n_jobs,
        batch_size=max(SUBJECTS_PER_BATCH // n, 1),
    )  # fmt: skip
    statistics, events = map(np.concatenate, zip(*batches))
    labels = pd.Index(list(weightings), name="weighting", tupleize_cols=False)
    z = _zero_if_undefined(pd.DataFrame(statistics, columns=labels))
    power = (z.abs() > -ndtri(alpha / 2)).mean()
    se = se_of_share(power, len(z))
    if not several:
        power, se, z = float(power.iloc[0]), float(se.iloc[0]), z.iloc[:, 0]
    return SimulatedPower(power, se, z, float(events.mean()), alpha)


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedPower(Result):
    """The result of :func:`simulated_power`.

    Attributes
    ----------
    power, se : float, or Series for a list or dict of weightings
        The share of trials that reject, and its Monte Carlo standard error.
    z : Series, or DataFrame with a column for each weighting
        Each trial's signed statistic, negative when the treated have fewer events than
        expected. It is 0 for a trial in which the test cannot be computed.
    total_events : float
        The mean number of events in a trial.
    alpha : float
    """

    power: Any
    se: Any
    z: Any
    total_events: float
    alpha: float

    def summary(self) -> pd.DataFrame:
        """The power of each weighting, with its Monte Carlo standard error."""
        return table(
            {"power": self.power, "se": self.se},
            index=self.z.columns if self.z.ndim == 2 else [self.z.name],
            title=f"Power at the two-sided level {self.alpha:g}, by simulation",
            notes=[f"Trials: {len(self.z):,}. Mean events in each: {self.total_events:.1f}."],
        )


def _run_batch(
    plan: TrialPlan, n: int, weightings: list[Any], rng: np.random.Generator, size: int
) -> tuple[np.ndarray, np.ndarray]:
    trials = draw_trials(plan, n, size, rng)
    return weighted_statistics(trials, weightings), trials.event.sum(axis=1)


def weighted_statistics(trials: TrialBatch, weightings: list[Any]) -> np.ndarray:
    """Z for each trial and weighting, or NaN where it has no variance."""
    size = len(trials.time)
    z = np.full((size, len(weightings)), np.nan)
    if not trials.event.any():
        return z
    pooled, trial, difference, variance = event_tables(trials)
    for k, weighting in enumerate(weightings):
        weight = _weights(weighting, pooled, trial)
        score = np.bincount(trial, weight * difference, size)
        sd = np.sqrt(np.bincount(trial, weight**2 * variance, size))
        np.divide(score, sd, out=z[:, k], where=sd > 0)
    return z


def event_tables(
    trials: TrialBatch,
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """For each event time: its pooled row, its trial, and the treated arm's O - E and V.

    Each trial is a stratum, so one sort serves them all.
    """
    life, arm, trial = trials.stacked()
    terms = logrank_terms(life, arm, 2, trial)
    pooled = pooled_table(terms.sets, life.grid, terms.at_risk, terms.events)
    order = terms.sets.chronological
    difference = terms.observed[1] - terms.expected[1]
    variance = terms.spread * terms.share[0] * terms.share[1]
    return pooled, terms.sets.stratum[order], difference[order], variance[order]


def _weights(given: Any, pooled: pd.DataFrame, trial: np.ndarray) -> np.ndarray:
    weighting = read_weighting(given)
    if isinstance(given, str | Weighting):
        return weighting(pooled)
    # Ours work row by row. A user's may take a median or a maximum, so it sees one trial.
    parts = (pooled.iloc[rows].reset_index(drop=True) for rows in rows_by_run(trial))
    return np.concatenate([weighting(part) for part in parts])


def _zero_if_undefined(z: pd.DataFrame) -> pd.DataFrame:
    for label, count in z.isna().sum().items():
        if count:
            warn(
                f"With the weighting {quote(label)}, {count:,} of {len(z):,} trials have no "
                "event that counts while both arms are at risk. They count as not rejecting."
            )
    return z.fillna(0.0)
