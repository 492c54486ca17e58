import math
from decimal import Decimal

import numpy as np
import psycopg
import pyproj
import pytest

from gridsql import CoordinateError, GridError, ProjectionError
from gridsql.projections import NAMES, project, unproject

R = 6378137
POLYCONICS = ["hao_west", "polyconic_fitted", "polyconic_tabulated"]
VIEWS = [(name, {}) for name in NAMES] + [
    ("hao_east", {"rotate": (20.5, -33, 71), "angle": -28}),
    ("robinson", {"rotate": (0, 90), "radius": 1}),
    ("equirectangular", {"parallel": 40, "angle": 180}),
    ("mercator", {"rotate": (-117, 0, 90)}),
]
TYPES = {"rotate": "float8[]", "angle": "float8", "radius": "float8", "parallel": "float8"}


def in_sql(db, function):
    def call(first, second, name, **options):
        first, second = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
        named = "".join(f", {option} => %s::{TYPES[option]}" for option in options)
        values = [[float(v) for v in value] if isinstance(value, tuple) else value for value in options.values()]
        rows = db.execute(
            "SELECT r.* FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY p (a, b, n),"
            f" gridsql.{function}(a, b, %s{named}) r ORDER BY n",
            [first.ravel().tolist(), second.ravel().tolist(), name, *values],
        ).fetchall()
        assert not any(value is not None and math.isnan(value) for row in rows for value in row)
        return np.array(rows, float).T.reshape(2, *first.shape)

    return call


@pytest.fixture(params=["python", "sql"])
def forward(request):
    return project if request.param == "python" else in_sql(request.getfixturevalue("db"), "project")


@pytest.fixture(params=["python", "sql"])
def inverse(request):
    return unproject if request.param == "python" else in_sql(request.getfixturevalue("db"), "unproject")


def scattered(count=400, top=89.0):
    random = np.random.default_rng(5)
    return random.uniform(-180, 180, count), random.uniform(-top, top, count)


def assert_close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def test_haos_views_match_the_conformance_values(forward, conformance):
    rows = conformance("hao_views.csv")
    for name in ("hao_east", "hao_west", "hao_north", "hao_south"):
        lng, lat, x, y = np.array([[r[k] for k in ("lng", "lat", "x", "y")] for r in rows if r["projection"] == name]).T
        assert_close(forward(lng.astype(float), lat.astype(float), name), np.array([x, y], float), 1e-6)


def test_conformance_values_hold_as_decimals(db, conformance):
    for row in conformance("hao_views.csv"):
        arguments = Decimal(row["lng"]), Decimal(row["lat"]), row["projection"]
        expected = float(row["x"]), float(row["y"])
        assert_close(project(*arguments), expected, 1e-6)
        assert_close(db.execute("SELECT * FROM gridsql.project(%s, %s, %s)", arguments).fetchone(), expected, 1e-6)


def published_polyconic(lng, y0, xn, yn, c):
    rho = (xn**2 + (yn - y0) ** 2) / (2 * (yn - y0))
    delta = np.arcsin(xn / rho) * 1.1 * (1 - c * np.abs(np.radians(lng))) * np.radians(lng) / np.pi
    return rho * np.sin(delta), y0 + rho * (1 - np.cos(delta))


def test_hao_follows_the_published_formula(forward):
    lng, lat = scattered(top=90)
    yn = 0.505942 * lat - 2.447552e-5 * lat**3 + 1.164925e-9 * lat**5
    y0 = 1.1068 / 3.3 * lat + 0.000005 / 3.3 * lat**3
    expected = published_polyconic(lng, y0, np.sqrt(49.5**2 - 1.625 * yn**2) + 0.5, yn, 0.02893726)
    assert_close(forward(lng, lat, "hao_west"), expected, 1e-9)


def test_the_fitted_polyconic_follows_the_published_formula(forward):
    lng, lat = scattered(top=90)
    p, q, r, s = 2.81977572474422e-8, -0.000418283489244518, -2.44045034942499e-10, 4.0096141899894e-6
    y0 = 1.9499079012403e-5 * lat**3 + 4.79161212198753 * lat
    yn = p * lat**5 + q * lat**3 + (514.633610723326 - 90**5 * p - 90**3 * q) / 90 * lat
    xn = r * lat**6 + s * lat**4 + (348.583307650471 - 715.3275 - 90**6 * r - 90**4 * s) / 90**2 * lat**2 + 715.3275
    assert_close(
        forward(lng + 150, lat, "polyconic_fitted"), published_polyconic(lng, y0, xn, yn, 1 / 11 / np.pi), 1e-8
    )


def test_the_tabulated_polyconic_matches_table_1(forward):
    # The source prints 58.602 for 58.667 and 85.707 for 85.665.
    across = [
        [0, 29.792, 58.667, 86.625, 113.667, 139.792, 165.000],
        [0, 27.626, 54.373, 80.214, 105.130, 129.104, 152.128],
        [0, 22.592, 44.432, 65.466, 85.665, 104.993, 123.432],
        [0, 14.960, 29.448, 43.452, 56.966, 69.983, 82.500],
    ]
    up = [
        [0, 0, 0, 0, 0, 0, 0],
        [33.339, 33.812, 35.171, 37.332, 40.211, 43.725, 47.796],
        [67.488, 68.081, 69.786, 72.492, 76.092, 80.479, 85.551],
        [103.257, 103.477, 104.111, 105.119, 106.461, 108.100, 110.000],
    ]
    lng, lat = np.meshgrid(np.arange(0, 181, 30), np.arange(0, 91, 30))
    assert_close(forward(lng + 150, lat, "polyconic_tabulated"), [across, up], 0.005)


@pytest.mark.parametrize(
    ("lat", "radius", "degrees"), [(10, 2399.943, 3.902917), (45, 556.629, 14.532917), (75, 372.030, 16.183472)]
)
def test_the_tabulated_parallels_are_the_arcs_of_table_2(forward, lat, radius, degrees):
    x, y = forward([0, 180], lat, "polyconic_tabulated", rotate=(0, 0))
    angle = math.radians(degrees)
    assert_close([x[1], y[1] - y[0]], [radius * math.sin(angle), radius * (1 - math.cos(angle))], 1e-4)


@pytest.mark.parametrize("name", POLYCONICS)
def test_polyconics_are_smooth_across_the_equator(forward, name):
    lat = np.array([1e-4, 1e-7, 1e-12, -1e-12, -1e-4])
    x, y = forward(120, lat, name, rotate=(0, 0))
    on_equator = forward(120, [0, 1e-300, -5e-324], name, rotate=(0, 0))
    assert_close(x, on_equator[0][0], 1e-8)
    assert_close(on_equator, [[x[2]] * 3, [0] * 3], 1e-12)
    np.testing.assert_allclose(y / lat, y[0] / lat[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "definition"),
    [
        ("mercator", {}, f"+proj=merc +R={R}"),
        ("miller", {"radius": 6371000}, "+proj=mill +R=6371000"),
        ("equirectangular", {}, f"+proj=eqc +R={R}"),
        ("equirectangular", {"parallel": -35}, f"+proj=eqc +lat_ts=35 +R={R}"),
        ("equal_earth", {}, f"+proj=eqearth +R={R}"),
        ("eckert4", {}, f"+proj=eck4 +R={R}"),
        ("oxford", {}, f"+proj=eck4 +lon_0=10 +R={R}"),
        ("miller", {"rotate": (-20, 50)}, f"+proj=ob_tran +o_proj=mill +lon_0=20 +o_lat_p=140 +o_lon_p=0 +R={R}"),
    ],
)
def test_the_usual_projections_agree_with_proj_to_a_millimetre(forward, name, options, definition):
    lng, lat = scattered(top=88)
    assert_close(forward(lng, lat, name, **options), pyproj.Proj(definition)(lng, lat), 1e-3)


def test_robinson_matches_its_table_and_stirlings_formula_between_rows(forward):
    lengths = [1, 0.9986, 0.9954, 0.99, 0.9822, 0.973, 0.96, 0.9427, 0.9216, 0.8962]
    lengths += [0.8679, 0.835, 0.7986, 0.7597, 0.7186, 0.6732, 0.6213, 0.5722, 0.5322]
    heights = [0, 0.062, 0.124, 0.186, 0.248, 0.31, 0.372, 0.434, 0.4958, 0.5571]
    heights += [0.6176, 0.6769, 0.7346, 0.7903, 0.8435, 0.8936, 0.9394, 0.9761, 1]
    halfway = [(-table[15] + 6 * table[16] + 3 * table[17]) / 8 for table in (lengths, heights)]
    x, y = forward(180, [*range(0, 91, 5), 82.5], "robinson")
    assert_close(x, 0.8487 * math.pi * R * np.array([*lengths, halfway[0]]), 1e-6)
    assert_close(y, 0.43046064 * math.pi * R * np.array([*heights, halfway[1]]), 1e-6)


@pytest.mark.parametrize(
    ("name", "centre"),
    [("hao_east", (150, 0)), ("hao_north", (-30, 60)), ("hao_south", (75, -15)), ("oxford", (10, 0))],
)
def test_each_view_has_its_centre(forward, name, centre):
    assert_close(forward(*centre, name), (0, 0), 1e-9)


def test_angle_turns_the_map_anticlockwise(forward):
    assert_close(forward(90, 0, "equirectangular", radius=2, angle=90), (0, math.pi), 1e-15)


@pytest.mark.parametrize(("name", "options"), VIEWS)
def test_python_equals_sql_also_on_seams_and_poles(db, name, options):
    grid = np.meshgrid(np.arange(-360, 361, 15.0), [-90, -60, -15, 0, 1e-200, 60, 90] if name != "mercator" else [7])
    lng, lat = np.hstack([scattered(), np.reshape(grid, (2, -1))])
    x, y = project(lng, lat, name, **options)
    assert_close(in_sql(db, "project")(lng, lat, name, **options), (x, y), 1e-12 * np.abs(x).max())


@pytest.mark.parametrize(("name", "options"), VIEWS)
def test_inverse_undoes_forward(inverse, name, options):
    lng, lat = np.hstack([scattered(top=89.9), [[0, 33, -77, 100], [0, 1e-9, -1e-200, 0]]])
    assert_close(inverse(*project(lng, lat, name, **options), name, **options), (lng, lat), 1e-9)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "mercator"])
def test_the_outline_has_an_inverse_and_just_outside_it_has_none(inverse, name):
    along, flat = np.linspace(-1, 1, 61), {"rotate": (0, 0), "angle": 0}
    lng = np.concatenate([180 * along, 180 * along, np.full(61, 180), np.full(61, -180)])
    lat = np.concatenate([np.full(61, 90), np.full(61, -90), 90 * along, 90 * along])
    x, y = project(lng, lat, name, **flat)
    assert_close(inverse(x, y, name, **flat), (lng, lat), 1e-5)
    for factor in (1.000001, 1.1, 3, 1e9):
        assert np.isnan(inverse(x * factor, y * factor, name, **flat)).all()


@pytest.mark.parametrize("name", NAMES)
def test_wild_positions_have_no_inverse(inverse, name):
    assert np.isnan(inverse([1e308, np.nan, 0, -1e20], [1e308, 0, np.inf, 5e-324], name)).all()


def test_mercator_has_an_inverse_at_any_height(inverse):
    assert_close(inverse(0, [project(0, 89.9999999, "mercator").y, -1e20], "mercator")[1], [89.9999999, -90], 1e-12)


def test_scalars_give_floats_and_arrays_broadcast():
    assert repr(project(0, "0", "HAO_WEST")) == "XY(x=0.0, y=0.0)"
    assert repr(unproject(0, 0, "hao_east")) == "LngLat(lng=150.0, lat=0.0)"
    assert project([[1], [2]], [3, 4, 5], "robinson").x.shape == (2, 3)
    assert unproject([], [], "hao_north").lng.shape == (0,)
    with pytest.raises(CoordinateError, match=r"latitude 91 is outside .* index 1"):
        project([0, 0], [0, 91], "miller")
    with pytest.raises(CoordinateError, match="x east is not a number"):
        unproject("east", 0, "miller")


@pytest.mark.parametrize(
    ("lng", "lat", "name", "options", "message"),
    [
        (0, 0, "hao", {}, "unknown projection 'hao'; the projections are hao_east, hao_west, .*, eckert4, oxford"),
        (12.5, -90, "mercator", {}, r"mercator cannot show \(12.5, -90\): a pole"),
        (90, 0, "mercator", {"rotate": (0, 0, 90)}, r"mercator cannot show \(90, 0\)"),
        (39.9, 116.4, "miller", {}, "look swapped"),
        (math.nan, 0, "miller", {}, "longitude NaN is not a finite number"),
        (0, 0, "hao_east", {"radius": 1}, "hao_east has a fixed scale"),
        (0, 0, "miller", {"radius": 0}, "radius 0 is outside"),
        (0, 0, "miller", {"parallel": 30}, "miller takes no parallel"),
        (0, 0, "equirectangular", {"parallel": 90}, "parallel 90 is outside"),
        (0, 0, "miller", {"rotate": (1,)}, "2 or 3 angles in degrees, not 1"),
        (0, 0, "miller", {"rotate": (1, 400)}, "rotate 400 is outside"),
        (0, 0, "miller", {"angle": math.inf}, "angle Infinity is not a finite number"),
    ],
)
def test_python_and_sql_refuse_in_the_same_words(db, lng, lat, name, options, message):
    with pytest.raises(GridError, match=message) as python:
        project(lng, lat, name, **options)
    with pytest.raises(psycopg.DataError) as sql:
        in_sql(db, "project")(lng, lat, name, **options)
    assert sql.value.diag.message_primary == str(python.value)


def test_an_unknown_name_is_a_projection_error():
    with pytest.raises(ProjectionError):
        unproject(0, 0, None)


def test_sql_takes_plain_literals_and_null(db):
    def row(call):
        return db.execute(f"SELECT * FROM gridsql.{call}").fetchone()

    assert row("project(10, 0.0, 'miller', rotate => ARRAY[-10, 0, 0], angle => 5)") == (0, 0)
    assert row("unproject(0, 0, 'miller', rotate => '{-10.5, 0}')") == (10.5, 0)
    for call in ("project(NULL, 0, 'miller')", "project(0, 0, NULL)", "unproject(0, NULL, 'hao_south')"):
        assert row(call) == (None, None)
