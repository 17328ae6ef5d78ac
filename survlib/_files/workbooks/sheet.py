"""What is known of a sheet, whatever the format of its workbook."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, Protocol
from xml.etree import ElementTree

from survlib._base.extras import optional_module
from survlib._files.access import check_spread

# Rows and columns are counted from zero.
Position = tuple[int, int]


@dataclass
class Sheet:
    """``values[i][j]`` is the cell in row ``rows[i]`` and column ``columns[j]``."""

    values: list[list[Any]]
    rows: Sequence[int]
    columns: Sequence[int]
    # The first row, the last row and the first column of each range of merged cells
    merged: Sequence[tuple[int, int, int]] = ()
    hidden_rows: Sequence[int] = ()
    # The first formula whose result was not saved
    unsaved: Position | None = None


class Book(Protocol):
    # For each worksheet in turn, whether it is shown
    visible: dict[str, bool]

    def width(self, name: str) -> int:
        """How far to the right a sheet's first rows reach, or 0 if it is empty."""

    def sheet(self, name: str) -> Sheet: ...


def width_of(filled: Iterator[Position]) -> int:
    first_rows = islice(groupby(filled, itemgetter(0)), 50)
    return max((j + 1 for _, cells in first_rows for _, j in cells), default=0)


def address(row: int, column: int) -> str:
    """A position as a spreadsheet names it, such as B3."""
    letters, left = "", column + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def check_corner(name: str, corner: Position, written: int) -> None:
    where = f"The sheet '{name}', from A1 to {address(*corner)},"
    check_spread((corner[0] + 1) * (corner[1] + 1), written, where)


def read_values(raw: bytes, name: str, corrections: dict[Position, Any]) -> Sheet:
    """A sheet as calamine reads it, except for the cells that it is known to miss."""
    calamine = optional_module("python_calamine", "Reading a workbook")
    with calamine.load_workbook(io.BytesIO(raw)) as book:
        found = book.get_sheet_by_name(name)
    values = found.to_python(skip_empty_area=False)
    for (i, j), value in corrections.items():
        values += [[] for _ in range(i + 1 - len(values))]
        values[i] += [""] * (j + 1 - len(values[i]))
        values[i][j] = value
    return Sheet(values, range(len(values)), range(max(map(len, values), default=0)))


def linked_parts(archive: zipfile.ZipFile, workbook: str, kind: str) -> dict[str, str]:
    """Where an Excel archive keeps its parts of one kind, by the workbook's key for each."""
    stored = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    links = ElementTree.fromstring(archive.read(stored[f"xl/_rels/{workbook}.rels"]))
    targets = {
        link.attrib["Id"]: link.attrib["Target"].lower()
        for link in links
        if link.attrib["Type"].endswith(f"/{kind}")
    }
    paths = {key: to[1:] if to.startswith("/") else f"xl/{to}" for key, to in targets.items()}
    return {key: stored[path] for key, path in paths.items() if path in stored}
