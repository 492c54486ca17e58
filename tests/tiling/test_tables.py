"""Tiles on tables of every kind, their levels, and what is refused."""

import psycopg
import pytest
import shapely
from psycopg import errors

from tests.tiling.shapes import SIZES, add_shapes, by_postgis, by_tiles, load_points, load_shapes

DISC = "ST_Buffer(ST_Point(1, 1, 4326), 0.9)"
OWN_OBJECTS = """
    SELECT relname::text FROM pg_class WHERE relnamespace = current_schema::regnamespace
    UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = current_schema::regnamespace
    UNION ALL SELECT tgname FROM pg_trigger WHERE tgrelid = 'zone'::regclass ORDER BY 1"""


def rows(sql, query, *parameters):
    return sql.execute(query, parameters or None).fetchall()


def levels(sql):
    return [level for (level,) in rows(sql, "SELECT DISTINCT level FROM zone_geom_levels ORDER BY 1")]


@pytest.mark.parametrize(
    ("columns", "key", "first", "second"),
    [
        ("id uuid", "id", "md5('a')::uuid", "md5('b')::uuid"),
        ('lng varchar(9) COLLATE "C"', "lng", "'it''s'", "'%s'"),
        ('"Tile" bigint, grid date, key1 numeric', 'key1, "Tile", grid', "1, '2020-01-01', 1.5", "1, '2020-01-01', 2"),
        ("id mood", "id", "'low'", "'high'"),
        ("id serial_number", "id", "1", "2"),
    ],
)
def test_any_primary_key(sql, columns, key, first, second):
    sql.execute(f"""
        CREATE TYPE mood AS ENUM ('low', 'high'); CREATE DOMAIN serial_number AS integer NOT NULL;
        CREATE TABLE zone ({columns}, geom geometry, PRIMARY KEY ({key}));
        INSERT INTO zone VALUES ({first}, {DISC});
        SELECT gridsql.create_tiles('zone', 'geom');
        INSERT INTO zone VALUES ({second}, {DISC});
        UPDATE zone SET geom = ST_Translate(geom, 0.5, 0)""")
    expected = sorted(rows(sql, f"SELECT {key} FROM zone"))
    assert len(expected) == 2
    for call in "zone_geom_at(2.3, 1)", "zone_geom_tiles_find(2.3, 1)", "zone_geom_meeting('POINT(2.3 1)'::geometry)":
        assert sorted(rows(sql, f"SELECT {key} FROM {call}")) == expected
    assert rows(sql, f"SELECT count(DISTINCT ({key})) FROM (SELECT {key} FROM zone, LATERAL (SELECT FROM "
                     f"zone_geom_ranges({key}, 'f9')) AS t) AS ranged") == [(2,)]  # fmt: skip
    sql.execute("DELETE FROM zone")
    assert rows(sql, "SELECT * FROM zone_geom_at(2.3, 1)") == []


def test_a_key_is_compared_as_its_index_does(sql):
    if not rows(sql, "SELECT 1 FROM pg_available_extensions WHERE name = 'citext'"):
        pytest.skip("needs citext")
    sql.execute(f"""
        CREATE EXTENSION citext; CREATE TABLE zone (id citext PRIMARY KEY, geom geometry);
        SELECT gridsql.create_tiles('zone', 'geom');
        INSERT INTO zone VALUES ('a', {DISC}); UPDATE zone SET id = 'A'""")
    assert rows(sql, "SELECT id::text FROM zone_geom_at(1, 1)") == [("A",)]
    assert rows(sql, "SELECT FROM zone_geom_ranges('a', 'f9')")


@pytest.mark.parametrize("name", ["a \"b\" 'c' %s \\000 $1 ($1 $keep$", "区" * 21, "x" * 63])
def test_odd_and_long_names(sql, name):
    quoted = '"' + name.replace('"', '""') + '"'
    sql.execute(
        f"CREATE TABLE {quoted} (id integer PRIMARY KEY, {quoted} geometry, other geography, low real, top real)"
    )
    for column in name, "other":
        sql.execute("SELECT gridsql.create_tiles(%s, %s, heights => '{low,top}')", [quoted, column])
    sql.execute(f"INSERT INTO {quoted} VALUES (7, {DISC}, {DISC}, 0, 1)")
    listed = "SELECT gridsql._side_object(schema, name, %s) FROM gridsql.list_tiles() WHERE tbl = %s::regclass"
    for suffix, arguments in ("_at", "1, 1"), ("_meeting", "'POINT(1 1)'::geography"):
        functions = {function for (function,) in rows(sql, listed, suffix, quoted)}
        assert [rows(sql, f"SELECT * FROM {function}({arguments})") for function in functions] == [[(7,)], [(7,)]]
    for column in name, "other":
        sql.execute("SELECT gridsql.drop_tiles(%s, %s)", [quoted, column])
    sql.execute(f"DROP TABLE {quoted}")


def test_tiles_follow_renames_and_moves(sql):
    [(schema,)] = rows(sql, "SELECT current_schema")
    with sql.transaction(force_rollback=True):
        sql.execute(f"""
            CREATE TABLE zone (id integer PRIMARY KEY, geom geometry); SELECT gridsql.create_tiles('zone', 'geom');
            ALTER TABLE zone RENAME id TO code; ALTER TABLE zone RENAME geom TO outline;
            ALTER TABLE zone RENAME TO area;
            CREATE SCHEMA moved; ALTER TABLE area SET SCHEMA moved; ALTER SCHEMA {schema} RENAME TO renamed;
            INSERT INTO moved.area VALUES (1, {DISC}); UPDATE moved.area SET code = 2""")
        assert rows(sql, "SELECT id FROM renamed.zone_geom_at(1, 1)") == [(2,)]
        listed = (
            "SELECT tbl::text, col, level, heights, keys, name, side_tables::text[], format FROM gridsql.list_tiles()"
        )
        sides = ["renamed.zone_geom_tiles", "renamed.zone_geom_levels", "renamed.zone_geom_tiles_mark"]
        assert rows(sql, listed + " WHERE schema = 'renamed'") == [
            ("moved.area", "outline", None, None, ["code"], "zone_geom", sides, 2)
        ]
        sql.execute("CREATE TABLE renamed.zone (id integer PRIMARY KEY, geom geometry)")
        with pytest.raises(errors.DuplicateObject, match=r"taken by .* moved\.area"), sql.transaction():
            sql.execute("SELECT gridsql.create_tiles('renamed.zone', 'geom')")
        sql.execute("SELECT gridsql.drop_tiles('moved.area', 'outline'), gridsql.create_tiles('renamed.zone', 'geom')")


def test_dropping_tiles_leaves_what_was_there_before(sql):
    sql.execute("""CREATE TABLE zone (id integer PRIMARY KEY, geom geometry);
                   CREATE FUNCTION zone_geom_at(place text) RETURNS integer LANGUAGE sql RETURN 1""")
    before = rows(sql, OWN_OBJECTS)
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom'); CREATE VIEW mine AS SELECT * FROM zone_geom_at(1, 1)")
    with pytest.raises(errors.DuplicateObject, match="already has tiles"):
        sql.execute("SELECT gridsql.create_tiles('zone', 'geom')")
    with pytest.raises(errors.DependentObjectsStillExist, match=r"view .*mine"):
        sql.execute("SELECT gridsql.drop_tiles('zone', 'geom')")
    sql.execute("DROP VIEW mine; SELECT gridsql.drop_tiles('zone', 'geom')")
    assert rows(sql, OWN_OBJECTS) == before
    sql.execute("SELECT gridsql.drop_tiles('zone', 'geom', if_exists => true)")
    with pytest.raises(errors.UndefinedObject, match="has no tiles"):
        sql.execute("SELECT gridsql.drop_tiles('zone', 'geom')")


def test_a_table_dropped_with_cascade_can_be_made_again(sql):
    for key in 1, 2:
        sql.execute(f"""DROP TABLE IF EXISTS zone CASCADE; CREATE TABLE zone (id integer PRIMARY KEY, geom geometry);
                        INSERT INTO zone VALUES ({key}, {DISC}); SELECT gridsql.create_tiles('zone', 'geom')""")
        assert rows(sql, "SELECT id FROM zone_geom_at(1, 1)") == [(key,)]


def test_each_partition_can_have_tiles(sql):
    sql.execute("""
        CREATE TABLE zone (id integer PRIMARY KEY, geom geometry) PARTITION BY LIST (id);
        CREATE TABLE a PARTITION OF zone FOR VALUES IN (1); CREATE UNLOGGED TABLE b PARTITION OF zone DEFAULT;
        SELECT gridsql.create_tiles('a', 'geom'), gridsql.create_tiles('b', 'geom')""")
    found = "SELECT 'a', id FROM a_geom_at(1, 1) UNION ALL SELECT 'b', id FROM b_geom_at(1, 1)"
    for statement, expected in [
        (f"INSERT INTO zone VALUES (1, {DISC})", [("a", 1)]),
        ("UPDATE zone SET id = 2", [("b", 2)]),
        ("TRUNCATE zone", []),
    ]:
        sql.execute(statement)
        assert rows(sql, found) == expected


def test_what_cannot_have_tiles_is_refused_with_the_cause(sql):
    plain = "CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, name text)"
    for table, arguments, cause in [
        ("CREATE TABLE zone (id integer UNIQUE, geom geometry)", "'geom'", "no primary key"),
        ("CREATE TABLE zone (id integer PRIMARY KEY DEFERRABLE, geom geometry)", "'geom'", "deferrable"),
        (plain + " PARTITION BY HASH (id)", "'geom'", "partitions"),
        (plain + "; CREATE TABLE child () INHERITS (zone)", "'geom'", "child tables"),
        (plain.replace("TABLE", "TEMP TABLE"), "'geom'", "lasting table"),
        (f"CREATE VIEW zone AS SELECT {DISC} AS geom", "'geom'", "ordinary"),
        (plain, "'Geom'", "no column 'Geom'"),
        (plain, "NULL", "NULL"),
        (plain, "'name'", "text, not geometry"),
        (plain, "'geom', level => 11", "level 11"),
        (plain, "'geom', heights => '{id}'", "two columns"),
        (plain, "'geom', heights => '{id,name}'", "not a number"),
        (plain + "; CREATE TABLE zone_geom_tiles ()", "'geom'", "zone_geom_tiles.* already exists"),
        (plain + "; INSERT INTO zone VALUES (4, 'SRID=3857;POINT(9e6 0)')", "'geom'", r"\(id\) = \(4\): SRID 3857"),
        (plain + "; INSERT INTO zone VALUES (4, 'LINESTRING(0 0, NaN 1e308)')", "'geom'", r"\(4\).*not a finite"),
        (plain + "; INSERT INTO zone VALUES (4, 'CIRCULARSTRING(0 0, 1 1, 2 0)')", "'geom'", "ST_CurveToLine"),
        (plain + f"; INSERT INTO zone VALUES (4, {DISC})", "'geom', level => 5", "limit is 1000000; use a coarser"),
    ]:
        with pytest.raises(psycopg.Error, match=cause), sql.transaction():
            sql.execute(f"{table}; SELECT gridsql.create_tiles('zone', {arguments})")


def test_points_are_checked_and_wrapped_as_everywhere(sql):
    load_shapes(sql, "zone", [shapely.box(-100, 0, -99, 1)])
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom')")
    spots = "(VALUES (260.5, 0.5), (260, 0), (259.9, 0.5), (NULL, 0.5), (-99.5, NULL)) AS p (lng, lat)"
    found = rows(sql, f"SELECT z.id FROM {spots} LEFT JOIN LATERAL zone_geom_at(p.lng, p.lat) AS z ON true")
    assert sorted(found, key=str) == [(0,), (0,), (None,), (None,), (None,)]
    for point, cause in [
        ("31, 121", "look swapped"),
        ("'NaN', 0", "finite"),
        ("0, 'Infinity'", "finite"),
        ("361, 0", "361"),
    ]:
        with pytest.raises(psycopg.DataError, match=cause):
            sql.execute(f"SELECT * FROM zone_geom_at({point})")
    with pytest.raises(psycopg.DataError, match="f9_in_tile was given ranges for beidou"):
        sql.execute("SELECT gridsql.f9_in_tile(1, 0.0, 0.0, t) FROM zone_geom_ranges(0, 'beidou') AS t")
    with pytest.raises(psycopg.DataError, match="grid 'h3'"):
        sql.execute("SELECT * FROM zone_geom_ranges(0, 'h3')")


COUNTRIES = [shapely.Point(lng, 30).buffer(9, 40) for lng in (100, 115)]
DISTRICTS = [shapely.Point(110 + n, 30).buffer(0.25, 20) for n in range(8)]
HOUSES = [shapely.Point(110 + n % 10 / 2000, 30 + n // 10 / 2000).buffer(0.0001, 1) for n in range(1, 81)]


@pytest.mark.parametrize(
    ("batches", "count"),
    [
        ([DISTRICTS, HOUSES[:5], COUNTRIES[:1]], 1),
        ([COUNTRIES, HOUSES], 2),
        ([HOUSES, COUNTRIES], 2),
        ([DISTRICTS + HOUSES[:1]], 1),
    ],
    ids=["a few misfits", "houses later", "countries later", "a house last"],
)
@pytest.mark.parametrize("empty", [True, False], ids=["from empty", "from full"])
def test_a_level_is_added_only_for_shapes_that_are_grossly_unfit(sql, batches, count, empty):
    load_shapes(sql, "zone", [])
    for n, batch in enumerate(batches):
        if empty and n == 0:
            sql.execute("SELECT gridsql.create_tiles('zone', 'geom')")
        add_shapes(sql, "zone", batch, 100 * n)
    if not empty:
        sql.execute("SELECT gridsql.create_tiles('zone', 'geom')")
    assert len(levels(sql)) == count
    [(crowd,)] = rows(sql, "SELECT max(count) FROM (SELECT count(*) FROM zone_geom_tiles GROUP BY tile) AS each")
    assert crowd < 50
    load_points(sql, shapely.get_coordinates(COUNTRIES + DISTRICTS + HOUSES))
    assert by_tiles(sql) == by_postgis(sql)


def test_keys_hash_well_and_differ_between_levels(sql):
    keys = """SELECT count(DISTINCT key), count(DISTINCT hashint8(key))
              FROM gridsql._tile_scales(ARRAY[%s::integer]) AS l,
                   generate_series(0, 59) AS x, generate_series(0, 43) AS y,
                   gridsql._tile_key(%s + (x + 0.5) / across, %s + (y + 0.5) / up, across, up, columns) AS key"""
    ends = "SELECT gridsql._tile_key(x, y, across, up, columns) FROM gridsql._tile_scales(ARRAY[%s::integer]), {}"
    corners = []
    for level in range(1, 11):
        [(distinct, hashes)] = rows(sql, keys, level, *((-180, -88) if level == 1 else (100, 20)))
        assert distinct == 60 * 44 and hashes > 0.98 * distinct
        corners += rows(sql, ends.format("(VALUES (-180, -90), (179.99999999999997, 90)) AS p (x, y)"), level)
    assert corners == sorted(set(corners))
    for level, size in SIZES.items():
        [scales] = rows(sql, "SELECT 1 / across, 1 / up FROM gridsql._tile_scales(ARRAY[%s::integer])", level)
        assert scales == pytest.approx(size, rel=1e-15)


def test_volumes(sql):
    sql.execute(f"""
        CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, bottom numeric, top integer);
        INSERT INTO zone VALUES (1, {DISC}, 100, 200), (2, {DISC}, NULL, 100), (3, {DISC}, 0, 0);
        SELECT gridsql.create_tiles('zone', 'geom', heights => ARRAY['bottom', 'top']);
        UPDATE zone SET bottom = 300, top = NULL WHERE id = 3""")
    for call, expected in [
        ("at(1, 1)", [1, 2, 3]),
        ("at(1, 1, 100)", [1, 2]),
        ("at(1, 1, 200.001)", []),
        ("at(1, 1, -9000)", [2]),
        ("at(1, 1, 1e6)", [3]),
        ("at(1, 1, NULL)", []),
        ("at(3, 1, 150)", []),
        ("meeting('LINESTRING(-1 1, 3 1)'::geometry)", [1, 2, 3]),
        ("meeting('LINESTRING Z(-1 1 150, 3 1 160)'::geometry)", [1]),
        ("meeting('LINESTRING Z(-9 1 0, 3 1 1200)'::geography)", [3]),
        ("meeting('LINESTRING Z(1 1 150, 1 1 350)'::geometry)", [1, 3]),
    ]:
        assert sorted(key for (key,) in rows(sql, f"SELECT id FROM zone_geom_{call}")) == expected, call
