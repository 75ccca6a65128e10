"""Make a network of the feeds' trips: along their shapes, or else for buses along legal streets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.gis.polylines import distances_along, joined, located_in_order, split
from ldfbrd.gtfs.buses import FeedBuses
from ldfbrd.gtfs.hail_and_ride import HailPoints
from ldfbrd.network.bus_network import BusNetwork, BusStop, Call, Leg, Line, Pattern, Trip, Vehicle
from ldfbrd.network.costs import HOUR_S
from ldfbrd.network.today import BUS, RunningTimes, TodaysBuses, pooled, public_name
from ldfbrd.streets.paths.matching import Candidate, MapMatcher
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats

# A stop farther than this from our streets lies beyond them, and one this far from its trip's
# shape shows that the shape is another's.
ON_THE_STREET_M, ON_THE_SHAPE_M = 40, 150
# Our path between two stops is the bus's if it is within this share of the shape, plus these km.
# With no shape, it may be this many times the straight line.
SAME_LENGTH, SPARE_KM, MOST_DETOUR = 0.15, 0.05, 2.5
# A shape with no bend between stops this far apart is taken to be none.
STRAIGHT_KM = 1.0
FAR_M = 1e6
UNPRICED = Vehicle("", np.finfo(float).max, 0.0, 0.0)


class StopDelays(NamedTuple):
    dwell_minutes: float
    braking_minutes: float


class FeedCall(NamedTuple):
    """A call without its times. The last two say who may get on and off before the next stop."""

    stop_id: str
    boards: bool
    alights: bool
    hails: bool
    sets_down: bool


class PatternKey(NamedTuple):
    direction: int
    shape: tuple[int, str]
    calls: tuple[FeedCall, ...]


class ClippedTrip(NamedTuple):
    """The part of one of the feed's trips that touches the catchment."""

    key: PatternKey
    trip: Trip
    is_cut: tuple[bool, bool]  # at its start, and at its end


def todays_buses(
    feed: FeedBuses, matcher: MapMatcher, catchment: Any, hour_s: int, halts: StopDelays
) -> TodaysBuses:
    """`matcher` has our streets, and `hour_s` is the start of the design hour."""
    drawing = FeedNetworkBuilder(feed, matcher, catchment, hour_s, halts)
    by_route = _by_route(feed)
    names = {
        str(route_id): (route["route_short_name"], route["route_long_name"])
        for route_id, route in feed.routes.iterrows()
    }
    modes = feed.routes["mode"].to_dict()
    drawn = {
        key: drawing.line(key, *names[key], modes[key], runs)
        for key, runs in sorted(by_route.items())
    }
    return TodaysBuses(
        feed.date.isoformat(),
        BusNetwork(matcher.router.network.crs, tuple(line for line, _ in drawn.values())),
        catchment,
        names,
        [key for key, runs in by_route.items() if drawing.leaves(runs)],
        {key: times for key, (line, times) in drawn.items() if line.mode == BUS},
        {key: mode for key, mode in modes.items() if mode != BUS},
        feed.day_reason,
        tuple(feed.left_out),
        {str(row.Index): (row.file, row.route_id) for row in feed.routes.itertuples()},
    )


def whole_day_network(feed: FeedBuses, matcher: MapMatcher, catchment: Any) -> BusNetwork:
    """Return all the day's trips, with every pattern drawn so that its km can be counted."""
    day = feed.whole_day()
    drawing = FeedNetworkBuilder(day, matcher, catchment, None, StopDelays(0, 0))
    routes = day.routes[["route_short_name", "route_long_name", "mode"]]
    lines = []
    for key, runs in sorted(_by_route(day).items()):
        short, long, mode = routes.loc[key]
        lines.append(drawing.line(key, short, long, mode, runs)[0])
    return BusNetwork(matcher.router.network.crs, tuple(lines))


def _by_route(feed: FeedBuses) -> dict[str, list[ClippedTrip]]:
    found = defaultdict[str, list[ClippedTrip]](list)
    for route_id, run in _runs(feed):
        found[route_id].append(run)
    return found


def _runs(feed: FeedBuses) -> Iterator[tuple[str, ClippedTrip]]:
    """Keep each run from the call before the catchment to the call after it."""
    calls = {key: feed.calls[key].to_numpy() for key in (*FeedCall._fields, "inside")}
    times = feed.calls[["arrival", "departure"]].to_numpy().round().astype(np.int64)
    rows = feed.calls.groupby("run").indices
    for run in feed.runs.itertuples():
        whole = rows[run.Index]
        if not len(inside := np.flatnonzero(calls["inside"][whole])):
            continue
        own = whole[max(inside[0] - 1, 0) : inside[-1] + 2]
        start_s = times.item(own[0], 1)
        share = (times[own[-1], 0] - start_s) / (run.end - run.start or 1)
        trip = Trip(
            0,
            start_s,
            run.block_id,
            None if np.isnan(run.layover_s) else round(share * run.layover_s),
            own_times_s=tuple(map(tuple, (times[own] - start_s).tolist())),
            id=run.trip_id,
        )
        stops = tuple(map(FeedCall, *(calls[key][own].tolist() for key in FeedCall._fields)))
        key = PatternKey(int(run.direction_id == "1"), (run.feed, run.shape_id), stops)
        is_cut = own[0] != whole[0], own[-1] != whole[-1]
        yield run.route_id, ClippedTrip(key, trip, is_cut)


class FeedNetworkBuilder:
    def __init__(
        self,
        feed: FeedBuses,
        matcher: MapMatcher,
        catchment: Any,
        hour_s: int | None,  # `None` for the whole day
        halts: StopDelays,
    ) -> None:
        self.matcher, self.router, self.halts, self.hour_s = matcher, matcher.router, halts, hour_s
        crs = self.router.network.crs
        self.links, self.transfers = feed.links, feed.transfers
        self.trip_ids = {"", *feed.runs["trip_id"]}
        self.shapes = cache(
            lambda key: [transform(shape, WGS84, crs) for shape in feed.shapes.get(key, [])]
        )
        stops = feed.stops[feed.stops.index.isin(feed.calls["stop_id"])]
        xy = transform(stops[["lon", "lat"]], WGS84, crs)
        self.stops = {
            row.Index: BusStop(
                row.Index, row.stop_name or row.name, (x, y), (x, y), exists=not row.is_guessed
            )
            for row, (x, y) in zip(stops.itertuples(), xy.tolist(), strict=True)
        }
        self.outside = set(stops.index[~stops["inside"]])
        self.kerbs = dict(
            zip(self.stops, self.matcher.candidates(xy, ON_THE_STREET_M), strict=True)
        )
        self.hail_points = HailPoints(feed.calls, self.stops, catchment)

    def leaves(self, runs: Sequence[ClippedTrip]) -> bool:
        return any(call.stop_id in self.outside for run in runs for call in run.key.calls)

    def line(
        self, route_id: str, short: str, long: str, mode: str, runs: Sequence[ClippedTrip]
    ) -> tuple[Line, RunningTimes]:
        patterns, trips, times = [], list[Trip](), []
        for number, (key, alike) in enumerate(
            groupby(sorted(runs, key=lambda r: r.key), lambda r: r.key)
        ):
            own = list(alike)
            pattern, compared = self._pattern(own, on_streets=mode == BUS)
            pattern, timed = self.hail_points.added(
                pattern,
                [run.trip._replace(pattern=number) for run in own],
                [(call.hails, call.sets_down) for call in key.calls],
            )
            patterns.append(pattern)
            times.append(compared)
            trips += timed
        name = public_name(route_id, short, long)
        line = Line(
            route_id, name, UNPRICED, tuple(patterns), tuple(trips), long, mode=mode,
            links=tuple(one for one in self.links.get(route_id, ()) if one.trip in self.trip_ids),
            transfers=tuple(
                rule for rule in self.transfers.get(route_id, ())
                if {rule.from_trip, rule.to_trip} <= self.trip_ids
            ),
        )  # fmt: skip
        return line, pooled(times)

    def _pattern(
        self, runs: Sequence[ClippedTrip], *, on_streets: bool
    ) -> tuple[Pattern, RunningTimes]:
        """Return the trips' pattern, and its running times beside ours.

        A pattern with no trip in the design hour is never mapped, so its legs are left straight,
        unless riders hail it.
        """
        direction, shape, calls = runs[0].key
        stops, trips = [self.stops[call.stop_id] for call in calls], [run.trip for run in runs]
        now = [
            t
            for t in trips
            if self.hour_s is None
            or t.start_s - HOUR_S < self.hour_s < t.start_s + t.own_times_s[-1][0]
        ]
        is_drawn = now or any(call.hails or call.sets_down for call in calls)
        minutes = np.mean([trip.own_times_s for trip in now or trips], axis=0) / 60
        xy = np.array([stop.xy for stop in stops])
        shaped = _along_shape(self.shapes(shape), xy, runs[0].is_cut) if is_drawn else None
        kerbs = self._kerbs(stops) if is_drawn and on_streets else [None] * len(stops)
        paths = shaped or shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        legs, compared = [], [RunningTimes()]
        for n, (start, end) in enumerate(pairwise(kerbs)):
            path = paths[n]
            km = path.length / 1000
            # Some shapes only join the stops with straight lines.
            is_shaped = shaped and (km < STRAIGHT_KM or len(path.coords) > 3)
            most_km = (1 + SAME_LENGTH if is_shaped else MOST_DETOUR) * km + SPARE_KM
            least_km = (1 - SAME_LENGTH) * km - SPARE_KM if is_shaped else 0
            # The last leg ends as the bus arrives, and every other as it leaves again.
            goes_on = n + 2 < len(stops)
            timetabled = minutes[n + 1, int(goes_on)] - minutes[n, 1]
            drive = self.router.between(start, end) if start and end else None
            if drive and least_km <= drive.km <= most_km:
                moving = drive.minutes + self.halts.braking_minutes * goes_on
                ours = timetabled, moving, self.halts.dwell_minutes * goes_on
                compared.append(RunningTimes(*(len(now) * float(part) for part in ours)))
            if (start or end) and not is_shaped:
                own = (
                    drive.line
                    if drive
                    else self._as_far_as_the_streets_go(start, end, xy[n : n + 2])
                )
                path = own if own.length / 1000 <= most_km + 1 else path
            legs.append(Leg(path.length / 1000, float(timetabled), path))
        timed = (
            Call(stop, arrival, departure, call.boards, call.alights)
            for stop, (arrival, departure), call in zip(stops, minutes.tolist(), calls, strict=True)
        )
        return Pattern(direction, tuple(timed), tuple(legs)), pooled(compared)

    def _kerbs(self, stops: Sequence[BusStop]) -> list[Position | None]:
        """Return where each stop lies on our streets, if it does."""
        positions: list[Position | None] = []
        for on_streets, own in groupby((self.kerbs[stop.id] for stop in stops), bool):
            layers = list(own)
            chain = self.matcher.chain(layers) if on_streets else []
            positions += [kerb.position for kerb in chain] or [None] * len(layers)
        return positions

    def _as_far_as_the_streets_go(
        self, start: Position | None, end: Position | None, xy: Floats
    ) -> Any:
        """Join two stops, of which one lies off our streets, by the street that comes nearest."""
        known, (beyond,) = start or end, self.matcher.candidates(xy[1:] if start else xy[:1], FAR_M)
        assert known
        layers = [[Candidate(known, 0, 0)], beyond or [Candidate(known, 0, 0)]][
            :: 1 if start else -1
        ]
        drive = self.router.between(*(kerb.position for kerb in self.matcher.chain(layers)))
        parts = [shapely.get_coordinates(drive.line)]
        return joined([*parts, xy[1:]] if start else [xy[:1], *parts])


def _along_shape(
    shapes: Sequence[Floats], xy: Floats, is_cut: tuple[bool, bool]
) -> list[Any] | None:
    """Return the path between each two stops, along the shape that fits them best, if one does."""
    fits = [
        (shape, *located_in_order(shape, xy)) for shape in shapes if np.ptp(shape, axis=0).any()
    ]
    if not fits:
        return None
    shape, metres, off_m = min(fits, key=lambda fit: fit[2].sum())
    if np.median(off_m) > ON_THE_SHAPE_M:
        return None
    length = distances_along(shape)[-1]
    # A trip that begins or ends on a loop passes its terminus twice.
    for end, along in ((0, 0), (-1, length)):
        if not is_cut[end] and np.hypot(*(shape[end] - xy[end])) <= ON_THE_STREET_M:
            metres[end] = along
    return split(shape, metres)
