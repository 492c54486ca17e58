"""Cuts lines and rings at the seam of the rotated sphere. Mirrored by sql/postgis/projections/seam.sql.

Everything here is in the rotated sphere's degrees, where the map is the rectangle WORLD.
"""

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridsql.projections.densify import Paths
from gridsql.projections.sphere import Floats, wrap

WORLD = shapely.box(-180, -90, 180, 90)


def cut(vertices: Floats, *, at_poles: bool = False) -> list[Floats]:
    """Split a densified line where it crosses the seam, and if asked, where it jumps along a pole's line."""
    lng, lat = vertices.T
    jumps = at_poles & (np.abs(lat[:-1]) == 90) & (np.abs(lat[1:]) == 90)
    pieces, head, first = [], np.empty((0, 2)), 0
    for i in np.flatnonzero(jumps | (np.abs(np.diff(lng)) > 180)):
        tail = next_head = np.empty((0, 2))
        if not jumps[i]:
            side, height = np.copysign(180, lng[i]), _crossing(vertices[i], vertices[i + 1])
            tail, next_head = np.array([[side, height]]), np.array([[-side, height]])
        pieces.append(np.concatenate([head, vertices[first : i + 1], tail]))
        head, first = next_head, int(i) + 1
    pieces.append(np.concatenate([head, vertices[first:]]))
    return [piece for piece in pieces if (piece != piece[0]).any()]


def _crossing(a: Floats, b: Floats) -> float:
    """The latitude at which an edge meets the seam, to the same bit in both directions."""
    east, west = (a, b) if a[0] > 0 else (b, a)
    if west[0] == -180:
        return float(west[1])
    return float(east[1] + (west[1] - east[1]) * (180 - east[0]) / ((180 - east[0]) + (west[0] + 180)))


def fill(rings: Paths) -> NDArray[np.object_]:
    """Return the area inside each ring, closed along the edges of WORLD."""
    count = rings.path[-1] + 1
    same_ring = rings.path[:-1] == rings.path[1:]

    def total(per_edge: NDArray[np.number] | NDArray[np.bool_]) -> Floats:
        return np.asarray(np.bincount(rings.path[1:], per_edge * same_ring, minlength=count), np.float64)

    # A ring on a sphere has two sides. Rotation keeps area, so the areas under the ring before and after it differ by
    # a whole number of spheres, and that number says which side is the inside.
    spheres = np.round(total(_area_above(rings.source) - _area_above(rings.image)) / 720)
    crossings = total(np.abs(np.diff(rings.image[:, 0])) > 180)
    areas = np.asarray(shapely.polygons(shapely.linearrings(rings.image, indices=rings.path)))
    # Most rings are whole as they are, which saves building faces.
    starts = np.searchsorted(rings.path, np.arange(count + 1))
    for ring in np.flatnonzero((spheres != 0) | (crossings > 0) | ~shapely.is_valid(areas)):
        areas[ring] = fill_by_faces(rings.image[starts[ring] : starts[ring + 1]], int(spheres[ring]))
    return areas


def fill_by_faces(ring: Floats, spheres: int) -> BaseGeometry:
    """Divide WORLD along the ring, and join the faces that the ring winds around."""
    pieces = cut(ring)
    linework = shapely.union_all([WORLD.exterior, *map(shapely.LineString, pieces)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(linework)))
    edges = np.concatenate([np.empty((0, 4)), *(np.hstack([piece[:-1], piece[1:]]) for piece in pieces)])
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = faces[_windings(edges, inner) + spheres != 0]
    return shapely.union_all(inside) if inside.size else shapely.Polygon()


def _windings(edges: Floats, points: Floats) -> NDArray[np.intp]:
    """For each point, the eastward edges that pass south of it, less the westward ones."""
    meridians = shapely.box(points[:, 0], [-90.0], points[:, 0], points[:, 1])
    point, edge = shapely.STRtree(np.asarray(shapely.linestrings(edges.reshape(-1, 2, 2)))).query(meridians)
    (x, y), (x0, y0, x1, y1) = points[point].T, edges[edge].T
    direction = (x0 <= x).astype(np.intp) - (x1 <= x)
    south = direction * ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) > 0
    return np.bincount(point, direction * south, minlength=len(points)).astype(np.intp)


def _area_above(vertices: Floats) -> Floats:
    """The signed area between each short edge and the north pole, where the sphere's is 720."""
    lng, lat = vertices.T
    return np.asarray(wrap(np.diff(lng)) * (1 - np.sin(np.radians(lat[:-1] + lat[1:]) / 2)))
