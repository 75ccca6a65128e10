"""The plan as a GTFS feed (https://gtfs.org/documentation/schedule/reference/)."""

import csv
import hashlib
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.config.service import DAYS, Service
from ldfbrd.gis.coordinates import WGS84, metres_between, transform
from ldfbrd.outputs.cartography.colours import ink_on
from ldfbrd.outputs.cartography.lanes import local_crs
from ldfbrd.outputs.figures.pinups import stop_title
from ldfbrd.outputs.names import shown_name
from ldfbrd.support.arrays import Floats
from ldfbrd.support.files import replacing
from ldfbrd.timetable.day import FROM_STATION, TO_STATION, Trip

Row = dict[str, Any]

BUS = 3
NO_URL = "https://example.com"
# A stop is moved this far from the centre line, so that the two directions' stops lie apart.
KERB_M = 4.0
# What a feed must have, even for a plan with no lines.
EMPTY_TABLES = {
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "trips": "route_id service_id trip_id direction_id block_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
}


class Call(NamedTuple):
    stop_id: str
    arrival_s: int
    departure_s: int
    metres: float
    boards: bool
    alights: bool


class Pattern(NamedTuple):
    """What all the trips of a route in one direction have in common."""

    shape_id: str
    headsign: str
    calls: list[Call]


class Feed:
    """Nobody boards or gets off at a centre."""

    def __init__(
        self, service: Service, layers: dict[str, Any], trips: Iterable[Trip], side: str
    ) -> None:
        self.service, self.keep_left = service, side == "left"
        self.crs = local_crs(layers["stations"])
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self.kerbs: dict[str, list[tuple[Floats, str]]] = defaultdict(list)
        self.names = {
            (table, place.id): _one_line(shown_name(place.name, place.id))
            for table in layers.keys() & {"centres", "stations"}
            for place in layers[table][["id", "name"]].itertuples()
        }
        self.parts = {
            name: dict(list(layers[name].to_crs(self.crs).groupby("route_id")))
            for name in layers.keys() & {"legs", "stops", "return_legs", "return_stops"}
        }
        self.patterns: dict[tuple[str, int], Pattern] = {}
        self._describe_service()
        for route in layers["routes"].itertuples():
            self._add_route(route)
        for trip in trips:
            self._add_trip(trip)
        self._add_version(estimated=layers["demand"]["estimated"].any())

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
        self.tables[table].append(row)

    def _describe_service(self) -> None:
        service, agency = self.service, _one_line(self.service.agency)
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
        """Name the feed by what it holds, so that only the same timetable has the same version."""
        digest = hashlib.sha256("".join(map(self._text, self.tables)).encode()).hexdigest()
        version = f"ldfbrd plan {digest[:10]}" + ", estimated demand" * int(estimated)
        self.tables["feed_info"][0]["feed_version"] = version

    def _add_route(self, route: Any) -> None:
        name, two_way = route.route_id, "return_legs" in self.parts
        station = self.names["stations", route.station_id]
        has_terminus = self.parts["legs"][name]["sequence"].iloc[0] == 1
        centre = self.names["centres", route.centre_id] if has_terminus else ""
        self._add(
            "routes", route_id=name, agency_id="1", route_short_name=name,
            route_long_name=_one_line(route.name) if two_way else f"{centre} to {station}",
            route_type=BUS, route_color=route.colour[1:].upper(),
            route_text_color=ink_on(route.colour)[1:].upper(),
        )  # fmt: skip
        lines = [shapely.get_coordinates(leg) for leg in self.parts["legs"][name].geometry]
        metres, stops = self._add_shape(name, lines), self.parts["stops"][name]
        outer = centre or _title(next(stops.itertuples()))
        first = Call(self._stop(outer, lines[0][:2], at=0), 0, 0, 0.0, not centre, alights=False)
        end_s = round(60 * route.minutes)
        calls = [first, *self._calls(stops.iloc[0 if centre else 1 :], lines, metres)]
        calls.append(
            Call(self._stop(station, lines[-1][-2:]), end_s, end_s, metres[-1], False, True)
        )
        self.patterns[name, TO_STATION] = Pattern(name, station, calls)
        if two_way:
            self.patterns[name, FROM_STATION] = self._way_home(route, calls)

    def _way_home(self, route: Any, way_in: list[Call]) -> Pattern:
        """It runs from where the way in ends to where that begins, so that a block has no gap."""
        name, end_s = route.route_id, round(60 * route.return_minutes)
        lines = [shapely.get_coordinates(leg) for leg in self.parts["return_legs"][name].geometry]
        metres, outer = self._add_shape(shape_id := f"{name}-return", lines), way_in[0]
        calls = [Call(way_in[-1].stop_id, 0, 0, 0.0, boards=True, alights=False)]
        calls += self._calls(stops := self.parts["return_stops"][name], lines, metres)
        if len(stops) == len(lines):  # the last stop is the first of the way in
            end_s = calls.pop().arrival_s
        calls.append(Call(outer.stop_id, end_s, end_s, metres[-1], False, alights=outer.boards))
        return Pattern(shape_id, _one_line(route.terminus), calls)

    def _calls(self, stops: Any, lines: list[Floats], metres: list[float]) -> list[Call]:
        """Return a call for each stop, which lies at the end of the leg of the same place."""
        return [
            Call(
                self._stop(_title(stop), line[-2:]), round(60 * stop.arrival_minutes),
                round(60 * stop.departure_minutes), along, boards=True, alights=True,
            )
            for stop, line, along in zip(stops.itertuples(), lines, metres, strict=False)
        ]  # fmt: skip

    def _add_shape(self, name: str, lines: list[Floats]) -> list[float]:
        """Return how far along the shape each leg ends."""
        lon_lat = transform(np.concatenate(lines), self.crs, WGS84).round(6)
        along = np.append(0, metres_between(lon_lat[:-1], lon_lat[1:]).cumsum()).round(2)
        for number, vertex in enumerate(np.flatnonzero(np.diff(along, prepend=-1) > 0)):
            lon, lat = lon_lat[vertex]
            self._add("shapes", shape_id=name, shape_pt_lat=f"{lat:.6f}", shape_pt_lon=f"{lon:.6f}",
                      shape_pt_sequence=number, shape_dist_traveled=along[vertex])  # fmt: skip
        return list(along[np.cumsum([len(line) for line in lines]) - 1].tolist())

    def _stop(self, name: str, segment: Floats, at: int = 1) -> str:
        """Return the id of the stop at one end of a segment that the bus drives."""
        step = segment[1] - segment[0]
        right = np.array([step[1], -step[0]]) / (np.hypot(*step) or np.inf)
        kerb = segment[at] + KERB_M * right * (-1 if self.keep_left else 1)
        for known, stop_id in self.kerbs[name]:
            if np.hypot(*(kerb - known)) < KERB_M:
                return stop_id
        stop_id, (lon, lat) = (
            f"S{len(self.tables['stops']) + 1}",
            transform(kerb, self.crs, WGS84)[0],
        )
        self._add("stops", stop_id=stop_id, stop_name=name, stop_lat=f"{lat:.6f}",
                  stop_lon=f"{lon:.6f}")  # fmt: skip
        self.kerbs[name].append((kerb, stop_id))
        return stop_id

    def _add_trip(self, run: Trip) -> None:
        shape_id, headsign, calls = self.patterns[run.route_id, run.direction]
        start_s, before_m = run.start_s, -1.0
        trip = f"{shape_id}-{_clock(start_s).replace(':', '')}"
        self._add("trips", route_id=run.route_id, service_id="1", trip_id=trip,
                  trip_headsign=headsign, direction_id=run.direction, shape_id=shape_id,
                  block_id=run.block_id)  # fmt: skip
        for number, call in enumerate(calls):
            # The distances must rise even where two calls are at one spot.
            before_m = round(max(call.metres, before_m + 0.01), 2)
            self._add(
                "stop_times", trip_id=trip, arrival_time=_clock(start_s + call.arrival_s),
                departure_time=_clock(start_s + call.departure_s), stop_id=call.stop_id,
                stop_sequence=number, pickup_type=int(not call.boards),
                drop_off_type=int(not call.alights), shape_dist_traveled=before_m,
                timepoint=int(number == 0),
            )  # fmt: skip


def _title(stop: Any) -> str:
    return _one_line(stop_title(stop))


def _one_line(text: str) -> str:
    return " ".join(text.replace("\ufffd", "?").split())


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
