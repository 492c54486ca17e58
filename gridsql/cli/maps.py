"""`gridsql map`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql._files.source import Reading
from gridsql.cli.codes import Kind, recognize
from gridsql.cli.database import Url, connect
from gridsql.cli.facts import split_numbers
from gridsql.cli.messages import CommandError, printable, say
from gridsql.cli.reading import FILE_HELP, read_points, reads_file, refuse_reading
from gridsql.cli.tables import choose_column, find_table


@reads_file()
def draw(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A PNG, SVG or PDF file.")],
    codes: Annotated[list[str] | None, typer.Argument(metavar="[CODE]...", help="Cells to outline.")] = None,
    projection: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default hao_east, and mercator for a close view.")
    ] = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Count this table's rows by BeiDou cell.")] = None,
    url: Url = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The cell column to count by.")] = None,
    level: Annotated[int | None, typer.Option(metavar="1-10", help="By default, one that suits the rows.")] = None,
    basemap: Annotated[Path | None, typer.Option(metavar="FILE", help="Shapes to draw underneath.")] = None,
    zoom: Annotated[bool, typer.Option(help="Narrow the map to cells that are close together.")] = True,
    rotate: Annotated[str | None, typer.Option(metavar="LAMBDA,PHI,GAMMA", help="Turn the sphere.")] = None,
    angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="Turn the map.")] = None,
    frame: Annotated[bool, typer.Option("--frame", help="Crop Hao's maps as his sheets are.")] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A title above the map.")] = None,
    credit: Annotated[str | None, typer.Option(metavar="TEXT", help="A line under the map.")] = None,
    input: Annotated[Path | None, typer.Option(metavar="FILE", help=f"Count this file's points. {FILE_HELP}")] = None,
    *,
    reading: Reading,
) -> None:
    """Draw cells, the counts per cell of a table or a file, or just the graticule."""
    from gridsql._files.locate.shapes import read_geometries
    from gridsql._files.write.drafts import check_output
    from gridsql.coordinates import to_number
    from gridsql.projections.catalog import resolve

    try:
        from gridsql.plot.files import check_path, write_map
        from gridsql.plot.fonts import font_advice
    except ModuleNotFoundError as error:
        raise CommandError(str(error)) from None

    if table is not None and input is not None:
        raise CommandError("give --table or --input, not both")
    if table is None and column is not None:
        raise CommandError("--column names a table's cell column; give --table too")
    if table is None and input is None and level is not None:
        raise CommandError("--level says how to count rows; give --table too, or --input")
    if input is None:
        refuse_reading(reading, "--input")
    turns = rotate and [float(to_number(n, "rotation")) for n in split_numbers(rotate, "--rotate", "LAMBDA,PHI,GAMMA")]
    options: dict[str, Any] = {"rotate": turns or None, "angle": angle}
    # Whatever can be refused is, before a large table is read.
    check_output(check_path(output), [input, basemap])
    resolve("hao_east" if projection is None else projection, **options)
    cells = [cell for code in codes or () for cell in _cells(code)]
    land = read_geometries(basemap) if basemap else ()
    counts = None
    if table is not None or input is not None:
        level, counts = _count(table, url, column, input, reading, level)
        options["label"] = f"Rows in each BeiDou cell of level {level}"
        if not counts:
            say(f"{input or f'the table {table!r}'} has no row with a location")
    options |= {"basemap": land, "frame": frame, "title": title}
    if outside := write_map(output, projection, cells, counts, zoom, credit, options):
        say(f"{outside.lower()} rows; --no-zoom shows them all")
    if advice := font_advice(f"{title or ''}{credit or ''}"):
        say(advice)
    print(printable(f"Wrote {output}."))


def _count(
    table: str | None, url: str | None, column: str | None, input: Path | None, reading: Reading, level: int | None
) -> tuple[int, dict[str, int]]:
    from gridsql.cli.counting import count_by_cell, count_points

    if input is not None:
        return count_points(read_points(input, reading), level)
    with connect(url) as connection:
        return count_by_cell(connection, choose_column(find_table(connection, str(table)), column), level)


def _cells(code: str) -> list[int | str]:
    """The two-dimensional cells that a code of any kind stands for."""
    from gridsql import beidou, beidou3d

    kind, value = recognize(code)
    if kind is Kind.sheet:
        return [*beidou.sheet_cells(str(value))]
    return [beidou3d.to_2d(str(value)) if kind is Kind.beidou3d else value]
