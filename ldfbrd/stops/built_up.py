"""Tell the streets among homes, where a line stops, from those in open country."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.place import Place
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.kerbs import SPACING_M
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats, Marks

# A kerb is among homes if enough riders live within this share of the longest walk, as the crow
# flies. That is so many an hour, or in a town with few riders this share of them all.
REACH_SHARE, LEAST_RIDERS, LEAST_SHARE = 0.75, 0.2, 0.002
# Homes are counted by cells of this size.
CELL_M = 50
# A line makes a few more stops than its spacing asks, since it calls at those of other lines.
SPARE_HALTS = 1.1


class BuiltUp:
    def __init__(self, rows: Sequence[Place], crs: str, max_walk_m: float) -> None:
        """Grid the homes. All rows count, even those too near a station to ride."""
        homes = [row for row in rows if row.lon_lat and row.passengers]
        xy = transform([row.lon_lat for row in homes], WGS84, crs).clip(-2e7, 2e7)
        riders = np.array([row.passengers for row in homes])
        cell = np.unique(xy // CELL_M @ [1, 1j], return_inverse=True)[1]
        self._riders = np.bincount(cell, riders)
        middles = [np.bincount(cell, riders * axis) / self._riders for axis in xy.T]
        self._tree, self.reach_m = KDTree(np.column_stack(middles)), REACH_SHARE * max_walk_m
        self._least = min(LEAST_RIDERS, LEAST_SHARE * riders.sum())

    def has(self, xy: Floats) -> Marks:
        pairs = KDTree(xy).sparse_distance_matrix(self._tree, self.reach_m, output_type="ndarray")
        return np.bincount(pairs["i"], self._riders[pairs["j"]], len(xy)) >= self._least

    def nearest_home_m(self, xy: Floats) -> Floats:
        return np.asarray(self._tree.query(xy)[0])

    def halts(self, network: StreetNetwork, spacing_m: float) -> Floats:
        """Return the stops that a line is expected to make along each state's street."""
        counts = np.ceil(shapely.length(network.lines) / SPACING_M).clip(1).astype(np.int64)
        edge = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(edge)) - (counts.cumsum() - counts)[edge] + 0.5) / counts[edge]
        spots = shapely.line_interpolate_point(network.lines[edge], shares, normalized=True)
        among_homes = np.bincount(edge, self.has(shapely.get_coordinates(spots))) / counts
        # A bridge or a roundabout has no stop, but only moves one. A long fast road has none.
        among_homes *= (network.stopping > Stopping.NEVER) | (counts * SPACING_M <= spacing_m / 2)
        return np.asarray(
            SPARE_HALTS * 1000 * network.km * among_homes[network.arc // 2] / spacing_m
        )
