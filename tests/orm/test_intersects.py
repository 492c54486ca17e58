"""The expected cells are those that a fine lattice of the region's own points encodes to."""

import math

import numpy as np
import pytest
import shapely
from sqlalchemy import Column, MetaData, Table, insert, select

from gridsql import Box, Circle, GridError, beidou, f9
from gridsql.orm import BeiDouCode, BeiDouKey, F9Index
from tests.orm.world import BOXES, COLUMNS, GEOMETRIES, WGS84, Spot, Zone

CENTERS = [(0, 0), (180, 0.003), (-75, -30), (120, 88), (60, -89.5)]


def shifted(x):
    return x - 360 if x > 180 else x


def regions_around(x, y):
    box = Box(shifted(round(x - 0.00075, 6)), round(y - 0.00125, 6), shifted(round(x + 0.00125, 6)), y)
    lngs, lats = np.linspace(x - 0.00075, x + 0.00125, 161).round(9), np.linspace(y - 0.00125, y, 101).round(9)
    yield box, np.meshgrid(lngs, lats)
    yield Box(x, y, x, y), ([x], [y])

    azimuths, radii = np.meshgrid(np.linspace(0, 360, 3601), np.append(np.linspace(0, 70, 30), 70.123))
    yield Circle(x, y, 70.123), WGS84.fwd(np.full_like(radii, x), np.full_like(radii, y), azimuths, radii)[:2]
    yield Circle(x, y, 0), ([x], [y])

    west = round(x - 0.0015, 6)
    corners = [(west, y), (x, y), (x, round(y + 0.00125, 6))]
    along, up = np.meshgrid(np.linspace(0, 1, 601), np.linspace(0, 1, 51))
    yield shapely.Polygon(corners), ((west + 0.0015 * along).round(12), (y + 0.00125 * along * up).round(12))
    yield shapely.Point(x, y), ([x], [y])


@pytest.mark.parametrize(("x", "y"), CENTERS)
@pytest.mark.parametrize("kind", [F9Index, BeiDouCode, BeiDouKey])
def test_intersects_gives_the_cells_that_the_regions_points_encode_to(session, db, kind, x, y):
    def cells(lng, lat):
        if kind is F9Index:
            return set(f9.encode_many(lng, lat).ravel().tolist())
        return {
            code[:length] for code in set(beidou.encode_many(lng, lat, 6).ravel().tolist()) for length in (4, 9, 12)
        }

    table = Table("cells", MetaData(), Column("cell", kind, primary_key=True))
    table.create(session.connection())
    reach = 0.003 / math.cos(math.radians(y))
    around = np.meshgrid(np.linspace(x - reach, x + reach, 200), np.linspace(y - 0.003, y + 0.003, 40))
    expected = [(region, cells(*lattice)) for region, lattice in regions_around(x, y)]
    session.execute(insert(table), [{"cell": cell} for cell in cells(*around).union(*(own for _, own in expected))])
    has_postgis = db.execute("SELECT FROM pg_extension WHERE extname = 'postgis'").rowcount
    for region, own in expected:
        if has_postgis or isinstance(region, Box | Circle):
            assert set(session.scalars(select(table).where(table.c.cell.intersects(region)))) == own, region


def test_a_circle_that_grazes_the_side_of_a_large_cell(session):
    table = Table("cells", MetaData(), Column("cell", BeiDouCode))
    table.create(session.connection())
    session.execute(insert(table).values(cell="N31M"))  # 0° to 6°E, 48° to 52°N
    lats = np.linspace(48, 52, 40_001)
    gap = WGS84.inv(np.full_like(lats, -30), np.full_like(lats, 46), np.zeros_like(lats), lats)[2].min()
    found = [session.scalar(select(table.c.cell.intersects(Circle(-30, 46, gap + miss)))) for miss in (0.001, -0.001)]
    assert found == [True, False]


def test_within_on_a_column_with_no_source_names_intersects():
    with pytest.raises(GridError, match="intersects"):
        Table("cells", MetaData(), Column("cell", F9Index)).c.cell.within(Box(0, 0, 1, 1))


@pytest.mark.parametrize("name", ["city", "antimeridian", "up to 180", "on grid lines", "one point", "origin"])
def test_a_column_with_a_source_gives_the_rows_in_the_boxs_cover(session, world, points, name):
    box = BOXES[name]
    cells = f9.encode_many(*points)
    lo, hi, _ = np.array(f9.cover_box(box.west, box.south, box.east, box.north)).T
    place = np.searchsorted(lo, cells, side="right") - 1
    expected = set(np.flatnonzero((place >= 0) & (cells <= hi[place])).tolist())
    assert set(session.scalars(select(Spot.id).where(Spot.cell.intersects(box)))) == expected


@pytest.mark.parametrize("column", COLUMNS)
def test_a_join_on_intersects_equals_the_filters(session, zones, points, column):
    cell = getattr(Spot, column)
    for name in ("edge on 180", "polygon on grid lines", "line", "points"):
        joined = set(session.scalars(select(Spot.id).join(Zone, cell.intersects(Zone.geom)).where(Zone.name == name)))
        assert joined == set(session.scalars(select(Spot.id).where(cell.intersects(GEOMETRIES[name]))))
        assert joined
