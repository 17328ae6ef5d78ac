"""The format of Excel 2003 and before, by way of xlrd."""

import io
import re
from datetime import timedelta
from typing import Any

from survlib._base.extras import optional_module
from survlib._files.access import FEW_CELLS, check_spread
from survlib._files.workbooks.sheet import Sheet, width_of

# Brackets let the hours, minutes or seconds run past a day, as in [h]:mm.
ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)


class Xls:
    def __init__(self, raw: bytes) -> None:
        self.xlrd = optional_module("xlrd", "Reading an .xls workbook")
        options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
        self.book = self.xlrd.open_workbook(file_contents=raw, on_demand=True, **options)
        self.visible, self.widths, height = {}, {}, 0
        # xlrd spends memory and time on empty rows too, so it holds one sheet at a time.
        for name in self.book.sheet_names():
            found = self.book.sheet_by_name(name)
            height += found.nrows
            if height > max(FEW_CELLS, len(raw)):
                raise ValueError(f"it is too small for the {height:,} rows that it spans")
            filled = ((i, j) for i in range(found.nrows) for j in self._filled(found, i))
            self.visible[name], self.widths[name] = found.visibility == 0, width_of(filled)
            if self.book.nsheets > 1:
                self.book.unload_sheet(name)

    def width(self, name: str) -> int:
        return self.widths[name]

    def sheet(self, name: str) -> Sheet:
        found = self.book.sheet_by_name(name)
        filled = {i: in_row for i in range(found.nrows) if (in_row := self._filled(found, i))}
        columns = sorted(set().union(*filled.values()))
        count = sum(map(len, filled.values()))
        check_spread(len(filled) * len(columns), count, f"The sheet '{name}'")
        values = [
            [self._value(found.cell(i, j)) for j in columns if j <= in_row[-1]]
            for i, in_row in filled.items()
        ]
        merged = [(top, end - 1, left) for top, end, left, _ in found.merged_cells]
        hidden = [i for i, row in found.rowinfo_map.items() if row.hidden]
        return Sheet(values, list(filled), columns, merged, hidden)

    def _filled(self, sheet: Any, row: int) -> list[int]:
        empty = (self.xlrd.XL_CELL_EMPTY, self.xlrd.XL_CELL_BLANK)
        return [j for j, kind in enumerate(sheet.row_types(row)) if kind not in empty]

    def _value(self, cell: Any) -> Any:
        if cell.ctype == self.xlrd.XL_CELL_DATE:
            style = self.book.format_map[self.book.xf_list[cell.xf_index].format_key]
            if ELAPSED.search(style.format_str or ""):
                return timedelta(milliseconds=round(cell.value * 86_400_000))
            return self.xlrd.xldate_as_datetime(cell.value, self.book.datemode)
        if cell.ctype == self.xlrd.XL_CELL_ERROR:
            return self.xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == self.xlrd.XL_CELL_BOOLEAN else cell.value
