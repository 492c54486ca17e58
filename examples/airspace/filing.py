"""Accepts a flight plan or refuses it, in one transaction."""

from dataclasses import dataclass, field

import shapely
from geoalchemy2.shape import from_shape
from sqlalchemy import DateTime, Engine, Subquery, Text, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY, insert
from sqlalchemy.orm import Session

from examples.airspace.flights import Flight, needs
from examples.airspace.models import Booking, Plan, Zone
from gridsql.orm import tile_join


@dataclass(frozen=True)
class Decision:
    flight: Flight
    accepted: bool
    zones: list[str] = field(default_factory=list)
    conflicts: dict[str, list[str]] = field(default_factory=dict)  # the cells held by each other plan

    def __str__(self) -> str:
        reasons = [f"it enters {zone}" for zone in self.zones]
        reasons += [f"it conflicts with {name} in {len(cells)} cells" for name, cells in self.conflicts.items()]
        return f"{self.flight.name}: {', '.join(['accepted' if self.accepted else 'refused', *reasons])}"


def file_plan(engine: Engine, flight: Flight) -> Decision:
    """Book the flight's cells, unless it enters a zone or another plan holds one of them. A refusal stores nothing."""
    route = from_shape(shapely.LineString(flight.route), 4326)
    with Session(engine) as session:
        plan = Plan(name=flight.name, route=route, departure=flight.departure, speed=flight.speed)
        session.add(plan)
        session.flush()
        entered = select(Zone.name).select_from(tile_join(Plan.route, Zone.geom)).where(Plan.id == plan.id)
        if zones := sorted(session.scalars(entered)):
            return Decision(flight, accepted=False, zones=zones)

        # The constraint decides. A cell that another transaction has just taken is waited for, and skipped if that one
        # commits. All take their cells in the same order, so no two wait for each other.
        rows = needs(flight)
        wanted = _table(rows)
        ordered = select(literal(plan.id), wanted).order_by(wanted.c.cell, wanted.c.during)
        book = insert(Booking).from_select(["plan_id", "cell", "during"], ordered).on_conflict_do_nothing()
        if len(session.scalars(book.returning(Booking.plan_id)).all()) == len(rows):
            session.commit()
            return Decision(flight, accepted=True)

        holders = (
            select(Plan.name, func.array_agg(Booking.cell.distinct()))
            .join_from(wanted, Booking, (Booking.cell == wanted.c.cell) & Booking.during.overlaps(wanted.c.during))
            .join(Plan)
            .where(Plan.id != plan.id)
            .group_by(Plan.name)
            .order_by(Plan.name)
        )
        return Decision(flight, accepted=False, conflicts=dict(session.execute(holders).all()))


def _table(rows: list[tuple]) -> Subquery:
    kinds = Text(), DateTime(timezone=True), DateTime(timezone=True)
    arrays = (literal(list(values), ARRAY(kind)) for values, kind in zip(zip(*rows, strict=True), kinds, strict=True))
    listed = func.unnest(*arrays).table_valued("cell", "first", "last").render_derived()
    during = func.tstzrange(listed.c.first, listed.c.last)
    return select(listed.c.cell.collate("C").label("cell"), during.label("during")).subquery()
