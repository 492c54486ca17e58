import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import psycopg
import pytest
import shapely
from alembic import command
from alembic.config import Config
from geoalchemy2 import WKTElement
from matplotlib.image import imread
from pyproj import Geod
from sqlalchemy import event
from sqlalchemy.orm import Session

from examples.airspace import __main__ as app
from examples.airspace.filing import check, file_plan
from examples.airspace.models import Plan
from gridsql import beidou3d
from gridsql.airspace import Flight, conflicts, entries
from gridsql.schema.local import local_binaries
from tests.harness.catalog import wait_for, waiting_sessions
from tests.harness.databases import engine_for, has_postgis, run, scratch_database

ROOT = Path(__file__).parents[2]
DAYS = (datetime(2030, 1, 1, tzinfo=UTC) + timedelta(days=n) for n in count())


@pytest.fixture(scope="module")
def url(server_url):
    if not has_postgis(server_url):
        pytest.skip("needs PostGIS")
    with scratch_database(server_url) as url:
        app.migrate(url)
        yield url


def flight(name, departure, heading=90, aside=0, height=60, center=(10, 50)):
    """300 m at 10 m/s, passing `aside` metres to the right of the centre after 15 s."""
    geod = Geod(ellps="WGS84")
    lng, lat, _ = geod.fwd(*center, heading + 90, aside)
    ends = [geod.fwd(lng, lat, heading, meters)[:2] for meters in (-150, 150)]
    return plan(name, [(lng + (x - lng + 180) % 360 - 180, y, height) for x, y in ends], departure)


def plan(name, route, departure):
    properties = {"name": name, "departure": departure.isoformat(), "speed": 10}
    return app.to_plan({"type": "LineString", "coordinates": route}, properties)


def add_zone(url, name, box, floor, ceiling, **times):
    properties = {"name": name, "floor": floor, "ceiling": ceiling} | {key: times[key].isoformat() for key in times}
    zone = app.to_zone(shapely.box(*box).__geo_interface__, properties)
    with Session(engine_for(url)) as session, session.begin():
        session.merge(zone)
    return zone.volume()


def causes(decision):
    return sorted(cause for _, cause in decision.causes)


def file_together(url, flights):
    """Each client is held until all are about to decide, so that none has committed when the others start."""
    with ThreadPoolExecutor(len(flights)) as pool, psycopg.connect(url) as gate:
        gate.execute("LOCK TABLE plan")
        filed = [pool.submit(file_plan, engine_for(url), each) for each in flights]
        wait_for(lambda: waiting_sessions(url) == len(flights))
    return [decision.result() for decision in filed]


def test_one_command_files_the_plans_and_draws_them(tmp_path):
    if local_binaries() is None:
        pytest.skip("needs PostGIS on this machine")
    start = [sys.executable, "-m", "examples.airspace", "--picture", tmp_path / "new" / "air.png"]
    lines = subprocess.run(start, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "\n".join(lines[:-1]) in (ROOT / "examples/airspace/README.md").read_text("utf-8")
    assert lines[4].startswith("Film crew: refused, it enters Stadium")
    red = (abs(imread(tmp_path / "new" / "air.png")[..., :3] * 255 - (0xD6, 0x27, 0x28)) < 2).all(axis=-1)
    assert red[:560].any() and red[620:820].any()  # the refusals, from above and in time
    head, *packets = json.loads((tmp_path / "new" / "air.czml").read_text("utf-8"))
    named = {packet["name"]: packet for packet in packets}
    assert (head["id"], sum("position" in packet for packet in packets)) == ("document", 7)
    assert named["Parcel: accepted"]["position"]["cartographicDegrees"][:8] == [
        0,
        114.05,
        22.54,
        0,
        5,
        114.05,
        22.54,
        60,
    ]
    assert named["Crane lift"]["availability"] == "2030-05-01T01:02:00.000000Z/2030-05-01T01:04:30.000000Z"
    assert named["Helipad approach"]["polygon"]["extrudedHeight"] == 300
    assert beidou3d.encode(114.05681, 22.54135, 60, 6) in named


@pytest.mark.parametrize("headings", [(0, 180), (0, 45, 90, 135, 180, 270), (90, 90, 90)])
def test_of_conflicting_plans_filed_at_the_same_moment_just_one_is_accepted(url, headings):
    departure = next(DAYS)
    decisions = file_together(url, [flight(f"client {n}", departure, each) for n, each in enumerate(headings)])
    (winner,) = [decision for decision in decisions if not decision.causes]
    for decision in decisions:
        if decision is not winner:
            assert causes(decision) == [f"conflicts with {winner.plan.name}"]
            assert conflicts([winner.flight, decision.offer], 20, 10, 20) == []
    assert run(url, "SELECT name FROM plan WHERE departure = %s", [departure]) == [(winner.plan.name,)]


def test_plans_apart_in_height_place_or_time_are_all_accepted(url):
    departure = next(DAYS)
    flights = [
        flight("first", departure),
        flight("above", departure, heading=0, height=80),
        flight("beside", departure, aside=40),
        flight("later", departure + timedelta(seconds=45), heading=180),
    ]
    assert [decision.causes for decision in file_together(url, flights)] == [[]] * 4


@pytest.mark.parametrize("center", [(10, 50), (180, -16), (0, 0)])
def test_plans_nearer_than_the_separation_conflict(url, center):
    departure, engine = next(DAYS), engine_for(url)
    assert file_plan(engine, flight("first", departure, center=center)).causes == []
    near = flight("near", departure + timedelta(seconds=19), aside=19.5, height=69.5, center=center)
    assert str(file_plan(engine, near)).startswith("near: refused, it conflicts with first at")


def test_a_zone_and_its_margin_are_closed_from_its_floor_to_its_ceiling(url):
    engine, square = engine_for(url), (19.9999, 29.9999, 20.0001, 30.0001)
    add_zone(url, "Low", square, 50, 90), add_zone(url, "High", square, 90, 120)
    for height, zones in {39.9: [], 40: ["Low"], 90: ["High", "Low"], 130.1: []}.items():
        decision = file_plan(engine, flight("across", next(DAYS), height=height, center=(20, 30)))
        assert causes(decision) == [f"enters {zone}" for zone in zones]
    for aside, zones in {31: ["enters Low"], 31.2: []}.items():  # The zone reaches 11.09 m south.
        assert causes(file_plan(engine, flight("beside", next(DAYS), aside=aside, center=(20, 30)))) == zones
    assert causes(file_plan(engine, plan("up", [(20, 30, 0), (20, 30, 70)], next(DAYS)))) == ["enters Low"]


def test_a_zone_is_closed_only_in_its_times_and_an_offer_can_be_filed(url):
    engine, start = engine_for(url), next(DAYS)
    zone = add_zone(
        url, "Fair", (-180, 39.9997, -179.9996, 40.0003), 0, 999, start=start, end=start + timedelta(hours=2)
    )
    assert not file_plan(engine, flight("early", start - timedelta(seconds=60), center=(180, 40))).causes
    route = [(179.998, 40, 0), (179.998, 40, 60), (180.0002, 40, 60), (180.002, 40, 60), (179.998, 40, 60)]
    refused = file_plan(engine, plan("there and back", route, start + timedelta(minutes=1)))
    assert causes(refused) == ["enters Fair"] and entries(refused.offer, [zone], 20, 10) == []
    assert [point for point in route if point in [each[:3] for each in refused.offer.points]] == route[:2] + route[3:]
    offered = Plan(name="offered", route=WKTElement(refused.offer.ewkt), departure=start, speed=10)
    assert not file_plan(engine, offered).causes
    assert str(file_plan(engine, plan("inside", [(180, 40, 0), (180, 40, 9)], start))).endswith(
        "No clear route was found"
    )


def test_a_plan_is_checked_from_the_indexes(url):
    engine, plans = engine_for(url), []
    run(url, """INSERT INTO zone SELECT n, ST_Expand(ST_Point(n / 50.0, -60, 4326), 0.001), 0, 9
        FROM generate_series(1, 2000) n;
        INSERT INTO plan (name, route, departure, speed) SELECT n, ST_SetSRID(ST_MakeLine(
            ST_MakePoint(1, -60, 50, n * 3600), ST_MakePoint(1.01, -60, 50, n * 3600 + 60)), 4326),
            to_timestamp(n * 3600), 9
        FROM generate_series(1, 2000) n""")  # fmt: skip

    @event.listens_for(engine, "before_cursor_execute")
    def explain(connection, cursor, statement, parameters, *_):
        plans.append(str(cursor.execute(f"EXPLAIN {statement}", parameters).fetchall()))

    with Session(engine) as session:
        found = check(session, Flight([(1, -60, 0, 7200), (1, -60, 50, 7205)]))
    event.remove(engine, "before_cursor_execute", explain)
    assert sorted(cause for _, cause in found) == ["conflicts with 2", "enters 50"]
    assert "idx_zone_geom" in plans[-2] and "idx_plan_route" in plans[-1]


def test_the_revisions_are_the_models_and_keep_the_plans_of_the_first(server_url, url):
    with scratch_database(server_url) as old:
        config = Config(ROOT / "examples/airspace/alembic.ini", attributes={"url": old})
        command.upgrade(config, "0001")
        run(old, """INSERT INTO zone VALUES ('Old', 'SRID=4326;POLYGON((5 5, 6 5, 6 6, 5 5))', 0, 99);
            INSERT INTO plan (name, route, departure, speed)
            VALUES ('old', 'SRID=4326;LINESTRING Z(1 2 0, 1 2 100)', '2030-01-01 00:00Z', 4)""")  # fmt: skip
        app.migrate(old)
        command.check(config)
        engine, landing = engine_for(old), datetime(2030, 1, 1, 0, 0, 25, tzinfo=UTC)
        assert run(old, "SELECT to_timestamp(ST_M(ST_EndPoint(route))) FROM plan") == [(landing,)]
        assert causes(file_plan(engine, plan("new", [(1, 2, 100), (1, 2, 200)], landing))) == ["conflicts with old"]
        assert causes(file_plan(engine, plan("new", [(5, 5, 0), (5, 5, 9)], landing))) == ["enters Old"]
        command.downgrade(config, "base")
        assert run(old, "SELECT to_regclass('zone'), to_regnamespace('gridsql')") == [(None, None)]


def test_repeated_points_and_no_zones_are_drawn_and_written(url, tmp_path):
    routes = [(-9, 2, 0)] * 2, [(-9, 3, 0), (-9, 3, 0), (-9, 3, 50)]
    decisions = [file_plan(engine_for(url), plan("$a^$", route, next(DAYS))) for route in routes]
    app.draw({}, decisions, tmp_path / "air.png")
    app.czml.write({}, decisions, tmp_path / "air.czml")
    packets = json.loads((tmp_path / "air.czml").read_text("utf-8"))[1:3]
    assert [packet["position"]["cartographicDegrees"][::4] for packet in packets] == [[0], [0, 5]]


def test_with_no_server_it_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(app, "local_binaries", lambda: None)
    monkeypatch.setattr(sys, "argv", ["airspace"])
    with pytest.raises(SystemExit, match="apt-get install postgresql postgresql-postgis"):
        app.main()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coordinates": [[1, 2], [1, 2.001]]}, "latitude, height"),
        ({"coordinates": [[22, 114, 0], [22, 114.01, 0]]}, "look swapped"),
        ({"coordinates": [[179.99, 0, 0], [-179.99, 0, 0]]}, "long way round"),
        ({"coordinates": [[1, 2, 0], [1, 2, float("nan")]]}, "height NaN"),
        ({"departure": "2030-01-01T00:00"}, "no time zone"),
        ({"speed": 0}, "speed 0"),
    ],
)
def test_a_bad_plan_is_named(tmp_path, change, message):
    plans = json.loads((ROOT / "examples/airspace/plans.geojson").read_text("utf-8"))
    plans["features"][1]["geometry" if "coordinates" in change else "properties"].update(change)
    (tmp_path / "plans.json").write_text(json.dumps(plans))
    with pytest.raises(SystemExit, match=f"plans.json, feature 2: .*{message}"):
        app.read(tmp_path / "plans.json", app.to_plan)
