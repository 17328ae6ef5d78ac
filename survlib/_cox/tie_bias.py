"""What the other likelihoods for ties would estimate, from Breslow's fit alone (chapter 18).

To first order in the shares π, each other score is Breslow's plus a sum over the event times:

    marginal   (d - 1) / 2 · Σ_D π (x - m)        over those who fail; Efron's is the same
    discrete   d (d - 1) g                        where g = Σ_R π² (x - m)
    full       d² g

One Newton step from Breslow's estimate turns that into an estimate. A squared share is in
proportion to a share at twice the log risk score, so ``Shares`` gives those sums too.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import eigvalsh

from survlib._base.arrays import is_whole
from survlib._base.errors import DataError, quote
from survlib._base.report import table
from survlib._inference.estimate import Estimate
from survlib._inference.likelihood import outer
from survlib._inputs.lifetimes import Lifetimes
from survlib._likelihoods import recentred
from survlib._likelihoods.breslow import Breslow
from survlib._likelihoods.shares import Shares

METHODS = ["breslow", "marginal", "discrete", "full"]
# Chapter 18 maps the error of the prediction against the chance of failing at one time.
LARGEST_TRUSTED_CHANCE = 0.2


def check_predictable(estimate: Estimate, life: Lifetimes, ties: str) -> None:
    """Refuse the fits that the expansion does not start from."""
    if ties != "breslow":
        raise DataError(f"tie_bias() needs a fit with ties='breslow', not ties={quote(ties)}.")
    if estimate.firth:
        raise DataError("tie_bias() compares unpenalized estimates. Fit without firth=True.")
    if life.is_sampled or not is_whole(life.weight):
        cause = "sampling_weights=" if life.is_sampled else "weights that are not whole numbers"
        raise DataError(
            f"tie_bias() predicts likelihoods that count subjects, but this fit has {cause}."
        )
    if not len(estimate.transform):
        raise DataError("The model has no covariates, so tie_bias() has nothing to predict.")


def tie_bias_table(estimate: Estimate, names: pd.Index, notes: list[str]) -> pd.DataFrame:
    predicted, chance = predict(estimate)
    said = [f"The chance of failing at one time, weighted by information, is {chance:.2g}."]
    if chance > LARGEST_TRUSTED_CHANCE:
        said.append(
            f"Above {LARGEST_TRUSTED_CHANCE} the true gaps can be much wider than these. "
            "compare_ties fits every method."
        )
    elif overfull := _overfull_ties(estimate):
        said.append(
            f"But at {overfull:,} of the event times, Breslow's likelihood expects some "
            "subjects to fail more than once. That mean can hide such a tie, and the true "
            "gaps can be much wider than these. compare_ties fits every method."
        )
    result = table(
        pd.DataFrame(predicted, names, METHODS),
        title="Coefficients predicted from Breslow's fit, to first order",
        notes=said + notes,
    )
    result.attrs["chance"] = chance
    return result


def predict(estimate: Estimate) -> tuple[np.ndarray, float]:
    """A column of coefficients for each method, and the chance that governs their error."""
    beta, information = estimate.maximum.beta, estimate.maximum.at.information
    pieces = [_sums(piece, beta) for piece in recentred.pieces(estimate.model, beta)]
    gains, lost = (np.sum(sums, axis=0) for sums in zip(*pieces))
    predicted = beta[:, None] + estimate.inverse_information @ gains
    return estimate.transform @ predicted, float(eigvalsh(lost, information).max())


def _overfull_ties(estimate: Estimate) -> int:
    """The number of times whose own mean chance, d Σ π², is above 1.

    Where one subject has nearly all of the risk, Breslow's information is nearly zero, and so
    is the first-order term. Yet the other likelihoods let that subject fail only once.
    """
    beta, count = estimate.maximum.beta, 0
    for piece in recentred.pieces(estimate.model, beta):
        count += np.sum(piece.events * _shares(piece, beta)[2] > 1 + 1e-9)
    return int(count)


def _shares(model: Breslow, beta: np.ndarray) -> tuple[Shares, Shares, np.ndarray]:
    """The shares, the shares at twice the log risk score, and each time's Σ π²."""
    log_score = model.log_risk_score(beta)
    shares, squared = (Shares(model.sets, k * log_score, model.weight) for k in (1, 2))
    return shares, squared, np.exp(squared.log_total - 2 * shares.log_total)


def _sums(model: Breslow, beta: np.ndarray) -> tuple[Any, Any]:
    """What each method adds to the score; and the information, with each term times d π."""
    sets, x, d = model.sets, model.x, model.events
    shares, squared, concentration = _shares(model, beta)
    mean, squared_mean = shares.means(x), squared.means(x)
    shift = squared_mean - mean
    g = concentration * shift

    rows = np.flatnonzero(sets.event)
    times = sets.first[rows]
    pull = shares.of(rows, times) * np.maximum(d[times] - 1, 0) / 2
    marginal = (x[:, rows] - mean[:, times]) @ pull
    gains = np.column_stack([np.zeros(len(beta)), marginal, g @ (d * (d - 1)), g @ d**2])

    weight = d**2 * concentration
    lost = outer(x, squared.expected(weight), x) - outer(squared_mean, weight, squared_mean)
    return gains, lost + outer(shift, weight, shift)
