import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from pyproj import Geod, Proj
from shapely import LineString, Point, box

from gridsql import CellError, CoordinateError, GridError, LimitError, ProjectionError, beidou, f9
from gridsql.plot import draw_map, save_map
from gridsql.projections import NAMES, project, unproject

# From Python 3.13, another test's SQLite connection warns whenever it happens to be collected.
pytestmark = pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")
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
        (None, ["N50J"], "Lambert azimuthal equal-area projection, centred on 117°E, 38.02°N"),
        ("robinson", ["N50J"], "Robinson projection, central meridian 0°"),
        ("robinson", ["N60A", "N01A"], "Robinson projection in an oblique aspect, centred on 180°"),
        ("mercator", ["S000"], "Mercator projection in an oblique aspect, centred on 0°, 90°S"),
        (None, [0], "Lambert azimuthal equal-area projection, centred on 0°, 90°N"),
        (None, ["N000", "S000"], "central meridian 150°E"),
    ],
)
def test_a_file_is_centred_only_where_it_needs_to_be(tmp_path, name, cells, caption):
    picture = svg(tmp_path, name, cells=cells)
    assert caption in picture
    assert all(f"<!-- {cell} -->" in picture for cell in cells)


CHINA = box(73, 18, 135, 54)
EAST = {beidou.encode(lng, lat, 2): lng for lng in range(106, 122, 3) for lat in range(22, 42, 3)}


def lambert(lng, lat):
    return Proj(proj="laea", lon_0=lng, lat_0=lat, R=6_378_137)


def caption_centre(picture):
    lng, east, lat, north = re.search(r"equal-area.* centred on ([\d.]+)°(\w?), ([\d.]+)°(\w?)", picture).groups()
    return float(lng) * (-1 if east == "W" else 1), float(lat) * (-1 if north == "S" else 1)


@pytest.mark.parametrize(
    "land",
    [CHINA, box(160, -50, 190, -20), box(30, 45, 180, 78), box(-180, -90, 180, -65)],
    ids=["china", "180", "russia", "pole"],
)
def test_a_region_is_whole_and_in_the_equal_area_projection_that_its_caption_names(ax, tmp_path, land):
    draw_map(ax, basemap=land)
    x, y = lambert(*caption_centre(svg(tmp_path, basemap=land)))(*np.array(land.segmentize(0.5).exterior.coords).T)
    drawn = ax.collections[0].get_datalim(ax.transData)
    assert drawn.extents == pytest.approx([min(x), min(y), max(x), max(y)], abs=1000)
    assert ax.viewLim.contains(*drawn.min) and ax.viewLim.contains(*drawn.max)
    assert np.abs(drawn.min + drawn.max).max() < 0.03 * drawn.width < 0.03 * ax.viewLim.width < 0.04 * drawn.width


def test_a_stray_at_the_antipode_does_not_cover_the_region(ax):
    draw_map(ax, counts={"N50J47": 1000, "N50J46": 1000, "S20J": 1, "S20J77": 1})
    ax.figure.canvas.draw()
    x, y = ax.transAxes.transform((0.97, 0.97)).astype(int)
    assert to_hex(np.asarray(ax.figure.canvas.buffer_rgba())[::-1][y, x] / 255) == PAPER
    assert "Outside this view: 2 of 2,002" in texts(ax)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"counts": EAST, "basemap": CHINA}, []),
        ({"counts": EAST, "basemap": box(-180, -60, 180, 70)}, ["The basemap goes on beyond this view"]),
        ({"cells": ["N50J47"], "basemap": CHINA}, ["The basemap goes on beyond this view"]),
        ({"projection": "mercator", "basemap": box(0, -90, 9, -60)}, ["The basemap goes on beyond this view"]),
        ({"projection": "mercator", "basemap": box(-180, -60, 180, 60)}, []),
        ({"projection": "mercator", "cells": ["N000", "N50J"]}, ["Not wholly in this view: 1 of 2 outlined cells"]),
        ({"projection": "hao_east", "frame": True, "counts": {"N26V": 2, "N50J": 1}}, ["Outside this view: 2 of 3"]),
        ({"counts": {"N50J": 2, "N50J47": 1, "S20D": 0}}, ["Not wholly in this view: 1 of 3 cells"]),
        (
            {"counts": {"N50J": 0.5, "N51J": -1}, "extent": (114, 36, 121, 40)},
            ["Not wholly in this view: 1 of 2 cells"],
        ),
        ({"cells": ["N50J"], "basemap": CHINA, "extent": (114, 36, 120, 40)}, []),
    ],
)
def test_nothing_is_cropped_in_silence(ax, options, said):
    draw_map(ax, **options)
    assert [text for text in texts(ax) if "view" in text] == said


def test_an_extent_is_the_window_in_a_named_projection(ax):
    draw_map(ax, "equirectangular", extent=(-100, -10, 150, 60), radius=180 / np.pi)
    assert ax.viewLim.extents == pytest.approx((-100, -10, 150, 60))


def test_boundaries_lie_over_the_cells(ax):
    ax.figure.set_dpi(400)
    draw_map(ax, "mercator", counts={"N50J": 1}, zoom=True, basemap=box(117.3, 35, 121, 41))
    west, border, east = colours(ax, "mercator", (117.1, 37.5), (117.3, 37.5), (117.5, 37.5))
    assert west == east != LAND and border == "#3d3b36"


@pytest.mark.parametrize("inches", [3, 8])
@pytest.mark.parametrize(
    "values", [(0, 987_654_321_000), (9e4, 9e7), (1, 1e30), (0, 9e5), (1e9 + 1, 1e9 + 9), (1e-9, 4e-8), (-7e8, 7e8)]
)
def test_the_bars_labels_stay_apart(ax, values, inches):
    ax.figure.set_size_inches(inches, inches)
    draw_map(ax, counts=dict(zip(["N50J", "N51J"], values, strict=True)))
    ax.figure.canvas.draw()
    labels = ax.child_axes[0].get_xticklabels()
    boxes = [label.get_window_extent().padded(2) for label in labels]
    assert len(boxes) > 1 and all(one.count_overlaps(boxes) == 1 for one in boxes)
    read = [
        float(re.sub("[MBT]", lambda m: f"e{3 * ' _MBT'.index(m[0])}", each.get_text().replace(",", "")))
        for each in labels
    ]
    assert read == pytest.approx(list(ax.child_axes[0].get_xticks()), rel=1e-12)


@pytest.mark.parametrize(
    ("cells", "size"),
    [
        (["N31A00"], "BeiDou cells of level 2, about 56 × 55 km at 0°"),
        (["N50J", beidou.encode(116, 60, 5)], "BeiDou cells of levels 1 to 5, the finest about 62 × 124 m at 60°N"),
        ([beidou.encode(0, -60, 10)], "BeiDou cells of level 10, about 0.76 × 1.5 cm at 60°S"),
        ([f9.encode(0, 0)], "F9Grid cells, about 42 × 41 m at 0°"),
    ],
)
def test_the_caption_gives_the_size_of_the_cells(tmp_path, cells, size):
    assert f"<!-- {size} -->" in svg(tmp_path, counts=dict.fromkeys(cells, 1))


@pytest.mark.parametrize("cells", [["N50J", "N51J"], [SHANGHAI, SHANGHAI + 1]], ids=["beidou", "f9"])
def test_counts_may_be_a_series(ax, cells):
    draw_map(ax, counts=pd.Series([cells[0], *cells, cells[0]]).value_counts())
    (filled,) = [collection for collection in ax.collections if collection.colorbar]
    assert filled.get_array().tolist() == [1, 3]
    assert filled.get_paths()[0].vertices[:, 0].mean() > filled.get_paths()[1].vertices[:, 0].mean()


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
        ("map.png", {"counts": pd.Series([4, 5])}, GridError, "row numbers, and not cells"),
        ("map.png", {"counts": pd.Series([4, 5], ["N50J"] * 2)}, GridError, "the cell N50J twice"),
        ("map.png", {"counts": pd.DataFrame({"count": [4]}, ["N50J"])}, GridError, "not a DataFrame"),
        ("map.png", {"extent": (1, 2, 3)}, GridError, "is not .west, south, east, north"),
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
