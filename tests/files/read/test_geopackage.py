import sqlite3
import struct
from contextlib import closing
from decimal import Decimal

import pyogrio.raw
import pytest
import shapely

from gridsql._files.source import FileError


@pytest.fixture
def save(tmp_path):
    """Writes a layer that is declared as GEOMETRY Z, from geometries in WKT or WKB, and then runs some SQL."""

    def save(*shapes, script=""):
        point = shapely.to_wkb([shapely.Point(0, 0)] * len(shapes))
        options = {"crs": "EPSG:4326", "geometry_type": "Unknown", "layer_options": {"SPATIAL_INDEX": "NO"}}
        pyogrio.raw.write(path := tmp_path / "a.gpkg", point, [], [], **options)
        with closing(sqlite3.connect(path)) as database, database:
            for key, shape in enumerate(shapes, 1):
                wkb = shapely.to_wkb(shapely.from_wkt(shape), flavor="iso") if isinstance(shape, str) else shape
                database.execute("UPDATE a SET geom = ? WHERE fid = ?", [b"GP\0\1\xe6\x10\0\0" + wkb, key])
            database.executescript(f"UPDATE gpkg_geometry_columns SET z = 1; {script}")
        return path

    return save


def test_a_layer_of_any_geometry_with_heights(read, read_shapes, save):
    path = save("POINT Z (1 2 5)", "LINESTRING ZM (0 0 1 7, 1 1 2 8)")
    assert read(path, skip_bad=True).values == {"fid": [1], "height": [Decimal(5)]}
    result = read_shapes(path)
    assert result.shapes == ["POINT Z (1 2 5)", "LINESTRING Z (0 0 1, 1 1 2)"]
    assert result.notices == ["left out its measures (M)"]


def test_a_value_that_is_not_of_its_columns_type_is_kept_and_other_tables_are_named(read, save):
    script = """ALTER TABLE a ADD "n`" INTEGER; ALTER TABLE a ADD day DATE; UPDATE a SET "n`" = 'n/a', day = 'soon';
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('owners', 'attributes')"""
    result = read(save("POINT (1 2)", script=script))
    assert (result.values, result.notices) == (
        {"fid": [1], "n`": ["n/a"], "day": ["soon"]},
        ["left out the table 'owners'"],
    )


def test_a_curve_is_read_as_lines_and_announced(read_shapes, save):
    arc = struct.pack("<BII6d", 1, 8, 3, -1, 0, 0, 1, 1, 0)
    result = read_shapes(save(arc, script="UPDATE gpkg_geometry_columns SET z = 0"))
    assert shapely.from_wkt(result.shapes[0]).length == pytest.approx(3.14, abs=0.01) and "curves" in result.notices[0]


def test_a_damaged_geometry_or_file_is_named(read, save):
    with pytest.raises(FileError, match="feature 1: its geometry is malformed"):
        read(path := save("POINT (1 2)", script="UPDATE a SET geom = x'00'"))
    with pytest.raises(FileError, match="GeoPackage that cannot be read"):
        read(path.read_bytes()[:5000])
