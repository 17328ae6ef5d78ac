"""The coverage of the intervals of ``aft``, and what taking midpoints costs (chapter 23)."""

from itertools import product

import numpy as np
import pandas as pd

from survlib._parametric.aft import aft
from survlib._parametric.aft_fit import LOG_SCALE, AFTFit
from survlib._parametric.laws import LAWS
from survlib.studies._monte_carlo import covers
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

# Two arms of 100. The control arm's median is 1, and follow-up ends at time 3.
ARM, SCALE, END = np.arange(200) % 2, 0.5, 3.0
ENDS = ("left", "right")
DESIGNS = [*product(LAWS, ["late entry", "visits"]), ("weibull", "sampling weights")]
SETTINGS = ["ratio", "scale", "control_gap", "treated_gap"]
SCHEDULES = [(1.5, 1, 0.25, 0.25), (1.5, 1, 1, 1), (1.5, 0.5, 1, 1), (1, 1, 0.25, 1.5)]


def aft_coverage(*, replicates: int = 600, seed: int = 0, n_jobs: int = 1) -> pd.DataFrame:
    """Simulate the coverage of each 95% interval of :func:`survlib.aft`, under a true model.

    There are 200 subjects in two arms, with a time ratio of 1.5, a scale of 0.5 and a control
    median of 1. Follow-up ends at time 3. With ``late entry`` they enter uniformly before time
    0.5 if still alive. With ``visits`` they are seen every 0.75. With ``sampling weights`` a
    third of those who fail before time 1 are kept, and there is no profile interval.

    The columns are for the time ratio (``wald`` and ``profile``), the ``scale``, and the
    control arm's ``median`` and ``survival`` at time 1.

    Examples
    --------
    >>> sl.studies.aft_coverage(replicates=1).columns.tolist()
    ['distribution', 'design', 'wald', 'profile', 'scale', 'median', 'survival']
    """
    rows = run_batches(_coverage, replicates=replicates, seed=seed, n_jobs=n_jobs)
    return (
        pd.concat(rows).groupby(["distribution", "design"], sort=False, as_index=False).mean()
    )


def midpoint_cost(*, replicates: int = 600, seed: int = 0, n_jobs: int = 1) -> pd.DataFrame:
    """Simulate Weibull fits to intervals between visits, and to their midpoints as if exact.

    The trial is that of :func:`aft_coverage`, with the true ``ratio`` and ``scale``, and the
    ``control_gap`` and ``treated_gap`` between visits. Each ``method`` has the mean and the
    standard deviation of its log time ratio and its log scale, and its intervals' coverage.

    Examples
    --------
    >>> sl.studies.midpoint_cost(replicates=2).shape
    (8, 11)
    """
    rows = run_batches(_midpoints, replicates=replicates, seed=seed, n_jobs=n_jobs)
    keys = [*SETTINGS, "method"]
    columns: dict[str, tuple[str, str]] = {}
    for name in ("log_ratio", "log_scale"):
        columns |= {name: (name, "mean"), f"{name}_sd": (name, "std")}
        columns |= {f"{name}_covered": (f"{name}_covered", "mean")}
    return pd.concat(rows).groupby(keys, sort=False, as_index=False).agg(**columns)


def _lifetimes(
    rng: np.random.Generator, distribution: str, ratio: float, scale: float
) -> np.ndarray:
    quantile = LAWS[distribution].quantile
    return ratio**ARM * np.exp(
        scale * (quantile(rng.random(len(ARM))) - quantile(np.array(0.5)))
    )


def _at_visits(time: np.ndarray, gap: float | np.ndarray) -> pd.DataFrame:
    """Every gap divides the length of follow-up, so the last visit is at its end."""
    left = np.minimum(gap * np.floor(time / gap), END)
    return pd.DataFrame(
        {"arm": ARM, "left": left, "right": np.where(left < END, left + gap, np.inf)}
    )


def _fit(rng: np.random.Generator, distribution: str, design: str) -> AFTFit:
    time, chance = _lifetimes(rng, distribution, 1.5, SCALE), rng.random(len(ARM))
    if design == "visits":
        return aft(_at_visits(time, 0.75), ["arm"], distribution=distribution, between=ENDS)
    data = pd.DataFrame({"arm": ARM, "time": np.minimum(time, END), "event": time <= END})
    if design == "late entry":
        data = data.assign(entry=chance / 2)[chance / 2 < time]
        return aft(data, ["arm"], distribution=distribution, entry="entry")
    weight = np.where(time < 1, 3.0, 1.0)
    data = data.assign(weight=weight)[chance < 1 / weight]
    return aft(data, ["arm"], distribution=distribution, sampling_weights="weight")


def _coverage(rng: np.random.Generator, size: int) -> pd.DataFrame:
    rows = []
    for (distribution, design), _ in product(DESIGNS, range(size)):
        fit = _fit(rng, distribution, design)
        wald, curve = fit.confint(), fit.survival({"arm": 0}, times=[1])
        row = {"wald": covers(wald.loc["arm"], np.log(1.5)), "profile": np.nan}
        if design != "sampling weights":
            row["profile"] = covers(fit.contrast({"arm": 1}, method="profile").iloc[0], 1.5)
        row["scale"] = covers(wald.loc[LOG_SCALE], np.log(SCALE))
        row["median"] = covers(curve.quantile_interval().iloc[0], 1)
        row["survival"] = covers(curve.table.iloc[0], 0.5)
        rows.append({"distribution": distribution, "design": design} | row)
    return pd.DataFrame(rows)


def _midpoints(rng: np.random.Generator, size: int) -> pd.DataFrame:
    rows = []
    for schedule, _ in product(SCHEDULES, range(size)):
        ratio, scale, *gaps = schedule
        data = _at_visits(_lifetimes(rng, "weibull", ratio, scale), np.take(gaps, ARM))
        middle = (data["left"] + data["right"]) / 2
        data = data.assign(event=np.isfinite(middle), time=middle.clip(upper=END))
        truths = {"log_ratio": ("arm", ratio), "log_scale": (LOG_SCALE, scale)}
        for method, between in (("intervals", ENDS), ("midpoints", None)):
            fit = aft(data, ["arm"], between=between)
            row, limits = {**dict(zip(SETTINGS, schedule)), "method": method}, fit.confint()
            for name, (term, truth) in truths.items():
                row[name] = fit.coef[term]
                row[f"{name}_covered"] = covers(limits.loc[term], np.log(truth))
            rows.append(row)
    return pd.DataFrame(rows)


STORED = [
    Stored(
        "aft_coverage",
        "Coverage of the intervals of accelerated failure time models.",
        aft_coverage,
        replicates=600,
        seed=0,
    ),
    Stored(
        "midpoint_cost",
        "Weibull fits to the intervals between visits, and to their midpoints.",
        midpoint_cost,
        replicates=600,
        seed=0,
    ),
]
