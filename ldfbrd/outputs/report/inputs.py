"""The report's account of a plan's assumptions and keys."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.network.levels import OVERFLOW
from ldfbrd.timetable.day import Timing
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

SECTIONS = (
    "lines", "demand", "centres", "stations", "baseline", "rules", "walking", "bus", "traffic",
    "network", "service", "simulation", "solver", "destinations",
)  # fmt: skip
ONE_WAY_NOTE = (
    "A route runs one way, from its centre to a station. The way back is not in the cost."
)


def assumptions(config: Config, timing: Timing) -> list[str]:
    walking, demand = config.walking, config.demand
    planned = config.lines and timing.levels(config.lines).keys
    lines = [
        *(_of_lines(planned, config.centres is not None) if planned else [ONE_WAY_NOTE]),
        _driving(config),
        "Streets, turn restrictions and size limits are as OpenStreetMap records them. "
        "Check each route on the ground.",
        f"People walk up to {walking.max_m:g} m over the streets and footpaths to "
        f"{'an existing stop' if walking.existing_stops_only else 'a stop'}."
        if walking.max_m
        else "People board on their nearest street. Their walk is measured in a straight line.",
    ]
    if demand.aggregate_m:
        start = "the raw rows" if config.lines else "the point"
        lines.append(
            f"A demand point stands for everyone within {demand.aggregate_m:g} m of it, and walks "
            f"are measured from {start}."
        )
    if demand.estimate:
        m2 = demand.estimate.floor_m2_per_resident
        lines.append(
            f"Residents are estimated at one for each {m2:g} m² of floor in mapped homes, and from "
            "addresses, streets and land use where no buildings are mapped."
        )
    if demand.share != 1:
        lines.append(f"{100 * demand.share:g}% of the people counted are taken to ride.")
    if config.centres and config.centres.estimate:
        lines.append(
            "The candidate centres are mapped car parks, depots and brownfield land, costed by "
            "area. Nobody has checked that they are available."
        )
    return lines


def _driving(config: Config) -> str:
    bus, traffic = config.bus, config.traffic
    if traffic.paths == "bus":
        path = "a legal path that favours main roads and few turns"
    else:
        path = f"the {traffic.paths} legal path between stops"
    if bus.average_speed_kmh:
        speed = f"at {bus.average_speed_kmh:g} km/h"
    else:
        speed = f"at the speed limit, up to {bus.max_speed_kmh:g} km/h"
        speed += ", with no wait at signals" * (not traffic.delays(bus))
    slowed = ", scaled for congestion" * bool(traffic.speed_factors)
    lost = (
        f" It loses up to {traffic.signal_seconds:g} s at a signal, {traffic.junction_seconds:g} s "
        f"in giving way, {traffic.turn_seconds:g} s in a turn, and {bus.braking_seconds:g} s in "
        "braking for a stop."
    )
    return (
        f"A bus of {bus.length_m:g} m takes {path}, {speed}{slowed}. "
        f"It waits {bus.dwell_minutes:g} minutes at each stop.{lost * traffic.delays(bus)}"
    )


def _of_lines(lines: Lines, has_centres: bool) -> list[str]:
    buses = "; ".join(
        f"{bus.name}, with {bus.places} places, at {bus.cost_per_hour:g} an hour and "
        f"{bus.cost_per_km:g} a km"
        for bus in lines.bus_types
    )
    headways = ", ".join(f"{minutes:g}" for minutes in lines.headways)
    found = [
        "A line runs both ways, at one headway outside any periods, and has buses of its own. "
        "Its riders go towards the station in the design hour, and as many come home.",
        f"The headways on offer are {headways} minutes, and the buses: {buses}.",
        f"A bus rests for at least {100 * lines.recovery_share:g}% of its running time, and at "
        f"least {lines.min_recovery_minutes:g} minutes, in each cycle.",
        "Riders take whichever line suits them. They come at random, and a line is planned to have "
        "room for them all on "
        + (
            f"{100 * (1 - OVERFLOW):g}% of its trips, if days are alike and buses keep time."
            if lines.reliability is None
            else f"{100 * lines.reliability:g}% of its trips or more, busy and slow days included."
        ),
        f"A minute of waiting counts as {lines.wait_weight:g} on the bus, and one of walking, at "
        f"{WALK_M_PER_MINUTE:g} m a minute, as {lines.walk_weight:g}. "
        "The minutes in this report are not weighted.",
    ]
    if lines.stop_spacing_m:
        found.append(
            f"Among homes, a line stops about every {lines.stop_spacing_m:g} m, and at the stops "
            "of other lines. Existing stops come first. Check each new one on the ground."
        )
    if has_centres and lines.centres_are == "depots":
        found.append("Centres are depots: each bus runs out from one and back once a day.")
    return found


def config_keys(config: Config) -> list[tuple[str, str]]:
    """Return the config's keys that differ from their defaults, with their values."""
    return [pair for name in SECTIONS for pair in _changed(name, getattr(config, name))]


def _changed(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            if getattr(value, name) != field.default:
                yield from _changed(f"{key}.{name}", getattr(value, name))
    elif isinstance(value, Path):
        yield key, value.name
    # A report is passed around, and a server's full address may hold a password or a key.
    elif key.endswith("_url"):
        yield key, str(urlsplit(value).hostname)
    elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        for number, entry in enumerate(value):
            yield from _changed(f"{key}[{number}]", entry)
    elif isinstance(value, tuple):
        yield key, ", ".join(own.name if isinstance(own, Path) else str(own) for own in value)
    elif value is not None:
        yield key, f"{value:.10g}" if isinstance(value, float) else str(value)
