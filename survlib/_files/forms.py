"""What a single cell looks like, before its column decides what it means."""

import re
import unicodedata
from datetime import date, timedelta
from enum import IntEnum
from typing import Any

import numpy as np

from survlib._files.dates import split_date

MISSING = frozenset(
    ["NA", "N/A", "n/a", "N/a", "na", "n.a.", "N.A.", "#N/A", "#NA", "<NA>"]
    + ["NaN", "nan", "NAN", "NaT", "NULL", "null", "Null", "\\N", "."]
)
# Among words these can be categories: a test result is "+" or "-".
MISSING_AMONG_VALUES = frozenset(
    ["-", "--", "–", "—", "―", "ー", "?", "..", "missing", "Missing"]
)
# What a spreadsheet shows when a formula fails. #N/A is its own mark of a missing value.
ERRORS = frozenset(
    ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"]
    + ["#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA"]
)
SPACES = " \t\n\r\f\v\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−\xa0\u2009\u202f\u3000’", "-    '"
)


class Form(IntEnum):
    BLANK = 0
    WORD = 1
    MARK = 2  # NA
    DATE = 3
    DURATION = 4
    STORED = 5  # A workbook's own number
    CODE = 6  # 007, or more digits than a float can hold
    WHOLE = 7  # 12 or 1 234
    EITHER = 8  # 1.234 or 1,234
    POINT = 9  # 1.5 or 1,234,567
    COMMA = 10  # 1,5 or 1.234.567


def _decimal(mark: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[ ']\d{{3}})+)"
    return rf"(?:\d+[{mark}]\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?|{grouped}(?:[{mark}]\d*)?"


NUMBER = re.compile(
    r"(?P<CODE>0\d+|\d{16,})|[-+]?(?:"
    r"(?P<WHOLE>\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:[ ']\d{3})+)"
    r"|(?P<EITHER>[1-9]\d{0,2}[.,]\d{3})"
    rf"|(?P<POINT>{_decimal('.', ',')})|(?P<COMMA>{_decimal(',', '.')}))",
    re.ASCII,
)
FORM_NAMED: dict[Any, Form] = dict(Form.__members__)
ZERO, ONE, NINE = b"019"


def tidy(cell: Any) -> Any:
    """Text without its outer spaces, and with one spelling for each accented letter."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip(SPACES)
    if cell.startswith('="') and cell.endswith('"'):  # How exports shield 007 from Excel.
        cell = cell[2:-1]
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def in_ascii(text: str) -> str:
    """Full-width digits and signs, and typographic minus signs and spaces, made plain."""
    return text if text.isascii() else text.translate(TO_ASCII)


def pattern_of(text: np.ndarray) -> np.ndarray:
    """UTF-8 bytes with a 1 for each digit from 1 to 9, and for a zero just after one of them.

    No form tells these digits apart, except in a date's time of day: 9:75 is none.
    """
    is_one = (text >= ONE) & (text <= NINE)
    is_one[1:] |= is_one[:-1] & (text[1:] == ZERO)
    return text - is_one * (text - ONE)  # Several times as quick as np.where


def form_of(cell: Any) -> Form:
    if not isinstance(cell, str):
        if isinstance(cell, timedelta):
            return Form.DURATION
        return Form.DATE if isinstance(cell, date) else Form.STORED
    text = in_ascii(cell)
    if number := NUMBER.fullmatch(text):
        return FORM_NAMED[number.lastgroup]
    if text in MISSING:
        return Form.MARK
    if not text:
        return Form.BLANK
    return Form.DATE if split_date(text) else Form.WORD
