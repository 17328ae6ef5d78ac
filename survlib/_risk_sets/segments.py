"""Cumulative sums that start afresh in each stratum, for two strata or for a million."""

import numpy as np

# A segment of this length is worth a NumPy call of its own.
LONG = 256
# Summing in pairs repays its calls from so many values, and its copy while they fit the cache.
WORTH_PAIRING = range(2**12, 2**19)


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
        self._all_long, self._is_one = bool(alone.all()), len(lengths) == 1

    def cumulate(self, values: np.ndarray, direction: int) -> np.ndarray:
        """Sums from the start of each segment, or with ``direction=-1`` from its end."""
        if self._is_one:
            return _cumulative(values, direction)
        total = np.empty(values.shape) if self._all_long else values.astype(float)
        for step, linked in self._links:
            source, target = (total[..., :-step], total[..., step:])[::direction]
            target += np.where(linked, source, 0)
        for one in self._long:
            out = total[..., one][..., ::direction]
            np.cumsum(values[..., one][..., ::direction], axis=-1, out=out)
        return total


def _cumulative(values: np.ndarray, direction: int) -> np.ndarray:
    """NumPy's cumulative sum, two places at a time.

    It takes as long over a complex number as over a real one. Read as complex numbers, the even
    and the odd places are summed side by side, and each sum then needs only its neighbour.
    """
    count, total = values.shape[-1], np.empty(values.shape)
    is_packed = values.dtype == float and values.strides[-1] == values.itemsize
    if values.size not in WORTH_PAIRING or count < 4 or not is_packed:
        np.cumsum(values[..., ::direction], axis=-1, out=total[..., ::direction])
        return total
    alternate = np.empty(values.shape)
    even = slice(count - count % 2) if direction == 1 else slice(count % 2, None)
    pairs, sums = (a[..., even].view(complex)[..., ::direction] for a in (values, alternate))
    np.cumsum(pairs, axis=-1, out=sums)
    given, along = values[..., ::direction], alternate[..., ::direction]
    if count % 2:
        along[..., -1] = along[..., -3] + given[..., -1]
    # One addition serves all the rows. It is wrong only at the start of each.
    flat, later = alternate.ravel(), slice(1, None) if direction == 1 else slice(-1)
    np.add(flat[1:], flat[:-1], out=total.ravel()[later])
    total[..., ::direction][..., 0] = given[..., 0]
    return total
