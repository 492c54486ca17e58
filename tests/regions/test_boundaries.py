import json
from functools import cache

import numpy as np
import psycopg
import pytest
import shapely
from geoalchemy2 import Geography, Geometry, WKTElement
from sqlalchemy import Double, func, insert, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gridsql import RegionError, beidou, f9, orm
from gridsql.boundaries import normalize
from gridsql.geometries import to_geometry
from tests.covers.grids import F9, INTERIOR, Grid
from tests.regions.shapes import DRAWINGS, STEP, holds, placed, sheet

CORNERS = [(10, 40), (180 - 3 * STEP, -17), (-188, 51)]
SHAPES = {f"{name} at 10": placed(drawing, *CORNERS[0]) for name, drawing in DRAWINGS.items()}
SHAPES |= {f"{name} at {at[0]}": placed(DRAWINGS[name], *at) for name in ("overlap", "star") for at in CORNERS[1:]}
SHAPES |= {
    "rounding past 180": [[[[170, 0], [180.00000000000006, 0], [180.00000000000006, 4], [170, 4]]]],
    "rounding past the pole": [[[[10, 89.9], [20, 89.9], [20, 90.0002], [10, 90.0002]]]],
    "up to 360": [[[[359, 0], [360, 0], [360, 2]]]],
}
POINTS = [((x + 180) % 360 - 180, y) for corner in CORNERS for x, y in sheet(*corner)]
POINTS += [(180, 1), (-180, 1), (-179, 1), (15, 90), (25, 90), (0, 1), (-0.25, 0.5), (359.75, 0.5), (0.5, 0.5)]

# Each geography, and the same place drawn on the plane.
GEOGRAPHIES = {
    "POLYGON((179 -18, -179 -18, -179 -16, 179 -16, 179 -18))":
        "POLYGON((179 -18, 181 -18, 181 -16, 179 -16, 179 -18))",
    "POLYGON((-170 0, -170 20, 170 20, 170 0, -170 0), (175 5, -175 5, -175 15, 175 5),"
    "(-174 2, -172 2, -172 8, -174 2))":
        "POLYGON((190 0, 190 20, 170 20, 170 0, 190 0), (175 5, 185 5, 185 15, 175 5), (186 2, 188 2, 188 8, 186 2))",
    "POLYGON((-170 80, -60 82, 40 78, 30 76, 120 80, -170 80))":
        "POLYGON((-170 80, -60 82, 40 78, 30 76, 120 80, 190 80, 190 90, -170 90, -170 80))",
    "POLYGON((0 -70, -120 -70, 120 -70, 0 -70), (0 -80, 120 -80, -120 -80, 0 -80))":
        "POLYGON((-180 -80, 180 -80, 180 -70, -180 -70, -180 -80))",
    "POLYGON((0 -88, -120 -88, 120 -88, 0 -88), (0 -70, 120 -70, -120 -70, 0 -70))":
        "POLYGON((-180 -88, 180 -88, 180 -70, -180 -70, -180 -88))",
    "POLYGON((-180 -84, -60 -70, 60 -66, 180 -84, 180 -90, -180 -90, -180 -84))":
        "POLYGON((-180 -84, -60 -70, 60 -66, 180 -84, 180 -90, -180 -90, -180 -84))",
    "MULTIPOLYGON(((170 0, 180 0, 180 10, 170 0)), ((-180 0, -170 0, -180 10, -180 0)))":
        "POLYGON((170 0, 190 0, 180 10, 170 0))",
    "LINESTRING(170 0, -170 10, -160 10, 160 50)": "LINESTRING(170 0, 190 10, 200 10, 160 50)",
}  # fmt: skip


class Base(DeclarativeBase):
    pass


class Dot(Base):
    __tablename__ = "dot"
    id: Mapped[int] = mapped_column(primary_key=True)
    lng = mapped_column(Double)
    lat = mapped_column(Double)
    cell = orm.f9_column("lng", "lat")
    key = orm.beidou_column("lng", "lat", key=True)


def area_model(name, kind):
    columns = {
        "name": mapped_column(orm.BeiDouPlace.name.type, primary_key=True),
        "geom": mapped_column(kind(srid=4326)),
        "f9_cover": orm.cover_column("geom", grid="f9"),
        "beidou_cover": orm.cover_column("geom", grid="beidou"),
    }
    return type(name, (Base,), {"__tablename__": name.lower(), **columns})


Published, Round = area_model("Published", Geometry), area_model("Round", Geography)
LATTICE = [(x, y) for x in (-180, -175, -173, -170, -60, 0, 35, 150, 175, 180) for y in (-89, -75, -17, 5, 30, 77, 81)]


def geojson(name):
    """Its rings are open."""
    return {"type": "MultiPolygon", "coordinates": SHAPES[name]}


@cache
def expected(name):
    return [n for n, point in enumerate(POINTS) if holds(SHAPES[name], *point)]


@cache
def expected_round(wkt):
    plane, (x, y) = shapely.from_wkt(GEOGRAPHIES[wkt]), np.array(LATTICE).T
    found = np.any([shapely.intersects_xy(plane, x + turn, y) for turn in (0, 360, -360)], axis=0)
    return (len(POINTS) + np.flatnonzero(found)).tolist()


@pytest.fixture(scope="module")
def session(engine, postgis):
    with Session(engine) as session:
        session.execute(text("SET LOCAL jit = off"))
        Base.metadata.create_all(session.connection())
        session.execute(insert(Dot), [{"id": n, "lng": x, "lat": y} for n, (x, y) in enumerate(POINTS + LATTICE)])
        rows = [{"name": name, "json": json.dumps(geojson(name))} for name in SHAPES]
        session.execute(text("INSERT INTO published VALUES (:name, ST_GeomFromGeoJSON(CAST(:json AS text)))"), rows)
        session.execute(insert(Round), [{"name": wkt, "geom": wkt} for wkt in GEOGRAPHIES])
        session.execute(text("ANALYZE dot, published, round"))
        yield session


def joined(session, model, condition, *where):
    statement = select(model.name, func.array_agg(Dot.id)).join(Dot, condition).where(*where).group_by(model.name)
    return {name: sorted(ids) for name, ids in session.execute(statement)}


JOINS = [("cell", "geom"), ("key", "geom"), ("cell", "f9_cover"), ("key", "beidou_cover")]


@pytest.mark.parametrize(("column", "region"), JOINS)
def test_a_join_follows_the_rule(session, column, region):
    condition = getattr(Dot, column).within(getattr(Published, region))
    assert joined(session, Published, condition, Dot.id < len(POINTS)) == {name: expected(name) for name in SHAPES}


@pytest.mark.parametrize(("column", "region"), JOINS)
def test_a_geography_goes_the_short_way_and_holds_the_nearer_pole(session, column, region):
    condition = getattr(Dot, column).within(getattr(Round, region))
    assert joined(session, Round, condition, Dot.id >= len(POINTS)) == {wkt: expected_round(wkt) for wkt in GEOGRAPHIES}


def test_python_reads_a_geography_as_sql_does(session):
    for wkt in GEOGRAPHIES:
        shape = to_geometry(WKTElement(wkt), geography=True)
        found = session.scalars(select(Dot.id).where(Dot.cell.within(shape), Dot.id >= len(POINTS)).order_by(Dot.id))
        assert found.all() == expected_round(wkt), wkt
        cover = session.execute(text("SELECT * FROM gridsql.beidou_cover(CAST(:wkt AS geography), 2)"), {"wkt": wkt})
        assert cover.all() == beidou.cover(shape, 2), wkt


def test_a_geography_line_keeps_its_heights(db, postgis):
    query = "SELECT public.ST_AsText(gridsql._as_geometry(%s::public.geography))"
    assert db.execute(query, ["LINESTRING(179 0 5, -179 1 7)"]).fetchone() == ("LINESTRING Z (179 0 5,181 1 7)",)
    found = db.execute(query, ["LINESTRING(179 0 5, -179 1 7, -9 1 8, 9 1 9)"]).fetchone()
    assert found == ("MULTILINESTRING Z ((179 0 5,181 1 7),(-179 1 7,-9 1 8,9 1 9))",)


def test_a_ring_twice_round_a_pole_is_refused(db, postgis):
    wkt = "POLYGON((0 80, 120 80, -120 80, 0 81, 120 81, -120 81, 0 80))"
    with pytest.raises(RegionError, match="circles a pole 2 times"):
        to_geometry(WKTElement(wkt), geography=True)
    with pytest.raises(psycopg.DataError, match="circles a pole 2 times"):
        db.execute("SELECT gridsql._region(%s::public.geography)", [wkt])


@pytest.mark.parametrize("column", [Dot.cell, Dot.key], ids=["f9", "beidou"])
def test_a_filter_follows_the_rule(session, column):
    for name in SHAPES:
        statement = select(Dot.id).where(column.within(geojson(name)), Dot.id < len(POINTS)).order_by(Dot.id)
        assert session.scalars(statement).all() == expected(name), name


def test_the_cells_that_meet_a_boundary_hold_its_points_and_are_in_its_cover(session):
    found = joined(session, Published, Dot.cell.intersects(Published.geom), Dot.id < len(POINTS))
    cells = f9.encode_many(*np.array(POINTS).T)
    for name in SHAPES:
        covered = np.flatnonzero(F9.marks(f9.cover(geojson(name)), cells))
        assert set(expected(name)) <= set(found[name]) <= set(covered), name


@pytest.mark.parametrize("grid", [F9, Grid(4)], ids=str)
def test_a_cover_follows_the_rule(db, postgis, grid):
    cells = grid.call("encode_many", *np.array(POINTS).T)
    for name in list(SHAPES)[:-3]:
        cover = grid.call("cover", geojson(name))
        marks, inside = grid.marks(cover, cells), np.isin(range(len(POINTS)), expected(name))
        assert marks[inside].all(), name
        assert (marks[~inside] != INTERIOR).all(), name
        if grid.level:
            assert grid.query(db, "cover", to_geometry(geojson(name))) == cover, name


def test_the_normal_form_has_valid_parts_within_the_world(db, postgis):
    for name in SHAPES:
        query = "SELECT public.ST_AsBinary(gridsql._region(public.ST_GeomFromGeoJSON(%s::text)))"
        theirs = shapely.from_wkb(db.execute(query, [json.dumps(geojson(name))]).fetchone()[0])
        ours = normalize(to_geometry(geojson(name)))
        for parts in shapely.get_parts(theirs), shapely.get_parts(ours):
            assert shapely.is_valid(parts).all(), name
            assert shapely.covers(shapely.box(-180, -90, 180, 90), parts).all(), name
        assert theirs.area == pytest.approx(ours.area, abs=1e-12), name


def test_shapes_meet_when_they_share_a_point(db, postgis):
    specks = [shapely.Point(x + STEP / 7, y + STEP / 11).buffer(1e-9, 1) for x, y in sheet(*CORNERS[0])[::5]]
    for name in (name for name in SHAPES if name.endswith("at 10")):
        rows = db.execute(
            """SELECT gridsql._meets(a, b), gridsql._meets(b, a)
               FROM gridsql._region(public.ST_GeomFromGeoJSON(%s::text)) AS a,
                   unnest(%s::text[]) AS speck, gridsql._region(speck::public.geometry) AS b""",
            [json.dumps(geojson(name)), [speck.wkb_hex for speck in specks]],
        ).fetchall()
        assert rows == [(holds(SHAPES[name], *speck.centroid.coords[0]),) * 2 for speck in specks], name
