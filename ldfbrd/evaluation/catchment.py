"""The people whose journeys are judged: where they live, and when they want to be at a station."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.journeys import ArrivalTimes, Journeys, Weights, arrival_times, journeys
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.network.bus_network import BusNetwork, Line
from ldfbrd.network.costs import HOUR_S
from ldfbrd.places.catchment import WALKS, counted_rows
from ldfbrd.places.place import Place, Places
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.timetable.day import Timing
from ldfbrd.walking.router import WalkRouter


@dataclass(frozen=True)
class Catchment:
    """A city's homes, footpaths and stations.

    The homes of `walks` are the `rows`, who have the people, and then the demand `points`, who have
    none of their own. An array by home has both.
    """

    crs: str
    places: Places
    sources: list[Place]  # the raw rows, where the demand points were gathered from them
    walks: WalkRouter
    max_walk_m: float
    timing: Timing

    @cached_property
    def rows(self) -> list[Place]:
        return counted_rows(self.sources, self.places)

    @cached_property
    def points(self) -> list[Place]:
        return self.places.riding()

    @cached_property
    def people(self) -> Floats:
        """By row: the people who go to a station in the design hour."""
        return np.array([row.passengers for row in self.rows], float)

    @cached_property
    def near_a_station(self) -> Marks:
        """By row: whether it is nearer than `demand.min_station_m`, so that its people walk."""
        return np.array([row.left_out == WALKS for row in self.rows], np.bool_)

    @cached_property
    def riders(self) -> Floats:
        """By home: the people who may take a bus."""
        return np.append(self.people * ~self.near_a_station, np.zeros(len(self.points)))

    @cached_property
    def home_of(self) -> dict[str, int]:
        """Each demand point's own home, by its id."""
        return {point.id: n for n, point in enumerate(self.points, len(self.rows))}

    @cached_property
    def point_of(self) -> Indices:
        """By home: the index of its demand point, or -1."""
        number = {point.id: n for n, point in enumerate(self.points)}
        ids = [row.gathered_in if self.sources else row.id for row in self.rows]
        return np.array([*(number.get(name, -1) for name in ids), *number.values()], np.int64)

    @cached_property
    def stations_xy(self) -> dict[str, Floats]:
        stations = self.places.stations
        xy = transform([station.lon_lat for station in stations], WGS84, self.crs)
        return {station.id: own for station, own in zip(stations, xy, strict=True)}

    @cached_property
    def arrivals(self) -> list[ArrivalTimes]:
        """When riders want to reach each station: at its trains' times, or else at every minute."""
        return self.at_the_stations(self.timing.design_hour_s)

    def at_the_stations(
        self, start_s: int, minutes: Sequence[int] = range(60), *, is_homeward: bool = False
    ) -> list[ArrivalTimes]:
        """Return when riders are at each station in an hour: for its trains, or else at `minutes`.

        The times of the way home are negated, for lines that are `mirrored`.
        """
        service, trains, sign = self.timing.service, self.timing.trains, -1 if is_homeward else 1
        sets, any_minute = list[tuple[tuple[str, ...], Floats]](), []
        for name in self.stations_xy:
            ways = []
            if own := trains and trains.stations.get(name):
                ways = [own.arriving] if is_homeward else own.leaving
            times_s = np.array([train.time_s for way in ways for train in way], float)
            times_s = times_s[(times_s >= start_s) & (times_s < start_s + HOUR_S)]
            if service and service.trains and len(times_s):
                sets.append(((name,), sign * times_s - round(60 * service.trains.transfer_minutes)))
            else:
                any_minute.append(name)
        if any_minute:
            sets.append((tuple(any_minute), sign * (start_s + 60.0 * np.array(minutes))))
        return [self._ways_in(names)._replace(times_s=times_s) for names, times_s in sets]

    @cached_property
    def _ways_in(self) -> Callable[[tuple[str, ...]], ArrivalTimes]:
        """Finds the walks to some stations, once for all hours."""

        def find(names: tuple[str, ...]) -> ArrivalTimes:
            xy = np.array([self.stations_xy[name] for name in names])
            return arrival_times(self.walks, xy, np.zeros(0))

        return cache(find)

    def journeys(self, lines: Sequence[Line], keys: Lines) -> Journeys:
        """Return everyone's journeys by some lines, which have their trips."""
        weights = Weights(keys.wait_weight, keys.walk_weight)
        return journeys(BusNetwork(self.crs, tuple(lines)), self.walks, self.arrivals, weights)
