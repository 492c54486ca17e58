"""Reads GPX, under GDAL's names for its layers and columns. GDAL itself would drop most extensions."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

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
from gridsql._files.read.place_values import Position
from gridsql._files.read.xml_stream import PREFIX, leaves, read_elements, text_of
from gridsql._files.source import Notify, Reading, Source, left_out, option

_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk", "route_points": "rtept", "track_points": "trkpt"}
_POINTS = ("wpt", "rtept", "trkpt")
_DECIMALS = {"ele", "magvar", "geoidheight", "hdop", "vdop", "pdop", "ageofdgpsdata", "speed", "course"}
_TEXTS = {"name", "cmt", "desc", "src", "sym", "type", "fix", "url", "urlname"}


def open_gpx(file: BinaryIO, encoding: str, reading: Reading, notify: Notify, within: str) -> Source:
    """A lone track or route is read as its points, unless --layer asks for lines."""
    tags: set[str] = set()
    lines: dict[str, list[dict[Key, Any]]] = {"rte": [], "trk": []}
    for element, parents in read_elements(file, encoding, _LAYERS.values()):
        tags.add(element.tag)
        if element.tag in lines:
            lines[element.tag].append(_values(element))
        elif not parents:
            left_out(notify, [f"its <{tag}>" for tag in dict.fromkeys(child.tag for child in element)])
    layers = [layer for layer, tag in _LAYERS.items() if tag in tags]
    points = [layer for layer in layers if _LAYERS[layer] in _POINTS]
    if reading.layer is None and len(points) == 1 and len(layers) > 1 and points != ["waypoints"]:
        notify(f"reading its {points[0]}; {option('layer', within + layers[0])} reads them as lines")
    tag = _LAYERS[choose_layer(points if len(points) == 1 and reading.layer is None else layers, reading.layer, within)]

    def as_points() -> Iterator[Feature]:
        kind, counts = "track" if tag == "trkpt" else "route", Counter[str]()
        for element, _ in read_elements(file, encoding, [*_LAYERS.values(), "trkseg"]):
            if element.tag == tag:
                found: dict[Key, Any] = {}
                if tag != "wpt":
                    found[f"{kind}_fid", 0] = line = counts[tag[:3]]
                    if tag == "trkpt":
                        found["track_seg_id", 0] = counts["trkseg"]
                    found["track_seg_point_id" if tag == "trkpt" else "route_point_id", 0] = counts[tag]
                    owner = lines[tag[:3]][line] if line < len(lines[tag[:3]]) else {}
                    found |= _values(element) | {(f"{kind}_{name}", use): v for (name, use), v in owner.items()}
                yield Position(element.get("lon"), element.get("lat")), found or _values(element)
            counts[element.tag] += 1
            for inner in {"trk": ("trkseg", "trkpt"), "trkseg": ("trkpt",), "rte": ("rtept",)}.get(element.tag, ()):
                counts[inner] = 0

    def as_lines() -> Iterator[Feature]:
        unread: dict[str, None] = {}
        for element, _ in read_elements(file, encoding, ["wpt", *lines]):
            if element.tag == tag:
                parts = [part.findall(f"{tag}pt") for part in element.findall("trkseg") or [element]]
                paths = [[[p.get("lon"), p.get("lat"), text_of(p.find("ele")) or None] for p in part] for part in parts]
                unread |= {child.tag: None for part in parts for p in part for child in p if child.tag != "ele"}
                shape = ("MultiLineString", paths) if tag == "trk" else ("LineString", paths[0])
                yield {"type": shape[0], "coordinates": shape[1]}, _values(element)
        left_out(notify, [f"each point's <{name}>" for name in unread])

    return feature_source(as_points if tag in _POINTS else as_lines)


def _typed(name: str, text: str) -> Any:
    if name in _TEXTS:
        return text
    return (moment_or_text if name == "time" else decimal_or_text if name in _DECIMALS else number_or_text)(text)


def _values(element: Element) -> dict[Key, Any]:
    found: dict[Key, Any] = {}
    for number, link in enumerate(element.findall("link"), 1):
        found |= {(f"link{number}_{name.removeprefix('link_')}", 0): text for name, text in leaves(link)}
    for child in element:
        for part in (
            child if child.tag == "extensions" else () if child.tag in ("link", "trkseg", *_POINTS) else [child]
        ):
            prefix = part.get(PREFIX) if part is not child and not len(part) else None
            for name, text in leaves(part):
                add(found, f"{prefix}_{name}" if prefix else name, _typed(name, text))
    for name, text in element.items():
        if name not in ("lon", "lat", "xmlns") and ":" not in name:
            add(found, name, text)
    return found
