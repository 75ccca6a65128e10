"""What a user typed reaches the feed as text that GTFS allows."""

import csv
import io
import zipfile
from dataclasses import replace

from ldfbrd.gtfs.writing import FeedWriter
from tests.evaluation.made_up import line, network
from tests.timetable.made_up import service


def test_no_control_character_reaches_a_table_and_ids_stay_apart(tmp_path):
    calls = [((0, 0), 0), ((900, 0), 3)]
    lines = [replace(line(n, calls, [420]), name="Hill\x07\tRoad\x85") for n in ("A\x01", "A\n")]
    colours = {one.id: ("#000000", "#ffffff") for one in lines}
    writer = FeedWriter(service(agency="Our\x1bbuses"), network(*lines), colours, estimated=False)
    writer.write(tmp_path / "feed.zip")
    with zipfile.ZipFile(tmp_path / "feed.zip") as feed:
        texts = {name: io.StringIO(feed.read(name).decode()) for name in feed.namelist()}
    tables = {name: list(csv.DictReader(text)) for name, text in texts.items()}
    assert all("".join(row.values()).isprintable() for rows in tables.values() for row in rows)
    routes = {row["route_id"]: row["route_long_name"] for row in tables["routes.txt"]}
    assert routes == {"A%01": "Hill Road", "A%0A": "Hill Road"}
    assert {row["route_id"] for row in tables["trips.txt"]} == routes.keys()
    assert tables["agency.txt"][0]["agency_name"] == "Our buses"
