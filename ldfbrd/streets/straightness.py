"""What the optimiser is charged, in km, for a line that a planner would not draw.

Time and mileage alone make a turn nearly free, and a spur that fits in a cycle's slack too. A line
would then zigzag to save a few riders a few steps. All is counted in turns, so one key scales it.
"""

import numpy as np
import shapely

from ldfbrd.streets.arcs import deflection
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.preference import ACROSS_KM, EFFORT_PER_KM, TURN_KM
from ldfbrd.support.arrays import Floats, Indices

TURNS_PER_U_TURN = 4.0
# For each km, and each unit of effort that its street has above a tertiary road's.
TURNS_PER_EFFORT = 1.5
# A leg may lead this far out of the way to the station, as in moving to the next street.
FREE_DETOUR_KM = 0.4
TURNS_PER_DETOUR_KM = 10.0
# A street may wander and bend this much before a driver has to steer.
WOBBLE_M, SLIGHT_DEGREES = 3.0, 20.0


def turn_counts(network: StreetNetwork) -> tuple[Floats, Floats]:
    """Count the turns that each state and each turn is charged as, with back streets in them.

    Bends count too, or a slip road or a roundabout would make a turn free.
    """
    turns = np.minimum(network.turn_effort / (TURN_KM + ACROSS_KM / 2), TURNS_PER_U_TURN)
    unfit = np.maximum(network.effort - EFFORT_PER_KM["tertiary"] * network.km, 0)
    along, between = _bends(network)
    return TURNS_PER_EFFORT * unfit + along, np.maximum(turns, between)


def _bends(network: StreetNetwork) -> tuple[Floats, Floats]:
    """Count in right angles how much a bus steers along each state, and in each turn."""
    xy, edge = shapely.get_coordinates(shapely.simplify(network.lines, WOBBLE_M), return_index=True)
    within = edge[1:] == edge[:-1]
    heading, edge = np.angle(np.diff(xy @ [1, 1j]), deg=True)[within], edge[1:][within]
    corners = _right_angles(heading[:-1], heading[1:]) * (edge[1:] == edge[:-1])
    along = np.bincount(edge[1:], corners, len(network.lines))[network.arc // 2]
    first, last = (
        np.searchsorted(edge, np.arange(len(network.lines)), s) for s in ("left", "right")
    )
    # By arc: an edge forwards, and then backwards.
    leaving = np.column_stack([heading[first], heading[last - 1] + 180]).ravel()
    arriving = np.column_stack([heading[last - 1], heading[first] + 180]).ravel()
    before = np.repeat(network.arc, np.diff(network.first_turn))
    between = _right_angles(arriving[before], leaving[network.arc[network.turn_target]])
    return along.astype(np.float64), between


def _right_angles(before: Floats, after: Floats) -> Floats:
    degrees = np.abs(deflection(before, after))
    return np.asarray(degrees * (degrees > SLIGHT_DEGREES) / 90)


def doubling_back(km: Floats, kerbs: Indices, stands: Indices) -> Floats:
    """Count in turns how far each leg between the kerbs leads away from the nearest station."""
    left = km[np.ix_(kerbs, stands)].min(axis=1)
    detour = km[np.ix_(kerbs, kerbs)]
    detour += left - FREE_DETOUR_KM
    detour -= left[:, None]
    detour *= TURNS_PER_DETOUR_KM
    return detour.clip(min=0, out=detour)
