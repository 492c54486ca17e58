"""Converts the coordinates of a file that declares another coordinate system."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gridsql._files.source import FileError, Notify, quoted

# WGS 84, CGCS2000 and OGC's names for longitude and latitude, in every spelling that ends with the number.
_DEGREES = re.compile(r"(?:\b4326|\b4490|\b4979|CRS:?84h?|WGS ?84)$", re.IGNORECASE)
# The datums that agree with WGS 84 to centimetres, though PROJ may know no transformation that says so.
_ALIKE = re.compile("World Geodetic System 1984|China[ _]2000")


@lru_cache(maxsize=64)
def _transformer(name: str) -> Transformer | None:
    # A GeoPackage must name a system, so it has ones called "Undefined".
    if _DEGREES.search(name) or re.match(r'\w+\["undefined', name, re.IGNORECASE):
        return None
    try:
        crs = CRS.from_user_input(name)
        if crs.is_geographic and _is_alike(crs) and crs.axis_info[0].unit_name.lower() == "degree":
            return None
        if crs.is_geographic or crs.is_projected:
            return Transformer.from_crs(crs, 4326, always_xy=True)
    except ProjError:
        pass
    raise FileError(f"its coordinates are in {quoted(name)}, which PROJ cannot convert to WGS 84")


def _is_alike(crs: CRS) -> bool:
    return bool(crs.datum and _ALIKE.search(crs.datum.name))


def announce_crs(name: str, notify: Notify) -> None:
    if notice := _notice(name):
        notify(notice)


@lru_cache(maxsize=64)
def _notice(name: str) -> str | None:
    if (transformer := _transformer(name)) is None:
        return None
    crs = CRS.from_user_input(name)
    doubt = ""
    # For Beijing 1954 it has a few local shifts, and picks among them point by point.
    if not _is_alike(crs) and ("allpark" in transformer.description or "Beijing 1954" in crs.to_wkt()):
        doubt = "; PROJ knows no general shift for its datum, so they may be off by a hundred metres or more"
    if "foot" in crs.axis_info[-1].unit_name.lower():
        doubt += "; any heights stay as they are, and may be in feet"
    return f"its coordinates are converted from {quoted(crs.name)} to WGS 84{doubt}"


def needs_converting(name: str | None) -> bool:
    return name is not None and _transformer(name) is not None


def convert(shape: Any, name: str) -> Any:
    """A geometry, or an array of them, in WGS 84. What is out of reach becomes infinite."""
    if (transformer := _transformer(name)) is None:
        return shape
    return shapely.set_srid(move(shape, lambda x, y: transformer.transform(x.tolist(), y.tolist())), 0)


def move(shape: Any, moved: Callable[[Any, Any], Any]) -> Any:
    """A geometry, or an array of them, with each vertex moved. Heights stay as they are, and measures go."""

    def vertices(xyz: Any) -> Any:
        return np.column_stack([*moved(*xyz.T[:2]), *xyz.T[2:]])

    return shapely.transform(without_measures(shape), vertices, include_z=None)  # type: ignore[call-overload]


def without_measures(shape: Any) -> Any:
    """`shapely.transform` would drop the heights with them."""
    if not shapely.has_m(shape).any():
        return shape
    raised, flat = (shapely.from_wkb(shapely.to_wkb(shape, output_dimension=size)) for size in (3, 2))
    return np.where(shapely.has_z(shape), raised, flat)[()]
