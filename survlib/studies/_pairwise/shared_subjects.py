"""Coverage of three sandwiches when pairs share a subject or a family (chapter 20)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from survlib._base import options
from survlib._base.sorting import ranges
from survlib._inference.estimate import Estimate
from survlib._sampling.draw import distinct_places
from survlib._sampling.pairwise_likelihood import Pairwise
from survlib._sampling.shared_pairs import SharedPairs
from survlib.studies._relatives import family_scores
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

CALIPER = 0.5
SANDWICHES = ["by_set", "plain", "corrected"]


def caliper_coverage(
    *, cases: int = 300, pool: int = 300, replicates: int = 1000, seed: int = 0, n_jobs: int = 1
) -> pd.Series:
    """Pair each simulated case with every control of a pool within half a year of its age.

    Ages are normal with a standard deviation of 8, and a mean of 55 for controls and 59 for
    cases. Exposure is normal with variance 1 and mean ``(age - 55) / 16``, plus 0.5 for a case.
    So the log odds ratio at a given age is 0.5.

    Returns
    -------
    Series
        The mean numbers of ``cases`` and ``pairs``; the share of samples that are ``refused``,
        having an infinite estimate or no positive sandwich; and, in the rest, the ``bias`` and
        ``sd`` of the estimate and the coverage of 95% intervals from the sandwich ``by_set``,
        and by subject or family, ``plain`` and ``corrected``. The last is that of
        :func:`survlib.sampled_cox`. ``sd_one_to_one`` is for as many disjoint pairs as can be
        formed within the caliper.

    Examples
    --------
    >>> float(sl.studies.caliper_coverage(cases=50, replicates=2)["cases"])
    50.0
    """
    cases = options.whole_number("cases", cases, at_least=20)
    pool = options.whole_number("pool", pool, at_least=20)
    return _study(partial(_caliper, cases, pool), replicates, seed, n_jobs)


def family_coverage(
    *,
    families: int = 200,
    correlation: float = 0.3,
    replicates: int = 1000,
    seed: int = 0,
    n_jobs: int = 1,
) -> pd.Series:
    """Sample simulated families of ten, with three controls from the other exposure group.

    Every tenth family is exposed. Each lifetime is exponential, with the hazard 0.2, or 0.4 if
    exposed, and is censored at 1. It is made from a normal score, and relatives' scores have
    the given ``correlation``. The result is as in :func:`caliper_coverage`.

    Examples
    --------
    >>> float(sl.studies.family_coverage(replicates=2)["refused"])
    0.0
    """
    families = options.whole_number("families", families, at_least=20)
    correlation = options.number("correlation", correlation, at_least=0, at_most=0.9)
    return _study(partial(_families, families, correlation), replicates, seed, n_jobs)


def _study(one: Callable[..., dict], replicates: int, seed: int, n_jobs: int) -> pd.Series:
    options.whole_number("replicates", replicates, at_least=2)
    task = partial(_batch, one)
    fits = pd.concat(run_batches(task, replicates=replicates, seed=seed, n_jobs=n_jobs))
    kept = fits[fits.corrected > 0]
    limit = kept[SANDWICHES] * options.normal_quantile(0.95) ** 2
    result = {
        "replicates": replicates,
        **fits[["cases", "pairs"]].mean(),
        "refused": 1 - len(kept) / len(fits),
        "bias": kept.error.mean(),
        "sd": kept.error.std(),
        **limit.ge(kept.error**2, axis=0).mean(),
    }
    if "one_to_one" in fits:
        result["sd_one_to_one"] = kept.one_to_one.std()
    return pd.Series(result)


def _batch(one: Callable[..., dict], rng: np.random.Generator, size: int) -> pd.DataFrame:
    return pd.DataFrame([one(rng) for _ in range(size)])


def _caliper(cases: int, pool: int, rng: np.random.Generator) -> dict:
    own, other = np.sort(rng.normal(59, 8, cases)), np.sort(rng.normal(55, 8, pool))
    x = rng.normal((np.append(own, other) - 55) / 16 + 0.5 * (np.arange(cases + pool) < cases))
    start, stop = np.searchsorted(other, [own - CALIPER, own + CALIPER])
    case, control = np.repeat(np.arange(cases), stop - start), ranges(start, stop - start)
    units = np.array([case, cases + control])
    found = _analyse(x[case] - x[cases + control], np.zeros(len(case)), case, units, 0.5)

    # Giving each case in turn the youngest free control forms as many pairs as there can be.
    differences, free = [], 0
    for i, (first, end) in enumerate(zip(start.tolist(), stop.tolist())):
        if (k := max(first, free)) < end:
            differences.append(x[i] - x[cases + k])
            free = k + 1
    ones = np.ones(len(differences))
    disjoint = _root(Pairwise(np.array([differences]), ones, 0 * ones, np.arange(len(ones))))
    return found | {"cases": cases, "one_to_one": disjoint - 0.5}


def _families(families: int, correlation: float, rng: np.random.Generator) -> dict:
    family = np.arange(10 * families) // 10
    score = family_scores(rng, family, correlation)
    x = (family % 10 == 0).astype(np.intp)
    lifetime = -log_ndtr(-score) / (0.2 * 2**x)

    # With the unexposed first and each group in order of time, a risk set is two slices.
    order = np.lexsort([lifetime, x])
    family, x, lifetime = family[order], x[order], lifetime[order]
    failed, ends = np.flatnonzero(lifetime < 1), np.cumsum(np.bincount(x))
    at_risk = np.array(
        [
            len(group) - np.searchsorted(group, lifetime[failed])
            for group in np.split(lifetime, ends[:1])
        ]
    )
    taken, other = at_risk.clip(max=3), (1 - x[failed], np.arange(len(failed)))
    sets, place = distinct_places(at_risk[other], taken[other], rng)
    case = failed[sets]
    control = ends[1 - x[case]] - 1 - place
    weight = at_risk / taken.clip(min=1)
    offset = np.log(weight[x[case], sets] / weight[x[control], sets])
    units = family[np.array([case, control])]
    found = _analyse(1.0 * (x[case] - x[control]), offset, sets, units, np.log(2))
    return found | {"cases": len(failed)}


def _root(model: Pairwise) -> float:
    """With one covariate, the estimate is finite if its differences have both signs."""
    if not (model.x.min(initial=0) < 0 < model.x.max(initial=0)):
        return np.nan
    return float(Estimate(model, np.eye(1)).maximum.beta[0])


def _analyse(
    difference: np.ndarray, offset: np.ndarray, sets: np.ndarray, units: np.ndarray, true: float
) -> dict:
    """The error of the estimate, and its variance by each sandwich."""
    model = SharedPairs(difference[None], np.ones(len(sets)), offset, sets, units)
    beta = np.array([_root(model)])
    found = {"pairs": len(sets), "error": beta[0] - true} | dict.fromkeys(SANDWICHES, np.nan)
    if np.isnan(beta[0]) or any((units == one).any(axis=0).all() for one in units[:, 0]):
        return found
    middles = [
        Pairwise.score_variance(model, beta),
        model.score_variance(beta, corrected=False),
        model.score_variance(beta),
    ]
    return found | dict(zip(SANDWICHES, np.ravel(middles) / model(beta).information[0] ** 2))


def _caliper_rows(*, seed: int, **run: int) -> pd.DataFrame:
    sizes = [(25, 25), (50, 50), (150, 150), (300, 300), (300, 100), (100, 300)]
    rows = [
        {"pool": pool, **caliper_coverage(cases=cases, pool=pool, seed=seed + k, **run)}
        for k, (cases, pool) in enumerate(sizes)
    ]
    return pd.DataFrame(rows)


def _family_rows(*, seed: int, replicates: int, n_jobs: int) -> pd.DataFrame:
    # The smallest design with over 300 cases is the hardest test, so it gets more replicates.
    settings = [
        (30, 0.3, 1),
        (50, 0.3, 1),
        (100, 0.3, 1),
        (200, 0.3, 4),
        (400, 0.3, 1),
        (200, 0, 1),
    ]
    rows = []
    for k, (families, correlation, times) in enumerate(settings):
        found = family_coverage(
            families=families,
            correlation=correlation,
            replicates=times * replicates,
            seed=seed + k,
            n_jobs=n_jobs,
        )
        rows.append({"families": families, "correlation": correlation, **found})
    return pd.DataFrame(rows)


STORED = [
    Stored(
        name="caliper_coverage",
        description="Cases paired with every control of one pool within a caliper: coverage "
        "of three sandwiches, and the spread of the estimate beside one-to-one matching.",
        run=_caliper_rows,
        replicates=4000,
        seed=200,
    ),
    Stored(
        name="family_coverage",
        description="Risk sets sampled from families of ten: coverage of three sandwiches. "
        "The row for 200 correlated families has four times as many replicates.",
        run=_family_rows,
        replicates=4000,
        seed=210,
    ),
]
