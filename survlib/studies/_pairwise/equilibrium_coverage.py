"""The coverage of the two intervals for the Hardy-Weinberg ratio (chapter 14)."""

import numpy as np
import pandas as pd

from survlib._base.errors import MonotoneLikelihoodWarning, silenced
from survlib._pairwise.genotypes import is_informative
from survlib._pairwise.hardy_weinberg import INTERVALS, hardy_weinberg
from survlib.studies._runner import run_batches
from survlib.studies._stored import Stored

# The true ratio, and each stratum's size and p.
DESIGNS = {
    "90, common allele": (1, [90], [0.5]),
    "90, rare allele": (1, [90], [0.1]),
    "90, few heterozygotes": (0.25, [90], [0.3]),
    "90, many heterozygotes": (4, [90], [0.3]),
    "20": (1, [20], [0.3]),
    "A million": (0.5, [10**6], [0.3]),
    "60 strata of 3": (0.5, [3] * 60, np.linspace(0.1, 0.9, 60)),
    "20 of 4 and 2 of 100": (0.5, [4] * 20 + [100] * 2, np.resize([0.2, 0.6], 22)),
}


def equilibrium_coverage(
    *, replicates: int = 2000, seed: int = 0, n_jobs: int = 1
) -> pd.DataFrame:
    r"""Simulate the genotypes of unrelated individuals, in one population or in strata.

    The probabilities are proportional to :math:`p^2, 2\sqrt\psi\,p(1 - p), (1 - p)^2`. Each
    row gives the true ``ratio``, the share of estimates at the ``boundary`` of 0 or infinity,
    and the coverage of the ``pairwise`` and ``conditional`` 95% intervals. A sample without
    two copies of each allele has no estimate, and is drawn again.

    Examples
    --------
    >>> sl.studies.equilibrium_coverage(replicates=2).columns.tolist()
    ['sample', 'ratio', 'boundary', 'pairwise', 'conditional']
    """
    batches = run_batches(_batch, replicates=replicates, seed=seed, n_jobs=n_jobs)
    return pd.concat(batches).groupby("sample", sort=False, as_index=False).mean()


def _draw(rng: np.random.Generator, design: str) -> np.ndarray:
    ratio, sizes, frequencies = DESIGNS[design]
    p = np.asarray(frequencies)
    mass = np.column_stack([p**2, 2 * np.sqrt(ratio) * p * (1 - p), (1 - p) ** 2])
    while True:
        counts = rng.multinomial(sizes, mass / mass.sum(axis=1, keepdims=True))
        if is_informative(counts.T).any():
            return counts


def _batch(rng: np.random.Generator, size: int) -> pd.DataFrame:
    rows = []
    for design, (ratio, *_) in DESIGNS.items():
        for counts in [_draw(rng, design) for _ in range(size)]:
            with silenced(MonotoneLikelihoodWarning):
                fits = [hardy_weinberg(counts, method=method) for method in INTERVALS]
            covered = [fit.lower < ratio < fit.upper for fit in fits]
            rows.append((design, ratio, np.isinf(fits[0].se_log), *covered))
    return pd.DataFrame(rows, columns=["sample", "ratio", "boundary", *INTERVALS])


STORED = [
    Stored(
        "equilibrium_coverage",
        "Coverage of the pairwise and conditional intervals for the Hardy-Weinberg ratio.",
        equilibrium_coverage,
        replicates=2000,
        seed=0,
    )
]
