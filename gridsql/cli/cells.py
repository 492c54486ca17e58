"""`gridsql cover` and `gridsql count`, which write cells or zones, and need no database."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql._files.source import Reading
from gridsql.cli._zones import ShapeFile, ZonesDatum, ZonesEncoding, ZonesLayer, ZonesOption, compare_datums
from gridsql.cli.messages import UsageError, plural, say
from gridsql.cli.progress import progress
from gridsql.cli.reading import FILE_HELP, OUTPUT_HELP, print_done, reads_file
from gridsql.cli.regions import BoxOption, CircleOption, RegionOption, read_region

OutputOption = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=OUTPUT_HELP)]


@reads_file()
def cover(
    output: OutputOption,
    level: Annotated[int, typer.Option(metavar="1-10", help="The BeiDou level of the cells on the region's edge.")],
    region: RegionOption = None,
    box: BoxOption = None,
    circle: CircleOption = None,
    uniform: Annotated[bool, typer.Option("--uniform", help="Split the coarser cells inside to that level.")] = False,
    *,
    reading: Reading,
) -> None:
    """Write the BeiDou cells of a region, each with its code and whether it is wholly inside."""
    from gridsql import beidou
    from gridsql._files.write.counts import cell_parts
    from gridsql._files.write.output import Field, Output
    from gridsql.beidou.grid import check_level

    check_level(level)
    target = Output(output, [region])
    with progress("Covering", rows=False):
        cells = beidou.cover(read_region(box, circle, region, reading), level)
        if uniform:
            edge = {cell.code for cell in cells if not cell.interior}
            codes = beidou.uncompact([cell.code for cell in cells], level)
            cells = [beidou.CoverCell(code, code not in edge) for code in codes]
    with progress("Writing", len(cells)) as advance:
        columns: list[list[Any]] = [[cell.code for cell in cells], [cell.interior for cell in cells]]
        target.write([Field("code"), Field("interior", "boolean")], cell_parts(columns, advance), say)
    print_done(f"Wrote {plural(len(cells), 'cell')} to {output}")


@reads_file("null")
def count(
    input: Annotated[Path, typer.Option(metavar="FILE", help=FILE_HELP)],
    output: OutputOption,
    level: Annotated[int | None, typer.Option(metavar="1-10", help="Count by the BeiDou cells of this level.")] = None,
    sums: Annotated[
        list[str] | None, typer.Option("--sum", metavar="COLUMN", help="Add up this column. Repeat it for more.")
    ] = None,
    means: Annotated[
        list[str] | None, typer.Option("--mean", metavar="COLUMN", help="Average this column. Repeat it for more.")
    ] = None,
    zones: ZonesOption = None,
    zones_datum: ZonesDatum = None,
    zones_layer: ZonesLayer = None,
    zones_encoding: ZonesEncoding = None,
    *,
    reading: Reading,
) -> None:
    """Write the number of a file's points, with sums and means, for each BeiDou cell that has any or for each zone."""
    from gridsql._files.locate.numbers import NumberColumn
    from gridsql._files.locate.points import Points
    from gridsql._files.locate.rows import BadRows
    from gridsql._files.read.opening import open_source
    from gridsql._files.write.counts import cell_parts, count_cells, count_zones, measure
    from gridsql._files.write.output import Field, Output, Part, add_fields
    from gridsql.beidou.grid import check_level

    if (level is None) == (zones is None):
        raise UsageError("give either --level, to count by cell, or --zones")
    level = None if level is None else check_level(level)
    zone_file = ShapeFile("--zones", zones, zones_datum, zones_layer, zones_encoding).checked()
    target = Output(output, [input, zones])
    compare_datums(input, reading, zone_file)
    areas = zone_file.zones(skip_bad=reading.skip_bad) if zones else None
    wanted = list(dict.fromkeys([*(sums or ()), *(means or ())]))
    with open_source(input, reading, say) as source, progress("Reading") as advance:
        points, bad_rows = Points(source, reading), BadRows(source.unit, reading, say)
        numbers = [NumberColumn(points, name, "sum" if name in (sums or ()) else "mean") for name in wanted]
        batches = measure(points, numbers, bad_rows, say, advance)
        keys: Sequence[Any]
        if areas:
            totals, keys = count_zones(batches, len(numbers), areas, say), range(len(areas.shapes))
            fields, columns = list(map(Field, areas.names, areas.kinds)), list(areas.columns)
        else:
            totals = count_cells(batches, len(numbers), check_level(level))
            fields, columns = [Field("code")], [keys := sorted(totals.counts)]

    added = [(Field("count", "bigint"), [totals.counts[key] for key in keys])]
    for column_of, names in ((totals.sum_column, sums), (totals.mean_column, means)):
        added += [column_of(at, numbers[at].name, keys) for at in map(wanted.index, dict.fromkeys(names or ()))]
    fields = add_fields(fields, [field for field, _ in added], say)
    columns += [column for _, column in added]
    with progress("Writing", len(keys)) as advance:
        target.write(fields, [Part(columns, areas.shapes.copy)] if areas else cell_parts(columns, advance), say)
    counted = f"{plural(len(keys), 'zone' if areas else 'cell')} with {plural(totals.rows, 'point')}"
    print_done(f"Wrote {counted} to {output}", bad_rows.skipped)
