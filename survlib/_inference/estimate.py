"""The maximum of a likelihood, finite or not, and the refits that tests and intervals need."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from survlib._base import progress
from survlib._base.errors import ConvergenceError
from survlib._inference.firth import Firth
from survlib._inference.infinite import (
    complement,
    go_to_limit,
    relative_information,
    rising_direction,
)
from survlib._inference.likelihood import Evaluation
from survlib._inference.limits_together import limits_together
from survlib._inference.newton import PATIENCE, Maximum, Objective, aligned, maximize, span_of
from survlib._inference.outliers import outlier_error
from survlib._inference.peaks import all_peaks
from survlib._inference.profile import outermost_limit, profile_limit


class Estimate:
    """Maximises ``model``, whose coefficients ``beta`` belong to rescaled covariates.

    The caller's coefficients are ``transform @ beta``. ``basis`` confines the search to a
    submodel. ``at`` is the evaluation at zero, if the caller has it. ``hints`` are points
    near which a penalized likelihood may have a peak. ``names`` are for messages.

    Attributes
    ----------
    maximum : the maximum, of the limiting likelihood if the estimate is infinite
    free : a basis of the directions that the data determine
    followed : the directions in which the likelihood rose for ever
    lower_peaks : the other peaks of a penalized likelihood, the highest first
    """

    lower_peaks: Sequence[Maximum] = ()
    names: Sequence[Any] = ()

    def __init__(
        self,
        model: Any,
        transform: np.ndarray,
        *,
        firth: bool = False,
        basis: np.ndarray | None = None,
        at: Evaluation | None = None,
        hints: Sequence[np.ndarray] = (),
        names: Sequence[Any] = (),
    ) -> None:
        self.model, self.transform, self.firth, self.names = model, transform, firth, names
        self.basis = self.free = np.eye(len(transform)) if basis is None else basis
        self.objective: Objective = Firth(model) if firth else model
        self.followed: list[np.ndarray] = []
        with progress.one_task(), self._blaming_outliers():
            if firth:
                self._climb_highest_peak(hints)
            elif span_of(model) is None:
                self._climb(at)
            else:
                self._climb_past_outliers()

    def _climb(self, at: Evaluation | None) -> None:
        """Try Newton's method, and ask whether the estimate is infinite only if it falters."""
        model, zero = self.model, np.zeros(len(self.transform))
        self.maximum = maximize(model, zero, basis=self.basis, at=at, max_steps=PATIENCE)
        if self._is_suspicious():
            self.objective, self.free, self.followed = go_to_limit(model, self.basis)
            start = zero if self.followed else self.maximum.beta
            self.maximum = maximize(self.objective, start, basis=self.free).checked()

    def _climb_past_outliers(self) -> None:
        """The same steps, with tests that an outlier's huge information does not upset."""
        model, self.free = self.model, aligned(self.basis, self.model.span)
        self.maximum = maximize(model, _start(model, self.free), basis=self.free, max_steps=30)
        if self.maximum.converged and self._is_determined(largest_variance=1e4):
            return
        model, free, self.followed = go_to_limit(model, self.basis)
        self.objective, self.free = model, aligned(free, self.model.span)
        start = _start(model, self.free) if self.followed else self.maximum.beta
        self.maximum = maximize(model, start, basis=self.free).checked()
        if not self._is_determined(largest_variance=1e15):
            raise ConvergenceError("The information is singular to rounding error.")

    def _climb_highest_peak(self, hints: Sequence[np.ndarray]) -> None:
        """The penalty makes the estimate finite, but can give it rivals."""
        objective = Firth(self.model)
        first = maximize(objective, np.zeros(len(self.transform)), basis=self.basis).checked()
        self.maximum, *self.lower_peaks = all_peaks(objective, first, self.basis, hints)

    def _is_determined(self, largest_variance: float) -> bool:
        information = self.free.T @ self.maximum.at.information @ self.free
        size = np.sqrt(np.abs(np.diag(information))) + 1e-100
        if (np.linalg.eigvalsh(information / size / size[:, None]) < 1e-12).any():
            return False
        return bool((np.diag(np.linalg.inv(information)) < largest_variance).all())

    @property
    def outlying(self) -> list[Any]:
        """The names of the covariates that have outliers."""
        span = span_of(self.model)
        return [] if span is None else list(compress(self.names, span > 1))

    @contextmanager
    def _blaming_outliers(self) -> Iterator[None]:
        try:
            yield
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            if self.outlying:
                raise outlier_error(self.outlying) from error
            raise

    def _is_suspicious(self) -> bool:
        """Newton's method is slow, or has stopped where the likelihood is almost flat."""
        if not self.maximum.converged:
            return True
        information, original = self.maximum.at.information, self.model.at_zero.information
        return bool((relative_information(information, original, self.basis)[0] < 1e-6).any())

    @property
    def peak(self) -> float:
        """The largest value of the objective, penalized or not."""
        return float(self.maximum.at.value)

    @cached_property
    def loglik(self) -> float:
        return float(self.model(self.maximum.beta).value) if self.firth else self.peak

    @property
    def penalized_loglik(self) -> float:
        """With the penalty computed from the covariates in the caller's own units."""
        return self.peak - float(np.linalg.slogdet(self.transform)[1])

    @cached_property
    def is_finite(self) -> np.ndarray:
        """Which coefficients the limiting likelihood still determines."""
        if not self.followed:
            return np.ones(len(self.transform), dtype=bool)
        lost = self._contrasts @ complement(self.free, self.basis)
        return np.linalg.norm(lost, axis=1) < 1e-7

    @cached_property
    def coef(self) -> np.ndarray:
        """Infinite where the likelihood forces the sign, and NaN where it leaves it open."""
        coef = self.transform @ self.maximum.beta
        for j in np.flatnonzero(~self.is_finite):
            up, down = (self._can_run(sign * self._contrasts[j]) for sign in (1, -1))
            coef[j] = np.nan if up == down else np.inf if up else -np.inf
        if self.followed and not np.isinf(coef).any():
            # No one coefficient is forced, but some must run: report the way that we went.
            way = self._contrasts @ self.followed[0]
            coef[np.abs(way) > 1e-7] = np.copysign(np.inf, way[np.abs(way) > 1e-7])
        return coef

    @cached_property
    def inverse_information(self) -> np.ndarray:
        """In the model's own coordinates."""
        inner = self.free.T @ self.maximum.at.information @ self.free
        return self.free @ np.linalg.inv(inner) @ self.free.T

    @property
    def plain_se(self) -> np.ndarray:
        """From the information, with no sandwich. It means nothing for an infinite estimate."""
        variance = np.diag(self.transform @ self.inverse_information @ self.transform.T)
        return np.sqrt(variance.clip(0))

    def without(self, coefficients: list[int], *, firth: bool | None = None) -> "Estimate":
        """The maximum with some coefficients held at zero. A penalty stays the full model's."""
        basis = complement(self._contrasts[coefficients].T, self.basis)
        firth = self.firth if firth is None else firth
        hints = [peak.beta for peak in (self.maximum, *self.lower_peaks) if self.lower_peaks]
        return Estimate(
            self.model, self.transform, firth=firth, basis=basis, hints=hints, names=self.names
        )

    def peak_without(self, coefficients: list[int]) -> float:
        """The peak of :meth:`without`. If there is none, the model may know its supremum."""
        try:
            return self.without(coefficients).peak
        except ConvergenceError:
            basis = complement(self._contrasts[coefficients].T, self.basis)
            height = self.model.supremum(basis) if hasattr(self.model, "supremum") else None
            if height is None:
                raise
            return height

    def quick_limits(self, z: float) -> np.ndarray:
        """The profile limits that can be found together, and NaN for the others."""
        if not isinstance(self.objective, Firth) or self.lower_peaks:
            return np.full((len(self.transform), 2), np.nan)
        return limits_together(self.objective, self.maximum, self.transform, z)

    def profile_interval(self, j: int, z: float) -> list[float]:
        """The least and greatest coefficient ``j`` whose profile is within z²/2 of the peak."""
        contrast, size = self._contrasts[j], np.linalg.norm(self.transform[j])
        others = complement(contrast[:, None], self.basis)
        with progress.one_task(), self._blaming_outliers():
            if isinstance(self.objective, Firth):
                peaks = [self.maximum, *self.lower_peaks]
                limits = [
                    outermost_limit(self.objective, peaks, contrast, others, z, side)
                    for side in (-1, 1)
                ]
            else:
                limits = self._concave_limits(j, others, z)
        return [float(limit * size) for limit in limits]

    def _concave_limits(self, j: int, others: np.ndarray, z: float) -> list[float]:
        """The limits of contrast ``j`` without a penalty, where either may be infinite."""
        contrast, size = self._contrasts[j], np.linalg.norm(self.transform[j])
        objective, start = self.objective, self.maximum
        if self.followed:
            objective, others, _ = go_to_limit(self.model, others)
            start = maximize(objective, _start(objective, others), basis=others).checked()
        centre = self.coef[j] / size
        half_width = z * np.sqrt(abs(contrast @ self.inverse_information @ contrast))
        limits, cut_off = [], self.peak - z**2 / 2
        level = {side: self._levels_off(side * contrast, cut_off) for side in (-1, 1)}
        for side in (-1, 1):
            if level[side] or (not self.is_finite[j] and self._can_run(side * contrast)):
                limits.append(side * np.inf)
                continue
            limit = profile_limit(
                objective, start, contrast=contrast, others=others, peak=self.peak, z=z,
                inside=centre, guess=centre + side * half_width if self.is_finite[j] else 0.0,
                side=side, is_lopsided=level[-side],
            )  # fmt: skip
            limits.append(float(contrast @ limit))
        return limits

    @cached_property
    def _contrasts(self) -> np.ndarray:
        return self.transform / np.linalg.norm(self.transform, axis=1, keepdims=True)

    def _levels_off(self, way: np.ndarray, cut_off: float) -> bool:
        """Whether the model knows that its profile never falls to the cut-off."""
        return hasattr(self.model, "is_unbounded") and self.model.is_unbounded(way, cut_off)

    def _can_run(self, contrast: np.ndarray) -> bool:
        return rising_direction(self.model, self.basis, contrast) is not None


def _start(model: Any, basis: np.ndarray) -> np.ndarray:
    """Zero; or, if it is better, a rough fit with the outliers moved in."""
    zero = np.zeros(len(basis))
    if span_of(model) is None:
        return zero
    rough = maximize(model.clipped(), zero, basis=aligned(basis, model.span), max_steps=4).beta
    return rough if model(rough).value > model(zero).value else zero
