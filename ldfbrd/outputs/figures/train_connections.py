"""Report the connections between buses and trains, as tables and as a summary."""

import logging
from collections.abc import Iterator
from typing import Any

from ldfbrd.errors import some
from ldfbrd.network.bus_network import FROM_STATION, TO_STATION
from ldfbrd.network.train_headways import misfit_minutes
from ldfbrd.outputs.figures.public_timetables import clock
from ldfbrd.timetable.connections import connections_of, mean_minutes
from ldfbrd.timetable.day import RouteDay, Timetable, rounds_of

log = logging.getLogger(__name__)

Row = dict[str, Any]

WAYS = {TO_STATION: "to_train", FROM_STATION: "from_train"}


def connection_rows(day: RouteDay) -> Iterator[Row]:
    for one in connections_of(day):
        to_train = one.direction == TO_STATION
        yield {
            "station_id": day.route.station_id,
            "route_id": day.route.route_id,
            "change": "bus to train" if to_train else "train to bus",
            "bus": clock(one.bus_s, up=to_train),
            "train": clock(one.train.time_s, up=not to_train),
            "train_to_or_from": one.train.name,
            "minutes": round(one.minutes, 1),
        }


def wait_rows(timetable: Timetable) -> list[Row]:
    """Return each timed route's minutes between bus and train, and what they would be untimed."""
    rows = []
    for day in (day for day in timetable.days if day.meeting):
        untimed = day._replace(rounds=rounds_of(day.route, timetable.service, None))
        row: Row = {"route_id": day.route.route_id, "station_id": day.route.station_id}
        for prefix, own in (("", day), ("untimed_", untimed)):
            found = list(connections_of(own))
            row |= {
                f"{prefix}{name}_minutes": mean_minutes(found, way) for way, name in WAYS.items()
            }
        rows.append(row)
    return rows


def mean_of(rows: list[Row], key: str, riders: dict[str, float]) -> float | None:
    own = [(riders[row["route_id"]], row[key]) for row in rows if row[key] is not None]
    count = sum(weight for weight, _ in own)
    return sum(weight * minutes for weight, minutes in own) / count if count else None


def little_gain(timetable: Timetable) -> str:
    often = {
        day.route.station_id: day.meeting.trains.gap_minutes or 0
        for day in timetable.days
        if day.meeting and day.meeting.trains.come_often
    }
    if not often:
        return ""
    return (
        f"At {some(list(often))}, trains come every {max(max(often.values()), 1):.0f} minutes or "
        "more often, so timing the buses to them gains little."
    )


def trains_summary(timetable: Timetable, routes: Any) -> str:
    rows, riders = wait_rows(timetable), dict(routes[["route_id", "passengers"]].to_numpy())
    parts = []
    for name in WAYS.values():
        timed, untimed = (mean_of(rows, f"{p}{name}_minutes", riders) for p in ("", "untimed_"))
        if timed is not None:
            against = "" if untimed is None else f" ({untimed:.1f} untimed)"
            parts.append(f"{timed:.1f} min {name.replace('_', ' a ')}{against}")
    if not parts or not timetable.trains:
        return ""
    lines = [f"Trains   {', '.join(parts)}, on {timetable.trains.date}", little_gain(timetable)]
    return "\n         ".join(filter(None, lines))


def warn_of_misfits(timetable: Timetable) -> None:
    misfits = [
        f"{route.route_id} every {route.headway_s / 60:g} against {every}"
        for route, _, meeting in timetable.days
        if meeting
        and misfit_minutes(route.headway_s / 60, [every := meeting.trains.headway_minutes])
    ]
    if misfits:
        log.warning(
            "These headways do not fit the trains', so only some buses meet one: %s. "
            "A headway that divides theirs would meet every train.",
            some(misfits),
        )
