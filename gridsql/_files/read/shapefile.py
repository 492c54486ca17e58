"""Reads a shapefile: its shapes through GDAL, and its table through `dbase`, paired by their places in the files."""

from collections.abc import Iterator
from itertools import repeat, zip_longest
from pathlib import Path
from typing import Any

from shapely.errors import ShapelyError

from gridsql._files.read.crs import announce_crs
from gridsql._files.read.dbase import Table
from gridsql._files.read.features import Feature, feature_source, from_wkb
from gridsql._files.read.gdal import gdal_errors, need_pyogrio
from gridsql._files.source import FileError, Notify, Reading, Source

FETCH_SHAPES = 20_000

_MISSING = object()


def open_shapefile(path: Path, parts: dict[str, Path], reading: Reading, notify: Notify) -> Source:
    """`path` is the .shp in a folder that has its .shx and .prj, and no table. `parts` are all its files by suffix."""
    pyogrio = need_pyogrio("it is a shapefile, which")
    if ".shx" not in parts:
        raise FileError("it is a shapefile without its .shx; keep the .shp, .shx, .dbf and .prj together")
    with gdal_errors(pyogrio, path, "it is a shapefile that cannot be read"):
        info = pyogrio.read_info(path)
    count, crs = info["features"], info["crs"]
    if not count:
        raise FileError("it has no features")
    if crs is None:
        lack = "a .prj that cannot be read" if ".prj" in parts else "no .prj"
        notify(f"the shapefile has {lack}, so its coordinates are taken for WGS 84 degrees")
    else:
        announce_crs(crs, notify)
    if ".dbf" not in parts:
        notify("the shapefile has no .dbf, so its features have no columns")
    table = Table(parts[".dbf"], parts.get(".cpg"), reading.encoding, notify) if ".dbf" in parts else None

    def shapes() -> Iterator[Any]:
        for start in range(0, count, FETCH_SHAPES):
            with gdal_errors(pyogrio, path, "it is a shapefile that cannot be read") as said:
                wkb = pyogrio.raw.read(path, skip_features=start, max_features=FETCH_SHAPES)[2]
            if any("Measured" in str(warning.message) for warning in said):
                notify("left out its measures (M)")
            try:
                yield from from_wkb(wkb, crs)[0]
            except (ShapelyError, NotImplementedError):
                raise FileError("it holds surfaces in 3D (multipatches); export their footprints") from None

    def features() -> Iterator[Feature]:
        deleted, rows = 0, table.rows() if table else ({} for _ in repeat(None, count))
        for shape, row in zip_longest(shapes(), rows, fillvalue=_MISSING):
            if row is None:
                deleted += 1
            elif table and (shape is _MISSING or row is _MISSING):
                yield f"the counts differ: the .shp has {count:,} shapes, and the .dbf {table.count:,} records"
            else:
                yield row if isinstance(row, str) else (shape, row)  # type: ignore[misc]
        if deleted:
            notify(f"records that are marked as deleted, and are left out: {deleted:,}")

    return feature_source(features)
