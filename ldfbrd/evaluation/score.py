"""The score of a network of lines, and the rules that it must keep.

The score is money in the design hour. The judge and the quick judge find the riders' part in their
own ways, and both put it together here.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.model.instance import Centre, Rules
from ldfbrd.model.limits import ceiling
from ldfbrd.network.bus_network import Line
from ldfbrd.network.costs import Operation, at_its_headway, price
from ldfbrd.network.levels import USUAL_KMH, Levels, ServiceLevel

# For the search, a broken rule is as bad as this many buses too many.
BUSES_FOR_A_BROKEN_RULE = 4.0
# A line that could have room and has none is charged this many buses, and for each rider too many
# this many times what a place costs. That is far more than giving it room would cost.
BUSES_FOR_NO_ROOM, PLACES_FOR_A_RIDER = 2.0, 20.0
# A load may be this many riders an hour above its limit.
LOAD_ROUNDING = 1e-6


class LineCosts(NamedTuple):
    """A line, with what the score and the rules need to know of it."""

    line: Line
    hourly: float  # to the operator, in the design hour
    yearly: float
    plainness: float  # the charges for the line and for its turns
    load_limit: float  # riders an hour
    faults: tuple[str, ...]  # the rules that it breaks by itself


class Limit(NamedTuple):
    """A limit that the lines share, and how much of it they use."""

    key: str
    limit: float
    used: float
    unit: str

    @property
    def excess(self) -> float:
        return self.used - self.limit if self.used > ceiling(self.limit) else 0.0


class Score(NamedTuple):
    operator: float  # 0 with an operating budget
    riders: float
    plainness: float
    # These two are no part of the score. They tell a search how far the network is from keeping
    # the rules, and from having room where it could, in money.
    breach: float = 0.0
    crowding: float = 0.0

    @property
    def total(self) -> float:
        return self.operator + self.riders + self.plainness

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts networks, the best first: by the rules, and then by score and room."""
        return round(self.breach, 6), self.total + self.crowding

    def beats(self, other: "Score", by: float = 0.0) -> bool:
        """Tell whether a network is better: nearer to the rules, or else lower by over a share."""
        if abs(self.breach - other.breach) > 1e-9:
            return self.breach < other.breach
        return self.total + self.crowding < other.total * (1 - by) + other.crowding - 1e-9


@dataclass(frozen=True)
class Scoring:
    """The prices and the rules of one variant of a config."""

    levels: Levels
    rules: Rules
    centres: tuple[Centre, ...]  # with their costs for a year
    least_new_lines: int = 0
    resizable: frozenset[str] = frozenset()  # the kept lines whose headway or bus we may choose

    @cached_property
    def keys(self) -> Lines:
        return self.levels.keys

    @cached_property
    def bus_cost(self) -> float:
        """What the cheapest bus costs for an hour at an ordinary speed: the search's yardstick."""
        return max(
            min(bus.cost_per_hour + USUAL_KMH * bus.cost_per_km for bus in self.keys.bus_types),
            1e-6,
        )

    def costs(self, line: Line, year: Operation) -> LineCosts:
        """Price a line, given what it drives in a year."""
        keys, level = self.keys, ServiceLevel(line.vehicle, line.headway_minutes, line.buses)
        turn_km = level.trips_per_hour * keys.km_per_turn * line.turns
        return LineCosts(
            line,
            price(line, at_its_headway(line, keys.hours_per_day)).total,
            price(line, year).total,
            keys.cost_per_line + turn_km * line.vehicle.cost_per_km,
            self.levels.load_limit(level),
            tuple(self._faults(line)),
        )

    def built(self, lines: Sequence[LineCosts]) -> list[Centre]:
        """Return the centres that some lines use, and those that are required."""
        used = {one.line.centre_id for one in lines} if self.centres else ()
        return [centre for centre in self.centres if centre.required or centre.id in used]

    def limits(self, lines: Sequence[LineCosts]) -> list[Limit]:
        """Return the limits that the config sets on all the lines together."""
        keys, rules, built = self.keys, self.rules, self.built(lines)
        building, found = sum(centre.cost for centre in built), []
        if keys.max_buses is not None:
            buses = sum(one.line.buses for one in lines)
            found.append(Limit("lines.max_buses", keys.max_buses, buses, "buses"))
        if keys.budget is not None:
            a_year = building + sum(one.yearly for one in lines)
            found.append(Limit("lines.operating_budget", keys.budget, a_year, "a year"))
        for key, limit, used, unit in (
            ("rules.max_routes", rules.max_routes, len(lines), "lines"),
            ("rules.routes", rules.routes, len(lines), "lines"),
            ("rules.max_centres", rules.max_centres, len(built), "centres"),
            ("rules.budget", rules.budget, building, "for centres"),
        ):
            if limit is not None and (self.centres or unit == "lines"):
                found.append(Limit(key, limit, used, unit))
        at = Counter(one.line.centre_id for one in lines) if built else Counter()
        return found + [
            Limit(f"the max_routes of {centre.id}", centre.max_routes, at[centre.id], "lines there")
            for centre in built
            if centre.max_routes is not None
        ]

    def score(
        self,
        lines: Sequence[LineCosts],
        loads: Sequence[float],
        riders: float,
        gain: float,
        unmet: int,
    ) -> Score:
        """Put a score together.

        `loads` are the lines' peak loads an hour, `riders` the riders' part of the score, `gain`
        how much higher that is with no lines, and `unmet` the number of demand points that must be
        covered and are not.
        """
        keys, operator = self.keys, 0.0
        if keys.operating_budget is None:
            building = sum(centre.cost for centre in self.built(lines)) / keys.hours_per_year
            operator = building + sum(one.hourly for one in lines)
        new = [one for one in lines if not one.line.is_kept]
        broken = (
            unmet + sum(len(one.faults) for one in new) + max(0, self.least_new_lines - len(new))
        )
        broken += max(0, (self.rules.routes or 0) - len(lines))
        broken += max(0, len(new) - round(min(ceiling(keys.max_new_lines), len(new))))
        limits = self.limits(lines)
        spare = {limit.key: limit.limit - limit.used for limit in limits}
        spare["lines.max_new_lines"] = ceiling(keys.max_new_lines) - len(new)
        crowding = sum(
            BUSES_FOR_NO_ROOM + PLACES_FOR_A_RIDER * one.line.buses * (load / one.load_limit - 1)
            for one, load in zip(lines, loads, strict=True)
            if load > one.load_limit + LOAD_ROUNDING and self._could_have_room(one, load, spare)
        )
        breach = self.over_the_limits(limits) + broken * BUSES_FOR_A_BROKEN_RULE * self.bus_cost
        plainness = sum(one.plainness for one in lines)
        if keys.operating_budget is not None and lines:
            # The charges are in the operator's money. Where a budget runs buses that gain riders
            # less than they cost, that money is worth less, or the charges would leave it unspent.
            plainness *= min(1, max(gain, 0) / (self.bus_cost * sum(c.line.buses for c in lines)))
        return Score(operator, riders, plainness, breach, crowding * self.bus_cost)

    def over_the_limits(self, limits: Sequence[Limit]) -> float:
        """Return how far the shared limits are passed, as money in the design hour."""
        rule, money = BUSES_FOR_A_BROKEN_RULE * self.bus_cost, 1 / self.keys.hours_per_year
        rates = {"buses": self.bus_cost, "a year": money, "for centres": money}
        return sum(limit.excess * rates.get(limit.unit, rule) for limit in limits)

    def _could_have_room(self, costs: LineCosts, load: float, spare: dict[str, float]) -> bool:
        """Tell whether what is `spare` of each limit allows a new line a level with room for its
        load, or else allows a second line like it.
        """
        line, levels = costs.line, self.levels
        if line.is_kept and line.id not in self.resizable:
            return False
        buses, money = (
            spare.get(f"lines.{k}", math.inf) for k in ("max_buses", "operating_budget")
        )
        if buses == money == math.inf and self._may_add_a_line(spare):
            return True
        for headway in (own for own in self.keys.headways if own <= line.headway_minutes):
            fleet = levels.buses_for(headway, line.running_minutes)
            for bus in levels.vehicles if fleet - line.buses <= buses else ():
                if levels.load_limit(ServiceLevel(bus, headway, fleet)) >= load:
                    other = replace(line, vehicle=bus, headway_minutes=headway, buses=fleet)
                    hourly = price(other, at_its_headway(other, self.keys.hours_per_day)).total
                    if costs.yearly * (hourly - costs.hourly) <= money * costs.hourly:
                        return True
        return self._may_add_a_line(spare) and line.buses <= buses and costs.yearly <= money

    def _may_add_a_line(self, spare: dict[str, float]) -> bool:
        return all(
            room >= 1 for key, room in spare.items() if "routes" in key or "new_lines" in key
        )

    def _faults(self, line: Line) -> Iterator[str]:
        """Yield the rules that one line breaks, judged on the mean of its two directions."""
        rules, km, minutes = self.rules, line.round_trip_km / 2, line.running_minutes / 2
        if km > ceiling(rules.max_route_km):
            yield f"is {km:.1f} km each way, and rules.max_route_km is {rules.max_route_km:g}"
        if minutes > ceiling(rules.max_route_minutes):
            limit = f"rules.max_route_minutes is {rules.max_route_minutes:g}"
            yield f"takes {minutes:.1f} minutes each way, and {limit}"
        if rules.min_route_minutes and ceiling(minutes) < rules.min_route_minutes:
            limit = f"rules.min_route_minutes is {rules.min_route_minutes:g}"
            yield f"takes {minutes:.1f} minutes each way, and {limit}"
        for centre in self.centres:
            if centre.id == line.centre_id and line.station_id not in (
                centre.stations or [line.station_id]
            ):
                yield f"ends at {line.station_id}, which is not among the stations of {centre.id}"
