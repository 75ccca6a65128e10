"""Lines that no train ties down, and the design hour."""

import numpy as np
import pytest

from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.periods import design_hour_s
from tests.timetable.made_up import STEADY, route, service


def arrivals(routes):
    days = Timing(service(trains=None), None, STEADY).days(routes)
    return [(day.rounds[0].start_s + day.route.in_s) % day.route.headway_s / 60 for day in days]


def test_lines_take_turns_at_the_stand():
    """Each rests 3 minutes at the station, so six of them just fit one stand."""
    found = sorted(arrivals([route(20, 2, 17, 17)._replace(stops=((n, 0),)) for n in range(6)]))
    assert np.diff([*found, found[0] + 20]).min() >= 3


def test_lines_that_share_their_stops_come_at_even_gaps_in_any_order():
    routes = [route(30, 1, minutes, 10)._replace(stops=((0, 0), (1, 0))) for minutes in (14, 11)]
    first, second = arrivals(routes)
    assert abs(first - second) == 15
    assert arrivals(routes[::-1]) == [second, first]


def test_one_way_routes_all_set_out_at_the_first_departure():
    assert arrivals([route(20, 2, 17, 17)._replace(two_way=False)] * 2) == [17, 17]


@pytest.mark.parametrize(
    ("keys", "clock"),
    [
        ({}, 450),
        ({"last_departure": "07:00"}, 375),
        ({"first_departure": "13:00"}, 840),
        ({"periods": [{"start": "6", "end": "16", "headway_minutes": 30}]}, 1020),
    ],
)
def test_the_design_hour_is_the_usual_one_or_else_in_the_peak(keys, clock):
    assert design_hour_s(None, service(**keys)) == 60 * clock
    assert design_hour_s("08:15", service(**keys)) == 60 * 495
