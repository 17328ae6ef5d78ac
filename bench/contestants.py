"""Each library's public call for each piece of work, from a data frame to the answer.

Libraries are imported inside the functions, so that a process holds only the one it times.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bench import intervals
from bench.cohorts import cohort, competing_cohort, covariates, selection_replicates

Call = Callable[[pd.DataFrame], Any]
MODELS = ["0", "3", "01", "03", "34", "012", "013", "034", "0123", "0134", "01234"]
REPLICATES = 400


def survlib_cox(data: pd.DataFrame, ties: str) -> Any:
    import survlib as sl

    fit = sl.cox(data, covariates(data), ties=ties)
    return [fit.coef, fit.se]


def lifelines_cox(data: pd.DataFrame) -> Any:
    from lifelines import CoxPHFitter

    fit = CoxPHFitter().fit(data, "time", "event")
    return [fit.params_, fit.standard_errors_]


def survival_cox(data: pd.DataFrame, ties: str) -> Any:
    """The package's array interface, which is faster than its formula interface."""
    from survival.regression import coxph_fit

    x = data[covariates(data)].to_numpy()
    fit = coxph_fit(data.time.to_numpy(), data.event.to_numpy(), x, method=ties)
    return [fit.coefficients, np.sqrt(np.diag(fit.var))]


def survlib_curve(data: pd.DataFrame) -> Any:
    import survlib as sl

    table = sl.kaplan_meier(data).table
    return _at_three_times(table.time, table[["survival", "lower", "upper"]].to_numpy())


def survlib_incidence(data: pd.DataFrame) -> Any:
    import survlib as sl

    return sl.cumulative_incidence(data).table.iloc[-1, 1:]


def survlib_means(data: pd.DataFrame) -> Any:
    import survlib as sl

    return sl.restricted_mean(data, horizon=data.time.max()).table[["estimate", "se"]]


def survlib_fine_gray(data: pd.DataFrame) -> Any:
    import survlib as sl

    fit = sl.fine_gray(data, covariates(data))
    return [fit.coef, fit.se]


def lifelines_curve(data: pd.DataFrame) -> Any:
    from lifelines import KaplanMeierFitter

    fit = KaplanMeierFitter().fit(data.time, data.event)
    values = np.hstack([fit.survival_function_, fit.confidence_interval_])
    return _at_three_times(fit.timeline, values)


def _at_three_times(times: Any, values: np.ndarray) -> np.ndarray:
    return values[np.searchsorted(times, np.max(times) * np.array([0.01, 0.1, 0.3]))]


def survlib_profile(data: pd.DataFrame) -> Any:
    import survlib as sl

    fit = sl.cox(data, covariates(data), ties="breslow", firth=True)
    return [fit.coef, fit.se, *fit.confint("profile").to_numpy().T]


def firthmodels_profile(data: pd.DataFrame) -> Any:
    from firthmodels import FirthCoxPH

    outcome = data.event.to_numpy(bool), data.time.to_numpy()
    fit = FirthCoxPH(backend="numba").fit(data[covariates(data)].to_numpy(), outcome)
    return [fit.coef_, fit.bse_, *fit.conf_int(method="pl").T]


def survlib_selection(data: pd.DataFrame) -> Any:
    """The public study, which simulates its own replicates of the same size and number."""
    import survlib as sl

    count = data.replicate.iloc[-1] + 1
    return sl.studies.firth_selection(theta=2, n=len(data) // count, replicates=count)


def survlib_selection_answer(data: pd.DataFrame) -> Any:
    """The study's own fitting code on the peer's replicates, to compare the answers."""
    from survlib._likelihoods.breslow import Breslow
    from survlib.studies._infinite.firth_replicates import ACTIVE, _shared_risk_sets
    from survlib.studies._infinite.firth_selection import CRITERIA, all_criteria

    rows = data.sort_values(["replicate", "time"], ascending=[True, False])
    x = rows[covariates(data)].to_numpy().reshape(data.replicate.iloc[-1] + 1, -1, 5).mT - 0.5
    failed = np.ones(x[:, 0].shape)
    batch = Breslow(_shared_risk_sets(failed), x.copy(), failed[0], failed)
    return all_criteria(batch, np.log(2) * ACTIVE)[:, CRITERIA.index("AIC*")].T


def firthmodels_selection(data: pd.DataFrame) -> Any:
    from firthmodels import FirthCoxPH

    count = data.replicate.iloc[-1] + 1
    xs = data[covariates(data)].to_numpy().reshape(count, -1, 5)
    times = data.time.to_numpy().reshape(count, -1)
    event, models = np.ones(times.shape[1], bool), [list(map(int, m)) for m in MODELS]
    return [
        [
            2 * len(m) - 2 * FirthCoxPH(backend="numba").fit(x[:, m], (event, t)).loglik_
            for m in models
        ]
        for x, t in zip(xs, times)
    ]


@dataclass(frozen=True)
class Work:
    """``fits`` divides the time. ``r`` is the tie method, or "curve", for bench/peer.R.

    The libraries take ``turns``, so that a slow spell of the machine decides no close contest.
    """

    title: str
    data: Callable[[], pd.DataFrame]
    calls: dict[str, Call]
    r: str | None = None
    fits: int = 1
    turns: int = 1
    answers: dict[str, Call] = field(default_factory=dict)


def _efron(title: str, distinct_times: int | None) -> Work:
    calls: dict[str, Call] = {
        "survlib": partial(survlib_cox, ties="efron"),
        "lifelines": lifelines_cox,
        "survival": partial(survival_cox, ties="efron"),
    }
    return Work(title, partial(cohort, 10**6, 10, distinct_times), calls, r="efron")


def _selection(n: int, replicates: int) -> Work:
    return Work(
        f"Selection study, per Firth fit, n = {n:,}",
        partial(selection_replicates, n, replicates),
        {"survlib": survlib_selection, "firthmodels": firthmodels_selection},
        fits=replicates * len(MODELS),
        answers={"survlib": survlib_selection_answer},
    )


CURVES: dict[str, Call] = {"survlib": survlib_curve, "lifelines": lifelines_curve}
AFT: dict[str, Call] = {"survlib": intervals.survlib_aft, "lifelines": intervals.lifelines_aft}
WORK = {
    "efron": _efron("Cox, Efron, 1,000,000 x 10, 2,000 distinct times", 2000),
    "untied": _efron("Cox, Efron, 1,000,000 x 10, untied", None),
    "curve": Work(
        "Kaplan-Meier with intervals, 1,000,000 rows, untied",
        partial(cohort, 10**6, 1),
        CURVES,
        r="curve",
    ),
    "tied-curve": Work(
        "Kaplan-Meier, the same with 2,000 distinct times",
        partial(cohort, 10**6, 1, 2000),
        CURVES,
        r="curve",
        turns=3,
    ),
    "means": Work(
        "Restricted mean with its interval, 1,000,000 rows, untied",
        partial(cohort, 10**6, 1),
        {"survlib": survlib_means},
    ),
    "tied-means": Work(
        "Restricted mean, the same with 2,000 distinct times",
        partial(cohort, 10**6, 1, 2000),
        {"survlib": survlib_means},
    ),
    "incidence": Work(
        "Cumulative incidence of two causes with intervals, 1,000,000 rows, untied",
        partial(competing_cohort, 10**6, 1),
        {"survlib": survlib_incidence},
    ),
    "tied-incidence": Work(
        "Cumulative incidence, the same with 2,000 distinct times",
        partial(competing_cohort, 10**6, 1, 2000),
        {"survlib": survlib_incidence},
    ),
    "fine-gray": Work(
        "Fine-Gray with its sandwich, 100,000 x 5, untied",
        partial(competing_cohort, 10**5, 5),
        {"survlib": survlib_fine_gray},
    ),
    "discrete": Work(
        "Discrete ties, 10,000 x 5, 20 distinct times",
        partial(cohort, 10**4, 5, 20),
        {
            "survlib": partial(survlib_cox, ties="discrete"),
            "survival": partial(survival_cox, ties="exact"),
        },
        r="exact",
    ),
    "discrete-days": Work(
        "Discrete ties, 10,000 x 3, 365 distinct times",
        partial(cohort, 10**4, 3, 365),
        {"survlib": partial(survlib_cox, ties="discrete")},
        r="exact",
        turns=3,
    ),
    "aft": Work("Weibull time ratios, 100,000 x 10", partial(cohort, 10**5, 10), AFT),
    "aft-intervals": Work(
        "Weibull time ratios, 100,000 x 10, interval-censored",
        partial(intervals.visits, 10**5, 10),
        AFT,
    ),
    "turnbull": Work(
        "Turnbull's estimate, 500 intervals",
        partial(intervals.visits, 500, 1),
        {"survlib": intervals.survlib_turnbull, "lifelines": intervals.lifelines_turnbull},
    ),
    "selection": _selection(100, REPLICATES),
    "large-selection": _selection(1000, REPLICATES // 4),
    "profile": Work(
        "Firth with profile intervals, 1,000 x 10",
        partial(cohort, 1000, 10),
        {"survlib": survlib_profile, "firthmodels": firthmodels_profile},
        turns=3,
    ),
}
