"""A likely mistake gets a message that says what to write."""

import pytest

from gridsql import Box, Circle, GridError, orm
from tests.harness.models import model

Fix = model(solid=orm.beidou3d_column("lng", "lat", "x"))
BOX = Box(0, 0, 1, 1)
MISTAKES = {
    "a 3D key": (lambda: orm.beidou3d_column("lng", "lat", "height", key=True), "key=True is for beidou_column"),
    "an F9Grid key": (lambda: orm.f9_column("lng", "lat", key=True), "key=True is for beidou_column"),
    "an F9Grid level": (lambda: orm.f9_column("lng", "lat", level=5), "F9Grid has one size of cell"),
    "2D heights": (lambda: orm.beidou_column("lng", "lat", heights="bitfield"), "is for beidou3d_column"),
    "a circle's centre": (lambda: Circle(Fix.lng, Fix.lat, 5), r"place.lng is a column.*\.near\("),
    "a circle's radius": (lambda: Circle(0, 0, Fix.lat), "meters may be a column"),
    "a box's edge": (lambda: Box(Fix.lng, 0, 1, 1), r"west needs a number.*within\(Zone.geom\)"),
    "two heights": (lambda: Fix.solid.within(BOX, heights=(Fix.lat, 9)), r"bottom needs a number.*\.between\("),
    "one height": (lambda: Fix.solid.intersects(BOX, heights=Fix.lat), r"\.between\("),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_the_message_says_what_to_write(name):
    mistake, advice = MISTAKES[name]
    with pytest.raises(GridError, match=advice):
        mistake()
