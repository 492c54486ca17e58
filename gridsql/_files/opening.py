"""Tells a file's format by its content, since names are often wrong, and hands it to its reader."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from gridsql._files.delimited import open_delimited
from gridsql._files.encoding import as_text, find_encoding
from gridsql._files.geojson import open_geojson
from gridsql._files.headers import Wanted
from gridsql._files.source import FileError, Notify, Source

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password; save it as xlsx or CSV",
    (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY"): "compressed; unpack it, or pipe it in as the file -",
    b"\x00\x00\x27\x0a": "a shapefile; convert it, as with ogr2ogr -f GeoJSON -t_srs EPSG:4326",
    b"SQLite format 3": "a SQLite database or a GeoPackage; export its points as CSV or GeoJSON",
    b"PAR1": "Parquet; export it as CSV",
}


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """The file, or standard input for `-`. A pipe is copied to disk, because the loader reads twice."""
    with ExitStack() as stack:
        file: BinaryIO = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        if not file.seekable():
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        yield file


def open_source(file: BinaryIO, wanted: Wanted, *, encoding: str | None, sheet: str | None, notify: Notify) -> Source:
    file.seek(0)
    head = file.read(16)
    if head.startswith(b"PK\x03\x04"):
        from gridsql._files.workbook import open_workbook  # openpyxl takes a fifth of a second to import.

        return open_workbook(file, sheet, wanted, notify)
    for marks, advice in _OTHER_FORMATS.items():
        if head.startswith(marks):  # type: ignore[arg-type]
            raise FileError(f"it is {advice}")
    if sheet is not None:
        raise FileError("--sheet is for xlsx workbooks, and this is not one")
    encoding = find_encoding(file, encoding, notify)
    with as_text(file, encoding) as text:
        start = text.read(4096)
    if re.match(r"\s*<(\?xml|!doctype|html|kml|gpx)", start, re.IGNORECASE):
        raise FileError("it is XML or HTML; save it as CSV, xlsx or GeoJSON")
    # JSON under a comment or a Markdown fence is broken JSON, and is better reported as that than as CSV.
    if not re.match(r"(\s*(//|/\*|```).*\n)?[\s\x1e]*(\{|\[\s*[{\]])", start):
        return open_delimited(file, encoding, wanted, notify)
    if any(wanted):
        raise FileError("--lng and --lat are for CSV and xlsx; GeoJSON's coordinates come from its geometries")
    return open_geojson(file, encoding)
