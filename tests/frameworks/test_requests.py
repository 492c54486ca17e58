"""Regions as a web request brings them."""

import pytest
from pydantic import TypeAdapter, ValidationError

from gridsql import Box, Circle, GridError


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        (Box, {"west": 0, "south": 0, "east": 200, "north": 1}, r"east 200 is outside \[-180, 180\]"),
        (Box, {"west": 0, "south": 2, "east": 1, "north": 1}, "south 2 is above north 1"),
        (Box, {"west": "nan", "south": 0, "east": 1, "north": 1}, "west NaN is not a finite number"),
        (Circle, {"lng": 0, "lat": 0, "meters": -5}, "radius -5"),
        (Circle, {"lng": 31, "lat": 121, "meters": 5}, "look swapped"),
        (Box | Circle, {"lng": 0, "lat": 0, "meters": 1e8}, "over the limit"),
    ],
)
def test_pydantic_applies_the_checks(kind, fields, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(kind).validate_python(fields)


@pytest.mark.parametrize("region", [Box(179, -1.5, -179, 2), Circle(1, 2.5, 3)])
def test_a_good_region_goes_through_json(region):
    adapter = TypeAdapter(Box | Circle)
    assert adapter.validate_json(adapter.dump_json(region)) == region


@pytest.mark.parametrize(
    ("view", "box"),
    [
        ((10, 20, 30, 40), (10, 20, 30, 40)),
        ((170, 0, 190, 1), (170, 0, -170, 1)),
        ((-190, 0, -170, 1), (170, 0, -170, 1)),
        ((170, 0, -170, 1), (170, 0, -170, 1)),
        ((730, 0, 750, 1), (10, 0, 30, 1)),
        ((-36_010, 0, -35_990, 1), (-10, 0, 10, 1)),
        ((100, 0, 180, 1), (100, 0, 180, 1)),
        ((180, 0, 180, 1), (180, 0, 180, 1)),
        ((540, 0, 540, 1), (-180, 0, -180, 1)),
        ((10, 0, 369.5, 1), (10, 0, 9.5, 1)),
        ((10, -95, 370, 120), (-180, -90, 180, 90)),
        ((-1e300, 91, 1e300, 92), (-180, 90, 180, 90)),
        (("186.06", "0", "187", "1"), (-173.94, 0, -173, 1)),
    ],
)
def test_a_viewport_is_wrapped_and_cut(view, box):
    assert Box.viewport(*view) == Box(*box)


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ((0, 95, 1, 92), "south 95 is above north 92"),
        ((float("-inf"), 0, 1, 1), "west -Infinity is not a finite number"),
        ((0, 0, 1, "undefined"), "north 'undefined' is not a number"),
    ],
)
def test_a_bad_viewport_is_named(view, message):
    with pytest.raises(GridError, match=message):
        Box.viewport(*view)
