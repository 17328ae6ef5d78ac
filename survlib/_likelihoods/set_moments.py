"""What the residuals need from the discrete, marginal and full likelihoods (chapter 18).

At each event time a likelihood gives row i an expected number of failures q_i, such that
δ_i - q_i is the derivative of its logarithm in the row's log risk score. These add up to zero,
so for any centre c the terms (δ_i - q_i)(x_i - c) add up to the time's score. The centre that
makes them each row's influence is the x at which one more survivor, of very small risk, would
leave the score as it is. In Breslow's likelihood that is the mean of the risk set.
"""

from typing import Any, Self

import numpy as np

from survlib._inference.likelihood import weighted_sum


class SetMoments:
    """The counterpart of Breslow's ``Moments``, for a ``SetBySet`` model.

    ``g`` is a weight on each time's part of the sums by row.
    """

    def __init__(self, model: Any, beta: np.ndarray, g: np.ndarray) -> None:
        self.model, self.x, self.events, self._beta = model, model.x, model.events, beta
        # Where everyone fails, each is expected to. Other times are filled in below.
        self._summed_means = model.sets.sum_failing(model.x * model.failed)
        self._centres = self._summed_means / model.events
        first = model.sets.first
        self.expected = model.failed * (g * ~(model.has_survivors | model.is_untied))[first]
        self._expected_means = self.expected * self._centres[:, first]
        self._add_untied(g)
        self._add_written_out(g, self._add_series(g))

    def summed_means(self, j: slice = slice(None)) -> np.ndarray:
        """For each time, the sum of q times the covariates ``j``."""
        return self._summed_means[j]

    def centres(self, j: slice) -> np.ndarray:
        return self._centres[j]

    def expected_means(self, j: slice) -> np.ndarray:
        """For each row, the sum over times of q times the centre."""
        return self._expected_means[j]

    def weighted(self, weight: np.ndarray) -> Self:
        return type(self)(self.model, self._beta, weight)

    def _add_untied(self, g: np.ndarray) -> None:
        if self.model.untied is not None:
            moments, times = self.model.untied.moments(self._beta), self.model.is_untied
            self._summed_means[:, times] = self._centres[:, times] = moments.mean[:, times]
            moments = moments.weighted(g)
            self.expected += moments.expected
            self._expected_means += moments.expected_means(slice(None))

    def _add_series(self, g: np.ndarray) -> list[np.ndarray]:
        """Returns the groups of tied times that are left."""
        model = self.model
        if not (model.tries_series and (found := model.expected_by_series(self._beta))):
            return model.tied_times
        times, origin = found.times, model.cohort.origin[:-1, found.times]
        self._summed_means[:, times] = found.summed_means + self.events[times] * origin
        self._centres[:, times] = found.centres + origin
        self.expected += found.spread(g[times])
        for total, centre in zip(self._expected_means, self._centres):
            total += found.spread((g * centre)[times])
        return model.left_by(times, model.cohort.wanted)

    def _add_written_out(self, g: np.ndarray, groups: list[np.ndarray]) -> None:
        for times, rows, batch in self.model.sets_of(self._beta, groups):
            expected, centre = self.model.expectations(batch)
            self._summed_means[:, times] = weighted_sum(batch.x, expected).T
            self._centres[:, times] = centre.T
            expected = expected * g[times, None]
            np.add.at(self.expected, rows, expected)
            for total, one in zip(self._expected_means, centre.T):
                np.add.at(total, rows, expected * one[:, None])
