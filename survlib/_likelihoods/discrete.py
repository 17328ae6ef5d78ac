"""Cox's discrete likelihood, at any tie size (chapters 8 and 10).

Let r_A be the product of the risk scores in a set A. When the d subjects D fail,

    L_D = r_D / Σ_A r_A,    over every set A of d subjects at risk.

It is the chance that independent trials give the observed failures, over the chance that
they give exactly d. The latter is the mean over the unit circle of the characteristic
function times exp(-i d θ). The trials are chosen to expect d failures, so that chance is
never small and the trapezoid rule needs few nodes.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from survlib._inference.firth import Skewness, stacked
from survlib._inference.likelihood import Evaluation, add, blocks, outer, weighted_sum
from survlib._likelihoods import equal_scores, logistic_series, skewness
from survlib._likelihoods.circle import nodes
from survlib._likelihoods.full import Trials, centred, logistic_steps, matched_trials
from survlib._likelihoods.power_sums import Cohort, Expected, Summed
from survlib._likelihoods.tied_sets import Batch, SetBySet, Steps, StepsAt

# The penalty goes through the batches twice. More than this are remade, to save memory.
MOST_KEPT = 32


class Discrete(SetBySet):
    def factors(self, batch: Batch) -> Evaluation:
        return self._with_nodes(batch)[0]

    def by_series(self, beta: np.ndarray, g: np.ndarray | None = None) -> Summed | None:
        return logistic_series.discrete(self.cohort, beta, g)

    @cached_property
    def at_zero(self) -> Evaluation:
        times = np.flatnonzero(self.has_survivors)
        if self.tries_series and (summed := equal_scores.discrete(self.cohort, times)):
            return summed.evaluation
        return super().at_zero

    def _with_nodes(self, batch: Batch) -> tuple[Evaluation, skewness.Mixture]:
        trials, weight = matched_trials(batch), batch.weight
        p, q, turn, mass, chance = _on_the_circle(batch, trials)
        variance = weight * p * q
        x = centred(batch.x, variance)

        # At a node, a trial fails with the complex chance p t / (q + p t), where t is the turn.
        # That is (p q t + p²) / |q + p t|², so the sums over rows need only real arithmetic.
        node_mean = np.zeros((*x.shape[:2], len(turn)), dtype=complex)
        turned_mass = (mass[:, None, :] * np.array([turn, turn**0, 1 / turn])).real
        for rows in blocks(p.shape[1]):
            fail, survive, weighted = (
                p[:, rows],
                q[:, rows],
                x[..., rows] * weight[:, None, rows],
            )
            inverse = 1 / (1 - (2 - 2 * turn.real)[:, None] * (fail * survive)[:, None, :])
            node_mean += (weighted * (fail * survive)[:, None, :]) @ inverse.mT * turn
            node_mean += (weighted * (fail * fail)[:, None, :]) @ inverse.mT
            # Its variance, averaged over the nodes: p q t (q + p / t)² / |q + p t|⁴.
            first, second, third = (turned_mass @ np.square(inverse, out=inverse)).swapaxes(
                0, 1
            )
            variance[:, rows] *= (
                survive * (survive * first + 2 * fail * second) + fail**2 * third
            )

        # The information is the mean variance within nodes plus the variance between them.
        mean = weighted_sum(node_mean, mass).real
        deviation = node_mean - mean[..., None]
        information = outer(x, variance, x) + outer(deviation, mass, deviation).real
        score = weighted_sum(x, batch.failed) - mean
        value = np.minimum(trials.log_chance - np.log(chance), 0)
        total = Evaluation(value.sum(), score.sum(axis=0), information.sum(axis=0))
        return total, skewness.Mixture(x, weight, p, q, turn, mass, deviation)

    # That is the whole likelihood. The rest serves chapter 18's residuals and curves, and
    # Firth's penalty (chapter 19).

    def expectations(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The centre is what the d-th failure adds to the failures' expected total of x."""
        fewer = batch.failed.copy()
        fewer[np.arange(len(fewer)), fewer.argmax(axis=1)] -= 1
        expected = _expected_failures(batch)
        gained = expected - _expected_failures(replace(batch, failed=fewer))
        return expected, weighted_sum(batch.x, gained)

    def fitted_steps(self, batch: Batch) -> Steps:
        return logistic_steps(batch)

    def expected_by_series(self, beta: np.ndarray) -> Expected | None:
        return logistic_series.discrete_expected(self.cohort, beta)

    def steps_by_series(self, cohort: Cohort, beta: np.ndarray) -> StepsAt | None:
        return logistic_series.steps(cohort, beta)

    def with_skewness(self, beta: np.ndarray) -> tuple[Evaluation, Skewness]:
        if not self.tied_times and self.untied is not None:
            return self.untied.with_skewness(beta)
        if beta.ndim > 1:
            return stacked(map(self.with_skewness, beta))
        zero = Evaluation(np.zeros(()), np.zeros(len(beta)), np.zeros(2 * beta.shape))
        total, of_untied = (
            (zero, lambda _: zero.score)
            if self.untied is None
            else self.untied.with_skewness(beta)
        )
        (summed, groups), mixtures = self.divided(beta), []
        if summed:
            total = add(total, summed.evaluation)
        for batch in self.written_out(beta, groups):
            part, mixture = self._with_nodes(batch)
            total = add(total, part)
            if len(groups) <= MOST_KEPT:
                mixtures.append(mixture)

        def of_all(matrix: np.ndarray) -> np.ndarray:
            again = (self._with_nodes(batch)[1] for batch in self.written_out(beta, groups))
            tied = (skewness.of_mixture(matrix, one) for one in mixtures or again)
            of_series = summed.skewness(matrix) if summed and summed.skewness else 0
            return sum(tied, of_untied(matrix) + of_series)

        return total, of_all


def _on_the_circle(batch: Batch, trials: Trials) -> tuple[np.ndarray, ...]:
    """The trials' p and q, the nodes, each node's share of the chance of d, and that chance."""
    weight = batch.weight
    p, q = np.where(weight > 0, trials.fail, 0), trials.survive
    angle, rule = nodes((weight * p * q).sum(axis=1), weight.sum(axis=1).max())
    turn = np.exp(1j * angle)
    mass = rule * np.exp(-1j * angle * batch.events[:, None])
    for rows in blocks(p.shape[1]):
        mass *= _characteristic(p[:, rows], weight[:, rows], turn)
    chance = mass.sum(axis=1).real
    return p, q, turn, mass / chance[:, None], chance


def _expected_failures(batch: Batch) -> np.ndarray:
    """Each row's weight times its chance of failing, given the number who do."""
    p, _, turn, mass, _ = _on_the_circle(batch, matched_trials(batch))
    chance = np.empty(p.shape)
    for rows in blocks(p.shape[1]):
        fail = p[:, rows, None]
        chance[:, rows] = weighted_sum(fail * turn / (1 - fail + fail * turn), mass).real
    return batch.weight * chance.clip(0, 1)


def _characteristic(p: np.ndarray, weight: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """The product over each set's rows of (1 - p + p t) to the power of the weight."""
    # A real matrix product lays out the real and imaginary parts of every factor at once.
    ends = np.array([np.ones_like(turn), turn - 1]).view(float)
    factor = (np.stack([np.ones_like(p), p], axis=-1) @ ends).view(complex)
    if weight.max() > 1:
        # NumPy's complex logarithm is many times slower than its two parts.
        # The modulus may be within rounding error of 1, which a huge weight would magnify.
        size = np.log1p((p * (1 - p))[..., None] * (2 * turn.real - 2)) / 2
        angle = np.angle(factor)
        return np.exp(weight[:, None, :] @ size + 1j * (weight[:, None, :] @ angle))[:, 0]
    # Multiplying one half by the other is several times faster than np.prod.
    while (count := factor.shape[1]) > 1:
        factor[:, : count // 2] *= factor[:, count - count // 2 :]
        factor = factor[:, : count - count // 2]
    return factor[:, 0]
