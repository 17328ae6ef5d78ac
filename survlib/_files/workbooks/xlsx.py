"""Excel's usual format: a zip archive with an XML document for each sheet.

The documents are searched with patterns, since parsing them in Python would take several
times as long as calamine takes to read the values.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import reduce
from itertools import chain
from string import ascii_uppercase, digits
from xml.etree import ElementTree

from survlib._files.access import check_bytes, check_spread, is_within_limits
from survlib._files.workbooks.sheet import (
    Position,
    Sheet,
    address,
    linked_parts,
    read_values,
    width_of,
)


def _pattern(text: str, prefix: str = r"(?:\w++:)?") -> re.Pattern[bytes]:
    """XML allows either quotation mark, and a prefix before the name of any element."""
    text = re.sub("(</?)(?=[a-z])", lambda tag: tag[1] + prefix, text).replace('"', "[\"']")
    return re.compile(text.encode(), re.DOTALL)


# The start of a cell that holds more than formatting
START = r'<c(?=\s)[^<>]*?\sr="([A-Z]+)(\d+)"[^<>]*+(?<!/)>(?!\s*</c>)'
FILLED, CELL = _pattern(START), _pattern(START + r"(.*?)(?:</c>|\Z)")
# Its address in one piece. Few programs write a prefix, and the search is quicker without one.
ADDRESS = START.replace("([A-Z]+)(", "([A-Z]+")
ADDRESSES, ADDRESSES_NO_PREFIX = _pattern(ADDRESS), _pattern(ADDRESS, prefix="")
VALUE = _pattern(r"<v(?:\s[^<>]*)?(?<!/)>([^<]+)|<t(?:\s[^<>]*)?(?<!/)>[^<]")
FORMULA = _pattern(r"<f[\s/>]")
# A search that starts with a rare letter is many times quicker than one that starts with <.
ANY_FORMULA = re.compile(rb"f(?<=[<:]f)[\s/>]")
ANY_ERROR = re.compile(rb"""e(?<=["']e)["']""")
IS_TEXT = _pattern(r'\st="(?:str|inlineStr)"')
IS_ERROR = _pattern(r'(<c\s[^<>]*?\bt=)"e"')
UNPLACED = _pattern(r'<(?:c|row)(?=[\s/>])(?![^<>]*?\sr=")')
ROW_OR_CELL = _pattern(r'(<c|<row)(?=[\s/>])(?:(?=[^<>]*?\sr="([A-Z]*)(\d+)"))?')
HIDDEN = _pattern(r'<row(?=[^<>]*?\shidden="(?:1|true)")[^<>]*?\sr="(\d+)"')
MERGED = _pattern(r'<mergeCell\s+ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
SHARED_USE = _pattern(r'\st="s"[^<>]*>\s*<v>(\d+)')
SHARED_START = _pattern(r"<si[\s/>]")


class Xlsx:
    def __init__(self, raw: bytes, archive: zipfile.ZipFile) -> None:
        self.raw, self.archive = raw, archive
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        parts = linked_parts(archive, "workbook.xml", "worksheet")
        self.parts, self.visible = {}, {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            key = next((to for name, to in sheet.items() if name.endswith("}id")), "")
            if key in parts:
                self.parts[sheet.attrib["name"]] = parts[key]
                self.visible[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
        systems = {about.get("date1904") for about in book.iterfind("{*}workbookPr")}
        self.epoch = datetime(1904, 1, 1) if systems & {"1", "true"} else datetime(1899, 12, 30)

    def width(self, name: str) -> int:
        cells = CELL.finditer(_placed(self.archive.read(self.parts[name])))
        return width_of(_position(cell) for cell in cells if VALUE.search(cell[3]))

    def sheet(self, name: str) -> Sheet:
        stored = self.archive.read(self.parts[name])
        is_compact = _is_compact(stored)
        xml = stored if is_compact else _placed(stored)
        self._check_shared_text(xml)
        # As text, an error keeps its name.
        edited = IS_ERROR.sub(rb'\1"str"', xml) if ANY_ERROR.search(xml) else xml
        edited, places = (edited, None) if is_compact else _closed_up(edited, name)
        raw = self.raw if edited == stored else self._with_part(self.parts[name], edited)
        sheet = read_values(raw, name, {})
        self._mend_early_dates(sheet.values, edited)
        if places:
            sheet.rows, sheet.columns = places
        if b"mergeCell" in xml:
            ranges = MERGED.findall(xml)
            sheet.merged = [(int(i) - 1, int(k) - 1, _column(j)) for j, i, k in ranges]
        if b"hidden" in xml:
            sheet.hidden_rows = [int(row) - 1 for row in HIDDEN.findall(_placed(xml))]
        sheet.unsaved = next(_unsaved(xml), None)
        return sheet

    def _check_shared_text(self, xml: bytes) -> None:
        """The file holds a text once, but calamine copies it for every cell that has it."""
        for part in linked_parts(self.archive, "workbook.xml", "sharedStrings").values():
            sizes = [len(text) for text in SHARED_START.split(self.archive.read(part))[1:]]
            if max(sizes, default=0) > 1000:
                total = sum(sizes[int(k)] for k in SHARED_USE.findall(xml))
                check_bytes(total, "Unpacked, the sheet's text")

    def _with_part(self, part: str, contents: bytes) -> bytes:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
            for name in set(self.archive.namelist()) - set(self.parts.values()):
                copy.writestr(name, self.archive.read(name))
            copy.writestr(part, contents)
        return buffer.getvalue()

    def _mend_early_dates(self, values: list[list], xml: bytes) -> None:
        """A date before the workbook's first day is negative. calamine takes it for a time."""
        if b">-" in xml and time in set(map(type, chain.from_iterable(values))):
            for cell in CELL.finditer(xml):
                if (value := VALUE.search(cell[3])) and (value[1] or b"").startswith(b"-"):
                    i, j = _position(cell)
                    if isinstance(values[i][j], time):
                        milliseconds = round(float(value[1]) * 86_400_000)
                        values[i][j] = self.epoch + timedelta(milliseconds=milliseconds)


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0) - 1


def _position(cell: re.Match[bytes]) -> Position:
    return int(cell[2]) - 1, _column(cell[1])


def _placed(xml: bytes) -> bytes:
    """Give every row and cell its position. One that has none follows the one before it."""
    row = column = -1

    def place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        if tag[1].endswith(b"row"):
            row, column = int(tag[3]) - 1 if tag[3] else row + 1, -1
            return tag[0] if tag[3] else tag[0] + b' r="%d"' % (row + 1)
        column = _column(tag[2]) if tag[2] else column + 1
        return tag[0] if tag[2] else tag[0] + f' r="{address(row, column)}"'.encode()

    return ROW_OR_CELL.sub(place, xml) if UNPLACED.search(xml) else xml


def _filled_lines(xml: bytes) -> tuple[set[bytes], set[bytes], int]:
    """The letters and the numbers in the addresses of filled cells, and their count."""
    addresses = (ADDRESSES if b":c" in xml else ADDRESSES_NO_PREFIX).findall(xml)
    letters: set[bytes] = set()
    numbers: set[bytes] = set()
    for start in range(0, len(addresses), 10_000):
        batch = b" ".join(addresses[start : start + 10_000])
        letters.update(batch.translate(None, digits.encode()).split())
        numbers.update(batch.translate(None, ascii_uppercase.encode()).split())
    return letters, numbers, len(addresses)


def _is_compact(xml: bytes) -> bool:
    """Whether all cells have positions, in a rectangle of which they fill a fair part.

    Most sheets are so, and to search for an exception is much quicker than to list the cells.
    """
    last = max(_filled_lines(xml[:100_000])[0], key=_column, default=b"A")
    width = _column(last) + 1
    height = 2 * xml.count(b"</c>") // width
    inside = _up_to(last.decode(), "A", "Z") + _up_to(str(height), "0", "9")
    outside = rf'c(?<=[<:]c)(?! r="{inside}"| r="[^<>]*/>)[\s/>]'.encode()
    return is_within_limits(2 * height, 2 * width) and not re.search(outside, xml)


def _up_to(last: str, low: str, high: str) -> str:
    """A pattern that reaches less than twice as far: to AZ for AF, and to 1999 for 1234."""
    return f"[{low}-{last[0]}]?[{low}-{high}]{{0,{len(last) - 1}}}"


def _closed_up(xml: bytes, name: str) -> tuple[bytes, tuple[list[int], list[int]] | None]:
    """The sheet without its empty rows and columns, and where the others were if any moved.

    One stray cell far from the table would otherwise cost gigabytes.
    """
    letters, numbers, count = _filled_lines(xml)
    rows, columns = sorted({int(i) - 1 for i in numbers}), sorted(map(_column, letters))
    check_spread(len(rows) * len(columns), count, f"The sheet '{name}'")
    if not count or (rows[-1] + 1) * (columns[-1] + 1) <= 2 * len(rows) * len(columns) + 10_000:
        return xml, None
    new_row, new_column = ({old: new for new, old in enumerate(k)} for k in (rows, columns))

    def move(cell: re.Match[bytes]) -> bytes:
        i, j = _position(cell)
        moved = address(new_row[i], new_column[j]).encode()
        return xml[cell.start() : cell.start(1)] + moved + xml[cell.end(2) : cell.end()]

    return FILLED.sub(move, xml), (rows, columns)


def _unsaved(xml: bytes) -> Iterator[Position]:
    """A workbook written by a program may hold formulas that nothing has yet worked out."""
    if ANY_FORMULA.search(xml):
        for cell in CELL.finditer(xml):
            has_no_value = FORMULA.search(cell[3]) and not VALUE.search(cell[3])
            if has_no_value and not IS_TEXT.search(cell[0]):
                yield _position(cell)
