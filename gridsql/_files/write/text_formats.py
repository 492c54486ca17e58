"""Writes rows as CSV or GeoJSON, one line at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gridsql._files.columns import to_text

# A spreadsheet runs a cell that starts with one of these, also after spaces or in their full-width forms.
_FORMULA = re.compile(r"[\t\r\n]|[\s\ufeff]*[=+\-@＝＋－＠]")
# Negative numbers, one or several, and a dash alone, can run nothing.
_NUMBER = re.compile(r"-| ?-[0-9.]+([eE][+-]?[0-9]+)?(, ?-?[0-9.]+)?")
# Semicolons and tabs too, as a spreadsheet may split there and find a formula behind them.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
# In values that each follow a NUL: the starts that may be a formula's, which leaves out the commonest negative numbers.
_SUSPECT = re.compile(r"\0(?!-[0-9.]++\0)([-\s\ufeff=+@＝＋－＠][^\0]*+)")


def csv_lines(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """NULL is an empty field, and empty text is `""`, as in PostgreSQL's own CSV."""
    yield ",".join(map(_csv_field, names))
    for row in rows:
        yield ",".join(map(_csv_field, row))


def csv_column(values: Sequence[Any]) -> tuple[Sequence[str], int]:
    """Some values as CSV's fields, and how many got a ' in front. NULL and empty text are both an empty field."""
    try:
        joined = "\0".join(values)
    except TypeError:
        if set(map(type, values)) <= {int, float}:
            return list(map(str, values)), 0
        values = [to_text(value) or "" for value in values]
        joined = "\0".join(values)
    # Searching the whole column saves a Python call for each value, as few need care.
    guarded = _SUSPECT.sub(lambda match: f"\0{_guard(match[1])}", f"\0{joined}\0")[1:-1]
    count = len(guarded) - len(joined)
    if not any(mark in joined for mark in ',;\t"\r\n'):
        return guarded.split("\0") if count else values, count
    needs_quotes = _NEEDS_QUOTES.search
    return [f'"{text}"' if needs_quotes(text) else text for text in guarded.replace('"', '""').split("\0")], count


def _guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _csv_field(text: str | None) -> str:
    if text is None:
        return ""
    text = _guard(text)
    return '"' + text.replace('"', '""') + '"' if not text or _NEEDS_QUOTES.search(text) else text


def collection_lines(features: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A FeatureCollection, from the JSON of each feature's geometry and of the members of its properties."""
    line, separator = '{"type": "FeatureCollection", "features": [', ""
    for geometry, properties in features:
        yield line + separator
        line, separator = f'{{"type": "Feature", "geometry": {geometry}, "properties": {{{properties}}}}}', ","
    yield line
    yield "]}"


def cell_geometry(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    """RFC 7946 wants rings anticlockwise, and a shape cut where it crosses the antimeridian."""
    spans = [(west, east)] if west < east else [(west, 180.0), (-180.0, east)]
    polygons = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
    return {"type": kind, "coordinates": coordinates}
