"""`gridsql query`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice
from typing import Annotated

import typer

from gridsql._files.source import Reading
from gridsql.cli.database import Url, connect
from gridsql.cli.messages import plural, printable, say
from gridsql.cli.reading import reads_file
from gridsql.cli.regions import BoxOption, CircleOption, RegionOption, read_area
from gridsql.cli.tables import TABLE_HELP, choose_column, find_table

MEASURED_ROWS = 1000
"""A printed table takes its columns' widths from this many rows, and streams the rest."""


class Format(StrEnum):
    table = "table"
    csv = "csv"
    geojson = "geojson"


@reads_file()
def query(
    table: Annotated[str, typer.Option(metavar="NAME", help=TABLE_HELP)],
    url: Url = None,
    box: BoxOption = None,
    circle: CircleOption = None,
    region: RegionOption = None,
    format: Annotated[Format, typer.Option(help="How to print the rows.")] = Format.table,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The cells or shapes to search by.")] = None,
    limit: Annotated[int | None, typer.Option(metavar="ROWS", min=0, help="Print at most this many rows.")] = None,
    *,
    reading: Reading,
) -> None:
    """Print the points in, or the shapes that meet, a box, a circle (nearest first) or a file's region."""
    area = read_area(box, circle, region, reading)

    from gridsql._files.database.catalog import tiles_of
    from gridsql._files.database.selecting import rows_in
    from gridsql._files.write.text_formats import csv_lines
    from gridsql.orm._columns.sources import kind_of, source_of

    with connect(url) as connection:
        found = find_table(connection, table)
        chosen = choose_column(found, column, tiles_of(connection, found))
        if kind_of(chosen) and source_of(chosen) is None:
            say(f"{chosen.name!r} is not made from a point, so these are the rows whose cell touches the region")
        names, rows = rows_in(connection, chosen, area, limit, as_json=format is Format.geojson)
        lines = {Format.table: _table_lines, Format.csv: csv_lines, Format.geojson: _geojson_lines}[format](names, rows)
        sys.stdout.writelines(f"{line}\n" for line in lines)


def _geojson_lines(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """Each row is its properties and then its geometry, already as JSON so that no number is rounded."""
    from gridsql._files.write.text_formats import collection_lines

    keys = [json.dumps(name, ensure_ascii=False) for name in names]
    return collection_lines(
        (str(geometry), ", ".join(f"{key}: {value or 'null'}" for key, value in zip(keys, values, strict=True)))
        for *values, geometry in rows
    )


def _table_lines(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """Aligned columns that are never cut or wrapped, so that a code can be copied."""
    from rich.cells import cell_len

    texts = ([printable(value or "") for value in row] for row in chain([names], rows))
    first = list(islice(texts, MEASURED_ROWS + 1))
    widths = [min(max(map(cell_len, column)), 60) for column in zip(*first, strict=True)]
    count = -2
    for row in chain([first[0], ["-" * width for width in widths]], first[1:], texts):
        yield "  ".join(text + " " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)).rstrip()
        count += 1
    yield f"({plural(count, 'row')})"
