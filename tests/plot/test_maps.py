import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from pyproj import Geod
from shapely import LineString, Point, box

from gridsql import CellError, CoordinateError, GridError, LimitError, ProjectionError, beidou, f9
from gridsql.plot import draw_map, save_map
from gridsql.projections import NAMES, project, unproject

pytestmark = pytest.mark.filterwarnings("error")
LAND, PAPER = "#e6e2d6", "#f3f7fa"
SHANGHAI = f9.encode(121.49, 31.24)


@pytest.fixture
def ax():
    figure = Figure(figsize=(8, 6), dpi=100)
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def colours(ax, name, *points):
    """The colour of the rendered map at each longitude and latitude."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    places = [ax.transData.transform(project(lng, lat, name)).astype(int) for lng, lat in points]
    return [to_hex(pixels[y, x] / 255) for x, y in places]


def texts(ax):
    return [text.get_text() for text in ax.texts]


def svg(tmp_path, *arguments, **options):
    """Matplotlib repeats each text of an SVG file in a comment."""
    save_map(tmp_path / "map.svg", *arguments, **options)
    return (tmp_path / "map.svg").read_text("utf-8")


@pytest.mark.parametrize("name", NAMES)
def test_with_no_data_it_draws_a_labelled_graticule(ax, name):
    assert draw_map(ax, name) is ax
    assert colours(ax, name, (45, 15)) == [PAPER]
    assert {"30°S", "Equator"} & set(texts(ax))
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(one.count_overlaps(boxes) == 1 for one in boxes)


@pytest.mark.parametrize("name", ["hao_east", "hao_west", "hao_north", "hao_south"])
def test_a_basemap_keeps_its_holes_and_its_pole(ax, name):
    lake = box(0, 0, 100, 55).difference(box(35, 5, 55, 25))
    draw_map(ax, name, basemap=[lake, box(-180, -90, 180, -65), LineString([(0, -20), (5, -25)]), Point(-100, 5), None])
    assert colours(ax, name, (75, 45), (15, -75), (-165, -75), (45, 15), (15, -45)) == [LAND] * 3 + [PAPER] * 2


def test_the_frame_crops_haos_corners(ax):
    assert draw_map(ax, "hao_east", frame=True).get_ylim() == pytest.approx((-31.39765, 31.39765))


def test_counts_are_coloured_as_their_bar_says(ax):
    draw_map(ax, "hao_east", counts={"N50J": 1, "S20D": 1000}, label="Shops")
    (filled,) = [collection for collection in ax.collections if collection.colorbar]
    assert isinstance(filled.norm, LogNorm)
    assert filled.colorbar.ax.get_xlabel() == "Shops"
    assert filled.colorbar.ax.get_xlim() == pytest.approx((1, 1000))
    expected = [to_hex(filled.cmap(share)) for share in (0.0, 1.0)]
    assert colours(ax, "hao_east", (117, 38), (-63, -14)) == expected


def test_equal_counts_take_the_middle_colour_and_not_black(ax):
    draw_map(ax, "hao_east", counts={"N50J": 1, "S20D": 1})
    (filled,) = [collection for collection in ax.collections if collection.colorbar]
    assert colours(ax, "hao_east", (117, 38), (-63, -14)) == [to_hex(filled.cmap(0.5))] * 2


@pytest.mark.parametrize("values", [(1, 1), (0, 0), (-3, 2.5), (0, 10**6), (-2, -2)])
def test_any_numbers_fit_on_the_bar(ax, values):
    draw_map(ax, "robinson", counts=dict(zip(["N50J", SHANGHAI], values, strict=True)))
    low, high = ax.child_axes[0].get_xlim()
    assert low <= min(values) <= max(values) <= high


@pytest.mark.parametrize("name", ["hao_east", "hao_south", "mercator"])
def test_it_zooms_to_a_cell_and_numbers_its_positions(ax, name):
    draw_map(ax, name, cells=[SHANGHAI])
    assert str(SHANGHAI) in texts(ax)
    digits = {int(text.get_text()): text.get_position() for text in ax.texts if len(text.get_text()) == 1}
    west, south, east, north = f9.bounds(SHANGHAI)
    lng, lat = np.meshgrid(np.linspace(west, east, 7)[1::2], np.linspace(north, south, 7)[1::2])
    expected = np.column_stack(project(lng.ravel(), lat.ravel(), name))
    width = np.ptp(ax.get_xlim())
    assert np.abs([digits[code] for code in (4, 9, 2, 3, 5, 7, 8, 1, 6)] - expected).max() < width / 1000
    assert np.ptp(expected[:, 0]) > width / 4


def test_a_zoomed_basemap_is_where_it_should_be(ax):
    west, _, _, north = f9.bounds(SHANGHAI)
    draw_map(ax, "hao_north", counts={SHANGHAI: 1}, zoom=True, basemap=box(60, -40, west + 1e-4, 70))
    lat = north + 2e-5
    assert colours(ax, "hao_north", (west + 0.6e-4, lat), (west + 1.4e-4, lat)) == [LAND, PAPER]


@pytest.mark.parametrize(("name", "lng", "lat"), [("mercator", 10, 60), ("hao_east", 116, 40)])
def test_the_scale_bar_is_as_long_as_it_says(ax, name, lng, lat):
    draw_map(ax, name, counts=dict.fromkeys(beidou.neighbors(beidou.encode(lng, lat, 4)), 1), zoom=True)
    (bar,) = [each.get_segments()[0] for each in ax.collections if each.get_gid() == "scale"]
    ((number, unit),) = [text.split() for text in texts(ax) if text.endswith("m")]
    meters = Geod(ellps="WGS84").inv(*unproject(*bar[1], name), *unproject(*bar[2], name))[2]
    assert meters == pytest.approx(float(number) * {"m": 1, "km": 1000}[unit], rel=1e-3)


def test_cells_smaller_than_a_dot_are_still_drawn_in_their_place(ax):
    ax.figure.set_dpi(400)
    draw_map(ax, "robinson", counts={beidou.encode(100, 20, 7): 1, beidou.encode(-50, -20, 7): 9})
    assert [colour == PAPER for colour in colours(ax, "robinson", (100, 20), (-50, -20), (103, 20))] == [0, 0, 1]


def test_cells_far_apart_are_labelled_on_the_whole_map(ax):
    draw_map(ax, "hao_east", cells=[str(SHANGHAI), " s20d ", "S20D", f9.neighbor(SHANGHAI, "e")])
    assert ax.get_xlim() == pytest.approx((-50, 50))
    assert [texts(ax).count(str(cell)) for cell in (SHANGHAI, "S20D", SHANGHAI + 1)] == [1, 1, 1]


def test_many_cells_are_not_labelled(ax):
    draw_map(ax, "hao_east", cells=beidou.children("N50J"))
    assert all("°" in text for text in texts(ax))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format_is_written(tmp_path, suffix, start):
    save_map(tmp_path / f"map.{suffix}", "oxford", counts={"N50J": 3})
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


@pytest.mark.parametrize(
    ("name", "cells", "caption"),
    [
        (None, [], "polyconic projection, central meridian 150°E"),
        (None, ["N50J"], "Mercator projection in an oblique aspect, centred on 117"),
        ("robinson", ["N50J"], "Robinson projection, central meridian 0°"),
        ("robinson", ["N60A", "N01A"], "Robinson projection in an oblique aspect, centred on 180°"),
        ("mercator", ["S000"], "Mercator projection in an oblique aspect, centred on 0°, 90°S"),
        (None, [0], "Mercator projection in an oblique aspect, centred on 0°, 90°N"),
        (None, ["N000", "S000"], "central meridian 150°E"),
    ],
)
def test_a_file_is_centred_only_where_it_needs_to_be(tmp_path, name, cells, caption):
    picture = svg(tmp_path, name, cells=cells)
    assert caption in picture
    assert all(f"<!-- {cell} -->" in picture for cell in cells)


def test_words_are_not_read_as_mathematics(tmp_path):
    words = r"$\nope{ & <b>$"
    assert svg(tmp_path, counts={"N50J": 1}, title=words, label=words, credit=words).count(r"$\nope{ &amp;") == 3


@pytest.mark.parametrize(
    ("file", "options", "error", "message"),
    [
        ("map.jpg", {}, GridError, r"does not end in \.png, \.svg or \.pdf"),
        ("nowhere/map.png", {}, GridError, "there is no folder"),
        ("map.png", {"projection": "peters"}, ProjectionError, "hao_east, hao_west"),
        ("map.png", {"cells": ["N99Z"]}, CellError, "N99Z"),
        ("map.png", {"cells": range(500_001)}, LimitError, "at most 500,000 cells"),
        ("map.png", {"counts": {"N50J": float("nan")}}, GridError, "N50J, NaN is not a finite number"),
        ("map.png", {"basemap": Point(500_000, 0)}, CoordinateError, "basemap must be geometries in degrees"),
        ("map.png", {"projection": "mercator", "cells": [0], "zoom": False}, ProjectionError, "cell 0 lies beyond"),
    ],
)
def test_a_failure_says_why_and_leaves_the_old_file(tmp_path, file, options, error, message):
    (tmp_path / "map.png").write_text("old")
    with pytest.raises(error, match=message):
        save_map(tmp_path / file, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_without_matplotlib_the_error_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import gridsql.projections, gridsql.plot"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.stderr.endswith("ModuleNotFoundError: maps need Matplotlib: pip install 'gridsql[plot]'\n")
