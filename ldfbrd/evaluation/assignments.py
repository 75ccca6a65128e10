"""Each demand point's line, walks and rides, or its reason for having none."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.judge import Evaluation
from ldfbrd.evaluation.ridership import Flows, Ridership
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import STOP, TO_STATION, BusNetwork, Pattern
from ldfbrd.stops.numbering import Boarding, Stops
from ldfbrd.support.arrays import Floats, sums
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

# The one reason for being on none of the plan's lines that does not leave a point unserved.
HAS_A_BUS_TODAY = "has a bus today, and a new one is not worth its cost"
BEYOND_THE_WALK = "no stop within the walk"
QUICKER_ON_FOOT = "quicker to walk to the station"
ON_NO_LINE = "on none of your routes"
NO_NODE = -1  # that of a stop which is none of the matrices'
# A demand point that has no riders has the journeys of its own position.
FEW_RIDERS = 1e-9


class PointTrip(NamedTuple):
    """A demand point's way to the station, or its way home."""

    walk: Boarding  # whose line runs from the point to the stop
    call: int  # the stop's place among the pattern's calls
    ride_minutes: float


@dataclass(frozen=True)
class Assignment:
    """The line that most of a demand point's riders take, or why they take none."""

    route_id: str | None = None
    inward: PointTrip | None = None
    reason: str = ""
    # The rest are for lines. The minutes are means over its people's journeys by bus.
    homeward: PointTrip | None = None
    walk_minutes: float | None = None
    wait_minutes: float | None = None
    by_bus: float = 0.0  # the share of its people who take any bus and find room
    not_covered: str = ""  # why no line has stops within the walk of it

    @property
    def is_unserved(self) -> bool:
        return self.reason not in ("", HAS_A_BUS_TODAY)


def one_way_riders(
    instance: Instance, plan: Plan, network: BusNetwork, stops: Stops
) -> tuple[dict[str, Assignment], list[Ridership]]:
    """Return the assignments and the ridership of one-way routes, which are as planned."""
    points, assignments, ridership = {point.id: point for point in instance.demand}, {}, []
    for route, line in zip(plan.routes, network.lines, strict=True):
        flows, walked_m = Flows(*np.zeros((2, len(line.inward.calls)))), 0.0
        for call, (node, visits) in enumerate(groupby(route.visits, lambda visit: visit.node), 1):
            minutes = route.minutes - line.inward.calls[call].departure_minutes
            for point in (points[visit.demand] for visit in visits):
                walk = next(w for w in stops.demand[point.part_of or point.id] if w.node == node)
                assignments[point.id] = Assignment(route.id, PointTrip(walk, call, minutes))
                flows.boarding[call] += point.passengers
                walked_m += point.passengers * round(walk.walk_m, 1)
        flows.alighting[-1] = flows.boarding.sum()
        ridership.append(
            Ridership((flows,), walked_m / (route.passengers or 1) / WALK_M_PER_MINUTE)
        )
    return assignments, ridership


def line_assignments(evaluation: Evaluation, uncovered: Mapping[str, str]) -> dict[str, Assignment]:
    """Return what the journeys of each demand point's people say of it.

    `uncovered` says why no line covers a point, as far as that is known.
    """
    found, judge, lines = evaluation.journeys, evaluation.judge, evaluation.lines
    catchment, options = judge.catchment, found.options
    homes = np.flatnonzero(catchment.point_of >= 0)
    point_of, riders = catchment.point_of[homes], judge.riders[homes] + FEW_RIDERS

    def total(by_home: Floats) -> Floats:
        return sums(point_of, riders * by_home[homes])

    # Column `n` is the plan's line n, and the last is today's buses alone.
    first, second = np.where(found.lines < len(lines), found.lines, -1).T
    column = np.where(first >= 0, first, np.where(second >= 0, second, len(lines)))
    taken, by_line = found.chosen[homes], np.zeros((len(catchment.points), len(lines) + 1))
    shares = (found.lines[taken, 0] >= 0) * (riders / found.times[homes])[:, None]
    np.add.at(by_line, (point_of[:, None], column[taken]), shares)
    boarding, everyone = by_line.sum(axis=1), sums(point_of, riders)
    carried = (boarding - total(found.mean(evaluation.left_behind))) / everyone
    waits = found.mean(options["minutes"] - options["walk"] - options["ride"])
    walk, wait = (
        total(own) / boarding.clip(min=1e-30) for own in (found.to_the_stop_minutes, waits)
    )

    assignments = {}
    for n, (name, home) in enumerate(catchment.home_of.items()):
        why = "" if evaluation.covered[home] else uncovered.get(name, ON_NO_LINE)
        number = int(by_line[n].argmax()) if boarding[n] else None
        if number is None and judge.required[home]:
            covering = (k for k, line in enumerate(lines) if home in judge.coverage.homes(line))
            number = next(covering, None)
        if number is None:
            reason = QUICKER_ON_FOOT if judge.walks_anyway[home] or not why else why
            assignments[name] = Assignment(reason=reason, not_covered=why)
        elif number == len(lines):
            assignments[name] = Assignment(
                reason=HAS_A_BUS_TODAY, by_bus=carried[n], not_covered=why
            )
        else:
            inward, homeward = (_trip(evaluation, home, own) for own in lines[number].patterns)
            assignments[name] = Assignment(
                lines[number].id, inward, "", homeward, walk[n], wait[n], carried[n], why
            )
    return assignments


def _trip(evaluation: Evaluation, home: int, pattern: Pattern) -> PointTrip:
    """Return the stop of a pattern that suits a home best, of those within the walk if any are."""
    catchment, weight = evaluation.judge.catchment, evaluation.judge.keys.walk_weight
    walks, calls = catchment.walks, [n for n, c in enumerate(pattern.calls) if c.stop.kind == STOP]
    xy = np.array([pattern.calls[n].stop.xy for n in calls])
    rides = [
        pattern.minutes - call.departure_minutes
        if pattern.direction == TO_STATION
        else call.arrival_minutes
        for call in (pattern.calls[n] for n in calls)
    ]
    door, kerbs = walks.homes[home], walks.access(xy)
    for most_m in (catchment.max_walk_m, 4 * catchment.max_walk_m, np.inf):
        if np.isfinite(metres := walks.from_home(home, kerbs, most_m)).any():
            best = int(np.argmin(max(weight, 1e-6) * metres / WALK_M_PER_MINUTE + rides))
            walk_m, line = walks.drawn(home, xy[best], metres[best] + 1)
            break
    else:  # no footpath leads from the point itself to this line
        best = int((metres := np.hypot(*(xy - door).T)).argmin())
        walk_m, line = float(metres[best]), [door.tolist(), xy[best].tolist()]
    crosses = bool((door - xy[best]) @ (pattern.calls[calls[best]].stop.kerbside_xy - xy[best]) < 0)
    return PointTrip(Boarding(NO_NODE, walk_m, crosses, line, ""), calls[best], rides[best])
