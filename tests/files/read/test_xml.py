"""KML and GPX."""

import datetime
import re
from decimal import Decimal

import pytest

from gridsql._files.source import FileError

POINT = "<Point><coordinates>1.5,2,0</coordinates></Point>"
EIGHT = datetime.datetime(2024, 2, 1, 8, tzinfo=datetime.UTC)


def kml(*marks, before=""):
    body = "".join(f"<Placemark>{mark}</Placemark>" for mark in marks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{before}{body}</Document></kml>'


def first(result):
    return {name: values[0] for name, values in result.values.items()}


def test_no_field_overwrites_another(read):
    names = ["地址", "电话", "name", "visibility", "icon", "begin", "timestamp", "a b", "a_b", "a b"]
    data = "".join(f'<Data name="{name}"><value>{n}</value></Data>' for n, name in enumerate(names))
    own = "<name>Pin</name><address>Mill Lane</address><phoneNumber>010</phoneNumber>"
    own += "<description>a <b>c</b></description><TimeStamp><when>2024-02-01T08:00:00Z</when></TimeStamp>"
    values = first(read(kml(f"{own}<ExtendedData>{data}<my:open>9 to 5</my:open></ExtendedData>{POINT}")))
    assert list(values.values()) == ["Pin", "Mill Lane", "010", "a <b>c</b>", EIGHT, *"0123456789", "9 to 5"]
    assert list(values)[:7] == ["Name", "address", "phoneNumber", "description", "timestamp", "地址", "电话"]


def test_a_schemas_types_change_no_value(read):
    fields = {"a": ("int", "13800000000"), "b": ("int", "n/a"), "c": ("double", "1.50"), "d": ("bool", "1")}
    schema = "".join(f'<SimpleField name="{name}" type="{kind}"/>' for name, (kind, _) in fields.items())
    data = "".join(f'<SimpleData name="{name}">{text}</SimpleData>' for name, (_, text) in fields.items())
    mark = f'<ExtendedData><SchemaData schemaUrl="#s">{data}</SchemaData></ExtendedData>{POINT}'
    result = read(kml(mark, before=f'<Schema id="s">{schema}</Schema>'))
    assert first(result) == {"a": 13800000000, "b": "n/a", "c": Decimal("1.50"), "d": True}


def test_what_is_no_placemark_is_named(read):
    result = read(kml(f"<styleUrl>#a</styleUrl>{POINT}", before="<GroundOverlay/><NetworkLink/>") + "\0\0")
    assert (result.values, result.notices) == (
        {},
        ["left out its GroundOverlays, its NetworkLinks, its styles and views"],
    )


def test_geometries_keep_their_heights_and_holes(read_shapes):
    line = "<LineString><coordinates>0,0,{0}\n1, 1, {0}</coordinates></LineString>".format
    ring = "<{0}BoundaryIs><LinearRing><coordinates>{1}</coordinates></LinearRing></{0}BoundaryIs>".format
    track = "<when>2024-02-01T08:00:00Z</when>" * 2 + "<gx:coord>0 0 5</gx:coord><gx:coord>1 1 6</gx:coord>"
    marks = {
        line(0): "LINESTRING (0 0, 1 1)",
        f"<MultiGeometry>{line(0)}{line(9)}</MultiGeometry>": "MULTILINESTRING Z ((0 0 0, 1 1 0), (0 0 9, 1 1 9))",
        f"<MultiGeometry>{line(0)}{POINT}</MultiGeometry>": "GEOMETRYCOLLECTION (LINESTRING (0 0, 1 1), POINT (1.5 2))",
        f"<Polygon>{ring('inner', '2,1 3,1 3,2')}{ring('outer', '0,0 4,0 4,4')}</Polygon>": (
            "POLYGON ((0 0, 4 0, 4 4, 0 0), (2 1, 3 1, 3 2, 2 1))"
        ),
        f"<gx:Track><altitudeMode>absolute</altitudeMode>{track}</gx:Track>": "LINESTRING Z (0 0 5, 1 1 6)",
    }
    result = read_shapes(kml(*marks))
    assert result.shapes == list(marks.values())
    last = [values[-1] for values in result.values.values()]
    assert last == ["absolute", EIGHT, EIGHT, ["2024-02-01T08:00:00Z"] * 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (kml(POINT)[:-9], "the XML is broken"),
        (kml(POINT) * 2, "the XML is broken: junk after"),
        (kml(POINT.replace("1.5,2,0", "116,39,39,9")), "feature 1: a position has more than three numbers"),
        (kml(POINT.replace("1.5", "east")), "feature 1: longitude 'east' is not a number"),
        (kml("<a>" * 200), "nested more than 100 deep"),
        (kml(before="<NetworkLink/>"), "no placemarks, only its NetworkLinks"),
        ('<gpx><wpt lat="1"/></gpx>', "feature 1: it has no longitude"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read(content)


EXTENSIONS = (
    "<speed>1.5</speed><app:id>07</app:id><tpx:TrackPointExtension><tpx:hr>90</tpx:hr></tpx:TrackPointExtension>"
)
SEGMENT = f"""<trkseg><trkpt lon="1" lat="2"><ele>5</ele><extensions>{EXTENSIONS}</extensions></trkpt>
    <trkpt lon="3" lat="4"><ele>6.5</ele></trkpt></trkseg>"""
TRACKS = f"<gpx><metadata/><trk><name>a</name>{SEGMENT * 2}</trk><trk>{SEGMENT}<name>b</name></trk></gpx>"


def test_a_tracks_points_keep_their_extensions_and_their_track(read):
    result = read(TRACKS)
    assert [result.values[name][0] for name in ("ele", "speed", "app_id", "hr")] == [5, Decimal("1.5"), "07", 90]
    places = zip(*(result.values[f"track_{name}"] for name in ("name", "fid", "seg_id", "seg_point_id")), strict=True)
    assert ["".join(map(str, place)) for place in places] == ["a000", "a001", "a010", "a011", "b100", "b101"]
    assert result.notices[0] == "left out its <metadata>"


def test_a_track_as_a_line_keeps_its_heights_and_names_what_it_lacks(read_shapes):
    result = read_shapes(TRACKS, layer="tracks")
    assert (result.shapes[1], result.values) == ("MULTILINESTRING Z ((1 2 5, 3 4 6.5))", {"name": ["a", "b"]})
    assert "left out each point's <extensions>" in result.notices


def test_waypoints_beside_tracks_need_a_choice(read):
    content = TRACKS.replace("<metadata/>", '<wpt lon="7" lat="8"><link href="u"><text>t</text></link></wpt>')
    with pytest.raises(FileError, match="give --layer waypoints, or --layer tracks, or --layer track_points"):
        read(content)
    assert first(read(content, layer="waypoints")) == {"link1_href": "u", "link1_text": "t"}
