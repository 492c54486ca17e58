"""Box and circle queries and joins, timed from building the statement to holding its rows."""

import math

from sqlalchemy import func, insert, select, text

from benchmarks import data, models
from benchmarks.models import Spot, Visit, Zone
from benchmarks.timing import Figure, race
from gridsql import Box, Circle

OURS = {"F9": Spot.cell, "BeiDou key": Spot.key}
BOXES = {1: 400, 10: 150, 50: 60}  # kilometres, and how many queries
CIRCLES = {0.5: 400, 5: 150, 25: 60}


def boxes(kilometers, spread):
    half = kilometers * 500 / data.METERS_PER_DEGREE
    for lng, lat in data.centers(BOXES[kilometers], spread, seed=3):
        reach = half / math.cos(math.radians(lat))
        yield lng - reach, lat - half, lng + reach, lat + half


def circles(kilometers, spread):
    return [(lng, lat, kilometers * 1000.0) for lng, lat in data.centers(CIRCLES[kilometers], spread, seed=4)]


def batch(session, condition, regions):
    return lambda: [session.scalars(select(Spot.id).where(condition(*region))).all() for region in regions]


def within(column, shape):
    return lambda *region: column.within(shape(*region))


def _compare(session, work, regions, shape, peers, repeats):
    conditions = {name: within(column, shape) for name, column in OURS.items()} | peers
    seconds, found = race({name: batch(session, test, regions) for name, test in conditions.items()}, repeats)
    rows = f"{sum(map(len, found)) / len(regions):,.0f} rows"
    each = {name: value / len(regions) * 1e3 for name, value in seconds.items()}
    peer, *others = peers
    for name in OURS:
        yield Figure(f"{work} ({rows}), {name}", each[name], peer, each[peer], "ms", 1.0)
    for other in others:
        yield Figure(f"{work} ({rows}), F9", each["F9"], other, each[other], "ms")


def regions(session, spread, repeats):
    def intersects(*box):
        return func.ST_Intersects(Spot.geom, func.ST_MakeEnvelope(*box, 4326))

    def by_hand(west, south, east, north):
        overlaps = Spot.geom.intersects(func.ST_MakeEnvelope(west, south, east, north, 4326))
        return overlaps & Spot.lng.between(west, east) & Spot.lat.between(south, north)

    def dwithin(lng, lat, meters):
        return func.ST_DWithin(func.geography(Spot.geom), func.geography(func.ST_Point(lng, lat, 4326)), meters)

    for size in BOXES:
        peers = {"GiST, `ST_Intersects`": intersects, "GiST, `&&` and `BETWEEN`": by_hand}
        yield from _compare(session, f"Box of {size} km", list(boxes(size, spread)), Box, peers, repeats)
    for size in CIRCLES:
        peers = {"`ST_DWithin`, geography": dwithin}
        yield from _compare(session, f"Circle of {size} km", circles(size, spread), Circle, peers, repeats)


def _join(session, outer, condition):
    """Each pair is counted and summed in the database, so that fetching them does not hide the join."""
    return lambda: tuple(
        session.execute(select(func.count(), func.sum(outer.id + Spot.id)).join_from(outer, Spot, condition())).one()
    )


def near_join(session, spread, repeats):
    connection = session.connection()
    models.fill(connection, Visit, *data.points(100_000, spread, seed=5))

    def dwithin():
        return func.ST_DWithin(func.geography(Spot.geom), func.geography(Visit.geom), 30)

    def by_hand():
        reach = 30 / 110_574
        box = func.ST_Expand(Visit.geom, 1.001 * reach / func.cosd(Visit.lat), reach)
        return Spot.geom.intersects(box) & (
            func.ST_Distance(func.geography(Spot.geom), func.geography(Visit.geom)) <= 30
        )

    conditions = {
        "F9": lambda: Spot.cell.near(Visit.cell, meters=30),
        "BeiDou key": lambda: Spot.key.near(Visit.key, meters=30),
        "`ST_DWithin`, geography": dwithin,
        "GiST, `&& ST_Expand`": by_hand,
    }
    jobs = {name: _join(session, Visit, condition) for name, condition in conditions.items()}
    seconds, (pairs, _) = race(jobs, min(repeats, 3), warm_up=False)
    for name, peer, goal in [
        ("F9", "`ST_DWithin`, geography", 0.1),
        ("F9", "GiST, `&& ST_Expand`", None),
        ("BeiDou key", "`ST_DWithin`, geography", 0.1),
        ("BeiDou key", "GiST, `&& ST_Expand`", 1.0),
    ]:
        yield Figure(
            f"100,000 points to all within 30 m ({pairs:,} pairs), {name}",
            seconds[name],
            peer,
            seconds[peer],
            "s",
            goal,
        )


def polygon_join(session, spread, repeats):
    connection = session.connection()
    Zone.__table__.drop(connection, checkfirst=True)
    Zone.__table__.create(connection)
    connection.execute(insert(Zone), [{"geom": f"SRID=4326;{zone.wkt}"} for zone in data.polygons(500, spread, seed=6)])
    connection.execute(text("ANALYZE zone"))
    yield from _polygons(session, "", repeats)
    if spread == "clustered":
        # Rows in random order cost each side a page apiece. In key order, what is left is the search and the test.
        connection.execute(text("CLUSTER spot USING spot_key"))
        connection.execute(text("ANALYZE spot"))
        yield from _polygons(session, ", table in key order", repeats)


def _polygons(session, note, repeats):
    """The polygons have no GiST index. With one, PostGIS's plan scans the points, and is ten times slower."""
    peer = "GiST, `ST_Covers`"
    conditions = {
        "F9, stored covers": lambda: Spot.cell.within(Zone.f9_cover),
        "BeiDou key, stored covers": lambda: Spot.key.within(Zone.beidou_cover),
        "F9, geometry column": lambda: Spot.cell.within(Zone.geom),
        peer: lambda: func.ST_Covers(Zone.geom, Spot.geom),
    }
    seconds, (pairs, _) = race({name: _join(session, Zone, test) for name, test in conditions.items()}, repeats)
    for name in list(conditions)[:-1]:
        work = f"Points in 500 polygons ({pairs:,} pairs), {name}{note}"
        yield Figure(work, seconds[name], peer, seconds[peer], "s")
