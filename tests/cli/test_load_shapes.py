import json
from pathlib import Path

import pytest

ZONES = {
    "square": [[0, 0], [4, 0], [4, 4], [0, 4]],
    "bow tie": [[10, 0], [14, 4], [14, 0], [10, 4], [10, 0]],
    "past 180": [[-188, 51], [-176, 51], [-176, 54], [-188, 54], [-188, 51]],
}
PLACES = {(1, 1): "square", (10.5, 2): "bow tie", (12, 0.5): None, (173, 52): "past 180", (171, 52): None}
POINT = {"geometry": {"type": "Point", "coordinates": [1, 2]}}


def zone(name):
    return {"geometry": {"type": "Polygon", "coordinates": [ZONES[name]]}, "properties": {"name": name, "gid": 7}}


@pytest.fixture
def load(run, space, postgis):
    def load(content, *options, table="zone"):
        Path("in").write_text(content if isinstance(content, str) else json.dumps({"features": content}))
        return run("load", "in", "--table", f"{space}.{table}", *options)

    return load


@pytest.mark.parametrize("table", ["zone", 'My "zones" %s :x ' + "地" * 15])
def test_the_printed_query_gives_each_point_its_zone(load, db, table):
    result = load([zone(name) for name in ZONES], table=table)
    assert result.status == 0, result.err
    query = result.out[result.out.index("SELECT") :]
    assert [row[3:5] for row in db.execute(query)] == [("square", 7)]
    places = query.replace("(2.0, 2.0)", ", ".join(map(str, PLACES)))
    assert {(float(row[0]), float(row[1])): row[3] for row in db.execute(places)} == PLACES


def test_lines_in_wkt_are_added_to_a_tiled_table(load, db, space):
    assert load([zone("square")]).status == 0
    assert load('name,wkt\nroad,"LINESTRING (20 1, 22 1)"\nnone,\n', "--append", "--keep-bad").status == 0
    found = f"SELECT name FROM {space}.zone_geom_at(21, 1) JOIN {space}.zone USING (gid)"
    assert db.execute(found).fetchall() == [("road",)]
    assert db.execute(f"SELECT name FROM {space}.zone WHERE geom IS NULL").fetchall() == [("none",)]


def test_polygons_are_added_to_an_applications_table_of_multipolygons(load, db, space):
    db.execute(f"CREATE TABLE {space}.zone (name text, gid int, area public.geometry(MultiPolygon, 4490))")
    assert load([zone("square")], "--append").status == 0
    stored = db.execute(f"SELECT public.ST_AsEWKT(area) FROM {space}.zone").fetchone()
    assert stored == ("SRID=4490;MULTIPOLYGON(((0 0,4 0,4 4,0 4,0 0)))",)


def test_shapes_among_points_are_loaded_unless_bad_rows_are_skipped(load):
    mixed = [POINT, zone("square"), {"geometry": None}]
    assert "Loaded 2 rows" in load(mixed[:2], table="a").out
    skipping = load(mixed, "--skip-bad", table="b")
    assert "Loaded 1 row" in skipping.out and "--shapes loads every kind" in skipping.err
    assert "Loaded 2 rows" in load(mixed, "--skip-bad", "--shapes", table="c").out
    assert "SELECT" in load(mixed[1:], "--skip-bad", table="d").out


def test_shapes_without_postgis_say_so(offline, empty_url):
    Path("in").write_text(json.dumps(zone("square")))
    assert "need PostGIS" in offline("load", "in", "--table", "t", "--url", empty_url).error
