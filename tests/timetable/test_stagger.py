"""Lines that share stops are timed apart."""

from ldfbrd.timetable.stagger import staggered
from tests.timetable.made_up import route


def test_lines_on_one_street_share_out_the_headway():
    routes = [route(20, 2, 10, 10)._replace(stops=((0, 0), (n + 1, 0))) for n in range(4)]
    patterns = staggered(routes, {}, 3600)
    assert sorted(pattern.offset_s / 60 for pattern in patterns.values()) == [0, 5, 10, 15]
