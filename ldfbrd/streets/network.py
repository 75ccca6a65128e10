"""The streets on which a bus may drive: their edges and their turn graph, as arrays."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.support.files import replacing

# The phase of a state: where a bus may drive on and on, or only at the start or end of a route.
CORE, LEAVING, ARRIVING = range(3)
# What keeps a state off the core, where that is only the lack of a place to turn beyond it.
DEAD_END, EDGE_OF_DATA = 1, 2


@dataclass(frozen=True)
class StreetNetwork:
    crs: str
    # By edge. The vertices of edge `e` are `xy[first_vertex[e]:first_vertex[e + 1]]`.
    way_id: Indices
    name: NDArray[np.str_]
    highway: NDArray[np.str_]
    stopping: Indices
    first_vertex: Indices
    xy: Floats
    # By state of the turn graph.
    arc: Indices
    phase: Indices
    km: Floats
    minutes: Floats
    # The turns out of state `s` are those from `first_turn[s]` up to `first_turn[s + 1]`.
    first_turn: Indices
    turn_target: Indices
    turn_minutes: Floats
    # A file from an earlier release lacks the rest, and its plan can be drawn without them.
    stranded: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # by state
    effort: Floats = field(default_factory=lambda: np.zeros(0))  # by state, for `bus` paths
    turn_effort: Floats = field(default_factory=lambda: np.zeros(0))
    turning_xy: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # mapped turning places
    # The two ends of straight pieces: of what a walk may not cross, and of roads with no stops.
    obstacle_xy: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    unserved_xy: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    unserved_reason: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    reasons: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, np.str_))

    @cached_property
    def lines(self) -> Any:
        owners = np.repeat(np.arange(len(self.way_id)), np.diff(self.first_vertex))
        return shapely.linestrings(self.xy, indices=owners)

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.lines)

    def vertices(self, state: int) -> Floats:
        """Return those of a state's street, in the order in which a bus passes them."""
        edge, backward = divmod(self.arc.item(state), 2)
        xy = self.xy[self.first_vertex.item(edge) : self.first_vertex.item(edge + 1)]
        return xy[::-1] if backward else xy

    def slowed(self, factor: float) -> "StreetNetwork":
        """Return the network with all its driving times multiplied."""
        if factor == 1:
            return self
        return replace(self, minutes=factor * self.minutes, turn_minutes=factor * self.turn_minutes)

    def street_near(self, xy: Floats, within_m: float = 300) -> str:
        """Return the name of the nearest street that has one, if any is near."""
        named = np.flatnonzero(self.name != "")
        metres = shapely.distance(self.lines[named], shapely.Point(xy))
        return str(self.name[named[metres.argmin()]]) if (metres <= within_m).any() else ""

    def street_at(self, state: int) -> str:
        return str(self.name[self.arc[state] // 2])

    def save(self, path: Path) -> None:
        with replacing(path) as scratch:
            np.savez(scratch, **{part.name: getattr(self, part.name) for part in fields(self)})

    @classmethod
    def load(cls, path: Path) -> "StreetNetwork":
        with np.load(path) as arrays:
            return cls(crs=str(arrays["crs"]), **{k: v for k, v in arrays.items() if k != "crs"})
