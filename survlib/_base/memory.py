"""Working memory that stays with the process from one evaluation to the next."""

from functools import cache

import numpy as np


@cache
def keep_working_memory() -> None:
    """Spare each evaluation the page faults of taking its arrays from the system again.

    The GNU C library gives back free memory beyond twice the largest block that it has seen
    freed (see mallopt's manual page). So we drop one of 8 MB, untouched, as any calculation on
    a million numbers would. That covers the arrays of a batch that fits the cache.
    """
    np.empty(2**20)
