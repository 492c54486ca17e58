"""Pulls a way taut. Each round tries to cut every other corner, and all its cuts are tested in one go."""

import numpy as np

from gridsql.airspace._flights import HEIGHT
from gridsql.airspace._obstacles import Obstacles
from gridsql.airspace._trips import Trip, joined, steps_of
from gridsql.scan.runs import Floats

# How far a cut starts back along the leg before its corner, and ends along the leg after. The first drops the corner.
_CUTS = np.array([(1, 1), *(cut for s in (0.5, 0.15, 0.04, 0.01) for cut in ((1, s), (s, 1), (s, s)))])
_DROPPING_ROUNDS, _ROUNDS = 5, 17
_WORTH = 3e-4
"""The share of a way's length that a cut must save, and as much again for each point that it adds."""


def straightened(way: Floats, trip: Trip, obstacles: Obstacles) -> Floats:
    """A shorter way with fewer corners, which is clear if this one is."""
    idle, number = 0, 0
    while number < _ROUNDS and len(way) > 2:
        dropping = number < _DROPPING_ROUNDS or number >= _ROUNDS - 2
        shorter = _round(way, 1 + number % 2, _CUTS[:1] if dropping else _CUTS, trip, obstacles)
        idle = idle + 1 if shorter is way and not dropping else 0
        if idle == 2:
            break
        way, number = shorter, number + 1
    return way


def _round(way: Floats, first: int, cuts: Floats, trip: Trip, obstacles: Obstacles) -> Floats:
    corners, steps = np.arange(first, len(way) - 1, 2), steps_of(way)
    corner = np.repeat(corners, len(cuts))
    back, on = np.tile(cuts, (len(corners), 1)).T[..., None]
    before, at, after = way[corner - 1], way[corner], way[corner + 1]
    starts = np.where(back == 1, before, at + back * (before - at))
    ends = np.where(on == 1, after, at + on * (after - at))
    routes = np.stack([starts, starts, ends], axis=1)
    if len(cuts) > 1:  # One more try keeps the corner, but at the height of an even climb.
        share = steps[corners - 1] / (steps[corners - 1] + steps[corners])
        level = np.stack([way[corners - 1], way[corners], way[corners + 1]], axis=1)
        level[:, 1, HEIGHT] = level[:, 0, HEIGHT] + share * (level[:, 2, HEIGHT] - level[:, 0, HEIGHT])
        corner, routes = np.r_[corner, corners], np.concatenate([routes, level])
    back, on = (np.r_[share[:, 0], np.ones(len(corner) - len(share))] for share in (back, on))
    kept = np.arange(len(corner)) >= len(starts)
    saved = back * steps[corner - 1] + on * steps[corner] - steps_of(routes).sum(axis=1)
    gain = saved - _WORTH * steps.sum() * np.where(kept, 0.01, (back < 1) * 1.0 + (on < 1))
    tried = np.flatnonzero((gain > 0) | (~kept & (back == 1) & (on == 1)))
    flown = np.cumsum(steps)[corner - 1] - back * steps[corner - 1]
    tried = tried[trip.try_out(obstacles, routes[tried], flown[tried])]
    # Of each corner's clear cuts the best comes last, and so stays.
    best = {int(corner[index]): routes[index] for index in tried[np.argsort(gain[tried])]}
    # A cut brings all that follows it forward in time. If that meets something, the earlier cuts are given up.
    while best:
        shorter = joined(*(best.get(index, place) for index, place in enumerate(way)))
        if not obstacles.changing or obstacles.clear(trip.legs(shorter)).all():
            return shorter
        best = dict(sorted(best.items())[(len(best) + 1) // 2 :])
    return way
