"""How results print, in a terminal and in a notebook."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd
from scipy.special import chdtrc

from survlib._base import storage


class Table(pd.DataFrame):
    """A data frame that prints with a title and notes, and whose text is never markup."""

    _metadata = ["_title", "_notes"]
    _title = ""
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        body = self.to_string(max_rows=60, min_rows=10, float_format=_digits)
        return "\n".join(filter(None, [self._title, body, *self._notes]))

    def _repr_html_(self) -> str:
        title = f"<p><strong>{escape(self._title)}</strong></p>" if self._title else ""
        notes = f"<p>{'<br>'.join(map(escape, self._notes))}</p>" if self._notes else ""
        body = self.to_html(max_rows=60, float_format=_digits, border=0)
        return without_mathematics(title + body + notes, "survlib")

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return storage.restore, ("Table", storage.FORMAT, {}), self.__getstate__()


def without_mathematics(html: str, css_class: str) -> str:
    """Wrap HTML so that MathJax leaves its text alone."""
    # MathJax looks for a pair of dollar signs within one element.
    html = html.replace("$", "<span>$</span>")
    return f'<div class="{css_class} tex2jax_ignore mathjax_ignore">{html}</div>'


def table(data: Any, *, title: str = "", notes: Iterable[str] = (), index: Any = None) -> Table:
    result = Table(data, index=index)
    result._title, result._notes = title, tuple(notes)
    return result


def _digits(value: float) -> str:
    """Four significant digits, but whole counts in full and rounding error as it is."""
    return f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


class Result:
    """A result that shows itself as its summary."""

    def summary(self) -> pd.DataFrame:
        """The result as one table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.reduce(self)


@dataclass(frozen=True, repr=False, eq=False)
class ChiSquareTest(Result):
    """A test statistic that is referred to the chi-square distribution.

    Attributes
    ----------
    name : str
    statistic : float
    df : int
        Degrees of freedom.
    """

    name: str
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        """The chance of a statistic at least this large under the null hypothesis."""
        return float(chdtrc(self.df, max(self.statistic, 0))) if self.df else 1.0

    def summary(self) -> pd.DataFrame:
        """The statistic, its degrees of freedom and the p-value."""
        row = {"statistic": self.statistic, "df": self.df, "p_value": self.p_value}
        return table(row, index=[self.name])

    def _sentence(self) -> str:
        return f"chi-square {self.statistic:.4g} on {self.df} df, {p_phrase(self.p_value)}"


def p_phrase(p_value: float) -> str:
    return "p < 1e-300" if p_value < 1e-300 else f"p = {p_value:.3g}"


def time_label(name: Hashable, unit: str | None, given: str | None = None) -> str:
    """The label of a figure's time axis, unless the user has given one."""
    if given is not None:
        return given
    return f"{name} ({unit})" if unit else str(name)


def unit_notes(unit: str | None) -> list[str]:
    return [f"Times are in {unit}."] if unit else []
