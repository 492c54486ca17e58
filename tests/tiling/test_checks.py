"""check_tiles finds what no trigger saw, refresh_tiles mends it, and bad heights are errors."""

import psycopg
import pytest
from psycopg import errors

DISC = "ST_Buffer(ST_Point(1, 1, 4326), 0.9)"
HOUSE = "ST_Expand(ST_Point(1, 1, 4326), 0.0001)"
CHECK = "SELECT problem FROM gridsql.check_tiles('zone', 'geom')"
REFRESH = "SELECT gridsql.refresh_tiles('zone', 'geom')"


def column(sql, query):
    return [value for (value,) in sql.execute(query)]


@pytest.fixture
def volumes(sql):
    sql.execute(f"""
        CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, bottom numeric, top real);
        SELECT gridsql.create_tiles('zone', 'geom', heights => '{{bottom,top}}');
        INSERT INTO zone VALUES (1, {DISC}, 0, 120)""")


def test_each_row_that_was_written_with_the_triggers_off_is_named(sql, volumes):
    sql.execute(f"""
        INSERT INTO zone SELECT n, CASE WHEN n < 7 THEN {DISC} ELSE {HOUSE} END FROM generate_series(2, 9) AS n;
        ALTER TABLE zone DISABLE TRIGGER USER;
        DELETE FROM zone WHERE id = 2; UPDATE zone SET geom = NULL WHERE id = 3; UPDATE zone SET top = 5 WHERE id = 4;
        UPDATE zone SET geom = ST_Translate(geom, 1e-12, 0) WHERE id IN (5, 7); UPDATE zone SET geom = {DISC} WHERE id = 8;
        UPDATE zone SET bottom = 9, top = 1 WHERE id = 6; INSERT INTO zone VALUES (0, {DISC});
        ALTER TABLE zone ENABLE TRIGGER USER""")  # noqa: E501
    other = "has the tiles of another shape, or of other heights"
    bad = "cannot have tiles: the volume's bottom 9 is above its top 1"
    expected = {0: "has no tiles", 2: "is gone, and still has tiles", 3: "has tiles, and no shape"}
    expected |= {4: other, 5: other, 6: bad, 7: other, 8: other}
    assert column(sql, CHECK) == [f"the row with (id) = ({key}) {fault}" for key, fault in expected.items()]
    with pytest.raises(psycopg.DataError, match=r"\(id\) = \(6\): the volume's bottom 9"):
        sql.execute(REFRESH)
    sql.execute(f"DELETE FROM zone WHERE id = 6; {REFRESH}")
    assert column(sql, CHECK) == []


def test_a_new_primary_key_is_an_error_until_a_refresh(sql, volumes):
    sql.execute("ALTER TABLE zone DROP CONSTRAINT zone_pkey, ADD code text PRIMARY KEY DEFAULT 'a'")
    with pytest.raises(errors.ObjectNotInPrerequisiteState, match=r"primary key that it no longer has.*refresh_tiles"):
        sql.execute("SELECT * FROM zone_geom_at(1, 1)")
    assert len(column(sql, CHECK)) == 1
    sql.execute(REFRESH)
    assert column(sql, "SELECT code FROM zone_geom_at(1, 1, 5)") == ["a"]


def test_a_refresh_keeps_the_names_from_before_a_rename(sql, volumes):
    sql.execute("""CREATE VIEW mine AS SELECT id FROM zone_geom_at(1, 1);
                   ALTER TABLE zone RENAME id TO code; ALTER TABLE zone RENAME TO area;
                   SELECT gridsql.refresh_tiles('area', 'geom'); UPDATE area SET code = 2""")
    assert column(sql, "TABLE mine") == column(sql, "SELECT id FROM zone_geom_tiles_find(1, 1, 5)") == [2]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (f"INSERT INTO zone VALUES (2, {DISC}, 120, 0)", r"\(id\) = \(2\): the volume's bottom 120 is above its top 0"),
        ("UPDATE zone SET bottom = 'NaN'", "bottom is NaN"),
        ("UPDATE zone SET top = 'NaN'", "top is NaN"),
        ("SELECT * FROM zone_geom_at(1, 1, 'NaN')", "height is NaN"),
        ("SELECT * FROM (SELECT 'NaN'::float8 OFFSET 0) AS p (h), zone_geom_at(50, 50, h)", "height is NaN"),
        ("SELECT * FROM zone_geom_meeting(ST_MakeLine(ST_MakePoint(0, 1, 5), ST_MakePoint(3, 1, 'NaN')))", "finite"),
        ("SELECT * FROM zone_geom_meeting(ST_Collect(ST_MakePoint(9, 1, 5), ST_MakePoint(1, 1, 'NaN')))", "finite"),
        ("SELECT * FROM zone_geom_meeting(ST_MakePoint(50, 50, 'NaN'))", "finite"),
    ],
)
def test_bad_heights_are_errors(sql, volumes, statement, cause):
    with pytest.raises(psycopg.DataError, match=cause):
        sql.execute(statement)


def test_a_virtual_height_under_forced_row_security(sql):
    if sql.info.server_version < 180000:
        pytest.skip("needs PostgreSQL 18")
    sql.execute(f"""
        SET ROLE pg_monitor;
        CREATE TABLE zone (id integer PRIMARY KEY, geom geometry, bottom real, tall real,
                           top real GENERATED ALWAYS AS (bottom + tall) VIRTUAL);
        ALTER TABLE zone ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY p ON zone USING (true);
        SELECT gridsql.create_tiles('zone', 'geom', heights => '{{bottom,top}}');
        INSERT INTO zone VALUES (1, {DISC}, 0, 10), (2, {DISC}, 0, 10); UPDATE zone SET tall = 30 WHERE id = 2""")
    assert column(sql, "SELECT id FROM zone_geom_at(1, 1, 20)") == [2]
    assert column(sql, CHECK) == []


def test_a_climbing_route_meets_a_volume_that_a_policy_hides_from_its_owner_alone(sql, volumes):
    sql.execute(f"ALTER TABLE zone OWNER TO pg_monitor, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; {REFRESH}")
    assert column(sql, "SELECT id FROM zone_geom_meeting('LINESTRING Z(1 1 -50, 1.1 1 500)'::geometry)") == [1]


def test_readers_find_each_level_that_can_be_chosen(sql):
    sql.execute("CREATE TABLE zone (id integer PRIMARY KEY, geom geometry)")
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom'); INSERT INTO zone VALUES (0)")
    [side] = column(sql, "SELECT current_schema || '.zone_geom_tiles'")
    with sql.transaction():
        sql.execute(f"""SET LOCAL search_path = pg_catalog, pg_temp;
                        INSERT INTO {side} SELECT tile, l, raster, frame, piece
                        FROM generate_series(1, 7) AS l, gridsql._tile_cut_small('POINT(1.01 1.01)', l)""")
    assert sorted(column(sql, "SELECT id FROM zone_geom_at(1.01, 1.01)")) == [1, 2, 3, 4, 5, 6, 7]


def test_tiles_that_kept_the_name_of_another_table_are_named(sql, volumes):
    sql.execute("ALTER TABLE zone RENAME TO old_zone; CREATE TABLE zone (LIKE old_zone)")
    [problem] = column(sql, CHECK.replace("'zone'", "'old_zone'"))
    assert "have the name zone_geom" in problem


def test_what_a_dropped_table_leaves_is_named_and_can_be_removed(sql, volumes):
    leftovers = "SELECT cure FROM gridsql._side_leftovers('tiles') WHERE strpos(cure, current_schema) > 0"
    assert column(sql, leftovers) == []
    sql.execute("DROP TABLE zone CASCADE")
    [cure] = column(sql, leftovers)
    sql.execute(cure.removeprefix("run "))
    assert column(sql, "SELECT objid FROM pg_depend WHERE refobjid = current_schema::regnamespace") == []
