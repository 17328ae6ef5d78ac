"""Sandwich variances of a Cox model: for clusters, recurrent events and sampling weights."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np

from survlib._base.errors import DataError, quote, warn
from survlib._cox.model import CoxData
from survlib._cox.residuals import score_by_cluster, score_by_row
from survlib._inference.estimate import Estimate
from survlib._inference.sandwich import (
    refuse_movers,
    require_enough,
    require_finite,
    sum_of_products,
)
from survlib._inputs.columns import Columns, Groups
from survlib._inputs.lifetimes import FollowUp, Lifetimes
from survlib._inputs.subjects import successive_rows
from survlib._likelihoods.breslow import Breslow, Moments
from survlib._likelihoods.efron import EfronMoments
from survlib._risk_sets.influence import Influence

# Risk sets whose log totals are further than this from their middle have squares that overflow.
WIDEST_LOG = 150.0


def read_clusters(
    life: Lifetimes, columns: Columns, names: FollowUp, cluster: Hashable | None
) -> Groups | None:
    """The independent units, if the variance is to be a sandwich."""
    needs_one = life.is_sampled or life.is_recurrent
    if cluster is None:
        numbers: Any = range(life.subject_or_row.max() + 1) if needs_one else None
        return Groups(life.subject_or_row, numbers) if needs_one else None
    clusters = columns.groups(cluster)
    if needs_one and life.subject is not None:
        row, following = successive_rows(life.subject, life.exit)
        moved = row[clusters.codes[row] != clusters.codes[following]]
        refuse_movers(columns, names.id, cluster, moved)
    return clusters


def cause_of_sandwich(life: Lifetimes, cluster: Hashable | None) -> str | None:
    """The option that calls for a sandwich, as a message names it."""
    if cluster is not None:
        return "cluster="
    if life.is_sampled:
        return "sampling_weights="
    return "id= with recurrent events" if life.is_recurrent else None


def score_variance(
    rows: CoxData, estimate: Estimate, names: FollowUp, cluster: Hashable | None
) -> Callable[[np.ndarray], np.ndarray] | None:
    """The middle of the sandwich as a function of the coefficients, if there is one."""
    if rows.clusters is None:
        return None
    if cluster is not None:
        require_enough(len(rows.clusters.labels), f"Column {quote(cluster)}", "cluster")
    else:
        require_enough(len(rows.clusters.labels), "The sample", "subject")
    require_finite(bool(estimate.followed), str(cause_of_sandwich(rows.life, cluster)))
    if rows.life.is_recurrent and cluster is None:
        warn(
            f"Some subjects in column {quote(names.id)} are at risk again after an event, so "
            "the events are fitted as recurrent, with a sandwich variance by subject. If they "
            f"are, say so with cluster={quote(names.id)}. If the event can happen only once, "
            "mark it on the subject's last row alone."
        )
    codes = rows.clusters.codes[estimate.model.sets.order]
    return partial(_cluster_variance, estimate.model, codes)


def _cluster_variance(model: Breslow, codes: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return sum_of_products(score_by_row(model.moments(beta)), codes)


def hazard_sandwich(
    moments: Moments, beta: np.ndarray, life: Lifetimes
) -> tuple[np.ndarray, np.ndarray]:
    """The variance of the log baseline hazard at fixed beta, and its covariance with beta.

    A row's weight is in the total of each risk set that holds it. If the row fails, it is also
    in that time's events, and in the part that Efron takes out of the total.
    """
    model, sets, log_total = moments.model, moments.model.sets, moments.shares.log_total
    middle = np.median(log_total)
    if np.abs(log_total - middle).max() > WIDEST_LOG:
        raise DataError(
            "The risk scores differ too widely to compute a sandwich variance for survival(). "
            "Look for an outlier in the covariates, or pass ci=None."
        )
    size = model.weight * np.exp(model.log_risk_score(beta) - middle)
    inverse, (first, second, _) = np.exp(middle - log_total), moments.hazard_sums()
    taken_out = np.zeros(sets.n_times)
    if isinstance(moments, EfronMoments):
        taken_out[moments.ties.times] = moments.g1 + moments.failing_share * moments.g2
    jump = model.failed * (first * inverse / moments.events)[sets.first]
    jump += sets.event * size * (taken_out * inverse**2)[sets.first]
    influence = Influence(sets, size, second * inverse**2, jump)

    subject = life.subject_or_row[sets.order]
    pull = np.linalg.solve(model(beta).information, score_by_cluster(moments, subject))
    hazard = sets.sum_to_date(first * inverse)
    return influence.variance(subject) / hazard**2, influence.covariance(
        pull[:, subject]
    ) / hazard
