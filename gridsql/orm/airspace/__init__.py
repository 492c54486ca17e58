"""`within` and `intersects` where the region may be a route, whose heights count on a three-dimensional column."""

from gridsql.orm.airspace.routes import intersects, within

__all__ = ["intersects", "within"]
