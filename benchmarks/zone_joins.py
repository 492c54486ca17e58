"""The ordinary join through the ORM, beside the same statement on ST_Intersects with GiST on both tables."""

import uuid
from datetime import UTC, datetime, timedelta

import numpy as np
import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import DateTime, Index, func, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, aliased, foreign, mapped_column, relationship

from benchmarks import data, tiles_data
from benchmarks.timing import Figure, race
from gridsql import Circle
from gridsql.orm import Tiles, beidou_column, covers, f9_column, select_nearest, tile_join, tile_relationship

FULL = 3_000_000  # the value of --rows at which every shape is used
PEER, ON_GLOBE = "`ST_Intersects`", "A geography index"
START, DAYS, TENANTS, CROWD = datetime(2025, 1, 1, tzinfo=UTC), 7, 4, 30_000


class Base(DeclarativeBase):
    pass


class Located:
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    lng: Mapped[float]
    lat: Mapped[float]
    geom = mapped_column(Geometry("POINT", srid=4326))
    cell = f9_column("lng", "lat")


class Order(Located, Base):
    __tablename__ = "orders"
    tenant: Mapped[int]
    globe = mapped_column(Geography("POINT", srid=4326))
    key = beidou_column("lng", "lat", key=True)


class Fix(Located, Base):
    __tablename__ = "fix"
    __table_args__ = (Index(None, "at"), {"postgresql_partition_by": "RANGE (at)"})
    at = mapped_column(DateTime(timezone=True), primary_key=True)


class Shaped:
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    tenant: Mapped[int]
    geom = mapped_column(Geometry(srid=4326))


class Zone(Shaped, Base):
    __tablename__ = "zone"
    __table_args__ = (Tiles("geom"),)
    by_cell = relationship(Order, primaryjoin=lambda: foreign(Order.cell).within(Zone.geom), viewonly=True)
    by_key = relationship(Order, primaryjoin=lambda: foreign(Order.key).within(Zone.geom), viewonly=True)
    by_tiles = tile_relationship("geom", lambda: Order.cell)
    by_postgis = relationship(Order, primaryjoin=lambda: meets(Zone, foreign(Order.geom)), viewonly=True)


class District(Shaped, Base):
    __tablename__ = "district"
    __table_args__ = (Tiles("geom"),)


class Road(Shaped, Base):
    __tablename__ = "road"


def meets(zone, point):
    return func.ST_Intersects(zone.geom, point).as_comparison(1, 2)


def globe(lng, lat):
    return func.geography(func.ST_Point(lng, lat, 4326))


def pairs(first, second, on, *, isouter=False):
    point, zone = (second, first) if first is Zone else (first, second)
    return select(func.count(), func.sum(point.id.op("#")(zone.id))).join_from(first, second, on, isouter=isouter)


class Bench:
    def __init__(self, session, repeats):
        self.session, self.repeats = session, min(repeats, 3)
        self.sql = session.connection().connection.driver_connection

    def load(self, zones, lng, lat):
        """Indexes and tiles are made after the rows are in."""
        connection = self.session.connection()
        Base.metadata.create_all(connection)
        indexes = [index for table in Base.metadata.sorted_tables for index in table.indexes]
        for index in indexes:
            index.drop(connection)
        self.sql.execute("""SELECT gridsql.drop_tiles('zone', 'geom'), gridsql.drop_tiles('district', 'geom');
                            CREATE TEMP TABLE given (id integer, lng float8, lat float8, geom geometry)""")
        data.copy(connection, "given", ["id", "lng", "lat", "geom"], lng, lat)
        for day in range(DAYS):
            first, last = (START + timedelta(days=day + n) for n in (0, 1))
            self.sql.execute(f"CREATE TABLE fix_{day} PARTITION OF fix FOR VALUES FROM ('{first}') TO ('{last}')")
        self.sql.execute(f"""
            INSERT INTO orders (id, lng, lat, geom, globe, tenant) SELECT *, geom, id % {TENANTS} FROM given;
            INSERT INTO fix (id, lng, lat, geom, at)
            SELECT *, '{START}'::timestamptz + id * interval '{DAYS} days' / {len(lng)} FROM given;
            DROP TABLE given""")
        self.shapes("zone", zones)
        self.shapes("district", shapely.buffer(shapely.points(lng[:500], lat[:500]), 0.1, quad_segs=16))
        self.shapes("road", tiles_data.roads(len(lng) // 20, seed=2, within=shapely.envelope(zones)))
        for index in indexes:
            index.create(connection)
        self.sql.execute("""SELECT gridsql.create_tiles('zone', 'geom'), gridsql.create_tiles('district', 'geom');
                            CREATE INDEX ON zone USING gist (geography(geom));
                            CREATE INDEX ON road USING gist (geography(geom))""")
        # With no index on the pieces, a join probes the points for each, which is its best plan.
        self.sql.execute("""CREATE TABLE piece WITH (parallel_workers = 2) AS
                            SELECT id, ST_Subdivide(geom, 64) AS geom FROM zone""")
        self.sql.execute("VACUUM ANALYZE")

    def shapes(self, table, shapes):
        with self.sql.cursor().copy(f"COPY {table} (id, tenant, geom) FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["integer", "integer", "bytea"])
            for n, shape in enumerate(shapely.to_wkb(shapely.set_srid(shapes, 4326), include_srid=True)):
                copy.write_row((n, n % TENANTS, shape))

    def compare(self, work, ours, theirs, goal=None, *, values=None, peer=PEER, same=True):
        """A figure for each of our statements. With `values`, each is built and run for every one of them."""

        def job(build):
            if values is None:
                return lambda: self.session.execute(build).all()[0]
            return lambda: [self.session.execute(build(each)).all() for each in values]

        jobs = {label: job(build) for label, build in (ours | {peer: theirs}).items()}
        seconds = race(jobs, self.repeats, warm_up=values is not None, same=same)[0]
        scale, unit = (1, "s") if values is None else (1000 / len(values), "ms")
        for label in ours:
            yield Figure(work + label, scale * seconds[label], peer, scale * seconds[peer], unit, goal)


def _either_order(point, column, narrow, label=""):
    """Our statements with each table first, and the peer's."""

    def build(first, second, on):
        return lambda value: pairs(first, second, on()).where(*narrow(value))

    ours = {
        f"{label}, {name} first": build(*tables, lambda: column.within(Zone.geom))
        for name, tables in {"points": (point, Zone), "zones": (Zone, point)}.items()
    }
    return ours, build(point, Zone, lambda: meets(Zone, point.geom))


def all_points(bench, name, zones, lng, lat):
    ours, theirs = _either_order(Order, Order.cell, lambda _: ())
    ours = {label: build(None) for label, build in ours.items()}
    yield from bench.compare(f"All points, {name}", ours, theirs(None), 0.3)

    ours = {"": ours[", points first"]}
    pieces = text("SELECT count(*), sum(p.id # z.id) FROM orders p JOIN piece z ON ST_Intersects(z.geom, p.geom)")
    yield from bench.compare(f"All points, {name}", ours, pieces, 0.3, peer="`ST_Subdivide`")
    yield from _in_memory(bench, name, ours[""], zones, lng, lat)


def _in_memory(bench, name, statement, zones, lng, lat):
    try:
        import pyarrow
        import sedonadb
    except ImportError:
        return print("SedonaDB needs sedonadb and geoarrow-pyarrow, so its row is left out.")
    engine = sedonadb.connect()
    for view, shapes in {"orders": shapely.points(lng, lat), "zone": zones}.items():
        frame = pyarrow.table({"id": np.arange(len(shapes)), "wkb": shapely.to_wkb(shapes)})
        engine.create_data_frame(frame).to_view(f"{view}_wkb")
        engine.sql(f"SELECT id, ST_GeomFromWKB(wkb) AS geometry FROM {view}_wkb").to_memtable().to_view(view)
    joined = "SELECT count(*), sum(p.id ^ z.id) FROM orders p JOIN zone z ON ST_Intersects(z.geometry, p.geometry)"
    jobs = {
        "ours": lambda: tuple(bench.session.execute(statement).one()),
        "SedonaDB": lambda: tuple(engine.sql(joined).to_arrow_table().to_pylist()[0].values()),
    }
    seconds = race(jobs, bench.repeats)[0]
    yield Figure(f"All points, {name}", seconds["ours"], "SedonaDB, in memory", seconds["SedonaDB"], "s", 0.8)


def a_few(bench, name, zones, lng, lat):
    some = range(0, len(zones), max(1, len(zones) // 40))
    for label, column in {", F9Grid": Order.cell, ", BeiDou key": Order.key}.items():
        statements = _either_order(Order, column, lambda n: [Zone.id == n], label)
        yield from bench.compare(f"One zone's points, {name}", *statements, 1.5, values=some)
    statements = _either_order(Order, Order.cell, lambda n: [Order.id.between(n, n + 9)])
    yield from bench.compare(f"Ten points' zones, {name}", *statements, 1.5, values=range(0, 400, 10))
    for label, column in {", F9Grid": Order.cell, ", BeiDou key": Order.key}.items():
        statements = _either_order(Order, column, lambda n: [Order.id.between(n, n + 9), Zone.tenant < 3], label)
        yield from bench.compare(f"The same, filtering zones, {name}", *statements, 1.5, values=range(0, 400, 10))

    recent = START + timedelta(days=DAYS, hours=-1)
    statements = _either_order(Fix, Fix.cell, lambda n: [Zone.id == n, Fix.at >= recent])
    yield from bench.compare(f"One zone's fixes of the last hour, {name}", *statements, 1.5, values=some)

    def on_globe(n):
        return pairs(Zone, Order, covers(Zone.geom, Order.globe)).where(Zone.id == n)

    def ready_made(n):
        return select(func.count()).select_from(tile_join(Zone.geom, Order.globe)).where(Zone.id == n)

    def by_postgis(n):
        return pairs(Zone, Order, meets(Zone, Order.geom)).where(Zone.id == n)

    ours = {"": on_globe, ", by `tile_join`": ready_made}
    work = f"One zone's points in a `Geography` column, {name}"
    yield from bench.compare(work, ours, by_postgis, 2, values=some, same=False)


def combined(bench, name, zones, lng, lat):
    # The peer unpacks a whole zone for each point, so these take fewer of them where the zones are detailed.
    count = len(lng) // (3 if shapely.get_num_coordinates(zones).mean() < 1000 else 500)

    def left(on):
        return pairs(Order, Zone, on & (Zone.tenant == Order.tenant), isouter=True).where(Order.id < count)

    ours, theirs = left(Order.cell.within(Zone.geom)), left(meets(Zone, Order.geom))
    yield from bench.compare(f"A left join of {count:,} points with a tenant in ON, {name}", {"": ours}, theirs, 0.5)

    def layers(on):
        return pairs(Order, Zone, on(Zone)).join(District, on(District)).where(Order.id < count)

    ours, theirs = layers(lambda zone: Order.cell.within(zone.geom)), layers(lambda zone: meets(zone, Order.geom))
    yield from bench.compare(f"{count:,} points in two layers, {name}", {"": ours}, theirs, 0.5)

    def having(attribute):
        return select(func.count(), func.sum(Zone.id)).where(attribute.any())

    ours = {", F9Grid": Zone.by_cell, ", BeiDou key": Zone.by_key, ", `tile_relationship`": Zone.by_tiles}
    ours = {label: having(attribute) for label, attribute in ours.items()}
    yield from bench.compare(f"The zones with `any()` point, {name}", ours, having(Zone.by_postgis), 2)


def near_a_shape(bench, name, zones, lng, lat):
    # Long edges are great circles to the peer, so a rare answer differs.
    places, ids = list(zip(lng[-60:].tolist(), lat[-60:].tolist(), strict=True)), select(Zone.id)
    yield from bench.compare(
        f"Zones within 500 m, {name}",
        {"": lambda place: ids.where(covers(Zone.geom, *place, meters=500))},
        lambda place: ids.where(func.ST_DWithin(func.geography(Zone.geom), globe(*place), 500)),
        1.5,
        values=places,
        peer=ON_GLOBE,
        same=False,
    )


def nearest_road(bench, name, zones, lng, lat):
    yield from bench.compare(
        f"The nearest of {len(lng) // 20:,} roads",
        {"": lambda place: select_nearest(select(Road.id), Road.geom, *place)},
        lambda place: select(Road.id).order_by(func.geography(Road.geom).op("<->")(globe(*place))).limit(1),
        1.5,
        values=list(zip(lng[-60:].tolist(), lat[-60:].tolist(), strict=True)),
        peer=ON_GLOBE,
        same=False,
    )


def under_a_policy(bench, name, zones, lng, lat):
    role, places = f"gridsql_bench_{uuid.uuid4().hex[:12]}", list(zip(lng[:5].tolist(), lat[:5].tolist(), strict=True))
    count = select(func.count(), func.sum(Order.id))
    bench.sql.execute(f"""CREATE ROLE {role}; GRANT SELECT ON orders, zone TO {role};
        ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON orders USING (tenant = 1); SET ROLE {role}""")
    columns = {", F9Grid": Order.cell, ", BeiDou key": Order.key}
    try:
        yield from bench.compare(
            f"Under row-level security, a circle of 1 km, {name}",
            {
                label: lambda at, cell=cell: count.where(cell.within(Circle(*at, 1000)))
                for label, cell in columns.items()
            },
            lambda place: count.where(func.ST_DWithin(Order.globe, globe(*place), 1000)),
            values=places,
            peer="`ST_DWithin`",
        )
        yield from bench.compare(
            f"Under row-level security, one zone's points, {name}",
            {
                label: lambda n, cell=cell: pairs(Order, Zone, cell.within(Zone.geom)).where(Zone.id == n)
                for label, cell in columns.items()
            },
            lambda n: pairs(Order, Zone, meets(Zone, Order.geom)).where(Zone.id == n),
            values=range(0, len(zones), max(1, len(zones) // 5)),
        )
    finally:
        bench.sql.execute(f"""RESET ROLE; DROP POLICY own ON orders; ALTER TABLE orders DISABLE ROW LEVEL SECURITY;
                              DROP OWNED BY {role}; DROP ROLE {role}""")


def in_a_crowd(bench, name, zones, lng, lat):
    x, y = float(lng[0]) + 1, float(lat[0])
    bench.sql.execute(f"""INSERT INTO orders (id, tenant, lng, lat, globe)
        SELECT -n, 0, {x}, {y}, ST_Point({x}, {y}, 4326) FROM generate_series(1, {CROWD}) AS n; ANALYZE orders""")
    columns = {", F9Grid": Order.cell, ", BeiDou key": Order.key}
    yield from bench.compare(
        f"The nearest 10 among {CROWD:,} rows at one point",
        {
            label: lambda at, cell=cell: select_nearest(select(Order.id), cell, *at, k=10)
            for label, cell in columns.items()
        },
        lambda place: select(Order.id).order_by(Order.globe.op("<->")(globe(*place))).limit(10),
        10,
        values=[(x, y)] * 3,
        peer=ON_GLOBE,
        same=False,
    )
    bench.sql.execute("DELETE FROM orders WHERE id < 0")


def shapes_to_shapes(bench, name, zones, lng, lat):
    other = aliased(Zone)
    counted = select(func.count(), func.sum(Zone.id.op("#")(other.id)))
    ours, theirs = (
        counted.select_from(tile_join(Zone.geom, other.geom)),
        counted.join_from(Zone, other, meets(Zone, other.geom)),
    )
    yield from bench.compare(f"The {name} joined to themselves", {"": ours}, theirs)


def data_sets(rows):
    """Each set's name, shapes, points and parts."""
    count, stride, parts = rows // 3, max(1, FULL // rows), [all_points, a_few, combined, near_a_shape]
    counties = tiles_data.counties()[::stride]
    more = [nearest_road, shapes_to_shapes, under_a_policy, in_a_crowd]
    yield "counties", counties, *tiles_data.points(count, seed=1, within=counties), parts + more
    yield "time zones", tiles_data.time_zones()[::stride], *tiles_data.points(count, seed=1), parts


def figures(session, rows, repeats):
    bench = Bench(session, repeats)
    for name, zones, lng, lat, parts in data_sets(rows):
        bench.load(zones, lng, lat)
        for part in parts:
            yield from part(bench, name, zones, lng, lat)
        Base.metadata.drop_all(session.connection())
        bench.sql.execute("DROP TABLE piece")
