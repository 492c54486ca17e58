from itertools import product

import pytest

from gridsql import CellError, LevelError, LimitError, beidou3d

PLACES = [(116.4, 39.9, 50), (0, 0, 0), (180, -1e-9, -0.001), (59.99, 87.9999999, 1839), (10, 90, -2000)]


def test_the_code_in_the_manual_of_ibest_db_is_standard(both):
    point = 116.31260277777778, 39.993161111111114, 25125.0
    assert both.encode(*point, 8) == "N050J004705039DB8920557347" != both.encode(*point, 8, "bitfield")


def test_encode_many_fills_gaps():
    assert beidou3d.encode_many([1, 1], 2, [3, None], 1, missing=None).tolist() == ["N031A00", None]


@pytest.mark.parametrize("heights", ["standard", "bitfield"])
@pytest.mark.parametrize("level", [1, 4, 5, 10])
def test_neighbors_are_the_cells_just_past_each_face_edge_and_corner(both, level, heights):
    for place in PLACES:
        code = beidou3d.encode(*place, level, heights)
        west, south, east, north, bottom, top = beidou3d.bounds(code, heights)
        xs = [west - 1e-8, *(west + ((east - west) % 360 or 360) * n / 301 for n in range(1, 301)), east + 1e-8]
        ys = [max(south - 1e-8, -90), (south + north) / 2, min(north + 1e-8, 90)]
        lng, lat, height = zip(*product(xs, ys, [bottom - 1e-3, bottom, top]), strict=True)
        around = set(beidou3d.encode_many(lng, lat, height, level, heights).tolist())
        assert both.neighbors(code, heights) == sorted(around - {code})


def test_the_top_of_the_grid_has_nothing_above(both):
    assert len(both.neighbors(beidou3d.encode(10, 10, 5.28e8, 1))) == 17


def test_contains(both):
    code = beidou3d.encode(116.3126, 39.9931, 1900, 7, "bitfield")
    assert both.contains(code[:18].lower(), code)
    assert both.contains(code, code, "bitfield")
    assert not both.contains(code, code[:18])
    assert not both.contains("N150J00", code)
    both.refuse(CellError, "bitfield", "contains", code, code, "standard")


@pytest.mark.parametrize("heights", ["standard", "bitfield"])
@pytest.mark.parametrize("level", [2, 5, 9])
def test_compact_undoes_uncompact(both, level, heights):
    for place in PLACES[2::2]:
        code = beidou3d.encode(*place, level, heights)
        children = beidou3d.children(code, heights)
        assert both.uncompact([code, children[0]], level + 1, heights) == children
        assert both.compact(children[::-1] + children[:1], heights) == [code]
        assert both.compact(children[1:], heights) == children[1:]


def test_compact_climbs_several_levels(both):
    code = beidou3d.encode(1, 2, 3, 5)
    cells = both.uncompact([code], 7)
    assert len(cells) == 8 * 512
    assert both.compact(cells) == [code]
    assert both.compact([]) == both.uncompact([], 3) == []


def test_uncompact_refuses_what_it_cannot_do(both):
    both.refuse(LevelError, "finer than level 1", "uncompact", ["N050J00", "N050J00470"], 1)
    both.refuse(LimitError, "level 3 fits", "uncompact", ["N050J00"], 10)
    with pytest.raises(CellError, match="put a single code in a list"):
        beidou3d.compact("N050J00")
