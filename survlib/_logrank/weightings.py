"""Weights for the log-rank test (chapter 3).

A weighting is a function of a table with a row for each event time of each stratum. Its
columns describe all groups together: ``time``, ``at_risk``, ``events``, ``survival`` (the
Kaplan-Meier estimate just before the time) and ``peto`` (the product of
``1 - events / (at_risk + 1)`` up to and including the time).
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, quote
from survlib._base.precision import match_times
from survlib._inputs.lifetimes import ROUNDING
from survlib._risk_sets.sets import RiskSets


@dataclass(frozen=True)
class Weighting:
    """A weight function with a name to print."""

    name: str
    function: Callable[[pd.DataFrame], Any] = field(repr=False)

    def __call__(self, pooled: pd.DataFrame) -> np.ndarray:
        weight = options.numbers(f"The weighting '{self.name}'", self.function(pooled))
        if weight.shape not in ((), (len(pooled),)) or not np.isfinite(weight).all():
            raise DataError(
                f"The weighting '{self.name}' must return one finite number for each of "
                f"the {len(pooled)} event times."
            )
        return np.broadcast_to(weight, len(pooled))


def fleming_harrington(p: float, q: float) -> Weighting:
    """The weight ``S(t-)**p * (1 - S(t-))**q``: ``p`` stresses early times, ``q`` late ones.

    R's ``survdiff(rho=p)`` is the case ``q = 0``.

    >>> gehan = sl.datasets.load("gehan")
    >>> round(sl.logrank(gehan, by="arm", weighting=sl.fleming_harrington(1, 0)).statistic, 2)
    14.46
    """
    p, q = options.number("p", p, at_least=0), options.number("q", q, at_least=0)
    name = f"Fleming-Harrington({p:g}, {q:g})"
    return Weighting(name, lambda pooled: pooled.survival**p * (1 - pooled.survival) ** q)


def piecewise(cut: float, before: float = 0, after: float = 1) -> Weighting:
    """The weight ``before`` up to and including time ``cut``, and ``after`` from then on.

    >>> sl.piecewise(6)
    Weighting(name='piecewise(0 to time 6, then 1)')
    """
    cut = options.number("cut", cut, at_least=0)
    before, after = options.number("before", before), options.number("after", after)
    if before == after == 0:
        raise DataError("before and after are both zero, which leaves nothing to test.")
    name = f"piecewise({before:g} to time {cut:g}, then {after:g})"

    def weight(pooled: pd.DataFrame) -> np.ndarray:
        edge = match_times(np.array([cut]), np.sort(pooled.time))[0] * (1 + ROUNDING)
        return np.where(pooled.time <= edge, before, after)

    return Weighting(name, weight)


NAMED = {
    "logrank": Weighting("log-rank", lambda pooled: 1.0),
    "gehan": Weighting("Gehan", lambda pooled: pooled.at_risk),
    "tarone-ware": Weighting("Tarone-Ware", lambda pooled: np.sqrt(pooled.at_risk)),
    "peto": Weighting("Peto", lambda pooled: pooled.peto),
}


def read_weighting(weighting: Any) -> Weighting:
    if isinstance(weighting, Weighting):
        return weighting
    if weighting in (fleming_harrington, piecewise):
        raise DataError(f"Give {weighting.__name__} its arguments, as in weighting=f(...).")
    if callable(weighting):
        return Weighting(getattr(weighting, "__name__", "custom").strip("<>"), weighting)
    return NAMED[options.choice("weighting", weighting, NAMED)]


def label_weightings(option: str, given: Any) -> dict[Hashable, Any]:
    """Some weightings, checked but as they were given, by their keys or else their names."""
    is_dict = isinstance(given, Mapping)
    names = [read_weighting(one).name for one in (given.values() if is_dict else given)]
    if is_dict:
        return dict(given)
    if len(set(names)) < len(names):
        raise DataError(
            f"Two weightings are both called {quote(max(names, key=names.count))}. "
            f"Give {option} as a dict, with a label for each."
        )
    return dict(zip(names, given))


def pooled_table(
    sets: RiskSets, grid: np.ndarray, at_risk: np.ndarray, events: np.ndarray
) -> pd.DataFrame:
    """The table that a weighting reads, in chronological order within each stratum."""
    with np.errstate(divide="ignore"):
        survival = np.exp(sets.sum_to_date(np.log1p(-events / at_risk)))
    columns = {
        "time": grid[sets.rank],
        "at_risk": at_risk,
        "events": events,
        "survival": sets.previous(survival, initial=1),
        "peto": np.exp(sets.sum_to_date(np.log1p(-events / (at_risk + 1)))),
    }
    return pd.DataFrame({name: values[sets.chronological] for name, values in columns.items()})
