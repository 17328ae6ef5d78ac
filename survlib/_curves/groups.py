"""How the curves of several groups become one table."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.precision import widen
from survlib._base.report import Result, table, unit_notes
from survlib._curves.curve import Curve


class GroupCurves(Result):
    """A result with a curve for each group that the columns ``_by`` make."""

    _curves: dict[Any, Any]
    _by: tuple[Hashable, ...]
    _undefined = "NaN: the curve has ended or reached zero, or does not fall that far."

    @property
    def _title(self) -> str:
        return ", ".join(map(str, self._by))

    def _labels(self) -> pd.Index:
        if not self._by:
            return pd.Index(["all"])
        return pd.Index(list(self._curves), name=self._title, tupleize_cols=False)

    def _stack(self, columns_of: Callable[[Any], dict[str, Any]]) -> pd.DataFrame:
        parts = [pd.DataFrame(columns_of(curve)) for curve in self._curves.values()]
        stacked = pd.concat(parts, ignore_index=True)
        if self._by:
            stacked.insert(0, "group", self._labels().repeat([len(part) for part in parts]))
        return table(stacked, notes=[self._undefined] if stacked.isna().any(axis=None) else [])

    def _spread(self, asked: Any, name: str, values_of: Callable[[Any], Any]) -> Any:
        values = np.column_stack([values_of(curve) for curve in self._curves.values()])
        labels = np.ravel(asked)
        index = pd.Index(widen(labels) if labels.dtype == np.float16 else labels, name=name)
        frame = table(pd.DataFrame(values, index=index, columns=self._labels()))
        if np.ndim(asked) == 0:
            return frame.iloc[0].rename(None) if self._by else float(values[0, 0])
        return frame if self._by else frame["all"].rename(None)


def notes_on_curves(unit: str | None, curves: Iterable[Curve]) -> list[str]:
    """What a summary says of its times and its weights."""
    notes = unit_notes(unit)
    if any(curve.weighted for curve in curves):
        notes.append("Sampling weights, with a sandwich variance. Counts are unweighted.")
    return notes
