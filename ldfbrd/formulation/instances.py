"""From paired stops and the keys of `lines` to an instance, in money for the design hour."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.config.rules import PAPER_RULES
from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.model.instance import Centre, DemandPoint, Instance, Matrix, Rules, Station, Stop
from ldfbrd.model.splitting import split_to_fit
from ldfbrd.network.levels import USUAL, LevelContext, levels_of
from ldfbrd.network.train_headways import wait_minutes
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

# Any ride may be this much longer than `max_detour` allows, or short ones could never be shared.
DETOUR_MINUTES = 3.0
# With no limit on detours, there are levels for lines up to this long one way, or for longer ones
# where a point is so far out that twice its direct ride is more.
LONGEST_LINE_MINUTES = 90.0
# A required point with no riders has its stop placed as if it had this many.
LEAST_WALKERS = 1.0


class WithoutNewLines(NamedTuple):
    """What the kept lines and today's buses give the demand points, and what those lines take."""

    weighted_minutes: Mapping[str, float]  # of a rider's journey, by point
    covered: Collection[str]  # the points that have stops of both directions within the walk
    buses: int
    lines: Mapping[str | None, int]  # by centre


@dataclass(frozen=True)
class InstanceBuilder:
    """Builds a city's instance for any setting of the keys. Centres' costs are yearly."""

    name: str
    centres: tuple[Centre, ...]
    riders: dict[str, float]
    stops: PairedStops
    km: Matrix
    minutes: Matrix
    setting: LevelContext = USUAL
    required: Collection[str] = ()

    def instance(
        self, rules: Rules, lines: Lines, given: WithoutNewLines | None = None
    ) -> Instance:
        """Return the problem of the new lines, which have what the `given` ones leave."""
        stops, hours = self.stops, lines.hours_per_year
        nodes = stops.termini if lines.centres_are == "termini" else stops.centres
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
        demand = [self._point(name, lines, direct, given) for name in self.riders]

        longest = max(point.max_ride_minutes or 0 for point in demand)
        if lines.max_detour is None:
            longest = max(LONGEST_LINE_MINUTES, 2 * direct.max())
        starts = self.minutes[[centre.node for centre in centres], : len(direct)]
        longest += starts[np.isfinite(starts)].max(initial=0)
        levels = levels_of(lines, 2 * max(longest, rules.min_route_minutes or 0), self.setting)
        largest = Rules(bus_capacity=max(level.capacity for level in levels))
        changed = {"budget": rules.budget and rules.budget / hours}
        changed |= _left_for_new_lines(rules, lines, given)
        if not self.centres:
            changed |= {"budget": None, "max_centres": None}
        return Instance(
            name=self.name,
            rules=Rules(**rules.model_dump(exclude=set(PAPER_RULES)) | changed),
            levels=levels,
            centres=centres,
            stations=tuple(Station(id=name, node=node) for name, node in stops.stations.items()),
            demand=split_to_fit(demand, largest),
            km=self.km,
            minutes=self.minutes,
        )

    def _point(
        self, name: str, lines: Lines, direct: Matrix, given: WithoutNewLines | None
    ) -> DemandPoint:
        riders, walks = self.riders[name], self.stops.walks(name)
        per_metre = (
            (riders or LEAST_WALKERS)
            * lines.per_rider_minute
            * lines.walk_weight
            / WALK_M_PER_MINUTE
        )
        longest = lines.max_detour and DETOUR_MINUTES + min(
            _with_detour(lines.max_detour, direct[walk.node], self.stops.direct[walk.node][1])
            for walk, _ in walks
        )
        unserved = lines.cost_per_unserved_rider and lines.cost_per_unserved_rider * riders
        if unserved and is_quicker_on_foot(name, self.stops, lines, self.setting):
            unserved = min(unserved, per_metre * (self.stops.station_walk_m[name] or 0))
        unserved = None if name in self.required else unserved
        if given and (unserved is not None or name in given.covered):
            # A journey ends with the walk from the stand, which a new line's cost leaves out.
            from_the_stand = (
                lines.walk_weight * self._stand_walk_m(walks[0][0].node) / WALK_M_PER_MINUTE
            )
            journey = (
                riders
                * lines.per_rider_minute
                * max(0, given.weighted_minutes[name] - from_the_stand)
            )
            unserved = journey if unserved is None else min(unserved, journey)
        if unserved is None and lines.max_new_lines == 0:
            unserved = 0.0  # nothing could serve it, which the outputs say
        if unserved is not None and self.stops.is_beyond_the_walk(name):
            longest = 0.0  # it stays in the instance, so that its riders count as unserved
        return DemandPoint(
            id=name,
            passengers=riders,
            stops=tuple(
                Stop(node=a.node, cost=per_metre * (a.walk_m + b.walk_m) / 2) for a, b in walks
            ),
            cost_per_minute=riders * lines.per_rider_minute,
            max_ride_minutes=longest,
            unserved_cost=unserved,
        )

    def _stand_walk_m(self, node: int) -> float:
        """Return the walk from the stand that a line from a stop would use, to its station."""
        station = min(self.stops.stations.values(), key=lambda end: self.minutes[node, end])
        return self.stops.stands[station][self.stops.stand_used[station][node]].walk_m


def _left_for_new_lines(
    rules: Rules, lines: Lines, given: WithoutNewLines | None
) -> dict[str, float | None]:
    """Return the limits on buses and routes, less what the kept lines take."""
    buses, count = (given.buses, sum(given.lines.values())) if given else (0, 0)
    limits = [n for n in (_less(rules.max_routes, count), lines.max_new_lines) if n is not None]
    return {
        "max_buses": _less(lines.max_buses, buses),
        "routes": None if lines.max_new_lines == 0 else _less(rules.routes, count),
        "max_routes": min(limits, default=None),
    }


def _less(limit: int | None, used: int) -> int | None:
    return None if limit is None else max(0, limit - used)


def _with_detour(factor: float, mean: float, inward: float) -> float:
    """Return the limit on a point's two-way mean ride, given its direct rides.

    The detour that `factor` allows is reckoned on the shorter of the two directions.
    """
    return mean + (factor - 1) * max(0, min(inward, 2 * mean - inward))


def is_quicker_on_foot(point: str, stops: PairedStops, lines: Lines, setting: LevelContext) -> bool:
    """Tell whether walking to the station beats even a direct bus at the shortest headway."""
    on_foot_m = stops.station_walk_m[point]
    by_bus = wait_minutes(lines.headways[0], setting.train_times) + min(
        walk.walk_m / WALK_M_PER_MINUTE + stops.direct[walk.node][1] for walk in stops.demand[point]
    )
    return on_foot_m is not None and on_foot_m / WALK_M_PER_MINUTE <= by_bus
