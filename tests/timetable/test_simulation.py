"""The simulation against what is known exactly, and the margins against the simulation."""

import numpy as np
import pytest
from scipy.stats import gamma, poisson

from ldfbrd.config.lines import BusType, Lines
from ldfbrd.config.simulation import Simulation
from ldfbrd.formulation.levels import instance_levels
from ldfbrd.network.levels import Levels
from ldfbrd.timetable.simulation import Riders, simulate
from tests.timetable.made_up import STEADY, day_of, route


def outcome(day, per_hour, places=1000, days=4000, **spreads):
    """All board at one stop, after a walk of 2 minutes."""
    settings = Simulation(**STEADY.model_dump() | spreads, days=days)
    return simulate(settings, [(day, Riders(np.zeros(1), np.array([per_hour]), 2, places))])[0]


def test_riders_wait_half_a_headway():
    found = outcome(day_of(route(20, 2, 13, 13)), 90, days=50)
    assert found.usual_day_minutes == found.bad_day_minutes == pytest.approx(2 + 10 + 13)
    assert found.left_behind_percent == found.late_departures_percent == 0
    assert found.trains_missed_percent is None


def test_one_trip_overflows_as_poisson_says():
    day = day_of(route(20, 2, 13, 13), last_departure="06:00")
    found, counts = outcome(day, 90, places=35, days=20_000), np.arange(36, 200)
    assert found.full_peak_trips_percent == pytest.approx(100 * poisson.sf(35, 30), rel=0.05)
    beyond = (counts - 35) @ poisson.pmf(counts, 30)
    assert found.left_behind_percent == pytest.approx(100 * beyond / 30, rel=0.06)
    assert found.bad_day_minutes > found.usual_day_minutes == pytest.approx(25)


def test_those_left_behind_fill_the_next_bus_as_a_markov_chain_says():
    queue, full = np.ones(1), []
    for _ in range(43):
        waiting = np.convolve(queue, poisson.pmf(np.arange(60), 8))
        queue = np.append(waiting[:11].sum(), waiting[11:])
        full.append(1 - queue[0])
    found = outcome(day_of(route(20, 2, 13, 13)), 24, places=10)
    assert found.full_peak_trips_percent == pytest.approx(100 * np.mean(full), rel=0.03)


def test_a_train_is_missed_as_often_as_the_bus_is_late_for_it():
    day = day_of(route(60, 1, 16, 16), [380], last_departure="06:00")
    found = outcome(day, 60, days=20_000, leg_spread=0.5)
    late = gamma.sf(17, 16 / 0.25, scale=0.25)
    assert found.trains_missed_percent == pytest.approx(100 * late, rel=0.04)


def test_delay_carries_through_a_block_that_has_no_rest():
    tight, easy = (
        outcome(day_of(route(30, n, 15, 15)), 9, days=200, leg_spread=0.3) for n in (1, 2)
    )
    assert tight.late_departures_percent > 40
    assert easy.late_departures_percent == 0


def test_a_period_has_its_share_of_the_riders():
    empty = {"start": "07:00", "end": "20:00", "demand_share": 0}
    busy, quiet = (
        outcome(day_of(route(20, 2, 13, 13), periods=own), 90, places=28, days=100)
        for own in ([], [empty])
    )
    assert quiet.left_behind_percent < busy.left_behind_percent / 3


def test_a_seed_gives_the_same_days():
    day = day_of(route(20, 2, 13, 13))
    one, same, other = (outcome(day, 90, 30, 20, leg_spread=0.3, seed=n) for n in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(("places", "headway"), [(8, 30), (50, 10), (50, 30), (120, 5)])
def test_the_fullest_and_longest_line_of_a_level_keeps_its_reliability(places, headway):
    bus = BusType(name="bus", places=places, cost_per_hour=1)

    def overflowing(reliability):
        lines = Lines(bus_types=[bus], headways=[headway], reliability=reliability)
        level = instance_levels(Levels(lines), 50)[-1]
        profile = route(headway, level.buses, *[level.max_minutes] * 2)
        stops = np.linspace(0, 0.8 * level.max_minutes, 5)
        riders = Riders(stops, np.full(5, level.capacity / 5), 0, places)
        day = day_of(profile, last_departure="11:00")
        return simulate(Simulation(), [(day, riders)])[0].full_peak_trips_percent

    assert 0.5 < overflowing(0.95) <= 5
    assert overflowing(0) > 40
