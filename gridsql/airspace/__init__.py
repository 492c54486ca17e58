"""Flights in time: the volumes they enter, their conflicts, and a route around both. It is no certified safety system.

Times are Unix seconds, and heights are metres above the ellipsoid.
"""

from gridsql.airspace._conflicts import Conflict, conflicts
from gridsql.airspace._entries import Entry, entries
from gridsql.airspace._flights import Flight
from gridsql.airspace._planning import NoRouteError, plan_route
from gridsql.airspace._volumes import Volume

__all__ = ["Conflict", "Entry", "Flight", "NoRouteError", "Volume", "conflicts", "entries", "plan_route"]
