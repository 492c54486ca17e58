"""Stores no-fly zones, files flight plans, and draws the result. It is an example, and no certified safety system."""

import argparse
import json
from collections.abc import Callable
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import Any

import shapely
from alembic import command
from alembic.config import Config
from geoalchemy2 import WKTElement
from geoalchemy2.shape import from_shape
from sqlalchemy import create_engine, make_url, select
from sqlalchemy.dialects.postgresql import Range
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session

from examples.airspace import czml
from examples.airspace.filing import file_plan
from examples.airspace.models import Base, Plan, Zone
from examples.airspace.picture import draw
from gridsql.airspace import Flight
from gridsql.schema.embedded import private_server
from gridsql.schema.local import local_binaries

HERE = Path(__file__).parent
NO_SERVER = """This example needs PostgreSQL 14 or later with PostGIS, and none is installed here. Either
- install them, on Debian or Ubuntu with: sudo apt-get install postgresql postgresql-postgis
- or name a database on a server that has PostGIS: make airspace ARGS="--url postgresql://user@host/database\""""


def migrate(url: str) -> None:
    command.upgrade(Config(HERE / "alembic.ini", attributes={"url": url}), "head")


def to_zone(geometry: Any, properties: Any) -> Zone:
    shape, floor, ceiling = shapely.geometry.shape(geometry), float(properties["floor"]), float(properties["ceiling"])
    if "Polygon" not in shape.geom_type or shape.is_empty or not floor <= ceiling:
        raise ValueError("a zone needs a polygon, and a floor that is not above its ceiling")
    start, end = (properties.get(key) and datetime.fromisoformat(properties[key]) for key in ("start", "end"))
    geom, during = from_shape(shapely.force_2d(shape), 4326), Range(start or None, end or None, bounds="[]")
    zone = Zone(name=str(properties["name"]), geom=geom, floor=floor, ceiling=ceiling, during=during)
    zone.volume()  # Whatever is wrong with it is said now, before anything is stored.
    return zone


def to_plan(geometry: Any, properties: Any) -> Plan:
    departure, speed = datetime.fromisoformat(properties["departure"]), float(properties["speed"])
    points = geometry["coordinates"] if geometry["type"] == "LineString" else geometry
    route = WKTElement(Flight.at_speed(points, departure, speed).ewkt)
    return Plan(name=str(properties["name"]), route=route, departure=departure, speed=speed)


def read(path: Path, convert: Callable[[Any, Any], Base]) -> list:
    """What the features of a GeoJSON FeatureCollection stand for."""
    found, place = [], str(path)
    try:
        for number, feature in enumerate(json.loads(path.read_bytes())["features"], 1):
            place = f"{path}, feature {number}"
            found.append(convert(feature["geometry"], feature["properties"]))
    except (OSError, ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError) as error:
        raise SystemExit(f"{place}: {f'it has no {error}' if isinstance(error, KeyError) else error}") from None
    return found


def run(url: str, zones: list[Zone], plans: list[Plan], picture: Path, scene: Path) -> None:
    migrate(url)
    engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
    with Session(engine) as session, session.begin():
        for zone in zones:
            session.merge(zone)
        volumes = {zone.name: zone.volume() for zone in session.scalars(select(Zone).order_by(Zone.name))}
    decisions = []
    for plan in plans:
        decisions.append(file_plan(engine, plan))
        print(decisions[-1], flush=True)
    engine.dispose()
    if decisions:
        for path, write in (picture, draw), (scene, czml.write):
            path.parent.mkdir(parents=True, exist_ok=True)
            write(volumes, decisions, path)
        print(f"The picture is {picture}, and Cesium opens {scene}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m examples.airspace", description=__doc__)
    parser.add_argument("--zones", type=Path, default=HERE / "zones.geojson", help="polygons with name, floor, ceiling")
    parser.add_argument("--plans", type=Path, default=HERE / "plans.geojson", help="lines with name, departure, speed")
    parser.add_argument("--picture", type=Path, default=Path("build/airspace.png"))
    parser.add_argument("--czml", type=Path, help="where to write the scene for Cesium (default: beside the picture)")
    parser.add_argument("--url", help="a database to use instead of a temporary one")
    options = parser.parse_args()
    zones, plans = read(options.zones, to_zone), read(options.plans, to_plan)
    if not options.url and (binaries := local_binaries()) is None:
        raise SystemExit(NO_SERVER)
    print("This is an example, and no certified safety system. Do not fly by it.", flush=True)
    with nullcontext(options.url) if options.url else private_server(binaries) as url:
        try:
            run(url, zones, plans, options.picture, options.czml or options.picture.with_suffix(".czml"))
        except (DBAPIError, ArgumentError, OSError, ValueError) as error:
            raise SystemExit(str(getattr(error, "orig", error)).strip()) from None


if __name__ == "__main__":
    main()
