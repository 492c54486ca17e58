import csv
import io
import json
from pathlib import Path

import pytest
from geoalchemy2 import Geography, Geometry
from sqlalchemy import REAL, Column, Double, MetaData, Numeric, Table, Text

from gridsql import f9
from gridsql.orm import F9Index, beidou3d_column, beidou_column, f9_column

PLACES = "name,lng,lat\nfar,10,10\nnear,0.002,0\nnearest,-0.001,0\n北京,116.4,39.9\neast,179.5,0\nwest,180.5,0\n"


@pytest.fixture
def query(run, space):
    return lambda *options: run("query", "--table", f"{space}.t", *options)


@pytest.fixture
def load(run, space):
    def load(content=PLACES, *options):
        Path("in.csv").write_text(content, "utf-8", newline="")
        result = run("load", "in.csv", "--table", f"{space}.t", *options)
        assert result.status == 0, result.err

    return load


@pytest.fixture
def create(engine, space):
    return lambda *columns: Table("t", MetaData(), Column("name", Text), *columns, schema=space).create(engine)


def names(result):
    assert result.status == 0, result.err
    return [row["name"] for row in csv.DictReader(io.StringIO(result.out))]


def test_boxes_and_circles(load, query):
    load()
    assert sorted(names(query("--box", "-1,-1,10,10", "--format", "csv"))) == ["far", "near", "nearest"]
    assert sorted(names(query("--box", "179, -1, -179, 1", "--format", "csv", "--column", "code"))) == ["east", "west"]
    # A thousandth of a degree is 111.3 m on the equator.
    assert names(query("--circle", "0,0,223", "--format", "csv")) == ["nearest", "near"]
    assert names(query("--circle", "0,0,222", "--format", "csv")) == ["nearest"]
    assert names(query("--circle", "0,0,1e7", "--format", "csv", "--limit", 3)) == ["nearest", "near", "far"]


def test_a_region_is_the_union_of_a_files_features(load, query, postgis):
    load()
    rings = [[[-1, -1], [11, -1], [11, 12], [-1, 1], [-1, -1]]], [[[5, 5], [120, 5], [120, 45], [5, 45], [5, 5]]]
    features = [{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": ring}} for ring in rings]
    Path("r.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8-sig")
    assert sorted(names(query("--region", "r.json", "--format", "csv"))) == ["far", "near", "nearest", "北京"]


def test_a_region_without_postgis_says_so(offline, empty_url):
    Path("p.json").write_text('{"type": "Point", "coordinates": [1, 2]}')
    offline("load", "p.json", "--table", "t", "--url", empty_url)
    assert "needs PostGIS" in offline("query", "--table", "T", "--region", "p.json", "--url", empty_url).error


def test_the_table_is_aligned_and_sends_no_control_character(load, query):
    load('name,lng,lat\n北京,1,1\n"a\x1b\n[b]",2,1\n')
    lines = query("--circle", "0,0,1e6").out.splitlines()
    assert [line.split("  1  ")[0] for line in lines[2:]] == ["北京      ", "a\\x1b\\n[b]  2  ", "(2 rows)"]
    assert lines[0].split() == ["name", "lng", "lat", "cell", "code"]


def test_no_csv_cell_is_a_formula(load, query):
    texts = ["=1+1", "+1", "-1+1", "@A1", " =1", "\t1", "＝1"]
    load("=h,lng,lat\n" + "".join(f'"{text}",-{n},0\n' for n, text in enumerate([*texts, "a;=1", "-5"], 1)))
    out = query("--circle", "0,0,2e6", "--format", "csv").out
    rows = list(csv.reader(io.StringIO(out)))
    assert [row[0] for row in rows] == [f"'{text}" for text in ["=h", *texts]] + ["a;=1", "-5"]
    assert rows[1][1] == "-1" and '"a;=1"' in out


def test_geojson_has_typed_properties_and_wrapped_points(load, query):
    load('name,n,lng,lat\n"a""b",0.10000000000000000001,180.5,0\n,,0,0\n')
    (feature,) = json.loads(query("--box", "179,-1,-179,1", "--format", "geojson").out, parse_float=str)["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": ["-179.5", 0]}
    assert list(feature["properties"].values())[:5] == [
        'a"b',
        "0.10000000000000000001",
        "180.5",
        0,
        f9.encode(180.5, 0),
    ]
    for box, count in (("5,5,6,6", 0), ("-180,-90,180,90", 2)):
        assert len(json.loads(query("--box", box, "--format", "geojson").out)["features"]) == count


@pytest.mark.parametrize("generated", [True, False])
def test_an_applications_own_table(create, load, query, generated):
    key = beidou_column("Lon", "y", level=1, key=True, name="key", generated=generated).column
    create(Column("Lon", Double), Column("y", Double), key)
    load(PLACES, "--append")
    assert query("--box", "116,39,117,40", "--format", "csv").out == "name,Lon,y,key\n北京,116.4,39.9,N50J\n"


@pytest.mark.parametrize("kind", [Geometry, Geography])
def test_a_table_with_a_postgis_point(create, load, query, postgis, kind):
    create(Column("geom", kind("POINT", srid=4326)), f9_column("geom", name="cell").column)
    load(PLACES, "--append")
    (feature,) = json.loads(query("--circle", "116.4,39.9,5", "--format", "geojson").out)["features"]
    assert feature["geometry"]["coordinates"] == [116.4, 39.9]
    assert feature["properties"]["geom"] == "POINT(116.4 39.9)"


def test_a_column_with_no_point_is_searched_by_its_cells(create, query, db, space):
    create(Column("cell", F9Index()))
    db.execute(f"INSERT INTO {space}.t VALUES ('in', %s), ('out', %s)", [f9.encode(1, 1), f9.encode(3, 3)])
    result = query("--box", "0,0,2,2", "--format", "geojson")
    (feature,) = json.loads(result.out)["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([1, 1], abs=0.0004)
    assert "whose cell touches" in result.err


def test_cells_of_two_points_need_a_choice(create, query):
    points = [Column(name, Double) for name in "abcd"]
    create(*points, f9_column("a", "b", name="start").column, f9_column("c", "d", name="end").column)
    assert "choose one with --column" in query("--box", "0,0,1,1").error
    assert "it has 'start', 'end'" in query("--box", "0,0,1,1", "--column", "a").error
    assert query("--box", "0,0,1,1", "--column", "end").out.endswith("(0 rows)\n")


def test_errors_name_their_cause(create, query):
    assert "there is no table" in query("--box", "0,0,1,1").error
    create()
    assert "has no F9Grid or BeiDou column" in query("--box", "0,0,1,1").error
    assert "give one of" in query().error
    assert "give one of" in query("--box", "0,0,1,1", "--circle", "0,0,1").error
    assert "is not W,S,E,N" in query("--box", "0,0,1").error
    assert "south 2 is above north 1" in query("--box", "0,2,1,1").error
    assert "radius -1" in query("--circle", "0,0,-1").error


@pytest.mark.parametrize("kind", [Numeric(8, 5), REAL])
def test_a_cell_that_the_application_fills_is_that_of_the_rounded_point(create, load, db, space, kind):
    cells = [f9_column("lng", "lat", name="cell", generated=False)]
    cells += [beidou_column("lng", "lat", name="code", generated=False)]
    cells += [beidou3d_column("lng", "lat", "height", name="code3d", generated=False)]
    create(*(Column(name, kind) for name in ("lng", "lat", "height")), *(each.column for each in cells))
    load("lng,lat,height\n116.3999999,39.999995,10.0000049\n-0.000004,1.123456789,5\n1,2,\n", "--append")
    right = "cell = gridsql.f9_encode(lng, lat) AND code = gridsql.beidou_encode(lng, lat)"
    assert db.execute(f"SELECT count(*), count(code3d) FROM {space}.t WHERE {right}").fetchone() == (3, 2)


@pytest.mark.parametrize("datum", ["gcj02", "bd09"])
def test_a_box_is_exact_in_its_own_datum(load, query, datum):
    # Rows on each edge, and 10 cm to either side of it.
    along, beside = [round(n / 20, 2) for n in range(21)], (-1e-6, 0, 1e-6)
    points = {(116 + a, 39 + edge + b) for a in along for edge in (0, 1) for b in beside}
    points |= {(116 + edge + b, 39 + a) for a in along for edge in (0, 1) for b in beside}
    load("name,x,y\n" + "".join(f"{x} {y},{x},{y}\n" for x, y in points), "--datum", datum)
    for box, inside in {
        "116,39,117,40": lambda x, y: 116 <= x <= 117 and 39 <= y <= 40,
        "116,39,116,40": lambda x, y: x == 116 and 39 <= y <= 40,
        "117,39,-170,40": lambda x, y: x >= 117 and 39 <= y <= 40,
    }.items():
        found = names(query("--box", box, "--datum", datum, "--format", "csv"))
        assert sorted(found) == sorted(f"{x} {y}" for x, y in points if inside(x, y))


def test_shapes_meet_a_box_in_its_own_datum(load, query, postgis):
    rows = [f"{b},{116 + n / 10},{40 + b}\n" for n in range(1, 10) for b in (-1e-6, 1e-6)]
    load("name,x,y\n" + "".join(rows), "--datum", "bd09", "--shapes")
    assert names(query("--box", "116,39,117,40", "--datum", "bd09", "--format", "csv")) == ["-1e-06"] * 9
