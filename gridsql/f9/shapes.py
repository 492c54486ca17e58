"""A cell as a Shapely polygon. Mirrored by sql/postgis/f9/shapes.sql."""

from typing import Any, overload

from numpy.typing import ArrayLike, NDArray
from shapely import MultiPolygon, Polygon

from gridsql._arrays import check_each, is_many
from gridsql.f9.cells import bounds
from gridsql.outlines import outline, outlines


@overload
def polygon(cell: int) -> Polygon | MultiPolygon: ...
@overload
def polygon(cell: ArrayLike) -> NDArray[Any]: ...
def polygon(cell: Any) -> Polygon | MultiPolygon | NDArray[Any]:
    """A cell in degrees. One across ±180 has two parts, and one that holds a pole spans all longitudes.

    A list, an array or a pandas column gives an array, as GeoPandas takes it.
    """
    if not is_many(cell):
        return outline(bounds(cell))
    edges, shape = check_each(bounds, cell)
    return outlines(edges).reshape(shape)
