"""Clusters and cells as Mapbox vector tiles. It needs neither PostGIS nor a framework."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from gridsql import beidou
from gridsql._pg.totals import MAX_ZOOM, result_names
from gridsql.beidou.cells import bounds_many
from gridsql.regions import Box

try:
    import mapbox_vector_tile  # type: ignore[import-untyped]
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("vector tiles need mapbox-vector-tile, which gridsql's extra [serve] adds") from error

MEDIA_TYPE = "application/vnd.mapbox-vector-tile"
EXTENT = 4096
BUFFER = 64  # A cell reaches this far past its tile, so that an outline is not drawn along the tile's edge.
# The first zoom of each BeiDou level from 2 to 8. There a tile is 90 to 180 cells wide, or fewer.
FIRST_ZOOMS = (2, 5, 7, 11, 12, 15, 18)

_FIELDS = {"clusters": ("cluster", "lng", "lat", "count"), "cells": ("code", "count")}


def is_tile(z: int, x: int, y: int) -> bool:
    return 0 <= z <= MAX_ZOOM and 0 <= x < 2**z and 0 <= y < 2**z


def cell_level(z: int) -> int:
    """The BeiDou level that a zoom shows."""
    return 1 + sum(z >= first for first in FIRST_ZOOMS)


def cell_box(z: int, x: int, y: int) -> Box:
    """The tile, grown to the cells at its corners, so that a cell has the same count in every tile that shows it."""

    def cell_at(column: int, row: int) -> tuple[float, float, float, float]:
        lat = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / 2**z))))
        return beidou.bounds(beidou.encode(min(360 * column / 2**z - 180, 179.9999999), lat, cell_level(z)))

    west, south, _, _ = cell_at(x, y + 1)
    _, _, east, north = cell_at(x + 1, y)
    return Box(west, south, east, north)


def to_world(lng: ArrayLike, lat: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Web Mercator, from (0, 0) in the north-west to (1, 1). Beyond 85.05°, y is outside that."""
    north = np.arcsinh(np.tan(np.radians(np.asarray(lat, dtype=float))))
    return np.asarray(lng, dtype=float) / 360 + 0.5, 0.5 - north / (2 * math.pi)


def encode_clusters(rows: Sequence[Sequence[Any]], z: int, x: int, y: int, sums: Iterable[str] = ()) -> bytes:
    """The layer `clusters`, from rows of (cluster, lng, lat, count, *sums)."""
    across, down = to_world([row[1] for row in rows], [row[2] for row in rows])
    across -= np.round(across - (x + 0.5) / 2**z) if z else np.floor(across)  # 180 and -180 are one meridian.
    # MapLibre draws no point that is outside its tile, where a cluster's mean can be. `lng` and `lat` stay exact.
    points = np.clip(np.column_stack([_pixels(across, z, x), _pixels(down, z, y)]), 0, EXTENT - 1)
    return _layer("clusters", shapely.points(points), [*_FIELDS["clusters"], *result_names([*sums])], rows)


def encode_cells(rows: Sequence[Sequence[Any]], z: int, x: int, y: int, sums: Iterable[str] = ()) -> bytes:
    """The layer `cells`, from the rows of (code, count, *sums) in `cell_box`."""
    if not rows:
        return b""
    west, south, east, north = bounds_many([row[0] for row in rows]).T
    (left, top), (right, bottom) = to_world(west, north), to_world(east, south)
    edges = np.array([_pixels(left, z, x), _pixels(top, z, y), _pixels(right, z, x), _pixels(bottom, z, y)])
    # The box takes in its own edge, and so some rows of the cells next to it.
    shown = (edges[:2] < EXTENT).all(axis=0) & (edges[2:] > 0).all(axis=0)
    boxes = shapely.box(*np.clip(edges[:, shown], -BUFFER, EXTENT + BUFFER))
    return _layer("cells", boxes, [*_FIELDS["cells"], *result_names([*sums])], [*compress(rows, np.ravel(shown))])


def tilejson(layer: str, tiles: str, sums: Iterable[str] = (), **more: str) -> dict[str, Any]:
    """TileJSON for the layer `clusters` or `cells`, at a URL with {z}, {x} and {y}."""
    fields = {name: "String" if name == "code" else "Number" for name in (*_FIELDS[layer], *result_names([*sums]))}
    zooms = {"minzoom": 0, "maxzoom": MAX_ZOOM}
    layers = [{"id": layer, "fields": fields, **zooms}]
    return {"tilejson": "3.0.0", "tiles": [tiles], **zooms, "vector_layers": layers, **more}


def _pixels(world: NDArray[np.float64], z: int, tile: int) -> NDArray[np.float64]:
    return np.rint((world * (1 << z) - tile) * EXTENT)


def _layer(name: str, shapes: Any, fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    if not rows:
        return b""
    features: list[Mapping[str, Any]] = [
        {"geometry": shape, "properties": dict(zip(fields, map(_value, row), strict=True))}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    # The boxes are wound as the format asks, and checking that would take most of the time.
    options = {"extents": EXTENT, "y_coord_down": True, "check_winding_order": False}
    return bytes(mapbox_vector_tile.encode({"name": name, "features": features}, default_options=options))


def _value(value: str | int | float | Decimal) -> str | int | float:
    """A tile has no decimals, and JavaScript reads its integers as doubles."""
    if isinstance(value, str):
        return value
    number = float(Decimal(value))  # float() of a very large int would raise.
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
