"""Zones, sums, heights and datums, with no database but as a witness."""

import csv
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from prcoords import wgs_gcj

from gridsql import beidou, beidou3d
from gridsql._files.locate.zones import read_zones
from gridsql._files.source import Reading
from tests.harness.databases import has_postgis
from tests.regions import shapes


def save(*rows, name="in.csv", **options):
    with open(name, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, **options).writerows(rows)


def save_zones(*zones, name="z.json"):
    items = [{"properties": own, "geometry": getattr(shape, "__geo_interface__", shape)} for own, shape in zones]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": items}))


def table(name="out.csv"):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture
def go(offline):
    """Runs a command on in.csv, and gives its notices."""

    def go(command, *options, input="in.csv", output="out.csv"):
        result = offline(command, "--input", input, "-o", output, *options)
        assert result.status == 0, result.err
        return result.err

    return go


@pytest.fixture
def town(offline):
    save(["lng", "lat", "sales"], [1, 1, "0.1"], [1, 1, "0.2"], [3, 1, ""], [5, 1, "7"], [9, 9, "100"])
    save_zones(
        ({"name": "西区", "count": 12}, shapely.box(0, 0, 4, 4)),
        ({"name": "=east"}, shapely.box(2, 0, 6, 4)),
        ({"name": "lost", "late": [1]}, None),
    )


def test_each_row_is_written_once_with_its_first_zone(go, town):
    said = go("encode", "--zones", "z.json")
    assert [row[5:] for row in table()] == [
        ["zone_name", "zone_count", "zone_late"],
        *[["西区", "12", ""]] * 3,
        ["'=east", "", ""],
        ["", "", ""],
    ]
    assert "rows in more than one zone: 1;" in said and "rows in no zone: 1;" in said
    go("encode", "--zones", "z.json", output="out.xlsx")
    assert pd.read_excel("out.xlsx", engine="openpyxl")["zone_count"].fillna(0).tolist() == [12, 12, 12, 0, 0]


def test_every_zone_is_counted_beside_its_own_columns(go, town):
    options = ["--zones", "z.json", "--sum", "sales", "--mean", "sales"]
    said = go("count", *options)
    assert table() == [
        ["name", "count", "late", "count_2", "sum_sales", "mean_sales"],
        ["西区", "12", "", "3", "0.3", "0.15"],
        ["'=east", "", "", "2", "7", "7.0"],
        ["lost", "", "[1]", "0", "0", ""],
    ]
    assert all(text in said for text in ("in more than one zone: 1;", "in no zone: 1;", "with no 'sales': 1;"))
    go("count", *options, output="out.gpkg")
    _, _, found, columns = pyogrio.raw.read("out.gpkg")
    assert shapely.from_wkb(found[1]).equals(shapely.box(2, 0, 6, 4)) and found[2] is None
    assert columns[4].tolist() == [0.3, 7, 0]


def test_sums_and_means_by_cell_are_those_of_pandas(go):
    random = np.random.default_rng(3)
    frame = pd.DataFrame(
        random.uniform((110, 30, -50, 0), (120, 40, 50, 9), (9000, 4)), columns=["lng", "lat", "a", "b"]
    )
    frame["b"] = frame["b"].round().where(frame.index % 7 > 0).astype("Int64")
    frame.to_csv("in.csv", index=False)
    go("count", "--level", 2, "--sum", "a", "--sum", "b", "--mean", "b")
    groups = frame.groupby(beidou.encode_many(frame.lng, frame.lat, 2))
    expected = groups.agg(count=("a", "size"), sum_a=("a", "sum"), sum_b=("b", "sum"), mean_b=("b", "mean"))
    found = pd.read_csv("out.csv", index_col="code").rename_axis(None)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize(
    ("lng", "values", "total"),
    [
        ("1.5", ["1,234.50", " 2 ", "−1", "1e2", "+.5"], "1336"),
        ("1.5", ["1,234", "1 000 000"], "1001234"),
        ("1.5", ["12,5", "0,125"], "12.625"),
        ("1,5", ["1.234,5", "1,234", "2.5"], "1238.234"),
        ("1.5", ["9007199254740993", "9007199254740993"], "18014398509481986"),
    ],
)
def test_numbers_are_read_as_people_write_them(go, lng, values, total):
    save(["lng", "lat", "金额"], *([lng, lng, value] for value in values), delimiter=";")
    said = go("count", "--level", 1, "--sum", "金额")
    assert table() == [["code", "count", "sum_金额"], ["N31A", str(len(values)), total]]
    assert ("'1,234' is 1234" in said) == (values[0] == "1,234")


def test_what_is_no_number_stops_the_sum_or_is_counted_out(go, offline):
    save(["lng", "lat", "n"], [1, 1, 5], [1, 1, "NA"], [1, 1, "¥3"])
    count = ["count", "--input", "in.csv", "-o", "out.csv", "--level", 1, "--sum", "n"]
    assert (
        "line 3: 'NA' in the column 'n' is not a number; if it stands for none, give --null NA" in offline(*count).error
    )
    assert "with 2 points to out.csv, and skipped 1 bad row" in offline(*count, "--null", "NA", "--skip-bad").out
    assert table()[1] == ["N31A", "2", "5"]
    save(["lng", "lat", "n"], [1, 1, "1,234"], [1, 1, "1,5"])
    assert "has both '1,5' and '1,234'" in offline(*count).error


def test_a_column_that_only_late_records_have_is_summed(go, offline):
    Path("in.json").write_text(json.dumps([{"lng": 1, "lat": 1}] * 5001 + [{"lng": 1, "lat": 1, "n": 2.5}]))
    go("count", "--level", 1, "--sum", "n", input="in.json")
    assert table()[1] == ["N31A", "5002", "2.5"]
    assert "no column 'm'" in offline("count", "--input", "in.json", "--level", 1, "--sum", "m", "-o", "b.csv").error


def test_zones_give_the_rules_pairs_and_the_databases(run, go, db, database_url, space):
    corners = [(116, 39), (180 - 4 * shapes.STEP, 10), (-180 - 4 * shapes.STEP, 10), (180 - 8 * shapes.STEP, 20)]
    zones = [shapes.placed(drawing, *corner) for corner in corners for drawing in shapes.DRAWINGS.values()]
    # Off the half steps, a point is never within rounding of a crossed edge. On them, it is only tried on plain zones.
    points = [(x + shapes.STEP / 37, y + shapes.STEP / 23) for corner in corners for x, y in shapes.sheet(*corner)[::5]]
    plain = [
        shapes.placed(shapes.DRAWINGS[name], *at) for at in corners for name in ("shared edge", "island in a lake")
    ]
    on_edges = [point for corner in corners for point in shapes.sheet(*corner)[::2]] + [(-180, 20), (180, 20)]
    for name, (drawn, tried) in {"a": (zones, points), "b": (plain, on_edges)}.items():
        save_zones(*(({"z": n}, {"type": "MultiPolygon", "coordinates": each}) for n, each in enumerate(drawn)))
        save(["p", "lng", "lat"], *([n, *point] for n, point in enumerate(tried)))
        pairs = [(p, z) for p, point in enumerate(tried) for z, zone in enumerate(drawn) if shapes.holds(zone, *point)]
        found = read_zones(Path("z.json"), Reading(), print).pairs(np.array(tried))
        assert list(zip(*found, strict=True)) == pairs and len(pairs) > 500

        go("encode", "--zones", "z.json")
        assert {int(row[0]): int(row[-1]) for row in table()[1:] if row[-1]} == dict(reversed(pairs))
        go("count", "--zones", "z.json", "--sum", "p")
        by_zone = [[p for p, z in pairs if z == zone] for zone in range(len(drawn))]
        assert table()[1:] == [[str(z), str(len(each)), str(sum(each))] for z, each in enumerate(by_zone)]

        if not has_postgis(database_url):
            pytest.skip("needs PostGIS")
        assert run("load", "in.csv", "--table", f"{space}.p{name}").status == 0
        assert run("load", "z.json", "--table", f"{space}.z{name}").status == 0
        join = f"{space}.p{name} AS p, {space}.z{name}_geom_at(p.lng, p.lat) JOIN {space}.z{name} USING (gid)"
        assert db.execute(f"SELECT p.p, z FROM {join} ORDER BY 1, 2").fetchall() == pairs


def test_zones_have_their_own_options(go, offline):
    lat, lng = wgs_gcj((39.9, 116.4))
    save(["lng", "lat"], [116.4, 39.9])
    text = f'名称,邮编,wkt\n강남구,007,"{shapely.Point(lng, lat).buffer(1e-4, 1).wkt}"\n'
    Path("z.csv").write_bytes(text.replace("名称,邮编", "이름,zip").encode("cp949"))
    assert (
        "give --zones-encoding cp949" in offline("encode", "--input", "in.csv", "--zones", "z.csv", "-o", "a.csv").error
    )
    assert "in no zone: 1" in go("encode", "--zones", "z.csv", "--zones-encoding", "cp949")
    said = go("encode", "--zones", "z.csv", "--zones-encoding", "cp949", "--zones-datum", "gcj02")
    assert table()[1][-2:] == ["강남구", "007"] and "in.csv is taken as wgs84, though z.csv is gcj02" in said
    save_zones(({"adcode": 1, "childrenNum": 0}, shapely.box(0, 0, 1, 1)))
    assert "give --zones-datum gcj02" in go("count", "--zones", "z.json")


def test_a_bad_zone_stops_the_command_or_is_left_out(go, offline, town):
    save_zones(({}, shapely.box(0, 0, 999, 4)), ({}, shapely.box(0, 0, 2, 2)))
    assert "z.json: feature 1: " in offline("count", "--input", "in.csv", "--zones", "z.json", "-o", "out.csv").error
    assert "z.json: skipped feature 1" in go("count", "--zones", "z.json", "--skip-bad")
    assert table() == [["number", "count"], ["2", "2"]]


def test_a_height_column_adds_a_3d_code(go, offline):
    save(["lng", "lat", "alt (m)"], [116, 39, 300.5], [116, 39, ""], ["", "", 5], [116, 39, -20])
    said = go("encode", "--height-column", "alt (m)", "--level", 6, "--heights", "bitfield", "--keep-bad")
    high, low = (beidou3d.encode(116, 39, height, 6, "bitfield") for height in (300.5, -20))
    assert [row[-1] for row in table()] == ["code3d", high, "", "", low] and "no 3D code: 1" in said
    assert table()[2][-2] == beidou.encode(116, 39, 6)
    save(["lng", "lat", "h", "alt_ft"], [116, 39, 1e9, 1])
    encode = ["encode", "--input", "in.csv", "-o", "out.csv", "--height-column"]
    assert "line 2: height 1000000000 is outside the grid" in offline(*encode, "h").error
    assert "'alt_ft' names another unit" in offline(*encode, "alt_ft").error


def test_a_datum_ends_each_row_with_its_true_point(go, town):
    lat, lng = wgs_gcj((39.9012, 116.4012))
    save(["lng", "lat", "h"], [lng, lat, 0], ["", "", 0])
    go("encode", "--datum", "gcj02", "--zones", "z.json", "--height-column", "h", "--keep-bad")
    header, row, empty = table()
    assert header[-2:] == ["lng_wgs84", "lat_wgs84"] and empty[-2:] == ["", ""]
    assert list(map(float, row[-2:])) == pytest.approx([116.4012, 39.9012], abs=1e-8)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson"])
def test_what_encode_wrote_counts_into_its_own_cells(go, suffix):
    save(["x", "y"], *np.random.default_rng(2).uniform((110, 30), (120, 40), (50, 2)).tolist())
    save_zones(({"lng": 1, "lat": 2}, shapely.box(100, 20, 130, 50)))
    for options in (["--datum", "bd09"], ["--zones", "z.json"]):
        go("encode", *options)
        codes = sorted(row[3] for row in table()[1:])
        go("encode", *options, output=f"coded.{suffix}")
        go("count", "--level", 10, input=f"coded.{suffix}")
        assert [row[0] for row in table()[1:]] == codes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("count --input in.csv -o out.csv", "give either --level"),
        ("count --input in.csv -o out.csv --level 1 --zones z.json", "give either --level"),
        ("count --input in.csv -o out.csv --level 1 --sum x", "no column 'x' for --sum; it has 'lng', 'lat', 'sales'"),
        ("count --input in.csv -o z.json --zones z.json", "z.json is the input"),
        ("count --input in.csv -o out.csv --zones in.csv", "in.csv: it has no polygon"),
        ("count --input in.csv -o out.csv --zones z.json --zones-layer a", "--zones-layer does not apply"),
        ("encode --input in.csv -o out.csv --zones-datum bd09", "give --zones too"),
        ("encode --input in.csv -o out.csv --zones z.json --zones-datum mars", "'mars' is not gcj02"),
        ("encode 1 2 --zones z.json", "give --input too"),
    ],
)
def test_errors_name_their_cause(offline, town, arguments, message):
    assert message in offline(*arguments.split()).error and not Path("out.csv").exists()


@pytest.mark.parametrize("command", [["encode"], ["count", "--sum", "n"]], ids=["encode", "count"])
def test_memory_does_not_grow_with_the_rows(go, town, command):
    peaks = []
    for rows in (1, 3_000, 15_000):
        Path("in.csv").write_text("text,n,lng,lat\n" + f"{'x' * 100},2.5,1.5,1.5\n" * rows)
        tracemalloc.start()
        go(*command, "--zones", "z.json")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
