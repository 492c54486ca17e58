"""A statement's rows as a web map, and as vector tiles. It needs the extra `serve`."""

from gridsql.serve._app import map_app
from gridsql.serve._tiles import vector_tile

__all__ = ["map_app", "vector_tile"]
