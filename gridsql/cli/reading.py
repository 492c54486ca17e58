"""The options that say how to read a file, which every command that reads one shares."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeAlias

import typer

from gridsql._files.source import Reading
from gridsql.cli.messages import UsageError, plural, printable
from gridsql.datums import check_datum

Command: TypeAlias = Callable[..., None]

FILE_HELP = "CSV, xlsx, JSON, GeoJSON, a shapefile, GeoPackage, KML or GPX, also in gz or zip; - is standard input."
OUTPUT_HELP = "A .csv, .xlsx, .geojson or .gpkg file."


def _option(kind: Any, *names: str, metavar: str | None = None, help: str) -> Any:
    return Annotated[kind, typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Reading the file")]


_OPTIONS = {
    "lng": _option(str | None, metavar="COLUMN", help="The longitudes: a header, or a number counted from 1."),
    "lat": _option(str | None, metavar="COLUMN", help="The latitudes."),
    "geometry": _option(str | None, metavar="COLUMN", help="One column of WKT, or of points such as 116.39,39.90."),
    "order": _option(Literal["lnglat", "latlng"] | None, help="Which comes first in such a column."),
    "datum": _option(str | None, metavar="NAME", help="gcj02 (Amap, Tencent), bd09 (Baidu), or by default wgs84."),
    "column": _option(str | None, metavar="COLUMN", help="The codes: a header, or a number counted from 1."),
    "encoding": _option(str | None, metavar="NAME", help="The file's encoding, such as gb18030."),
    "sheet": _option(str | None, metavar="NAME", help="The sheet of a workbook."),
    "layer": _option(str | None, metavar="NAME", help="The layer of a GIS file, or the file in a zip."),
    "no_header": _option(bool, "--no-header", help="The first row is data, whatever it looks like."),
    "multiline": _option(bool | None, "--multiline/--no-multiline", help="Whether a quoted field may span lines."),
    "null": _option(list[str] | None, metavar="TEXT", help="Read this value, such as NA, as NULL. Repeat it for more."),
    "shapes": _option(bool, "--shapes", help="Make a table of geometries, even if the file has points."),
    "skip_bad": _option(bool, "--skip-bad", help="Leave out bad rows, and count them."),
    "keep_bad": _option(bool, "--keep-bad", help="Keep the rows that have no valid place, with no cell."),
}
_LAYOUT = ("encoding", "sheet", "layer", "no_header", "multiline", "skip_bad")
_PLACES = ("lng", "lat", "geometry", "order", "datum")


def reads_file(*extra: str, codes: bool = False) -> Callable[[Command], Command]:
    """Gives a command the shared options, and passes them to it as its keyword `reading`."""
    names = [name for name in _OPTIONS if name in (*_LAYOUT, *(("column",) if codes else _PLACES), *extra)]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: value for name in names if (value := arguments.pop(name)) is not None}
            if "datum" in given:
                given["datum"] = check_datum(given["datum"])
            command(reading=Reading(**given, codes=codes), **arguments)

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [parameter for parameter in own if parameter.name != "reading"]
        for name in names:
            default = False if getattr(Reading, name) is False else None
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=_OPTIONS[name])
            )
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def refuse_reading(reading: Reading, needed: str, *, but: tuple[str, ...] = ()) -> None:
    """For a command that was given no file."""
    for name in _OPTIONS:
        if name not in but and getattr(reading, name) != getattr(Reading, name):
            raise UsageError(f"--{name.replace('_', '-')} says how to read a file; give {needed} too")


def print_done(done: str, skipped: int = 0, kept: int = 0) -> None:
    """The last line of a command that read a file."""
    without = f", {kept:,} of them with no cell" if kept else ""
    left_out = f", and skipped {plural(skipped, 'bad row')}" if skipped else ""
    print(printable(f"{done}{without}{left_out}."))
