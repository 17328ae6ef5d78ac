"""Checks on keyword options."""

import math
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from survlib._base.errors import DataError, listing, quote
from survlib._base.precision import as_typed, widen


def suggestion(given: object, allowed: Iterable[object]) -> str:
    """' Did you mean ...?' when one allowed value is clearly the closest to the given one."""
    by_spelling = {str(value).casefold().strip(): value for value in allowed}
    word = str(given).casefold().strip()
    close = get_close_matches(word, by_spelling, n=2)
    # Between two that are equally close, only their sort order would choose.
    if not close or len({SequenceMatcher(a=one, b=word).ratio() for one in close}) < len(close):
        return ""
    return f" Did you mean {quote(by_spelling[close[0]])}?"


def choice(option: str, given: object, allowed: Iterable[str]) -> str:
    """Require one of a few names."""
    allowed = list(allowed)
    if not isinstance(given, str) or given not in allowed:
        raise DataError(
            f"{option}={quote(given)} is not known.{suggestion(given, allowed)} "
            f"The choices are {listing(allowed, most=30)}."
        )
    return given


def flag(option: str, given: object) -> bool:
    """Require True or False, since the text "no" would count as true."""
    if not isinstance(given, bool | np.bool_):
        raise DataError(f"{option} must be True or False, not {quote(given)}.")
    return bool(given)


def number(
    option: str,
    given: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """Require a finite number within the bounds that are given."""
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    value = float(widen(given)) if is_number else math.nan
    if not (above < value < below and at_least <= value <= at_most):
        bounds = {"above": above, "of at least": at_least, "below": below, "at most": at_most}
        rule = " and".join(f" {w} {v:g}" for w, v in bounds.items() if math.isfinite(v))
        raise DataError(f"{option} must be a finite number{rule}, not {quote(given)}.")
    return value


def whole_number(option: str, given: Any, *, at_least: int = 1) -> int:
    """Require a count."""
    if not number(option, given, at_least=at_least).is_integer():
        raise DataError(f"{option} must be a whole number, not {quote(given)}.")
    return int(given)


def numbers(option: str, given: Any) -> np.ndarray:
    """Require a number, or an array of numbers, with none missing."""
    try:
        if np.asarray(given).dtype.kind in "mMc":
            raise TypeError
        values = widen(given)
    except (TypeError, ValueError):
        raise DataError(
            f"{option} must hold plain numbers, in a regular shape. Give a timedelta in days."
        ) from None
    if np.isnan(values).any():
        raise DataError(f"{option} has a missing value. Remove it.")
    return values


def times(given: Any) -> np.ndarray:
    """Require a time or an array of times, and give them in a row."""
    points = numbers("times", given).flatten()
    if (points < 0).any():
        raise DataError(f"times has the negative value {points.min():g}. Time starts at zero.")
    return points


def shares(given: Any) -> np.ndarray:
    """Require a share or an array of shares, as ``q``, and give them in a row."""
    values = numbers("q", given).ravel().tolist()
    return as_typed(np.array([number("q", one, above=0, below=1) for one in values]))


def normal_quantile(level: float) -> float:
    """The multiple of a standard error that gives a two-sided interval at this level."""
    return float(ndtri(0.5 + number("level", level, above=0, below=1) / 2))
