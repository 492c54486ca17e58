import numpy as np
import pytest
import shapely
from geoalchemy2 import Geography, Geometry
from sqlalchemy import Column, Double, Integer, MetaData, Table, func, insert, select, text
from sqlalchemy.exc import DataError
from sqlalchemy.orm import Session

from gridsql import Circle, GridError, RegionError, beidou3d
from gridsql.orm import BeiDou3DCode, beidou3d_column, beidou_column
from gridsql.orm import func as grid
from tests.airspace.routes import GEOD, ROUTES, in_corridor, samples
from tests.orm.world import assert_indexed, plan_nodes

NAMES = [
    "city",
    "climb",
    "on a line",
    "null island",
    "eastward past 180",
    "where the conventions part",
    "over the pole",
]

metadata = MetaData()
fix = Table(
    "airspace_fix",
    metadata,
    Column("id", Integer),
    *(Column(name, Double) for name in ("lng", "lat", "height")),
    beidou3d_column("lng", "lat", "height", name="fine").column,
    beidou3d_column("lng", "lat", "height", name="coarse", level=7, heights="bitfield").column,
    beidou_column("lng", "lat", name="flat").column,
)


@pytest.fixture(scope="module")
def fixes(engine):
    """Positions scattered about each route, by its name, and many more elsewhere."""
    rng, found = np.random.default_rng(3), {}
    for name in NAMES:
        flown = samples(ROUTES[name], 45)
        lng, lat, _ = GEOD.fwd(*flown[:, :2].T, rng.uniform(0, 360, len(flown)), rng.uniform(0, 25, len(flown)))
        points = [*zip(lng, lat, flown[:, 2] + rng.uniform(-25, 25, len(flown)), strict=True), *ROUTES[name]]
        found[name] = dict(enumerate(points, 1000 * len(found)))
    others = enumerate(rng.uniform((116.3, 39.8, 0), (116.38, 40, 300), (2500, 3)).tolist(), 100_000)
    with engine.begin() as connection:
        metadata.create_all(connection)
        with connection.connection.cursor().copy("COPY airspace_fix (id, lng, lat, height) FROM STDIN") as copy:
            for n, point in [*(row for rows in found.values() for row in rows.items()), *others, (-1, (0, 0, None))]:
                copy.write_row((n, *point))
        connection.execute(text("ANALYZE airspace_fix"))
    yield found
    metadata.drop_all(engine)


@pytest.fixture
def session(engine, fixes):
    with Session(engine) as session:
        yield session


def ids(session, condition):
    return set(session.scalars(select(fix.c.id).where(condition)))


def lines(session, kind, shapes):
    table = Table("airspace_line", MetaData(), Column("id", Integer), Column("geom", kind), Column("gap", Double))
    table.create(session.connection())
    session.execute(insert(table), [{"id": n, "geom": f"SRID=4326;{wkt}", "gap": 10} for n, wkt in enumerate(shapes)])
    return table


def pairs(session, table, condition):
    return set(map(tuple, session.execute(select(table.c.id, fix.c.id).join(fix, condition))))


@pytest.mark.parametrize("name", NAMES)
def test_within_a_route_gives_the_rows_in_its_corridor(session, fixes, name):
    flown = samples(ROUTES[name], 1500)
    surely = {n for n, point in fixes[name].items() if in_corridor(flown, point, 15, 10)}
    perhaps = surely | {
        n for n, point in fixes[name].items() if n not in surely and in_corridor(flown, point, 15.1, 10.1)
    }
    for column, route in (fix.c.fine, ROUTES[name]), (fix.c.coarse, shapely.LineString(ROUTES[name])):
        assert surely <= ids(session, column.within(route, meters=15, vertical=10)) & fixes[name].keys() <= perhaps
    assert 20 < len(surely) < 0.8 * len(fixes[name])


def test_a_track_of_many_legs_is_the_same_corridor(session):
    track = samples(ROUTES["eastward past 180"], 200)
    whole = ids(session, fix.c.fine.within(ROUTES["eastward past 180"], meters=15, vertical=10))
    assert ids(session, fix.c.fine.within(track, meters=15, vertical=10)) == whole != set()


def test_a_corridor_is_read_from_the_index(session):
    corridor = fix.c.fine.within(ROUTES["city"], meters=15, vertical=10)
    assert_indexed(plan_nodes(session.connection(), select(fix).where(corridor)), fix.name, "ix_airspace_fix_fine")


def test_a_corridor_is_an_ordinary_boolean(session):
    corridor = fix.c.fine.within(ROUTES["city"], meters=15, vertical=10)
    assert ids(session, corridor) | ids(session, ~corridor) == ids(session, fix.c.id >= 0)
    assert ids(session, corridor.is_(None)) == {-1}
    low = fix.c.fine.within(ROUTES["city"], meters=15, vertical=10, heights=(0, 80))
    assert ids(session, low) == ids(session, corridor & (fix.c.height <= 80)) != ids(session, corridor)


def test_a_line_s_heights_count_with_no_margin_too(session, fixes):
    line = shapely.LineString(ROUTES["city"])
    own = {n for n, point in (fixes["city"] | fixes["climb"]).items() if point in ROUTES["city"]}
    assert ids(session, fix.c.fine.within(line)) == own
    higher = shapely.transform(line, lambda points: points + np.array([0, 0, 500]), include_z=True)
    assert ids(session, fix.c.fine.within(higher.__geo_interface__, meters=50)) == set()
    assert ids(session, fix.c.fine.intersects(higher)) == set()


@pytest.mark.parametrize("name", NAMES)
def test_intersects_gives_the_cells_of_the_trace_at_every_level(session, name):
    route = ROUTES[name]
    table = Table("airspace_cell", MetaData(), Column("code", BeiDou3DCode("bitfield"), index=True))
    table.create(session.connection())
    flown = {cell.code for level in (1, 4, 6, 7) for cell in beidou3d.trace(route, level, "bitfield")}
    around = {other for code in sorted(flown)[::6] for other in beidou3d.neighbors(code, "bitfield")}
    session.execute(insert(table), [{"code": code} for code in flown | around])
    assert set(session.scalars(select(table).where(table.c.code.intersects(route)))) == flown


def test_a_column_of_routes_gives_what_each_of_them_does(session, postgis):
    routes = [shapely.LineString(ROUTES[name]) for name in NAMES]
    table = lines(session, Geometry("LINESTRINGZ", 4326, 3), [route.wkt for route in routes])
    for predicate in (
        lambda route, gap: fix.c.fine.within(route, meters=15, vertical=gap),
        lambda route, gap: fix.c.fine.within(route),
        lambda route, gap: fix.c.coarse.intersects(route),
    ):
        expected = {(n, found) for n, route in enumerate(routes) for found in ids(session, predicate(route, 10))}
        assert pairs(session, table, predicate(table.c.geom, table.c.gap)) == expected
        assert {n for n, _ in expected} == set(range(len(routes)))


@pytest.mark.parametrize(("meters", "vertical"), [(0, 0), (15, 10), (300, 1500), (40, 9000)])
def test_a_join_follows_any_kind_of_route_through_the_index(session, postgis, meters, vertical):
    routes = [shapely.LineString(ROUTES[name]) for name in NAMES]
    routes += [shapely.MultiLineString(routes[:2]), shapely.Point(ROUTES["city"][1])]
    routes.append(shapely.transform(routes[0], lambda points: points - np.array([360, 0, 0]), include_z=True))
    table = lines(
        session, Geometry("GEOMETRYZ", 4326, 3), [route.wkt for route in routes[: -1 if meters == 0 else None]]
    )
    session.execute(text("SET LOCAL enable_seqscan = off; DROP INDEX idx_airspace_line_geom; SET LOCAL jit = off"))
    for column in fix.c.fine, fix.c.coarse:
        found = pairs(session, table, column.within(table.c.geom, meters=meters, vertical=vertical))
        for n, route in enumerate(routes[: -1 if meters == 0 else None]):
            assert (
                {id_ for line, id_ in found if line == n}
                == ids(session, column.within(route, meters=meters, vertical=vertical))
                != set()
            )


@pytest.mark.parametrize("point", ["NaN, 39.9, 50", "116.39, NaN, 50", "50, 50, NaN"])
@pytest.mark.parametrize("options", [None, {}, {"meters": 15, "vertical": 10}], ids=["cells", "bare", "corridor"])
def test_a_nan_in_a_route_is_an_error_in_a_join_and_as_a_value(session, postgis, point, options):
    def predicate(route):
        return fix.c.fine.intersects(route) if options is None else fix.c.fine.within(route, **options)

    with pytest.raises(GridError, match="NaN"):
        predicate([(50, 50, 50), tuple(map(float, point.split(",")))])
    table = lines(session, Geometry("LINESTRINGZ", 4326, 3, spatial_index=False), ["LINESTRING Z(50 50 50, 51 51 51)"])
    bad = ", ".join(f"'{number.strip()}'" for number in point.split(","))
    session.execute(text(f"UPDATE airspace_line SET geom = ST_SetPoint(geom, 1, ST_MakePoint({bad}))"))
    with pytest.raises(DataError, match="not a finite number"):
        pairs(session, table, predicate(table.c.geom))


def test_a_geography_s_route_crosses_180_the_short_way(session, postgis):
    table = lines(
        session, Geography("LINESTRINGZ", 4326, 3), ["LINESTRING Z(179.9991 -16.5003 10, -179.9988 -16.4992 50)"]
    )
    expected = ids(session, fix.c.fine.within(ROUTES["eastward past 180"], meters=15, vertical=10))
    assert pairs(session, table, fix.c.fine.within(table.c.geom, meters=15, vertical=10)) == {(0, n) for n in expected}


def test_a_flat_shape_stands_at_every_height_and_takes_no_vertical(session, postgis):
    flat = shapely.force_2d(shapely.LineString(ROUTES["city"]))
    expected = ids(session, fix.c.flat.within(flat, meters=15))
    assert ids(session, fix.c.fine.within(flat, meters=15)) == expected
    table = lines(session, Geometry(srid=4326), [flat.wkt])
    assert pairs(session, table, fix.c.fine.within(table.c.geom, meters=15)) == {(0, n) for n in expected}
    with pytest.raises(RegionError, match="has no heights"):
        fix.c.fine.within(flat, meters=15, vertical=10)
    with pytest.raises(DataError, match="has no heights"):
        pairs(session, table, fix.c.fine.within(table.c.geom, meters=15, vertical=10))


def test_vertical_is_refused_where_it_means_nothing():
    with pytest.raises(GridError, match="two dimensions"):
        fix.c.flat.within(shapely.LineString(ROUTES["city"]), vertical=10)
    with pytest.raises(RegionError, match="a Circle takes heights"):
        fix.c.fine.within(Circle(1, 2, 3), vertical=10)
    with pytest.raises(RegionError, match="vertical -1"):
        fix.c.fine.within(ROUTES["city"], vertical=-1)


@pytest.mark.parametrize("kind", [list, shapely.LineString, lambda route: shapely.LineString(route).__geo_interface__])
def test_func_takes_any_kind_of_route(session, request, kind):
    if kind is not list:
        request.getfixturevalue("postgis")
    cells = grid.beidou3d_trace(kind(ROUTES["city"]), 6)
    found = session.execute(select(cells.c.code, func.round(cells.c.end * 1000))).all()
    assert found == [(cell.code, round(cell.end * 1000)) for cell in beidou3d.trace(ROUTES["city"], 6)]
