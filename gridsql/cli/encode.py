"""`gridsql encode`."""

import json
import re
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql._files.source import Reading
from gridsql.cli._zones import ShapeFile, ZonesDatum, ZonesEncoding, ZonesLayer, ZonesOption, compare_datums
from gridsql.cli.facts import Heights, HeightsOption, InputOption, OutputOption, as_text, check_files
from gridsql.cli.messages import CommandError, UsageError, plural, say
from gridsql.cli.progress import progress
from gridsql.cli.reading import print_done, reads_file, refuse_reading
from gridsql.coordinates import Number


class Format(StrEnum):
    text = "text"
    json = "json"


@reads_file("keep_bad", "null")
def encode(
    point: Annotated[
        list[str] | None, typer.Argument(metavar="[LNG LAT]", help="Decimal degrees, or degrees, minutes and seconds.")
    ] = None,
    input: InputOption = None,
    output: OutputOption = None,
    level: Annotated[int, typer.Option(metavar="1-10", help="The BeiDou level.")] = 10,
    height: Annotated[
        str | None, typer.Option(metavar="METERS", help="Height above the ellipsoid, for a 3D code.")
    ] = None,
    heights: HeightsOption = Heights.standard,
    format: Annotated[Format, typer.Option(help="How to print the codes.")] = Format.text,
    height_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A file's heights in metres above the ellipsoid, for 3D codes.")
    ] = None,
    zones: ZonesOption = None,
    zones_datum: ZonesDatum = None,
    zones_layer: ZonesLayer = None,
    zones_encoding: ZonesEncoding = None,
    *,
    reading: Reading,
) -> None:
    """Print a point's F9Grid cell and BeiDou code, or add them to a file's rows. Longitude comes first: -73.98 40.75"""
    from gridsql import beidou, beidou3d, f9, to_wgs84

    check_files(input, output, point, "a longitude and a latitude")
    zone_file = ShapeFile("--zones", zones, zones_datum, zones_layer, zones_encoding).checked()
    if input and output:
        if height is not None or format is not Format.text:
            raise UsageError("--height and --format are for one point, and not for --input, which has --height-column")
        _encode_file(input, output, level, height_column, heights, zone_file, reading)
        return
    if height_column is not None or zones:
        raise UsageError("--height-column and --zones are for a file; give --input too")
    refuse_reading(reading, "--input", but=("datum",))
    lng: Number
    lat: Number
    lng, lat = _read_point(point or [])
    if reading.datum and reading.datum != "wgs84":
        lng, lat = to_wgs84(lng, lat, reading.datum)
    facts: dict[str, Any] = {
        "f9": f9.encode(lng, lat),
        "position": f9.position(lng, lat),
        "beidou": beidou.encode(lng, lat, level),
        # As text, because most readers of JSON would round a number of 19 digits.
        "key": str(beidou.encode_key(lng, lat, level)),
    }
    if height is not None:
        facts["beidou3d"] = beidou3d.encode(lng, lat, height, level, heights.value)
    facts = {"lng": float(lng), "lat": float(lat), **facts}
    print(json.dumps(facts) if format is Format.json else as_text(facts))


def _encode_file(
    input: Path, output: Path, level: int, height: str | None, heights: Heights, zones: ShapeFile, reading: Reading
) -> None:
    from gridsql._files.locate.numbers import RaisedPoints
    from gridsql._files.locate.points import Points
    from gridsql._files.read.opening import open_source
    from gridsql._files.write.encoding import cells_and_codes, codes_3d, coordinates, zone_columns
    from gridsql._files.write.extending import extend
    from gridsql._files.write.output import Output
    from gridsql.beidou.grid import check_level

    additions = [cells_and_codes(check_level(level))]
    target = Output(output, [input, zones.path])
    compare_datums(input, reading, zones)
    if height is not None:
        additions.append(codes_3d(level, heights.value))
    if zones.path:
        additions.append(zone_columns(zones.zones(skip_bad=reading.skip_bad), as_text=not target.typed))
    if reading.datum not in (None, "wgs84"):
        additions.append(coordinates("_wgs84"))
    with open_source(input, reading, say) as source:
        if source.of_features and not target.has_geometry:
            additions.insert(0, coordinates())
        points = Points(source, reading) if height is None else RaisedPoints(source, reading, height)
        rows, skipped, kept = extend(points, additions, slice(2), target, say, progress)
    print_done(f"Wrote {plural(rows, 'row')} to {output}", skipped, kept)


def _read_point(arguments: list[str]) -> tuple[Fraction | str, Fraction | str]:
    """Two coordinates, also as one pasted pair. Hemisphere letters say which is which, so they may be in any order."""
    parts = [part.strip(" ,") for part in arguments if part.strip(" ,")]
    if len(parts) == 1:
        parts = re.split(r"\s*[,，]\s*" if re.search("[,，]", parts[0]) else r"\s+", parts[0])
        # 116,39 may be half of a point that was written with decimal commas.
        if re.fullmatch(r"-?\d+,\d+", arguments[0]):
            parts = arguments
    if len(parts) != 2:
        raise CommandError(
            f"give a longitude and a latitude, not {' '.join(arguments)[:80]!r}; quote a coordinate that has spaces"
        )
    (lng, first), (lat, second) = map(_read_angle, parts)
    if first and first == second:
        raise CommandError(f"{parts[0]} and {parts[1]} are both {first}s")
    return (lat, lng) if first == "latitude" or second == "longitude" else (lng, lat)


def _read_angle(text: str) -> tuple[Fraction | str, str | None]:
    """A decimal stays text, which the codecs take exactly and quote in their errors as it was typed."""
    from gridsql.degrees import parse_angle

    text = re.sub(r"(?<=\d),(?=\d)", ".", text.replace("−", "-"))
    if re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|nan|inf(inity)?)", text, re.IGNORECASE):
        return text, None
    return parse_angle(text)
