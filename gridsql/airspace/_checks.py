"""Checks times, heights and margins. Mirrored by sql/postgis/flights/checks.sql."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, TypeAlias, TypeVar

from gridsql.beidou3d.routes.legs import check_margin
from gridsql.coordinates import Number, show, to_number
from gridsql.errors import CoordinateError, GridError, LimitError, RegionError

T = TypeVar("T")
Time: TypeAlias = Number | datetime

EARLIEST, LATEST = -62_135_596_800, 253_402_300_799
"""The years 1 to 9999. A time in milliseconds is past them."""

MAX_METERS = 500_000
"""The widest margin. Up to here a chord stands for its geodesic to a few millimetres (see _nearness.py)."""


class Margins(NamedTuple):
    meters: float
    vertical: float
    seconds: float


def check_margins(meters: object, vertical: object, seconds: object = 0) -> Margins:
    given = meters, vertical, seconds
    margins = Margins(*map(check_margin, Margins._fields, given))
    if margins.meters > MAX_METERS:
        raise LimitError(f"meters {show(meters)} is over the limit of {MAX_METERS}")
    return margins


def check_time(value: object, name: str) -> float:
    """Unix seconds, from a number or an aware datetime."""
    if isinstance(value, datetime):
        if value != value:  # pandas' NaT
            raise CoordinateError(f"{name} {value} is not a time")
        if value.utcoffset() is None:
            raise CoordinateError(f"{name} {value} has no time zone")
        return value.timestamp()
    seconds = to_number(value, name)
    if not EARLIEST <= seconds <= LATEST:
        raise CoordinateError(f"{name} {show(value)} is outside the years 1 to 9999; give Unix seconds")
    return float(seconds)


def check_speed(value: object) -> float:
    speed = to_number(value, "speed")
    if not 0 < speed < 3e8:
        raise GridError(f"speed {show(value)} is not a speed above 0, in metres a second")
    return float(speed)


def is_open(value: object, never: float) -> bool:
    """Whether a limit is none: None, or the infinity on its own side."""
    return value is None or (isinstance(value, float) and value == never)


def check_heights(bottom: object, top: object) -> tuple[float, float]:
    """A bottom and a top, of which an open one is infinite."""
    low = -math.inf if is_open(bottom, -math.inf) else check_height(bottom, "bottom")
    high = math.inf if is_open(top, math.inf) else check_height(top, "top")
    if low > high:
        raise RegionError(f"bottom {show(bottom)} is above top {show(top)}")
    return low, high


def check_height(value: object, name: str) -> float:
    return float(max(-1e300, min(to_number(value, name), 1e300)))


def check_all(values: Iterable[T], kind: type[T], name: str) -> list[T]:
    """A list of flights or of volumes."""
    if not isinstance(values, Iterable):
        raise GridError(f"{name} takes a list of {kind.__name__}, not a {type(values).__name__}")
    listed = list(values)
    for index, value in enumerate(listed):
        if not isinstance(value, kind):
            raise GridError(f"{name}[{index}] is {show(value)}, which is not a {kind.__name__}")
    return listed
