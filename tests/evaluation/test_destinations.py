"""Journeys to destinations, by hand, against trying every itinerary, and by their properties."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from ldfbrd.evaluation import destinations
from ldfbrd.evaluation.destinations import DestinationRouter, Reach, change_of, pairs_of
from ldfbrd.evaluation.journeys import Weights
from ldfbrd.evaluation.many_to_many import Minutes
from ldfbrd.evaluation.origins import origins_of
from ldfbrd.evaluation.trip_arrays import LONGEST_CHANGE_M
from tests.evaluation.made_up import line, walks_of
from tests.evaluation.test_journeys import along_a_street, feeder
from tests.evaluation.test_transfers import least_costs, random_lines, walk
from tests.towns import Town

START = 450  # minutes
CORNERS = [(530.0 * x, 530.0 * y) for x in range(8) for y in range(8)]
PLAIN = Weights(1, 1)


def router_in(town, homes, places, weights=None):
    walks, weights = walks_of(town, homes), np.array(weights or [1.0] * len(places))
    origins = origins_of(walks, np.ones(len(homes)))
    pairs, _ = pairs_of(walks, origins, np.array(places, float), weights)
    return DestinationRouter(walks, pairs, 60 * START)


def on_a_street(homes, places, weights=None):
    town = Town()
    town.way((-500, 0), (0, 0), (6000, 0), (17_000, 0))
    return router_in(town, homes, places, weights)


@cache
def on_a_grid():
    """Every corner is a home, which takes two sets of lanes, and every ninth a destination."""
    town = Town()
    town.grid(8, 530)
    return router_in(town, CORNERS, CORNERS[::9])


def some_lines(chance, count):
    """Each line goes on from where an earlier one ends, or from a corner beside that."""
    lines, ends = [], [0, 7, 63, 56, 0, 63, 7, 56, 27]
    for number, name in enumerate("ABCDEFGH"[:count]):
        first, last = ends[number] ^ chance.integers(2), ends[number + 1]
        stops = [CORNERS[n] for n in (first, chance.integers(18, 46), last)]
        minutes, may = chance.integers(1, 4, 3).cumsum().tolist(), chance.random((3, 2)) < 0.95
        calls = [(xy, m, *own) for xy, m, own in zip(stops, minutes, may.tolist(), strict=True)]
        lines.append(line(name, calls, chance.integers(430, 490, 6).tolist()))
    return lines


def by_every_itinerary(lines, home, place, weights, most_buses):
    """Return the mean cost and minutes, from a list of all the ways to ride."""
    rides = [
        (
            a.stop.xy,
            t.start_s / 60 + a.arrival_minutes,
            b.stop.xy,
            t.start_s / 60 + b.arrival_minutes,
        )
        for own in lines
        for t in own.trips
        for a, b in combinations(own.inward.calls, 2)
        if a.boards and b.alights
    ]
    # Each is when it leaves home, its minutes on foot and riding, and where and when it ends.
    ways = last = {(t0 - walk(home, a), walk(home, a), t1 - t0, b, t1) for a, t0, b, t1 in rides}
    for _ in range(most_buses - 1):
        last = {
            (left, on_foot + walk(at, a), ridden + t1 - t0, b, t1)
            for left, on_foot, ridden, at, time in last
            for a, t0, b, t1 in rides
            if t0 >= time + 1 + walk(at, a) and 80 * walk(at, a) <= LONGEST_CHANGE_M
        }
        ways = ways | last
    left, on_foot, ridden, there = np.array(
        [(t0, w + walk(at, place), r, t1 + walk(at, place)) for t0, w, r, at, t1 in ways]
    ).T
    best = []
    for due in range(START, START + 60):
        cost = ridden + weights.walk * on_foot + weights.wait * (due - left - on_foot - ridden)
        options = zip(cost[there <= due].tolist(), (due - left)[there <= due].tolist(), strict=True)
        best.append(min([*options, (weights.walk * walk(home, place), walk(home, place))]))
    return np.mean(best, axis=0)


def test_journeys_equal_those_of_trying_every_itinerary_with_two_changes():
    router, second_changes = on_a_grid(), 0
    for seed, weights in enumerate([(1, 1), (2, 2), (1.5, 2.5), (0.5, 1), (3, 1.25), (0, 2)]):
        lines, weights = some_lines(np.random.default_rng(seed), 6), Weights(*weights)
        found = router.minutes(lines, weights)
        for home, place in ((0, 7), (7, 0), (6, 1), (15, 0), (56, 4)):
            pair = lines, CORNERS[home], CORNERS[9 * place], weights
            cost, minutes = by_every_itinerary(*pair, most_buses=3)
            assert found.weighted[home, place] == pytest.approx(cost, abs=0.01)
            assert found.plain[home, place] == pytest.approx(minutes, abs=0.01)
            second_changes += by_every_itinerary(*pair, most_buses=2)[0] > cost + 0.01
    assert second_changes >= 5


def test_staying_on_board_and_a_feeds_rules_hold_with_two_changes(monkeypatch):
    monkeypatch.setattr(destinations, "HOUR_S", 60)  # one time to be there
    places = [(530.0 * x, 530.0 * y) for x, y in ((2, 3), (3, 3), (5, 2), (5, 7), (7, 7), (7, 4))]
    router, rows = replace(on_a_grid(), start_s=60 * 452), [CORNERS.index(xy) for xy in places]
    mattered = set()
    for seed in (1, 2, 4, 5, 8):
        lines, weights = random_lines(seed, places), Weights(1.5, 2.5)
        best = least_costs(lines, places, 452, weights, changes=2)
        assert router.minutes(lines, weights).weighted[rows, 0] == pytest.approx(best, abs=0.01)
        for key in ("links", "transfers"):
            without = router.minutes([replace(own, **{key: ()}) for own in lines], weights)
            if without.weighted[rows, 0] != pytest.approx(best, abs=0.01):
                mattered.add(key)
    assert mattered == {"links", "transfers"}


def test_two_changes_are_made_and_a_third_is_not():
    """Each bus takes 3 minutes for 4 km, and the next leaves 2 minutes later, every 5 minutes."""
    lines = [
        line(str(n), [((4000 * n, 0), 0), ((4000 * n + 4000, 0), 3)], range(350, 540, 5))
        for n in range(4)
    ]
    found = on_a_street([(0, 0)], [(4000, 0), (12_000, 0), (16_000, 0)]).minutes(lines, PLAIN)
    assert found.plain[0] == pytest.approx([3 + 2, 13 + 2, 13 + 2 + 50], abs=0.01)


def test_a_destination_at_the_station_takes_as_long_as_the_station():
    lines, homes = (
        [feeder(), feeder("B", first=5, start=(3000, 0))],
        [(4160, 0), (2900, 0), (400, 0)],
    )
    station = along_a_street(lines, homes, weights=(2, 1.5))
    found = on_a_street(homes, [(0, 0)]).minutes(lines, Weights(2, 1.5))
    assert found.plain[:, 0] == pytest.approx(station.minutes, abs=0.01)
    assert found.weighted[:, 0] == pytest.approx(station.weighted_minutes, abs=0.01)


def test_taking_buses_away_makes_nobody_gain_and_adding_them_makes_nobody_lose():
    router, quicker_without = on_a_grid(), 0
    for seed in range(25):
        chance = np.random.default_rng(seed)
        lines, weights = some_lines(chance, 8), Weights(*chance.choice([0, 0.4, 1, 2.7, 50], 2))
        more, fewer = (router.minutes(own, weights) for own in (lines, lines[: seed % 8]))
        assert (change_of(fewer, more) >= 0).all()
        assert (change_of(more, fewer) <= 0).all()
        assert not change_of(more, router.minutes(lines[::-1], weights)).any()
        quicker_without += (fewer.plain < more.plain - 2).any()
    assert quicker_without >= 3


def test_figures_are_means_over_people_and_weights():
    pairs = on_a_street([(0, 0), (100, 0)], [(0, 0), (100, 0)], [1.0, 3.0]).pairs
    plan, today = np.array([[10.0, 30], [20, 40]]), np.array([[10.0, 20], [30, 38]])
    reach = Reach(pairs, np.array([4.0, 1]), 30, Minutes(plan, plan), Minutes(today, today))
    assert reach.figures(reach.people) == pytest.approx((0.8 * 25 + 0.2 * 35, 0.8 * 4 + 0.2, 80))
    assert reach.figures(np.array([0, 1.0])) == pytest.approx((35, 1, 0))
    assert reach.figures(np.zeros(2)) == (None, None, None)
    fields = reach.by_destination()
    assert fields["change_minutes"] == pytest.approx([-2, 8.4])
    assert fields["lose_percent"] == pytest.approx([0, 80])
    assert fields["gain_percent"] == pytest.approx([20, 0])
    assert fields["within_percent"] == pytest.approx([100, 80])


@pytest.mark.parametrize(("sampled", "tolerance"), [(64, 1e-6), (24, 5)])
def test_repairs_equal_bringing_each_route_back(monkeypatch, sampled, tolerance):
    monkeypatch.setattr(destinations, "SAMPLED_ORIGINS", sampled)
    router, weights, people = on_a_grid(), Weights(2, 2), np.arange(1.0, 65)
    lines = some_lines(np.random.default_rng(3), 7)
    today, plan = (router.minutes(own, weights) for own in (lines, lines[:2]))
    loss, expected = change_of(plan, today), {}
    for own in lines[2:]:
        left = change_of(router.minutes([*lines[:2], own], weights), today)
        expected[own.id] = 100 * (
            1 - (people @ np.minimum(left, loss)).sum() / (people @ loss).sum()
        )
    found = router.repairs(
        lines[:2], lines[2:], weights, Reach(router.pairs, people, 30, plan, today)
    )
    assert dict(found) == pytest.approx(expected, abs=tolerance)
    assert found[0].route_id == max(expected, key=expected.get)


def test_a_home_is_grouped_with_those_that_it_can_walk_to():
    """Two streets lie 60 m apart, and meet only at one end."""
    town = Town()
    town.way((2000, 0), (0, 0), (0, 60), (2000, 60))
    homes = np.array([(x, y) for x in range(1000, 2000, 10) for y in (-5, 65)], float)
    homes[:, 1] += np.random.default_rng(1).normal(0, 1, len(homes))
    origins = origins_of(walks_of(town, homes), np.ones(len(homes)), most=20)
    own = homes[origins.homes[origins.of_row]]
    assert len(origins.homes) == 20
    assert ((own[:, 1] > 30) == (homes[:, 1] > 30)).all()
    assert abs(own[:, 0] - homes[:, 0]).mean() < 60
