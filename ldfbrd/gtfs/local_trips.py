"""The trips of one feed that anyone can ride in a catchment."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ldfbrd.errors import counted, some
from ldfbrd.gtfs.calendars import Calendar
from ldfbrd.gtfs.feed import FLEX, Feed, rows_named
from ldfbrd.gtfs.modes import ON_DEMAND, RAILWAYS, SCHOOL
from ldfbrd.gtfs.positions import on_the_globe
from ldfbrd.gtfs.routes import read_calls_at, read_routes, read_stops, read_trips
from ldfbrd.gtfs.stations import SEARCH_M
from ldfbrd.gtfs.stop_times import BOOKED, read_calls, with_frequencies
from ldfbrd.network.today import public_name
from ldfbrd.support.arrays import Floats


class LocalTrips:
    def __init__(self, feed: Feed, area: Any, stations: Floats) -> None:
        """`area` is the catchment, and it and the `stations` are in longitude and latitude."""
        self.feed, self.area = feed, area
        self.stops, routes = read_stops(feed), read_routes(feed)
        trips = read_trips(feed, routes)
        touching = read_calls_at(feed, self.stops.index[self._inside()], self.stops, trips)
        trips = trips[trips.index.isin(touching["trip_id"])]
        self.routes = routes.reindex(trips["route_id"].unique(), fill_value="")
        self.routes["mode"] = trips.groupby("route_id")["mode"].first()
        self._all_routes = routes

        # A train that calls only at the stations brings nobody to them. It is the one they catch.
        served = self.stops.loc[touching["stop_id"].unique(), ["lon", "lat"]]
        offsets = on_the_globe(served)[:, None] - on_the_globe(stations)
        elsewhere = served.index[(np.linalg.norm(offsets, axis=2) > SEARCH_M).all(axis=1)]
        feeding = touching["trip_id"][touching["stop_id"].isin(elsewhere)]
        is_caught = trips["mode"].isin(RAILWAYS) & ~trips.index.isin(feeding)
        if is_caught.any():
            feed.left_out.append("the trains that call only at the stations")
        trips = trips[~is_caught]
        for service, own in trips[trips["special"] != ""].groupby("special"):
            self._leave_out(service, own["route_id"], "routes.txt says so by their route_type")
        if feed.flex_trips:
            flex = feed.table("trips", trip_id=feed.flex_trips)["route_id"]
            self._leave_out(ON_DEMAND, flex, f"Their rows of stop_times.txt are {FLEX}")
        self.trips = trips[trips["special"] == ""]
        # School buses show which days are in term.
        self._services = trips["service_id"][trips["special"].isin(["", SCHOOL])].value_counts()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.feed, self._services.to_dict())

    def calls_on(self, shifts_s: Mapping[int, float]) -> Any:
        """Return the calls of some days, by their ordinals, with each day's shift on its times."""
        running = {name for day in shifts_s for name in self.calendar.running(day)}
        trips = self.trips[self.trips["service_id"].isin(running)]
        calls = self._without_booked(read_calls(self.feed, trips, self.stops))
        calls = calls.dropna(subset=["lon", "lat"])
        if len(untimed := calls[calls["arrival"].isna()]):
            self.feed.leave_out(
                f"{counted(len(untimed), 'call')} with no time",
                f", and none on both sides, in the trips {rows_named(untimed['trip_id'])} of "
                "stop_times.txt.",
            )
        calls = calls.drop(untimed.index)
        self.stops["inside"] = self._inside()
        calls = calls.join(self.stops["inside"], on="stop_id")
        calls = calls.assign(**self._hail_and_ride(calls))[
            [
                "trip", "trip_id", "service_id", "order", "stop_id", "lon", "lat", "inside",
                "start", "arrival", "departure", "boards", "alights", "hails", "sets_down",
            ]
        ]  # fmt: skip
        return self.calendar.calls_on(with_frequencies(self.feed, calls), shifts_s)

    def _inside(self) -> Any:
        return shapely.intersects_xy(self.area, self.stops["lon"], self.stops["lat"])

    def _without_booked(self, calls: Any) -> Any:
        """Name the calls that must be booked, and leave out the trips that have no other ride."""
        booked = calls[(calls["pickup_type"] == BOOKED) | (calls["drop_off_type"] == BOOKED)]
        if booked.empty:
            return calls
        boarded = calls["boards"].groupby(calls["trip"]).cumsum() - calls["boards"] > 0
        closed = set(booked["trip"]) - set(calls["trip"][boarded & calls["alights"]])
        why = "stop_times.txt has a pickup_type or a drop_off_type of 2 for them, as in row {}"
        is_closed = booked["trip"].isin(closed)
        for what, own in (
            (ON_DEMAND, booked[is_closed]),
            ("calls that must be booked", booked[~is_closed]),
        ):
            if len(own):
                self._leave_out(what, own["route_id"], why.format(own.index[0]))
        return calls[~calls["trip"].isin(closed)]

    def _hail_and_ride(self, calls: Any) -> dict[str, Any]:
        """Mark the calls after which one may get on (`hails`) or off anywhere, up to the next."""
        marks = {}
        for name, key in (("hails", "continuous_pickup"), ("sets_down", "continuous_drop_off")):
            own = self.feed.codes("stop_times", calls[key], "", *"0123")
            routes = self.feed.codes("routes", self.feed.table("routes")[key], "", *"0123")
            if (routes != "").any():
                own = own.where(own != "", calls["route_id"].map(self.routes[key]))
            marks[name] = own.isin(["0", "3"])
        return marks

    def _leave_out(self, service: str, route_ids: Any, why: str) -> None:
        routes = self._all_routes.reindex(route_ids.unique(), fill_value="")
        names = zip(
            routes.index, routes["route_short_name"], routes["route_long_name"], strict=True
        )
        shown = list(dict.fromkeys(public_name(*own) for own in names))
        self.feed.leave_out(
            f"{service} ({'route' if len(shown) == 1 else 'routes'} {some(shown, 5)})",
            f", as no everyday way to a station. {why}.",
        )
