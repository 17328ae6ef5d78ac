"""Cumulative sums that start afresh in each stratum, for two strata or for a million."""

import numpy as np

# A segment of this length is worth a NumPy call of its own.
LONG = 256


class Segments:
    """Stretches of an array's last axis, with the given lengths, end to end.

    Short segments are summed all together, by doubling: each place adds the total that stands
    1 place before it, then 2 places, then 4, as long as that is in its own segment.
    """

    def __init__(self, lengths: np.ndarray) -> None:
        ends = np.cumsum(lengths)
        alone = (lengths >= LONG) | (len(lengths) == 1)
        self._long = list(map(slice, (ends - lengths)[alone].tolist(), ends[alone].tolist()))
        self._links = []
        step, longest = 1, lengths[~alone].max(initial=0)
        if longest > 1:
            segment = np.repeat(np.arange(len(lengths)), lengths)
        while step < longest:
            self._links.append((step, segment[step:] == segment[:-step]))
            step *= 2
        self._all_long = bool(alone.all())

    def cumulate(self, values: np.ndarray, direction: int) -> np.ndarray:
        """Sums from the start of each segment, or with ``direction=-1`` from its end."""
        total = np.empty(values.shape) if self._all_long else values.astype(float)
        for step, linked in self._links:
            source, target = (total[..., :-step], total[..., step:])[::direction]
            target += np.where(linked, source, 0)
        for one in self._long:
            out = total[..., one][..., ::direction]
            np.cumsum(values[..., one][..., ::direction], axis=-1, out=out)
        return total
