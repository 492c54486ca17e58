import random
from types import SimpleNamespace

import psycopg
import pytest
from pyproj import Geod
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gridsql import CellError, GridError, LevelError, beidou
from gridsql.orm import BeiDouPlace
from gridsql.schema import script

GATE, TOWER, OFFICE = "N50J475493E", "N50J475491E", "N50J475492E"


@pytest.fixture
def table(db):
    def fill(places):
        db.execute("DELETE FROM gridsql.beidou_place")
        query = "INSERT INTO gridsql.beidou_place SELECT * FROM unnest(%s::text[], %s::text[])"
        db.execute(query, [list(places), list(places.values())])

    yield fill
    fill({})


@pytest.fixture
def among(grid, table):
    """`shorten` and `expand` against some places: a mapping in Python, and the table in SQL."""

    def use(places):
        table(places)
        extra = [places] if "module" in vars(grid) else []
        return SimpleNamespace(
            shorten=lambda code: grid.shorten(code, *extra), expand=lambda text: grid.expand(text, *extra)
        )

    return use


@pytest.mark.parametrize(
    ("name", "place", "code", "span"),
    [("求是塔", TOWER, GATE, "-20"), ("某某大学办公楼", OFFICE, GATE, "-10"), ("某某大学东一门", GATE, TOWER, "-B0")],
)
def test_the_examples_of_section_8(among, name, place, code, span):
    places = among({name: place})
    assert places.shorten(code) == name + span
    assert places.expand(name + span) == places.expand(f" {name}~{span[1:].lower()}\n") == code


def test_the_nearest_usable_place_wins_and_then_the_first_name(among):
    unusable = {"finer": GATE + "0", "coarse": GATE[:9], "pole": "N0000000000"}
    assert among({"tower": TOWER, "office": OFFICE, **unusable}).shorten(GATE) == "office-10"
    assert among({"a": TOWER, "Z": GATE, "塔": TOWER}).shorten(OFFICE) == "Z-A0"


def test_nearness_is_on_the_ground(among):
    """At 70° a cell is a third as wide as it is tall, so five cells east is nearer than two north."""
    here, east, north = (beidou.encode(20.0005 + x / 900, 70.0005 + y / 900, 5) for x, y in [(0, 0), (5, 0), (0, 2)])
    assert among({"east": east, "a north": north}).shorten(here) == "east-E0"


def test_a_name_that_ends_like_a_span_never_changes_a_code_s_meaning(among):
    places = among({"Gate": OFFICE, "Gate-10": "S01A0000000", "O'Hare %s": TOWER})
    assert places.expand("Gate-10") == GATE
    assert places.expand("Gate-10-00") == "S01A0000000"
    assert places.shorten(GATE + "0") == "O'Hare %s-20-00"


@pytest.mark.parametrize(("lng", "lat"), [(116.3, 39.9), (0, 0), (180, -60), (-45, 87.9999)])
def test_shorten_finds_what_trying_every_place_finds(among, lng, lat):
    rng, geod = random.Random(7), Geod(a=6_371_000, f=0)

    def scatter(level):
        spread = 0.01 / 6 ** rng.randint(0, 5)
        return beidou.encode(
            lng + rng.uniform(-spread, spread), min(87.99999, lat + rng.uniform(-spread, spread)), level
        )

    known = {f"place {n}": scatter(rng.randint(5, 10)) for n in range(60)}
    places, found = among(known), 0
    for code in [scatter(rng.randint(7, 10)) for _ in range(25)]:
        meters = {}
        for name, place in known.items():
            try:
                beidou.refer(code, place)
            except GridError:
                continue
            meters[name] = geod.inv(*beidou.center(code), *beidou.center(place))[2]
        if meters:
            short_code, found = places.shorten(code), found + 1
            assert short_code == beidou.shorten(code, known)
            assert meters[short_code.split("-")[0]] == pytest.approx(min(meters.values()), rel=0.01)
            assert places.expand(short_code) == code
    assert found > 15


def test_what_has_no_short_code_or_no_meaning(grid, among):
    places = among({"tower": TOWER, "city": "N50J"})
    for call, text, error, message in [
        (places.shorten, "N50J475499E", CellError, "no place reaches N50J475499E"),
        (places.shorten, "N50J", CellError, "no place reaches N50J"),
        (places.shorten, "N0000000000", CellError, "is a polar cell"),
        (places.expand, "Tower-20", CellError, "short code 'Tower-20' names no known place"),
        (places.expand, "tower", CellError, "does not end in a span such as -20"),
        (places.expand, "tower-28", CellError, "does not end in a span such as -20"),
        (places.expand, "city-20", LevelError, "a reference must be at level 5 or finer"),
    ]:
        with grid.refuses(error, message):
            call(text)


@pytest.mark.parametrize(("name", "code"), [("gate", "N50Z"), ("", GATE), ("gate ", GATE)])
def test_a_bad_place_is_refused(table, name, code):
    with pytest.raises(CellError, match=f"place (name )?'{name}'"):
        beidou.shorten(GATE, {name: code})
    with pytest.raises(psycopg.errors.CheckViolation):
        table({name: code})


def test_neither_direction_scans_the_table(db, table):
    table({f"place {n}": beidou.encode(116 + n % 70 / 100, 39 + n // 70 / 100, 5) for n in range(5000)})
    db.execute("ANALYZE gridsql.beidou_place")
    scans = "SELECT pg_stat_get_xact_numscans('gridsql.beidou_place'::regclass)"
    with db.transaction():
        before = db.execute(scans).fetchone()
        query = "SELECT gridsql.beidou_expand(gridsql.beidou_shorten(gridsql.beidou_encode(116.1, 39.1)))"
        assert db.execute(query).fetchone() == (beidou.encode(116.1, 39.1),)
        assert db.execute(scans).fetchone() == before


def test_places_survive_running_the_install_script_again(empty_url):
    with psycopg.connect(empty_url, autocommit=True) as connection:
        connection.execute(script())
        connection.execute("INSERT INTO gridsql.beidou_place VALUES ('tower', %s)", [TOWER])
        connection.execute(script())
        assert connection.execute("SELECT gridsql.beidou_expand('tower-20')").fetchone() == (GATE,)


def test_the_model_fills_the_table(engine):
    with Session(engine) as session:
        session.add(BeiDouPlace(name="求是塔", code=TOWER.lower()))
        session.flush()
        assert session.scalar(select(func.gridsql.beidou_shorten(GATE))) == "求是塔-20"
