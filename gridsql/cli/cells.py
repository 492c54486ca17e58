"""`gridsql cover` and `gridsql count`, which write BeiDou cells and need no database."""

from pathlib import Path
from typing import Annotated

import typer

from gridsql._files.source import Reading
from gridsql.cli.messages import plural, say
from gridsql.cli.progress import progress
from gridsql.cli.reading import FILE_HELP, OUTPUT_HELP, print_done, read_points, reads_file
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
        target.write([Field("code"), Field("interior", "boolean")], cell_parts(cells, advance), say)
    print_done(f"Wrote {plural(len(cells), 'cell')} to {output}")


@reads_file()
def count(
    input: Annotated[Path, typer.Option(metavar="FILE", help=FILE_HELP)],
    output: OutputOption,
    level: Annotated[int, typer.Option(metavar="1-10", help="The BeiDou level.")],
    *,
    reading: Reading,
) -> None:
    """Write the number of a file's points in each BeiDou cell that has any."""
    from gridsql._files.write.counts import cell_parts, count_cells
    from gridsql._files.write.output import Field, Output
    from gridsql.beidou.grid import check_level

    check_level(level)
    target = Output(output, [input])
    counts = count_cells(read_points(input, reading), level)
    with progress("Writing", len(counts)) as advance:
        target.write([Field("code"), Field("count", "bigint")], cell_parts(sorted(counts.items()), advance), say)
    print_done(f"Wrote {plural(len(counts), 'cell')} with {plural(sum(counts.values()), 'point')} to {output}")
