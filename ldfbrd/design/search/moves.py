"""The moves of the search. Each draws one change that a planner might try."""

import math
import random
from collections.abc import Callable, Sequence, Set
from functools import cache
from itertools import accumulate, count, pairwise
from typing import NamedTuple

import numpy as np

from ldfbrd.design.layouts import LineLayout, Way, Waypoint
from ldfbrd.design.search.drafts import Draft, Drafter, DraftNetwork
from ldfbrd.design.search.splicing import (
    Outline,
    Part,
    Splicer,
    end_at,
    inner_part,
    outer_part,
    stretch_of,
)
from ldfbrd.network.bus_network import CENTRE, STATION, STOP

# A branch or a new end lies about this far from where it leaves a line.
ASIDE_M = 700
# A move is not tried if, as the crow flies, it makes a way this many times as long, plus the slack.
ROUNDABOUT, SLACK_M = 1.4, 400
# A pair of stops that adds less than this to the way between two stops is on the line already.
ON_THE_LINE_M = 15
DRAWS_OF_A_PAIR = 5


class Change(NamedTuple):
    removed: list[int]  # slots
    added: list[Draft]


class Moves:
    """Draws changes to the new lines of a network. Call `refresh` when it has changed."""

    def __init__(
        self, drafter: Drafter, splicer: Splicer, network: DraftNetwork, seed: str, others: Set[str]
    ) -> None:
        """`others` are the ids of lines to leave alone, with the streets around them."""
        self.drafter, self.splicer, self.network, self._others = drafter, splicer, network, others
        self.chance, self.scoring = random.Random(seed), drafter.judge.scoring
        self._ids = (f"{seed} {number}" for number in count())
        self._outlines: dict[int, tuple[Draft, Outline, float]] = {}
        keys, has_centres = self.scoring.keys, len(self.scoring.centres) > 1
        self._is_limited = keys.max_buses is not None or keys.operating_budget is not None
        table: dict[Callable[[int], Change | None], float] = {
            self.drop: 1, self.add: 1, self.branch: 2, self.merge: 2, self.hand_over: 2,
            self.reach_out: 10, self.retime: 12, self.shift: 10, self.lengthen: 12, self.shorten: 4,
            self.turn: 3, self.straighten: 8, self.divert: 10, self.exchange: 4, self.follow: 7,
            self.move_stop: 7, self.other_station: 4, self.other_centre: 3 if has_centres else 0,
            self.redraw: 1, self.reorder: 2 if keys.stop_spacing_m else 25,
        }  # fmt: skip
        self._moves, self._weights = list(table), list(accumulate(table.values()))
        self._nearest_station = cache(self._to_a_station_m)
        self.refresh()

    def refresh(self) -> None:
        drafts = self.network.drafts
        self._outlines = {
            slot: known
            if (known := self._outlines.get(slot)) and known[0] is draft
            else (draft, self.splicer.outline(draft.layout), self._detour(draft))
            for slot, draft in drafts.items()
        }
        sites = [np.zeros(0, np.int64), *(own.sites for _, own, _ in self._outlines.values())]
        self.users = np.bincount(np.concatenate(sites), minlength=len(self.splicer.sites.xy))
        new = (slot for slot, draft in drafts.items() if not draft.layout.kept)
        self.slots = [slot for slot in new if drafts[slot].layout.id not in self._others]
        self._wanted: list[float] = []

    def draw(self) -> Change | None:
        """Return a change, or `None` if the one that was drawn makes no line or no difference."""
        if not self.slots:
            return None if self._others else self.add(-1)
        (move,) = self.chance.choices(self._moves, cum_weights=self._weights)
        if not (change := move(self.chance.choice(self.slots))):
            return None
        # Under a limit on buses or money, what one line gains another must give up.
        if self._is_limited and self.chance.random() < 0.25:
            slot = self.chance.choice(self.slots)
            (second,) = self.chance.choices([self.retime, self.shorten, self.drop], [6, 2, 1])
            if slot not in change.removed and (more := second(slot)):
                change = Change(change.removed + more.removed, change.added + more.added)
        lines = len(self.network.drafts) + len(change.added) - len(change.removed)
        return change if lines <= self.network.most_lines else None

    def drop(self, slot: int) -> Change:
        return Change([slot], [])

    def add(self, _: int) -> Change | None:
        node = self._wanted_pair()
        return self._from(node) if self._is_ours(self.splicer.pairs_xy[node]) else None

    def redraw(self, slot: int) -> Change | None:
        """Add a line in the place of another, as a limit on lines or buses may require."""
        return (change := self.add(slot)) and Change([slot], change.added)

    def reach_out(self, _: int) -> Change | None:
        """Bring a line to people who have none: lengthen one, divert one, or branch from one."""
        xy = self.splicer.pairs_xy[node := self._wanted_pair()]
        lines = self.nearest_lines(xy, any_line=True)
        slot, near = lines[min(self._few(), len(lines) - 1)]
        if slot not in self.slots:
            return None
        pair, kind = self.splicer.pair(node, self.users), self.chance.random()
        outline, near = self._line(slot)[1], max(near, len(self._terminus(slot)))
        if kind < 0.3:
            return self.lead_to(slot, near, pair)
        first = min(near + self._few(), len(outline.xy) - 1)
        if not self._leads_on(xy, outline.xy[first]):
            return None
        if kind < 0.7:
            return self._ending_at(slot, pair, first)
        return self._branch(slot, pair, first) if kind < 0.9 else self._from(node)

    def branch(self, slot: int) -> Change | None:
        """Add a line that shares the inner part of another."""
        xy = self._line(slot)[1].xy
        fork = self.chance.randrange(len(xy))
        end = self._pair_near(self._aside(xy[fork]), lambda at: self._leads_on(at, xy[fork]))
        return end and self._branch(slot, end, fork)

    def merge(self, slot: int) -> Change | None:
        """Make one line of two: the outer part of one, and then the other from near there."""
        last = self._inner_cut(slot)
        if not (met := self._meeting(slot, last)):
            return None
        (other, first), layout = met, self._line(slot)[0]
        first = self.chance.choice([first, self.chance.randint(0, first), 0])
        trunk = self._line(other)[0]
        both = 1 / (1 / layout.headway_minutes + 1 / trunk.headway_minutes)
        every = self.chance.choice([self._headway_near(both), trunk.headway_minutes])
        first = max(first, trunk.ways[0][0].kind == CENTRE)
        merged = self._with_outer_end(trunk._replace(headway_minutes=every), layout)
        return self.spliced(
            [slot, other], merged, [self._outer(slot, last), self._inner(other, first)]
        )

    def hand_over(self, slot: int) -> Change | None:
        """Drop a line, and have a neighbour run more often or take over some of its streets."""
        outline = self._line(slot)[1]
        place = self._inner_cut(slot)
        if not (met := self._meeting(slot, place)):
            return None
        other, near = met
        if self.chance.random() < 0.4:
            change = self.retime(other)
        else:
            pair = self._pair_near(outline.xy[place], lambda _: True)
            change = pair and self.lead_to(other, near, pair)
        return change and Change([slot, other], change.added)

    def retime(self, slot: int) -> Change | None:
        """Change a line's headway. Under a budget it may also be held to one type of bus."""
        layout, headways = self._line(slot)[0], self.scoring.keys.headways
        place = headways.index(self._headway_near(layout.headway_minutes))
        place = min(max(place + self.chance.choice([-2, -1, -1, 0, 1, 1, 2]), 0), len(headways) - 1)
        layout = self._at_any_minute(layout._replace(headway_minutes=headways[place]))
        if self.scoring.keys.operating_budget is not None and self.chance.random() < 0.2:
            layout = layout._replace(bus=self.chance.choice(self.scoring.levels.vehicles))
            return Change([slot], [self.drafter.retimed(self._draft(slot), layout, any_bus=False)])
        return Change([slot], [self._retimed(slot, layout)])

    def shift(self, slot: int) -> Change | None:
        """Run a line some minutes earlier or later, unless it is timed to trains."""
        layout = self._line(slot)[0]
        if self.drafter.judge.catchment.timing.meets_trains(layout.station_id):
            return None
        return Change([slot], [self._retimed(slot, self._at_any_minute(layout))])

    def lengthen(self, slot: int) -> Change | None:
        """Give a line another outer end, beyond its own or in place of its first few stops."""
        xy, start = self._line(slot)[1].xy, len(self._terminus(slot))
        first = min(start + self._few(), len(xy) - 1)
        around = xy[start] if self.chance.random() < 0.7 else self._aside(xy[start])
        end = self._pair_near(around, lambda at: self._leads_on(at, xy[first]))
        return end and self._ending_at(slot, end, first)

    def shorten(self, slot: int) -> Change | None:
        layout, outline = self._line(slot)
        start = self._terminus(slot)
        if (first := len(start) + 1 + self._few()) >= len(outline.xy) - 1:
            return None
        return self.spliced([slot], layout._replace(loop=()), [*start, self._inner(slot, first)])

    def turn(self, slot: int) -> Change | None:
        """Change how a line turns round: end one direction a stop sooner, or call on the loop."""
        layout, splicer = self._line(slot)[0], self.splicer
        (inward, home), kind = layout.ways, self.chance.randrange(4)
        if inward[0].kind == CENTRE:
            return None
        if kind == 0:
            inward = inward[1:]
        elif kind == 1:
            home = home[:-1]
        elif kind == 2:
            home += splicer.between(home[-1], (), inward[:1], self.users)
        else:
            inward = (home[-1], *splicer.between(home[-1], (), inward, self.users))
        return self._with_ways([slot], layout._replace(loop=()), splicer.as_ways(inward, home))

    def straighten(self, slot: int) -> Change | None:
        """Take the direct path past some of a line's stops, in both directions or in one."""
        layout, span = self._line(slot)[0], 2 + self._few() + self._few()
        if self.chance.random() < 0.6:
            last = self._inner_cut(slot)
            parts = [self._outer(slot, last), self._inner(slot, last + span)]
            return self.spliced([slot], layout, parts)
        ways, direction = list(layout.ways), self.chance.randrange(2)
        way = ways[direction]
        last = self.chance.randrange(len(way) - 1)
        onward = way[min(last + span, len(way) - 1) :]
        ways[direction] = way[: last + 1] + self.splicer.between(way[last], (), onward, self.users)
        return self._with_ways([slot], layout, self.splicer.as_ways(*ways))

    def divert(self, slot: int) -> Change | None:
        """Lead a stretch of a line along other streets."""
        layout, xy = self._line(slot)[0], self._line(slot)[1].xy
        middle = self.chance.randrange(len(xy))
        last = min(max(0, middle - 1 - self._few() - self._few()), len(xy) - 2)
        first = min(middle + 1 + self._few() + self._few(), len(xy) - 1)
        longest_m = ROUNDABOUT * abs(xy[last] - xy[first]) + SLACK_M

        def is_aside(at: complex) -> bool:
            legs = pairwise(xy[last : first + 1])
            is_on_it = any(abs(a - at) + abs(at - b) < abs(a - b) + ON_THE_LINE_M for a, b in legs)
            return not is_on_it and abs(xy[last] - at) + abs(at - xy[first]) <= longest_m

        through, parts = (
            self._pair_near(xy[middle], is_aside),
            (self._outer(slot, last), self._inner(slot, first)),
        )
        return through and self.spliced([slot], layout, parts, through)

    def reorder(self, slot: int) -> Change | None:
        """Run a stretch of a line the other way round, or after the next stretch, or both."""
        layout, outline = self._line(slot)
        first = self.chance.randrange(len(self._terminus(slot)), stand := len(outline.xy) - 1)
        parts, stretches = [self._outer(slot, first - 1)] if first else [], list[Part]()
        for _ in range(self.chance.randint(1, 2)):
            if first < stand:
                last = min(first + self._few(), stand - 1)
                own, first = stretch_of(layout, outline, first, last), last + 1
                stretches.insert(0, Part(*own[::-1]) if self.chance.random() < 0.5 else own)
        if not all(own.inward and own.homeward for own in stretches):
            return None
        return self.spliced([slot], layout, [*parts, *stretches, self._inner(slot, first)])

    def exchange(self, slot: int) -> Change | None:
        """Let two lines exchange their outer parts, where they come near each other."""
        last = self._inner_cut(slot)
        if not (met := self._meeting(slot, last)):
            return None
        other, near = met[0], min(met[1], len(self._line(met[0])[1].xy) - 2)
        one, two = (
            self._grafted(slot, last, other, near + 1),
            self._grafted(other, near, slot, last + 1),
        )
        return one and two and Change([slot, other], one.added + two.added)

    def follow(self, slot: int) -> Change | None:
        """Let a line join another's corridor, and follow it to its station."""
        last = self._inner_cut(slot)
        if not (met := self._meeting(slot, last, any_line=True)):
            return None
        return self._grafted(slot, last, met[0], met[1] + 1 + self._few())

    def move_stop(self, slot: int) -> Change | None:
        """Move a stop along its street, in all the new lines that call there."""
        splicer = self.splicer
        site = splicer.sites.number(self.chance.choice(self._line(slot)[0].stops))
        calling = [own for own, (_, outline, _) in self._outlines.items() if site in outline.sites]
        others = [other for other in splicer.alongside(site) if other != site]
        exists = splicer.sites.table.exists
        others = [other for other in others if exists[other] or not exists[site]]
        if not others or len(calling) > 3 or not set(calling) <= set(self.slots):
            return None
        moved, added = Waypoint(splicer.sites.positions[self.chance.choice(others)]), []
        for own in calling:
            layout = self._line(own)[0]
            ways = (
                [
                    moved if w.kind == STOP and splicer.sites.number(w.position) == site else w
                    for w in way
                ]
                for way in layout.ways
            )
            if not (change := self._with_ways([own], layout, splicer.as_ways(*ways))):
                return None
            added += change.added
        return Change(calling, added)

    def other_station(self, slot: int) -> Change | None:
        """Send a line to another station, or to another stand of its own."""
        (layout, outline), stops = self._line(slot), self.splicer.area.stops
        station = self.chance.choice([*stops.stations, layout.station_id])
        last = self._inner_cut(slot)
        if station == layout.station_id:
            last = max(0, len(outline.xy) - 2 - self._few())
            stand = end_at(
                self.chance.choice(stops.stands[stops.stations[station]]).position, STATION
            )
        else:
            stand = self.splicer.stand(station, self.splicer.near_pairs(outline.xy[last])[0])
        return self.spliced(
            [slot], layout._replace(station_id=station), [self._outer(slot, last), stand]
        )

    def other_centre(self, slot: int) -> Change | None:
        """Run a line from another centre, or all the lines of its centre, so that it may close."""
        now, centre = self._line(slot)[0].centre_id, self.chance.choice(self.scoring.centres).id
        fellows = [own for own in self.slots if self._line(own)[0].centre_id == now]
        moved, added = fellows if self.chance.random() < 0.5 else [slot], []
        if centre == now or len(moved) > self.network.most_lines - len(self.network.drafts):
            return None
        for own in moved:
            layout, outline = self._line(own)
            first = len(self._terminus(own))
            start = self.splicer.terminus(centre, self.splicer.near_pairs(outline.xy[first])[0])
            parts = [*start, self._inner(own, first)]
            if not (change := self.spliced([own], layout._replace(centre_id=centre), parts)):
                return None
            added += change.added
        return Change(moved, added)

    def new_line(self, node: int, headway_minutes: float, wander: float = 0.0) -> LineLayout:
        """Return a layout with no ways yet, for a line from a pair of stops.

        It has the nearest station and centre, or with the chance `wander` any.
        """
        area, xy = self.splicer.area, self.splicer.pairs_xy[node]
        stations, centres = area.catchment.stations_xy, self.scoring.centres
        centre = None
        if centres:
            built = self.scoring.built(list(self.network.quick.costs.values()))
            centre = self.chance.choice(
                built if built and self.chance.random() >= wander else centres
            )
        allowed = list((centre and centre.stations) or stations)
        station = min(allowed, key=lambda name: abs(complex(*stations[name]) - xy))
        station = self.chance.choice(allowed) if self.chance.random() < wander else station
        bus = self.scoring.levels.vehicles[0]
        layout = LineLayout(
            next(self._ids), ((), ()), bus, headway_minutes, station, centre.id if centre else None
        )
        return self._at_any_minute(layout)

    def lead_to(self, slot: int, near: int, pair: Part) -> Change | None:
        """Have a line call at a pair of stops near one of its waypoints, or end there."""
        layout, start = self._line(slot)[0], self._terminus(slot)
        if near <= len(start) + 1:
            return self._ending_at(slot, pair, max(near, len(start)))
        parts = [self._outer(slot, near - 2), pair, self._inner(slot, near + 2)]
        return self.spliced([slot], layout, parts)

    def nearest_lines(self, xy: complex, *, any_line: bool = False) -> list[tuple[int, int]]:
        """Return each line's slot and its waypoint nearest to a place, the nearest line first.

        Without `any_line`, only those that may be changed are listed.
        """
        found = []
        for slot in self._outlines if any_line else self.slots:
            metres = [abs(own - xy) for own in self._line(slot)[1].xy]
            found.append((least := min(metres), slot, metres.index(least)))
        return [(slot, near) for _, slot, near in sorted(found)]

    def spliced(
        self,
        removed: list[int],
        layout: LineLayout,
        parts: Sequence[Part],
        through: Part | None = None,
        parent: int | None = None,
    ) -> Change | None:
        """Return the change that puts a layout, made of some parts, in the place of some lines."""
        return self._with_ways(
            removed, layout, self.splicer.joined(parts, self.users, through), parent
        )

    def _with_ways(
        self,
        removed: list[int],
        layout: LineLayout,
        ways: tuple[Way, Way] | None,
        parent: int | None = None,
    ) -> Change | None:
        """No ride may pass `max_detour` by more than on the lines that the new one is made from."""
        if not ways or [layout := layout._replace(ways=ways)] == [
            self._line(s)[0] for s in removed
        ]:
            return None
        line = self.drafter.sketch(layout)
        parents = removed if parent is None else [parent]
        allowed = max((self._outlines[slot][2] for slot in parents), default=0.0)
        if self.splicer.detour_minutes(layout, line) > allowed + 1e-9:
            return None
        return Change(removed, [self.drafter.draft(layout, line, any_bus=True)])

    def _from(self, node: int) -> Change | None:
        """Add a line from a pair of stops to a station, directly or by way of another pair."""
        splicer, chance, through = self.splicer, self.chance, None
        layout = self.new_line(node, chance.choice(self.scoring.keys.headways), wander=0.2)
        if chance.random() < 0.5:
            start = splicer.pairs_xy[node]
            station = complex(*splicer.area.catchment.stations_xy[layout.station_id])
            middle = start + chance.choice([0.25, 0.5]) * (station - start)
            through = self._pair_near(middle, lambda at: self._leads_on(start, at))
        parts = [*splicer.terminus(layout.centre_id, node), splicer.pair(node, self.users)]
        return self.spliced([], layout, [*parts, splicer.stand(layout.station_id, node)], through)

    def _ending_at(self, slot: int, end: Part, first: int) -> Change | None:
        parts = [*self._terminus(slot), end, self._inner(slot, first)]
        return self.spliced([slot], self._line(slot)[0]._replace(loop=()), parts)

    def _branch(self, slot: int, end: Part, fork: int) -> Change | None:
        """Add a branch to a line. Half the time the two take turns, each half as often."""
        layout, parts = self._line(slot)[0], [*self._terminus(slot), end, self._inner(slot, fork)]
        new = layout._replace(id=next(self._ids), loop=())
        if self.chance.random() < 0.5:
            return self.spliced([], self._at_any_headway(new), parts, parent=slot)
        every, minute = self._headway_near(2 * layout.headway_minutes), layout.station_minute or 0
        new = new._replace(headway_minutes=every, station_minute=(minute + every // 2) % every)
        change = self.spliced([], new, parts, parent=slot)
        trunk = self._retimed(slot, layout._replace(headway_minutes=every))
        return change and Change([slot], [*change.added, trunk])

    def _grafted(self, slot: int, last: int, trunk: int, first: int) -> Change | None:
        """Give a line the inner part of another."""
        layout = self._line(slot)[0]._replace(station_id=self._line(trunk)[0].station_id)
        return self.spliced([slot], layout, [self._outer(slot, last), self._inner(trunk, first)])

    def _meeting(self, slot: int, place: int, *, any_line: bool = False) -> tuple[int, int] | None:
        """Draw one of the lines that come nearest to a waypoint of another, and its own there."""
        lines = self.nearest_lines(self._line(slot)[1].xy[place], any_line=any_line)
        lines = [own for own in lines if own[0] != slot]
        return lines[min(self._few(), len(lines) - 1)] if lines else None

    def _detour(self, draft: Draft) -> float:
        return self.splicer.detour_minutes(draft.layout, draft.line)

    def _draft(self, slot: int) -> Draft:
        return self._outlines[slot][0]

    def _line(self, slot: int) -> tuple[LineLayout, Outline]:
        draft, outline, _ = self._outlines[slot]
        return draft.layout, outline

    def _retimed(self, slot: int, layout: LineLayout) -> Draft:
        return self.drafter.retimed(self._draft(slot), layout, any_bus=True)

    def _outer(self, slot: int, last: int) -> Part:
        return outer_part(*self._line(slot), last)

    def _inner(self, slot: int, first: int) -> Part:
        layout, outline = self._line(slot)
        return inner_part(layout, outline, min(first, len(outline.xy) - 1))

    def _terminus(self, slot: int) -> list[Part]:
        return [self._outer(slot, 0)] if self._line(slot)[0].ways[0][0].kind == CENTRE else []

    def _with_outer_end(self, layout: LineLayout, of: LineLayout) -> LineLayout:
        return layout._replace(centre_id=of.centre_id, loop=of.loop)

    def _inner_cut(self, slot: int) -> int:
        """Draw a waypoint of a line's way in, short of the station."""
        return self.chance.randrange(len(self._line(slot)[1].xy) - 1)

    def _few(self) -> int:
        """Draw 0, 1, 2 or more, each half as likely as the last."""
        return int(-math.log2(1 - self.chance.random()))

    def _aside(self, xy: complex) -> complex:
        """Draw a place some way from another. It is rounded, so that few are ever looked up."""
        x, y = (round(own + self.chance.gauss(0, ASIDE_M), -2) for own in (xy.real, xy.imag))
        return complex(x, y)

    def _leads_on(self, start: complex, joint: complex) -> bool:
        """Tell whether going from one place by way of another to a station is not roundabout."""
        by_joint = abs(start - joint) + self._nearest_station(joint)
        return by_joint <= ROUNDABOUT * self._nearest_station(start) + SLACK_M

    def _to_a_station_m(self, xy: complex) -> float:
        return min(
            abs(complex(*at) - xy) for at in self.splicer.area.catchment.stations_xy.values()
        )

    def _is_ours(self, xy: complex) -> bool:
        if not self._others:
            return True
        return self._line(self.nearest_lines(xy, any_line=True)[0][0])[0].id not in self._others

    def _wanted_pair(self) -> int:
        """Draw a pair of stops, the likelier the more people near it have no line."""
        if not self._wanted:
            riders = self.splicer.unserved_near(self.network.quick.uncovered_riders())
            self._wanted = np.cumsum(riders + 0.2 * riders.mean() + 1e-9).tolist()
        return self.chance.choices(range(len(self._wanted)), cum_weights=self._wanted)[0]

    def _pair_near(self, xy: complex, suits: Callable[[complex], bool]) -> Part | None:
        """Draw one of the pairs of stops near a place, of those whose position `suits`."""
        nodes = self.splicer.near_pairs(xy)
        for _ in range(DRAWS_OF_A_PAIR):
            node = nodes[int(len(nodes) * self.chance.random() ** 1.5)]
            if suits(self.splicer.pairs_xy[node]):
                return self.splicer.pair(node, self.users, turned=self.chance.random() < 0.1)
        return None

    def _headway_near(self, minutes: float) -> float:
        return min(self.scoring.keys.headways, key=lambda own: abs(math.log(own / minutes)))

    def _at_any_headway(self, layout: LineLayout) -> LineLayout:
        headway = self.chance.choice(self.scoring.keys.headways)
        return self._at_any_minute(layout._replace(headway_minutes=headway))

    def _at_any_minute(self, layout: LineLayout) -> LineLayout:
        minute = self.chance.randrange(math.ceil(layout.headway_minutes))
        return layout._replace(station_minute=float(minute))
