"""Puts shapes and words on Matplotlib axes, and keeps the words from overlapping."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, IdentityTransform
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gridsql.plot.view import View
from gridsql.projections.geometry import Geometries, simple_parts
from gridsql.projections.sphere import Floats

INK = "#26323c"
FAINT_INK = "#5d6b76"
PAPER = "#f3f7fa"
# A plate behind words, since a halo would turn the letters into outlines that no one can search for.
PLATE = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}


class Canvas:
    def __init__(self, ax: Axes, view: View) -> None:
        self.ax, self.view = ax, view
        west, south, east, north = view.window.bounds
        ax.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        ax.set_axis_off()
        ax.apply_aspect()
        self.scale = float(ax.bbox.width * 72 / ax.figure.dpi / (east - west))
        """Points on the page to a unit of the map."""
        self.text_size = float(np.clip(max(east - west, north - south) * self.scale / 60, 5, 8))
        self._taken: list[BaseGeometry] = []
        (border,) = to_paths(np.array([view.window]))
        self._paper = ax.add_patch(PathPatch(border, facecolor=PAPER, linewidth=0, zorder=0, clip_on=False))
        ax.add_patch(PathPatch(border, fill=False, edgecolor=INK, linewidth=0.8, zorder=2.9, clip_on=False))

    def areas(self, shapes: Geometries, **style: Any) -> Collection:
        """One path for each shape, so that each can have its own colour."""
        return self._add(PathCollection(to_paths(shapes), joinstyle="round", **style))

    def specks(self, positions: Floats, side: float, **style: Any) -> Collection:
        """Squares of one size in points. They share a path, which takes far less memory than a path for each."""
        square = Path.unit_rectangle().transformed(Affine2D().translate(-0.5, -0.5))
        placed = {"offsets": positions, "offset_transform": self.ax.transData, "transform": IdentityTransform()}
        return self._add(PathCollection([square], [side**2], linewidth=0, **placed, **style))

    def lines(self, shapes: Geometries, **style: Any) -> None:
        self._add(LineCollection([shapely.get_coordinates(line) for line in simple_parts(shapes, 1)[0]], **style))

    def dots(self, positions: Floats, **style: Any) -> None:
        shown = positions[shapely.intersects_xy(self.view.window, positions)]
        if shown.size:
            self.ax.plot(*shown.T, linestyle="", marker="o", scalex=False, scaley=False, clip_on=False, **style)

    def _add(self, collection: Collection) -> Collection:
        self.ax.add_collection(collection, autolim=False)
        collection.set_clip_path(self._paper)
        # Snapping to pixels would put steps into a straight line that several cells share.
        collection.set_snap(False)
        return collection

    def measure(self, text: str, size: float) -> Floats:
        """The width and height of a line of text, in points."""
        font = self.ax.title.get_fontproperties().copy()
        font.set_size(size)
        return np.array([text_to_path.get_text_width_height_descent(text, font, ismath=False)[0], size])

    def room(self, text: str, at: Floats, size: float) -> BaseGeometry:
        """The part of the map that text centred on a position needs."""
        half = (self.measure(text, size) + np.array([4, 2])) / self.scale / 2
        room: BaseGeometry = shapely.box(*(at - half), *(at + half))
        return room

    def write(self, text: str, at: Floats, size: float, *, rotation: float = 0, **style: Any) -> bool:
        """Centre text on a position, unless it would touch earlier text. Say whether it was written."""
        room = affinity.rotate(self.room(text, at, size), rotation)
        if shapely.intersects(room, self._taken).any():
            return False
        self._taken.append(room)
        self.ax.text(at[0], at[1], text, size=size, rotation=rotation, ha="center", va="center_baseline", **style)
        return True

    def beside(self, text: str, at: Floats, direction: Floats, gap: float, size: float) -> Floats:
        """Where to centre text so that it starts `gap` points from a position, in a direction of length 1."""
        half = self.measure(text, size) / 2
        return np.asarray(at + direction * (gap + np.abs(direction) @ half) / self.scale)


def to_paths(shapes: Geometries) -> list[Path]:
    """The polygons of each shape as one path. Matplotlib leaves a hole open only if it winds the other way."""
    polygons, owners = simple_parts(shapes, 2)
    rings, parents = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(ring), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    starts = np.searchsorted(owners[parents][ring], np.arange(len(shapes) + 1))
    return [Path(vertices[start:end], codes[start:end]) for start, end in pairwise(starts)]
