"""Counts of the three genotypes at a locus, for one population or for several strata."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import DataError, listing
from survlib._inputs.columns import Columns, as_frame

GENOTYPES = ["AA", "Aa", "aa"]
LARGEST_COUNT = 1e12
MORE_ALLELES = "With more than two alleles, call one of them A and all the others a."


def read_genotypes(given: Any) -> tuple[np.ndarray, pd.Index]:
    """Whole counts with the rows AA, Aa and aa and a column for each stratum, and its label."""
    columns = Columns(_as_table(given), GENOTYPES)
    counts = np.array([columns.non_negative(name, "count") for name in GENOTYPES])
    for name, row in zip(GENOTYPES, counts):
        if (row % 1).any():
            remedy = "Give numbers of individuals, not proportions or expected counts."
            columns.refuse(name, row % 1 > 0, "is not a whole number", remedy)
        if (row > LARGEST_COUNT).any():
            remedy = f"Counts up to {LARGEST_COUNT:g} can be used."
            columns.refuse(name, row > LARGEST_COUNT, "is too large", remedy)
    return counts, columns.index


def is_informative(counts: np.ndarray) -> np.ndarray:
    """Which strata have two copies of each allele. In any other, those fix the genotypes."""
    x, y, z = counts
    return 2 * np.minimum(x, z) + y >= 2


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.Series):
        given = given.to_frame().T
    elif isinstance(given, Mapping) and all(map(np.isscalar, given.values())):
        given = pd.DataFrame([dict(given)])
    if not (isinstance(given, Mapping) or hasattr(given, "columns")):
        return _from_array(given)
    frame = as_frame(given)
    # Position is not trusted here: value_counts, for one, sorts by frequency.
    if not set(GENOTYPES) <= set(frame.columns):
        raise DataError(
            f"Labelled counts need the names {listing(GENOTYPES)}, but these have "
            f"{listing(frame.columns) or 'none'}. Rename them, or pass an array with the "
            f"heterozygotes in the middle. {MORE_ALLELES}"
        )
    return frame


def _from_array(given: Any) -> pd.DataFrame:
    if np.ma.is_masked(given):
        raise DataError("counts has a masked value. Fill it in, or remove its row.")
    counts = options.numbers("counts", given)
    if counts.ndim not in (1, 2) or counts.shape[-1] != 3:
        raise DataError(
            "counts must be (AA, Aa, aa), or have one such row for each stratum, but its "
            f"shape is {counts.shape}. {MORE_ALLELES}"
        )
    return pd.DataFrame(counts.reshape(-1, 3), columns=GENOTYPES).rename_axis("stratum")
