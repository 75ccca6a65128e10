"""Monte Carlo simulation of a timetable, over days on which demand and running times vary.

Each array has a column for each day, so all days run at once. Riders are those towards the station.
They reach their stops at random and board in turn. A bus sets out on time or as soon as it is back,
waits for the clock nowhere else, and passes no other. Trains are on time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ldfbrd.config.simulation import Simulation
from ldfbrd.network.reliability import day_factors
from ldfbrd.support.arrays import Floats
from ldfbrd.timetable.day import RouteDay
from ldfbrd.timetable.trains import LONGEST_TRANSFER_S, next_after

SIMULATED_DAYS, FEWEST_DAYS = 1000, 100
# Unless the config says how many days, a huge plan has as many as make this many calls at stops.
MOST_CALLS = 60_000_000
MOST_RIDERS = 1e12


class Riders(NamedTuple):
    """Who boards a route, stop by stop."""

    minutes: Floats  # from setting out to leaving each stop
    per_hour: Floats  # in the design hour
    walk_minutes: float  # their mean
    places: float


class Reliability(NamedTuple):
    """The simulated figures of a route, or of all. Each is `None` if there is nothing to count."""

    left_behind_percent: float | None
    full_peak_trips_percent: float | None
    trains_missed_percent: float | None
    late_departures_percent: float | None
    usual_day_minutes: float | None
    bad_day_minutes: float | None
    transfer_minutes: float | None


@dataclass
class Tally:
    """Running totals, each with an entry for each simulated day."""

    riders: Floats
    left_behind: Floats
    minutes: Floats  # from door to station
    peak_trips: Floats
    full_peak_trips: Floats
    departures: Floats
    late_departures: Floats
    changing: Floats  # riders whose bus has a train to meet
    missed: Floats
    transfer_minutes: Floats

    @classmethod
    def of(cls, tallies: Sequence["Tally"], days: int) -> "Tally":
        return cls(
            *(sum((getattr(t, f.name) for t in tallies), np.zeros(days)) for f in fields(cls))
        )

    def outcome(self) -> Reliability:
        def ratio(part: Floats, whole: Floats, scale: int = 100) -> float | None:
            return float(scale * part.sum() / whole.sum()) if whole.any() else None

        means = self.minutes[self.riders > 0] / self.riders[self.riders > 0]
        usual, bad = np.quantile(means, [0.5, 0.95]).tolist() if len(means) else (None, None)
        return Reliability(
            ratio(self.left_behind, self.riders),
            ratio(self.full_peak_trips, self.peak_trips),
            ratio(self.missed, self.changing),
            ratio(self.late_departures, self.departures),
            usual,
            bad,
            ratio(self.transfer_minutes, self.changing, 1),
        )


def days_to_run(keys: Simulation, routes: Sequence[tuple[RouteDay, Riders]]) -> int:
    if keys.days is not None:
        return keys.days
    calls = sum(len(day.rounds) * len(riders.minutes) for day, riders in routes)
    return min(SIMULATED_DAYS, max(FEWEST_DAYS, MOST_CALLS // max(calls, 1) // 100 * 100))


def simulate(keys: Simulation, routes: Sequence[tuple[RouteDay, Riders]]) -> list[Reliability]:
    """Return each route's outcome, and last that of them all. A bad day is bad for every route."""
    days = days_to_run(keys, routes)
    city, *own = np.random.default_rng(keys.seed).spawn(1 + len(routes))
    demand, traffic = (
        day_factors(spread, city.standard_normal(days))
        for spread in (keys.demand_spread, keys.traffic_spread)
    )
    tallies = [
        RouteRun(keys, *route, demand, traffic, chance).run()
        for route, chance in zip(routes, own, strict=True)
    ]
    return [tally.outcome() for tally in (*tallies, Tally.of(tallies, days))]


class RouteRun:
    """One route on all the days. Times are in minutes."""

    def __init__(
        self,
        keys: Simulation,
        day: RouteDay,
        riders: Riders,
        demand: Floats,
        traffic: Floats,
        chance: np.random.Generator,
    ) -> None:
        self.keys, self.day, self.riders, self.chance = keys, day, riders, chance
        self.traffic, self.tally = traffic, Tally.of([], len(traffic))
        self.per_minute = np.outer(riders.per_hour / 60, demand)
        self.ways = day.meeting.trains.ways() if day.meeting else []

    def run(self) -> Tally:
        (route, rounds, _), tally, days = self.day, self.tally, len(self.traffic)
        calls = np.append(self.riders.minutes, route.in_s / 60)
        legs, back = np.diff(calls, prepend=0).clip(0), np.array([route.back_s / 60])
        free = np.zeros((route.buses + 1, days))
        queue = np.zeros(self.per_minute.shape)
        last_s = rounds[0].start_s - rounds[0].span.headway_s
        before = last_s / 60 + np.outer(calls, self.traffic)
        missing = np.zeros(days)
        for one in rounds:
            start = self._depart(one.start_s, free[one.bus])
            times = np.maximum(start + self._drive(legs).cumsum(axis=0), before)
            leaves = self._depart(one.leaves_s, times[-1]) if route.two_way else times[-1]
            free[one.bus] = leaves + self._drive(back)[0]

            gaps = (times - before)[:-1]
            new = self.chance.poisson(
                (one.span.share * self.per_minute * gaps).clip(0, MOST_RIDERS)
            )
            waiting = queue + new
            beyond = waiting.cumsum(axis=0) - math.floor(self.riders.places)
            left = np.minimum(beyond.clip(0), waiting)
            rides = (waiting - left) * (times[-1] - times[:-1])
            tally.minutes += ((queue + new / 2) * gaps + rides).sum(axis=0)
            count, refused = new.sum(axis=0), np.minimum(left, new).sum(axis=0)
            tally.riders += count
            tally.left_behind += refused
            if one.span.share >= 1 and one.start_s - last_s == route.headway_s:
                tally.peak_trips += 1
                tally.full_peak_trips += beyond[-1] > 0
            self._change(missing, last_s, times[-1])
            self._change(count - refused, one.start_s, times[-1])
            queue, before, last_s, missing = left, times, one.start_s, refused

        # Those whom the last bus leaves are counted as if one more came.
        extra = rounds[-1].span.headway_s / 60
        self._change(missing, last_s, before[-1] + extra)
        tally.minutes += (queue * (extra + before[-1] - before[:-1])).sum(axis=0)
        tally.minutes += tally.riders * self.riders.walk_minutes
        return tally

    def _depart(self, due_s: int, ready: Floats) -> Floats:
        self.tally.departures += 1
        self.tally.late_departures += ready > due_s / 60 + self.keys.late_minutes + 1e-6
        return np.maximum(due_s / 60, ready)

    def _drive(self, legs: Floats) -> Floats:
        """Draw the minutes of each leg (row) on each day (column), around the planned `legs`.

        Gamma times of one scale add up to a gamma time, so the result does not depend on how a
        route is cut into legs.
        """
        if (scale := self.keys.leg_spread**2) < 1e-12:
            return np.outer(legs, self.traffic)
        shape = (len(legs), len(self.traffic))
        return self.chance.standard_gamma(legs[:, None] / scale, shape) * (scale * self.traffic)

    def _change(self, riders: Floats, start_s: int, arrival: Floats) -> None:
        """Tally the transfers of riders who planned on this departure, and so on its train."""
        if not self.day.meeting or not riders.any():
            return
        transfer_s, tally = self.day.meeting.transfer_s, self.tally
        due_s, ready_s = (
            start_s + self.day.route.in_s + transfer_s,
            60 * arrival + transfer_s - 1e-6,
        )
        for share, times in self.ways:
            train_s = next_after(times, np.array([due_s]))[0]
            if train_s - due_s <= LONGEST_TRANSFER_S:
                wait_s = np.minimum(next_after(times, ready_s) - ready_s, LONGEST_TRANSFER_S)
                tally.changing += share * riders
                tally.missed += share * riders * (ready_s > train_s)
                tally.transfer_minutes += share * riders * (wait_s + transfer_s) / 60
