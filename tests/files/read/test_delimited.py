import re

import pytest

from gridsql._files.read import delimited
from gridsql._files.source import FileError


@pytest.mark.parametrize(
    "content",
    [
        "name,zip,lng,lat\nA b,01234,-73.98,40.75\nC,99999,2.35,48.85\n",
        "name,zip,lng,lat\rA b,01234,-73.98,40.75\rC,99999,2.35,48.85",
        "name;zip;lng;lat\r\nA b;01234;-73,98;40,75\r\nC;99999;2,35;48,85\r\n",
        'name,zip,lng,lat\n"A b","01234","-73,98","40,75"\nC,99999,"2,35","48,85"\n',
        "name\tzip\tLNG\tLat\nA b\t01234\t-73.98\t40.75\nC\t99999\t2.35\t48.85\n",
        "name|zip|lng|lat\nA b|01234|−73.98|+40.75\nC|99999| 2.35 |4.885e1\n",
        "\ufeffsep=:\nname:zip:lng:lat\nA b:01234:-73.98:40.75\nC:99999:2.35:48.85\n",
        'name, zip, lng, lat\n"A b", "01234", -73.98, 40.75\nC, 99999, 2.35, 48.85\n',
        '"Shops, 2024\nWith longitude, latitude\n,,,\nname,zip,lng,lat\nA b,01234,-73.98,40.75\nC,99999,2.35,48.85\n',
        "\n\nname,zip,lng,lat\n\nA b,01234,-73.98,40.75\n,,,\n  \nC,99999,2.35,48.85\n,,,,,,\n\x1a",
        "name,zip,lng,lat\nA b,01234,-73.98,40.75,\nC,99999,2.35,48.85,,\n\0\0\0\0",
        ",name,zip,lng,lat,,\n,A b,01234,-73.98,40.75,,\n,C,99999,2.35,48.85\n",
        " name ,\u200bzip,lng\xa0,lat\nA b,01234,73°58′48″W,40°45′N\nC,99999,2°21'E,48.85°N\n",
    ],
)
def test_files_as_people_save_them_give_the_same_rows(read, content):
    result = read(content)
    assert result.points == [(-73.98, 40.75), (2.35, 48.85)]
    assert result.values == {"name": ["A b", "C"], "zip": ["01234", "99999"]}


@pytest.mark.parametrize(
    ("lng", "lat"),
    [
        ("lon", "lat"),
        ("Long", "Lat."),
        ("LONGITUDE", "LATITUDE"),
        ("x", "y"),
        ("POINT_X", "POINT_Y"),
        ("经度", "纬度"),
        ("中心经度（度）", "中心纬度（度）"),
        ("Longitude (°E)", "Latitude (°N)"),
        ("decimalLongitude", "decimalLatitude"),
        ("stop_lon", "stop_lat"),
        ("lon_wgs84", "lat_wgs84"),
        ("Längengrad", "Breitengrad"),
        ('"Longitude\n(deg)"', '"Latitude\n(deg)"'),
    ],
)
def test_coordinates_are_found_by_their_headers(read, lng, lat):
    assert read(f"{lat},plate,salon,{lng}\n2,a,b,1\n").points == [(1, 2)]


def test_longitude_beats_x_and_options_beat_both(read):
    content = "x,y,lon,lat,Ost,Nord\n1,2,3,4,5,6\n"
    assert read(content).points == [(3, 4)]
    assert read(content, lng="ost", lat="Nord").points == [(5, 6)]


def test_a_row_of_data_is_never_taken_for_the_header(read):
    assert read("a,b,x,y\nLong,Lat,1,2\nLon,Lat,3,4\n").points == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("lng,lat\n", "no rows"),
        ("a;b\n1;2\n", "(found 'a', 'b'); name them with --lng and --lat"),
        ("from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", "--lng from_lon --lat from_lat, or --lng to_lon --lat to_lat"),
        ("lng,lat,lng\n1,2,3\n", "rename one"),
        ('title\nn,lng,lat\n"a\nb",1,2\n\nc,1,north\n', "line 6: latitude 'north'"),
        ("lng,lat\n39.9,116.4\n", "line 2: latitude 116.4 is outside [-90, 90]; the columns look swapped"),
        ("lng,lat\n40°45′N,73°58′W\n", "the columns look swapped"),
        ("n,lng,lat\nTotal,1,2\nb,3,5\nTotal,4,7\n", "line 4: it is a row of totals"),
        ("x,y\n500000,4649776\n", "projected"),
        ("lng,lat\nNaN,2\n", "line 2: longitude"),
        ("lng,lat\n1_0,2\n", "line 2: longitude"),
        ("lng;lat\n116.397.128;2\n", "line 2: longitude"),
        ("n,lng,lat\na,1,\n", "line 2: it has no latitude"),
        ("lng,lat\n1,5,2,5\n", "line 2: it has 4 fields and the header has 2"),
        ("n,lng,lat\na\0b,1,2\n", "line 2: it holds a NUL"),
        ('n,lng,lat\n"a"b,1,2\n', "line 2: a field goes on after its closing quote"),
        (b"\x1f\x8b\x08", "cut short"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
        ("<?xml version='1.0'?><osm/>", "XML"),
    ],
)
def test_an_error_names_the_line_and_the_cause(read, content, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize("rest", ["b,3,4\n", 'b,3,4\n"c",5,6\n'])
def test_an_unclosed_quote_is_never_skipped_as_it_hides_other_rows(read, rest):
    with pytest.raises(FileError, match="line 3: a quote"):
        read(f'n,lng,lat\nok,1,2\n"a,1,2\n{rest}', skip_bad=True)


def test_skipping_reports_each_bad_row_and_keeps_count_of_lines(read):
    result = read('n,lng,lat\n"a"b,1,2\n1,3,4\nTotal,,\n2,5,6\n', skip_bad=True)
    assert result.points == [(3, 4), (5, 6)]
    assert [notice.split(":")[0] for notice in result.notices] == ["skipped line 2", "skipped line 4"]
    assert result.types == {"n": "bigint"}


def test_text_stays_as_typed(read):
    content = 'n,lng,lat\n" a ",1,2\n"b\r\n""c""",1,2\n\\N,1,2\nNULL,1,2\n5" nail,1,2\n' + "x" * 200_000 + ",1,2\n"
    assert read(content).values["n"] == [" a ", 'b\r\n"c"', "\\N", "NULL", '5" nail', "x" * 200_000]


def test_an_endless_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE", 10_000)
    with pytest.raises(FileError, match="longer than 10,000"):
        read("lng,lat\n" + "1" * 10_001)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (["1", "-20", "", "0"], "bigint"),
        (["1", "2.50"], "numeric"),
        (["1"] * 6000 + ["2.5"], "numeric"),
        (["1"] * 6000 + ["01234"], "text"),
        (["+49"], "text"),
        (["-0"], "text"),
        (["1e5"], "text"),
        (["110101199003070000"], "text"),
        (["１２"], "text"),
        (["1,234"], "text"),
        (["1\n2"], "text"),
        ([""], "text"),
    ],
)
def test_a_column_is_a_number_only_if_no_value_would_change(read, values, kind):
    assert read("n,lng,lat\n" + "".join(f'"{value}",1.5,2\n' for value in values)).types == {"n": kind}


def test_the_coordinates_show_which_mark_is_decimal(read):
    assert read("a;b;lng;lat\n1,5;1.234;1,5;2\n").types == {"a": "numeric", "b": "text"}


def test_postcodes_are_text_even_when_none_starts_with_zero(read):
    assert read("Postal Code,n,lng,lat\n10001,1,1,2\n").types == {"Postal Code": "text", "n": "bigint"}
    assert read("n,lng,lat\n1,1,2\n", all_text=True).types == {"n": "text"}


def test_every_column_gets_a_name_of_its_own(read):
    long = "地" * 30
    result = read(f"a,A,a_2,,Code,cell,xmin,{long}1,{long}2,lon,lat\n1,2,3,4,5,6,7,8,9,10,11\n")
    names = ["a", "A_3", "a_2", "column_4", "Code_2", "cell_2", "xmin_2", "地" * 21, "地" * 20 + "_2", "lon"]
    assert result.values == {name: [str(number)] for number, name in enumerate(names, 1)}


def test_too_many_columns_are_refused(read):
    with pytest.raises(FileError, match="more than 1,596 columns"):
        read("lng,lat" + ",c" * 16_000 + "\n1,2\n")
