"""The coverage of restricted means' intervals, and of bands for a curve (chapter 21)."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import quad

from survlib._curves.band import critical_value, stretch_of
from survlib._curves.curve import Curve
from survlib._inference.intervals import SCALES, survival_interval
from survlib._logrank.trial_plan import TrialPlan
from survlib.simulate._trial import draw_trials
from survlib.studies._curves.versatile_tests import HORIZON, Z, curves_of, means_of, plan_of
from survlib.studies._monte_carlo import se_of_share
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored


def _survival(plan: TrialPlan, treated: int, time: Any) -> Any:
    before, after = (plan.hazard_ratio_before, plan.hazard_ratio) if treated else (1, 1)
    early = np.minimum(time, plan.delay)
    return np.exp(-plan.hazard * (before * early + after * (time - early)))


@cache
def _critical_values() -> tuple[np.ndarray, list[float]]:
    """A table to interpolate in the root of the length, which is right to 0.001."""
    roots = np.linspace(0, 3, 61)
    return roots, [critical_value(root**2, 0.95) for root in roots]


def bands_cover(
    curve: Curve, plan: TrialPlan, horizon: int = HORIZON
) -> dict[tuple[str, str], bool]:
    """Whether each band holds the control's true curve, at both ends of every step."""
    found = {}
    for name, (start, end) in {"whole": (0, np.inf), f"3 to {horizon}": (3, horizon)}.items():
        time, survival, se_log = stretch_of(curve, start, end)
        critical = np.interp(np.sqrt(np.log(se_log[-1] / se_log[0])), *_critical_values())
        until = np.append(time[1:], time[-1])
        highest, lowest = _survival(plan, False, time), _survival(plan, False, until)
        kinds = {f"{ci} band": (ci, float(critical)) for ci in SCALES}
        for kind, (ci, z) in (kinds | {"pointwise": ("log-log", Z)}).items():
            lower, upper = survival_interval(survival, se_log, ci, z)
            found[kind, name] = bool((lower <= lowest).all() and (highest <= upper).all())
    return found


def _batch(
    n: int, horizon: int, dropout: float, rng: np.random.Generator, size: int
) -> pd.DataFrame:
    plan = plan_of("crossing")[0]
    trials = draw_trials(plan, n, size, rng)
    if dropout:
        leaves = rng.exponential(1 / dropout, trials.time.shape)
        seen = trials.event & (trials.time <= leaves)
        trials = trials._replace(time=np.minimum(trials.time, leaves), event=seen)
    curves = curves_of(trials)
    found = pd.DataFrame([bands_cover(curve, plan, horizon) for curve in curves[::2]])
    truth = [quad(partial(_survival, plan, arm), 0, horizon, points=[6])[0] for arm in (0, 1)]
    mean, variance = means_of(curves, horizon)
    error, log_error = (mean.T - truth).T, np.log(mean.T / truth).T
    for name, (missed_by, its_variance) in {
        "mean": (error[0], variance[0]),
        "difference": (error[1] - error[0], variance.sum(axis=0)),
        "ratio": (log_error[1] - log_error[0], (variance / mean**2).sum(axis=0)),
    }.items():
        found[name, f"0 to {horizon}"] = missed_by**2 <= Z**2 * its_variance
    return found


def _run(
    per_arm: list[int], horizon: int, dropout: float, *, seed: int, **run: Any
) -> pd.DataFrame:
    rows = []
    for k, n in enumerate(per_arm):
        task = partial(_batch, 2 * n, horizon, dropout)
        found = pd.concat(run_batches(task, seed=seed + k, **run))
        rows += [
            (n, *label, share, se_of_share(share, len(found)))
            for label, share in found.mean().items()
        ]
    return pd.DataFrame(rows, columns=["per_arm", "interval", "months", "coverage", "se"])


STORED = [
    Stored(
        name="mean_and_band_coverage",
        description=(
            "In trials with crossing hazards, the coverage of 95% intervals for the control's "
            "restricted mean, the difference and the ratio, and how often a band or the "
            "pointwise intervals hold the control's curve throughout. Size k, counting from 0, "
            "uses the seed plus k."
        ),
        run=partial(_run, [25, 100, 400], HORIZON, 0),
        replicates=5000,
        seed=2150,
    ),
    Stored(
        name="coverage_with_dropout",
        description=(
            "As mean_and_band_coverage, but patients drop out at a rate of 0.12 a month, "
            "twice the control's hazard, and the horizon is month 12."
        ),
        run=partial(_run, [100, 400], 12, 0.12),
        replicates=5000,
        seed=2160,
    ),
]
