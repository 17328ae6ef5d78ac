"""A large cohort's likelihood, in parts that each fit in the processor's cache.

The likelihood is a product over event times, so it can be taken one stretch of times after
another. Without late entry, the subjects who outlast a stretch are at risk all through it.
They act there as one subject, the stand-in, who has their total risk score and their mean
covariates. Afterwards its expected events are shared among them.
"""

from typing import Generic, NamedTuple

import numpy as np

from survlib._likelihoods.partial import Model
from survlib._likelihoods.shares import Shares
from survlib._risk_sets.stretches import rows_of, sets_of, stretches


class Part(NamedTuple, Generic[Model]):
    """If the part ``continues`` a stratum, its first row holds the place of the stand-in."""

    model: Model
    continues: bool


def divide(model: Model) -> list[Part[Model]]:
    """The parts, from the latest times to the earliest; none if the model is to stay whole."""
    whole = model.x.ndim > 2
    return [] if whole else [_part(model, times) for times in stretches(model.sets)]


def _part(model: Model, times: slice) -> Part[Model]:
    sets, begin = model.sets, times.start
    continues = bool(begin > 0 and sets.stratum[begin - 1] == sets.stratum[begin])
    rows = rows_of(sets, times)
    rows = slice(rows.start - continues, rows.stop)
    own = sets_of(sets, rows, times)
    weight, failed = model.weight[rows].copy(), model.failed[rows].copy()
    if continues:
        own.event[0], weight[0], failed[0] = False, 1, 0
    offset = None if model.offset is None else model.offset[rows]
    return Part(type(model)(own, model.x[:, rows], weight, failed, offset), continues)


class StandIns:
    """Carries the stand-in from each part to the next, and its expected events back."""

    def __init__(self) -> None:
        self._left: list[tuple[bool, np.ndarray, np.ndarray]] = []

    def enter(self, part: Part, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The part's covariates and log risk scores, with the stand-in in its place."""
        x, log_score = part.model.x, part.model.log_risk_score(beta)
        if part.continues:
            x = x.copy()
            x[:, 0], log_score[0] = self._mean, self._log_total
        return x, log_score

    def leave(self, part: Part, shares: Shares, mean: np.ndarray, expected: np.ndarray) -> None:
        """The part's last risk set holds those whom the next stand-in would stand for."""
        self._mean: np.ndarray = mean[:, -1]
        self._log_total: float = shares.log_total[-1]
        members = slice(shares.sets.edges[shares.sets.stratum_edges[-2]], None)
        self._left.append((part.continues, shares.of(members, -1), expected))

    def share_out(self) -> None:
        """In every ``expected``, move the stand-in's events to those whom it stands for."""
        handed_back = 0.0
        for continues, shares, expected in reversed(self._left):
            expected[-len(shares) :] += handed_back * shares
            handed_back = 0.0
            if continues:
                handed_back, expected[0] = expected[0], 0
