"""The size and power of the tests of chapters 3, 4 and 21, on the same trials."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from survlib._base.arrays import rows_by_run
from survlib._curves.areas import area_under, area_variance
from survlib._curves.counts import count_curves
from survlib._curves.curve import Curve
from survlib._logrank.largest_normal import LargestNormal
from survlib._logrank.max_combo import USUAL
from survlib._logrank.trial_plan import TrialPlan, read_plan
from survlib._logrank.weightings import piecewise, read_weighting
from survlib.simulate._trial import TrialBatch, draw_trials
from survlib.studies._curves.simulated_power import event_tables
from survlib.studies._monte_carlo import se_of_share
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

PLAN = {"hazard": 0.06, "accrual": 24, "duration": 48}
# Patients, the delay, and the hazard ratio before and after it.
DESIGNS = {
    "no effect": (235, 0, 1, 1),
    "no effect, small": (60, 0, 1, 1),
    "proportional": (235, 0, 1, 0.7),
    "early": (235, 6, 0.5, 1),
    "delay 3": (235, 3, 1, 0.6),
    "delay 6": (235, 6, 1, 0.6),
    "delay 9": (235, 9, 1, 0.6),
    "crossing": (235, 6, 1.5, 0.6),
    "early harm": (235, 6, 3, 0.75),
    "delay 0": (235, 0, 1, 0.6),
    "delay 12": (235, 12, 1, 0.6),
}
WEIGHTINGS = USUAL | {"Gehan": "gehan", "Tarone-Ware": "tarone-ware", "Peto": "peto"}
WEIGHTINGS |= {"cut at 6": piecewise(6)}
HORIZON, Z = 24, float(ndtri(0.975))


def curves_of(trials: TrialBatch) -> list[Curve]:
    """Each trial's control curve and then its treated one, from one sort."""
    life, arm, trial = trials.stacked()
    return list(count_curves(life, 2 * trial + arm, "log-log", "undefined", Z))


def means_of(curves: list[Curve], horizon: float = HORIZON) -> np.ndarray:
    """The restricted means and their variances, each with a row for each arm."""
    areas = [area_under(curve, 0, horizon) for curve in curves]
    found = [(area, area_variance(c, rest)) for c, (area, rest) in zip(curves, areas)]
    return np.reshape(found, (-1, 2, 2)).T


def rejections(trials: TrialBatch) -> pd.DataFrame:
    """Whether each test rejects at the two-sided 5% level, with a row for each trial."""
    pooled, trial, difference, variance = event_tables(trials)
    weights = np.array([read_weighting(one)(pooled) for one in WEIGHTINGS.values()])
    rows = []
    for times in rows_by_run(trial):
        weight = weights[:, times]
        covariance = (weight * variance[times]) @ weight.T
        sd = np.sqrt(np.diag(covariance))
        z, four = np.abs(weight @ difference[times]) / sd, slice(len(USUAL))
        correlation = (covariance / np.outer(sd, sd))[four, four]
        rows.append([*(z > Z), *_largest_rejects(z[four].max(), correlation)])
    names = [*WEIGHTINGS, "largest, uncorrected", "largest, Bonferroni", "max-combo"]
    found = pd.DataFrame(rows, columns=names)
    mean, variance = means_of(curves_of(trials))
    found["mean difference"] = (mean[1] - mean[0]) ** 2 > Z**2 * variance.sum(axis=0)
    found["mean ratio"] = np.log(mean[1] / mean[0]) ** 2 > Z**2 * (variance / mean**2).sum(0)
    return found


def _largest_rejects(largest: float, correlation: np.ndarray) -> tuple[bool, bool, bool]:
    """The joint law is needed only where one test and Bonferroni's disagree."""
    naive, safe = largest > Z, largest > -ndtri(0.025 / len(correlation))
    return naive, safe, safe or (naive and LargestNormal(correlation).tail(largest) < 0.05)


def _batch(plan: TrialPlan, n: int, rng: np.random.Generator, size: int) -> pd.DataFrame:
    return rejections(draw_trials(plan, n, size, rng))


def plan_of(design: str) -> tuple[TrialPlan, int]:
    n, delay, before, after = DESIGNS[design]
    effect = {"delay": delay, "hazard_ratio_before": before, "hazard_ratio": after}
    return read_plan(**PLAN, **effect, allocation=0.5), n


def _run(*, seed: int, **run: Any) -> pd.DataFrame:
    tables = []
    for k, design in enumerate(DESIGNS):
        found = pd.concat(run_batches(partial(_batch, *plan_of(design)), seed=seed + k, **run))
        power = found.mean().rename_axis("test")
        se = se_of_share(power, len(found))
        tables.append(pd.DataFrame({"design": design, "power": power, "se": se}).reset_index())
    return pd.concat(tables, ignore_index=True)[["design", "test", "power", "se"]]


STORED = [
    Stored(
        name="versatile_tests",
        description=(
            "How often weighted log-rank tests, the max-combo test and restricted means to "
            "month 24 reject at the two-sided 5% level. Trials have 235 patients, or 60 if "
            "small. Design k, counting from 0, uses the seed plus k."
        ),
        run=_run,
        replicates=5000,
        seed=2100,
    )
]
