"""A file of zones, held in memory, and the zones that each point is in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsql._files.columns import Profile
from gridsql._files.locate.numbers import typed, written_kind
from gridsql._files.locate.shapes import BadShapes, Shapes
from gridsql._files.read.headers import clean
from gridsql._files.read.opening import open_source
from gridsql._files.source import FileError, Notify, Reading, Source
from gridsql.boundaries import normalize, parts
from gridsql.errors import GridError

Indices = NDArray[np.intp]


@dataclass
class Zones:
    names: list[str]
    kinds: list[str]
    columns: list[Sequence[Any]]
    shapes: NDArray[Any]
    """As they were written. A zone that has no geometry has None."""
    held: list[BaseGeometry]
    """What each holds, by the rule of gridsql/boundaries.py."""

    @cached_property
    def _index(self) -> tuple[shapely.STRtree, Indices]:
        """A tree of single parts, since the parts of a zone may overlap, and the zone of each."""
        found = [(part, zone) for zone, shape in enumerate(self.held) for part in parts(shape)]
        tree = shapely.STRtree([part for part, _ in found])
        shapely.prepare(tree.geometries)
        return tree, np.array([zone for _, zone in found], np.intp)

    def pairs(self, points: NDArray[np.float64]) -> tuple[Indices, Indices]:
        """The index of a point and of a zone that holds it, for all such pairs, in order. NaN is in no zone."""
        tree, owners = self._index
        lng, lat = points[:, 0], points[:, 1]
        lng = np.where(lng >= 180, lng - 360, np.where(lng < -180, lng + 360, lng))
        # The antimeridian is both edges of the world.
        known, edge = np.flatnonzero(~np.isnan(lng)), np.flatnonzero(lng == -180)
        rows = np.r_[known, edge]
        x, y = np.r_[lng[known], -lng[edge]], lat[rows]
        near, part = tree.query(np.asarray(shapely.points(x, y)))
        inside = shapely.intersects_xy(tree.geometries[part], x[near], y[near])
        return np.divmod(np.unique(rows[near[inside]] * len(self.held) + owners[part[inside]]), len(self.held))


def read_zones(path: Path, reading: Reading, notify: Notify) -> Zones:
    with open_source(path, replace(reading, shapes=True), notify) as source:
        return _zones_of(source, reading, notify)


def _zones_of(source: Source, reading: Reading, notify: Notify) -> Zones:
    """Every row is a zone, also one with no geometry, so that no row of the file is missing from the counts."""
    rows, bad_rows = Shapes(source, replace(reading, keep_bad=True)), BadShapes(source.unit, reading, notify)
    batches = list(rows.batches(bad_rows))
    placed = [(number, shape) for batch in batches for number, shape in zip(batch.numbers, batch.places, strict=True)]
    kept, held = [], []
    for at, (number, shape) in enumerate(placed):
        try:
            if number not in bad_rows.left_out:
                held.append(normalize(shapely.force_2d(shape or shapely.Polygon())))
                kept.append(at)
        except GridError as error:
            bad_rows(number, str(error))
    shapes = shapely.force_2d(np.array([placed[at][1] for at in kept], dtype=object))
    if not (shapely.get_dimensions(shapes) == 2).any():
        raise FileError("it has no polygon, so it has no zones")
    bad_rows.sum_up()
    rows.announce(notify)
    if raised := rows.tally["heights"]:
        notify(f"zones that have heights: {raised:,}; those are left out, and a zone holds points at any height")
    if flat := np.count_nonzero(shapely.get_dimensions(shapes) < 2):
        notify(f"zones that are no polygon: {flat:,}; a line or a point holds only what lies on it")

    zones = Zones([], [], [], shapes, held)
    for at, header in enumerate(source.headers):
        # A batch lacks the columns that only later rows name.
        values = [v for batch in batches for v in (batch.columns[at:] or [[None] * len(batch.numbers)])[0]]
        values, profile = [values[row] for row in kept], Profile()
        (profile.see_typed if source.typed else profile.see_text)(values)
        if (at,) != source.place and (clean(header) or not profile.empty):
            zones.names.append(clean(header) or f"column_{at + 1}")
            zones.kinds.append(kind := written_kind(rows, at, profile))
            zones.columns.append(values if source.typed else typed(values, kind))
    if not zones.names:
        return replace(zones, names=["number"], kinds=["bigint"], columns=[[at + 1 for at in kept]])
    return zones
