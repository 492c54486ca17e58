"""The options that give a region: --box, --circle and --region."""

from pathlib import Path
from typing import Annotated

import typer

from gridsql._files.locate.datum_box import DatumBox
from gridsql._files.source import Reading
from gridsql.cli.facts import split_numbers
from gridsql.cli.messages import CommandError, say
from gridsql.cli.reading import refuse_reading
from gridsql.datums import to_wgs84
from gridsql.regions import Box, Circle, Region

BoxOption = Annotated[str | None, typer.Option(metavar="W,S,E,N", help="West > east crosses the antimeridian.")]
CircleOption = Annotated[str | None, typer.Option(metavar="LNG,LAT,METERS", help="A geodesic circle.")]
RegionOption = Annotated[Path | None, typer.Option(metavar="FILE", help="All the shapes of a file, as load reads it.")]


def read_region(box: str | None, circle: str | None, file: Path | None, reading: Reading) -> Region:
    """The region in WGS 84."""
    area = read_area(box, circle, file, reading)
    return area.outline() if isinstance(area, DatumBox) else area


def read_area(box: str | None, circle: str | None, file: Path | None, reading: Reading) -> Region | DatumBox:
    """The same, but a box stays in its own datum."""
    if sum(given is not None for given in (box, circle, file)) != 1:
        raise CommandError("give one of --box W,S,E,N, --circle LNG,LAT,METERS and --region FILE")
    if file is not None:
        from gridsql._files.locate.shapes import read_file_region

        return read_file_region(file, reading, say)
    refuse_reading(reading, "--region", but=("datum",))
    datum = reading.datum or "wgs84"
    if box is not None:
        given = DatumBox(Box(*split_numbers(box, "--box", "W,S,E,N")), datum)
        return given if given.is_shifted() else given.box
    assert circle is not None
    around = Circle(*split_numbers(circle, "--circle", "LNG,LAT,METERS"))
    return Circle(*to_wgs84(around.lng, around.lat, datum), around.meters)
