"""Input that could be misread with no error is read rightly, or named."""

from pathlib import Path

import pytest

from harness.cities import write_csv
from ldfbrd.config.tables import DemandTable, KeptTable, RouteTable
from ldfbrd.errors import InputError
from ldfbrd.places.kept_lines import read_kept_lines
from ldfbrd.places.own_routes import read_own_routes
from ldfbrd.places.place import Place, Places
from ldfbrd.places.table_reader import TableReader


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def kept(header, *values, lines=("7",)):
    rows = [(line, n, 10 + n / 100, 50, *values) for line in lines for n in (1, 2)]
    table = write_csv("kept.csv", f"line,sequence,lon,lat,{header}", rows)
    return read_kept_lines(KeptTable(**table), None)


def baseline(header, *rows):
    places = Places(
        demand=[Place(id="C1", source="", passengers=5, lon_lat=(10, 50))],
        centres=[],
        stations=[Place(id="M1", source="", lon_lat=(10, 50))],
    )
    table = write_csv("own.csv", f"points,station,{header}", [("C1", "M1", *row) for row in rows])
    return read_own_routes(RouteTable(**table), places)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("headway_mins", 12),
        ("Headway (min)", 12),
        ("Frequency (minutes)", 12),
        ("interval_min", 12),
        ("buses_per_hour", 5),
        ("Buses (per hour)", 5),
    ],
)
def test_a_headway_is_read_under_any_name_that_gives_its_unit(column, value, caplog):
    (line,), (route,) = kept(column, value), baseline(column, [value])
    assert (line.headway_minutes, line.buses, route.headway_minutes) == (12, None, 12)
    assert not caplog.messages


@pytest.mark.parametrize("column", ["frequency", "Headway (s)", "headway_secs", "hedway", "Takt"])
def test_a_headway_in_no_known_unit_is_named_and_not_guessed(column, caplog):
    assert kept(column, 6)[0].headway_minutes is baseline(column, [6])[0].headway_minutes is None
    assert [f"'{column}' is not used" in text for text in caplog.messages] == [True, True]
    assert "buses_per_hour" in caplog.text


def test_a_second_column_of_headways_is_named_or_must_agree(caplog):
    assert kept("headway_minutes,frequency", 10, 20)[0].headway_minutes == 10
    assert "'frequency' is not used" in caplog.text
    assert kept("headway_minutes,buses_per_hour", 7, 8.6)[0].headway_minutes == 7
    with pytest.raises(InputError, match="line 7 has the headway_minutes 10, and 4 buses_per_hour"):
        kept("headway_minutes,buses_per_hour", 10, 4)


@pytest.mark.parametrize(
    ("column", "meant"),
    [("vehicle", "bus_type"), ("fleet", "buses"), ("dir", "direction"), ("directon", "direction")],
)
def test_another_column_that_seems_meant_for_us_is_named(column, meant, caplog):
    kept(column, 1)
    assert caplog.messages == [
        f"kept.csv: the column '{column}' is not used. If it means {meant}, rename it."
    ]


def test_a_routes_name_is_read_and_columns_of_no_concern_are_passed_over(caplog):
    (line,) = kept("route_name,fid,description,notes,shelter,frequency", "Hill", 1, "a", "b", 1, "")
    assert (line.id, line.line_name, caplog.messages) == ("7", "Hill", [])
    assert [route.id for route in baseline("route_name", ["Hill"])] == ["Hill"]


def test_a_name_that_differs_in_its_spaces_is_no_edit_and_a_minute_of_0_is_kept(caplog):
    names = "Hill Road", "Hill\xa0Road", "Hill\nRoad"
    rows = [(7, n, 10 + n / 100, 50, name, 0) for n, name in enumerate(names)]
    table = write_csv("kept.csv", "line,sequence,lon,lat,line_name,station_minute", rows)
    (line,) = read_kept_lines(KeptTable(**table), None)
    assert (line.line_name, line.station_minute, caplog.messages) == ("Hill Road", 0, [])


def test_lines_whose_names_are_alike_stay_apart_and_are_named(caplog):
    assert len(kept("name", "", lines=("r1", "R1", "R 01", "R10", "1.05", "1.5"))) == 6
    assert len(baseline("route", ["b"], ["B"])) == 2
    assert [text.partition(" are ")[0] for text in caplog.messages] == [
        "kept.csv: 'r1' and 'R1' and 'R 01'",
        "own.csv: 'b' and 'B'",
    ]


@pytest.mark.parametrize(
    ("name", "cells", "shares", "words"),
    [
        ("old", (10, 20, 0), (0.25, 0.2, 0), None),
        ("old", (1, 0, 1), (0.025, 0, 0.1), None),
        ("old", (0.4, 1, 0.1), (0.01, 0.01, 0.01), None),
        ("old", (0.25, 0.2, 1), (0.25, 0.2, 1), "is read as shares"),
        ("old_pct", (25, 20, 5), (0.25, 0.2, 0.05), "is read as percentages"),
        ("old", ("25%", "20 %", "0.5%"), (0.25, 0.2, 0.005), "is read as percentages"),
        ("old", (10, 20, 30), (0.25, 0.2, 3), "row 4 (c): the group old has 30 people, and the"),
    ],
)
def test_a_group_may_be_people_shares_or_percentages(name, cells, shares, words, caplog):
    rows = [
        (one, 10, 50, n, cell) for one, n, cell in zip("abc", (40, 100, 10), cells, strict=True)
    ]
    write_csv("people.csv", f"id,lon,lat,passengers,{name}", rows)
    places = TableReader(DemandTable(file=Path("people.csv"), groups=[name]), "demand").places()
    assert [place.groups[0] for place in places] == pytest.approx(shares)
    assert [words in text for text in caplog.messages] == ([True] if words else [])
