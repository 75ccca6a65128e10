"""A plan of lines as layers, with who is covered."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ldfbrd.lines.service import WALK_M_PER_MINUTE, LineService, OperatorCost
from ldfbrd.osm.extract import Extract
from ldfbrd.outputs.figures.headline import Figures, figures_of
from ldfbrd.outputs.layers.coverage import Coverage
from ldfbrd.outputs.layers.plan import Layers, PlanMap, Use
from ldfbrd.outputs.layers.points import text
from ldfbrd.outputs.layers.routes import LineLayers
from ldfbrd.outputs.names import Namer
from ldfbrd.paths.positions import point_at
from ldfbrd.places.place import Place
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.year import yearly_cost


class Surroundings(NamedTuple):
    """What all of a city's plans are measured against and named from."""

    rows: list[Place]  # the raw demand
    footpaths: Extract
    max_walk_m: float
    namer: Namer


@dataclass(frozen=True)
class LineMap(PlanMap):
    service: LineService
    around: Surroundings
    timing: Timing | None = None

    def layers(self) -> Layers:
        layers = super().layers() | {"coverage": ("Point", self.coverage)}
        if layers["depot_runs"][1].empty:
            del layers["depot_runs"]
        return layers

    @cached_property
    def route_layers(self) -> dict[str, Any]:
        frames = LineLayers(
            self.service, self.places, self.router.network, self.around.namer
        ).frames()
        yearly = [cost.total for cost in self._yearly_costs(frames)]
        frames["routes"]["cost_per_year"] = np.array(yearly, float)
        return frames

    def _yearly_costs(self, frames: dict[str, Any]) -> list[OperatorCost]:
        """Cost each line by its timetable, or without one as so many design hours."""
        lines, hours = self.service.lines, self.service.settings.hours_per_year
        if self.timing is None:
            return [OperatorCost(*(hours * part for part in line.cost)) for line in lines]
        days = zip(lines, self.timing.timetable(frames).days, strict=True)
        return [yearly_cost(line, day, self.timing.service) for line, day in days]

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.around.rows, self.route_layers, self.around.footpaths)

    @cached_property
    def coverage(self) -> Any:
        return self._coverage.layer(self.around.max_walk_m, WALK_M_PER_MINUTE)

    @property
    def has_centres(self) -> bool:
        return self.service.has_centres

    def _yearly(self, cost: float) -> float:
        return round(cost * self.service.settings.hours_per_year, 6)

    def figures(self) -> Figures:
        costs = self._yearly_costs(self.route_layers)
        return figures_of(self.service, costs, self.demand, self.coverage, self.around.max_walk_m)

    @cached_property
    def _uses(self) -> dict[str, Use]:
        calls = {line.route.id: line.inward.calls for line in self.service.lines}
        return {
            point: Use(
                journey.route_id,
                trip.stop,
                point_at(self.router.network, calls[journey.route_id][trip.call].position),
                trip.ride_minutes,
            )
            for point, journey in self.service.journeys.items()
            if journey.route_id and (trip := journey.inward)
        }

    def _demand_fields(self, places: list[Place]) -> dict[str, Any]:
        fields = super()._demand_fields(places)
        journeys = [self.service.journeys.get(place.id) for place in places]
        homes = [journey and journey.homeward for journey in journeys]
        walks_m = self._coverage.door_walks_m(places, fields)
        numbers = {
            "walk_minutes": walks_m / WALK_M_PER_MINUTE,
            "wait_minutes": [journey and journey.wait_minutes for journey in journeys],
            "direct_minutes": [journey and journey.direct_minutes for journey in journeys],
            "home_walk_m": [home and round(home.stop.walk_m, 1) for home in homes],
            "home_ride_minutes": [home and home.ride_minutes for home in homes],
        }
        frame = pd.DataFrame(numbers, dtype=float).replace(np.inf, np.nan)
        reasons = [j.reason if j else p.left_out for p, j in zip(places, journeys, strict=True)]
        unserved = [bool(journey and not journey.route_id) for journey in journeys]
        return fields | dict(frame) | {"unserved": unserved, "left_out": text(reasons)}
