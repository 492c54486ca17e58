"""Writes a map to a PNG, SVG or PDF file."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridsql._files.write.drafts import check_output, replacing
from gridsql.errors import GridError
from gridsql.plot.bulk import bulk
from gridsql.plot.cells import NEAR, Cell, middle, read_cells
from gridsql.plot.counts import read_values
from gridsql.plot.fonts import font_advice
from gridsql.plot.graticule import degrees_text
from gridsql.plot.maps import OUTSIDE, draw_map
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection, resolve
from gridsql.values import LngLat

FORMATS = ("png", "svg", "pdf")
WORLD_INCHES = 11.0
ZOOM_INCHES = 6.5
DPI = 180

_TITLES = {
    "hao": "Hao Xiaoguang’s equal-difference polyconic",
    "fitted": "Fitted equal-difference polyconic",
    "tabulated": "Tabulated equal-difference polyconic",
    "equal_earth": "Equal Earth",
    "eckert4": "Eckert IV",
}


def save_map(
    path: str | os.PathLike[str],
    projection: str | None = None,
    *,
    cells: Iterable[int | str] = (),
    counts: Mapping[Any, float] | None = None,
    zoom: bool | None = None,
    credit: str | None = None,
    **options: Any,
) -> None:
    """Write a map to a PNG, SVG or PDF file, with a caption that names its projection. Options are `draw_map`'s.

    With no projection, a world map is `hao_east`, and a zoomed one is a Mercator centred on its cells, which shows
    their true shape. Unless `rotate` is given, a zoomed map is also centred if its cells lie at the seam or a pole.
    """
    words = "".join(text or "" for text in (credit, options.get("title"), options.get("label")))
    write_map(check_path(path), projection, cells, counts, zoom, credit, options)
    if advice := font_advice(words):
        warnings.warn(advice, stacklevel=2)


def write_map(
    path: Path,
    projection: str | None,
    cells: Iterable[int | str],
    counts: Mapping[Any, float] | None,
    zoom: bool | None,
    credit: str | None,
    options: dict[str, Any],
) -> str | None:
    """Does the work of `save_map`, and returns what the map says of the counts that it leaves out."""
    outlined = read_cells(cells)
    zoom = not counts if zoom is None else zoom
    centre, reach = (
        middle_of_bulk(counts or {}, outlined) if zoom and (outlined or counts) else (LngLat(0, 0), math.inf)
    )
    centred = reach < NEAR and options.get("rotate") is None
    if centred and (projection is None or _at_edge(resolve(projection), centre, reach)):
        projection, options["rotate"] = projection or "mercator", (-centre.lng, -centre.lat)
        options["angle"] = options.get("angle") or 0
    projection = "hao_east" if projection is None else projection

    inches = ZOOM_INCHES if reach < NEAR else WORLD_INCHES
    figure = Figure(figsize=(inches, inches))
    caption = "\n".join(filter(None, [_caption(resolve(projection, options.get("rotate"))), credit]))
    values = [cell.value for cell in outlined]
    ax = figure.add_axes((0, 0, 1, 1))
    draw_map(ax, projection, cells=values, counts=counts, zoom=zoom, credit=caption, **options)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(draft, dpi=DPI, bbox_inches="tight", pad_inches=0.15)
    return next((text.get_text() for text in ax.texts if text.get_gid() == OUTSIDE), None)


def middle_of_bulk(counts: Mapping[Any, float], outlined: Iterable[Cell] = ()) -> tuple[LngLat, float]:
    """The middle and the reach, in degrees, of what a close view would hold."""
    counted = read_cells(counts)
    return middle([*outlined, *compress(counted, bulk(counted, read_values(counts)))])


def check_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that a map cannot be written to, before the work of drawing it."""
    path = Path(path)
    if path.suffix[1:].lower() not in FORMATS:
        raise GridError(f"{path} does not end in .png, .svg or .pdf")
    check_output(path)
    return path


def _at_edge(projection: Projection, centre: LngLat, reach: float) -> bool:
    """Whether the seam may cut the cells, or they lie where the map stretches a pole into a line."""
    lng, lat = np.abs(sphere.rotate(np.array(centre.lng), np.array(centre.lat), projection.rotation))
    to_seam = math.asin(math.cos(math.radians(lat)) * math.sin(math.radians(min(180 - lng, 90))))
    return bool(math.degrees(to_seam) < 1.5 * reach or lat + reach > 85)


def _caption(projection: Projection) -> str:
    centre = sphere.unrotate(np.array(0.0), np.array(0.0), projection.rotation)
    lng, lat = (
        degrees_text(float(value), letters, 2 if round(float(value), 2) % 1 else 0)
        for value, letters in zip(centre, ("EW", "NS"), strict=True)
    )
    name = _TITLES.get(projection.shape, projection.shape.capitalize())
    if projection.oblique:
        return f"{name} projection in an oblique aspect, centred on {lng}, {lat}"
    return f"{name} projection, central meridian {lng}"
