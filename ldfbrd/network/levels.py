"""Levels, which are the ways to run a line: a bus type, a headway and a number of buses."""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from ldfbrd.config.lines import BusType, Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.network.bus_network import Vehicle
from ldfbrd.network.reliability import reliable_load, with_recovery
from ldfbrd.network.train_headways import TrainHeadways, TrainTimes, offered

# The share of trips on which riders who come at random may be more than the bus has places.
OVERFLOW = 0.05
# The km that a bus drives in a paid hour, where only a rough cost is needed.
USUAL_KMH = 15


class ServiceLevel(NamedTuple):
    bus: Vehicle
    headway_minutes: float
    buses: int

    @property
    def trips_per_hour(self) -> float:
        return 60 / self.headway_minutes


@dataclass(frozen=True)
class Levels:
    """The levels that a config offers, and the time and the room that each has."""

    given: Lines
    spreads: Spreads = field(default_factory=Spreads)
    train_headways: TrainHeadways = ()
    train_times: TrainTimes = ()

    @cached_property
    def keys(self) -> Lines:
        """The keys of `lines`, with headways that fit the trains and a reliability's recovery."""
        headways = offered(self.given.headways, self.train_headways)
        return with_recovery(self.given, self.spreads).model_copy(update={"headways": headways})

    @cached_property
    def vehicles(self) -> list[Vehicle]:
        return [vehicle_of(bus) for bus in self.keys.bus_types]

    def buses_for(self, headway_minutes: float, running_minutes: float) -> int:
        """Return the fewest buses that keep a headway, with their time to recover from delay."""
        keys = self.keys
        recovery = max(keys.min_recovery_minutes, keys.recovery_share * running_minutes)
        return max(1, math.ceil((running_minutes + recovery) / headway_minutes - TOLERANCE))

    def longest_round_trip(self, level: ServiceLevel) -> float:
        """Return the running minutes that leave a level's buses their time to recover."""
        keys, cycle = self.keys, level.buses * level.headway_minutes
        return min(cycle - keys.min_recovery_minutes, cycle / (1 + keys.recovery_share))

    def load_limit(self, level: ServiceLevel) -> float:
        """Return the riders an hour for whom a level has room, given that they come at random."""
        places, reliability = round(level.bus.places), self.keys.reliability
        if reliability is None:
            load = _poisson_load(places)
        else:
            way_in = max(self.longest_round_trip(level), 0) / 2
            load = reliable_load(places, reliability, self.spreads, level.headway_minutes, way_in)
        return round(level.trips_per_hour * load, 6)


def vehicle_of(bus: BusType) -> Vehicle:
    return Vehicle(bus.name, bus.places, bus.cost_per_hour, bus.cost_per_km)


@cache
def _poisson_load(places: int) -> float:
    """Return the mean load at which a share `OVERFLOW` of trips have more riders than places."""
    from scipy.special import pdtri  # slow to import

    return float(pdtri(places, 1 - OVERFLOW))
