"""Risk sets written out in full, for the likelihoods that cumulative sums cannot give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from survlib._base import progress
from survlib._inference.likelihood import Evaluation, add, linear_predictor
from survlib._likelihoods import series_plan
from survlib._likelihoods.breslow import Breslow
from survlib._likelihoods.partial import PartialLikelihood
from survlib._likelihoods.power_sums import Cohort, Expected, Summed
from survlib._likelihoods.set_moments import SetMoments

# Rows in one batch: enough to keep NumPy busy, few enough to stay in the processor's cache.
BATCH_ROWS = 2**13
# Log odds that leave no doubt, even when multiplied by the square of an outlier.
CERTAIN = 300.0


@dataclass(frozen=True)
class Batch:
    """Risk sets of about one size, one for each first index, padded with rows of weight 0."""

    x: np.ndarray
    log_score: np.ndarray
    weight: np.ndarray
    failed: np.ndarray

    @cached_property
    def events(self) -> np.ndarray:
        return self.failed.sum(axis=1)


class Steps(NamedTuple):
    """The baseline's parameter at each event time, at its maximum for given coefficients.

    ``log_variance`` is the log of the variance of ``log_size``, were the coefficients known.
    ``centre`` is minus the derivative of ``log_size`` with respect to them.
    """

    log_size: np.ndarray
    log_variance: np.ndarray
    centre: np.ndarray


# Some event times, and the steps there.
StepsAt = tuple[np.ndarray, Steps]


class SetBySet(PartialLikelihood):
    """A product over event times of a factor that compares the failures with the survivors.

    A time at which everyone at risk fails has the factor 1. The work at each other time is
    in proportion to the size of its risk set, unless a series can stand in for it.
    """

    survivors_only = True
    # Whether a lone failure has Cox's usual factor, so that Breslow's faster code can give it.
    usual_without_ties: ClassVar[bool] = True

    def factors(self, batch: Batch) -> Evaluation:
        """The sum over the batch's risk sets."""
        raise NotImplementedError

    def by_series(self, beta: np.ndarray, g: np.ndarray | None = None) -> Summed | None:
        """The sum over those risk sets, if any, that power sums give as well and sooner.

        ``g`` is a weight on each time's part, and is not negative.
        """
        raise NotImplementedError

    def __call__(self, beta: np.ndarray) -> Evaluation:
        total = Evaluation(np.zeros(()), np.zeros(len(beta)), np.zeros((len(beta), len(beta))))
        if self.untied is not None:
            total = self.untied(beta)
        summed, groups = self.divided(beta)
        if summed:
            total = add(total, summed.evaluation)
        for batch in self.written_out(beta, groups):
            total = add(total, self.factors(batch))
        return total

    def divided(
        self, beta: np.ndarray, g: np.ndarray | None = None
    ) -> tuple[Summed | None, list[np.ndarray]]:
        """What a series gives of the tied times, and the groups of them that it leaves."""
        if self.tries_series and (summed := self.by_series(beta, g)):
            return summed, self.left_by(summed.times, self.cohort.wanted)
        return None, self.tied_times

    def left_by(self, taken: np.ndarray, wanted: np.ndarray) -> list[np.ndarray]:
        """In groups, the times that are ``wanted`` and are not among those ``taken``."""
        is_left = wanted.copy()
        is_left[taken] = False
        left = np.flatnonzero(is_left)
        # These are mostly a few small sets, and one padded batch is quicker than several.
        return self._grouped(left, max(BATCH_ROWS // (len(left) + 1), 16))

    def written_out(self, beta: np.ndarray, groups: list[np.ndarray]) -> Iterator[Batch]:
        """The risk sets of each group of event times."""
        for _, rows, batch in self.sets_of(beta, groups):
            yield batch if self.span is None else self._recentred(batch, beta, rows)

    def sets_of(
        self, beta: np.ndarray, groups: list[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Batch]]:
        """For each group of event times: the times, their rows and their risk sets."""
        if not groups:
            return
        log_score = self.log_risk_score(beta)
        for times in progress.counted(groups, "batches of risk sets"):
            present = np.arange(self._sizes[times].max()) < self._sizes[times, None]
            rows = np.zeros(present.shape, dtype=np.intp)
            rows[present] = self.sets.members(times)
            rows = np.where(present, rows, rows[:, :1])
            weight = self.weight[rows] * present
            failed = self.failed[rows] * (present & (self.sets.first[rows] == times[:, None]))
            x = self.x.take(rows, axis=1).swapaxes(0, 1)
            yield times, rows, Batch(x, log_score[rows], weight, failed)

    def _recentred(self, batch: Batch, beta: np.ndarray, rows: np.ndarray) -> Batch:
        """Measured from each set's top survivor, so that outliers do not round rivals away."""
        top = np.where(batch.weight > batch.failed, batch.log_score, -np.inf).argmax(axis=1)
        x = batch.x - np.take_along_axis(batch.x, top[:, None, None], axis=2)
        log_score = linear_predictor(beta, x) + (
            0 if self.offset is None else self.offset[rows]
        )
        # A failure far above every survivor is certain of its fate, and so is a survivor far
        # below every failure. How far, and so their covariates, no longer matters.
        fails = batch.failed > 0
        ceiling = np.take_along_axis(log_score, top[:, None], axis=1) + CERTAIN
        floor = np.where(fails, log_score, ceiling).min(axis=1, keepdims=True)
        floor = np.minimum(floor, ceiling) - CERTAIN
        certain = np.where(fails, log_score > ceiling, log_score < floor)
        log_score = log_score.clip(floor, ceiling)
        return Batch(np.where(certain[:, None], 0, x), log_score, batch.weight, batch.failed)

    @cached_property
    def is_untied(self) -> np.ndarray:
        return (self.events == 1) & self.usual_without_ties

    @cached_property
    def untied(self) -> Breslow | None:
        if not self.is_untied.any():
            return None
        failed = self.failed * self.is_untied[self.sets.first]
        return Breslow(self.sets, self.x, self.weight, failed, self.offset)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return self.sets.sum_at_risk(np.ones(len(self.weight))).astype(np.intp)

    @cached_property
    def has_survivors(self) -> np.ndarray:
        return self._sizes > self.sets.sum_failing(np.ones(len(self.weight)))

    @cached_property
    def _is_tied(self) -> np.ndarray:
        return self.has_survivors & ~self.is_untied

    @cached_property
    def tied_times(self) -> list[np.ndarray]:
        return self._grouped(np.flatnonzero(self._is_tied))

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort(self, self._is_tied, self._sizes)

    @cached_property
    def tries_series(self) -> bool:
        return self._suits_series(self._is_tied)

    def _suits_series(self, wanted: np.ndarray) -> bool:
        # Outliers need an origin for each risk set, which cumulative sums cannot give them.
        return series_plan.pays(self._sizes[wanted], self.sets) and self.span is None

    def _grouped(self, times: np.ndarray, small: int = 16) -> list[np.ndarray]:
        """Event times in groups that each make a batch. Sizes up to ``small`` count as one."""
        size_class = np.ceil(3 * np.log2(np.maximum(self._sizes[times], small)))
        groups = []
        for one in np.unique(size_class):
            alike = times[size_class == one]
            per_batch = max(BATCH_ROWS // int(self._sizes[alike].max()), 1)
            groups += np.split(alike, range(per_batch, len(alike), per_batch))
        return groups

    # That is the whole likelihood. The rest serves chapter 18's residuals and curves.

    def expectations(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Each row's expected failures and each set's centre, as ``set_moments`` has them."""
        raise NotImplementedError

    def fitted_steps(self, batch: Batch) -> Steps:
        """Each set's step of the baseline, in the likelihood's own model."""
        raise NotImplementedError

    def expected_by_series(self, beta: np.ndarray) -> Expected | None:
        """``expectations`` at the times that a series takes, from the origin of ``cohort``."""
        raise NotImplementedError

    def steps_by_series(self, cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
        """``fitted_steps`` likewise."""
        raise NotImplementedError

    def moments(self, beta: np.ndarray) -> SetMoments:
        return SetMoments(self, beta, np.ones(self.sets.n_times))

    def steps(self, beta: np.ndarray) -> Steps:
        """The steps at every event time. Where everyone fails, the step is infinite."""
        count = self.sets.n_times
        steps = Steps(np.full(count, np.inf), np.zeros(count), np.zeros((len(beta), count)))
        wanted, taken = self.has_survivors, np.arange(0)
        # A lone failure has Cox's usual factor but not Breslow's step, so its time is wanted.
        cohort = Cohort(self, wanted, self._sizes) if self._suits_series(wanted) else None
        if cohort and (found := self.steps_by_series(cohort, beta)):
            taken, (log_size, log_variance, centre) = found
            origin = cohort.origin[:, taken]
            steps.log_size[taken] = log_size - np.append(beta, 1) @ origin
            steps.log_variance[taken] = log_variance
            steps.centre[:, taken] = centre + origin[:-1]
        for times, _, batch in self.sets_of(beta, self.left_by(taken, wanted)):
            for whole, part in zip(steps, self.fitted_steps(batch)):
                whole[..., times] = part.T
        return steps

    def weighted_information(self, beta: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The information, with a weight on each time's part."""
        total = np.zeros((len(beta), len(beta)))
        if self.untied is not None:
            total += self.untied.weighted_information(beta, weight)
        for sign in np.setdiff1d(np.sign(weight), 0):
            g = np.maximum(sign * weight, 0)
            summed, groups = self.divided(beta, g)
            if summed:
                total += sign * summed.evaluation.information
            groups = [times for times in groups if g[times].any()]
            for times, batch in zip(groups, self.written_out(beta, groups)):
                # At given risk scores, the information is quadratic in the covariates.
                root = np.sqrt(g[times])[:, None, None]
                total += sign * self.factors(replace(batch, x=root * batch.x)).information
        return total
