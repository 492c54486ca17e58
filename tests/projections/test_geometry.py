import math

import numpy as np
import psycopg
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

from gridsql import GridError, RegionError
from gridsql.projections import NAMES, frame, graticule, outline, project, project_geometry, seam, unproject

HAO = ["hao_east", "hao_west", "hao_north", "hao_south"]
COAST = [(lng, -70 + 5 * math.sin(math.radians(3 * lng))) for lng in range(-170, 171, 10)]
# The two sides of the slit at ±180° have different vertices, as they do in real data.
ANTARCTICA = Polygon([(-180, -90), (-180, -83.3), (-180, -72), *COAST, (180, -72), (179.99999999999994, -90)])
AREAS = {
    "antarctica": ANTARCTICA,
    "polar cell": box(-180, 88, 180, 90),
    "hemisphere": box(-180, -90, 0, 90),
    "belt": box(-180, -20, 180, 20),
    "ocean": box(-180, -90, 180, 90).difference(box(-50, -70, 70, 10)).difference(box(140, -70, 170, 40)),
    "corner on a pole of hao_north": box(60, 0, 66, 4),
    "edge on the seam of hao_east": box(-36, 0, -30, 4),
    "past 180": box(170, -65, 200, 20),
    "split at 180": MultiPolygon([box(170, 10, 180, 30), box(-180, 15, -170, 25)]),
    "ring": Point(160, -5).buffer(70, 4).difference(Point(160, -5).buffer(20, 4)),
}
VIEWS = [(name, {}) for name in HAO] + [("eckert4", {"rotate": (0, 90), "angle": 30}), ("mercator", {})]


def in_sql(db, function):
    def call(*arguments, **options):
        values = [shapely.to_wkb(a, hex=True) if isinstance(a, shapely.Geometry) else a for a in arguments]
        values += [[float(v) for v in value] if isinstance(value, tuple) else value for value in options.values()]
        marks = ", ".join(["%s"] * len(arguments) + [f"{option} => %s" for option in options])
        return shapely.from_wkb(db.execute(f"SELECT gridsql.{function}({marks})", values).fetchone()[0])

    return call


@pytest.fixture(params=["python", "sql"])
def run(request):
    """Calls the Python function, or the SQL one of the same name."""
    if request.param == "python":
        return lambda function, *arguments, **options: function(*arguments, **options)
    request.getfixturevalue("postgis")
    db = request.getfixturevalue("db")
    return lambda function, *arguments, **options: in_sql(db, function.__name__)(*arguments, **options)


def assert_shows(drawn, area, name, options):
    """Points all over the map are in the drawn area just when their inverse is in the source."""
    assert drawn.is_valid
    west, south, east, north = outline(name, **options).bounds
    random = np.random.default_rng(1)
    x, y = random.uniform(west, east, 3000), random.uniform(south, north, 3000)
    if not drawn.is_empty:
        west, south, east, north = drawn.bounds
        x, y = np.append(x, random.uniform(west, east, 1000)), np.append(y, random.uniform(south, north, 1000))
    lng, lat = unproject(x, y, name, **options)
    expected = shapely.contains_xy(area, lng, lat) | shapely.contains_xy(area, lng + 360, lat)
    wrong = shapely.points(x, y)[shapely.contains_xy(drawn, x, y) != expected]
    assert (shapely.distance(drawn.boundary, wrong) < 3e-5 * np.ptp(x)).all()


@pytest.mark.parametrize(("name", "options"), VIEWS)
def test_polygons_cover_what_they_should_and_nothing_else(run, name, options):
    for area in AREAS.values():
        assert_shows(run(project_geometry, area, name, **options), area, name, options)


@pytest.mark.parametrize("name", HAO)
def test_antarctica_and_the_polar_cells_are_whole(run, name):
    for area in (ANTARCTICA, box(-180, 88, 180, 90), box(-180, -90, 180, -88), box(-180, 89.9999, 180, 90)):
        drawn = run(project_geometry, area, name)
        assert drawn.is_valid
        assert drawn.geom_type == "Polygon"
        assert not drawn.interiors
        if name in ("hao_north", "hao_south"):
            # A crack along 180° would bring the boundary to the pole.
            pole = Point(project(0, math.copysign(90, area.centroid.y), name))
            assert drawn.contains(pole)
            assert drawn.exterior.distance(pole) > 0.3 * math.sqrt(drawn.area)


def test_an_equal_area_map_keeps_area_under_any_rotation(run):
    random = np.random.default_rng(2)
    for _ in range(25):
        west, east = np.sort(random.choice(np.arange(-180, 181, 30), 2, replace=False))
        south, north = np.sort(random.choice(np.arange(-90, 91, 30), 2, replace=False))
        rotate = tuple(random.choice([0, 30, 90, -90, 180, 12.3], 3))
        drawn = run(project_geometry, box(west, south, east, north), "equal_earth", rotate=rotate, radius=1)
        area = math.radians(east - west) * (math.sin(math.radians(north)) - math.sin(math.radians(south)))
        assert drawn.is_valid
        assert drawn.area == pytest.approx(area, rel=5e-4)


@pytest.mark.parametrize(("name", "options"), VIEWS)
def test_lines_follow_their_points_with_no_streak(run, name, options):
    for ends in ([(-180, 0), (180, 0)], [(60, -80), (60, 80)], [(-170, -75), (175, 60)], [(-180, 0.01), (180, 0.01)]):
        drawn = run(project_geometry, LineString(ends), name, **options)
        size = outline(name, **options).length
        along = np.linspace(*ends, 998)[1:-1]
        assert shapely.distance(drawn, shapely.points(*project(*along.T, name, **options))).max() < 1e-5 * size
        for part in shapely.get_parts(drawn):
            assert np.hypot(*np.diff(part.coords, axis=0).T).max() < size / 300


def test_the_seam_cuts_only_what_crosses_it(run):
    def kind(geometry):
        return run(project_geometry, geometry, "hao_east").geom_type

    assert kind(LineString([(-40, 0), (-20, 5)])) == "MultiLineString"
    assert kind(LineString([(-40, 0), (-30, 5)])) == "LineString"
    assert kind(box(-40, 0, -20, 5)) == "MultiPolygon"
    assert kind(box(-36, 0, -30, 4)) == kind(box(-30, 0, -24, 4)) == "Polygon"
    assert len(run(project_geometry, AREAS["split at 180"], "hao_south").geoms) == 1


def test_points_and_collections_keep_their_kind_and_lose_their_height(run):
    assert run(project_geometry, Point(150, 0, 8), "hao_east") == Point(0, 0)
    mixed = shapely.from_wkt(
        "GEOMETRYCOLLECTION (MULTIPOINT (150 0), GEOMETRYCOLLECTION (LINESTRING (0 0, 1 1), POINT EMPTY),"
        " POLYGON ((0 0, 1 0, 1 1, 0 0)))"
    )
    drawn = run(project_geometry, mixed, "hao_east")
    assert [part.geom_type for part in drawn.geoms] == ["Point", "LineString", "Polygon"]


def test_invalid_polygons_are_repaired(run):
    def area(geometry):
        drawn = run(project_geometry, geometry, "equirectangular", radius=180 / math.pi)
        assert drawn.is_valid
        return drawn.area

    assert area(Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])) == pytest.approx(2)
    assert area(MultiPolygon([box(0, 0, 2, 2), box(1, 1, 3, 3)])) == pytest.approx(7)
    assert area(Polygon([(0, 0), (1, 1), (2, 2)])) == 0
    assert area(box(-360, 0, 360, 1)) == pytest.approx(360)


def test_mercator_stops_at_its_square_outline(run):
    half = math.pi * 6378137
    assert run(outline, "mercator").bounds == pytest.approx((-half, -half, half, half))
    assert run(project_geometry, ANTARCTICA, "mercator").bounds[1] == pytest.approx(-half)
    assert run(project_geometry, box(0, 88, 5, 89), "mercator").is_empty


@pytest.mark.parametrize("name", NAMES)
def test_the_graticule_lies_inside_the_outline(run, name):
    border, lines = run(outline, name), run(graticule, name, 90)
    assert (border.geom_type, lines.geom_type) == ("Polygon", "MultiLineString")
    assert border.is_valid
    assert border.buffer(1e-5 * border.length).contains(lines)
    assert lines.distance(Point(project(90, 20, name))) < 1e-5 * border.length
    assert lines.distance(Point(project(45, 20, name))) > 1e-3 * border.length


def test_haos_frame_is_cut_before_the_map_is_turned(run):
    assert project(30, 90, "hao_west").y == pytest.approx(31.39765, abs=1e-5)
    assert run(frame, "hao_north").bounds == pytest.approx((-50, -31.39765, 50, 31.39765))
    assert run(frame, "hao_south").bounds == pytest.approx((-31.39765, -50, 31.39765, 50))
    assert run(frame, "robinson") == run(outline, "robinson")


@pytest.mark.parametrize("name", ["hao_east", "hao_south"])
def test_python_equals_sql(db, postgis, name):
    for geometry in (ANTARCTICA, AREAS["ring"], AREAS["ring"].boundary):
        python, sql = project_geometry(geometry, name), in_sql(db, "project_geometry")(geometry, name)
        assert shapely.equals_exact(python.normalize(), sql.normalize(), 1e-7)


def test_an_array_gives_what_a_loop_gives():
    geometries = [*AREAS.values(), None, Polygon(), Point(1, 2), LineString(), LineString([(0, 0), (170, -80)])]
    assert list(project_geometry(geometries, "hao_north")) == [project_geometry(g, "hao_north") for g in geometries]
    assert project_geometry([], "hao_north").shape == (0,)


def test_a_whole_ring_equals_its_faces():
    ring = np.array([(0.0, 0.0), (1, 0), (0.5, 0.25), (0, 1), (0, 0)])
    assert seam.fill(seam.Paths(ring, ring, np.zeros(5, int)))[0].equals(seam.fill_by_faces(ring, 0))


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (box(30, 100, 40, 100.5), "latitude 100 is outside"),
        (Point(0, 90), "mercator cannot show"),
        (LineString([(-180, 0), (180, 0)] * 2000), "1439640 degrees long, over the limit of 1000000"),
    ],
)
def test_bad_geometries_are_refused(run, geometry, message):
    with pytest.raises((GridError, psycopg.DataError), match=message):
        run(project_geometry, geometry, "mercator")


def test_a_bad_step_is_refused(run):
    with pytest.raises((GridError, psycopg.DataError), match=r"step 0 is outside \[0.5, 180\]"):
        run(graticule, "miller", 0)


def test_python_wants_shapely():
    with pytest.raises(RegionError, match="is not a Shapely geometry"):
        project_geometry("POINT (0 0)", "miller")


def test_sql_checks_the_srid_and_the_kind_and_passes_null(db, postgis):
    def drawn(text):
        return db.execute("SELECT public.ST_AsEWKT(gridsql.project_geometry(%s, 'miller'))", [text]).fetchone()[0]

    assert drawn("SRID=4490;POINT(0 0)") == "POINT(0 0)"
    assert drawn(None) is None
    assert drawn("POLYGON EMPTY") is None
    with pytest.raises(psycopg.DataError, match="ST_Transform"):
        drawn("SRID=3857;POINT(0 0)")
    with pytest.raises(psycopg.DataError, match="a CircularString cannot be projected"):
        drawn("CIRCULARSTRING(0 0, 1 1, 2 0)")
