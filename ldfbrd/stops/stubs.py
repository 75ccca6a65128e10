"""Stops on a dead-end road where a bus cannot turn, but from which a route sets out or on which
it ends."""

from collections.abc import Iterable

import numpy as np

from ldfbrd.streets.network import ARRIVING, DEAD_END, LEAVING, StreetNetwork
from ldfbrd.streets.paths.positions import Position

# By state, the least and the greatest fraction of it that a bus passes.
Stubs = dict[int, tuple[float, float]]


def driven_stubs(
    network: StreetNetwork, centres: Iterable[Position], stations: Iterable[Position]
) -> Stubs:
    """Return what lies ahead of a centre, or before a station, on such roads."""
    source = np.repeat(np.arange(len(network.arc)), np.diff(network.first_turn))
    stubs: Stubs = {}
    for phase, ends, (here, there) in (
        (LEAVING, centres, (source, network.turn_target)),
        (ARRIVING, stations, (network.turn_target, source)),
    ):
        own = [end for end in ends if network.phase[end.state] == phase]
        for state, fraction in sorted(own, reverse=phase == LEAVING):
            stubs[state] = (fraction, 1.0) if phase == LEAVING else (0.0, fraction)
        within = (network.phase[here] == phase) & (network.phase[there] == phase)
        here, there, passed = here[within], there[within], set[int]()
        front = {end.state for end in own}
        while front := set(there[np.isin(here, list(front))].tolist()) - passed:
            passed |= front
        stubs |= dict.fromkeys(passed, (0.0, 1.0))
    on_dead_ends = set(np.flatnonzero(network.stranded == DEAD_END).tolist())
    return {state: part for state, part in stubs.items() if state in on_dead_ends}
