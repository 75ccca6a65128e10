"""Who lives within a walk of a line's stops in both directions, and how long their trip takes.

It is measured from the raw rows along the footpaths, whichever points the plan serves.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import Extract
from ldfbrd.outputs.layers.points import text
from ldfbrd.places.catchment import NO_STREET, WALKS
from ldfbrd.places.place import Place
from ldfbrd.stops.footpaths import Footpaths
from ldfbrd.support.arrays import Floats, Indices

COVERED, NOT_COVERED, ON_FOOT = "covered", "not covered", "walks to the station"
WAY_FIELDS = ("walk_m", "home_walk_m", "wait_minutes", "ride_minutes")
LONGEST_WALK_M = 3000
# Walks are given to a tenth of a metre, and one that shows as the limit is within it.
ROUNDING_M = 0.05


class Coverage:
    def __init__(self, rows: Sequence[Place], layers: dict[str, Any], extract: Extract) -> None:
        """Rows beyond the catchment, and those with no passengers or position, play no part."""
        self.rows = [
            row
            for row in rows
            if row.lon_lat and row.passengers and row.left_out in ("", WALKS, NO_STREET)
        ]
        self.routes, self.stops, self.extract = layers["routes"], layers["stops"], extract
        self.crs = self.routes.crs.to_string()
        self.xy = transform([row.lon_lat for row in self.rows], WGS84, self.crs)
        ends = self.routes.set_geometry(
            shapely.get_point(self.routes.geometry.to_numpy(), -1), crs=self.crs
        )
        kinds = {"in": self.stops, "home": layers["return_stops"], "station": ends}
        self.spots = pd.concat(
            [frame[["route_id", "geometry"]].assign(kind=kind) for kind, frame in kinds.items()]
        )

    @cached_property
    def _network(self) -> tuple[Footpaths, Any]:
        """Return the footpaths, and their graph from the stops to the doors."""
        spots = shapely.get_coordinates(self.spots.geometry)
        footpaths = Footpaths(self.extract, self.crs, self.xy, spots)
        return footpaths, footpaths.graph.T.tocsr()

    def _nearest(self, route_id: str, kinds: list[str], most_m: float) -> tuple[Floats, Indices]:
        """Return each row's walk to the nearest of a line's stops of some kinds, and that stop."""
        footpaths, backwards = self._network
        own = np.flatnonzero((self.spots["route_id"] == route_id) & self.spots["kind"].isin(kinds))
        metres, _, spot = csgraph.dijkstra(
            backwards, indices=footpaths.first_spot + own, limit=most_m, min_only=True,
            return_predecessors=True,
        )  # fmt: skip
        rows = slice(footpaths.first_point, footpaths.first_spot)
        return metres[rows], (spot[rows] - footpaths.first_spot).clip(0)

    def _ways(self, most_m: float) -> Iterator[tuple[str, Floats]]:
        """Yield each line, and then the walk to its station, with the rows' `WAY_FIELDS`."""
        rides, none = self.stops["ride_minutes"].to_numpy(), np.zeros(len(self.rows))
        for line in self.routes.itertuples():
            walk_m, stop = self._nearest(line.route_id, ["in"], most_m)
            home_m = self._nearest(line.route_id, ["home", "station"], most_m)[0]
            yield line.route_id, np.array([walk_m, home_m, none + line.wait_minutes, rides[stop]])
            station_m = self._nearest(line.route_id, ["station"], most_m)[0]
            yield line.route_id, np.array([station_m, station_m, none, none])

    def layer(self, most_m: float, metres_a_minute: float) -> Any:
        """Give each row the quickest line that covers it. A station is a stop of its lines."""
        near = np.array([row.left_out == WALKS for row in self.rows], np.bool_)
        best, minutes = np.full((len(WAY_FIELDS), len(near)), np.nan), np.full(len(near), np.nan)
        routes = np.full(len(near), None)
        for route_id, way in self._ways(most_m + ROUNDING_M):
            own = way[0] / metres_a_minute + way[2] + way[3]
            better = np.isfinite(way).all(axis=0) & ~(own >= minutes) & ~near
            best[:, better], minutes[better], routes[better] = way[:, better], own[better], route_id
        best[:2] = best[:2].round(1)
        status = np.select([near, np.isfinite(minutes)], [ON_FOOT, COVERED], NOT_COVERED)
        fields = {
            "id": text([row.id for row in self.rows]),
            "passengers": [float(row.passengers) for row in self.rows],
            "status": text(status.tolist()),
            "route_id": text(routes.tolist()),
            **dict(zip(WAY_FIELDS, best, strict=True)),
            "minutes": minutes,
        }
        return gpd.GeoDataFrame(fields, geometry=shapely.points(self.xy), crs=self.crs)

    def door_walks_m(self, points: Sequence[Place], fields: dict[str, Any]) -> Floats:
        """Return each served point's mean walk from its raw rows to the stops of its line.

        `fields` are those of the points in the demand layer.
        """
        walks = np.array(fields["walk_m"], dtype=float)
        members = pd.DataFrame({"of": [row.gathered_in for row in self.rows]}).groupby("of").indices
        weights = np.array([row.passengers for row in self.rows])
        places = transform([point.lon_lat or (0, 0) for point in points], WGS84, self.crs)
        table = pd.DataFrame({key: fields[key] for key in ("route_id", "part_of")})
        wholes = table["part_of"].fillna(pd.Series([point.id for point in points]))
        for route_id, served in wholes[wholes.isin(members)].groupby(table["route_id"]):
            reached = self._nearest(route_id, ["in"], LONGEST_WALK_M)[0]
            for n, whole in served.items():
                own = members[whole]
                # A row from which no footpath leads there is taken to go by way of its point.
                by_point = walks[n] + np.hypot(*(self.xy[own] - places[n]).T)
                metres = np.where(np.isfinite(reached[own]), reached[own], by_point)
                walks[n] = np.average(metres, weights=weights[own])
        return np.asarray(walks)
