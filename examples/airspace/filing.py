"""Accepts a flight plan, or refuses it and offers one that is clear."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from sqlalchemy import Engine, any_, select, text
from sqlalchemy.orm import Session

from examples.airspace.models import Plan, Zone
from gridsql import LimitError
from gridsql.airspace import Flight, NoRouteError, plan_route
from gridsql.orm.func import flight_boxes, flight_conflict, flight_entries

METERS, VERTICAL, SECONDS = 20, 10, 20  # what a flight keeps from zones and from other flights
SOON, LATER = (30, 60), (300, 900, 3600)  # the delays that are tried before a detour, and after it
DETOUR, CLIMB = 1000, 40  # metres to the side and upward that an offer is expected to stay within


class Decision(NamedTuple):
    plan: Plan
    flight: Flight
    causes: list[tuple[datetime, str]]  # of a refusal, in order of time
    offer: Flight | None = None

    def __str__(self) -> str:
        local, offer = self.plan.departure.tzinfo, "No clear route was found"
        if self.offer:
            first, last = (datetime.fromtimestamp(self.offer.points[end][3], local) for end in (0, -1))
            offer = f"Offered a flight from {first:%X} to {last:%X}"
        causes = ", ".join(f"it {cause} at {time.astimezone(local):%X}" for time, cause in self.causes)
        return f"{self.plan.name}: refused, {causes}. {offer}" if causes else f"{self.plan.name}: accepted"


def file_plan(engine: Engine, plan: Plan) -> Decision:
    """Store the plan as one row if it is clear. A refusal stores nothing, so an offer must be filed in its turn."""
    flight = Flight(plan.route)
    with Session(engine) as session:
        # One plan is decided at a time, and sees all that were accepted before it. Readers do not wait.
        session.execute(text("LOCK TABLE plan IN SHARE ROW EXCLUSIVE MODE"))
        if not (causes := check(session, flight)):
            session.merge(plan)
            session.commit()
            return Decision(plan, flight, causes)
        session.rollback()
        soon = () if any(cause.startswith("enters") for _, cause in causes) else SOON
        offers = chain(delayed(flight, soon), detour(session, flight, plan.speed), delayed(flight, LATER))
        return Decision(plan, flight, causes, next((each for each in offers if not check(session, each)), None))


def check(session: Session, flight: Flight) -> list[tuple[datetime, str]]:
    """The first time at which a flight is too near each zone and each plan. Both queries read a GiST index."""
    stay = flight_entries(flight, Zone.geom, Zone.floor, Zone.ceiling, METERS, VERTICAL) * Zone.during
    stays = session.execute(select(stay, Zone.name).where(Zone.geom.op("&&")(any_(flight_boxes(flight, METERS)))))
    entered = sorted((during.lower, f"enters {name}") for during, name in stays if not during.empty)
    causes = [(time, cause) for cause, time in {cause: time for time, cause in reversed(entered)}.items()]
    near = Plan.route.op("&&&")(any_(flight_boxes(flight, METERS, VERTICAL, SECONDS)))
    met = session.execute(select(flight_conflict(flight, Plan.route, METERS, VERTICAL, SECONDS), Plan.name).where(near))
    return sorted(causes + [(time, f"conflicts with {name}") for time, name in met if time])


def delayed(flight: Flight, delays: tuple[int, ...]) -> Iterator[Flight]:
    return (Flight([(*place, time + delay) for *place, time in flight.points]) for delay in delays)


def detour(session: Session, flight: Flight, speed: float) -> Iterator[Flight]:
    """The flight through the same points, round whatever is between them, if there is one."""
    boxes = any_(flight_boxes(flight, DETOUR, CLIMB + VERTICAL, 2 * DETOUR / speed + SECONDS))
    rules = {"speed": speed, "meters": METERS, "vertical": VERTICAL, "seconds": SECONDS}
    rules["volumes"] = [zone.volume() for zone in session.scalars(select(Zone).where(Zone.geom.op("&&")(boxes)))]
    rules["flights"] = [
        Flight(route) for route in session.scalars(select(Plan.route).where(Plan.route.op("&&&")(boxes)))
    ]
    points = [flight.points[0]]
    for *goal, _ in flight.points[1:]:
        *start, time = points[-1]
        low, high = sorted([start[2], goal[2]])
        try:
            points += plan_route(start, goal, departure=time, bottom=low, top=high + CLIMB, **rules).points[1:]
        except (NoRouteError, LimitError):
            if tuple(goal[:2]) in (flight.points[0][:2], flight.points[-1][:2]):
                return  # Any other point that cannot be reached is left out.
    yield Flight(points)
