"""Turns the features of Esri's JSON, which ArcGIS servers answer with, into GeoJSON's."""

import datetime
from contextlib import suppress
from typing import Any

import shapely

from gridsql._files.read.place_values import from_geojson
from gridsql._files.source import FileError

MEMBERS = {"geometryType", "spatialReference", "fields", "hasZ", "hasM", "objectIdFieldName", "globalIdFieldName"}
"""The members of a collection that only say how to read it."""

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def crs_of(holder: dict[str, Any]) -> str | None:
    if not isinstance(reference := holder.get("spatialReference"), dict):
        return None
    if not (code := str(reference.get("latestWkid") or reference.get("wkid") or "").partition(".")[0]):
        return reference.get("wkt") and str(reference["wkt"])
    # Codes past 32,767 are Esri's own.
    return f"{'ESRI' if code.zfill(9) > '000032767' else 'EPSG'}:{code}"


def to_geojson(feature: dict[str, Any], collection: dict[str, Any]) -> dict[str, Any]:
    if "transform" in collection:
        raise FileError("its coordinates are quantized; ask the server again, without quantizationParameters")
    rest = dict(feature)
    attributes, fields = rest.pop("attributes"), collection.get("fields")
    for field in fields if isinstance(fields, list) and isinstance(attributes, dict) else ():
        if isinstance(field, dict) and field.get("type") == "esriFieldTypeDate":
            with suppress(KeyError, TypeError, OverflowError):
                attributes[field["name"]] = _EPOCH + datetime.timedelta(milliseconds=attributes[field["name"]])
    if isinstance(geometry := rest.get("geometry"), dict):
        rest["geometry"] = _geometry(dict(geometry), collection)
    return {**rest, "properties": attributes}


def _geometry(shape: dict[str, Any], collection: dict[str, Any]) -> dict[str, Any] | None:
    """Members that are not Esri's stay beside GeoJSON's."""
    has_z, has_m = (shape.pop(key, collection.get(key)) for key in ("hasZ", "hasM"))

    def positions(value: Any) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], list):
            return list(map(positions, value))
        # Where there is no height, a third number is a measure.
        return [*value[:2], None, *value[2:]] if has_m and not has_z and isinstance(value, list) else value

    if "x" in shape:
        point = [shape.pop("x"), shape.pop("y", None), shape.pop("z", None)]
        return None if point[0] in (None, "NaN") else {**shape, "type": "Point", "coordinates": point}
    for key, kind in {"points": "MultiPoint", "paths": "MultiLineString", "rings": "MultiPolygon"}.items():
        if isinstance(shape.get(key), list):
            parts = positions(shape.pop(key) or None) or []
            parts = _polygons(parts) if key == "rings" else parts
            single = len(parts) == 1
            return {**shape, "type": kind[5:] if single else kind, "coordinates": parts[0] if single else parts}
    if "curveRings" in shape or "curvePaths" in shape:
        raise FileError("it has curves; ask the server again, without returnTrueCurves")
    return shape or None


def _polygons(rings: list[Any]) -> list[list[Any]]:
    """Outer rings run clockwise. Any other is a hole in the smallest of them that holds it, if one does."""
    rings = [ring for ring in rings if ring]
    areas: Any = [from_geojson({"type": "Polygon", "coordinates": [ring]}) for ring in rings]
    polygons = {at: [ring] for at, ring in enumerate(rings) if not areas[at].exterior.is_ccw}
    tree = shapely.STRtree([area if at in polygons else shapely.Polygon() for at, area in enumerate(areas)])
    for at in [at for at in range(len(rings)) if at not in polygons]:
        inside = tree.query(areas[at].representative_point(), "intersects").tolist()
        around = [other for other in inside if areas[other].area > areas[at].area]
        polygons.setdefault(min(around, key=lambda other: areas[other].area, default=at), []).append(rings[at])
    return list(polygons.values())
