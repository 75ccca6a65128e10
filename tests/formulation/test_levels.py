"""Levels and the keys of `lines`, against figures that can be worked out by hand."""

import math
import re

import pytest

import ldfbrd
from ldfbrd.config.lines import Lines
from ldfbrd.config.loading import build_config
from ldfbrd.config.schema import Config
from ldfbrd.formulation.levels import instance_level, instance_levels
from ldfbrd.network.levels import Levels, ServiceLevel
from tests.towns import SERVICE

PAPER = {
    "demand": {"file": __file__},
    "centres": {"file": __file__},
    "rules": {"cost_per_km": 1, "bus_capacity": 5},
}


def levels_of(lines, running_minutes):
    return instance_levels(Levels(lines), running_minutes)


def load(**sections):
    return build_config({"name": "a", "stations": {"file": __file__}} | sections, "city.yaml")


def test_a_level_has_the_hours_cost_of_both_directions():
    level = instance_level(Levels(Lines()), ServiceLevel(Lines().bus_types[0], 15, 3))
    assert level.id == "midi every 15, 3 buses"
    assert level.max_minutes == (3 * 15 - 5) / 2
    assert level.cost_per_km == pytest.approx(2 * 4 * 0.9)
    assert level.cost_per_route == 3 * 45 + Lines().cost_per_line
    assert level.cost_per_passenger == pytest.approx(7.5 * 2 * 10 / 60)


@pytest.mark.parametrize("places", [1, 8, 50, 120])
def test_a_line_at_its_capacity_overflows_on_one_trip_in_twenty(places):
    bus = Lines().bus_types[0].model_copy(update={"places": places})
    mean = Levels(Lines()).load_limit(ServiceLevel(bus, 20, 1)) / 3
    fits = sum(math.exp(-mean) * mean**n / math.factorial(n) for n in range(places + 1))
    assert fits == pytest.approx(0.95, abs=1e-5)


@pytest.mark.parametrize(
    ("running", "buses"), [(5, 1), (5.1, 2), (45, 5), (54.5, 6), (54.6, 7), (100, 11)]
)
def test_recovery_is_a_share_of_the_running_time_with_a_minimum(running, buses):
    assert Levels(Lines()).buses_for(10, running) == buses
    levels = levels_of(Lines(headways=[10]), 120)
    assert min(level.buses for level in levels if 2 * level.max_minutes >= running - 1e-9) == buses


def test_a_bus_that_is_smaller_and_dearer_gets_no_level():
    types = [("big", 80, 50), ("poor", 40, 60), ("small", 20, 30)]
    lines = Lines(bus_types=[{"name": n, "places": p, "cost_per_hour": c} for n, p, c in types])
    assert {level.id.split()[0] for level in levels_of(lines, 40)} == {"big", "small"}


@pytest.mark.parametrize("empty", [{}, None])
def test_lines_and_a_station_are_a_whole_config(empty):
    config = load(lines=empty)
    assert (config.traffic.paths, config.walking.max_m, config.centres) == ("bus", 400, None)
    assert config.demand.estimate
    assert config.demand.skip_unreachable
    assert Config.model_validate(config.model_dump()) == config


def test_what_the_user_gives_wins_over_the_defaults_of_lines():
    lines, centres = {"cost_per_unserved_rider": None}, {"estimate": {"fixed_cost": 7}}
    config = load(lines=lines, traffic={"paths": "fastest"}, walking={"max_m": 9}, centres=centres)
    assert (config.traffic.paths, config.walking.max_m) == ("fastest", 9)
    assert (config.centres.estimate.fixed_cost, config.centres.estimate.cost_per_m2) == (7, 20)
    assert not config.demand.skip_unreachable


def test_without_lines_a_config_is_the_papers_even_after_a_dump():
    config = Config.model_validate(load(**PAPER).model_dump())
    assert (config.lines, config.traffic.paths, config.walking.max_m) == (None, "shortest", None)


@pytest.mark.parametrize(
    "limit", [{"rules": {"max_route_km": 5}}, {"sweeps": {"max_route_km": [5]}}]
)
def test_a_limit_on_km_is_not_used_up_by_the_charge_for_turns(limit):
    assert load(lines={}, **limit).lines.km_per_turn == 0 < load(lines={}).lines.km_per_turn


@pytest.mark.parametrize("sweeps", [{"lines.max_buses": [1, 2]}, {"lines": {"max_buses": [1, 2]}}])
def test_a_sweep_may_name_its_section(sweeps):
    assert load(lines={}, sweeps=sweeps).sweeps == {"max_buses": [1, 2]}


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"rules": {"max_buses": 3}}, "Use lines.max_buses"),
        ({"lines": {"max_bus": 3}}, "Did you mean 'lines.max_buses'?"),
        ({"lines": {"headways": []}}, "'lines.headways' is empty"),
        ({"lines": {"max_detour": 0.5}}, "1 or more"),
        ({"lines": {"bus_types": [{"name": "a", "places": 9, "cost_per_hour": 1}] * 2}}, "twice"),
        ({"lines": {"stop_spacing_m": 99}}, "100 or more"),
        ({"lines": {"max_new_lines": 10_001}}, "'lines.max_new_lines' is 10001"),
        ({"today": {"file": __file__, "replace": ["7"] * 5001}}, "'today.replace'"),
        ({"demand": {"estimate": {"total_residents": 2e8}}}, "'demand.estimate.total_residents'"),
        ({"sweeps": {"max_buses": [2.5]}}, "sets max_buses to 2.5"),
        ({"sweeps": {"centres_are": ["termini"]}}, "Change it in a scenario"),
        ({"sweeps": {"bus_capacity": [9]}}, "'sweeps.bus_capacity' has no effect with lines"),
        ({"sweeps": {"km_per_turn": [1]}}, "a config of its own"),
        ({"scenarios": {"a": {"max_buses": 3}}}, "Did you mean 'scenarios.a.lines.max_buses'?"),
        ({"scenarios": {"a": {"rules": {"max_buses": 3}}}}, "Set it under lines"),
        (PAPER | {"lines": None, "sweeps": {"max_buses": [2]}}, "Add lines: {} to the config"),
        (
            PAPER | {"lines": None, "service": SERVICE | {"headway_minutes": None}},
            "headway_minutes",
        ),
    ],
)
def test_a_bad_config_of_lines_is_explained(sections, expected):
    with pytest.raises(ldfbrd.LdfbrdError, match=re.escape(expected)):
        load(**{"lines": {}} | sections)


def test_headways_and_bus_types_may_make_500_pairs():
    types = [{"name": f"b{n}", "places": 20 + n, "cost_per_hour": 30 + n} for n in range(5)]
    assert load(lines={"headways": list(range(1, 101)), "bus_types": types}).lines
    with pytest.raises(ldfbrd.LdfbrdError, match=r"'lines' has 505 pairs .* the limit is 500"):
        load(lines={"headways": list(range(1, 102)), "bus_types": types})


@pytest.mark.parametrize("running_minutes", [10_001, 1e15])
def test_more_than_10_000_levels_are_refused_before_they_are_listed(running_minutes):
    """With a bus a minute and no recovery, each minute of running is one more level."""
    lines = Lines(headways=[1], recovery_share=0, min_recovery_minutes=0)
    assert len(levels_of(lines, 100)) == 100
    with pytest.raises(ldfbrd.LdfbrdError, match=r"more than 10,000 ways .*fewer lines.headways"):
        levels_of(lines, running_minutes)
