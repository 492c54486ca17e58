"""Every join gives the pairs of ST_Intersects, each once."""

import numpy as np
import pytest
import shapely

from tests.tiling.shapes import by_postgis, by_tiles, load_points, load_shapes, points, shapes


@pytest.mark.parametrize(("size", "level"), [(1, 1), (2, 2), (3, 3), (3, None), (4, 4), (5, None), (10, 10)])
def test_points_meet_the_shapes_that_postgis_says(sql, size, level):
    zones = shapes(size, seed=size)
    load_shapes(sql, "zone", zones)
    load_points(sql, points(zones, size, seed=size, each=10))
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom', %s::integer)", [level])
    expected = by_postgis(sql)
    assert len(expected) > 5000
    assert by_tiles(sql) == expected


@pytest.mark.parametrize(("size", "level", "others"), [(3, None, 4), (4, 4, 3)])
def test_shapes_meet_the_shapes_that_postgis_says(sql, size, level, others):
    zones = shapes(size, seed=20 + size)
    load_shapes(sql, "zone", zones)
    touching = [
        shapely.LineString([(x, y), (x, y - 0.01 * np.sign(y or 1))]) for x, y in points(zones, size, 3, each=1)
    ]
    load_shapes(sql, "road", [*shapes(others, seed=30), *zones[::5], *touching])
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom', %s::integer)", [level])
    expected = sql.execute("""
        WITH roads AS MATERIALIZED (SELECT id, (ST_Dump(geom)).geom FROM road),
             zones AS MATERIALIZED (SELECT id, (ST_Dump(geom)).geom FROM zone)
        SELECT DISTINCT r.id, z.id FROM zones AS z JOIN roads AS r ON ST_Intersects(z.geom, r.geom)""").fetchall()
    assert len(expected) > 1000
    assert sorted(sql.execute("SELECT r.id, z.id FROM road AS r, zone_geom_meeting(r.geom) AS z")) == sorted(expected)


@pytest.mark.parametrize("level", [1, 3, 4])
def test_a_zones_points_come_from_a_cell_column_of_any_kind(sql, level):
    zones = shapes(level, seed=40)[level::5]
    load_shapes(sql, "zone", zones)
    load_points(sql, points(zones, level, seed=41, each=8))
    sql.execute("SELECT gridsql.create_tiles('zone', 'geom', %s::integer)", [level])
    sql.execute("""
        CREATE TABLE cells AS SELECT *, lng::text::numeric AS x, lat::text::numeric AS y,
            gridsql.f9_encode(lng, lat) AS cell, gridsql.beidou_encode_key(lng, lat) AS key,
            gridsql.beidou_encode_key(lng, lat, 2) AS town, gridsql.beidou_encode(lng, lat, 5) COLLATE "C" AS code
        FROM place;
        CREATE INDEX ON cells (cell, gridsql.wrap_longitude(lng)); CREATE INDEX ON cells (key);
        CREATE INDEX ON cells (town); CREATE INDEX ON cells (code); ANALYZE cells""")
    expected = by_postgis(sql)
    for grid, test in [
        ("'f9'", "f9_in_tile(cell, lng, lat, t)"),
        ("'f9'", "f9_in_tile(cell, x, y, t)"),
        ("'beidou'", "beidou_in_tile(key, lng, lat, t)"),
        ("'beidou', 2", "beidou_in_tile(town, x, y, t)"),
        ("'beidou', 5", "beidou_in_tile(code, lng, lat, t)"),
    ]:
        query = (
            f"SELECT p.id, z.id FROM zone AS z, zone_geom_ranges(z.id, {grid}) AS t JOIN cells AS p ON gridsql.{test}"
        )
        assert sorted(sql.execute(query)) == expected, test
