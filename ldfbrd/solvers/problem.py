"""An instance laid out as arrays for the kernels."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.model.fleet import fewest_routes, most_routes, route_limits
from ldfbrd.model.instance import Instance, Matrix
from ldfbrd.model.limits import ceiling, floor, spending_ceiling
from ldfbrd.support.arrays import Indices, Records

Floats32 = NDArray[np.float32]  # for screening alone

NEIGHBOURS = 64

# `left_out` is infinite for a point that must be served.
POINT = np.dtype(
    [(name, "f8") for name in ("passengers", "per_minute", "max_ride", "left_out", "remoteness")]
    + [("first_stop", "i8"), ("end_stop", "i8")]
)
STOP = np.dtype([("cost", "f8"), ("node", "i8"), ("point", "i8")])
# A centre's stations are those of `Problem.ends` from `first_end` up to `end_end`.
CENTRE = np.dtype(
    [("cost", "f8")]
    + [(name, "i8") for name in ("node", "limit", "first_end", "end_end")]
    + [("required", "?")],
    align=True,
)
END = np.dtype([("station", "i8"), ("node", "i8")])
# `buses` is 0 where their number is not limited. `position` is the level's in the instance.
LEVEL = np.dtype(
    [(name, "f8") for name in ("per_route", "per_km", "per_passenger", "capacity", "max_minutes")]
    + [("buses", "i8"), ("position", "i8")]
)


class Limits(NamedTuple):
    """The rules, with a number in place of each one that does not apply.

    The first four are the most favourable of any level.
    """

    cost_per_km: float
    cost_per_route: float
    cost_per_passenger: float
    capacity: float
    max_km: float
    min_minutes: float
    max_minutes: float
    budget: float
    max_centres: int
    min_routes: int
    max_routes: int
    max_buses: int
    timed: bool  # minutes bear on some cost or limit
    stops_to_choose: bool
    points_to_choose: bool


class Rates(NamedTuple):
    """What a km and a minute cost on a typical route. They guide the search, and prove nothing."""

    per_km: float
    per_minute: float

    def of(self, km: Matrix, minutes: Matrix, legs: Any) -> Matrix:
        """Return a measure by which to rank some legs: their km, unless time has a price."""
        if not self.per_minute:
            return np.asarray(km[legs])
        return np.asarray(self.per_km * km[legs] + self.per_minute * minutes[legs])


class Problem(NamedTuple):
    limits: Limits
    rates: Rates
    km: Matrix
    minutes: Matrix
    km_in: Floats32  # transposed, so that the legs into a node lie together in memory
    minutes_in: Floats32  # likewise, if they are needed
    points: Records
    stops: Records
    centres: Records
    levels: Records  # by rising cost per route, without those that another is as good as
    station_nodes: Indices
    ends: Records
    nearest_station: Indices  # by centre and a route's last stop
    nearest_centres: Indices  # of each stop, by the way through it to a station
    neighbours: Indices  # of each point, nearest first, starting with itself


def build_problem(instance: Instance) -> Problem:
    km, minutes, longest_real_route = _finite_matrices(instance)
    stops = np.array(
        [(s.cost, s.node, n) for n, point in enumerate(instance.demand) for s in point.stops], STOP
    )
    points, levels = _points(instance), _levels(instance)
    rates = _rates(points, levels)
    station_nodes = np.array([station.node for station in instance.stations], np.int64)
    to_station = rates.of(km, minutes, np.ix_(stops["node"], station_nodes))
    points["remoteness"] = np.minimum.reduceat(to_station.min(axis=1), points["first_stop"])

    centres, ends = np.zeros(len(instance.centres), CENTRE), list[tuple[int, int]]()
    nearest_station = np.empty((len(centres), len(stops)), np.int64)
    for n, (centre, limit) in enumerate(zip(instance.centres, route_limits(instance), strict=True)):
        own = np.array(instance.stations_of(centre))
        span = len(ends), len(ends) + len(own)
        centres[n] = (centre.cost, centre.node, limit, *span, centre.required)
        ends += zip(own, station_nodes[own], strict=True)
        nearest_station[n] = own[to_station[:, own].argmin(axis=1)]
    limits = _limits(instance, points, levels, longest_real_route)
    ways = rates.of(km, minutes, np.ix_(centres["node"], stops["node"]))
    ways += to_station[np.arange(len(stops)), nearest_station]
    return Problem(
        limits=limits,
        rates=rates,
        km=km,
        minutes=minutes,
        km_in=km.T.astype(np.float32, order="C"),
        minutes_in=minutes[: None if limits.timed else 0].T.astype(np.float32, order="C"),
        points=points,
        stops=stops,
        centres=centres,
        levels=levels,
        station_nodes=station_nodes,
        ends=np.array(ends, END),
        nearest_station=nearest_station,
        nearest_centres=ways.T.argsort(axis=1, kind="stable").copy(),
        neighbours=_neighbours(rates, km, minutes, points, stops),
    )


def stations_of(problem: Problem, centre: int) -> Indices:
    own = problem.centres[centre]
    return np.asarray(problem.ends["station"][own["first_end"] : own["end_end"]])


def _finite_matrices(instance: Instance) -> tuple[Matrix, Matrix, float]:
    """Make each impossible leg longer than any real route, so that a length limit forbids it."""
    impossible = np.isinf(instance.km) | np.isinf(instance.minutes)
    if not impossible.any():
        return instance.km, instance.minutes, np.inf
    km = np.where(impossible, 0.0, instance.km)
    longest = (len(instance.demand) + 1) * km.max() + 1
    km[impossible] = 2 * longest
    minutes = np.where(impossible, 0.0, instance.minutes)
    if instance.format == 2:  # where time has a price, such a leg must not look quick
        minutes[impossible] = minutes.max()
    return km, minutes, float(longest)


def _points(instance: Instance) -> Records:
    demand = instance.demand
    points, counts = np.zeros(len(demand), POINT), np.array([len(p.stops) for p in demand])
    points["passengers"] = [p.passengers for p in demand]
    points["per_minute"] = [p.cost_per_minute for p in demand]
    points["max_ride"] = [ceiling(p.max_ride_minutes) for p in demand]
    points["left_out"] = [math.inf if p.unserved_cost is None else p.unserved_cost for p in demand]
    points["end_stop"] = counts.cumsum()
    points["first_stop"] = points["end_stop"] - counts
    return points


def _levels(instance: Instance) -> Records:
    most = instance.rules.max_buses
    rows = [
        (level.cost_per_route, level.cost_per_km, level.cost_per_passenger,
         ceiling(level.capacity), ceiling(level.max_minutes), level.buses, position)
        for position, level in enumerate(instance.all_levels)
    ]  # fmt: skip
    levels = np.sort(np.array(rows, LEVEL), order=["per_route", "buses", "per_km", "per_passenger"])
    if most is None:
        levels["buses"] = 0
    elif (levels["buses"] <= most).any():
        levels = levels[levels["buses"] <= most]
    burdens = [levels[key] for key in ("per_km", "per_passenger", "buses")]
    burdens += [-levels["capacity"], -levels["max_minutes"]]
    as_good = np.all([burden[:, None] <= burden for burden in burdens], axis=0)
    return np.asarray(levels[~np.triu(as_good, 1).any(axis=0)])


def _rates(points: Records, levels: Records) -> Rates:
    fitting = np.median(levels["capacity"]) / (points["passengers"].mean() or 1.0)
    aboard = points["per_minute"].mean() * min(max(fitting, 2), 8) / 2
    buses = np.median(levels["per_route"] / levels["max_minutes"]) * (len(levels) > 1)
    return Rates(float(np.median(levels["per_km"])), float(aboard + buses))


def _limits(
    instance: Instance, points: Records, levels: Records, longest_real_route: float
) -> Limits:
    rules = instance.rules
    deadlines = [ceiling(rules.max_route_minutes), *levels["max_minutes"], *points["max_ride"]]
    return Limits(
        cost_per_km=float(levels["per_km"].min()),
        cost_per_route=float(levels["per_route"].min()),
        cost_per_passenger=float(levels["per_passenger"].min()),
        capacity=float(levels["capacity"].max()),
        max_km=min(ceiling(rules.max_route_km), longest_real_route),
        min_minutes=floor(rules.min_route_minutes),
        max_minutes=ceiling(rules.max_route_minutes),
        budget=spending_ceiling(rules.budget),
        max_centres=len(instance.centres) if rules.max_centres is None else rules.max_centres,
        min_routes=rules.routes or fewest_routes(instance),
        max_routes=most_routes(instance),
        max_buses=min(rules.max_buses or 0, len(points) * int(levels["buses"].max())),
        timed=bool(
            rules.min_route_minutes or min(deadlines) < math.inf or points["per_minute"].any()
        ),
        stops_to_choose=any(len(point.stops) > 1 for point in instance.demand),
        points_to_choose=bool(np.isfinite(points["left_out"]).any()),
    )


def _neighbours(
    rates: Rates, km: Matrix, minutes: Matrix, points: Records, stops: Records
) -> Indices:
    nodes, starts = stops["node"], points["first_stop"]
    apart = np.empty((len(points), len(points)), np.float32)
    for position, point in enumerate(points):
        own = nodes[point["first_stop"] : point["end_stop"]]
        apart[position] = np.minimum.reduceat(rates.of(km, minutes, own).min(axis=0)[nodes], starts)
    apart = np.minimum(apart, apart.T)
    np.fill_diagonal(apart, -1)
    count = min(NEIGHBOURS, len(points))
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    order = np.take_along_axis(apart, nearest, axis=1).argsort(axis=1, kind="stable")
    return np.take_along_axis(nearest, order, axis=1).astype(np.int64)
