"""Turn restriction relations, as sequences of arcs that a bus may not drive.

https://wiki.openstreetmap.org/wiki/Relation:restriction
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ldfbrd.config.schema import Bus
from ldfbrd.osm.extract import Extract, Relation
from ldfbrd.osm.tags import BUS_MODES, Tags
from ldfbrd.streets.arcs import Arcs, deflection
from ldfbrd.streets.conditions import SUFFIX, Conditions

Manoeuvre = tuple[int, ...]

APPLIED = "applied"
EXEMPT = "not for buses at these hours"
OFF_NETWORK = "on streets that a bus cannot use"
INCOMPLETE = "with a member outside the data"
BROKEN_RELATION = "broken"

# The turns that each kind of sign can mean, in degrees to the left. They are needed only where a
# way runs on through the via node, so that its members alone do not tell which turn is meant.
ANGLES = {"left_turn": (20, 180), "right_turn": (-180, -20), "straight_on": (-50, 50)}
MOST_VIA_ARCS = 200


def rule_for_buses(tags: Tags, conditions: Conditions | None = None) -> str | None:
    """Return a relation's rule, such as no_left_turn, or `None` if it never binds the bus.

    A ban that holds at some of its hours is kept at all of them: a route runs all day.
    """
    tags = _with_old_times(tags)
    variants = (conditions or Conditions(Bus())).variants(tags)
    rules = [_rule(variant) for variant in variants]
    is_part_time = any(key.endswith(SUFFIX) for key in tags)
    return next(filter(None, rules), None if is_part_time else rules[0])


def _with_old_times(tags: Tags) -> Tags:
    """Put the keys that came before conditional tags in their form."""
    days = "-".join(tags[key][:2].title() for key in ("day_on", "day_off") if key in tags)
    starts, ends = (
        [hour.strip() + ":00" * (":" not in hour) for hour in tags.get(key, "").split(";") if hour]
        for key in ("hour_on", "hour_off")
    )
    hours = tags.get("time") or ",".join(map("-".join, zip(starts, ends, strict=False)))
    if "restriction" not in tags or not (days or hours):
        return tags
    rest = {key: value for key, value in tags.items() if key != "restriction"}
    return {f"restriction{SUFFIX}": f"{tags['restriction']} @ ({days} {hours})"} | rest


def _rule(tags: Tags) -> str | None:
    modes = (*BUS_MODES, "motor_vehicle", "vehicle")
    exempt = {mode.strip() for mode in re.split("[;,]", tags.get("except", ""))}
    keys = [f"restriction:{mode}" for mode in BUS_MODES]
    if exempt.isdisjoint(modes):
        keys += ["restriction:motor_vehicle", "restriction:vehicle"]
        if tags["type"].removeprefix("restriction").lstrip(":") in ("", *modes):
            keys.append("restriction")
    for key in keys:
        if rule := tags.get(key):
            return None if rule == "none" or rule.endswith("_on_red") else rule
    others = [key for key in tags if key.startswith("restriction")]
    return None if others or exempt != {""} else ""


class Restrictions:
    """The forbidden sequences of arcs, and a count of what became of each relation."""

    def __init__(self, extract: Extract, arcs: Arcs, conditions: Conditions) -> None:
        self.arcs, self.conditions = arcs, conditions
        self.way_nodes = {way.id: way.nodes for way in extract.ways}
        self.positions = extract.positions
        self.forbidden: set[Manoeuvre] = set()
        self.outcomes: Counter[str] = Counter()
        self.broken: list[int] = []
        self.leaving: dict[int, list[int]] = defaultdict(list)
        self.of_way: dict[int, list[int]] = defaultdict(list)
        signed = [way for r in extract.restrictions for kind, way, _ in r.members if kind == "w"]
        on_signed = np.isin(arcs.way, signed)
        for arc in np.flatnonzero(np.isin(arcs.tail, arcs.head[on_signed])).tolist():
            self.leaving[arcs.tail[arc]].append(arc)
            self.of_way[arcs.way[arc]].append(arc)
        for relation in extract.restrictions:
            outcome = self._apply(relation)
            self.outcomes[outcome] += 1
            if outcome == BROKEN_RELATION:
                self.broken.append(relation.id)

    def _apply(self, relation: Relation) -> str:
        rule = rule_for_buses(relation.tags, self.conditions)
        if rule is None:
            return EXEMPT
        sources, targets, via_nodes, via_ways = (
            [member for kind, member, role in relation.members if (kind, role) == wanted]
            for wanted in (("w", "from"), ("w", "to"), ("n", "via"), ("w", "via"))
        )
        one_via = len(via_nodes) + bool(via_ways) == 1
        if not (rule.startswith(("no_", "only_")) and sources and targets and one_via):
            return BROKEN_RELATION
        ways = [*sources, *via_ways, *targets]
        if any(w not in self.way_nodes for w in ways) or not self.positions.keys() >= {*via_nodes}:
            return INCOMPLETE
        if not self._members_meet(sources, via_nodes, via_ways, targets):
            return BROKEN_RELATION
        approaches = list(self._approaches(sources, via_nodes, via_ways))
        if not approaches:
            return OFF_NETWORK
        paths = [
            (*approach, arc)
            for approach in approaches
            for arc in self._exits(approach[-1])
            if self.arcs.way[arc] in targets
        ]
        if len(paths) > len(sources) * len(targets) or (sources == targets and via_nodes):
            paths = [path for path in paths if self._looks_like(rule, path)]
            if not paths:
                return BROKEN_RELATION
            approaches = [path[:-1] for path in paths]
        if rule.startswith("no_"):
            self.forbidden.update(paths)
            return APPLIED if paths else OFF_NETWORK
        self._compel(approaches, paths)
        return APPLIED

    def _members_meet(
        self, sources: list[int], via_nodes: list[int], via_ways: list[int], targets: list[int]
    ) -> bool:
        via = {*via_nodes, *(node for way in via_ways for node in self.way_nodes[way])}
        return not any(via.isdisjoint(self.way_nodes[way]) for way in sources + targets)

    def _exits(self, arc: int) -> list[int]:
        return [out for out in self.leaving[self.arcs.head[arc]] if self.arcs.access[out]]

    def _approaches(
        self, sources: list[int], via_nodes: list[int], via_ways: list[int]
    ) -> Iterator[Manoeuvre]:
        """Yield each way of driving from a `from` way to the end of the `via` members."""
        arcs = self.arcs
        starts = [arc for way in sources for arc in self.of_way[way] if arcs.access[arc]]
        if via_nodes:
            yield from ((arc,) for arc in starts if arcs.head[arc] == via_nodes[0])
            return
        # Mappers list via ways in any order, so follow them wherever they lead.
        paths: list[Manoeuvre] = [(arc,) for arc in starts]
        while paths:
            path = paths.pop()
            onward = [
                arc
                for arc in self._exits(path[-1])
                if arcs.way[arc] in via_ways and arc not in path and arc ^ 1 not in path
            ]
            if len(path) < MOST_VIA_ARCS:
                paths += [(*path, arc) for arc in onward]
            if not onward and {*via_ways} <= {arcs.way[arc] for arc in path[1:]}:
                yield path

    def _looks_like(self, rule: str, path: Manoeuvre) -> bool:
        sign = rule.partition("_")[2]
        turned_back = path[-1] == path[-2] ^ 1
        angle = deflection(self.arcs.heading_in[path[0]], self.arcs.heading_out[path[-1]])
        if sign == "u_turn":
            return turned_back or bool(abs(angle) > 120)
        low, high = ANGLES.get(sign, (-180, 180))
        return not turned_back and bool(low <= angle <= high)

    def _compel(self, approaches: list[Manoeuvre], paths: list[Manoeuvre]) -> None:
        """Forbid every step off the given paths. If a bus can drive none, it is stuck there."""
        on_course = {path[:end] for path in paths + approaches for end in range(1, len(path) + 1)}
        for course in {path[:end] for path in approaches for end in range(1, len(path) + 1)}:
            steps = ((*course, arc) for arc in self._exits(course[-1]))
            self.forbidden.update(step for step in steps if step not in on_course)
