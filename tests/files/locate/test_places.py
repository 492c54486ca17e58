"""Which columns say where a row is, and that the advice of each question works."""

import json
import re
import shlex

import pytest
import shapely
from prcoords import wgs_bd, wgs_gcj

from gridsql._files.read import delimited
from gridsql._files.source import FileError


def choices(read, content, **options):
    """The points that each piece of advice in the error leads to."""
    with pytest.raises(FileError) as asked:
        read(content, **options)
    found = []
    for advice in re.findall(r"--lng (?:'[^']*'|\w+) --lat (?:'[^']*'|\w+)", str(asked.value)):
        _, lng, _, lat = shlex.split(advice)
        found.append(read(content, lng=lng, lat=lat).points)
    return found


@pytest.mark.parametrize(
    ("header", "options", "point"),
    [
        ("lng,lat,end_lng,end_lat", {}, (1, 2)),
        ("lng,lat,end_lng,end_lat", {"lng": "end_lng"}, (3, 4)),
        ("lng,lat,end_lng,end_lat", {"lat": "4"}, (3, 4)),
        ("lon1,lat1,lon2,lat2", {"lat": "lat2"}, (3, 4)),
        ("Ost,lat,a,b", {"lng": "Ost"}, (1, 2)),
        ("longtitude,latitude,city_lng,city_lat", {}, (1, 2)),
        ("经度,维度,百度经度,百度纬度", {}, (1, 2)),
        ("维度,a,经度,纬度", {}, (3, 4)),
        ("a,reclat,reclong,long_name", {}, (3, 2)),
        ("x,y,lat_err,lon_err", {}, (1, 2)),
        ("x,y,lon,b", {"lng": "x"}, (1, 2)),
    ],
)
def test_a_pair_is_chosen_as_a_pair(read, header, options, point):
    assert read(f"{header}\n1,2,3,4\n", **options).points == [point]


@pytest.mark.parametrize(
    ("header", "options", "points"),
    [
        ("start lat,start lng,end lat,end lng", {}, [(2, 1), (4, 3)]),
        ("lng,lng_dd,lat_dd,lat", {}, [(1, 4), (2, 3)]),
        ("lon,latitude,longitude,lat", {}, [(1, 4), (3, 2)]),
        ("lungitude,latitude,city_lng,city_lat", {}, [(3, 4)]),
        ("lungitude,latitude,city_lng,b", {}, [(3, 2)]),
        ("lng,lat,Ost,Nord", {"lng": "Ost"}, [(3, 2)]),
        ("lng,lat,lng,lat", {}, [(1, 2), (3, 4)]),
    ],
)
def test_one_question_lists_the_pairs(read, header, options, points):
    assert choices(read, f"{header}\n1,2,3,4\n", **options) == [[point] for point in points]


@pytest.mark.parametrize(
    "content",
    [
        "1,Alpha,39.9,116.4\n2,Beta,31.2,121.5\n",
        "3,4,39.9,116.4\n2,Beta,31.2,121.5\n",
        "1\ta,b,c,d,e,f,g\t39.9\t116.4\n2\tSalon,Salat\t31.2\t121.5\n",
        '1\t"Alpha\t39.9\t116.4\n2\tBeta"\t31.2\t121.5\n',
        "Airports\n\n1;Alpha;39,9;116,4\n2;Beta;31,2;121,5\n",
    ],
)
def test_a_file_with_no_header_says_so_and_is_read_by_number(read, content):
    with pytest.raises(FileError, match="it has no header"):
        read(content)
    assert choices(read, content) == [[(116.4, 39.9), (121.5, 31.2)]]


def test_naming_the_first_rows_values_does_not_lose_it(read):
    with pytest.raises(FileError, match="it has no header"):
        read("1,39.9,116.4\n2,31.2,121.5\n", lng="116.4", lat="39.9")


def test_numbers_pick_columns_under_a_header_too(read):
    result = read("Shops\nname,a,b\nx,1,2\n", lng="3", lat="2")
    assert (result.points, list(result.values)) == ([(2, 1)], ["name", "a", "b"])
    named = read("0,1,2\n5,6,7\n", lng="1", lat="2")
    assert named.points == [(6, 7)] and "give --no-header" in named.notices[-1]
    assert read("0,1,2\n5,6,7\n", lng="1", lat="2", no_header=True).points == [(0, 1), (5, 6)]
    with pytest.raises(FileError, match="line 1: it has no longitude"):
        read("a,b,,\n3,4,,\nc,d,1.5,2.5\n", lng="3", lat="4")
    with pytest.raises(FileError, match="counted from 1"):
        read("a,1.5,2.5\n", lng="0", lat="1")


@pytest.mark.parametrize(
    "value",
    [
        "POINT (116.39 39.9)",
        "SRID=4326;point z(116.39 39.9 50)",
        "MULTIPOINT ((116.39 39.9))",
        shapely.to_wkb(shapely.Point(116.39, 39.9), hex=True),
        "116.39,39.90",
        "(39.90, 116.39)",
        "[116.39, 39.9]",
        "116.39，39.9",
        "39,9; 116,39",
        "39.9 116.39",
        "39°54′N 116°23′24″E",
        '{"type": "Point", "coordinates": [116.39, 39.9]}',
        '{"lat": 39.9, "lng": 116.39}',
    ],
)
def test_a_point_in_one_column(read, value):
    assert read('Shops\nname,where\na,"{}"\n'.format(value.replace('"', '""'))).points == [(116.39, 39.9)]


def test_an_order_that_the_values_do_not_show_is_asked_for(read):
    content = "name;{}\n" + "a;48.85, 2.35\n" * 99
    for rest in ("", "slip;148.85, 2.35\n"):
        with pytest.raises(FileError, match="fit either order; give --order lnglat"):
            read(content.format("at") + rest)
    assert read(content.format("at"), order="latlng").points[0] == (2.35, 48.85)
    assert read(content.format("at"), order="lnglat").points[0] == (48.85, 2.35)
    assert read(content.format("LatLng")).points[0] == (2.35, 48.85)


def test_two_columns_of_points_need_a_choice(read):
    content = "from,to\nPOINT (1 2),POINT (3 4)\n"
    with pytest.raises(FileError, match="give --geometry from, or --geometry to"):
        read(content)
    assert read(content, geometry="to").points == read(content, geometry="2").points == [(3, 4)]
    assert read("a,POINT (1 2)\nb,POINT (3 4)\n").points == [(1, 2), (3, 4)]


def test_the_advice_for_swapped_coordinates_works(read):
    assert choices(read, "my x,my lng,my lat\n0,39.9,116.4\n") == [[(116.4, 39.9)]]
    swapped = json.dumps({"type": "Point", "coordinates": [39.9, 116.4]})
    with pytest.raises(FileError, match="try --order latlng"):
        read(swapped)
    assert read(swapped, order="latlng").points == [(116.4, 39.9)]
    assert choices(read, "lng,lat\n116.4,39.9\n39.9,116.4\n") == []


@pytest.mark.parametrize("label", ["Total", "合计", ""])
def test_totals_are_not_blamed_on_the_order(read, label):
    with pytest.raises(FileError, match="line 5: it is a row of totals"):
        read(f"n,lng,lat\na,-3,40\nb,2,48\nc,13,52\n{label},12,140\n")


@pytest.mark.parametrize(("header", "datum", "shift"), [("{}_gcj02", "gcj02", wgs_gcj), ("百度{}", "bd09", wgs_bd)])
def test_a_datum_is_suggested_but_never_guessed(read, header, datum, shift):
    lat, lng = shift((39.9, 116.4))
    content = f"{header.format('lng')},{header.format('lat')}\n{lng},{lat}\n"
    unconverted, converted = read(content), read(content, datum=datum)
    assert unconverted.points == [(lng, lat)] and f"give --datum {datum}" in unconverted.notices[-1]
    assert converted.points[0] == pytest.approx((116.4, 39.9), abs=1e-7) and "--datum" not in str(converted.notices)


def test_null_island_is_announced(read):
    assert "rows at (0, 0): 2" in read("lng,lat\n0,0\n1,0\n0.0,-0\n").notices[0]


@pytest.mark.parametrize("titles", [101, 105, 500])
def test_the_limit_on_titles_is_named(read, titles):
    assert read("title\n" * 100 + "lng,lat\n1,2\n").points == [(1, 2)]
    with pytest.raises(FileError, match="at most 100 rows may come above the header; take out"):
        read("title\n" * titles + "lng,lat\n1,2\n")


@pytest.mark.parametrize("block", [1, 30, 10_000])
@pytest.mark.parametrize(
    "pairs",
    [
        [("a", '"Old Mill'), ("b", "B"), ("c", 'Pipe 12"')],
        [("a", '"Old Mill,Mill'), ("b", "B")],
        [('"Old" Mill', "x"), ("b", "B")],
        [("a", '"'), ("b", '"'), ("c", '"')],
        [('"Old', 'Pipe 12"'), ("b", "B")],
        [("a", '"'), ('"', 'Pipe 12"')],
    ],
)
def test_a_stray_quote_between_tabs_is_text(read, monkeypatch, pairs, block):
    monkeypatch.setattr(delimited, "BLOCK", block)
    result = read("a\tb\tlng\tlat\n" + "".join(f"{a}\t{b}\t{n}\t5\n" for n, (a, b) in enumerate(pairs)))
    assert result.points == [(n, 5) for n in range(len(pairs))]
    assert list(zip(result.values["a"], result.values["b"], strict=True)) == pairs


@pytest.mark.parametrize("block", [1, 10_000])
def test_a_spreadsheets_quotes_between_tabs_are_still_quotes(read, monkeypatch, block):
    monkeypatch.setattr(delimited, "BLOCK", block)
    result = read('a\tlng\tlat\tb\r\n"x\ny"\t1\t2\t"say ""hi"""\r\n"t\tab"\t3\t4\t"p\nq"\r\nz\t5\t6\t\r\n')
    assert result.values == {"a": ["x\ny", "t\tab", "z"], "b": ['say "hi"', "p\nq", ""]}


def test_stray_quotes_between_commas_are_asked_about(read):
    content = 'n,lng,lat\n"Old Mill,1,2\nb,3,4\nPipe 12",5,6\n"c, d",7,8\n'
    with pytest.raises(FileError, match=r"line 2: .* ends on line 4.*--no-multiline"):
        read(content, skip_bad=True)
    assert read(content, multiline=False).values == {"n": ['"Old Mill', "b", 'Pipe 12"', "c, d"]}
    assert read(content, multiline=True).points == [(5, 6), (7, 8)]


@pytest.mark.parametrize("block", [1, 7, 40, 10_000])
def test_rows_and_line_numbers_do_not_depend_on_where_blocks_end(read, monkeypatch, block):
    monkeypatch.setattr(delimited, "BLOCK", block)
    result = read('lng,lat,n\r\n1,2,a\r\n3,4\r\n5,6,b,c\r\n\r\n7,8,"d\r\ne"\r\n9,x,f\r\n10,11,g', skip_bad=True)
    assert (result.points, result.values) == ([(1, 2), (3, 4), (7, 8), (10, 11)], {"n": ["a", "", "d\r\ne", "g"]})
    assert [notice.split(":")[0] for notice in result.notices[:2]] == ["skipped line 4", "skipped line 8"]


@pytest.mark.parametrize(
    "rows", ["1,2,a\r\n3,4, b\x0c\u2028\n", "1,2\n3,4,5,6\n", "1,2,a\n,,\n3,4,\n", "1,2,a\r3,4,b\n"]
)
def test_splitting_a_block_gives_what_parsing_it_does(read, monkeypatch, rows):
    split = read(f"lng,lat,n\n{rows}", skip_bad=True)
    monkeypatch.setattr(delimited._Parser, "_split_block", lambda self, block: None)
    assert split.points and split == read(f"lng,lat,n\n{rows}", skip_bad=True)


def test_many_bad_rows_give_a_few_notices_of_each_cause_and_a_count(read):
    notices = read("n,lng,lat\na,1,2\n" + "b,,\n" * 200 + "c,1,north\n", skip_bad=True).notices
    assert len(notices) == 5 and "line 203" in notices[3] and "201 skipped" in notices[4]
