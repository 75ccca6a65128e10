"""From the optimiser's plan and the kept lines to a finished network of lines."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter

import numpy as np

from ldfbrd.design.design import Design
from ldfbrd.design.driving import LineBuilder
from ldfbrd.design.kept import KeptRoutes
from ldfbrd.design.layouts import LineFault, LineLayout
from ldfbrd.design.planned import planned_layouts
from ldfbrd.design.search import explanations
from ldfbrd.design.search.drafts import Drafter
from ldfbrd.design.search.method import Effort, improved
from ldfbrd.design.search.polish import Freedom, Judged, freedom_of, judged, polished
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.quick_judge import QuickJudge
from ldfbrd.formulation.instances import WithoutNewLines
from ldfbrd.formulation.numbering import clockwise_ids
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import BusNetwork

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Designer:
    """Designs lines for one variant of a config."""

    builder: LineBuilder
    judge: Judge

    @cached_property
    def drafter(self) -> Drafter:
        return Drafter(self.builder, QuickJudge(self.judge), {})

    def judged(self, layouts: Sequence[LineLayout]) -> Judged:
        return judged(self.builder, self.judge, layouts)

    def design(
        self, instance: Instance, plan: Plan, kept: KeptRoutes, effort: Effort | None
    ) -> Design:
        """Return the kept lines and the plan's, improved with some effort or else as they are."""
        keys, area = self.judge.keys, self.builder.area
        start = best = self.judged(self.layouts_of(instance, plan, kept.layouts))
        if keys.max_new_lines == 0 and not plan.routes:
            return self.finished(start.layouts, kept.faults)
        splicer = Splicer(area, keys, start.layouts)
        if effort:
            drafter, began = self.drafter, perf_counter()
            best = improved(drafter, splicer, start, effort)
            log.info("Lines: searched for %.1f s.", perf_counter() - began)
            best = best._replace(
                layouts=self.numbered(best.layouts, [one.id for one in kept.layouts])
            )
        design = self.finished(best.layouts, kept.faults)
        found = explanations.explain(self.drafter, splicer, self.judged(best.layouts), bool(effort))
        return replace(
            design,
            start=start.score if effort else None,
            worth=found.worth,
            uncovered=found.uncovered,
            no_line_pays=found.no_line_pays if effort else " ".join(plan.reasons),
        )

    def layouts_of(
        self, instance: Instance, plan: Plan, kept: Sequence[LineLayout]
    ) -> list[LineLayout]:
        """Return the kept lines, and then those of a plan."""
        return [
            *kept,
            *planned_layouts(self.builder, self.judge.scoring.levels, instance, plan, kept),
        ]

    def improved(self, layouts: Sequence[LineLayout], effort: Effort) -> list[LineLayout]:
        """Return the best lines that a search finds from these. A line that stays keeps its id."""
        splicer = Splicer(self.builder.area, self.judge.keys, layouts)
        best = improved(self.drafter, splicer, self.judged(layouts), effort).layouts
        return self.numbered(best, [layout.id for layout in layouts])

    def finished(self, layouts: Sequence[LineLayout], faults: Sequence[LineFault] = ()) -> Design:
        """Draw some layouts along the streets, name their stops, and give them their trips."""
        lines = self.builder.lines(layouts, self.judge.scoring.levels)
        network = BusNetwork(self.builder.area.crs, self.judge.catchment.timing.with_trips(lines))
        return Design(network, tuple(layouts), tuple(faults))

    def sized(self, layouts: Sequence[LineLayout], free: Mapping[str, Freedom]) -> list[LineLayout]:
        """Give the `free` lines the headways and buses with the best score, as far as they are."""
        has_choice = len(self.judge.keys.bus_types) > 1
        if not (
            free := {
                name: own for name, own in free.items() if own.headway or (own.bus and has_choice)
            }
        ):
            return list(layouts)
        best = polished(self.drafter, self.judged(layouts), free, lambda: False)
        minutes = (layout.station_minute for layout in layouts)
        return [layout._replace(station_minute=next(minutes)) for layout in best.layouts]

    def sized_kept(self, layouts: Sequence[LineLayout]) -> list[LineLayout]:
        """Give kept lines the headway and the bus that the planner left open."""
        guesses = [self._first_guess(layout) for layout in layouts]
        return self.sized(guesses, {layout.id: freedom_of(layout) for layout in layouts})

    def numbered(self, layouts: Sequence[LineLayout], names: Sequence[str]) -> list[LineLayout]:
        """Return the lines that have one of the `names`, and then the others numbered clockwise."""
        by_id = {layout.id: layout for layout in layouts}
        named = [by_id.pop(name) for name in names if name in by_id]
        new = list(by_id.values())
        lines = [self.builder.sketch(layout, self.judge.scoring.levels) for layout in new]
        ends = [(line.station_id, line.inward.calls[0].stop.xy, line.inward.km) for line in lines]
        ids = clockwise_ids(ends, self.builder.area.stops, names)
        return [*named, *(new[number]._replace(id=name) for number, name in ids)]

    def without_new_lines(self, kept: Sequence[LineLayout]) -> WithoutNewLines:
        """Return what each demand point has already, from today's buses and the kept lines."""
        alone, points = self.judge.without_lines, self.judge.catchment.home_of
        minutes, covered, lines = alone.weighted_minutes, alone.covered, []
        if kept:
            found = self.judged(kept).evaluation
            lines, no_room = list(found.lines), found.journeys.mean(found.left_behind)
            minutes = no_room * minutes + (1 - no_room) * found.journeys.weighted_minutes
            covered = covered | (found.covered & np.isclose(no_room, 0))
        return WithoutNewLines(
            {point: float(minutes[home]) for point, home in points.items()},
            {point for point, home in points.items() if covered[home]},
            sum(line.buses for line in lines),
            Counter(line.centre_id for line in lines),
        )

    def _first_guess(self, layout: LineLayout) -> LineLayout:
        """Give a kept line a headway: its own, the least that its buses allow, or the median."""
        assert layout.kept
        if layout.kept.headway_minutes:
            return layout
        levels, headways = self.judge.scoring.levels, self.judge.keys.headways
        headway = headways[len(headways) // 2]
        if buses := layout.kept.buses:
            minutes = self.builder.sketch(layout, levels).running_minutes
            headway = next(
                (h for h in headways if levels.buses_for(h, minutes) <= buses), headways[-1]
            )
        return layout._replace(headway_minutes=headway)
