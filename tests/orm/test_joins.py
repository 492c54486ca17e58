import numpy as np
import pytest
from sqlalchemy import Column, Integer, MetaData, Table, func, insert, select, text
from sqlalchemy.orm import aliased

from gridsql import Circle, GridError, RegionError, beidou
from gridsql.orm import BeiDouCode, BeiDouKey
from tests.orm.world import (
    COLUMNS,
    GEOMETRIES,
    WGS84,
    Spot,
    Visit,
    Zone,
    assert_indexed,
    covered_ids,
    expected_ids,
    plan_nodes,
)

pytestmark = pytest.mark.usefixtures("world")
every_column = pytest.mark.parametrize("column", COLUMNS)
ZONE_JOINS = [(column, "geom") for column in COLUMNS]
ZONE_JOINS += [("cell", "f9_cover"), ("code", "beidou_cover"), ("key", "beidou_cover")]


def pairs(session, statement):
    return sorted(map(tuple, session.execute(statement)), key=repr)


def near_pairs(centers, points, meters):
    circles = (Circle((x + 180) % 360 - 180 if abs(x) > 180 else x, y, meters) for x, y in centers)
    return sorted(((n, m) for n, circle in enumerate(circles) for m in expected_ids(circle, *points)), key=repr)


@pytest.mark.parametrize("meters", [30, 3000])
def test_near_gives_each_pair_within_the_distance_once(session, points, visits, meters):
    expected = near_pairs(visits, points, meters)
    for ours, theirs in [("cell", "cell"), ("code", "code"), ("key", "cell")]:
        condition = getattr(Spot, ours).near(getattr(Visit, theirs), meters=meters)
        assert pairs(session, select(Visit.id, Spot.id).join(Spot, condition)) == expected, ours


def test_near_agrees_with_postgis(session, postgis):
    theirs = text("""SELECT v.id, s.id FROM visit AS v JOIN spot AS s ON s.lat BETWEEN v.lat - 0.001 AND v.lat + 0.001
        AND ST_DWithin(ST_Point(v.lng, v.lat)::geography, ST_Point(s.lng, s.lat), 30) WHERE s.id < 15000""")
    ours = select(Visit.id, Spot.id).where(Visit.cell.near(Spot.cell, meters=30), Spot.id < 15000)
    assert pairs(session, ours) == pairs(session, theirs)


@every_column
def test_left_joins_self_joins_and_negation(session, visits, column):
    other, count = aliased(Visit), len(visits)
    expected = near_pairs(visits, np.array(visits).T, 500_000)
    close = getattr(Visit, column).near(getattr(other, column), meters=500_000)
    both = select(Visit.id, other.id)
    assert pairs(session, both.outerjoin(other, close)) == sorted([(-1, None), *expected], key=repr)
    apart = session.scalar(select(func.count()).select_from(Visit).join(other, ~close))
    assert apart == count * count - len(expected)


@every_column
@pytest.mark.parametrize("generic", [False, True])
def test_near_probes_the_btree_from_either_side(session, column, generic):
    spot, visit = getattr(Spot, column), getattr(Visit, column)
    for condition in (spot.near(visit, meters=30), visit.near(spot, meters=30)):
        for outer in (False, True):
            statement = select(Visit.id, Spot.id).join(Spot, condition, isouter=outer).where(Visit.id < 20)
            assert_indexed(plan_nodes(session.connection(), statement, generic=generic), "spot", f"ix_spot_{column}")


def test_the_distance_may_be_a_column(session, points, visits):
    found = pairs(session, select(Visit.id, Spot.id).join(Spot, Spot.cell.near(Visit.cell, meters=Visit.id * Visit.id)))
    expected = [(n, m) for n, visit in enumerate(visits) for _, m in near_pairs([visit], points, n * n)]
    assert found == sorted(expected, key=repr)


def test_distance_to_another_cell_or_two_columns(session, visits):
    other = aliased(Visit)
    columns = Visit.cell.distance_to(other.key), Visit.code.distance_to(other.lng, other.lat)
    found = session.execute(select(*columns).where(Visit.id == 0).join(other, other.id == 1)).one()
    assert found == pytest.approx([WGS84.inv(*visits[0], *visits[1])[2]] * 2, abs=1e-3)


@pytest.mark.parametrize(("column", "region"), ZONE_JOINS)
def test_points_in_polygons(session, zones, column, region):
    condition = getattr(Spot, column).within(getattr(Zone, region))
    statement = select(Zone.name, func.array_agg(Spot.id)).outerjoin(Spot, condition).group_by(Zone.name)
    expected = {name: sorted(covered_ids(session, shape)) or [None] for name, shape in GEOMETRIES.items()}
    assert {name: sorted(found) for name, found in session.execute(statement)} == expected | {"nowhere": [None]}


@pytest.mark.parametrize(("column", "region"), ZONE_JOINS)
def test_a_polygon_join_probes_the_btree(session, zones, column, region):
    condition = getattr(Spot, column).within(getattr(Zone, region))
    statement = select(Zone.name, Spot.id).join(Spot, condition).where(Zone.name.like("edge%"))
    for generic in (False, True):
        assert_indexed(plan_nodes(session.connection(), statement, generic=generic), "spot", f"ix_spot_{column}")


@pytest.mark.parametrize(("column", "region"), ZONE_JOINS)
def test_a_left_join_from_points_can_use_gist_on_the_polygons(session, zones, visits, column, region):
    session.execute(text("""INSERT INTO zone (name, geom)
        SELECT n, ST_MakeEnvelope(-140, -60 + n / 1e3, -139.9, -59.9 + n / 1e3, 4326) FROM generate_series(1, 300) AS n;
        ANALYZE zone"""))  # fmt: skip
    statement = select(Visit.id, Zone.name).outerjoin(Zone, getattr(Visit, column).within(getattr(Zone, region)))
    matched = [(n, name) for name, shape in GEOMETRIES.items() for n in covered_ids(session, shape, "visit")]
    alone = [(n, None) for n in set(range(-1, len(visits))) - {n for n, _ in matched}]
    assert pairs(session, statement) == sorted(matched + alone, key=repr)
    assert_indexed(plan_nodes(session.connection(), statement), "zone", "idx_zone_geom")


@pytest.mark.parametrize("kind", [BeiDouCode, BeiDouKey])
@pytest.mark.parametrize("column", ["code", "key"])
def test_a_code_joins_the_cells_that_contain_it(session, points, visits, kind, column):
    area = Table("area", MetaData(), Column("id", Integer, primary_key=True), Column("code", kind, index=True))
    area.create(session.connection())
    codes = [beidou.encode(x, y, 2 + n % 5) for n, (x, y) in enumerate(visits)]
    session.execute(insert(area), [{"id": n, "code": code} for n, code in enumerate(codes)])
    spots = beidou.encode_many(*points)
    order = np.argsort(spots)
    ends = [np.searchsorted(spots, [code, code + "~"], sorter=order) for code in codes]
    expected = sorted(((n, m) for n, (a, b) in enumerate(ends) for m in order[a:b].tolist()), key=repr)

    condition = getattr(Spot, column).inside(area.c.code)
    statement = select(area.c.id, Spot.id).join(Spot, condition)
    assert pairs(session, statement) == expected
    assert_indexed(plan_nodes(session.connection(), statement), "spot", f"ix_spot_{column}")
    from_spots = select(Spot.id, area.c.id).outerjoin(area, condition).where(Spot.id < 100)
    assert_indexed(plan_nodes(session.connection(), from_spots), "area", "ix_area_code")


@pytest.mark.parametrize(
    ("build", "kind", "words"),
    [
        (lambda: Spot.cell.within(Zone.beidou_cover), GridError, "beidou grid.*f9 grid"),
        (lambda: Spot.key.within(Zone.f9_cover), GridError, "f9 grid.*beidou grid"),
        (lambda: Spot.cell.within(select(Zone.f9_cover).subquery().c.f9_cover), GridError, "needs its geometry"),
        (lambda: Spot.cell.within(Visit.cell), RegionError, "cell column, not a region"),
        (lambda: Spot.cell.near(Visit.cell, meters=-1), RegionError, "radius -1 is negative"),
        (lambda: Spot.cell.near((1, 2), meters=1), GridError, r"within\(Circle"),
        (lambda: Spot.cell.near(Visit.lng, meters=1), GridError, "not an F9Grid or BeiDou column"),
        (lambda: Spot.cell.inside("N50J"), GridError, "needs a BeiDou column"),
        (lambda: Spot.code.inside(Visit.cell), GridError, "BeiDou codes"),
        (lambda: Spot.code.inside("N50J4"), GridError, "length 5"),
        (lambda: Spot.code.distance_to(31, 121), GridError, "swapped"),
    ],
)
def test_a_predicate_that_cannot_be_answered_says_why(build, kind, words):
    with pytest.raises(kind, match=words):
        build()
