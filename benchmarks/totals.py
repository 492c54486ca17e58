"""Clusters and totals beside a live GROUP BY with GiST, and what they cost writers. A full run has 5 million points."""

import itertools
import math
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psycopg
import shapely
from bokeh_sampledata import us_counties
from sqlalchemy import Column, Double, Integer, MetaData, Table, column, func, insert, select, table

from benchmarks import data
from benchmarks.timing import Figure, race
from gridsql import orm
from gridsql._pg.totals import tile_box

PEER = "`GROUP BY`, GiST"
SHANGHAI = 121.4581, 31.2222
STATES = {"CA": "California", "NY": "New York", "TX": "Texas"}
WRITERS, READERS = 8, 2


def model(name, *items):
    numbers = [Column(each, Double) for each in ("lng", "lat")] + [Column(each, Integer) for each in ("kind", "amount")]
    return Table(name, MetaData(), *numbers, orm.f9_column("lng", "lat", name="cell").column, *items)


def tile_at(z):
    lng, lat = SHANGHAI
    return z, int((lng + 180) / 360 * 2**z), int((1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**z)


class Bench:
    def __init__(self, session, repeats):
        self.connection, self.repeats = session.connection(), repeats
        self.sql = self.connection.connection.driver_connection
        self.tables = {name: model(name, orm.Totals("cell", sums=["amount"])) for name in ("shop", "tenth")}

    def load(self, name, lng, lat, *, geom=False):
        columns = ["id", "lng", "lat"] + ["geom"] * geom
        self.sql.execute(f"""CREATE TABLE {name} (
            id integer, kind integer GENERATED ALWAYS AS (id % 5) STORED, lng float8, lat float8,
            cell bigint GENERATED ALWAYS AS (gridsql.f9_encode_stored(lng, lat)) STORED,
            amount integer GENERATED ALWAYS AS (id % 100) STORED {", geom geometry(Point, 4326)" * geom})""")
        data.copy(self.connection, name, columns, lng, lat)
        self.sql.execute(f"ALTER TABLE {name} ADD PRIMARY KEY (id)")
        self.sql.execute(f"CREATE INDEX ON {name} (cell, gridsql.wrap_longitude(lng))")
        self.sql.execute(f"VACUUM ANALYZE {name}")

    def keep(self, name, by="{}"):
        self.sql.execute("SELECT gridsql.drop_totals(%s, 'cell', true)", [name])
        self.sql.execute("SELECT gridsql.create_totals(%s, 'cell', '{amount}', %s)", [name, by])
        self.sql.execute(f"VACUUM {name}_cell_totals_sums")

    def megabytes(self, name):
        tables = """SELECT sum(pg_total_relation_size(t)) FROM gridsql.list_totals(), unnest(side_tables) t
                    WHERE tbl = %s::regclass"""
        return float(self.sql.execute(tables, [name]).fetchone()[0]) / 1e6

    def ours(self, shop, z):
        """From building the statement to having the rows."""
        query = orm.select_clusters(select(shop), shop.c.cell, *tile_at(z), sums=[shop.c.amount])
        return self.connection.execute(query).all()

    def their_tile(self, z):
        box, shop = tile_box(*tile_at(z)), self.tables["shop"].c
        inside = column("geom").bool_op("&&")(func.ST_MakeEnvelope(box.west, box.south, box.east, box.north, 4326))
        across = func.floor((shop.lng - box.west) * (8 / (box.east - box.west)))
        up = func.floor((shop.lat - box.south) * (8 / (box.north - box.south)))
        totals = select(func.count(), func.avg(shop.lng), func.avg(shop.lat), func.sum(shop.amount))
        return totals.where(inside).group_by(across, up)

    def their_region(self, shape):
        inside = func.ST_Intersects(func.ST_GeomFromWKB(shape.wkb, 4326), column("geom"))
        return select(func.count(), func.sum(self.tables["shop"].c.amount)).where(inside)

    def theirs(self, statement, repeats):
        """The peer's milliseconds with JIT or without, whichever is less."""
        times = []
        for jit in ("off", "on"):
            self.sql.execute(f"SET jit = {jit}; DISCARD PLANS")
            times.append(self.milliseconds(lambda: self.connection.execute(statement()).all(), repeats))
        return min(times)

    def milliseconds(self, job, repeats):
        return 1000 * race({"ours": job}, repeats, same=False)[0]["ours"]

    def tiles(self):
        shop, bare = self.tables["shop"], model("shop")
        for z in (0, 4, 6, 8, 9, 10, 11, 12, 14, 18):
            repeats = min(self.repeats, 2) if z < 6 else self.repeats * (1 + 9 * (z > 10))
            theirs = self.theirs(lambda z=z: self.their_tile(z), repeats)
            assert self.ours(shop, z) == self.ours(bare, z)
            ours = self.milliseconds(lambda z=z: self.ours(shop, z), 15 * self.repeats if z <= 10 else repeats)
            yield Figure(f"A tile of Shanghai at zoom {z}", ours, PEER, theirs, "ms", 0.02 if z <= 10 else 1.2)
            if z in (0, 4, 8, 10):
                ours = self.milliseconds(lambda z=z: self.ours(bare, z), repeats)
                yield Figure("The same with no `Totals`", ours, PEER, theirs, "ms", 1.2)

    def growth(self):
        for z in (0, 2, 4, 6, 8):
            jobs = {name: partial(self.ours, each, z) for name, each in self.tables.items()}
            seconds, _ = race(jobs, 15 * self.repeats, same=False)
            yield Figure(f"Zoom {z}", 1000 * seconds["shop"], "A tenth of the rows", 1000 * seconds["tenth"], "ms", 1.5)

    def regions(self):
        shop, counties = self.tables["shop"], us_counties.records()
        for code, name in STATES.items():
            state = shapely.union_all([shapely.make_valid(c["geometry"]) for c in counties if c["state"] == code])

            def ours(state=state):
                query = orm.select_totals(select(shop), shop.c.cell, state, sums=[shop.c.amount])
                return self.connection.execute(query).all()

            theirs, rows = self.theirs(lambda state=state: self.their_region(state), self.repeats), ours()
            assert self.connection.execute(self.their_region(state)).all() == rows
            work = f"The totals of {name}: {rows[0][0]:,} rows, {shapely.get_num_coordinates(state):,} vertices"
            yield Figure(work, self.milliseconds(ours, self.repeats), "`ST_Intersects`, GiST", theirs, "ms", 0.2)

    def writing(self, rows):
        """Each round ends with a vacuum of the log, so that all upkeep is counted."""
        ids, rounds = itertools.count(rows), itertools.count(10)
        names = "shop", "bare"

        def by_psycopg(name):
            statement = f"INSERT INTO {name} (id, lng, lat) VALUES (%(id)s, %(lng)s, %(lat)s)"
            return lambda row: self.sql.execute(statement, row)

        def by_sqlalchemy(name):
            statement = insert(table(name, column("id"), column("lng"), column("lat")))
            return lambda row: self.connection.execute(statement, row)

        def stream(name, send, times):
            for lng, lat in np.transpose(data.points(2000, "clustered", next(rounds))).tolist():
                start = time.perf_counter()
                send({"id": next(ids), "lng": lng, "lat": lat})
                times.append(time.perf_counter() - start)
            self.sql.execute("VACUUM shop_cell_totals_log" if name == "shop" else "")

        self.sql.execute("SET synchronous_commit = off")  # Waiting for the disk would hide the difference.
        for client, sender in ("SQLAlchemy", by_sqlalchemy), ("psycopg", by_psycopg):
            singles = {name: [] for name in names}
            jobs = {name: partial(stream, name, sender(name), singles[name]) for name in names}
            seconds, _ = race(jobs, 2 * self.repeats)
            ours, theirs = (1e6 * statistics.median(singles[name]) for name in names)
            yield Figure(f"One INSERT from {client}, the median", ours, "No totals", theirs, "µs", 1.3)
            ours, theirs = (1e6 * seconds[name] / 2000 for name in names)
            yield Figure("A stream of them, each", ours, "No totals", theirs, "µs", 2)
        self.sql.execute("RESET synchronous_commit")

        first = itertools.count(2 * rows + 10**6, rows)

        def copy(name, size):
            lng, lat = data.points(size, "clustered", next(rounds))
            data.copy(self.connection, name, ["id", "lng", "lat"], lng, lat, next(first))

        for size in (rows // 25, rows // 1000):
            seconds, _ = race({name: partial(copy, name, size) for name in names}, min(self.repeats, 3))
            ours, theirs = (1e6 * seconds[name] / size for name in names)
            yield Figure(f"COPY of {size:,} rows, each", ours, "No totals", theirs, "µs", 3)

    def crowd(self, seconds):
        """Writers add, move and delete rows in one city, while readers ask for its tile."""
        url, start = self.connection.engine.url.set(drivername="postgresql"), time.monotonic()
        url = url.render_as_string(hide_password=False)

        def write(writer):
            rng, done = np.random.default_rng(writer), 0
            with psycopg.connect(url, autocommit=True) as connection:
                level = ["READ COMMITTED", "REPEATABLE READ"][writer % 2]
                connection.execute(f"SET default_transaction_isolation = '{level}'; SET lock_timeout = '1s'")
                while time.monotonic() < start + seconds:
                    key, place = -1 - writer - WRITERS * done, rng.normal(SHANGHAI, 0.1).tolist()
                    connection.execute("INSERT INTO shop (id, lng, lat) VALUES (%s, %s, %s)", [key, *place])
                    if done % 4 == 0:
                        connection.execute("UPDATE shop SET lng = lng + 0.05 WHERE id = %s", [key])
                    elif done % 4 == 1:
                        connection.execute("DELETE FROM shop WHERE id = %s", [key])
                    done += 1
            return done

        def read(_):
            times, shop = [], self.tables["shop"]
            with self.connection.engine.connect() as connection:
                query = orm.select_clusters(select(shop), shop.c.cell, *tile_at(8), sums=[shop.c.amount])
                while (now := time.monotonic()) < start + seconds:
                    connection.execute(query).all()
                    times.append((now - start, 1000 * (time.monotonic() - now)))
                    time.sleep(0.02)
            return times

        with ThreadPoolExecutor(WRITERS + READERS) as pool:
            written, times = pool.map(write, range(WRITERS)), pool.map(read, range(READERS))
            written, times = sum(written), [*itertools.chain(*times)]
        assert not self.sql.execute("SELECT * FROM gridsql.check_totals('shop', 'cell')").fetchall()
        first, last = (statistics.median(t for at, t in times if int(5 * at / seconds) == n) for n in (0, 4))
        work = f"A tile beside {WRITERS} writers, in the last fifth of {seconds} s and {written:,} new rows"
        yield Figure(work, last, "The first fifth", first, "ms")


def figures(session, rows, repeats):
    bench, rows = Bench(session, repeats), rows * 5 // 3
    lng, lat = data.points(rows, "clustered", seed=1)
    bench.load("shop", lng, lat, geom=True)
    bench.sql.execute("CREATE INDEX shop_geom ON shop USING gist (geom)")
    bench.load("tenth", lng[: rows // 10], lat[: rows // 10])
    bench.load("bare", lng, lat)
    size = bench.sql.execute("SELECT pg_table_size('bare') / 1e6::float8").fetchone()[0]
    bench.keep("shop", "{kind}")
    yield Figure("Size, by five kinds", bench.megabytes("shop"), "The table, without indexes", size, "MB")
    bench.keep("shop")
    bench.keep("tenth")
    yield Figure("Size", bench.megabytes("shop"), "The table, without indexes", size, "MB", 0.3)
    bench.sql.execute("CHECKPOINT")
    yield from bench.tiles()
    yield from bench.growth()
    yield from bench.regions()
    bench.sql.execute("DROP INDEX shop_geom")
    yield from bench.writing(rows)
    yield from bench.crowd(max(1, 40 * repeats * rows // 5_000_000))
    for name in ("shop", "tenth"):
        bench.sql.execute("SELECT gridsql.drop_totals(%s, 'cell')", [name])
    bench.sql.execute("DROP TABLE shop, tenth, bare")
