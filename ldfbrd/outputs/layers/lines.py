"""The layers of a network of two-way lines, from its evaluation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.design.design import Design
from ldfbrd.design.layouts import VIA, LineFault, LineLayout
from ldfbrd.design.study_area import LineArea
from ldfbrd.evaluation.assignments import Assignment, line_assignments
from ldfbrd.evaluation.faults import kept_line_faults
from ldfbrd.evaluation.figures import accessibility, figures_of, network_figures
from ldfbrd.evaluation.judge import Evaluation, Judge
from ldfbrd.evaluation.measures import Figures
from ldfbrd.evaluation.ridership import Ridership, ridership_of
from ldfbrd.evaluation.whole_day import day_figures, hours_of
from ldfbrd.model.instance import Centre, Instance
from ldfbrd.network.bus_network import Line
from ldfbrd.network.costs import Operation, price
from ldfbrd.network.stands import stands_needed
from ldfbrd.outputs.layers.coverage import coverage_layer
from ldfbrd.outputs.layers.destinations import DestinationLayers
from ldfbrd.outputs.layers.plan import Makers, PlanLayers
from ldfbrd.outputs.layers.points import text
from ldfbrd.outputs.layers.routes import OF_LINES, Record, frame_of
from ldfbrd.outputs.layers.today import changed_places, today_layers

# What a bus takes to turn at a turning place, for the saving that one would make.
TURNING_MINUTES = 1.0


class LineLayers(PlanLayers):
    area: LineArea

    def __init__(
        self,
        area: LineArea,
        config: Config,
        instance: Instance,
        judge: Judge,
        design: Design,
        baseline: "LineLayers | None" = None,
    ) -> None:
        super().__init__(
            area, area.stops, area.catchment.sources, config.simulation, instance, design
        )
        self.judge, self.baseline, self._demand_keys = judge, baseline, config.demand
        self.evaluation = Evaluation(judge, design.network.lines)
        self.destinations = DestinationLayers(self.evaluation)

    def makers(self) -> Makers:
        makers = super().makers() | {"coverage": ("Point", lambda: self.coverage)}
        if self.judge.today:
            for name, (kind, frame) in self.today_layers.items():
                makers[name] = kind, frame.copy
            makers["changed_places"] = "", lambda: self.changed_places
        if self.judge.keys.keep or any(line.is_kept for line in self.lines):
            makers["faults"] = "Point", self._faults_layer
        makers |= self.destinations.makers()
        makers["figures"] = "", self._figures_table
        makers["hours"] = "", lambda: self.hours
        return makers | ({"groups": ("", lambda: self.groups)} if self._demand_keys.groups else {})

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.evaluation)._replace(**self.destinations.figures())

    @cached_property
    def today_figures(self) -> dict[str, Any]:
        judge = self.judge
        if not judge.today:
            return {}
        lines, access = judge.today.lines(judge.keys), judge.today.access(judge.keys)
        own = network_figures(judge, lines, access) | day_figures(judge, (), frozenset())
        return own | self.destinations.figures(of="today")

    @cached_property
    def hours(self) -> Any:
        table = pd.DataFrame(hours_of(self.judge, self.lines))
        return table.astype({"lose_percent": float, "home_lose_percent": float})

    @cached_property
    def coverage(self) -> Any:
        return coverage_layer(self.evaluation).assign(**self.destinations.coverage_fields())

    @cached_property
    def today_layers(self) -> dict[str, tuple[str, Any]]:
        assert self.judge.today
        start_s = self.area.timing.design_hour_s
        return today_layers(self.judge.today.buses, self.judge.withdrawn, start_s)

    @cached_property
    def changed_places(self) -> Any:
        assert self.judge.today
        return changed_places(self.coverage, self.judge.today.buses, self.judge.catchment.rows)

    @cached_property
    def groups(self) -> Any:
        """A row for each group of people and each network, or `None` if there are no groups."""
        judge, keys = self.judge, self._demand_keys
        if not keys.groups:
            return None
        networks = {name: own.evaluation.access for name, own in self._plans.items()}
        networks |= {"today": judge.today.access(judge.keys)} if judge.today else {}
        riders = judge.catchment.people * np.array([row.groups for row in judge.catchment.rows]).T
        table = pd.DataFrame(
            {"group": group, "of": name, "people": own.sum() / keys.share}
            | accessibility(judge, access, own)._asdict()
            | self._plans.get(name, self).destinations.figures(own, of=name)
            for group, own in zip(keys.groups, riders, strict=True)
            for name, access in networks.items()
        )
        return table.astype(dict.fromkeys(table.columns[2:], float))

    @cached_property
    def faults(self) -> list[LineFault]:
        """The kept lines' faults. A broken rule is put at the line's first stop."""
        found = list(self.design.faults)
        for number, (line, layout) in enumerate(zip(self.lines, self.design.layouts, strict=True)):
            if layout.kept:
                problems = kept_line_faults(self.evaluation, number, layout.kept.buses)
                found += [LineFault(line.id, one, line.inward.calls[0].stop.xy) for one in problems]
        return found

    @cached_property
    def assignments(self) -> dict[str, Assignment]:
        wholes = line_assignments(self.evaluation, self.design.uncovered)
        return {point.id: wholes[point.part_of or point.id] for point in self.instance.demand}

    @cached_property
    def ridership(self) -> list[Ridership]:
        return ridership_of(self.evaluation)

    @property
    def candidates(self) -> Sequence[Centre]:
        return self.judge.scoring.centres

    @cached_property
    def built(self) -> list[str]:
        return [centre.id for centre in self.judge.scoring.built(self.evaluation.costs)]

    def stations(self, **more: Any) -> Any:
        stands = [
            stands_needed(line for line in self.lines if line.station_id == station.id)
            for station in self.area.places.stations
        ]
        return super().stations(stands=stands, **more)

    @property
    def _plans(self) -> dict[str, "LineLayers"]:
        return {"plan": self} | ({"baseline": self.baseline} if self.baseline else {})

    def _figures_table(self) -> Any:
        """Return a row for each network. Today's has only some fields."""
        figures = {name: own.figures._asdict() for name, own in self._plans.items()}
        figures |= {"today": self.today_figures} if self.judge.today else {}
        whole = "Int64" if self.judge.today else "int64"
        counts = dict.fromkeys(("lines", "buses", "stops", "new_stops"), whole)
        table = pd.DataFrame(figures.values(), dtype=float).astype(counts)
        table.insert(0, "of", list(figures))
        return table

    def _faults_layer(self) -> Any:
        records = [fault._asdict() | {"geometry": shapely.Point(fault.xy)} for fault in self.faults]
        return frame_of(records, "route_id problem", self.area.crs)

    def _fields(self) -> dict[str, str]:
        return OF_LINES

    def _route_figures(self) -> list[Record]:
        records, worth, nodes = (
            [],
            self.design.worth,
            self.area.stops.xy[: len(self.area.stops.home)],
        )
        at_nodes = {(round(x), round(y)): node for node, (x, y) in reversed(list(enumerate(nodes)))}
        for number, (line, costs) in enumerate(zip(self.lines, self.evaluation.costs, strict=True)):
            riders, calls = self.ridership[number], line.inward.calls
            direct_km = np.array([km for km, _ in self._direct[line.id]])
            ride_km = line.inward.km - np.cumsum([0, *(leg.km for leg in line.inward.legs)])
            ridden, direct = (riders.flows[0].boarding @ km for km in (ride_km, direct_km))
            record = {
                "cost": costs.hourly,
                "cost_per_year": costs.yearly,
                "load_limit": costs.load_limit * line.headway_minutes / 60,
                "left_behind": riders.boardings * self.evaluation.left_behind_shares[number],
                "directness": ridden / direct if direct else 1.0,
                "kept": line.is_kept,
                "pays": worth[line.id] > 0 if line.id in worth else None,
                "worth": worth.get(line.id),
                "nodes": [at_nodes.get((round(c.stop.xy[0]), round(c.stop.xy[1]))) for c in calls],
            }
            records.append(record | self._with_a_turning_place(line))
        return records

    @cached_property
    def _direct(self) -> dict[str, list[tuple[float, float]]]:
        """By line and call of the way in: the km and minutes of a bus with no other stop."""

        def of(layout: LineLayout) -> list[tuple[float, float]]:
            calls = (waypoint for waypoint in layout.ways[0] if waypoint.kind != VIA)
            return [self.area.direct.km_and_minutes(call.position) for call in calls]

        return {layout.id: of(layout) for layout in self.design.layouts}

    def _with_a_turning_place(self, line: Line) -> Record:
        """Return what a line would save by turning at its last stop, and not round a loop."""
        if not line.turn or not line.turn.km:
            return {}
        levels, year = self.judge.scoring.levels, self.judge.year(line)
        shorter = line.running_minutes - max(0, line.turn.minutes - TURNING_MINUTES)
        now, then = (
            levels.buses_for(line.headway_minutes, m) for m in (line.running_minutes, shorter)
        )
        saved = Operation(
            year.bus_hours * (now - then) / line.buses, year.km * line.turn.km / line.round_trip_km
        )
        return {"saves_buses": now - then, "saves_per_year": price(line, saved).total}

    def _demand_fields(self, assignments: list[Assignment]) -> dict[str, Any]:
        fields, homes = super()._demand_fields(assignments), [one.homeward for one in assignments]
        nodes = {point.id: [stop.node for stop in point.stops] for point in self.instance.demand}
        direct = [
            self._direct[one.route_id][one.inward.call][1]
            if one.route_id and one.inward
            else min((self.area.stops.direct[n][1] for n in nodes.get(place.id, ())), default=None)
            for place, one in zip(self.points, assignments, strict=True)
        ]
        numbers = {
            "walk_minutes": [one.walk_minutes for one in assignments],
            "wait_minutes": [one.wait_minutes for one in assignments],
            "direct_minutes": direct,
            "home_walk_m": [home and round(home.walk.walk_m, 1) for home in homes],
            "home_ride_minutes": [home and home.ride_minutes for home in homes],
            "boardings": np.multiply(fields["passengers"], [one.by_bus for one in assignments]),
        }
        frame = pd.DataFrame(numbers, dtype=float).replace(np.inf, np.nan)
        return (
            fields
            | dict(frame)
            | {
                "unserved": [one.is_unserved for one in assignments],
                "not_covered": text([one.not_covered for one in assignments]),
            }
        )
