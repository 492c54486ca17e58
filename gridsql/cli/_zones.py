"""The options for a second file of shapes, such as --zones, which has a datum of its own."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

import typer

from gridsql._files.source import FileError, Notify, Reading
from gridsql.cli.messages import UsageError, say
from gridsql.datums import check_datum

if TYPE_CHECKING:
    from gridsql._files.locate.zones import Zones

Result = TypeVar("Result")

# The properties of the boundaries that DataV publishes, which are Amap's.
_AMAP_COLUMNS = {"adcode", "acroutes"}, {"adcode", "childrenNum"}


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Zones")


ZonesOption = Annotated[Path | None, _option("FILE", "Polygons, such as cities, in any file that --input takes.")]
ZonesDatum = Annotated[str | None, _option("NAME", "Their datum: gcj02, bd09, or by default wgs84.")]
ZonesLayer = Annotated[str | None, _option("NAME", "Their layer of a GIS file, or their file in a zip.")]
ZonesEncoding = Annotated[str | None, _option("NAME", "Their encoding, such as gb18030.")]


class ShapeFile(NamedTuple):
    """The file that an option names, and the options whose names start with that one's."""

    option: str
    path: Path | None
    datum: str | None = None
    layer: str | None = None
    encoding: str | None = None

    def checked(self) -> ShapeFile:
        for name in self._fields[2:]:
            if self.path is None and getattr(self, name) is not None:
                raise UsageError(f"{self.option}-{name} says how to read a file; give {self.option} too")
        return self if self.datum is None else self._replace(datum=check_datum(self.datum))

    def read(self, reader: Callable[[Path, Reading, Notify], Result], *, skip_bad: bool) -> Result:
        """What the readers say names this file, and its options in place of the input's."""
        assert self.path is not None
        datum = None if self.datum is None else check_datum(self.datum)
        reading = Reading(datum=datum, layer=self.layer, encoding=self.encoding, skip_bad=skip_bad, shapes=True)
        names = "datum|layer|encoding" if self.option == "--zones" else "datum|layer"

        def reworded(message: object) -> str:
            return re.sub(rf"--(?=(?:{names})\b)", f"{self.option}-", str(message))

        try:
            return reader(self.path, reading, lambda message: say(f"{self.path}: {reworded(message)}"))
        except FileError as error:
            raise FileError(reworded(error)) from None

    def zones(self, *, skip_bad: bool) -> Zones:
        from gridsql._files.locate.zones import read_zones

        zones = self.read(read_zones, skip_bad=skip_bad)
        if self.datum is None and any(columns <= set(zones.names) for columns in _AMAP_COLUMNS):
            say(f"{self.path} has the columns of Amap's boundaries, which are GCJ-02; if so, give --zones-datum gcj02")
        return zones


def compare_datums(input: Path | None, reading: Reading, *others: ShapeFile) -> None:
    """Say so where one file is shifted, and another is taken as WGS 84 only because nothing was said of it."""
    files = [(input, reading.datum, "--datum"), *((each.path, each.datum, f"{each.option}-datum") for each in others)]
    shifted = [(path, datum) for path, datum, _ in files if path and datum not in (None, "wgs84")]
    for path, datum, option in files:
        if shifted and path and datum is None:
            other, its = shifted[0]
            say(f"{path} is taken as wgs84, though {other} is {its}; give {option} {its} if it is too, or else wgs84")
