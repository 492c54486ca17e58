"""`plan_route`, against shortest ways that are known and against dense sampling."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

from gridsql import Circle, GridError, LimitError
from gridsql.airspace import Flight, NoRouteError, Volume, plan_route
from tests.airspace.skies import CENTERS, GEOD, NOON, at, is_near, shortfall, star, wander

TOWN = CENTERS["town"]


def plan(meters_east, center=TOWN, height=60, **options):
    ends = (*center, height), (*at(center, meters_east, 0), height)
    flight = plan_route(*ends, **{"departure": NOON, "speed": 10, "bottom": 30, "top": 120} | options)
    assert (flight.points[0], flight.points[-1][:3]) == ((*ends[0], NOON), ends[1])
    return flight


def block(west, south, east, north, bottom=0, top=500, during=None, center=TOWN):
    corners = shapely.get_coordinates(shapely.segmentize(shapely.box(west, south, east, north), 500))
    return Volume(shapely.Polygon([at(center, *corner) for corner in corners]), bottom, top, during)


def length(flight):
    """Metres flown, once each leg is seen to be flown at the speed."""
    legs = list(pairwise(flight.points))
    meters = [math.hypot(GEOD.inv(*a[:2], *b[:2])[2], b[2] - a[2]) for a, b in legs]
    assert meters == pytest.approx([10 * (b[3] - a[3]) for a, b in legs], abs=0.01, rel=1e-4)
    return sum(meters)


def test_a_clear_way_is_straight_and_climbs_into_the_band():
    assert len(plan(3000).points) == 2
    assert [point[2] for point in plan(3000, height=0).points] == [0, 30, 30, 0]
    assert length(plan_route((1, 2, 3), (1, 2, 3), departure=0, speed=10, bottom=0, top=9)) == 0


@pytest.mark.parametrize("distance", [300, 8000])
@pytest.mark.parametrize("place", CENTERS)
def test_round_a_circle_is_nearly_the_tangents_and_the_arc(place, distance):
    lng, lat = at(CENTERS[place], distance / 2, 0)
    circle = Volume(Circle((lng + 180) % 360 - 180, lat, distance / 5), 0, 500)
    shortest = distance * (math.sqrt(3) / 2 + math.pi / 12)  # With the margin, the radius is a quarter of the distance.
    assert 1 <= length(plan(distance, CENTERS[place], volumes=[circle], meters=distance / 20)) / shortest < 1.02


@pytest.mark.parametrize(("distance", "half"), [(8000, 3000), (400, 1500), (2000, 15_000)])
def test_round_a_wall_is_nearly_by_its_corners(distance, half):
    wall = block(distance / 2 - 1, -half, distance / 2 + 1, half)
    assert 1 <= length(plan(distance, volumes=[wall])) / (2 * math.hypot(distance / 2 - 1, half) + 2) < 1.02


def test_it_goes_over_one_wall_and_under_the_next():
    walls = [block(500, -9000, 600, 9000, 0, 100), block(1400, -9000, 1500, 9000, 45, 500)]
    flight = plan(2000, volumes=walls, vertical=10)
    heights = [point[2] for point in flight.points]
    assert 30 <= min(heights) < 35 and 110 < max(heights) <= 120 and length(flight) < 2030


@pytest.mark.parametrize("distance", [500, 3400, 8000])
@pytest.mark.parametrize(
    ("slant", "aside", "least", "share"), [(0, 0.11, 30, 0.01), (0.6, 0.11, 30, 0.01), (0.3, 0.55, 50, 0.03)]
)
def test_it_finds_the_narrowest_gap_that_the_docs_promise(distance, slant, aside, least, share):
    half, middle = (least + distance * share) / 2 + 20, (distance / 2, distance * aside)
    way = np.array([math.cos(slant), math.sin(slant)]) * distance
    slot = shapely.LineString([middle - way, middle + way]).buffer(half)
    wall = shapely.segmentize(shapely.box(0.47 * distance, -90_000, 0.53 * distance, 90_000) - slot, 500)
    volume = Volume(shapely.transform(wall, lambda points: np.array([at(TOWN, *each) for each in points])), 0, 500)
    assert length(plan(distance, volumes=[volume], meters=20)) < (1.1 if least == 30 else 1.6) * distance


def test_it_finds_the_lowest_gap_that_the_docs_promise():
    for floor in 41, 50, 66, 80:
        walls = [block(500, -90_000, 600, 90_000, *heights) for heights in [(0, floor), (floor + 16 + 90 / 8, 500)]]
        assert length(plan(1000, height=30, volumes=walls)) < 1020


def test_a_volume_counts_only_while_it_is_active():
    def wall(start, end):
        return [block(1000, -300, 1100, 300, during=(NOON + start, NOON + end))]

    assert [len(plan(2000, volumes=wall(*times)).points) for times in [(0, 99), (111, 900)]] == [2, 2]
    assert length(plan(2000, volumes=wall(90, 200))) > 2080


def test_another_flight_counts_only_while_it_is_there():
    def head_on(later):
        other = Flight.at_speed([(*at(TOWN, 1800, 0), 60), (*at(TOWN, 200, 0), 60)], NOON + later, 10)
        return other, plan(2000, flights=[other], meters=50, vertical=200, seconds=5)

    assert len(head_on(200)[1].points) == 2
    other, flight = head_on(20)
    assert 2000 < length(flight) < 2020
    assert shortfall(flight, other, 50, 200, 5, np.arange(NOON, NOON + 210)).min() > 0


@pytest.mark.parametrize("place", CENTERS)
def test_a_route_through_a_busy_sky_is_clear_by_sampling(place):
    rng, center = np.random.default_rng(list(place.encode())), CENTERS[place]
    spots = [at(center, east, north) for east in (500, 1000, 1500) for north in (-450, 0, 450)]
    volumes = [
        Volume(star(rng, spot, 200), 0, rng.choice([70, 300]), (NOON + 40, NOON + 140) if number % 3 else None)
        for number, spot in enumerate(spots)
    ]
    flights = [wander(rng, at(center, 1000, 0), 800) for _ in range(12)]
    flight = plan(2000, center, 0, volumes=volumes, flights=flights, meters=30, vertical=15, seconds=5)
    assert length(flight) < 2600 and all(30 <= point[2] <= 120 for point in flight.points[1:-1])
    times = np.linspace(NOON, flight.points[-1][3], 60)
    assert not any(is_near(flight, volume, 30, 15, time) for volume in volumes for time in times)
    assert all(shortfall(flight, other, 30, 15, 5, times).min() > 0 for other in flights)


def test_the_descent_below_the_band_keeps_clear_too():
    goal = at(TOWN, 1000, 0)
    hover = Flight([(*goal, 5, NOON), (*goal, 5, NOON + 106)])  # The straight route would come down on it at 105 s.
    flight = plan(1000, height=0, flights=[hover], meters=5, vertical=5)
    assert 1070 < length(flight) < 1150


def test_it_climbs_out_of_a_yard_that_is_narrower_than_a_cell():
    yard = block(-100, -100, 100, 100).region - block(-2, -2, 2, 2).region
    assert length(plan(5000, height=0, bottom=0, volumes=[Volume(yard, 0, 80)])) < 5150


def test_it_goes_the_short_way_across_the_antimeridian():
    flight = plan_route((179.99, 0, 50), (-179.99, 0, 50), departure=0, speed=10, bottom=0, top=99)
    assert flight.points[-1][0] == pytest.approx(180.01)


def ring(east):
    return Volume(
        block(east - 200, -200, east + 200, 200).region - block(east - 199, -199, east + 199, 199).region, 0, 500
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volumes": [ring(5000), block(-9, -9, 9, 9)]}, "the start is within the margins of volume 1"),
        ({"flights": [Flight([(*TOWN, 60, NOON - 9), (*TOWN, 60, NOON)])]}, "the start .* of flight 0"),
        ({"volumes": [block(1010, -9, 1020, 9)], "meters": 11}, "the goal is within the margins of volume 0"),
        ({"volumes": [block(900, -99, 1100, 99, during=(NOON, NOON + 2000))]}, "earliest arrival, .* volume 0.*waits"),
        ({"volumes": [ring(0)]}, r"the start is closed in, unless by a gap that leaves under \d\d m"),
        ({"volumes": [ring(1000)]}, "the goal is closed in"),
        ({"volumes": [block(500, -50_000, 501, 50_000)]}, "reached its limit, of routes up to 26.6 km"),
    ],
    ids=["start", "start-flight", "goal", "goal-for-long", "start-ringed", "goal-ringed", "limit"],
)
def test_with_no_way_it_gives_the_cause(options, message):
    with pytest.raises(NoRouteError, match=message):
        plan(1000, **options)


def test_bad_requests_and_limits():
    with pytest.raises(LimitError, match="over the limit of 200000"):
        plan(300_000)
    with pytest.raises(LimitError, match="88°"):
        plan(1000, (0, 89), volumes=[Volume(Circle(*at((0, 89), 500, 0), 100), 0, 500)])
    for options, message in [({"top": 0}, "above top"), ({"top": None}, "finite"), ({"speed": math.nan}, "speed NaN")]:
        with pytest.raises(GridError, match=message):
            plan(1000, **options)
