"""The commands that need no database."""

import csv
import json
import os
import re
import signal
import sqlite3
import tracemalloc
from contextlib import closing
from pathlib import Path

import openpyxl
import pyogrio.raw
import pytest
import shapely
from openpyxl.utils.escape import unescape
from prcoords import wgs_gcj

from gridsql import beidou, beidou3d, f9
from gridsql._files.write import counts, workbook

# The worked example of GB/T 39409, Annex B.
EXAMPLE, POINT = "N50J47539B8255346152", ("116°18′45.37″E", "39°59′35.38″N")
TEXTS = ["007", "北京", "110101199003070001", 'a,"b"\r\nc', " x ", "#N/A", "_x000D_\x01", "1e5"]
FORMULAS = ["=1+1", "+1", "-1+1", "@A1", " =1", "\t1", "＝1"]


def save(*rows, name="in.csv"):
    with open(name, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def table(name="out.csv"):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def features(name="out.geojson"):
    return json.loads(Path(name).read_text("utf-8"))["features"]


@pytest.fixture
def convert(offline):
    def convert(command, output, *options, input="in.csv"):
        result = offline(command, "--input", input, "-o", output, *options)
        assert result.status == 0, result.err
        return result

    return convert


def test_encode_adds_two_columns_and_changes_no_other(convert):
    rows = [
        [" Name ", "code", "", "经度", "纬度"],
        *([text, "-5", "", *POINT] for text in TEXTS),
        [""] * 3 + ["-73.980", "40.75"],
    ]
    save(*rows)
    result = convert("encode", "out.csv")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf") and [row[:5] for row in table()] == rows
    assert table()[0][5:] == ["cell", "code_2"] and "the new one is 'code_2'" in result.err
    assert table()[1][5:] == ["53464398905", EXAMPLE] and table()[-1][5] == "52011778320"
    convert("encode", "out.csv", "--level", 1)
    assert table()[1][6] == "N50J"


def test_text_never_becomes_a_formula(convert):
    save(["=h", "lng", "lat"], *([text, -1.5, 2] for text in FORMULAS))
    assert "formulas: 8" in convert("encode", "out.csv").err
    assert [row[:2] for row in table()] == [["'=h", "lng"], *([f"'{text}", "-1.5"] for text in FORMULAS)]
    convert("encode", "out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=h", *FORMULAS]]


def test_a_workbook_keeps_text_and_numbers(convert):
    save(
        ["text", "price", "n", "lng", "lat"], *([text, "12.50", 10**14 + 1, "116.39750000000001", 0] for text in TEXTS)
    )
    convert("encode", "out.xlsx")
    rows = list(openpyxl.load_workbook("out.xlsx").active.iter_rows(min_row=2))
    assert [unescape(row[0].value) for row in rows] == TEXTS
    shown = [(cell.value, cell.number_format) for cell in rows[0][1:4]]
    assert shown == [(12.5, "0.00"), (10**14 + 1, "0"), (116.39750000000001, "General")]
    convert("encode", "again.csv", input="out.xlsx")
    assert [row[0] for row in table("again.csv")[1:]] == TEXTS


def test_features_keep_their_properties_in_each_format(convert):
    first = {"id": 2**60 + 1, "fid": "007", "tags": {"a": [1]}, "on": True, "tiny": 1e-7}
    items = [{"geometry": {"type": "Point", "coordinates": [181, 2]}, "properties": first}, {"properties": {"late": 1}}]
    Path("in.json").write_text(json.dumps({"features": items}))
    for suffix in ("geojson", "xlsx", "csv", "gpkg"):
        assert "1 of them with no cell" in convert("encode", f"out.{suffix}", "--keep-bad", input="in.json").out
    cell, code = f9.encode(-179, 2), beidou.encode(-179, 2)
    assert [feature["geometry"] for feature in features()] == [{"type": "Point", "coordinates": [-179, 2]}, None]
    assert features()[0]["properties"] == {**first, "late": None, "cell": cell, "code": code}
    assert table()[1] == [str(2**60 + 1), "007", '{"a": [1]}', "true", "0.0000001", "", "181.0", "2.0", str(cell), code]
    assert table()[2] == [""] * 5 + ["1"] + [""] * 4
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == str(2**60 + 1)
    with closing(sqlite3.connect("out.gpkg")) as package:
        found = package.execute("SELECT id, fid, tiny, late, cell, code FROM out").fetchall()
    assert found == [(2**60 + 1, "007", 1e-7, None, cell, code), (None, None, None, 1, None, None)]


def test_a_datum_is_converted_for_a_file_a_point_and_a_region(convert, offline):
    lat, lng = wgs_gcj((39.9012, 116.4012))
    code = beidou.encode(116.4012, 39.9012, 7)
    save(["lng", "lat"], [lng, lat])
    convert("encode", "out.csv", "--level", 7, "--datum", "GCJ-02")
    assert table()[1][::3] == [str(lng), code]
    convert("count", "out.csv", "--level", 7, "--datum", "gcj02")
    assert table()[1] == [code, "1"]
    assert code in offline("encode", lng, lat, "--datum", "gcj02").out
    save(["wkt"], [shapely.Point(lng, lat).buffer(1e-7).wkt])
    for region in (["--region", "in.csv"], ["--circle", f"{lng},{lat},0.01"], ["--box", f"{lng},{lat},{lng},{lat}"]):
        assert offline("cover", *region, "--level", 7, "--datum", "gcj02", "-o", "out.csv").status == 0
        assert table()[1:] == [[code, "false"]]


def test_decode_adds_the_centre_and_bounds(convert, offline):
    save(["n", "where"], ["007", "N50J"], ["b", "s01a"], ["c", ""])
    assert "line 4: it has no code" in offline("decode", "--input", "in.csv", "-o", "out.csv").error
    convert("decode", "out.csv", "--keep-bad")
    assert table()[0] == ["n", "where", "center_lng", "center_lat", "west", "south", "east", "north"]
    assert (
        table()[1] == ["007", "N50J", "117.0", "38.0", "114.0", "36.0", "120.0", "40.0"] and table()[3][2:] == [""] * 6
    )
    convert("decode", "out.geojson", "--skip-bad")
    assert shapely.geometry.shape(features()[1]["geometry"]).equals(shapely.box(-180, -4, -174, 0))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "gpkg"])
def test_what_encode_writes_decodes_to_its_points(convert, suffix):
    save(["code", "lng", "lat"], ["A1", 116.39, 39.9])
    convert("encode", f"coded.{suffix}")
    for options, reach in (([], 1e-7), (["--column", "cell"], 1e-3)):
        convert("decode", "out.csv", *options, input=f"coded.{suffix}")
        row = dict(zip(*table(), strict=True))
        assert (float(row["center_lng"]), float(row["center_lat"])) == pytest.approx((116.39, 39.9), abs=reach)


def test_a_bare_list_of_codes_and_3d_codes(convert):
    save([beidou3d.encode(116, 39, 50, 6)], ["N50J"])
    convert("decode", "out.csv")
    header, first, second = table()
    assert header[-2:] == ["bottom_m", "top_m"] and float(first[-2]) <= 50 < float(first[-1]) and second[-1] == ""


def test_a_code_that_a_spreadsheet_rounded_is_named(offline):
    save(["cell"], ["53464398905"], ["5.34644E+10"])
    assert "a spreadsheet has rounded" in offline("decode", "--input", "in.csv", "-o", "out.csv").error


def test_a_cover_holds_its_region_and_marks_the_inside(offline):
    region = shapely.Polygon([(113, 35), (121.2, 35.1), (121, 41), (113, 41.2)])
    Path("r.json").write_text(shapely.to_geojson(region))
    for suffix in ("geojson", "gpkg"):
        assert offline("cover", "--region", "r.json", "--level", 2, "-o", f"out.{suffix}").status == 0
    cells = {
        f["properties"]["code"]: (shapely.geometry.shape(f["geometry"]), f["properties"]["interior"])
        for f in features()
    }
    assert shapely.union_all([shape for shape, _ in cells.values()]).covers(region) and cells["N50J"][1] is True
    assert all(region.covers(shape) if interior else region.intersects(shape) for shape, interior in cells.values())
    meta, _, shapes, (codes, interiors) = pyogrio.raw.read("out.gpkg")
    assert meta["crs"] == "EPSG:4326" and list(codes) == list(cells) and interiors.dtype == bool
    assert shapely.from_wkb(shapes[0]).equals(cells[codes[0]][0])
    offline("cover", "--region", "r.json", "--level", 2, "--uniform", "-o", "out.csv")
    assert [row[1] for row in table() if row[0].startswith("N50J")] == ["true"] * 96


def test_polar_cells_have_their_shapes_too(offline):
    assert offline("cover", "--box", "1,87,2,90", "--level", 1, "-o", "out.geojson").status == 0
    bounds = {f["properties"]["code"]: shapely.geometry.shape(f["geometry"]).bounds for f in features()}
    assert bounds == {"N000": (-180, 88, 180, 90), "N31V": (0, 84, 6, 88)}


def test_count(convert, offline, monkeypatch):
    save(["lng", "lat"], *[[116, 39]] * 30_000, [-179, -1], [119, 37])
    assert convert("count", "out.csv", "--level", 1).out == "Wrote 2 cells with 30,002 points to out.csv.\n"
    assert table() == [["code", "count"], ["N50J", "30001"], ["S01A", "1"]]
    monkeypatch.setattr(counts, "MAX_COUNTED", 2)
    assert "give a coarser --level" in offline("count", "--input", "in.csv", "--level", 5, "-o", "out.csv").error


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "gpkg"])
def test_a_failed_run_leaves_the_old_output_and_no_draft(offline, convert, suffix):
    save(["lng", "lat"])
    convert("encode", f"out.{suffix}")
    before = Path(f"out.{suffix}").read_bytes()
    save(["lng", "lat"], *[[1.5, 2.5]] * 20_000, [1, "north"])
    assert "in.csv: line 20002" in offline("encode", "--input", "in.csv", "-o", f"out.{suffix}").error
    assert sorted(os.listdir()) == ["in.csv", f"out.{suffix}"] and Path(f"out.{suffix}").read_bytes() == before


def test_what_a_sheet_cannot_hold_is_refused(offline, monkeypatch):
    save(["n", "lng", "lat"], ["a", 1, 2], ["b" * 32_768, 1, 2])
    assert "row 3 has a text of over 32,767" in offline("encode", "--input", "in.csv", "-o", "out.xlsx").error
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    assert "at most 2 rows" in offline("encode", "--input", "in.csv", "-o", "out.xlsx").error
    assert os.listdir() == ["in.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("encode --input in.csv -o in.csv", "in.csv is the input"),
        ("encode --input in.csv -o link.csv", "link.csv is the input"),
        ("cover --region in.csv --level 1 -o in.csv", "in.csv is the input"),
        ("encode --input in.csv -o out.txt", "does not end in .csv"),
        ("encode --input in.csv -o no/out.csv", "there is no folder no"),
        ("encode --input no.csv -o out.csv", "no.csv: No such file"),
        ("encode --input in.csv", "--input and -o go together"),
        ("encode 1 2 --input in.csv -o out.csv", "give either"),
        ("encode 1 2 --lng x", "--lng says how to read a file"),
        ("encode --input in.csv -o out.csv --level 11", "level 11"),
        ("encode --input in.csv -o out.csv --datum mars", "mars"),
        ("decode --input in.csv -o out.csv", "name it with --column"),
    ],
)
def test_errors_name_their_cause_and_harm_nothing(offline, arguments, message):
    save(["lng", "lat"], [1, 2])
    Path("link.csv").symlink_to("in.csv")
    assert message in offline(*arguments.split()).error
    assert table("in.csv") == [["lng", "lat"], ["1", "2"]] and sorted(os.listdir()) == ["in.csv", "link.csv"]


def test_memory_does_not_grow_with_the_rows(convert):
    peaks = []
    for rows in (1, 5_000, 40_000):
        Path("in.csv").write_text("n,lng,lat\n" + f"{'x' * 100},116.39,39.9\n" * rows)
        tracemalloc.start()
        convert("encode", "out.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_a_terminal_shows_progress_and_an_interrupted_run_leaves_nothing(spawn, tmp_path):
    (tmp_path / "in.csv").write_text("lng,lat\n" + "1.5,2.5\n" * 300_000)
    ours, theirs = os.openpty()
    process = spawn("encode", "--input", "in.csv", "-o", "out.geojson", stderr=theirs, env={"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal:
        while not re.search(rb"Writing.*? [1-9][0-9,]+ rows", shown):
            shown += terminal.read(1 << 16)
        assert len(os.listdir(tmp_path)) == 2
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 128 + signal.SIGTERM and os.listdir(tmp_path) == ["in.csv"]
