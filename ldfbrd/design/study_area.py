"""The places and streets that all the plans of a city share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ldfbrd.design.names import Namer
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.place import Place, Places
from ldfbrd.stops.built_up import BuiltUp
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.paths.routing import PathTree, Router
from ldfbrd.support.arrays import Floats
from ldfbrd.timetable.day import Timing

# In choosing a stand: the km of driving that a metre of everyone's walk to the station is worth.
KM_PER_M_FROM_STAND = 0.008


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
class LineArea(StudyArea):
    """A study area with its people and paired stops, which lines need and one-way routes do not."""

    catchment: Catchment
    stops: PairedStops
    names: Callable[[str], Sequence[Any]]  # reads the `neighbourhoods` or the `landmarks`
    existing_stops_only: bool
    counts_turns: bool

    @cached_property
    def built_up(self) -> BuiltUp:
        catchment = self.catchment
        return BuiltUp(catchment.sources or self.places.demand, self.crs, catchment.max_walk_m)

    @cached_property
    def namer(self) -> Namer:
        stations = self.catchment.stations_xy.items()
        titled = {self.title("stations", key) or key: xy for key, xy in stations}
        return Namer(self.router.network, self.names("neighbourhoods"), titled)

    @cached_property
    def direct(self) -> PathTree:
        """The drives with no stop from everywhere to the nearest station."""
        return self.station_tree(self.router, towards=True)

    def station_tree(self, router: Router, *, towards: bool) -> PathTree:
        stands = [one for node in self.stops.stations.values() for one in self.stops.stands[node]]
        handicaps = KM_PER_M_FROM_STAND * np.array([stand.farther_m for stand in stands])
        return router.tree([stand.position for stand in stands], handicaps, towards=towards)
