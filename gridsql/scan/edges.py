"""The cells of a geometry, from the pieces into which rows cut its edges. Mirrored by sql/postgis/scan/edges.sql."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsql.boundaries import is_plain, normalize
from gridsql.coordinates import floor_scaled_many
from gridsql.scan.lattice import ROW, Lattice, Scan
from gridsql.scan.runs import Floats, minus, plus, positive, spread, union

# Degrees by which a slanting edge is widened where it meets a row's line: five times the worst rounding there.
MARGIN = 1e-12


class Edges(NamedTuple):
    """Edges from their southern end (x1, y1) to their northern end (x2, y2). A point is an edge of no length."""

    x1: Floats
    y1: Floats
    x2: Floats
    y2: Floats
    wind: NDArray[np.int64]  # 1 with a polygon to the east, -1 with one to the west, and 0 for a line or a point


def is_rectangle(geometry: BaseGeometry) -> bool:
    """Whether a geometry is a box, whose cover needs no scan."""
    return (
        geometry.geom_type == "Polygon"
        and shapely.get_num_coordinates(geometry) == 5
        and is_plain(geometry)
        and geometry.equals(geometry.envelope)
    )


def edges_of(geometry: BaseGeometry) -> Edges:
    """The edges of a geometry that `to_geometry` returned."""
    members = shapely.get_parts(normalize(geometry))
    dimensions = shapely.get_dimensions(members)
    rings = shapely.get_rings(shapely.orient_polygons(members[dimensions == 2]))
    vertices, path = shapely.get_coordinates(np.concatenate([rings, members[dimensions == 1]]), return_index=True)
    points = shapely.get_coordinates(members[dimensions == 0])
    goes_on = path[:-1] == path[1:]
    start, end = np.r_[vertices[:-1][goes_on], points], np.r_[vertices[1:][goes_on], points]
    encloses = np.r_[path[:-1][goes_on] < len(rings), np.zeros(len(points), dtype=bool)]
    down: NDArray[np.bool_] = start[:, 1:] > end[:, 1:]
    x1, y1, x2, y2 = np.where(down, np.hstack([end, start]), np.hstack([start, end])).T
    return Edges(x1, y1, x2, y2, np.where(down[:, 0], 1, -1) * encloses)


def scan_edges(edges: Edges, lattice: Lattice) -> Scan:
    """A cell is touched if an edge is in it or the edges wind around it, and is interior if then no edge cuts it."""
    first, last = lattice.row(lattice.unit(edges.y1, 90)), lattice.row(lattice.unit(edges.y2, 90))
    lattice.check_crossings(int((last - first).sum()))
    index, row = spread(first, last + 1)
    x1, y1, x2, y2 = (values[index] for values in edges[:4])
    wind, width = edges.wind[index], lattice.width(row)
    south, north = lattice.south(row) / lattice.scale, lattice.south(row + 1) / lattice.scale

    def meeting(y: Floats, x_end: Floats, y_end: Floats) -> tuple[Floats, Floats]:
        """Bounds on the longitude at which an edge has latitude y. They are exact at its two ends."""
        between = (y1 < y) & (y < y2)
        x = x1 + (x2 - x1) * np.divide(y - y1, y2 - y1, out=np.zeros_like(y), where=between)
        x = np.where(between, x, np.where(y == y_end, x_end, np.where(y == y1, x1, x2)))
        return x - MARGIN * between, x + MARGIN * between

    bottom, top = np.maximum(y1, south), np.minimum(y2, north)
    (west1, east1), (west2, east2) = meeting(bottom, x1, y1), meeting(top, x2, y2)
    west = np.maximum(np.minimum(west1, west2), np.minimum(x1, x2))
    east = np.minimum(np.maximum(east1, east2), np.maximum(x1, x2))
    start, stop = row * ROW + lattice.unit(west, 180) // width, row * ROW + lattice.unit(east, 180) // width + 1

    # An edge that lies along a grid line touches the cells that own the line, and cuts none.
    line = floor_scaled_many(x1, lattice.scale) // width
    on_meridian = (x1 == x2) & (x1 == line * width / lattice.scale)
    cuts = (wind != 0) & ~on_meridian & (top > south) & (bottom < north)
    inside = positive(np.where(on_meridian, row * ROW + line, start), wind * ((y1 <= south) & (south < y2)))
    interior = minus(inside, union(start[cuts], stop[cuts]))
    return Scan(lattice.wrap(plus(union(start, stop), inside)), lattice.wrap(interior))
