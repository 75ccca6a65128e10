"""From paired stops and the keys of `lines` to an instance, in money for the design hour."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import DETOUR_MINUTES, Lines
from ldfbrd.config.rules import PAPER_RULES
from ldfbrd.formulation.levels import instance_levels
from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.model.instance import Centre, DemandPoint, Instance, Level, Matrix, Rules, Station, Stop
from ldfbrd.model.limits import ceiling
from ldfbrd.model.splitting import split_to_fit
from ldfbrd.network.levels import USUAL_KMH, Levels
from ldfbrd.network.train_headways import wait_minutes
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

# With no limit on detours, there are levels for lines up to this long one way, or for longer ones
# where a point is so far out that twice its direct ride is more.
LONGEST_LINE_MINUTES = 90.0
# A required point with no riders has its stop placed as if it had this many.
LEAST_WALKERS = 1.0
# The solvers know no operating budget. They get the buses that it would run, and this share of the
# operator's prices, so that they use them. The search then keeps to the budget itself.
BUDGET_PRICE = 0.3


class WithoutNewLines(NamedTuple):
    """What the kept lines and today's buses give the demand points, and what those lines take."""

    weighted_minutes: Mapping[str, float]  # of a rider's journey, by point
    covered: Collection[str]  # the points that have stops of both directions within the walk
    buses: int
    lines: Mapping[str | None, int]  # by centre


@dataclass(frozen=True)
class InstanceBuilder:
    """Builds a city's instance for any values of the keys. Centres' costs are yearly."""

    name: str
    centres: tuple[Centre, ...]
    riders: dict[str, float]
    stops: PairedStops
    km: Matrix
    minutes: Matrix
    required: Collection[str] = ()
    service_hours: float | None = None  # in a year, where a timetable says

    def instance(
        self, rules: Rules, levels: Levels, given: WithoutNewLines | None = None
    ) -> Instance:
        """Return the problem of the new lines, which have what the `given` ones leave."""
        stops, keys, hours = self.stops, levels.given, levels.given.hours_per_year
        nodes = stops.termini if keys.centres_are == "termini" else stops.centres
        kept = given.lines if given else {}
        centres = tuple(
            centre.model_copy(
                update={
                    "node": nodes[centre.id],
                    "cost": centre.cost / hours,
                    "required": centre.required or centre.id in kept,
                    "max_routes": _less(centre.max_routes, kept.get(centre.id, 0)),
                }
            )
            for centre in self.centres
        ) or (Centre(id=NO_CENTRE, node=stops.centres[NO_CENTRE], cost=0),)
        direct = self.minutes[: len(stops.home), list(stops.stations.values())].min(axis=1)
        demand = [self._point(name, levels, direct, given) for name in self.riders]

        longest = max(point.max_ride_minutes or 0 for point in demand)
        if keys.max_detour is None:
            longest = max(LONGEST_LINE_MINUTES, 2 * direct.max())
        starts = self.minutes[[centre.node for centre in centres], : len(direct)]
        longest += starts[np.isfinite(starts)].max(initial=0)
        offered = instance_levels(levels, 2 * max(longest, rules.min_route_minutes or 0))
        largest = Rules(bus_capacity=max(level.capacity for level in offered))
        changed = {"budget": rules.budget and rules.budget / hours}
        changed |= _left_for_new_lines(rules, keys, given)
        if keys.operating_budget is not None:
            offered = tuple(map(_cheapened, offered))
            changed["max_buses"] = (
                min(self._buses_afforded(keys, given), ceiling(changed["max_buses"])) // 1
            )
        if not self.centres:
            changed |= {"budget": None, "max_centres": None}
        return Instance(
            name=self.name,
            rules=Rules(**rules.model_dump(exclude=set(PAPER_RULES)) | changed),
            levels=offered,
            centres=centres,
            stations=tuple(Station(id=name, node=node) for name, node in stops.stations.items()),
            demand=split_to_fit(demand, largest),
            km=self.km,
            minutes=self.minutes,
        )

    def _buses_afforded(self, keys: Lines, given: WithoutNewLines | None) -> float:
        """Return about how many buses the operating budget runs, beside those of kept lines."""
        hourly = np.mean(
            [bus.cost_per_hour + USUAL_KMH * bus.cost_per_km for bus in keys.bus_types]
        )
        a_year = max(float(hourly), 1e-9) * (self.service_hours or keys.hours_per_year)
        buses = min((keys.budget or 0) / a_year, 1e6) - (given.buses if given else 0)
        # What must be served is served, and the search then does what it can about the cost.
        return 1e6 if self.required or keys.cost_per_unserved_rider is None else max(buses, 0)

    def _point(
        self, name: str, levels: Levels, direct: Matrix, given: WithoutNewLines | None
    ) -> DemandPoint:
        keys, riders, walks = levels.given, self.riders[name], self.stops.walks(name)
        per_metre = (
            (riders or LEAST_WALKERS) * keys.per_rider_minute * keys.walk_weight / WALK_M_PER_MINUTE
        )
        longest = keys.max_detour and DETOUR_MINUTES + min(
            _with_detour(keys.max_detour, direct[walk.node], self.stops.direct[walk.node][1])
            for walk, _ in walks
        )
        unserved = keys.cost_per_unserved_rider and keys.cost_per_unserved_rider * riders
        if unserved and is_quicker_on_foot(name, self.stops, levels):
            unserved = min(unserved, per_metre * (self.stops.station_walk_m[name] or 0))
        unserved = None if name in self.required else unserved
        if given and (unserved is not None or name in given.covered):
            # A journey ends with the walk from the stand, which a new line's cost leaves out.
            from_the_stand = (
                keys.walk_weight * self._stand_walk_m(walks[0][0].node) / WALK_M_PER_MINUTE
            )
            journey = (
                riders
                * keys.per_rider_minute
                * max(0, given.weighted_minutes[name] - from_the_stand)
            )
            unserved = journey if unserved is None else min(unserved, journey)
        if unserved is None and keys.max_new_lines == 0:
            unserved = 0.0  # nothing could serve it, which the outputs say
        if unserved is not None and self.stops.is_beyond_the_walk(name):
            longest = 0.0  # it stays in the instance, so that its riders count as unserved
        return DemandPoint(
            id=name,
            passengers=riders,
            stops=tuple(
                Stop(node=a.node, cost=per_metre * (a.walk_m + b.walk_m) / 2) for a, b in walks
            ),
            cost_per_minute=riders * keys.per_rider_minute,
            max_ride_minutes=longest,
            unserved_cost=unserved,
        )

    def _stand_walk_m(self, node: int) -> float:
        """Return the walk from the stand that a line from a stop would use, to its station."""
        station = min(self.stops.stations.values(), key=lambda end: self.minutes[node, end])
        return self.stops.stands[station][self.stops.stand_used[station][node]].walk_m


def _left_for_new_lines(
    rules: Rules, keys: Lines, given: WithoutNewLines | None
) -> dict[str, float | None]:
    """Return the limits on buses and routes, less what the kept lines take."""
    buses, count = (given.buses, sum(given.lines.values())) if given else (0, 0)
    limits = [n for n in (_less(rules.max_routes, count), keys.max_new_lines) if n is not None]
    return {
        "max_buses": _less(keys.max_buses, buses),
        "routes": None if keys.max_new_lines == 0 else _less(rules.routes, count),
        "max_routes": min(limits, default=None),
    }


def _cheapened(level: Level) -> Level:
    costs = {key: BUDGET_PRICE * getattr(level, key) for key in ("cost_per_km", "cost_per_route")}
    return level.model_copy(update=costs)


def _less(limit: int | None, used: int) -> int | None:
    return None if limit is None else max(0, limit - used)


def _with_detour(factor: float, mean: float, inward: float) -> float:
    """Return the limit on a point's two-way mean ride, given its direct rides.

    The detour that `factor` allows is reckoned on the shorter of the two directions.
    """
    return mean + (factor - 1) * max(0, min(inward, 2 * mean - inward))


def is_quicker_on_foot(point: str, stops: PairedStops, levels: Levels) -> bool:
    """Tell whether walking to the station beats even a direct bus at the shortest headway."""
    on_foot_m = stops.station_walk_m[point]
    by_bus = wait_minutes(levels.given.headways[0], levels.train_times) + min(
        walk.walk_m / WALK_M_PER_MINUTE + stops.direct[walk.node][1] for walk in stops.demand[point]
    )
    return on_foot_m is not None and on_foot_m / WALK_M_PER_MINUTE <= by_bus
