"""Which files are opened, and how large they may be."""

import os
import re
from pathlib import Path
from typing import Any

from survlib._base.errors import DataError, listing, quote, warn
from survlib._base.options import suggestion

MAX_BYTES = 500_000_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 20_000
# A small file can describe a huge table. Beyond the first figure of a pair, a table may span
# only so many cells for each one in the file, and a workbook unpack to so many times its size.
FEW_CELLS, MAX_SPREAD = 5_000_000, 100
FEW_BYTES, MAX_PACKING = 50_000_000, 300
PACKED = (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf")


def read_file(given: Any) -> bytes:
    """The contents of an ordinary file on this machine."""
    if not isinstance(given, str | os.PathLike):
        raise DataError(f"read_table takes the path of a file, not {type(given).__name__}.")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", str(given)):
        raise DataError(
            "read_table opens local files only. Download the file, and give its path."
        )
    path = Path(os.path.expanduser(given))
    if not os.path.exists(path):
        beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        hint = suggestion(path.name, beside) or f" The working folder is {quote(os.getcwd())}."
        raise DataError(f"There is no file {quote(str(path))}.{hint}")
    if not path.is_file():
        raise DataError(f"{quote(str(path))} is a folder or a device. Give the path of a file.")
    check_bytes(path.stat().st_size, "The file")
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(
            f"{quote(str(path))} cannot be opened: {error.strerror}. "
            "If another program has it open, close it there."
        ) from None
    if raw.startswith(PACKED):
        raise DataError("The file is compressed. Unpack it, and give the path of the table.")
    return raw


def check_bytes(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{what} takes {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Save just the columns that you need, or load it with pandas and pass the frame."
        )


def is_within_limits(rows: int, columns: int) -> bool:
    return columns <= MAX_COLUMNS and rows * columns <= MAX_CELLS


def check_shape(rows: int, columns: int) -> None:
    if not is_within_limits(rows, columns):
        raise DataError(
            f"The table spans at least {rows:,} rows and {columns:,} columns. The limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Save just what you need."
        )


def check_spread(spanned: int, written: int, what: str) -> None:
    if spanned > min(max(FEW_CELLS, MAX_SPREAD * written), MAX_CELLS):
        raise DataError(
            f"{what} spans {spanned:,} cells, of which the file holds {written:,}. The limit "
            f"is {MAX_CELLS:,}, or {FEW_CELLS:,} if under one in {MAX_SPREAD} is held. Delete "
            "any stray cells far from the table, or copy the table to a new file."
        )


def check_unpacked(size: int, packed: int) -> None:
    check_bytes(size, "Unpacked, the workbook")
    if size > max(FEW_BYTES, MAX_PACKING * packed):
        raise DataError(
            f"Unpacked, the workbook takes {size // packed:,} times its size, and the limit is "
            f"{MAX_PACKING}. Save the table as CSV."
        )


def position_of(sheet: Any, names: list[str], noun: str) -> int:
    """Which table ``sheet=`` asks for, by its name or position."""
    if type(sheet) is int and 0 <= sheet < len(names):
        return sheet
    if str(sheet) not in names:
        raise DataError(
            f"There is no {noun} {quote(sheet)}.{suggestion(sheet, names)} "
            f"The {noun}s are {listing(names, most=20)}."
        )
    return names.index(str(sheet))


def warn_of_others(names: list[str], noun: str) -> None:
    """Say that only the first of these tables was read."""
    if others := listing(names[1:]):
        warn(f"Read the {noun} {quote(names[0])}, and not {others}. Choose one with sheet=.")


def damaged(kind: str, error: BaseException | str) -> DataError:
    return DataError(
        f"The file cannot be read as {kind} ({error}). It may be cut short, damaged or "
        "protected by a password. Open it in its own program and save it again, or as CSV."
    )
