"""Names cells, and numbers the nine positions of an F9Grid cell."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql import f9
from gridsql.plot.canvas import INK, PLATE, Canvas
from gridsql.plot.cells import Cell, rectangles
from gridsql.projections.geometry import Geometries
from gridsql.projections.sphere import Floats

ACCENT = "#b8431f"
# Sizes on the page, in points: the smallest legible text, and the smallest cell with room for nine digits.
MIN_TEXT = 5.5
MIN_DIVIDED = 36

_COMPASS = [np.array([math.cos(turn), math.sin(turn)]) for turn in np.radians([0, 180, 90, 270, 45, 135, 315, 225])]


def label_cells(canvas: Canvas, cells: list[Cell], shapes: Geometries) -> None:
    """A name goes inside its cell if it fits, and otherwise beside it, on a leader line."""
    shapes = np.asarray(shapely.intersection(shapes, canvas.view.window))
    smallest_first = [at for at in np.argsort(shapely.area(shapes), kind="stable") if shapes[at].area]
    for at in smallest_first:
        cell = cells[at]
        divided = isinstance(cell.value, int) and math.sqrt(shapes[at].area) * canvas.scale >= MIN_DIVIDED
        if not _write_inside(canvas, cell, shapes[at], (0.94,) if divided else (0.5, 0.9, 0.1)):
            _write_beside(canvas, str(cell.value), shapes[at])
        if divided:
            _number_positions(canvas, cell, math.sqrt(shapes[at].area) * canvas.scale)


def _write_inside(canvas: Canvas, cell: Cell, shape: BaseGeometry, heights: tuple[float, ...]) -> bool:
    """Try each height, as a share of the cell's, with the text running along the parallel."""
    text = str(cell.value)
    for height in heights:
        if cell.is_cap:
            left, bottom, right, top = shape.bounds
            at = np.array([(left + right) / 2, bottom + (top - bottom) * (0.5 + (height - 0.5) / 2)])
            along = np.array([(right - left) * 0.8, 0])
        else:
            west, south, east, north = cell.bounds
            lng = west + (east - west) % 360 * np.array([0.499, 0.5, 0.501])
            before, at, after = canvas.view.place(lng, np.full(3, south + (north - south) * height))
            along = min(at - before, after - at, key=lambda step: float(step @ step)) * 1000
        room = np.array([np.hypot(*along), shape.area / np.hypot(*along)]) * canvas.scale
        size = min(9.0, 0.85 * room[0] / canvas.measure(text, 1)[0], room[1] * min(height, 1 - height) * 1.6)
        rotation = (math.degrees(math.atan2(along[1], along[0])) + 90) % 180 - 90
        fits = size >= MIN_TEXT and shape.contains(shapely.Point(at))
        if fits and canvas.write(text, at, size, rotation=rotation, color=INK, bbox=PLATE):
            return True
    return False


def _write_beside(canvas: Canvas, text: str, shape: BaseGeometry) -> None:
    at: Floats = shapely.get_coordinates(shapely.point_on_surface(shape))[0]
    size = canvas.text_size
    for gap in (8, 22, 36, 50, 64, 78):
        for direction in _COMPASS:
            where = canvas.beside(text, at, direction, gap, size)
            on_map = canvas.view.window.contains(canvas.room(text, where, size))
            if on_map and canvas.write(text, where, size, color=INK, bbox=PLATE):
                leader = shapely.LineString([at, at + direction * (gap - 1) / canvas.scale])
                canvas.lines(np.array([leader]), color=INK, linewidth=0.5, zorder=2.5)
                return


def _number_positions(canvas: Canvas, cell: Cell, side: float) -> None:
    index, size = int(cell.value), float(np.clip(side / 11, MIN_TEXT, 16))
    if cell.is_cap:
        canvas.write(str(f9.position(*cell.center)), canvas.view.place(*cell.center), size, color=ACCENT)
        return
    ninths = canvas.view.project(rectangles(f9.position_bounds(index, code) for code in range(1, 10)))
    canvas.areas(ninths, facecolor="none", edgecolor=ACCENT, linewidth=0.3, zorder=2.1)
    for code, at in enumerate(shapely.get_coordinates(shapely.centroid(ninths)), 1):
        canvas.ax.text(at[0], at[1], str(code), size=size, color=ACCENT, ha="center", va="center_baseline")
