"""The moves of the search. Each draws one change that a planner might try."""

import math
import random
from collections.abc import Callable, Sequence
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from ldfbrd.design.layouts import LineLayout, Way, Waypoint
from ldfbrd.design.search.drafts import Draft, Drafter, DraftNetwork
from ldfbrd.design.search.splicing import Outline, Part, Splicer, end_at, inner_part, outer_part
from ldfbrd.network.bus_network import CENTRE, STATION, STOP

# A branch or a new end lies about this far from where it leaves a line.
ASIDE_M = 700


class Change(NamedTuple):
    removed: list[int]  # slots
    added: list[Draft]


class Moves:
    """Draws changes to the new lines of a network. Call `refresh` when it has changed."""

    def __init__(
        self, drafter: Drafter, splicer: Splicer, network: DraftNetwork, seed: str
    ) -> None:
        self.drafter, self.splicer, self.network = drafter, splicer, network
        self.chance, self.scoring = random.Random(seed), drafter.judge.scoring
        self._ids = (f"{seed} {number}" for number in count())
        self._outlines: dict[int, tuple[Draft, Outline, float]] = {}
        keys, has_centres = self.scoring.keys, len(self.scoring.centres) > 1
        self._is_limited = keys.max_buses is not None or keys.operating_budget is not None
        table: dict[Callable[[int], Change | None], float] = {
            self.drop: 2, self.add: 4, self.branch: 5, self.merge: 6, self.hand_over: 4,
            self.retime: 8, self.shift: 6, self.lengthen: 15, self.shorten: 6, self.turn: 2,
            self.straighten: 6, self.divert: 14, self.exchange: 5, self.follow: 5,
            self.move_stop: 7, self.other_station: 3, self.other_centre: 3 if has_centres else 0,
        }  # fmt: skip
        self._moves, self._weights = list(table), list(accumulate(table.values()))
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
        self.slots = [slot for slot, draft in drafts.items() if not draft.layout.kept]

    def draw(self) -> Change | None:
        """Return a change, or `None` if the one that was drawn makes no line or no difference."""
        if not self.slots:
            return self.add(-1)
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
        """Run a new line from a pair of stops to a station, directly or by way of another pair."""
        splicer, chance = self.splicer, self.chance
        node, through = chance.randrange(len(splicer.pairs)), None
        layout = self.new_line(node, chance.choice(self.scoring.keys.headways), wander=0.2)
        if chance.random() < 0.5:
            station = complex(*splicer.area.catchment.stations_xy[layout.station_id])
            start = complex(*splicer.pairs_xy[node])
            through = self._pair_near(self._node_xy(start + chance.random() * (station - start)))
        parts = [*splicer.terminus(layout.centre_id, node), splicer.pair(node, self.users)]
        return self.spliced([], layout, [*parts, splicer.stand(layout.station_id, node)], through)

    def branch(self, slot: int) -> Change | None:
        """Add a line that shares the inner part of another. Half the time they take turns."""
        layout, outline = self._line(slot)
        fork = self.chance.randrange(len(outline.xy))
        start = [
            *self._terminus(slot),
            self._pair_near(self._node_xy(self._aside(outline.xy[fork]))),
        ]
        new, parts = layout._replace(id=next(self._ids), loop=()), [*start, self._inner(slot, fork)]
        if self.chance.random() < 0.5:
            return self.spliced([], self._at_any_headway(new), parts, parent=slot)
        every, minute = self._headway_near(2 * layout.headway_minutes), layout.station_minute or 0
        new = new._replace(headway_minutes=every, station_minute=(minute + every // 2) % every)
        change = self.spliced([], new, parts, parent=slot)
        trunk = self._retimed(slot, layout._replace(headway_minutes=every))
        return change and Change([slot], [*change.added, trunk])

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
            change = self.lead_to(other, near, self._pair_near(outline.xy[place]))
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
        layout, outline = self._line(slot)
        start = self._terminus(slot)
        first = min(len(start) + self._few(), len(outline.xy) - 1)
        xy = outline.xy[len(start)]
        end = self._pair_near(xy if self.chance.random() < 0.7 else self._node_xy(self._aside(xy)))
        return self.spliced(
            [slot], layout._replace(loop=()), [*start, end, self._inner(slot, first)]
        )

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
        layout, outline = self._line(slot)
        middle = self.chance.randrange(len(outline.xy))
        last = min(max(0, middle - 1 - self._few() - self._few()), len(outline.xy) - 2)
        parts = [self._outer(slot, last), self._inner(slot, middle + 1 + self._few() + self._few())]
        return self.spliced([slot], layout, parts, self._pair_near(outline.xy[middle]))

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
        if not (met := self._meeting(slot, last, kept_too=True)):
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
        station = min(allowed, key=lambda name: math.dist(stations[name], xy))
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
            parts = [*start, pair, self._inner(slot, max(near, len(start)))]
            return self.spliced([slot], layout._replace(loop=()), parts)
        parts = [self._outer(slot, near - 2), pair, self._inner(slot, near + 2)]
        return self.spliced([slot], layout, parts)

    def nearest_lines(self, xy: complex, *, kept_too: bool = False) -> list[tuple[int, int]]:
        """Return each line's slot and its waypoint nearest to a place, the nearest line first."""
        found = []
        for slot in self._outlines if kept_too else self.slots:
            metres = abs(self._line(slot)[1].xy - xy)
            found.append((metres.item(near := int(metres.argmin())), slot, near))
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

    def _grafted(self, slot: int, last: int, trunk: int, first: int) -> Change | None:
        """Give a line the inner part of another."""
        layout = self._line(slot)[0]._replace(station_id=self._line(trunk)[0].station_id)
        return self.spliced([slot], layout, [self._outer(slot, last), self._inner(trunk, first)])

    def _meeting(self, slot: int, place: int, *, kept_too: bool = False) -> tuple[int, int] | None:
        """Draw one of the lines that come nearest to a waypoint of another, and its own there."""
        lines = self.nearest_lines(self._line(slot)[1].xy[place], kept_too=kept_too)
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
        return xy + complex(self.chance.gauss(0, ASIDE_M), self.chance.gauss(0, ASIDE_M))

    def _node_xy(self, xy: complex) -> complex:
        """Round a place, so that the pairs near it are looked up only once."""
        return complex(round(xy.real, -2), round(xy.imag, -2))

    def _pair_near(self, xy: complex) -> Part:
        nodes = self.splicer.near_pairs(xy)
        node = nodes[int(len(nodes) * self.chance.random() ** 1.5)]
        return self.splicer.pair(node, self.users, turned=self.chance.random() < 0.15)

    def _headway_near(self, minutes: float) -> float:
        return min(self.scoring.keys.headways, key=lambda own: abs(math.log(own / minutes)))

    def _at_any_headway(self, layout: LineLayout) -> LineLayout:
        headway = self.chance.choice(self.scoring.keys.headways)
        return self._at_any_minute(layout._replace(headway_minutes=headway))

    def _at_any_minute(self, layout: LineLayout) -> LineLayout:
        minute = self.chance.randrange(math.ceil(layout.headway_minutes))
        return layout._replace(station_minute=float(minute))
