"""Conditional tags are read for the hours at which the buses run."""

import pytest

from ldfbrd.config.schema import Bus, Traffic
from ldfbrd.config.service import Hours
from ldfbrd.streets.conditions import Conditions
from ldfbrd.streets.profile import Profile, Street
from ldfbrd.streets.restrictions import rule_for_buses
from tests.streets.test_bus_paths import metres, two_roads

JUNE = {"start_date": "2027-06-01", "end_date": "2027-06-30"}
MIDDAY = JUNE | {"first_departure": "10:00", "last_departure": "15:00"}
FRIDAY_NIGHT = JUNE | {"first_departure": "23:00", "last_departure": "26:00", "days": ["friday"]}


def access(tags, hours=None, **bus):
    profile = Profile(Bus(**bus), Traffic(), hours and Hours(**hours))
    found = profile.street({"highway": "residential"} | tags)
    return found.access if isinstance(found, Street) else (0, 0)


@pytest.mark.parametrize(
    ("condition", "closed"),  # on a weekday's daytime, at midday in June, and on Friday night
    [
        ("Mo-Su 05:00-23:00", (True, True, False)),
        ("22:00-06:00", (False, False, True)),
        ("Mo-Fr 07:30-09:30; PH off", (True, False, False)),
        ("Sa,Su", (False, False, True)),
        ("We 14:55-16:00", (True, True, False)),
        ("16:00:00-17:00:00", (True, False, False)),
        ("Nov-Mar", (True, False, False)),
        ("2016 Jan 01-2017 Mar 02", (False, False, False)),
        ("weight>7.5", (True, True, True)),
        ("weight > 20", (False, False, False)),
        ("length>10 AND 22:00-06:00", (False, False, True)),
        ("wet", (False, False, False)),
        ("always", (True, True, True)),
        ("weekdays", (True, True, True)),
        ("Sundays", (False, False, False)),
        ("july", (True, False, False)),
        ("mornings", (True, True, True)),
        ("Mo-Fr 7 till 9", (True, True, True)),
    ],
)
def test_a_street_that_is_closed_at_any_of_the_hours_is_not_used(condition, closed):
    tags = {"motor_vehicle:conditional": f"no @ ({condition})"}
    assert tuple(access(tags, h) == (0, 0) for h in (None, MIDDAY, FRIDAY_NIGHT)) == closed


@pytest.mark.parametrize(
    ("tags", "by_day", "at_midday"),
    [
        ({"access": "no", "access:conditional": "yes @ (09:30-17:30)"}, (0, 0), (2, 2)),
        ({"access": "no", "access:conditional": 'yes @ "by permit"'}, (0, 0), (0, 0)),
        ({"access:conditional": "no @ (06:00-20:00)", "psv": "yes"}, (2, 2), (2, 2)),
        ({"access:conditional": "no @ (06:00-20:00); yes @ (09:00-16:00)"}, (0, 0), (2, 2)),
        ({"access:conditional": "destination @ (07:00-09:00)"}, (1, 1), (2, 2)),
        ({"oneway:conditional": "yes @ (Mo-Sa 07:30-09:00; PH off)"}, (2, 0), (2, 2)),
        ({"oneway": "yes", "oneway:conditional": "-1 @ (16:00-19:00)"}, (0, 0), (2, 0)),
        ({"access:forward:conditional": "no @(07:00-09:00)"}, (0, 2), (2, 2)),
        ({"maxlength:conditional": "7 @ (Mo-Fr 07:00-09:00)"}, (0, 0), (2, 2)),
    ],
)
def test_access_direction_and_limits(tags, by_day, at_midday):
    assert (access(tags), access(tags, MIDDAY)) == (by_day, at_midday)


@pytest.mark.parametrize(
    "tags",
    [
        {"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00,16:00-18:00)"},
        {"restriction": "no_left_turn", "restriction:conditional": "none @ (09:00-16:00)"},
        {"restriction": "no_left_turn", "hour_on": "7", "hour_off": "09:00", "day_on": "Monday"},
    ],
)
def test_a_turn_is_banned_only_if_the_ban_meets_the_hours(tags):
    tags = {"type": "restriction"} | tags
    assert rule_for_buses(tags) == "no_left_turn"
    assert rule_for_buses(tags, Conditions(Bus(), Hours(**MIDDAY))) is None


def test_a_daytime_limit_on_a_bus_route_is_for_lorries(folder):
    town = two_roads({"maxweight:conditional": "7.5 @ (07:00-19:00)"})
    assert metres(town) == 832
    town.relations.append(([("way", 3, "")], {"type": "route", "route": "bus"}))
    assert town.metres((-100, 0), (700, 0)) == 800


def test_the_hours_of_the_service_steer_the_path():
    town = two_roads({"vehicle:conditional": "no @ (07:00-09:00)"})
    assert (metres(town), metres(town, service=MIDDAY)) == (832, 800)


def test_the_last_bus_is_still_on_the_streets_after_it_sets_out():
    tags = {"access:conditional": "no @ (22:10-05:00)"}
    assert access(tags, MIDDAY | {"last_departure": "22:00"}) == (0, 0)
    assert access(tags, MIDDAY | {"last_departure": "21:00"}) == (2, 2)
