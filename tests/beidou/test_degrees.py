from fractions import Fraction

import pytest

from gridsql import CoordinateError, beidou, parse_degrees
from gridsql.degrees import parse_angle

OFFICE = 39 + Fraction(59, 60) + Fraction(3538, 360_000)


@pytest.mark.parametrize(
    "text",
    [
        "39°59'35.38\"N",
        "N39°59′35.38″",
        "北纬39度59分35.38秒",
        "北緯３９度５９分３５．３８秒",
        "北纬 N39°59'35.380 0\"",
        " 39º 59’ 35,38” north\n",
        "39°59'35.38''n",
        "39\xa059\xa035.38 N",
        "+39:59:35.38",
        "39d59m35.38s",
        "39 deg 59' 35.38\" N",
        "39 Degrees 59 min. 35.38 seconds",
        "39D59M35.38SN",
    ],
)
def test_every_spelling_is_one_exact_value(text):
    assert parse_degrees(text) == OFFICE


@pytest.mark.parametrize(
    ("text", "degrees", "axis"),
    [
        ("39 59 35.38 s", -OFFICE, "latitude"),
        ("39d59m35.38S", -OFFICE, "latitude"),
        ("39d59m35.38sS", -OFFICE, "latitude"),
        ("西经0度30分", Fraction(-1, 2), "longitude"),
        ("−0°30'", Fraction(-1, 2), None),
        ("116°18.75'E", Fraction("116.3125"), "longitude"),
        ("16.06", Fraction("16.06"), None),
        ("-1.5e-05", Fraction("-0.000015"), None),
    ],
)
def test_sign_and_axis(text, degrees, axis):
    assert parse_angle(text) == (degrees, axis)


def test_the_standard_s_own_spelling_encodes_to_its_code():
    lng, lat = parse_degrees("东经 E116°19'14.318 4\""), parse_degrees("北纬 N39°59'56.144 4\"")
    assert beidou.encode(lng, lat, 5) == "N50J475493E"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not in degrees"),
        ('39°35"', "is not in degrees"),
        ("39,5", "is not in degrees"),
        ("1.2.3", "is not in degrees"),
        ("39°N 116°E", "is not in degrees"),
        ("39°60'", "60 or more minutes"),
        ("39°59'60\"", "60 or more seconds"),
        ("39.5°30'", "fraction before its last part"),
        ("-39°S", "both a minus sign and a hemisphere"),
        ("N39°S", "more than one hemisphere"),
        ("90°0'1\"N", "more than 90 degrees"),
        ("361", "more than 360 degrees"),
        ("1" * 201, "longer than 200"),
        (39.5, "is not text"),
    ],
)
def test_bad_text_is_refused(text, message):
    with pytest.raises(CoordinateError, match=message):
        parse_degrees(text)
