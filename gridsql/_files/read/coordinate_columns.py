"""Picks the columns of longitude and latitude by their headers, always as a pair."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gridsql._files.source import FileError, Order, option
from gridsql.datums import Datum

_SLIPS = {"lng": "longtitude|longitute|logitude", "lat": "lattitude|latitute|[维維]度"}
# Longest first, so that "longitude" is never "lon" and a suffix.
_NAMES = {
    "lng": rf"{_SLIPS['lng']}|longitud(?:ine|e)?|long?|lng|lengtegraad|l(?:ä|ae)nge(?:ngrad)?|долгота"
    r"|[经經経]度|경도",
    "lat": rf"{_SLIPS['lat']}|latitud(?:ine|e)?|lat|breedtegraad|breite(?:ngrad)?|широта|[纬緯]度|위도",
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
# Words that say how a coordinate is written, not which one it is.
_SYSTEMS = r"wgs ?84|cgcs ?2000|epsg|4326|decimal|dd|dms|度分秒"
_UNITS = re.compile(rf"\b(?:{_SYSTEMS}|degrees?|deg|in|度)\b")
_DIRECTION = re.compile(r"\b(?:(?:pos(?:itive)? )?(n|s|e|w|north|south|east|west)(?: pos(?:itive)?)?|(ns|ew))\b")
_OPPOSITES = {"lng": ("e", "w", "ew"), "lat": ("n", "s", "ns")}
_SPELLINGS = {
    r"\b(n (or )?s|s n|north south)\b|[南北]{2}[纬緯]?": " ns ",
    r"\b(e (or )?w|w e|east west)\b|[东東]西[经經]?": " ew ",
    r"([经經]度 ?)?[东東][经經]度?": "经度 e ",
    r"([经經]度 ?)?西[经經]度?": "经度 w ",
    r"([纬緯]度 ?)?北[纬緯]度?": "纬度 n ",
    r"([纬緯]度 ?)?南[纬緯]度?": "纬度 s ",
}
PARTS = {
    "minutes": "mm?|min(s|ut[eo]s?|uten)?|分",
    "seconds": "ss?|se[ck](s|onds?|unden)?|seg(undos)?|秒",
    "hemisphere": r"h|hem\w*|(ns|ew)( \w+)?|sign|dir|direction|ref|ind|indicator|方向|半球|标识|标志",
}
"""What follows a coordinate's name in the header of one of its parts."""
_ADDED = re.compile(r"(lng|lat)_wgs84(_\d+)?")
"""What `encode --datum` adds."""
_DATUMS: dict[Datum, str] = {"bd09": r"bd ?09|\bbd\b|baidu|百度", "gcj02": r"gcj|amap|gaode|tencent|高德|腾讯|火星"}


class Axis(NamedTuple):
    """A header that names a longitude or a latitude."""

    column: int
    axis: str
    rank: int
    stem: str
    """The rest of the header, which its partner shares."""
    style: tuple[object, ...]
    """What else a partner is likely to share, the most telling first."""
    direction: str = ""
    """The n, s, e or w of a header such as `Longitude (W)`, or its ns or ew."""


def find_pair(
    names: Sequence[str], lng: int | None, lat: int | None, datum: Datum | None = None
) -> tuple[int, int] | FileError | None:
    """The pair among a row's cells, given the columns that the user chose.

    It is None if the row does not name both coordinates, and the question to ask if it is unclear which they are.
    """
    if lng is not None and lat is not None:
        return (lng, lat) if lng != lat else None
    axes = axes_of(names)
    if lng is None and lat is None:
        added = {match[1]: at for at, name in enumerate(names) if (match := _ADDED.fullmatch(name))}
        if len(added) == 2 and datum in (None, "wgs84"):
            return added["lng"], added["lat"]
        parts = {part for axis in axes for part in parts_of(axis, axes).values()}
        axes = [
            axis for axis in axes if axis.column not in parts and not (len(added) == 2 and is_added(names[axis.column]))
        ]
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


def is_added(name: str) -> bool:
    return bool(_ADDED.fullmatch(name))


def axes_of(names: Sequence[str]) -> list[Axis]:
    """The headers that name a coordinate, or a part of one."""
    axes = [axis for column, name in enumerate(names) if (axis := _axis(column, name))]

    def settled(axis: Axis) -> Axis:
        """A letter may also name one of several points, the edge of a box, the seconds, or the hemisphere's column."""
        if not (letter := axis.direction):
            return axis
        others = [other for other in axes if other is not axis and other.stem == axis.stem]
        shared = any(other.direction == letter for other in others if other.axis != axis.axis)
        beside = {other.direction for other in others if other.axis == axis.axis}
        has_parts = any(other.stem in (f"{axis.stem} {part}".strip() for part in "dm") for other in axes)
        is_part = has_parts or "" in beside if len(letter) == 2 else has_parts and letter == "s"
        named = axis._replace(stem=f"{axis.stem} {letter}".strip(), rank=_LOOSE)
        if letter not in _OPPOSITES[axis.axis] or shared or is_part or beside - {"", letter, "ns", "ew"}:
            return named._replace(direction="")
        return named if "" in beside and letter in ("w", "s") else axis

    return list(map(settled, axes))


def parts_of(whole: Axis, axes: list[Axis]) -> dict[str, int]:
    """The columns whose headers name a coordinate's minutes, seconds or hemisphere."""
    stem = re.sub(r"(^| )(d|deg|degrees?|grad(os)?|度)$", "", whole.stem)
    rests = {
        other.stem.removeprefix(stem).strip(): other.column
        for other in axes
        if other.axis == whole.axis and other.stem.startswith(stem) and other is not whole
    }
    found = {part: at for part, words in PARTS.items() for rest, at in rests.items() if re.fullmatch(words, rest)}
    if "max" in rests or "minutes" not in found:
        return {part: at for part, at in found.items() if part == "hemisphere"}
    return found


def suggested_datum(name: str) -> Datum | None:
    return next((datum for datum, pattern in _DATUMS.items() if re.search(pattern, words_of(name))), None)


def named_order(name: str) -> Order | None:
    """The order that a header such as `latlng` or `Lon, Lat` gives."""
    lng, lat = (re.search(_NAMES[axis], words_of(name)) for axis in ("lng", "lat"))
    return None if not (lng and lat) else "lnglat" if lng.start() < lat.start() else "latlng"


def column_option(name: str, names: Sequence[str], column: int) -> str:
    """The option that picks a column: by its header, or by number where that would not do."""
    header = names[column]
    usable = 0 < len(header) <= 60 and names.count(header) == 1 and not re.fullmatch(r"column_\d+", header)
    return option(name, header if usable else column + 1)


def pair_options(names: Sequence[str], lng: int, lat: int) -> str:
    return f"{column_option('lng', names, lng)} {column_option('lat', names, lat)}"


@lru_cache(maxsize=4096)
def _axis(column: int, name: str) -> Axis | None:
    if len(name) >= 100:
        return None
    words = words_of(name)
    direction = _DIRECTION.search(words)
    letter = "" if direction is None else direction[2] or direction[1][0]
    plain = " ".join(_UNITS.sub("", _DIRECTION.sub("", words, count=1)).split())
    for rank, axis, pattern in _PATTERNS:
        if match := pattern.fullmatch(plain):
            stem = " ".join(f"{match[1] or ''} {match[3] or ''}".split())
            slip = bool(re.fullmatch(_SLIPS[axis], match[2]))
            style = re.findall(rf"\b(?:{_SYSTEMS})\b", words), slip, match[2].isascii(), len(match[2]) > 4
            return Axis(column, axis, rank, stem, (*map(str, style), name.isupper(), name.islower()), letter)
    return None


def _partners(lng: Axis, axes: list[Axis]) -> list[Axis]:
    lats = [a for a in axes if a.axis == "lat" and a.stem == lng.stem and (a.rank == 2) == (lng.rank == 2)]
    for at, trait in enumerate(lng.style):
        lats = [lat for lat in lats if lat.style[at] == trait] or lats
    # Headers that are repeated, as after a join of two tables, pair off in order.
    twins = [other for other in axes if other[1:] == lng[1:]]
    return [lats[twins.index(lng)]] if len(twins) == len(lats) else lats[:10]


def _ask(names: Sequence[str], pairs: list[tuple[int, int]]) -> FileError:
    choices = ", or ".join(pair_options(names, *pair) for pair in pairs[:8])
    if len(pairs) == 1:
        return FileError(f"it is unclear which two columns are the point; name both, as in {choices}")
    twins = ", or rename one of two like headers" if any(names.count(names[at]) > 1 for at in pairs[0]) else ""
    return FileError(f"more than one pair of columns could be the point; give {choices}{twins}")


def words_of(name: str) -> str:
    """A header as lower-case words, with one spelling for each hemisphere."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name.replace("º", "°"))).casefold()
    words = re.sub(r"[\W_]+", " ", spaced)
    for spelling, plain in _SPELLINGS.items():
        words = re.sub(spelling, plain, words)
    return " ".join(words.split())
