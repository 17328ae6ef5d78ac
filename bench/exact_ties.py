"""What the discrete, marginal and full likelihoods cost beside Efron's, with times in days."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

import survlib as sl
from bench.cohorts import cohort, covariates
from bench.growth import with_extras
from bench.measure import timed

METHODS = ["efron", "discrete", "marginal", "full"]
ROUNDS = 3


def fit_and_check(data: pd.DataFrame, names: list[str], ties: str) -> tuple[pd.DataFrame, ...]:
    fit = sl.cox(data, names, ties=ties)
    return fit.survival(data[:2]).table, fit.ph_test()


def studies() -> Iterator[tuple[str, Callable[..., Any]]]:
    """Each piece of work, as a function of ``ties``."""
    small = with_extras(30_000, 4, 365)
    names = covariates(small)
    fit = partial(sl.cox, small, names)
    yield "30,000 x 4, 365 times", fit
    yield "The same with late entry", partial(fit, entry="start")
    yield "The same in three strata", partial(fit, strata="group")
    yield "The same with `cluster=`", partial(fit, cluster="family")
    yield "The same with two curves and `ph_test`", partial(fit_and_check, small, names)
    yield "1,000,000 x 4, 365 times", partial(sl.cox, cohort(10**6, 4, 365), names)
    flchain = sl.datasets.load("flchain")
    flchain["high"] = flchain.flc_group == 10
    yield "flchain in days (real data)", partial(sl.cox, flchain, ["high", "age", "sex"])


def costs() -> Iterator[tuple[str, list[float]]]:
    """For each study, the best time of each method. The methods take turns."""
    for name, work in studies():
        calls = [partial(work, ties=ties) for ties in METHODS]
        rounds = [[timed(call)[0] for call in calls] for _ in range(ROUNDS)]
        yield name, list(map(min, zip(*rounds)))
