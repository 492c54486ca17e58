"""Draws meridians and parallels, and labels them where they meet the edge of the map."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridsql.plot.canvas import FAINT_INK, Canvas
from gridsql.plot.view import View
from gridsql.projections.geometry import simple_parts
from gridsql.projections.sphere import Floats

WORLD_STEP = 30.0
# Round numbers of degrees, down to the size of the finest BeiDou cell.
_STEPS = (30.0, 15.0, 10.0, *(digit / 10**places for places in range(9) for digit in (5, 2, 1)))
# Labels are placed where lines cross the edge moved this many points inward, so that one which ends on it crosses it.
_INSET = 0.2


class _Label(NamedTuple):
    line: int
    text: str
    at: Floats


def draw_graticule(canvas: Canvas) -> None:
    view = canvas.view
    west, south, east, north = view.extent
    lats, lat_places = _multiples(south, north, view)
    lngs, lng_places = _multiples(west, east, view)
    parallels = {i: np.linspace((west, lat), (east, lat), 65) for i, lat in lats.items() if abs(lat) < 90}
    meridians = {i: np.linspace((lng, south), (lng, north), 65) for i, lng in lngs.items() if lng < west + 360}
    edge = view.window.buffer(-_INSET / canvas.scale, join_style="mitre").boundary
    for lines, values, letters, places in ((parallels, lats, "NS", lat_places), (meridians, lngs, "EW", lng_places)):
        drawn = view.project(np.array([shapely.LineString(line) for line in lines.values()], dtype=object))
        canvas.lines(drawn, color="#aebcc7", linewidth=0.4, zorder=1.2)
        labels = []
        for i, line in zip(lines, drawn, strict=True):
            # On an oblique map, "0°" could be a meridian or a parallel.
            equator = view.projection.oblique and not view.zoomed and letters == "NS" and i == 0
            text = "Equator" if equator else degrees_text(values[i], letters, places)
            for at, outward in _crossings(canvas, line, edge):
                # An upright world map would repeat its longitudes along both poles.
                if not view.is_upright_world or letters == "NS" or outward[1] < 0.9:
                    labels.append(_Label(i, text, canvas.beside(text, at, outward, 3, canvas.text_size)))
        for label in _thin(canvas, labels):
            canvas.write(label.text, label.at, canvas.text_size, color=FAINT_INK)


def degrees_text(value: float, letters: str, places: int) -> str:
    """Spell a longitude, with the letters "EW", or a latitude, with "NS"."""
    value = round(math.remainder(value, 360), places)
    if abs(value) in (0, 180):
        return f"{abs(value):.0f}°"
    return f"{abs(value):.{places}f}°{letters[value < 0]}"


def _multiples(low: float, high: float, view: View) -> tuple[dict[int, float], int]:
    """The multiples of a round step, by their number, and the decimal places that they need."""
    step = next((step for step in _STEPS if high - low >= 4 * step), _STEPS[-1]) if view.zoomed else WORLD_STEP
    numbers = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {number: number * step for number in numbers}, max(0, math.ceil(-math.log10(step) - 1e-9))


def _crossings(canvas: Canvas, line: BaseGeometry, edge: BaseGeometry) -> Iterator[tuple[Floats, Floats]]:
    """Where a line leaves the map, and the direction that is outward there."""
    centre = shapely.get_coordinates(canvas.view.window.centroid)[0]
    for point in simple_parts(np.array([line.intersection(edge)]), 0)[0]:
        along = edge.project(point) + np.array([-1e-4, 0, 1e-4]) * edge.length
        before, at, after = shapely.get_coordinates(edge.interpolate(along % edge.length))
        outward = (after - before)[::-1] * (1, -1) / np.hypot(*(after - before))
        outward *= np.sign(outward @ (at - centre))
        # A label would say nothing where its line only grazes the edge. On an upright world map every line ends there.
        grazes = line.distance(shapely.Point(at - outward * 4 / canvas.scale)) > 3.9 / canvas.scale
        if canvas.view.is_upright_world or not grazes:
            yield at, outward


def _thin(canvas: Canvas, labels: list[_Label]) -> list[_Label]:
    """Label every line, or every second or third, whichever first leaves no two labels touching."""
    if canvas.view.projection.oblique and not canvas.view.zoomed:
        return labels
    for stride in (1, 2, 3):
        kept = [label for label in labels if label.line % stride == 0]
        rooms = np.array([canvas.room(label.text, label.at, canvas.text_size) for label in kept], dtype=object)
        if shapely.STRtree(rooms).query(rooms, "intersects").shape[1] == len(rooms):
            break
    return kept
