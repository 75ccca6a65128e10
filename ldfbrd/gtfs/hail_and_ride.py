"""Hail and ride: a stretch where riders get on or off anywhere is given a call every few metres."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ldfbrd.gis.polylines import split
from ldfbrd.network.bus_network import BusStop, Call, Leg, Pattern, Trip
from ldfbrd.network.today import HAILED
from ldfbrd.support.arrays import Floats

# The points are as close as the first of these, or farther apart to keep to about `MOST_POINTS`.
SPACINGS_M, MOST_POINTS = (25, 400), 1000


class HailPoints:
    def __init__(self, calls: Any, stops: Mapping[str, BusStop], catchment: Any) -> None:
        """`calls` are all the runs', and `stops` are by id. Only the catchment gets points."""
        self.catchment, self._points = catchment, dict[tuple[int, int], BusStop]()
        hailed = calls.assign(next_id=calls["stop_id"].shift(-1))[
            (calls["hails"] | calls["sets_down"]) & (calls["run"].diff(-1) == 0)
        ]
        pairs = set(zip(hailed["stop_id"], hailed["next_id"], strict=True))
        ends = np.reshape([(stops[one].xy, stops[other].xy) for one, other in pairs], (-1, 2, 2))
        metres = shapely.length(shapely.intersection(shapely.linestrings(ends), catchment)).sum()
        self.spacing_m = float(np.clip(metres / MOST_POINTS, *SPACINGS_M))

    def added(
        self, pattern: Pattern, trips: list[Trip], may: Sequence[tuple[bool, bool]]
    ) -> tuple[Pattern, list[Trip]]:
        """Return a pattern and its trips with the points as calls, timed by distance.

        `may` says for each call whether riders may get on, and off, on the way to the next.
        """
        if not any(map(any, may[:-1])):
            return pattern, trips
        # Where each call lies: the number of the leg that it begins or is on, plus the share of it.
        calls, places, paths = list[Call](), list[float](), []
        for number, (call, leg) in enumerate(zip(pattern.calls, pattern.legs, strict=False)):
            shares, xy = self._along(leg) if any(may[number]) else ([], [])
            calls += [call, *(Call(self._point(own, call.stop), 0, 0, *may[number]) for own in xy)]
            places += [number, *(number + share for share in shares)]
            vertices = shapely.get_coordinates(leg.line)
            paths += split(vertices, leg.line.length * np.array([0, *shares, 1]))
        calls.append(pattern.calls[-1])
        places.append(len(pattern.legs))
        own = [(call.arrival_minutes, call.departure_minutes) for call in pattern.calls]
        minutes = _times_at(places, own).tolist()
        # A leg lasts until the bus leaves again, and the last one until it arrives.
        leaving = [*(departure for _, departure in minutes[:-1]), minutes[-1][0]]
        return Pattern(
            pattern.direction,
            tuple(
                call._replace(arrival_minutes=arrival, departure_minutes=departure)
                for call, (arrival, departure) in zip(calls, minutes, strict=True)
            ),
            tuple(
                Leg(path.length / 1000, end - start, path)
                for path, (start, end) in zip(paths, pairwise(leaving), strict=True)
            ),
        ), [
            trip._replace(
                own_times_s=tuple(
                    map(tuple, _times_at(places, trip.own_times_s).round().astype(int).tolist())
                )
            )
            for trip in trips
        ]

    def _along(self, leg: Leg) -> tuple[list[float], list[list[float]]]:
        """Return the shares of a leg at which its points lie, and where those are."""
        shares = np.linspace(0, 1, round(leg.line.length / self.spacing_m) + 1)[1:-1]
        points = shapely.line_interpolate_point(leg.line, shares, normalized=True)
        inside = shapely.intersects(self.catchment, points)
        return shares[inside].tolist(), shapely.get_coordinates(points[inside]).tolist()

    def _point(self, xy: Sequence[float], after: BusStop) -> BusStop:
        """Return the stop at a point. Patterns that run the same stretch share theirs."""
        x, y = xy
        stop = BusStop(f"{after.id}+{len(self._points) + 1}", after.name, (x, y), (x, y), HAILED)
        return self._points.setdefault((round(x), round(y)), stop)


def _times_at(places: Sequence[float], times: Sequence[Sequence[float]]) -> Floats:
    """Return an arrival and a departure for each place, from the `times` of the real calls."""
    whole, share = np.floor(places).astype(np.int64), np.mod(places, 1)
    own = np.array(times, float)
    leaves, reaches = own[whole, 1], own[np.minimum(whole + 1, len(own) - 1), 0]
    return np.where(share[:, None] > 0, (leaves + share * (reaches - leaves))[:, None], own[whole])
