"""Serves the count of rows in each BeiDou cell as Mapbox vector tiles, and a map of the same table."""

import os

from fastapi import FastAPI, HTTPException, Response
from sqlalchemy import Connection, MetaData, Table, create_engine, make_url, select

from gridsql import GridError
from gridsql.serve import map_app, vector_tile


def tile(connection: Connection, place: Table, z: int, x: int, y: int) -> bytes:
    """One layer, `cells`, of polygons with the properties `code` and `count`."""
    return vector_tile(connection, select(place), place.c.code, z, x, y, layer="cells")


def create_app() -> FastAPI:
    engine = create_engine(make_url(os.environ["DATABASE_URL"]).set(drivername="postgresql+psycopg"))
    place = Table("place", MetaData(), autoload_with=engine)
    app = FastAPI(docs_url=None, redoc_url=None)

    @app.get("/tiles/{z}/{x}/{y}.mvt")
    def serve(z: int, x: int, y: int) -> Response:
        try:
            with engine.connect() as connection:
                return Response(tile(connection, place, z, x, y), media_type="application/vnd.mapbox-vector-tile")
        except GridError as error:
            raise HTTPException(404, str(error)) from None

    # The map lists the columns that its statement selects.
    app.mount("/map", map_app(engine, select(place.c.code), place.c.code, title="Places"))
    return app
