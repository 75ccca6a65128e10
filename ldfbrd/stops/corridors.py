"""Find the streets along which buses are likely to run, from where the riders would flow.

Each point's riders are spread over the kerbs within their walk, and follow the bus's own path to
the nearest station. A street's cost is shared among all who pass along it, so a kerb on a busy
street is cheap and one at the end of a spur is dear. Repeating this gathers the flow into a few
corridors, whatever class the map gives their streets. The way home is found in the same way.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ldfbrd.stops.pairs import Stand
from ldfbrd.streets.paths.kerbs import Kerbs
from ldfbrd.streets.paths.routing import Router
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE
from ldfbrd.walking.router import Walks

WALK_WEIGHT = 2.0
# A minute more on a line costs its operator about as much as a minute of this many riders.
RIDERS_PER_BUS_MINUTE = 60.0
# Riders spread over the kerbs whose scores lie within a few times this of their best.
SPREAD_MINUTES = 2.0
FLOW_ROUNDS = 6
# To come back from a kerb on a station's own street that faces away from it.
LOOP_MINUTES = 10.0
# The flow that a street is taken to have without any, so that none is out of the question.
LEAST_FLOW = 5.0


def weighted_minutes(walks: Walks) -> Floats:
    return WALK_WEIGHT * walks.metres / WALK_M_PER_MINUTE


class ShortestPathTree:
    """The paths between every turn-graph state and the nearest station, in one direction."""

    def __init__(self, links: csr_array, ends: list[int]) -> None:
        effort, onward, self.end = csgraph.dijkstra(
            links, indices=ends, min_only=True, return_predecessors=True
        )
        # One more state stands for the station itself. Entry `k` of `jumps` leads 2**k states on.
        size = len(effort)
        effort = np.append(np.where(np.isfinite(effort), effort, 0), 0)
        self.jumps = [np.append(np.where(onward < 0, size, onward), size)]
        while (self.jumps[-1] < size).any():
            self.jumps.append(self.jumps[-1][self.jumps[-1]])
        self.step = effort - effort[self.jumps[0]]

    def flow(self, states: Indices, riders: Floats) -> Floats:
        passing = np.bincount(states, riders, len(self.step))
        for jump in self.jumps:
            passing += np.bincount(jump, passing, len(passing))
        return np.asarray(passing, np.float64)

    def along(self, prices: Floats) -> Floats:
        """Add up the effort, at each state's price, from each state to the station."""
        total = self.step * prices
        for jump in self.jumps:
            total = total + total[jump]
        return np.asarray(total)


def corridor_minutes(
    router: Router,
    kerbs: Kerbs,
    stands: list[Stand],
    reaches: list[Walks],
    riders: Floats,
    roads: Floats,
) -> list[Floats]:
    """Return what a rider at each kerb costs in driving, for the way in and for the way home."""
    first, turns = router.graph.first_turn, router.graph.turns
    # The router's own weight, with its dislike of turns and back streets, scaled to minutes.
    scale = np.quantile(turns["minutes"] / (turns["weight"] + 1e-12), 0.75)
    weights, targets = turns["weight"] * scale + 1e-9, turns["target"].astype(np.int32)
    links = csr_array((weights, targets, first), shape=(len(first) - 1,) * 2)
    ends = sorted({stand.position.state for stand in stands})
    owner = np.repeat(np.arange(len(reaches)), [len(reach.spots) for reach in reaches])
    near = np.concatenate([reach.spots for reach in reaches])
    walking = np.concatenate([weighted_minutes(reach) for reach in reaches])
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    driven = kerbs.fraction * scale * router.weight[kerbs.state]
    # The trees measure between the starts of streets, and a stand may lie far along its own.
    to_stand = np.zeros(len(first))
    for (state, fraction), *_ in stands:
        to_stand[state] = fraction * scale * router.weight[state]
    found = []
    for tree, sign in ((ShortestPathTree(links.T, ends), -1), (ShortestPathTree(links, ends), 1)):
        prices, end = np.ones(len(tree.step)), tree.end[kerbs.state]
        for _ in range(FLOW_ROUNDS):
            minutes = tree.along(prices)[kerbs.state]
            minutes += sign * (driven * prices[kerbs.state] - to_stand[end] * prices[end])
            minutes = np.where(minutes < 0, LOOP_MINUTES - minutes, minutes) + roads
            scores = minutes[near] + walking
            shares = np.exp((np.minimum.reduceat(scores, starts)[owner] - scores) / SPREAD_MINUTES)
            shares *= (riders / np.bincount(owner, shares))[owner]
            flow = tree.flow(kerbs.state[near], shares)
            prices = 1 + RIDERS_PER_BUS_MINUTE / (flow + LEAST_FLOW)
        found.append(minutes)
    return found
