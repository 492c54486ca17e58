"""Picks the columns of longitude and latitude by their headers, always as a pair."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from gridsql._files.source import FileError, Order, option, quoted
from gridsql.datums import Datum

_SLIPS = {"lng": "longtitude|longitute|logitude", "lat": "lattitude|latitute|[维維]度"}
# Longest first, so that "longitude" is never "lon" and a suffix.
_NAMES = {
    "lng": rf"{_SLIPS['lng']}|longitud(?:ine|e)?|long?|lng|lengtegraad|l(?:ä|ae)nge(?:ngrad)?|долгота"
    r"|[经經経]度|东经|경도",
    "lat": rf"{_SLIPS['lat']}|latitud(?:ine|e)?|lat|breedtegraad|breite(?:ngrad)?|широта|[纬緯]度|北纬|위도",
}
# Each has the words before the axis, the axis, and the words after it. `lon` beats `pickup_lon`, which beats `x`.
_RANKS = (
    r"()({name})()",
    r"(.* |.*[^\x00-\u2e7f])({name})()",
    r"(point |coord\w* )?({letter})( ?coord\w*| ?坐标)?",
    r"(.*?)({name})(.*)",
)
_LOOSE = len(_RANKS) - 1
"""The rank of `reclong` and `lng_gcj02`, but also of `salon`. Such a header counts only beside its partner."""
_PATTERNS = [
    (rank, axis, re.compile(pattern.format(name=_NAMES[axis], letter=letter)))
    for rank, pattern in enumerate(_RANKS)
    for axis, letter in (("lng", "x"), ("lat", "y"))
]
# Words that say how a coordinate is written, not which one it is. "W" and "S" are not among them: they flip its sign.
_SYSTEMS = r"wgs ?84|cgcs ?2000|epsg|4326|decimal|dd|dms|度分秒"
_UNITS = re.compile(rf"\b(?:{_SYSTEMS}|degrees?|deg|in|e|n|east|north|度)\b")
_FLIPPED = re.compile(r"\b(?:w|west|s|south)\b")
_DATUMS: dict[Datum, str] = {"bd09": r"bd ?09|\bbd\b|baidu|百度", "gcj02": r"gcj|amap|gaode|tencent|高德|腾讯|火星"}


class _Axis(NamedTuple):
    """A header that names a longitude or a latitude."""

    column: int
    axis: str
    rank: int
    stem: str
    """The rest of the header, which its partner shares."""
    style: tuple[object, ...]
    """What else a partner is likely to share, the most telling first."""


def find_pair(names: Sequence[str], lng: int | None, lat: int | None) -> tuple[int, int] | FileError | None:
    """The pair among a row's cells, given the columns that the user chose.

    It is None if the row does not name both coordinates, and the question to ask if it is unclear which they are.
    """
    if lng is not None and lat is not None:
        return (lng, lat) if lng != lat else None
    axes = [axis for column, name in enumerate(names) if (axis := _axis(column, name))]
    pairs = [(x, y) for x in axes if x.axis == "lng" for y in _partners(x, axes)]
    paired = {axis for pair in pairs for axis in pair}
    sure = [axis for axis in axes if axis.rank < _LOOSE or axis in paired]
    lngs, lats = ([a.column for a in sure if a.axis == axis and a.column not in (lng, lat)] for axis in ("lng", "lat"))
    lone = [axis for axis in sure if axis not in paired]
    choices = [(x, y) for x in (lngs if lng is None else [lng]) for y in (lats if lat is None else [lat])]
    if not choices:
        return None

    if lng is not None or lat is not None:
        found = [(x.column, y.column) for x, y in pairs if x.column == lng or y.column == lat]
        if not found and len(choices) == 1 and any(axis.column in set(choices[0]) - {lng, lat} for axis in lone):
            found = choices
        return found[0] if len(found) == 1 else _ask(names, found or choices)
    best = min((max(x.rank, y.rank) for x, y in pairs), default=_LOOSE)
    found = [(x.column, y.column) for x, y in pairs if max(x.rank, y.rank) == best]
    if not found:
        return choices[0] if len(choices) == 1 and not any(axis.stem for axis in sure) else _ask(names, choices)
    # A better header with no partner may be half of the true pair, whose other half is spelled in some unknown way.
    if len(found) > 1 or any(axis.rank < best for axis in lone):
        return _ask(names, [(x.column, y.column) for x, y in pairs])
    return found[0]


def split_parts(names: Sequence[str], column: int) -> list[str]:
    """The headers that may hold the minutes or the hemisphere of the coordinate in a column."""
    if (whole := _axis(column, names[column])) is None:
        return []
    words = "dir|direction|hem|hemisphere|ns|ew|ref" + (
        "|m|min|minutes|分" if re.search("deg|度.?度", _words(names[column])) else ""
    )
    part = re.compile(rf"{re.escape(whole.stem)} ?(?:{words})")
    others = (_axis(at, name) for at, name in enumerate(names))
    return [
        names[other.column] for other in others if other and other.axis == whole.axis and part.fullmatch(other.stem)
    ]


def suggested_datum(name: str) -> Datum | None:
    return next((datum for datum, pattern in _DATUMS.items() if re.search(pattern, _words(name))), None)


def named_order(name: str) -> Order | None:
    """The order that a header such as `latlng` or `Lon, Lat` gives."""
    lng, lat = (re.search(_NAMES[axis], _words(name)) for axis in ("lng", "lat"))
    return None if not (lng and lat) else "lnglat" if lng.start() < lat.start() else "latlng"


def column_option(name: str, names: Sequence[str], column: int) -> str:
    """The option that picks a column: by its header, or by number where that would not do."""
    header = names[column]
    usable = 0 < len(header) <= 60 and names.count(header) == 1 and not re.fullmatch(r"column_\d+", header)
    return option(name, header if usable else column + 1)


def pair_options(names: Sequence[str], lng: int, lat: int) -> str:
    return f"{column_option('lng', names, lng)} {column_option('lat', names, lat)}"


def _axis(column: int, name: str) -> _Axis | None:
    if len(name) >= 100:
        return None
    words = _words(name)
    plain = " ".join(_UNITS.sub("", words).split())
    for rank, axis, pattern in _PATTERNS:
        if match := pattern.fullmatch(plain):
            stem = " ".join(f"{match[1] or ''} {match[3] or ''}".split())
            slip = bool(re.fullmatch(_SLIPS[axis], match[2]))
            style = re.findall(rf"\b(?:{_SYSTEMS})\b", words), slip, match[2].isascii(), len(match[2]) > 4
            return _Axis(column, axis, rank, stem, (*map(str, style), name.isupper(), name.islower()))
    return None


def _partners(lng: _Axis, axes: list[_Axis]) -> list[_Axis]:
    lats = [a for a in axes if a.axis == "lat" and a.stem == lng.stem and (a.rank == 2) == (lng.rank == 2)]
    for at, trait in enumerate(lng.style):
        lats = [lat for lat in lats if lat.style[at] == trait] or lats
    # Headers that are repeated, as after a join of two tables, pair off in order.
    twins = [other for other in axes if other[1:] == lng[1:]]
    return [lats[twins.index(lng)]] if len(twins) == len(lats) else lats[:10]


def _ask(names: Sequence[str], pairs: list[tuple[int, int]]) -> FileError:
    usable = [pair for pair in pairs if len({bool(_FLIPPED.search(_words(names[at]))) for at in pair}) == 1]
    if not usable:
        seen = " and ".join(quoted(names[column]) for column in pairs[0])
        return FileError(f"one of {seen} may count west or south as positive; if not, name them with --lng and --lat")
    choices = ", or ".join(pair_options(names, *pair) for pair in usable[:8])
    if len(usable) == 1:
        return FileError(f"it is unclear which two columns are the point; name both, as in {choices}")
    twins = ", or rename one of two like headers" if any(names.count(names[at]) > 1 for at in usable[0]) else ""
    return FileError(f"more than one pair of columns could be the point; give {choices}{twins}")


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name.replace("º", "°"))).casefold()
    return " ".join(re.sub(r"[\W_]+", " ", spaced).split())
