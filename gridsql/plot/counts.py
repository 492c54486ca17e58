"""Colours cells by a number, with a colour bar."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator, NullLocator

from gridsql.plot.canvas import INK, Canvas
from gridsql.plot.fonts import plain_text
from gridsql.projections.geometry import Geometries
from gridsql.projections.sphere import Floats

# Light to dark, without the palest part, which would vanish into the paper.
COLOURS = ListedColormap(colormaps["magma_r"](np.linspace(0.1, 0.97, 256)))
# Positive values that span this ratio or more get a logarithmic scale.
LOG_RATIO = 50
# Past this many cells, SVG and PDF hold them as an image: as paths they would take a viewer minutes to open.
MAX_VECTOR_CELLS = 50_000
DOT = 0.9  # points
BAR_ROOM = 42
"""The height that the colour bar and its words take, in points."""


def draw_counts(canvas: Canvas, shapes: Geometries, values: Floats, label: str, drop: float) -> None:
    """Fill the shapes in order, and put the bar `drop` points below the map."""
    low, high = float(values.min()), float(values.max())
    logarithmic = low > 0 and high >= LOG_RATIO * low
    top = high if high > low else high + (abs(high) or 1)  # Equal counts would all be black.
    bottom = low if high / 2 < low < high else min(low, 0)  # From zero, so would values that are nearly equal.
    norm = LogNorm(low, high) if logarithmic else Normalize(bottom, top)
    # An edge of the cell's own colour hides the cracks between neighbours, and a wider one keeps a cell in sight when
    # it is smaller than a dot.
    sides = np.sqrt(shapely.area(shapes)) * canvas.scale
    style = {"array": values, "cmap": COLOURS, "norm": norm, "zorder": 1.5}
    style["rasterized"] = len(shapes) > MAX_VECTOR_CELLS
    if sides.max() < DOT / 2:
        corners = shapely.bounds(shapes)
        filled = canvas.specks((corners[:, :2] + corners[:, 2:]) / 2, DOT, **style)
    else:
        filled = canvas.areas(shapes, edgecolor="face", linewidth=np.maximum(0.15, DOT - sides), **style)

    ax = canvas.ax
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    share = min(260 / width, 0.8)
    bar_axes = ax.inset_axes(((1 - share) / 2, -(drop + 7) / height, share, 7 / height))
    bar = ax.figure.colorbar(filled, cax=bar_axes, orientation="horizontal")
    ticks = _ticks(canvas, norm, share * width, whole=not (values % 1).any())
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    bar_axes.xaxis.set_minor_locator(NullLocator())
    bar_axes.tick_params(labelsize=canvas.text_size, length=2, width=0.5, colors=INK)
    bar_axes.spines[:].set_linewidth(0.5)
    bar.set_label(label, size=canvas.text_size + 1, color=INK, **plain_text())


def _ticks(canvas: Canvas, norm: Normalize, width: float, *, whole: bool) -> dict[float, str]:
    """The most round numbers whose labels stay apart on a bar of this many points."""
    low, high = float(norm.inverse(0.0)), float(norm.inverse(1.0))
    tries: list[Sequence[float]]
    if isinstance(norm, LogNorm):
        powers = [10.0**power for power in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)]
        between = [(1, 2, 5), (1, 3)] if high < 2000 * low else []
        tries = [[digit * power for power in powers for digit in digits] for digits in between]
        tries += [powers[::stride] for stride in range(1, len(powers))]
    else:
        even = MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]).tick_values(low, high)
        step = even[1] - even[0]
        tries = [[tick for tick in even if round(tick / step) % stride == 0] for stride in range(1, len(even))]
    for tried in tries:
        ticks = {tick: _spell(tick) for tick in tried if -1e-9 <= norm(tick) <= 1 + 1e-9}
        # Over half of each, since small text comes out wider than it measures once it is fitted to pixels.
        halves = np.array([0.6 * canvas.measure(text, canvas.text_size)[0] for text in ticks.values()])
        if (np.diff(norm(list(ticks))) * width >= halves[:-1] + halves[1:] + canvas.text_size).all():
            break
    return ticks


def _spell(tick: float) -> str:
    for size, letter in ((1e15, None), (1e12, "T"), (1e9, "B"), (1e6, "M")):
        if abs(tick) >= size:
            return f"{tick / size:.12g}{letter}" if letter else f"{tick:.12g}"
    return f"{tick + 0:,.10g}"
