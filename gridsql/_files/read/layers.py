"""Reads a shapefile, a GeoPackage, KML or GPX through pyogrio, which is the extra `gis`."""

import datetime
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gridsql._files.read.charsets import infer_encoding
from gridsql._files.read.crs import announce_crs, convert
from gridsql._files.read.place_values import Position
from gridsql._files.source import FileError, Notify, Reading, Record, Source, in_chunks, option, quoted

FORMATS = {".shp": "a shapefile", ".gpkg": "a GeoPackage", ".kml": "KML", ".gpx": "GPX"}

FETCH_FEATURES = 20_000

# What GDAL adds to every placemark, and which says only how to draw it.
_KML_STYLE = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_GPX_POINTS = ("waypoints", "track_points", "route_points")


def need_pyogrio(what: str) -> Any:
    try:
        import pyogrio  # type: ignore[import-untyped]
    except ModuleNotFoundError:
        raise FileError(f"{what} needs pyogrio: pip install 'gridsql[gis]'") from None
    return pyogrio


@contextmanager
def gdal_errors(pyogrio: Any, path: Path, problem: str) -> Iterator[None]:
    """Name the cause when GDAL fails, and silence its warnings, which are of matters that are checked here."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UnicodeError:
        raise FileError("its text is not in the encoding that it names; give --encoding") from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        cause = str(error).replace(str(path), "the file").partition("; It might help")[0]
        raise FileError(f"{problem} ({cause.strip()})") from None


def open_layer(path: Path, reading: Reading, notify: Notify, within: str = "") -> Source:
    """The path's suffix is one of FORMATS, its content is known to be of that format, and it has a folder to itself.

    `within` is what --layer needs in front of a name, where the file is one of several in an archive.
    """
    suffix = path.suffix
    pyogrio = need_pyogrio(f"it is {FORMATS[suffix]}, which")
    encoding = _shapefile_encoding(path, reading.encoding, notify) if suffix == ".shp" else None

    def call(function: Any, **options: Any) -> Any:
        with gdal_errors(pyogrio, path, f"it is {FORMATS[suffix]} that cannot be read"):
            return function(path, **options)

    layers = [name for name, kind in call(pyogrio.list_layers) if kind is not None]
    infos = [call(pyogrio.read_info, layer=name, encoding=encoding, force_feature_count=True) for name in layers]
    infos = _choose([info for info in infos if info["features"]], suffix, reading.layer, within, notify)
    for crs in {info["crs"] for info in infos} - {None}:
        announce_crs(crs, notify)

    def tables(info: dict[str, Any]) -> Iterator[tuple[list[Any], dict[str, list[Any]]]]:
        # XML is parsed from its start at each call, so it is read in one.
        size = info["features"] if suffix in (".kml", ".gpx") else FETCH_FEATURES
        for start in range(0, info["features"], size):
            options = {"layer": info["layer_name"], "encoding": encoding, "datetime_as_string": True}
            meta, fids, shapes, arrays = call(
                pyogrio.raw.read, skip_features=start, max_features=size, return_fids=True, **options
            )
            columns = {info["fid_column"]: fids.tolist()} if info["fid_column"] else {}
            for at, (name, array) in enumerate(zip(meta["fields"], arrays, strict=True)):
                kind, subtype = meta["ogr_types"][at], meta["ogr_subtypes"][at]
                columns[name] = _values(array, kind, subtype)
                # With a null among them, whole numbers come as floats, which round the long ones.
                if kind == "OFTInteger64" and array.dtype.kind == "f" and (np.abs(array) >= 2**53).any():
                    known = ~np.isnan(array)
                    exact = iter(call(pyogrio.raw.read, fids=fids[known], columns=[name], **options)[3][0].tolist())
                    columns[name] = [next(exact) if present else None for present in known]
            if suffix in (".kml", ".gpx"):
                style = _KML_STYLE if suffix == ".kml" else ()
                columns = {k: v for k, v in columns.items() if k not in style and set(v) - {None, ""}}
            if len(infos) > 1:
                columns["folder" if "folder" not in columns else "kml_folder"] = [info["layer_name"]] * len(fids)
            geometries, heights = _geometries(shapes, info["crs"])
            if any(heights):
                columns[next(name for n in count(1) if (name := f"height_{n}".removesuffix("_1")) not in columns)] = (
                    heights
                )
            yield geometries, columns

    headers = ["geometry"]

    def records() -> Iterator[Record]:
        numbers = count(1)
        for geometries, columns in (table for info in infos for table in tables(info)):
            headers.extend([name for name in columns if name not in headers[1:]])
            lists = [columns.get(name, [None] * len(geometries)) for name in headers[1:]]
            for row in zip(geometries, *lists, strict=True):
                yield next(numbers), list(row)

    return Source(headers, (0,), lambda: in_chunks(records(), headers), unit="feature", typed=True, grows=True)


def _choose(
    infos: list[dict[str, Any]], suffix: str, layer: str | None, within: str, notify: Notify
) -> list[dict[str, Any]]:
    """The layer that was named, or the only one. KML's layers are folders of one list, and are read together."""
    choices = ", or ".join(option("layer", within + info["layer_name"]) for info in infos[:12])
    if not infos:
        raise FileError("it has no features")
    if layer is not None and suffix != ".shp":
        named = [info for info in infos if info["layer_name"] == layer]
        if not (named := named or [info for info in infos if info["layer_name"].casefold() == layer.casefold()]):
            raise FileError(f"it has no layer {quoted(layer)} with features; give {choices}")
        return named
    if len(infos) == 1 or suffix == ".kml":
        return infos
    if suffix == ".gpx" and len(points := [info for info in infos if info["layer_name"] in _GPX_POINTS]) == 1:
        lines = option("layer", within + infos[0]["layer_name"])
        notify(f"reading its {points[0]['layer_name']}; {lines} reads them as lines")
        return points
    raise FileError(f"it has {len(infos):,} layers; give {choices}")


def _values(array: Any, kind: str, subtype: str) -> list[Any]:
    if array.dtype.kind == "f":
        whole = bool if subtype == "OFSTBoolean" else int if kind.startswith("OFTInteger") else None
        return [None if not np.isfinite(v) else whole(v) if whole else Decimal(str(v)) for v in array]
    values = array.tolist()
    if kind in ("OFTDate", "OFTDateTime"):
        return [_moment(text, kind) for text in values]
    if kind == "OFTBinary":
        return [value and f"\\x{bytes(value).hex()}" for value in values]
    if kind.endswith("List"):
        return [None if value is None else json.dumps(list(value), default=float) for value in values]
    return list(values)


def _moment(text: str | None, kind: str) -> Any:
    try:
        return text and (datetime.date if kind == "OFTDate" else datetime.datetime).fromisoformat(text)
    except ValueError:
        return text


def _geometries(wkb: Any, crs: str | None) -> tuple[list[Any], list[Decimal | None]]:
    """Each geometry in WGS 84, a point as its Position, and each point's height."""
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    points = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(shapes)
    heights = np.full(len(shapes), np.nan)
    heights[points] = shapely.get_z(shapes[points])
    if crs is not None:
        shapes = convert(shapes, crs)
    positions = iter(shapely.get_coordinates(shapes[points]).tolist())
    geometries = [Position(*next(positions)) if point else shape for shape, point in zip(shapes, points, strict=True)]
    return geometries, _values(heights, "OFTReal", "")


def _shapefile_encoding(path: Path, given: str | None, notify: Notify) -> str | None:
    """The encoding to tell GDAL, which takes Latin-1 where a shapefile names none. None if the file names one."""
    found = {other.suffix: other for other in path.parent.iterdir()}
    if ".shx" not in found:
        raise FileError("it is a shapefile without its .shx; keep the .shp, .shx, .dbf and .prj together")
    if ".prj" not in found:
        notify("the shapefile has no .prj, so its coordinates are taken for WGS 84 degrees")
    if ".dbf" not in found:
        notify("the shapefile has no .dbf, so its features have no columns")
    if given or ".cpg" in found or ".dbf" not in found:
        return given
    with found[".dbf"].open("rb") as table:
        head = table.read(32).ljust(32, b"\0")
        start, size = (int.from_bytes(head[at : at + 2], "little") for at in (8, 10))
        # Byte 29 names a code page, but 0x57 only means that of the computer that wrote the file.
        if head[29] not in (0, 0x57) or start < 32 or not size:
            return None
        fields = table.read(start - 32)
        lines = [fields[at : at + 11].partition(b"\0")[0] for at in range(0, len(fields) - 31, 32)]
        lines = [line for line in lines if not line.isascii()]
        while len(lines) < 2_000 and (record := table.read(size)):
            lines += [] if record.isascii() else [b" ".join(record.split())]
    return infer_encoding(b"\n".join(lines), notify)
