"""The coverage layer: everyone's minutes to a station, and who is within a walk of a line.

It is measured from the raw rows along the footpaths, whichever points the plan serves.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ldfbrd.design.study_area import Catchment
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.network.bus_network import STOP, BusNetwork, Call
from ldfbrd.outputs.layers.points import text
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE
from ldfbrd.walking.router import Nearest

COVERED, NOT_COVERED, ON_FOOT = "covered", "not covered", "walks to the station"
WAY_FIELDS = ("walk_m", "home_walk_m", "wait_minutes", "ride_minutes")
WALK_SEARCH_M = 3000
# Walks are given to a tenth of a metre, and one that shows as the limit is within it.
ROUNDING_M = 0.05


class Coverage:
    def __init__(self, network: BusNetwork, area: Catchment) -> None:
        self.lines, self.area, self.count = network.lines, area, len(area.rows)

    def layer(self, journeys: Journeys, covered_today: Marks) -> Any:
        """Give each row the quickest line that covers it. A station is a stop of its lines.

        A row that only today's buses cover has no line.
        """
        rows, count, near = self.area.rows, self.count, self.area.walk_to_the_station
        best, minutes = np.full((len(WAY_FIELDS), count), np.nan), np.full(count, np.nan)
        routes, most_m = np.full(count, None), self.area.max_walk_m + ROUNDING_M
        for route_id, way in self._ways(most_m):
            own = way[0] / WALK_M_PER_MINUTE + way[2] + way[3]
            better = (way[:2] <= most_m).all(axis=0) & ~(own >= minutes) & ~near
            best[:, better], minutes[better], routes[better] = way[:, better], own[better], route_id
        best[:2] = best[:2].round(1)
        covered = np.isfinite(minutes) | covered_today[:count]
        status = np.select([near, covered], [ON_FOOT, COVERED], NOT_COVERED)
        fields = {
            "id": text([row.id for row in rows]),
            "passengers": self.area.people.astype(float),
            "status": text(status.tolist()),
            "route_id": text(routes.tolist()),
            **dict(zip(WAY_FIELDS, best, strict=True)),
            "minutes": minutes,
            "plan_minutes": journeys.minutes[:count],
            "on_foot_minutes": journeys.on_foot_minutes[:count],
        }
        points = shapely.points(self.area.walks.homes[:count])
        return gpd.GeoDataFrame(fields, geometry=points, crs=self.area.crs)

    def door_walks_m(self, points: Sequence[Place], fields: dict[str, Any]) -> Floats:
        """Return each served point's mean walk from its raw rows to the stops of its line.

        `fields` are those of the points in the demand layer.
        """
        walks, rows, homes = (
            np.array(fields["walk_m"], float),
            self.area.rows,
            self.area.walks.homes,
        )
        members = pd.DataFrame({"of": [row.gathered_in for row in rows]}).groupby("of").indices
        table = pd.DataFrame({key: fields[key] for key in ("route_id", "part_of")})
        wholes = table["part_of"].fillna(pd.Series([point.id for point in points]))
        for route_id, served in wholes[wholes.isin(members)].groupby(table["route_id"]):
            reached = self._to_the_way_in[route_id].metres
            for n, whole in served.items():
                own = members[whole]
                # A row from which no footpath leads there is taken to go by way of its point.
                by_point = walks[n] + np.hypot(*(homes[own] - homes[self.area.home_of[whole]]).T)
                metres = np.where(np.isfinite(reached[own]), reached[own], by_point)
                walks[n] = np.average(metres, weights=self.area.people[own])
        return np.asarray(walks)

    @cached_property
    def _to_the_way_in(self) -> dict[str, Nearest]:
        most_m = max(WALK_SEARCH_M, self.area.max_walk_m + ROUNDING_M)
        return {line.id: self._nearest(_at_stops(line.inward.calls), most_m) for line in self.lines}

    def _nearest(self, calls: Sequence[Call], most_m: float) -> Nearest:
        walks = self.area.walks
        found = walks.to_nearest(walks.access(np.array([c.stop.xy for c in calls])), 0, most_m)
        return Nearest(found.metres[: self.count], found.start[: self.count])

    def _ways(self, most_m: float) -> Iterator[tuple[str, Floats]]:
        """Yield each line, and then the walk to its station, with the rows' `WAY_FIELDS`."""
        none = np.zeros(self.count)
        for line in self.lines:
            assert line.homeward
            (walk_m, stop), station = self._to_the_way_in[line.id], line.inward.calls[-1]
            rides = [
                line.inward.minutes - c.departure_minutes for c in _at_stops(line.inward.calls)
            ]
            home_m = self._nearest([station, *_at_stops(line.homeward.calls)], most_m).metres
            yield (
                line.id,
                np.array([walk_m, home_m, none + line.headway_minutes / 2, np.take(rides, stop)]),
            )
            station_m = self._nearest([station], most_m).metres
            yield line.id, np.array([station_m, station_m, none, none])


def _at_stops(calls: Sequence[Call]) -> list[Call]:
    return [call for call in calls if call.stop.kind == STOP]
