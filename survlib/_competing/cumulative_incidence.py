"""The Aalen-Johansen estimate of cumulative incidence (chapter 22)."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from survlib._base import options
from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, quote, warn
from survlib._competing.aalen_johansen import Incidence
from survlib._competing.causes import CausesFollowUp, read_causes
from survlib._competing.counts import count_incidences
from survlib._competing.risks import CumulativeIncidence
from survlib._inference.intervals import SCALES
from survlib._inputs.columns import names_of
from survlib._inputs.lifetimes import Lifetimes, check_frequencies


def cumulative_incidence(
    data: Any,
    *,
    event: Hashable = "cause",
    censored: Any = 0,
    by: Any = None,
    ci: str = "log-log",
    level: float = 0.95,
    time: Hashable = "time",
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    id: Hashable | None = None,
    sampling_weights: Hashable | None = None,
) -> CumulativeIncidence:
    r"""Estimate the chance of failing from each cause by each time, when causes compete.

    With :math:`d_{jk}` failures from cause :math:`k` among :math:`n_j` at risk, and
    :math:`\hat S` the Kaplan-Meier estimate for all causes together,

    .. math:: \hat F_k(t) = \sum_{t_j \le t} \hat S(t_j-) \, d_{jk} / n_j.

    Censoring and entry must be independent of the time and cause of failure. The causes need
    not be independent of one another. The standard error is the infinitesimal jackknife's, as
    in R's ``survfit``. Without late entry or sampling weights that is the delta method's.
    ``cuminc`` in R's cmprsk has the same estimate and a slightly different variance.

    Parameters
    ----------
    event : column name
        What ended each row's follow-up: a cause, or censoring. Numbers or text.
    censored : value, list of values, or None
        What marks a censored row; every other value is a cause. None says that no row is
        censored. A value that does not occur is refused. It only gets a warning if it is 0 in
        a numeric column, or if another in the list occurs. A blank cannot mark censoring.
    ci : {"log-log", "log", "plain", "arcsine"}
        The scale of :math:`\hat F_k` on which the pointwise interval is symmetric. R's default
        is "log". Before a cause's first event the interval is the single point 0.
    data, by, level, time, entry, weights, id, sampling_weights
        As in :func:`kaplan_meier`. ``weights`` are frequencies, and R's are
        ``sampling_weights``. With late entry, the risks are those of a subject who is free of
        every cause at the first entry.

    Examples
    --------
    >>> risks = sl.cumulative_incidence({"time": [2, 3, 5, 7], "cause": [2, 0, 1, 0]})
    >>> risks.table_at([6]).incidence.tolist()
    [0.375, 0.25]
    """
    options.choice("ci", ci, SCALES)
    z, by = options.normal_quantile(level), names_of("by", by)
    names = CausesFollowUp(time, event, censored, entry, weights, id, sampling_weights)
    life, columns, causes, code = read_causes(data, names, apart=by)
    if not causes.labels:
        raise DataError(
            f"There are no events in column {quote(event)}, so there is no cause to estimate."
        )
    check_frequencies(life.weight, weights, needed_by=None, offers_sampling=True)
    groups = columns.groups(*by)
    counted = count_incidences(life, groups.codes, code, len(causes.labels), ci, z)
    found = dict(zip(groups.labels, counted))
    if entry is not None:
        _warn_of_early_end(found)
    no_test = _why_no_test(life, groups.codes)
    return CumulativeIncidence(ci, level, life.unit, found, causes, tuple(by), time, no_test)


def _warn_of_early_end(groups: dict[Any, Incidence]) -> None:
    for label, group in groups.items():
        if len(zero := np.flatnonzero(group.free[1:-1] == 0)):
            whose = "" if label is None else f" in group {quote(label)}"
            warn(
                f"Everyone at risk{whose} has failed by time {group.curve.time[zero[0]]:g}, "
                "before other rows enter, so no later event adds to an incidence. Consider "
                "starting the analysis at a later time."
            )


def _why_no_test(life: Lifetimes, group: np.ndarray) -> str:
    """What in these data, if anything, Gray's test cannot take."""
    if life.is_sampled:
        return "sampling_weights="
    if not is_whole(life.weight):
        return "weights= that are not whole numbers"
    if life.entry.max() < 0:
        return ""
    # Without late entry, gaps or changes of group, the rows fill each subject's time exactly.
    watched, whole = life.time - life.entry_time, life.time[life.is_last(group)]
    return "" if np.isclose(watched.sum(), whole.sum(), 1e-12, 0) else "late entry (entry=)"
