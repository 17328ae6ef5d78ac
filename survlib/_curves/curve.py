"""One group's Kaplan-Meier curve, and how values are read from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survlib._base.precision import match_times
from survlib._inference.intervals import survival_interval
from survlib._inputs.lifetimes import ROUNDING

START = {"survival": 1.0, "se": 0.0, "lower": 1.0, "upper": 1.0}


class Weighted(NamedTuple):
    """A sample's sums of weights at each time, and the sandwich variances of its estimates."""

    at_risk: np.ndarray
    events: np.ndarray
    variance_of_log: np.ndarray
    variance_of_hazard: np.ndarray


def survivors_of(at_risk: np.ndarray, events: np.ndarray) -> np.ndarray:
    survivors = at_risk - events
    survivors[survivors < 1e-12 * at_risk] = 0  # Rounding, from fractional weights.
    return survivors


@dataclass(frozen=True)
class Curve:
    """Counts at each observed time in increasing order, and the estimates made from them.

    A negative ``entry_weight`` is a subject who steps out, and will enter again. With sampling
    weights the counts are those observed, and the estimates are made from ``weighted``.
    """

    time: np.ndarray
    at_risk: np.ndarray
    events: np.ndarray
    censored: np.ndarray
    entry_time: np.ndarray
    entry_weight: np.ndarray
    ci: str
    tail: str
    z: float
    weighted: Weighted | None = None

    @cached_property
    def estimates(self) -> dict[str, np.ndarray]:
        sums = self.weighted or self
        survivors = survivors_of(sums.at_risk, sums.events)
        survival = np.cumprod(survivors / sums.at_risk)
        if self.weighted is None:
            greenwood = self.events / (
                self.at_risk * np.where(survivors > 0, survivors, np.nan)
            )
            se_log = np.sqrt(np.cumsum(greenwood))
        else:
            se_log = np.sqrt(np.where(survival > 0, self.weighted.variance_of_log, np.nan))
        lower, upper = survival_interval(survival, se_log, self.ci, self.z)
        return {"survival": survival, "se": survival * se_log, "lower": lower, "upper": upper}

    @cached_property
    def nelson_aalen(self) -> dict[str, np.ndarray]:
        sums = self.weighted or self
        hazard = np.cumsum(sums.events / sums.at_risk)
        if self.weighted is None:
            se = np.sqrt(np.cumsum(self.events / self.at_risk**2))
        else:
            se = np.sqrt(self.weighted.variance_of_hazard)
        factor = np.exp(self.z * se / np.where(hazard > 0, hazard, 1))
        interval = {"lower": hazard / factor, "upper": hazard * factor}
        return {"cumulative_hazard": hazard, "se": se, **interval}

    def steps_to(self, times: np.ndarray) -> np.ndarray:
        """The number of observed times up to and including each of these."""
        times = match_times(times, self.time)
        return np.searchsorted(self.time, times * (1 + ROUNDING), side="right")

    def ends_before(self, times: np.ndarray) -> np.ndarray:
        """Whether each of these is past the last observed time."""
        return match_times(times, self.time) > self.time[-1] * (1 + ROUNDING)

    def value_at(self, times: np.ndarray, column: str) -> np.ndarray:
        """The step function at any times, with the tail rule past the last observed one."""
        steps = np.append(START[column], self.estimates[column])
        values = steps[self.steps_to(times)]
        if self.tail == "carry" or self.estimates["survival"][-1] == 0:
            return values
        beyond = 0.0 if self.tail == "zero" and column == "survival" else np.nan
        return np.where(self.ends_before(times), beyond, values)

    def at_risk_at(self, times: np.ndarray) -> np.ndarray:
        """The number who entered before each time and have not left before it."""
        order = np.argsort(self.entry_time)
        entry_time = self.entry_time[order]
        times = match_times(match_times(times, entry_time), self.time)
        entered = np.cumsum(np.append(0, self.entry_weight[order]))
        left = np.cumsum(np.append(0, self.events + self.censored))
        # Those who enter at zero are shown as at risk at zero.
        just_before = np.maximum(times * (1 - ROUNDING), 0)
        return (
            entered[np.searchsorted(entry_time, just_before, side="right")]
            - left[np.searchsorted(self.time, just_before)]
        )

    def quantile(self, q: float, column: str = "survival") -> float:
        """The first time at which a column falls to 1 - q, or NaN if it never does.

        Where it rests exactly at 1 - q, the midpoint of that stretch.
        """
        curve = self.estimates[column]
        reached = np.flatnonzero(curve <= 1 - q + ROUNDING)
        if not len(reached):
            drops = self.tail == "zero" and column == "survival"
            return float(self.time[-1]) if drops else np.nan
        passed = np.flatnonzero(curve < 1 - q - ROUNDING)
        end = passed[0] if len(passed) else -1
        return float(self.time[reached[0]] + self.time[end]) / 2
