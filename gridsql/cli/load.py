"""`gridsql load`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gridsql._files.source import Reading
from gridsql.cli.database import Url, connect
from gridsql.cli.messages import CommandError, UsageError, plural, printable, say
from gridsql.cli.progress import progress
from gridsql.cli.reading import FILE_HELP, print_done, reads_file
from gridsql.cli.tables import TABLE_HELP, locate_table, parse_table, reflect


@reads_file("keep_bad", "null", "shapes")
def load(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FILE_HELP)],
    table: Annotated[str, typer.Option(metavar="NAME", help=TABLE_HELP)],
    url: Url = None,
    append: Annotated[bool, typer.Option("--append", help="Add to the table if it exists.")] = False,
    all_text: Annotated[bool, typer.Option("--all-text", help="Make every column of the file text.")] = False,
    level: Annotated[int, typer.Option(metavar="1-10", help="The BeiDou level of a new table's codes.")] = 10,
    bottom: Annotated[str | None, typer.Option(metavar="COLUMN", help="Each volume's bottom, in metres.")] = None,
    top: Annotated[str | None, typer.Option(metavar="COLUMN", help="Each volume's top.")] = None,
    *,
    reading: Reading,
) -> None:
    """Load points, with their F9Grid cells and BeiDou codes, or shapes, with tiles. All of a file loads or none."""
    from gridsql._files.database import loader
    from gridsql._files.read.opening import open_source
    from gridsql._pg.kinds import checked_level

    if (bottom is None) != (top is None):
        raise UsageError("a volume needs both --bottom and --top; an empty value in either column is no limit")
    limits = None if bottom is None or top is None else (bottom, top)
    name = parse_table(table)
    checked_level(level)  # Refuses a bad level before the file is read.
    if str(file) != "-":
        file.stat()  # And a missing file before the database is asked for.
    with connect(url) as connection:
        existing = locate_table(connection, name, fold=append)
        if existing and not append:
            raise CommandError(f"the table {name} already exists, and was not touched; give --append to add to it")
        target = reflect(connection, existing) if existing else name
        with open_source(file, replace(reading, shapes=True) if limits else reading, say) as source:
            options = loader.Options(level, all_text, limits)
            loaded = loader.load(connection, source, reading, target, options, say, progress)
    print_done(f"Loaded {plural(loaded.rows, 'row')} into {existing or name}", loaded.skipped, loaded.kept)
    if loaded.query:
        print("This gives each point the row that it is in. Put your table of points in place of the VALUES:\n")
        print("\n".join(map(printable, loaded.query.split("\n"))))
