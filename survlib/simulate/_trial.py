"""A two-arm trial whose hazard ratio may change once (chapters 3 and 4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from survlib._base import options
from survlib._inputs.lifetimes import Lifetimes, rank_times
from survlib._logrank.trial_plan import TrialPlan, read_plan


def trial(
    *,
    n: int,
    hazard: float,
    hazard_ratio: float,
    accrual: float,
    duration: float,
    delay: float = 0,
    hazard_ratio_before: float = 1,
    allocation: float = 0.5,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate one randomised trial.

    Controls have a constant hazard. The treated have that hazard times
    ``hazard_ratio_before`` until ``delay`` after their own enrolment, and times
    ``hazard_ratio`` from then on. The only censoring is by the end of the study.

    ============  =========  =======================  ================
    Effect        ``delay``  ``hazard_ratio_before``  ``hazard_ratio``
    ============  =========  =======================  ================
    none          0          1                        1
    proportional  0          1                        0.7
    late          6          1                        0.6
    early         6          0.5                      1
    crossing      6          1.5                      0.6
    ============  =========  =======================  ================

    Parameters
    ----------
    n : int
        Subjects in both arms together.
    hazard : float
        The control hazard, which is ``log(2)`` over the median lifetime.
    accrual : float
        Subjects enrol uniformly over this period. With 0 they all start together.
    duration : float
        The time from the start of accrual to the analysis.
    allocation : float
        The share who are treated. The arms have fixed sizes, to the nearest subject.

    Returns
    -------
    DataFrame
        A row per subject, in order of enrolment: ``arm`` ("control" or "treated"),
        ``enrolled`` (on the study's calendar), ``time`` (since enrolment) and ``event``.

    Examples
    --------
    >>> data = sl.simulate.trial(
    ...     n=300, hazard=0.06, delay=6, hazard_ratio=0.6, accrual=24, duration=48
    ... )
    >>> list(data), int((data.arm == "treated").sum())
    (['arm', 'enrolled', 'time', 'event'], 150)
    """
    plan = read_plan(
        hazard=hazard, hazard_ratio=hazard_ratio, delay=delay, accrual=accrual,
        duration=duration, allocation=allocation, hazard_ratio_before=hazard_ratio_before,
    )  # fmt: skip
    rng = np.random.default_rng(options.whole_number("seed", seed, at_least=0))
    drawn = draw_trials(plan, options.whole_number("n", n, at_least=2), 1, rng)
    columns = {
        "arm": np.where(drawn.treated[0], "treated", "control"),
        "enrolled": drawn.enrolled[0],
        "time": drawn.time[0],
        "event": drawn.event[0].astype(np.int64),
    }
    return pd.DataFrame(columns).sort_values("enrolled", kind="stable", ignore_index=True)


class TrialBatch(NamedTuple):
    """Arrays with a row for each trial and a column for each subject."""

    treated: np.ndarray
    enrolled: np.ndarray
    time: np.ndarray
    event: np.ndarray

    def stacked(self) -> tuple[Lifetimes, np.ndarray, np.ndarray]:
        """All the trials as one table: its lifetimes, and each row's arm and trial."""
        size, n = self.time.shape
        grid, rank = rank_times(self.time.ravel())
        entry, frequency = np.full(size * n, -1), np.ones(size * n)
        life = Lifetimes(grid, entry, rank, self.event.ravel(), frequency, None)
        return life, self.treated.ravel().astype(np.intp), np.arange(size).repeat(n)


def draw_trials(plan: TrialPlan, n: int, trials: int, rng: np.random.Generator) -> TrialBatch:
    """A subject fails when the cumulative hazard reaches a standard exponential variable."""
    treated = np.arange(n) >= n - plan.treated(n)
    before = plan.hazard * np.where(treated, plan.hazard_ratio_before, 1)
    after = plan.hazard * np.where(treated, plan.hazard_ratio, 1)
    threshold = rng.standard_exponential((trials, n))
    spent = np.minimum(threshold, before * plan.delay)
    lifetime = spent / before + (threshold - spent) / after
    enrolled = rng.uniform(0, plan.accrual, (trials, n))
    follow_up = plan.duration - enrolled
    time, event = np.minimum(lifetime, follow_up), lifetime <= follow_up
    return TrialBatch(np.broadcast_to(treated, time.shape), enrolled, time, event)
