"""A table for Word and for Excel."""

import io
import re
from typing import Any

from survlib._base.extras import optional_module
from survlib._paper.cells import TableCells, text_width

FONT = "Times New Roman"
# In points: an A4 page, its margin, and both margins of a cell.
A4, PAGE_MARGIN, CELL_MARGINS = (595, 842), 72, 12
# The width of a character over the size of the type; and the longest label that is not wrapped.
CHARACTER, LONGEST_LABEL = 0.52, 30


def as_word(cells: TableCells) -> bytes:
    docx = optional_module("docx", "Writing a Word file")
    document, points = docx.Document(), docx.shared.Pt
    document.core_properties.author = document.core_properties.comments = ""
    size, widths = _fit_to_page(document.sections[0], cells, points)
    style = document.styles["Normal"]
    style.font.name, style.font.size = FONT, points(size)
    style.paragraph_format.space_before = style.paragraph_format.space_after = points(2)
    style.paragraph_format.line_spacing = 1
    if cells.title:
        title = document.add_paragraph()
        title.add_run(cells.title).bold = title.paragraph_format.keep_with_next = True
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths):
        column.width = points(width)
    _word_header(table, cells, docx)
    for k, line in enumerate(cells.body, start=1):
        for j, (cell, text) in enumerate(zip(table.add_row().cells, line.texts)):
            if k == len(cells.body):
                _word_rules(cell, docx, bottom=12)
            layout = _word_text(cell, text, j, bold=False)
            layout.left_indent = points(10) if j == 0 and line.is_indented else None
            layout.keep_with_next = not any(line.values) or None
    document.add_paragraph().add_run(" ".join(cells.notes)).font.size = points(size - 1)
    return _bytes_of(document)


def _fit_to_page(section: Any, cells: TableCells, points: Any) -> tuple[float, list[float]]:
    """The size of the type and the columns' widths. A wide table turns the page."""
    first, *others = (max(count, 1) for count in cells.widths())
    counts = [min(first, LONGEST_LABEL), *others]
    for page in (A4, A4[::-1]):
        room = page[0] - 2 * PAGE_MARGIN
        size = min((room - CELL_MARGINS * len(counts)) / (CHARACTER * sum(counts)), 10)
        if size >= 8:
            break
    size = max(int(2 * size) / 2, 7)
    section.page_width, section.page_height = map(points, page)
    section.orientation = int(page != A4)
    section.left_margin = section.right_margin = points(PAGE_MARGIN)
    widths = [CHARACTER * size * count + CELL_MARGINS for count in counts]
    return size, [width * room / sum(widths) for width in widths]


def _word_header(table: Any, cells: TableCells, docx: Any) -> None:
    for k in range(len(cells.header)):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))  # On each page.
        own = row.cells
        for text, first, count in cells.spans(k):
            cell = own[first].merge(own[first + count - 1])
            is_ruled = bool(text) or k == len(cells.header) - 1
            _word_rules(cell, docx, top=12 * (k == 0), bottom=6 * is_ruled)
            _word_text(cell, text, first, bold=True).keep_with_next = True


def _word_text(cell: Any, text: str, column: int, bold: bool) -> Any:
    paragraph = cell.paragraphs[0]
    paragraph.add_run(text).bold = bold or None
    paragraph.alignment = 1 if column else 0  # Centred, or to the left.
    return paragraph.paragraph_format


def _word_rules(cell: Any, docx: Any, **eighths_of_a_point: int) -> None:
    """python-docx has no call for borders, so they are written as XML."""
    element, name = docx.oxml.OxmlElement, docx.oxml.ns.qn
    borders = element("w:tcBorders")
    for side, size in eighths_of_a_point.items():
        if size:
            borders.append(
                element(f"w:{side}", {name("w:val"): "single", name("w:sz"): str(size)})
            )
    cell._tc.get_or_add_tcPr().append(borders)


def as_excel(cells: TableCells) -> bytes:
    openpyxl = optional_module("openpyxl", "Writing an Excel file")
    book, styles = openpyxl.Workbook(), openpyxl.styles
    sheet, widths = book.active, [width + 3 for width in cells.widths()]
    sheet.title, book.properties.creator, sheet.sheet_view.showGridLines = "Table", "", False
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    for j, width in enumerate(widths, start=1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(j)].width = width
    top = row = 1 + bool(cells.title)
    for k in range(len(cells.header)):
        for text, first, count in cells.spans(k):
            _excel_text(sheet, styles, row, first, count, text, bold=True)
            rule = "thin" if text or k == len(cells.header) - 1 else None
            above = styles.Side("medium" if row == top else None)
            for j in range(first, first + count):
                sheet.cell(row, j + 1).border = styles.Border(
                    top=above, bottom=styles.Side(rule)
                )
        row += 1
    for line in cells.body:
        for j, text in enumerate(line.texts):
            indent = int(j == 0 and line.is_indented)
            cell = _excel_text(sheet, styles, row, j, 1, text, indent=indent)
            if line is cells.body[-1]:
                cell.border = styles.Border(bottom=styles.Side("medium"))
        row += 1
    for place, text in ((1, cells.title), (row, " ".join(cells.notes))):
        if text:
            _excel_text(sheet, styles, place, 0, len(widths), text, bold=place == 1)
            sheet.row_dimensions[place].height = 14 * (1 + text_width(text) // sum(widths)) + 4
    return _bytes_of(book)


def _excel_text(
    sheet: Any,
    styles: Any,
    row: int,
    first: int,
    count: int,
    text: str,
    *,
    bold: bool = False,
    indent: int = 0,
) -> Any:
    # Excel reads _x0041_ as the letter A, unless its first sign is itself written in that way.
    cell = sheet.cell(row, first + 1, re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text) or None)
    if text:
        # openpyxl takes =1+1 for a formula, and so would Excel after an edit.
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    cell.font = styles.Font(FONT, 10, bold)
    side = "center" if first else "left"
    cell.alignment = styles.Alignment(side, "top", indent=indent, wrap_text=count > 1)
    if count > 1:
        sheet.merge_cells(None, row, first + 1, row, first + count)
    return cell


def _bytes_of(document: Any) -> bytes:
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()
