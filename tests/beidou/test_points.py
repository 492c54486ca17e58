import psycopg
import pytest

from gridsql import beidou

pytestmark = pytest.mark.usefixtures("postgis")

WKT = "SRID=4490;POINT Z(116.3126 39.9931 50)"


@pytest.mark.parametrize("point", [f"'{WKT}'", f"'{WKT}'::public.geometry", f"'{WKT}'::public.geography", "%(wkt)s"])
def test_each_kind_of_point_resolves(db, point):
    calls = ["beidou_encode_point({}, 4)", "beidou_encode_key_point({}, level => 4)", "beidou3d_encode_point({}, 4)"]
    query = "SELECT " + ", ".join("gridsql." + call.format(point) for call in calls)
    assert db.execute(query, {"wkt": WKT}).fetchone() == ("N50J47539", beidou.to_key("N50J47539"), "N050J0047050390")


@pytest.mark.parametrize("name", ["beidou_encode_point", "beidou_encode_key_point", "beidou3d_encode_point"])
def test_what_is_not_a_point_in_degrees(db, name):
    query = f"SELECT gridsql.{name}(%s)"
    assert db.execute(query, [None]).fetchone() == db.execute(query, ["POINT EMPTY"]).fetchone() == (None,)
    for text, message in [("SRID=3857;POINT Z(1 2 3)", "ST_Transform"), ("LINESTRING(0 0, 1 1)", "not a point")]:
        with pytest.raises(psycopg.DataError, match=message):
            db.execute(query, [text])


def test_a_3d_code_needs_a_height(db):
    with pytest.raises(psycopg.DataError, match=r"POINT\(1 2\) has no height"):
        db.execute("SELECT gridsql.beidou3d_encode_point('POINT(1 2)')")
