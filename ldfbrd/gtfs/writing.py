"""A bus network as a GTFS feed (https://gtfs.org/documentation/schedule/reference/)."""

import csv
import hashlib
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import shapely

from ldfbrd.config.service import DAYS, Service
from ldfbrd.gis.coordinates import WGS84, metres_between, transform
from ldfbrd.network.bus_network import FROM_STATION, BusNetwork, Call, Leg, Line, Pattern
from ldfbrd.support.files import replacing

Row = dict[str, Any]

BUS_ROUTE_TYPE = 3
NO_URL = "https://example.com"
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
# The ids that may hold a user's text.
FROM_USERS = {f"{kind}_id" for kind in ("route", "stop", "trip", "shape", "block")}
# What a feed must have, even for a plan with no lines.
EMPTY_TABLES = {
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "trips": "route_id service_id trip_id direction_id block_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
}


class PatternShape(NamedTuple):
    """The GTFS shape, headsign and calls that all the trips of a pattern share."""

    id: str
    headsign: str
    calls: list[Call]
    metres: list[float]  # along the shape, for each call


class FeedWriter:
    def __init__(
        self,
        service: Service,
        network: BusNetwork,
        colours: Mapping[str, tuple[str, str]],
        *,
        estimated: bool,
    ) -> None:
        """`colours` has the colour of each line and that of text on it, by the line's id."""
        self.service, self.crs = service, network.crs
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self._describe_service()
        shapes = [self._add_line(line, *colours[line.id]) for line in network.lines]
        positions = transform([stop.kerbside_xy for stop in network.stops], self.crs, WGS84)
        for stop, (lon, lat) in zip(network.stops, positions, strict=True):
            self._add("stops", stop_id=stop.id, stop_name=one_line(stop.name),
                      stop_lat=f"{lat:.6f}", stop_lon=f"{lon:.6f}")  # fmt: skip
        for line, own in zip(network.lines, shapes, strict=True):
            for trip in line.trips:
                self._add_trip(line, trip.pattern, own[trip.pattern], trip.start_s, trip.block_id)
        self._add_version(estimated=estimated)

    def write(self, path: Path) -> None:
        with (
            replacing(path) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as feed,
        ):
            for name in dict.fromkeys([*self.tables, *EMPTY_TABLES]):
                feed.writestr(f"{name}.txt", self._text(name))

    def _text(self, table: str) -> str:
        rows = self.tables[table]
        columns = list(rows[0]) if rows else EMPTY_TABLES[table].split()
        writer = csv.DictWriter(text := io.StringIO(), columns)
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def _add(self, table: str, **row: Any) -> None:
        for key in row.keys() & FROM_USERS:
            row[key] = printable_id(row[key])
        self.tables[table].append(row)

    def _describe_service(self) -> None:
        service, agency = self.service, one_line(self.service.agency)
        url = service.agency_url or NO_URL
        start, end = (f"{day:%Y%m%d}" for day in (service.start_date, service.end_date))
        self._add("agency", agency_id="1", agency_name=agency, agency_url=url,
                  agency_timezone=service.timezone)  # fmt: skip
        days = {day: int(day in service.days) for day in DAYS}
        self._add("calendar", service_id="1", **days, start_date=start, end_date=end)
        self._add("feed_info", feed_publisher_name=agency, feed_publisher_url=url, feed_lang="und",
                  feed_start_date=start, feed_end_date=end, feed_contact_url=url)  # fmt: skip
        self._add("attributions", organization_name="OpenStreetMap contributors", is_producer=1,
                  attribution_url="https://www.openstreetmap.org/copyright")  # fmt: skip

    def _add_version(self, *, estimated: bool) -> None:
        """Set the feed's version from its contents, so that it changes with the timetable."""
        digest = hashlib.sha256("".join(map(self._text, self.tables)).encode()).hexdigest()
        version = f"ldfbrd plan {digest[:10]}" + ", estimated demand" * int(estimated)
        self.tables["feed_info"][0]["feed_version"] = version

    def _add_line(self, line: Line, colour: str, ink: str) -> list[PatternShape]:
        self._add(
            "routes", route_id=line.id, agency_id="1", route_short_name=one_line(line.id),
            route_long_name=one_line(line.name), route_type=BUS_ROUTE_TYPE,
            route_color=colour[1:].upper(), route_text_color=ink[1:].upper(),
        )  # fmt: skip
        return [self._add_pattern(line, pattern) for pattern in line.patterns]

    def _add_pattern(self, line: Line, pattern: Pattern) -> PatternShape:
        calls, legs = list(pattern.calls), pattern.legs
        name, headsign = line.id, calls[-1].stop.name
        if pattern.direction == FROM_STATION:
            name, headsign, legs = f"{line.id}-return", line.terminus, pattern.all_legs
            # The trip goes on, empty, to where the next begins, so that a block has no gap.
            if pattern.empty_run:
                calls[-1] = calls[-1]._replace(boards=False)
                end = line.return_minutes
                calls.append(Call(line.inward.calls[0].stop, end, end, boards=False, alights=False))
        calls[-1] = calls[-1]._replace(departure_minutes=calls[-1].arrival_minutes)
        return PatternShape(name, one_line(headsign), calls, self._add_shape(name, legs))

    def _add_shape(self, name: str, legs: Sequence[Leg]) -> list[float]:
        """Add a shape, and return the distance along it at its start and each leg's end."""
        lines = [shapely.get_coordinates(leg.line) for leg in legs]
        lon_lat = transform(np.concatenate(lines), self.crs, WGS84).round(6)
        along = np.append(0, metres_between(lon_lat[:-1], lon_lat[1:]).cumsum()).round(2)
        for number, vertex in enumerate(np.flatnonzero(np.diff(along, prepend=-1) > 0)):
            lon, lat = lon_lat[vertex]
            self._add("shapes", shape_id=name, shape_pt_lat=f"{lat:.6f}", shape_pt_lon=f"{lon:.6f}",
                      shape_pt_sequence=number, shape_dist_traveled=along[vertex])  # fmt: skip
        metres = [0.0]
        for end_m in along[np.cumsum([len(line) for line in lines]) - 1].tolist():
            # The distances must rise even where two calls are at one spot.
            metres.append(round(max(end_m, metres[-1] + 0.01), 2))
        return metres

    def _add_trip(
        self, line: Line, direction: int, shape: PatternShape, start_s: int, block: str
    ) -> None:
        trip = f"{shape.id}-{gtfs_time(start_s).replace(':', '')}"
        self._add("trips", route_id=line.id, service_id="1", trip_id=trip,
                  trip_headsign=shape.headsign, direction_id=direction, shape_id=shape.id,
                  block_id=block)  # fmt: skip
        for number, (call, metres) in enumerate(zip(shape.calls, shape.metres, strict=True)):
            self._add(
                "stop_times", trip_id=trip,
                arrival_time=gtfs_time(start_s + round(60 * call.arrival_minutes)),
                departure_time=gtfs_time(start_s + round(60 * call.departure_minutes)),
                stop_id=call.stop.id, stop_sequence=number, pickup_type=int(not call.boards),
                drop_off_type=int(not call.alights), shape_dist_traveled=metres,
                timepoint=int(number == 0),
            )  # fmt: skip


def printable_id(text: str) -> str:
    """Return an id with each control character as in a URL, so that two ids stay two."""
    return text if text.isprintable() else CONTROLS.sub(lambda found: quote(found[0]), text)


def one_line(text: str) -> str:
    """Return a name with no control character, tab or line break."""
    return " ".join(CONTROLS.sub(" ", text).replace("\ufffd", "?").split())


@cache
def gtfs_time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
