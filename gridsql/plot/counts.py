"""Colours cells by a number, with a colour bar."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridsql.coordinates import to_number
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


def read_values(counts: Mapping[Any, float]) -> Floats:
    return np.array([float(to_number(value, f"the count of {cell},")) for cell, value in counts.items()])


def draw_counts(canvas: Canvas, shapes: Geometries, values: Floats, label: str, drop: float) -> None:
    """Fill the shapes, and put the bar `drop` points below the map."""
    low, high = float(values.min()), float(values.max())
    logarithmic = low > 0 and high >= LOG_RATIO * low
    top = high if high > low else high + (abs(high) or 1)  # Equal counts would all be black.
    norm = LogNorm(low, high) if logarithmic else Normalize(min(low, 0), top)
    # The largest go on top. An edge of the cell's own colour hides the cracks between neighbours, and a wider one
    # keeps a cell in sight when it is smaller than a dot.
    order = np.argsort(values, kind="stable")
    sides = np.sqrt(shapely.area(shapes[order])) * canvas.scale
    style = {"array": values[order], "cmap": COLOURS, "norm": norm, "zorder": 1.5}
    style["rasterized"] = len(shapes) > MAX_VECTOR_CELLS
    if sides.max() < DOT / 2:
        corners = shapely.bounds(shapes[order])
        filled = canvas.specks((corners[:, :2] + corners[:, 2:]) / 2, DOT, **style)
    else:
        filled = canvas.areas(shapes[order], edgecolor="face", linewidth=np.maximum(0.15, DOT - sides), **style)

    ax = canvas.ax
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    share = min(260 / width, 0.8)
    bar_axes = ax.inset_axes(((1 - share) / 2, -(drop + 7) / height, share, 7 / height))
    bar = ax.figure.colorbar(filled, cax=bar_axes, orientation="horizontal")
    if logarithmic:
        bar.locator = LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,))
    else:
        bar.locator = MaxNLocator(6, integer=bool((values % 1 == 0).all()), steps=[1, 2, 5, 10])
    bar.formatter = FuncFormatter(lambda value, _: f"{value:,.10g}")
    bar_axes.xaxis.set_minor_locator(NullLocator())
    bar_axes.tick_params(labelsize=canvas.text_size, length=2, width=0.5, colors=INK)
    bar_axes.spines[:].set_linewidth(0.5)
    bar.set_label(label, size=canvas.text_size + 1, color=INK, **plain_text())
