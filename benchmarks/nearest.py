"""The nearest rows beside `<->` on a geography index, timed from building the statement to holding its rows."""

import numpy as np
from sqlalchemy import func, select, text, true

from benchmarks import data, models
from benchmarks.models import Spot, Visit
from benchmarks.timing import Figure, race
from gridsql.orm import nearest, select_nearest

PEER = "`<->` on geography"
OURS = {"F9": Spot.cell, "BeiDou key": Spot.key}
LOOKUPS = 3000
PLACE = func.geography(Spot.geom)


def _point(lng, lat):
    return func.geography(func.ST_Point(lng, lat, 4326))


def _by_gist(lng, lat, k):
    return select(Spot.id).order_by(PLACE.op("<->")(_point(lng, lat))).limit(k)


def _exact(session, lng, lat, k):
    """`<->` measures on a sphere. Our rows must be those of the ellipsoid, which lie within 1% more than its k-th."""
    meters = func.ST_Distance(PLACE, _point(lng, lat))
    reach = 1.01 * max(session.scalars(_by_gist(lng, lat, k).with_only_columns(meters)))
    rows = select(Spot.id, meters).where(func.ST_DWithin(PLACE, _point(lng, lat), reach))
    return session.execute(rows.order_by(meters, Spot.id).limit(k)).all()


def _away(session, candidates, least, most, count):
    """Some of the candidates whose nearest row is from `least` to `most` metres away."""
    kept = []
    for lng, lat in candidates:
        meters = session.scalar(_by_gist(lng, lat, 1).with_only_columns(func.ST_Distance(PLACE, _point(lng, lat))))
        kept += [(lng, lat)] if least <= meters <= most else []
        if len(kept) == count:
            break
    return kept


def _time(jobs, expected, repeats):
    """Each job's seconds. All but the peer's must return the expected rows."""

    def checked(name):
        if jobs[name]() != expected and name != PEER:
            raise AssertionError(f"{name} did not return the nearest rows")

    return race({name: lambda name=name: checked(name) for name in jobs}, min(repeats, 3))[0]


def _one_by_one(session, where, places, goal, repeats):
    def each(ask):
        return lambda: [ask(*place).scalars().all() for place in places]

    def by(cell):
        return each(lambda lng, lat: session.execute(select_nearest(select(Spot.id), cell, lng, lat, k=10)))

    exact = [_exact(session, *place, 10) for place in places]
    jobs = {f"`select_nearest`, {name}": by(cell) for name, cell in OURS.items()}
    if goal:
        jobs["`nearest`, F9"] = each(lambda lng, lat: nearest(session, select(Spot.id), Spot.cell, lng, lat, k=10))
    jobs[PEER] = each(lambda lng, lat: session.execute(_by_gist(lng, lat, 10)))
    seconds = _time(jobs, [[spot for spot, _ in rows] for rows in exact], repeats if goal else 1)
    work = f"The nearest 10 {where} ({np.median([rows[-1][1] for rows in exact]) / 1000:,.1f} km)"
    for name in list(jobs)[:-1]:
        ours, theirs = (seconds[side] / len(places) * 1e3 for side in (name, PEER))
        yield Figure(f"{work}, {name}", ours, PEER, theirs, "ms", goal if "select" in name else None)


def _lateral(session, k, goal, repeats):
    def pairs(near):
        near = near.lateral()
        return lambda: set(map(tuple, session.execute(select(Visit.id, near.c.id).join(near, true()))))

    meters = func.ST_Distance(PLACE, _point(Visit.lng, Visit.lat)).label("meters")
    some = _by_gist(Visit.lng, Visit.lat, k + 10).add_columns(meters).correlate(Visit).lateral()
    expected = pairs(select(some.c.id).order_by(some.c.meters).limit(k))()
    jobs = {name: pairs(select_nearest(select(Spot.id), cell, Visit.lng, Visit.lat, k)) for name, cell in OURS.items()}
    seconds = _time(jobs | {PEER: pairs(_by_gist(Visit.lng, Visit.lat, k))}, expected, min(repeats, 2))
    for name in OURS:
        work = f"The nearest {k} for each of {len(expected) // k:,} rows, {name}"
        yield Figure(work, seconds[name], f"Lateral {PEER}", seconds[PEER], "s", goal)


def figures(session, rows, repeats):
    connection, rows = session.connection(), min(rows, 2_000_000)
    models.fill(connection, Spot, *data.points(rows, "clustered", seed=1))
    models.index(connection, "spot", "f9", "key", "geography")
    models.fill(connection, Visit, *data.points(min(LOOKUPS, rows // 100), "clustered", seed=5))
    connection.execute(text("ANALYZE spot"))

    count = min(100, rows // 1000)
    yield from _one_by_one(session, "in a town", data.centers(count, "clustered", seed=7), 1.0, repeats)
    anywhere = data.centers(5000, "even", seed=8)
    yield from _one_by_one(session, "in empty country", _away(session, anywhere, 2e4, 1e5, count // 2), 1.5, repeats)
    yield from _one_by_one(session, "in open ocean", _away(session, anywhere, 1e6, 2e7, 8), None, repeats)
    yield from _lateral(session, 1, 0.25, repeats)
    yield from _lateral(session, 10, 0.5, repeats)
    connection.execute(text("DROP TABLE spot, visit"))
