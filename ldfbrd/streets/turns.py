"""The turn graph, whose states are directed streets and whose links are the turns between them.

Two things make more than one state of an arc:
- A restriction through ways depends on where the bus came from, so each start of a forbidden
  sequence is a state, as in the Aho-Corasick automaton.
- Off the core, where a bus may drive on and on, an arc has one state for leaving a centre and
  one for arriving at a station. No turn leads from arriving to leaving, so no path runs through.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ldfbrd.osm.tags import Access
from ldfbrd.streets import dead_ends
from ldfbrd.streets.arcs import Arcs, matches
from ldfbrd.streets.edges import EdgeLayout
from ldfbrd.streets.network import ARRIVING, CORE, DEAD_END, EDGE_OF_DATA, LEAVING
from ldfbrd.streets.restrictions import Manoeuvre
from ldfbrd.streets.u_turns import hairpins
from ldfbrd.support.arrays import Indices, Marks


class Turns(NamedTuple):
    source: Indices
    target: Indices
    u_turn: Marks
    end: Indices  # the kind of end at which it turns back, from `dead_ends`, or 0

    def where(self, keep: Marks | Indices) -> "Turns":
        return Turns(self.source[keep], self.target[keep], self.u_turn[keep], self.end[keep])


class TurnGraph(NamedTuple):
    arc: Indices
    phase: Indices
    stranded: Indices
    turns: Turns
    ends_opened: bool  # it turns at more dead ends than the rule, or it would be too small


def build_turn_graph(
    layout: EdgeLayout, arcs: Arcs, forbidden: set[Manoeuvre], *, dead_end_u_turns: bool | None
) -> TurnGraph:
    through = _through_arcs(layout, arcs)
    state_arcs, turns = _without(forbidden, _possible_turns(layout, arcs, through), len(arcs.tail))
    inner = turns.where(through[state_arcs[turns.source]] & through[state_arcs[turns.target]])

    @cache
    def core_with(ends: frozenset[int]) -> Marks:
        return _core(inner.where(np.isin(inner.end, [0, *ends])), len(state_arcs))

    def metres_with(ends: frozenset[int]) -> float:
        return float(arcs.length_m[state_arcs[core_with(ends)]].sum())

    ends, opened = dead_ends.open_ends(dead_end_u_turns, metres_with)
    states, phase, kept = _in_phases(turns.where(np.isin(turns.end, [0, *ends])), core_with(ends))
    stranded = np.select(
        [phase == CORE, *(core_with(more)[states] for more in (dead_ends.REAL, dead_ends.ANY))],
        [0, DEAD_END, EDGE_OF_DATA],
    )
    return TurnGraph(state_arcs[states], phase, stranded, kept, opened)


def _through_arcs(layout: EdgeLayout, arcs: Arcs) -> Marks:
    """Mark the arcs that a route may run through. Service roads that lead nowhere are not."""
    through: Marks = arcs.access == Access.THROUGH
    edges_at = defaultdict(set)
    for index in np.flatnonzero(through[::2] | through[1::2]).tolist():
        nodes = layout.edges[index].nodes
        edges_at[nodes[0]].add(2 * index)
        edges_at[nodes[-1]].add(2 * index + 1)
    tips = [node for node, ends in edges_at.items() if len(ends) == 1 or node in layout.barriers]
    while tips:
        node = tips.pop()
        if node in layout.turning_places:
            continue
        for arc in [arc for arc in edges_at[node] if layout.edges[arc // 2].street.minor]:
            through[[arc, arc ^ 1]] = False
            other = int(arcs.head[arc])
            edges_at[node].discard(arc)
            edges_at[other].discard(arc ^ 1)
            if len(edges_at[other]) == 1:
                tips.append(other)
    return through


def _possible_turns(layout: EdgeLayout, arcs: Arcs, through: Marks) -> Turns:
    """List the turns that the streets' shape allows, before any restriction."""
    usable = np.flatnonzero(arcs.access)
    source, target = (usable[side] for side in matches(arcs.head[usable], arcs.tail[usable]))
    node = arcs.head[source]

    either_way = through | through[np.arange(len(through)) ^ 1]
    tails = np.sort(arcs.tail[either_way])
    streets_here = np.searchsorted(tails, node, side="right") - np.searchsorted(tails, node)
    blocked = np.isin(node, list(layout.barriers))
    turning_place = np.isin(node, list(layout.turning_places))
    back = target == source ^ 1
    at_end = back & ~turning_place & (blocked | (streets_here == 1)) & through[source]
    kind = np.array([dead_ends.kind_of(edge.street) for edge in layout.edges])[source // 2]
    kind[np.isin(node, list(layout.cut_ends)) & ~blocked] = dead_ends.End.CUT
    # Where only two streets meet, a sharp bend is simply how the road goes.
    hairpin = hairpins(layout, arcs, source, target) & ~back & (streets_here > 2)
    keep = np.where(back, turning_place | at_end, ~blocked & (turning_place | ~hairpin))
    return Turns(source, target, back | hairpin, kind * at_end).where(keep)


def _without(forbidden: set[Manoeuvre], turns: Turns, arc_count: int) -> tuple[Indices, Turns]:
    """Return each state's arc, and the turns that complete no forbidden sequence."""
    starts = sorted({path[:end] for path in forbidden for end in range(2, len(path))})
    state_of = {start: arc_count + number for number, start in enumerate(starts)}

    def state_after(path: Manoeuvre) -> int:
        endings = [path[begin:] for begin in range(len(path) - 1)]
        if not forbidden.isdisjoint(endings):
            return -1
        return next((state_of[ending] for ending in endings if ending in state_of), path[-1])

    def turns_from(arc: int) -> range:
        return range(*np.searchsorted(turns.source, [arc, arc + 1]))

    target = turns.target.copy()
    for arc in {path[0] for path in forbidden}:
        for turn in turns_from(arc):
            target[turn] = state_after((arc, int(turns.target[turn])))
    copies = [(start, turn) for start in starts for turn in turns_from(start[-1])]
    copied = [turn for _, turn in copies]
    extra_sources = [state_of[start] for start, _ in copies]
    extra_targets = [state_after((*start, int(turns.target[turn]))) for start, turn in copies]
    widened = Turns(
        np.concatenate([turns.source, extra_sources]).astype(np.int64),
        np.concatenate([target, extra_targets]).astype(np.int64),
        np.concatenate([turns.u_turn, turns.u_turn[copied]]),
        np.concatenate([turns.end, turns.end[copied]]),
    )
    state_arcs = np.array([*range(arc_count), *(start[-1] for start in starts)], dtype=np.int64)
    return state_arcs, widened.where(widened.target >= 0)


def _links(turns: Turns, size: int) -> csr_array:
    return csr_array((np.ones(len(turns.source)), (turns.source, turns.target)), shape=(size, size))


def _core(turns: Turns, size: int) -> Marks:
    """Mark the largest strongly connected set of states."""
    labels = csgraph.connected_components(_links(turns, size), connection="strong")[1]
    looped = labels[turns.source][labels[turns.source] == labels[turns.target]]
    return np.asarray(labels == (np.bincount(looped).argmax() if len(looped) else -1))


def _in_phases(turns: Turns, core: Marks) -> tuple[Indices, Indices, Turns]:
    """Keep the core and the ways into and out of it: their states, phases and turns."""
    size = len(core)
    if not core.any():
        return turns.source[:0], turns.source[:0], turns.where(turns.source < 0)
    links, root = _links(turns, size), int(core.argmax())
    members = np.zeros((3, size), dtype=np.bool_)
    for phase, graph in ((LEAVING, links.T), (ARRIVING, links)):
        members[phase, csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    members &= ~core
    members[CORE] = core
    number = members.cumsum().reshape(members.shape) - 1
    parts = []
    for before, after in (
        (CORE, CORE), (LEAVING, LEAVING), (LEAVING, CORE), (CORE, ARRIVING), (ARRIVING, ARRIVING)
    ):  # fmt: skip
        part = turns.where(members[before, turns.source] & members[after, turns.target])
        parts.append((number[before, part.source], number[after, part.target], *part[2:]))
    phases, states = np.nonzero(members)
    kept = Turns(*map(np.concatenate, zip(*parts, strict=True)))
    return states, phases, kept.where(np.argsort(kept.source, kind="stable"))
