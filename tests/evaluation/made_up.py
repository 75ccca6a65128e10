"""Bus networks that need no streets of their own, on the footpaths of a made-up town."""

import math
from itertools import pairwise

import numpy as np
import shapely

from ldfbrd.network.bus_network import BusNetwork, BusStop, Call, Leg, Line, Pattern, Trip, Vehicle
from ldfbrd.walking.building import build_footpaths
from ldfbrd.walking.router import walk_router

CRS = "+proj=aeqd +lon_0=10 +lat_0=50 +ellps=WGS84"
BUS = Vehicle("bus", 50, 60, 1)


def line(name, calls, starts, layover=None):
    """Each call is a position and its minute, and may add whether one boards and alights."""
    stops = [
        Call(BusStop(str(xy), str(xy), xy, xy), minute, minute, *may) for xy, minute, *may in calls
    ]
    legs = [
        Leg(math.dist(a[0], b[0]) / 1000, b[1] - a[1], shapely.LineString([a[0], b[0]]))
        for a, b in pairwise(calls)
    ]
    trips = [Trip(0, round(60 * start), name, layover and 60 * layover) for start in starts]
    return Line(name, name, BUS, (Pattern(0, tuple(stops), tuple(legs)),), tuple(trips))


def network(*lines):
    return BusNetwork(CRS, lines)


def walks_of(town, homes):
    return walk_router(build_footpaths(town.extract(), CRS), np.array(homes, float))
