"""Every kerb at which a line might call, as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.streets.network import CORE, StreetNetwork
from ldfbrd.streets.paths.positions import SETBACK_M, Position
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats, Indices

SPACING_M = 60


class Kerbs(NamedTuple):
    state: Indices
    fraction: Floats
    edge: Indices
    xy: Any  # complex, as is the heading, which has length 1
    heading: Any

    def position(self, kerb: int) -> Position:
        return Position(int(self.state[kerb]), float(self.fraction[kerb]))

    def is_across(self, kerb: int, place: complex, side: str) -> bool:
        """Tell whether a place lies across the street from the doors of a bus at a kerb."""
        on_left = bool(((place - self.xy[kerb]) / self.heading[kerb]).imag > 0)
        return on_left != (side == "left")


def kerbs_at(network: StreetNetwork, positions: Sequence[Position]) -> Kerbs:
    state = np.array([position.state for position in positions], np.int64)
    fraction = np.array([position.fraction for position in positions])
    edge, backward = np.divmod(network.arc[state], 2)
    lines = network.lines[edge]
    metres = shapely.length(lines)
    along = np.where(backward, 1 - fraction, fraction) * metres
    behind, here, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, spot)) @ np.array([1, 1j])
        for spot in (np.maximum(along - SPACING_M / 2, 0), along, along + SPACING_M / 2)
    )
    heading = np.exp(1j * np.angle(ahead - behind)) * np.where(backward, -1, 1)
    return Kerbs(state, fraction, edge, here, heading)


def along_streets(network: StreetNetwork, points: Any, reach_m: float) -> list[Position]:
    """Return evenly spaced kerbs on the public streets near the points."""
    states, near = (
        open_to_stops(network),
        network.tree.query(points, "dwithin", distance=reach_m)[1],
    )
    return spaced_along(network, states[np.isin(network.arc[states] // 2, near)])


def open_to_stops(network: StreetNetwork) -> Indices:
    """Return the states on which a new stop may lie.

    A street within a turn restriction has several states, and a stop in one of them could be
    reached from one side only. Such a street gets no stop.
    """
    core = np.flatnonzero(network.phase == CORE)
    states = core[np.bincount(network.arc[core])[network.arc[core]] == 1]
    edges = network.arc[states] // 2
    long_enough = shapely.length(network.lines)[edges] >= 2 * SETBACK_M
    return np.asarray(states[(network.stopping[edges] == Stopping.FREELY) & long_enough])


def spaced_along(network: StreetNetwork, states: Indices) -> list[Position]:
    """Return kerbs about `SPACING_M` apart, such that those of a street's two sides face."""
    metres = shapely.length(network.lines[network.arc[states] // 2])
    counts = np.maximum(1, metres / SPACING_M).round().astype(np.int64)
    return [
        Position(state, round((n + 0.5) / count, 9))
        for state, count in zip(states.tolist(), counts.tolist(), strict=True)
        for n in range(count)
    ]
