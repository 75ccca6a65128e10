"""A bus network: stops, lines and their trips.

It knows nothing of demand points, matrices or solvers. Positions are in its own metric CRS, and
times of day are seconds after midnight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
import shapely
from pydantic import BeforeValidator, ConfigDict, PlainSerializer, with_config

from ldfbrd.gis.polylines import joined
from ldfbrd.support.arrays import Floats

TO_STATION, FROM_STATION = 0, 1
# Nobody sets out longer than this before they must be at the station, unless they walk.
LONGEST_JOURNEY_S = 3 * 3600
# The kinds of stop. A centre is one where lines begin at it, and nobody boards there.
STOP, STATION, CENTRE = "stop", "station", "centre"

LineString = Annotated[
    Any, BeforeValidator(shapely.from_wkb), PlainSerializer(lambda line: line and line.wkb_hex)
]


class BusStop(NamedTuple):
    """A stop on one side of a street. Two that face each other share a name but not an id."""

    id: str
    name: str
    xy: tuple[float, float]  # where the bus halts
    kerbside_xy: tuple[float, float]  # where riders stand
    kind: str = STOP
    street: str = ""
    exists: bool = False  # or else it would have to be built


class Call(NamedTuple):
    stop: BusStop
    arrival_minutes: float  # since the trip began
    departure_minutes: float
    boards: bool = True
    alights: bool = True


class Leg(NamedTuple):
    km: float
    minutes: float  # with the halt at the stop reached
    line: LineString


@dataclass(frozen=True)
class Pattern:
    """The stops that a line's trips call at in turn. Leg `n` leads from call `n` to the next."""

    direction: int
    calls: tuple[Call, ...]
    legs: tuple[Leg, ...]
    # Out of service after the last call: round a turning loop, or back to a one-way route's start.
    empty_run: Leg | None = None

    @cached_property
    def km(self) -> float:
        return sum(leg.km for leg in self.legs)

    @cached_property
    def minutes(self) -> float:
        return sum(leg.minutes for leg in self.legs)

    @property
    def all_legs(self) -> tuple[Leg, ...]:
        return (*self.legs, self.empty_run) if self.empty_run else self.legs

    @cached_property
    def driving_s(self) -> int:
        """The seconds of all its legs, with any empty run."""
        return round(60 * sum(leg.minutes for leg in self.all_legs))

    @cached_property
    def line(self) -> Any:
        return path_of(self.legs)

    @cached_property
    def times_s(self) -> Floats:
        """Each call's arrival and departure, in the whole seconds of a timetable."""
        minutes = [(call.arrival_minutes, call.departure_minutes) for call in self.calls]
        return np.asarray(np.round(60 * np.array(minutes)))


class Trip(NamedTuple):
    pattern: int  # among its line's
    start_s: int
    block_id: str  # the bus that runs it
    # How long the bus then stands until its next trip. `None`: it goes to its depot.
    layover_s: int | None
    pause_s: int = 0  # a rest between its last call and any empty run
    # Each call's arrival and departure after the start, where they are not the pattern's.
    own_times_s: tuple[tuple[int, int], ...] = ()
    id: str = ""  # in the feed that it is from. A trip that is repeated has one for all its runs


class Link(NamedTuple):
    """A trip whose vehicle runs on as another, with its riders on board. These are ids."""

    trip: str
    next_line: str
    next_trip: str


class Transfer(NamedTuple):
    """A feed's rule for changing from a line, at one stop, to what leaves another or the same.

    The texts are ids, and an empty one stands for any.
    """

    from_stop: str
    to_stop: str
    from_trip: str
    to_line: str
    to_trip: str
    # From arrival to departure, with the walk. Infinite: forbidden. `None`: as for any change.
    least_s: float | None


class Vehicle(NamedTuple):
    name: str
    places: float
    cost_per_hour: float
    cost_per_km: float


@dataclass(frozen=True)
class Line:
    """A line of a plan has the way to its station as its first pattern, and then any way home.

    A bus leaves the station from the stand at which it arrived, so the legs hold the turn there.
    A one-way route is a line with no way home. A line of a feed has any number of patterns.
    """

    id: str
    name: str
    vehicle: Vehicle
    patterns: tuple[Pattern, ...]
    trips: tuple[Trip, ...] = ()
    # The rest is for the lines of a plan.
    terminus: str = ""  # the name of the outer end
    station_id: str = ""
    centre_id: str | None = None
    headway_minutes: float = 0.0  # 0 for a one-way route with no timetable
    buses: int = 0
    depot_runs: tuple[Leg, ...] = ()  # to the first stop, and back from the last
    platform_walk_minutes: float = 0.0  # from its stand to the station itself
    turns: float = 0.0  # on a round trip, as `streets.straightness` counts them
    # Its buses reach the station by this minute of the design hour, and whole headways from then.
    # `None`: the timetable chooses. A line that meets trains is timed to them instead.
    station_minute: float | None = None
    is_kept: bool = False  # the planner's own, which may break the rules
    mode: str = "bus"  # one of today's lines may be a "tram", a "ferry" or the like
    links: tuple[Link, ...] = ()
    transfers: tuple[Transfer, ...] = ()  # the first that fits a change is the one that holds

    @property
    def inward(self) -> Pattern:
        return self.patterns[TO_STATION]

    @property
    def homeward(self) -> Pattern | None:
        return self.patterns[FROM_STATION] if len(self.patterns) > 1 else None

    @property
    def turn(self) -> Leg | None:
        """The empty run that brings a bus to where its next round trip begins."""
        return self.patterns[-1].empty_run

    @cached_property
    def return_legs(self) -> tuple[Leg, ...]:
        """All that a bus drives from the station to where the way in begins."""
        legs = [leg for pattern in self.patterns for leg in pattern.all_legs]
        return tuple(legs[len(self.inward.legs) :])

    @property
    def return_km(self) -> float:
        return sum(leg.km for leg in self.return_legs)

    @property
    def return_minutes(self) -> float:
        return sum(leg.minutes for leg in self.return_legs)

    @cached_property
    def round_trip_km(self) -> float:
        return self.inward.km + self.return_km

    @cached_property
    def running_minutes(self) -> float:
        return self.inward.minutes + self.return_minutes

    def times_s(self, trip: Trip) -> Floats:
        """Return a row for each call of a trip, with the times of its arrival and departure."""
        own = np.array(trip.own_times_s) if trip.own_times_s else None
        return trip.start_s + (self.patterns[trip.pattern].times_s if own is None else own)


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(frozen=True)
class BusNetwork:
    crs: str
    lines: tuple[Line, ...]

    @cached_property
    def stops(self) -> list[BusStop]:
        """Each stop once, in the order in which the lines come to them."""
        patterns = (pattern for line in self.lines for pattern in line.patterns)
        return list(dict.fromkeys(call.stop for pattern in patterns for call in pattern.calls))


def path_of(legs: Sequence[Leg]) -> Any:
    return joined([shapely.get_coordinates(leg.line) for leg in legs])
