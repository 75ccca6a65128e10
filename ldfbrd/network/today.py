"""Today's buses as a bus network, with their names and their running times beside ours."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import ConfigDict, with_config
from rapidfuzz import fuzz, process
from scipy.spatial import KDTree

from ldfbrd.config.today import ALL
from ldfbrd.errors import InputError, counted
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.network.bus_network import STOP, BusNetwork, BusStop, Line, LineString
from ldfbrd.network.costs import HOUR_S
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Indices
from ldfbrd.support.typed_files import read_typed, write_typed

BUS = "bus"  # the mode
# A kind of stop: no real one, but a point on a stretch where riders hail the bus.
HAILED = "hailed"
# Running times are left alone unless this many minutes of them could be compared, and the
# timetable differs by more than this share.
LEAST_COMPARED_MINUTES, LEAST_DIFFERENCE = 10, 0.03
# A factor beyond these says more of the feed or the map than of the traffic.
FACTORS = 0.6, 3.0
# A mapped stop this near one of the feed's is the same.
SAME_STOP_M = 25


class RunningTimes(NamedTuple):
    """The minutes of the design hour's trips, on the stretches that lie on our streets."""

    timetabled: float = 0.0
    moving: float = 0.0  # by our speeds: driving, braking and pulling away
    dwelling: float = 0.0

    @property
    def ratio(self) -> float | None:
        """The timetabled minutes over ours, or `None` if too few were compared."""
        ours = self.moving + self.dwelling
        return self.timetabled / ours if ours >= LEAST_COMPARED_MINUTES else None

    @property
    def factor(self) -> float:
        """The factor on our moving times that matches the timetable, with the dwell unchanged."""
        if self.ratio is None or abs(self.ratio - 1) <= LEAST_DIFFERENCE:
            return 1.0
        return round(
            min(max((self.timetabled - self.dwelling) / self.moving, FACTORS[0]), FACTORS[1]), 3
        )


def pooled(times: Collection[RunningTimes]) -> RunningTimes:
    return RunningTimes(*map(sum, zip(*times, strict=True)))


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(frozen=True)
class TodaysBuses:
    """All that runs today around the design hour, buses or not.

    A line's `name` is its route's short name, and `terminus` the long one.
    Each trip is cut to the part that touches the catchment.
    """

    date: str
    network: BusNetwork
    catchment: LineString  # a polygon
    names: dict[str, tuple[str, str]]  # short and long, of all routes there at any time
    through: list[str]  # the lines that go on beyond the catchment
    running_times: dict[str, RunningTimes]  # by line
    modes: dict[str, str] = field(default_factory=dict)  # of those in `names` that are no buses
    day_reason: str = ""  # why `date` was chosen, to go on from it after a comma
    left_out: tuple[str, ...] = ()  # what the feeds have besides, each in a few words
    # For each of `names`: its feed's place in `today.file`, from 0, and its id in that feed.
    origins: dict[str, tuple[int, str]] = field(default_factory=dict)

    @property
    def bus_routes(self) -> frozenset[str]:
        """The routes that `all` stands for."""
        return frozenset(self.names.keys() - self.modes.keys())

    @property
    def bus_stops(self) -> list[BusStop]:
        """The real stops of the buses, at which a new line could call too."""
        buses = BusNetwork("", tuple(line for line in self.network.lines if line.mode == BUS))
        return [stop for stop in buses.stops if stop.kind == STOP and stop.exists]

    def what_was_read(self, start_s: int) -> str:
        """Say which day and modes were read, and what was left out. `start_s` begins the hour."""
        counts = Counter(
            line.mode
            for line in self.network.lines
            if any(own.any() for own in trips_in_hour(line, start_s))
        )
        routes = ", ".join(counted(count, f"{mode} route") for mode, count in counts.most_common())
        day = f"{self.date}, {self.day_reason}" if self.day_reason else self.date
        left_out = (
            f"Left out: {'; '.join(self.left_out)}."
            if self.left_out
            else "Nothing in the catchment was left out."
        )
        return f"Today stands for {day}. Its design hour has {routes or 'no route'}. {left_out}"

    @property
    def pace(self) -> RunningTimes:
        return pooled(self.running_times.values())

    def among(self, others: list[Place]) -> list[Place]:
        """Return our bus stops as places, and those of the others that are not the same again."""
        if not (stops := self.bus_stops):
            return others
        xy = np.array([stop.xy for stop in stops])
        theirs = transform([other.lon_lat for other in others], WGS84, self.network.crs)
        apart_m = KDTree(xy).query(theirs.clip(-2e7, 2e7))[0]
        ours = zip(stops, transform(xy, self.network.crs, WGS84).tolist(), strict=True)
        return [
            *(Place(stop.id, "today", stop.name, lon_lat=(lon, lat)) for stop, (lon, lat) in ours),
            *(other for other, metres in zip(others, apart_m, strict=True) if metres > SAME_STOP_M),
        ]

    def replaced(self, names: Sequence[str], key: str = "today.replace") -> frozenset[str]:
        """Return the ids of the routes that a config names, where `key` is that of the names.

        A name that a bus shares with a tram means the bus, and `tram 1` means the tram.
        """
        known = {
            route: {n.casefold() for n in (route, *own) if n} for route, own in self.names.items()
        }
        shown = {route: public_name(route, *own) for route, own in self.names.items()}
        found = set[str]()
        for name in names:
            same = {route for route, own in known.items() if name.casefold() in own}
            # A feed's own ids are often numbers too, and the name on the bus is what is meant.
            same = {r for r in same if self.names[r][0].casefold() == name.casefold()} or same
            same = same or {r for r, own in shown.items() if own.casefold() == name.casefold()}
            same = same & self.bus_routes or same
            same = same or {
                route
                for route, own in shown.items()
                if name.casefold() == f"{self.modes.get(route, BUS)} {own}".casefold()
            }
            if not same and name.casefold() != ALL:
                choices = list(dict.fromkeys(shown.values()))
                nearest = process.extract(
                    name, choices, scorer=fuzz.ratio, processor=str.casefold, limit=6
                )
                raise InputError(
                    f"{key} has '{name}', which is no route in the catchment. The "
                    f"nearest names are: {', '.join(match for match, *_ in nearest)}."
                )
            found |= same or self.bus_routes
        return frozenset(found)

    def save(self, path: Path) -> None:
        write_typed(path, TodaysBuses, self)

    @staticmethod
    def load(path: Path) -> "TodaysBuses":
        return read_typed(path, TodaysBuses)


def public_name(route_id: str, short: str, long: str) -> str:
    """Return the name that riders know, without an id that a feed appends, as in `30-46673`."""
    return short.removesuffix(f"-{route_id}") or long or route_id


def trips_in_hour(line: Line, start_s: int) -> list[Indices]:
    """Count, for each call of each pattern, the trips that reach it in the hour."""
    counts = [np.zeros(len(pattern.calls), np.int64) for pattern in line.patterns]
    for trip in line.trips:
        times_s = line.times_s(trip)[:, 0]
        counts[trip.pattern] += (start_s <= times_s) & (times_s < start_s + HOUR_S)
    return counts
