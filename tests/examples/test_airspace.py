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
from geoalchemy2.shape import from_shape
from matplotlib.image import imread
from pyproj import Geod
from sqlalchemy.orm import Session

from examples.airspace import __main__ as app
from examples.airspace.filing import file_plan
from examples.airspace.flights import Flight
from examples.airspace.models import Zone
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
    return Flight(name, [(lng + (x - lng + 180) % 360 - 180, y, height) for x, y in ends], departure, 10)


def file_together(url, flights):
    """Each client is held until all are about to book, so that none has committed when the others start."""
    with ThreadPoolExecutor(len(flights)) as pool, psycopg.connect(url) as gate:
        gate.execute("LOCK TABLE booking")
        filed = [pool.submit(file_plan, engine_for(url), each) for each in flights]
        wait_for(lambda: waiting_sessions(url) == len(flights))
    return [decision.result() for decision in filed]


def test_one_command_files_the_plans_and_draws_them(tmp_path):
    if local_binaries() is None:
        pytest.skip("needs PostGIS on this machine")
    start = [sys.executable, "-m", "examples.airspace", "--picture", tmp_path / "new" / "air.png"]
    lines = subprocess.run(start, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "\n".join(lines[:-1]) in (ROOT / "examples/airspace/README.md").read_text("utf-8")
    assert "Film crew: refused, it enters Stadium" in lines
    red = (abs(imread(tmp_path / "new" / "air.png")[..., :3] * 255 - (0xD6, 0x27, 0x28)) < 2).all(axis=-1)
    assert red[:600].any() and red[650:900].any()  # the conflict, from above and from the side


@pytest.mark.parametrize("headings", [(0, 180), (0, 45, 90, 135, 180, 270), (90, 90, 90)])
def test_of_conflicting_plans_filed_at_the_same_moment_just_one_is_accepted(url, headings):
    departure = next(DAYS)
    decisions = file_together(url, [flight(f"client {n}", departure, each) for n, each in enumerate(headings)])
    (winner,) = [decision.flight.name for decision in decisions if decision.accepted]
    assert all(list(decision.conflicts) == [winner] for decision in decisions if not decision.accepted)
    assert run(url, "SELECT name FROM plan WHERE departure = %s", [departure]) == [(winner,)]


def test_plans_apart_in_height_place_or_time_are_all_accepted(url):
    departure = next(DAYS)
    flights = [
        flight("first", departure),
        flight("above", departure, heading=0, height=80),
        flight("beside", departure, aside=40),
        flight("later", departure + timedelta(seconds=45), heading=180),
    ]
    assert [decision.accepted for decision in file_together(url, flights)] == [True] * 4


@pytest.mark.parametrize("center", [(10, 50), (180, -16), (0, 0)])
def test_plans_nearer_than_the_separation_conflict(url, center):
    departure, engine = next(DAYS), engine_for(url)
    assert file_plan(engine, flight("first", departure, center=center)).accepted
    near = flight("near", departure + timedelta(seconds=19), aside=19.5, height=69.5, center=center)
    assert str(file_plan(engine, near)).startswith("near: refused, it conflicts with first in")


def test_the_constraint_holds_for_any_client(url):
    engine = engine_for(url)
    assert all(file_plan(engine, flight(name, next(DAYS))).accepted for name in ("one", "two"))
    with pytest.raises(psycopg.errors.ExclusionViolation):
        run(url, "UPDATE booking SET during = '(,)' FROM plan WHERE id = plan_id AND name = 'two'")


def test_a_zone_is_closed_from_its_floor_to_its_ceiling(url):
    engine, square = engine_for(url), from_shape(shapely.box(19.9999, 29.9999, 20.0001, 30.0001), 4326)
    with Session(engine) as session, session.begin():
        session.add_all(
            [Zone(name="Low", geom=square, floor=50, ceiling=90), Zone(name="High", geom=square, floor=90, ceiling=120)]
        )
    for height, zones in {49.9: [], 50: ["Low"], 90: ["High", "Low"], 120.1: []}.items():
        decision = file_plan(engine, flight("across", next(DAYS), height=height, center=(20, 30)))
        assert (decision.zones, decision.accepted) == (zones, not zones)
    assert file_plan(engine, Flight("up", [(20, 30, 0), (20, 30, 70)], next(DAYS), 3)).zones == ["Low"]


def test_the_revision_is_the_models_and_can_be_undone(url):
    config = Config(ROOT / "examples/airspace/alembic.ini", attributes={"url": url})
    command.check(config)
    command.downgrade(config, "base")
    assert run(url, "SELECT to_regclass('zone'), to_regnamespace('gridsql')") == [(None, None)]
    command.upgrade(config, "head")


def test_with_no_server_it_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(app, "local_binaries", lambda: None)
    monkeypatch.setattr(sys, "argv", ["airspace"])
    with pytest.raises(SystemExit, match="apt-get install postgresql postgresql-postgis"):
        app.main()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coordinates": [[1, 2], [1, 2.001]]}, "and a height"),
        ({"coordinates": [[22, 114, 0], [22, 114.01, 0]]}, "look swapped"),
        ({"coordinates": [[179.99, 0, 0], [-179.99, 0, 0]]}, "long way round"),
        ({"coordinates": [[1, 2, 0], [2, 2, 0]]}, "limit of 50000 m"),
        ({"departure": "2030-01-01T00:00"}, "no time zone"),
        ({"speed": 0}, "speed 0.0"),
    ],
)
def test_a_bad_plan_is_named(tmp_path, change, message):
    plans = json.loads((ROOT / "examples/airspace/plans.geojson").read_text("utf-8"))
    plans["features"][1]["geometry" if "coordinates" in change else "properties"].update(change)
    (tmp_path / "plans.json").write_text(json.dumps(plans))
    with pytest.raises(SystemExit, match=f"plans.json, feature 2: .*{message}"):
        app.read(tmp_path / "plans.json", app.to_flight)
