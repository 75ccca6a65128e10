"""Headways that fit the trains', and the waiting that it costs not to fit."""

import math
from collections.abc import Sequence

import numpy as np

# For each station, the minutes at which its trains repeat, or `None` where they come often.
TrainHeadways = Sequence[int | None]
# For each station, the seconds of the day at which trains leave around the design hour.
TrainTimes = Sequence[Sequence[int]]

LONGEST_MINUTES = 240


def offered(headways: Sequence[float], trains: TrainHeadways) -> tuple[float, ...]:
    """Add the trains' own headway, and the nearest that fits to each that does not.

    A single headway is an order, and stays alone.
    """
    found = set(headways)
    for every in filter(None, trains if len(headways) > 1 else ()):
        fitting = [every / n for n in range(1, every + 1) if 2 * every % n == 0]
        fitting += range(2 * every, LONGEST_MINUTES + 1, every)
        found.add(every)
        for headway in headways:
            found.add(min(fitting, key=lambda own: abs(math.log(own / headway))))
    return tuple(sorted(map(float, found)))


def wait_minutes(headway_minutes: float, trains: TrainTimes) -> float:
    """Return the mean wait that is left when buses are timed to the trains, or with none, half the
    headway. A rider who walks is bound to the same trains, so only the time to spare counts.
    """
    waits_s = []
    for times_s in map(np.array, trains):
        # The best offset brings a bus in just in time for one of the trains.
        spare_s = (times_s - times_s[:, None]) % round(60 * headway_minutes)
        waits_s.append(spare_s.mean(axis=1).min() if len(times_s) else 30 * headway_minutes)
    return float(np.mean(waits_s)) / 60 if waits_s else headway_minutes / 2


def misfit_minutes(headway_minutes: float, trains: TrainHeadways) -> float:
    """Return the mean wait at a station that no offset can remove.

    Buses every 20 minutes meet trains every 30 with 0 and 10 minutes to spare in turn, so it is 5.
    """
    bus_s = round(60 * headway_minutes)
    waits_s = [min(bus_s, 60 * t) - math.gcd(bus_s, 60 * t) if t else 0 for t in trains]
    return sum(waits_s) / 120 / max(len(waits_s), 1)
