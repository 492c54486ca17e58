"""Tells a file's format by its content, since names are often wrong, and hands it to its reader."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from gridsql._files.read import archives
from gridsql._files.read.charsets import as_text, find_encoding
from gridsql._files.read.delimited import open_delimited
from gridsql._files.read.geojson import open_json
from gridsql._files.read.geopackage import open_geopackage
from gridsql._files.read.gpx import open_gpx
from gridsql._files.read.headers import Line, find_header
from gridsql._files.read.kml import open_kml
from gridsql._files.read.shapefile import open_shapefile
from gridsql._files.read.workbook import open_workbook
from gridsql._files.source import FileError, Notify, Reading, Source

MAX_PACKINGS = 2
"""How deep archives may lie in one another, as a kmz in a zip does."""

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password; save it as xlsx or CSV",
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"): "compressed, but not as zip, gzip, bzip2 or xz; unpack it first",
    b"PAR1": "Parquet; export it as CSV",
    b"%PDF-": "a PDF; save its table as CSV or xlsx",
}
_XML = re.compile(r"\s*<(\?xml|!doctype|!--|html|(\w+:)?kml|gpx)", re.IGNORECASE)
_ROOT = re.compile(r"(?:\s*(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>[]*>))*+\s*<(?:\w+:)?(kml|gpx)\b", re.DOTALL)


@contextmanager
def open_source(path: Path, reading: Reading, notify: Notify) -> Iterator[Source]:
    """The file, or standard input for `-`. An error of reading it, also inside the block, gets the file's name."""
    try:
        with ExitStack() as stack:
            # A reader may give the same notice for each row, and on each reading.
            yield _Opener(stack, cache(notify)).open(path, reading, 0)
    except FileError as error:
        raise type(error)(f"{'standard input' if str(path) == '-' else path}: {error}") from None


class _Opener:
    def __init__(self, stack: ExitStack, notify: Notify) -> None:
        self.stack, self.notify, self.within = stack, notify, ""

    def _folder(self) -> Path:
        return Path(self.stack.enter_context(tempfile.TemporaryDirectory(prefix="gridsql-")))

    def open(self, path: Path, reading: Reading, depth: int) -> Source:
        file: BinaryIO = sys.stdin.buffer if str(path) == "-" else self.stack.enter_context(path.open("rb"))
        if str(path) == "-" or not file.seekable():  # A file is read more than once, and GDAL reads it by name.
            with (path := self._folder() / "input").open("wb") as copy:
                shutil.copyfileobj(file, copy)
            file = self.stack.enter_context(path.open("rb"))
        head = file.read(512)
        zipped = head.startswith(archives.ZIP)
        if zipped and archives.is_workbook(file):
            _refuse_layer(reading, "a workbook, whose sheets --sheet picks")
            return open_workbook(file, reading, self.notify)
        if zipped or archives.is_compressed(head):
            if depth == MAX_PACKINGS:
                raise FileError(f"it has archives more than {MAX_PACKINGS} deep; unpack it first")
            if not zipped:
                return self.open(archives.decompress(file, head, self._folder()), reading, depth + 1)
            member, within, layer = archives.extract(file, self._folder(), reading.layer, self.notify)
            self.within += within
            return self.open(member, replace(reading, layer=layer), depth + 1)
        _refuse_others(head, path)
        if reading.sheet is not None:
            raise FileError("--sheet is for xlsx workbooks, and this is not one; --layer picks a layer or a file")
        source = self._open_plain(file, path, head, reading)
        return _with_features(source, reading) if source.of_features else source

    def _open_plain(self, file: BinaryIO, path: Path, head: bytes, reading: Reading) -> Source:
        if head.startswith(b"\x00\x00\x27\x0a"):
            if path.suffix.lower() != ".shp":
                raise FileError("it is part of a shapefile; give the .shp beside its other files, or a zip of them all")
            stem = path.stem.casefold()
            parts = {other.suffix.lower(): other for other in path.parent.iterdir() if other.stem.casefold() == stem}
            shapes: dict[str, Path] = {suffix: parts[suffix] for suffix in (".shx", ".prj") if suffix in parts}
            return open_shapefile(self._link({".shp": path, **shapes}), parts, reading, self.notify)
        if head.startswith(b"SQLite format 3"):
            if not head[68:].startswith(b"GP"):
                raise FileError("it is a SQLite database, but no GeoPackage; export its rows as CSV")
            return open_geopackage(self._link({".gpkg": path}), reading, self.notify, self.within)
        declared = re.match(rb"\s*<\?xml[^>]* encoding=[\"'](?!utf-?(?:16|8))([\w-]+)", head, re.IGNORECASE)
        encoding = find_encoding(file, reading.encoding or (declared and declared[1].decode()), self.notify)
        with as_text(file, encoding) as text:
            start = text.read(65_536)
        if _XML.match(start):
            if not (root := _ROOT.match(start)):
                raise FileError("it is XML or HTML, but not KML or GPX; save it as CSV, xlsx or GeoJSON")
            return (open_kml if root[1] == "kml" else open_gpx)(file, encoding, reading, self.notify, self.within)
        _refuse_layer(reading, "a file with no layers")
        if not start.strip("\ufeff \t\r\n"):
            raise FileError("it is empty")
        # JSON under a comment or a Markdown fence is broken JSON, and is better reported as that than as CSV.
        if re.match(r"(\s*(//|/\*|```).*\n)?[\s\x1e]*(\{(?![0-9A-Fa-f]{8}-)|\[\s*[{\]])", start):
            return open_json(file, encoding, reading, self.notify)
        return open_delimited(file, encoding, reading, self.notify)

    def _link(self, files: dict[str, Path]) -> Path:
        """The first of some files, under a plain name: pyogrio takes some punctuation in a path for that of a URL."""
        folder = self._folder()
        for suffix, path in files.items():
            try:
                (folder / f"layer{suffix}").symlink_to(path.absolute())
            except OSError:  # Windows allows few users a link.
                shutil.copyfile(path, folder / f"layer{suffix}")
        return folder / f"layer{next(iter(files))}"


def _refuse_others(head: bytes, path: Path) -> None:
    for marks, advice in _OTHER_FORMATS.items():
        if head.startswith(marks):  # type: ignore[arg-type]
            raise FileError(f"it is {advice}")
    if head[257:262] == b"ustar":
        raise FileError("it is a tar archive; unpack it first")
    if path.suffix.lower() == ".dbf" and b"\0" in head:
        raise FileError("it is a shapefile's table; give the .shp beside it")


def _refuse_layer(reading: Reading, what: str) -> None:
    if reading.layer is not None:
        raise FileError(f"--layer does not apply to {what}")


def _with_features(source: Source, reading: Reading) -> Source:
    """A feature is where its geometry is, unless codes are asked for, which are among its properties."""
    if not reading.codes:
        if (reading.lng, reading.lat, reading.geometry) != (None, None, None):
            raise FileError("--lng, --lat and --geometry are for tables; features are where their geometries are")
        return source
    rows = [row for chunk in islice(source.chunks(), 1) for row in islice(zip(*chunk.columns[1:], strict=True), 100)]
    lines = [Line(number, "", row) for number, row in enumerate([source.headers[1:], *rows], 1)]
    return replace(source, place=(find_header(lines, reading).place[0] + 1,))
