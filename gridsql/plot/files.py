"""Writes a map to a PNG, SVG or PDF file."""

import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gridsql.errors import GridError
from gridsql.plot.cells import middle, read_cells
from gridsql.plot.graticule import degrees_text
from gridsql.plot.maps import draw_map
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection, resolve
from gridsql.values import LngLat

FORMATS = ("png", "svg", "pdf")
WORLD_INCHES = 11.0
ZOOM_INCHES = 6.5
DPI = 180
# Cells within this many degrees of their middle are close enough together to turn the sphere for.
NEAR = 25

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
    path = check_path(path)
    outlined = read_cells(cells)
    zoom = not counts if zoom is None else zoom
    shown = outlined + read_cells(counts or {}) if zoom else []
    centre, reach = middle(shown) if shown else (LngLat(0, 0), math.inf)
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
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=DPI, bbox_inches="tight", pad_inches=0.15)
    _replace(path, picture.getvalue())


def check_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that a map cannot be written to, before the work of drawing it."""
    path = Path(path)
    if path.suffix[1:].lower() not in FORMATS:
        raise GridError(f"{path} does not end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise GridError(f"{path} cannot be written: there is no folder {path.parent}")
    return path


def _replace(path: Path, content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves the old picture as it was."""
    target = path.resolve()
    draft = target.with_name(f".gridsql-{os.urandom(6).hex()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None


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
