"""What new lines are planned around: the kept lines, and those of today's buses that stay."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.design.driving import LineBuilder
from ldfbrd.design.kept import KeptLayouts, LineFault
from ldfbrd.design.layouts import LineLayout
from ldfbrd.design.sizing import FreeChoices, Sizing
from ldfbrd.design.stop_placement import with_stops
from ldfbrd.design.study_area import Catchment
from ldfbrd.design.today_evaluation import TodayEvaluation
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.evaluation.ridership import ridership_of
from ldfbrd.formulation.instances import WithoutNewLines
from ldfbrd.network.bus_network import STOP, BusNetwork, Line
from ldfbrd.network.levels import LevelContext, as_planned, buses_for
from ldfbrd.places.kept_lines import KeptLine
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Marks
from ldfbrd.timetable.day import setting_of


@dataclass(frozen=True)
class FixedNetwork:
    """The kept lines and today's remaining buses, for one setting of a sweep or a scenario."""

    area: Catchment
    stops: PairedStops
    keys: Lines
    kept_lines: Sequence[KeptLine] = ()
    today: TodayEvaluation | None = None
    withdrawn: frozenset[str] = frozenset()
    demand_factor: float = 1.0

    @cached_property
    def setting(self) -> LevelContext:
        return setting_of(self.area.timing)

    @cached_property
    def settings(self) -> Lines:
        """The config's `lines`, with the headways and recovery time given to the optimiser."""
        return as_planned(self.keys, self.setting)

    @cached_property
    def driver(self) -> LineBuilder:
        return LineBuilder(self.area, self.stops, dict(self.stops.existing))

    @cached_property
    def sizing(self) -> Sizing:
        return Sizing(self.operate, self.settings, self.setting)

    @cached_property
    def staying(self) -> list[Line]:
        """Today's lines that the plan does not withdraw."""
        return self.today.lines(self.settings, self.withdrawn) if self.today else []

    @cached_property
    def covered_today(self) -> Marks:
        """For each home, whether today's remaining lines cover it."""
        homes = len(self.area.rows) + len(self.area.home_of)
        return self.today.covered(self.withdrawn) if self.today else np.zeros(homes, np.bool_)

    @property
    def kept(self) -> list[LineLayout]:
        return self._kept[0]

    @property
    def faults(self) -> list[LineFault]:
        return self._kept[1]

    def operate(self, lines: Sequence[Line]) -> tuple[BusNetwork, Journeys]:
        """Give the plan's lines their trips, and find the journeys by them and by today's."""
        own = BusNetwork(self.area.crs, self.area.timing.with_trips(lines))
        if self.today and not lines:
            return own, self.today.journeys(self.settings, self.withdrawn)
        return own, self.area.journeys(
            own.with_lines(self.staying), self.settings, self.demand_factor
        )

    def fewest_buses(self, layout: LineLayout) -> LineLayout:
        """Give a line the buses that its true running time needs, or more if the planner has."""
        needed = buses_for(
            self.settings, layout.running.headway_minutes, self.driver.running_minutes(layout)
        )
        asked = layout.kept.buses or 0 if layout.kept else 0
        return replace(layout, running=layout.running._replace(buses=max(needed, asked)))

    def without_new_lines(self) -> WithoutNewLines:
        """Return what each demand point has already. A kept line serves only those it has room
        for, and they are those who gain most by it.
        """
        area, kept = self.area, self.kept
        lines = self.driver.lines(kept, {})
        journeys, homes = self.operate(lines)[1], np.array(list(area.home_of.values()))
        minutes, covered = journeys.weighted_minutes[homes], self.covered_today[homes]
        riders = self.demand_factor * np.array([point.passengers for point in area.places.riding()])
        has_room = np.ones(len(homes), np.bool_)
        for n, (line, layout) in enumerate(zip(lines, kept, strict=True)):
            room, load = (
                layout.running.level(self.settings, self.setting).capacity,
                ridership_of(line, n, journeys).peak_load,
            )
            if load > room:
                otherwise = self._without_kept_lines.weighted_minutes[homes]
                users = np.flatnonzero(journeys.main_line[homes] == n)
                users = users[np.argsort((minutes - otherwise)[users], kind="stable")]
                left = users[riders[users].cumsum() > riders[users].sum() * room / load]
                minutes[left], has_room[left] = otherwise[left], False
        for line in lines:
            covered = covered | (area.covered_by(line)[homes] & has_room)
        return WithoutNewLines(
            dict(zip(area.home_of, minutes.tolist(), strict=True)),
            {point for point, has in zip(area.home_of, covered, strict=True) if has},
            sum(line.buses for line in lines),
            Counter(line.centre_id for line in lines),
        )

    @cached_property
    def _without_kept_lines(self) -> Journeys:
        return self.operate([])[1]

    @cached_property
    def _kept(self) -> tuple[list[LineLayout], list[LineFault]]:
        """Route the kept lines, and give each the stops, the headway and the bus that it lacks."""
        if not self.kept_lines:
            return [], []
        routing, settings = KeptLayouts(self.area, self.stops, self.settings), self.settings
        layouts = {line.id: routing.layout(line) for line in self.kept_lines}
        drawn = [layouts[line.id] for line in self.kept_lines if line.drawn]
        others = stops_of([layouts[line.id] for line in self.kept_lines if not line.drawn])
        spacing_m = settings.stop_spacing_m or Lines.model_fields["stop_spacing_m"].default
        existing = [stop.position for stop in self.stops.existing]
        for layout in with_stops(drawn, self.area, existing, others, {}, spacing_m, lambda _: True):
            layouts[layout.id] = layout
        sized = [self._first_guess(layout) for layout in layouts.values()]
        free = [
            FreeChoices(
                not (line.headway_minutes or line.buses),
                not line.bus_type and len(settings.bus_types) > 1,
            )
            for line in self.kept_lines
        ]
        runnings = [layout.running for layout in sized]
        if any(map(any, free)):
            runnings = self.sizing.at_their_best(self.driver.lines(sized, {}), runnings, free)
        return [
            replace(one, running=r) for one, r in zip(sized, runnings, strict=True)
        ], routing.faults

    def _first_guess(self, layout: LineLayout) -> LineLayout:
        """Give a kept line a headway: its own, the least its buses allow, or the median."""
        assert layout.kept
        headways, minutes = self.settings.headways, self.driver.running_minutes(layout)
        headway = layout.kept.headway_minutes or headways[len(headways) // 2]
        if (buses := layout.kept.buses) and not layout.kept.headway_minutes:
            fitting = (h for h in headways if buses_for(self.settings, h, minutes) <= buses)
            headway = next(fitting, headways[-1])
        return self.fewest_buses(
            replace(layout, running=layout.running._replace(headway_minutes=headway))
        )


def stops_of(layouts: Sequence[LineLayout]) -> list[Position]:
    return [w.position for layout in layouts for way in layout.ways for w in way if w.kind == STOP]
