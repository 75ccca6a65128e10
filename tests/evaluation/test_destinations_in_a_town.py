"""Destinations from the config to the outputs, and their estimate from OpenStreetMap."""

import logging
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import shapely

import ldfbrd
from harness.cities import layer, write_csv
from ldfbrd.config.destinations import DestinationTable
from ldfbrd.config.schema import Config, Network
from ldfbrd.errors import InputError
from ldfbrd.osm import overpass as overpass_module
from ldfbrd.outputs.evaluation_file import read_overview
from ldfbrd.places import destinations
from ldfbrd.places.estimates.destinations import estimated_destinations
from ldfbrd.stages.keys import keys_of
from ldfbrd.stages.prepare import read_destinations
from ldfbrd.stages.running import bring_up_to_date
from tests.design.towns import forked_config, forked_town, planned, write_buses
from tests.servers import Server, overpass

NO_NEW_LINES = {"wait_weight": 1, "walk_weight": 1, "max_new_lines": 0}
AREA = shapely.box(9.99, 49.99, 10.07, 50.02)


def town_with_places():
    town = forked_town()
    town.block((700, 20), 200, 100, amenity="hospital", name="Ash Hospital")
    town.node((750, 50), amenity="hospital", name="Ward 3")
    town.node((3020, 1000), amenity="school")
    town.node((2000, 20), amenity="bench")
    return town


def test_a_withdrawn_route_is_missed_on_the_way_to_the_hospital(folder, caplog):
    town = forked_town()
    rows = [("Hospital", (800, 0), 3), ("School", (4200, 0), 1), ("Mill", (0, 9000), 5)]
    table = write_csv(
        "d.csv", "name,lon,lat,jobs", [(n, *town.lon_lat(xy), w) for n, xy, w in rows]
    )
    config = forked_config(
        lines=NO_NEW_LINES,
        today=write_buses() | {"replace": "7"},
        destinations=table | {"columns": {"weight": "jobs"}, "within_minutes": 25},
        scenarios={"as it is": {"today": {"replace": []}}},
    )
    city = planned(config)
    # From East End it is 46 m to the kerb and 10 minutes by a bus that is 1 to 20 minutes early.
    home = city.coverage.set_index("id").loc["H28"]
    assert home["today_destination_minutes"] == pytest.approx((3 * 21.075 + 0.5) / 4, abs=0.01)
    assert home["plan_destination_minutes"] == pytest.approx((3 * 43 + 0.5) / 4, abs=0.02)
    assert (home["today_reachable"], home["plan_reachable"]) == (4, 1)
    change = city.coverage["plan_destination_minutes"] - city.coverage["today_destination_minutes"]
    plan, today = city.figures.loc["plan"], city.figures.loc["today"]
    assert plan["destination_lose_percent"] == pytest.approx(100 * (change > 2).mean())
    assert plan["destination_minutes"] - today["destination_minutes"] == pytest.approx(
        change.mean()
    )
    assert today["destination_lose_percent"] == 0

    places = layer("destinations").set_index("name")
    assert places.loc["Mill", "note"] == "beyond the streets"
    assert "Left out 1 destination" in caplog.text
    assert "Mill" in caplog.text
    assert layer("repairs").to_numpy().tolist() == [["r", "7", 100]]
    assert "Losing most: Hospital" in city.summary
    assert "not designed for them" in " ".join(city.summary.split())
    news = read_overview(Path("results/town/work/evaluation.gpkg")).bad_news
    assert any("going to Hospital" in sentence for sentence in news)

    bring_up_to_date("export_report", config)
    report = Path("results/town/report.html").read_text("utf-8")
    assert "The destinations that lose most" in report
    assert '"Hospital: 26 minutes, against 18 today"' in report
    kept = pd.read_csv("results/town/studies/scenarios.csv").iloc[1]
    assert kept["destination_minutes"] == pytest.approx(today["destination_minutes"], abs=0.01)
    assert kept["destination_lose_percent"] == 0


def test_today_against_itself_differs_by_nothing_and_an_estimate_is_labelled(folder):
    config = forked_config(town_with_places(), NO_NEW_LINES, today=write_buses(), destinations=True)
    result = ldfbrd.open_study(config).evaluate(pd.DataFrame())
    figures, places = result.figures.set_index("of"), result.layer("destinations")
    keys = ["destination_minutes", "reachable", "destination_lose_percent"]
    assert figures.loc["plan", keys].tolist() == figures.loc["today", keys].tolist()
    assert sorted(places["kind"]) == ["hospital", "school"]
    assert places["estimated"].all()
    assert not places[["change_minutes", "gain_percent", "lose_percent"]].any(axis=None)


def test_destinations_are_estimated_whenever_a_route_is_withdrawn_unless_turned_off(folder):
    today, scenario = write_buses(), {"cut": {"today": {"replace": "7"}}}
    assert not forked_config(today=today).destinations
    assert forked_config(today=today, scenarios=scenario).destinations.estimate
    assert forked_config(today=today | {"replace": "all"}).destinations.estimate
    off = forked_config(today=today | {"replace": "all"}, destinations=False)
    assert not off.destinations
    assert not Config.model_validate(off.model_dump()).destinations
    near = forked_config(destinations={"within_minutes": 20})
    other = forked_config(destinations={"estimate": True}, lines={"wait_weight": 3})
    assert keys_of("read_destinations", near) == keys_of("read_destinations", other)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A,10,50,-1"], r"row 2 \(A\): weight is -1"),
        (["A,10,50,0"], "no row has a weight above 0"),
        (["A,10,50,1"] * 3, "has 3 destinations, and the limit is 2"),
    ],
)
def test_a_bad_table_is_refused(folder, monkeypatch, rows, message):
    monkeypatch.setattr(destinations, "MOST_DESTINATIONS", 2)
    Path("d.csv").write_text("\n".join(["name,lon,lat,weight", *rows]))
    with pytest.raises(InputError, match=message):
        destinations.read_destinations(DestinationTable(file=Path("d.csv")), (10, 50))


def test_a_download_gives_the_places_of_the_file_and_an_old_cache_asks_nothing(
    folder, waits, caplog
):
    path = town_with_places().write("town.osm")
    from_file = estimated_destinations(Network(file=path), AREA)
    assert [place.name for place in from_file] == ["", "Ash Hospital"]
    with Server(overpass(path)) as server:
        assert estimated_destinations(Network(overpass_url=server.url), AREA) == from_file
        asked, old = len(server.requests), Network(overpass_url=server.url, cache=Path("old"))
        first_form = overpass_module._details(overpass_module._box(AREA))[0]
        overpass_module._service(server.url, old.cache).fetch(first_form, list)
        assert read_destinations._estimated(SimpleNamespace(network=old), AREA) == []
        assert "No destinations could be estimated" in caplog.text
        assert "earlier release" in caplog.text
        assert len(server.requests) == asked


def test_a_plan_is_judged_without_destinations_if_the_map_has_none(folder, caplog):
    with caplog.at_level(logging.WARNING):
        city = planned(forked_config(lines=NO_NEW_LINES, today=write_buses() | {"replace": "7"}))
    assert "No destinations could be estimated" in caplog.text
    assert city.figures["destination_minutes"].isna().all()
