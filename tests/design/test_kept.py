"""Lines that a planner keeps, edits or draws."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import ldfbrd
from harness.cities import TO_LAYERS, layer, run, write_csv
from ldfbrd.config.tables import KeptTable
from ldfbrd.errors import InputError
from ldfbrd.places.kept_lines import read_kept_lines
from tests.design.towns import HOMES, forked_config, forked_town, in_metres, planned
from tests.towns import Town

AGAIN = ["read_kept", "export_layers"]
EAST = [(4200, 5), (3400, 5), (2500, 5)]


def table(*stops, line="K", header="", **same):
    """A stop is its position, and then any cells of the further columns in `header`."""
    rows = [
        (line, n, *Town().lon_lat(s[:2]), *same.values(), *s[2:]) for n, s in enumerate(stops, 1)
    ]
    return write_csv(
        "kept.csv", ",".join(filter(None, ["line,sequence,lon,lat", *same, header])), rows
    )


def only(keep, town=None, **lines):
    return forked_config(town, {"keep": keep, "max_new_lines": 0} | lines)


def with_a_crescent():
    """Mill Lane leaves Long Road at 1400 and joins it again at 2000."""
    town = forked_town()
    town.ways[0][0][2:2] = [town.node((1400, 0)), town.node((2000, 0))]
    town.way((1400, 0), (1400, 300), (2000, 300), (2000, 0), name="Mill Lane")
    return town


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("first")):
        city = planned(forked_config())
        city.file = Path("results/town/editable/lines.gpkg").resolve()
        return city


@pytest.fixture
def copy(first, folder):
    return {"file": str(shutil.copy(first.file, "mine.gpkg"))}


def test_unedited_lines_come_back_the_same_and_the_file_is_left_alone(first, copy):
    before = Path("mine.gpkg").read_bytes()
    again = planned(only(copy))
    assert again.routes["kept"].all()
    for name, keys in {
        "routes": "route_id name km return_km minutes buses headway_minutes cost_per_year "
        "passengers",
        "bus_stops": "stop_id name existing routes boarding",
        "coverage": "status plan_minutes",
    }.items():
        pd.testing.assert_frame_equal(
            *(getattr(city, name)[keys.split()] for city in (again, first))
        )
    assert again.bus_stops.distance(first.bus_stops).max() < 0.01
    assert layer("faults").empty
    assert "proved" not in again.summary
    assert Path("mine.gpkg").read_bytes() == before
    assert sorted(path.name for path in Path().glob("mine*")) == ["mine.gpkg"]


def test_a_deleted_line_is_planned_again_with_the_buses_that_are_left(first, copy):
    stops = gpd.read_file("mine.gpkg", layer="stops")
    stops[stops["line"] == "R1"].to_file("mine.gpkg", layer="stops")
    most = int(first.routes["buses"].sum())
    city = planned(
        forked_config(lines={"keep": copy, "max_buses": most, "cost_per_rider_hour": 40})
    )
    assert city.routes[["route_id", "kept"]].to_numpy().tolist() == [["R1", True], ["R2", False]]
    assert (
        ldfbrd.read_instance("results/town/instance.json").rules.max_buses
        == most - first.routes["buses"][0]
    )
    assert (
        "The optimiser's choice of new lines is proved the best for a simpler model" in city.summary
    )
    assert in_metres(city.routes).geometry[1].coords[0][0] > 3500


def test_one_changed_headway_is_the_lines_and_the_summary_says_what_changed(first, copy):
    config = only(copy)
    run(config)
    stops = gpd.read_file("mine.gpkg", layer="stops")
    stops.loc[0, "headway_minutes"] = 5
    stops.to_file("mine.gpkg", layer="stops")
    city = planned(config, AGAIN)
    more = city.routes["buses"][0] - first.routes["buses"][0]
    assert (city.routes["headway_minutes"][0], more > 1) == (5, True)
    assert f"Since the last run: +{more} buses, +" in city.summary


def test_a_spreadsheet_of_stops_gets_a_way_home_a_headway_and_buses(folder):
    city = planned(only(table(*EAST)))
    (line,) = city.routes.itertuples()
    assert (line.km, line.station_id) == (pytest.approx(4.2, abs=0.02), "M")
    assert line.buses * line.headway_minutes >= line.minutes + line.return_minutes
    for stops, order in ((city.stops, 1), (city.return_stops, -1)):
        assert list(in_metres(stops).geometry.x) == pytest.approx(
            [x for x, _ in EAST][::order], abs=1
        )


def test_a_point_to_pass_through_bends_the_line_and_is_no_stop(folder):
    stops = [(*xy, "") for xy in EAST] + [(1700, 300, "yes")]
    city = planned(only(table(*stops, header="via"), with_a_crescent()))
    assert city.routes["km"][0] == pytest.approx(4.8, abs=0.02)
    assert len(city.stops) == len(city.return_stops) == 3
    assert layer("stops", file="editable/lines.gpkg")["via"].sum() == 2


def test_a_drawn_line_is_matched_to_the_streets_and_given_stops(folder):
    path = shapely.LineString(
        [(3010, 1200), (2990, 15), (2010, -12), (1990, 310), (1410, 290), (1390, 10), (0, 0)]
    )
    gpd.GeoDataFrame({"line": ["9"]}, geometry=[path], crs=Town().projection.crs).to_file(
        "drawn.gpkg"
    )
    city = planned(only({"file": "drawn.gpkg"}, with_a_crescent()))
    assert city.routes["km"][0] == pytest.approx(4.8, abs=0.05)
    assert len(city.stops) >= 6


def test_a_line_that_breaks_a_rule_is_shown_with_the_fault(folder, caplog):
    config = forked_config(
        lines={"keep": table(*EAST, headway_minutes=5), "max_buses": 1}, rules={"max_route_km": 3}
    )
    city = planned(config)
    assert list(city.routes["route_id"]) == ["K"]
    faults = " ".join(layer("faults")["problem"])
    assert "rules.max_route_km is 3" in faults
    assert "lines.max_buses is 1" in faults
    assert "Kept line K: is 4." in caplog.text


def test_a_stop_that_no_bus_can_reach_is_named_where_it_was_put(folder):
    city = planned(
        only(table((4200, 5, "End"), (3600, -900, "Field"), (2500, 5, "Oak"), header="name"))
    )
    assert list(city.stops["name"]) == ["End", "Oak"]
    (fault,) = in_metres(layer("faults")).itertuples()
    assert fault.problem.startswith("stop 2 (Field) is left out")
    assert fault.geometry.distance(shapely.Point(3600, -900)) < 1


def test_a_stop_on_the_wrong_carriageway_is_named_with_its_loop(folder):
    town = forked_town()
    town.ways[0][0][2:2] = [town.node((1200, 0)), town.node((2200, 0))]
    town.way((1200, 0), (1200, -60), (2200, -60), (2200, 0), oneway="yes")
    planned(only(table(*EAST, (1700, -67)), town))
    assert list(layer("faults")["problem"].str[:29]) == ["stop 4 adds a loop of 2.1 km."]


def test_a_full_kept_line_relieves_only_those_it_has_room_for(folder):
    def new_lines(places):
        bus = [{"name": "a", "places": places, "cost_per_hour": 45, "cost_per_km": 1}]
        bus += [bus[0] | {"name": "b", "places": 50}]
        keep = table(*((x, 5) for x in range(4200, 2300, -300)), headway_minutes=15, bus_type="a")
        city = planned(forked_config(lines={"keep": keep, "bus_types": bus}))
        return (in_metres(city.routes[~city.routes["kept"]]).bounds["maxx"] > 3500).sum()

    assert (new_lines(50), new_lines(2)) == (0, 1)


@pytest.mark.parametrize("with_lines", [True, False])
def test_a_required_place_with_no_riders_is_served(folder, with_lines):
    town = with_a_crescent()
    rows = [(f"H{n}", *town.lon_lat(xy), 4, "") for n, xy in enumerate(HOMES[-3:])]
    rows.append(("Hospital", *town.lon_lat((4250, 20)), 0, "yes"))
    demand = write_csv("d.csv", "id,lon,lat,passengers,required", rows)
    one_way = town.config([], [(3000, 1250)], [(0, 10)], demand=demand)
    run(forked_config(town, demand=demand) if with_lines else one_way)
    assert layer("demand").set_index("id")["route_id"].notna()["Hospital"]


def test_a_required_place_that_no_kept_line_serves_is_named(folder, caplog):
    rows = [
        ("A", *Town().lon_lat(EAST[0]), 4, ""),
        ("Hospital", *Town().lon_lat((3020, 1200)), 0, 1),
    ]
    demand = write_csv("d.csv", "id,lon,lat,passengers,required", rows)
    run(forked_config(lines={"keep": table(*EAST), "max_new_lines": 0}, demand=demand))
    assert "these required places: Hospital" in caplog.text


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"direction": 2}, r"kept.csv, row 2: direction is '2'. Write 0"),
        ({"headway_minutes": 0}, r"row 2: headway_minutes is 0. Give 1 to 240"),
        ({"bus_type": "mdi"}, r"kept.csv, line K: lines.bus_types has no 'mdi'. Did you mean midi"),
        ({"line": ""}, "its line is empty"),
    ],
)
def test_a_bad_row_is_refused_with_its_fix(folder, cells, words):
    with pytest.raises(InputError, match=words):
        run(only(table(*EAST, **cells)), TO_LAYERS)


def test_the_faults_of_all_lines_are_told_at_once(folder):
    places = {"beyond": (2000, 9000), "abroad": (2000, 900_000), "K": EAST[0]}
    rows = [(name, 1, *Town().lon_lat(xy), "mdi") for name, xy in places.items()]
    keep = write_csv("kept.csv", "line,sequence,lon,lat,bus_type", rows)
    with pytest.raises(InputError) as raised:
        run(only(keep), TO_LAYERS)
    text = str(raised.value)
    assert text.count("has no 'mdi'") == 3
    assert "beyond lies on no street that a bus can use. If it lies beyond our streets" in text
    assert "abroad lies on no street that a bus can use. Check its position" in text


def test_a_saved_edit_is_read_from_the_wal_file_and_an_unsaved_one_is_not(copy):
    keep = only(copy).lines.keep
    with contextlib.closing(sqlite3.connect("mine.gpkg", isolation_level=None)) as qgis:
        qgis.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA cache_size=1; DELETE FROM stops WHERE line = 'R2';"
            "BEGIN; DELETE FROM stops;"
        )
        files = {path: path.read_bytes() for path in map(Path, ("mine.gpkg", "mine.gpkg-wal"))}
        assert [line.id for line in read_kept_lines(keep, None)] == ["R1"]
        assert all(path.read_bytes() == content for path, content in files.items())


@pytest.mark.parametrize(
    ("lines", "stops", "words"),
    [(501, 1, "501 lines, and the limit is 500"), (1, 20_001, "20,001 stops and .* is 20,000")],
)
def test_too_many_lines_or_stops_are_refused_before_their_rows_are_read(
    folder, lines, stops, words
):
    rows = [(line, n, "east", "north") for line in range(lines) for n in range(stops)]
    with pytest.raises(InputError, match=words):
        read_kept_lines(KeptTable(**write_csv("kept.csv", "line,sequence,lon,lat", rows)), None)


def test_a_whole_number_with_a_decimal_zero_is_the_same_line_and_direction(folder):
    rows = [("7", 1, "0", 10, 50), ("7.0", 2, "0.0", 10.01, 50), ("7,0", 1, "1,0", 10, 50)]
    keep = KeptTable(**write_csv("kept.csv", "line,sequence,direction,lon,lat", rows))
    (line,) = read_kept_lines(keep, None)
    assert (line.id, len(line.inward), len(line.homeward)) == ("7", 2, 1)
