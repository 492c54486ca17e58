"""Positions and routes against volumes, the rows in corridors, and how a corridor's cover grows with its length.

The volumes and flights are made up: circles and ragged polygons of 0.3 to 5 km around 40 towns, and flights that climb
straight up, fly a few legs of about a kilometre, and land.
"""

import gc
from functools import partial

import numpy as np
import shapely
from geoalchemy2 import Geometry
from shapely.affinity import translate
from sqlalchemy import Column, Double, Integer, MetaData, Table, func, select, text

from benchmarks.timing import Figure, race
from gridsql import beidou3d
from gridsql.orm import Tiles, beidou3d_column, covers, tile_join

VOLUMES = 1000
DEGREE = np.array([96_000, 111_000])  # metres, at 30°N
COUNTS = "SELECT z.id, count(*) FROM {} GROUP BY 1"
IN_HEIGHTS = "p.height BETWEEN z.bottom AND z.top"
ENTERS = """ST_ZMax(r.geom) >= z.bottom AND ST_ZMin(r.geom) <= z.top AND ST_Intersects(z.geom, r.geom) AND (
    ST_ZMin(r.geom) >= z.bottom AND ST_ZMax(r.geom) <= z.top
    OR ST_DWithin(ST_LocateBetweenElevations(r.geom, z.bottom, z.top), z.geom, 0))"""

metadata = MetaData()
volume = Table(
    "volume",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("geom", Geometry("POLYGON", 4326)),
    *(Column(name, Double) for name in ("bottom", "top")),
    Tiles("geom", heights=("bottom", "top")),
)
flight = Table("flight", metadata, Column("id", Integer), Column("geom", Geometry("LINESTRINGZ", 4326, 3)))
fix = Table("fix", metadata, *(Column(name, Double) for name in ("lng", "lat", "height")))
ping = Table(
    "ping",
    metadata,
    *(Column(name, Double) for name in ("lng", "lat", "height")),
    beidou3d_column("lng", "lat", "height", name="cell").column,
)


def places(rng, count):
    towns = np.random.default_rng(0).uniform((113, 28), (118, 33), (40, 2))
    return towns[rng.integers(len(towns), size=count)] + rng.normal(0, 15_000, (count, 2)) / DEGREE


def volumes(rng):
    for number, center in enumerate(places(rng, VOLUMES)):
        angles = np.linspace(0, 2 * np.pi, rng.integers(100, 400) if number % 2 else 64, endpoint=False)
        ragged = sum(np.sin(wave * angles + rng.uniform(0, 7)) / wave for wave in (2, 3, 7, 19, 43)) / 2
        radius = 300 * (5000 / 300) ** rng.random() * (1 + number % 2 * ragged)
        ring = center + np.column_stack([radius * np.cos(angles), radius * np.sin(angles)]) / DEGREE
        bottom = rng.choice([0.0, 0.0, 60.0, 120.0])
        yield number, _ewkb(shapely.Polygon(ring)), bottom, bottom + rng.choice([60, 120, 600])


def routes(rng, count):
    for number, start in enumerate(places(rng, count)):
        headings = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.5, rng.integers(3, 9)))
        steps = np.column_stack([np.cos(headings), np.sin(headings)]) * rng.uniform(500, 1500) / DEGREE
        ground = start + np.cumsum([(0, 0), (0, 0), *steps, (0, 0)], axis=0)
        heights = [1, *(rng.uniform(40, 250) + rng.uniform(-20, 20, len(steps) + 1)), 1]
        yield number, _ewkb(shapely.LineString(np.column_stack([ground, heights])))


def _ewkb(shape):
    return shapely.to_wkb(shapely.set_srid(shape, 4326), hex=True, include_srid=True)


def fill(cursor, positions, flights):
    rng = np.random.default_rng(1)
    cursor.execute(
        """CREATE TABLE volume (id integer PRIMARY KEY, geom geometry(Polygon, 4326), bottom float8, top float8);
        CREATE TABLE flight (id integer, geom geometry(LineStringZ, 4326));
        CREATE TABLE fix (lng float8, lat float8, height float8,
            geom geometry GENERATED ALWAYS AS (ST_SetSRID(ST_MakePoint(lng, lat), 4326)) STORED)"""
    )
    fixes = np.column_stack([places(rng, positions), rng.uniform(0, 300, positions)]).tolist()
    for table, rows in ("volume", volumes(rng)), ("flight", routes(rng, flights)), ("fix", fixes):
        with cursor.copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    cursor.execute("SELECT gridsql.create_tiles('volume', 'geom', heights => ARRAY['bottom', 'top'])")
    cursor.execute("CREATE INDEX ON volume USING gist (geom); CREATE INDEX ON flight USING gist (geom)")
    cursor.execute("VACUUM ANALYZE")


def compare(cursor, work, ours, peer, plans, repeats, goal):
    """Our join beside the quickest of the peer's plans, each with and without JIT."""

    def run(source, jit):
        cursor.execute(f"SET jit = {jit}")
        return [cursor.execute(COUNTS.format(source)).fetchall() if isinstance(source, str) else source()]

    jobs = {f"{source} {jit}": partial(run, source, jit) for source in plans for jit in ("on", "off")}
    tried, _ = race(jobs, 1, warm_up=False)
    seconds, (rows,) = race({"ours": partial(run, ours, "DEFAULT"), peer: jobs[min(tried, key=tried.get)]}, repeats)
    cursor.execute("RESET jit")
    assert rows, f"{work}: no pair was found"
    return Figure(work, seconds["ours"], peer, seconds[peer], "s", goal)


def lateral(outer, inner, alias, condition):
    """A nested loop with this outer table."""
    return f"{outer}, LATERAL (SELECT * FROM {inner} {alias} WHERE {condition} OFFSET 0) {alias}"


def joins(session, cursor, rows, repeats):
    positions, flights = rows // 3, max(rows // 300, 100)
    fill(cursor, positions, flights)

    def counted(statement):
        return lambda: list(map(tuple, session.execute(statement.group_by(volume.c.id))))

    counts, work = select(volume.c.id, func.count()), f"{positions:,} positions in {VOLUMES:,} volumes"
    ours = counted(counts.join_from(fix, volume, covers(volume.c.geom, fix.c.lng, fix.c.lat, fix.c.height)))
    holds = f"ST_Intersects(z.geom, p.geom) AND {IN_HEIGHTS}"
    plans = [f"fix p JOIN volume z ON {holds}", lateral("fix p", "volume", "z", holds)]
    yield compare(cursor, work, ours, "GiST on the footprints, and a height test", plans, repeats, 0.5)
    cursor.execute("CREATE INDEX ON fix USING gist (geom)")
    plans = [plans[0], lateral("volume z", "fix", "p", holds)]
    yield compare(cursor, "The same", ours, "GiST on the positions too", plans, repeats, None)

    work, ours = (
        f"{flights:,} routes through them",
        counted(counts.select_from(tile_join(flight.c.geom, volume.c.geom))),
    )
    plans = [f"flight r JOIN volume z ON {ENTERS}"]
    plans += [lateral("flight r", "volume", "z", ENTERS), lateral("volume z", "flight", "r", ENTERS)]
    yield compare(cursor, work, ours, "GiST on both, and an exact test of the heights", plans, repeats, 1.2)
    cursor.execute("SELECT gridsql.drop_tiles('volume', 'geom'); DROP TABLE volume, flight, fix")


def corridors(session, cursor, rows, repeats):
    """The positions in the corridors of 100 routes, all in one town of 30 km."""
    rng, positions = np.random.default_rng(2), rows // 10
    metadata.create_all(session.connection(), [flight, ping])
    with cursor.copy("COPY ping (lng, lat, height) FROM STDIN") as copy:
        ground = np.array([114, 30]) + rng.uniform(0, 30_000, (positions, 2)) / DEGREE
        for row in np.column_stack([ground, rng.uniform(0, 300, positions)]).tolist():
            copy.write_row(row)
    lines = [shapely.from_wkb(line) for _, line in routes(rng, 100)]
    starts = np.array([114, 30]) + rng.uniform(5000, 25_000, (100, 2)) / DEGREE
    lines = [translate(line, *(start - line.coords[0][:2])) for line, start in zip(lines, starts, strict=True)]
    cursor.executemany("INSERT INTO flight VALUES (%s, %s)", list(enumerate(map(_ewkb, lines))))
    session.execute(text("VACUUM ANALYZE flight, ping"))
    for margins in {"meters": 15, "vertical": 10}, {"meters": 100, "vertical": 30}:
        joined = select(flight.c.id, ping.c.cell).join(ping, ping.c.cell.within(flight.c.geom, **margins))

        def one_by_one(margins=margins):
            queries = (select(ping.c.cell).where(ping.c.cell.within(line, **margins)) for line in lines)
            return [[(number, cell) for number, query in enumerate(queries) for cell in session.scalars(query)]]

        jobs = {"ours": lambda joined=joined: [list(map(tuple, session.execute(joined)))], "peer": one_by_one}
        seconds, (found,) = race(jobs, repeats)
        work = f"The {len(found):,} of {positions:,} positions within {margins['meters']} m of 100 routes"
        yield Figure(work, seconds["ours"], "One query for each route", seconds["peer"], "s", 1.2)
    metadata.drop_all(session.connection(), [flight, ping])


def sizes(cursor, rows):
    """A table of an id, three coordinates and a cell, whose index grows as the rows come."""
    count, found = rows // 30, []
    for cell in 'gridsql.beidou3d_encode(lng, lat, height) COLLATE "C"', "gridsql.beidou_encode_key(lng, lat)":
        fixes = f"""SELECT *, {cell} AS cell FROM (
            SELECT id, 114 + random() AS lng, 30 + random() AS lat, 300 * random() AS height
            FROM generate_series(1, {count}) AS id) AS fixes"""
        cursor.execute(f"CREATE TABLE sized AS {fixes} LIMIT 0; CREATE INDEX ON sized (cell)")
        cursor.execute(f"SELECT setseed(0); INSERT INTO sized {fixes}")
        found.append(cursor.execute("SELECT pg_total_relation_size('sized')").fetchone()[0] / count)
        cursor.execute("DROP TABLE sized")
    yield Figure("A position with a 3D code", found[0], "With a 2D key and a height", found[1], "bytes")


def corridor_covers(cursor, rows, repeats):
    def in_sql(route):
        query = "SELECT count(*) FROM gridsql.beidou3d_cover_route(%s::float8[], 7, meters => 15, vertical => 10)"
        return cursor.execute(query, [route]).fetchone()[0]

    def in_python(route):
        return len(beidou3d.cover_route(route, 7, meters=15, vertical=10))

    meters = min(max(rows // 1000, 300), 3000)
    step = meters * np.array([0.8, 0.6]) / DEGREE
    short, long = (np.array([(114, 30, 60), (114 + n * step[0], 30 + n * step[1], 120)]).tolist() for n in (1, 10))
    cells = {"short": in_python(short), "long": in_python(long)}
    assert [in_sql(short), in_sql(long)] == list(cells.values()), "SQL and Python count different cells"
    for name, cover in ("SQL", in_sql), ("Python", in_python):
        jobs = {"short": partial(cover, short), "long": partial(cover, long)}
        # Otherwise the short route may pay for a collection that the long one has brought on.
        seconds, _ = race(jobs, repeats, before=lambda _: gc.collect(), same=False)
        ours, theirs = (1e6 * seconds[size] / cells[size] for size in ("long", "short"))
        work = f"Each cell of a corridor of {meters / 100:g} km, in {name}"
        yield Figure(work, ours, f"One of {meters / 1000:g} km", theirs, "µs", 1.2)


def figures(session, rows, repeats):
    cursor = session.connection().connection.cursor()
    yield from joins(session, cursor, rows, min(repeats, 3))
    yield from corridors(session, cursor, rows, min(repeats, 3))
    yield from sizes(cursor, rows)
    yield from corridor_covers(cursor, rows, repeats)
