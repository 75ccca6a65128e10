"""Service levels, which are the ways to run a line: a bus type, a headway and a fleet size."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import BusType, Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.errors import InputError, raise_problems
from ldfbrd.model.baseline import OwnRoute
from ldfbrd.model.instance import Instance, Level
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.network.reliability import reliable_load, with_recovery
from ldfbrd.network.train_headways import TrainHeadways, TrainTimes, offered, wait_minutes

# The share of trips on which riders who come at random may be more than the bus has places.
OVERFLOW = 0.05
MOST_LEVELS = 10_000


class LevelContext(NamedTuple):
    """What the levels depend on besides the keys of `lines`."""

    spreads: Spreads = Spreads()
    trains: TrainHeadways = ()
    train_times: TrainTimes = ()


USUAL = LevelContext()


class ServiceLevel(NamedTuple):
    bus: BusType
    headway_minutes: float
    buses: int

    @property
    def id(self) -> str:
        fleet = f"{self.buses} bus{'es' * (self.buses > 1)}"
        return f"{self.bus.name} every {self.headway_minutes:.12g}, {fleet}"

    @property
    def trips_per_hour(self) -> float:
        return 60 / self.headway_minutes

    @property
    def places_an_hour(self) -> float:
        return self.trips_per_hour * self.bus.places

    @property
    def capacity(self) -> float:
        """The riders an hour that overfill a share `OVERFLOW` of trips, with Poisson loads."""
        from scipy.special import pdtri  # slow to import

        return round(self.trips_per_hour * float(pdtri(self.bus.places, 1 - OVERFLOW)), 6)

    def longest_round_trip(self, lines: Lines) -> float:
        """Return the running minutes that leave its buses their time to recover from delay."""
        cycle = self.buses * self.headway_minutes
        return min(cycle - lines.min_recovery_minutes, cycle / (1 + lines.recovery_share))

    def level(self, lines: Lines, setting: LevelContext = USUAL) -> Level:
        running = self.longest_round_trip(lines)
        capacity, headway = self.capacity, self.headway_minutes
        if lines.reliability is not None:
            way_in = max(running, 0) / 2
            load = reliable_load(
                self.bus.places, lines.reliability, setting.spreads, headway, way_in
            )
            capacity = round(self.trips_per_hour * load, 6)
        wait = wait_minutes(headway, setting.train_times)
        return Level(
            id=self.id,
            capacity=capacity,
            buses=self.buses,
            max_minutes=max(running, 0) / 2,
            cost_per_km=2 * self.trips_per_hour * self.bus.cost_per_km,
            cost_per_route=self.buses * self.bus.cost_per_hour + lines.cost_per_line,
            cost_per_passenger=lines.wait_weight * lines.per_rider_minute * wait,
        )


def buses_for(lines: Lines, headway_minutes: float, running_minutes: float) -> int:
    """Return the fewest buses that keep a headway, with their time to recover from delay."""
    recovery = max(lines.min_recovery_minutes, lines.recovery_share * running_minutes)
    return max(1, math.ceil((running_minutes + recovery) / headway_minutes - TOLERANCE))


def runnings(lines: Lines, running_minutes: float) -> Iterator[ServiceLevel]:
    """Yield each way to run a line whose round trip takes up to this long."""
    for bus in lines.bus_types:
        for headway in lines.headways:
            fewest, most = (buses_for(lines, headway, m) for m in (0.01, running_minutes))
            yield from (ServiceLevel(bus, headway, count) for count in range(fewest, most + 1))


def running_of(lines: Lines, level: Level) -> ServiceLevel:
    headway = float(level.id.rpartition(" every ")[2].partition(",")[0])  # it may be the trains'
    ways = (ServiceLevel(bus, headway, level.buses) for bus in lines.bus_types)
    return next(running for running in ways if running.id == level.id)


def as_planned(lines: Lines, setting: LevelContext) -> Lines:
    """Return the keys with the headways that fit the trains, and a reliability's recovery time."""
    headways = offered(lines.headways, setting.trains)
    return with_recovery(lines, setting.spreads).model_copy(update={"headways": headways})


def levels_of(
    lines: Lines, running_minutes: float, setting: LevelContext = USUAL
) -> tuple[Level, ...]:
    """Return the service levels that no other dominates."""
    lines = as_planned(lines, setting)
    ways = list(islice(runnings(lines, running_minutes), MOST_LEVELS + 1))
    if len(ways) > MOST_LEVELS:
        raise InputError(
            f"There are more than {MOST_LEVELS:,} ways to run a line, which is the limit. Offer "
            "fewer lines.headways or lines.bus_types, or leave out the shortest headways."
        )
    levels = [running.level(lines, setting) for running in ways]
    burdens = [
        (
            level.buses, level.cost_per_km, level.cost_per_route, level.cost_per_passenger,
            -level.capacity, -min(level.max_minutes or 0, running_minutes / 2),
        )
        for level in levels
    ]  # fmt: skip
    table = np.array(burdens)

    def is_beaten(n: int) -> bool:
        no_worse, same = (table <= table[n]).all(axis=1), (table == table[n]).all(axis=1)
        return bool((no_worse & ~same).any() or same[:n].any())

    return tuple(level for n, level in enumerate(levels) if not is_beaten(n))


def with_own_levels(own: list[OwnRoute], lines: Lines, instance: Instance) -> list[OwnRoute]:
    """Hold each of a planner's routes that gives a headway to the levels that have it."""
    by_headway = defaultdict[float | None, list[str]](list)
    for level in instance.levels:
        by_headway[running_of(lines, level).headway_minutes].append(level.id)
    raise_problems(
        [
            f"{route.source}: {route.id} runs every {route.headway_minutes:g} minutes, which the "
            "plan may not. Add that to lines.headways, so that the two can be compared."
            for route in own
            if route.headway_minutes and not by_headway[route.headway_minutes]
        ]
    )
    return [route._replace(levels=tuple(by_headway[route.headway_minutes])) for route in own]
