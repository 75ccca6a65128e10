"""A row of one of the user's tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from ldfbrd.errors import InputError, listed_problems
from ldfbrd.support.files import write_compact_json
from ldfbrd.tables.cells import Value

TABLES = ("demand", "centres", "stations")
# Why a raw row is left out as soon as it is read.
NO_POSITION, NO_COUNT = "no position", "no count"


# A place is never changed. It is not frozen only because that makes it several times slower to
# make, and a town has tens of thousands.
@dataclass(slots=True)
class Place:
    id: str
    source: str  # the file and row, for messages
    name: str = ""
    address: str = ""
    lon_lat: tuple[float, float] | None = None
    located_by: str = ""
    matched: str = ""
    passengers: float = 0.0
    cost: float = 0.0
    max_routes: int | None = None
    required: bool = False
    stations: tuple[str, ...] = ()
    estimated: bool = False
    left_out: str = ""  # why no route calls here
    gathered_in: str = ""  # the demand point that a raw row is part of
    problem: str = ""  # why it has no position
    extra: dict[str, Value] = field(default_factory=dict)  # the user's other columns
    locality: str = ""  # its postcode and town, where those have columns of their own
    zone: Any = None  # its polygon, until it has been spread
    groups: tuple[float, ...] = ()  # each of `demand.groups`, as a share of the row's count
    weight: float = 1.0  # of a destination

    def changed(self, **values: Any) -> "Place":
        """Do as `dataclasses.replace`, but faster."""
        place = Place(*_values_of(self))
        for key, value in values.items():
            setattr(place, key, value)
        return place

    @property
    def is_sought(self) -> bool:
        """Whether it is still to be geocoded, by its address or name."""
        return not self.lon_lat and self.left_out not in (NO_POSITION, NO_COUNT)

    @property
    def rides(self) -> bool:
        return (self.passengers > 0 or self.required) and not self.left_out


_values_of = attrgetter(*Place.__slots__)


@dataclass(frozen=True)
class Places:
    demand: list[Place]
    centres: list[Place]
    stations: list[Place]
    bus_stops: list[Place] = field(default_factory=list)

    def __iter__(self) -> Iterator[Place]:
        return iter([*self.demand, *self.centres, *self.stations])

    @property
    def all_located(self) -> bool:
        return not any(place.is_sought for place in self)

    @property
    def near(self) -> tuple[float, float] | None:
        """The longitude and latitude of any located place, as a hint of where the city is."""
        places = chain(self.stations, self.centres, self.demand)
        return next((place.lon_lat for place in places if place.lon_lat), None)

    def riding(self) -> list[Place]:
        """Return the demand points that a route must serve."""
        return [place for place in self.demand if place.rides]

    def served(self) -> list[Place]:
        """Return every place that a bus must be able to reach."""
        return [*self.riding(), *self.centres, *self.stations]

    def save(self, path: Path) -> None:
        write_compact_json(path, vars(self))

    @classmethod
    def load(cls, path: Path) -> "Places":
        def place(fields: dict[str, Any]) -> Place:
            for key in ("lon_lat", "stations", "groups"):
                if fields.get(key) is not None:
                    fields[key] = tuple(fields[key])
            return Place(**fields)

        content = from_json(path.read_bytes())
        return cls(**{table: [place(row) for row in rows] for table, rows in content.items()})


Fault = tuple[Place, str]


class UnplacedError(InputError):
    """Problems of which some belong to places that a map can show."""

    def __init__(self, faults: Sequence[Fault], others: Sequence[str] = ()) -> None:
        super().__init__(listed_problems([*others, *(f"{p.source}: {why}" for p, why in faults)]))
        self.faults = faults


def raise_faults(faults: Sequence[Fault], others: Sequence[str] = ()) -> None:
    if faults or others:
        raise UnplacedError(faults, others)
