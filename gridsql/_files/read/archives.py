"""Unpacks a compressed file, or one file of a zip archive, into a temporary folder."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, BinaryIO

from gridsql._files.source import FileError, Notify, left_out, option, quoted

MAX_BYTES = 20_000_000_000
"""The most that a file may unpack to."""

MAX_RATIO = 200
FREE_BYTES = 250_000_000
"""Past this size, a file may not unpack to more than MAX_RATIO times its own. Real tables give 3 to 30."""

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")

_STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_DATA = re.compile(r"\.(csv|tsv|tab|txt|dat|xlsx|(geo|nd)?json[ls]?|shp|gpkg|km[lz]|gpx|gz|zip)$", re.IGNORECASE)
_NOTE = re.compile(r"\.txt$", re.IGNORECASE)
_LAYERED = (".kml", ".kmz", ".gpx", ".gpkg")
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)|(read.?me|licen[cs]e|version|说明)[^/]*\.txt$", re.IGNORECASE)


def is_compressed(head: bytes) -> bool:
    return head.startswith(tuple(_STREAMS))


def decompress(file: BinaryIO, head: bytes, folder: Path) -> Path:
    opener = next(opener for mark, opener in _STREAMS.items() if head.startswith(mark))
    limit = _limit(file)
    with _reading(), opener(file) as stream:
        _copy(stream, folder / "data", limit, 0)
    return folder / "data"


def is_workbook(file: BinaryIO) -> bool:
    """Whether a zip archive is an xlsx workbook. Any that unpacks to too much is refused."""
    limit = _limit(file)
    with _reading(), zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "content.xml" in names and "mimetype" in names:
            raise FileError("it is an OpenDocument file; save it as xlsx or CSV")
        if workbook := "[Content_Types].xml" in names:
            _check_size(sum(part.file_size for part in archive.infolist()), limit)
        return workbook


def extract(file: BinaryIO, folder: Path, layer: str | None, notify: Notify) -> tuple[Path, str, str | None]:
    """The archive's one file of data, or the one that `layer` names.

    With it come what --layer needs in front to name one of that file's layers, and what is left of `layer`.
    The names in an archive never become paths: what is unpacked is named here.
    """
    limit = _limit(file)
    with _reading(), zipfile.ZipFile(file) as archive:
        members = {_name(member): member for member in archive.infolist() if not member.is_dir()}
        name, rest = _choose([name for name in members if not _NOT_DATA.search(name)], layer)
        stem, suffix = os.path.splitext(name)
        wanted = {f"data{'.shp' if suffix.lower() == '.shp' else ''}": members[name]}
        for other in members if suffix.lower() == ".shp" else ():
            if other[:-4].lower() == stem.lower() and other[-4:].lower() in SIDECARS:
                wanted[f"data{other[-4:].lower()}"] = members[other]
        if any(member.flag_bits & 1 for member in wanted.values()):
            raise FileError("it is a zip archive with a password; unpack it first")
        _check_size(sum(member.file_size for member in wanted.values()), limit)
        size = 0
        for target, member in wanted.items():
            with archive.open(member) as stream:
                size = _copy(stream, folder / target, limit, size)
    if len(members) > len(wanted):
        notify(f"reading {quoted(name)} of the archive")
    # A shapefile's indexes are named as it is.
    unread = [other for other in members if not other.lower().startswith(f"{stem.lower()}.") or _DATA.search(other)]
    left_out(notify, [quoted(other) for other in unread if other != name and not layer and "__MACOSX/" not in other])
    return folder / next(iter(wanted)), "" if rest == layer else f"{name}/", rest


def _choose(names: list[str], layer: str | None) -> tuple[str, str | None]:
    data = [name for name in names if _DATA.search(name)] or names
    if not data:
        raise FileError("it is a zip archive with no file of data in it")
    if layer is not None:
        named = [name for name in names if name == layer]
        named = named or [name for name in data if layer in (PurePosixPath(name).name, PurePosixPath(name).stem)]
        if len(named) == 1:
            return named[0], None
        # A layer of one of several files, as in roads.gpkg/bridges.
        if outer := next((name for name in data if layer.startswith(f"{name}/")), None):
            return outer, layer[len(outer) + 1 :]
    # Beside a file of a GIS, or a table that says it is one, plain text is a note.
    main = ["doc.kml"] if "doc.kml" in data else [name for name in data if not _NOTE.search(name)]
    if len(data) == 1 or (len(main) == 1 and (layer is None or main[0].lower().endswith(_LAYERED))):
        return (main or data)[0], layer
    choices = ", or ".join(option("layer", name) for name in data[:12]) + (", ..." if len(data) > 12 else "")
    raise FileError(f"the archive holds {len(data):,} files of data; give {choices}")


def _name(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 and Chinese Windows GBK, and neither marks it."""
    for encoding in () if member.flag_bits & 0x800 else ("utf-8", "gb18030"):
        try:
            return member.filename.encode("cp437").decode(encoding)
        except UnicodeError:
            continue
    return member.filename


def _limit(file: BinaryIO) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return min(MAX_BYTES, max(FREE_BYTES, MAX_RATIO * size))


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise FileError(f"it unpacks to over {limit:,} bytes, the limit for a file of its size; unpack it first")


def _copy(stream: IO[bytes], target: Path, limit: int, size: int) -> int:
    with target.open("wb") as copy:
        while block := stream.read(1 << 20):
            size += len(block)
            _check_size(size, limit)
            copy.write(block)
    return size


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise FileError("it is compressed by a method that Python lacks; unpack it first") from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise FileError(f"it is damaged or cut short, and cannot be unpacked ({error})") from None
