"""Cox's five likelihoods, and nothing else (chapters 5, 8 and 10).

Read ``breslow`` after chapter 5, for the value, score and information. Then ``efron`` shows
what ties change, and ``full``, ``discrete`` and ``marginal`` follow chapters 8 and 10.

They are built on ``partial`` (the data), ``shares`` (sums over those at risk) and ``tied_sets``
(risk sets written out in full). ``skewness`` is for Firth's penalty, in chapter 11,
``set_moments`` for the last three's residuals, in chapter 18, and ``covariance`` for the bias
that the penalty leaves, in chapter 19.

The last three integrate by ``circle`` and ``peak``. With many event times they turn to
``logistic_series`` and ``marginal_series``, which are built on ``power_sums``, and so do their
residuals and baselines. ``equal_scores`` has the discrete likelihood's closed form at zero.

The rest changes no formula. ``series_plan`` decides where a series is accurate and worth using.
``parts`` splits a large cohort for the processor's cache,
``underflow`` rescales extreme risk scores, and ``recentred`` keeps the digits near an outlier.
"""
