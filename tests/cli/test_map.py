import json
import re
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import shapely
from prcoords import wgs_gcj

from gridsql import f9
from gridsql._files.write.counts import Measured
from gridsql.cli import counting
from gridsql.cli.counting import count_by_cell
from gridsql.cli.tables import find_table
from gridsql.plot import files
from gridsql.projections import NAMES

TOWN = [(116.01, 39.6), (116.02, 39.61), (116.6, 39.6)]


@pytest.fixture
def words(tmp_path):
    """Reads the words of map.svg."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        yield lambda: re.findall(r">([^<>]+)</text>", (tmp_path / "map.svg").read_text("utf-8"))


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_with_no_data_it_draws_the_graticule(offline, tmp_path, name, start):
    assert offline("map", "--projection", "robinson", "-o", name).out == f"Wrote {name}.\n"
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_few_cells_are_labelled_with_their_positions(offline, words):
    cell = f9.encode(121.49, 31.24)
    assert offline("map", cell, "-o", "map.svg", "--title", "$5 <b> $6").status == 0
    assert {str(cell), *"123456789", "$5 &lt;b&gt; $6"} <= set(words())


@pytest.mark.parametrize(("code", "label"), [("n50j47", "N50J47"), ("J50", "N50J"), ("N050J00", "N50J")])
def test_any_kind_of_code_is_drawn(offline, words, code, label):
    assert offline("map", code, "-o", "map.svg").status == 0
    assert label in words()


@pytest.mark.parametrize(
    "column",
    [
        "bigint GENERATED ALWAYS AS (gridsql.f9_encode(lng, lat)) STORED",
        'text COLLATE "C" GENERATED ALWAYS AS (gridsql.beidou_encode(lng, lat, 1)) STORED',
        "bigint CHECK (gridsql.f9_is_valid(cell)); UPDATE @ SET cell = gridsql.f9_encode(lng, lat)",
        'text COLLATE "C" CHECK (gridsql.beidou_is_valid(cell));'
        " UPDATE @ SET cell = gridsql.beidou_encode(lng, lat, 2)",
        "bigint CHECK (gridsql.beidou_is_valid_key(cell)); UPDATE @ SET cell = gridsql.beidou_encode_key(lng, lat)",
        'text COLLATE "C" CHECK (gridsql.beidou3d_is_valid(cell));'
        " UPDATE @ SET cell = gridsql.beidou3d_encode(lng, lat, 0)",
    ],
)
def test_rows_are_counted_from_any_cell_column(db, engine, space, column):
    rows = ", ".join(f"({lng}::float8, {lat}::float8)" for lng, lat in TOWN)
    db.execute(f"CREATE TABLE {space}.t (lng, lat) AS VALUES {rows}, (NULL, NULL)")
    db.execute(f"ALTER TABLE @ ADD cell {column}".replace("@", f"{space}.t"))
    with engine.connect() as connection:
        cell = find_table(connection, f"{space}.t").c.cell
        level, totals = count_by_cell(connection, cell, 2, "lat")
    assert (level, totals.counts) == (2, {"N50J47": 2, "N50J57": 1})
    assert totals.sums == [{"N50J47": Decimal("79.21"), "N50J57": Decimal("39.6")}]


@pytest.mark.parametrize(("rows", "level"), [(TOWN, 4), ([*TOWN, (-74, 40)], 2)], ids=["town", "world"])
def test_a_table_gets_a_colour_bar_at_a_level_that_suits_it(run, space, tmp_path, words, rows, level):
    (tmp_path / "in.csv").write_text("lng,lat\n" + "".join(f"{lng},{lat}\n" for lng, lat in rows))
    assert run("load", "in.csv", "--table", f"{space}.t").status == 0
    assert run("map", "--table", f"{space}.t", "-o", "map.svg").status == 0
    assert f"Rows in each BeiDou cell of level {level}" in words()


@pytest.mark.parametrize("source", [["--input", "in.csv"], ["--table", "@.t"]], ids=["file", "table"])
def test_a_city_fills_the_map_although_some_rows_are_at_null_island(run, space, tmp_path, words, source):
    rows = [f"{116.3 + n % 10 / 50},{39.8 + n // 10 / 50}\n" for n in range(100)] + ["0,0\n"] * 7
    (tmp_path / "in.csv").write_text("lng,lat\n" + "".join(rows))
    assert run("load", "in.csv", "--table", f"{space}.t").status == 0
    arguments = ["map", *(each.replace("@", space) for each in source), "-o", "map.svg"]
    assert "outside this view: 7 of 107 rows; --no-zoom shows them all" in run(*arguments).err
    assert {"Rows in each BeiDou cell of level 4", "Outside this view: 7 of 107", "5 km", "39.90°N"} <= set(words())
    assert "outside" not in run(*arguments, "--no-zoom").err


def test_a_file_with_too_many_cells_is_counted_more_coarsely(monkeypatch):
    monkeypatch.setattr(counting, "MAX_CELLS", 2)
    batches = [Measured(np.array([point]), [[Decimal(n + 1)]]) for n, point in enumerate(TOWN)]
    level, totals = counting.count_points(batches, 1, None)
    assert (level, totals.counts, totals.sums) == (3, {"N50J470": 2, "N50J570": 1}, [{"N50J470": 3, "N50J570": 3}])


def test_a_character_that_no_font_has_gets_one_line(offline, recwarn):
    result = offline("map", "-o", "map.png", "--title", "\U00013000\U00013001 A")
    (line,) = result.err.splitlines()
    assert "no font here has '\U00013000\U00013001'" in line and "Noto Sans CJK" in line
    assert (result.status, recwarn.list) == (0, [])


def test_a_basemap_is_drawn(offline, tmp_path):
    land = {"type": "Polygon", "coordinates": [[[0, 0], [40, 0], [40, 40], [0, 0]]]}
    (tmp_path / "land.json").write_text(json.dumps(land))
    offline("map", "-o", "bare.svg")
    offline("map", "-o", "land.svg", "--basemap", "land.json")
    assert ["#e6e2d6" in (tmp_path / name).read_text() for name in ("bare.svg", "land.svg")] == [False, True]


@pytest.fixture
def drawn(offline, monkeypatch):
    """Runs `map` on some shops and towns, and gives what it would draw in place of a picture."""
    Path("in.csv").write_text("lng,lat,sales\n116.01,39.6,1.5\n116.02,39.61,2\n116.6,39.6,-4\n")
    towns = [
        (name, west, shapely.box(west, 39, west + 0.5, 40)) for name, west in (("w", 116), ("e", 116.5), ("no", 9))
    ]
    items = [
        {"properties": {"name": name, "lng": west, "lat": 39.5}, "geometry": shapely.geometry.mapping(shape)}
        for name, west, shape in towns
    ]
    Path("towns.json").write_text(json.dumps({"features": items}))
    seen = []
    monkeypatch.setattr(files, "write_map", lambda *given: seen.append(given) or files.Cropped([], False, False))

    def drawn(*arguments):
        result = offline("map", "-o", "map.png", *arguments)
        assert result.status == 0, result.err
        _, content, _, words = seen.pop()
        wests = shapely.bounds(content.fill.shapes)[:, 0].tolist()
        values = [None if np.isnan(value) else value for value in content.fill.values]
        return SimpleNamespace(
            by_west=dict(zip(wests, values, strict=True)), label=words.label, land=content.basemap, err=result.err
        )

    return drawn


def test_cells_and_zones_are_coloured_by_a_count_or_a_sum(drawn, run, space):
    assert drawn("--input", "in.csv", "--level", 2, "--value", "SALES").by_west == {116: 3.5, 116.5: -4}
    assert drawn("--input", "in.csv", "--zones", "towns.json").by_west == {116: 2, 116.5: 1, 9: None}
    summed = drawn("--input", "in.csv", "--zones", "towns.json", "--value", "sales")
    assert (summed.by_west, summed.label) == ({116: 3.5, 116.5: -4, 9: None}, "Sum of sales in each zone")
    assert drawn("--zones", "towns.json", "--value", "lng").by_west == {116: 116, 116.5: 116.5, 9: 9}
    assert run("load", "in.csv", "--table", f"{space}.t").status == 0
    assert drawn("--table", f"{space}.t", "--level", 2, "--value", "sales").by_west == {116: 3.5, 116.5: -4}
    assert "no column of numbers 'code'" in run("map", "-o", "a.png", "--table", f"{space}.t", "--value", "code").error


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "gpkg"])
def test_it_draws_what_count_wrote(drawn, offline, suffix):
    count = ["count", "--input", "in.csv", "--sum", "sales", "--mean", "sales", "-o", name := f"out.{suffix}"]
    assert offline(*count, "--level", 2).status == 0
    assert drawn("--input", name).by_west == {116: 2, 116.5: 1}
    assert drawn("--input", name, "--value", "sales").by_west == {116: 3.5, 116.5: -4}
    assert "--level does not apply" in offline("map", "-o", "map.png", "--input", name, "--level", 1).error
    assert "no column 'x' for --value" in offline("map", "-o", "map.png", "--input", name, "--value", "x").error

    assert offline(*count, "--zones", "towns.json").status == 0
    shapes = ["--zones", "towns.json"] * (suffix in ("csv", "xlsx"))
    assert drawn("--input", name, *shapes).by_west == {116: 2, 116.5: 1, 9: None}
    assert drawn("--input", name, *shapes, "--value", "mean_sales").by_west == {116: 1.75, 116.5: -4, 9: None}


def test_counts_that_have_no_shapes_ask_for_their_zones(drawn, offline):
    Path("out.csv").write_text("name,count\ne,5\nw,7\n")
    assert "give --zones too" in offline("map", "-o", "map.png", "--input", "out.csv").error
    assert drawn("--input", "out.csv", "--zones", "towns.json").by_west == {116: 7, 116.5: 5, 9: None}
    Path("out.csv").write_text("code,count\nN50J,5\nn50j,7\n")
    assert "more than one row is of the same cell" in offline("map", "-o", "map.png", "--input", "out.csv").error


def test_each_file_has_its_own_datum(drawn):
    lat, lng = wgs_gcj((39.9, 116.4))
    Path("land.json").write_text(shapely.to_geojson(shapely.Point(lng, lat)))
    arguments = ["--input", "in.csv", "--basemap", "land.json"]
    unsaid = drawn(*arguments, "--datum", "gcj02")
    assert unsaid.land[0].x == lng and "land.json is taken as wgs84, though in.csv is gcj02" in unsaid.err
    said = drawn(*arguments, "--datum", "gcj02", "--basemap-datum", "GCJ-02")
    assert (said.land[0].x, said.land[0].y) == pytest.approx((116.4, 39.9), abs=1e-7) and not said.err
    assert "give --datum gcj02 if it is too" in drawn(*arguments, "--basemap-datum", "gcj02").err
    assert not drawn(*arguments, "--datum", "gcj02", "--basemap-datum", "wgs84").err


def test_a_cropped_basemap_is_named_with_the_extent_that_shows_it(offline, words):
    Path("land.json").write_text(shapely.to_geojson(shapely.box(160.004, -50, 190, -20.006)))
    arguments = ["map", "S60J00", "--basemap", "land.json", "-o", "map.svg"]
    assert offline(*arguments).err == "the basemap goes on beyond this view; --extent 160,-50,-170,-20 shows it whole\n"
    assert "The basemap goes on beyond this view" in words()
    assert offline(*arguments, "--extent", "160,-50,-170,-20", "--caption", "Mine").err == ""
    assert "Mine" in words() and not any("projection" in text for text in words())


def test_zones_with_no_rows_are_grey_and_the_caption_says_so(offline, words):
    Path("z.csv").write_text('n,wkt\n4,"POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))"\n,"POLYGON ((2 0, 3 0, 3 1, 2 0))"\n')
    assert offline("map", "--zones", "z.csv", "--value", "n", "--label", "Shops", "-o", "map.svg").status == 0
    assert {"Grey zones have no value", "Shops"} <= set(words()) and "#cfd2d4" in Path("map.svg").read_text()
    cut = offline("map", "--zones", "z.csv", "--value", "n", "--extent", "0,0,2.5,1", "-o", "map.svg")
    assert "not wholly in this view: 1 of 2 zones\n" in cut.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--projection", "peters"], ", ".join(NAMES)),
        (["-o", "map.jpg"], "does not end in .png"),
        (["-o", "nowhere/map.png"], "there is no folder"),
        (["N50J4Z"], "'Z' at position 6"),
        (["--basemap", "none.json"], "none.json"),
        (["--rotate", "1,2"], "is not LAMBDA,PHI,GAMMA"),
        (["--level", "3"], "give --table too"),
        (["--datum", "gcj02"], "give --input too"),
        (["--table", "t", "--input", "a.csv"], "not both"),
        (["--table", "t", "--zones", "z.shp"], "--zones is for --input"),
        (["--input", "a.csv", "--zones", "z.shp", "--level", "2"], "or --zones, not both"),
        (["--value", "sales"], "--value needs"),
        (["--basemap-datum", "gcj02"], "give --basemap too"),
        (["--extent", "1,2,3"], "is not W,S,E,N"),
        (["--extent", "1,2,1,3"], "has no area"),
        (["--extent", "39,116,40,117"], "south 116 is outside"),
        (["--table", "t"], "no database"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_old_picture(offline, tmp_path, arguments, message):
    (tmp_path / "map.png").write_text("old")
    assert message in offline("map", "-o", "map.png", *arguments).error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.png", "old")]
