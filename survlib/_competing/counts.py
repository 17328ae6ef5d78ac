"""From rows of follow-up to each group's counts of each cause."""

from collections.abc import Iterator

import numpy as np

from survlib._base.arrays import rows_by_group
from survlib._base.sorting import pair_keys
from survlib._competing.aalen_johansen import Histories, Incidence
from survlib._curves.counts import count_curves
from survlib._curves.curve import Curve
from survlib._inputs.lifetimes import Lifetimes, merge_equal_rows


def count_incidences(
    life: Lifetimes, group: np.ndarray, cause: np.ndarray, causes: int, ci: str, z: float
) -> Iterator[Incidence]:
    """Kaplan-Meier's counts for each group, in order, with the events divided by cause."""
    merged, kind = merge_equal_rows(life, group * (causes + 1) + cause + 1)
    if merged is not life:
        life, group, cause = merged, kind // (causes + 1), kind % (causes + 1) - 1
    curves = list(count_curves(life, group, ci, "undefined", z))
    failed = np.flatnonzero(life.event)
    own_group, own_cause = group.take(failed), cause.take(failed)
    # The groups' event times are numbered end to end.
    step = _dense_ranks(pair_keys(own_group, life.exit.take(failed), len(life.grid)))
    steps = [np.flatnonzero(curve.events) for curve in curves]
    edges = np.cumsum([0, *map(len, steps)])
    by_step = _crosstab(own_cause, step, life.weight.take(failed), (causes, edges[-1]))
    seen = _crosstab(own_group, own_cause, life.frequency.take(failed), (len(curves), causes))
    histories = _histories(life, group, cause, curves)
    for g, (curve, rows) in enumerate(zip(curves, histories)):
        events = np.zeros((causes, len(curve.time)))
        events[:, steps[g]] = by_step[:, edges[g] : edges[g + 1]]
        yield Incidence(curve, events, rows, seen[g])


def _dense_ranks(keys: np.ndarray) -> np.ndarray:
    """Each key's position among the distinct ones."""
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    keys = keys.astype(np.intp, copy=False)
    return (np.cumsum(np.bincount(keys) > 0) - 1).take(keys)


def _crosstab(
    row: np.ndarray, column: np.ndarray, weight: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    return np.bincount(row * shape[1] + column, weight, shape[0] * shape[1]).reshape(shape)


def _histories(
    life: Lifetimes, group: np.ndarray, cause: np.ndarray, curves: list[Curve]
) -> Iterator[Histories | None]:
    """Each group's rows, if its variance needs them."""
    if not life.is_sampled and life.entry.max() < 0:
        yield from [None] * len(curves)
        return
    size = life.weight if life.is_sampled else np.sqrt(life.weight)
    for curve, rows in zip(curves, rows_by_group(group)):
        known = np.searchsorted(life.grid, curve.time)
        entry, exit = (
            np.searchsorted(known, ends[rows], side="right") - 1
            for ends in (life.entry, life.exit)
        )
        subject = None if life.subject is None else life.subject[rows]
        yield Histories(entry, exit, cause[rows], size[rows], subject)
