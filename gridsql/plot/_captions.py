"""The words under a map: its projection, and the size of its cells."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from gridsql.beidou.codes import LEVEL_OF_LENGTH
from gridsql.geodesy import distance
from gridsql.plot._content import Content
from gridsql.plot._equal_area import EqualArea
from gridsql.plot.cells import Cell
from gridsql.plot.graticule import degrees_text
from gridsql.plot.view import View
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection

_TITLES = {
    "hao": "Hao Xiaoguang’s equal-difference polyconic",
    "fitted": "Fitted equal-difference polyconic",
    "tabulated": "Tabulated equal-difference polyconic",
    "equal_earth": "Equal Earth",
    "eckert4": "Eckert IV",
}


def describe(content: Content, view: View) -> str:
    fill = content.fill
    cells, shapes = (fill.cells, fill.shapes) if fill.cells else (content.cells, content.outlines)
    shown = list(compress(cells, ~view.cuts(shapes))) if view.zoomed else cells
    grey = "Grey zones have no value" * bool(np.isnan(fill.values).any())
    return "\n".join(filter(None, [_sizes(shown or cells), grey, _name(view.projection)]))


def _name(projection: Projection) -> str:
    centre = sphere.unrotate(np.array(0.0), np.array(0.0), projection.rotation)
    lng, lat = (_degrees(float(value), letters) for value, letters in zip(centre, ("EW", "NS"), strict=True))
    if isinstance(projection, EqualArea):
        return f"Lambert azimuthal equal-area projection, centred on {lng}, {lat}"
    name = _TITLES.get(projection.shape, projection.shape.capitalize())
    if projection.oblique:
        return f"{name} projection in an oblique aspect, centred on {lng}, {lat}"
    return f"{name} projection, central meridian {lng}"


def _degrees(value: float, letters: str) -> str:
    return degrees_text(value, letters, 2 if round(value, 2) % 1 else 0)


def _sizes(cells: Sequence[Cell]) -> str:
    """A cell's width depends on its latitude, so this measures the middle one of the finest level."""
    by_level: dict[int, list[Cell]] = {}
    for cell in cells:
        by_level.setdefault(LEVEL_OF_LENGTH[len(cell.value)] if isinstance(cell.value, str) else 0, []).append(cell)
    lines = [f"F9Grid cells{_size(by_level.pop(0))}"] if 0 in by_level else []
    if by_level:
        low, high = min(by_level), max(by_level)
        size = _size(by_level[high], "" if low == high else "the finest ")
        lines.append(f"BeiDou cells of {f'level {low}' if low == high else f'levels {low} to {high}'}{size}")
    return "\n".join(lines)


def _size(cells: list[Cell], which: str = "") -> str:
    bounds = sorted((cell.bounds for cell in cells if not cell.is_cap), key=lambda each: each.south)
    if not bounds:
        return ""
    west, south, east, north = bounds[len(bounds) // 2]
    lat = (south + north) / 2
    # Along the parallel, which the geodesic between the corners of a polar cell is far from.
    width, height = 1000 * distance(0, lat, (east - west) % 360 / 1000, lat), distance(0, south, 0, north)
    unit, meters = next((each for each in (("km", 1000), ("m", 1)) if max(width, height) >= each[1]), ("cm", 0.01))
    across, up = (f"{float(f'{side / meters:.{3 if side >= 100 * meters else 2}g}'):g}" for side in (width, height))
    return f", {which}about {across} × {up} {unit} at {degrees_text(lat, 'NS', 0)}"
