"""One face for the covers of both grids, and the truth that they are held to."""

from dataclasses import dataclass

import numpy as np
import shapely

from gridsql import beidou, f9

TOUCHED, INTERIOR = 1, 2


def step(edge, toward):
    """The next float, or from 0 a number whose products GEOS can still tell from 0."""
    return np.nextafter(edge, toward) if edge else np.copysign(1e-18, toward)


@dataclass(frozen=True)
class Grid:
    level: int | None = None  # None is F9Grid

    def __str__(self):
        return f"beidou{self.level}" if self.level else "f9"

    @property
    def module(self):
        return beidou if self.level else f9

    def call(self, name, *arguments):
        return getattr(self.module, name)(*arguments, *([self.level] if self.level else []))

    def query(self, db, name, *arguments):
        arguments = [getattr(value, "wkb_hex", value) for value in arguments] + ([self.level] if self.level else [])
        function = f"gridsql.{'beidou' if self.level else 'f9'}_{name}"
        return db.execute(f"SELECT * FROM {function}({', '.join(['%s'] * len(arguments))})", arguments).fetchall()

    def marks(self, cover, cells):
        """For each cell: 0 if the cover lacks it, TOUCHED or INTERIOR. The cover must be sorted and disjoint."""
        if self.level:
            cover = [(*beidou.key_range(code), interior) for code, interior in cover]
            cells = [beidou.to_key(str(code)) for code in cells]
        lo, hi, interior = np.array([(-2, -2, 0), *cover], dtype=np.int64).T
        assert (lo <= hi).all()
        assert (hi[:-1] < lo[1:]).all()
        index = np.searchsorted(lo, cells, side="right") - 1
        return np.where(cells <= hi[index], 1 + interior[index], 0)

    def cells(self, cover):
        if self.level:
            return beidou.uncompact([code for code, _ in cover], self.level)
        return [cell for lo, hi, _ in cover for cell in range(lo, hi + 1)]

    def owned(self, cell):
        """The closed shape made of exactly the floats that encode to a cell, with ±180 on both sides."""
        parts = []
        for part in shapely.get_parts(self.module.polygon(cell)):
            west, south, east, north = part.bounds
            x, y = (west + east) / 2, (south + north) / 2
            west, east = (e if self.call("encode", e, y) == cell else step(e, x) for e in (west, east))
            south, north = (e if self.call("encode", x, e) == cell else step(e, y) for e in (south, north))
            parts.append(shapely.box(west, south, east, north))
            if west == -180:
                parts.append(shapely.LineString([(180, south), (180, north)]))
        return parts


F9 = Grid()
