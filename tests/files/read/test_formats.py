"""JSON records, archives, and the formats that pyogrio reads."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import re
import sys
import zipfile
from decimal import Decimal
from functools import partial

import numpy as np
import pyogrio.raw
import pytest
import shapely

from gridsql._files.locate.shapes import read_geometries
from gridsql._files.read import archives, geopackage, shapefile
from gridsql._files.source import FileError, Reading

CSV = b"name,lng,lat\na,1.5,2\nb,3,4\n"
POINTS = [(1.5, 2), (3, 4)]
# Web Mercator's x is the equator's radius times the longitude in radians, and y is 0 on the equator.
DEGREE = 6378137 * np.pi / 180


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def write(path, shapes, crs="EPSG:4326", masks=None, options=(), **columns):
    arrays = [np.array(values, dtype=object if isinstance(values[0], str) else None) for values in columns.values()]
    settings = {"crs": crs, "geometry_type": shapes[0].geom_type, "field_mask": masks, **dict(options)}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), arrays, list(columns), **settings)
    return path


SAME_ROWS = {
    "array": '[{"name": "a", "lon": 1.5, "lat": 2}, {"lat": "4", "lon": "3", "name": "b"}]',
    "lines": '{"name": "a", "lng": 1.5, "lat": 2}\r\n\r\n{"name": "b", "lng": 3, "lat": 4}\r\n',
    "wrapped": '{"ok": true, "data": [{"name": "a", "x": 1.5, "y": 2}, {"name": "b", "x": 3, "y": 4}]}',
    "nested": '[{"name": "a", "at": {"lat": 2, "lng": 1.5}}, {"name": "b", "at": {"lat": 4, "lng": 3}}]',
    "wkt": '[{"name": "a", "geometry": "POINT (1.5 2)"}, {"name": "b", "geometry": "POINT (3 4)"}]',
    "features": '{"name": "a", "features": ["wifi"], "x": 1.5, "y": 2}\n{"name": "b", "features": [], "x": 3, "y": 4}',
    "gzip": gzip.compress(CSV),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(**{"../shops.csv": CSV, "readme.txt": "About", "__MACOSX/._shops.csv": "\0"}),
    "gzip in zip": zipped(**{"shops.csv.gz": gzip.compress(CSV)}),
}


@pytest.mark.parametrize("content", SAME_ROWS.values(), ids=SAME_ROWS)
def test_records_and_archives_give_the_same_rows(read, content):
    result = read(content)
    assert (result.points, result.values["name"]) == (POINTS, ["a", "b"])


def test_nan_is_null_but_not_inside_text(read):
    texts = ["NaN", 'a "NaN" \\', "\\\\"]
    rows = [{"x": 1, "y": 2, "text": texts[n % 3] * (n % 7), "n": float("nan") if n else 1} for n in range(6000)]
    result = read(json.dumps(rows))
    assert result.values["text"] == [row["text"] for row in rows] and result.values["n"] == [1] + [None] * 5999


def test_an_archive_of_several_files_needs_a_choice(read):
    content = zipped(**{"gtfs/stops.txt": CSV, "gtfs/routes.txt": "a,b\n"})
    with pytest.raises(FileError, match=r"give --layer gtfs/stops\.txt, or --layer gtfs/routes\.txt"):
        read(content)
    assert read(content, layer="gtfs/stops.txt").points == read(content, layer="stops").points == POINTS


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_what_an_archive_unpacks_to_is_limited(read, monkeypatch, pack):
    monkeypatch.setattr(archives, "FREE_BYTES", 10_000)
    with pytest.raises(FileError, match="unpacks to over"):
        read(pack(CSV + b"\n" * 1_000_000))
    with pytest.raises(FileError, match="more than 2 deep"):
        read(pack(pack(pack(CSV))))
    with pytest.raises(FileError, match="damaged or cut short"):
        read(pack(CSV)[:-12])


@pytest.mark.parametrize("late", [False, True])
def test_geojsons_declared_system_is_converted_wherever_it_is_declared(read, late):
    crs = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}}
    features = {"features": [{"geometry": {"type": "Point", "coordinates": [10 * DEGREE, 0]}}]}
    result = read(json.dumps(features | crs if late else crs | features))
    assert result.points[0] == pytest.approx((10, 0), abs=1e-9) and "Pseudo-Mercator" in result.notices[0]
    assert read(f"wkt\nSRID=3857;POINT({10 * DEGREE} 0)\n").points == result.points


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_a_layer_keeps_its_types_and_is_converted(read, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(geopackage, "FETCH_FEATURES", 2)
    monkeypatch.setattr(shapefile, "FETCH_SHAPES", 2)
    columns = {
        "name": ["北京", "007", "c"],
        "big": [2**56 + 1, 0, 3],
        "share": [0.1, 2.0, 3.0],
        "day": np.array(["2024-02-01"] * 3, dtype="datetime64[D]"),
    }
    masks = [None, np.array([False, True, False]), None, None]
    points = shapely.points([(n * DEGREE, 0) for n in (1, 2, 3)])
    write(tmp_path / f"a{suffix}", points, "EPSG:3857", masks, **columns)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("a b!#"))
    result = read(tmp_path / f"a b!#{suffix}")
    assert np.allclose(result.points, [(1, 0), (2, 0), (3, 0)], rtol=0, atol=1e-9)
    assert [result.types[name] for name in columns] == ["text", "bigint", "numeric", "date"]
    assert [result.values[name][0] for name in columns] == [
        "北京",
        2**56 + 1,
        Decimal("0.1"),
        datetime.date(2024, 2, 1),
    ]
    assert result.values["big"][1:] == [None, 3]


def test_a_gauss_kruger_shapefile_in_gbk_in_a_zip(read, tmp_path):
    # Zone 39 of CGCS2000 has its central meridian at 117°, and a false easting of 39,500,000 m.
    write(tmp_path / "a.shp", [shapely.Point(39_500_000, 0)], "EPSG:4527", None, {"encoding": "GBK"}, 名称=["北京市"])
    members = {f"边界/A{path.suffix.upper()}": path.read_bytes() for path in tmp_path.glob("a.*")}
    del members["边界/A.CPG"]
    result = read(zipped(**members))
    assert result.points[0] == pytest.approx((117, 0), abs=1e-8) and result.values == {"名称": ["北京市"]}
    assert not any("may be off" in notice for notice in result.notices)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(FileError, match=r"without its \.shx"):
        read(tmp_path / "a.shp")


def test_a_datum_with_no_known_shift_is_announced(read, tmp_path):
    assert "may be off" in read(write(tmp_path / "a.gpkg", [shapely.Point(116, 40)], "EPSG:4610")).notices[0]


def test_a_geopackage_of_several_layers_needs_a_choice(read, tmp_path):
    for name, point in zip(("shops", "bus stops"), POINTS, strict=True):
        path = write(tmp_path / "a.gpkg", [shapely.Point(point)], options={"layer": name})
    with pytest.raises(FileError, match="give --layer shops, or --layer 'bus stops'"):
        read(path)
    assert read(path.read_bytes(), layer="bus stops").points == [(3, 4)]
    archive = zipped(**{"a.gpkg": path.read_bytes(), "b.csv": CSV})
    with pytest.raises(FileError, match=r"give --layer a\.gpkg/shops"):
        read(archive, layer="a.gpkg")
    assert read(archive, layer="a.gpkg/shops").points == [(1.5, 2)]


def kml(*folders):
    marks = "<Folder><name>{}</name><Placemark><name>{}</name>{}</Placemark></Folder>"
    body = "".join(marks.format(*folder) for folder in folders)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-16"),
        lambda text: f'<?xml version="1.0" encoding="GBK"?>{text}'.encode("gbk"),
        lambda text: zipped(**{"doc.kml": text, "files/pin.png": ""}),
    ],
)
def test_kmls_folders_are_one_list(read, save):
    point = "<Point><coordinates>{}</coordinates></Point>".format
    result = read(save(kml(("东", "甲", point("1.5,2,50")), ("西", "乙", point("3,4")))))
    assert result.points == POINTS
    assert result.values == {"Name": ["甲", "乙"], "folder": ["东", "西"], "height": [50, None]}


def test_a_gpx_track_is_its_points_or_a_line(read, tmp_path):
    points = "".join(f'<trkpt lon="{x}" lat="{y}"><time>2024-02-01T08:00:00Z</time></trkpt>' for x, y in POINTS)
    (path := tmp_path / "a.gpx").write_text(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>')
    result = read(path)
    assert (result.points, result.types["time"]) == (POINTS, "timestamptz") and "--layer tracks" in result.notices[0]
    assert read_geometries(path, Reading(layer="tracks"))[0].equals(shapely.LineString(POINTS))


def test_without_the_extra_one_line_says_what_to_install(read, monkeypatch, tmp_path):
    path = write(tmp_path / "a.shp", [shapely.Point(1, 2)])
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(
        FileError, match=re.escape("it is a shapefile, which needs pyogrio: pip install 'gridsql[gis]'")
    ):
        read(path)


SQUARE = '{"properties": {"name": "%s"}, "geometry": {"type": "Polygon", "coordinates": [[[%s,0],[1,0],[1,1],[0,1]]]}}'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        ((SQUARE % ("a", "null")).encode(), "feature 1: its geometry has a null coordinate"),
        ((SQUARE % ("表登", 0)).encode("cp932"), "give --encoding, such as cp932"),
        ((SQUARE % ("a", 0)).encode()[:-5], "the file ends too soon"),
        (b'wkt\n"POLYGON ((0 0, 1"\n', "line 2: its geometry 'POLYGON ((0 0, 1' is malformed"),
    ],
)
def test_a_bad_region_is_explained_in_our_own_words(tmp_path, content, message):
    (path := tmp_path / "region").write_bytes(content)
    with pytest.raises(FileError, match=re.escape(message)):
        read_geometries(path)


def test_a_region_is_a_tables_shapes_and_not_their_centres(tmp_path):
    (path := tmp_path / "region").write_text(f'lng,lat,wkt\n1,1,"{shapely.box(0, 0, 2, 2)}"\n')
    assert read_geometries(path) == [shapely.box(0, 0, 2, 2)]


@pytest.mark.parametrize(("name", "encoding", "given"), [("表登", "cp932", "cp932"), ("Москва", "cp1251", None)])
def test_a_region_in_a_code_page(tmp_path, name, encoding, given):
    (path := tmp_path / "region").write_bytes((SQUARE % (name, 0)).encode(encoding))
    assert read_geometries(path, Reading(encoding=given))[0].equals(shapely.box(0, 0, 1, 1))


def test_a_note_beside_the_data_is_named_and_not_read(read):
    result = read(content := zipped(**{"shops.csv": CSV, "request.txt": "lng,lat\n7,8\n"}))
    assert (result.points, result.notices[1]) == (POINTS, "left out 'request.txt'")
    assert read(content, layer="request.txt").points == [(7, 8)]


@pytest.mark.parametrize(
    "spell", [str, shapely.to_wkb, partial(shapely.to_wkb, flavor="iso")], ids=["wkt", "ewkb", "iso"]
)
def test_a_column_of_shapes_keeps_heights_and_its_own_measures(read_shapes, spell):
    shapes = shapely.from_wkt(["POINT Z (1 2 3)", "LINESTRING ZM (0 0 1 7, 1 1 2 8)", "POINT M (1 2 3)"])
    texts = [text if isinstance(text := spell(shape), str) else text.hex() for shape in shapes]
    result = read_shapes("at\n" + "".join(f'"{text}"\n' for text in texts))
    assert result.shapes == ["POINT Z (1 2 3)", "LINESTRING Z (0 0 1, 1 1 2)", "POINT (1 2)"]
    assert result.values == {"at": texts} and result.notices[-1].endswith("(M) are left out: 2")
