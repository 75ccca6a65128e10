"""The places, streets, people and footpaths that all the plans of a city share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.design.names import Namer
from ldfbrd.evaluation.journeys import ArrivalTimes, Journeys, Weights, journeys
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.network.bus_network import STOP, BusNetwork, Line, Pattern
from ldfbrd.network.costs import HOUR_S
from ldfbrd.places.catchment import IN_THE_CATCHMENT, WALKS
from ldfbrd.places.place import Place, Places
from ldfbrd.stops.built_up import BuiltUp
from ldfbrd.stops.numbering import Boarding
from ldfbrd.streets.paths.kerbs import kerbs_at
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import Router
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.timetable.day import Timing
from ldfbrd.walking.router import Nearest, WalkRouter

# The node of a stop that is none of the matrices'.
NO_NODE = -1


@dataclass(frozen=True)
class StudyArea:
    places: Places
    router: Router
    side: str  # to which traffic keeps
    timing: Timing

    @property
    def crs(self) -> str:
        return self.router.network.crs

    def xy_of(self, places: Sequence[Place]) -> Floats:
        return transform([place.lon_lat for place in places], WGS84, self.crs)

    def title(self, table: str, place_id: str) -> str:
        """Return the name that a user gave a place, if any. An estimate's says only what it is."""
        return self._titles.get((table, place_id), "")

    @cached_property
    def _titles(self) -> dict[tuple[str, str], str]:
        return {
            (table, place.id): place.name
            for table, rows in vars(self.places).items()
            for place in rows
            if not place.estimated
        }


@dataclass(frozen=True)
class Catchment(StudyArea):
    """A study area with its people and footpaths, which lines need and one-way routes do not."""

    sources: list[Place]  # the raw rows, where the demand points were gathered from them
    # These three are large, and are read only if they are needed.
    load_walks: Callable[[], WalkRouter]
    neighbourhoods: Callable[[], Sequence[Any]]
    landmarks: Callable[[], Sequence[Any]]
    max_walk_m: float
    existing_stops_only: bool

    @cached_property
    def rows(self) -> list[Place]:
        """The raw rows that count: those in the catchment that have passengers and a position."""
        rows = self.sources or self.places.demand
        return [r for r in rows if r.lon_lat and r.passengers and r.left_out in IN_THE_CATCHMENT]

    @cached_property
    def people(self) -> Floats:
        return np.array([row.passengers for row in self.rows])

    @cached_property
    def walk_to_the_station(self) -> Marks:
        """Marks the rows that are nearer than `demand.min_station_m`."""
        return np.array([row.left_out == WALKS for row in self.rows], np.bool_)

    @cached_property
    def walks(self) -> WalkRouter:
        """The walking router, whose homes are `rows` and then the demand points."""
        return self.load_walks()

    @cached_property
    def home_of(self) -> dict[str, int]:
        """Each demand point's index among the homes of `walks`, by its id."""
        return {place.id: n for n, place in enumerate(self.places.riding(), len(self.rows))}

    @cached_property
    def stations_xy(self) -> dict[str, Floats]:
        stations = self.places.stations
        return {place.id: xy for place, xy in zip(stations, self.xy_of(stations), strict=True)}

    @cached_property
    def built_up(self) -> BuiltUp:
        return BuiltUp(self.sources or self.places.demand, self.crs, self.max_walk_m)

    @cached_property
    def namer(self) -> Namer:
        stations = {self.title("stations", key) or key: xy for key, xy in self.stations_xy.items()}
        return Namer(self.router.network, self.neighbourhoods(), stations)

    def nearest_call(self, pattern: Pattern, most_m: float) -> Nearest:
        """Return each home's walk to the nearest of a pattern's stops, and that call's place."""
        calls = np.array([n for n, call in enumerate(pattern.calls) if call.stop.kind == STOP])
        stops = self.walks.access(np.array([pattern.calls[n].stop.xy for n in calls]))
        metres, nearest = self.walks.to_nearest(stops, 0, most_m)
        return Nearest(metres, calls[nearest])

    def covered_by(self, line: Line) -> Marks:
        """Mark the homes that have a line's stops of both directions within the walk."""
        ways = [self.nearest_call(pattern, self.max_walk_m).metres for pattern in line.patterns]
        return np.asarray(np.isfinite(ways).all(axis=0))

    def walk_to(self, home: int, position: Position) -> Boarding:
        """Return a home's walk to a kerb that is within the longest walk."""
        kerb = kerbs_at(self.router.network, [position])
        metres, line = self.walks.drawn(
            home, np.array([kerb.xy[0].real, kerb.xy[0].imag]), self.max_walk_m + 1
        )
        return Boarding(NO_NODE, metres, kerb.is_across(0, complex(*line[0]), self.side), line, "")

    def journeys(
        self, network: BusNetwork, settings: Lines, demand_factor: float = 1.0
    ) -> Journeys:
        """Return everyone's journeys by a network.

        Those nearer than `demand.min_station_m` to a station have journeys, but add to no bus's
        load.
        """
        riders = np.zeros(len(self.walks.homes))
        riders[: len(self.rows)] = self.people * ~self.walk_to_the_station
        weights = Weights(settings.wait_weight, settings.walk_weight)
        return journeys(network, self.walks, demand_factor * riders, self._deadlines, weights)

    @cached_property
    def _deadlines(self) -> list[ArrivalTimes]:
        """When riders want to reach each station: at its trains' times, or else at every minute."""
        service, trains, _, start_s = self.timing
        found, any_minute = [], []
        for name, xy in self.stations_xy.items():
            ways = trains.stations[name].leaving if trains and name in trains.stations else []
            times_s = np.array([train.time_s for way in ways for train in way], float)
            times_s = times_s[(times_s >= start_s) & (times_s < start_s + HOUR_S)]
            if service and service.trains and len(times_s):
                found.append(
                    ArrivalTimes(xy[None], times_s - round(60 * service.trains.transfer_minutes))
                )
            else:
                any_minute.append(xy)
        minutes_s = start_s + np.arange(0.0, HOUR_S, 60)
        return found + [ArrivalTimes(np.array(any_minute), minutes_s)] * bool(any_minute)
