"""`gridsql decode`."""

import json
from enum import StrEnum
from typing import Annotated, Any

import typer

from gridsql.cli.codes import Cell, Kind, recognize
from gridsql.cli.facts import Heights, HeightsOption, as_text, refuse_options
from gridsql.cli.messages import CommandError


class Format(StrEnum):
    text = "text"
    json = "json"
    geojson = "geojson"


def decode(
    codes: Annotated[list[str], typer.Argument(metavar="CODE...", help="Codes of any kind.")],
    format: Annotated[Format, typer.Option(help="JSON is one object a line.")] = Format.text,
    kind: Annotated[
        Kind | None, typer.Option(metavar="NAME", help=f"Read the codes as one of {', '.join(Kind)}.")
    ] = None,
    heights: HeightsOption = Heights.standard,
    place: Annotated[
        list[str] | None, typer.Option(metavar="NAME=CODE", help="A place that short codes name. Repeat it for more.")
    ] = None,
) -> None:
    """Print where a code is: an F9Grid cell, a plus code, a BeiDou code or key of any form, or a map sheet."""
    refuse_options(codes)
    places = dict(map(_read_place, place or []))
    found = [_describe(recognize(code, kind, places), heights.value) for code in codes]
    if format is Format.geojson:
        print(json.dumps({"type": "FeatureCollection", "features": [_feature(facts) for facts in found]}))
    elif format is Format.json:
        print("\n".join(map(json.dumps, found)))
    else:
        print("\n\n".join(map(as_text, found)))


def _read_place(text: str) -> tuple[str, str]:
    name, _, code = text.rpartition("=")
    if not name:
        raise CommandError(f"--place {text!r} is not NAME=CODE")
    return name, code


def _describe(cell: Cell, heights: str) -> dict[str, Any]:
    from gridsql import beidou, beidou3d, f9

    code = cell.value
    if isinstance(code, int):
        center, bounds, area = f9.center(code), f9.bounds(code), f9.area(code)
        return {"f9": code, "plus": f9.to_pluscode(code), **_place(center, bounds, area)}
    if cell.kind is Kind.sheet:
        west, south, east, north = bounds = beidou.sheet_bounds(code)
        return {"sheet": code, "center": [(west + east) / 2, (south + north) / 2], "bounds": list(bounds)}
    facts: dict[str, Any] = {}
    if cell.kind is Kind.beidou3d:
        *_, bottom, top = beidou3d.bounds(code, heights)
        facts = {"beidou3d": code, "bottom_m": bottom, "top_m": top}
        code = beidou3d.to_2d(code)
    facts |= {"beidou": code, "level": beidou.level(code), "key": str(beidou.to_key(code))}
    return facts | _place(beidou.center(code), beidou.bounds(code), beidou.area(code))


def _place(center: tuple[float, ...], bounds: tuple[float, ...], area: float) -> dict[str, Any]:
    return {"center": list(center), "bounds": list(bounds), "area_m2": float(f"{area:.6g}")}


def _feature(facts: dict[str, Any]) -> dict[str, Any]:
    """RFC 7946 wants rings anticlockwise, and a shape cut where it crosses the antimeridian."""
    west, south, east, north = facts["bounds"]
    spans = [(west, east)] if west < east else [(west, 180.0), (-180.0, east)]
    polygons = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "bbox": facts["bounds"], "geometry": geometry, "properties": facts}
