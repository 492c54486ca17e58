"""Draws a scale bar on a close view."""

import math

import numpy as np
import shapely

from gridsql.geodesy import distance
from gridsql.plot.canvas import INK, PLATE, Canvas

# The bar starts this far into the window from its lower left corner, and is at most this long, as shares of its width.
_INSET, _LONGEST = 0.04, 0.25


def draw_scale(canvas: Canvas) -> None:
    """A round distance, true where the bar lies. A window that the edge of the world cuts there gets none."""
    view = canvas.view
    left, bottom, right, _ = view.window.bounds
    start = np.array([left, bottom]) + _INSET * (right - left)
    longest = np.array([start, start + np.array([_LONGEST * (right - left), 0])])
    if not view.window.contains(shapely.LineString(longest)):
        return
    lng, lat = view.unplace(longest)
    most = distance(lng[0], lat[0], lng[1], lat[1])
    power = 10.0 ** math.floor(math.log10(most))
    meters = next(digit * power for digit in (5, 2, 1) if digit * power <= most * (1 + 1e-9))
    end, tick = start + (longest[1] - start) * meters / most, np.array([0, 3 / canvas.scale])
    bar = shapely.LineString([start + tick, start, end, end + tick])
    canvas.lines(np.array([bar]), color="white", linewidth=2.6, zorder=2.7)
    canvas.lines(np.array([bar]), color=INK, linewidth=1, zorder=2.8, gid="scale")
    text = f"{meters / 1000:,g} km" if meters >= 1000 else f"{meters:g} m"
    canvas.write(text, (start + end) / 2 + 2.5 * tick, canvas.text_size, color=INK, bbox=PLATE)
