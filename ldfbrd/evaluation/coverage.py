"""Who is covered: within the walk of one line's stops, both to a station and back from it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ldfbrd.compiled.decorators import kernel
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.network.bus_network import STATION, BusStop, Line, Pattern, Trip
from ldfbrd.network.costs import HOUR_S, end_s
from ldfbrd.support.arrays import Floats, Indices, Marks

Xy = tuple[float, float]
# One of today's routes serves a station if it calls within this walk of it.
SERVES_THE_STATION_M = 800
# Walks are given to a tenth of a metre, and one that shows as the limit is within it.
ROUNDING_M = 0.05
NOBODY = np.zeros(0, np.int64)


class Coverage:
    """Finds the homes that lines cover. The walks around each stop are found once."""

    def __init__(self, catchment: Catchment, offered: Mapping[Xy, Sequence[int]]) -> None:
        """`offered` has, for each stop on offer to the optimiser, the homes of its demand points.

        Such a stop covers its points however far they are, as it may be the nearest that they have.
        """
        self.catchment, self._offered = catchment, offered
        self._marks = np.zeros(len(catchment.riders), np.bool_)
        self._near: dict[Xy, tuple[Indices, Floats]] = {}

    def covered(self, lines: Sequence[Line]) -> Marks:
        """Mark the homes that any of the lines covers."""
        marks, serving = np.zeros(len(self.catchment.riders), np.bool_), self._serving(lines)
        for line in (*lines, *_through_lines(lines)):
            marks[self.homes(line, serving)] = True
        return marks

    def near_a_stop(self, lines: Sequence[Line]) -> Marks:
        """Mark the homes within the walk of a stop at which any of the lines takes people on."""
        patterns = (pattern for line in lines for pattern in self._running(line))
        stops = {call.stop.xy for own in patterns for call in own.calls if call.boards}
        marks = np.zeros(len(self.catchment.riders), np.bool_)
        for homes, _ in self._around(list(stops)):
            marks[homes] = True
        return marks

    def homes(self, line: Line, serving: Collection[BusStop] = ()) -> Indices:
        """Return the homes that a line covers. `serving` are stops that count as a station's."""
        inward, homeward = (
            np.concatenate([NOBODY, *(homes for homes, _ in self._around(stops))], dtype=np.int64)
            for stops in self._stops(line, serving)
        )
        return homeward[: _in_both(inward, homeward, self._marks)].copy()

    def walks_m(self, line: Line) -> Floats:
        """Return the walk from each home (column) to a line's nearest stop of each direction.

        It is infinite beyond the longest walk.
        """
        metres = np.full((2, len(self.catchment.riders)), np.inf)
        for row, stops in zip(metres, self._stops(line, ()), strict=True):
            for homes, own in self._around(stops):
                row[homes] = np.minimum(row[homes], own)
        return metres

    def _stops(self, line: Line, serving: Collection[BusStop]) -> tuple[list[Xy], list[Xy]]:
        """Return where a line takes riders to a station, and where it brings them back."""
        inward, homeward = list[Xy](), list[Xy]()
        for calls in (pattern.calls for pattern in self._running(line)):
            ends = [
                n
                for n, c in enumerate(calls)
                if c.stop.kind == STATION or (serving and c.stop in serving)
            ]
            if last := max((n for n in ends if calls[n].alights), default=0):
                inward += [call.stop.xy for call in calls[:last] if call.boards]
                inward.append(calls[last].stop.xy)
            if (first := min((n for n in ends if calls[n].boards), default=None)) is not None:
                homeward.append(calls[first].stop.xy)
                homeward += [call.stop.xy for call in calls[first + 1 :] if call.alights]
        return inward, homeward

    def _running(self, line: Line) -> Iterable[Pattern]:
        """Return a line's patterns. Of a feed's line, only those of the design hour count."""
        if line.station_id:
            return line.patterns
        start_s = self.catchment.timing.design_hour_s
        now = (t for t in line.trips if t.start_s < start_s + HOUR_S and end_s(line, t) > start_s)
        return (line.patterns[number] for number in {trip.pattern for trip in now})

    def _serving(self, lines: Sequence[Line]) -> set[BusStop]:
        """Return the stops of a feed's lines that lie within a walk of a station."""
        patterns = (pattern for line in lines if not line.station_id for pattern in line.patterns)
        if not (stops := list({call.stop for pattern in patterns for call in pattern.calls})):
            return set()
        walks, stations = self.catchment.walks, np.array(list(self.catchment.stations_xy.values()))
        ends = walks.access(np.array([stop.xy for stop in stops]))
        metres = walks.between(walks.entrances(stations), ends, SERVES_THE_STATION_M)
        return {stop for stop, own in zip(stops, metres, strict=True) if own < np.inf}

    def _around(self, stops: Sequence[Xy]) -> list[tuple[Indices, Floats]]:
        """Return the homes within the walk of each stop, and the metres from them."""
        if new := [xy for xy in stops if xy not in self._near]:
            walks, most_m = self.catchment.walks, self.catchment.max_walk_m + ROUNDING_M
            first, homes, metres = walks.homes_near(walks.access(np.array(new)), most_m)
            for xy, (start, end) in zip(new, pairwise(first.tolist()), strict=True):
                own, own_m = homes[start:end], metres[start:end]
                if far := [home for home in self._offered.get(xy, ()) if home not in own]:
                    own, own_m = np.append(own, far), np.append(own_m, [np.inf] * len(far))
                self._near[xy] = own, own_m
        return [self._near[xy] for xy in stops]


def _through_lines(lines: Sequence[Line]) -> list[Line]:
    """Return one line for each two between which riders stay on board, made of those trips."""
    if not (linked := [line for line in lines if line.links]):
        return []
    trips = {(line.id, trip.id): (line, trip) for line in lines for trip in line.trips}
    pairs = defaultdict[frozenset[str], list[tuple[Pattern, Trip]]](list)
    for line in linked:
        for link in line.links:
            if (link.next_line, link.next_trip) in trips:
                other, then = trips[link.next_line, link.next_trip]
                for trip in (own for own in line.trips if own.id == link.trip):
                    calls = line.patterns[trip.pattern].calls + other.patterns[then.pattern].calls
                    pairs[frozenset((line.id, other.id))].append((Pattern(0, calls, ()), trip))
    return [
        replace(
            linked[0],
            patterns=tuple(pattern for pattern, _ in own),
            trips=tuple(trip._replace(pattern=n) for n, (_, trip) in enumerate(own)),
        )
        for own in pairs.values()
    ]


@kernel
def _in_both(some: Indices, others: Indices, marks: Marks) -> int:
    """Move the homes that are in both lists to the start of the second, each once, and count them.

    `marks` is a work array by home, which is all false before and after.
    """
    count = 0
    for home in some:
        marks[home] = True
    for home in others:
        if marks[home]:
            marks[home], others[count], count = False, home, count + 1
    for home in some:
        marks[home] = False
    return count
