"""The extra layers and fields of a plan of two-way lines: costs, journeys and coverage."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.design.drawn import DrawnLines
from ldfbrd.design.study_area import Catchment
from ldfbrd.evaluation.ridership import Assignment
from ldfbrd.model.instance import Centre
from ldfbrd.network.bus_network import STOP, Line
from ldfbrd.network.costs import Operation, OperatorCost, at_its_headway, price, whole_day
from ldfbrd.network.levels import buses_for
from ldfbrd.network.stands import stands_needed
from ldfbrd.outputs.figures.headline import Figures
from ldfbrd.outputs.layers.coverage import COVERED, Coverage
from ldfbrd.outputs.layers.outcomes import NetworkOutcome
from ldfbrd.outputs.layers.plan import Layers, PlanLayers
from ldfbrd.outputs.layers.routes import OF_LINES, Record
from ldfbrd.outputs.layers.today import changed_places, today_layers
from ldfbrd.places.place import Place
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.timetable.year import days_a_year, design_hours_a_year
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

# What a bus takes to turn at a turning place, for the saving that one would make.
TURNING_MINUTES = 1.0


class LineLayers(PlanLayers):
    drawn: DrawnLines
    area: Catchment
    stops: PairedStops

    def layers(self) -> Layers:
        layers = super().layers() | {"coverage": ("Point", self.coverage)}
        if self.drawn.given.today:
            layers |= self.today_layers | {"changed_places": ("", self.changed_places)}
        return layers

    @cached_property
    def coverage(self) -> Any:
        layer = self._coverage.layer(self.drawn.journeys, self.drawn.given.covered_today)
        if today := self.today_outcome:
            layer["today_minutes"] = today.minutes
            layer["change_minutes"] = layer["plan_minutes"] - today.minutes
            layer["covered_today"] = today.covered & ~self.area.walk_to_the_station
        return layer

    @cached_property
    def outcome(self) -> NetworkOutcome:
        """The journeys and coverage given by the plan's lines and today's that stay."""
        rows, today = self.coverage, self.today_outcome
        return NetworkOutcome(
            self.area,
            [*self.drawn.network.lines, *self.drawn.given.staying],
            rows["plan_minutes"].to_numpy(),
            rows["on_foot_minutes"].to_numpy(),
            (rows["status"] == COVERED).to_numpy(bool),
            today.minutes if today else None,
            today.boundary if today else None,
        )

    @cached_property
    def today_outcome(self) -> NetworkOutcome | None:
        if not (judged := self.drawn.given.today):
            return None
        settings, rows = self.drawn.settings, slice(len(self.area.rows))
        journeys = judged.journeys(settings)
        minutes, on_foot = journeys.minutes[rows], journeys.on_foot_minutes[rows]
        lines, covered = judged.lines(settings), judged.covered()[rows]
        return NetworkOutcome(
            self.area, lines, minutes, on_foot, covered, minutes, judged.today.catchment
        )

    @cached_property
    def today_figures(self) -> dict[str, Any]:
        return self.today_outcome.figures() if self.today_outcome else {}

    @cached_property
    def today_layers(self) -> Layers:
        given = self.drawn.given
        assert given.today
        return today_layers(given.today.today, given.withdrawn, self.area.timing.design_hour_s)

    @cached_property
    def changed_places(self) -> Any:
        assert self.drawn.given.today
        return changed_places(self.coverage, self.drawn.given.today.today, self.area)

    @cached_property
    def figures(self) -> Figures:
        drawn, demand, service = self.drawn, self.demand, self.area.timing.service
        lines, hours = drawn.network.lines, drawn.settings.hours_per_year
        served = demand.dropna(subset="route_id")
        riders = math.fsum(served["passengers"])
        walk, wait, ride = (
            float(served[key] @ served["passengers"] / riders) if riders else None
            for key in ("walk_minutes", "wait_minutes", "ride_minutes")
        )
        centres = hours * sum(c.cost for c in drawn.instance.centres if c.id in drawn.centres)
        parts = OperatorCost(*(math.fsum(c[n] for c in self._yearly_costs) for n in range(3)))
        a_year = centres + parts.total
        riders_a_year = riders * (design_hours_a_year(service) if service else hours)
        stops = [stop for stop in drawn.network.stops if stop.kind == STOP]
        return Figures(
            lines=len(lines),
            buses=sum(line.buses for line in lines),
            operator_cost_per_year=a_year,
            operator_cost_per_rider=a_year / riders_a_year if riders_a_year else None,
            riders=riders,
            unserved_riders=math.fsum(demand["passengers"][demand["unserved"]]),
            door_to_station_minutes=sum(filter(None, (walk, wait, ride))) if riders else None,
            walk_minutes=walk,
            wait_minutes=wait,
            ride_minutes=ride,
            bus_hours_cost_per_year=parts.buses,
            mileage_cost_per_year=parts.mileage,
            depot_runs_cost_per_year=parts.depot_runs,
            centres_cost_per_year=centres,
            max_walk_m=self.area.max_walk_m,
            boardings=math.fsum(one.boardings for one in drawn.ridership),
            stops=len(stops),
            new_stops=sum(not stop.exists for stop in stops),
            **self.outcome.figures(),
        )

    def stations(self, **more: Any) -> Any:
        lines = self.drawn.network.lines
        stands = [
            stands_needed(line for line in lines if line.station_id == station.id)
            for station in self.area.places.stations
        ]
        return super().stations(stands=stands, **more)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.drawn.network, self.area)

    def _fields(self) -> dict[str, str]:
        return OF_LINES

    def _route_figures(self) -> list[Record]:
        drawn = self.drawn
        return [
            {
                "cost": price(line, at_its_headway(line, drawn.settings.hours_per_day)).total,
                "cost_per_year": yearly.total,
                "load_limit": capacity * line.headway_minutes / 60,
                "kept": layout.kept is not None,
                "pays": None
                if layout.kept or drawn.plan.method == "baseline"
                else not drawn.plan.reasons,
                **self._with_a_turning_place(line),
            }
            for line, layout, yearly, capacity in zip(
                drawn.network.lines,
                drawn.layouts,
                self._yearly_costs,
                drawn.capacities,
                strict=True,
            )
        ]

    @cached_property
    def _yearly_costs(self) -> list[OperatorCost]:
        return [price(line, self._year(line)) for line in self.drawn.network.lines]

    def _year(self, line: Line) -> Operation:
        """Return a line's bus-hours and km a year, by its timetable or `hours_per_year`."""
        settings, service = self.drawn.settings, self.area.timing.service
        if service:
            return whole_day(line).times(days_a_year(service))
        return at_its_headway(line, settings.hours_per_day).times(settings.hours_per_year)

    def _with_a_turning_place(self, line: Line) -> Record:
        """Return what a line would save by turning at its last stop, and not round a loop."""
        if not line.turn or not line.turn.km:
            return {}
        shorter = line.running_minutes - max(0, line.turn.minutes - TURNING_MINUTES)
        needed = (
            buses_for(self.drawn.settings, line.headway_minutes, m)
            for m in (line.running_minutes, shorter)
        )
        buses, year = next(needed) - next(needed), self._year(line)
        saved = Operation(
            year.bus_hours * buses / line.buses, year.km * line.turn.km / line.round_trip_km
        )
        return {"saves_buses": buses, "saves_per_year": price(line, saved).total}

    def _limits(self, centres: list[Place]) -> Sequence[Centre | Place]:
        """Return the centres with their full limits. The instance's are net of any kept lines."""
        return centres if self.drawn.given.kept else super()._limits(centres)

    def _as_given(self, cost: float) -> float:
        return round(cost * self.drawn.settings.hours_per_year, 6)

    def _demand_fields(self, assignments: list[Assignment]) -> dict[str, Any]:
        fields, homes = super()._demand_fields(assignments), [one.homeward for one in assignments]
        numbers = {
            "walk_minutes": self._coverage.door_walks_m(self.points, fields) / WALK_M_PER_MINUTE,
            "wait_minutes": [one.wait_minutes for one in assignments],
            "direct_minutes": [one.direct_minutes for one in assignments],
            "home_walk_m": [home and round(home.walk.walk_m, 1) for home in homes],
            "home_ride_minutes": [home and home.ride_minutes for home in homes],
        }
        frame = pd.DataFrame(numbers, dtype=float).replace(np.inf, np.nan)
        return fields | dict(frame) | {"unserved": [one.is_unserved for one in assignments]}


def figures_table(figures: dict[str, dict[str, Any]]) -> Any:
    """Return the table `figures`, with a row for each network. Today's has only some fields."""
    counts = dict.fromkeys(
        ("lines", "buses", "stops", "new_stops"), "Int64" if "today" in figures else "int64"
    )
    table = pd.DataFrame(figures.values(), dtype=float).astype(counts)
    table.insert(0, "of", list(figures))
    return table
