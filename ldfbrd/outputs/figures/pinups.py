"""Each route's timetable as riders read it: its stops, and when buses leave the first of them."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from ldfbrd.outputs.names import shown_name
from ldfbrd.timetable.day import RouteDay


class Pinup(NamedTuple):
    """One direction of a route."""

    to_station: bool
    stops: list[tuple[str, int]]  # each one's name, and its seconds from the first
    starts: list[int]
    buses: list[int]

    def hours(self) -> Iterator[tuple[str, list[str]]]:
        for hour, starts in groupby(self.starts, lambda start: start // 3600):
            yield f"{hour % 24:02}", [f"{start // 60 % 60:02}" for start in starts]


def clock(seconds: int, *, up: bool = False) -> str:
    """Round a departure down and an arrival up, so that nobody who trusts it is late."""
    minutes = (seconds + 59 * up) // 60
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def pinups_of(day: RouteDay, layers: Mapping[str, Any]) -> list[Pinup]:
    def own(layer: str, key: str = "route_id", value: str = day.route.route_id) -> list[Any]:
        return list(layers[layer][layers[layer][key] == value].itertuples())

    def calls(layer: str) -> list[tuple[str, int]]:
        return [(stop_title(stop), round(60 * stop.departure_minutes)) for stop in own(layer)]

    route, rounds, _ = day
    station = shown_name(own("stations", "id", route.station_id)[0].name, route.station_id)
    buses = [one.bus for one in rounds]
    inward = [*calls("stops"), (station, route.in_s)]
    # Nobody boards at a centre, so the times are those at the first stop.
    starts = [one.start_s + inward[0][1] for one in rounds]
    found = [Pinup(True, [(name, s - inward[0][1]) for name, s in inward], starts, buses)]
    if route.two_way:
        homeward = [(station, 0), *calls("return_stops")]
        found.append(Pinup(False, homeward, [one.leaves_s for one in rounds], buses))
    return found


def stop_title(stop: Any) -> str:
    return shown_name(stop.name, shown_name(stop.street, f"Stop for {stop.demand_ids}"))
