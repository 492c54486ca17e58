"""What the readers of features and records share: rows that name their own columns, and typed text."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import shapely

from gridsql._files.read.crs import convert, without_measures
from gridsql._files.read.place_values import Position
from gridsql._files.source import FileError, Record, Source, check_width, in_chunks, option, quoted

Key: TypeAlias = tuple[str, int]
"""A column's name, and 0 if the format gives that name. A user's own has 1, and 2 for its second use in a row."""

Feature: TypeAlias = tuple[Any, dict[Key, Any]] | str
"""A geometry and the values beside it, or else the reason why they cannot be read."""

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,40})(\.[0-9]{1,99})?")


class Columns:
    """Gives each name a column as it first appears."""

    def __init__(self, headers: list[str]) -> None:
        self.headers = headers
        self.keys: dict[Key, None] = {}

    def row(self, found: dict[Key, Any]) -> list[Any]:
        for key in found:
            if key not in self.keys:
                check_width(len(self.keys) + 1)
                self.keys[key] = None
                self.headers.append(key[0])
        return list(map(found.get, self.keys))


def feature_source(features: Callable[[], Iterable[Feature]]) -> Source:
    """A point becomes its Position, and its height a column."""
    columns = Columns(["geometry"])

    def records() -> Iterator[Record]:
        for number, feature in enumerate(features(), 1):
            if isinstance(feature, str):
                yield number, feature
                continue
            geometry, found = feature
            if isinstance(geometry, Position) and geometry.height is not None:
                taken = ("height", 1) in found
                found["height_2" if taken else "height", 0] = geometry.height
            yield number, [geometry, *columns.row(found)]

    return Source(
        columns.headers, (0,), lambda: in_chunks(records(), columns.headers), unit="feature", typed=True, grows=True
    )


def add(found: dict[Key, Any], name: str, value: Any) -> None:
    """Keep a value under one of the user's names, which may have been used already."""
    use = 1
    while (name, use) in found:
        check_width(use := use + 1)
    found[name, use] = value


def from_wkb(wkb: Any, crs: str | None) -> tuple[list[Any], bool]:
    """Each geometry in WGS 84, a point as its Position, and whether they had measures, which they now lack."""
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    measured = bool(shapely.has_m(shapes).any())
    shapes = convert(without_measures(shapes), crs or "WGS 84")
    points = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(shapes)
    vertices = shapely.get_coordinates(shapes[points], include_z=True)
    raised = np.nan_to_num(vertices[:, 2]).any()
    positions = (Position(x, y, True, decimal(z) if raised else None) for x, y, z in vertices.tolist())
    return [next(positions) if point else shape for shape, point in zip(shapes, points, strict=True)], measured


def choose_layer(names: list[str], layer: str | None, within: str) -> str:
    """The layer that was named, or the only one. `within` is what --layer needs in front, for a file in an archive."""
    choices = ", or ".join(option("layer", within + name) for name in names[:12])
    if not names:
        raise FileError("it has no features")
    if layer is None and len(names) > 1:
        raise FileError(f"it has {len(names):,} layers; give {choices}")
    if layer is None or layer in names:
        return names[0] if layer is None else layer
    if not (named := [name for name in names if name.casefold() == layer.casefold()]):
        raise FileError(f"it has no layer {quoted(layer)} with features; give {choices}")
    return named[0]


def decimal(number: float) -> Decimal | None:
    return Decimal(repr(number)) if number - number == 0 else None


def number_or_text(text: str) -> int | Decimal | str:
    """A number, if it would be written back as it is."""
    if not (match := _NUMBER.fullmatch(text)) or text == "-0":
        return text
    return Decimal(text) if match[2] else int(text)


def decimal_or_text(text: str) -> Decimal | str:
    """For a value that its format declares to be a number with decimals."""
    return Decimal(text) if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?", text) else text


def moment_or_text(text: str) -> datetime.date | str:
    if not re.match(r"\d{4}-\d\d-\d\d", text):
        return text
    try:
        return (datetime.date if len(text) == 10 else datetime.datetime).fromisoformat(text)
    except ValueError:
        return text
