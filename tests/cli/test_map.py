import json
import re

import matplotlib
import numpy as np
import pytest

from gridsql import f9
from gridsql.cli import counting
from gridsql.cli.counting import count_by_cell
from gridsql.cli.tables import find_table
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
        assert count_by_cell(connection, cell, 2) == (2, {"N50J47": 2, "N50J57": 1})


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
    batches = [(np.array([lng]), np.array([lat])) for lng, lat in TOWN]
    assert counting.count_points(batches, None) == (3, {"N50J470": 2, "N50J570": 1})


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
        (["--table", "t"], "no database"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_old_picture(offline, tmp_path, arguments, message):
    (tmp_path / "map.png").write_text("old")
    assert message in offline("map", "-o", "map.png", *arguments).error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.png", "old")]
