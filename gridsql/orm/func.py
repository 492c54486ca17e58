"""gridsql's SQL functions, typed for SQLAlchemy. docs/sql-reference.md describes each."""

from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Boolean, Double, Integer, Text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.types import TypeEngine

from gridsql import beidou, beidou3d, f9, projections, values
from gridsql.orm import calls, types
from gridsql.orm.cells import as_column

_CELL, _CODE, _BOUNDS, _CENTER = types.F9Index(), types.BeiDouCode(), calls.Row(values.Bounds), calls.Row(values.LngLat)
_SHAPE, _MAP_SHAPE = Geometry(srid=4326), Geometry()
_RANGES: dict[str, TypeEngine[Any]] = {"lo": _CELL, "hi": _CELL, "interior": Boolean()}
_CELLS: dict[str, TypeEngine[Any]] = {"code": _CODE, "interior": Boolean()}
_BOX, _CIRCLE, _MAP = "west south east north", "lng lat meters", "rotate angle radius parallel"


def _same_form(given: calls.Arguments) -> TypeEngine[Any]:
    """A code for a code, and a key for a key."""
    column = as_column(given["code"])
    if column is not None and isinstance(column.type, types.BeiDouKey):
        return column.type
    is_key = isinstance(given["code"], int) if column is None else isinstance(column.type, Integer)
    return BigInteger() if is_key else _CODE


def _code3d(given: calls.Arguments) -> types.BeiDou3DCode:
    """The height convention is the one given, or else that of the column."""
    column = as_column(given.get("code"))
    heights = given.get("heights", "standard" if column is None else getattr(column.type, "heights", "standard"))
    return types.BeiDou3DCode(heights if as_column(heights) is None else "standard")


f9_encode = calls.scalar("f9_encode", "lng lat", _CELL)
f9_encode_stored = calls.scalar("f9_encode_stored", "lng lat", _CELL)
f9_encode_point = calls.scalar("f9_encode_point", "geom", _CELL)
f9_position = calls.scalar("f9_position", "lng lat", Integer())
f9_position_point = calls.scalar("f9_position_point", "geom", Integer())
f9_position_bounds = calls.scalar("f9_position_bounds", "cell position_code", _BOUNDS)
f9_recover = calls.scalar("f9_recover", "lng lat position_code", _CELL)
f9_bounds = calls.scalar("f9_bounds", "cell", _BOUNDS)
f9_center = calls.scalar("f9_center", "cell", _CENTER)
f9_center_point = calls.scalar("f9_center_point", "cell", _SHAPE)
f9_polygon = calls.scalar("f9_polygon", "cell", _SHAPE)
f9_area = calls.scalar("f9_area", "cell", Double[float]())
f9_band = calls.scalar("f9_band", "cell", calls.Row(f9.Band))
f9_is_valid = calls.scalar("f9_is_valid", "cell", Boolean())
f9_neighbor = calls.scalar("f9_neighbor", "cell direction", _CELL)
f9_neighbors = calls.scalar("f9_neighbors", "cell", _CELL)
f9_from_pluscode = calls.scalar("f9_from_pluscode", "code", _CELL)
f9_to_pluscode = calls.scalar("f9_to_pluscode", "cell", Text())
f9_cover_box = calls.table("f9_cover_box", _BOX, **_RANGES)
f9_cover_circle = calls.table("f9_cover_circle", _CIRCLE, **_RANGES)
f9_cover = calls.table("f9_cover", "geometry", **_RANGES)
f9_stored_cover = calls.scalar("f9_stored_cover", "geom", ARRAY(BigInteger()))

beidou_encode = calls.scalar("beidou_encode", "lng lat | level", _CODE)
beidou_encode_point = calls.scalar("beidou_encode_point", "geom | level", _CODE)
beidou_bounds = calls.scalar("beidou_bounds", "code", _BOUNDS)
beidou_center = calls.scalar("beidou_center", "code", _CENTER)
beidou_center_point = calls.scalar("beidou_center_point", "code", _SHAPE)
beidou_polygon = calls.scalar("beidou_polygon", "code", _SHAPE)
beidou_area = calls.scalar("beidou_area", "code", Double[float]())
beidou_level = calls.scalar("beidou_level", "code", Integer())
beidou_is_valid = calls.scalar("beidou_is_valid", "code", Boolean())
beidou_parent = calls.scalar("beidou_parent", "code level", _same_form)
beidou_ancestors = calls.scalar("beidou_ancestors", "code", lambda given: ARRAY(_same_form(given)))
beidou_children = calls.scalar("beidou_children", "code", _CODE)
beidou_neighbors = calls.scalar("beidou_neighbors", "code", _CODE)
beidou_contains = calls.scalar("beidou_contains", "outer inner", Boolean())
beidou_compact = calls.scalar("beidou_compact", "codes", _CODE)
beidou_uncompact = calls.scalar("beidou_uncompact", "codes level", _CODE)
beidou_encode_key = calls.scalar("beidou_encode_key", "lng lat | level", BigInteger())
beidou_encode_key_stored = calls.scalar("beidou_encode_key_stored", "lng lat | level", BigInteger())
beidou_encode_key_point = calls.scalar("beidou_encode_key_point", "geom | level", BigInteger())
beidou_to_key = calls.scalar("beidou_to_key", "code", BigInteger())
beidou_from_key = calls.scalar("beidou_from_key", "key", _CODE)
beidou_is_valid_key = calls.scalar("beidou_is_valid_key", "key", Boolean())
beidou_last_key = calls.scalar("beidou_last_key", "key", BigInteger())
beidou_key_range = calls.scalar("beidou_key_range", "code", calls.Row(beidou.KeyRange))
beidou_cover_box = calls.table("beidou_cover_box", f"{_BOX} level", **_CELLS)
beidou_cover_circle = calls.table("beidou_cover_circle", f"{_CIRCLE} level", **_CELLS)
beidou_cover = calls.table("beidou_cover", "geometry level", **_CELLS)
beidou_stored_cover = calls.scalar("beidou_stored_cover", "geom", ARRAY(BigInteger()))
beidou_refer = calls.scalar("beidou_refer", "target reference", Text())
beidou_resolve = calls.scalar("beidou_resolve", "reference_code", _CODE)
beidou_shorten = calls.scalar("beidou_shorten", "code", Text())
beidou_expand = calls.scalar("beidou_expand", "short_code", _CODE)
beidou_sheet = calls.scalar("beidou_sheet", "lng lat scale", Text())
beidou_sheet_bounds = calls.scalar("beidou_sheet_bounds", "sheet", _BOUNDS)
beidou_sheet_cells = calls.scalar("beidou_sheet_cells", "sheet", _CODE)

beidou3d_encode = calls.scalar("beidou3d_encode", "lng lat height | level heights", _code3d)
beidou3d_encode_point = calls.scalar("beidou3d_encode_point", "geom | level heights", _code3d)
beidou3d_bounds = calls.scalar("beidou3d_bounds", "code | heights", calls.Row(beidou3d.Bounds3D))
beidou3d_center = calls.scalar("beidou3d_center", "code | heights", calls.Row(beidou3d.LngLatHeight))
beidou3d_level = calls.scalar("beidou3d_level", "code", Integer())
beidou3d_is_valid = calls.scalar("beidou3d_is_valid", "code | heights", Boolean())
beidou3d_parent = calls.scalar("beidou3d_parent", "code level", _code3d)
beidou3d_children = calls.scalar("beidou3d_children", "code | heights", _code3d)
beidou3d_above = calls.scalar("beidou3d_above", "code | heights", _code3d)
beidou3d_below = calls.scalar("beidou3d_below", "code | heights", _code3d)
beidou3d_to_2d = calls.scalar("beidou3d_to_2d", "code", _CODE)

project = calls.scalar("project", f"lng lat projection | {_MAP}", calls.Row(projections.XY))
unproject = calls.scalar("unproject", f"x y projection | {_MAP}", _CENTER)
project_geometry = calls.scalar("project_geometry", f"geometry projection | {_MAP}", _MAP_SHAPE)
graticule = calls.scalar("graticule", f"projection | step {_MAP}", _MAP_SHAPE)
outline = calls.scalar("outline", f"projection | {_MAP}", _MAP_SHAPE)
frame = calls.scalar("frame", f"projection | {_MAP}", _MAP_SHAPE)

distance = calls.scalar("distance", "lng1 lat1 lng2 lat2", Double[float]())
dwithin = calls.scalar("dwithin", "lng1 lat1 lng2 lat2 meters", Boolean())
wrap_longitude = calls.scalar("wrap_longitude", "lng", Double[float]())
point_longitude = calls.scalar("point_longitude", "geom", Double[float]())
point_latitude = calls.scalar("point_latitude", "geom", Double[float]())
point_height = calls.scalar("point_height", "geom", Double[float]())
