"""Finds a table's header row, below any titles, by the headers of its coordinates."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gridsql._files.source import FileError, quoted

MAX_TITLE_ROWS = 100

_NAMES = {
    "lng": r"lng|lon|long|longitude|longitud|longitudine|lengtegraad|l(?:ä|ae)nge(?:ngrad)?|долгота|[经經経]度|东经",
    "lat": r"lat|latitude|latitud|latitudine|breedtegraad|breite(?:ngrad)?|широта|[纬緯]度|北纬",
}
_AXES = {"lng": "x", "lat": "y"}
# Words that say how a coordinate is written, not which one it is. "W" and "S" are not among them: they flip its sign.
_UNITS = re.compile(r"\b(?:wgs ?84|cgcs ?2000|epsg|4326|decimal|degrees?|deg|dd|dms|in|e|n|east|north|度|度分秒)\b")


class Wanted(NamedTuple):
    """The headers that the user named, if any."""

    lng: str | None = None
    lat: str | None = None


class Header(NamedTuple):
    number: int
    """Its line or row, from 1."""
    names: list[str]
    lng: int
    lat: int
    separator: str = ""


class NoHeaderError(FileError):
    """No row names both coordinates."""


def clean(header: object) -> str:
    """A header as it looks: on one line, without the spaces around it or invisible characters."""
    text = " ".join(str("" if header is None else header).split())
    return "".join(c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))


def find_header(rows: Iterable[tuple[int, str, Sequence[object]]], wanted: Wanted) -> Header:
    """Choose among the first rows, each given as its number, the separator tried on it, and its cells."""
    best: tuple[int, str, list[str], list[int], list[int]] | None = None
    widest: list[str] = []
    for number, separator, cells in rows:
        names = [clean(cell) for cell in cells]
        if best and separator == best[1] and _has_digits(names, best[3][0]) and _has_digits(names, best[4][0]):
            break
        widest = max(widest, names, key=_filled)
        lngs, lats = _matches(names, "lng", wanted.lng), _matches(names, "lat", wanted.lat)
        # A title may mention "longitude, latitude" too, and the real header is then the next match.
        if lngs and lats and lngs != lats and (not best or _filled(names) >= _filled(best[2])):
            best = number, separator, names, lngs, lats
    if not best:
        raise NoHeaderError(_not_found(widest, wanted))
    number, separator, names, lngs, lats = best
    for option, found in (("lng", lngs), ("lat", lats)):
        if len(found) > 1:
            choices = " or ".join(quoted(names[index]) for index in found[:5])
            fix = f"choose with --{option}" if len({names[index] for index in found}) > 1 else "rename one of them"
            raise FileError(f"{option} could be the column {choices}; {fix}")
    return Header(number, names, lngs[0], lats[0], separator)


def _filled(names: list[str]) -> int:
    return sum(map(bool, names))


def _has_digits(names: list[str], index: int) -> bool:
    return index < len(names) and bool(re.match(r"[^\d]{0,3}\d", names[index]))


def _matches(names: list[str], axis: str, wanted: str | None) -> list[int]:
    """The columns that fit best: `lon` beats `pickup_lon`, which beats `x`."""
    if wanted is not None:
        wanted = clean(wanted)
        exact = [index for index, name in enumerate(names) if name == wanted]
        return exact or [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    words = [_words(name) if len(name) < 100 else "" for name in names]
    name, letter = _NAMES[axis], _AXES[axis]
    for pattern in (
        name,
        rf"(?:.* |.*[^\x00-\u2e7f])(?:{name})",
        rf"(?:point |coord\w* )?{letter}(?: ?coord\w*| ?坐标)?",
    ):
        if found := [index for index, text in enumerate(words) if re.fullmatch(pattern, text)]:
            return found
    return []


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name.replace("º", "°"))).casefold()
    return " ".join(_UNITS.sub("", re.sub(r"[\W_]+", " ", spaced)).split())


def _not_found(names: list[str], wanted: Wanted) -> str:
    if not any(names):
        return "it is empty"
    seen = ", ".join(map(quoted, names[:12])) + (", ..." if len(names) > 12 else "")
    if wanted.lng is not None and wanted.lng == wanted.lat:
        return f"--lng and --lat both name {quoted(wanted.lng)}"
    lng, lat = (quoted(name) if name else kind for name, kind in zip(wanted, ("longitude", "latitude"), strict=True))
    return f"no header row has a {lng} and a {lat} column (found {seen}); name them with --lng and --lat"
