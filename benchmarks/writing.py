"""Inserts, COPY, and the size and build time of indexes."""

from geoalchemy2 import Geometry
from sqlalchemy import Column, Double, Integer, MetaData, Table, column, insert, table, text

from benchmarks import data, models
from benchmarks.timing import Figure, race
from gridsql.orm import beidou_column, f9_column

_INSERTS = 200


def make_tables(connection, has_h3):
    """One table for each way to index a point, with that index alone."""
    metadata = MetaData()
    cells = {
        "f9": f9_column("lng", "lat", name="cell").column,
        "key": beidou_column("lng", "lat", key=True, name="cell").column,
    }
    for name, cell in cells.items():
        Table(f"by_{name}", metadata, Column("id", Integer), Column("lng", Double), Column("lat", Double), cell)
    Table("by_gist", metadata, Column("id", Integer), Column("geom", Geometry("POINT", 4326)))
    metadata.create_all(connection)
    by_hand = {"inlined": ("bigint", "gridsql.f9_encode(lng, lat)", models.INDEXES["f9"])}
    by_hand |= {"h3": ("h3index", "h3_latlng_to_cell(point(lng, lat), 10)", "(cell)")} if has_h3 else {}
    for name, (kind, call, index) in by_hand.items():
        cell = f"cell {kind} GENERATED ALWAYS AS ({call}) STORED"
        connection.execute(text(f"CREATE TABLE by_{name} (id integer, lng float8, lat float8, {cell})"))
        connection.execute(text(f"CREATE INDEX ON by_{name} {index}"))


def single_inserts(connection, lng, lat, repeats):
    rows = [{"id": n, "lng": float(lng[n]), "lat": float(lat[n])} for n in range(_INSERTS)]

    def job(name):
        statement = insert(table(name, column("id"), column("lng"), column("lat")))
        return lambda: len([connection.execute(statement, row) for row in rows])

    # Each row is its own transaction. Waiting for the disk would hide the difference, so this session does not.
    connection.execute(text("SET synchronous_commit = off"))
    seconds, _ = race({name: job(f"by_{name}") for name in ("f9", "key", "inlined", "h3")}, 20 * repeats)
    connection.execute(text("RESET synchronous_commit"))
    each = {name: value / _INSERTS * 1e6 for name, value in seconds.items()}
    yield Figure("Single-row INSERT, F9", each["f9"], "h3-pg column", each["h3"], "µs", 1.2)
    yield Figure("Single-row INSERT, BeiDou key", each["key"], "h3-pg column", each["h3"], "µs")
    yield Figure("Single-row INSERT, F9, inlined encoder", each["inlined"], "h3-pg column", each["h3"], "µs")


def copying(connection, lng, lat, repeats):
    def empty(name):
        connection.execute(text(f"TRUNCATE by_{name}"))
        connection.execute(text("CHECKPOINT"))  # so that no side pays for the writes of the one before

    def job(name, *columns):
        return lambda: data.copy(connection, f"by_{name}", ["id", *columns], lng, lat)

    jobs = {name: job(name, "lng", "lat") for name in ("f9", "key", "inlined")} | {"gist": job("gist", "geom")}
    seconds, _ = race(jobs, min(repeats, 3), before=empty, warm_up=False)
    for name, label, goal in (("f9", "F9", 0.6), ("key", "BeiDou key", 0.6), ("inlined", "F9, inlined encoder", None)):
        yield Figure(f"COPY into an indexed table, {label}", seconds[name], "GiST", seconds["gist"], "s", goal)
    for name in jobs:
        empty(name)


def indexes(connection, repeats):
    def drop(name):
        connection.execute(text(f"DROP INDEX IF EXISTS spot_{name}"))

    jobs = {name: lambda n=name: models.index(connection, "spot", n) for name in ("f9", "key", "gist")}
    seconds, _ = race(jobs, min(repeats, 3), before=drop, warm_up=False)
    size = {name: connection.scalar(text(f"SELECT pg_relation_size('spot_{name}')")) / 1e6 for name in jobs}
    for name, label, size_goal, time_goal in (("f9", "F9", 0.8, 0.4), ("key", "BeiDou key", 0.55, 0.35)):
        yield Figure(f"Index size, {label}", size[name], "GiST", size["gist"], "MB", size_goal)
        yield Figure(f"Index build, {label}", seconds[name], "GiST", seconds["gist"], "s", time_goal)
