"""`gridsql map`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql.cli.codes import Kind, recognize
from gridsql.cli.database import Url, connect
from gridsql.cli.facts import split_numbers
from gridsql.cli.messages import CommandError, printable, say
from gridsql.cli.tables import choose_column, find_table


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
    basemap: Annotated[Path | None, typer.Option(metavar="FILE", help="GeoJSON to draw underneath.")] = None,
    zoom: Annotated[bool, typer.Option(help="Narrow the map to cells that are close together.")] = True,
    rotate: Annotated[str | None, typer.Option(metavar="LAMBDA,PHI,GAMMA", help="Turn the sphere.")] = None,
    angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="Turn the map.")] = None,
    frame: Annotated[bool, typer.Option("--frame", help="Crop Hao's maps as his sheets are.")] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A title above the map.")] = None,
    credit: Annotated[str | None, typer.Option(metavar="TEXT", help="A line under the map.")] = None,
) -> None:
    """Draw cells, a table's counts per cell, or just the graticule."""
    from gridsql._files.shapes import read_geometries
    from gridsql.coordinates import to_number
    from gridsql.projections.catalog import resolve

    try:
        from gridsql.plot.files import check_path, save_map
    except ModuleNotFoundError as error:
        raise CommandError(str(error)) from None

    if table is None and (column is not None or level is not None):
        raise CommandError("--column and --level say how to count a table; give --table too")
    turns = rotate and [float(to_number(n, "rotation")) for n in split_numbers(rotate, "--rotate", "LAMBDA,PHI,GAMMA")]
    options: dict[str, Any] = {"rotate": turns or None, "angle": angle}
    # Whatever can be refused is, before a large table is read.
    check_path(output)
    resolve("hao_east" if projection is None else projection, **options)
    cells = [cell for code in codes or () for cell in _cells(code)]
    land = read_geometries(basemap) if basemap else ()
    if table is not None:
        from gridsql.cli.counting import count_by_cell

        with connect(url) as connection:
            level, options["counts"] = count_by_cell(
                connection, choose_column(find_table(connection, table), column), level
            )
        options["label"] = f"Rows in each BeiDou cell of level {level}"
        if not options["counts"]:
            say(f"the table {table!r} has no row with a location")
    save_map(
        output, projection, cells=cells, basemap=land, zoom=zoom, frame=frame, title=title, credit=credit, **options
    )
    print(printable(f"Wrote {output}."))


def _cells(code: str) -> list[int | str]:
    """The two-dimensional cells that a code of any kind stands for."""
    from gridsql import beidou, beidou3d

    kind, value = recognize(code)
    if kind is Kind.sheet:
        return [*beidou.sheet_cells(str(value))]
    return [beidou3d.to_2d(str(value)) if kind is Kind.beidou3d else value]
