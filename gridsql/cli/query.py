"""`gridsql query`."""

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
from gridsql.cli.regions import BoxOption, CircleOption, RegionOption, read_region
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
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The cell column to search by.")] = None,
    limit: Annotated[int | None, typer.Option(metavar="ROWS", min=0, help="Print at most this many rows.")] = None,
    *,
    reading: Reading,
) -> None:
    """Print a table's rows that are in a box, in a circle (nearest first), or in a region, which needs PostGIS."""
    area = read_region(box, circle, region, reading)

    from gridsql._files.database import selecting
    from gridsql._files.write import text_formats
    from gridsql.orm._columns.sources import source_of

    with connect(url) as connection:
        found = find_table(connection, table)
        cell = choose_column(found, column)
        if source_of(cell) is None:
            say(f"{cell.name!r} is not made from a point, so these are the rows whose cell touches the region")
        rows = selecting.rows_in(connection, cell, area, limit, as_json=format is Format.geojson)
        names = [column.name for column in found.columns]
        if format is Format.table:
            lines = _table_lines(names, rows)
        else:
            lines = (
                text_formats.csv_lines(names, rows) if format is Format.csv else text_formats.geojson_lines(names, rows)
            )
        sys.stdout.writelines(f"{line}\n" for line in lines)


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
