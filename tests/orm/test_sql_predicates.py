"""f9_within_box and its kin, as plain SQL calls them."""

import psycopg
import pytest
import shapely
from sqlalchemy import func, select, text

from gridsql import Box, Circle
from gridsql.orm import func as predicates
from tests.orm.world import (
    BOXES,
    CIRCLES,
    COLUMNS,
    GEOMETRIES,
    REGIONS,
    Spot,
    assert_indexed,
    covered_ids,
    expected_ids,
    plan_nodes,
)

pytestmark = pytest.mark.usefixtures("world")
every_column = pytest.mark.parametrize("column", COLUMNS)
EDGE_ROWS = 15_000  # the table's first rows, which crowd along the regions' edges


def within(column, region):
    name = "f9_within" if column == "cell" else "beidou_within"
    row = getattr(Spot, column), Spot.lng, Spot.lat
    if isinstance(region, Box):
        return getattr(predicates, f"{name}_box")(*row, region.west, region.south, region.east, region.north)
    if isinstance(region, Circle):
        return getattr(predicates, f"{name}_circle")(*row, region.lng, region.lat, region.meters)
    return getattr(predicates, name)(*row, region)


def ids(session, *conditions):
    return sorted(session.scalar(select(func.array_agg(Spot.id)).where(*conditions)) or [])


@pytest.mark.parametrize("name", REGIONS)
def test_a_call_gives_exactly_the_points_of_its_region(session, points, request, name):
    if name in GEOMETRIES:
        request.getfixturevalue("postgis")
    region = REGIONS[name]
    expected = covered_ids(session, region) if name in GEOMETRIES else expected_ids(region, *points)
    for column in COLUMNS:
        found = ids(session, within(column, region), Spot.id + 0 < EDGE_ROWS)
        assert found == sorted(n for n in expected if n < EDGE_ROWS), column


@every_column
@pytest.mark.parametrize("generic", [False, True])
def test_a_call_reads_the_index_with_constants_and_in_a_generic_plan(session, db, points, column, generic):
    names = ["city", "antimeridian", "greenwich", "up to 180", "city circle", "circle around the north pole"]
    if db.execute("SELECT FROM pg_extension WHERE extname = 'postgis'").rowcount:
        names += ["edge on 180", "ring"]
    for name in names:
        nodes = plan_nodes(session.connection(), select(Spot).where(within(column, REGIONS[name])), generic=generic)
        assert_indexed(nodes, "spot", f"ix_spot_{column}")
        expected = covered_ids(session, REGIONS[name]) if name in GEOMETRIES else expected_ids(REGIONS[name], *points)
        assert nodes[0]["Actual Rows"] == len(expected), name
        if column == "cell" and name in ("city", "city circle"):
            assert any("lng" in node.get("Index Cond", "") for node in nodes)


@every_column
def test_or_and_not_are_ordinary_and_a_null_location_is_in_neither(session, points, column):
    box, circle = BOXES["city"], CIRCLES["city circle"]
    either = within(column, box) | within(column, circle)
    expected = expected_ids(box, *points) | expected_ids(circle, *points)
    assert ids(session, either) == sorted(expected)
    assert ids(session, ~either, Spot.id < EDGE_ROWS) == sorted(set(range(EDGE_ROWS)) - expected)
    assert ids(session, either.is_(None), Spot.id < EDGE_ROWS) == [-1]


def test_a_circle_may_hold_the_whole_earth_and_have_its_centre_past_180(session, points):
    for column in COLUMNS:
        call = predicates.f9_within_circle if column == "cell" else predicates.beidou_within_circle
        row = getattr(Spot, column), Spot.lng, Spot.lat
        assert ids(session, call(*row, 10, 20, 20_100_000), Spot.id < 3000) == list(range(3000))
        assert ids(session, call(*row, 301.5, -34.5, 40_000)) == sorted(
            expected_ids(Circle(-58.5, -34.5, 40_000), *points)
        )


def test_keys_and_codes_of_every_level_serve(session, points):
    session.execute(text("SET LOCAL jit = off"))
    for name in ("city", "origin", "across 88", "smaller than a cell", "from -180"):
        box = BOXES[name]
        expected = [n for n in sorted(expected_ids(box, *points)) if n < EDGE_ROWS]
        edges = f"{box.west}, {box.south}, {box.east}, {box.north}"
        found = f"""SELECT count(*) FROM spot, generate_series(1, 10) AS level,
                LATERAL (SELECT gridsql.beidou_encode(lng, lat, level) AS code OFFSET 0) AS coarse
            WHERE id = ANY(:ids) AND gridsql.beidou_within_box(coarse.code, lng, lat, {edges})
              AND gridsql.beidou_within_box(gridsql.beidou_to_key(coarse.code), lng, lat, {edges})"""
        assert session.scalar(text(found), {"ids": expected}) == 10 * len(expected) > 0


def test_a_numeric_longitude_is_wrapped_as_its_index_is(session):
    session.execute(text("""CREATE TABLE exact AS SELECT x AS lng, 1::numeric AS lat, gridsql.f9_encode(x, 1) AS cell
        FROM generate_series(180, 200, 0.01) AS x;
        CREATE INDEX ON exact (cell, gridsql.wrap_longitude(lng)); ANALYZE exact"""))  # fmt: skip
    for call in ("box(cell, lng, lat, -173.94, 1, -173.94, 1)", "circle(cell, lng, lat, -173.94, 1, 0)"):
        query = text(f"SELECT lng::text FROM exact WHERE gridsql.f9_within_{call}")
        assert session.scalars(query).all() == ["186.06"]
        assert any("lng" in node.get("Index Cond", "") for node in plan_nodes(session.connection(), query))


@pytest.mark.parametrize("cast", ["", "::public.geometry", "::public.geography"])
def test_a_geometry_may_be_text_or_a_geography(session, db, postgis, cast):
    ring = GEOMETRIES["ring"]
    query = (
        f"SELECT id FROM public.spot WHERE gridsql.f9_within(cell, lng, lat, '{shapely.to_wkb(ring, hex=True)}'{cast})"
    )
    assert {n for (n,) in db.execute(query)} == covered_ids(session, ring)


@pytest.mark.parametrize("grid", ["f9_within_{}(cell", "beidou_within_{}(key", "beidou_within_{}(code"])
@pytest.mark.parametrize(
    ("shape", "arguments", "words"),
    [
        ("box", "0, 2, 1, 1", "south 2 is above north 1"),
        ("box", "0, 0, 190, 1", "east 190 is outside"),
        ("box", "'NaN', 0, 1, 1", "west NaN is not a finite number"),
        ("circle", "31, 121, 5", "look swapped"),
        ("circle", "0, 0, -1", "radius -1 is negative"),
        ("circle", "0, 0, 'NaN'", "radius NaN is not a finite number"),
    ],
)
def test_a_bad_region_is_refused_even_if_no_row_is_near_it(db, grid, shape, arguments, words):
    with pytest.raises(psycopg.DataError, match=words):
        db.execute(f"SELECT FROM public.spot WHERE id = -5 AND gridsql.{grid.format(shape)}, lng, lat, {arguments})")


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ("POLYGON((31 121, 32 121, 32 122, 31 121))", "latitude 12. is outside"),
        ("SRID=3857;POINT(1 1)", "ST_Transform"),
        ("CIRCULARSTRING(0 0, 1 1, 2 0)", "ST_CurveToLine"),
    ],
)
def test_a_geometry_that_is_no_region_is_refused(db, postgis, shape, words):
    with pytest.raises(psycopg.DataError, match=words):
        db.execute("SELECT FROM public.spot WHERE gridsql.f9_within(cell, lng, lat, %s)", [shape])


@every_column
def test_a_geometry_past_180_and_a_geography_across_it_hold_the_same_rows(session, points, postgis, column):
    call = f"gridsql.{'f9' if column == 'cell' else 'beidou'}_within({column}, lng, lat, "
    for east, kind in ((181.75, "geometry"), (-178.25, "geography")):
        shape = f"CAST('POLYGON((177.5 -19.5, {east} -19.5, {east} -16, 177.5 -16, 177.5 -19.5))' AS {kind})"
        found = ids(session, text(f"{call}{shape})"), Spot.id >= EDGE_ROWS)
        assert found == sorted(n for n in expected_ids(BOXES["antimeridian"], *points) if n >= EDGE_ROWS) != []
