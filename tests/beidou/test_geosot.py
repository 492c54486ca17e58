import math
from decimal import Decimal
from fractions import Fraction

import pytest
from sqlalchemy import select

from gridsql import CellError, LevelError, beidou
from gridsql.orm import func

DEPTHS = {4: 15, 5: 19, 6: 20, 7: 23, 8: 26, 9: 29, 10: 32}


def by_the_standard(lng, lat, depth):
    """GB/T 40087's code of a point, straight from its degrees, minutes and seconds."""

    def axis(value):
        degrees, rest = divmod(abs(Fraction(value)), 1)
        minutes, rest = divmod(rest * 60, 1)
        seconds, rest = divmod(rest * 60, 1)
        return f"{value < 0:b}{degrees:08b}{minutes:06b}{seconds:06b}{math.floor(rest * 2048):011b}"

    return "G" + "".join(str(int(y + x, 2)) for x, y in zip(axis(lng), axis(lat), strict=True))[:depth]


def test_the_values_of_another_systems_manual(grid):
    """GEOVIS iBEST-DB 6.1 prints these."""
    assert grid.to_geosot("N50J47534") == "G001310322230230"
    assert grid.from_geosot("G001310322230230") == grid.from_geosot(" g001310322-230230\n", 4) == "N50J47534"
    assert grid.to_geosot_integer("N50I06033") == 523402976891502592
    assert grid.from_geosot(523402976891502592, 4) == "N50I06033"


def test_every_level_in_every_quadrant_is_the_standards_cell_and_comes_back(grid, points):
    cases = [(Decimal(str(x)), Decimal(str(y))) for x, y in points if abs(x) < 180 and abs(y) < 88][:350]
    levels = [4 + index % 7 for index in range(len(cases))]
    codes = [beidou.encode(*point, level) for point, level in zip(cases, levels, strict=True)]
    expected = [by_the_standard(*point, DEPTHS[level]) for point, level in zip(cases, levels, strict=True)]
    assert {text[1] for text in expected} == set("0123")
    assert grid.each("to_geosot", codes) == expected
    assert grid.each("from_geosot", expected) == codes
    numbers = [int(text[1:].ljust(32, "0"), 4) for text in expected]
    assert grid.each("to_geosot_integer", codes) == numbers
    for number, level, code in list(zip(numbers, levels, codes, strict=True))[:40]:
        assert grid.from_geosot(number, level) == grid.from_geosot((number + 2**63) % 2**64 - 2**63, level) == code


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("to_geosot", ["N50J475"], LevelError, "BeiDou level 3 has no twin"),
        ("to_geosot", [beidou.encode(10, 88, 5)], CellError, "from 88 degrees of latitude on"),
        ("from_geosot", ["G0013103222302301"], LevelError, "of level 16 has no twin"),
        ("from_geosot", ["G001310322230230", 5], LevelError, "is of BeiDou level 4, not 5"),
        ("from_geosot", ["001310322230234"], CellError, "is not G and then up to 32 digits of 0 to 3"),
        ("from_geosot", ["G001310322111100"], CellError, "is not on the Earth"),
        ("from_geosot", ["G010110100000000"], CellError, "is not on the Earth"),
        ("from_geosot", [by_the_standard(10, -88, 15)], CellError, "from 88 degrees of latitude on"),
        ("from_geosot", [523402976891502592], LevelError, "needs its BeiDou level"),
        ("from_geosot", [523402976891502592, 2], LevelError, "BeiDou level 2 has no twin"),
        ("from_geosot", [523402976891502593, 9], CellError, "is of a cell finer than BeiDou level 9"),
        ("from_geosot", [2**64, 10], CellError, "is not a whole number of 64 bits"),
    ],
)
def test_what_has_no_twin_is_refused(grid, name, arguments, error, message):
    with grid.refuses(error, message):
        getattr(grid, name)(*arguments)


def test_a_southern_integer_passes_through_sqlalchemy(engine):
    code, number = beidou.encode(-70.5, -33.5, 4), int(by_the_standard(-70.5, -33.5, 32)[1:], 4)
    with engine.connect() as connection:
        row = connection.execute(select(func.beidou_to_geosot_integer(code), func.beidou_from_geosot(number, 4))).one()
    assert repr(row) == repr((number, code))
