"""Projects points, one at a time or in arrays. Mirrored by sql/projections/points.sql."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsql.coordinates import Number, as_array, check_point, check_points, show
from gridsql.errors import CoordinateError, ProjectionError
from gridsql.projections import sphere
from gridsql.projections.catalog import Projection, resolve
from gridsql.projections.sphere import Floats, Pair
from gridsql.values import LngLat


class XY(NamedTuple):
    """A position on a map: x to the right and y up, from its centre. Each is a float, or an array of them."""

    x: Any
    y: Any


def project(
    lng: Number | ArrayLike,
    lat: Number | ArrayLike,
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> XY:
    """Return a point's position on the map. Arrays are broadcast together, and give arrays.

    `rotate` (λ, φ, γ) turns the sphere and `angle` turns the map anticlockwise; both are in degrees, and replace the
    name's own. `radius` is the sphere's, and `parallel` is where `equirectangular` is true to scale.
    """
    chosen = resolve(projection, rotate, angle, radius, parallel)
    lngs, lats = check_point(lng, lat) if _is_scalar(lng) and _is_scalar(lat) else check_points(*_arrays(lng, lat))
    return XY(*map(_unbox, project_checked(np.asarray(lngs, np.float64), np.asarray(lats, np.float64), chosen)))


def unproject(
    x: Number | ArrayLike,
    y: Number | ArrayLike,
    projection: str,
    *,
    rotate: Sequence[float] | None = None,
    angle: float | None = None,
    radius: float | None = None,
    parallel: float | None = None,
) -> LngLat:
    """Return the longitude and latitude at a position, or NaN where it is off the map. Arrays give arrays."""
    chosen = resolve(projection, rotate, angle, radius, parallel)
    across, up = _floats(x, "x"), _floats(y, "y")
    try:
        across, up = np.broadcast_arrays(across, up)
    except ValueError:
        raise CoordinateError(f"x of shape {across.shape} does not match y of shape {up.shape}") from None
    return LngLat(*map(_unbox, sphere.unrotate(*chosen.inverse(across, up), chosen.rotation)))


def project_checked(lng: Floats, lat: Floats, projection: Projection) -> Pair:
    """`project`, for arrays of one shape that are known to be in range."""
    turned_lng, turned_lat = sphere.rotate(lng, lat, projection.rotation)
    if projection.shape == "mercator" and (poles := np.abs(turned_lat) == 90).any():
        at = np.argmax(poles)
        raise ProjectionError(
            f"mercator cannot show ({show(lng.flat[at])}, {show(lat.flat[at])}): a pole of the map is at infinity"
        )
    return projection.forward(turned_lng, turned_lat)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, np.ndarray) and np.ndim(value) == 0


def _arrays(*values: Any) -> list[Any]:
    return [as_array(value) for value in values]


def _floats(values: Any, name: str) -> Floats:
    try:
        return as_array(values).astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise CoordinateError(f"{name} {show(values)} is not a number or an array of numbers") from None


def _unbox(values: Floats) -> Any:
    # Adding zero turns -0.0 into 0.0.
    return values + 0.0 if np.ndim(values) else float(values) + 0.0
