"""Draws a map on Matplotlib axes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from gridsql.errors import ProjectionError
from gridsql.plot._content import Basemap, Content, Counts, Fill, cell_fill
from gridsql.plot._layout import FEW, Layout
from gridsql.plot.canvas import FAINT_INK, INK, Canvas
from gridsql.plot.cells import Cell
from gridsql.plot.counts import BAR_ROOM, draw_counts
from gridsql.plot.fonts import plain_text
from gridsql.plot.graticule import draw_graticule
from gridsql.plot.labels import ACCENT, label_cells
from gridsql.plot.scale import draw_scale
from gridsql.plot.view import GLOBE, View
from gridsql.projections.geometry import Geometries, simple_parts

# A cell under this many points across is marked with a dot.
MIN_VISIBLE = 2.5
LABEL = "Count per cell"


class Cropped(NamedTuple):
    """What a view does not show whole."""

    lines: list[str]
    """What the map says of the cells and zones."""
    basemap: bool
    zoomed: bool


def draw_map(
    ax: Axes,
    projection: str | None = None,
    *,
    cells: Iterable[int | str] = (),
    counts: Counts | None = None,
    basemap: Basemap = (),
    zoom: bool | None = None,
    extent: Sequence[float] | None = None,
    frame: bool = False,
    title: str | None = None,
    label: str = LABEL,
    credit: str | None = None,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> Axes:
    """Draw a map, and return the axes. In a named projection, their coordinates are those of `projections.project`.

    With no projection, a region is drawn in an equal-area one that is centred on it, and the world in `hao_east`.
    `cells` are F9Grid indices and BeiDou codes to outline, and up to 30 of them are labelled. `counts` maps cells to
    numbers, as a dict or a pandas Series; they are shown in colour, with a bar that `label` names. `basemap` is Shapely
    geometries in degrees. `zoom` narrows the map to what is on it; by default it is on, unless there are both counts
    and a named projection. `extent` is the (west, south, east, north) to show instead. `frame` crops Hao's maps as his
    sheets are. `credit` goes under the map. The other options are `project`'s.
    """
    layout = Layout(projection, zoom, extent, frame, rotate, angle, radius, parallel)
    content = Content(cells, cell_fill(counts), basemap)
    draw(ax, content, layout, layout.view(content, may_turn=False), title, label, credit)
    return ax


def draw(
    ax: Axes, content: Content, layout: Layout, view: View, title: str | None, label: str, credit: str | None
) -> Cropped:
    fill = content.fill
    outlines, filled = view.project(content.outlines), view.project(fill.shapes)
    if (cells := [*content.cells, *fill.cells]) and shapely.is_empty(np.r_[outlines, filled]).all():
        raise ProjectionError(f"{layout.projection} ends at 85.05°, and cell {cells[0].value} lies beyond it")
    cropped = _cropped(content, view) if view.zoomed or layout.frame or view.lacks_poles else Cropped([], False, False)

    canvas = Canvas(ax, view)
    _draw_basemap(canvas, view.project_near(content.basemap))
    draw_graticule(canvas)
    drop = 3 * canvas.text_size
    shown = shapely.intersects(view.window, filled) if view.zoomed else ~shapely.is_empty(filled)
    if (coloured := shown & ~np.isnan(fill.values)).any():
        shapes, values = filled[coloured], fill.values[coloured]
        # On top go the cells with the largest values, and the smallest zones, which may lie within others.
        order = np.argsort(values if fill.cells else -shapely.area(shapes), kind="stable")
        draw_counts(canvas, shapes[order], values[order], label, drop)
        drop += BAR_ROOM
    if not fill.cells and shown.any():
        canvas.areas(filled[shown & ~coloured], facecolor="#cfd2d4", linewidth=0, zorder=1.4)
        _draw_boundaries(canvas, filled[shown])
    if view.extent != GLOBE and (filled.size or content.basemap.size):
        draw_scale(canvas)
    if content.cells:
        _draw_cells(canvas, content.cells, outlines)
    # Whoever gives an extent has asked for the basemap to be cut there.
    for line in cropped.lines + ["The basemap goes on beyond this view"] * (cropped.basemap and layout.extent is None):
        _write_below(canvas, line, drop, INK)
        drop += 1.7 * canvas.text_size
    if title:
        ax.set_title(title, size=1.6 * canvas.text_size, color=INK, pad=2.6 * canvas.text_size, **plain_text())
    if credit:
        _write_below(canvas, credit, drop, FAINT_INK)
    return cropped


def _cropped(content: Content, view: View) -> Cropped:
    lines = [_left_out(content.fill, view)]
    if cut := view.cuts(content.outlines).sum():
        lines.append(f"Not wholly in this view: {cut:,} of {len(content.cells):,} outlined cells")
    return Cropped(list(filter(None, lines)), bool(view.cuts(content.basemap).any()), view.zoomed)


def _left_out(fill: Fill, view: View) -> str | None:
    if not (cut := view.cuts(fill.shapes)).any():
        return None
    counts = fill.weights
    if fill.cells and counts[cut].min() > 0 and counts.min() >= 0 and not (counts % 1).any():
        return f"Outside this view: {counts[cut].sum():,.0f} of {counts.sum():,.0f}{' rows' * (fill.rows is not None)}"
    return f"Not wholly in this view: {cut.sum():,} of {len(cut):,} {'cells' if fill.cells else 'zones'}"


def _write_below(canvas: Canvas, text: str, drop: float, colour: str) -> None:
    canvas.ax.annotate(
        text, (0.5, 0), (0, -drop), xycoords="axes fraction", textcoords="offset points", ha="center", va="top",
        size=canvas.text_size, color=colour, linespacing=1.5, **plain_text(),
    )  # fmt: skip


def _draw_basemap(canvas: Canvas, land: Geometries) -> None:
    canvas.areas(land, facecolor="#e6e2d6", linewidth=0, zorder=1)
    _draw_boundaries(canvas, land)
    canvas.dots(shapely.get_coordinates(simple_parts(land, 0)[0]), color="#77736a", markersize=1.5, zorder=2.05)


def _draw_boundaries(canvas: Canvas, shapes: Geometries) -> None:
    """Over the cells, and cased in white so that they show on dark colours too."""
    # Thinner between small shapes, such as counties, whose colours they would otherwise hide.
    area, width = shapely.area(shapes[~shapely.is_missing(shapes)]), 0.45 if canvas.view.zoomed else 0.25
    if area.any():
        width = float(np.clip(np.sqrt(area @ area / area.sum()) * canvas.scale / 80, 0.04, width))
    for colour, times in ("#ffffffa0", 3), ("#3d3b36", 1):
        canvas.areas(shapes, facecolor="none", edgecolor=colour, linewidth=times * width, zorder=2.05)
        canvas.lines(shapes, color=colour, linewidth=times * width, zorder=2.05)


def _draw_cells(canvas: Canvas, cells: list[Cell], shapes: Geometries) -> None:
    few = len(cells) <= FEW
    canvas.areas(shapes, facecolor=to_rgba(ACCENT, 0.14), edgecolor=ACCENT, linewidth=1.1 if few else 0.4, zorder=2)
    tiny = shapes[np.sqrt(shapely.area(shapes)) * canvas.scale < MIN_VISIBLE]
    canvas.dots(
        shapely.get_coordinates(shapely.point_on_surface(tiny)),
        color=ACCENT, markersize=4.5 if few else 1.5, markeredgewidth=0, zorder=2.6,
    )  # fmt: skip
    if few:
        label_cells(canvas, cells, shapes)
