"""Staying on board and a feed's rules for changing, by hand and against trying every itinerary."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ldfbrd.evaluation.journeys import Ride, Weights
from ldfbrd.evaluation.trip_arrays import LONGEST_CHANGE_M
from ldfbrd.network.bus_network import Link, Transfer
from tests.evaluation.made_up import line, walks_of
from tests.evaluation.test_journeys import STATION, along_a_street, found_by, rides
from tests.towns import Town


def of_a_feed(name, calls, starts):
    """Its trips have the ids A0, A1 and so on."""
    own = line(name, calls, starts)
    return replace(own, trips=tuple(t._replace(id=f"{name}{n}") for n, t in enumerate(own.trips)))


OUTER = of_a_feed("A", [((6000, 0), 0), ((4000, 0), 5)], [420, 435])
INNER = of_a_feed("B", [((4000, 0), 0), ((2000, 0), 2), ((0, 0), 5)], [425, 440])


def from_the_end(*lines):
    return along_a_street(lines, [(6000, 0)], times_s=[445 * 60])


def test_staying_on_board_needs_no_minute_and_ends_with_the_line_that_is_withdrawn():
    linked = replace(OUTER, links=(Link("A1", "B", "B1"),))
    assert from_the_end(OUTER, INNER).minutes == pytest.approx([25], abs=0.01)
    assert from_the_end(linked, INNER).minutes == pytest.approx([10], abs=0.01)
    assert rides(from_the_end(linked, INNER)) == {Ride(0, 0, 0, 1): 12}
    assert from_the_end(linked).minutes == pytest.approx([75], abs=0.01)


@pytest.mark.parametrize(("least_s", "minutes"), [(0, 10), (900, 25), (901, 30), (math.inf, 30)])
def test_a_change_takes_the_time_that_the_feed_gives(least_s, minutes):
    """Where no change can be made, the rider walks 25 minutes to the second bus."""
    ruled = replace(OUTER, transfers=(Transfer("(4000, 0)", "(4000, 0)", "", "", "", least_s),))
    assert from_the_end(ruled, INNER).minutes == pytest.approx([minutes], abs=0.01)


def walk(a, b):
    return (abs(a[0] - b[0]) + abs(a[1] - b[1])) / 80


def least_costs(lines, homes, due, weights, changes=1):
    """Follow every ride, link and change from every call, forwards."""
    trips = {trip.id: (own, trip) for own in lines for trip in own.trips}

    @cache
    def calls(name):
        own, trip = trips[name]
        return [(call, trip.start_s / 60 + call.arrival_minutes) for call in own.inward.calls]

    def stops_after(name, number):
        yield from ((name, *own) for own in calls(name)[number + 1 :] if own[0].alights)
        for link in trips[name][0].links:
            if link.trip == name and calls(link.next_trip)[0][1] >= calls(name)[-1][1]:
                yield from stops_after(link.next_trip, -1)

    def change(name, start, then, end):
        """Return the minutes on foot, and the least in all."""
        minutes = walk(start.xy, end.xy)
        usual = minutes, minutes + 1 if 80 * minutes <= LONGEST_CHANGE_M else math.inf
        for rule in trips[name][0].transfers:
            wanted = start.id, end.id, name, then[0], then
            if all(own in ("", other) for own, other in zip(rule[:5], wanted, strict=True)):
                if rule.least_s is None:
                    break
                if usual[1] == math.inf:
                    minutes = math.dist(start.xy, end.xy) / 80
                return min(minutes, rule.least_s / 60), rule.least_s / 60
        return usual

    boardings = [
        (name, n, *own) for name in trips for n, own in enumerate(calls(name)) if own[0].boards
    ]

    @cache
    def aboard(name, number, changes_left):
        costs, left = [math.inf], calls(name)[number][1]
        for last, call, time in stops_after(name, number):
            if (spare := due - time - walk(call.stop.xy, (0, 0))) >= -1e-6:
                costs.append(
                    time - left + weights.walk * walk(call.stop.xy, (0, 0)) + weights.wait * spare
                )
            for then, n, other, leaves in boardings if changes_left else ():
                on_foot, least = change(last, call.stop, then, other.stop)
                if leaves - time >= least - 1e-6:
                    between = weights.walk * on_foot + weights.wait * (leaves - time - on_foot)
                    costs.append(time - left + between + aboard(then, n, changes_left - 1))
        return min(costs)

    starts = [
        ((0, 0), 0),
        *((call.stop.xy, aboard(name, n, changes)) for name, n, call, _ in boardings),
    ]
    return [min(weights.walk * walk(home, xy) + cost for xy, cost in starts) for home in homes]


def random_lines(seed, places):
    """Four lines among six places, with links and rules."""
    chance, lines = np.random.default_rng(seed), []
    for name in "ABCD":
        stops = [places[n] for n in chance.choice(3 if name < "C" else 6, 3, False)]
        stops = [*stops[:2], (0.0, 0.0)] if name == "A" else stops
        minutes, may = (
            chance.integers(1, 3, 3).cumsum().tolist(),
            (chance.random((3, 2)) < 0.9).tolist(),
        )
        own = [(xy, minute, *m) for xy, minute, m in zip(stops, minutes, may, strict=True)]
        lines.append(of_a_feed(name, own, chance.integers(415, 445, 3).tolist()))

    def pick(*options):
        return options[chance.integers(len(options))]

    for number, own in enumerate(lines):
        links, rules = [], []
        for other in (pick(*lines) for _ in range(30)):
            ours, theirs = pick(*own.trips).id, pick(*other.trips).id
            links.append(Link(ours, other.id, theirs))
            ends = (pick(*one.inward.calls).stop.id for one in (own, other))
            to = pick(("", ""), (other.id, ""), (other.id, theirs))
            rules.append(
                Transfer(*ends, pick("", "", ours), *to, pick(None, 0, 120, 600, math.inf))
            )
        lines[number] = replace(own, links=tuple(links[: 2 * (seed % 3)]), transfers=tuple(rules))
    return lines


def test_journeys_with_links_and_rules_equal_those_of_trying_every_itinerary():
    town, places = (
        Town(),
        [(530.0 * x, 530.0 * y) for x, y in ((2, 3), (3, 3), (5, 2), (5, 7), (7, 7), (7, 4))],
    )
    town.grid(8, 530)
    homes, dues, mattered = places[3:], [440, 452], {"links": 0, "transfers": 0}
    walks = walks_of(town, homes)

    def costs(lines, weights):
        return found_by(lines, walks, [(STATION, 60.0 * np.array(dues))], weights).weighted_minutes

    for seed in range(30):
        lines = random_lines(seed, places)
        weights = Weights(*[(1, 1), (2, 2), (1.5, 2.5)][seed // 10])
        best = np.mean([least_costs(lines, homes, due, weights) for due in dues], axis=0)
        assert costs(lines, weights) == pytest.approx(best, abs=0.01), seed
        for key in mattered:
            without = costs([replace(own, **{key: ()}) for own in lines], weights)
            mattered[key] += without != pytest.approx(best, abs=0.01)
    assert min(mattered.values()) >= 5
