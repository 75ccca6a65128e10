"""A network's day and year, and its minutes in each hour, on one street east of the station."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from ldfbrd.config.lines import Lines
from ldfbrd.config.service import Service
from ldfbrd.evaluation.figures import figures_of
from ldfbrd.evaluation.hours import SOME_MINUTES, hourly_access
from ldfbrd.evaluation.today import Today
from ldfbrd.evaluation.whole_day import day_figures, hours_of
from ldfbrd.network.bus_network import Link, Transfer
from ldfbrd.network.today import TodaysBuses
from ldfbrd.outputs.figures.whole_day import losing_hours
from ldfbrd.timetable.periods import assumed_day
from ldfbrd.timetable.trains import StationTrains, Train, Trains, longest_gap
from tests.evaluation.made_up import line, network
from tests.evaluation.test_coverage import judge_of, two_way

HOME, MIDDLE, STATION = (4000, 0), (2000, 0), (0, 0)
ON_FOOT = 50  # minutes
PLAIN = {"wait_weight": 1, "walk_weight": 1}
SERVICE = Service(
    agency="A", timezone="UTC", start_date="2027-01-04", end_date="2027-12-31",
    first_departure="06:00", last_departure="18:40",
)  # fmt: skip


def judge_with(*lines, withdrawn=(), area=(-9000, 9000), **timing):
    judge = judge_of({"far": HOME}, [1], **PLAIN)
    catchment = replace(judge.catchment, timing=replace(judge.catchment.timing, **timing))
    judge = replace(judge, coverage=type(judge.coverage)(catchment, {}))
    if not lines:
        return judge
    buses = TodaysBuses("", network(*lines), shapely.box(area[0], -9, area[1], 9), {}, [], {})
    return replace(judge, today=Today(buses, judge.coverage), withdrawn=frozenset(withdrawn))


def both_ways(first, last):
    """A bus leaves each end every 20 minutes between two hours, and takes 10."""
    starts = range(60 * first, 60 * last, 20)
    return (
        line("in", [(HOME, 0), (STATION, 10)], starts),
        line("out", [(STATION, 0), (HOME, 10)], starts),
    )


def minutes_by(lines, **timing):
    """Return the one home's minutes, by direction and hour."""
    judge = judge_with(**timing)
    return hourly_access(judge.catchment, lines, judge.keys).minutes[:, :, 0]


def test_each_hour_has_the_ride_and_the_mean_wait_or_else_the_walk():
    inward, home = minutes_by(both_ways(6, 19))
    assert [inward[12], home[12]] == pytest.approx([19.5, 19.5], abs=0.1)
    assert [inward[3], home[3], inward[21], home[19]] == pytest.approx([ON_FOOT] * 4, abs=0.1)
    # The last bus home is at 18:40. Those who come by then wait 0 to 19 minutes, and 19 of 60 walk.
    assert home[18] == pytest.approx((41 * 10 + 2 * sum(range(20)) + 19 * ON_FOOT) / 60, abs=0.5)
    # The first bus in arrives at 06:10, so 10 of 60 walk.
    waits = 2 * sum(range(20)) + sum(range(10))
    assert inward[6] == pytest.approx((50 * 10 + waits + 10 * ON_FOOT) / 60, abs=0.5)


def test_the_way_home_needs_a_bus_that_goes_home():
    inward, home = minutes_by(both_ways(6, 19)[:1])
    assert inward[12] < 20
    assert home == pytest.approx(ON_FOOT, abs=0.1)


def test_trips_after_midnight_count_in_the_small_hours():
    assert minutes_by(both_ways(23, 27))[:, 1] == pytest.approx([19.5, 19.5], abs=0.1)


def test_riders_go_home_from_the_trains_that_arrive():
    noon = 12 * 3600
    trains = StationTrains([], [[Train(noon + 900, "")]], [Train(noon + 600, "")], None, None)
    service = Service.model_validate(SERVICE.model_dump() | {"trains": {"file": "rail.zip"}})
    found = minutes_by(both_ways(6, 19), service=service, trains=Trains("", {"M": trains}))
    # With 3 minutes to change: due at 12:12 on the bus of 12:00, and free at 12:13 for 12:20.
    assert found[:, 12] == pytest.approx([12, 7 + 10], abs=0.1)


@pytest.mark.parametrize(
    ("extra", "wait"),
    [
        ({}, 20),  # the second leaves as the first arrives, which is too close for a change
        ({"links": (Link("a0", "b", "b0"),)}, 0),
        ({"transfers": (Transfer(str(MIDDLE), str(MIDDLE), "", "", "", 0.0),)}, 0),
        ({"transfers": (Transfer(str(MIDDLE), str(MIDDLE), "", "b", "b1", np.inf),)}, 25),
    ],
)
def test_the_way_home_keeps_to_links_and_rules_for_changing(extra, wait):
    def named(one):
        trips = (trip._replace(id=f"{one.id}{n}") for n, trip in enumerate(one.trips))
        return replace(one, trips=tuple(trips))

    first = named(line("a", [(STATION, 0), (MIDDLE, 2)], [723]))
    second = named(line("b", [(MIDDLE, 0), (HOME, 1)], [725, 745]))
    trains = Trains("", {"M": StationTrains([], [], [Train(12 * 3600, "")], None, None)})
    service = Service.model_validate(SERVICE.model_dump() | {"trains": {"file": "rail.zip"}})
    found = minutes_by([replace(first, **extra), second], service=service, trains=trains)
    # If the change is forbidden, the rider walks on from the middle, which takes 25 minutes.
    assert found[1, 12] == pytest.approx(2 + wait + (wait < 25), abs=0.1)


@pytest.mark.parametrize("headway", [10, 15, 20, 30, 60])
def test_the_sampled_minutes_give_nearly_the_true_wait_whenever_the_bus_comes(headway):
    waits = (np.array(SOME_MINUTES) - np.arange(headway)[:, None]) % headway
    assert abs(waits.mean(axis=1) - (headway - 1) / 2).max() <= 0.1 * headway


def test_a_day_and_a_year_count_buses_in_the_area_and_no_other_mode():
    bus, other = both_ways(6, 8)
    judge = judge_with(bus, replace(other, mode="tram"), area=(-9, 1000), service=SERVICE)
    # Six trips, of which a quarter lies in the area: 2.5 minutes and 1 km each.
    assert day_figures(judge, (), frozenset()) == pytest.approx(
        {
            "daily_bus_hours": 0.25,
            "daily_bus_km": 6,
            "network_cost_per_year": (0.25 * 45 + 6 * 0.9) * 5 * 365 / 7,
        }
    )
    assert set(day_figures(judge, (), frozenset({"in"})).values()) == {0}


@pytest.mark.parametrize("service", [None, SERVICE])
def test_with_no_today_the_networks_cost_is_the_operators(service):
    found = figures_of(judge_with(service=service).evaluate([two_way("A", 4000, 10, 4000, 20)]))
    assert found.network_cost_per_year == pytest.approx(found.operator_cost_per_year)
    assert found.daily_bus_km == pytest.approx(8 * (39 if service else 45))


def test_a_plan_that_ends_early_shows_in_the_evening_and_today_against_itself_in_no_hour():
    judge = judge_with(*both_ways(6, 23), withdrawn=["in", "out"], service=SERVICE)
    lines = judge.evaluate([two_way("A", 4000, 10, 4000, 20)]).lines
    hours = pd.DataFrame(hours_of(judge, lines)).set_index(["of", "hour"], drop=False)
    assert hours.loc[("plan", 21), "home_minutes"] == pytest.approx(ON_FOOT, abs=0.1)
    assert hours.loc[("today", 21), "home_minutes"] == pytest.approx(19.5, abs=0.1)
    assert hours.loc[("plan", 12), "lose_percent"] == 0
    assert "19:00 to 23:00, up to 100% of people" in losing_hours(hours)[1]

    # Today's own lines, run as a plan's, are judged afresh.
    same = pd.DataFrame(hours_of(judge, both_ways(6, 23))).set_index("of")
    assert same.loc["plan"].to_numpy().tolist() == same.loc["today"].to_numpy().tolist()
    assert losing_hours(same.reset_index()) == []


def test_nobody_loses_who_takes_longer_by_choice():
    judge = judge_with(*both_ways(6, 23)[:1], service=SERVICE)
    judge = replace(judge, scoring=replace(judge.scoring, levels=judge.catchment.timing.levels(
        Lines(wait_weight=10, walk_weight=10)
    )))  # fmt: skip
    slow = line("slow", [(HOME, 0), (STATION, 30)], range(600, 800))
    hours = pd.DataFrame(hours_of(judge, [slow])).set_index(["of", "hour"])
    assert hours.loc[("plan", 12), "mean_minutes"] > hours.loc[("today", 12), "mean_minutes"] + 2
    assert hours.loc[("plan", 12), "lose_percent"] == 0


@pytest.mark.parametrize(
    ("design_hour", "hours", "first"), [(7.5, 15, 6), (5, 15, 3.5), (17, 8, 10), (7.5, 1, 7.5)]
)
def test_the_assumed_day_has_the_design_hour(design_hour, hours, first):
    assert assumed_day(round(3600 * design_hour), hours).first_s == 3600 * first


def test_trains_come_often_only_if_they_do_for_each_main_way():
    def every(minutes):
        return [Train(60 * minute, "") for minute in range(0, 240, minutes)]

    assert longest_gap([every(6), every(30)], 0, 7200) == 30
    assert longest_gap([every(6), every(120)], 0, 7200) == 6  # which under a tenth of trains take
