"""The full logistic likelihood, with each time's intercept profiled out (chapters 8 and 10).

Each subject i at risk fails with the odds ω r_i. When d subjects fail, whose risk scores
have the product r_D, the factor is

    L_F = max_ω  ω^d r_D / Π_i (1 + ω r_i).
"""

from typing import NamedTuple

import numpy as np

from survlib._inference.likelihood import Evaluation, outer, weighted_sum
from survlib._likelihoods import logistic_series
from survlib._likelihoods.power_sums import Cohort, Expected, Summed
from survlib._likelihoods.tied_sets import Batch, SetBySet, Steps, StepsAt


class Full(SetBySet):
    usual_without_ties = False

    def factors(self, batch: Batch) -> Evaluation:
        trials = matched_trials(batch)
        variance = batch.weight * trials.fail * trials.survive
        # Centring with these weights is what profiling out the intercept does.
        x = centred(batch.x, variance)
        surviving = batch.weight - batch.failed
        score = weighted_sum(x, batch.failed * trials.survive - surviving * trials.fail)
        information = outer(x, variance, x)
        return Evaluation(trials.log_chance.sum(), score.sum(axis=0), information.sum(axis=0))

    def by_series(self, beta: np.ndarray, g: np.ndarray | None = None) -> Summed | None:
        return logistic_series.full(self.cohort, beta, g)

    # That is the whole likelihood. The rest serves chapter 18's residuals and curves.

    def expectations(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        trials = matched_trials(batch)
        return batch.weight * trials.fail, _steps(batch, trials).centre

    def fitted_steps(self, batch: Batch) -> Steps:
        return logistic_steps(batch)

    def expected_by_series(self, beta: np.ndarray) -> Expected | None:
        return logistic_series.full_expected(self.cohort, beta)

    def steps_by_series(self, cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
        return logistic_series.steps(cohort, beta)


class Trials(NamedTuple):
    """Independent trials whose odds are proportional to the risk scores.

    ``log_chance`` is, for each set, the log probability of exactly the observed outcomes.
    """

    fail: np.ndarray
    survive: np.ndarray
    log_chance: np.ndarray
    intercept: np.ndarray


def matched_trials(batch: Batch) -> Trials:
    """The trials that expect as many failures as were observed.

    Their intercept maximises the full likelihood. Newton's method finds it, within a bracket
    that bisection falls back on.
    """
    weight, events, score = batch.weight, batch.events, batch.log_score
    size = weight.sum(axis=1)
    log_odds = np.log(events / (size - events))
    low, high = log_odds - score.max(axis=1), log_odds - score.min(axis=1)
    # Start from the intercept that would be right if failures were rare.
    relative = np.exp(score - score.max(axis=1, keepdims=True))
    intercept = low - np.log(np.vecdot(weight, relative) / size)
    for _ in range(200):
        margin = score + intercept[:, None]
        odds = np.exp(-np.abs(margin))  # Of the less likely outcome, so it cannot overflow.
        likely = 1 / (1 + odds)
        unlikely, above = odds * likely, margin > 0
        fail = np.where(above, likely, unlikely)
        # Count the likely failures apart, or they would round the small chances away.
        surprises = np.where(above, weight - batch.failed, -batch.failed)
        excess = surprises.sum(axis=1) + np.vecdot(weight, np.where(above, -unlikely, unlikely))
        variance = np.vecdot(weight, likely * unlikely)
        rounding = 1e-14 * np.abs(surprises).sum(axis=1) + 1e-30
        settled = np.abs(excess) <= 1e-12 * variance + rounding
        if settled.all():
            break
        low, high = np.where(excess < 0, intercept, low), np.where(excess > 0, intercept, high)
        guess = intercept - excess / np.maximum(variance, 1e-200)
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        intercept = np.where(settled, intercept, guess)
    log_chance = -np.vecdot(weight, np.log1p(odds)) - np.vecdot(surprises, margin)
    return Trials(fail, np.where(above, unlikely, likely), log_chance, intercept)


def logistic_steps(batch: Batch) -> Steps:
    """The baseline odds ω of the logistic model, at their maximum for these risk scores."""
    return _steps(batch, matched_trials(batch))


def _steps(batch: Batch, trials: Trials) -> Steps:
    variance = batch.weight * np.maximum(trials.fail * trials.survive, 1e-300)
    total = variance.sum(axis=1)
    centre = weighted_sum(batch.x, variance / total[:, None])
    return Steps(trials.intercept, -np.log(total), centre)


def centred(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Each set's covariates, less their weighted mean."""
    total = np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
    return x - weighted_sum(x, weight / total)[..., None]
