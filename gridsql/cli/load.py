"""`gridsql load`."""

from pathlib import Path
from typing import Annotated

import typer

from gridsql.cli.database import Url, connect
from gridsql.cli.messages import CommandError, plural, printable, say
from gridsql.cli.progress import progress
from gridsql.cli.tables import TABLE_HELP, locate_table, parse_table, reflect


def load(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or GeoJSON points; - is standard input.")],
    table: Annotated[str, typer.Option(metavar="NAME", help=TABLE_HELP)],
    url: Url = None,
    lng: Annotated[str | None, typer.Option(metavar="HEADER", help="The column of longitudes.")] = None,
    lat: Annotated[str | None, typer.Option(metavar="HEADER", help="The column of latitudes.")] = None,
    append: Annotated[bool, typer.Option("--append", help="Add to the table if it exists.")] = False,
    skip_bad: Annotated[bool, typer.Option("--skip-bad", help="Report each bad row, and load the rest.")] = False,
    all_text: Annotated[bool, typer.Option("--all-text", help="Make every column of the file text.")] = False,
    level: Annotated[int, typer.Option(metavar="1-10", help="The BeiDou level of a new table's codes.")] = 10,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The file's encoding, such as gb18030.")] = None,
) -> None:
    """Load a file of points into a table, with each row's F9Grid cell and BeiDou code. All of it loads or none."""
    from gridsql import beidou
    from gridsql._files import loader
    from gridsql._files.headers import Wanted
    from gridsql._files.opening import open_file, open_source
    from gridsql._files.source import FileError

    name = parse_table(table)
    beidou.encode(0, 0, level)  # Refuses a bad level before the file is read.
    with open_file(file) as opened, connect(url) as connection:
        existing = locate_table(connection, name, fold=append)
        if existing and not append:
            raise CommandError(f"the table {name} already exists, and was not touched; give --append to add to it")
        target = reflect(connection, existing) if existing else name
        try:
            source = open_source(opened, Wanted(lng, lat), encoding=encoding, sheet=sheet, notify=say)
            loaded = loader.load(connection, source, target, loader.Options(level, skip_bad, all_text), say, progress)
        except FileError as error:
            raise CommandError(f"{'standard input' if str(file) == '-' else file}: {error}") from None
    skipped = f", and skipped {plural(loaded.skipped, 'bad row')}" if loaded.skipped else ""
    print(printable(f"Loaded {plural(loaded.rows, 'row')} into {existing or name}{skipped}."))
