"""The size of Gray's test, and the coverage of intervals for competing risks (chapter 22)."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import DataWarning, silenced
from survlib._base.options import normal_quantile
from survlib._competing.cause_specific import cause_specific_cox
from survlib._competing.cumulative_incidence import cumulative_incidence
from survlib._competing.fine_gray import fine_gray
from survlib._inference.intervals import SCALES
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

# At x = 0 the incidence of cause 1 is SHARE * (1 - exp(-t)).
SHARE, TIMES, EFFECT = 0.4, np.array([0.25, 1.0, 2.0]), 0.5
Z = normal_quantile(0.95)


def cohort(
    rng: np.random.Generator,
    x: np.ndarray,
    beta: float = 0,
    *,
    unlike: bool = False,
    step: float | None = None,
) -> pd.DataFrame:
    """Cause 1 follows Fine and Gray's model, and censoring is uniform up to time 4.

    If ``unlike``, a unit of ``x`` divides the time to cause 2 by 3, and that to censoring by 2.
    With ``step``, the times of failure and of censoring are rounded up to its multiples.
    """
    level = 1 - rng.random(len(x)) ** np.exp(-beta * x)  # The baseline incidence at failure.
    first, other = level < SHARE, rng.exponential(size=len(x)) / 3 ** (x * unlike)
    lifetime = np.where(first, -np.log1p(-level * first / SHARE), other)
    leaves = rng.uniform(0, 4, len(x)) / 2 ** (x * unlike)
    if step:
        lifetime, leaves = np.ceil(np.array([lifetime, leaves]) / step) * step
    cause = np.where(lifetime <= leaves, np.where(first, 1, 2), 0)
    return pd.DataFrame({"x": x, "time": np.minimum(lifetime, leaves), "cause": cause})


def _gray_rejects(n: int, design: str, rng: np.random.Generator, size: int) -> pd.DataFrame:
    x = np.arange(n) % 3 / 2 if design == "three unlike" else np.arange(n) % 2
    step = 0.25 if design == "unlike, tied" else None
    studies = (cohort(rng, x, unlike=design != "alike", step=step) for _ in range(size))
    p_values = [cumulative_incidence(data, by="x").test(1).p_value for data in studies]
    return pd.DataFrame({"size": np.less(p_values, 0.05)})


def _incidence_covers(n: int, design: str, rng: np.random.Generator, size: int) -> pd.DataFrame:
    """Each study is a group, so that one call fits them all."""
    data, asked = cohort(rng, np.zeros(n * size)).assign(study=np.arange(size).repeat(n)), {}
    if design == "late entry":
        data["entry"] = rng.uniform(-1, 1, len(data)).clip(0)
        data, asked = data.query("entry < time"), {"entry": "entry"}
    if design == "sampled":
        data["weight"] = np.where(data.cause == 1, 1, 2)
        data, asked = (
            data[rng.random(len(data)) * data.weight < 1],
            {"sampling_weights": "weight"},
        )
    covers = {}
    for scale in SCALES if design == "plain" else ["log-log"]:
        fit: Any = partial(cumulative_incidence, by="study", ci=scale)
        with silenced(DataWarning, "Everyone at risk"):
            at = fit(data, **asked).table_at(TIMES, cause=1)
        truth = SHARE * -np.expm1(-at.time)
        hits = ((at.lower <= truth) & (truth <= at.upper)).where(at.se.notna()).astype(float)
        for time, own in hits.groupby(at.time):
            covers[f"{scale} at {time:g}"] = own.to_numpy()
    return pd.DataFrame(covers)


def _model_covers(n: int, design: str, rng: np.random.Generator, size: int) -> pd.DataFrame:
    x, covers = np.arange(n) % 2, np.empty(size)
    by = "x" if design == "unlike, censoring_by" else None
    for k in range(size):
        fit = fine_gray(
            cohort(rng, x, EFFECT, unlike=design != "alike"), ["x"], censoring_by=by
        )
        covers[k] = abs(fit.coef.item() - EFFECT) <= Z * fit.se.item()
    return pd.DataFrame({"coefficient": covers})


def _cox_covers(n: int, design: str, rng: np.random.Generator, size: int) -> pd.DataFrame:
    x, truth, covers = np.arange(n) % 2, np.array([EFFECT, -EFFECT]), np.empty((size, 2))
    for k in range(size):
        ends = [rng.uniform(0, 4, n), *rng.exponential(2 * np.exp(-np.outer(truth, x)))]
        data = {"x": x, "time": np.min(ends, axis=0), "cause": np.argmin(ends, axis=0)}
        fits = cause_specific_cox(data, ["x"])
        errors = [(fits[c].coef.item() - truth[c - 1]) / fits[c].se.item() for c in (1, 2)]
        covers[k] = np.abs(errors) <= Z
    return pd.DataFrame(covers, columns=["cause 1", "cause 2"])


STUDIES: dict[str, tuple[Callable[..., pd.DataFrame], list[int], list[str]]] = {
    "Gray": (_gray_rejects, [60, 300], ["alike", "unlike", "unlike, tied", "three unlike"]),
    "Aalen-Johansen": (_incidence_covers, [50, 300], ["plain", "late entry", "sampled"]),
    "Fine-Gray": (_model_covers, [300], ["alike", "unlike", "unlike, censoring_by"]),
    "Cox": (_cox_covers, [300], ["constant hazards"]),
}


def _run(*, replicates: int, seed: int, n_jobs: int) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for method, (task, sizes, designs) in STUDIES.items():
        for design, n in product(designs, sizes):
            batches = run_batches(
                partial(task, n, design), replicates=replicates, seed=seed, n_jobs=n_jobs
            )
            seed += 1
            rows += [
                {"method": method, "design": design, "n": n, "quantity": name}
                | {"rate": hits.mean(), "se": hits.sem(), "defined": hits.count()}
                for name, hits in pd.concat(batches).items()
            ]
    return pd.DataFrame(rows)


STORED = [
    Stored(
        name="competing_accuracy",
        description=(
            "How often Gray's test rejects a true hypothesis at 5%, and how often 95% "
            "intervals cover a cumulative incidence, a Fine-Gray coefficient and "
            "cause-specific Cox coefficients. Unlike groups differ in the competing cause and "
            "in censoring. n is the cohort's size before any late entry or sampling. defined "
            "counts the replicates that were followed long enough. The designs take "
            "consecutive seeds."
        ),
        run=_run,
        replicates=2500,
        seed=2200,
    )
]
