"""Makes rows of JSON: of GeoJSON's features, or of plain records."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from gridsql._files.read.crs import announce_crs, convert, needs_converting
from gridsql._files.read.headers import Line, find_header
from gridsql._files.read.json_stream import Item, mentions, read_items
from gridsql._files.read.place_values import Position, from_geojson, geometry_type, point_coordinates
from gridsql._files.source import FileError, Notify, Reading, Record, Source, check_width, in_chunks, quoted

SAMPLE_RECORDS = 100
"""The names that say where a record is must be in one of the first so many."""


def open_json(file: BinaryIO, encoding: str, reading: Reading, notify: Notify) -> Source:
    first = next(read_items(file, encoding), None)
    if first is None or first.collection is not None or _is_feature(first.value):
        return _open_features(file, encoding, first, notify)
    if isinstance(first.value, dict) and first.value.get("type") == "Topology":
        raise FileError("this is not GeoJSON but TopoJSON; convert it, as with ogr2ogr -f GeoJSON")
    return _open_records(file, encoding, reading)


def _is_feature(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    if geometry_type(value):
        return "coordinates" in value or "geometries" in value
    return value.get("type") == "Feature" or value.keys() >= {"geometry", "properties"} or value.keys() == {"geometry"}


class _Columns:
    """Gives each name a column as it first appears."""

    def __init__(self, headers: list[str]) -> None:
        self.headers = headers
        self.keys: dict[tuple[bool, str], None] = {}

    def row(self, found: dict[tuple[bool, str], Any]) -> list[Any]:
        """A key is whether the name is the user's own, and the name."""
        for key in found:
            if key not in self.keys:
                check_width(len(self.keys) + 1)
                self.keys[key] = None
                self.headers.append(key[1])
        return list(map(found.get, self.keys))


def _open_records(file: BinaryIO, encoding: str, reading: Reading) -> Source:
    columns = _Columns([])
    wrapper = _wrapper(list(islice(read_items(file, encoding), 2)))

    def records() -> Iterator[Record]:
        values: Iterable[Any] = wrapper or (item.value for item in read_items(file, encoding))
        for number, value in enumerate(values, 1):
            if isinstance(value, dict):
                yield number, columns.row({(True, name): each for name, each in value.items()})
            else:
                yield number, f"{quoted(value)} is not an object"

    sample = [row for _, row in islice(records(), SAMPLE_RECORDS) if isinstance(row, list)]
    lines = [Line(number, "", row) for number, row in enumerate([columns.headers, *sample], 1)]
    header = find_header(lines, reading)
    return Source(
        columns.headers,
        header.place,
        lambda: in_chunks(records(), columns.headers),
        unit="record",
        typed=True,
        grows=True,
    )


def _wrapper(items: list[Item]) -> list[Any] | None:
    """The records of a file such as {"status": "ok", "data": [...]}, which is how a web service answers."""
    members = items[0].value if len(items) == 1 and isinstance(items[0].value, dict) else {}
    lists = [value for value in members.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) != 1:
        return None
    try:
        find_header([Line(1, "", list(members)), Line(2, "", list(members.values()))], Reading())
    except FileError:
        return lists[0]
    return None


def _open_features(file: BinaryIO, encoding: str, first: Item | None, notify: Notify) -> Source:
    """Each property is a column, and so are a feature's id and a point's height."""
    columns = _Columns(["geometry"])
    # The `crs` member of older GeoJSON may follow the features that it speaks of.
    late: dict[int, str | None] = {}
    if first and first.collection is not None and mentions(file, encoding, "crs"):
        items = enumerate(read_items(file, encoding), 1)
        starts = [(1, first.collection)] if "crs" in first.collection else list(_collections(items))
        late = {number: _crs_of(collection) for number, collection in starts}
    announced: set[str] = set()

    def values(feature: Any, crs: str | None) -> list[Any] | str:
        if not isinstance(feature, dict):
            return f"{quoted(feature)} is not a GeoJSON feature"
        geometry = feature if geometry_type(feature) else feature.get("geometry")
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            return "its properties are not an object"
        found = {(True, name): value for name, value in properties.items()}
        if feature.get("id") is not None and feature["id"] != properties.get("id"):
            found[False, "id"] = feature["id"]
        position = point_coordinates(geometry)
        if position[2:]:
            found[False, "height"] = position[2]
        crs = _crs_of(geometry) or _crs_of(feature) or crs
        if crs and geometry is not None and needs_converting(crs):
            if crs not in announced:
                announced.add(crs)
                announce_crs(crs, notify)
            try:
                geometry = convert(from_geojson(geometry), crs)
            except FileError as error:
                return str(error)
        elif position:
            geometry = Position(position[0], position[1])
        return [geometry, *columns.row(found)]

    def records() -> Iterator[Record]:
        collection, crs = None, None
        for number, item in enumerate(read_items(file, encoding), 1):
            if item.collection is not collection:
                _check_unchanged(collection, crs)
                collection, crs = item.collection, _crs_of(item.collection) or late.get(number)
            yield number, values(item.value, crs)
        _check_unchanged(collection, crs)

    return Source(
        columns.headers, (0,), lambda: in_chunks(records(), columns.headers), unit="feature", typed=True, grows=True
    )


def _collections(items: Iterable[tuple[int, Item]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each collection, with the number of its first feature."""
    last = None
    for number, item in items:
        if item.collection is not None and item.collection is not last:
            last = item.collection
            yield number, last


def _check_unchanged(collection: dict[str, Any] | None, crs: str | None) -> None:
    if (name := _crs_of(collection)) != crs and needs_converting(name):
        raise FileError(
            f"one of its collections names {quoted(name)} only after its features; give it a file of its own"
        )


def _crs_of(holder: Any) -> str | None:
    if not isinstance(holder, dict) or not (crs := holder.get("crs")):
        return None
    details = crs.get("properties") if isinstance(crs, dict) else None
    name = (details.get("name") or details.get("code") or details.get("href")) if isinstance(details, dict) else crs
    return f"EPSG:{name}" if str(name).isdecimal() else str(name)
