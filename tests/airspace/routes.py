"""Routes through the hard places, and a plain measure of a corridor."""

from itertools import pairwise

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")

# Each is a few hundred metres long, for level 7.
ROUTES = {
    "city": [(116.3901, 39.9012, 40), (116.3923, 39.9021, 95.5), (116.3911, 39.9034, 120)],
    "climb": [(116.3901, 39.9012, -30), (116.3901, 39.9012, 150)],
    "hover": [(-70.65, -33.44, 600)],
    "on a line": [(116.39, 40, 0), (116.392, 40, 0), (116.392, 39.999, 0)],
    "null island": [(-0.0011, 0.0007, 25), (0.0009, -0.0012, -40)],
    "below": [(35.5011, 31.5001, -410), (35.4993, 31.4987, -380)],
    "eastward past 180": [(179.9991, -16.5003, 10), (180.0012, -16.4992, 50)],
    "westward past 180": [(-179.9993, 65.0003, 50), (-180.0021, 65.0011, 10)],
    "where the conventions part": [(7.6001, 45.9001, 1790), (7.6012, 45.9009, 2050)],
    "across 88": [(59.99, 87.9991, 10), (60.02, 88.0012, 30), (60.01, 87.9996, 20)],
    "polar rings": [(170, -89.4989, 10), (170.3, -89.5012, 40)],
    "around the pole": [(-100, 89.9995, 10), (200, 89.9998, 60)],
    "over the pole": [(30, -89.999, 10), (30, -90, 20), (-150, -90, 20), (-150, -89.9993, 40)],
}


def samples(route, count):
    """Points at equal steps along each leg, as an array of (lng, lat, height)."""
    return np.concatenate([np.linspace(start, end, count) for start, end in pairwise([*route, route[-1]])])


def distances(flown, lng, lat):
    return GEOD.inv(np.full(len(flown), lng), np.full(len(flown), lat), flown[:, 0], flown[:, 1])[2]


def in_corridor(flown, point, meters, vertical):
    """Whether the cylinder around one of the samples holds a point."""
    return bool((distances(flown[np.abs(flown[:, 2] - point[2]) <= vertical], *point[:2]) <= meters).any())
