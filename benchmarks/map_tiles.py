"""Times the map's tiles, query and encoding together, with and without totals: python -m benchmarks.map_tiles"""

import statistics
import time

from sqlalchemy import MetaData, Table, create_engine, make_url, select

from benchmarks import data
from gridsql import _mvt, schema
from gridsql.schema.embedded import private_server
from gridsql.schema.local import local_binaries
from gridsql.serve import vector_tile

ROWS, REPEATS = 1_000_000, 3
SHANGHAI = 121.47, 31.23
ZOOMS = 0, 2, 4, 6, 7, 10, 14
TABLE = """
    CREATE TABLE place (lng float8, lat float8,
        code text COLLATE "C" GENERATED ALWAYS AS (gridsql.beidou_encode(lng, lat, 10)) STORED)
"""


def report(name, tile):
    """One row of the table: the median milliseconds at each zoom, after a first run."""
    times = []
    for z in ZOOMS:
        x, y = (int(part * 2**z) for part in _mvt.to_world(*SHANGHAI))
        runs = []
        for _ in range(REPEATS + 1):
            start = time.perf_counter()
            tile(z, x, y)
            runs.append(1000 * (time.perf_counter() - start))
        times.append(f"{statistics.median(runs[1:]):,.0f}")
    print(f"| {name} | {' | '.join(times)} |", flush=True)


def measure(connection, name):
    place = Table("place", MetaData(), autoload_with=connection)
    for layer in ("clusters", "cells"):
        report(
            f"{layer.title()}, {name}",
            lambda *tile, layer=layer: vector_tile(connection, select(place), place.c.code, *tile, layer=layer),
        )


def main():
    with private_server(local_binaries()) as url:
        engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
        schema.install(engine)
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(TABLE)
            data.copy(connection, "place", ["lng", "lat"], *data.points(ROWS, "clustered", 0))
            connection.exec_driver_sql("CREATE INDEX ON place (code)")
            connection.exec_driver_sql("VACUUM ANALYZE")
            print(f"| Zoom | {' | '.join(map(str, ZOOMS))} |\n|---{'|--:' * len(ZOOMS)}|")
            measure(connection, "from the rows")
            connection.exec_driver_sql("SELECT gridsql.create_totals('place', 'code')")
            measure(connection, "with `Totals`")
        engine.dispose()


if __name__ == "__main__":
    main()
