"""The database keeps tiles current."""

import threading

import psycopg
import pytest
import shapely

from tests.tiling.shapes import add_shapes, by_postgis, by_tiles, load_points

WEST, EAST = "ST_Buffer(ST_Point(1, 1, 4326), 0.9)", "ST_Buffer(ST_Point(3, 1, 4326), 0.9)"


@pytest.fixture(params=[None, 3])
def level(request):
    return request.param


@pytest.fixture
def zone(sql, level):
    sql.execute("CREATE TABLE zone (id integer PRIMARY KEY, name text, geom geometry)")
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom', %s::integer)", [level])
    load_points(sql, [(x / 5, y / 5) for x in range(21) for y in range(11)])


def at(sql, lng):
    return sorted(key for (key,) in sql.execute("SELECT id FROM zone_geom_at(%s, 1)", [lng]))


def test_every_kind_of_write(sql, zone):
    for statement, west, east in [
        (f"INSERT INTO zone VALUES (1, '', {WEST}), (2, '', {EAST}), (3, '', NULL), (4, '', 'POINT EMPTY')", [1], [2]),
        (f"UPDATE zone SET geom = {EAST} WHERE id IN (1, 3)", [], [1, 2, 3]),
        ("UPDATE zone SET id = id + 10 WHERE id < 3", [], [3, 11, 12]),
        (f"UPDATE zone SET id = 1, geom = {WEST} WHERE id = 11", [1], [3, 12]),
        ("UPDATE zone SET geom = NULL WHERE id = 3", [1], [12]),
        (
            f"INSERT INTO zone VALUES (12, '', {WEST}), (5, '', {EAST}) "
            "ON CONFLICT (id) DO UPDATE SET geom = excluded.geom",
            [1, 12],
            [5],
        ),
        (f"INSERT INTO zone VALUES (5, '', {WEST}) ON CONFLICT DO NOTHING", [1, 12], [5]),
        (
            f"WITH d AS (DELETE FROM zone WHERE id = 1 RETURNING id) INSERT INTO zone SELECT id, '', {EAST} FROM d",
            [12],
            [1, 5],
        ),
        (f"BEGIN; UPDATE zone SET geom = {WEST}; ROLLBACK", [12], [1, 5]),
        ("BEGIN; TRUNCATE zone; ROLLBACK", [12], [1, 5]),
        ("BEGIN; DELETE FROM zone WHERE id = 5; SAVEPOINT s; DELETE FROM zone; ROLLBACK TO s; COMMIT", [12], [1]),
        ("TRUNCATE zone", [], []),
    ]:
        sql.execute(statement)
        assert (at(sql, 1), at(sql, 3)) == (west, east), statement
        assert by_tiles(sql) == by_postgis(sql), statement
    add_shapes(sql, "zone", [shapely.Point(1, 1).buffer(0.5), shapely.box(0, 0, 4, 2)])
    assert (at(sql, 1), at(sql, 3)) == ([0, 1], [1])


@pytest.mark.parametrize("level", [None])
@pytest.mark.parametrize("quarter", [8, 200], ids=["in line", "out of line"])
def test_an_update_of_another_column_writes_no_tile(sql, zone, quarter):
    sql.execute("INSERT INTO zone VALUES (1, '', ST_Buffer(ST_Point(1, 1, 4326), 0.9, %s::integer))", [quarter])
    writers = "SELECT DISTINCT xmin::text FROM zone_geom_tiles"
    first = sql.execute(writers).fetchall()
    for assignment, kept in [("name = 'x'", 1), ("geom = geom, id = id", 1), ("geom = ST_Translate(geom, 2, 0)", 0)]:
        sql.execute(f"UPDATE zone SET {assignment}")
        assert (sql.execute(writers).fetchall() == first) == kept
    assert (at(sql, 1), at(sql, 3)) == ([], [1])


@pytest.mark.parametrize("level", [None])
@pytest.mark.parametrize("quarter", [8, 200], ids=["in line", "out of line"])
def test_a_shape_that_another_trigger_changes(sql, zone, quarter):
    sql.execute(f"""
        CREATE FUNCTION move() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF TG_OP = 'INSERT' THEN UPDATE zone SET name = '3' WHERE id = NEW.id; END IF;
            NEW.geom := ST_Buffer(ST_Point(NEW.name::float8, 1, 4326), 0.9, {quarter});
            RETURN NEW;
        END $$;
        CREATE TRIGGER a BEFORE UPDATE ON zone FOR EACH ROW EXECUTE FUNCTION move();
        CREATE TRIGGER b AFTER INSERT ON zone FOR EACH ROW EXECUTE FUNCTION move();
        INSERT INTO zone VALUES (1, '1', {WEST})""")
    assert (at(sql, 1), at(sql, 3)) == ([], [1])
    sql.execute("UPDATE zone SET name = '1'")
    assert (at(sql, 1), at(sql, 3)) == ([1], [])


def test_a_bad_shape_is_refused_with_its_key_and_nothing_is_written(sql, zone):
    with pytest.raises(psycopg.DataError, match=r"the row with \(id\) = \(2\).*latitude 121"):
        sql.execute(f"INSERT INTO zone VALUES (1, '', {WEST}), (2, '', 'POINT(31 121)')")
    assert at(sql, 1) == []


def test_the_first_two_writers_do_not_wait_for_each_other(connect, sql, zone):
    one, other = connect(), connect()
    other.execute("SET lock_timeout = '5s'")
    with one.transaction(), other.transaction():
        one.execute(f"INSERT INTO zone VALUES (1, '', {WEST})")
        other.execute(f"INSERT INTO zone VALUES (2, '', {WEST})")
        assert (at(one, 1), at(other, 1), at(sql, 1)) == ([1], [2], [])
    assert at(sql, 1) == [1, 2]


def test_writers_that_fight_over_rows(connect, sql, zone):
    failures = []

    def write(connection, seed):
        try:
            connection.execute("SELECT setseed(%s)", [seed / 10])
            for turn in range(15):
                connection.execute(
                    """INSERT INTO zone VALUES (%s, '', ST_Buffer(ST_Point(random() * 4, 1, 4326), 0.2 + random()))
                       ON CONFLICT (id) DO UPDATE SET geom = excluded.geom""",
                    [turn % 3],
                )
                if turn % 4 == 0:
                    connection.execute("DELETE FROM zone WHERE id = %s", [seed % 3])
        except psycopg.Error as error:
            failures.append(error)

    writers = [threading.Thread(target=write, args=(connect(), seed)) for seed in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for writer in writers:
            step(writer)
    assert not failures
    assert by_tiles(sql) == by_postgis(sql) != []


def test_a_snapshot_from_before_the_tiles_cannot_write_or_make_them(connect, sql):
    sql.execute(f"CREATE TABLE zone (id integer PRIMARY KEY, geom geometry); INSERT INTO zone VALUES (1, {WEST})")
    late = connect()
    late.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1; SAVEPOINT s")
    with pytest.raises(psycopg.errors.InvalidTransactionState, match="READ COMMITTED"):
        late.execute("SELECT gridsql.create_tiles('zone', 'geom')")
    late.execute("ROLLBACK TO s")
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom')")
    with pytest.raises(psycopg.errors.SerializationFailure):
        late.execute("DELETE FROM zone")


@pytest.mark.parametrize(
    "first", ["ST_Expand(ST_Point(1, 1), 0.0001)", "ST_MakeLine(ST_Point(1, 1), ST_Point(1.003, 1))"]
)
@pytest.mark.parametrize("level", [None])
def test_the_first_shape_does_not_decide_what_later_ones_cost(sql, zone, first):
    sql.execute(f"""
        INSERT INTO zone VALUES (0, '', {first});
        INSERT INTO zone SELECT n, '', ST_Buffer(ST_Point(1 + n / 200.0, 1), 0.02) FROM generate_series(1, 100) AS n""")
    assert sql.execute("SELECT count(*) FROM zone_geom_tiles").fetchone()[0] < 300
    bow_tie = "INSERT INTO zone VALUES (-1, '', 'POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))')"
    for statement in bow_tie, "SELECT gridsql.refresh_tiles('zone', 'geom')":
        sql.execute(statement)
        assert at(sql, 1.75) == [-1]


@pytest.mark.parametrize("level", [None])
def test_a_plan_from_when_the_table_was_empty_is_made_again(sql, zone):
    sql.execute("VACUUM ANALYZE zone_geom_tiles")
    sql.execute("""SET plan_cache_mode = force_generic_plan;
                   PREPARE found AS SELECT id FROM zone_geom_at($1, $2); EXECUTE found(1, 1)""")
    sql.execute("INSERT INTO zone SELECT n, '', ST_Point(n / 100.0, 1) FROM generate_series(1, 1000) AS n")
    assert "Seq Scan on zone_geom_tiles " not in str(sql.execute("EXPLAIN EXECUTE found(1, 1)").fetchall())


@pytest.mark.parametrize("level", [None])
def test_one_huge_shape_does_not_make_the_districts_after_it_coarse(sql, zone):
    sql.execute(f"INSERT INTO zone VALUES (0, '', ST_MakeEnvelope(-60, -40, 60, 40)), (1, '', {WEST})")
    levels = "SELECT DISTINCT key1, gridsql._tile_level(tile) FROM zone_geom_tiles ORDER BY 1"
    assert sql.execute(levels).fetchall() == [(0, 1), (1, 3)]
