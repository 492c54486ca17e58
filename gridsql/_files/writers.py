"""Writes rows as CSV or GeoJSON, one line at a time."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

# A spreadsheet runs a cell that starts with one of these, also after spaces or in their full-width forms.
_FORMULA = re.compile(r"[\t\r\n]|[\s\ufeff]*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")
# Semicolons and tabs too, as a spreadsheet may split there and find a formula behind them.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]|^$')


def csv_lines(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """NULL is an empty field, and empty text is `""`, as in PostgreSQL's own CSV."""
    yield ",".join(map(_csv_field, names))
    for row in rows:
        yield ",".join(map(_csv_field, row))


def _csv_field(text: str | None) -> str:
    if text is None:
        return ""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def geojson_lines(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """Each row is its properties, already as JSON so that no number is rounded, and then a longitude and latitude."""
    keys = [json.dumps(name, ensure_ascii=False) for name in names]
    line = '{"type": "FeatureCollection", "features": ['
    separator = ""
    for *values, lng, lat in rows:
        yield line + separator
        properties = ", ".join(f"{key}: {value or 'null'}" for key, value in zip(keys, values, strict=True))
        point = f'{{"type": "Point", "coordinates": [{lng}, {lat}]}}'
        line, separator = f'{{"type": "Feature", "geometry": {point}, "properties": {{{properties}}}}}', ","
    yield line
    yield "]}"
