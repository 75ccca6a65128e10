"""A row of one of the user's tables."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from ldfbrd.files import read_json, write_json

TABLES = ("demand", "centres", "stations")


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Places:
    demand: list[Place]
    centres: list[Place]
    stations: list[Place]

    def __iter__(self) -> Iterator[Place]:
        return iter([*self.demand, *self.centres, *self.stations])

    def riding(self) -> list[Place]:
        """Return the demand points that a route must serve."""
        return [place for place in self.demand if place.passengers > 0]

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, path: Path) -> "Places":
        def place(fields: dict[str, object]) -> Place:
            tuples = {k: tuple(v) for k, v in fields.items() if isinstance(v, list)}
            return Place(**fields | tuples)  # type: ignore[arg-type]

        content = read_json(path)
        return cls(*([place(fields) for fields in content[table]] for table in TABLES))
