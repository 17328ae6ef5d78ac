"""All the profile limits of a well-determined penalized fit, found at once (chapter 11).

Near a point with the value l, the score U and the information I, the likelihood is almost
quadratic, with its top l + U'VU / 2 at the Newton point, where V is the inverse of I. The
profile of c'β runs from there along Vc, and has fallen by t² c'Vc / 2 at t times Vc. So each
step goes to where that quadratic's profile meets the cut-off.

From the peak that step gives Wald's limit. The third derivatives at the peak then say what
the value and the score will be there, so the next step needs no evaluation either.

The quadratic leaves out the third derivatives and the penalty's own curvature. Measured in
standard errors, let those be at most k and e. After a step of length s the value is then wrong
by at most e s² / 2 + k s³ / 6. The profile's slope is about z, so the limit is wrong by about
that over z. We only estimate k and e, so this is no strict bound.

The limits are a batch, so each round evaluates them all at once. Nothing guards the steps: a
limit that does not settle, or at which another peak is possible, is left to ``profile``.
"""

import numpy as np

from survlib._base.memory import keep_working_memory
from survlib._inference.firth import Firth, Skewness
from survlib._inference.likelihood import Evaluation, column_dots
from survlib._inference.newton import Maximum
from survlib._inference.peaks import BATCH_VALUES, DOUBTFUL

ROUNDS = 8
# The estimated error that a limit may have, in standard errors. Rounding adds to it.
SETTLED = 1e-8


def limits_together(
    objective: Firth, peak: Maximum, contrasts: np.ndarray, z: float
) -> np.ndarray:
    """A row of two limits for each row of ``contrasts``, or of NaN if either is left."""
    x, cut_off = objective.model.x, float(peak.at.value) - z**2 / 2
    if not len(contrasts) or objective.span is not None:
        return np.full((len(contrasts), 2), np.nan)
    covariance = np.linalg.inv(peak.at.information)
    if (variance := _largest_variance(x, covariance)) > DOUBTFUL:
        return np.full((len(contrasts), 2), np.nan)

    plain, skewness = objective.model.with_skewness(peak.beta)
    ways, peak_slope = _both_ways(contrasts), peak.at.score - plain.score
    beta = peak.beta + _first_guess(peak.at, skewness, contrasts, cut_off)
    found, left = np.full(ways.shape, np.nan), np.arange(len(ways))
    # Limits that lie in one plane show nothing of the curvature across it. A rare level of a
    # logistic model makes e up to a quarter of its rows' variance, so then we take no less.
    curvature = float(variance) / 8 if _is_flat(contrasts @ covariance @ contrasts.T) else 0.0
    for _ in range(ROUNDS):
        at, slope = _evaluate(objective, beta)
        sound = at.value > cut_off - z**2 / 2
        beta, left, at = beta[sound], left[sound], Evaluation(*(part[sound] for part in at))
        # The penalty's slope has changed by this much over z standard errors from the peak.
        change = _length(slope[sound] - peak_slope, covariance).max(initial=0)
        curvature = max(curvature, change / z)
        inverse = np.linalg.inv(at.information)
        step = _step(at, inverse, ways[left], cut_off)
        beta, length = beta + step, _length(step, at.information)
        # For e we take twice that mean curvature, and for k we take 6. A row's linear predictor
        # sets the size of k, and its standard error is below 1.4 unless the row is in doubt.
        done = (curvature + length) * length**2 < SETTLED * z
        # No row's variance has grown by more than this trace, which mostly spares us looking.
        alone = variance * np.sum(inverse[done] * peak.at.information, axis=(1, 2)) <= DOUBTFUL
        alone[~alone] = _largest_variance(x, inverse[done][~alone]) <= DOUBTFUL
        found[left[done][alone]] = beta[done][alone]
        going = ~done & (length < z)
        beta, left = beta[going], left[going]
        if not len(left):
            break
    limits = np.vecdot(found.reshape(len(contrasts), 2, -1), contrasts[:, None])
    return np.where(np.isnan(limits).any(axis=1, keepdims=True), np.nan, limits)


def _first_guess(
    peak: Evaluation, skewness: Skewness, contrasts: np.ndarray, cut_off: float
) -> np.ndarray:
    """The way from the peak to each limit, if the likelihood were a cubic."""
    covariance = np.linalg.inv(peak.information)
    wald = _step(peak, covariance, contrasts, cut_off)
    # What the cubic term takes from the score, which is the same on both sides of the peak.
    loss = np.repeat([skewness(np.outer(way, way)) / 2 for way in wald], 2, axis=0)
    wald = _both_ways(wald)
    value, score = cut_off - np.vecdot(loss, wald) / 3, -wald @ peak.information - loss
    there = Evaluation(value, score, peak.information)
    step = _step(there, covariance, _both_ways(contrasts), cut_off)
    is_small = _length(step, peak.information) < _length(wald, peak.information) / 2
    return wald + np.where(is_small[:, None], step, 0)


def _step(at: Evaluation, inverse: np.ndarray, ways: np.ndarray, cut_off: float) -> np.ndarray:
    climb, along = ((inverse @ vector[..., None])[..., 0] for vector in (at.score, ways))
    spare = at.value + np.vecdot(climb, at.score) / 2 - cut_off
    with np.errstate(invalid="ignore"):  # NaN, if the quadratic stays below the cut-off
        return climb + along * np.sqrt(2 * spare / np.vecdot(along, ways))[..., None]


def _evaluate(objective: Firth, beta: np.ndarray) -> tuple[Evaluation, np.ndarray]:
    """The penalized likelihood and the penalty's slope, in batches that stay in the cache."""
    keep_working_memory()
    count = len(beta) * objective.model.x.size // BATCH_VALUES
    batches = np.array_split(beta, min(max(count, 1), len(beta)))
    each, slopes = zip(*map(objective.with_slope, batches))
    return Evaluation(*map(np.concatenate, zip(*each))), np.concatenate(slopes)


def _is_flat(covariance: np.ndarray) -> bool:
    """Whether the estimates are so correlated that their limits nearly lie in one plane."""
    se = np.sqrt(np.diag(covariance))
    return bool(np.linalg.eigvalsh(covariance / np.outer(se, se))[0] < 0.1)


def _both_ways(rows: np.ndarray) -> np.ndarray:
    return np.stack([-rows, rows], axis=1).reshape(2 * len(rows), -1)


def _length(vector: np.ndarray, metric: np.ndarray) -> np.ndarray:
    return np.sqrt(np.abs(np.vecdot(vector, (metric @ vector[..., None])[..., 0])))


def _largest_variance(x: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Of any row's linear predictor. A second peak needs a large one."""
    return column_dots(x, covariance @ x).max(axis=-1)
