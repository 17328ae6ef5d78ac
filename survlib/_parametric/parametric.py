"""Proportional hazards with an exponential or Weibull baseline (chapter 7)."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from survlib._base import options
from survlib._base.errors import DataError, quote
from survlib._base.report import time_label
from survlib._inference.estimate import Estimate
from survlib._inference.identifiable import require_identifiable
from survlib._inference.infinite import rising_direction
from survlib._inference.labels import Labels
from survlib._inference.sandwich import subject_sandwich
from survlib._inputs.columns import Columns, as_frame
from survlib._inputs.design import Design, covariate_columns, read_design
from survlib._inputs.lifetimes import (
    FollowUp,
    Lifetimes,
    check_frequencies,
    frequency_total,
    read_lifetimes,
    require_events,
    row_notes,
)
from survlib._odds.logistic import INTERCEPT, centre_and_scale
from survlib._parametric.fit import DistributionFit, require_other_names
from survlib._parametric.weibull import Exponential, Weibull

POWER = "(Shape - 1)"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ParametricFit(DistributionFit):
    r"""The result of :func:`parametric`. It has everything that :class:`Fit` has.

    Its curves are :math:`\exp(-e^{\alpha + x'\beta} t^k / k)`.

    Attributes
    ----------
    distribution : str
        "weibull" or "exponential".
    """

    @property
    def shape(self) -> float:
        """The Weibull shape: the hazard rises with time if it is above 1."""
        return 1 + float(self.coef[POWER]) if self.distribution == "weibull" else 1.0

    def _log_cumulative_hazard(
        self, x: np.ndarray, offset: np.ndarray, row: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        k, log_time = self.shape, np.log(time)
        slopes = [np.ones(time.shape), *x[:, row]]
        predictor = sum(coef * slope for coef, slope in zip(self.coef, slopes)) + offset[row]
        if self.distribution == "weibull":
            slopes.append(log_time - 1 / k)
        return predictor + k * log_time - np.log(k), self._delta_method(slopes)

    def _notes(self, method: str) -> list[str]:
        first, *rest = super()._notes(method)
        own = [
            f"{INTERCEPT} is the log hazard at time 1 and zero covariates; not tested (NaN)."
        ]
        if self.distribution == "weibull":
            own.append(f"The shape is {self.shape:.4g}; a shape of 1 is a constant hazard.")
        return [first, "It is a ratio only in the rows of the covariates.", *own, *rest]


def parametric(
    data: Any,
    covariates: Any,
    *,
    distribution: str = "weibull",
    offset: Hashable | None = None,
    reference: Mapping[Any, Any] | None = None,
    level: float = 0.95,
    time: Hashable = "time",
    event: Hashable = "event",
    event_value: Any = None,
    entry: Hashable | None = None,
    weights: Hashable | None = None,
    id: Hashable | None = None,
    sampling_weights: Hashable | None = None,
) -> ParametricFit:
    r"""Fit the hazard :math:`h(t \mid x) = e^{\alpha + x'\beta} t^{k - 1}` by full likelihood.

    The coefficients are "(Intercept)" for :math:`\alpha`, the log hazard ratios
    :math:`\beta`, and "(Shape - 1)" for :math:`k - 1`. The last is the coefficient of log
    time, so its p-value tests for a constant hazard. The exponential model has :math:`k = 1`.
    Unlike :func:`cox`, both are biased if the baseline has some other form.

    R's ``survreg`` fits the same model on the scale of log time. From its intercept
    :math:`\mu`, coefficients :math:`b` and scale :math:`\sigma`, we have
    :math:`k = 1 / \sigma`, :math:`\beta = -k b` and :math:`\alpha = \log k - k \mu`.

    An infinite coefficient, as for a group with no events, comes with a
    :class:`MonotoneLikelihoodWarning`. A Weibull fit refuses an event at time zero, and data
    whose best shape is infinite or not positive.

    Parameters
    ----------
    distribution : {"weibull", "exponential"}
    offset : column name, optional
        A term of the log hazard whose coefficient is fixed at 1.
    data, covariates, reference, level, time, event, event_value, entry, weights
        As in :func:`cox`. An empty list of covariates fits one distribution to everyone.
    id, sampling_weights
        As in :func:`cox`, except that recurrent events are refused. With sampling weights the
        variance is a sandwich by subject, as from ``svysurvreg`` in R's survey package, without
        its factor n / (n - 1). ``survreg(robust = TRUE)`` (survival 3.5-3) leaves the weights
        out of the scores, so that its variance changes with their scale.

    Examples
    --------
    >>> fit = sl.parametric(sl.datasets.load("gehan"), ["arm"], reference={"arm": "placebo"})
    >>> fit.coef.round(3).to_dict()
    {'(Intercept)': -2.759, 'arm[6-MP]': -1.731, '(Shape - 1)': 0.366}
    """
    options.choice("distribution", distribution, ("weibull", "exponential"))
    options.normal_quantile(level)
    data, is_weibull = as_frame(data), distribution == "weibull"
    follow_up = FollowUp(time, event, event_value, entry, weights, id, sampling_weights)
    life, columns = read_lifetimes(
        data, follow_up, also=[*covariate_columns(data, covariates, time, event), offset]
    )
    require_events(life.event, event)
    check_frequencies(life.weight, weights, needed_by=None, offers_sampling=True)
    unit, life = life.weight_unit, replace(life, weight=life.weight / life.weight_unit)
    _check_time_zero(life, columns, time, is_weibull)
    design, x = read_design(data, columns, covariates, reference)
    labels = _labels(design, life, follow_up, is_weibull)

    transform = centre_and_scale(x, design.names)
    model, crude = _constant_hazard(life, x, columns.offset(offset), design.names)
    scaled = _with_shape(model, transform, life) if is_weibull else (model, transform)
    estimate = Estimate(*scaled, names=labels.names)
    n_events = frequency_total(life.frequency[life.event])
    fit = ParametricFit(
        n=life.n,
        n_events=n_events,
        level=level,
        distribution=distribution,
        _estimate=estimate,
        _labels=labels,
        _size=n_events,
        _counted=life,
        _score_variance=_sandwich(estimate, life) if life.is_sampled else None,
        _weight_unit=unit,
        _design=design,
        _offset_name=offset,
        _times=np.union1d(life.time[life.event], life.time.max()),
        _time_label=time_label(time, life.unit),
        _origin=crude * np.eye(len(labels.names))[0],
    )
    if fit.shape <= 0:
        raise DataError(
            f"The best shape is {fit.shape:.3g}, but a Weibull shape must be positive: after "
            f"the entry times in {quote(entry)} the hazard falls faster than 1 / time. Use cox."
        )
    fit._warn_of_estimate()
    return fit


def _sandwich(estimate: Estimate, life: Lifetimes) -> Callable[[np.ndarray], np.ndarray]:
    used = life.time > 0 if isinstance(estimate.model, Weibull) else slice(None)
    return subject_sandwich(estimate, life.subject_or_row[used])


def _check_time_zero(
    life: Lifetimes, columns: Columns, time: Hashable, is_weibull: bool
) -> None:
    at_once = life.time == 0
    if at_once.all():
        raise DataError(f"Every time in {quote(time)} is zero, so there is no time at risk.")
    if is_weibull and (at_once & life.event).any():
        remedy = (
            "A Weibull hazard is zero or infinite there. Give those rows a small positive "
            "time, or use distribution='exponential' or cox."
        )
        columns.refuse(time, at_once & life.event, "has an event at time zero", remedy)


def _constant_hazard(
    life: Lifetimes, x: np.ndarray, offset: np.ndarray, names: list[Any]
) -> tuple[Exponential, float]:
    """The exponential model, and the crude log rate in its offset."""
    failed = life.weight * life.event
    with np.errstate(divide="ignore"):
        log_exposure = np.log(life.time - life.entry_time)
    crude = np.log(failed.sum()) - logsumexp(offset + log_exposure + np.log(life.weight))
    x = np.vstack([np.ones(len(failed)), x])
    model = Exponential(x, life.weight, failed, offset + crude, log_exposure)
    within = "" if life.time.all() else " among the rows with a positive time"
    require_identifiable(model, life.weight.sum(), [INTERCEPT, *names], within)
    if failed[life.time == 0].any():
        _require_bounded(model)
    return model, float(crude)


def _require_bounded(model: Exponential) -> None:
    """An event with no time at risk adds its log hazard, and nothing holds that hazard down."""
    if rising_direction(model, np.eye(len(model.x)), model.x @ model.failed) is not None:
        raise DataError(
            "The likelihood is unbounded, because the covariates single out events at time "
            "zero, which have no time at risk. Give those rows a small positive time."
        )


def _with_shape(
    model: Exponential, transform: np.ndarray, life: Lifetimes
) -> tuple[Weibull, np.ndarray]:
    """Add log time as a covariate. Rows censored at time zero contribute nothing."""
    used = life.time > 0
    log_exit, failed = np.log(life.time[used]), model.failed[used]
    with np.errstate(divide="ignore"):
        width = log_exit - np.log(life.entry_time[used])
    centre = np.average(log_exit, weights=failed)
    # Times that are close together call for a large shape.
    scale = float(min(1, log_exit.max() - log_exit[failed > 0].min()) or 1)
    x = np.vstack([model.x[:, used], (log_exit - centre) / scale])
    transform = np.pad(transform, (0, 1))
    transform[[0, -1], -1] = -centre / scale, 1 / scale
    weight, offset = model.weight[used], model.offset[used]
    return Weibull(x, weight, failed, offset, log_exit, width, scale), transform


def _labels(design: Design, life: Lifetimes, names: FollowUp, is_weibull: bool) -> Labels:
    require_other_names(design, INTERCEPT, POWER)
    title = f"{'Weibull' if is_weibull else 'Exponential'} proportional hazards model"
    remedy = "Merge the levels that have no events, or use cox with firth=True."
    shape, notes = [POWER] if is_weibull else [], row_notes(life, names) + life.notes
    return Labels.of(
        design, title, "hazard ratio", remedy, notes, before=[INTERCEPT], after=shape
    )
