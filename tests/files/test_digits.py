"""Numbers that are read many at once agree with Python's float to the last bit."""

import math
from decimal import Decimal

import numpy as np
import pytest

import survlib as sl
from survlib._files import numbers
from survlib._files.digits import LONGEST, plain_floats
from survlib._files.encoded import encoded


def around(point):
    """For each length, the two numbers of that length on either side of a point."""
    for decimals in range(LONGEST):
        below = math.floor(point.scaleb(decimals))
        for whole in (below, below + 1):
            cell = f"{Decimal(whole).scaleb(-decimals):f}".removeprefix("0")
            if 0 < len(cell) <= LONGEST:
                yield cell


def hard_cells():
    """Next to the midpoints between floats, where the least error rounds the wrong way."""
    rng = np.random.default_rng(3)
    powers = 2.0 ** np.arange(-30, 76)
    values = [*powers, *np.nextafter(powers, 0), *10 ** rng.uniform(-8, 23, 300)]
    midpoints = [Decimal(v) + Decimal(math.ulp(v)) / 2 for v in values]
    return [cell for point in midpoints for cell in around(point)]


@pytest.mark.parametrize("mark", ".,")
def test_numbers_next_to_a_midpoint_round_the_right_way(tmp_path, monkeypatch, mark):
    monkeypatch.setattr(numbers, "AT_ONCE", 1000)
    cells = hard_cells()
    cells += ["-" + cell for cell in cells[::7]] + ["9" * LONGEST, "4503599627370497.5"]
    text = "\na;".join(["k;x", *cells]).replace(".", mark)
    (path := tmp_path / "table.csv").write_text(text)
    found = sl.read_table(path, decimal=mark).x.to_numpy()
    assert found.tobytes() == np.array([*map(float, cells)]).tobytes()


def test_floats_that_are_written_in_full_need_no_second_reading():
    rng = np.random.default_rng(4)
    values = rng.choice([-1, 1], 5000) * 10 ** rng.uniform(-4, 10, 5000)
    found = plain_floats(encoded(map(repr, values.tolist())), ".")
    assert found.tobytes() == values.tobytes()
