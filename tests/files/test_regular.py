"""The quick ways through a text file give exactly what the general ways give."""

import tracemalloc
import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import survlib as sl
from survlib._files import dates, delimited, numbers, regular
from survlib._files.grid import make_grid
from survlib._files.quoting import split_rows
from survlib._files.regular import regular_grid
from tests.files.odd_tables import ODD_CELLS, odd_table


def outcome(read, path, options):
    """The frame, or None, and everything that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame, error = read(path, **options), None
        except sl.DataError as refusal:
            frame, error = None, str(refusal)
    return frame, [error, *((w.category, str(w.message)) for w in caught)]


def test_an_oddity_anywhere_has_the_same_outcome_both_ways(tmp_path, monkeypatch):
    path, was_quick = tmp_path / "table.csv", []

    def watched(text, sep):
        grid = regular_grid(text, sep)
        was_quick.append(grid is not None)
        return grid

    for seed in range(150):
        text, options = odd_table(seed)
        path.write_bytes(text.encode())
        monkeypatch.setattr(delimited, "regular_grid", watched)
        frame, said = outcome(sl.read_table, path, options)
        monkeypatch.setattr(delimited, "regular_grid", lambda text, sep: None)
        expected, expected_said = outcome(sl.read_table, path, options)
        assert said == expected_said, seed
        if expected is not None:
            assert_frame_equal(frame, expected, check_exact=True, obj=f"Table {seed}")
    assert 0.5 < np.mean(was_quick) < 1


@pytest.mark.parametrize("sep", ",;\t")
def test_each_odd_cell_has_the_same_grid_both_ways(sep):
    for cell in ODD_CELLS:
        rows = [["a", "b"], [cell, "12"], ["12", cell], ["drug", "2021-03-04 09:15"]]
        text = "\n".join(map(sep.join, rows)).replace("\r", "\n")
        if quick := regular_grid(text, sep):
            general = make_grid(split_rows(text, sep))
            assert quick.cells[quick.codes].tolist() == general.cells[general.codes].tolist()
            assert quick.forms[quick.codes].tolist() == general.forms[general.codes].tolist()
            same = [(g.codes[:, None] == g.codes).tolist() for g in (quick, general)]
            assert same[0] == same[1]


@pytest.mark.parametrize(
    "text", ["a,b\n1,x\n2,\n", "a,b\n1,x", '"a","b"\n1,"x, y"\n', "a,b\n1,x\n\n\n"]
)
def test_what_programs_usually_write_is_regular(text):
    assert regular_grid(text, ",") is not None


@pytest.mark.parametrize("odd", ["1,x", "", "1", "1,x,y", "1,x,y\n1", '1,"x\ny",2', '"1,2",x'])
@pytest.mark.parametrize("block", range(1, 14, 3))
def test_blocks_may_end_at_any_line(odd, block, monkeypatch):
    monkeypatch.setattr(regular, "BLOCK", block)
    text = f"a,b\n2,é\n{odd}\n3,z\n\n"
    grid = regular_grid(text, ",")
    assert (grid is not None) == (odd in ("1,x", '"1,2",x'))
    if grid:
        general = make_grid(split_rows(text, ","))
        assert grid.cells[grid.codes].tolist() == general.cells[general.codes].tolist()


def test_one_long_cell_does_not_multiply_the_memory():
    text = "".join(f"1,{k}\n" for k in range(20_000)) + "1," + "x" * 200
    tracemalloc.start()
    regular_grid(text, ",")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * len(text)


def test_iso_dates_are_read_as_any_other_spelling():
    days = ["2020-02-29", "2021-02-29", "2021-00-10", "1699-12-31", "1700-01-01", "0050-01-01"]
    clocks = ["", " 09:15", "T23:59:59", " 24:00", " 10:00:60", " 10:00+02:00"]
    columns = {"seen": [day + clock for day in days for clock in clocks]}
    quick, general = (f(columns, None)["seen"] for f in (dates.read_dates, dates._read_any))
    np.testing.assert_array_equal(quick, general, strict=True)
    assert quick[2] == np.datetime64("2020-02-29T23:59:59")


@pytest.mark.parametrize("keys_collide", [False, True])
def test_long_cells_that_differ_in_one_byte_stay_apart(keys_collide, monkeypatch):
    if keys_collide:
        monkeypatch.setattr(regular, "hash_array", np.zeros_like)
    cells = ["x" * k + letter + "x" * (40 - k) for k in range(41) for letter in "abcdefgh"] * 2
    grid = regular_grid("".join(f"1,{cell}\n" for cell in cells), ",")
    assert grid.cells[grid.codes[:, 1]].tolist() == cells
    assert len(set(grid.codes[:, 1])) == len(cells) / 2


def test_many_numbers_are_each_the_nearest_float(tmp_path):
    rng = np.random.default_rng(1)
    values = rng.normal(size=4 * numbers.MANY) * 10.0 ** rng.integers(-9, 12, 4 * numbers.MANY)
    cells = [f"{v:.{rng.integers(1, 18)}{rng.choice(list('ffgE'))}}" for v in values]
    cells += ["-0", "+5", "5.", ".5", "007", "1e999", "1e-999", "999999999999999"]
    cells += ["9007199254740993.0000000000000000000001", "2.4703282292062328e-324"]
    assert len(set(cells)) > numbers.MANY
    (path := tmp_path / "table.csv").write_text("k,x\n" + "".join(f"a,{c}\n" for c in cells))
    assert (
        sl.read_table(path).x.to_numpy().tobytes() == np.array([*map(float, cells)]).tobytes()
    )


@pytest.mark.parametrize(
    ("mark", "thousands"), [(".", ","), (",", "."), (".", " "), (",", " "), (".", "'")]
)
def test_short_numbers_are_each_the_nearest_float(tmp_path, mark, thousands):
    rng = np.random.default_rng(2)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-3, 14, 2000)
    cells = [f"{v:{rng.choice(['', '+', ','])}.{rng.integers(15)}f}" for v in values]
    cells += [
        "-0",
        "5.",
        "-.5",
        ".99999999999999",
        "999999999999999",
        "1e5",
        "2.5E-3",
        "１２.５",
    ]
    spelled = (cell.translate(str.maketrans(".,", mark + thousands)) for cell in cells)
    (path := tmp_path / "table.csv").write_bytes("\na;".join(["k;x", *spelled]).encode())
    expected = np.array([float(cell.replace(",", "")) for cell in cells])
    assert sl.read_table(path, decimal=mark).x.to_numpy().tobytes() == expected.tobytes()


def test_a_comma_after_spaced_thousands_marks_the_decimals(tmp_path):
    (path := tmp_path / "table.csv").write_text("k;x\na;12,345\nb;1 234,567\n")
    assert sl.read_table(path).x.tolist() == [12.345, 1234.567]
