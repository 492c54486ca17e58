"""Reads and checks the geometries that serve as regions. Mirrored by sql/postgis/geometries.sql."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from gridsql.coordinates import show
from gridsql.errors import CoordinateError, GridError, LimitError, RegionError

MAX_VERTICES = 5_000_000
MAX_NESTING = 32
"""How deep collections may lie inside one another."""

_SRIDS = (4326, 4490, 0)
_CRS84 = ("CRS84", "CRS:84")
# A collection in GeoJSON adds two levels of brackets, and the Feature and MultiPolygon around and inside it a few.
_MAX_BRACKETS = 2 * MAX_NESTING + 8


def to_geometry(value: object) -> BaseGeometry:
    """Return a valid two-dimensional geometry in degrees, with no SRID and no collection inside a collection.

    It takes Shapely geometries, GeoAlchemy2 elements, and GeoJSON as a mapping, as text or through
    `__geo_interface__`. A FeatureCollection is the union of its features, which may overlap.
    """
    try:
        geometry = _read(value, 0)
    except GridError:
        raise
    except (ShapelyError, ValueError, TypeError, LookupError, NotImplementedError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).strip()
        raise RegionError(f"the geometry cannot be read: {cause}") from None
    _check_srid(int(shapely.get_srid(geometry)))
    if geometry.geom_type == "GeometryCollection":
        geometry = shapely.GeometryCollection(list(parts(geometry)))
    vertices = int(shapely.get_num_coordinates(geometry))
    if vertices > MAX_VERTICES:
        raise LimitError(f"the geometry has {vertices} vertices, over the limit of {MAX_VERTICES}")
    if geometry.is_empty:
        return shapely.GeometryCollection()
    geometry = shapely.set_srid(shapely.force_2d(geometry), 0)
    _check_range(*geometry.bounds)
    if (reason := shapely.is_valid_reason(geometry)) != "Valid Geometry":
        raise RegionError(f"the geometry is not valid: {reason}")
    return shapely.LineString(geometry.coords) if isinstance(geometry, shapely.LinearRing) else geometry


def parts(geometry: BaseGeometry, depth: int = 0) -> Iterator[BaseGeometry]:
    """Yield the points, lines and polygons of a geometry, without the empty ones."""
    if hasattr(geometry, "geoms"):
        _check_depth(depth)
        for member in geometry.geoms:
            yield from parts(member, depth + 1)
    elif not geometry.is_empty:
        yield geometry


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
        return shapely.from_wkb(data)
    prefix, _, text = str(element.data).rpartition(";")
    _check_srid(max(int(prefix.partition("=")[2] or 0), 0))
    _check_brackets(text)
    return shapely.from_wkt(text)


def _read_geojson(value: Mapping[str, Any], depth: int) -> BaseGeometry:
    _check_depth(depth)
    if crs := value.get("crs"):
        name = str(crs["properties"]["name"])
        if code := re.search(r"EPSG\W(?:.*\W)?(\d+)$", name, re.IGNORECASE):
            _check_srid(int(code[1]))
        elif not name.upper().endswith(_CRS84):
            raise RegionError(f"CRS {show(name)} is not WGS 84; convert the geometry with ST_Transform(geom, 4326)")
    kind = str(value["type"]).lower()
    if kind == "feature":
        return shapely.GeometryCollection() if value["geometry"] is None else _read(value["geometry"], depth + 1)
    if kind in ("featurecollection", "geometrycollection"):
        members = [_read(item, depth + 1) for item in value["features" if kind[0] == "f" else "geometries"]]
        return members[0] if len(members) == 1 else shapely.GeometryCollection(members)
    _check_depth(_list_depth(value["coordinates"]))
    return shape(dict(value))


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


def _check_range(west: float, south: float, east: float, north: float) -> None:
    edges = ("longitude", west, 180), ("longitude", east, 180), ("latitude", south, 90), ("latitude", north, 90)
    for name, value, limit in edges:
        if abs(value) > limit:
            raise CoordinateError(f"the geometry's {name} {show(value)} is outside [-{limit}, {limit}]")
