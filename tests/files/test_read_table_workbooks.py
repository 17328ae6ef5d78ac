"""Workbooks of each format, all written here."""

import re
import runpy
import sys
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import survlib as sl
from survlib._files import access
from survlib._files.workbooks import xlsx
from tests.files.small_table import EXPECTED, ROWS
from tests.files.workbook_writers import WRITERS, rewrite, write_ods, write_xlsb, write_zip
from tests.support import from_r

FROM_R = from_r("small_trial")
TRIAL = pd.DataFrame(FROM_R["trial"])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book, name="table.xlsx"):
        book.save(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    def write(rows=None, merged=(), hidden=(), **sheets):
        path = tmp_path / f"table.{request.param}"
        WRITERS[request.param](path, sheets or {"Data": rows}, merged, hidden)
        return path

    return write


def test_each_format_gives_the_same_frame(written):
    assert_frame_equal(sl.read_table(written(ROWS)), EXPECTED)


def test_several_sheets(written):
    more = [["x", "y"], [1, 2]]
    path = written(_Old=more, Empty=[], About=[["Read me"]], Data=ROWS, More=more)
    with pytest.warns(sl.DataWarning, match="sheet 'Data', and not 'More', 'About' and '_Old'"):
        assert_frame_equal(sl.read_table(path), EXPECTED)
    for sheet in ("More", 4, "_Old"):
        assert list(sl.read_table(path, sheet=sheet)) == ["x", "y"]
    with pytest.raises(sl.DataError, match="Did you mean 'Data'"):
        sl.read_table(path, sheet="data ")
    with pytest.raises(sl.DataError, match="empty"):
        sl.read_table(path, sheet="Empty")
    with pytest.warns(sl.DataWarning, match="'_Old', which is hidden"):
        sl.read_table(written(Empty=[], _Old=more))


def test_hidden_rows_are_read_and_mentioned(written):
    with pytest.warns(sl.DataWarning, match="hides or filters out 1"):
        assert_frame_equal(sl.read_table(written(ROWS, hidden=[1, 7])), EXPECTED)


def test_merged_cells_speak_for_each_row(written):
    rows = [["site", "time"], ["A", 1], [None, 2], ["B", 3], [None, 4]]
    assert sl.read_table(written(rows, [(1, 2, 0)])).site.fillna("?").tolist() == [*"AAB?"]


def over_two_rows(first, second):
    """Each patient of the trial, with the four cells merged down and more cells beside them."""
    rows = [[*TRIAL, *(f"more {k}" for k in range(len(first)))]]
    for patient in TRIAL.to_numpy().tolist():
        rows += [patient + first, [None] * 4 + second]
    return rows, [(i, i + 1, j) for i in range(1, len(rows), 2) for j in range(4)]


def test_a_patient_merged_over_two_rows_counts_once(written):
    with pytest.warns(
        sl.DataWarning, match="Skipped 24 rows merged with the row above.*statin"
    ):
        fit = sl.cox(sl.read_table(written(*over_two_rows(["aspirin"], ["statin"]))), ["arm"])
    assert fit.n == 24 and fit.coef.item() == pytest.approx(FROM_R["all"])
    assert_frame_equal(sl.read_table(written(*over_two_rows([], []))), TRIAL)


def test_a_merged_row_with_a_number_of_its_own_is_kept_with_a_warning(written):
    with pytest.warns(sl.DataWarning, match="merged cells were repeated in rows 3, 5.*twice"):
        assert len(sl.read_table(written(*over_two_rows([10], [20])))) == 48


def test_an_error_is_no_level(written):
    spoiled = TRIAL.assign(arm=TRIAL.arm.mask(TRIAL.id % 6 == 0, "#REF!"))
    path = written([list(spoiled), *spoiled.to_numpy().tolist()])
    with pytest.warns(
        sl.DataWarning, match="'arm' has a spreadsheet's errors.*'#REF!' in row 7"
    ):
        data = sl.read_table(path)
    assert_frame_equal(sl.read_table(path, missing=["#REF!"]), data)
    assert sl.cox(data.dropna(), ["arm"]).coef.item() == pytest.approx(FROM_R["without_sixths"])


def test_an_error_among_numbers_is_a_stray_entry_even_in_the_last_cell(written):
    path = written(
        [["x", "y"], [1, 2], [2, "#N/A"], [4, "#REF!"], [3, "#REF!"], [None, "#DIV/0!"]]
    )
    with pytest.warns(sl.DataWarning, match="numbers, except for '#REF!' in row 4"):
        assert sl.read_table(path).y.fillna(0).tolist() == [2, 0, "#REF!", "#REF!", "#DIV/0!"]


def test_an_error_that_is_newer_than_the_reader(saved):
    rewrite(
        path := saved(workbook(Data=[["x", "y"], [1, "a"], [2, "#REF!"]])), b"#REF!", b"#SPILL!"
    )
    with pytest.warns(sl.DataWarning, match="'#SPILL!' in row 3"):
        assert sl.read_table(path).y.isna().tolist() == [False, True]


def test_durations(written):
    rows = [["time", "event"], *([timedelta(hours=hours), 1] for hours in (5, 30, 100))]
    fit = sl.kaplan_meier(sl.read_table(written(rows)))
    assert fit.table["time"].tolist() == pytest.approx([5 / 24, 30 / 24, 100 / 24])
    with pytest.warns(sl.DataWarning, match="holds durations, except for 'lost' in row 5"):
        sl.read_table(written([*rows, ["lost", 0]]))


def test_durations_of_which_excel_took_some_for_times_of_day(saved):
    book = workbook(Data=[["x"], [time(5)], [timedelta(hours=30)], [1.5], ["100:30"]])
    book["Data"]["A4"].number_format = "h:mm"
    assert (sl.read_table(saved(book)).x / timedelta(hours=1)).tolist() == [5, 30, 36, 100.5]


@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_dates_before_the_workbooks_first_day(saved, epoch):
    days = [datetime(1887, 5, 6), datetime(2021, 3, 4, 5, 6, 7)]
    book = workbook(Data=[["born"], *([day] for day in days)])
    book.epoch = epoch
    assert sl.read_table(saved(book)).born.tolist() == days


def test_an_escaped_line_end_makes_no_new_level(saved):
    rows = [["arm"], ["A"], ["A_x000D_"], ["B\nC"], ["B_x000D_\nC"]]
    assert sl.read_table(saved(workbook(Data=rows))).arm.tolist() == ["A", "A", "B\nC", "B\nC"]


@pytest.mark.parametrize("cell", ["A1048576", "XFD1", "XFD1048576"])
def test_formatting_far_from_the_table(saved, cell):
    rows = [[f"v{j}" for j in range(120)], *(list(range(i, i + 120)) for i in range(10))]
    book = workbook(Data=rows)
    book["Data"][cell].font = openpyxl.styles.Font(bold=True)
    assert sl.read_table(saved(book)).to_numpy().tolist() == rows[1:]


def test_a_table_away_from_the_corner_keeps_its_row_and_column_numbers(written):
    rows = {200: {100: "x"}, 201: {100: 1, 250: 5}, 203: {100: "<1", 250: 6}, 204: {100: 2}}
    with pytest.warns(sl.DataWarning) as said:
        data = sl.read_table(written(rows), header=201)
    assert list(data) == ["x", "column_251"] and "'<1' in row 204" in str(said[-1].message)


def test_a_stray_cell_in_the_far_corner_costs_nothing(saved):
    book = workbook(Data=ROWS)
    book["Data"]["XFD1048576"] = " "
    book["Data"]["A1000000"] = "The end"
    with pytest.warns(sl.DataWarning, match=r"\(row 1000000\): 'The end'"):
        assert_frame_equal(sl.read_table(saved(book)), EXPECTED)


@pytest.mark.parametrize(
    ("cell", "is_compact"),
    [
        ('<c r="AF1001"><v>1</v></c>', True),
        ('<c r="XFD1048576" s="1"/>', True),
        ('<c r="BA1001"><v>1</v></c>', False),
        ('<c r="A3000"><v>1</v></c>', False),
        ('<c t="n" r="XFD1001"><v>1</v></c>', False),
        ('<x:c r="XFD1001"><x:v>1</x:v></x:c>', False),
        ("<c><v>1</v></c>", False),
        ("<c/>", False),
    ],
)
def test_the_quick_look_at_a_sheet_finds_a_stray_last_cell(cell, is_compact):
    places = (xlsx.address(i, j) for i in range(1000) for j in range(32))
    xml = "".join(f'<c r="{place}"><v>1</v></c>' for place in places) + cell
    assert xlsx._is_compact(xml.encode()) == is_compact


@pytest.mark.parametrize("write", [write_ods, write_xlsb])
def test_a_stray_cell_that_would_cost_gigabytes_is_named(tmp_path, write):
    write(path := tmp_path / "table", {"Data": {0: ["x"], 1: [1], 5999: {16383: 1}}})
    with pytest.raises(sl.DataError, match="A1 to XFD6000.*holds 3"):
        sl.read_table(path)


def test_scattered_cells_are_refused(written, monkeypatch):
    monkeypatch.setattr(access, "FEW_CELLS", 1000)
    with pytest.raises(sl.DataError, match="spans 40,000 cells, of which the file holds 200"):
        sl.read_table(written({k: {k: 1} for k in range(200)}))


@pytest.mark.parametrize(
    ("cell", "repeats", "words"), [(1, 10**8, "spans"), ("a" * 30_000, 10**6, "text takes")]
)
def test_a_row_that_is_repeated_beyond_reason(tmp_path, cell, repeats, words):
    write_ods(path := tmp_path / "table.ods", {"Data": [[cell]]})
    rewrite(
        path,
        b"<table:table-row>",
        b'<table:table-row table:number-rows-repeated="%d">' % repeats,
    )
    with pytest.raises(sl.DataError, match=words):
        sl.read_table(path)


def test_one_long_text_that_many_cells_share(tmp_path, monkeypatch):
    path = tmp_path / "table.xlsx"
    WRITERS["xlsx"](path, {"Data": [["x"], *[["long"]] * 100]})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet, links = "xl/worksheets/sheet1.xml", "xl/_rels/workbook.xml.rels"
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="sharedStrings.xml"/>'
    parts[links] = parts[links].replace(b"<Relationship ", link + b"<Relationship ", 1)
    parts[sheet] = parts[sheet].replace(b'"inlineStr"><is><t>long</t></is>', b'"s"><v>0</v>')
    parts["xl/sharedStrings.xml"] = b"<sst><si><t>" + b"a" * 30_000 + b"</t></si></sst>"
    write_zip(path, parts)
    assert sl.read_table(path).x.tolist() == ["a" * 30_000] * 100
    monkeypatch.setattr(access, "MAX_BYTES", 1_000_000)
    with pytest.raises(sl.DataError, match="text takes 3 MB"):
        sl.read_table(path)


def test_a_workbook_that_unpacks_beyond_reason(saved, monkeypatch):
    monkeypatch.setattr(access, "FEW_BYTES", 1000)
    rewrite(path := saved(workbook(Data=ROWS)), b"<sheetData>", b"<sheetData>" + b" " * 10**7)
    with pytest.raises(sl.DataError, match="times its size"):
        sl.read_table(path)


def test_an_ods_formula_without_a_result(tmp_path):
    write_ods(path := tmp_path / "table.ods", {"Data": [["x", "y"], [1, 2], [3, 6]]})
    saved = b'office:value-type="float" office:value="6"><text:p>6</text:p>'
    rewrite(path, saved, b'table:formula="of:=[.A3]*2">')
    with pytest.warns(sl.DataWarning, match="Cell B3"):
        assert np.isnan(sl.read_table(path).y[1])


RESPELLED = {
    "no positions": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "no row numbers": lambda xml: re.sub(rb' r="\d+"', b"", xml),
    "a prefix": lambda xml: re.sub(rb"<(/?)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "position last": lambda xml: re.sub(rb'<c( r="\w+")([^>/]*)', rb"<c\2\1", xml),
    "indented": lambda xml: re.sub(rb"><(?!/)", b">\n  <", xml),
}


@pytest.mark.parametrize("spelling", RESPELLED)
def test_nothing_is_missed_however_the_xml_is_spelled(tmp_path, spelling):
    rows = [["x", "site", "y"], [1, "A", "#REF!"], [2, None, "b"], [3, "B", "=1+1"]]
    WRITERS["xlsx"](path := tmp_path / "table.xlsx", {"Data": rows}, [(1, 2, 1)], [2])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    write_zip(path, parts | {sheet: RESPELLED[spelling](parts[sheet])})
    with pytest.warns(sl.DataWarning) as said:
        assert sl.read_table(path).site.tolist() == [*"AAB"]
    assert re.search("Cell C4.*filters out 1.*#REF!", " ".join(str(w.message) for w in said))


@pytest.mark.parametrize("name", ["table.xlsx", "TABLE.XLS", "table.csv"])
def test_a_workbook_whatever_its_name(saved, name):
    assert_frame_equal(sl.read_table(saved(workbook(Data=ROWS), name)), EXPECTED)


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones(saved):
    path = saved(workbook(Data=[["x"], [1.234], ["2,5"]]))
    assert sl.read_table(path).x.tolist() == [1.234, 2.5]


def test_a_formula_gives_its_saved_result_or_a_warning(saved):
    path = saved(workbook(Data=[["x", "y"], [1, 2], [3, "=A3*2"]]))
    with pytest.warns(sl.DataWarning, match="Cell B3"):
        assert np.isnan(sl.read_table(path).y[1])
    with zipfile.ZipFile(path) as archive:
        empty = archive.read("xl/worksheets/sheet1.xml").split(b"</f>")[1].split(b"</c>")[0]
    rewrite(path, empty, b"<v>6</v>")
    assert sl.read_table(path).y.tolist() == [2, 6]


def test_a_sheet_that_understates_its_size_is_read_whole(saved):
    rewrite(path := saved(workbook(Data=ROWS)), b'ref="A1:E3"', b'ref="A1:B2"')
    assert_frame_equal(sl.read_table(path), EXPECTED)


def test_dates_that_a_spreadsheet_half_converted(saved):
    path = saved(workbook(Data=[["day"], [datetime(2021, 3, 4)], ["25/03/2021"]]))
    with pytest.warns(sl.DataWarning, match="may have swapped"):
        sl.read_table(path)


def test_the_unpacked_size_is_limited(saved, monkeypatch):
    path = saved(workbook(Data=ROWS))
    monkeypatch.setattr(access, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(sl.DataError, match="Unpacked"):
        sl.read_table(path)


def test_a_workbook_cut_short_and_another_kind_of_archive(saved):
    path = saved(workbook(Data=ROWS))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(sl.DataError, match="cut short"):
        sl.read_table(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("table.csv", "x\n1\n")
    with pytest.raises(sl.DataError, match="Unpack it"):
        sl.read_table(path)


def test_a_missing_reader_names_the_extra(saved, monkeypatch):
    path = saved(workbook(Data=ROWS))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(sl.DataError, match="needs python-calamine.*extra 'files'"):
        sl.read_table(path)


def test_the_example_is_what_its_script_writes_and_holds_the_real_patients(tmp_path):
    example = sl.datasets.example_file("cgd-untidy.xlsx")
    script = runpy.run_path(str(example.with_name("make_untidy.py")))
    script["save"](script["workbook"](), again := tmp_path / "again.xlsx")
    with pytest.warns(sl.DataWarning):
        data, rewritten = sl.read_table(example), sl.read_table(again)
    assert_frame_equal(data, rewritten)
    clean = sl.datasets.load("cgd").query("episode == 1")
    assert sl.follow_up(data, start="Randomised", end="Last date").tolist() == list(clean.time)
    assert data["Age (years)"].tolist() == list(clean.age)
    assert (data["Weight (kg)"].to_numpy() != clean.weight.to_numpy()).sum() == 3


def test_true_and_one_are_different_cells(tmp_path):
    rows = [["count", "flag"], [1, True], [0, False], [1, True]]
    WRITERS["xlsx"](path := tmp_path / "table.xlsx", {"data": rows})
    expected = pd.DataFrame({"count": [1, 0, 1], "flag": [True, False, True]})
    assert_frame_equal(sl.read_table(path), expected)
