import json
import math
import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from gridsql._files.locate.shapes import read_geometries
from gridsql._files.source import FileError


def point(*position, **properties):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}, "properties": properties}


def collection(*features, **members):
    return json.dumps({"features": features, **members, "type": "FeatureCollection"}, ensure_ascii=False)


def crs(name):
    return {"type": "name", "properties": {"name": name}}


TWO = point(1.5, 2, name="北京"), point(3, 4, name="上海")


@pytest.mark.parametrize(
    "content",
    [
        collection(*TWO),
        "\ufeff\r\n " + collection(*TWO, crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")),
        collection(*TWO, crs=crs("urn:ogc:def:crs:EPSG::4490")).encode("utf-16"),
        collection(*TWO).encode("gb18030"),
        json.dumps(TWO),
        "".join(f"{json.dumps(feature)}\n" for feature in TWO),
        "".join(f"\x1e{json.dumps(feature)}\n" for feature in TWO),
    ],
)
def test_collections_and_sequences_give_the_same_rows(read, content):
    result = read(content)
    assert (result.points, result.values) == ([(1.5, 2), (3, 4)], {"name": ["北京", "上海"]})


def test_a_property_that_appears_late_is_a_column(read):
    result = read(collection(*[point(1, 2)] * 5001, point(1, 2, late=7)))
    assert (result.types, result.values["late"]) == ({"late": "bigint"}, [None] * 5001 + [7])


def test_ids_heights_and_types_are_kept(read):
    first = {**point(1, 2, 30.5, digits="12", n=1, big=2**70, yes=True, tags={"a": [1]}, mixed=1, lat="x"), "id": "k"}
    result = read(collection(first, point(1, 2, n=0.1, mixed="a")))
    kinds = "digits text n numeric big numeric yes boolean tags jsonb mixed text lat_2 text id text height numeric"
    assert " ".join(f"{name} {kind}" for name, kind in result.types.items()) == kinds
    assert result.values["n"] == [1, Decimal("0.1")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(point(1, 2), {"type": "Feature", "geometry": None}), "feature 2: it has no geometry"),
        (collection({"geometry": {"type": "Polygon"}}), "feature 1: its geometry is a 'Polygon'"),
        (collection(point(1)), "feature 1: its point has no longitude and latitude"),
        (collection(point(True, 1)), "feature 1: longitude 'True' is not a number"),
        (collection(point(None, None)), "feature 1: it has no longitude"),
        (collection(point(39.9, 116.4)), "the coordinates look swapped"),
        (collection(point(1, 2, a="\0")), "feature 1: it holds a NUL"),
        (collection(point(1, 2), crs=crs("my grid")), "in 'my grid', which PROJ cannot convert"),
        (collection(point(5e5, 4e6)), "projected"),
        (collection(*TWO)[:-60], "the JSON is broken after feature 1"),
        (collection(point(1, 2, n=float("inf"))), '"n": Infinity'),
        (f"// exported\n{collection(*TWO)}", "the JSON is broken"),
        ('{"type": "Topology"}', "this is not GeoJSON"),
        ('{"features": [' + "[" * 100_000, "nested more than 100 deep"),
        (collection(*(point(1, 2, **{f"p{n}": 1}) for n in range(1600))), "more than 1,596 columns"),
    ],
    ids=lambda value: value[:30],
)
def test_an_error_names_the_feature_and_the_cause(read, content, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read(content)


def test_geometries_come_from_features_or_stand_alone(tmp_path):
    path = tmp_path / "a.json"
    line = {"type": "LineString", "coordinates": [[0, 0], [1.5, 1]]}
    path.write_text(collection({"geometry": None}, {"geometry": line}, point(1, 2)) + json.dumps(line))
    wkt = [geometry.wkt for geometry in read_geometries(path)]
    assert wkt == ["LINESTRING (0 0, 1.5 1)", "POINT (1 2)", "LINESTRING (0 0, 1.5 1)"]
    path.write_text('{"type": "Polygon", "coordinates": [[1, 2]]}')
    with pytest.raises(FileError, match=r"a\.json: feature 1: its geometry is malformed"):
        read_geometries(path)


def test_every_other_member_is_a_column_or_is_named(read):
    feature = {**point(1, 2, 3, 4), "title": "t", "bbox": [1, 2, 1, 2]}
    feature["geometry"]["accuracy"] = 9
    content = collection(feature, metadata={"by": "x"}).replace('"properties": {}', '"properties": {"a": 1, "a": 2}')
    result = read(content)
    assert result.values == {"a": [2], "a_2": [1], "title": ["t"], "accuracy": [9], "measure": [4], "height": [3]}
    assert result.notices == ["left out the collection's 'metadata'"]
    assert read('{"next": "page 2", "data": [{"lng": 1, "lat": 2}]}').notices == ["left out its 'next'"]


def test_each_layer_of_a_drone_zone_is_a_row(read_shapes):
    line = {"type": "LineString", "coordinates": [[0, 0, 1, 7], [1, 1, 2, 8]]}
    parts = [{**line, "layer": {"upper": 50, "uom": "m"}}, {**line, "layer": {"upper": 100, "uom": "ft"}}]
    zone = {"geometry": {"type": "GeometryCollection", "geometries": parts}, "properties": {"name": "z"}}
    result = read_shapes(collection(zone))
    assert result.values == {"name": ["z", "z"], "upper": [50, Decimal("30.48")], "uom": ["m", "m"]}
    assert result.shapes == ["LINESTRING Z (0 0 1, 1 1 2)"] * 2 and len(result.notices) == 3


@pytest.mark.parametrize("late", [False, True])
def test_esris_attributes_dates_and_system(read, late):
    members = {"spatialReference": {"wkid": 102100}, "fields": [{"name": "at", "type": "esriFieldTypeDate"}]}
    # Web Mercator's x is the equator's radius times the longitude in radians.
    features = {
        "features": [{"attributes": {"BEDS": 40, "at": 86_400_000}, "geometry": {"x": 6378137, "y": 0, "z": 5}}]
    }
    result = read(json.dumps((features | members if late else members | features) | {"exceededTransferLimit": True}))
    assert result.points == [pytest.approx((math.degrees(1), 0))] and "only some of the features" in result.notices[1]
    assert result.values == {"BEDS": [40], "at": [datetime(1970, 1, 2, tzinfo=UTC)], "height": [5]}


def test_esris_rings_and_paths(read_shapes):
    rings = [[[1, 2], [2, 2], [2, 3]], [[0, 0], [0, 9], [9, 9]], [[20, 0], [20, 1], [21, 1]]]
    shapes = [{"rings": rings}, {"paths": [[[0, 0, 7], [1, 1, 8]]], "hasM": True}]
    result = read_shapes(json.dumps({"features": [{"attributes": {}, "geometry": shape} for shape in shapes]}))
    polygons = "MULTIPOLYGON (((0 0, 0 9, 9 9, 0 0), (1 2, 2 2, 2 3, 1 2)), ((20 0, 20 1, 21 1, 20 0)))"
    assert result.shapes == [polygons, "LINESTRING (0 0, 1 1)"] and "numbers that follow" in result.notices[0]
