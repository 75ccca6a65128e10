"""Find turns that amount to U-turns: they reverse a bus in less room than it needs."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ldfbrd.streets.arcs import Arcs, deflection
from ldfbrd.streets.edges import EdgeLayout
from ldfbrd.streets.restrictions import Manoeuvre
from ldfbrd.support.arrays import Indices

HAIRPIN_DEGREES = 165
# Where the two halves of a divided road meet, they seldom form as sharp an angle.
DIVIDED_HAIRPIN_DEGREES = 130
REVERSAL_DEGREES = 150


def hairpins(layout: EdgeLayout, arcs: Arcs, source: Indices, target: Indices) -> NDArray[np.bool_]:
    """Mark the turns that double back at a single junction."""
    angle = np.abs(deflection(arcs.heading_in[source], arcs.heading_out[target]))
    names = np.array([edge.way.tags.get("name", "") for edge in layout.edges], dtype=object)
    same_road = (names[source // 2] == names[target // 2]) & (names[source // 2] != "")
    divided = same_road & (arcs.access[source ^ 1] == 0) & (arcs.access[target ^ 1] == 0)
    return np.asarray(angle >= np.where(divided, DIVIDED_HAIRPIN_DEGREES, HAIRPIN_DEGREES))


def tight_reversals(layout: EdgeLayout, arcs: Arcs, bus_length_m: float) -> set[Manoeuvre]:
    """Find the ways of doubling back over a link shorter than the bus, such as a narrow median.

    Where no junction is passed, the bend is simply how the road goes, and it stays open.
    """
    tail, head, length_m = arcs.tail.tolist(), arcs.head.tolist(), arcs.length_m.tolist()
    heading_in, heading_out = arcs.heading_in.tolist(), arcs.heading_out.tolist()
    usable = arcs.access.astype(bool).tolist()
    short = arcs.length_m < bus_length_m
    at_node = defaultdict(list)
    for arc in np.flatnonzero(np.isin(arcs.tail, arcs.tail[short])).tolist():
        at_node[tail[arc]].append(arc)

    found: set[Manoeuvre] = set()
    links: list[Manoeuvre] = [(arc,) for arc in np.flatnonzero(short).tolist() if usable[arc]]
    while links:
        link = links.pop()
        nodes = [tail[link[0]], *(head[arc] for arc in link)]
        if not layout.turning_places.isdisjoint(nodes):
            continue
        entries = [arc ^ 1 for arc in at_node[nodes[0]] if usable[arc ^ 1] and arc != link[0]]
        exits = [arc for arc in at_node[nodes[-1]] if usable[arc] and arc != link[-1] ^ 1]
        room_m = bus_length_m - sum(length_m[arc] for arc in link)
        links += [(*link, a) for a in exits if length_m[a] < room_m and head[a] not in nodes]
        if any(len(at_node[node]) > 2 for node in nodes):
            found.update(
                (entry, *link, out)
                for entry in entries
                for out in exits
                if abs(deflection(heading_in[entry], heading_out[out])) >= REVERSAL_DEGREES
            )
    return found
