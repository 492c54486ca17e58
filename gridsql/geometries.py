"""Reads and checks the geometries that serve as regions. Mirrored by sql/postgis/geometries.sql."""

import json
import re
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from gridsql.boundaries import parts, short_way
from gridsql.coordinates import show
from gridsql.errors import CoordinateError, GridError, LimitError, RegionError

MAX_VERTICES = 5_000_000
MAX_NESTING = 32
"""How deep collections may lie inside one another."""

POLE_SLACK = 0.001
"""Degrees by which a latitude may pass a pole, as rounding leaves it in published files."""

_SRIDS = (4326, 4490, 0)
_FLAT = {4979: 4326, 4480: 4490}  # the same systems with heights
_CRS84 = ("CRS84", "CRS:84", "CRS84H")
_MULTIPLES: dict[str, Callable[[Any], BaseGeometry]] = {
    "multipoint": shapely.MultiPoint,
    "multilinestring": shapely.MultiLineString,
    "multipolygon": shapely.MultiPolygon,
}
# A collection in GeoJSON adds two levels of brackets, and the Feature and MultiPolygon around and inside it a few.
_MAX_BRACKETS = 2 * MAX_NESTING + 8


def to_geometry(value: object, *, geography: bool = False) -> BaseGeometry:
    """Return a checked two-dimensional geometry in degrees, with no SRID and no collection inside a collection.

    It takes Shapely geometries, GeoAlchemy2 elements, and GeoJSON as a mapping, as text or through
    `__geo_interface__`. A FeatureCollection is the union of its features, which may overlap. The result is as it was
    written, so it may be invalid or reach past ±180: gridsql/boundaries.py says what it holds. With `geography`, edges
    go the short way round.
    """
    geometry = shapely.force_2d(read_geometry(value))
    return short_way(geometry) if geography else geometry


def read_geometry(value: object, *, wkt: bool = False) -> BaseGeometry:
    """The same as `to_geometry`, but with heights. A line has NaN for those it lacks, and a polygon then has none.

    With `wkt` it also takes text that is WKT, with or without an SRID.
    """
    try:
        with np.errstate(invalid="ignore"):  # A NaN is refused below.
            text = value.lstrip("\ufeff \t\r\n") if wkt and isinstance(value, str) else ""
            geometry = _parse_wkt(text) if text[:1].isalpha() else _read(value, 0)
    except GridError:
        raise
    except (ShapelyError, ValueError, TypeError, LookupError, NotImplementedError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).strip()
        raise RegionError(f"the geometry cannot be read: {cause}") from None
    _check_srid(int(shapely.get_srid(geometry)))
    if geometry.geom_type == "GeometryCollection":
        _check_nesting(geometry, 0)
        geometry = shapely.GeometryCollection(list(parts(geometry)))
    vertices = int(shapely.get_num_coordinates(geometry))
    if vertices > MAX_VERTICES:
        raise LimitError(f"the geometry has {vertices} vertices, over the limit of {MAX_VERTICES}")
    if geometry.is_empty:
        return shapely.GeometryCollection()
    _check_range(shapely.get_coordinates(geometry))
    geometry = shapely.set_srid(geometry, 0)
    return shapely.LineString(geometry.coords) if isinstance(geometry, shapely.LinearRing) else geometry


def check_crs(crs: object) -> None:
    """Refuse the "crs" member of GeoJSON unless it is missing or means degrees of WGS 84 or CGCS2000."""
    if not crs:
        return
    properties = crs.get("properties") if isinstance(crs, Mapping) else None
    if isinstance(properties, Mapping):
        crs = properties.get("name") or (f"EPSG:{properties['code']}" if "code" in properties else crs)
    name = str(crs)
    if code := re.search(r"EPSG\W(?:.*\W)?(\d{1,9})$", name, re.IGNORECASE):
        _check_srid(_FLAT.get(int(code[1]), int(code[1])))
    elif not name.upper().endswith(_CRS84):
        raise RegionError(f"CRS {show(name)} is not WGS 84; convert the geometry with ST_Transform(geom, 4326)")


def _read(value: object, depth: int) -> BaseGeometry:
    if isinstance(value, BaseGeometry):
        return value
    # GeoAlchemy2 is known by name, because importing it would load SQLAlchemy.
    kinds = {kind.__name__ for kind in type(value).__mro__ if kind.__module__.startswith("geoalchemy2")}
    if kinds & {"WKBElement", "WKTElement"}:
        return _read_element(value, binary="WKBElement" in kinds)
    if isinstance(value, str) and (text := value.lstrip("\ufeff \t\r\n")).startswith("{"):
        _check_brackets(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text))
        value = json.loads(text)
    value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping):
        return _read_geojson(value, depth)
    raise RegionError(
        f"{show(value)} is not a region: give a Box, a Circle, or a Shapely, GeoJSON or GeoAlchemy2 geometry"
    )


def _read_element(element: Any, *, binary: bool) -> BaseGeometry:
    _check_srid(max(element.srid, 0))  # GeoAlchemy2 writes an unknown SRID as -1.
    if binary:
        data = bytes.fromhex(element.data) if isinstance(element.data, str) else bytes(element.data)
        _check_wkb_depth(data)
        return shapely.from_wkb(data, on_invalid="fix")
    return _parse_wkt(str(element.data))


def _parse_wkt(value: str) -> BaseGeometry:
    prefix, _, text = value.partition(";") if value.lstrip()[:4].upper() == "SRID" else ("", "", value)
    _check_srid(max(int(prefix.partition("=")[2] or 0), 0))
    _check_brackets(text)
    geometry = shapely.from_wkt(text, on_invalid="fix")
    return shapely.from_wkt(text) if geometry is None else geometry  # The second reading raises the cause.


def _read_geojson(value: Mapping[str, Any], depth: int) -> BaseGeometry:
    _check_depth(depth)
    check_crs(value.get("crs"))
    kind = str(value["type"]).lower()
    if kind == "feature":
        return shapely.GeometryCollection() if value["geometry"] is None else _read(value["geometry"], depth + 1)
    if kind in ("featurecollection", "geometrycollection"):
        members = [_read(item, depth + 1) for item in value["features" if kind[0] == "f" else "geometries"]]
        return members[0] if len(members) == 1 else shapely.GeometryCollection(members)
    _check_depth(_list_depth(value["coordinates"]))
    if kind not in (*_MULTIPLES, "point", "linestring", "linearring", "polygon"):
        raise RegionError(f"the geometry cannot be read: Unknown geometry type {show(value['type'])}")
    return build_geometry(kind, [] if value["coordinates"] is None else value["coordinates"])


def build_geometry(kind: str, coordinates: Any) -> BaseGeometry:
    """The geometry of a GeoJSON type, in lower case, and of coordinates in any system. Rings are closed."""
    if kind in _MULTIPLES:
        return _MULTIPLES[kind]([_simple(kind[5:], each) for each in coordinates if len(each)])
    return _simple(kind, coordinates) if len(coordinates) else shapely.GeometryCollection()


def _simple(kind: str, coordinates: Any) -> BaseGeometry:
    if kind == "point":
        return shapely.Point(_positions([coordinates])[0])
    if kind != "polygon":
        path = _positions(coordinates)
        if path.shape[1] == 2 and kind == "linestring":
            heights = np.array([position[2] if len(position) > 2 else None for position in coordinates], np.float64)
            path = path if np.isnan(heights).all() else np.c_[path, heights]
        return shapely.LineString(_filled(path, 2) if kind == "linestring" else _ring(path))
    if not len(coordinates[0]):
        return shapely.Polygon()
    paths = [_positions(ring) for ring in coordinates if len(ring)]
    width = min(path.shape[1] for path in paths)
    shell, *holes = (_ring(path[:, :width]) for path in paths)
    return shapely.Polygon(shell, holes)


def _positions(positions: Any) -> NDArray[np.float64]:
    """Positions as rows of two numbers, or of three if all have a height. Further numbers are dropped."""
    if any(isinstance(position, str) or not hasattr(position, "__len__") for position in positions):
        raise ValueError("its coordinates are not nested as its type asks")
    width = min(3, *map(len, positions))
    if width < 2:
        raise ValueError("a position has fewer than two numbers")
    path = np.array([position[:width] for position in positions], dtype=np.float64)
    if path.ndim != 2:
        raise ValueError("its coordinates are not nested as its type asks")
    if np.isnan(path).any() and any(number is None for position in positions for number in position[:2]):
        raise ValueError("a coordinate is null")
    return path[:, :2] if np.isnan(path[:, 2:]).any() else path


def _ring(path: NDArray[np.float64]) -> NDArray[np.float64]:
    if np.isnan(path[0, :2]).any():  # Such a ring cannot be closed.
        _check_range(path[:1, :2])
    return _filled(path if (path[0] == path[-1]).all() else np.r_[path, path[:1]], 4)


def _filled(path: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """A path of too few positions, with its last repeated."""
    return np.concatenate([path, *[path[-1:]] * (count - len(path))])


def _check_nesting(geometry: BaseGeometry, depth: int) -> None:
    if hasattr(geometry, "geoms"):
        _check_depth(depth)
        for member in geometry.geoms:
            _check_nesting(member, depth + 1)


def _list_depth(value: object) -> int:
    depth = 0
    while isinstance(value, list | tuple) and value and depth <= MAX_NESTING:
        value, depth = value[0], depth + 1
    return depth


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(f"the geometry is nested more than {MAX_NESTING} deep")


def _check_brackets(text: str) -> None:
    """Parsers recurse, so the depth of text is counted before they see it."""
    steps = (1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", text))
    if any(depth > _MAX_BRACKETS for depth in accumulate(steps)):
        _check_depth(_MAX_BRACKETS)


def _check_wkb_depth(data: bytes) -> None:
    """The same for WKB: step over the coordinates, and count how many collections are open."""
    at, unread = 0, [1]
    while unread and at + 9 <= len(data):
        order: Any = "little" if data[at] else "big"
        flags = int.from_bytes(data[at + 1 : at + 5], order)
        iso, kind = divmod(flags & 0xFFFF, 1000)
        point = 8 * (2 + (flags >> 30).bit_count() + iso.bit_count())
        at += 9 if flags & 0x2000_0000 else 5
        count = int.from_bytes(data[at : at + 4], order)
        unread[-1] -= 1
        at += point if kind == 1 else 4
        if kind == 2:
            at += count * point
        elif kind == 3:
            while count and at < len(data):
                at, count = at + 4 + int.from_bytes(data[at : at + 4], order) * point, count - 1
        elif 4 <= kind <= 7:
            _check_depth(len(unread) - 1)
            unread.append(count)
        elif kind != 1:
            raise RegionError(f"WKB type {kind} is not made of points, straight lines and polygons")
        while unread and not unread[-1]:
            unread.pop()


def _check_srid(srid: int) -> None:
    if srid not in _SRIDS:
        raise RegionError(f"SRID {srid} is not 4326, 4490 or 0; convert the geometry with ST_Transform(geom, 4326)")


def _check_range(points: NDArray[np.float64]) -> None:
    if not np.isfinite(points).all():
        raise RegionError("the geometry has an Invalid Coordinate: one that is not a finite number")
    for name, values, limit, slack in ("longitude", points[:, 0], 360, 0), ("latitude", points[:, 1], 90, POLE_SLACK):
        for value in float(values.min()), float(values.max()):
            if abs(value) > limit + slack:
                raise CoordinateError(f"the geometry's {name} {show(value)} is outside [-{limit}, {limit}]")
