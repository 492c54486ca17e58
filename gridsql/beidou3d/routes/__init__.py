"""The cells of a route, which is straight in degrees and metres between its points."""

from gridsql.beidou3d.routes.covers import cover_route
from gridsql.beidou3d.routes.traces import TraceCell, trace

__all__ = ["TraceCell", "cover_route", "trace"]
