"""What a line takes to run, in bus-hours, km and depot runs, and what that costs."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.network.bus_network import Line, Pattern, Trip
from ldfbrd.support.arrays import Floats

HOUR_S = 3600
# A bus with longer than this to stand goes back to its depot, and is not paid for meanwhile.
LONGEST_LAYOVER_S = 3600


class Operation(NamedTuple):
    bus_hours: float  # with the layovers between trips
    km: float  # with the empty runs between trips
    depot_visits: float = 0.0  # each is a run out and a run in

    def times(self, factor: float) -> "Operation":
        return Operation(*(factor * part for part in self))


class OperatorCost(NamedTuple):
    buses: float  # by cost_per_hour
    mileage: float  # by cost_per_km
    depot_runs: float

    @property
    def total(self) -> float:
        return sum(self)


def price(line: Line, operation: Operation) -> OperatorCost:
    bus, runs = line.vehicle, line.depot_runs
    visit = sum(run.km * bus.cost_per_km + run.minutes / 60 * bus.cost_per_hour for run in runs)
    return OperatorCost(
        operation.bus_hours * bus.cost_per_hour,
        operation.km * bus.cost_per_km,
        operation.depot_visits * visit,
    )


def at_its_headway(line: Line, hours_per_day: float) -> Operation:
    """Return an average hour of a line that runs at its headway all day."""
    trips = 60 / line.headway_minutes
    return Operation(line.buses, trips * line.round_trip_km, line.buses / hours_per_day)


def whole_day(line: Line, area: Any = None) -> Operation:
    """Return what all a line's trips do, and inside a polygon if one is given."""
    return _operated(line, -np.inf, np.inf, area)


def in_hour(line: Line, start_s: int, area: Any = None) -> Operation:
    """Return what a line's trips do in one hour, and inside a polygon if one is given.

    A layover counts by the share of its trip's time that is spent inside. Depot runs are left out.
    """
    return _operated(line, start_s, start_s + HOUR_S, area)._replace(depot_visits=0.0)


def end_s(line: Line, trip: Trip) -> int:
    """Return when a trip's bus is free again, after any empty run."""
    if trip.own_times_s:
        return trip.start_s + trip.own_times_s[-1][0]
    return trip.start_s + trip.pause_s + line.patterns[trip.pattern].driving_s


def _operated(line: Line, start_s: float, stop_s: float, area: Any) -> Operation:
    seconds = km = 0.0
    for number, pattern in enumerate(line.patterns):
        if not (trips := [trip for trip in line.trips if trip.pattern == number]):
            continue
        # A row for each trip: when it begins each leg, when it ends, and when its layover does.
        begins = np.array([line.times_s(trip)[: len(pattern.all_legs), 1] for trip in trips])
        ends = np.array([end_s(line, trip) for trip in trips])
        times = np.column_stack([begins, ends, ends + [trip.layover_s or 0 for trip in trips]])
        lasts, counted = np.diff(times), np.diff(times.clip(start_s, stop_s))
        # A feed that rounds its times has legs that take none.
        at_once = (start_s <= begins) & (begins < stop_s)
        driven = np.where(lasts[:, :-1] > 0, counted[:, :-1] / lasts[:, :-1].clip(1), at_once)
        inside = _shares_inside(pattern, area)
        km += driven.sum(axis=0) @ (inside * [leg.km for leg in pattern.all_legs])
        share = lasts[:, :-1] @ inside / lasts[:, :-1].sum(axis=1).clip(1)
        seconds += (counted[:, :-1] @ inside + share * counted[:, -1]).sum()
    visits = sum(trip.layover_s is None for trip in line.trips)
    return Operation(float(seconds) / HOUR_S, float(km), visits)


def _shares_inside(pattern: Pattern, area: Any) -> Floats:
    if area is None:
        return np.ones(len(pattern.all_legs))
    lines = np.array([leg.line for leg in pattern.all_legs])
    shares = shapely.covers(area, lines).astype(float)
    for n in np.flatnonzero(shapely.crosses(area, lines)):
        # Segment by segment, or a street that is driven twice would count once.
        xy = shapely.get_coordinates(lines[n])
        segments = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        shares[n] = shapely.length(shapely.intersection(segments, area)).sum() / lines[n].length
    return np.asarray(shares)
