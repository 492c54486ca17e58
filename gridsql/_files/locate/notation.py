"""Reads a coordinate that needs more than its own cell: minutes, a hemisphere, or a unit that its header names."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gridsql._files.read.coordinate_columns import PARTS, Axis, axes_of, parts_of, words_of
from gridsql._files.read.headers import clean
from gridsql._files.read.place_values import read_angle
from gridsql._files.source import FileError, Source, is_blank, quoted

_NAMES = {"lng": "longitude", "lat": "latitude"}
# What a column of hemispheres holds, for the positive one and for the negative one. "O" may be Ost or Oeste.
_LETTERS = {
    "lng": (r"[ns]?e|east(ern)?|[东東]([经經]|半球)?", r"[ns]?w|west(ern)?|西([经經]|半球)?"),
    "lat": (r"n[ew]?|north(ern)?|北([纬緯]|半球)?", r"s[ew]?|south(ern)?|南([纬緯]|半球)?"),
}
_SIGNS = {"+": 1, "1": 1, "+1": 1, "-": -1, "-1": -1}
_HEMISPHERE = re.compile(r"(ns|ew)( \w+)?|hem\w*|半球")
_MINUS = re.compile(r"(?<![\deE])[-−–]")


@dataclass
class Notation:
    """How one coordinate is written."""

    axis: str
    headers: Sequence[str]
    column: int
    parts: list[int] = field(default_factory=list)
    """The columns of its minutes and seconds."""
    hemisphere: int | None = None
    flipped: bool = False
    """Whether its header says west or south."""
    reversed: bool = False
    """Whether its header says that west or south is positive."""
    signed: bool = False
    """Whether the first rows have minus signs, so that a number without one is north or east."""
    unit: Fraction | float = 1
    """In degrees."""
    doubt: int | None = None
    """A column that looks like its hemisphere, and is not read."""

    @property
    def name(self) -> str:
        return _NAMES[self.axis]

    @property
    def plain(self) -> bool:
        return not (self.parts or self.flipped or self.reversed) and self.hemisphere is None and self.unit == 1

    def read(self, value: Any, columns: Sequence[Sequence[Any]], row: int) -> float:
        """The degrees of a row's coordinate, whose own cell is `value`."""
        name = self.name
        degrees = read_angle(value, name)
        if not math.isfinite(degrees):
            return degrees
        # The sign of -0° 30′ is in the zero.
        size, negative = Fraction(repr(abs(degrees))), math.copysign(1, degrees) < 0
        for place, column in enumerate(self.parts, 1):
            if not is_blank([cell := columns[column][row]]):
                part = _part(cell, self.headers[column] or "minutes")
                if abs(part) >= 60 or (part and (size * 60 ** (place - 1)).denominator != 1):
                    cause = "is 60 or more" if abs(part) >= 60 else "follows a fraction"
                    raise FileError(f"{quoted(cell)}, the {('minutes', 'seconds')[place - 1]} of its {name}, {cause}")
                size, negative = size + Fraction(repr(abs(part))) / 60**place, negative or part < 0
        if size and (self.hemisphere is not None or self.flipped):
            negative = self._is_negative(value, negative, columns, row)
        return float(size * self.unit) * (-1 if negative != self.reversed and size else 1)

    def _is_negative(self, value: Any, negative: bool, columns: Sequence[Sequence[Any]], row: int) -> bool:
        name, lettered = self.name, isinstance(value, str) and re.search(r"[NSEW东南西北](?![-+])", value)
        cell = None if self.hemisphere is None else columns[self.hemisphere][row]
        if self.hemisphere is None or is_blank([cell]):
            if lettered or (not self.flipped and (negative or self.signed)):
                return negative
            if not self.flipped:
                raise FileError(f"its {name} {quoted(value)} has no hemisphere")
            if negative != self.signed:
                raise FileError(
                    f"{quoted(self.headers[self.column])} names a hemisphere, yet holds both signs; name it {name!r}"
                    f" if north and east are positive, or '{name} (+{'W' if self.axis == 'lng' else 'S'})' if not"
                )
            return True
        sign, header = _sign(cell, self.axis) or _SIGNS.get(str(cell).strip()), quoted(self.headers[self.hemisphere])
        if sign is None:
            raise FileError(f"{quoted(cell)} in {header} is no hemisphere of a {name}")
        if (negative or self.signed or lettered) and negative != (sign < 0):
            raise FileError(f"its {name} {quoted(value)} disagrees with the {quoted(cell)} in {header}")
        return sign < 0

    def notices(self) -> list[str]:
        name = self.name
        others = zip(("minutes", "seconds"), self.parts, strict=False)
        found = [*others, *([] if self.hemisphere is None else [("hemisphere", self.hemisphere)])]
        ways = [f"its {what} from {quoted(self.headers[at] or f'column {at + 1}')}" for what, at in found]
        if self.reversed or (self.flipped and not self.signed):
            ways.append(f"{'west' if self.axis == 'lng' else 'south'} for a positive number")
        if self.unit != 1:
            ways.append(f"{self.unit} of a degree for its unit" if self.unit < 1 else "radians for its unit")
        notices = [f"{name} takes {', and '.join(ways)}"] if ways else []
        if self.doubt is not None:
            cure = f"{self.headers[self.column]} hemisphere"
            notices.append(
                f"{quoted(self.headers[self.doubt])} is not read as a hemisphere; if it is one, name it {quoted(cure)}"
            )
        return notices


def find_notations(source: Source) -> list[Notation]:
    """Those of the longitude and the latitude, as the headers and the first rows show them."""
    chunk = None if source.of_features else next(source.chunks(), None)
    names = [clean(header) for header in source.headers]
    pair = [Notation(axis, names, at) for axis, at in zip(_NAMES, source.place * 2, strict=False)]
    if chunk is None:
        return pair
    sample = [[value for value in column[:1_000] if not is_blank([value])] for column in chunk.columns]
    axes = axes_of(names)
    for each in pair:
        each.signed = any(_MINUS.search(str(value)) for value in sample[each.column])
        if named := [axis for axis in axes if axis.column == each.column and len(source.place) == 2]:
            _by_header(each, named[0], parts_of(named[0], axes), sample)
    if len(source.place) == 2 and not any(each.parts for each in pair):
        _find_parts(pair, names, sample)
    _find_hemispheres(pair, names, sample)
    return pair


def _by_header(notation: Notation, axis: Axis, parts: dict[str, int], sample: list[list[Any]]) -> None:
    header, whole = notation.headers[notation.column], _whole(sample[notation.column])
    if whole and "minutes" in parts:
        notation.parts = [parts[part] for part in ("minutes", "seconds") if part in parts]
    # `lat_ref` may also be a latitude to refer to.
    if (at := parts.get("hemisphere")) is not None and sample[at]:
        sure = re.search("hem|sign", words_of(notation.headers[at]))
        if sure or any(_sign(value, notation.axis) for value in sample[at]):
            notation.hemisphere = at
    letter = "w(est)?" if notation.axis == "lng" else "s(outh)?"
    notation.reversed = bool(re.search(rf"(?i)(\+|pos[a-z]*)[ _]?{letter}\b|\b{letter}[ =_]*(\+|pos)", header))
    notation.flipped = axis.direction in ("w", "s") and not notation.reversed
    if whole and (power := re.search(r"(?:\b|(?<=[a-z]))1?e([5-9])\b", axis.stem)):
        notation.unit = Fraction(1, 10 ** int(power[1]))
    elif re.search(r"\b(rad|radians?|弧度)\b", axis.stem):
        notation.unit = 180 / math.pi


def _find_parts(pair: list[Notation], names: Sequence[str], sample: list[list[Any]]) -> None:
    """Headers such as 分 and 秒, or none under a merged one, count only if both coordinates have them beside them."""
    if not any(_whole(sample[each.column]) for each in pair):
        return
    headers = [re.sub(r" \d+$", "", words_of(name)) for name in names]  # pandas numbers a repeated header.

    def beside(column: int, step: int) -> list[int]:
        parts: list[int] = []
        for part, at in (("minutes", column + step), ("seconds", column + 2 * step)):
            if not 0 <= at < len(headers):
                break
            unnamed = step > 0 and headers[at] in ("", "unnamed") and max(_numbers(sample[at]), default=60) < 60
            if not unnamed and not re.fullmatch(PARTS[part], headers[at]):
                break
            parts.append(at)
        return parts

    for step in (1, -1):
        if all(found := [beside(each.column, step) for each in pair]):
            pair[0].parts, pair[1].parts = found
            return
    if len(minutes := [at for at, header in enumerate(headers) if re.fullmatch(PARTS["minutes"], header)]) > 1:
        raise FileError(
            f"its coordinates are whole degrees, and it is unclear whose minutes {quoted(names[minutes[0]])} holds;"
            " put each coordinate's minutes and seconds straight after it"
        )


def _find_hemispheres(pair: list[Notation], names: Sequence[str], sample: list[list[Any]]) -> None:
    """Columns such as N/S, which do not name their coordinate. Where numbers have signs, they may mean other things."""
    signed, found = any(each.signed for each in pair), []
    for each in pair:
        last = max([each.column, *each.parts])
        lettered = [at for at, values in enumerate(sample) if _mostly_letters(values, each.axis)]
        # The column after it is likelier than the one before.
        found.append(min(((abs(at - last - 0.25), at) for at in lettered), default=None))
        each.signed = signed if each.hemisphere is not None or (found[-1] and not each.flipped) else each.signed
    both = len({nearest[1] for nearest in found if nearest}) == 2
    for each, nearest in zip(pair, found, strict=True):
        if nearest is None or each.hemisphere is not None:
            continue
        distance, at = nearest
        named = _HEMISPHERE.fullmatch(words_of(names[at]))
        if (distance < 1.5 and (named or both)) or (not signed and (named or (both and distance < 4.5))):
            each.hemisphere = at
        elif not signed and (both or distance < 1.5) and any(_sign(value, each.axis) == -1 for value in sample[at]):
            each.doubt = at


def _sign(value: Any, axis: str) -> int | None:
    text = str(value).strip().casefold()
    return next(
        (sign for sign, letters in zip((1, -1), _LETTERS[axis], strict=True) if re.fullmatch(letters, text)), None
    )


def _mostly_letters(values: list[Any], axis: str) -> bool:
    """A column with letters of the other axis too holds bearings."""
    signs = {value: _sign(value, axis) for value in set(map(str, values[:100]))}
    bearings = any(_sign(value, "lat" if axis == "lng" else "lng") for value, sign in signs.items() if not sign)
    return not bearings and 2 * sum(bool(signs[str(value)]) for value in values[:100]) > len(values[:100])


def _numbers(values: list[Any]) -> list[float]:
    numbers = []
    for value in values[:100]:
        with suppress(FileError):
            numbers.append(_part(re.sub(r"[NSEW]\s*$", "", str(value)), "angle"))
    return numbers


def _part(value: Any, name: str) -> float:
    """A number, with or without the sign of minutes or seconds."""
    return read_angle(re.sub(r"^([^°度]*?)[\s'\"′″分秒]+$", r"\1", str(value)), name)


def _whole(values: list[Any]) -> bool:
    """Whether most are whole numbers, as far as they show."""
    numbers = _numbers(values)
    return not values or 2 * sum(number.is_integer() for number in numbers) > len(numbers)
