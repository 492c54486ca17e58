"""Reads one value that says where a row is: an angle, a point in one column, or a shape."""

import json
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import shapely
from shapely.errors import ShapelyError

from gridsql import beidou, beidou3d
from gridsql._files.read.coordinate_columns import axes_of, find_pair, parts_of
from gridsql._files.read.crs import convert, without_measures
from gridsql._files.source import FileError, quoted
from gridsql.degrees import parse_angle
from gridsql.errors import CoordinateError, GridError
from gridsql.geometries import build_geometry

_TYPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")
_TYPE_OF_LOWER = {kind.lower(): kind for kind in _TYPES}
NO_GEOMETRY, EMPTY = "it has no geometry", "its geometry is empty"

_WKT = re.compile(rf"\s*(?:SRID=(\d+);\s*)?(({'|'.join(_TYPES)})\s*(?:ZM?|M)?\s*(?:\(|EMPTY))", re.IGNORECASE)
_WKT_POINT = re.compile(r"[\s(]*([^\s(),]+)\s+([^\s(),]+)\s*\)[\s)]*")
# The type is as PostGIS flags it, or is ISO's, with 1000, 2000 or 3000 added for Z, M or both.
_WKB = re.compile(
    r"(?:01(?:0[1-7]0000[02468ACE]0|(?:E[9A-F]03|D[1-7]07|B[9A-F]0B)0000)"
    r"|00(?:[02468ACE]000000[1-7]|0000(?:03E[9A-F]|07D[1-7]|0BB[9A-F])))(?:[0-9A-F]{2}){16,}+",
    re.IGNORECASE,
)
# The first that gives two parts. A comma comes after a semicolon, and before a space, as it may be a decimal mark.
_BETWEEN = [re.compile(mark) for mark in (r"\s*[;；|/]\s*", r"\s*，\s*|,\s+", ",", r"(?<=[NSEW])\s+(?=\d)", r"\s+")]
_PLUS_CODE = re.compile(r"[2-9C][2-9CFGHJMPQRVWX]{7}\+[2-9CFGHJMPQRVWX]{2,}", re.IGNORECASE)


class Position(NamedTuple):
    """A point's two coordinates, as the file has them."""

    first: Any
    second: Any
    ordered: bool = True
    """Whether the notation says that the first is the longitude."""
    height: Any = None
    radius: float | None = None
    """In metres, if the point is a circle's centre."""


class ShapeError(FileError):
    """A line or a polygon where a point is needed."""


def read_angle(value: Any, name: str) -> float:
    """The degrees of a longitude or a latitude, as `name` says."""
    if isinstance(value, str):
        # Plain decimals skip parse_angle, whose exact arithmetic would take most of a load's time.
        try:
            degrees = float(value.replace(",", "."))
            if degrees - degrees == 0 and "_" not in value:
                return degrees
        except ValueError:
            pass
        if value.strip():
            degrees, axis = _parse(value, name)
            if axis not in (None, name):
                raise FileError(f"{name} {quoted(value)} is a {axis}; the columns look swapped")
            return degrees
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        if value == value:
            return float(Decimal(value))  # An integer past a float's range becomes infinite, and is refused as such.
    elif value is not None:
        raise FileError(f"{name} {quoted(value)} is not a number")
    raise FileError(f"it has no {name}")


def _parse(text: str, name: str) -> tuple[float, str | None]:
    try:
        # An apostrophe in front is how a CSV keeps a spreadsheet from taking a sign for a formula.
        degrees, axis = parse_angle(re.sub(r"(?<=\d),(?=\d)", ".", text.removeprefix("'")))
    except CoordinateError as error:
        cause = re.sub(r"^angle '.*?' (?=is |has |names )", "", str(error), flags=re.DOTALL)
        raise FileError(f"{name} {quoted(text)} {'is not a number' if cause.startswith('is not') else cause}") from None
    return float(degrees), axis


def read_position(value: Any) -> Position:
    """The point that one value holds: WKT, WKB, GeoJSON, an object such as {"lat": …, "lng": …}, or two numbers."""
    if isinstance(value, Position):
        return value
    if isinstance(value, str):
        text = value.strip()
        wkt = _WKT.match(text)
        if wkt and "POINT" in wkt[3].upper() and not wkt[1] and (point := _WKT_POINT.fullmatch(text, wkt.end())):
            return Position(point[1], point[2])
        if wkt and "POINT" not in wkt[3].upper():
            raise ShapeError(f"its geometry is a {quoted(wkt[3])}, and not a point")
        if text.startswith("{"):
            return read_position(_from_json(text))
        if not wkt and not _WKB.fullmatch(text):
            return _split(text)
    elif isinstance(value, list) and len(value) in (2, 3):
        return Position(value[0], value[1], False, *value[2:])
    elif isinstance(value, dict):
        return _from_object(value)
    elif value is None:
        raise FileError(NO_GEOMETRY)
    elif not isinstance(value, shapely.Geometry):
        raise FileError(f"{quoted(value)} is not a point")
    shape: Any = _from_text(value) if isinstance(value, str) else value
    if shape.is_empty:
        raise FileError(EMPTY)
    if "Point" not in shape.geom_type or shapely.get_num_coordinates(shape) > 1:
        raise ShapeError(f"its geometry is a {quoted(shape.geom_type)}, and not a point")
    x, y, *height = shapely.get_coordinates(shape, include_z=shape.has_z)[0].tolist()
    return Position(x, y, True, *height)


def _split(text: str) -> Position:
    if not text:
        raise FileError(NO_GEOMETRY)
    inner = text.removeprefix("'").strip("()[]（） ") if len(text) < 200 else ""
    parts = next((parts for mark in _BETWEEN if len(parts := mark.split(inner)) == 2), None)
    if parts is None:
        raise FileError(f"{quoted(text)} is not a point, such as 116.39,39.90 or POINT (116.39 39.90)")
    if re.fullmatch(r"[-+\d.,;\s]+", inner):
        return Position(parts[0], parts[1], ordered=False)
    first, second = (_parse(part, "coordinate")[1] for part in parts)
    if first == "latitude" or second == "longitude":
        return Position(parts[1], parts[0])
    return Position(parts[0], parts[1], ordered=bool(first or second))


def _from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise FileError(f"{quoted(text)} is broken JSON") from None


def geometry_type(value: Any) -> str | None:
    """The type of a GeoJSON geometry, and None for any other value."""
    return _TYPE_OF_LOWER.get(str(value.get("type")).lower()) if isinstance(value, dict) else None


def point_coordinates(geometry: Any) -> list[Any]:
    """The coordinates of a GeoJSON geometry that is one point, and otherwise none."""
    kind = geometry_type(geometry)
    position = geometry.get("coordinates") if kind else None
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    return position if kind == "Point" and isinstance(position, list) and len(position) >= 2 else []


def _from_object(value: dict[str, Any]) -> Position:
    if position := point_coordinates(value):
        return Position(position[0], position[1], True, *position[2:3])
    if (kind := geometry_type(value)) == "Point":
        raise FileError("its point has no longitude and latitude")
    if kind:
        raise ShapeError(f"its geometry is a {quoted(kind)}, and not a point")
    if (pair := _keys_of_point(tuple(value))) is None:
        raise FileError(f"{quoted(value)} is no GeoJSON geometry, and has no plain longitude and latitude")
    return Position(value[pair[0]], value[pair[1]])


@lru_cache(maxsize=64)
def _keys_of_point(keys: tuple[str, ...]) -> tuple[str, str] | None:
    """Only a table's columns are put together, so an object with minutes or a hemisphere is no point."""
    if not isinstance(pair := find_pair(keys, None, None), tuple):
        return None
    axes = axes_of(keys)
    if any(axis.direction in ("w", "s") or parts_of(axis, axes) for axis in axes if axis.column in pair):
        return None
    return keys[pair[0]], keys[pair[1]]


def read_shape(value: Any) -> Any:
    """The geometry of a value, with its heights. Its coordinates are not yet checked."""
    if isinstance(value, str):
        value = _from_json(value) if value.lstrip().startswith("{") else _from_text(value)
    return from_geojson(value) if isinstance(value, dict) else value


def from_geojson(geometry: Any) -> shapely.Geometry:
    """A geometry whose coordinates may not yet be degrees of longitude and latitude, and so cannot be checked."""
    if not (kind := geometry_type(geometry)):
        raise FileError(f"its geometry is malformed: {quoted(geometry)} is no GeoJSON geometry")
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    if not isinstance(members := geometry.get(key), list):
        raise FileError(f"its geometry is malformed: the {kind} has no {key}")
    if key == "geometries":
        return shapely.GeometryCollection([from_geojson(member) for member in members])
    depth = kind.startswith("Multi") + ("Line" in kind) + 2 * ("Polygon" in kind)
    coordinates = _floats(members, depth) if members else []
    try:
        return build_geometry(kind.lower(), coordinates)
    except (ShapelyError, ValueError) as error:
        raise FileError(f"its geometry is malformed: {error}") from None


def _floats(value: Any, depth: int) -> list[Any]:
    if not isinstance(value, list) or (not depth and (len(value) < 2 or isinstance(value[0], list))):
        raise FileError(
            f"its geometry is malformed: it has {quoted(value)} where a {'list' if depth else 'position'} goes"
        )
    if depth:
        return [_floats(member, depth - 1) for member in value]
    height = [read_angle(value[2], "height")] if len(value) > 2 and value[2] is not None else []
    if type(value[0]) is type(value[1]) is Decimal:
        return [float(value[0]), float(value[1]), *height]
    if value[0] is None or value[1] is None:
        raise FileError("its geometry has a null coordinate")
    return [read_angle(value[0], "longitude"), read_angle(value[1], "latitude"), *height]


def has_measures(value: Any) -> bool:
    """Whether a geometry that could be read was written with a fourth number for each vertex."""
    written = isinstance(value, str) and (_WKT.match(value) or _WKB.fullmatch(value.strip()))
    return bool(written) and bool(shapely.has_m(_as_written(value)[0]))


def _from_text(text: str) -> shapely.Geometry:
    shape, srid = _as_written(text)
    return convert(without_measures(shape), f"EPSG:{srid if srid > 0 else 4326}")  # type: ignore[no-any-return]


def _as_written(text: str) -> tuple[shapely.Geometry, int]:
    """The geometry in WKT or hexadecimal WKB, and its SRID."""
    wkt = _WKT.match(text)
    # The parsers recurse.
    if (text.upper().count("COLLECTION") if wkt else len(re.findall("01070000|0000000700", text))) > 100:
        raise FileError("its geometry has more than 100 collections")
    try:
        if wkt:
            shape, srid = shapely.from_wkt(text[wkt.start(2) :], on_invalid="fix"), int(wkt[1] or 0)
        else:
            shape = shapely.from_wkb(text.strip(), on_invalid="fix")
            srid = int(shapely.get_srid(shape))
    except NotImplementedError:
        shape = None
    if shape is None:
        raise FileError(f"its geometry {quoted(text)} is malformed")
    return shape, srid


def is_angle(value: Any) -> bool:
    """Whether a value is a number or an angle, of any size."""
    try:
        return read_angle(value, "longitude") is not None
    except FileError as error:
        return "swapped" in str(error)


def is_place(value: Any) -> bool:
    """Whether a value looks like a whole point or a shape. `116,39` does not, as it may be one number."""
    try:
        first, second, ordered, *_ = read_position(value)
        return ordered or all(re.search(r"[.,°]", str(part)) and is_angle(part) for part in (first, second))
    except ShapeError:
        return True
    except GridError:
        return isinstance(value, str) and bool(_WKT.match(value))


def is_shape(value: Any) -> bool:
    try:
        read_position(value)
    except GridError as error:
        return isinstance(error, ShapeError)
    return False


def is_code(value: Any) -> bool:
    """Whether a value is a code that could be nothing else."""
    if not isinstance(value, str):
        return False
    return beidou.is_valid(value) or beidou3d.is_valid(value) or bool(_PLUS_CODE.fullmatch(value.strip()))
