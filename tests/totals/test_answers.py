"""Clusters and totals are those of the rows, with and without side tables, from SQLAlchemy and from plain SQL."""

import json
import math
import random
from collections import defaultdict
from decimal import Decimal

import numpy as np
import pytest
import shapely
from geoalchemy2 import Geography, Geometry
from mapbox_vector_tile import decode
from sqlalchemy import REAL, Numeric, delete, func, select, text, update
from sqlalchemy.exc import DataError
from sqlalchemy.orm import mapped_column

from gridsql import Box, Circle, GridError, beidou, orm
from gridsql._pg.totals.clusters import cluster_lines, frame
from tests.totals.world import (
    CITIES,
    add,
    answer,
    comparable,
    fill,
    problems,
    shop_model,
    shops,
    sums,
    tile_of,
    totals_of,
    world_tile,
)

POINT = "ST_SetSRID(ST_MakePoint(lng, lat), 4326)"
CELLS = {
    "f9": lambda: {},
    "key": lambda: {"cell": orm.beidou_column("lng", "lat", key=True)},
    "coarse code": lambda: {"cell": orm.beidou_column("lng", "lat", level=3)},
    "3d": lambda: {"cell": orm.beidou3d_column("lng", "lat", "tenant", level=7, heights="bitfield")},
    "numeric": lambda: {"lng": mapped_column(Numeric), "lat": mapped_column(Numeric)},
    "filled real": lambda: {
        "lng": mapped_column(REAL),
        "lat": mapped_column(REAL),
        "cell": orm.beidou_column("lng", "lat", level=6, key=True, generated=False),
    },
}
BOXES = [
    Box(-180, -90, 180, 90),
    Box(121, 31, 121.5, 31.25),
    Box(179.75, -17.1, -179.9, -16.5),
    Box(-1403 / 24, -35, -1399 / 24, -830 / 24),
    Box(-10, 0, 180, 88.25),
    Box(-180, -90, 0, -86),
    Box(45, 30, 45, 30),
    Box(0.01, -80, 0, 80),
]
CIRCLES = [Circle(121.5, 31.2, 30_000), Circle(-180, -16.8, 25_000), Circle(10, 88, 600_000), Circle(0, 0, 0)]
SHAPES = [
    shapely.Point(121.47, 31.23).buffer(0.5).difference(shapely.box(121.375, 31.125, 121.5, 31.25)),
    shapely.Polygon([(179.5, -17.2), (180.4, -16.4), (180.4, -17.2), (179.5, -16.4)]),  # a bow tie across 180°
    shapely.Polygon([(-1403 / 24, -40), (30, -40), (30, 90), (-1403 / 24, 60)]),
    shapely.GeometryCollection([shapely.box(-1, -1, 0, 0), shapely.box(-0.5, -0.5, 0.25, 0.25), shapely.Point(45, 30)]),
    shapely.LineString([(0, -1), (0, 60)]),
    shapely.Polygon(),
]


def churn(connection, table, rng):
    """Large statements, which go straight to the sums, and small ones, which go to the log."""
    add(connection, table, shops(rng, 900, odd=True))
    connection.execute(
        update(table).where(table.c.id % 10 < 7).values(amount=table.c.amount // 2, tenant=table.c.tenant)
    )
    add(connection, table, shops(rng, 600, odd=True))
    connection.execute(delete(table).where(table.c.id % 5 < 2))
    for change in shops(rng, 12, odd=True):
        moved = {name: change.pop(name) for name in ("lng", "lat")}
        if table.c.cell.computed is not None:
            change |= moved
        connection.execute(update(table).where(table.c.id % 200 == rng.randrange(200)).values(change))
        connection.execute(delete(table).where(table.c.id == rng.randrange(1500)))
        add(connection, table, shops(rng, 3, odd=True))


def plain_totals(connection, region, level, filter=None):
    if isinstance(region, Box):
        call, values = "shop_cell_totals(:a, :b, :c, :d", [region.west, region.south, region.east, region.north]
    elif isinstance(region, Circle):
        call, values = "shop_cell_totals_circle(:a, :b, :c", [region.lng, region.lat, region.meters]
    else:
        call, values = "shop_cell_totals(CAST(:a AS geometry)", [shapely.to_wkb(region, hex=True)]
    given = dict(zip("abcd", values, strict=False), level=level, filter=filter and json.dumps(filter))
    rows = connection.execute(text(f"SELECT * FROM {call}, :level, CAST(:filter AS jsonb))"), given)
    return comparable(row[level is None :] for row in rows)


def check_regions(connection, kept, bare, regions, rng):
    for region in regions:
        kinds = rng.choice([None, ["cafe", "it's 100%"]])
        kept_rows, bare_rows = (select(m).where(*[m.kind.in_(kinds or ())] * bool(kinds)) for m in (kept, bare))
        rows = connection.execute(bare_rows.where(bare.cell.within(region))).all()
        for level in (None, rng.choice([1, 2, 3, 3, 5])):
            cells = defaultdict(list)
            for row in rows * bool(level):
                cells[beidou.encode(*stored(bare, row), level)].append(row)
            expected = [(code, *totals_of(cells[code])) for code in sorted(cells)] if level else [totals_of(rows)]
            for model, statement in [(kept, kept_rows), (bare, bare_rows)]:
                query = orm.select_totals(statement, model.cell, region, level=level, sums=sums(model))
                assert comparable(connection.execute(query)) == comparable(expected), (region, level, model is kept)
            assert plain_totals(connection, region, level, kinds and {"kind": kinds}) == comparable(expected), region


def stored(model, row):
    if isinstance(model.lng.type, REAL):
        return (float(np.float32(value)) for value in (row.lng, row.lat))
    return row.lng, row.lat


@pytest.mark.parametrize("kind", CELLS)
def test_each_kind_of_cell_has_the_totals_of_its_rows_after_any_writes(connection, kind):
    rng = random.Random(kind)
    kept, bare = shop_model(**CELLS[kind]()), shop_model(totals=False, **CELLS[kind]())
    kept.metadata.create_all(connection)
    churn(connection, kept.__table__, rng)
    assert problems(connection) == []
    check_regions(connection, kept, bare, BOXES + CIRCLES if kind == "f9" else rng.sample(BOXES + CIRCLES, 5), rng)
    for z in (0, 3, 5, 8, 10, 11, 15):
        tile = tile_of(*rng.choice(CITIES), z)
        expected = comparable(connection.execute(orm.select_clusters(select(bare), bare.cell, *tile, sums=sums(bare))))
        rows, quick = answer(connection, orm.select_clusters(select(kept), kept.cell, *tile, sums=sums(kept)))
        assert rows == expected and (quick or z > 8)
        assert comparable(connection.execute(select(text("*")).select_from(func.shop_cell_clusters(*tile)))) == expected


@pytest.mark.parametrize("kind", ["f9", "key"])
def test_a_geometry_has_the_totals_of_the_rows_within_it(connection, postgis, kind):
    rng = random.Random(2)
    kept, bare = shop_model(**CELLS[kind]()), shop_model(totals=False, **CELLS[kind]())
    fill(connection, kept, 1500)
    add(connection, kept.__table__, shops(rng, 200))
    check_regions(connection, kept, bare, SHAPES, rng)


@pytest.mark.parametrize("type_", [Geometry, Geography])
def test_a_cell_may_come_from_a_postgis_point(connection, postgis, type_):
    def model(**options):
        return shop_model(geom=mapped_column(type_("POINT", 4326)), cell=orm.f9_column("geom"), **options)

    kept, bare, rng = model(), model(totals=False), random.Random(3)
    fill(connection, kept, 700)
    connection.execute(text("UPDATE shop SET lng = gridsql.wrap_longitude(lng)"))
    connection.execute(text(f"UPDATE shop SET geom = coalesce({POINT}, 'SRID=4326;POINT EMPTY')"))
    check_regions(connection, kept, bare, [BOXES[2], CIRCLES[0], SHAPES[0]], rng)
    assert answer(connection, world_tile(kept)) == (comparable(connection.execute(world_tile(bare))), True)


@pytest.mark.parametrize("z", [0, 1, 2, 4, 5, 7, 8, 10, 11, 16, 22])
def test_every_row_is_in_one_cluster_of_one_tile_which_is_at_its_rows_mean(connection, z):
    shop = shop_model()
    fill(connection, shop, 25, seed=z)
    placed = connection.execute(select(shop).where(shop.cell.is_not(None))).all()
    tiles = set()
    for row in placed:  # A cluster's lines are up to a bin from the tile's.
        _, x, y = tile_of(row.lng, row.lat, z + 3)
        near = [((x + dx) // 8 % 2**z, (y + dy) // 8) for dx in (-1, 1) for dy in (-2, 2)]
        tiles.update((x, y) for x, y in near if 0 <= y < 2**z)
    seen = []
    for x, y in tiles:
        for found in connection.execute(orm.select_clusters(select(shop), shop.cell, z, x, y, sums=sums(shop))):
            rows = connection.execute(select(shop).where(shop.cell.in_cluster(str(found.cluster)))).all()
            assert tuple(found[3:]) == totals_of(rows) and found.cluster == float(found.cluster)
            assert found.lng == pytest.approx(sum((row.lng + 180) % 360 - 180 for row in rows) / len(rows), abs=1e-7)
            assert found.lat == pytest.approx(sum(row.lat for row in rows) / len(rows), abs=1e-7)
            plain = orm.func.f9_in_cluster(shop.cell, shop.lng, shop.lat, found.cluster)
            assert set(connection.scalars(select(shop.id).where(plain))) == {row.id for row in rows}
            seen += [row.id for row in rows]
    assert sorted(seen) == sorted(row.id for row in placed)


def test_in_cluster_is_an_ordinary_boolean(connection):
    shop = shop_model(code=orm.beidou_column("lng", "lat", level=5), key=orm.beidou_column("lng", "lat", key=True))
    fill(connection, shop)
    found = max(connection.execute(world_tile(shop)), key=lambda row: row._mapping["count"])
    placed = connection.scalar(select(func.count(shop.cell)))
    tests = [cell.in_cluster(found.cluster) for cell in (shop.cell, shop.code, shop.key)]
    tests += [orm.func.beidou_in_cluster(cell, shop.lng, shop.lat, found.cluster) for cell in (shop.code, shop.key)]
    for test in tests:
        counts = connection.execute(select(func.count().filter(test), func.count().filter(~test))).one()
        assert counts == (found[3], placed - found[3])


def test_python_and_sql_cut_tiles_alike_and_neighbours_share_their_lines(db):
    rng = random.Random(4)
    tiles = [(z, rng.randrange(2**z), y) for z in range(8) for y in range(2**z)]
    tiles += [(z, rng.randrange(2**z), rng.randrange(2**z)) for z in range(8, 23) for _ in range(60)]
    query = (
        "SELECT f.* FROM unnest(%s::int[], %s::int[], %s::int[]) AS t (z, x, y), gridsql._cluster_frame(z, x, y) AS f"
    )
    assert db.execute(query, [list(part) for part in zip(*tiles, strict=True)]).fetchall() == [frame(*t) for t in tiles]
    for z, x, y in tiles:
        _, xs, ys = frame(z, x, y)
        assert xs == sorted(xs) and ys == sorted(ys)
        assert y == 0 or frame(z, x, y - 1).ys[0] == ys[-1]
        assert x == 0 or frame(z, x - 1, y).xs[-1] == xs[0]


def test_sums_come_back_from_nan_and_infinity_and_do_not_drift(connection):
    shop = shop_model()
    shop.metadata.create_all(connection)
    query = orm.select_totals(select(shop), shop.cell, Box(-180, -90, 180, 90), sums=sums(shop))
    assert answer(connection, query) == ([(0, 0, 0.0, 0)], True)

    def with_rows(*weights, copies):
        add(connection, shop.__table__, [{"lng": 1, "lat": 1, "weight": w, "note": "odd"} for w in weights * copies])
        [(_, _, found, _)], _ = answer(connection, query)
        connection.execute(delete(shop).where(shop.note == "odd"))
        return found

    add(connection, shop.__table__, [{"lng": 1, "lat": 1, "weight": w, "price": Decimal(2)} for w in (0.1, 0.2, None)])
    for copies in (1, 600):
        assert with_rows(math.inf, 1.0, copies=copies) == math.inf
        assert with_rows(-math.inf, copies=copies) == -math.inf
        assert with_rows(math.inf, -math.inf, copies=copies) == with_rows(math.nan, copies=copies) == "NaN"
        assert with_rows(1.7e308, 1.7e308, copies=copies) == math.inf
        assert with_rows(1e300, -1e300, copies=copies) == 0.3
    assert str(connection.execute(query).one()) == "(3, 0, 0.3, Decimal('6'))"


def test_emptied_cells_and_groups_leave_the_side_tables(connection):
    shop = shop_model()
    fill(connection, shop, 700)
    connection.execute(delete(shop))
    left = "SELECT FROM shop_cell_totals_sums UNION ALL SELECT FROM shop_cell_totals_groups"
    assert connection.scalar(text(f"SELECT count(*) FROM ({left}) AS rows")) == 0


def test_the_vector_tile_has_each_cluster_inside_its_extent(connection, postgis):
    if connection.scalar(text("SELECT public.postgis_libprotobuf_version()")) is None:
        pytest.skip("needs a PostGIS with protobuf")
    shop = shop_model()
    fill(connection, shop)
    query = json.dumps({"tenant": 1, "kind": ["cafe", None], "token": "x"})
    tile = connection.scalar(text("SELECT shop_cell_mvt(0, 0, 0, CAST(:query AS json))"), {"query": query})
    features = decode(tile, default_options={"y_coord_down": True})["clusters"]["features"]
    chosen = select(shop).where(shop.tenant == 1, (shop.kind == "cafe") | shop.kind.is_(None))
    expected = connection.execute(world_tile(shop, chosen)).all()
    assert len(features) == len(expected) > 3
    for feature, row in zip(features, expected, strict=True):
        assert feature["properties"] == {k: float(v) for k, v in row._mapping.items()}
        assert feature["geometry"]["coordinates"] == list(tile_of(row.lng, row.lat, 12)[1:])


@pytest.mark.parametrize(
    ("tile", "message"),
    [
        ((23, 0, 0), "zoom 23 is not a whole number from 0 to 22"),
        ((2, 4, 0), "x 4 is not"),
        ((2, 0, -1), "y -1 is not"),
    ],
)
def test_a_tile_that_does_not_exist_is_refused(connection, tile, message):
    shop = shop_model()
    shop.metadata.create_all(connection)
    with pytest.raises(GridError, match=message):
        orm.select_clusters(select(shop), shop.cell, *tile)
    with pytest.raises(DataError, match=message):
        connection.execute(select(func.shop_cell_clusters(*tile)))


@pytest.mark.parametrize("cluster", [0, 63, 128, -64, 4**26])
def test_a_number_that_is_no_cluster_is_refused(db, cluster):
    with pytest.raises(GridError, match=f"{cluster} is not a cluster"):
        cluster_lines(cluster)
    with pytest.raises(Exception, match=f"{cluster} is not a cluster"):
        db.execute("SELECT gridsql.f9_in_cluster(1, 0.0, 0.0, %s)", [cluster])


@pytest.mark.parametrize("cluster", ["", "6 4", "६४", "9" * 5000, 64.0, None], ids=lambda value: repr(value)[:9])
def test_what_is_no_number_is_no_cluster(cluster):
    with pytest.raises(GridError, match="is not a cluster"):
        shop_model().cell.in_cluster(cluster)


@pytest.mark.parametrize(
    ("filter", "message"),
    [
        ({"note": "x"}, "the filter names 'note', and the totals of shop are by tenant, kind"),
        ([1], "not a JSON object"),
    ],
)
def test_a_plain_filter_takes_by_columns_alone(connection, filter, message):
    shop_model().metadata.create_all(connection)
    with pytest.raises(DataError, match=message):
        plain_totals(connection, BOXES[0], None, filter)
