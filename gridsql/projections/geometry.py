"""Projects Shapely geometries. Mirrored by sql/postgis/projections/geometry.sql.

A geometry is followed onto the rotated sphere, cut at its seam, and followed from there onto the map. Each step takes
a whole array of geometries, because a map has tens of thousands of cells.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias, overload

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import GeometryType
from shapely.geometry.base import BaseGeometry

from gridsql.coordinates import check_point, show
from gridsql.errors import LimitError, RegionError
from gridsql.projections import seam
from gridsql.projections.catalog import Projection, resolve
from gridsql.projections.densify import SNAP, Indices, onto_map, onto_rotated_sphere
from gridsql.projections.points import project_checked

Geometries: TypeAlias = NDArray[Any]

# Densifying makes a vertex or two for each degree. The world's coastlines at 1:10,000,000 are some 10,000° long.
MAX_LENGTH = 1_000_000

_SINGLE = (shapely.Point, shapely.LineString, shapely.Polygon)
_MULTI = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)


@overload
def project_geometry(
    geometry: BaseGeometry,
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> BaseGeometry: ...
@overload
def project_geometry(
    geometry: Sequence[BaseGeometry | None] | Geometries,
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> Geometries: ...
def project_geometry(
    geometry: BaseGeometry | Sequence[BaseGeometry | None] | Geometries,
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> BaseGeometry | Geometries:
    """Return a geometry as the map shows it: densified, cut at the seam, closed along the outline, and valid.

    Edges are straight in degrees. A list or array of geometries gives an array, far faster than a loop would.
    The options are those of `project`.
    """
    chosen = resolve(projection, rotate, angle, radius, parallel)
    given = np.asarray(geometry, dtype=object)
    result = project_all(given.ravel(), chosen).reshape(given.shape)
    return result if result.ndim else result.item()


def project_all(geometries: Geometries, projection: Projection) -> Geometries:
    """`project_geometry` over a flat array."""
    check_geometries(geometries)
    result = geometries.copy()
    kinds, dimensions = shapely.get_type_id(geometries), shapely.get_dimensions(geometries)
    mixed = kinds == GeometryType.GEOMETRYCOLLECTION
    for at in np.flatnonzero(mixed):
        members = project_all(simple_parts(geometries[at : at + 1])[0], projection)
        result[at] = shapely.GeometryCollection(list(simple_parts(members)[0]))
    for dimension, project_parts in enumerate((_points, _lines, _polygons)):
        chosen = (dimensions == dimension) & ~mixed
        if chosen.any():
            parts, owners = project_parts(shapely.force_2d(geometries[chosen]), projection)
            result[chosen] = _collect(parts, owners, kinds[chosen] >= GeometryType.MULTIPOINT, dimension)
    return result


def simple_parts(geometries: Geometries, dimension: int | None = None) -> tuple[Geometries, Indices]:
    """Every point, line and polygon that is not empty, or those of one dimension, and the index of its geometry."""
    owners = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) >= GeometryType.MULTIPOINT).any():
        geometries, parents = shapely.get_parts(geometries, return_index=True)
        owners = owners[parents]
    keep = ~shapely.is_empty(geometries)
    if dimension is not None:
        keep &= shapely.get_dimensions(geometries) == dimension
    return geometries[keep], owners[keep]


def check_geometries(geometries: Geometries) -> None:
    """Refuse what is not a geometry, is not in degrees, or is too long to densify."""
    for value in geometries[~shapely.is_valid_input(geometries)][:1]:
        raise RegionError(f"{show(value)} is not a Shapely geometry")
    vertices = shapely.get_coordinates(geometries)
    for lng, lat in vertices[~(np.abs(vertices) <= (360, 90)).all(axis=1)][:1]:
        check_point(lng, lat)
    lengths = shapely.length(geometries)
    for length in lengths[lengths > MAX_LENGTH][:1]:
        raise LimitError(f"the geometry's edges are {length:.0f} degrees long, over the limit of {MAX_LENGTH}")


def _points(geometries: Geometries, projection: Projection) -> tuple[Geometries, Indices]:
    vertices, owners = shapely.get_coordinates(geometries, return_index=True)
    image = np.column_stack(project_checked(vertices[:, 0], vertices[:, 1], projection))
    return np.asarray(shapely.points(image)), owners


def _lines(geometries: Geometries, projection: Projection) -> tuple[Geometries, Indices]:
    lines, owners = simple_parts(geometries)
    paths = onto_rotated_sphere(*shapely.get_coordinates(lines, return_index=True), projection)
    cut = [
        shapely.MultiLineString(seam.cut(vertices, at_poles=projection.oblique))
        for vertices in np.split(paths.image, np.searchsorted(paths.path, np.arange(len(lines))))[1:]
    ]
    lines, parents = simple_parts(_crop(np.array(cut, dtype=object), projection), 1)
    if not lines.size:
        return lines, parents
    paths = onto_map(*shapely.get_coordinates(lines, return_index=True), projection)
    lines = np.asarray(shapely.linestrings(paths.image, indices=paths.path))
    keep = shapely.length(lines) > 0
    return lines[keep], owners[parents][keep]


def _polygons(geometries: Geometries, projection: Projection) -> tuple[Geometries, Indices]:
    polygons, owners = simple_parts(_repair(_match_antimeridian(geometries)), 2)
    if not polygons.size:
        return polygons, owners
    rings, parents = shapely.get_rings(polygons, return_index=True)
    filled = seam.fill(onto_rotated_sphere(*shapely.get_coordinates(rings, return_index=True), projection))
    areas = np.array([_subtract(*group) for group in _groups(filled, parents, len(polygons))], dtype=object)
    areas = np.array([_join(group) for group in _groups(areas, owners, len(geometries))], dtype=object)

    polygons, owners = simple_parts(_crop(areas, projection), 2)
    if not polygons.size:
        return polygons, owners
    rings, parents = shapely.get_rings(polygons, return_index=True)
    paths = onto_map(*shapely.get_coordinates(rings, return_index=True), projection)
    rings = np.asarray(shapely.linearrings(paths.image, indices=paths.path))
    polygons = np.asarray(shapely.polygons(rings, indices=parents))
    # Chords of two curves that nearly touch can cross.
    return simple_parts(_repair(_collect(polygons, owners, np.zeros(len(geometries), bool), 2)), 2)


def _match_antimeridian(geometries: Geometries) -> Geometries:
    """Give edges at -180° and 180° the same vertices, so that they meet without a crack where the map joins them."""
    geometries = geometries.copy()
    west, _, east, _ = shapely.bounds(geometries).T
    for at in np.flatnonzero(east - west > 360 - 2 * SNAP):
        lng, lat = shapely.get_coordinates(geometries[at]).T
        shared = [(side, y) for y in np.unique(lat[np.abs(np.abs(lng) - 180) < SNAP]) for side in (-180, 180)]
        geometries[at] = shapely.snap(geometries[at], shapely.MultiPoint(shared), SNAP)
    return geometries


def _repair(areas: Geometries) -> Geometries:
    """Make polygons valid. Parts that overlap are joined, where `make_valid` alone would cut the overlap out."""
    areas = areas.copy()
    for at in np.flatnonzero(~shapely.is_valid(areas)):
        areas[at] = _join(simple_parts(shapely.make_valid(shapely.get_parts(areas[at])), 2)[0])
    return areas


def _subtract(shell: BaseGeometry, *holes: BaseGeometry) -> BaseGeometry:
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _join(areas: Geometries) -> Any:
    return areas[0] if len(areas) == 1 else shapely.union_all(areas)


def _groups(items: Geometries, owners: Indices, count: int) -> list[Geometries]:
    return np.split(items, np.searchsorted(owners, np.arange(1, count)))


def _crop(geometries: Geometries, projection: Projection) -> Geometries:
    limit = projection.max_latitude
    beyond = np.abs(shapely.bounds(geometries)[:, 1::2]).max(axis=1) > limit
    geometries[beyond] = shapely.intersection(geometries[beyond], shapely.box(-180, -limit, 180, limit))
    return geometries


def _collect(parts: Geometries, owners: Indices, multi: NDArray[np.bool_], dimension: int) -> Geometries:
    """Put each owner's parts together: as a multi-geometry if it was one, or if it now has several."""
    return np.array(
        [
            _MULTI[dimension](list(group))
            if many or len(group) > 1
            else group[0]
            if len(group)
            else _SINGLE[dimension]()
            for group, many in zip(_groups(parts, owners, len(multi)), multi, strict=True)
        ],
        dtype=object,
    )
