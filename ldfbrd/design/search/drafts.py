"""The lines that a search works on, and a network of them that the quick judge scores."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ldfbrd.config.service import Service
from ldfbrd.design.driving import LineBuilder, timed_as
from ldfbrd.design.layouts import LineLayout
from ldfbrd.evaluation.judge import Evaluation, Judge
from ldfbrd.evaluation.quick_judge import QuickJudge, QuickLine, QuickNetwork, Reach
from ldfbrd.evaluation.score import Score
from ldfbrd.network.bus_network import Line
from ldfbrd.network.costs import Operation, at_its_headway
from ldfbrd.timetable.day import RouteDay, Timing
from ldfbrd.timetable.periods import spans_of
from ldfbrd.timetable.profiles import LineProfile, profile_of
from ldfbrd.timetable.year import days_a_year

# A move adds at most this many lines, and a search at most this many more than twice its start's.
MOST_ADDED, MORE_LINES = 4, 20
# A line that is timed to trains arrives much like any other whose way in is within this of its own.
ALIKE_S = 300


class Draft(NamedTuple):
    layout: LineLayout
    line: Line  # with no names, geometry or trips
    quick: QuickLine


class Correction(NamedTuple):
    """The judge's figures for a line, over the estimates of them."""

    load: float = 1.0
    yearly: float = 1.0


class Drafter(NamedTuple):
    """Makes drafts of layouts.

    Riders are due at whole minutes, so the seconds of a bus's arrival shift its score by as much as
    a good move does. Without `true_times` every bus arrives at the half minute, so that a search
    can tell better paths from luckier ones.
    """

    builder: LineBuilder
    quick: QuickJudge
    kept: dict[Hashable, Draft]  # the first draft of each kept line, whose path no search changes
    true_times: bool = False
    corrections: Mapping[str, Correction] = {}  # by the line's id
    usual_turns_per_km: float = math.inf  # a chain pays more for any beyond these

    @property
    def judge(self) -> Judge:
        return self.quick.judge

    def sketch(self, layout: LineLayout) -> Line:
        return self.builder.sketch(layout, self.judge.scoring.levels)

    def draft(self, layout: LineLayout, line: Line, *, any_bus: bool) -> Draft:
        """Return the draft of a sketch. With `any_bus`, it gets the cheapest bus that has room."""
        return self._draft(layout, line, self.quick.reach(line), any_bus)

    def drafted(self, layout: LineLayout, *, any_bus: bool) -> Draft:
        """Return the draft of a layout. A kept line's path is measured only once."""
        key = layout.id, layout.ways, layout.loop, layout.station_id, layout.centre_id
        if layout.kept and (first := self.kept.get(key)):
            return self.retimed(first, layout, any_bus=any_bus)
        draft = self.draft(layout, self.sketch(layout), any_bus=any_bus)
        if layout.kept:
            self.kept[key] = draft
        return draft

    def retimed(self, draft: Draft, layout: LineLayout, *, any_bus: bool) -> Draft:
        """Return the draft of a layout that differs from another's only in its bus or timing."""
        line = timed_as(draft.line, layout, self.judge.scoring.levels)
        return self._draft(layout, line, draft.quick.reach, any_bus)

    def corrected(self, layouts: Sequence[LineLayout], judged: Evaluation) -> "Drafter":
        """Return a drafter whose loads and yearly costs for these layouts are the judge's."""
        plain = self._replace(corrections={})
        network, found = DraftNetwork(plain, layouts, lambda _: False), {}
        for slot, costs, load in zip(network.drafts, judged.costs, judged.peak_loads, strict=True):
            # A line's estimated load is taken as right where it has few riders.
            few = 0.05 * costs.load_limit
            found[costs.line.id] = Correction(
                (load + few) / (network.quick.load(slot) + few) + 1e-5,
                (costs.yearly + 1e-9) / (network.quick.costs[slot].yearly + 1e-9),
            )
        return self._replace(corrections=found)

    def _draft(self, layout: LineLayout, line: Line, reach: Reach, any_bus: bool) -> Draft:
        scoring, correction = self.judge.scoring, self.corrections.get(layout.id, Correction())
        year, headway_s = self._year(line)
        year = year.times(correction.yearly)
        lines = [line]
        if any_bus:
            vehicles = scoring.levels.vehicles
            lines = [
                line if bus == line.vehicle else replace(line, vehicle=bus) for bus in vehicles
            ]
        buses = [scoring.costs(one, year) for one in lines]
        buses.sort(key=lambda one: one.hourly + one.plainness)
        quick = QuickLine(reach, headway_s / 60, self._arrival_s(line) / 60, buses, correction.load)
        return Draft(layout, line, quick)

    def _arrival_s(self, line: Line) -> float:
        """Return a time at which one of a line's buses reaches its stand, in the design hour."""
        timing = self.judge.catchment.timing
        route = profile_of(line, timing.service)._replace(route_id="", stops=())
        if not timing.meets_trains(line.station_id):
            if self.true_times:
                return timing.hours.first_s + timing.offset_s(route) + route.in_s
            minutes = (line.station_minute or 0) - 0.5 - line.platform_walk_minutes
            return timing.design_hour_s + 60 * minutes
        if not self.true_times:
            in_s = ALIKE_S * math.ceil(route.in_s / ALIKE_S) - ALIKE_S // 2
            buses = math.ceil(2 * in_s / route.headway_s)
            usual = LineProfile("", route.station_id, route.headway_s, buses, in_s, in_s, True)
            return _arrival_s(timing.days([usual])[0], timing) - route.platform_walk_s
        return _arrival_s(timing.days([route])[0], timing)

    def _year(self, line: Line) -> tuple[Operation, float]:
        """Return about what a line drives in a year, and its headway in the design hour."""
        keys, timing = self.judge.keys, self.judge.catchment.timing
        headway_s = round(60 * line.headway_minutes)
        if not timing.service:
            return at_its_headway(line, keys.hours_per_day).times(keys.hours_per_year), headway_s
        bus_hours, trips, now_s = _day(timing.service, timing.design_hour_s, headway_s, line.buses)
        day = Operation(bus_hours, trips * line.round_trip_km, line.buses)
        return day.times(days_a_year(timing.service)), now_s


def _arrival_s(day: RouteDay, timing: Timing) -> float:
    arrivals_s = (one.start_s + day.route.in_s for one in day.rounds)
    return min(arrivals_s, key=lambda time_s: abs(time_s - timing.design_hour_s - 1800))


@cache
def _day(service: Service, hour_s: int, headway_s: int, buses: int) -> tuple[float, float, int]:
    """Return about a line's bus-hours and round trips in a day, and its headway at `hour_s`."""
    spans, cycle_s = spans_of(service, headway_s), buses * headway_s
    trips = [max((span.end_s - span.start_s) / span.headway_s, 1 / len(spans)) for span in spans]
    cycles_s = [math.ceil(cycle_s / span.headway_s) * span.headway_s for span in spans]
    now = next((span for span in spans if hour_s + 900 < span.end_s), spans[-1])
    return (
        sum(n * s for n, s in zip(trips, cycles_s, strict=True)) / 3600,
        sum(trips),
        now.headway_s,
    )


class DraftNetwork:
    """Drafts by their slots in a `QuickNetwork`. A change is proposed, and then may be kept."""

    def __init__(
        self, drafter: Drafter, layouts: Sequence[LineLayout], any_bus: Callable[[LineLayout], bool]
    ) -> None:
        self.scoring, points = drafter.judge.scoring, len(drafter.judge.catchment.points)
        self.most_lines = max(2 * len(layouts), min(points, 30)) + MORE_LINES
        self.quick = QuickNetwork(drafter.quick, self.most_lines + MOST_ADDED)
        self.drafts: dict[int, Draft] = {}
        self.propose([], [drafter.drafted(one, any_bus=any_bus(one)) for one in layouts])
        self.accept()

    @property
    def score(self) -> Score:
        return self.quick.score

    def layouts(self) -> list[LineLayout]:
        """Return the lines, each with the bus that it has for its load."""
        costs = self.quick.costs
        return [d.layout._replace(bus=costs[slot].line.vehicle) for slot, d in self.drafts.items()]

    def propose(self, removed: Sequence[int], added: Sequence[Draft]) -> Score:
        self._change = removed, added
        return self.quick.propose(removed, [draft.quick for draft in added])

    def accept(self) -> None:
        removed, added = self._change
        self.drafts.update(zip(self.quick.free_slots, added, strict=False))
        for slot in removed:
            del self.drafts[slot]
        self.quick.accept()

    def score_with(self, removed: Sequence[int], added: Sequence[Draft]) -> Score:
        """Return the score after a change, and leave the network as it is."""
        score = self.propose(removed, added)
        self.quick.reject()
        return score
