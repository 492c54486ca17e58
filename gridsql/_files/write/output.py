"""Writes rows to a file, in the format that its suffix names."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsql._files.columns import to_json, to_text
from gridsql._files.read.gdal import gdal_errors, need_pyogrio
from gridsql._files.source import Notify
from gridsql._files.write.drafts import check_output, replacing
from gridsql._files.write.text_formats import cell_geometry, collection_lines, csv_column
from gridsql._files.write.workbook import write_sheet
from gridsql.errors import GridError
from gridsql.outlines import outlines


class Field(NamedTuple):
    name: str
    kind: str = "text"
    """As `columns` names PostgreSQL's types."""


class Part(NamedTuple):
    """Some rows. A missing value is None."""

    columns: list[Sequence[Any]]
    places: Callable[[], NDArray[Any]]
    """Gives each row's point, the bounds of its cell, or its geometry; NaN or None for none. Not every format asks."""


class Output:
    """A file to be written. What can be refused is, before any work is done."""

    def __init__(self, path: Path, inputs: Iterable[Path | None] = ()) -> None:
        self.path, self.suffix = path, path.suffix.lower()
        if self.suffix not in (".csv", ".xlsx", ".geojson", ".json", ".gpkg"):
            raise GridError(f"{path} does not end in .csv, .xlsx, .geojson or .gpkg")
        if self.suffix == ".gpkg":
            need_pyogrio("writing a GeoPackage")
        check_output(path, inputs)
        self.typed = self.suffix != ".csv"
        self.has_geometry = self.suffix not in (".csv", ".xlsx")

    def write(self, fields: Sequence[Field], parts: Iterable[Part], notify: Notify) -> None:
        with replacing(self.path) as draft:
            if self.suffix == ".csv":
                _write_csv(draft, fields, parts, notify)
            elif self.suffix == ".xlsx":
                write_sheet(draft, [field.name for field in fields], (part.columns for part in parts))
            elif self.suffix == ".gpkg":
                # Under a plain name: pyogrio takes some punctuation in a path for that of a URL.
                with tempfile.TemporaryDirectory(prefix="gridsql-") as folder:
                    _write_geopackage(Path(folder, draft.name), self.path.stem, _named_apart(fields, notify), parts)
                    shutil.move(Path(folder, draft.name), draft)
            else:
                _write_geojson(draft, _named_apart(fields, notify), parts)


def free_name(name: str, taken: Iterable[str]) -> str:
    """The name, with a number after it if it is taken in either case."""
    folded = {other.strip().casefold() for other in taken}
    return next(free for n in count(1) if (free := f"{name}_{n}" if n > 1 else name).strip().casefold() not in folded)


def add_fields(own: Sequence[Field], added: Sequence[Field], notify: Notify) -> list[Field]:
    """A file's fields and then ours, which get a suffix where a name is taken."""
    fields = list(own)
    for field in added:
        fields.append(field._replace(name=free_name(field.name, (other.name for other in fields))))
        if fields[-1] != field:
            notify(f"the file has a column {field.name!r}, so the new one is {fields[-1].name!r}")
    return fields


def _named_apart(fields: Sequence[Field], notify: Notify) -> list[Field]:
    """A feature's properties need names of their own, as a sheet's columns do not."""
    names, seen = [field.name for field in fields], set()
    for at, name in enumerate(names):
        if not name.strip() or name.casefold() in seen:
            names[at] = free_name(name if name.strip() else f"column_{at + 1}", names)
            notify(
                f"{f'a second column {name!r}' if name.strip() else 'a column with no header'} is kept as {names[at]!r}"
            )
        seen.add(names[at].casefold())
    return [field._replace(name=name) for field, name in zip(fields, names, strict=True)]


def _write_csv(path: Path, fields: Sequence[Field], parts: Iterable[Part], notify: Notify) -> None:
    # Without the byte-order mark, Excel reads UTF-8 in the computer's own code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        names, guarded = csv_column([field.name for field in fields])
        file.write(",".join(names) + "\n")
        for part in parts:
            columns, counts = zip(*map(csv_column, part.columns), strict=True)
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
            guarded += sum(counts)
    if guarded:
        notify(f"values with a ' put in front, lest they run as formulas: {guarded:,}; xlsx keeps them as they are")


def _write_geojson(path: Path, fields: Sequence[Field], parts: Iterable[Part]) -> None:
    keys = [f"{json.dumps(field.name, ensure_ascii=False)}: " for field in fields]

    def features() -> Iterator[tuple[str, str]]:
        for part in parts:
            for place, *values in zip(part.places().tolist(), *part.columns, strict=True):
                yield json.dumps(_geometry(place)), ", ".join(map(str.__add__, keys, map(to_json, values)))

    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in collection_lines(features()))


def _geometry(place: list[float] | BaseGeometry | None) -> dict[str, Any] | None:
    if not isinstance(place, list):
        return None if place is None else shapely.geometry.mapping(shapely.orient_polygons(place))
    if place[0] != place[0]:
        return None
    if len(place) == 4:
        return cell_geometry(*place)
    lng, lat = place
    return {"type": "Point", "coordinates": [lng - 360 if lng > 180 else lng + 360 if lng < -180 else lng, lat]}


def _write_geopackage(path: Path, layer: str, fields: Sequence[Field], parts: Iterable[Part]) -> None:
    pyogrio, names = need_pyogrio("writing a GeoPackage"), [field.name for field in fields]
    options = {
        "driver": "GPKG",
        "layer": f"_{layer}" if layer.lower().startswith(("gpkg", "sqlite_")) or not layer[0].isalnum() else layer,
        "crs": "EPSG:4326",
        "layer_options": {"FID": free_name("fid", names), "GEOMETRY_NAME": free_name("geom", names)},
    }

    def append(part: Part) -> None:
        shapes, kind = part.places(), "Point"
        if shapes.shape[1:] == (2,):
            shapes = np.array([each and shapely.Point(each["coordinates"]) for each in map(_geometry, shapes.tolist())])
        elif shapes.ndim == 2:
            shapes, kind = outlines(shapes), "MultiPolygon"
        else:
            kind = "MultiPolygon" if np.isin(shapely.get_type_id(shapes), _POLYGONS).all() else "Unknown"
        arrays = [_array(column, field.kind) for column, field in zip(part.columns, fields, strict=True)]
        masks = [np.array([value is None for value in column], dtype=bool) for column in part.columns]
        with gdal_errors(pyogrio, path, "the GeoPackage cannot be written"):
            wkb = shapely.to_wkb(shapes.astype(object))
            settings = {"geometry_type": kind, "promote_to_multi": kind == "MultiPolygon", **options}
            pyogrio.raw.write(path, wkb, arrays, names, field_mask=masks, append=path.exists(), **settings)

    for part in parts:
        append(part)
    if not path.exists():
        append(Part([[] for _ in fields], lambda: np.empty((0, 2))))


_POLYGONS = (shapely.GeometryType.MISSING, shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_DTYPES = {"bigint": "int64", "float": "float64", "boolean": "bool", "date": "datetime64[D]"}


def _array(column: Sequence[Any], kind: str) -> NDArray[Any]:
    if kind not in _DTYPES:
        return np.array([to_text(value) for value in column], dtype=object)
    return np.array([0 if value is None else value for value in column], dtype=_DTYPES[kind])
