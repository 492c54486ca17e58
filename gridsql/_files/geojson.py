"""Reads GeoJSON one feature at a time: a collection, a feature, a geometry, or a sequence of them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import ijson  # type: ignore[import-untyped]
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from gridsql._files.encoding import UNDECODABLE, as_text, find_encoding
from gridsql._files.source import FileError, Record, Source, check_width, quoted

MAX_DEPTH = 100

# WGS 84, CGCS2000 and OGC's names for longitude and latitude, in every spelling that ends with the number.
_DEGREES = re.compile(r"(?:\b4326|\b4490|\b4979|CRS:?84h?|WGS ?84)$", re.IGNORECASE)
_GEOMETRIES = {"Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"}


def read_geometries(path: Path) -> list[shapely.Geometry]:
    """Every geometry of a file. Features that have none are left out."""
    geometries = []
    with path.open("rb") as file:
        try:
            # Only the coordinates matter here, so any code page will do for the names.
            encoding = find_encoding(file, None, lambda _: None)
        except FileError:
            encoding = "latin-1"
        try:
            for number, feature in enumerate(_features(file, encoding), 1):
                if (geometry := _geometry_of(feature)) is not None:
                    geometries.append(_to_shapely(geometry, number))
        except FileError as error:
            raise FileError(f"{path}: {error}") from None
    return geometries


def open_geojson(file: BinaryIO, encoding: str) -> Source:
    """The points of a file. Each property is a column, and so are a feature's id and a point's height."""
    headers = ["lng", "lat"]
    places: dict[tuple[bool, str], int] = {}

    def values(feature: Any) -> list[Any] | str:
        try:
            lng, lat, *height = _position(_geometry_of(feature))
        except FileError as error:
            return str(error)
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            return "its properties are not an object"
        found = {(True, name): value for name, value in properties.items()}
        if feature.get("id") is not None and feature["id"] != properties.get("id"):
            found[False, "id"] = feature["id"]
        if height:
            found[False, "height"] = height[0]
        for key in found:
            if key not in places:
                check_width(len(places) + 1)
                places[key] = len(headers)
                headers.append(key[1])
        return [lng, lat, *map(found.get, places)]

    def records() -> Iterator[Record]:
        return enumerate(map(values, _features(file, encoding)), 1)

    return Source(headers, 0, 1, records, unit="feature", typed=True)


def _geometry_of(feature: Any) -> Any:
    if not isinstance(feature, dict):
        raise FileError(f"{quoted(feature)} is not a GeoJSON feature")
    return feature if str(feature.get("type")) in _GEOMETRIES else feature.get("geometry")


def _position(geometry: Any) -> list[Any]:
    if not isinstance(geometry, dict):
        raise FileError("it has no geometry")
    kind, position = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        raise FileError(f"its geometry is a {quoted(kind)}, and only points are loaded")
    if not isinstance(position, list) or len(position) < 2:
        raise FileError("its point has no longitude and latitude")
    return position


def _to_shapely(geometry: Any, number: int) -> shapely.Geometry:
    try:
        return shape(geometry)
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise FileError(f"feature {number}: its geometry is malformed ({error})") from None


class _Utf8:
    """Text as the UTF-8 bytes that ijson reads, less the separators of a GeoJSON sequence."""

    def __init__(self, text: TextIO) -> None:
        self.text = text

    def read(self, size: int) -> bytes:
        chunk = self.text.read(size)
        if UNDECODABLE in chunk:
            before = chunk[: chunk.index(UNDECODABLE)][-30:]
            raise FileError(f"the bytes after {before!r} are not {self.text.encoding}; give --encoding")
        return chunk.replace("\x1e", " ").encode()


def _features(file: BinaryIO, encoding: str) -> Iterator[Any]:
    count = 0
    with as_text(file, encoding) as text:
        events = ijson.basic_parse(_Utf8(text), multiple_values=True)
        try:
            for event, _ in events:
                for feature in _top_level(event, events):
                    yield feature
                    count += 1
        except (ijson.JSONError, UnicodeError, ArithmeticError) as error:
            detail = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
            where = f"after feature {count:,}" if count else "before its first feature"
            cause, near, *_ = *detail.splitlines(), ""
            near = f" near {' '.join(near.split())!r}" if near.strip() else ""
            raise FileError(f"the JSON is broken {where}: {cause.rstrip('.')}{near}") from None


def _top_level(first: str, events: Iterator[tuple[str, Any]]) -> Iterator[Any]:
    """The features of one top-level value, whose members may come in any order."""
    if first == "start_array":
        yield from _items(events)
        return
    if first != "start_map":
        raise FileError("this is not GeoJSON: it does not hold an object")
    members: dict[str, Any] = {}
    collection = False
    while (key := next(events))[0] != "end_map":
        event, value = next(events)
        if key[1] == "features" and event == "start_array":
            collection = True
            _check_crs(members)
            yield from _items(events)
        else:
            members[key[1]] = _build(event, value, events)
    _check_crs(members)
    if not collection:
        if str(members.get("type")) not in {"Feature", *_GEOMETRIES}:
            raise FileError(f"this is not GeoJSON: it has no features, and its type is {quoted(members.get('type'))}")
        yield members


def _items(events: Iterator[tuple[str, Any]]) -> Iterator[Any]:
    while (item := next(events))[0] != "end_array":
        feature = _build(*item, events)
        _check_crs(feature)
        yield feature


def _build(event: str, value: Any, events: Iterator[tuple[str, Any]], depth: int = 0) -> Any:
    if event not in ("start_map", "start_array"):
        return value
    if depth >= MAX_DEPTH:
        raise FileError(f"the JSON is nested more than {MAX_DEPTH} deep")
    if event == "start_array":
        items = []
        while (item := next(events))[0] != "end_array":
            items.append(_build(*item, events, depth + 1))
        return items
    members = {}
    while (key := next(events))[0] != "end_map":
        members[key[1]] = _build(*next(events), events, depth + 1)
    return members


def _check_crs(holder: Any) -> None:
    """Refuse the `crs` member of older GeoJSON, unless it names degrees that the grids can use."""
    if not isinstance(holder, dict):
        return
    _check_crs(holder.get("geometry"))
    if crs := holder.get("crs"):
        details = crs.get("properties") if isinstance(crs, dict) else None
        name = (details.get("name") or details.get("code") or details.get("href")) if isinstance(details, dict) else crs
        if not _DEGREES.search(str(name)):
            raise FileError(
                f"its coordinates are in {quoted(name)}, not WGS 84 or CGCS2000 degrees;"
                " convert the file, as with ogr2ogr -t_srs EPSG:4326"
            )
