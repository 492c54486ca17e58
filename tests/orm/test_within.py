import math
import threading

import numpy as np
import pytest
import shapely
from geoalchemy2.shape import from_shape
from sqlalchemy import delete, func, select, text, union_all, update
from sqlalchemy.exc import NotSupportedError
from sqlalchemy.orm import aliased

from gridsql import Box, Circle, GridError, RegionError, beidou
from tests.harness.catalog import wait_for
from tests.orm.world import (
    BOXES,
    CIRCLES,
    COLUMNS,
    GEOMETRIES,
    REGIONS,
    Spot,
    Visit,
    assert_indexed,
    covered_ids,
    expected_ids,
    plan_nodes,
)

pytestmark = pytest.mark.usefixtures("world")
every_column = pytest.mark.parametrize("column", [getattr(Spot, name) for name in COLUMNS], ids=COLUMNS)
CITY = BOXES["city"]


def ids(session, *conditions):
    found = session.scalar(select(func.array_agg(Spot.id)).where(*conditions)) or []
    assert len(found) == len(set(found))
    return set(found)


@pytest.mark.parametrize("name", BOXES | CIRCLES)
def test_within_gives_exactly_the_points_of_a_box_or_circle(session, points, name):
    expected = expected_ids(REGIONS[name], *points)
    assert expected
    for column in COLUMNS:
        assert ids(session, getattr(Spot, column).within(REGIONS[name])) == expected, column


@pytest.mark.parametrize("name", GEOMETRIES)
def test_within_a_geometry_agrees_with_st_covers(session, postgis, name):
    expected = covered_ids(session, GEOMETRIES[name])
    assert expected or name == "empty"
    for column in COLUMNS:
        assert ids(session, getattr(Spot, column).within(GEOMETRIES[name])) == expected, column
    outside = session.scalar(select(func.count()).where(~Spot.cell.within(GEOMETRIES[name]), Spot.id < 15_000))
    assert outside == len(set(range(15_000)) - expected)


@pytest.mark.parametrize("name", CIRCLES)
def test_within_a_circle_agrees_with_st_dwithin(session, postgis, name):
    circle = CIRCLES[name]
    wrapped = "CASE WHEN lng >= 180 THEN lng - 360 WHEN lng < -180 THEN lng + 360 ELSE lng END"
    test = f"abs(lat - :y) < :m / 1e5 + 0.1 AND ST_DWithin(ST_Point({wrapped}, lat)::geography, ST_Point(:x, :y), :m)"
    theirs = text(test).bindparams(x=circle.lng, y=circle.lat, m=circle.meters)
    assert ids(session, Spot.cell.within(circle)) == ids(session, theirs)


@every_column
def test_or_and_not_are_ordinary_and_a_null_location_is_in_neither(session, points, column):
    circle = CIRCLES["city circle"]
    box_ids, circle_ids = expected_ids(CITY, *points), expected_ids(circle, *points)
    everything = set(range(points.shape[1]))
    assert ids(session, column.within(CITY) | column.within(circle)) == box_ids | circle_ids
    assert ids(session, ~column.within(CITY), ~column.within(circle)) == everything - box_ids - circle_ids
    assert ids(session, ~column.within(shapely.Polygon())) == everything
    assert ids(session, column.within(Box(0, 0, 1, 1)).is_(None)) == {-1}


@every_column
@pytest.mark.parametrize("state", ["analyzed", "generic", "no statistics"])
def test_the_btree_serves_each_kind_of_region(session, db, column, state):
    names = ["city", "antimeridian", "greenwich", "up to 180", "city circle", "circle around the north pole"]
    if db.execute("SELECT FROM pg_extension WHERE extname = 'postgis'").rowcount:
        names += ["edge on 180", "points", "polygon on grid lines"]
    statements = [select(Spot).where(column.within(REGIONS[name])) for name in names]
    statements += [select(Spot).where(column.within(CITY) | column.within(CIRCLES["city circle"]))]
    statements += [select(Spot).where(column.intersects(CITY))]
    if state == "no statistics":
        relations = f"'spot'::regclass, 'ix_spot_{column.key}'::regclass"
        session.execute(text(f"DELETE FROM pg_statistic WHERE starelid IN ({relations})"))  # It is rolled back.
    for statement in statements:
        nodes = plan_nodes(session.connection(), statement, generic=state == "generic")
        assert_indexed(nodes, "spot", f"ix_spot_{column.key}")


@every_column
def test_a_cached_statement_takes_the_new_boxs_values(session, points, column):
    results = []
    for step in range(30):
        box = Box(8 + step / 8, 50, 8.1 + step / 8, 50.1)
        result = session.connection().execute(select(Spot.id).where(column.within(box)))
        results.append(result.context.cache_hit.name)
        assert set(result.scalars()) == expected_ids(box, *points)
    assert results.count("CACHE_HIT") >= 14


def test_a_geometry_may_be_geojson_or_a_geoalchemy_element(session, postgis):
    ring = GEOMETRIES["ring"]
    for form in (shapely.geometry.mapping(ring), shapely.to_geojson(ring), from_shape(ring, srid=4326)):
        assert ids(session, Spot.key.within(form)) == covered_ids(session, ring)


def test_a_coastline_of_100000_vertices(session, postgis):
    turn = np.linspace(0, 2 * math.pi, 100_000, endpoint=False)
    radius = 0.6 + sum(0.2 * np.sin(3**n * turn + n) / 1.8**n for n in range(1, 9))
    coast = shapely.Polygon(np.column_stack([8 + radius * np.cos(turn), 50 + radius * np.sin(turn)]))
    assert ids(session, Spot.cell.within(coast)) == ids(session, Spot.key.within(coast)) == covered_ids(session, coast)


def test_a_geometry_without_postgis_says_what_it_needs(session):
    if session.scalar(text("SELECT count(*) FROM pg_extension WHERE extname = 'postgis'")):
        session.execute(text("DROP EXTENSION postgis CASCADE"))  # rolled back
    for predicate in (Spot.cell.within, Spot.code.intersects):
        with pytest.raises(NotSupportedError, match="needs PostGIS"), session.begin_nested():
            ids(session, predicate(shapely.box(-30, -30, -29.9, -29.9)))


@pytest.mark.parametrize(
    ("region", "words"),
    [
        (from_shape(shapely.box(0, 0, 1, 1), srid=3857), "ST_Transform"),
        ((1, 2, 3, 4), "not a region"),
    ],
)
def test_what_is_no_region_is_refused(region, words):
    with pytest.raises(RegionError, match=words):
        Spot.cell.within(region)


@every_column
def test_update_delete_and_for_update(session, points, column):
    expected = expected_ids(CITY, *points)
    assert set(session.scalars(select(Spot.id).where(column.within(CITY)).with_for_update())) == expected
    moved = session.scalars(update(Spot).where(column.within(CITY)).values(lng=-30.0, lat=-30.0).returning(Spot.id))
    assert set(moved) == expected
    assert session.execute(delete(Spot).where(column.within(Circle(-30, -30, 1)))).rowcount == len(expected)


@every_column
def test_an_update_follows_a_row_that_another_transaction_moves_within_the_region(engine, db, column):
    box, counts = Box(-31, -31, -30, -30), []
    column = getattr(Visit, column.key)

    def touch():
        with engine.begin() as second:
            counts.append(second.execute(update(Visit).where(column.within(box)).values(lat=Visit.lat)).rowcount)

    db.execute("INSERT INTO public.visit (id, lng, lat) VALUES (-2, -30.9, -30.9)")
    try:
        with engine.begin() as first:
            first.execute(update(Visit).where(Visit.id == -2).values(lng=-30.1, lat=-30.1))
            thread = threading.Thread(target=touch)
            thread.start()
            waiting = "SELECT FROM pg_stat_activity WHERE wait_event = 'transactionid' AND datname = current_database()"
            wait_for(lambda: not thread.is_alive() or db.execute(waiting).rowcount)
        thread.join()
    finally:
        db.execute("DELETE FROM public.visit WHERE id = -2")
    assert counts == [1]


def test_aliases_subqueries_and_unions_find_their_own_source(session, points):
    other, expected = aliased(Spot), expected_ids(CITY, *points)
    renamed = select(Spot.id, Spot.lat.label("lng"), Spot.lng.label("lat"), Spot.cell.label("c")).cte()
    both = union_all(select(Spot).where(Spot.id % 2 == 0), select(other).where(other.id % 2 != 0)).subquery()
    nested = aliased(Spot, select(select(other).subquery()).subquery(), adapt_on_names=True)
    for key, cell in [
        (other.id, other.key),
        (renamed.c.id, renamed.c.c),
        (both.c.id, both.c.code),
        (nested.id, nested.cell),
    ]:
        assert set(session.scalars(select(key).where(cell.within(CITY)))) == expected


def test_a_subquery_without_the_same_aliass_source_is_refused():
    other = aliased(Spot)
    crossed = select(Spot.cell, other.lng, other.lat).subquery()
    swapped = union_all(select(Spot.cell, Spot.lng, Spot.lat), select(Spot.cell, Spot.lat, Spot.lng)).subquery()
    for subquery in (select(Spot.cell).subquery(), crossed, swapped):
        with pytest.raises(GridError, match=r"same alias's source.*intersects"):
            subquery.c.cell.within(CITY)


@pytest.mark.parametrize("code", ["N50J", " n50j475 ", "N000", "S00000", "S21I"])
def test_inside_is_one_range_that_holds_a_cells_descendants(session, points, code):
    expected = set(np.flatnonzero(np.char.startswith(beidou.encode_many(*points), code.strip().upper())).tolist())
    for column in (Spot.code, Spot.key):
        assert ids(session, column.inside(code)) == expected != set()
        nodes = plan_nodes(session.connection(), select(Spot).where(column.inside(code)), generic=True)
        assert [node["Index Name"] for node in nodes if "Index Cond" in node] == [f"ix_spot_{column.key}"]
