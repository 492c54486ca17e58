import re

import pytest
import shapely

from gridsql import Box, Circle, CoordinateError, LimitError, RegionError, beidou, beidou3d


def expected(ground, bottom, top, level, heights):
    """Each cell of the level, climbing one at a time over each 2D cell, and whether it is interior."""
    found = {}
    for interior in (False, True):
        for flat in beidou.uncompact([cell.code for cell in ground if cell.interior == interior], level):
            code = beidou3d.encode(*beidou.center(flat), bottom, level, heights)
            while (edges := beidou3d.bounds(code, heights)).bottom <= top:
                found[code] = interior and bottom <= edges.bottom and edges.top <= top
                code = beidou3d.above(code, heights)
    return found


@pytest.mark.parametrize(
    ("name", "region", "bottom", "top", "level", "heights"),
    [
        ("box", (116.39, 39.9, 116.394, 39.903), 0, 300, 6, "standard"),
        ("box", (-0.002, -0.002, 0.002, 0.002), -260, 130, 6, "standard"),
        ("box", (179.998, 10, -179.998, 10.003), 1700, 2300, 6, "bitfield"),
        ("box", (0, 0, 1.3e-6, 1.3e-6), -0.14, 0.02, 10, "standard"),
        ("box", (-180, 89.4, 180, 90), -60_000, 60_000, 3, "standard"),
        ("box", (5, 5, 5, 5), 120, 120, 10, "bitfield"),
        ("circle", (121.5, 31.2, 250), -10, 260, 6, "standard"),
        ("circle", (0, -90, 200), 0, 260, 6, "bitfield"),
    ],
)
def test_a_volume_is_its_ground_cover_between_two_heights(both, name, region, bottom, top, level, heights):
    cells = getattr(both, f"cover_{name}")(*region, bottom, top, level, heights)
    fine = [(code, cell.interior) for cell in cells for code in beidou3d.uncompact([cell.code], level, heights)]
    assert sorted(fine) == sorted(
        expected(getattr(beidou, f"cover_{name}")(*region, level), bottom, top, level, heights).items()
    )
    inside = [cell.code for cell in cells if cell.interior]
    assert beidou3d.compact(inside, heights) == inside
    assert {beidou3d.level(cell.code) for cell in cells if not cell.interior} == {level}
    assert beidou3d.cover((Box if name == "box" else Circle)(*region), bottom, top, level, heights) == cells


def test_a_geometry_with_a_hole(both, postgis):
    zone = shapely.Point(116.4, 39.9).buffer(0.003).difference(shapely.Point(116.401, 39.9).buffer(0.001))
    cells = both.cover(zone, 30, 260, 6)
    assert beidou3d.uncompact([cell.code for cell in cells], 6) == sorted(
        expected(beidou.cover(zone, 6), 30, 260, 6, "standard")
    )
    assert both.cover(shapely.Polygon(), 0, 1, 7) == []


def test_a_cell_s_own_bounds_hold_it_whole(both):
    code = beidou3d.encode(116.4, 39.9, 300, 5)
    assert [cell.code for cell in both.cover_box(*beidou3d.bounds(code), 7) if cell.interior] == [code]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("box", (116, 39, 118, 41, 0, 120)), ("circle", (116, 40, 4000, 0, 500)), ("box", (1, 1, 1, 1, 0, 2e4))],
)
def test_too_many_cells_are_refused_with_the_finest_level_that_fits(both, name, arguments):
    message = both.refuse(LimitError, "limit of 1000000 cells", f"cover_{name}", *arguments, 10)
    level = int(re.search(r"level (\d+) fits", message)[1])
    assert len(getattr(beidou3d, f"cover_{name}")(*arguments, level)) <= 1_000_000
    both.refuse(LimitError, f"level {level} fits", f"cover_{name}", *arguments, level + 1)


def test_a_ground_cover_past_its_own_limit_names_a_level_too(both, postgis):
    both.refuse(LimitError, "level 4 fits", "cover", shapely.LineString([(1, -75), (1, 75), (1, -75)]), 5, 5, 7)


def test_bad_heights_are_refused(both):
    both.refuse(RegionError, "bottom 5.5 is above top 1", "cover_box", 0, 0, 1, 1, 5.5, 1, 3)
    both.refuse(CoordinateError, "height Infinity is not a finite", "cover_circle", 0, 0, 1, 0, float("inf"), 3)
