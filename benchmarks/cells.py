"""The SQL codecs beside h3-pg, each on one core, with cells of about the same size."""

from sqlalchemy import text

from benchmarks import data
from benchmarks.timing import Figure, race

# For each BeiDou level, the H3 resolution whose cells are nearest in area at the equator. None is finer than 15.
RESOLUTIONS = {1: 1, 2: 4, 3: 5, 4: 7, 5: 10, 6: 11, 7: 13, 8: 15, 9: 15, 10: 15}
ROWS = 300_000


def _compare(connection, rows, repeats, query, cases):
    """Each case is (work, our call, the peer's name, its call, the goal). Both must give the same count."""
    calls = dict.fromkeys(call for _, ours, _, theirs, _ in cases for call in (ours, theirs))
    jobs = {call: lambda c=call: connection.scalar(text(query.format(call=c, rows=rows))) for call in calls}
    seconds, _ = race(jobs, min(repeats, 3))
    for work, ours, peer, theirs, goal in cases:
        yield Figure(work, seconds[ours] / rows * 1e9, peer, seconds[theirs] / rows * 1e9, "ns", goal)


def _encoders():
    for name, goal in [("beidou_encode_key", 1.0), ("beidou_encode", 2.0)]:
        for level, n in RESOLUTIONS.items():
            peer = f"h3-pg, resolution {n}", f"h3_latlng_to_cell(point(lng, lat), {n})"
            yield f"`{name}`, level {level}", f"gridsql.{name}(lng, lat, {level})", *peer, goal
    yield "`beidou3d_encode`", "gridsql.beidou3d_encode(lng, lat, height)", *peer, 3.0


def _both_grids(ours, theirs, arguments, goals):
    """F9Grid's cells stand beside those of resolution 10, and BeiDou's of level 10 beside those of 15."""
    for (grid, column, n), goal in zip([("f9", "cell", 10), ("beidou", "code", 15)], goals, strict=True):
        yield f"`{grid}_{ours}`", f"gridsql.{grid}_{ours}({column})", f"`{theirs}`", f"{theirs}(h{n}{arguments})", goal


def _make_tables(connection, rows):
    connection.execute(text("CREATE TABLE codec_point (id integer, lng float8, lat float8)"))
    data.copy(connection, "codec_point", ["id", "lng", "lat"], *data.points(rows, "clustered", seed=1))
    columns = """
        id, lng, lat, id % 12000 + 0.25::float8 AS height, gridsql.f9_encode(lng, lat) AS cell,
        gridsql.beidou_encode_key(lng, lat) AS key, gridsql.beidou_encode(lng, lat) COLLATE "C" AS code,
        h3_latlng_to_cell(point(lng, lat), 10) AS h10, h3_latlng_to_cell(point(lng, lat), 15) AS h15"""
    for name, count in [("codec", rows), ("codec_few", rows // 5)]:
        connection.execute(text(f"CREATE TABLE {name} AS SELECT {columns} FROM codec_point WHERE id < {count}"))
        connection.execute(text(f"VACUUM ANALYZE {name}"))


def figures(session, rows, repeats):
    connection, rows = session.connection(), min(rows, ROWS)
    if not connection.scalar(text("SELECT count(*) FROM pg_extension WHERE extname = 'h3'")):
        return
    _make_tables(connection, rows)
    connection.execute(text("SET max_parallel_workers_per_gather = 0"))
    yield from _compare(connection, rows, repeats, "SELECT count({call}) FROM codec", list(_encoders()))

    heat = "A heat map: `GROUP BY beidou_parent(key, 3)`", "gridsql.beidou_parent(key, 3)"
    peer = "`h3_cell_to_parent`", f"h3_cell_to_parent(h15, {RESOLUTIONS[3]})"
    query = "SELECT sum(n) FROM (SELECT count(*) AS n FROM codec GROUP BY {call}) AS groups"
    yield from _compare(connection, rows, repeats, query, [(*heat, *peer, 1.5)])

    shapes = [*_both_grids("center", "h3_cell_to_latlng", "", (3.0, 4.0))]
    shapes += _both_grids("polygon", "h3_cell_to_boundary", "", (3.0, 3.0))
    yield from _compare(connection, rows // 5, repeats, "SELECT count({call}) FROM codec_few", shapes)

    # The grids differ in how many neighbors a cell has, so what must agree is the number of cells that have some.
    query = "SELECT count(*) FROM codec_few WHERE (SELECT count(*) FROM {call}) > 0"
    neighbors = list(_both_grids("neighbors", "h3_grid_disk", ", 1", (8.0, 8.0)))
    yield from _compare(connection, rows // 5, repeats, query, neighbors)
    connection.execute(text("RESET max_parallel_workers_per_gather"))
    connection.execute(text("DROP TABLE codec_point, codec, codec_few"))
