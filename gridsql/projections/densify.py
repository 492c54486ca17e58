"""Adds vertices to edges until their images are smooth. Mirrored by sql/postgis/projections/densify.sql."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsql.projections import sphere
from gridsql.projections.catalog import Projection
from gridsql.projections.sphere import Floats

Indices: TypeAlias = NDArray[np.intp]

# The longest edge that is left whole, and how far the image of its middle may be from the middle of its image.
STEP = 1.0
TOLERANCE = 0.004
# A vertex this near the seam or a pole of the rotated sphere is on it (0.1 mm). Halving stops at a tenth of that.
SNAP = 1e-9


class Paths(NamedTuple):
    """Many lines or rings in one array: each vertex, its image, and the number of the path that it belongs to."""

    source: Floats
    image: Floats
    path: Indices


def onto_rotated_sphere(vertices: Floats, path: Indices, projection: Projection) -> Paths:
    """Follow edges that are straight in degrees onto the rotated sphere."""

    def transform(points: Floats) -> Floats:
        image = np.column_stack(sphere.rotate(points[:, 0], points[:, 1], projection.rotation))
        edge = np.copysign([180.0, 90.0], image)
        return np.where(np.abs(image - edge) < SNAP, edge, image)

    def is_rough(start: Floats, middle: Floats, end: Floats) -> NDArray[np.bool_]:
        first, second = sphere.wrap(middle - start), sphere.wrap(end - middle)
        bent = np.abs(first - second).max(axis=1) > 2 * TOLERANCE
        # An edge that passes close to a pole swings through many degrees of longitude, and at the pole it jumps.
        swings = np.abs(first[:, 0] + second[:, 0]) > 2 * STEP
        at_pole = (np.abs(start[:, 1]) == 90) & (np.abs(end[:, 1]) == 90)
        return np.asarray((bent | swings) & ~at_pole)

    return _halve(vertices, path, transform, is_rough)


def onto_map(vertices: Floats, path: Indices, projection: Projection) -> Paths:
    """Follow edges that are straight on the rotated sphere, and do not cross its seam, onto the map."""
    tolerance = TOLERANCE * projection.half_equator * projection.y_scale / 180

    def transform(points: Floats) -> Floats:
        return np.column_stack(projection.forward(points[:, 0], points[:, 1]))

    def is_rough(start: Floats, middle: Floats, end: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.abs((middle - start) - (end - middle)).max(axis=1) > 2 * tolerance)

    return _halve(vertices, path, transform, is_rough)


def _halve(
    vertices: Floats,
    path: Indices,
    transform: Callable[[Floats], Floats],
    is_rough: Callable[[Floats, Floats, Floats], NDArray[np.bool_]],
) -> Paths:
    """Halve each long or rough edge, and then its halves.

    Halving gives an edge the same vertices in both directions, so polygons that share it still meet exactly.
    """
    image = transform(vertices)
    edges = np.flatnonzero(path[:-1] == path[1:])
    while edges.size:
        start, end = vertices[edges], vertices[edges + 1]
        middle, length = (start + end) / 2, np.abs(end - start).max(axis=1)
        middle_image = transform(middle)
        split = (length > STEP) | ((length > SNAP / 10) & is_rough(image[edges], middle_image, image[edges + 1]))
        edges = edges[split]
        vertices = np.insert(vertices, edges + 1, middle[split], axis=0)
        image = np.insert(image, edges + 1, middle_image[split], axis=0)
        path = np.insert(path, edges + 1, path[edges])
        edges = ((edges + np.arange(edges.size))[:, np.newaxis] + (0, 1)).ravel()
    return Paths(vertices, image, path)
