"""The ways into stations, as far as OSM shows them."""

from typing import NamedTuple

import numpy as np

from ldfbrd.support.arrays import Floats, Marks

# An entrance may be this far from the position that a user gave for its station.
FARTHEST_ENTRANCE_M = 400
# A path that merely ends near a station is taken to lead into it, if it ends this near.
FARTHEST_PATH_END_M = 40
# A mapped station that is farther than this from that position is another one.
OWN_STATION_M = 200


class Entrances(NamedTuple):
    xy: Floats
    is_path_end: Marks  # nothing but the end of a path shows it
    stations_xy: Floats  # of all mapped stations

    def of(self, station: Floats) -> tuple[Floats, Floats]:
        """Return the entrances of the station at a position, and their straight metres to it."""
        metres = np.hypot(*(self.xy - station).T)
        near = metres <= np.where(self.is_path_end, FARTHEST_PATH_END_M, FARTHEST_ENTRANCE_M)
        xy, metres = self.xy[near], metres[near]
        others = self.stations_xy[np.hypot(*(self.stations_xy - station).T) > OWN_STATION_M]
        is_own = metres <= np.linalg.norm(xy[:, None] - others, axis=2).min(axis=1, initial=np.inf)
        return xy[is_own], metres[is_own]
