import pytest
import shapely

from gridsql import beidou, f9

STRADDLER = f9.encode(180, 89.9925)  # k = 23040, so its row has 125 cells
CELLS = [
    ("f9", f9.encode(0.0001, 0.0001), "POLYGON((0 0, 0.000375 0, 0.000375 0.000375, 0 0.000375, 0 0))"),
    ("f9", 0, shapely.box(-180, 89.999625, 180, 90).wkt),
    ("f9", 300626092559, shapely.box(-180, -90, 180, -89.999625).wkt),
    (
        "f9",
        STRADDLER,
        (shapely.box(178.56, 89.9925, 180, 89.992875) | shapely.box(-180, 89.9925, -178.56, 89.992875)).wkt,
    ),
    ("beidou", "N50J", shapely.box(114, 36, 120, 40).wkt),
    ("beidou", "S60A", shapely.box(174, -4, 180, 0).wkt),
    ("beidou", "S000", shapely.box(-180, -90, 180, -88).wkt),
    ("beidou", "N00002", (shapely.box(120, 89, 180, 89.5) | shapely.box(-180, 89, -120, 89.5)).wkt),
]


@pytest.mark.parametrize(("grid", "cell", "wkt"), CELLS)
def test_a_cell_is_a_valid_polygon(grid, cell, wkt):
    polygon = {"f9": f9, "beidou": beidou}[grid].polygon(cell)
    assert polygon.is_valid
    assert polygon.equals(shapely.from_wkt(wkt))
    assert all(part.exterior.is_ccw for part in shapely.get_parts(polygon))


@pytest.mark.parametrize(("grid", "cell", "wkt"), CELLS)
def test_postgis_has_the_polygon_and_its_centre(db, postgis, grid, cell, wkt):
    query = f"SELECT gridsql.{grid}_polygon(%(cell)s), gridsql.{grid}_center_point(%(cell)s)"
    polygon, center = shapely.from_wkb(db.execute(query, {"cell": cell}).fetchone())
    assert polygon.is_valid
    assert polygon.equals(shapely.from_wkt(wkt))
    assert center.coords[0] == {"f9": f9, "beidou": beidou}[grid].center(cell)
    assert shapely.get_srid([polygon, center]).tolist() == [4326, 4326]
    assert db.execute(query, {"cell": None}).fetchone() == (None, None)
