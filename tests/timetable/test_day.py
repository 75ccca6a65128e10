"""Offsets, rests, periods and blocks."""

from itertools import pairwise, product

import numpy as np
import pytest
from pydantic import ValidationError

from ldfbrd.config.lines import Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.formulation.levels import instance_levels, service_level
from ldfbrd.network.levels import Levels
from ldfbrd.network.train_headways import misfit_minutes, offered
from ldfbrd.timetable.connections import connections_of, mean_minutes
from tests.timetable.made_up import day_of, route, service

NOON = 720


def every(minutes, first):
    return range(240 + first, 1440, minutes)


def times(day):
    return [(one.start_s / 60, one.leaves_s / 60) for one in day.rounds]


def test_a_bus_meets_both_trains_where_its_cycle_allows():
    """It sets out at :07, arrives at :17 for the :20, and takes the riders of the :19 at :22."""
    day = day_of(route(30, 1, 10, 10), every(30, 20), every(30, 19))
    assert times(day) == [(start, start + 15) for start in range(367, 1200, 30)]
    assert [mean_minutes(connections_of(day), way) for way in (0, 1)] == [3, 3]


def test_otherwise_it_reaches_trains_in_the_morning_and_waits_for_them_after_noon():
    day = day_of(route(30, 1, 12, 12), every(30, 20), every(30, 5))
    waits = [(one.direction, one.minutes) for one in connections_of(day) if one.with_the_flow]
    assert waits == [(0, 3)] * 12 + [(1, 33)] + [(1, 3)] * 16  # the 12:05 falls between the two
    gaps = np.diff([start for start, _ in times(day)])
    assert sorted(gaps)[-2:] == [30, 47]  # 11:35, and then 12:22 so as to leave the station at :38


@pytest.mark.parametrize("seed", range(12))
def test_offsets_and_rests_equal_those_of_brute_force(seed):
    chance = np.random.default_rng(seed)
    headway, there, back = int(chance.choice([10, 15, 20, 30])), *chance.integers(5, 20, 2).tolist()
    buses = -(-(there + back + 8) // headway)
    leaving, arriving = (np.unique(chance.integers(300, 1400, 90)).tolist() for _ in range(2))
    profile = route(headway, buses, there, back)

    def to_trains(offset):
        ready = [start + there + 3 for start in range(360 + offset, NOON, headway)]
        return sum(min(60, min(t for t in leaving if t >= time) - time) for time in ready)

    def from_trains(leaves):
        ready = [t + 3 for t in arriving if NOON + there <= t + 3 <= 1200 + there]
        return sum(min(b for b in range(leaves, 1500, headway) if b >= t) - t for t in ready)

    start, _ = times(day_of(profile, leaving, arriving, last_departure="11:59"))[0]
    assert to_trains(int(start) - 360) == min(map(to_trains, range(headway)))
    start, leaves = times(day_of(profile, leaving, arriving, first_departure="12:00"))[0]
    choices = product(range(headway), range(there + 2, buses * headway - back - 1))
    assert from_trains(int(leaves) % headway) == min(from_trains(sum(c)) for c in choices)
    assert there + 2 <= leaves - start <= buses * headway - back - 2


@pytest.mark.parametrize("seed", range(30))
def test_every_morning_bus_arrives_3_to_9_minutes_before_a_half_hourly_train(seed):
    chance = np.random.default_rng(seed)
    there, back = chance.uniform(3, 50, 2)
    profile = route(30, int((there + back + 5) // 30) + 1, there, back)
    leaving, arriving = (every(30, int(first)) for first in chance.integers(0, 30, 2))
    day = day_of(profile._replace(two_way=bool(seed % 3)), leaving, arriving, Spreads())
    arrivals = [start + profile.in_s / 60 for start, _ in times(day) if start < NOON]
    assert len(arrivals) == 12
    assert all(3 <= min(t for t in leaving if t >= bus) - bus <= 9 for bus in arrivals)


@pytest.mark.parametrize("seed", range(100))
def test_no_bus_is_ever_in_two_places_and_none_passes_another(seed):
    chance = np.random.default_rng(seed)
    headway, buses = chance.choice([5, 7.5, 12, 20]), int(chance.integers(1, 6))
    profile = route(headway, buses, *headway * buses * chance.dirichlet([8, 8, 2])[:2])
    cuts = [f"{m // 60}:{m % 60:02}" for m in np.sort(chance.choice(range(361, 1200), 4, False))]
    periods = [
        {"start": start, "end": end, "headway_minutes": int(chance.choice([10, 20, 30, 45]))}
        for start, end in pairwise(cuts)
    ]
    trains = [every(30, int(first)) for first in chance.integers(0, 30, 2)] * bool(seed % 4)
    day = day_of(profile, *trains, periods=periods * bool(seed % 5))
    assert set(day.blocks()) <= set(range(1, buses + 1))
    for rounds in day.blocks().values():
        assert all(one.leaves_s >= one.start_s + profile.in_s for one in rounds)
        assert all(a.leaves_s + profile.back_s <= b.start_s for a, b in pairwise(rounds))
    starts, leaves = np.transpose(times(day))
    assert 360 <= starts[0] <= starts[-1] <= 1200
    assert np.diff(starts).min() >= headway
    assert np.diff(leaves).min() > 0


def test_a_quiet_period_sends_buses_to_the_depot():
    quiet = {"start": "09:00", "end": "16:00", "headway_minutes": 30}
    day = day_of(route(10, 3, 12, 12), periods=[quiet], last_departure="18:00")
    starts = [*range(360, 540, 10), *range(540, 960, 30), *range(960, 1081, 10)]
    assert times(day) == [(start, start + 15) for start in starts]
    trips = day.trips()
    to_the_depot = sorted(trip.block_id[-1] for trip in trips if trip.layover_s is None)
    assert to_the_depot == ["1", "2", "2", "3", "3"]
    assert sum(12 + (trip.layover_s or 0) / 60 for trip in trips) == 747 + 2 * 177 + 2 * 117


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([("9", "12"), ("11", "13")], "overlap"),
        ([("19", "1")], "Past midnight"),
        ([("21", "23")], "outside its departures"),
    ],
)
def test_periods_that_cannot_be_meant_are_refused(periods, words):
    with pytest.raises(ValidationError, match=words):
        service(periods=[{"start": start, "end": end} for start, end in periods])


def test_headways_that_fit_are_offered_and_others_pay_for_their_waiting():
    assert offered((10, 15, 30), [20]) == (10, 15, 20, 30, 40)
    assert offered((10, 15), [None]) == (10, 15)
    assert offered((25,), [30]) == (25,)
    assert [misfit_minutes(headway, [30]) for headway in (10, 20, 30, 60)] == [0, 5, 0, 0]
    lines = Lines(headways=(15, 30), wait_weight=1, cost_per_rider_hour=60)
    fitted = Levels(lines, train_headways=[20], train_times=[range(0, 7200, 1200)])
    levels = instance_levels(fitted, 60)
    waits = {
        service_level(fitted, level).headway_minutes: level.cost_per_passenger for level in levels
    }
    assert waits == {15: 5, 20: 0, 30: 10, 40: 10}
