"""The headline figures of a plan of lines, and their wording."""

from collections.abc import Mapping, Sequence
from typing import Any

from ldfbrd.errors import counted
from ldfbrd.evaluation.measures import Figures
from ldfbrd.outputs.figures.overview import Headline

PRICE_NAMES = {
    "bus_types": "the bus and its costs",
    "cost_per_rider_hour": "the value of riders' time",
    "cost_per_unserved_rider": "the cost of an unserved rider",
    "hours_per_year": "the hours a year",
}
NO_LINES = "Run no line: none was found that keeps the rules and is worth its cost."


# Each figure's title and decimals, for the tables that set plans side by side.
TITLES = {
    "lines": ("Lines", 0),
    "buses": ("Buses", 0),
    "operator_cost_per_year": ("Operator's cost a year", 0),
    "operator_cost_per_rider": ("Operator's cost for each rider", 2),
    "covered_percent": ("People covered, %", 1),
    "near_stop_percent": ("People near any stop, %", 1),
    "mean_minutes": ("Everyone's minutes to the station", 1),
    "on_foot_minutes": ("Everyone's minutes on foot", 1),
    "within_15_percent": ("Within 15 minutes, %", 1),
    "within_20_percent": ("Within 20 minutes, %", 1),
    "within_30_percent": ("Within 30 minutes, %", 1),
    "gain_percent": ("Gain over 2 minutes, %", 1),
    "lose_percent": ("Lose over 2 minutes, %", 1),
    "boardings": ("People who take a bus, an hour", 0),
    "bus_hours": ("Bus-hours in the design hour", 1),
    "bus_km": ("Bus km in the design hour", 0),
    "cost_per_hour": ("Cost of the design hour", 0),
    "daily_bus_hours": ("Bus-hours a day, all buses", 0),
    "daily_bus_km": ("Bus km a day, all buses", 0),
    "network_cost_per_year": ("Cost a year, all buses", 0),
    "stops": ("Stops", 0),
    "new_stops": ("Stops to build", 0),
    "riders": ("Riders on these lines, an hour", 0),
    "walkers": ("People who walk, an hour", 0),
    "unserved_riders": ("People left out, an hour", 0),
    "left_behind_riders": ("Of those, for want of room", 0),
    "door_to_station_minutes": ("Door to station, minutes", 1),
    "walk_minutes": ("Walk, minutes", 1),
    "wait_minutes": ("Wait, minutes", 1),
    "ride_minutes": ("Ride, minutes", 1),
    "score": ("Score", 0),
    "destination_minutes": ("Minutes to the destinations", 1),
    "reachable": ("Destinations within reach, by weight", 1),
    "destination_lose_percent": ("Lose over 2 minutes to the destinations, %", 1),
}
COMPARED = ("lines", "buses", "operator_cost_per_year", "covered_percent", "mean_minutes")
WITH_TODAY = ("gain_percent", "lose_percent")
OF_DESTINATIONS = ("destination_minutes", "reachable", "destination_lose_percent")
OF_PEOPLE = (
    "mean_minutes", "within_15_percent", "within_20_percent", "within_30_percent",
    "covered_percent", "near_stop_percent",
)  # fmt: skip
OF_THE_DAY = ("daily_bus_hours", "daily_bus_km", "network_cost_per_year")
OF_THE_HOUR = ("bus_hours", "bus_km", "cost_per_hour")
AGAINST_TODAY = (*OF_PEOPLE, *WITH_TODAY, *OF_THE_HOUR, *OF_THE_DAY)
COST_PARTS = {
    "bus_hours_cost_per_year": "Buses and drivers, by the hour",
    "mileage_cost_per_year": "Distance in service",
    "depot_runs_cost_per_year": "Runs from and to the depots",
    "centres_cost_per_year": "Centres",
}


def titles_of(*, with_today: bool, with_destinations: bool = False) -> dict[str, tuple[str, int]]:
    hidden = [] if with_today else [*WITH_TODAY, "destination_lose_percent"]
    hidden += [] if with_destinations else OF_DESTINATIONS
    return {key: title for key, title in TITLES.items() if key not in hidden}


def losing_text(percent: float) -> str:
    """Format the share who lose as a whole percentage, never rounding down to nobody."""
    return "under 1%" if 0 < percent < 1 else f"{percent:.0f}%"


def covered_text(percent: float) -> str:
    """Format a coverage as a whole percentage, never rounding up to 100%."""
    return f"{min(percent, 99) if percent < 100 - 1e-9 else 100:.0f}%"


def headlines(f: Figures, stands: Sequence[int]) -> list[Headline]:
    """Word the headline figures. `stands` has the bus stands that each station needs."""
    each = f.operator_cost_per_rider
    for_each = "" if each is None else f", or {each:,.2f} for each rider there and back"
    found = [
        Headline("Service", counted(f.lines, "line"), f"with {counted(f.buses, 'bus', 'buses')}"),
        Headline("Operator", f"{f.operator_cost_per_year:,.0f}", f"a year to operate{for_each}"),
        Headline(
            "Covered",
            covered_text(f.covered_percent),
            f"of people have stops in both directions within a walk of {f.max_walk_m:,g} m",
        ),
        Headline(
            "Riders",
            f"{f.mean_minutes:.1f} min",
            f"from door to station for everyone, against {f.on_foot_minutes:.1f} on foot",
        ),
    ]
    at = "the station" + "s" * (sum(map(bool, stands)) > 1)
    stops = f"of {f.stops:,} stops are to be built, and {counted(sum(stands), 'stand')} at {at}"
    return found + [Headline("Stops", f"{f.new_stops:,}", stops)] * bool(f.lines)


def since(last: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Say what has changed since a run that had the `last` figures."""
    keys = ("buses", "operator_cost_per_year", "mean_minutes", "covered_percent")
    if not last.keys() >= set(keys):
        return ""
    changes = [round(now[key] - last[key], TITLES[key][1]) + 0 for key in keys]
    if not any(changes):
        return "Since the last run: the same buses, cost, minutes and coverage."
    buses, cost, minutes, covered = changes
    return (
        f"Since the last run: {buses:+.0f} {'bus' if abs(buses) == 1 else 'buses'}, {cost:+,.0f} "
        f"a year, {minutes:+.1f} minutes from door to station, {covered:+.1f} points of coverage."
    )


def against(plan: Figures, baseline: Figures) -> str:
    """Set the baseline's figures beside the plan's."""
    parts = [
        f"{counted(baseline.buses, 'bus', 'buses')} against the plan's {plan.buses}",
        f"{baseline.operator_cost_per_year:,.0f} a year against {plan.operator_cost_per_year:,.0f}",
        f"{baseline.covered_percent:.0f}% covered against {plan.covered_percent:.0f}%",
        f"{baseline.mean_minutes:.1f} minutes from door to station against {plan.mean_minutes:.1f}",
    ]
    return "; ".join(parts)


def illustrative_notice(keys: list[str]) -> str:
    """Name the prices that were left at their defaults. Empty if none was."""
    if not keys:
        return ""
    *first, last = (PRICE_NAMES[key] for key in keys)
    listed = f"{', '.join(first)} and {last}" if first else last
    return f"ILLUSTRATIVE: defaults stand in for {listed}."
