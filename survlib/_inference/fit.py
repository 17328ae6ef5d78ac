"""What every fitted regression model offers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._base.errors import (
    DataError,
    MonotoneLikelihoodWarning,
    warn,
)
from survlib._base.report import ChiSquareTest, Result, table
from survlib._inference.contrast import contrast_row
from survlib._inference.counts import CaseRows
from survlib._inference.criteria import information_criteria
from survlib._inference.crude import fit_keeping
from survlib._inference.estimate import Estimate
from survlib._inference.joint_test import joint_test
from survlib._inference.labels import Labels
from survlib._inference.ratio_table import forest_of, report_of
from survlib._inference.refusals import refusal
from survlib._inference.summary import infinite_message, notes_of, peaks_message, summary_of
from survlib._inference.term_ratios import compare_values, term_ratios
from survlib._inputs.lifetimes import Lifetimes
from survlib._paper.table import PaperTable


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Result):
    """A fitted regression model.

    Attributes
    ----------
    n, n_events : int
        Subjects and events used. Without ``id=`` each row is a subject. A row counts as often
        as its frequency says, and once whatever its sampling weight.
    level : float
        The default confidence level.
    """

    n: float
    n_events: float
    level: float
    _estimate: Estimate
    _labels: Labels
    # The sample size in BIC.
    _size: float
    # For a sandwich variance: the covariance of the score, at the model's own coefficients.
    _score_variance: Callable[[np.ndarray], np.ndarray] | None = None
    # The rows of the design, whose subjects and events report() counts.
    _counted: Lifetimes | CaseRows | None = None

    @cached_property
    def coef(self) -> pd.Series:
        """The estimates, in the order of the covariates."""
        return pd.Series(self._estimate.coef, self._index, name="coef", copy=True)

    @cached_property
    def se(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(np.sqrt(np.diag(self._cov).clip(0)), self._index, name="se")

    @cached_property
    def cov(self) -> pd.DataFrame:
        """The covariance matrix: the inverse information, or else a sandwich."""
        return table(pd.DataFrame(self._cov, self._index, self._index, copy=True))

    @property
    def firth(self) -> bool:
        """Whether Firth's penalty was used."""
        return self._estimate.firth

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, never penalized."""
        return self._estimate.loglik

    @property
    def penalized_loglik(self) -> float | None:
        """The log-likelihood plus Firth's penalty, in the covariates' own units; or None."""
        return self._estimate.penalized_loglik if self.firth else None

    @property
    def criteria(self) -> pd.Series:
        """AIC and BIC; for a Firth fit AICF, BICF, AIC* and BIC* (chapter 12).

        BIC counts events in a model for lifetimes, and rows in a logistic regression.
        """
        self._require_likelihood("An information criterion")
        values = information_criteria(
            self.loglik, self.penalized_loglik, len(self._index), self._size
        )
        return pd.Series(values, dtype=float)

    def test(self, kind: str = "lr") -> ChiSquareTest:
        """Test that no covariate has an effect: "lr" (likelihood ratio), "wald" or "score".

        After a Firth fit the likelihood ratio is the penalized one.
        """
        tested = [j for positions in self._labels.terms.values() for j in positions]
        return self._test(tested, kind)

    def term_tests(self, kind: str = "lr") -> pd.DataFrame:
        """Test each covariate given the others, a factor as a whole; see :meth:`test`.

        The row of a term that is part of an interaction tests it only where the other factors
        are at their reference levels, or zero. A note under the table says so.
        """
        tests = [self._test(positions, kind) for positions in self._labels.terms.values()]
        rows = [(test.statistic, test.df, test.p_value) for test in tests]
        columns = ["statistic", "df", "p_value"]
        return table(
            pd.DataFrame(rows, list(self._labels.terms), columns), notes=self._labels.term_notes
        )

    def confint(self, method: str = "wald", *, level: float | None = None) -> pd.DataFrame:
        """Intervals for the coefficients, by "wald" or "profile" (penalized, after Firth)."""
        z = options.normal_quantile(self.level if level is None else level)
        if options.choice("method", method, ("wald", "profile")) == "wald":
            centre = np.where(self._estimate.is_finite, self._estimate.coef, 0)
            limits: Any = centre[:, None] + np.outer(self.se, [-z, z])
        else:
            limits = list(map(self._profile_search(z), range(len(self._index))))
        return table(pd.DataFrame(limits, self._index, ["lower", "upper"], dtype=float))

    def summary(self, method: str | None = None) -> pd.DataFrame:
        """Each coefficient, its ratio exp(coef) with an interval, and a p-value.

        ``method`` is "wald", or "profile" for profile intervals and likelihood-ratio p-values.
        The latter is the default after a Firth fit and with an infinite estimate. A limit or
        a test whose refits fail is NaN, and a note gives the reason.
        """
        return summary_of(self, self._usual_method if method is None else method)

    def report(
        self,
        *,
        terms: Any = None,
        labels: Any = None,
        crude: bool = False,
        method: str | None = None,
        title: str | None = None,
    ) -> PaperTable:
        """A table for a paper: each level's counts, ratio and p-value, with a footnote.

        Parameters
        ----------
        terms : list, optional
            The terms to show, in order. The ratios are still adjusted for the others.
        labels : dict, optional
            Your words for terms and levels: ``{"arm": "Treatment", "arm[B]": "Surgery"}``.
        crude : bool
            Show also the ratio from each term alone, fitted in the same way to the same rows.
        method, title
            As in :meth:`summary`; and a caption.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"], reference={"arm": "placebo"})
        >>> fit.report().summary().loc["arm", "6-MP"].tolist()[2:]
        ['0.21 (0.093 to 0.47)', '<0.001']
        """
        return report_of(self, terms, labels, crude, method, title)

    def contrast(
        self, multipliers: Any, *, method: str | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """A weighted sum of coefficients, as one row with the columns of :meth:`summary`.

        With multipliers :math:`c`, the estimate is :math:`c'b` and its variance :math:`c'Vc`.
        ``{"age": 10}`` gives the ratio for ten years, and ``{"arm[C]": 1, "arm[B]": -1}`` that
        of C against B. ``method`` is as in :meth:`summary`, and has the same default. The
        difference of two infinite coefficients is finite if the data determine it.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("veteran"), ["arm", "karnofsky"])
        >>> fit.contrast({"karnofsky": 10}).hazard_ratio.round(2).to_dict()
        {'10 * karnofsky': 0.71}
        """
        return contrast_row(self, multipliers, method, level)

    def plot(
        self,
        ax: Any = None,
        *,
        terms: Any = None,
        reference_rows: bool = False,
        labels: Any = None,
    ) -> Any:
        """Draw a forest plot of the ratios and intervals in the summary; returns the axes.

        ``terms`` chooses among them. With ``reference_rows`` the rows are those of
        :meth:`report`, with its headings, reference levels and ``labels``.
        """
        return forest_of(self, ax, terms, labels, reference_rows)

    def term_ratios(
        self, covariate: Any, values: Any = None, *, reference: Any = None, at: Any = None
    ) -> pd.DataFrame:
        """The ratio for values of one covariate against a reference, with Wald intervals.

        Every term that uses the covariate counts, so this reads a spline or a polynomial.

        Parameters
        ----------
        values : list, optional
            Otherwise a factor's levels, or a grid over the range of the fitted rows.
        reference : optional
            Otherwise a factor's first level, or the rows' unweighted mean, rounded.
        at : dict, optional
            The value of each covariate that it interacts with. None is ever assumed.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("veteran"), "ns(age, df=3) + karnofsky")
        >>> fit.term_ratios("age", [40, 60, 80], reference=60).hazard_ratio.round(2).tolist()
        [1.35, 1.0, 0.78]
        """
        compared = compare_values(self._labels.design, covariate, values, reference, at)
        return term_ratios(compared, self.coef, self.cov, self._labels.ratio, self.level)

    def plot_term(
        self,
        covariate: Any,
        ax: Any = None,
        *,
        reference: Any = None,
        at: Any = None,
        values: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw :meth:`term_ratios` with its band, on a logarithmic axis; returns the axes.

        A second call on the same axes takes the next colour, and ``label`` names it.
        """
        from survlib._inference.plot_term import plot_term

        compared = compare_values(self._labels.design, covariate, values, reference, at)
        ratios = term_ratios(compared, self.coef, self.cov, self._labels.ratio, self.level)
        return plot_term(compared, ratios, self._labels.ratio, ax, label)

    if not TYPE_CHECKING:  # A type checker would take it to mean that every name exists.

        def __getattr__(self, name: str) -> Any:
            if error := refusal(self, name, Fit):
                raise error
            return object.__getattribute__(self, name)

    def _keeping(self, terms: tuple[Any, ...]) -> "Fit":
        return fit_keeping(self, Fit, terms)

    def _profile_search(self, z: float) -> Callable[[int], Any]:
        """Gives a coefficient's limits: those found with the others', or else by a search."""
        self._require_likelihood("A profile interval")
        quick = self._estimate.quick_limits(z)
        return lambda j: self._profile_interval(j, z) if np.isnan(quick[j]).any() else quick[j]

    def _profile_interval(self, j: int, z: float) -> list[float]:
        return self._estimate.profile_interval(j, z)

    def _notes(self, method: str) -> list[str]:
        return notes_of(self, method)

    @property
    def _usual_method(self) -> str:
        """Profiles suit a penalized or infinite estimate, but a sandwich has none."""
        needs_profile = self.firth or self._estimate.followed
        return "profile" if needs_profile and self._score_variance is None else "wald"

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._labels.names, tupleize_cols=False)

    @cached_property
    def _model_cov(self) -> np.ndarray:
        """The covariance matrix of the rescaled coefficients."""
        inverse = self._estimate.inverse_information
        if self._score_variance is None:
            return inverse
        return inverse @ self._score_variance(self._estimate.maximum.beta) @ inverse

    @cached_property
    def _cov(self) -> np.ndarray:
        transform, lost = self._estimate.transform, ~self._estimate.is_finite
        cov = transform @ self._model_cov @ transform.T
        cov[lost, :] = cov[:, lost] = np.nan
        cov[lost, lost] = np.inf
        return (cov + cov.T) / 2

    def _test(self, positions: list[int], kind: str) -> ChiSquareTest:
        return joint_test(self, positions, kind)

    def _require_likelihood(self, what: str) -> None:
        if self._score_variance is not None:
            raise DataError(
                f"{what} needs a true likelihood, but this fit has a sandwich variance "
                "(from cluster=, sampling_weights=, recurrent events or a pairwise "
                "likelihood). Use the Wald or score test."
            )

    def _infinite_message(self) -> str:
        return infinite_message(self.coef, self._labels.remedy)

    def _warn_of_estimate(self) -> None:
        if self._estimate.followed:
            warn(self._infinite_message(), MonotoneLikelihoodWarning)
        if self._estimate.lower_peaks:
            warn(self._peaks_message())

    def _peaks_message(self) -> str:
        return peaks_message(self._estimate, self._labels.names)
