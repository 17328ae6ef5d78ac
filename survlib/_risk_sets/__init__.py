"""Sort once; total anything over those at risk.

``sets`` holds the risk sets of chapter 2. ``segments`` restarts its sums in each stratum,
and ``spans`` takes them with late entry. ``stretches`` cuts a large cohort's to fit the cache.
``influence`` has a curve's sandwich variance, and ``pairs`` the counts behind a concordance.
"""
