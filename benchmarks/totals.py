"""Clusters and totals beside a live GROUP BY with GiST, and what they cost writers. A full run has 5 million points."""

import itertools
import math
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import shapely
from bokeh_sampledata import us_counties
from sqlalchemy import Column, Double, Integer, MetaData, Table, select

from benchmarks import data
from benchmarks.timing import Figure, race
from gridsql import orm
from gridsql._pg.totals import tile_box

PEER = "`GROUP BY`, GiST"
SHANGHAI = 121.4581, 31.2222
STATES = {"CA": "California", "NY": "New York", "TX": "Texas"}
THEIR_TILE = """SELECT count(*), avg(lng), avg(lat), sum(amount) FROM shop
    WHERE geom && ST_MakeEnvelope(%(west)s, %(south)s, %(east)s, %(north)s, 4326)
    GROUP BY floor((lng - %(west)s) / %(width)s), floor((lat - %(south)s) / %(height)s)"""
THEIR_REGION = "SELECT count(*), coalesce(sum(amount), 0) FROM shop WHERE ST_Intersects(ST_GeomFromWKB(%s, 4326), geom)"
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

    def ours(self, table, z):
        """From building the statement to having the rows."""
        query = orm.select_clusters(select(table), table.c.cell, *tile_at(z), sums=[table.c.amount])
        return self.connection.execute(query).all()

    def theirs(self, query, values, repeats):
        """The peer's milliseconds with JIT or without, whichever is less."""

        def job(jit):
            self.sql.execute(f"SET jit = {jit}")
            return self.sql.execute(query, values, prepare=False).fetchall()

        seconds, _ = race({jit: lambda jit=jit: job(jit) for jit in ("on", "off")}, repeats, same=False)
        rows = job("off")
        self.sql.execute("RESET jit")
        return 1000 * min(seconds.values()), rows

    def milliseconds(self, job, repeats):
        return 1000 * race({"ours": job}, repeats)[0]["ours"]

    def tiles(self):
        shop, bare = self.tables["shop"], model("shop")
        for z in (0, 2, 4, 6, 8, 9, 10, 11, 12, 14, 16, 20):
            box, repeats = tile_box(*tile_at(z)), min(self.repeats, 2) if z < 6 else self.repeats * (1 + 4 * (z > 12))
            edges = {name: getattr(box, name) for name in ("west", "south", "east", "north")}
            sizes = {"width": (box.east - box.west) / 8, "height": (box.north - box.south) / 8}
            theirs, _ = self.theirs(THEIR_TILE, edges | sizes, repeats)
            assert self.ours(shop, z) == self.ours(bare, z)
            ours = self.milliseconds(lambda z=z: self.ours(shop, z), 15 * self.repeats if z <= 10 else repeats)
            yield Figure(f"A tile of Shanghai at zoom {z}", ours, PEER, theirs, "ms", 0.02 if z <= 10 else 1.2)
            if z in (0, 4, 8, 10):
                ours = self.milliseconds(lambda z=z: self.ours(bare, z), repeats)
                yield Figure("The same with no `Totals`", ours, PEER, theirs, "ms", 1.2)

    def growth(self):
        for z in (0, 2, 4, 6, 8):
            jobs = {name: lambda table=table, z=z: self.ours(table, z) for name, table in self.tables.items()}
            seconds, _ = race(jobs, 15 * self.repeats, same=False)
            yield Figure(f"Zoom {z}", 1000 * seconds["shop"], "A tenth of the rows", 1000 * seconds["tenth"], "ms", 1.5)

    def regions(self):
        shop, counties = self.tables["shop"], us_counties.records()
        for code, name in STATES.items():
            state = shapely.union_all([shapely.make_valid(c["geometry"]) for c in counties if c["state"] == code])

            def ours(state=state):
                query = orm.select_totals(select(shop), shop.c.cell, state, sums=[shop.c.amount])
                return self.connection.execute(query).all()

            theirs, rows = self.theirs(THEIR_REGION, [state.wkb], self.repeats)
            assert ours() == rows
            work = f"The totals of {name}: {rows[0][0]:,} rows, {shapely.get_num_coordinates(state):,} vertices"
            yield Figure(work, self.milliseconds(ours, self.repeats), "`ST_Intersects`, GiST", theirs, "ms", 0.2)

    def writing(self, rows):
        """Each round ends with a vacuum of the log, so that all upkeep is counted."""
        ids, rounds = itertools.count(rows), itertools.count(10)
        singles = {"shop": [], "bare": []}

        def stream(name):
            lng, lat = data.points(3000, "clustered", next(rounds))
            for point in zip(ids, lng.tolist(), lat.tolist(), strict=False):
                start = time.perf_counter()
                self.sql.execute(f"INSERT INTO {name} (id, lng, lat) VALUES (%s, %s, %s)", point)
                singles[name].append(time.perf_counter() - start)
            self.sql.execute("VACUUM shop_cell_totals_log" if name == "shop" else "")

        self.sql.execute("SET synchronous_commit = off")  # Waiting for the disk would hide the difference.
        seconds, _ = race({name: lambda name=name: stream(name) for name in singles}, 2 * self.repeats)
        self.sql.execute("RESET synchronous_commit")
        ours, theirs = (1e6 * statistics.median(times) for times in singles.values())
        yield Figure("One INSERT, the median", ours, "No totals", theirs, "µs", 1.3)
        yield Figure("A stream of INSERTs, each", seconds["shop"] / 3e-3, "No totals", seconds["bare"] / 3e-3, "µs", 2)

        first = itertools.count(2 * rows + 10**6, rows)
        for size in (rows // 25, rows // 1000):
            lng, lat = data.points(size, "clustered", next(rounds))
            jobs = {
                name: lambda name=name, lng=lng, lat=lat: data.copy(
                    self.connection, name, ["id", "lng", "lat"], lng, lat, next(first)
                )
                for name in singles
            }
            seconds, _ = race(jobs, min(self.repeats, 3), same=False)
            ours, theirs = (1e6 * seconds[name] / size for name in singles)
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
