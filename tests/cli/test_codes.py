import json

import pytest
import shapely
from openlocationcode import openlocationcode

from gridsql import beidou, beidou3d, f9

# The worked example of GB/T 39409, Annex B.
EXAMPLE = "N50J47539B8255346152"


def facts(result):
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize(
    "point",
    [
        ["-73.98", "40.75"],
        ["-73.98,", "40.75"],
        ["-73.98,40.75"],
        ["-73.98, 40.75"],
        ["-73,98", "40,75"],
        ["−73.98", "+40.75"],
        ["--", "-7.398e1", "40.75"],
        ["-73°58'48\"", "40°45'"],
        ["-73d58m48s", "40:45:00"],
        ["73° 58′ 48″ W", "40° 45′ N"],
        ["40°45'00.0\"N 73°58'48.0\"W"],
        ["北纬40度45分", "西经73度58分48秒"],
    ],
)
def test_every_spelling_of_a_point_gives_the_same_codes(offline, point):
    found = facts(offline("encode", "--format", "json", *point))
    assert (found["lng"], found["lat"]) == (-73.98, 40.75)
    assert (found["f9"], found["beidou"]) == (f9.encode("-73.98", "40.75"), beidou.encode("-73.98", "40.75"))


def test_the_standards_example(offline):
    assert f"beidou    {EXAMPLE}\n" in offline("encode", "116°18′45.37″E", "39°59′35.38″N").out


def test_options_may_follow_negative_numbers(offline):
    found = facts(offline("encode", -6, -1, "--level", 1, "--height", -5, "--format", "json"))
    assert (found["beidou"], found["beidou3d"]) == ("S29A", "S129A00")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["encode", "39.9", "116.4"], "look swapped"),
        (["encode", "116,39"], "give a longitude and a latitude"),
        (["encode", "1", "2", "3"], "give a longitude and a latitude"),
        (["encode", "1N", "2S"], "both latitudes"),
        (["encode", "nan", "2"], "not a finite number"),
        (["encode", "1", "2", "--level", "11"], "11"),
        (["encode", "1", "2", "--levle"], "No such option: --levle"),
        (["decode", "hello"], "'hello' is not an F9Grid cell"),
        (["decode", "-1"], "-1"),
        (["decode", "999999999999"], "999999999999"),
        (["decode", "N50J", "N50J4"], "has length 5"),
        (["decode", "N050J0"], "3D"),
        (["decode", "Q2+X5"], "short code"),
        (["decode", "Gate-20"], "--place NAME=CODE"),
        (["decode", "N50J", "--kind", "f9"], "not the whole number"),
    ],
)
def test_errors_name_their_cause(offline, arguments, message):
    assert message in offline(*arguments).error


@pytest.mark.parametrize(
    ("code", "name", "value"),
    [
        (f9.encode(2.35, 48.85), "f9", f9.encode(2.35, 48.85)),
        (openlocationcode.encode(48.85001, 2.35001).lower(), "f9", f9.encode(2.35001, 48.85001)),
        (" n50j ", "bounds", [114, 36, 120, 40]),
        ("N000", "bounds", [-180, 88, 180, 90]),
        (beidou.to_key(EXAMPLE), "beidou", EXAMPLE),
        ("N050J00", "bottom_m", 0),
        ("N150J00", "top_m", 0),
        (beidou3d.encode(10, 89, 100), "beidou", beidou.encode(10, 89)),
        ("N50J47539B82-10", "beidou", "N50J47539B83"),
        ("J50", "bounds", [114, 36, 120, 40]),
        ("j50e001010", "bounds", list(beidou.bounds("N50J475"))),
    ],
)
def test_each_kind_of_code_is_recognised(offline, code, name, value):
    assert facts(offline("decode", code, "--format", "json"))[name] == value


def test_a_short_code_is_decoded_against_its_place(offline):
    found = facts(offline("decode", "Gate-1-10", "--place", "Gate-1=N50J47539B82", "--format", "json"))
    assert found["beidou"] == "N50J47539B83"


def test_a_polar_code_that_is_both_2d_and_3d_says_so(offline):
    assert "--kind beidou3d" in offline("decode", "N000000").err
    assert facts(offline("decode", "N000000", "--kind", "beidou3d", "--format", "json"))["level"] == 1


def test_text_lists_each_code(offline):
    first, second = offline("decode", "N50J", "S01A").out.split("\n\n")
    assert "center   117.0, 38.0" in first and "bounds   -180.0, -4.0, -174.0, 0.0" in second


def test_geojson_is_valid_and_cut_at_the_antimeridian(offline):
    cells = (f9.encode(180, 89 + step / 100) for step in range(100))
    straddler = next(cell for cell in cells if f9.bounds(cell).west > f9.bounds(cell).east)
    features = facts(offline("decode", "N50J", straddler, "--format", "geojson"))["features"]
    plain, cut = (shapely.geometry.shape(feature["geometry"]) for feature in features)
    assert plain.equals(shapely.box(114, 36, 120, 40)) and plain.exterior.is_ccw
    assert cut.is_valid and len(cut.geoms) == 2 and cut.area < 0.001
