"""The routes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field
from sqlalchemy import Engine, func, select
from sqlalchemy.orm import Session

from examples.checkins import worldmap, zones
from examples.checkins.models import CheckIn, Place
from gridsql import Box, GridError, f9, orm

MOST_IN_VIEW = 5000


class NewCheckIn(BaseModel):
    note: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")
    lng: float
    lat: float


def create_app(engine: Engine, *, has_zones: bool = False) -> FastAPI:
    # FastAPI's own documentation pages load scripts from a CDN.
    app = FastAPI(docs_url=None, redoc_url=None)

    def open_session() -> Iterator[Session]:
        with Session(engine) as session:
            yield session

    Database = Annotated[Session, Depends(open_session)]

    @app.exception_handler(GridError)
    def refuse(request: Request, error: GridError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, status_code=422)

    @app.post("/api/check-ins", status_code=201)
    def check_in(new: NewCheckIn, session: Database) -> dict[str, int]:
        f9.encode(new.lng, new.lat)  # Raises a GridError for a bad point, before the database would.
        row = CheckIn(**new.model_dump())
        session.add(row)
        session.commit()
        return {"cell": row.cell, "position": row.position}

    @app.get("/api/check-ins")
    def recover(lng: float, lat: float, position: int, session: Database) -> dict[str, Any]:
        cell = f9.recover(lng, lat, position)
        notes = select(CheckIn.note).where(CheckIn.cell == cell, CheckIn.position == position)
        latest = session.scalars(notes.order_by(CheckIn.id.desc()).limit(20)).all()
        return {"drifted_cell": f9.encode(lng, lat), "cell": cell, "notes": latest}

    @app.get("/api/nearby")
    def nearby(lng: float, lat: float, session: Database, k: Annotated[int, Query(ge=1, le=100)] = 5) -> list[Any]:
        places = select(Place.name, Place.country, Place.cell.distance_to(lng, lat).label("meters"))
        return [row._asdict() for row in session.execute(orm.select_nearest(places, Place.cell, lng, lat, k=k))]

    @app.get("/api/view")
    def view(box: Annotated[Box, Depends(Box.viewport)], session: Database) -> dict[str, Any]:
        towns = select(Place.name, Place.lng, Place.lat).where(Place.cell.within(box)).limit(MOST_IN_VIEW + 1)
        rows = session.execute(zones.with_zone(towns) if has_zones else towns).all()
        return {
            "towns": [row._asdict() for row in rows[:MOST_IN_VIEW]],
            "complete": len(rows) <= MOST_IN_VIEW,
            "zones": zones.outlines(session, {row.zone for row in rows if row.zone}) if has_zones else None,
        }

    @app.get("/api/map")
    def counts(session: Database, level: Annotated[int, Query(ge=1, le=2)] = 2) -> dict[str, Any]:
        parent = orm.func.beidou_parent(Place.code, level)
        return worldmap.describe(session.execute(select(parent, func.count()).group_by(parent)).all())

    @app.get("/api/point")
    def point(x: float, y: float) -> dict[str, float] | None:
        return worldmap.point_at(x, y)

    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    return app
