"""Paired stops: each node of the matrices is a stop for the way in and one for the way home."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ldfbrd.stops.numbering import Boarding, Stops
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.files import read_json


class Stand(NamedTuple):
    """A kerb at a station or a terminus, where a bus arrives and from which it leaves again."""

    position: Position
    farther_m: float  # from the place than its nearest stand
    walk_m: float = 0.0  # to a station, along the footpaths


class ExistingStop(NamedTuple):
    position: Position
    name: str


@dataclass(frozen=True)
class PairedStops(Stops):
    """The matrices' nodes as pairs of stops. The inherited fields are for the inbound stops.

    A centre has one node as a depot, in `centres`, and one as a terminus, so that one pair of
    matrices serves both.
    """

    home: list[Position]  # by node, for the nodes that are stops
    home_walks: dict[str, list[Boarding]]  # in the order of `demand`
    termini: dict[str, int]
    stands: dict[int, list[Stand]]  # by the node of a station or a terminus
    max_walk_m: float
    station_walk_m: dict[str, float | None]  # on foot all the way, where a path leads there
    existing: list[ExistingStop]  # all that a bus can call at, whether or not they are nodes
    xy: list[tuple[float, float]]  # by node, for stops and stations: where they are
    slowed_by: float = 1.0  # the factor on all driving times, to match today's timetable
    # The matrices settle these, by stop: the km and minutes in to the nearest station, and which
    # of each end's stands a line uses if this is the stop next to it.
    direct: list[tuple[float, float]] = field(default_factory=list)
    stand_used: dict[int, list[int]] = field(default_factory=dict)

    @property
    def halt_minutes(self) -> float:
        return self.dwell_minutes + self.braking_minutes

    def inward(self, node: int) -> Position:
        return self.nodes[node].arrivals[0]

    def kerb(self, node: int, direction: int) -> Position:
        """Return a node's stop for the way in (0), or for the way home (1)."""
        return self.home[node] if direction else self.inward(node)

    def stand(self, end: int, stop: int) -> Position:
        return self.stands[end][self.stand_used[end][stop]].position

    def walks(self, point: str) -> list[tuple[Boarding, Boarding]]:
        return list(zip(self.demand[point], self.home_walks[point], strict=True))

    def is_beyond_the_walk(self, point: str) -> bool:
        return all(max(a.walk_m, b.walk_m) > self.max_walk_m for a, b in self.walks(point))

    @classmethod
    def load(cls, path: Path) -> "PairedStops":
        content = cls.parsed(read_json(path))
        content["home"] = [Position(*position) for position in content["home"]]
        content["home_walks"] = {
            point: [Boarding(*walk) for walk in walks]
            for point, walks in content["home_walks"].items()
        }
        content["stands"] = {
            int(node): [Stand(Position(*position), *metres) for position, *metres in stands]
            for node, stands in content["stands"].items()
        }
        content["existing"] = [
            ExistingStop(Position(*at), name) for at, name in content["existing"]
        ]
        content["stand_used"] = {int(node): own for node, own in content["stand_used"].items()}
        return cls(**content)
