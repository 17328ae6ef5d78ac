"""Departure from Hardy-Weinberg equilibrium, in one population or in strata (chapter 14)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, MonotoneLikelihoodWarning, warn
from survlib._base.report import Result, table
from survlib._inference.newton import Maximum, maximize
from survlib._inference.profile import profile_limit
from survlib._pairwise.genotypes import GENOTYPES, is_informative, read_genotypes
from survlib._pairwise.haldane import Haldane, exact_p_value

INTERVALS = {"pairwise": "score", "conditional": "profile-likelihood"}
LARGEST_EXACT = 1e9
SMALLEST_P = 1e-300


def hardy_weinberg(
    counts: Any, *, method: str = "pairwise", level: float = 0.95
) -> "HardyWeinberg":
    r"""Estimate how far the genotypes at a locus are from Hardy-Weinberg equilibrium.

    The parameter is :math:`\psi = p_{Aa}^2 / (4 p_{AA} p_{aa})`. It is 1 in equilibrium, and
    below 1 when heterozygotes are too few. Strata share :math:`\psi`, but each has its own
    allele frequency. With counts :math:`(x, y, z)` and totals :math:`n`, the pairwise
    estimate is

    .. math:: \hat\psi = \frac{R}{S}
       = \frac{\sum_k w_k y_k (y_k - 1)}{\sum_k w_k 4 x_k z_k}, \qquad w_k = \frac1{2n_k - 1}.

    These weights give the least variance at :math:`\psi = 1`, whatever the allele
    frequencies, and make :math:`R - S` the observed minus the expected heterozygotes.

    The intervals assume unrelated individuals, and independent strata that do share a ratio:
    look at the result's ``table``. Neighbouring loci in the same individuals are not
    independent strata. A stratum with fewer than two copies of either allele carries no
    information, and is left out.

    Do not screen loci by whether an interval excludes 1. With a rare allele and a strict level,
    the pairwise one can do so thousands of times too often. Use
    :meth:`HardyWeinberg.exact_test`.

    Parameters
    ----------
    counts : (AA, Aa, aa), an array with such a row for each stratum, or a data frame
        Numbers of individuals. A frame, series or dict must use the names "AA", "Aa" and
        "aa"; its other columns are not used. With more than two alleles, call one of them A
        and all the others a: a locus in equilibrium stays so when alleles are merged.
    method : "pairwise" or "conditional"
        The pairwise interval holds every :math:`\psi` with
        :math:`(R - \psi S)^2 \le z_\alpha^2 \psi W`, where
        :math:`W = \sum_k w_k^2 \{4 x_k z_k (4 y_k + 2) + 4 y_k (y_k - 1)(x_k + z_k + 1)\}`
        and :math:`\psi W` is unbiased for the variance of :math:`R - \psi S`. "conditional"
        maximises Haldane's likelihood given the allele counts, which weights the strata by
        itself, and has a profile interval. Both suit strata of any size, and give one finite
        limit when the estimate is 0 or infinite. Neither interval is exact.

    Examples
    --------
    >>> ratio = sl.hardy_weinberg((30, 45, 25))
    >>> round(ratio.estimate, 2), round(ratio.lower, 2), round(ratio.upper, 2)
    (0.66, 0.3, 1.44)
    >>> snp = sl.datasets.load("hapmap").query("snp == 'rs361944'").set_index("population")
    >>> sl.hardy_weinberg(snp, method="conditional").table.index.tolist()
    ['CEU', 'YRI']
    """
    options.choice("method", method, INTERVALS)
    quantile = options.normal_quantile(level)
    counts, labels = read_genotypes(counts)
    informative = counts[:, is_informative(counts)]
    if not informative.size:
        raise DataError(
            "The counts say nothing about equilibrium: that needs two copies of each allele "
            "in one stratum. Leave out this locus, or use wider strata."
        )
    found = _pairwise(informative, quantile)
    if method == "conditional":
        found = _conditional(informative, quantile, found)
    estimate, lower, upper, se_log = map(float, found)
    if not 0 < estimate < np.inf:
        reason = (
            "infinite, since no stratum has both kinds of homozygote"
            if estimate
            else "zero, since no stratum has two heterozygotes"
        )
        warn(f"The estimate is {reason}. Report its interval.", MonotoneLikelihoodWarning)
    return HardyWeinberg(
        method=method, estimate=estimate, lower=lower, upper=upper, se_log=se_log, level=level,
        _counts=counts, _labels=labels,
    )  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class HardyWeinberg(Result):
    """The result of :func:`hardy_weinberg`.

    Attributes
    ----------
    method : str
    estimate, lower, upper : float
        The ratio, which is 1 in equilibrium, and its interval.
    se_log : float
        The standard error of its logarithm; infinite if the estimate is 0 or infinite.
    level : float
    """

    method: str
    estimate: float
    lower: float
    upper: float
    se_log: float
    level: float
    _counts: np.ndarray
    _labels: pd.Index

    @property
    def table(self) -> pd.DataFrame:
        """Each stratum's counts, the heterozygotes expected in equilibrium given its alleles,
        and its own pairwise ratio."""
        x, y, z = self._counts
        columns = dict(zip(GENOTYPES, self._counts.astype(np.int64)))
        columns["expected_Aa"] = (2 * x + y) * (2 * z + y) / abs(2 * (x + y + z) - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            columns["ratio"] = abs(y * (y - 1)) / (4 * x * z)
        note = "A stratum without two copies of each allele has no ratio (NaN)."
        notes = [] if is_informative(self._counts).all() else [note]
        return table(columns, index=self._labels, notes=notes)

    def exact_test(self) -> pd.DataFrame:
        r"""Haldane's exact test of equilibrium, for each row of the counts by itself.

        In equilibrium, and given that :math:`n` unrelated individuals hold :math:`2x + y`
        copies of A, the counts :math:`(x, y, z)` have the probability

        .. math:: \frac{n!\, 2^y}{x!\, y!\, z!} \Big/ \binom{2n}{2x + y}.

        The two-sided ``p_value`` adds this up over the tables that are no more likely than the
        observed one. Its chance of being :math:`\alpha` or less is at most :math:`\alpha`,
        for any allele frequency and any :math:`n`. It does not depend on ``method``.

        Rows are not combined, so they may be different loci, and no allowance is made for their
        number. A row without two copies of each allele has a p-value of 1, though
        :func:`hardy_weinberg` refuses counts that have only such rows. A p-value below 1e-300
        is given as 0. Counts up to 1e9 can be used.

        Examples
        --------
        >>> test = sl.hardy_weinberg([(87, 2, 1), (30, 45, 25)]).exact_test()
        >>> test.p_value.round(4).tolist()
        [0.0334, 0.3223]
        """
        if self._counts.max() > LARGEST_EXACT:
            raise DataError(
                f"The exact test takes counts up to {LARGEST_EXACT:g}, but one is "
                f"{self._counts.max():g}. Use the interval."
            )
        distinct, which = np.unique(self._counts.T, axis=0, return_inverse=True)
        p_value = np.array([exact_p_value(counts) for counts in distinct])[which.ravel()]
        p_value[p_value < SMALLEST_P] = 0
        notes = ["Two-sided, for each row by itself."]
        if not p_value.all():
            notes.append(f"A p-value of 0 is one below {SMALLEST_P:g}.")
        rows = self.table.drop(columns="ratio").assign(p_value=p_value)
        return table(rows, title="Haldane's exact test of equilibrium", notes=notes)

    def summary(self) -> pd.DataFrame:
        """The estimate and its interval, with what was left out."""
        notes = [
            "Equilibrium is 1; below 1, heterozygotes are too few.",
            f"{100 * self.level:g}% {INTERVALS[self.method]} interval.",
        ]
        if unused := int(np.sum(~is_informative(self._counts))):
            notes.append(f"Left out {_strata(unused)} without two copies of each allele.")
        row = {name: getattr(self, name) for name in ("estimate", "lower", "upper", "se_log")}
        size = f"n = {self._counts.sum():,.0f} in {_strata(len(self._labels))}"
        return table(
            row, index=[self.method], title=f"Hardy-Weinberg ratio: {size}", notes=notes
        )


def _strata(number: int) -> str:
    return "1 stratum" if number == 1 else f"{number:,} strata"


def _pairwise(counts: np.ndarray, quantile: float) -> tuple[float, ...]:
    """The estimate, its limits, and the standard error of its logarithm."""
    x, y, z = counts
    r, s, weight = y * (y - 1), 4 * x * z, 1 / (2 * (x + y + z) - 1)
    R, S, W = weight @ r, weight @ s, weight**2 @ (s * (4 * y + 2) + 4 * r * (x + z + 1))
    # The roots of (R - ψS)² = quantile² ψW, written so that nothing cancels.
    margin = quantile**2 * W / 2
    far = R * S + margin + np.sqrt(margin * (margin + 2 * R * S))
    with np.errstate(divide="ignore"):
        lower, upper = R**2 / far if R else 0, far / S**2 if S else np.inf
        return R / S, lower, upper, np.sqrt(W / (R * S))


def _conditional(counts: np.ndarray, quantile: float, guess: tuple) -> tuple[float, ...]:
    """The search starts from the pairwise answer, which is 0 or infinite when this one is."""
    model = Haldane(*np.unique(counts, axis=1, return_counts=True))
    with np.errstate(divide="ignore"):
        centre, *limits = np.log(guess[:3])
    if np.isfinite(centre):
        best = maximize(model, np.array([centre])).checked()
        centre, peak, se = best.beta[0], float(best.at.value), best.at.information[0, 0] ** -0.5
        limits = [centre - quantile * se, centre + quantile * se]
    else:
        # At infinity the observed counts are certain, so the log-likelihood is zero.
        start = np.array([min(limits, key=abs)])
        best, peak, se = Maximum(start, model(start), np.array(True)), 0.0, np.inf
    for end, side in enumerate((-1, 1)):
        if np.isfinite(limits[end]):
            limits[end] = profile_limit(
                model, best, contrast=np.ones(1), others=np.empty((1, 0)), peak=peak,
                z=quantile, inside=centre, guess=limits[end], side=side,
            )[0]  # fmt: skip
    return np.exp(centre), np.exp(limits[0]), np.exp(limits[1]), se
