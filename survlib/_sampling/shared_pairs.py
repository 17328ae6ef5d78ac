r"""The sandwich for pairs that share a subject or a cluster (chapter 20).

A *unit* is a subject or a cluster, and different units are independent. Two pairs can be
correlated only if they have a unit in common. Squaring each unit's total score collects those
products, but counts twice the pairs that join the same two units, which we call a *link*. So

.. math:: M = \sum_{\text{units}} T T' - \sum_{\text{links}} T T'.

The fit pulls each total towards zero. To undo that, :math:`T` is replaced by
:math:`I (I - I_T)^{-1} T`, where :math:`I_T` is the information in its own pairs.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from survlib._base.errors import DataError, quote, warn
from survlib._base.sorting import pair_keys
from survlib._inference.estimate import Estimate
from survlib._inference.infinite import relative_information
from survlib._inference.sandwich import refuse_movers, require_enough, require_finite
from survlib._inputs.columns import Columns
from survlib._inputs.subjects import refuse_subjects
from survlib._sampling.pairwise_likelihood import Pairwise
from survlib._sampling.sampled_sets import SampledSets

# A unit with more than this share of the information draws a warning.
HEAVY = 0.2
# Each total has a matrix of its own, so we work on this many elements at a time.
BLOCK = 2**22


@dataclass(frozen=True)
class SharedPairs(Pairwise):
    """``units`` has two rows: the code of each pair's case, and that of its control."""

    units: np.ndarray

    def score_variance(self, beta: np.ndarray, *, corrected: bool = True) -> np.ndarray:
        """The sum of the products of the scores of every two pairs that share a unit."""
        information = self(beta).information
        middle = np.zeros_like(information)
        for sign, members in [(1, self._by_unit), (-1, self._by_link)]:
            for total, own in self._totals(beta, *members):
                if corrected:
                    step = np.linalg.solve(information - own, total[..., None])
                    total = step[..., 0] @ information
                middle += sign * total.T @ total
        return middle

    def largest_share(self, beta: np.ndarray) -> float:
        """The most of the information, in any direction, that involves a single unit."""
        whiten = np.linalg.inv(np.linalg.cholesky(self(beta).information))
        blocks = self._totals(beta, *self._by_unit)
        return max(np.linalg.eigvalsh(whiten @ own @ whiten.T).max() for _, own in blocks)

    @cached_property
    def _by_unit(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs, and the units credited with them. A pair inside a unit is credited once."""
        (first, second), apart = self.units, self._by_link[0]
        return np.append(np.arange(len(first)), apart), np.append(first, second[apart])

    @cached_property
    def _by_link(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that join two units, and a code for the two, whichever has the case."""
        low, high = self.units.min(axis=0), self.units.max(axis=0)
        apart = np.flatnonzero(low != high)
        keys = pair_keys(low[apart], high[apart], int(high.max()) + 1)
        return apart, np.unique(keys, return_inverse=True)[1]

    def _totals(
        self, beta: np.ndarray, pairs: np.ndarray, codes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The score and the information of each code's pairs, a block of codes at a time."""
        wrong = expit(-(beta @ self.signed_x + self.signed_offset))
        size = max(BLOCK // len(beta) ** 2, 1)
        for start in range(0, codes.max(initial=-1) + 1, size):
            inside = (start <= codes) & (codes < start + size)
            chosen, code = pairs[inside], codes[inside] - start
            x = self.signed_x[:, chosen]
            score = x * (self.weight * wrong)[chosen]
            slope = score * (1 - wrong[chosen])
            total = [np.bincount(code, row) for row in score]
            own = [[np.bincount(code, row * other) for other in x] for row in slope]
            yield np.transpose(total), np.transpose(own)


@dataclass(frozen=True)
class SampledUnits:
    """The unit of each row, the column that names it, and "subject" or "cluster"."""

    codes: np.ndarray
    column: Hashable
    noun: str

    @property
    def option(self) -> str:
        return "id=" if self.noun == "subject" else "cluster="

    def check(self, estimate: Estimate) -> None:
        """Refuse a sandwich that does not exist, and warn of one that rests on a few units."""
        count, holder = int(self.codes.max()) + 1, f"Column {quote(self.column)}"
        require_enough(count, holder, self.noun)
        require_finite(bool(estimate.followed), self.option)
        share = estimate.model.largest_share(estimate.maximum.beta)
        if share > 1 - 1e-8:
            raise DataError(
                f"One {self.noun} of column {quote(self.column)} is in every pair that bears "
                "on some coefficient, so there is no sandwich variance. Merge rare levels, or "
                f"use more {self.noun}s."
            )
        require_positive(estimate)
        if share > HEAVY and count >= 10:
            warn(
                f"The pairs of one {self.noun} of column {quote(self.column)} hold {share:.0%} "
                "of the information on a coefficient or a contrast. A sandwich that rests on "
                f"so few {self.noun}s may give intervals that are too short."
            )


def require_positive(estimate: Estimate) -> None:
    """The middle is a difference of two sums of squares, so it need not be a variance."""
    middle = estimate.model.score_variance(estimate.maximum.beta)
    shares, _ = relative_information(middle, estimate.maximum.at.information, estimate.basis)
    if shares[0] < 1e-9:
        raise DataError(
            "The sandwich for pairs that share a subject or a cluster is not positive "
            "definite, so some variance would be zero or negative. That happens when the "
            "independent units are few. Use more of them, or fewer covariates."
        )


def read_units(
    columns: Columns, rows: SampledSets, id: Hashable | None, cluster: Hashable | None
) -> SampledUnits | None:
    """The clusters if there are any, or else the subjects, or else None."""
    if id is not None:
        subject = columns.groups(id).codes
        twice = np.flatnonzero(rows.sharing(subject) > 1)
        remedy = "A subject can be in many sets, but only once in each."
        refuse_subjects(columns, id, twice, "One set has several rows", remedy)
    if cluster is None:
        return None if id is None else SampledUnits(subject, id, "subject")
    codes = columns.groups(cluster).codes
    if id is not None:
        first = np.unique(subject, return_index=True)[1]
        moved = np.flatnonzero(codes != codes[first][subject])
        refuse_movers(columns, id, cluster, moved)
    return SampledUnits(codes, cluster, "cluster")
