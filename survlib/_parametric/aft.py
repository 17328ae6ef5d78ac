"""Accelerated failure time models (chapter 23)."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, counted, quote
from survlib._base.report import time_label
from survlib._inference.counts import CaseRows
from survlib._inference.labels import Labels
from survlib._inference.sandwich import subject_sandwich
from survlib._inputs.columns import Columns, as_frame
from survlib._inputs.design import Design, covariate_columns, read_design
from survlib._inputs.intervals import Intervals, names_of_ends, read_intervals
from survlib._inputs.lifetimes import (
    FollowUp,
    Lifetimes,
    check_frequencies,
    frequency_total,
    read_lifetimes,
    require_events,
    row_notes,
)
from survlib._inputs.subjects import refuse_subjects, successive_rows
from survlib._odds.logistic import INTERCEPT, centre_and_scale
from survlib._parametric.accelerated import Accelerated
from survlib._parametric.aft_fit import LOG_SCALE, AFTFit
from survlib._parametric.aft_maximum import finite_maximum
from survlib._parametric.fit import require_other_names
from survlib._parametric.laws import LAWS


def aft(
    data: Any,
    covariates: Any,
    *,
    distribution: str = "weibull",
    between: Any = None,
    offset: Hashable | None = None,
    reference: Mapping[Any, Any] | None = None,
    level: float = 0.95,
    time: Hashable = "time",
    event: Hashable = "event",
    event_value: Any = None,
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    sampling_weights: Hashable | None = None,
    id: Hashable | None = None,
) -> AFTFit:
    r"""Fit the accelerated failure time model :math:`\log T = \mu + x'b + \sigma W`.

    The coefficients are those of R's ``survreg``: "(Intercept)" for :math:`\mu`, the log time
    ratios :math:`b`, and "(Log scale)" for :math:`\log \sigma`. A time ratio above 1 means
    longer lives. Entry, censoring and the times of inspection must be independent of the
    lifetime, given the covariates. A subject's covariates are fixed for life.

    An infinite coefficient, as for a group with no events, comes with a
    :class:`MonotoneLikelihoodWarning`. An event at time zero is refused, and so are data whose
    best scale is zero or infinite. Without late entry the likelihood has no second peak.
    With it, only the Weibull model for exact and right-censored times is sure of that.
    Where a test leaves a smaller model whose best scale is infinite, the likelihood ratio uses
    the height that its likelihood approaches. If the data cannot rule out an infinite scale,
    profile intervals are unbounded on one side or both, and Wald's are too narrow. For a
    log-logistic model with late entry such a limit is not found: the summary gives NaN.

    Parameters
    ----------
    distribution : {"weibull", "lognormal", "loglogistic"}
        That of T, so that W is a smallest extreme value, normal or logistic. The Weibull
        model is that of :func:`parametric`, in other coefficients.
    between : pair of column names, optional
        In place of ``time`` and ``event``: ``left < T <= right``, read as in :func:`turnbull`.
    offset : column name, optional
        A term of log time whose coefficient is fixed at 1.
    data, covariates, reference, level, time, event, event_value, entry, weights
        As in :func:`cox`. An empty list of covariates fits one distribution to everyone.
    sampling_weights
        As in :func:`parametric`: inverse probabilities, with a sandwich variance.
    id
        As in :func:`parametric`, but refused with ``between``, or if a subject's covariates
        or offset change. Its clock would then depend on their whole past.

    Examples
    --------
    >>> fit = sl.aft(sl.datasets.load("gehan"), ["arm"], reference={"arm": "placebo"})
    >>> fit.coef.round(3).to_dict()
    {'(Intercept)': 2.248, 'arm[6-MP]': 1.267, '(Log scale)': -0.312}
    """
    options.choice("distribution", distribution, LAWS)
    options.normal_quantile(level)
    names = FollowUp(time, event, event_value, entry, weights, id, sampling_weights)
    data = as_frame(data)
    life, columns, histories = _read(data, covariates, between, names, offset)
    check_frequencies(life.weight, weights, needed_by=None, offers_sampling=True)
    design, x = read_design(data, columns, covariates, reference)
    if histories is not None:
        _require_fixed(histories, np.vstack([x, columns.offset(offset)]), columns, id)
    labels = _labels(design, life, histories, names, distribution, between is not None)

    transform = np.pad(centre_and_scale(x, design.names), (0, 1))
    unit = float(life.weight.mean()) if life.is_sampled else 1.0
    life = replace(life, weight=life.weight / unit)
    model, centre, spread = _standardised(distribution, life, x, columns.offset(offset))
    transform *= spread
    transform[-1, -1] = -1
    estimate = finite_maximum(model, transform, labels.names)
    n_events = frequency_total(life.frequency(life.event))
    subject = np.arange(len(life.left)) if histories is None else histories.subject_or_row
    fit = AFTFit(
        n=frequency_total(life.frequency()) if histories is None else histories.n,
        n_events=n_events,
        level=level,
        distribution=distribution,
        _estimate=estimate,
        _labels=labels,
        _size=n_events,
        _score_variance=subject_sandwich(estimate, subject) if life.is_sampled else None,
        _weight_unit=unit,
        _counted=histories or CaseRows(life.event, life.frequency(), "Events"),
        _design=design,
        _offset_name=offset,
        _times=np.union1d(life.right[life.event], life.left.max()),
        _time_label=time_label(time, life.unit),
        _origin=np.array([centre, *np.zeros(len(x)), np.log(spread)]),
    )
    fit._warn_of_estimate()
    return fit


def _read(
    data: pd.DataFrame, covariates: Any, between: Any, names: FollowUp, offset: Hashable | None
) -> tuple[Intervals, Columns, Lifetimes | None]:
    """The rows as intervals; and with ``id=``, as their subjects' histories too."""
    histories = None
    outcomes = [names.time, names.event] if between is None else names_of_ends(between)
    also = [*covariate_columns(data, covariates, *outcomes), offset]
    if between is None:
        lifetimes, columns = read_lifetimes(data, names, also)
        life, histories = Intervals.of(lifetimes), None if names.id is None else lifetimes
    elif names.id is not None:
        raise DataError(
            "aft takes no id= with between=. Give one row for each subject, with the last "
            "visit before the event and the first after it."
        )
    elif (names.time, names.event) != ("time", "event") or names.event_value is not None:
        raise DataError("between takes the place of time, event and event_value. Give only it.")
    else:
        weights = names.weights, names.sampling_weights
        life, columns = read_intervals(data, between, names.entry, *weights, also)
    require_events(life.event, outcomes[1])
    if (at_once := life.right == 0).any():
        raise DataError(
            f"Column {quote(outcomes[between is not None])} has an event at time zero, which "
            f"has no logarithm, in {counted(at_once.sum(), 'row')}; the first is row "
            f"{quote(columns.index[at_once].tolist()[0])}. Use between= to say that it came "
            "before some small positive time."
        )
    if (life.left == life.entry).all():
        raise DataError(
            f"No row is known to have lasted any time: {quote(outcomes[0])} is always zero, "
            "missing or the time of entry. The best lifetimes are then as short as can be."
        )
    return life, columns, histories


def _require_fixed(histories: Lifetimes, x: np.ndarray, columns: Columns, id: Hashable) -> None:
    row, following = successive_rows(histories.subject_or_row, histories.exit)
    rounding = 1e-12 * np.ptp(x, axis=1, keepdims=True)
    changes = (np.abs(x[:, row] - x[:, following]) > rounding).any(axis=0)
    remedy = "aft needs them fixed for life. Use parametric or cox."
    refuse_subjects(columns, id, row[changes], "The covariates change with time", remedy)


def _standardised(
    distribution: str, life: Intervals, x: np.ndarray, offset: np.ndarray
) -> tuple[Accelerated, float, float]:
    """The model for log times less a centre and over a spread, so that zero is a fair start."""
    with np.errstate(divide="ignore"):
        logs = np.log([life.entry, life.left, life.right]) - offset
    known = np.isfinite(logs[1:])
    ends, weight = logs[1:][known], np.broadcast_to(life.weight, known.shape)[known]
    centre = float(np.average(ends, weights=weight))
    deviation = np.sqrt(np.average((ends - centre) ** 2, weights=weight))
    spread = float(max(deviation, (ends.max() - centre) / 5)) if np.ptp(ends) else 1.0
    exact = life.left == life.right
    constant = -float(life.weight[exact] @ np.log(spread * life.left[exact]))
    entry, left, right = (logs - centre) / spread
    x = np.vstack([np.ones(len(left)), x])
    return (
        Accelerated(distribution, x, life.weight, entry, left, right, constant),
        centre,
        spread,
    )


def _labels(
    design: Design,
    life: Intervals,
    histories: Lifetimes | None,
    names: FollowUp,
    distribution: str,
    has_ends: bool,
) -> Labels:
    require_other_names(design, INTERCEPT, LOG_SCALE)
    kinds = [f"{n:,.12g} {kind.replace('_', '-')}" for kind, n in life.counts().items() if n]
    notes = [f"The times are {', '.join(kinds)}."] * has_ends + life.notes
    if histories is not None:
        notes += row_notes(histories, names)
    elif life.is_sampled:
        notes += [f"Sampling weights from {names.sampling_weights}; counts are unweighted."]
        notes += ["Sandwich standard errors."]
    title = f"{LAWS[distribution].title} accelerated failure time model"
    remedy = "Merge the levels in which no one fails, or no one is known to last any time."
    return Labels.of(
        design, title, "time ratio", remedy, notes, before=[INTERCEPT], after=[LOG_SCALE]
    )
