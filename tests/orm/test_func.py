import inspect
from decimal import Decimal

import numpy as np
import pytest
import shapely
from geoalchemy2.shape import from_shape, to_shape
from sqlalchemy import func as sql
from sqlalchemy import literal, select, type_coerce
from sqlalchemy.exc import DataError

import gridsql
from gridsql import Box, beidou, beidou3d, f9, projections
from gridsql.orm import BeiDou3DCode, func
from tests.orm.world import Spot

CODE, CODE3D = "N50J475491E", beidou3d.encode(116.3, 39.9, 50, 6)
SQUARE = shapely.box(116.3, 39.9, 116.301, 39.901)
SAMPLES = {
    **{"lng": 116.3, "lat": 39.9, "height": -12.5, "meters": 90.0, "level": 4, "heights": "bitfield", "scale": 50_000},
    **{"west": 116.3, "south": 39.9, "east": 116.301, "north": 39.901, "geometry": SQUARE},
    **{"cell": f9.encode(116.3, 39.9), "position_code": 3, "direction": "ne", "k": 2},
    **{"code": CODE, "key": beidou.to_key(CODE), "codes": ["N50J475", "N50J474"], "outer": "N50J", "inner": CODE},
    **{"target": "N50J475492D", "reference": CODE, "reference_code": f"{CODE}-20", "sheet": "J50D001001"},
    **{"x": 3.0, "y": -2.0, "projection": "hao_east", "step": 45, "rotate": (10, 20, 0), "angle": 5},
    **{"lng1": 1.0, "lat1": 2.0, "lng2": 3.0, "lat2": 4.0, "datum": "bd09", "geosot": "G001310322230230"},
    **{"bottom": -5.0, "top": 2000.0, "vertical": 20.0, "region": SQUARE},
    **{"points": [(116.3, 39.9, 5.0), (116.33, 39.91, 2500.0)]},
}
SAMPLES3D = {"code": CODE3D, "codes": [CODE3D], "outer": CODE3D[:10], "inner": CODE3D, "heights": "standard"}
SPECIAL = {"f9_from_pluscode": {"code": "8PFRW822+22"}, "beidou3d_uncompact": {"level": 7}}
TWINS = {
    prefix + name: getattr(module, name)
    for prefix, module in [("f9_", f9), ("beidou_", beidou), ("beidou3d_", beidou3d), ("", projections), ("", gridsql)]
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
    and name not in ("encode_many", "parse_degrees", "shorten", "expand")  # The last two read a table in SQL.
}


# A model reaches these through Tiles and tile_join, and a migration through op.create_tiles.
OF_TILES = {"check_tiles", "refresh_tiles", "create_tiles", "drop_tiles", "list_tiles", "f9_in_tile", "beidou_in_tile"}
OF_TOTALS = {f"{verb}_totals" for verb in ("create", "drop", "list", "check", "refresh")}


def test_every_public_sql_function_is_here_with_its_arguments(db, postgis):
    public = db.execute(
        "SELECT proname, coalesce(proargnames[:pronargs], '{}'), pronargs - pronargdefaults FROM pg_proc"
        " WHERE pronamespace = 'gridsql'::regnamespace AND left(proname, 1) <> '_'"
    ).fetchall()
    ours = {}
    for name, function in inspect.getmembers(func, inspect.isfunction):
        parameters = inspect.signature(function).parameters
        ours[name] = (name, list(parameters), sum(each.default is each.empty for each in parameters.values()))
    assert ours.keys() == {name for name, _, _ in public} - OF_TILES - OF_TOTALS
    assert [signature for signature in ours.values() if signature not in public] == []


@pytest.mark.parametrize("name", TWINS)
def test_the_same_arguments_give_the_results_of_python(session, request, name):
    samples = SAMPLES | SPECIAL.get(name, {}) | (SAMPLES3D if "3d" in name else {})
    arguments = {each: samples[each] for each in inspect.signature(TWINS[name]).parameters if each in samples}
    expected = TWINS[name](**arguments)
    if SQUARE in arguments.values() or isinstance(expected, shapely.Geometry):
        request.getfixturevalue("postgis")
    result = session.execute(select(getattr(func, name)(**arguments)))
    if "_cover" in name or "_disk" in name:
        assert result.all() == expected
    elif name.endswith("_trace"):
        assert [tuple(row) for row in result] == [pytest.approx(tuple(row)) for row in expected]
    elif isinstance(expected, shapely.Geometry):
        assert shapely.hausdorff_distance(to_shape(result.scalar()), expected) < 1e-3
    elif isinstance(expected, list) and name != "beidou_ancestors":
        assert result.scalars().all() == expected
    else:
        found = result.scalar()
        assert type(found) is type(expected)
        assert found == (pytest.approx(expected, rel=1e-9) if isinstance(expected, float | tuple) else expected)


@pytest.mark.parametrize("lng", [116.3, "116.3", Decimal("116.3"), np.float64(116.3), 116, np.int32(116)])
def test_any_kind_of_number_resolves(session, lng):
    assert session.scalar(select(func.beidou_encode(lng, 40, np.int64(7)))) == beidou.encode(lng, 40, 7)


@pytest.mark.parametrize(
    "point",
    [
        shapely.Point(1, 2),
        from_shape(shapely.Point(1, 2), 4326),
        "POINT(1 2)",
        {"type": "Point", "coordinates": [1, 2]},
    ],
    ids=["shapely", "geoalchemy", "wkt", "geojson"],
)
def test_any_kind_of_point_resolves(session, postgis, point):
    assert session.scalar(select(func.f9_encode_point(point))) == f9.encode(1, 2)


def test_geojson_keeps_its_heights_where_it_has_them_all(session, postgis):
    high, flat = ({"type": "Point", "coordinates": position} for position in ([1, 2, 300], [5, 6]))
    assert session.scalar(select(func.beidou3d_encode_point(high))) == beidou3d.encode(1, 2, 300)
    cover = func.beidou_cover({"type": "GeometryCollection", "geometries": [high, flat]}, 1)
    assert session.scalars(select(cover.c.code)).all() == ["N31A", "N31B"]


def test_a_rows_fields_are_attributes_and_null_gives_none(session):
    found = select(func.beidou_bounds("N50J").north, func.beidou_bounds(None), func.unproject(900, 0, "hao_east"))
    assert session.execute(found).one() == (40, None, None)


def test_a_parameter_may_be_skipped(session):
    found = session.scalar(select(func.beidou3d_encode(1, 2, 3, heights="bitfield")))
    assert found == beidou3d.encode(1, 2, 3, heights="bitfield")


def test_a_3d_column_brings_its_height_convention(session):
    code = beidou3d.encode(1, 2, 500, heights="bitfield")
    found = session.scalar(select(func.beidou3d_bounds(type_coerce(literal(code), BeiDou3DCode("bitfield")))))
    assert found.bottom <= 500 < found.top


@pytest.mark.parametrize("column", [Spot.code, Spot.key], ids=["code", "key"])
def test_grouping_by_parent_gives_a_heat_map_at_any_level(world, session, points, column):
    for level in (1, 3, 2):  # The statement is cached, and each level must be its own.
        codes, counts = np.unique(beidou.encode_many(*points, level), return_counts=True)
        found = select(func.beidou_parent(column, level), sql.count()).where(column.is_not(None))
        found = found.group_by(func.beidou_parent(column, level))
        assert dict(session.execute(found).all()) == dict(zip(codes.tolist(), counts.tolist(), strict=True))


def test_a_key_column_stands_for_its_code(world, session):
    key, area = session.execute(select(Spot.key, func.beidou_area(Spot.key)).where(Spot.id == 1)).one()
    assert area == pytest.approx(beidou.area(key))


def test_an_encoder_has_the_predicates(world, session):
    box = Box(-74.1, 40.4, -73.9, 40.6)
    count = select(sql.count()).select_from(Spot)
    expected = session.scalar(count.where(Spot.cell.within(box)))
    assert session.scalar(count.where(func.f9_encode(Spot.lng, Spot.lat).within(box))) == expected > 0


def test_text_stays_text(session):
    with pytest.raises(DataError, match="x'; --"):
        session.scalar(select(func.beidou3d_bounds(CODE3D, "x'; --")))


@pytest.mark.parametrize(
    "call", [lambda: func.f9_encode(1), lambda: func.f9_encode(1, 2, 3), lambda: func.f9_encode(1, lng=2)]
)
def test_wrong_arguments_are_named(call):
    with pytest.raises(TypeError, match=r"f9_encode takes \(lng, lat\)"):
        call()
