"""Estimated cumulative incidences: their tables, their test and their plots."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, listing, quote
from survlib._base.report import ChiSquareTest, Result, table, time_label
from survlib._competing.aalen_johansen import Incidence
from survlib._competing.causes import Causes
from survlib._competing.gray import gray_statistic
from survlib._curves.groups import notes_on_curves
from survlib._inputs.columns import names_of


@dataclass(frozen=True, repr=False, eq=False)
class CumulativeIncidence(Result):
    """The risk of each cause in each group, as :func:`cumulative_incidence` returns them.

    Attributes
    ----------
    ci, level
        The options that were used.
    time_unit : str or None
        "days" when the times were given as a timedelta.
    """

    ci: str
    level: float
    time_unit: str | None
    _groups: dict[Any, Incidence]
    _causes: Causes
    _by: tuple[Hashable, ...]
    _time_name: Hashable
    _no_test: str

    @property
    def causes(self) -> list[Any]:
        """The causes, in a categorical's own order or else sorted."""
        return list(self._causes.labels)

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each group and cause, a row for each time at which that cause occurs.

        It has the counts, the incidence, its standard error and its interval. With sampling
        weights the counts are sums of weights.
        """

        def rows(group: Incidence, k: int) -> dict[str, np.ndarray]:
            at = np.flatnonzero(group.events[k])
            counts = {"at_risk": group.sums.at_risk[at], "events": group.events[k, at]}
            return {"time": group.curve.time[at]} | counts | group.estimates(k, at)

        return self._stack(None, rows)

    def table_at(self, times: Any, *, cause: Any = None) -> pd.DataFrame:
        """The number at risk and the incidence of one cause, or of each, at any times.

        Past a group's last time the estimate is NaN, unless everyone has failed by then.
        """
        points = options.times(times)
        return self._stack(
            cause,
            lambda group, k: (
                {"time": points, "at_risk": group.curve.at_risk_at(points)}
                | group.estimates_at(k, points)
            ),
        )

    def summary(self) -> pd.DataFrame:
        """For each group and cause: the events, and the incidence at the group's last time."""

        def row(group: Incidence, k: int) -> dict[str, Any]:
            counts = {"n": [group.curve.entry_weight.sum()], "events": group.n_events[[k]]}
            return counts | {"time": group.curve.time[-1:]} | group.estimates(k, np.array([-1]))

        notes = [
            f"At the end of follow-up, with a {100 * self.level:g}% {self.ci} interval. "
            "For a chosen time, use table_at."
        ]
        notes += notes_on_curves(self.time_unit, (g.curve for g in self._groups.values()))
        rows = self._stack(None, row).set_index(["group", "cause"] if self._by else "cause")
        rows = rows.rename_axis(index=[self._title, "cause"] if self._by else "cause")
        return table(rows, title="Cumulative incidence", notes=notes)

    def test(self, cause: Any = None, *, strata: Any = None, rho: float = 0) -> ChiSquareTest:
        r"""Gray's test that the groups have the same cumulative incidence of one cause.

        It is a log-rank test in which those who failed from another cause stay at risk, and
        is that of ``cuminc`` in R's cmprsk. The groups may differ in their censoring and in
        the other causes. It has little power against curves that cross, and its variance is
        approximate under heavy ties. Late entry, sampling weights and fractional weights are
        refused.

        Parameters
        ----------
        strata : column name or list of names, optional
            Some of the columns in ``by``. The groups of the others are compared within these.
        rho : float
            Weight each time by :math:`\{1 - \hat F(t-)\}^\rho`, for the pooled incidence.
            A value above zero stresses early differences.

        Examples
        --------
        >>> risks = sl.cumulative_incidence(sl.datasets.load("mgus2"), by="sex")
        >>> round(risks.test(cause=2).statistic, 2)
        11.65
        """
        k, rho = self._causes.position(cause), options.number("rho", rho)
        if self._no_test:
            raise DataError(
                f"Gray's test does not take {self._no_test}. To compare the cause's hazards "
                "and not its risks, use cause_specific_cox."
            )
        statistic, df = gray_statistic(self._within(names_of("strata", strata)), k, rho)
        name = f"{'Stratified ' * (strata is not None)}Gray's test"
        name += f", cause {quote(self.causes[k])}" + f", rho = {rho:g}" * bool(rho)
        return ChiSquareTest(name, statistic, df)

    def plot(
        self,
        ax: Any = None,
        *,
        cause: Any = None,
        bands: bool = True,
        at_risk: bool = True,
        xlabel: str | None = None,
    ) -> Any:
        """Draw each group's incidence of one cause, or by default of each; returns the axes.

        The bands are pointwise. The numbers at risk are those who are followed and free of
        every cause, and behave as in :meth:`KaplanMeier.plot`.
        """
        from survlib._competing.plot_incidence import plot_incidence

        return plot_incidence(
            self._groups,
            {k: self.causes[k] for k in self._causes.positions(cause)},
            ax,
            title=self._title,
            xlabel=time_label(self._time_name, self.time_unit, xlabel),
            bands=options.flag("bands", bands),
            at_risk=options.flag("at_risk", at_risk),
        )

    def plot_stacked(
        self, ax: Any = None, *, at_risk: bool = True, xlabel: str | None = None
    ) -> Any:
        """Stack the causes' incidences, under the share who are free of them all.

        Each group has a panel, so ``ax`` must hold that many axes. Returns the axes, as an
        array if there are several.
        """
        from survlib._competing.plot_incidence import plot_stacked

        xlabel = time_label(self._time_name, self.time_unit, xlabel)
        at_risk = options.flag("at_risk", at_risk)
        return plot_stacked(self._groups, self.causes, ax, xlabel=xlabel, at_risk=at_risk)

    @property
    def _title(self) -> str:
        return ", ".join(map(str, self._by))

    def _within(self, strata: list[Hashable]) -> list[dict[Any, Incidence]]:
        """For each stratum, its groups by their labels in the other columns."""
        if unknown := [name for name in strata if name not in self._by]:
            raise DataError(f"To stratify by {listing(unknown)}, list it in by= as well.")
        found: dict[Any, dict[Any, Incidence]] = defaultdict(dict)
        for label, group in self._groups.items():
            parts = dict(zip(self._by, label if len(self._by) > 1 else [label]))
            stratum = tuple(parts.pop(name) for name in dict.fromkeys(strata))
            found[stratum][tuple(parts.values())] = group
        if all(len(groups) < 2 for groups in found.values()):
            where = " within a stratum" * bool(strata)
            raise DataError(f"Gray's test needs two or more groups{where}. Name them in by=.")
        return list(found.values())

    def _stack(
        self, cause: Any, columns_of: Callable[[Incidence, int], dict[str, Any]]
    ) -> pd.DataFrame:
        shown = self._causes.positions(cause)
        parts = [columns_of(group, k) for group in self._groups.values() for k in shown]
        sizes = [len(part["time"]) for part in parts]
        groups = pd.Index(list(self._groups), tupleize_cols=False).repeat(len(shown))
        causes = pd.Index(self.causes, tupleize_cols=False)[np.tile(shown, len(self._groups))]
        columns = {"group": groups.repeat(sizes)} if self._by else {}
        columns["cause"] = causes.repeat(sizes)
        columns |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for name in {"n", "at_risk", "events"} & set(columns):
            if is_whole(columns[name]):
                columns[name] = columns[name].astype(np.int64)
        notes = ["NaN: past the end of follow-up."] * bool(np.isnan(columns["se"]).any())
        return table(pd.DataFrame(columns, copy=False), notes=notes)
