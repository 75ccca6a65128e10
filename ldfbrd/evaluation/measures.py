"""The figures by which networks are compared, and what each means."""

from typing import NamedTuple

import numpy as np

from ldfbrd.support.arrays import Floats

COVERED, NOT_COVERED, ON_FOOT = "covered", "not covered", "walks to the station"
WITHIN_MINUTES = (15, 20, 30)
# Someone gains or loses if their journey changes by more than this.
NOTABLE_MINUTES = 2
# Many lose if this share of people do, and the outputs then say so first.
MANY_PERCENT = 5
# Weighted minutes that differ by less than this are the same.
SAME_MINUTES = 1e-3


class Accessibility(NamedTuple):
    """Mean minutes to a station, and the shares of people within set times and covered.

    Each is `None` if there is nobody to count. The shares who gain and lose need today's buses.
    """

    mean_minutes: float | None = None
    on_foot_minutes: float | None = None
    within_15_percent: float | None = None
    within_20_percent: float | None = None
    within_30_percent: float | None = None
    covered_percent: float | None = None
    gain_percent: float | None = None
    lose_percent: float | None = None
    near_stop_percent: float | None = None


class Figures(NamedTuple):
    """A plan's key figures. People are those who go to the stations in the design hour.

    Everyone is in one of `boardings`, `walkers` and `unserved_riders`. Those, the coverage,
    everyone's minutes and the design hour's buses are of the whole network, with any of today's
    routes that stay. The rest are of the plan's own lines. A mean over nobody is `None`.
    """

    lines: int
    buses: int
    operator_cost_per_year: float
    operator_cost_per_rider: float | None
    covered_percent: float
    riders: float  # the `boardings` that use a line of the plan's
    unserved_riders: float
    door_to_station_minutes: float | None
    walk_minutes: float | None
    wait_minutes: float | None
    ride_minutes: float | None
    bus_hours_cost_per_year: float
    mileage_cost_per_year: float
    depot_runs_cost_per_year: float
    centres_cost_per_year: float
    max_walk_m: float
    mean_minutes: float
    on_foot_minutes: float
    boardings: float
    bus_hours: float  # in the design hour, as are the km
    bus_km: float
    stops: int  # kerbs, so two for a place that has both directions
    new_stops: int
    within_15_percent: float
    within_20_percent: float
    within_30_percent: float
    cost_per_hour: float  # of the design hour's bus-hours and km
    gain_percent: float | None  # against today
    lose_percent: float | None
    walkers: float
    left_behind_riders: float  # the `unserved_riders` who choose a bus that has no room
    score: float
    near_stop_percent: float
    daily_bus_hours: float  # these three are of the whole network's buses
    daily_bus_km: float
    network_cost_per_year: float
    destination_minutes: float | None = None  # the mean over people and destinations' weights
    reachable: float | None = None  # the mean weight within `destinations.within_minutes`
    destination_lose_percent: float | None = None


def counted_change(minutes: Floats, weighted_minutes: Floats) -> Floats:
    """Return a change in plain minutes, where the change in weighted ones agrees, and else 0.

    Someone who loses their bus may walk, and so set out later. They would not call that a gain.
    """
    return np.where(np.sign(minutes) * weighted_minutes > SAME_MINUTES, minutes, 0.0)
