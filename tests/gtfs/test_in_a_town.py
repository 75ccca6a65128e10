"""From two feeds to the figures, the layers and the summary."""

import pytest

from harness.cities import layer
from ldfbrd.errors import InputError
from tests.design.towns import forked_config, planned
from tests.gtfs.made_up import ROUTES, tables, write


def test_a_tram_and_a_bus_that_runs_on_carry_riders_and_only_the_bus_is_priced(folder):
    """R runs from A to B and on as S to the station, and back. A tram from B can be hailed."""
    buses = tables(
        *("R,W,in,1 A=7:15 B=7:20", "S,W,in2,1 B=7:20 M=7:25"),
        *("S,W,out,2 M=7:35 B=7:40", "R,W,out2,2 B=7:40 A=7:45"),
        *("R,W,late,3 A=7:45 B=7:50", "S,W,late2,3 B=7:50 M=7:55"),
    )
    trams = tables("R,W,in, B=8:06 M=8:10", routes=[f"{ROUTES},continuous_pickup", "R,1,0,0"])
    today = {"file": [write("buses", buses), write("trams", trams)], "date": "2027-03-02"}
    lines = {"wait_weight": 1, "walk_weight": 1, "max_new_lines": 0}
    city = planned(forked_config(lines=lines, today=today, service=None))
    home = city.coverage.set_index("id").loc["H18"]  # 40 m from A
    # Due from 7:30 to 8:29, its rider boards 15 to 40 minutes before, and from 7:56 11 to 44.
    # From 8:11, the walk of 20 minutes to the tram is a minute quicker.
    assert home["today_minutes"] == pytest.approx(0.5 + 27.5 - 19 / 60, abs=0.05)
    figures = city.figures.loc["today"]
    assert figures["bus_km"] == pytest.approx(4 * 1.6, rel=0.02)
    assert figures["covered_percent"] > 0
    modes = layer("today_routes").groupby("route_id")["mode"].first().to_dict()
    assert modes == {"R": "bus", "S": "bus", "2:R": "tram"}
    assert sorted(layer("today_stops")["stop_id"]) == ["2:B", "2:M", "A", "B", "M"]
    assert "1" not in set(layer("stops", file="editable/today.gpkg")["line"])
    assert "2 bus routes, 1 tram route" in " ".join(city.summary.split())


def test_a_missing_feed_in_a_list_is_named(folder):
    with pytest.raises(InputError, match=r"'today\.file' .*trams\.zip"):
        forked_config(today={"file": [write("buses", tables()), "trams.zip"]})
