"""Text operators, literal values, lambdas and drivers."""

import re
from decimal import Decimal

import pytest
import shapely
from geoalchemy2.shape import from_shape
from sqlalchemy import lambda_stmt, literal, select
from sqlalchemy.orm import with_loader_criteria

from gridsql import Box, Circle, GridError, beidou, f9
from gridsql.orm import func
from tests.frameworks.town import SHOPS, STOPS, ZONES, Shop, Stop, meters

CODES = {n: beidou.encode(*point) for n, point in SHOPS.items()}
TEXT_OPERATORS = {
    "a cell": (lambda c: c.startswith("N51H"), "^N51H"),
    "a cell in lower case": (lambda c: c.startswith("n51h"), "^N51H"),
    "not a cell": (lambda c: ~c.startswith("N51H"), "^(?!N51H)"),
    "part of a level": (lambda c: c.startswith("N51"), "^N51"),
    "a wildcard": (lambda c: c.startswith("N5_H"), "^N5.H"),
    "a column": (lambda c: c.startswith(literal("N51I")), "^N51I"),
    "istartswith": (lambda c: c.istartswith("n50"), "^N50"),
    "endswith": (lambda c: c.endswith(CODES[0][-2:]), CODES[0][-2:] + "$"),
    "contains": (lambda c: c.contains("0I"), "0I"),
    "like": (lambda c: c.like("N__I%"), "^N..I"),
    "not_ilike": (lambda c: c.not_ilike("n__i%"), "^N..H"),
    "regexp_match": (lambda c: c.regexp_match("^N5(0H|1I)"), "^N5(0H|1I)"),
}


def ids(session, condition):
    return set(session.scalars(select(Shop.id).where(condition)))


@pytest.mark.parametrize(("operator", "pattern"), TEXT_OPERATORS.values(), ids=TEXT_OPERATORS)
def test_text_operators_see_a_keys_code(town, operator, pattern):
    expected = {n for n, code in CODES.items() if re.search(pattern, code)}
    assert ids(town, operator(Shop.key)) == expected and 0 < len(expected) < len(CODES)


def test_a_key_and_a_code_are_compared_as_codes(town):
    parent = func.beidou_parent(Shop.key, 6)
    always = [Shop.code == parent, parent == Shop.code, Shop.key > Shop.code, Shop.code.startswith(parent)]
    assert [ids(town, condition) for condition in always] == [set(SHOPS)] * 4
    assert ids(town, Shop.key == func.beidou_encode(*SHOPS[3])) == ids(town, Shop.key == literal(CODES[3])) == {3}


def test_a_keys_prefix_is_an_index_range():
    assert str(Shop.key.startswith("N51H")) == str(Shop.key.inside("N51H"))


def test_text_joined_to_a_cell_is_plain_text(town):
    joined = select(Shop.key + "!", Shop.key.concat("!"), Shop.code + "!").where(Shop.id == 0)
    assert town.execute(joined).one() == (CODES[0] + "!", CODES[0] + "!", CODES[0][:12] + "!")


def test_an_f9grid_cell_says_why_it_has_no_prefix():
    with pytest.raises(GridError, match=r"startswith needs text, and .*cell holds F9Grid cells.*use within"):
        Shop.cell.startswith("703")


def test_a_row_of_numbers_is_read_by_each_driver(town):
    cell = f9.encode(-70.5, -30)
    found = select(func.f9_bounds(cell), func.f9_band(cell), func.f9_center(None), func.unproject(900, 0, "hao_east"))
    assert town.execute(found).one() == (f9.bounds(cell), f9.band(cell), None, None)


def test_a_float_stays_a_float_on_each_driver(town):
    # This double is the nearest to the line at 20', and its shortest digits are just below that line.
    third = 1 / 3
    found = town.execute(select(func.beidou_encode(third, 1.0), func.beidou_encode(Decimal(repr(third)), 1))).one()
    assert beidou.bounds(found[0]).west == third == beidou.bounds(found[1]).east


def written_out(town, statement):
    sql = str(statement.compile(town.bind, compile_kwargs={"literal_binds": True}))
    return town.connection().exec_driver_sql(sql).all()


@pytest.mark.parametrize("region", [Box(120, 32, 121, 33), Circle(120, 32, 600), ZONES[1]], ids=type)
def test_a_predicate_can_be_written_out(town, request, region):
    if isinstance(region, shapely.Geometry):
        request.getfixturevalue("postgis")
    for condition in (Shop.cell.within(region), Shop.key.within(region), Shop.code.intersects(region)):
        assert {n for (n,) in written_out(town, select(Shop.id).where(condition))} == ids(town, condition) != set()


def test_a_call_can_be_written_out(town, postgis):
    point = shapely.Point(1 / 3, 2)
    calls = [func.beidou_encode_point(each) for each in (point, from_shape(point, 4326), point.__geo_interface__)]
    calls += [func.beidou_encode(1 / 3, 2), func.beidou_compact([beidou.encode(1 / 3, 2)])]
    assert written_out(town, select(*calls, func.f9_encode_point(None))) == [(*[beidou.encode(1 / 3, 2)] * 5, None)]


def test_a_number_in_a_lambda_has_each_calls_own_value(town):
    def ask(lng, lat, reach):
        statement = lambda_stmt(lambda: select(Shop.id, Shop.cell.distance_to(lng, lat), func.f9_encode(lng, lat)))
        statement += lambda s: s.join(Stop, Shop.cell.near(Stop.cell, meters=reach)).where(Stop.id == 0)
        return town.execute(statement).all()

    for lng, lat, reach in [(120, 32, 900), (119.25, 31.75, 600.5), (Decimal("1.5"), 2, 700)]:
        near = {n: point for n, point in SHOPS.items() if meters(point, STOPS[0]) <= reach}
        expected = [(n, pytest.approx(meters(near[n], (float(lng), lat))), f9.encode(lng, lat)) for n in near]
        assert sorted(map(tuple, ask(lng, lat, reach))) == expected != []


@pytest.mark.parametrize(
    ("value", "make"),
    [
        (Box(1, 2, 3, 4), lambda region: lambda: select(Shop).where(Shop.cell.within(region))),
        (ZONES[0], lambda region: lambda: select(Shop).where(Shop.key.intersects(region))),
        (1.5, lambda lng: lambda: select(Shop).where(Shop.cell.within(Circle(lng, 2, 3)))),
        (1.5, lambda reach: lambda: select(Shop).where(Shop.cell.within(Circle(1, 2, reach)))),
        ("N51H", lambda code: lambda: select(Shop).where(Shop.key.inside(code))),
        (3, lambda level: lambda: select(func.beidou_parent(Shop.key, level))),
        (["N51H"], lambda codes: lambda: select(func.beidou_compact(codes))),
        (ZONES[0], lambda shape: lambda: select(func.f9_stored_cover(shape))),
    ],
)
def test_any_other_variable_in_a_lambda_says_what_to_write(value, make):
    with pytest.raises(GridError, match="Build the expression outside the lambda"):
        lambda_stmt(make(value))


def test_that_advice_gives_each_call_its_own_rows(town):
    def ask(region):
        here = Shop.key.within(region)
        first = town.scalars(lambda_stmt(lambda: select(Shop.id).where(here)))
        return set(first), set(town.scalars(select(Shop.id).options(with_loader_criteria(Shop, here))))

    for center, reach in [(SHOPS[0], 1), (SHOPS[1], 1), (STOPS[0], 700), (STOPS[1], 700), (STOPS[3], 700)]:
        expected = {n for n, point in SHOPS.items() if meters(point, center) <= reach}
        assert ask(Circle(*center, reach)) == (expected, expected)
