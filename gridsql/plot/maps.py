"""Draws a map on Matplotlib axes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from shapely.geometry.base import BaseGeometry

from gridsql import projections
from gridsql.errors import GridError, ProjectionError
from gridsql.plot.bulk import bulk
from gridsql.plot.canvas import FAINT_INK, INK, Canvas
from gridsql.plot.cells import Cell, read_cells, rectangles
from gridsql.plot.counts import BAR_ROOM, draw_counts, read_values
from gridsql.plot.fonts import plain_text
from gridsql.plot.graticule import draw_graticule
from gridsql.plot.labels import ACCENT, label_cells
from gridsql.plot.scale import draw_scale
from gridsql.plot.view import View
from gridsql.projections.catalog import resolve
from gridsql.projections.geometry import Geometries, check_geometries, simple_parts

MAX_LABELS = 30
# A cell under this many points across is marked with a dot.
MIN_VISIBLE = 2.5
# Projecting takes some kilobytes for each cell, so they go through it this many at a time.
BATCH = 5000
OUTSIDE = "outside"
"""The gid of the line that says how much of the count the view leaves out."""


def draw_map(
    ax: Axes,
    projection: str,
    *,
    cells: Iterable[int | str] = (),
    counts: Mapping[Any, float] | None = None,
    basemap: BaseGeometry | Iterable[BaseGeometry] = (),
    zoom: bool | None = None,
    frame: bool = False,
    title: str | None = None,
    label: str = "Count per cell",
    credit: str | None = None,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> Axes:
    """Draw a map, and return the axes. Their coordinates are those of `gridsql.projections.project`.

    `cells` are F9Grid indices and BeiDou codes to outline, and up to 30 of them are labelled. `counts` maps cells to
    numbers, shown in colour with a bar that `label` names. `basemap` is Shapely geometries in degrees. `zoom` narrows
    the map to the cells and the bulk of the counts if they are close together; by default it is on unless there are
    counts. `frame` crops Hao's maps as his sheets are. `credit` goes under the map. The other options are `project`'s.
    """
    options: dict[str, Any] = {"rotate": rotate, "angle": angle, "radius": radius, "parallel": parallel}
    border = projections.frame if frame else projections.outline
    view = View(resolve(projection, **options), border(projection, **options))
    outlined = list(dict.fromkeys(read_cells(cells)))
    counted, values = read_cells(counts or {}), read_values(counts or {})
    shapes = _project_cells(view, outlined + counted)
    if shapes.size and shapely.is_empty(shapes).all():
        raise ProjectionError(f"{projection} ends at 85.05°, and cell {(outlined + counted)[0].value} lies beyond it")
    if shapes.size and (not counted if zoom is None else zoom):
        view = view.zoom_to(shapes[np.concatenate([np.ones(len(outlined), bool), bulk(counted, values)])])
    land = _project_basemap(view, basemap)

    canvas = Canvas(ax, view)
    _draw_basemap(canvas, land)
    draw_graticule(canvas)
    drop = 3 * canvas.text_size
    if counted:
        filled = shapes[len(outlined) :]
        shown = shapely.intersects(view.window, filled) if view.zoomed else np.ones(len(filled), bool)
        if shown.any():
            draw_counts(canvas, filled[shown], values[shown], label, drop)
            drop += BAR_ROOM
        if view.zoomed:
            draw_scale(canvas)
        if outside := values[~shown].sum():
            _write_below(canvas, f"Outside this view: {outside:,.10g} of {values.sum():,.10g}", drop, INK, OUTSIDE)
            drop += 1.7 * canvas.text_size
    if outlined:
        _draw_cells(canvas, outlined, shapes[: len(outlined)])
    if title:
        ax.set_title(title, size=1.6 * canvas.text_size, color=INK, pad=2.6 * canvas.text_size, **plain_text())
    if credit:
        _write_below(canvas, credit, drop, FAINT_INK)
    return ax


def _project_cells(view: View, cells: list[Cell]) -> Geometries:
    shapes = np.empty(len(cells), object)
    for start in range(0, len(cells), BATCH):
        shapes[start : start + BATCH] = view.project(rectangles(cell.bounds for cell in cells[start : start + BATCH]))
    return shapes


def _write_below(canvas: Canvas, text: str, drop: float, colour: str, gid: str | None = None) -> None:
    canvas.ax.annotate(
        text, (0.5, 0), (0, -drop), xycoords="axes fraction", textcoords="offset points", ha="center", va="top",
        size=canvas.text_size, color=colour, linespacing=1.5, gid=gid, **plain_text(),
    )  # fmt: skip


def _project_basemap(view: View, basemap: BaseGeometry | Iterable[BaseGeometry]) -> Geometries:
    given = np.fromiter([basemap] if isinstance(basemap, BaseGeometry | str) else basemap, dtype=object)
    try:
        check_geometries(given)
    except GridError as error:
        raise type(error)(f"the basemap must be geometries in degrees: {error}") from None
    return view.project_near(given)


def _draw_basemap(canvas: Canvas, land: Geometries) -> None:
    canvas.areas(land, facecolor="#e6e2d6", edgecolor="#9a968a", linewidth=0.3, zorder=1)
    canvas.lines(land, color="#9a968a", linewidth=0.5, zorder=1.1)
    canvas.dots(shapely.get_coordinates(simple_parts(land, 0)[0]), color="#77736a", markersize=1.5, zorder=1.1)


def _draw_cells(canvas: Canvas, cells: list[Cell], shapes: Geometries) -> None:
    few = len(cells) <= MAX_LABELS
    canvas.areas(shapes, facecolor=to_rgba(ACCENT, 0.14), edgecolor=ACCENT, linewidth=1.1 if few else 0.4, zorder=2)
    tiny = shapes[np.sqrt(shapely.area(shapes)) * canvas.scale < MIN_VISIBLE]
    canvas.dots(
        shapely.get_coordinates(shapely.point_on_surface(tiny)),
        color=ACCENT, markersize=4.5 if few else 1.5, markeredgewidth=0, zorder=2.6,
    )  # fmt: skip
    if few:
        label_cells(canvas, cells, shapes)
