"""Join several feeds into one, without some of their routes.

The long tables pass through some rows at a time. An id is kept unless an earlier feed has used it.
"""

import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd
from scipy.spatial import KDTree

from ldfbrd.config.service import DAYS
from ldfbrd.errors import counted, some
from ldfbrd.gtfs.clashing_ids import numbered
from ldfbrd.gtfs.clocks import time_zone
from ldfbrd.gtfs.feed import REQUIRED, Feed, as_numbers, as_seconds, once_each
from ldfbrd.gtfs.positions import on_the_globe
from ldfbrd.gtfs.routes import read_stops
from ldfbrd.gtfs.writing import BUS_ROUTE_TYPE, NO_URL, gtfs_time, one_line, printable_id
from ldfbrd.network.today import SAME_STOP_M
from ldfbrd.support.files import replacing

COPIED = {
    "agency": "agency_id agency_name agency_url agency_timezone agency_phone agency_email",
    "stops": "stop_id stop_code stop_name stop_desc stop_lat stop_lon zone_id stop_url "
    "location_type parent_station stop_timezone wheelchair_boarding platform_code",
    "routes": "route_id agency_id route_short_name route_long_name route_desc route_type route_url "
    "route_color route_text_color route_sort_order continuous_pickup continuous_drop_off",
    "trips": "route_id service_id trip_id trip_headsign trip_short_name direction_id block_id "
    "shape_id wheelchair_accessible bikes_allowed",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence stop_headsign "
    "pickup_type drop_off_type continuous_pickup continuous_drop_off shape_dist_traveled timepoint",
    "calendar": f"service_id {' '.join(DAYS)} start_date end_date",
    "calendar_dates": "service_id date exception_type",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence shape_dist_traveled",
    "frequencies": "trip_id start_time end_time headway_secs exact_times",
    "transfers": "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id "
    "transfer_type min_transfer_time",
    "attributions": "organization_name is_producer is_operator is_authority attribution_url",
    "feed_info": "feed_publisher_name feed_publisher_url feed_lang feed_version feed_contact_url",
}
KINDS_OF_ID = ("agency", "stop", "route", "service", "trip", "shape", "block")
DECIMALS = ("shape_pt_lat", "shape_pt_lon", "shape_dist_traveled")
ENTRANCE = "2"  # a location_type
# Of a feed with more trips than this, such as a country's, only the catchment's routes are copied.
MOST_TRIPS_COPIED = 100_000
# A second row of calendar.txt for a service becomes dates, and at most so many.
MOST_DATES = 731


class Source(NamedTuple):
    """A feed to copy. The routes are by its own ids."""

    feed: Feed
    local: Collection[str] = ()  # those that call in the catchment
    withdrawn: Collection[str] = ()
    is_new: bool = False  # the plan's, whose stops may be those of an earlier feed


def join_feeds(path: Path, sources: Sequence[Source], day: date, zone: ZoneInfo) -> list[str]:
    """Write the joint feed, and return what was changed or left out, in sentences.

    `zone` is for a feed that names none. Time zones are compared as they are on `day`.
    """
    zones = [time_zone(source.feed) or zone for source in sources]
    offsets_s = [_offset_s(own, day) for own in zones]
    # A feed has one time zone. By the one farthest east, no time comes before midnight.
    zone = zones[offsets_s.index(max(offsets_s))]
    with tempfile.TemporaryDirectory() as folder:
        joint = JointFeed(Path(folder), str(zone))
        for number, (source, offset_s) in enumerate(zip(sources, offsets_s, strict=True), 1):
            FeedCopy(joint, source, number, max(offsets_s) - offset_s).write()
        joint.write(path)
    return joint.notes


def _offset_s(zone: ZoneInfo, day: date) -> int:
    offset = zone.utcoffset(datetime.combine(day, time(12)))
    return int(offset.total_seconds()) if offset else 0


class JointFeed:
    """The tables so far, as files in a folder, and the ids that they have."""

    def __init__(self, folder: Path, zone: str) -> None:
        self.folder, self.zone, self.notes = folder, zone, list[str]()
        self.taken = defaultdict[str, set[str]](set)
        self.stops: list[Any] = []  # those at which something calls, by their new ids
        for name in ("agency", "calendar", *REQUIRED):
            self._start(name)

    def add(self, name: str, rows: Any) -> None:
        if len(rows):
            rows = rows[COPIED[name].split()].apply(_printable)
            rows.to_csv(self._start(name), mode="a", header=False, index=False)

    def write(self, path: Path) -> None:
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as out:
            for file in sorted(self.folder.iterdir()):
                out.write(file, file.name, compresslevel=3)

    def _start(self, name: str) -> Path:
        if not (file := self.folder / f"{name}.txt").exists():
            pd.DataFrame(columns=COPIED[name].split()).to_csv(file, index=False)
        return file


class FeedCopy:
    """Copies one feed's routes that stay, with all that their trips refer to."""

    def __init__(self, joint: JointFeed, source: Source, number: int, shift_s: int) -> None:
        self.joint, self.source, self.feed = joint, source, source.feed
        self.number, self.shift_s = number, shift_s
        self.new_ids = defaultdict[str, dict[str, str]](dict)
        self.written = defaultdict[str, set[str]](set)  # by kind: the feed's own ids
        self.shared_stops: dict[str, str] = {}

    def write(self) -> None:
        if self.source.is_new:
            self._add("feed_info", self._table("feed_info"))
        self._add("attributions", self._table("attributions").drop_duplicates())
        stops, (routes, trips) = self._stops(), self._running()
        agencies = self._agencies(routes)
        for kind, table in (("agency", agencies), ("stop", stops), ("route", routes)):
            self._choose_ids(kind, table[f"{kind}_id"])
        for kind in ("service", "trip", "shape", "block"):
            self._choose_ids(kind, trips[f"{kind}_id"])

        lengths = self._copy_shapes(set(trips["shape_id"]) - {""})
        lengths = trips["shape_id"].map(lengths).astype(float).set_axis(trips["trip_id"])
        self._copy_calls(lengths, set(stops["stop_id"]))
        trips = trips[trips["trip_id"].isin(self.written["trip"])]
        shapes = trips["shape_id"].where(trips["shape_id"].isin(self.written["shape"]), "")
        self._add("trips", trips.assign(shape_id=shapes))
        self._add("routes", routes[routes["route_id"].isin(trips["route_id"])])
        self._add("agency", agencies[agencies["agency_id"].isin(self.written["agency"])])
        self._copy_stops(stops)
        self._copy_calendars()
        self._copy_those_that_refer("frequencies", ["trip_id", "start_time"])
        self._copy_those_that_refer("transfers", COPIED["transfers"].split()[:6])
        self._finish()

    def _running(self) -> tuple[Any, Any]:
        """Return the routes that stay, and their trips."""
        routes, trips = (self._table(name, key=f"{name[:-1]}_id") for name in ("routes", "trips"))
        dated = {*self._table("calendar")["service_id"]}
        dated |= {*self._table("calendar_dates")["service_id"]}
        is_sound = trips["route_id"].isin(routes["route_id"]) & trips["service_id"].isin(dated)
        if count := int((~is_sound).sum()):
            self._note(f"left out {counted(count, 'trip')} with no route or no calendar")
        if len(trips) > MOST_TRIPS_COPIED and not self.source.is_new:
            self._note(f"copied only the catchment's routes, as it has {len(trips):,} trips")
            routes = routes[routes["route_id"].isin(self.source.local)]
        routes = routes[~routes["route_id"].isin(self.source.withdrawn)]
        routes = routes.assign(route_type=routes["route_type"].replace("", str(BUS_ROUTE_TYPE)))
        return routes, trips[is_sound & trips["route_id"].isin(routes["route_id"])]

    def _agencies(self, routes: Any) -> Any:
        """Return the agencies, with all that is required of them, and give each route one."""
        agencies, name = self._table("agency", key="agency_id"), self.feed.path.stem
        if agencies.empty:
            agencies = pd.DataFrame("", [0], agencies.columns, dtype=object)
        for key, text in (("agency_id", name), ("agency_name", name), ("agency_url", NO_URL)):
            agencies[key] = agencies[key].replace("", text)
        is_known = routes["agency_id"].isin(agencies["agency_id"])
        routes["agency_id"] = routes["agency_id"].where(is_known, agencies["agency_id"].iloc[0])
        return agencies.assign(agency_timezone=self.joint.zone)

    def _stops(self) -> Any:
        """Return the stops that have a position. The plan's may be those of an earlier feed."""
        stops = self._table("stops", key="stop_id").join(
            read_stops(self.feed)[["lon", "lat", "name"]], on="stop_id"
        )
        stops = stops.dropna(subset=["lon", "lat"])
        if self.source.is_new and self.joint.taken["stop"]:
            others = pd.concat(self.joint.stops)
            tree = KDTree(on_the_globe(others[["lon", "lat"]]))
            metres, nearest = tree.query(on_the_globe(stops[["lon", "lat"]]))
            same = others.iloc[nearest].set_axis(stops.index)
            same = same[(metres <= SAME_STOP_M) & (same["stop_name"] == stops["stop_name"])]
            self.shared_stops = dict(zip(stops["stop_id"][same.index], same["id"], strict=True))
        return stops.assign(
            stop_lon=stops["lon"].round(7),
            stop_lat=stops["lat"].round(7),
            stop_name=stops["stop_name"].where(stops["stop_name"] != "", stops["name"]),
        )

    def _choose_ids(self, kind: str, ids: Iterable[str]) -> None:
        own, taken = set(ids) - {""}, self.joint.taken[kind]
        used = taken | own
        for name in sorted(own & taken):
            used.add(new := numbered(name, self.number, used))
            self.new_ids[kind][name] = new
        self.new_ids[kind] |= self.shared_stops if kind == "stop" else {}

    def _copy_calls(self, lengths: Any, stops: set[str]) -> None:
        """`lengths` has the trips to copy by their ids, each with any length of its shape."""
        lost, trips = 0, set(lengths.index)
        for rows in self.feed.rows("stop_times", COPIED["stop_times"].split(), "trip_id", trips):
            is_placed = rows["stop_id"].isin(stops)
            lost += int((~is_placed).sum())
            rows = rows[is_placed].drop_duplicates(["trip_id", "stop_sequence"])
            arrival, departure = rows["arrival_time"], rows["departure_time"]
            # Feeds often round a trip's last distance up, past the end of its shape.
            along = rows["shape_dist_traveled"]
            is_past = once_each(along, as_numbers) > rows["trip_id"].map(lengths)
            self._add(
                "stop_times",
                rows.assign(
                    shape_dist_traveled=along.mask(is_past, ""),
                    arrival_time=arrival.where(arrival != "", departure),
                    departure_time=departure.where(departure != "", arrival),
                ),
            )
        if lost:
            self._note(f"left out {counted(lost, 'call')} at stops with no position")
        if flex := trips & self.feed.flex_trips:
            self._note(f"left out the calls on demand of {counted(len(flex), 'trip')}")

    def _copy_shapes(self, shapes: set[str]) -> dict[str, float]:
        """Copy some shapes, and return the lengths of those that give one, in the feed's unit."""
        lengths: dict[str, float] = {}
        for rows in self.feed.rows("shapes", COPIED["shapes"].split(), "shape_id", shapes):
            self._add("shapes", rows.drop_duplicates(["shape_id", "shape_pt_sequence"]))
            ends = as_numbers(rows["shape_dist_traveled"]).groupby(rows["shape_id"]).max().dropna()
            lengths |= {name: max(own, lengths.get(name, 0)) for name, own in ends.items()}
        return lengths

    def _copy_stops(self, stops: Any) -> None:
        """Copy the stops that are called at, with their stations and the entrances of those."""
        called = stops[stops["stop_id"].isin(self.written["stop"] - self.shared_stops.keys())]
        parents = stops[stops["stop_id"].isin(called["parent_station"])]
        entrances = stops[stops["location_type"] == ENTRANCE]
        entrances = entrances[entrances["parent_station"].isin(parents["stop_id"])]
        own = stops.loc[called.index.union(parents.index).union(entrances.index)]
        parent = own["parent_station"].where(own["parent_station"].isin(own["stop_id"]), "")
        self._add("stops", own.assign(parent_station=parent))
        self.joint.stops.append(called.assign(id=self._renamed("stop", called["stop_id"])))

    def _copy_calendars(self) -> None:
        weeks, dates = (
            rows[rows["service_id"].isin(self.written["service"])].drop_duplicates()
            for rows in map(self._table, ("calendar", "calendar_dates"))
        )
        weeks[list(DAYS)] = weeks[list(DAYS)].replace("", "0")
        is_again = weeks["service_id"].duplicated()
        self._add("calendar", weeks[~is_again])
        more = [
            (week["service_id"], f"{day:%Y%m%d}", "1")
            for _, week in weeks[is_again].iterrows()
            for day in pd.date_range(week["start_date"], periods=MOST_DATES)
            if week[DAYS[day.weekday()]] == "1" and f"{day:%Y%m%d}" <= week["end_date"]
        ]
        dates = pd.concat([dates, pd.DataFrame(more, columns=dates.columns, dtype=object)])
        self._add("calendar_dates", dates.drop_duplicates(["service_id", "date"]))

    def _copy_those_that_refer(self, name: str, key: list[str]) -> None:
        """Copy the rows of a table that name nothing but what has been copied."""
        for rows in self.feed.rows(name, COPIED[name].split()):
            for column in rows:
                if kind := _kind_of_id(column):
                    rows = rows[rows[column].isin({"", *self.written[kind]})]
            self._add(name, rows.drop_duplicates(key))

    def _table(self, name: str, key: str | None = None) -> Any:
        """Return a whole table, with only the first row for each value of any `key`."""
        columns = COPIED[name].split()
        parts = list(self.feed.rows(name, columns))
        rows = pd.concat(parts) if parts else pd.DataFrame(columns=columns, dtype=object)
        for column in (column for column in columns if column.endswith("date")):
            rows[column] = rows[column].str.replace("-", "")
        return rows.drop_duplicates(key) if key else rows

    def _add(self, name: str, rows: Any) -> None:
        """Write some rows with their new ids, and with times and decimals as GTFS has them."""
        changed = {}
        for column in COPIED[name].split() if len(rows) else ():
            if kind := _kind_of_id(column):
                self.written[kind].update(rows[column].unique())
                changed[column] = self._renamed(kind, rows[column])
            elif column in ("arrival_time", "departure_time", "start_time", "end_time"):
                changed[column] = once_each(rows[column], self._times)
            elif column in DECIMALS and "," in "".join(rows[column].tolist()):
                changed[column] = rows[column].str.replace(",", ".")
        self.joint.add(name, rows.assign(**changed))

    def _times(self, texts: Any) -> Any:
        seconds = as_seconds(texts) + self.shift_s
        return seconds.map(lambda own: "" if pd.isna(own) else gtfs_time(int(own)))

    def _renamed(self, kind: str, ids: Any) -> Any:
        new = self.new_ids[kind]
        return ids.map(lambda name: new.get(name, name)) if new else ids

    def _finish(self) -> None:
        changes = []
        for kind in KINDS_OF_ID:
            new, own = self.new_ids[kind], self.written[kind] - {""}
            self.joint.taken[kind].update(new.get(name, name) for name in own)
            shared = self.shared_stops.keys() if kind == "stop" else set[str]()
            # Of the plan's ids, only those of its routes and stops are shown anywhere else.
            is_known = not self.source.is_new or kind in ("route", "stop")
            if is_known and (names := sorted((new.keys() & own) - shared)):
                example = f"{names[0]} is now {new[names[0]]}"
                changes.append(f"{counted(len(names), f'{kind}_id')} ({example})")
        if changes:
            self._note(f"renamed what an earlier feed has too: {', '.join(changes)}")
        if self.shift_s:
            self._note(f"times are {self.shift_s / 3600:g} h later, to be in {self.joint.zone}")
        if others := sorted(self.feed.members.keys() - COPIED.keys()):
            self._note(f"did not copy {some([f'{name}.txt' for name in others])}")

    def _note(self, what: str) -> None:
        name = "The new lines" if self.source.is_new else self.feed.path.name
        self.joint.notes.append(f"{name}: {what}.")


def _printable(cells: Any) -> Any:
    """Return a column with no control character in it."""
    if "".join(map(str, cells.unique())).isprintable():
        return cells
    return cells.map(printable_id if _kind_of_id(cells.name) else one_line, na_action="ignore")


def _kind_of_id(column: str) -> str | None:
    if column == "parent_station":
        return "stop"
    kind = column.removeprefix("from_").removeprefix("to_").removesuffix("_id")
    return kind if column.endswith("_id") and kind in KINDS_OF_ID else None
