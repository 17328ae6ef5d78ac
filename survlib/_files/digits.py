"""Many plain numbers become floats at once, each the very one that ``float`` would give."""

import numpy as np

from survlib._files.encoded import Encoded
from survlib._files.forms import NINE, ZERO

# A cell of this many bytes has at most 22 decimals, and a float holds 10**22 exactly.
LONGEST = 23
TENS = np.array([10**k for k in range(LONGEST)], float)
FIVES = np.array([5**k for k in range(LONGEST)], np.int64)


def plain_floats(cells: Encoded, mark: str) -> np.ndarray:
    """Numbers of up to ``LONGEST`` bytes, with NaN for any that are left to ``float``.

    Those have an exponent, are not in ASCII, or are refused by ``_nearest``.
    3.25 is 325 / 100. Both are exact, so the quotient is the nearest float.
    """
    longest = int(cells.sizes.max(initial=1))
    # Row k has byte k of every cell. The rows come in fours.
    places = cells.padded().T[: (longest + 3) // 4 * 4].copy()
    is_plain, is_digit = places.max(axis=0) <= NINE, places >= ZERO
    if not is_plain.any():
        return np.full(len(cells), np.nan)
    decimals, is_past_mark = np.zeros(len(cells), np.uint8), np.zeros(len(cells), bool)
    for k in range(longest):
        decimals += is_digit[k] & is_past_mark
        is_past_mark |= places[k] == ord(mark)
    whole, wrapped = _whole(places, is_digit)
    whole[~is_plain] = np.nan
    values = whole / TENS.take(decimals)
    long = np.flatnonzero(whole >= 2**53)  # Here the numerator was rounded.
    values[long] = _nearest(values[long], wrapped[long], decimals[long])
    return np.where(places[0] == ord("-"), -values, values)


def _whole(places: np.ndarray, is_digit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The digits as one whole number: as a float, and exactly but for a multiple of 2**64."""
    parts, scales = is_digit * (places - ZERO), 1 + is_digit * np.uint8(9)
    # Neighbours join into pairs and then fours, in the least room that holds them.
    for kind in (np.uint8, np.uint16):
        right = scales[1::2].astype(kind)
        parts, scales = parts[::2] * right + parts[1::2], scales[::2] * right
    whole, wrapped = parts[0].astype(float), parts[0].astype(np.int64)
    for part, scale in zip(parts[1:], scales[1:]):
        for total in (whole, wrapped):
            total *= scale
            total += part
    return whole, wrapped


def _nearest(rough: np.ndarray, wrapped: np.ndarray, decimals: np.ndarray) -> np.ndarray:
    """The nearest float to w / 10**d, from a rough one that may be a few floats away.

    The rough one is m / 2**k, with m of 53 bits, and the right m is w 2**(k - d) / 5**d,
    rounded. So m is short by (w 2**(k - d) - m 5**d) / 5**d. The two products overflow, but
    their difference is small, so it comes out exact. Since 5**d is odd, there is no tie.

    The result is NaN if k < d, or next to a power of two, where the spacing changes.
    """
    fraction, exponent = np.frexp(rough)
    m, k, fives = (fraction * 2**53).astype(np.int64), 53 - exponent, FIVES.take(decimals)
    short_by = (wrapped << (k - decimals).clip(0)) - m * fives
    m += (short_by + fives // 2) // fives
    is_sure = (k >= decimals) & (m > 2**52) & (m < 2**53)
    return np.where(is_sure, np.ldexp(m, -k), np.nan)
