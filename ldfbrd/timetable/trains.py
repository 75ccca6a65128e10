"""One day's trains at each station. Times are seconds after midnight, in the buses' time zone."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ldfbrd.support.arrays import Floats
from ldfbrd.support.files import read_json, write_compact_json

# A longer wait is no connection.
LONGEST_TRANSFER_S = 3600
# Trains that come this seldom set the buses' headways, and those that come this often hardly care.
SELDOM_MINUTES, OFTEN_MINUTES = 15, 10
# Trains repeat at an interval if this share of them have another that much later, to the minute.
REPEATING = 0.7
# A way out of a station is a main one if it has this share of the trains.
MAIN_SHARE = 0.1


class Train(NamedTuple):
    time_s: int
    name: str  # where it goes, or where it comes from


@dataclass(frozen=True)
class StationTrains:
    stops: list[str]  # the feed's names for the station
    leaving: list[list[Train]]  # for each way out of the station that matters, in order of time
    arriving: list[Train]
    gap_minutes: float | None  # between the trains of the sparsest main way, in the design hours
    headway_minutes: int | None  # the interval at which they repeat, if they come seldom

    @property
    def come_often(self) -> bool:
        return self.gap_minutes is not None and self.gap_minutes <= OFTEN_MINUTES

    def ways(self) -> list[tuple[float, Floats]]:
        """Return each way's share of the riders, which is that of the trains, and its times."""
        count = sum(map(len, self.leaving))
        return [(len(way) / count, times_of(way)) for way in self.leaving]


@dataclass(frozen=True)
class Trains:
    date: str
    stations: dict[str, StationTrains]  # without those at which no train calls

    @property
    def headways(self) -> tuple[int | None, ...]:
        return tuple(station.headway_minutes for station in self.stations.values())

    def leaving_around(self, hour_s: int) -> tuple[list[int], ...]:
        """Return each station's departures in an hour, and in the half hours on either side."""
        return tuple(
            [t.time_s for way in station.leaving for t in way if -1800 <= t.time_s - hour_s < 5400]
            for station in self.stations.values()
        )

    def save(self, path: Path) -> None:
        write_compact_json(path, asdict(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        content = read_json(path)
        for own in content["stations"].values():
            own["leaving"] = [[Train(*train) for train in way] for way in own["leaving"]]
            own["arriving"] = [Train(*train) for train in own["arriving"]]
        stations = {name: StationTrains(**own) for name, own in content["stations"].items()}
        return cls(content["date"], stations)


def times_of(trains: list[Train]) -> Floats:
    return np.array([train.time_s for train in trains], float)


def next_after(times: Floats, ready_s: Floats) -> Floats:
    """Return the first of the sorted times that is not before each moment, or infinity."""
    return np.append(times, np.inf)[np.searchsorted(times, ready_s)]


def longest_gap(ways: list[list[Train]], start_s: int, end_s: int) -> float | None:
    """Return the usual minutes between trains on the sparsest of the main ways out of a station.

    A rider can use only the trains of one way. `None`: some way has under two in these hours.
    """
    least = min(MAIN_SHARE * sum(map(len, ways)), max(map(len, ways), default=0))
    gaps = [rhythm(times_of(way), start_s, end_s)[0] for way in ways if len(way) >= least]
    return None if None in gaps else max(filter(None, gaps), default=None)


def rhythm(times: Floats, start_s: int, end_s: int) -> tuple[float | None, int | None]:
    """Return the minutes between the trains of these hours, and the interval of a sparse pattern.

    Trains at :00 and :20 of each hour repeat at 60 minutes.
    """
    times = np.unique(times)
    own = times[(times >= start_s) & (times <= end_s)]
    if len(own) < 2:
        return None, None
    gap = float(np.median(np.diff(own))) / 60
    if (own[-1] - own[0]) / (len(own) - 1) < 60 * (SELDOM_MINUTES - 0.5):
        return gap, None
    misses = {
        minutes: abs(next_after(times, due - 60) - due)
        for minutes in range(SELDOM_MINUTES, 121)
        if len(due := own[own + 60 * minutes <= times[-1] + 60] + 60 * minutes)
    }
    repeats = [minutes for minutes, miss in misses.items() if (miss <= 60).mean() >= REPEATING]
    nearly = [minutes for minutes in repeats if minutes <= repeats[0] + 2]
    return gap, min(nearly, key=lambda m: np.minimum(misses[m], 120).mean(), default=None)
