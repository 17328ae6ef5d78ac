"""The predicted tie bias, against the fits that it predicts (chapter 18)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from survlib._cox.tie_bias import METHODS, predict
from survlib._risk_sets.sets import RiskSets
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored
from survlib.studies._ties.tied_replicates import estimate_if_any, first_coefficient

SHAPES = ("binary", "rare", "normal", "skewed")
FITTED = ("efron", "marginal", "discrete", "full")


def tie_prediction(*, replicates: int = 2000, seed: int = 0, n_jobs: int = 1) -> pd.DataFrame:
    """Compare :meth:`CoxFit.tie_bias` with the true fits, in studies of random design.

    Each simulated study draws its own design, from these choices:

    * ``n``: 60, 240 or 960 subjects, in one stratum or, one time in four, in strata of six;
    * ``shape`` of the first covariate: binary with a half exposed, or "rare" with a tenth, or
      normal, or "skewed" (exponential, less its mean);
    * ``beta``, its coefficient: uniform from -1.5 to 1.5. A second, normal covariate is
      correlated with the first, and has the coefficient 0.5;
    * ``model``: "grouped" or "logistic", as in :func:`tie_bias`;
    * ``periods``: 1, 3, 10 or 30, after which all are censored. Over all of them the baseline
      hazards, or odds, add up to between 0.1 and 1.5, uniformly on the log scale.

    Parameters
    ----------
    replicates, seed, n_jobs
        As in :func:`run_batches`.

    Returns
    -------
    DataFrame
        A row per study: its design, the ``chance`` that ``tie_bias`` reports, and for the first
        covariate ``breslow`` with its ``se``. The other columns are gaps from that estimate,
        true (``discrete``) or predicted (``predicted_discrete``). They are NaN if Breslow's
        estimate is not finite, and a true gap can be infinite.

    Examples
    --------
    >>> found = sl.studies.tie_prediction(replicates=3)
    >>> found[["discrete", "predicted_discrete"]].shape
    (3, 2)
    """
    batches = run_batches(
        _studies, replicates=replicates, seed=seed, batch_size=50, n_jobs=n_jobs
    )
    design = ["n", "strata", "shape", "beta", "model", "periods"]
    found = ["chance", "breslow", "se", *FITTED, *(f"predicted_{m}" for m in METHODS[1:])]
    return pd.DataFrame([row for batch in batches for row in batch], columns=design + found)


def _studies(rng: np.random.Generator, size: int) -> list[dict[str, Any]]:
    designs = [_design(rng) for _ in range(size)]
    return [design | _compare(*_simulate(rng, **design)) for design in designs]


def _design(rng: np.random.Generator) -> dict[str, Any]:
    n = int(rng.choice([60, 240, 960]))
    return {
        "n": n,
        "strata": n // 6 if rng.random() < 0.25 else 1,
        "shape": str(rng.choice(SHAPES)),
        "beta": round(rng.uniform(-1.5, 1.5), 2),
        "model": str(rng.choice(["grouped", "logistic"])),
        "periods": int(rng.choice([1, 3, 10, 30])),
    }


def _simulate(
    rng: np.random.Generator,
    n: int,
    strata: int,
    shape: str,
    beta: float,
    model: str,
    periods: int,
) -> tuple[RiskSets, np.ndarray]:
    uniform, normal = rng.random(n), rng.normal(size=(2, n))
    shapes = uniform < 0.5, uniform < 0.1, normal[0], -np.log1p(-uniform) - 1
    first = dict(zip(SHAPES, shapes))[shape]
    x = np.array([first, 0.5 * first + normal[1]])
    eta = rng.uniform(np.log(0.1), np.log(1.5)) - np.log(periods) + np.array([beta, 0.5]) @ x
    chance = -np.expm1(-np.exp(eta)) if model == "grouped" else expit(eta)
    lifetime = rng.geometric(chance.clip(min=1e-12))
    time = np.minimum(lifetime, periods).astype(np.intp)
    return RiskSets.of(np.full(n, -1), time, lifetime <= periods, np.arange(n) % strata), x


def _compare(sets: RiskSets, x: np.ndarray) -> dict[str, float]:
    weight = np.ones(x.shape[1])
    estimate = estimate_if_any("breslow", sets, x, weight)
    if estimate is None or estimate.followed:
        return {}
    predicted, chance = predict(estimate)
    breslow, *others = predicted[0]
    true = dict(zip(FITTED, first_coefficient(FITTED, sets, x, weight)[0] - breslow))
    gaps = {f"predicted_{ties}": value - breslow for ties, value in zip(METHODS[1:], others)}
    return {"chance": chance, "breslow": breslow, "se": estimate.plain_se[0]} | true | gaps


STORED = [
    Stored(
        "tie_prediction",
        "The predicted and the true gaps between Breslow's estimate and the others, with a row "
        "for each study of random design.",
        tie_prediction,
        replicates=2000,
        seed=1800,
    )
]
