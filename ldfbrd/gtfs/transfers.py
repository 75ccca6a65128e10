"""Where riders may stay on board, by blocks and by transfers.txt, and that table's other rules."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from ldfbrd.errors import InputError, counted
from ldfbrd.gtfs.feed import GTFS_COLUMNS, Feed, as_numbers
from ldfbrd.gtfs.integrity import check_rows
from ldfbrd.network.bus_network import Link, Transfer

USUAL, TIMED, LEAST_TIME, FORBIDDEN, IN_SEAT, NOT_IN_SEAT = "012345"
# A trip runs on as the next of its block if that begins this near its end, and this soon.
SAME_STOP_M, LONGEST_STAND_S = 200, 1200
# After a stand of this long, a bus that goes back the way it came is boarded afresh.
TURNING_S = 60
MOST_TRANSFERS = 200_000


def read_transfers(
    feed: Feed, runs: Any, calls: Any, stops: Any, blocks: Iterable[tuple[Any, Any]]
) -> tuple[dict[str, list[Link]], dict[str, list[Transfer]]]:
    """Return the links and the rules for changing of one feed's runs, by the route they start on.

    `blocks` are the pairs of runs that follow each other in a block.
    """
    # By the feed's own id of a stop or a station: our ids of its stops.
    within = defaultdict[str, list[str]](list)
    for stop in stops[stops.index.isin(calls["stop_id"])].itertuples():
        for name in {stop.stop_id, stop.station}:
            within[name].append(stop.Index)
    rows = _rows(feed, within)
    is_link = rows["transfer_type"].isin([IN_SEAT, NOT_IN_SEAT])
    rules, count = defaultdict(list), 0
    for route, rule in _rules(_ranked(rows[~is_link], stops), runs, calls, within):
        rules[route].append(rule)
        check_rows(count := count + 1, f"{feed.path}: transfers.txt", MOST_TRANSFERS)
    return _links(rows[is_link], runs, blocks), rules


def _rows(feed: Feed, stop_ids: Collection[str]) -> Any:
    """Return the sound rows about some stops, each with its `least_s` as a `Transfer` has it."""
    try:
        rows = feed.table("transfers", from_stop_id=[*stop_ids, ""], to_stop_id=[*stop_ids, ""])
    except InputError as error:  # the trips can be judged without it
        feed.leave_out("transfers.txt", f". {error}")
        rows = pd.DataFrame(columns=" ".join(GTFS_COLUMNS["transfers"]).split(), dtype=object)
    kinds, texts = rows["transfer_type"].replace("", USUAL), rows["min_transfer_time"]
    seconds = as_numbers(texts).where(~texts.str.contains(r"[.,]\d{3}"))
    has_stops, has_trips = (
        (rows[f"from_{key}_id"] != "") & (rows[f"to_{key}_id"] != "") for key in ("stop", "trip")
    )
    is_change = kinds.isin([USUAL, TIMED, FORBIDDEN]) | ((kinds == LEAST_TIME) & (seconds >= 0))
    is_sound = (is_change & has_stops) | (kinds.isin([IN_SEAT, NOT_IN_SEAT]) & has_trips)
    if len(faulty := rows[~is_sound]):
        feed.leave_out(
            f"{counted(len(faulty), 'row')} of transfers.txt",
            f", such as row {faulty.index[0]}. A transfer_type from 0 to 3 needs both stops, 4 and "
            "5 need both trips, and 2 needs a min_transfer_time in seconds, such as 180.",
        )
    fixed = {USUAL: None, TIMED: 0.0, FORBIDDEN: math.inf}
    least_s = [fixed.get(kind, own) for kind, own in zip(kinds, seconds, strict=True)]
    return rows.assign(least_s=pd.Series(least_s, rows.index, dtype=object))[is_sound]


def _links(rows: Any, runs: Any, blocks: Iterable[tuple[Any, Any]]) -> dict[str, list[Link]]:
    """Where the table says what a trip runs on as, or does not, its block has no say."""
    told = set(rows["from_trip_id"][rows["transfer_type"] == IN_SEAT])
    may_stay = {
        (one.trip_id, then.trip_id): True
        for one, then in blocks
        if one.trip_id not in told and _runs_on(one, then)
    }
    for row in rows.itertuples():
        may_stay[row.from_trip_id, row.to_trip_id] = row.transfer_type == IN_SEAT
    route_of, links = dict(zip(runs["trip_id"], runs["route_id"], strict=True)), defaultdict(list)
    for (one, then), is_allowed in may_stay.items():
        if is_allowed and one in route_of and then in route_of:
            links[route_of[one]].append(Link(one, route_of[then], then))
    return links


def _runs_on(one: Any, then: Any) -> bool:
    stand_s = then.start - one.end
    is_loop = math.dist(one.origin, one.goal) <= SAME_STOP_M
    turns_back = one.route_id == then.route_id and math.dist(one.origin, then.goal) <= SAME_STOP_M
    return (
        stand_s <= (TURNING_S - 1 if turns_back and not is_loop else LONGEST_STAND_S)
        and math.dist(one.goal, then.origin) <= SAME_STOP_M
    )


def _ranked(rows: Any, stops: Any) -> Any:
    """Put the most specific rows first.

    The reference ranks them by the trips that they name, and then by the routes. Of two that are
    level, we take one about a platform before one about its station.
    """
    trips, routes, places = (
        rows[[f"from_{key}_id", f"to_{key}_id"]] for key in ("trip", "route", "stop")
    )
    return rows.assign(
        trips=(trips != "").sum(axis=1),
        routes=((routes != "") & (trips == "").to_numpy()).sum(axis=1),
        platforms=places.isin(set(stops["stop_id"])).sum(axis=1),
    ).sort_values(["trips", "routes", "platforms"], ascending=False)


def _rules(
    rows: Any, runs: Any, calls: Any, within: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, Transfer]]:
    """Yield a rule for each route and each pair of stops that a row is about."""
    if rows.empty:
        return
    arriving = calls[calls["alights"]].join(runs["route_id"], on="run")
    routes_at = arriving.groupby("stop_id")["route_id"].unique().to_dict()
    of_trip = dict(zip(runs["trip_id"], runs["route_id"], strict=True))
    of_route = dict(zip(runs["feed_route_id"], runs["route_id"], strict=True)) | {"": ""}
    for row in rows.itertuples():
        start = (
            of_trip.get(row.from_trip_id) if row.from_trip_id else of_route.get(row.from_route_id)
        )
        end = of_trip.get(row.to_trip_id) if row.to_trip_id else of_route.get(row.to_route_id)
        if start is None or end is None:  # it is about something that does not run here and now
            continue
        for here, there in product(within[row.from_stop_id], within[row.to_stop_id]):
            rule = Transfer(here, there, row.from_trip_id, end, row.to_trip_id, row.least_s)
            yield from ((route, rule) for route in routes_at.get(here, ()) if start in ("", route))
