"""Reads KML's placemarks. GDAL would merge the fields whose names are not ASCII, or are the same as its own."""

import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, tostring

from gridsql._files.read.features import (
    Feature,
    Key,
    add,
    choose_layer,
    decimal_or_text,
    feature_source,
    moment_or_text,
    number_or_text,
)
from gridsql._files.read.place_values import Position, read_angle
from gridsql._files.read.xml_stream import leaves, read_elements, text_of
from gridsql._files.source import FileError, Notify, Reading, Source, left_out

# What says how to draw a feature, and nothing of what or where it is.
_STYLE = {"Style", "StyleMap", "CascadingStyle", "styleUrl", "LookAt", "Camera", "Region", "visibility", "open"}
_STYLE |= {"balloonVisibility"}
_UNREAD = {"GroundOverlay", "PhotoOverlay", "ScreenOverlay", "NetworkLink", "Tour"}
_MULTIPLES = {"MultiGeometry", "MultiTrack", "MultiPoint", "MultiLineString", "MultiPolygon"}
_GEOMETRIES = {"Point", "LineString", "LinearRing", "Polygon", "Track", "Model", *_MULTIPLES}
_RENAMED = {"name": "Name", "Snippet": "snippet", "when": "timestamp"}
_NUMBERS: dict[str | None, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "uint", "short", "ushort"), number_or_text),
    **dict.fromkeys(("float", "double"), decimal_or_text),
}
_TRUTH = {"1": True, "true": True, "0": False, "false": False}


def open_kml(file: BinaryIO, encoding: str, reading: Reading, notify: Notify, within: str) -> Source:
    """The folders are one list, unless --layer picks one."""
    folders: dict[Element | None, None] = {}
    types: dict[tuple[str, str], str] = {}
    unread: set[str] = set()
    for element, parents in read_elements(file, encoding, {"Placemark", "Schema", *_UNREAD, *_STYLE}):
        if element.tag == "Placemark":
            folders[parents[-1]] = None
        elif element.tag == "Schema":
            for field, schema in ((field, schema) for field in element for schema in element.attrib.values()):
                types[schema, field.get("name", "")] = field.get("type", "").rpartition(":")[2]
        elif parents:
            unread.add(f"its {element.tag}s" if element.tag in _UNREAD else "its styles and views")
    # A folder's name may follow its placemarks, so the second reading knows it by its place in the file.
    names = [text_of(folder.find("name")) or f"Layer{at}" for at, folder in enumerate(folders) if folder is not None]
    unread |= {
        "what its folders say of themselves" for f in folders if f is not None and f.find("description") is not None
    }
    if not names and unread:
        raise FileError(f"it has no placemarks, only {' and '.join(sorted(unread))}")
    layer = choose_layer(names, reading.layer, within) if reading.layer is not None or not names else None
    left_out(notify, sorted(unread))

    def features() -> Iterator[Feature]:
        seen: dict[Element, int] = {}
        for element, parents in read_elements(file, encoding, {"Placemark", *_UNREAD, *_STYLE}):
            if element.tag != "Placemark":
                continue
            folder = names[seen.setdefault(parents[-1], len(seen))]
            if layer in (None, folder):
                try:
                    geometry, found = _placemark(element, types)
                except FileError as error:
                    yield str(error)
                    continue
                if layer is None and len(names) > 1:
                    found["kml_folder" if ("folder", 1) in found else "folder", 0] = folder
                yield geometry, found

    return feature_source(features)


def _placemark(mark: Element, types: dict[tuple[str, str], str]) -> tuple[Any, dict[Key, Any]]:
    found: dict[Key, Any] = {("id", 0): mark.get("id")} if mark.get("id") else {}
    shapes = []
    for child in mark:
        if child.tag in _GEOMETRIES:
            shapes.append(_geometry(child))
            _describe(child, found, types)
        elif child.tag == "ExtendedData":
            _extended(child, found, types)
        elif child.tag in ("name", "description", "Snippet", "snippet"):
            # A description's HTML is not always escaped.
            text = ((child.text or "") + "".join(tostring(part, "unicode") for part in child)).strip()
            found.update({(_RENAMED.get(child.tag, child.tag), 0): text} if text else {})
        elif child.tag in ("TimeStamp", "TimeSpan"):
            found.update({(_RENAMED.get(t.tag, t.tag), 0): moment_or_text(text_of(t)) for t in child if text_of(t)})
        else:
            for name, text in leaves(child):
                add(found, name, text)
    shape = _gathered(shapes)
    if shape and shape["type"] == "Point" and len(position := shape["coordinates"]) > 1:
        return Position(position[0], position[1], True, decimal_or_text(position[2]) if position[2:] else None), found
    return shape, found


def _extended(holder: Element, found: dict[Key, Any], types: dict[tuple[str, str], str]) -> None:
    schema = holder.get("schemaUrl", "").rpartition("#")[2]
    for child in holder:
        name = child.get("name") or text_of(child.find("displayName")) or child.tag
        kind = types.get((schema, name))
        if child.tag == "SchemaData":
            _extended(child, found, types)
        elif child.tag == "SimpleArrayData":
            add(found, name, [_typed(text_of(value), kind) for value in child])
        elif child.tag in ("Data", "SimpleData"):
            value = child.find("value")
            add(found, name, _typed("".join((child if value is None else value).itertext()).strip(), kind))
        else:
            for name, text in leaves(child):
                add(found, name, text)


def _typed(text: str, kind: str | None) -> Any:
    if kind == "bool":
        return _TRUTH.get(text.lower(), text or None)
    return _NUMBERS.get(kind, str)(text) if text else None


def _describe(shape: Element, found: dict[Key, Any], types: dict[tuple[str, str], str]) -> None:
    """Keep what a geometry holds beside its coordinates: what its heights are above, and a track's times and values."""
    if (mode := text_of(shape.find(".//altitudeMode"))) not in ("", "clampToGround"):
        found["altitudeMode", 0] = mode
    if times := [text_of(when) for when in shape.iter("when")]:
        found.setdefault(("begin", 0), moment_or_text(times[0]))
        found.setdefault(("end", 0), moment_or_text(times[-1]))
        found["when", 0] = times
    if angles := [text_of(each) for each in shape.iter("angles")]:
        found["angles", 0] = angles
    for holder in shape.iter("ExtendedData"):
        _extended(holder, found, types)
    for link in shape.iter("href"):
        add(found, "href", text_of(link))


def _geometry(shape: Element) -> dict[str, Any] | None:
    """As GeoJSON, with text for numbers."""
    if shape.tag in _MULTIPLES:
        return _gathered([_geometry(part) for part in shape if part.tag in _GEOMETRIES])
    if shape.tag == "Polygon":
        rings = [*shape.findall("outerBoundaryIs//coordinates"), *shape.findall("innerBoundaryIs//coordinates")]
        return {"type": "Polygon", "coordinates": list(map(_positions, rings))}
    if shape.tag == "Track":
        path = [text.replace(",", " ").split() for text in map(text_of, shape.findall("coord")) if text]
    elif shape.tag == "Model":
        path = [[text_of(shape.find(f"Location/{name}")) or "0" for name in ("longitude", "latitude", "altitude")]]
    else:
        path = _positions(shape.find("coordinates"))
    if shape.tag not in ("Point", "Model"):
        return {"type": "LineString", "coordinates": path} if path else None
    if len(path) > 1:
        raise FileError(f"its point has {len(path)} positions")
    return {"type": "Point", "coordinates": path[0]} if path else None


def _positions(coordinates: Element | None) -> list[list[str]]:
    positions = [text.strip(",").split(",") for text in re.sub(r"\s*,\s*", ",", text_of(coordinates)).split()]
    if any(len(position) > 3 for position in positions):
        raise FileError("a position has more than three numbers; KML parts positions by spaces, and decimals by points")
    return positions


def _gathered(shapes: list[dict[str, Any] | None]) -> dict[str, Any] | None:
    """One geometry for all. A height of 0, which most programs write for none, counts only beside other heights."""
    found = [shape for shape in shapes if shape]
    positions = [position for shape in found for position in _vertices(shape)]
    if not any(read_angle(position[2], "height") for position in positions if position[2:]):
        for position in positions:
            del position[2:]
    kinds = {shape["type"] for shape in found}
    if len(found) < 2:
        return found[0] if found else None
    if len(kinds) == 1 and kinds <= {"Point", "LineString", "Polygon"}:
        return {"type": f"Multi{kinds.pop()}", "coordinates": [shape["coordinates"] for shape in found]}
    return {"type": "GeometryCollection", "geometries": found}


def _vertices(value: Any) -> Iterator[list[str]]:
    members: Any = value.get("coordinates", value.get("geometries")) if isinstance(value, dict) else value
    if members and isinstance(members[0], str):
        yield members
    else:
        for member in members:
            yield from _vertices(member)
