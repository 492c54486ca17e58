"""`gridsql decode`."""

import json
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql._files.source import Notify, Reading
from gridsql.cli.codes import Cell, Kind, recognize
from gridsql.cli.facts import Heights, HeightsOption, InputOption, OutputOption, as_text, check_files
from gridsql.cli.messages import CommandError, UsageError, plural, say
from gridsql.cli.progress import progress
from gridsql.cli.reading import print_done, reads_file, refuse_reading


class Format(StrEnum):
    text = "text"
    json = "json"
    geojson = "geojson"


@reads_file("keep_bad", codes=True)
def decode(
    codes: Annotated[list[str] | None, typer.Argument(metavar="[CODE]...", help="Codes of any kind.")] = None,
    input: InputOption = None,
    output: OutputOption = None,
    format: Annotated[Format, typer.Option(help="JSON is one object a line.")] = Format.text,
    kind: Annotated[
        Kind | None, typer.Option(metavar="NAME", help=f"Read the codes as one of {', '.join(Kind)}.")
    ] = None,
    heights: HeightsOption = Heights.standard,
    place: Annotated[
        list[str] | None, typer.Option(metavar="NAME=CODE", help="A place that short codes name. Repeat it for more.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Print where a code is, or add that to a file's rows: an F9Grid cell, a plus code, a BeiDou code or a sheet."""
    check_files(input, output, codes, "codes")
    places = dict(map(_read_place, place or []))
    if input and output:
        if format is not Format.text:
            raise UsageError("--format is for codes that are typed; the suffix of -o picks a file's format")
        _decode_file(input, output, reading, kind, places, heights.value)
        return
    refuse_reading(reading, "--input")
    found = [_describe(recognize(code, kind, places), heights.value) for code in codes or ()]
    if format is Format.geojson:
        print(json.dumps({"type": "FeatureCollection", "features": [_feature(facts) for facts in found]}))
    elif format is Format.json:
        print("\n".join(map(json.dumps, found)))
    else:
        print("\n\n".join(map(as_text, found)))


def _decode_file(
    input: Path, output: Path, reading: Reading, kind: Kind | None, places: dict[str, str], heights: str
) -> None:
    from gridsql._files.read.opening import open_source
    from gridsql._files.write.extending import extend
    from gridsql._files.write.output import Output
    from gridsql.cli.code_rows import BOUNDS, Codes

    target, notify = Output(output, [input]), _once(say)

    def place_of(code: str) -> Sequence[float]:
        return _locate(recognize(code, kind, places, notify), heights)

    with open_source(input, reading, say) as source:
        codes = Codes(source, reading, place_of, beidou=kind in (None, Kind.beidou))
        rows, skipped, kept = extend(codes, [codes.addition()], BOUNDS, target, say, progress)
    print_done(f"Wrote {plural(rows, 'row')} to {output}", skipped, kept)


def _once(notify: Notify) -> Notify:
    """Pass on the first notice alone, as the other rows would repeat it."""
    waiting = [notify]
    return lambda message: waiting.pop()(message) if waiting else None


def _locate(cell: Cell, heights: str) -> Sequence[float]:
    """The centre and the bounds, and then the bottom and top of a 3D code."""
    from gridsql import beidou, beidou3d, f9

    code, layer = cell.value, []
    if isinstance(code, int):
        return [*f9.center(code), *f9.bounds(code)]
    if cell.kind is Kind.sheet:
        west, south, east, north = bounds = beidou.sheet_bounds(code)
        return [(west + east) / 2, (south + north) / 2, *bounds]
    if cell.kind is Kind.beidou3d:
        code, layer = beidou3d.to_2d(code), list(beidou3d.bounds(code, heights)[-2:])
    return [*beidou.center(code), *beidou.bounds(code), *layer]


def _read_place(text: str) -> tuple[str, str]:
    name, _, code = text.rpartition("=")
    if not name:
        raise CommandError(f"--place {text!r} is not NAME=CODE")
    return name, code


def _describe(cell: Cell, heights: str) -> dict[str, Any]:
    from gridsql import beidou, beidou3d, f9

    code, place = cell.value, list(_locate(cell, heights))
    where = {"center": place[:2], "bounds": place[2:6]}
    if isinstance(code, int):
        return {"f9": code, "plus": f9.to_pluscode(code), **where, "area_m2": float(f"{f9.area(code):.6g}")}
    if cell.kind is Kind.sheet:
        return {"sheet": code, **where}
    facts: dict[str, Any] = {}
    if cell.kind is Kind.beidou3d:
        facts = {"beidou3d": code, "bottom_m": place[6], "top_m": place[7]}
        code = beidou3d.to_2d(code)
    facts |= {"beidou": code, "level": beidou.level(code), "key": str(beidou.to_key(code))}
    return {**facts, **where, "area_m2": float(f"{beidou.area(code):.6g}")}


def _feature(facts: dict[str, Any]) -> dict[str, Any]:
    from gridsql._files.write.text_formats import cell_geometry

    return {
        "type": "Feature",
        "bbox": facts["bounds"],
        "geometry": cell_geometry(*facts["bounds"]),
        "properties": facts,
    }
