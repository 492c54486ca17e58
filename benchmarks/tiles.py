"""Tiles beside ST_Subdivide with GiST, on real boundaries. A full run has 2 million points."""

import time

import shapely

from benchmarks import data, tiles_data
from benchmarks.timing import Figure, race

FULL = 3_000_000  # the value of --rows at which every shape is used
PEER = "`ST_Subdivide`, GiST"
PAIRS = "SELECT count(*), sum(p.id # z.id) FROM site AS p "
INNER = PAIRS + "JOIN LATERAL area_geom_at(p.lng, p.lat) AS z ON true"
LEFT = INNER.replace("JOIN", "LEFT JOIN")
# Until the pieces have an index, this can only probe the points for each piece, which is ten times as fast as the
# reverse. PostGIS then keeps each piece's edges indexed.
THEIR_INNER = PAIRS + "JOIN piece AS z ON ST_Intersects(z.geom, p.geom)"
THEIR_LEFT = THEIR_INNER.replace("JOIN", "LEFT JOIN")
THEIR_LEFT_BY_HAND = (
    PAIRS
    + "LEFT JOIN (SELECT s.id AS site, z.id FROM site AS s JOIN piece AS z ON ST_Intersects(z.geom, s.geom)) AS z "
    "ON z.site = p.id"
)


class Bench:
    def __init__(self, session, repeats):
        self.connection = session.connection()
        self.sql = self.connection.connection.driver_connection
        self.repeats = repeats

    def seconds(self, statement):
        start = time.perf_counter()
        self.sql.execute(statement)
        return time.perf_counter() - start

    def joins(self, repeats=3, **queries):
        jobs = {name: lambda query=query: self.sql.execute(query).fetchone() for name, query in queries.items()}
        return race(jobs, min(repeats, self.repeats), warm_up=False)[0]

    def lookups(self, values, **queries):
        """The milliseconds for one of many small queries, which psycopg prepares by itself."""
        jobs = {
            name: lambda query=query: [self.sql.execute(query, value).fetchall() for value in values]
            for name, query in queries.items()
        }
        return {name: 1000 * seconds / len(values) for name, seconds in race(jobs, min(3, self.repeats))[0].items()}

    def load_points(self, lng, lat):
        self.sql.execute("""
            DROP TABLE IF EXISTS site;
            CREATE TABLE site (id integer, lng float8, lat float8, geom geometry(Point, 4326),
                cell bigint GENERATED ALWAYS AS (gridsql.f9_encode(lng, lat)) STORED,
                key bigint GENERATED ALWAYS AS (gridsql.beidou_encode_key(lng, lat)) STORED)""")
        data.copy(self.connection, "site", ["id", "lng", "lat", "geom"], lng, lat)
        self.sql.execute("""CREATE INDEX ON site USING gist (geom); CREATE INDEX ON site (key);
                            CREATE INDEX ON site (cell, gridsql.wrap_longitude(lng))""")
        self.sql.execute("VACUUM ANALYZE site")

    def load_shapes(self, table, shapes):
        self.sql.execute(f"CREATE TABLE {table} (id integer PRIMARY KEY, geom geometry(Geometry, 4326))")
        with self.sql.cursor().copy(f"COPY {table} FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["integer", "bytea"])
            for row in enumerate(shapely.to_wkb(shapely.set_srid(shapes, 4326), include_srid=True)):
                copy.write_row(row)
        self.sql.execute(f"VACUUM ANALYZE {table}")

    def make(self, shapes, pieces="ST_Subdivide(geom, 64)"):
        """The seconds to make the tiles, and the peer's pieces. Those are scanned in parallel however few they are."""
        self.load_shapes("area", shapes)
        ours = self.seconds("SELECT gridsql.create_tiles('area', 'geom')")
        theirs = self.seconds(
            f"CREATE TABLE piece WITH (parallel_workers = 2) AS SELECT id, {pieces} AS geom FROM area"
        )
        self.sql.execute("VACUUM ANALYZE piece, area_geom_tiles")
        return ours, theirs

    def drop(self):
        self.sql.execute("SELECT gridsql.drop_tiles('area', 'geom'); DROP TABLE area, piece")

    def hashed(self, query):
        """The megabytes of a query's hash tables."""
        nodes = [self.sql.execute(f"EXPLAIN (ANALYZE, TIMING off, FORMAT json) {query}").fetchone()[0][0]["Plan"]]
        for node in nodes:
            nodes += node.get("Plans", [])
        return sum(node.get("Peak Memory Usage", 0) for node in nodes) / 1000


def _boundaries(bench, name, shapes, lng, lat):
    made, cut = bench.make(shapes)
    inner = bench.joins(ours=INNER, theirs=THEIR_INNER)
    yield Figure(f"Every point's zone, {name}", inner["ours"], PEER, inner["theirs"], "s", 0.3)
    by_hand = bench.joins(1, ours=LEFT, theirs=THEIR_LEFT_BY_HAND)

    cut += bench.seconds("CREATE INDEX ON piece USING gist (geom); CREATE INDEX piece_id ON piece (id); ANALYZE piece")
    yield Figure(f"Making the tiles, {name}", made, PEER, cut, "s", 3)
    sizes = """SELECT pg_total_relation_size('area_geom_tiles') / 1e6::float8,
                      (pg_total_relation_size('piece') - pg_relation_size('piece_id')) / 1e6::float8"""
    ours, theirs = bench.sql.execute(sizes).fetchone()
    yield Figure(f"Their size, {name}", ours, PEER, theirs, "MB", 3)

    times = bench.lookups(
        list(zip(lng[:1000].tolist(), lat[:1000].tolist(), strict=True)),
        ours="SELECT id FROM area_geom_at(%s, %s)",
        theirs="SELECT id FROM piece WHERE ST_Intersects(geom, ST_Point(%s, %s, 4326))",
    )
    yield Figure(f"One point's zone, {name}", times["ours"], PEER, times["theirs"], "ms", 1.0)

    found = "SELECT count(*), sum(p.id) FROM "
    times = bench.lookups(
        [(n,) for n in range(0, len(shapes), 10)],
        key=found
        + "area_geom_ranges(%s, 'beidou') AS t JOIN site AS p ON gridsql.beidou_in_tile(p.key, p.lng, p.lat, t)",
        f9=found + "area_geom_ranges(%s, 'f9') AS t JOIN site AS p ON gridsql.f9_in_tile(p.cell, p.lng, p.lat, t)",
        theirs=found + "piece AS z, LATERAL (SELECT id FROM site WHERE ST_Intersects(z.geom, geom) OFFSET 0) AS p "
        "WHERE z.id = %s",
    )
    for grid, label in ("key", "BeiDou key"), ("f9", "F9"):
        yield Figure(f"One zone's points, {name}, {label}", times[grid], PEER, times["theirs"], "ms", 1.0)

    left = bench.joins(1, ours=LEFT, theirs=THEIR_LEFT)
    yield Figure(f"Left join, {name}", left["ours"], PEER, left["theirs"], "s", 0.2)
    peer = f"{PEER}, an inner join put back on the points"
    yield Figure(f"Left join, {name}", by_hand["ours"], peer, by_hand["theirs"], "s")
    expected = bench.sql.execute(LEFT).fetchone()
    [level] = bench.sql.execute(
        "SELECT mode() WITHIN GROUP (ORDER BY gridsql._tile_level(tile)) FROM area_geom_tiles"
    ).fetchone()
    bench.sql.execute(f"SELECT gridsql.drop_tiles('area', 'geom'), gridsql.create_tiles('area', 'geom', {level})")
    seconds, pairs = race({"ours": lambda: bench.sql.execute(LEFT).fetchone()}, min(3, bench.repeats), warm_up=False)
    if pairs != expected:
        raise AssertionError(f"level {level} did not return the rows of the automatic levels")
    yield Figure(f"Left join with `level => {level}`, {name}", seconds["ours"], PEER, left["theirs"], "s", 0.1)


def _lines(bench, roads):
    bench.load_shapes("road", roads)
    pairs = "SELECT count(*), sum(road # area) FROM ({}) AS pairs (road, area)"
    times = bench.joins(
        ours=pairs.format("SELECT r.id, z.id FROM road AS r, area_geom_meeting(r.geom) AS z"),
        theirs=pairs.format(
            "SELECT DISTINCT r.id, z.id FROM road AS r JOIN piece AS z ON ST_Intersects(r.geom, z.geom)"
        ),
    )
    bench.sql.execute("DROP TABLE road")
    return Figure(f"{len(roads):,} lines to the counties", times["ours"], PEER, times["theirs"], "s", 1.0)


def figures(session, rows, repeats):
    bench, count, stride = Bench(session, repeats), rows * 2 // 3, max(1, FULL // rows)

    counties = tiles_data.counties()[::stride]
    lng, lat = tiles_data.points(count, seed=1, within=counties)
    bench.load_points(lng, lat)
    yield from _boundaries(bench, f"{len(counties):,} counties", counties, lng, lat)
    yield _lines(bench, tiles_data.roads(count // 20, seed=2, within=counties))
    bench.sql.execute(f"CREATE TABLE few AS SELECT * FROM site LIMIT {count // 10}; ANALYZE few")
    memory = bench.hashed(INNER), bench.hashed(INNER.replace("site", "few"))
    yield Figure("Memory of the join to the counties", memory[0], "a tenth of the points", memory[1], "MB")
    bench.drop()

    zones = tiles_data.time_zones()[::stride]
    lng, lat = tiles_data.points(count, seed=1)
    bench.load_points(lng, lat)
    yield from _boundaries(bench, f"{len(zones)} time zones", zones, lng, lat)
    bench.drop()

    # Time zones without their detail stand in for countries.
    countries = [zone for zone in shapely.simplify(zones, 0.02, preserve_topology=False) if not zone.is_empty]
    bench.make(countries + tiles_data.buildings(count // 20, seed=3))
    times = bench.joins(ours=INNER, theirs=THEIR_INNER)
    yield Figure(f"Countries and {count // 20:,} buildings", times["ours"], PEER, times["theirs"], "s", 0.7)
    bench.drop()

    bench.make(list(data.polygons(500, "clustered", seed=6)), pieces="geom")
    times = bench.joins(5, ours=INNER, theirs=THEIR_INNER)
    yield Figure("Points in 500 small polygons", times["ours"], "GiST", times["theirs"], "s", 0.7)
    bench.drop()
    bench.sql.execute("DROP TABLE site, few")
