"""A cell as a Shapely polygon. Mirrored by sql/postgis/beidou/shapes.sql."""

from typing import Any, overload

from numpy.typing import ArrayLike, NDArray
from shapely import MultiPolygon, Polygon

from gridsql._arrays import check_each, is_many
from gridsql.beidou.cells import bounds, bounds_many
from gridsql.beidou.codes import check_code
from gridsql.outlines import outline, outlines


@overload
def polygon(code: str) -> Polygon | MultiPolygon: ...  # type: ignore[overload-overlap]
@overload
def polygon(code: ArrayLike) -> NDArray[Any]: ...
def polygon(code: Any) -> Polygon | MultiPolygon | NDArray[Any]:
    """A cell in degrees. One across ±180 has two parts, and one that holds a pole spans all longitudes.

    A list, an array or a pandas column gives an array, as GeoPandas takes it.
    """
    if not is_many(code):
        return outline(bounds(code))
    codes, shape = check_each(check_code, code)
    return outlines(bounds_many(codes)).reshape(shape)
