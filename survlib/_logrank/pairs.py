"""Log-rank tests of each pair of groups, adjusted for their number (chapter 3)."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from survlib._base import options
from survlib._base.arrays import rows_by_group
from survlib._base.errors import listing, quote, warn
from survlib._base.report import table
from survlib._inputs.lifetimes import Lifetimes

# Pickling a result tests its pairs first, unless it has more groups than this.
MOST_STORED = 30
ADJUSTMENTS = {
    "holm": "adjusted by Holm's method",
    "bonferroni": "adjusted by Bonferroni's method",
    "fdr": "adjusted by Benjamini and Hochberg's method, for the false discovery rate",
    "none": "not adjusted",
}


def z_of_each_pair(
    sums: Callable[..., tuple[np.ndarray, ...]],
    life: Lifetimes,
    group: np.ndarray,
    stratum: np.ndarray,
) -> np.ndarray:
    """Each test has the rows of its two groups alone, and so its own risk sets and weights."""
    z = []
    for first, second in combinations(rows_by_group(group), 2):
        rows, code = np.append(first, second), np.repeat([0, 1], [len(first), len(second)])
        each = {
            name: getattr(life, name)[rows] for name in ("entry", "exit", "event", "weight")
        }
        pair = replace(
            life, **each, subject=None if life.subject is None else life.subject[rows]
        )
        if pair.event.any():
            _, observed, expected, variance = sums(pair, code, 2, stratum[rows])
            z.append(signed_root(observed[1] - expected[1], variance[1, 1]))
        else:
            z.append(np.nan)
    return np.array(z)


def signed_root(difference: float, variance: float) -> float:
    return difference / np.sqrt(variance) if variance > 0 else np.nan


def pairs_table(z: np.ndarray, groups: pd.Index, name: str, adjust: str) -> pd.DataFrame:
    how = ADJUSTMENTS[options.choice("adjust", adjust, ADJUSTMENTS)]
    index = pd.MultiIndex.from_arrays(
        [groups[places] for places in np.triu_indices(len(groups), 1)],
        names=["group_1", "group_2"],
    )
    plain, tested = chdtrc(1, z**2), ~np.isnan(z)
    adjusted = plain.copy()
    adjusted[tested] = adjust_p_values(plain[tested], adjust)
    notes = [f"p_value is {how}. z is positive if group_2 has more events than expected."]
    if not tested.all():
        pairs = listing(f"{one} with {other}" for one, other in index[~tested])
        notes.append(
            f"In {quote(groups.name)}, no event time can compare {pairs}. "
            "Such a pair has no test (NaN), and does not count in the adjustment."
        )
        warn(notes[-1])
    columns = {"z": z, "statistic": z**2, "p_unadjusted": plain, "p_value": adjusted}
    title = f"{name[0].upper()}{name[1:]}, for each pair of {groups.name}"
    return table(columns, index=index, title=title.replace(" for trend", ""), notes=notes)


def adjust_p_values(p: np.ndarray, adjust: str) -> np.ndarray:
    """As R's ``p.adjust``."""
    count, order = len(p), np.argsort(p)
    adjusted = p * (count if adjust == "bonferroni" else 1)
    if adjust == "holm":
        adjusted[order] = np.maximum.accumulate(p[order] * np.arange(count, 0, -1))
    elif adjust == "fdr":
        scaled = p[order] * count / np.arange(1, count + 1)
        adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted.clip(max=1)
