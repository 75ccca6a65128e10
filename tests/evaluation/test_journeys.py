"""Journeys, against cases worked out by hand and against trying every itinerary."""

from itertools import combinations, product

import numpy as np
import pytest

from ldfbrd.evaluation.journeys import Ride, Weights, arrival_times, journeys
from ldfbrd.evaluation.measures import counted_change
from ldfbrd.evaluation.trip_arrays import LONGEST_CHANGE_M
from tests.evaluation.made_up import line, network, walks_of
from tests.towns import Town

HOUR = 60.0 * np.arange(450, 510)
STATION = np.zeros((1, 2))


def found_by(lines, walks, deadlines, weights):
    return journeys(network(*lines), walks, [arrival_times(walks, *d) for d in deadlines], weights)


def rides(found):
    return found.rides(np.full(len(found.minutes), 12.0))


def along_a_street(lines, homes=((4000, 0),), times_s=HOUR, weights=(1, 1), deadlines=None):
    town = Town()
    town.way((-500, 0), (0, 0), (6000, 0))
    deadlines = deadlines or [(STATION, np.array(times_s, float))]
    return found_by(lines, walks_of(town, homes), deadlines, Weights(*weights))


def feeder(name="A", every=20, first=0, start=(4000, 0)):
    return line(name, [(start, 0), ((0, 0), 10)], range(360 + first, 540, every))


def test_a_rider_leaves_for_the_last_bus_that_is_in_time():
    """It takes 10 minutes, and comes 0 to 19 minutes early."""
    found = along_a_street([feeder()], [(4000, 0), (4160, 0), (400, 0)])
    assert found.minutes == pytest.approx([19.5, 21.5, 5], abs=0.01)
    assert found.on_foot_minutes == pytest.approx([50, 52, 5], abs=0.01)
    assert rides(found) == {Ride(0, 0, 0, 1): pytest.approx(24)}
    assert list(found.by_bus) == [1, 1, 0]
    assert found.to_the_stop_minutes == pytest.approx([0, 2, 0], abs=0.01)


def test_riders_take_whichever_line_comes():
    found = along_a_street([feeder(), feeder("B", first=5)])
    assert found.minutes == pytest.approx([10 + (5 * 2 + 15 * 7) / 20], abs=0.01)
    assert rides(found) == pytest.approx({Ride(0, 0, 0, 1): 3, Ride(1, 0, 0, 1): 9})


def test_a_bus_that_meets_the_train_beats_one_that_does_not():
    trains_s = 60 * np.array([460, 490])
    met, missed = (along_a_street([feeder(every=30, first=m)], times_s=trains_s) for m in (0, 1))
    assert (met.minutes, missed.minutes) == pytest.approx((10, 39), abs=0.01)


def test_the_choice_is_by_the_weights_and_the_minutes_are_plain():
    """From 1,600 m the walk takes 20 minutes, and the bus 10 and 12 of waiting."""
    case = {
        "lines": [feeder(every=60, start=(1600, 0))],
        "homes": [(1600, 0)],
        "times_s": [442 * 60],
    }
    assert along_a_street(**case).minutes == pytest.approx([20], abs=0.01)
    weighed = along_a_street(**case, weights=(2, 2))
    assert (weighed.minutes, weighed.weighted_minutes) == pytest.approx((22, 34), abs=0.01)


def test_each_home_takes_the_station_whose_trains_suit_it():
    ends = [(np.array([[x, 0.0]]), np.array([27_000.0])) for x in (0, 6000)]
    found = along_a_street([], [(800, 0), (4400, 0)], deadlines=ends)
    assert found.minutes == pytest.approx([10, 20], abs=0.01)


def test_nobody_has_an_endless_journey_and_nobody_walks_to_a_stop_beyond_the_map():
    town = Town()
    town.way((0, 0), (1000, 0))
    town.way((3000, 0), (4000, 0))  # an island
    beyond = line("A", [((4000, 900), 0), ((0, 0), 5)], range(360, 540, 5))
    found = found_by(
        [beyond],
        walks_of(town, [(4000, 0)]),
        [(STATION, HOUR)],
        Weights(1, 1),
    )
    assert found.minutes == pytest.approx([1.3 * 4000 / 80])


def every_itinerary(lines, home, due, weights):
    """Yield the cost and the minutes of each way to the station, on a grid of streets."""

    def walk(a, b):
        return (abs(a[0] - b[0]) + abs(a[1] - b[1])) / 80

    rides = [
        (
            a.stop.xy,
            trip.start_s / 60 + a.departure_minutes,
            b.stop.xy,
            trip.start_s / 60 + b.arrival_minutes,
        )
        for own in lines
        for trip in own.trips
        for a, b in combinations(own.inward.calls, 2)
        if a.boards and b.alights
    ]
    yield weights.walk * walk(home, (0, 0)), walk(home, (0, 0))
    for legs in (*((ride,) for ride in rides), *product(rides, rides)):
        first, last = legs[0], legs[-1]
        change = walk(first[2], last[0]) * (len(legs) == 2)
        if len(legs) == 2 and (
            first[3] + change + 1 > last[1] + 1e-6 or 80 * change > LONGEST_CHANGE_M
        ):
            continue
        if last[3] + walk(last[2], (0, 0)) <= due + 1e-6:
            minutes = due - first[1] + walk(home, first[0])
            walked = walk(home, first[0]) + change + walk(last[2], (0, 0))
            ridden = sum(arrival - departure for _, departure, _, arrival in legs)
            yield (
                weights.walk * walked + ridden + weights.wait * (minutes - walked - ridden),
                minutes,
            )


@pytest.mark.parametrize("seed", range(24))
def test_journeys_with_a_change_equal_those_of_trying_every_itinerary(seed):
    chance, town = np.random.default_rng(seed), Town()
    town.grid(8, 530)

    def corners(count):
        return [
            (530.0 * (n % 8), 530.0 * (n // 8)) for n in chance.choice(64, count, False).tolist()
        ]

    lines = []
    for name in "ABCD":
        minutes = chance.integers(1, 5, 4).cumsum().tolist()
        may = (chance.random((4, 2)) < 0.85).tolist()
        stops = [*corners(3), (0.0, 0.0)] if name < "C" else corners(4)
        calls = [(xy, minute, *own) for xy, minute, own in zip(stops, minutes, may, strict=True)]
        lines.append(line(name, calls, chance.integers(410, 460, 4).tolist()))
    homes, dues = corners(6), [447, 455, 468]
    weights = Weights(*[(1, 1), (2, 2), (1.5, 2.5)][seed % 3])
    deadlines = [(STATION, 60.0 * np.array(dues))]
    found = found_by(lines, walks_of(town, homes), deadlines, weights)
    best = [[min(every_itinerary(lines, home, due, weights)) for due in dues] for home in homes]
    cost, minutes = np.mean(best, axis=1).T
    assert found.weighted_minutes == pytest.approx(cost, abs=0.01)
    assert found.minutes == pytest.approx(minutes, abs=0.01)


def test_a_change_of_bus_is_made_and_counted_on_both():
    outer = line("A", [((6000, 0), 0), ((4040, 0), 4)], range(353, 540, 20))
    found = along_a_street([outer, feeder()], [(6000, 0)])
    assert found.minutes == pytest.approx([7 + 19.5], abs=0.01)
    assert rides(found) == pytest.approx({Ride(0, 0, 0, 1): 12, Ride(1, 0, 0, 1): 12})


def test_walks_between_places_on_one_piece_of_path_are_direct():
    town = Town()
    town.way((0, 0), (1000, 0))
    paths = walks_of(town, [(0, 0)])
    starts, ends = (
        paths.access(np.array([[400.0, 5]])),
        paths.access(np.array([[450.0, -5], [0, 0]])),
    )
    assert paths.between(starts, ends) == pytest.approx([60, 405], abs=0.05)


@pytest.mark.parametrize("seed", range(30))
def test_with_any_weights_more_buses_make_nobody_lose_and_fewer_nobody_gain(seed):
    chance, town = np.random.default_rng(seed), Town()
    town.grid(8, 530)
    corners = [(530.0 * (n % 8), 530.0 * (n // 8)) for n in range(64)]
    lines = []
    for name in "ABCDE":
        stops = [corners[n] for n in chance.choice(64, 4, False)] + [(0.0, 0.0)] * (name < "D")
        calls = zip(dict.fromkeys(stops), chance.integers(1, 6, 5).cumsum().tolist(), strict=False)
        lines.append(
            line(name, list(calls), range(chance.integers(380, 410), 510, chance.integers(8, 50)))
        )
    walks, weights = walks_of(town, corners), Weights(*chance.choice([0, 0.5, 1, 2, 5], 2))
    more, fewer = (found_by(own, walks, [(STATION, HOUR)], weights) for own in (lines, lines[2:]))
    weighted = fewer.weighted_minutes - more.weighted_minutes
    assert weighted.min() > -1e-4
    assert counted_change(fewer.minutes - more.minutes, weighted).min() == 0
