import datetime
import json
import shlex
import signal
import time
from decimal import Decimal
from pathlib import Path

import openpyxl
import psycopg
import pytest
from prcoords import wgs_gcj
from psycopg import sql

from gridsql import beidou, f9
from tests.harness.catalog import wait_for


@pytest.fixture
def load(run, space):
    def load(content, *options, table="t"):
        Path("in.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return run("load", "in.csv", "--table", f"{space}.{table}", *options)

    return load


@pytest.fixture
def rows(db, space):
    return lambda columns="*": db.execute(f"SELECT {columns} FROM {space}.t ORDER BY ctid").fetchall()


def test_a_table_has_the_files_columns_and_ours(load, db, space):
    content = "门店\n\n名称;邮编;code;面积;经度;纬度\n北京店;01234;A\\1;12,50;116,39;39,9\n;;;  ;-73,98;40,75\n"
    result = load(content.encode("gb18030"), "--level", 8)
    assert result.out == f'Loaded 2 rows into "{space}"."t".\n'
    assert "the column 'code' is kept as 'code_2'" in result.err
    cursor = db.execute(f"SELECT * FROM {space}.t ORDER BY lng DESC")
    assert " ".join(column.name for column in cursor.description) == "名称 邮编 code_2 面积 经度 纬度 lng lat cell code"
    first, second = cursor.fetchall()
    assert first[:8] == ("北京店", "01234", "A\\1", Decimal("12.5"), Decimal("116.39"), Decimal("39.9"), 116.39, 39.9)
    assert first[8:] == (f9.encode("116.39", "39.9"), beidou.encode("116.39", "39.9", 8))
    assert second[:4] == (None,) * 4
    indexes = db.execute("SELECT indexdef FROM pg_indexes WHERE schemaname = %s ORDER BY 1", [space]).fetchall()
    assert [index.split("btree ")[1] for (index,) in indexes] == ["(cell, gridsql.wrap_longitude(lng))", "(code)"]


def test_xlsx_values_keep_their_types(load, rows):
    values = [datetime.date(2024, 2, 1), datetime.datetime(2024, 2, 1, 8), datetime.timedelta(hours=30), True, 7, "x"]
    book = openpyxl.Workbook()
    book.active.append([*"abcdef", "lng", "lat"])
    book.active.append([*values, 1.5, 2])
    book.save("book.xlsx")
    assert load(Path("book.xlsx").read_bytes()).status == 0
    assert rows("a, b, c, d, e, f, lng, lat") == [(*values, 1.5, 2)]


def test_geojson_values_keep_their_types(load, rows):
    features = [{"a": {"k": [1.5, None, "é"]}, "b": 1, "c": ""}, {"b": "x", "late": False}]
    geometry = {"type": "Point", "coordinates": [1, 2]}
    assert load(json.dumps({"features": [{"geometry": geometry, "properties": p} for p in features]})).status == 0
    assert rows("a, b, c, late") == [({"k": [1.5, None, "é"]}, "1", "", None), (None, "x", None, False)]


@pytest.mark.parametrize("name", ['My "T"; drop', "o'k %s :x %(y)s", "x" * 63, "地" * 21])
def test_odd_names_load_append_and_query(load, run, db, space, name):
    content = '"a""b",%s,:c,select,lng,lat\n1,2,3,4,5,6\n'
    assert load(content, table=name).status == 0
    assert load(content, "--append", table=name).status == 0
    query = sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(space, name))
    assert db.execute(query).fetchone() == (2,)
    lines = run("query", "--table", f"{space}.{name}", "--box", "0,0,9,9", "--format", "csv").out.splitlines()
    assert [line.rsplit(",", 2)[0] for line in lines] == [*content.splitlines(), "1,2,3,4,5,6"]


def test_a_column_of_numbers_that_stays_text_is_announced(load, rows):
    result = load("n,name,lng,lat\n1,a,1,2\nn/a,b,1,2\n3,4,1,2\n")
    assert result.err == "the column 'n' is text, to keep 'n/a' as typed\n"
    assert rows("n") == [("1",), ("n/a",), ("3",)]


def test_money_and_null_marks_are_announced_and_the_advice_works(load, rows):
    content = "price,n,lng,lat\n$12.50,1.5,1,2\n$7,NA,1,2\n,\\N,1,2\n"
    money, marks = load(content, table="texts").err.splitlines()
    assert "'price' is text, to keep '$12.50'" in money
    assert load(content, *shlex.split(marks.partition("give ")[2])).status == 0
    assert rows("n") == [(Decimal("1.5"),), (None,), (None,)]


def test_rows_with_no_point_can_be_kept_with_what_they_had(load, rows):
    assert "2 of them with no cell" in load("n,lng,lat\na,1,2\nb,,\n,,\nc,east,2\n", "--keep-bad").out
    assert rows("n, lng_2, lng, cell") == [
        ("a", "1", 1, f9.encode(1, 2)),
        ("b", None, None, None),
        ("c", "east", None, None),
    ]


def test_a_datum_is_converted_and_the_files_own_coordinates_stay(load, rows, run, space):
    lat, lng = (round(degrees, 8) for degrees in wgs_gcj((39.9, 116.4)))
    assert load(f"lng,lat\n{lng},{lat}\n", "--datum", "gcj02").status == 0
    assert rows("lng_2::float8, lng, lat") == [pytest.approx((lng, 116.4, 39.9), abs=1e-7)]
    assert "(1 row)" in run("query", "--table", f"{space}.t", "--circle", f"{lng},{lat},1", "--datum", "gcj02").out


def test_a_bad_row_leaves_no_table(load, db, space):
    assert "in.csv: line 3: latitude 116.4 is outside" in load("lng,lat\n1,2\n39.9,116.4\n").error
    assert db.execute("SELECT to_regclass(%s)", [f"{space}.t"]).fetchone() == (None,)


def test_skip_bad_reports_and_goes_on(load, rows):
    result = load("lng,lat\n1,2\n39.9,116.4\nx,1\n3,4\n", "--skip-bad")
    assert result.out.endswith("and skipped 2 bad rows.\n") and rows("lng, lat") == [(1, 2), (3, 4)]
    assert result.err.count("skipped line") == 2 and "may be swapped too" in result.err


def test_an_existing_table_is_untouched_without_append(load, rows):
    load("name,lon,lat\na,1,2\n")
    assert "already exists" in load("name,lon,lat\nb,3,4\n").error
    assert "no column for the file's 'extra'" in load("name,extra,lon,lat\nb,c,3,4\n", "--append").error
    assert load("Y,NAME,X\n6,c,5\n", "--append").status == 0
    assert rows("name, lng, lat") == [("a", 1, 2), ("c", 5, 6)]


def test_a_table_can_be_loaded_again_after_the_old_one_is_renamed(load, rows, db, space):
    load("lng,lat\n1,2\n")
    db.execute(f"ALTER TABLE {space}.t RENAME TO old")
    assert load("lng,lat\n3,4\n").status == 0 and rows("lng") == [(3,)]


def test_rows_that_the_table_refuses_are_found_by_line(load, rows, db, space):
    load("n,lng,lat\n0,1,2\n")
    db.execute(f"ALTER TABLE {space}.t ADD UNIQUE (n)")
    content = "n,lng,lat\n\n" + "".join(f"{n},1,2\n" for n in [1, 2, "x", 3, 1, "007", 4])
    assert 'line 5: invalid input syntax for type bigint: "x"' in load(content, "--append").error
    assert rows("n") == [(0,)]
    result = load(content, "--append", "--skip-bad")
    assert [line.split(":")[0] for line in result.err.splitlines()] == [f"skipped line {n}" for n in (5, 7, 8)]
    assert "leading zero" in result.err and "Loaded 4 rows" in result.out
    assert sorted(rows("n")) == [(n,) for n in range(5)]


def test_thousands_beside_decimal_commas_are_not_guessed(load):
    load("n,lng,lat\n1.5,1,2\n")
    assert "'1.234' in 'n' may be thousands" in load("n;lng;lat\n1.234;1,5;2\n", "--append").error


def test_a_missing_file_and_a_bad_level_are_named(run):
    assert run("load", "no.csv", "--table", "t").error == "error: no.csv: No such file or directory"
    assert "11" in run("load", "no.csv", "--table", "t", "--level", 11).error


def test_a_pipe_loads_into_a_database_that_lacks_gridsql(spawn, empty_url):
    process = spawn("load", "-", "--table", "t", "--url", empty_url, stdin=-1)
    out, err = process.communicate("lng,lat\n1,2\n")
    assert out == 'Loaded 1 row into "t".\n' and "installing gridsql" in err


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_load_killed_half_way_leaves_nothing(spawn, empty_url, tmp_path, number):
    (tmp_path / "big.csv").write_text("lng,lat\n" + "1.5,2.5\n" * 100_000)
    process = spawn("load", "big.csv", "--table", "t", "--url", empty_url)
    with psycopg.connect(empty_url, autocommit=True) as watcher:
        sessions = "SELECT query FROM pg_stat_activity WHERE datname = current_database() AND application_name = %s"
        while not watcher.execute(f"{sessions} AND query LIKE 'COPY%%'", ["gridsql"]).rowcount:
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(number)
        out, err = process.communicate()
        assert process.returncode in (-number, 128 + number) and out == "" and "Traceback" not in err
        wait_for(lambda: not watcher.execute(sessions, ["gridsql"]).rowcount)
        assert watcher.execute("SELECT to_regclass('t'), to_regnamespace('gridsql')").fetchone() == (None, None)
