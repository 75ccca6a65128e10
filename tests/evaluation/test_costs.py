"""What a network takes to run, and its file."""

from dataclasses import replace

import pytest
import shapely

from ldfbrd.design.design import Design, Designs
from ldfbrd.network.bus_network import Leg
from ldfbrd.network.costs import in_hour, price, whole_day
from ldfbrd.network.stands import stands_needed
from tests.evaluation.made_up import line, network

CALLS = [((6000, 0), 0), ((2000, 0), 8), ((0, 0), 16)]


def test_an_hour_has_the_parts_of_trips_that_fall_in_it():
    own = line("A", CALLS, range(360, 600, 20), layover=4)
    assert in_hour(own, 27_000) == pytest.approx((1, 18, 0))
    # Only the second half of the last leg of the 09:40, and its layover.
    assert in_hour(own, 592 * 60) == pytest.approx((8 / 60, 1, 0))


def test_an_area_has_the_km_inside_it_and_its_share_of_the_layovers():
    own = line("A", CALLS, range(360, 600, 20), layover=4)
    minutes = 8 + 8 / 4
    hours, km, _ = in_hour(own, 27_000, shapely.Point(0, 0).buffer(3000))
    assert (hours, km) == pytest.approx((3 * minutes * (1 + 4 / 16) / 60, 3 * 3), rel=1e-3)


def test_a_day_is_priced_by_its_hours_km_and_depot_runs():
    own = replace(line("A", CALLS, [360, 600]), depot_runs=(Leg(2, 6, None), Leg(3, 4, None)))
    assert price(own, whole_day(own)) == pytest.approx((32, 12, 2 * (5 + 10)))


@pytest.mark.parametrize(("starts", "stands"), [((0, 0, 0), 3), ((0, 4, 8), 2), ((0, 5, 10), 1)])
def test_a_station_needs_a_stand_for_each_bus_that_is_there_at_once(starts, stands):
    lines = [line("A", CALLS, range(first, 120, 15), layover=5) for first in starts]
    assert stands_needed(lines) == stands


def test_a_network_comes_back_whole_from_its_file(tmp_path):
    saved = network(line("=Ä", CALLS, [360, 380], layover=4))
    Designs(Design(saved)).save(tmp_path / "design.json")
    assert Designs.load(tmp_path / "design.json").plan.network == saved
