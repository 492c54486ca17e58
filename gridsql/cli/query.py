"""`gridsql query`."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsql.cli.database import Url, connect
from gridsql.cli.facts import split_numbers
from gridsql.cli.messages import CommandError, plural, printable, say
from gridsql.cli.tables import TABLE_HELP, choose_column, find_table

if TYPE_CHECKING:
    from gridsql.regions import Region

MEASURED_ROWS = 1000
"""A printed table takes its columns' widths from this many rows, and streams the rest."""


class Format(StrEnum):
    table = "table"
    csv = "csv"
    geojson = "geojson"


def query(
    table: Annotated[str, typer.Option(metavar="NAME", help=TABLE_HELP)],
    url: Url = None,
    box: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="West > east crosses the antimeridian.")] = None,
    circle: Annotated[str | None, typer.Option(metavar="LNG,LAT,METERS", help="Rows come nearest first.")] = None,
    region: Annotated[Path | None, typer.Option(metavar="FILE", help="GeoJSON. It needs PostGIS.")] = None,
    format: Annotated[Format, typer.Option(help="How to print the rows.")] = Format.table,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The cell column to search by.")] = None,
    limit: Annotated[int | None, typer.Option(metavar="ROWS", min=0, help="Print at most this many rows.")] = None,
) -> None:
    """Print a table's rows that are in a box, a circle or a region."""
    area = _read_region(box, circle, region)

    from gridsql._files import selecting, writers
    from gridsql.orm.sources import source_of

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
            lines = writers.csv_lines(names, rows) if format is Format.csv else writers.geojson_lines(names, rows)
        sys.stdout.writelines(f"{line}\n" for line in lines)


def _read_region(box: str | None, circle: str | None, file: Path | None) -> Region:
    import shapely

    from gridsql._files.geojson import read_geometries
    from gridsql.regions import Box, Circle, to_region

    if sum(given is not None for given in (box, circle, file)) != 1:
        raise CommandError("give one of --box W,S,E,N, --circle LNG,LAT,METERS and --region FILE")
    if box is not None:
        return Box(*split_numbers(box, "--box", "W,S,E,N"))
    if circle is not None:
        return Circle(*split_numbers(circle, "--circle", "LNG,LAT,METERS"))
    assert file is not None
    geometries = read_geometries(file)
    if not geometries:
        raise CommandError(f"{file} has no geometry")
    return to_region(geometries[0] if len(geometries) == 1 else shapely.GeometryCollection(geometries))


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
