"""Our costs per row at several sizes, and eight clients at once."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

from sqlalchemy import create_engine, func, insert, select, text
from sqlalchemy.orm import Session

from benchmarks import data, models, queries
from benchmarks.models import Spot
from benchmarks.timing import race
from gridsql import Box, Circle

_APPENDED = 100_000
CLIENTS, _ROWS_EACH = 8, 1500


def costs(session, rows, repeats):
    """What each job costs on a table of this many clustered points."""
    connection = session.connection()
    lng, lat = data.points(rows, "clustered", seed=1)
    start = time.perf_counter()
    models.fill(connection, Spot, lng, lat)
    models.index(connection, "spot", "f9", "key")
    yield "Load, vacuum and index both columns, µs per row", (time.perf_counter() - start) / rows * 1e6
    connection.execute(text("ANALYZE spot"))

    calls = {
        name: text(f"SELECT count(gridsql.{name}(lng, lat)) FROM spot") for name in ("f9_encode", "beidou_encode_key")
    }
    seconds, _ = race({name: lambda c=call: connection.scalar(c) for name, call in calls.items()}, min(repeats, 3))
    yield from ((f"`{name}`, ns per row", value / rows * 1e9) for name, value in seconds.items())

    for work, shape, regions in [
        ("Box of 50 km", Box, list(queries.boxes(50, "clustered"))),
        ("Circle of 25 km", Circle, queries.circles(25, "clustered")),
    ]:
        jobs = {
            name: queries.batch(session, queries.within(cell, shape), regions) for name, cell in queries.OURS.items()
        }
        seconds, found = race(jobs, min(repeats, 3))
        for name, value in seconds.items():
            yield f"{work}, {name}, µs per row returned", value / sum(map(len, found)) * 1e6

    start = time.perf_counter()
    data.copy(connection, "spot", ["id", "lng", "lat", "geom"], *data.points(_APPENDED, "clustered", seed=7), rows)
    yield "COPY of 100,000 more into the indexed table, µs per row", (time.perf_counter() - start) / _APPENDED * 1e6


def clients(session, url):
    """Each client commits a row and then must find it, in one small area. Returns the seconds taken."""
    first = session.scalar(select(func.max(Spot.id))) + 1
    start = time.perf_counter()
    with ProcessPoolExecutor(CLIENTS, mp_context=multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_client, [url] * CLIENTS, range(first, first + CLIENTS * _ROWS_EACH, _ROWS_EACH)))
    seconds = time.perf_counter() - start
    for cell in queries.OURS.values():
        found = session.scalar(select(func.count()).where(cell.within(Box(179.9, -0.1, -179.9, 0.1)), Spot.id >= first))
        if found != CLIENTS * _ROWS_EACH:
            raise AssertionError(f"{cell} finds {found} of the {CLIENTS * _ROWS_EACH} rows")
    return seconds


def _client(url, first):
    lng, lat = data.points(_ROWS_EACH, "even", seed=first)
    with Session(create_engine(url)) as session:
        # Around (180°, 0°), where ranges of both grids part.
        for n, x, y in zip(
            range(first, first + _ROWS_EACH), (lng / 2000 % 360 - 180).tolist(), (lat / 1000).tolist(), strict=True
        ):
            session.execute(insert(Spot).values(id=n, lng=x, lat=y))
            session.commit()
            cell = Spot.cell if n % 2 else Spot.key
            if n not in session.scalars(select(Spot.id).where(cell.within(Circle(x, y, 200)))).all():
                raise AssertionError(f"row {n} at ({x}, {y}) was lost")
