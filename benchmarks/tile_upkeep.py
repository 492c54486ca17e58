"""Tiles that were made while their table was empty, and never analyzed, beside the same table with GiST."""

import numpy as np
import shapely

from benchmarks import data, tiles_data
from benchmarks.timing import Figure, race

FULL = 3_000_000  # the value of --rows at which the counts below are used
TABLES = {"ours": "tiled", "theirs": "plain"}
HOUSE = "INSERT INTO {} VALUES (-1, ST_Expand(ST_Point(116, 40, 4326), 0.0001))"
LOAD = "INSERT INTO {} TABLE source"
AT = {
    "ours": "SELECT id FROM tiled_geom_at(%s, %s)",
    "theirs": "SELECT id FROM plain WHERE ST_Intersects(geom, ST_Point(%s, %s, 4326))",
}
LEFT = {
    "ours": "LEFT JOIN LATERAL tiled_geom_at(p.lng, p.lat) AS t ON true LEFT JOIN tiled AS z ON z.id = t.id",
    "theirs": "LEFT JOIN plain AS z ON ST_Intersects(z.geom, ST_Point(p.lng, p.lat, 4326))",
}


class Bench:
    def __init__(self, session, repeats):
        self.sql, self.repeats = session.connection().connection.driver_connection, min(repeats, 3)

    def table(self, name, columns):
        self.sql.execute(
            f"DROP TABLE IF EXISTS {name} CASCADE; CREATE TABLE {name} ({columns}) WITH (autovacuum_enabled = off)"
        )

    def empty(self, name, key="integer"):
        self.table(TABLES[name], f"id {key} PRIMARY KEY, geom geometry(Geometry, 4326)")
        if name == "theirs":
            self.sql.execute("CREATE INDEX ON plain USING gist (geom)")
        else:
            self.sql.execute("SELECT gridsql.create_tiles('tiled', 'geom')")
            self.sql.execute("ALTER TABLE tiled_geom_tiles SET (autovacuum_enabled = off)")

    def source(self, shapes):
        self.table("source", "id integer, geom geometry")
        with self.sql.cursor().copy("COPY source FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["integer", "bytea"])
            for row in enumerate(shapely.to_wkb(shapely.set_srid(shapes, 4326), include_srid=True)):
                copy.write_row(row)

    def figure(self, work, job, goal, *, each=1, **options):
        """Times `job(name)`, in milliseconds for `each` of the things that it does."""
        times, _ = race({name: lambda name=name: job(name) for name in TABLES}, self.repeats, **options)
        return Figure(work, 1000 * times["ours"] / each, "GiST", 1000 * times["theirs"] / each, "ms", goal)

    def write(self, statement, name):
        self.sql.execute(statement.format(TABLES[name]))

    def lookups(self, name, spots):
        return [self.sql.execute(AT[name], spot, prepare=True).fetchall() for spot in spots]


def _loading(bench, label, shapes, first="SELECT"):
    def start(name):
        bench.empty(name)
        bench.write(first, name)

    bench.source(shapes)
    yield bench.figure(f"Loading {label}", lambda name: bench.write(LOAD, name), 15, before=start, warm_up=False)
    sizes = (
        "SELECT pg_total_relation_size('tiled_geom_tiles') / 1e6::float8, pg_total_relation_size('plain') / 1e6::float8"
    )
    ours, theirs = bench.sql.execute(sizes).fetchone()
    yield Figure("Their tiles' size", ours, "The table with GiST", theirs, "MB", 3)
    spots = shapely.get_coordinates(shapely.centroid(shapes[:300])).tolist()
    yield bench.figure(
        "The shapes at one point of those", lambda name: bench.lookups(name, spots), None, each=len(spots)
    )


def _inserts(bench, shapes):
    def insert(name):
        for row in enumerate(values):
            bench.sql.execute(f"INSERT INTO {TABLES[name]} VALUES (%s, %s::geometry)", row, prepare=True)

    values = shapely.to_wkb(shapely.set_srid(shapes, 4326), hex=True, include_srid=True).tolist()
    bench.sql.execute("SET synchronous_commit = off")  # or the disk's time would hide the difference
    work = "One INSERT of a small shape"
    figure = bench.figure(work, insert, 15, each=len(values), before=bench.empty, warm_up=False)
    bench.sql.execute("RESET synchronous_commit")
    return figure


def _queries(bench, rng, zones, count):
    corners = (100, 25), (120, 40)
    spots = rng.uniform(*corners, (300, 2)).tolist()
    bench.source(shapely.buffer(shapely.points(rng.uniform(*corners, (zones, 2))), 0.3, quad_segs=8))
    for name in TABLES:
        bench.empty(name)
    for name in TABLES:
        bench.lookups(name, spots[:10])
    for name in TABLES:
        bench.write(LOAD, name)
    work = "A statement that was prepared while the table was empty"
    yield bench.figure(work, lambda name: bench.lookups(name, spots), 3, each=len(spots))

    for points, goal in (10, 5), (count, 1):
        bench.table("spot", "id integer PRIMARY KEY, lng float8, lat float8")
        with bench.sql.cursor().copy("COPY spot FROM STDIN") as copy:
            for n, spot in enumerate(rng.uniform(*corners, (points, 2)).tolist()):
                copy.write_row((n, *spot))
        query = "SELECT count(*), sum(p.id # z.id) FROM spot AS p "
        yield bench.figure(
            f"The left join of {points:,} points",
            lambda name, query=query: bench.sql.execute(query + LEFT[name], prepare=False).fetchone(),
            goal,
            warm_up=points == 10,
        )


def _empty_shapes(bench, count):
    jobs = {
        rows: lambda rows=rows: bench.write(
            f"INSERT INTO {{}} SELECT generate_series(1, {rows}), 'POINT EMPTY'", "ours"
        )
        for rows in (count, count // 10)
    }
    times, _ = race(jobs, bench.repeats, before=lambda _: bench.empty("ours"), warm_up=False)
    return Figure(f"Loading {count:,} EMPTY shapes", times[count], "A tenth as many", times[count // 10], "s", 15)


def _keys(bench, zones):
    """One shape's ranges, for a role under a policy."""

    def ranges(key):
        query = f"SELECT count(*) FROM by_{key}_geom_ranges(%s::{key}, 'f9')"
        return [bench.sql.execute(query, [n]).fetchall() for n in range(0, zones, 10)]

    keys = "numeric", "integer"
    for key in keys:
        bench.sql.execute(f"""
            CREATE TABLE by_{key} AS SELECT id::{key}, geom FROM source WHERE id < {zones};
            ALTER TABLE by_{key} ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY;
            CREATE POLICY shaped ON by_{key} USING (geom IS NOT NULL);
            SELECT gridsql.create_tiles('by_{key}', 'geom')""")
    bench.sql.execute("SET ROLE pg_read_all_data")
    times, _ = race({key: lambda key=key: ranges(key) for key in keys}, bench.repeats)
    bench.sql.execute("RESET ROLE")
    ours, theirs = (10_000 * times[key] / zones for key in keys)
    return Figure("A shape's ranges under a policy, by a `numeric` key", ours, "By an integer", theirs, "ms", 1)


def figures(session, rows, repeats):
    bench, rng, scale = Bench(session, repeats), np.random.default_rng(1), min(1, rows / FULL)
    streets = tiles_data.streets(int(20_000 * scale), seed=1)
    yield from _loading(bench, f"{len(streets):,} short streets", streets)
    centers = shapely.points(rng.uniform((116.2, 39.7), (116.6, 40.1), (int(3000 * scale), 2)))
    circles = shapely.buffer(centers, 2000 / data.METERS_PER_DEGREE, quad_segs=8)
    yield from _loading(bench, f"{len(circles):,} circles of 2 km, after one house", circles, HOUSE)
    yield _inserts(bench, tiles_data.buildings(int(500 * scale), seed=2))
    yield _empty_shapes(bench, int(20_000 * scale))
    yield from _queries(bench, rng, int(3000 * scale), int(300_000 * scale))
    yield _keys(bench, int(1500 * scale))
    for table in "tiled", "by_numeric", "by_integer":
        bench.sql.execute(f"SELECT gridsql.drop_tiles('{table}', 'geom'); DROP TABLE {table}")
    bench.sql.execute("DROP TABLE plain, source, spot")
