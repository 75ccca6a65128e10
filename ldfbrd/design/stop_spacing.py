"""Choose the stops of one direction, as a shortest path over the sites that it passes.

A stop costs a little, and so does a gap that is shorter or longer than the spacing. A stop that
another line has is free to use and dear to pass. Costs have no unit: a gap among homes of twice the
spacing costs 1.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Indices, Marks, Records

# What a stop costs: one that exists, a new one across the street from another, and any other.
EXISTING, OPPOSITE, NEW = 0.03, 0.06, 0.2
# More for a new stop: at the very edge of the homes, and close to a stop that would serve as well.
FAR_FROM_HOMES, DUPLICATE = 0.1, 0.5
PASSING = 1.5  # a stop of any line, or the kerb across from it
# A kerb this near a stop lies across from it. Stops this near along a line stand for each other.
ACROSS_M, DUPLICATE_STOP_M = 35, 130
# A site on a passage. `beside` counts the earlier ones that are a stop or lie across from one, and
# `behind` and `ahead` are that count a `DUPLICATE_STOP_M` back and on. `least` is the cost of the
# best way to a stop here, and `before` the stop before it on that way.
PLACE = np.dtype([
    ("site", "i8"), ("metres", "f8"), ("built_up_m", "f8"), ("is_wanted", "?"), ("is_barred", "?"),
    ("price", "f8"), ("beside", "i8"), ("behind", "i8"), ("ahead", "i8"), ("least", "f8"),
    ("before", "i8"),
], align=True)  # fmt: skip


class SiteTable(NamedTuple):
    exists: Marks
    may_stop: Marks
    among_homes: Marks
    nearest_home: Floats  # as a share of the distance within which a site is among homes
    first_across: Indices  # in CSR form: the sites within `ACROSS_M` of each, and itself
    across: Indices


class Passage(NamedTuple):
    """The sites along a drive, from its first waypoint to its last."""

    sites: Indices
    states: Indices  # a street may have several, and these are the drive's own
    fractions: Floats
    metres: Floats
    waypoints: list[int]  # the place of each among the sites

    def position(self, place: int) -> Position:
        return Position(self.states.item(place), self.fractions.item(place))


class Riders(NamedTuple):
    """For each demand point: the place of its own stop, and the cost of moving that to each."""

    places: Indices
    moving: Floats


NO_RIDERS = Riders(np.zeros(0, np.int64), np.zeros((0, 0)))


class StopChoice:
    def __init__(
        self,
        table: SiteTable,
        passage: Passage,
        spacing_m: float,
        points: Sequence[tuple[int, Floats]] = (),
    ) -> None:
        """`points` are the rows of `Riders`."""
        self._table, self._spacing_m = table, float(spacing_m)
        self._places = places = np.zeros(len(passage.sites), PLACE)
        places["site"], places["metres"] = passage.sites, passage.metres
        self._riders = NO_RIDERS
        if points:
            self._riders = Riders(*map(np.array, zip(*points, strict=True)))
            places["is_wanted"][self._riders.places] = True

    def best(self, users: Indices, allowed: Marks | None = None) -> list[int]:
        """Return the places to call at, with both ends.

        `users` counts the other directions that stop at each site, and `allowed` marks the places
        at which this one may.
        """
        if allowed is not None:
            self._places["is_barred"] = ~allowed
        _choose(self._table, users, self._places, self._riders, self._spacing_m)
        before, calls = self._places["before"].tolist(), [len(self._places) - 1]
        while calls[-1]:
            calls.append(before[calls[-1]])
        return calls[::-1]

    def cost(self, start: int, end: int) -> float:
        """Return the cost of calling at one place and next at another, as of the last `best`."""
        return _cost_of_gap(self._places, self._riders, self._spacing_m, start, end)


@kernel
def _choose(
    table: SiteTable, users: Indices, places: Records, riders: Riders, spacing_m: float
) -> None:
    _price(table, users, places)
    places[0].least = 0.0
    for end in range(1, len(places)):
        here = places[end]
        here.least, here.before = math.inf, 0
        for start in range(end - 1 if here.price < math.inf else -1, -1, -1):
            too_long = (here.built_up_m - places[start].built_up_m) / spacing_m - 1
            if too_long > 0 and too_long**2 > here.least:
                break
            if places[start].least < math.inf:
                cost = places[start].least + _gap(places, riders, spacing_m, start, end)
                if cost <= here.least and cost < math.inf:
                    here.least, here.before = cost, start


@kernel
def _cost_of_gap(places: Records, riders: Riders, spacing_m: float, start: int, end: int) -> float:
    return _gap(places, riders, spacing_m, start, end)


@helper
def _gap(places: Records, riders: Riders, spacing_m: float, start: int, end: int) -> float:
    first, last = places[start], places[end]
    too_long = max(0.0, (last.built_up_m - first.built_up_m) / spacing_m - 1)
    too_short = max(0.0, 1 - (last.metres - first.metres) / spacing_m)
    cost = too_long**2 + too_short**2
    for point in range(len(riders.places)):
        if start < riders.places[point] < end:
            cost += min(riders.moving[point, start], riders.moving[point, end])
    # The kerbs beside stops that lie well clear of both ends of a gap are passed by.
    return float(cost + last.price + PASSING * min(max(last.behind - first.ahead, 0), 2))


@helper
def _price(table: SiteTable, users: Indices, places: Records) -> None:
    count, beside, built_up_m = len(places), 0, 0.0
    for number in range(count):
        here, site, is_beside = places[number], places[number].site, False
        for other in range(table.first_across[site], table.first_across[site + 1]):
            is_beside |= users[table.across[other]] > 0
        if number:
            share = (1.0 * table.among_homes[site] + table.among_homes[places[number - 1].site]) / 2
            built_up_m += share * (here.metres - places[number - 1].metres)
        here.built_up_m, here.beside, beside = built_up_m, beside, beside + is_beside
        here.price = (
            OPPOSITE if is_beside else NEW + FAR_FROM_HOMES * min(table.nearest_home[site], 1)
        )
        is_wanted = table.among_homes[site] or is_beside or here.is_wanted
        if not is_wanted or not table.may_stop[site] or here.is_barred:
            here.price = math.inf
    low = high = 0
    for number in range(count):
        here = places[number]
        while places[low].metres < here.metres - DUPLICATE_STOP_M:
            low += 1
        while high < count and places[high].metres < here.metres + DUPLICATE_STOP_M:
            high += 1
        here.behind, here.ahead = (
            places[low].beside,
            places[high].beside if high < count else beside,
        )
        is_duplicate = False
        for other in range(low, high):
            is_duplicate |= users[places[other].site] > 0 or table.exists[places[other].site]
        if here.price == math.inf:
            continue
        if users[here.site] > 0 or table.exists[here.site]:
            here.price = 0.0 if users[here.site] > 0 else EXISTING
        elif is_duplicate:
            here.price += DUPLICATE
    places[count - 1].price = 0.0
