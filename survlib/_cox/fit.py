"""The result of a Cox fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survlib._base.errors import DataError
from survlib._cox.baseline import Baseline, baseline_table, life_table
from survlib._cox.bias import check_correctable, first_order_bias, warn_if_large
from survlib._cox.concordance import Concordance, concordance, linear_predictor
from survlib._cox.curves import AdjustedCurves, adjusted_curves
from survlib._cox.model import CoxData, ScaledModel
from survlib._cox.ph_test import ph_test, transformed_times
from survlib._cox.product_baseline import baseline_of
from survlib._cox.requirements import (
    require_checkable,
    require_independence,
    require_intervals,
    require_summed_hazards,
)
from survlib._cox.residuals import residuals
from survlib._cox.tie_bias import check_predictable, tie_bias_table
from survlib._inference.fit import Fit


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoxFit(Fit):
    """A fitted Cox model, as :func:`cox` returns it. It has everything that :class:`Fit` has.

    The baseline, curves, residuals and checks (chapter 6) need a finite estimate. After a
    discrete, marginal or full fit they are those of that likelihood's own model (chapter 18).

    Attributes
    ----------
    ties : str
        The likelihood that was used for tied times.
    """

    ties: str
    _model: ScaledModel
    _data: CoxData

    @property
    def loglik(self) -> float:
        """The log partial likelihood at the estimate, never penalized."""
        unit, events = self._data.weight_unit, self._model.likelihood.failed.sum()
        return float(unit * (self._estimate.loglik - events * np.log(unit)))

    @cached_property
    def baseline(self) -> pd.DataFrame:
        r"""The cumulative hazard at each event time of each stratum, at covariates zero.

        Breslow's estimate is

        .. math:: \hat H_0(t) = \sum_{t_j \le t} d_j \Big/ \sum_{k \in R_j} e^{x_k'\hat\beta}.

        After an Efron fit each tied failure has its own denominator, as in the likelihood.
        Factors are at their reference levels, and any offset is zero. R's equivalent is
        ``basehaz(fit, centered = FALSE)``.

        After the other three fits each time's step is estimated by maximum likelihood, given
        the coefficients, and the cumulative hazard is minus the log of survival. A subject
        survives a step with the chance :math:`e^{-\Delta r}` after a marginal fit (R's
        ``stype = 1``), and :math:`1/(1 + \omega r)` after a discrete or full one, where the
        column ``odds`` holds :math:`\omega`. If everyone at risk fails, the step is infinite.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"], reference={"arm": "placebo"})
        >>> fit.baseline.cumulative_hazard.head(3).round(3).tolist()
        [0.08, 0.168, 0.215]
        """
        self._require_finite("baseline")
        return baseline_table(self._baseline)

    def survival(
        self,
        new_data: Any,
        *,
        times: Any = None,
        ci: str | None = "log-log",
        level: float | None = None,
    ) -> AdjustedCurves:
        r"""A survival curve :math:`\exp\{-e^{x'\hat\beta} \hat H_0(t)\}` for each new row.

        The pointwise intervals include the uncertainty in the coefficients, as those of R's
        ``survfit`` do. A row's covariates are taken to hold at all times. If every subject
        entered late, a curve is conditional on survival to the first entry of its stratum.
        If the fit has a sandwich variance by subject, so has the curve, baseline included.

        After a discrete, marginal or full fit the curve is the product of the chances of
        surviving each step of :attr:`baseline`. Without covariates it is then Kaplan-Meier's,
        with Greenwood's variance. Those three have a sandwich for any ``cluster=``, at a
        cost of curves times clusters times event times, plus the total size of the risk sets.

        Parameters
        ----------
        new_data : DataFrame, or dict of columns or of single values
            The covariates, and any strata and offset, under the names used in the fit.
            The index labels the curves.
        times : list of numbers, optional
            The times to tabulate; otherwise each event time and the end of follow-up.
        ci : {"log-log", "log", "plain", "arcsine", None}
            The scale of the interval. R's default is "log". None gives the curves alone,
            which is all that a Breslow or Efron fit with ``cluster=`` offers, unless that
            names its ``id``.
        level : float, optional
            The confidence level; otherwise the fit's.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"])
        >>> curves = fit.survival({"arm": ["6-MP", "placebo"]}, times=[10])
        >>> curves.table.survival.round(2).tolist()
        [0.8, 0.35]
        """
        self._require_finite("survival()")
        if ci is not None:
            require_intervals(self)
        level = self.level if level is None else level
        return adjusted_curves(self._baseline, self._model_cov, new_data, times, ci, level)

    def linear_predictor(self, new_data: Any = None) -> pd.Series:
        r""":math:`x'\hat\beta` plus any offset, for each fitted row or each new one.

        It is not centred, whereas R's ``predict`` subtracts the covariates' means.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"])
        >>> fit.linear_predictor({"arm": ["6-MP", "placebo"]}).round(2).tolist()
        [0.0, 1.57]
        """
        self._require_finite("linear_predictor()")
        return linear_predictor(self._model, self._data, self._estimate.coef, new_data)

    def concordance(self, new_data: Any = None, *, level: float | None = None) -> Concordance:
        """Harrell's C: how often the first of a pair to fail had the higher linear predictor.

        Each failure is paired with all in its stratum who are at risk then and do not fail
        then. A tie in the predictor counts half. The standard error is the infinitesimal
        jackknife of R's ``concordance``, by cluster, or else by subject. It takes the
        coefficients as known, and the estimate depends on the censoring.

        On the fitted rows C tends to flatter the model. To validate it, give ``new_data`` with
        every column that the fit used, outcome and weights included. Its strata may be new.

        Examples
        --------
        >>> found = sl.cox(sl.datasets.load("veteran"), ["arm", "karnofsky"]).concordance()
        >>> round(found.estimate, 3), round(found.se, 3)
        (0.712, 0.022)
        """
        self._require_finite("concordance()")
        level = self.level if level is None else level
        return concordance(self._model, self._data, self._estimate.coef, new_data, level)

    def life_table(self, at: Any = None) -> pd.DataFrame:
        r"""Yanagawa's life table: the product form of the curve, with his variance (A.1).

        With :math:`W_j` the total risk score at time :math:`t_j`, relative to the subject
        described, the ``hazard`` is :math:`\hat h_j = d_j / W_j` under either tie method, and

        .. math:: \hat S_j = (1 - \hat h_j) \hat S_{j-1}, \qquad
            V_j = (1 - \hat h_j)^2 V_{j-1} + \hat S_j^2 d_j / W_j^2.

        Without covariates the curve is Kaplan-Meier's. ``se``, the root of :math:`V_j`, treats
        the coefficients as known, so prefer :meth:`survival` for intervals. A hazard above 1
        would make the product negative: from there on survival is 0 and ``se`` is NaN, with a
        warning. Breslow and Efron ties only.

        Parameters
        ----------
        at : dict or one-row DataFrame, optional
            The covariates and any offset. The default is their means, over the rows that are
            at risk at some event time.

        Examples
        --------
        >>> four = {"time": [9, 12, 15, 9], "event": [0, 1, 0, 1]}
        >>> sl.cox(four, []).life_table().survival.round(3).tolist()
        [0.75, 0.375]
        """
        require_summed_hazards(self, "life_table()", "Use survival()")
        self._require_finite("life_table()")
        require_independence(self, "The variance in life_table()")
        return life_table(self._baseline, at)

    def residuals(self, kind: str = "martingale") -> Any:
        """Residuals, labelled by the index of the data and in its order.

        A row with a frequency weight has the residual of one of its copies. A sampling weight
        multiplies "dfbeta" alone, as in R. Rows that the fit dropped are absent. The signs
        and scales are those of R's ``residuals``. With ``id=`` they are still by row: add up
        a subject's "martingale", "score" or "dfbeta" residuals to get its own.

        After a discrete fit, a row's expected events at a time are its chance of failing given
        the number who do. After a full fit they are its fitted chance, and after a marginal
        fit they are Cox's, averaged over the orders of the tie as the model weights them.

        Parameters
        ----------
        kind : {"martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaled-schoenfeld"}
            "martingale" is a Series of observed minus expected events, and "deviance" is the
            signed root of their Poisson deviance, which is more symmetric. The others have a
            column for each coefficient. "score" is each row's part of the score. "dfbeta"
            multiplies it by the inverse information: about the estimate with the row, less
            that without. These four are zero for a row that is never at risk at an event time.
            "schoenfeld" has a row for each failure only: its covariates minus the mean of its
            risk set. "scaled-schoenfeld" multiplies those by the number of events and the
            inverse information, and adds the estimate, so that they scatter around the
            coefficient at their time.

        Examples
        --------
        >>> four = {"time": [9, 12, 15, 9], "event": [0, 1, 0, 1]}
        >>> sl.cox(four, []).residuals("martingale").round(2).tolist()
        [-0.25, 0.25, -0.75, 0.75]
        """
        self._require_finite("residuals()")
        return residuals(kind, self._baseline.moments, self._estimate, self._data, self._index)

    def ph_test(self, transform: str = "km") -> pd.DataFrame:
        r"""Test proportional hazards: a row for each term, then GLOBAL, as R's ``cox.zph``.

        Each row is the score test of :math:`\gamma = 0` in
        :math:`\beta(t) = \beta + \gamma g(t)`, with the other terms' coefficients constant.

        Weights are frequencies, so the result is that of ``cox.zph`` on the repeated rows.
        Given the weights themselves, R leaves them out of the "km" and "rank" transforms and
        counts rows in Efron's correction, so its result differs.

        If the fit has a sandwich variance, so has the score. ``cox.zph`` (survival 3.5-3)
        ignores clusters, and its test can then have the wrong size. With 50 clusters or fewer,
        ours rejected in up to 7% of simulated studies at the 5% level (chapter 6).

        Parameters
        ----------
        transform : {"km", "rank", "identity", "log"}
            The function :math:`g`. "km" is one minus the pooled Kaplan-Meier estimate just
            before the time, and "rank" is the rank among all the rows' times. With ``id=`` a
            split is not ranked, whereas R ranks it.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("veteran"), ["arm", "karnofsky"])
        >>> (fit.ph_test().p_value < 0.01).to_dict()
        {'arm': False, 'karnofsky': True, 'GLOBAL': True}
        """
        require_checkable(self, "ph_test()")
        model, beta = self._estimate.model, self._estimate.maximum.beta
        life, terms = self._data.life, self._labels.terms
        return ph_test(model, beta, life, terms, transform, self._sorted_clusters)

    def bias_corrected(self) -> pd.Series:
        r"""The estimate less its whole bias of order :math:`1/n` (chapter 19).

        .. math:: \hat\beta + \tfrac12 I^{-1} \frac{\partial \log |I|}{\partial\beta}
            + I^{-1} \sum_k A_k I^{-1} s_k.

        :math:`s_k` is subject k's score residual, and :math:`A_k` its part of the information.
        A Firth fit lacks the first term's bias, so only the second is added. A small stratum,
        with at most :math:`n/8` and :math:`3\sqrt n` subjects, counts as one k. Up to twice
        that limit, the sums by stratum and by subject are blended. With only a few strata, all
        small, much of the bias can stay. The model must be right, and censoring independent.
        Keep the fit's standard errors.

        It does not remove the bias from ties, which does not shrink with :math:`n`. Where a
        group expects only a few events it can add to the error, and even to the bias. A
        correction of more than a standard error gets a warning.

        It needs a finite estimate and Breslow or Efron ties. It refuses clusters, recurrent
        events, sampling weights and outliers. If some rows start just when others end, it
        needs ``id=``.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"])
        >>> round(fit.coef.item(), 3), round(fit.bias_corrected().item(), 3)
        (1.572, 1.538)
        """
        check_correctable(self._estimate, self._data, self.ties)
        self._warn_of_estimate()
        bias = first_order_bias(self._estimate, self._data)
        warn_if_large(bias, self.se, self.firth)
        return self.coef - bias

    def plot_schoenfeld(
        self, term: Any = None, ax: Any = None, *, transform: str = "km", xlabel: Any = None
    ) -> Any:
        """Draw scaled Schoenfeld residuals and a smooth estimate of a coefficient over time.

        ``term`` names a covariate or a coefficient; by default all are drawn. Each coefficient
        has a panel, so ``ax`` must hold that many axes. Time is spaced as ``transform`` says
        (see :meth:`ph_test`). Returns the axes, as an array if there are several.
        """
        from survlib._cox.plot_schoenfeld import plot_schoenfeld

        require_checkable(self, "plot_schoenfeld()")
        moments, life = self._baseline.moments, self._data.life
        rank = moments.model.sets.rank
        return plot_schoenfeld(
            moments,
            self._estimate,
            self._sorted_clusters,
            life.grid[rank],
            transformed_times(life, rank, transform),
            self._labels.coefficients_of(term),
            self.level,
            ax,
            self._data.time_label(xlabel),
            f"Log {self._labels.ratio}",
        )

    def tie_bias(self) -> pd.DataFrame:
        r"""From a Breslow fit, predict each coefficient under the other methods for ties.

        The columns are ``breslow``, ``marginal``, ``discrete`` and ``full``. To first order in
        the shares :math:`\pi_{ij}` of the risk sets (chapter 18),

        .. math:: \hat\beta_D - \hat\beta_B = I^{-1} \sum_j d_j (d_j - 1) g_j, \qquad
            g_j = \sum_{i \in R_j} \pi_{ij}^2 (x_i - \bar x_j).

        The full estimate has :math:`d_j^2 g_j` in the sum. The marginal one, and Efron's, have
        :math:`\frac12 (d_j - 1) \sum_{i \in D_j} \pi_{ij} (x_i - \bar x_j)`, which is about
        half of the discrete term in large risk sets if the model fits.

        The error depends on the chance :math:`d_j \pi_{ij}` of failing at one time. A note and
        ``attrs["chance"]`` give its mean, weighted by information, in the direction in which
        that is largest. Above 0.2 the true gaps can be much wider than predicted, or infinite:
        use :func:`compare_ties`. The same goes for a tie whose own mean chance is above 1, as
        when a whole risk set fails, and a note says if there is one. The fit must be finite
        and unpenalized, and any weights must be whole frequencies.

        Examples
        --------
        >>> fit = sl.cox(sl.datasets.load("gehan"), ["arm"], ties="breslow")
        >>> fit.tie_bias().loc["arm[placebo]"].round(2).to_dict()
        {'breslow': 1.51, 'marginal': 1.56, 'discrete': 1.6, 'full': 1.7}
        """
        check_predictable(self._estimate, self._data.life, self.ties)
        self._require_finite("tie_bias()")
        return tie_bias_table(self._estimate, self._index, self._data.life.notes)

    @cached_property
    def _baseline(self) -> Baseline:
        return baseline_of(self._estimate.maximum.beta, self._model, self._data)

    @property
    def _sorted_clusters(self) -> Any:
        """The code of each row's cluster in risk-set order, if the variance is a sandwich."""
        clusters = self._data.clusters
        return None if clusters is None else clusters.codes[self._model.likelihood.sets.order]

    def _require_finite(self, what: str) -> None:
        if self._estimate.followed:
            raise DataError(f"{what} needs a finite estimate. {self._infinite_message()}")
