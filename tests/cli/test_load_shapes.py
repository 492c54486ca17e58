import json
from pathlib import Path

import pytest
import shapely
from geoalchemy2 import Geometry
from pyproj import Geod
from sqlalchemy import Column, Double, MetaData, Table

from gridsql import beidou3d, f9
from gridsql.orm import beidou3d_column, cover_column, f9_column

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


def route(*heights, **properties):
    coordinates = [[x, 1, *([z] if z is not None else [])] for x, z in zip((-1, 5), heights, strict=True)]
    return {"geometry": {"type": "LineString", "coordinates": coordinates}, "properties": properties}


def shapes_of(db, table):
    return [text for (text,) in db.execute(f"SELECT public.ST_AsEWKT(geom) FROM {table} ORDER BY gid")]


def test_a_flight_above_a_volume_does_not_enter_it(load, db, space):
    volumes = f'name,lo,hi,wkt\nlow,0,100,"{shapely.box(0, 0, 4, 4)}"\nopen,200,,"{shapely.box(0, 0, 2, 2)}"\n'
    out = load(volumes, "--bottom", "lo", "--top", "hi", "--all-text").out
    assert [row[4] for row in db.execute(out[out.index("SELECT") :])] == ["low"]
    assert load([route(300, 300, name="high"), route(50, 60, name="near")], table="flight").status == 0
    pairs = f"""SELECT f.name, z.name FROM {space}.flight AS f, {space}.zone_geom_meeting(f.geom) AS m
        JOIN {space}.zone AS z ON z.gid = m.gid ORDER BY 1"""
    assert db.execute(pairs).fetchall() == [("high", "open"), ("near", "low")]
    assert load(volumes, "--bottom", "lo", "--top", "hi", "--append").status == 0
    assert "has no volumes" in load([route(1, 2, name=1, gid=2)], *LIMITS, "--append", table="flight").error


LIMITS = "--bottom", "name", "--top", "gid"


@pytest.mark.parametrize(
    ("header", "limits", "message"),
    [
        ("lo,hi", "100,50", "line 2: its bottom '100' is above its top '50'"),
        ("lo,hi", "GND,50", "line 2: its bottom 'GND' is not a number of metres"),
        ("lo,hi", "0,NaN", "its top 'NaN' is not"),
        ("low,hi", "0,1", "no column 'lo' for --bottom"),
        ("lo,hi_ft", "0,1", "'hi_ft' is not in metres"),
    ],
)
def test_bad_limits_are_refused(load, header, limits, message):
    content = f'{header},wkt\n{limits},"{shapely.box(0, 0, 4, 4)}"\n'
    assert message in load(content, "--bottom", "lo", "--top", "2").error
    assert "needs both" in load(content, "--top", "2").error


def test_shapes_with_and_without_heights_share_a_table(load, db, space):
    assert "only some vertices" in load([route(1, 2), route(None, None), route(1, None)]).err
    assert load([route(3, 4)], "--append").status == 0
    lines = ["-1 1 1,5 1 2", "-1 1,5 1", "-1 1,5 1", "-1 1 3,5 1 4"]
    assert shapes_of(db, f"{space}.zone") == [f"SRID=4326;LINESTRING({line})" for line in lines]


def test_heights_that_a_table_cannot_take_are_announced(load, db, space):
    assert load([route(0, 0)]).err == ""
    assert "heights are left out" in load([route(1, 2)], "--append").err
    assert shapes_of(db, f"{space}.zone") == ["SRID=4326;LINESTRING(-1 1,5 1)"] * 2


@pytest.mark.parametrize("options", [(), ("--skip-bad",)])
def test_a_drone_zone_keeps_its_circle_and_its_limits(load, db, space, options):
    layer = {"lower": 0, "upper": 400, "upperReference": "AGL", "uom": "ft"}
    circle = {"type": "Point", "coordinates": [8.5, 47.4], "extent": {"subType": "Circle", "radius": 3000}}
    zones = [{"geometry": {**circle, "layer": layer}}, zone("square")]
    assert "--bottom lower --top upper makes them volumes" in load(zones, *options, table="flat").err
    assert load(zones, "--bottom", "lower", "--top", "upper").status == 0
    kept = db.execute(f"SELECT radius, lower, upper::float8, uom FROM {space}.zone WHERE gid = 1")
    assert kept.fetchall() == [(3000, 0, 121.92, "m")]
    for meters, height, count in ((2999.99, 121, 1), (3001, 121, 0), (10, 122, 0)):
        lng, lat, _ = Geod(ellps="WGS84").fwd(8.5, 47.4, 33.5, meters)
        assert db.execute(f"SELECT * FROM {space}.zone_geom_at({lng}, {lat}, {height})").rowcount == count


def test_a_table_of_shapes_is_queried(load, run, space):
    assert load([*map(zone, ZONES), route(0.1 + 0.2, 7, name="route")], table="Z %s").status == 0

    def features(*options):
        result = run("query", "--table", f"{space}.Z %s", "--format", "geojson", *options)
        assert result.status == 0, result.err
        return {each["properties"]["name"]: each["geometry"] for each in json.loads(result.out)["features"]}

    assert features("--box", "4.5,0,6,2") == {"route": route(0.1 + 0.2, 7)["geometry"]}
    assert list(features("--box", "4,4,4,4")) == ["square"]
    assert list(features("--box", "11.9,0,12.1,1")) == []
    assert list(features("--box", "179,50,-179,55")) == list(features("--box", "172,52,173,53")) == ["past 180"]
    # From (6, 1) they are 111, 223 and 445 km away.
    assert list(features("--circle", "6,1,450000")) == ["route", "square", "bow tie"]
    assert list(features("--circle", "6,1,220000")) == ["route"]
    Path("region").write_text(json.dumps(zone("bow tie")))
    assert list(features("--region", "region")) == ["bow tie"]
    assert "POLYGON((0 0,4 0" in run("query", "--table", f"{space}.Z %s", "--box", "3,3,4,4").out


def test_a_table_with_a_cell_and_a_cover_is_appended_to(load, engine, db, space):
    columns = Column("lng", Double), Column("lat", Double), Column("geom", Geometry(srid=4326))
    derived = f9_column("lng", "lat", name="cell", generated=False), cover_column("geom", name="cover", grid="f9")
    Table("zone", MetaData(), *columns, *(each.column for each in derived), schema=space).create(engine)
    assert load("lng,lat\n1,1\n", "--append").status == 0
    assert load(f'lng,lat,geom\n2,2,"{shapely.box(0, 0, 4, 4)}"\n', "--append").status == 0
    assert load([{**zone("square"), "properties": {"lng": 3, "lat": 3}}], "--append").status == 0
    stored = db.execute(f"SELECT cell, cover IS NOT NULL FROM {space}.zone ORDER BY lng").fetchall()
    assert stored == [(f9.encode(n, n), n > 1) for n in (1, 2, 3)]


def test_a_points_height_reaches_a_3d_code(load, engine, db, space):
    code = beidou3d_column("geom", name="code", generated=False).column
    Table("zone", MetaData(), Column("geom", Geometry("POINTZ", srid=4326)), code, schema=space).create(engine)
    assert load([{"geometry": {"type": "Point", "coordinates": [1, 2, 30]}}], "--append").status == 0
    assert db.execute(f"SELECT code FROM {space}.zone").fetchall() == [(beidou3d.encode(1, 2, 30),)]


def test_a_radius_is_only_a_column_in_a_table_of_points(load, db, space):
    db.execute(f"CREATE TABLE {space}.zone (radius int, geom public.geometry(Point, 4326))")
    assert load("lng,lat,radius\n1,2,50\n", "--append").status == 0
    assert db.execute(f"SELECT radius, public.ST_AsText(geom) FROM {space}.zone").fetchall() == [(50, "POINT(1 2)")]
