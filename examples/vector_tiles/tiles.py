"""Serves the count of rows in each BeiDou cell as Mapbox vector tiles."""

import math
import os

from fastapi import FastAPI, HTTPException, Response
from sqlalchemy import Connection, MetaData, Table, create_engine, func, make_url, select

from gridsql import Box, beidou, orm

MAX_ZOOM = 22
# The first zoom of each level from 2 to 8. There a tile is 90 to 180 cells wide, or fewer.
FIRST_ZOOMS = (2, 5, 7, 11, 12, 15, 18)


def tile(connection: Connection, place: Table, z: int, x: int, y: int) -> bytes:
    """One layer, `cells`, of polygons with the properties `code` and `count`."""
    level = 1 + sum(z >= first for first in FIRST_ZOOMS)
    parent = orm.func.beidou_parent(place.c.code, level).label("code")
    counts = select(parent, func.count().label("count")).where(place.c.code.within(_whole_cells(z, x, y, level)))
    counts = counts.group_by(parent).subquery()
    # Web Mercator ends at 85.05°.
    polygon = func.ST_Intersection(
        orm.func.beidou_polygon(counts.c.code), func.ST_MakeEnvelope(-180, -85.06, 180, 85.06, 4326)
    )
    geom = func.ST_AsMVTGeom(func.ST_Transform(polygon, 3857), func.ST_TileEnvelope(z, x, y), 4096, 0, type_=None)
    features = select(counts, geom.label("geom")).subquery("features")
    return connection.scalar(select(func.ST_AsMVT(features.table_valued(), "cells"))) or b""


def _whole_cells(z: int, x: int, y: int, level: int) -> Box:
    """The tile, grown to the cells at its corners, so that a cell has the same count in every tile that shows it."""

    def cell_at(column: int, row: int) -> tuple[float, float, float, float]:
        lat = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / 2**z))))
        return beidou.bounds(beidou.encode(min(360 * column / 2**z - 180, 179.9999999), lat, level))

    west, south, _, _ = cell_at(x, y + 1)
    _, _, east, north = cell_at(x + 1, y)
    return Box(west, south, east, north)


def create_app() -> FastAPI:
    engine = create_engine(make_url(os.environ["DATABASE_URL"]).set(drivername="postgresql+psycopg"))
    place = Table("place", MetaData(), autoload_with=engine)
    app = FastAPI(docs_url=None, redoc_url=None)

    @app.get("/tiles/{z}/{x}/{y}.mvt")
    def serve(z: int, x: int, y: int) -> Response:
        if not (0 <= z <= MAX_ZOOM and 0 <= x < 2**z and 0 <= y < 2**z):
            raise HTTPException(404, f"there is no tile {z}/{x}/{y}")
        with engine.connect() as connection:
            return Response(tile(connection, place, z, x, y), media_type="application/vnd.mapbox-vector-tile")

    return app
