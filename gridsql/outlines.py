"""A cell's bounds as a polygon. Mirrored by sql/postgis/outlines.sql."""

from shapely import MultiPolygon, Polygon, box

from gridsql.values import Bounds


def outline(bounds: Bounds) -> Polygon | MultiPolygon:
    """The rectangle, anticlockwise as GeoJSON asks, and in two parts when it crosses the antimeridian."""
    west, south, east, north = bounds
    if west > east:
        return MultiPolygon([box(west, south, 180, north), box(-180, south, east, north)])
    return box(west, south, east, north)
