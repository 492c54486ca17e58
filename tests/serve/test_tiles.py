import math
from collections import Counter
from decimal import Decimal

import pyogrio.raw
import pytest
import shapely
from sqlalchemy import select

from gridsql import GridError, _mvt, beidou
from gridsql.serve import vector_tile
from tests.serve.shops import HALF_WORLD, PLACED, Shop, features, in_tiles


@pytest.fixture(scope="module")
def tile(shops):
    with shops.connect() as connection:
        yield lambda *zxy, **options: vector_tile(connection, select(Shop), Shop.cell, *zxy, **options)


@pytest.mark.parametrize("z", [0, 1, 2])
def test_the_clusters_of_a_zoom_hold_every_row_once_and_lie_in_their_tiles(tile, z):
    found = [each for x in range(2**z) for y in range(2**z) for each in features(tile(z, x, y, sums=[Shop.amount]))]
    assert sum(each["properties"]["count"] for each in found) == len(PLACED)
    assert sum(each["properties"]["amount"] for each in found) == sum(shop["amount"] or 0 for shop in PLACED)
    assert all(0 <= part < 4096 for each in found for part in each["geometry"]["coordinates"])


@pytest.mark.parametrize("z", [3, 12, 22])
def test_gdal_finds_a_cluster_at_its_row(tile, tmp_path, z):
    x, y = in_tiles(2.35, 48.85, z)
    file = tmp_path / f"{z}-{int(x)}-{int(y)}.mvt"
    file.write_bytes(tile(z, int(x), int(y)))
    meta, _, shapes, columns = pyogrio.raw.read(file, layer="clusters")
    [point] = shapely.from_wkb(shapes[dict(zip(meta["fields"], columns, strict=True))["lat"] > 48])
    side = 2 * HALF_WORLD / 2**z
    near = side / 4096 + 0.02  # A mean is of the grid's units, which are 1.5 cm.
    assert (point.x, point.y) == pytest.approx((x * side - HALF_WORLD, HALF_WORLD - y * side), abs=near)


@pytest.mark.parametrize(("z", "level"), [(0, 1), (4, 2), (6, 3), (10, 4), (11, 5), (13, 6), (15, 7), (19, 8)])
def test_a_cell_has_its_whole_count_and_its_own_outline(tile, z, level):
    counts = Counter(beidou.encode(shop["lng"], shop["lat"], level) for shop in PLACED)
    lng, lat = PLACED[0]["lng"], PLACED[0]["lat"]
    x, y = map(int, in_tiles(lng, lat, z))
    found = {each["properties"]["code"]: each for each in features(tile(z, x, y, layer="cells"))}
    expected = {}
    for code in counts:
        west, south, east, north = beidou.bounds(code)
        if north < 88:
            corners = [*in_tiles(west, north, z), *in_tiles(east, south, z)]
            box = shapely.box(*((corner - origin) * 4096 for corner, origin in zip(corners, (x, y, x, y), strict=True)))
            if box.intersection(shapely.box(0, 0, 4096, 4096)).area > 1e-3:
                expected[code] = box.intersection(shapely.box(-64, -64, 4160, 4160)).bounds
    assert beidou.encode(lng, lat, level) in found and found.keys() == expected.keys()
    for code, each in found.items():
        outline = shapely.geometry.shape(each["geometry"])
        assert each["properties"]["count"] == counts[code]
        assert outline.bounds == pytest.approx(expected[code], abs=0.51)
        assert outline.exterior.is_ccw  # The format asks for a positive area, with y downward.


def test_a_cluster_past_its_tile_is_drawn_at_the_near_edge_and_keeps_its_place():
    [east] = features(_mvt.encode_clusters([(64, 180.0, 89.0, 1)], 1, 0, 0))
    assert (east["geometry"]["coordinates"], east["properties"]["lat"]) == ([0, 0], 89)
    [west] = features(_mvt.encode_clusters([(64, -180.0, -90.0, 1)], 1, 1, 1))
    assert west["geometry"]["coordinates"] == [4095, 4095]


def test_a_sum_of_any_size_is_a_number():
    sums = {"a": Decimal("-1.25"), "b": 10**30, "c": 10**400, "d": Decimal("NaN"), "e": -3, "count": 9}
    [cluster] = features(_mvt.encode_clusters([(64, 0.0, 0.0, 2, *sums.values())], 0, 0, 0, sums))
    found = cluster["properties"]
    assert [found[name] for name in ("a", "b", "c", "e", "count", "count_sum")] == [-1.25, 1e30, math.inf, -3, 2, 9]
    assert math.isnan(found["d"])


def test_a_tile_with_no_rows_is_empty(tile):
    assert tile(5, 3, 20) == tile(5, 3, 20, layer="cells") == b""


def test_a_tile_or_a_layer_that_does_not_exist_is_refused(tile):
    with pytest.raises(GridError, match="x 2 is not a whole number from 0 to 1"):
        tile(1, 2, 0, layer="cells")
    with pytest.raises(GridError, match=r"zoom 1\.5 is not"):
        tile(1.5, 0, 0, layer="cells")
    with pytest.raises(GridError, match="no layer 'heat'"):
        tile(0, 0, 0, layer="heat")
