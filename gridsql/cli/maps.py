"""`gridsql map`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

from gridsql._files.source import Reading
from gridsql.cli._zones import ShapeFile, ZonesDatum, ZonesEncoding, ZonesLayer, ZonesOption, compare_datums
from gridsql.cli.codes import Kind, recognize
from gridsql.cli.database import Url
from gridsql.cli.facts import split_numbers
from gridsql.cli.messages import CommandError, printable, say
from gridsql.cli.reading import FILE_HELP, reads_file, refuse_reading


@reads_file("null")
def draw(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A PNG, SVG or PDF file.")],
    codes: Annotated[list[str] | None, typer.Argument(metavar="[CODE]...", help="Cells to outline.")] = None,
    projection: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default equal-area for a region, and hao_east for the world.")
    ] = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Count this table's rows by BeiDou cell.")] = None,
    url: Url = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The cell column to count by.")] = None,
    level: Annotated[int | None, typer.Option(metavar="1-10", help="By default, one that suits the rows.")] = None,
    basemap: Annotated[Path | None, typer.Option(metavar="FILE", help="Land and boundaries to draw.")] = None,
    zoom: Annotated[bool, typer.Option(help="Narrow the map to the region that it is about.")] = True,
    rotate: Annotated[str | None, typer.Option(metavar="LAMBDA,PHI,GAMMA", help="Turn the sphere.")] = None,
    angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="Turn the map.")] = None,
    frame: Annotated[bool, typer.Option("--frame", help="Crop Hao's maps as his sheets are.")] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A title above the map.")] = None,
    credit: Annotated[str | None, typer.Option(metavar="TEXT", help="A line under the map.")] = None,
    input: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Points to count, or what `count` wrote. {FILE_HELP}")
    ] = None,
    value: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Colour by this column's sum, and not by the count.")
    ] = None,
    extent: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="The part of the world to show.")] = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="The name of the colour bar.")] = None,
    caption: Annotated[
        str | None, typer.Option(metavar="TEXT", help="In place of the cells' size and the projection's name.")
    ] = None,
    basemap_datum: Annotated[
        str | None, typer.Option(metavar="NAME", help="The basemap's datum: gcj02, bd09, or by default wgs84.")
    ] = None,
    basemap_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its layer of a GIS file, or its file in a zip.")
    ] = None,
    zones: ZonesOption = None,
    zones_datum: ZonesDatum = None,
    zones_layer: ZonesLayer = None,
    zones_encoding: ZonesEncoding = None,
    *,
    reading: Reading,
) -> None:
    """Draw cells, the counts or sums of a table or a file by cell or by zone, or just the graticule."""
    from gridsql._files.locate.shapes import read_geometries
    from gridsql._files.write.drafts import check_output
    from gridsql.coordinates import to_number

    try:
        from gridsql.cli._fills import of_file, of_table
        from gridsql.plot._content import Content, Fill
        from gridsql.plot._layout import Layout
        from gridsql.plot.files import Words, check_path, write_map
    except ModuleNotFoundError as error:
        raise CommandError(str(error)) from None

    no_rows = table is None and input is None
    for wrong, message in (
        (table is not None and input, "give --table or --input, not both"),
        (table is not None and zones, "--zones is for --input; `gridsql query --format csv` writes a table's rows"),
        (table is None and column is not None, "--column names a table's cell column; give --table too"),
        (zones and level is not None, "give --level, to count by cell, or --zones, not both"),
        (no_rows and level is not None, "--level says how to count rows; give --table too, or --input"),
        (no_rows and not zones and value is not None, "--value needs --table, --input or --zones"),
    ):
        if wrong:
            raise CommandError(message)
    if input is None:
        refuse_reading(reading, "--input", but=("skip_bad",) if basemap or zones else ())
    land_file = ShapeFile("--basemap", basemap, basemap_datum, basemap_layer).checked()
    zone_file = ShapeFile("--zones", zones, zones_datum, zones_layer, zones_encoding).checked()
    turns = rotate and [float(to_number(n, "rotation")) for n in split_numbers(rotate, "--rotate", "LAMBDA,PHI,GAMMA")]
    box = None if extent is None else split_numbers(extent, "--extent", "W,S,E,N")
    layout = Layout(projection, zoom, box, frame, turns or None, angle)
    # Whatever can be refused is, before a large table is read.
    check_output(check_path(output), [input, basemap, zones])
    layout.check()
    cells = [cell for code in codes or () for cell in _cells(code)]
    compare_datums(input, reading, zone_file, land_file)
    land = land_file.read(read_geometries, skip_bad=reading.skip_bad) if basemap else []

    fill, name = Fill(), ""
    if table is not None:
        fill, name = of_table(url, table, column, level, value)
    elif input:
        areas = zone_file.zones(skip_bad=reading.skip_bad) if zones else None
        fill, name = of_file(input, reading, say, level=level, value=value, zones=areas)
    elif zones:
        fill, name = zone_file.read(partial(of_file, value=value), skip_bad=reading.skip_bad)
    if name and not fill.values.size:
        say(f"{input or zones or f'the table {table!r}'} has no row with a location{' and a value' * bool(value)}")

    content, words = Content(cells, fill, land), Words(title, name if label is None else label, caption, credit)
    cropped = write_map(output, content, layout, words)
    cure = "; --no-zoom shows them all" if cropped.zoomed and extent is None else ""
    for line in cropped.lines:
        say(f"{line.lower()}{' rows' * line[-1].isdigit()}{cure}")
    if cropped.basemap:
        cure = f"; {_showing(content.basemap)} shows it whole" if cropped.zoomed else ""
        say(f"the basemap goes on beyond this view{cure}")
    if advice := words.advice():
        say(advice)
    print(printable(f"Wrote {output}."))


def _showing(shapes: NDArray[Any]) -> str:
    """The option that shows all of some shapes."""
    from gridsql.plot._layout import REGION
    from gridsql.plot.bulk import middle, outline_points
    from gridsql.projections.sphere import wrap

    centre, reach = middle(points := outline_points(shapes)[0])
    lng, lat = wrap(points[:, 0] - centre.lng) + centre.lng, points[:, 1]
    west, south = np.floor(100 * np.array([lng.min(), lat.min()])) / 100
    east, north = np.ceil(100 * np.array([lng.max(), lat.max()])) / 100
    if reach > REGION or not 0 < east - west < 359 or south == north:
        return "--no-zoom"
    return f"--extent {wrap(west):g},{south:g},{wrap(east):g},{north:g}"


def _cells(code: str) -> list[int | str]:
    """The two-dimensional cells that a code of any kind stands for."""
    from gridsql import beidou, beidou3d

    kind, value = recognize(code)
    if kind is Kind.sheet:
        return [*beidou.sheet_cells(str(value))]
    return [beidou3d.to_2d(str(value)) if kind is Kind.beidou3d else value]
