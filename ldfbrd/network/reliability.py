"""The spare capacity and the recovery time that a line needs to meet `lines.reliability`."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.support.arrays import Floats

# A shorter round trip gets the recovery minutes of one this long, and a longer one its share.
ROUND_TRIP_MINUTES = 30.0
# Riders who are left behind are followed for this many trips.
TRIPS = 40


def day_factors(spread: float, normal: Floats) -> Floats:
    """Turn standard normal numbers into lognormal ones, with a mean of 1 and this deviation."""
    sigma = math.sqrt(math.log1p(spread**2))
    return np.exp(sigma * normal - sigma**2 / 2)


def with_recovery(lines: Lines, spreads: Spreads) -> Lines:
    """Give a bus the time to be back for its next trip as often as the reliability asks.

    A recovery key that the planner has changed is the least that it gets.
    """
    if lines.reliability is None:
        return lines
    deviations = NormalDist().inv_cdf(max(lines.reliability, 0.5))
    minutes = deviations * spreads.deviation(ROUND_TRIP_MINUTES)
    needed = {"min_recovery_minutes": minutes, "recovery_share": minutes / ROUND_TRIP_MINUTES}
    for key, value in needed.items():
        own = getattr(lines, key)
        needed[key] = max(round(value, 3), own * (own != Lines.model_fields[key].default))
    return lines.model_copy(update=needed)


def reliable_load(
    places: int, reliability: float, spreads: Spreads, headway_minutes: float, minutes: float
) -> float:
    """Return the mean load at which that share of trips leave nobody, on a way in this long."""
    # The gap before a bus is out by its own delay and by that of the bus ahead.
    gap_variance = 2 * spreads.leg_spread**2 * minutes / headway_minutes**2
    return _load(places, reliability, spreads.demand_spread, gap_variance)


@cache
def _load(places: int, reliability: float, demand_spread: float, gap_variance: float) -> float:
    from scipy.optimize import brentq  # slow to import

    def excess(load: float) -> float:
        return share_with_room(load, places, demand_spread, gap_variance) - reliability

    return places if excess(places) >= 0 else float(brentq(excess, 1e-9, places, xtol=1e-7))


def share_with_room(load: float, places: int, demand_spread: float, gap_variance: float) -> float:
    """Return the share of trips that leave nobody, where those who are left wait for the next.

    By Spitzer's identity it is exp(-sum of P(n trips bring more riders than n buses hold) / n).
    Uneven gaps make that count negative binomial, and not quite Poisson.
    """
    from scipy.special import betainc

    normal, weights = np.polynomial.hermite_e.hermegauss(21)
    loads, trips = load * day_factors(demand_spread, normal)[:, None], np.arange(1, TRIPS + 1)
    size = trips**2 / max(gap_variance, 1e-7)
    too_many = betainc(trips * places + 1, size, trips * loads / (size + trips * loads))
    return float(np.exp(-(too_many / trips).sum(axis=1)) @ weights / weights.sum())
