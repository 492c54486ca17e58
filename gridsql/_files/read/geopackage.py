"""Reads a layer of a GeoPackage, which is a SQLite database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from shapely.errors import ShapelyError

from gridsql._files.read.crs import announce_crs
from gridsql._files.read.features import Feature, choose_layer, decimal, feature_source, from_wkb, moment_or_text
from gridsql._files.read.gdal import gdal_errors, need_pyogrio
from gridsql._files.source import FileError, Notify, Reading, Source, left_out, quoted

FETCH_FEATURES = 5_000

_LAYERS = """
    SELECT table_name, column_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
    WHERE lower(table_name) IN (SELECT lower(name) FROM sqlite_master)
"""
_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)


def open_geopackage(path: Path, reading: Reading, notify: Notify, within: str) -> Source:
    with _connect(path) as database:
        tables = dict(database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall())
        listed = database.execute(_LAYERS).fetchall() if "features" in tables.values() else []
        layers = {name: rest for name, *rest in listed if database.execute(f"{_select(name)} LIMIT 1").fetchone()}
        layer = choose_layer(list(layers), reading.layer, within)
        declared = database.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", [layer]).fetchall()
    if reading.layer is None:
        left_out(notify, [f"the table {quoted(name)}" for name, kind in tables.items() if kind != "features"])
    geometry, authority, code, definition = layers[layer]
    crs = f"EPSG:{code}" if str(authority).upper() == "EPSG" and 0 < code < 32_768 else definition
    if crs := None if str(crs).lower() in ("undefined", "none", "") else crs:
        announce_crs(crs, notify)
    # The key comes first.
    fields = [(name, kind) for name, kind, _ in sorted(declared, key=lambda each: not each[2])]
    fields = [(name, kind) for name, kind in fields if name.lower() != geometry.lower()]

    def shapes(blobs: list[Any], start: int) -> list[Any]:
        wkb = [blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if _is_geometry(blob) else None for blob in blobs]
        try:
            found, measured = from_wkb(wkb, crs)
        except (ShapelyError, NotImplementedError):
            pyogrio = need_pyogrio("it has curves, which")
            with gdal_errors(pyogrio, path, "its curves cannot be read"):
                wkb = pyogrio.raw.read(path, layer, columns=[], skip_features=start, max_features=len(blobs))[2]
            notify("its curves are read as short straight lines")
            found, measured = from_wkb(wkb, crs)
        left_out(notify, ["its measures (M)"] * measured)
        return found

    def features() -> Iterator[Feature]:
        with _connect(path) as database:
            cursor, start = database.execute(_select(layer, geometry, *(name for name, _ in fields))), 0
            while rows := cursor.fetchmany(FETCH_FEATURES):
                for shape, (blob, *values) in zip(shapes([row[0] for row in rows], start), rows, strict=True):
                    found = {(name, 1): _value(value, kind) for (name, kind), value in zip(fields, values, strict=True)}
                    yield "its geometry is malformed" if blob and shape is None else (shape, found)
                start += len(rows)

    return feature_source(features)


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    # What an open editor has saved may still be in the write-ahead log. Without one, nothing needs to be written.
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
            database.text_factory = lambda text: text.decode("utf-8", "gridsql.mark")
            yield database
    except sqlite3.Error as error:
        raise FileError(f"it is a GeoPackage that cannot be read ({error})") from None


def _select(table: str, *columns: str) -> str:
    table, *names = (f"`{name.replace('`', '``')}`" for name in (table, *columns))
    return f"SELECT {', '.join(names) or 1} FROM {table}"


def _is_geometry(blob: Any) -> bool:
    return isinstance(blob, bytes) and blob.startswith(b"GP") and len(blob) > 8


def _value(value: Any, kind: str) -> Any:
    """SQLite lets any column hold any value, so the declared type only says how to read one that fits it."""
    if isinstance(value, str):
        return moment_or_text(value) if kind.startswith("DATE") else value
    if isinstance(value, bytes):
        return f"\\x{value.hex()}"
    if isinstance(value, float):
        return decimal(value)
    return bool(value) if kind == "BOOLEAN" and value in (0, 1) else value
