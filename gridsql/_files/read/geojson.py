"""Makes rows of JSON: of features, as GeoJSON, ED-318 and Esri write them, or of plain records."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

from gridsql._files.read import esri
from gridsql._files.read.crs import announce_crs, convert, needs_converting
from gridsql._files.read.features import Columns, Feature, Key, feature_source
from gridsql._files.read.headers import Line, find_header
from gridsql._files.read.json_stream import Item, mentions, read_items
from gridsql._files.read.place_values import Position, from_geojson, geometry_type, point_coordinates, read_angle
from gridsql._files.source import FileError, Notify, Reading, Record, Source, in_chunks, left_out, quoted

SAMPLE_RECORDS = 100
"""The names that say where a record is must be in one of the first so many."""

# The members that are read, or that only repeat what the coordinates say. Any other is kept as a column.
_STRUCTURE = {"type", "bbox", "crs", "spatialReference", "coordinates", "geometries", "geometry", "properties"}
_FOOT = Decimal("0.3048")


def open_json(file: BinaryIO, encoding: str, reading: Reading, notify: Notify) -> Source:
    first = next(read_items(file, encoding), None)
    if first is None or first.collection is not None or _is_feature(first.value):
        return _open_features(file, encoding, first, notify)
    if isinstance(first.value, dict) and first.value.get("type") == "Topology":
        raise FileError("this is not GeoJSON but TopoJSON; convert it, as with ogr2ogr -f GeoJSON")
    return _open_records(file, encoding, reading, notify)


def _is_feature(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    if geometry_type(value):
        return "coordinates" in value or "geometries" in value
    known = ({"geometry"}, {"geometry", "attributes"})
    return value.get("type") == "Feature" or value.keys() >= {"geometry", "properties"} or value.keys() in known


def _open_records(file: BinaryIO, encoding: str, reading: Reading, notify: Notify) -> Source:
    columns = Columns([])
    wrapper = _wrapper(list(islice(read_items(file, encoding), 2)), notify)

    def records() -> Iterator[Record]:
        values: Iterable[Any] = wrapper or (item.value for item in read_items(file, encoding))
        for number, value in enumerate(values, 1):
            if isinstance(value, dict):
                yield number, columns.row({(name, 1): each for name, each in value.items()})
            else:
                yield number, f"{quoted(value)} is not an object"

    sample = [row for _, row in islice(records(), SAMPLE_RECORDS) if isinstance(row, list)]
    lines = [Line(number, "", row) for number, row in enumerate([columns.headers, *sample], 1)]
    place, headers = find_header(lines, reading).place, columns.headers
    return Source(headers, place, lambda: in_chunks(records(), headers), unit="record", typed=True, grows=True)


def _wrapper(items: list[Item], notify: Notify) -> list[Any] | None:
    """The records of a file such as {"status": "ok", "data": [...]}, which is how a web service answers."""
    members = items[0].value if len(items) == 1 and isinstance(items[0].value, dict) else {}
    lists = [value for value in members.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) != 1:
        return None
    try:
        find_header([Line(1, "", list(members)), Line(2, "", list(members.values()))], Reading())
    except FileError:
        left_out(notify, [f"its {quoted(name)}" for name, value in members.items() if value is not lists[0]])
        return lists[0]
    return None


def _open_features(file: BinaryIO, encoding: str, first: Item | None, notify: Notify) -> Source:
    # The members that say how to read a collection's features may follow them.
    late: dict[int, dict[str, Any]] = {}
    if first and first.collection is not None:
        keys = ["crs", *(("spatialReference", "fields", "hasM", "transform") if "attributes" in str(first) else ())]
        if mentions(file, encoding, [key for key in keys if key not in first.collection]):
            late = dict(_collections(enumerate(read_items(file, encoding), 1)))

    def finish(collection: dict[str, Any] | None, crs: str | None) -> None:
        if (name := _crs_of(collection)) != crs and needs_converting(name):
            raise FileError(
                f"one of its collections names {quoted(name)} only after its features; give it a file of its own"
            )
        unread = (collection or {}).keys() - {"name", "exceededTransferLimit", *_STRUCTURE, *esri.MEMBERS}
        left_out(notify, [f"the collection's {quoted(member)}" for member in sorted(unread)])
        if collection and collection.get("exceededTransferLimit"):
            notify("its server says that it sent only some of the features; ask for the rest with resultOffset")

    def features() -> Iterator[Feature]:
        collection, members, crs = None, dict[str, Any](), None
        for number, item in enumerate(read_items(file, encoding), 1):
            if item.collection is not collection:
                finish(collection, crs)
                collection, members = item.collection, late.get(number) or item.collection or {}
                crs = _crs_of(members)
            needs_converting(crs)  # A whole collection's unknown system is no fault of one row.
            try:
                yield from list(_rows(item.value, members, crs, notify))
            except FileError as error:
                yield str(error)
        finish(collection, crs)

    return feature_source(features)


def _rows(feature: Any, collection: dict[str, Any], crs: str | None, notify: Notify) -> Iterator[Feature]:
    """Each property is a column, and so is every other member of the feature and of its geometry."""
    if not isinstance(feature, dict):
        raise FileError(f"{quoted(feature)} is not a GeoJSON feature")
    if "attributes" in feature and "properties" not in feature:
        feature = esri.to_geojson(feature, collection)
    geometry = feature if geometry_type(feature) else feature.get("geometry")
    if not isinstance(properties := feature.get("properties") or {}, dict):
        raise FileError("its properties are not an object")
    found = {(name, 1): value for name, value in properties.items()}
    if geometry is not feature:
        others = {name: value for name, value in feature.items() if name not in _STRUCTURE and value is not None}
        found |= {(name, 0): value for name, value in others.items() if value != properties.get(name)}
    crs = _crs_of(geometry) or _crs_of(feature) or crs
    parts = geometry.get("geometries") if geometry_type(geometry) == "GeometryCollection" else None
    if isinstance(parts, list) and any(isinstance(part, dict) and part.keys() - _STRUCTURE for part in parts):
        notify("a feature whose parts have values of their own, such as limits, is read as a row for each part")
        shared = {name: value for name, value in geometry.items() if name != "geometries"}
        for part in parts:
            yield _located(shared | part if isinstance(part, dict) else part, dict(found), crs, notify)
    else:
        yield _located(geometry, found, crs, notify)


def _located(geometry: Any, found: dict[Key, Any], crs: str | None, notify: Notify) -> Feature:
    if not isinstance(geometry, dict):
        return geometry, found
    members = {name: value for name, value in geometry.items() if name not in _STRUCTURE}
    position, radius = point_coordinates(geometry), None
    if members:
        radius = _unfold(members, notify)
        found |= {(name, -1): value for name, value in members.items()}
    # Azure Maps and Leaflet's editors mark a circle among its properties.
    if radius is None and "Circle" in (found.get(("subType", 1)), found.get(("shape", 1))):
        radius = found.get(("radius", 1))
    if position[3:]:
        found["measure", 0] = position[3] if len(position) == 4 else position[3:]
    elif not position and len(_first_position(geometry)) > 3:
        notify("left out the numbers that follow a vertex's height")
    if crs and needs_converting(crs):
        announce_crs(crs, notify)
        geometry = convert(from_geojson(geometry), crs)
        position = [geometry.centroid.x, geometry.centroid.y, *position[2:]] if position else []
    if not position:
        return geometry, found
    height = position[2] if position[2:] else None
    return Position(
        position[0], position[1], True, height, None if radius is None else read_angle(radius, "radius")
    ), found


def _unfold(members: dict[str, Any], notify: Notify) -> Any:
    """Make columns of ED-318's `extent` and `layer`, with the limits in metres. Return the radius, if there is one."""
    for name in ("extent", "layer"):
        if isinstance(members.get(name), dict):
            members |= members.pop(name)
    if str(members.get("uom")).lower() == "ft":
        notify("limits in feet are converted to metres")
        limits = [name for name in ("lower", "upper") if members.get(name) is not None]
        members |= {name: Decimal(repr(read_angle(members[name], name))) * _FOOT for name in limits} | {"uom": "m"}
    return members.get("radius")


def _first_position(value: Any) -> list[Any]:
    while isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], list | dict)):
        value = value.get("coordinates", value.get("geometries")) if isinstance(value, dict) else value[0]
    return value if isinstance(value, list) else []


def _collections(items: Iterable[tuple[int, Item]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each collection, with the number of its first feature."""
    last = None
    for number, item in items:
        if item.collection is not None and item.collection is not last:
            last = item.collection
            yield number, last


def _crs_of(holder: Any) -> str | None:
    if not isinstance(holder, dict):
        return None
    if not (crs := holder.get("crs")):
        return esri.crs_of(holder)
    details = crs.get("properties") if isinstance(crs, dict) else None
    name = (details.get("name") or details.get("code") or details.get("href")) if isinstance(details, dict) else crs
    return f"EPSG:{name}" if str(name).isdecimal() else str(name)
