import random

import numpy as np
import pytest
from geoalchemy2 import Geometry
from sqlalchemy import Column, Double, Integer, MetaData, Table, insert, select, text

from gridsql import Box, Circle, GridError, RegionError, beidou3d
from gridsql.orm import BeiDou3DCode, beidou3d_column
from tests.orm.world import Spot, assert_indexed, expected_ids, plan_nodes

REGIONS = [
    Box(116.39, 39.99, 116.41, 40.01),
    Circle(116.4, 40, 300),
    Box(179.99, -0.01, -179.99, 0.01),
    Circle(0, 90, 900),
]
BLOCKS = [None, (0, 120), (-50, 50), (1800, 1900), (3600, 3800), (-4000, -1), (120, 120), (9000, 1e12), (-1e12, 0)]


@pytest.fixture(scope="module")
def sky(engine):
    rng = random.Random(5)
    heights = [0.0, 120.0, -1.0, 50.0, 1900.0, -6e6, 5e8]
    rows = [
        (
            x + rng.uniform(-size, size),
            min(90, y + rng.uniform(-size, size)),
            rng.choice(heights + [rng.gauss(0, 3000)] * 9),
        )
        for x, y in ((116.4, 40), (180, 0), (0, 90))
        for size in (0.003, 0.02, 1, 20)
        for _ in range(1500)
    ]
    table = Table(
        "sky",
        MetaData(),
        Column("id", Integer),
        *(Column(name, Double) for name in ("lng", "lat", "height")),
        beidou3d_column("lng", "lat", "height", name="fine").column,
        beidou3d_column("lng", "lat", "height", name="coarse", level=5, heights="bitfield").column,
    )
    with engine.begin() as connection:
        table.create(connection)
        with connection.connection.cursor().copy("COPY sky (id, lng, lat, height) FROM STDIN") as copy:
            for n, row in enumerate([*rows, (116.4, 40, None)]):
                copy.write_row((n, *row))
        connection.execute(text("ANALYZE sky"))
    return table, np.array(rows).T


@pytest.mark.parametrize("column", ["fine", "coarse"])
@pytest.mark.parametrize("block", BLOCKS, ids=str)
def test_within_gives_what_is_in_a_block_of_airspace(session, sky, column, block):
    table, (lng, lat, height) = sky
    bottom, top = block or (-np.inf, np.inf)
    for region in REGIONS:
        expected = {n for n in expected_ids(region, lng, lat) if bottom <= height[n] <= top}
        statement = select(table.c.id).where(table.c[column].within(region, heights=block))
        assert set(session.scalars(statement)) == expected != set()


@pytest.mark.parametrize("block", [None, (0, 120)])
def test_the_index_reads_little_more_than_the_block(session, sky, block):
    table, _ = sky
    nodes = plan_nodes(session.connection(), select(table).where(table.c.fine.within(REGIONS[1], heights=block)))
    assert_indexed(nodes, "sky", "ix_sky_fine")
    assert nodes[0]["Rows Removed by Filter"] < 5 * nodes[0]["Actual Rows"]


def test_intersects_and_inside_on_mixed_levels(session):
    table = Table("zone3d", MetaData(), Column("code", BeiDou3DCode, index=True))
    table.create(session.connection())
    low, high = ([beidou3d.encode(116.4, 40.01, height, level) for level in (4, 5, 10)] for height in (50, 300))
    session.execute(insert(table), [{"code": code} for code in {*low, *high, beidou3d.encode(116.5, 40.01, 50)}])
    point = Box(116.4, 40.01, 116.4, 40.01)
    assert set(session.scalars(select(table).where(table.c.code.intersects(point, heights=(40, 50))))) == set(low)
    assert set(session.scalars(select(table).where(table.c.code.intersects(point)))) == {*low, *high}
    assert set(session.scalars(select(table).where(table.c.code.inside(high[1])))) == set(high[1:])
    outer = table.alias()
    holders = select(outer).join(table, table.c.code.inside(outer.c.code)).where(table.c.code == high[2])
    assert set(session.scalars(holders)) == set(high)


def test_a_point_z_is_a_source(session, postgis):
    table = Table(
        "drone", MetaData(), Column("geom", Geometry("POINTZ", 4326, 3)), beidou3d_column("geom", name="code").column
    )
    table.create(session.connection())
    session.execute(insert(table), [{"geom": f"SRID=4326;POINT Z(116.4 40 {height})"} for height in (80, 200)])
    found = session.scalars(select(table.c.code).where(table.c.code.within(REGIONS[1], heights=(0, 120))))
    assert found.all() == [beidou3d.encode(116.4, 40, 80)]


def test_bad_heights_are_refused(sky):
    with pytest.raises(RegionError, match="bottom 5 is above top 1"):
        sky[0].c.fine.within(REGIONS[0], heights=(5, 1))
    with pytest.raises(GridError, match="three-dimensional"):
        Spot.code.within(REGIONS[0], heights=(0, 1))
