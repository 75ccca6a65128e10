"""The figures of a plan of lines that come first wherever it is shown, and their words."""

import math
from typing import Any, NamedTuple

from ldfbrd.errors import counted
from ldfbrd.lines.service import LineService, OperatorCost
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.summary import assurance
from ldfbrd.outputs.layers.coverage import COVERED, ON_FOOT

PRICES = {
    "bus_types": "the bus and its costs",
    "cost_per_rider_hour": "the value of riders' time",
    "cost_per_unserved_rider": "the cost of an unserved rider",
    "hours_per_year": "the hours a year",
}
NO_LINES = (
    "Run no line: none was found that keeps the rules and is worth its cost. To get one, raise "
    "lines.cost_per_unserved_rider or lines.max_buses, or check the demand."
)


class Figures(NamedTuple):
    """Riders are those towards the stations in the design hour. A mean of nobody is `None`."""

    lines: int
    buses: int
    operator_cost_per_year: float
    operator_cost_per_rider: float | None
    covered_percent: float
    riders: float
    unserved_riders: float
    door_to_station_minutes: float | None
    walk_minutes: float | None
    wait_minutes: float | None
    ride_minutes: float | None
    bus_hours_cost_per_year: float
    mileage_cost_per_year: float
    depot_runs_cost_per_year: float
    centres_cost_per_year: float
    max_walk_m: float


# Each figure's title and decimals, for the tables that set plans side by side.
TITLES = {
    "lines": ("Lines", 0),
    "buses": ("Buses", 0),
    "operator_cost_per_year": ("Operator's cost a year", 0),
    "operator_cost_per_rider": ("Operator's cost for each rider", 2),
    "covered_percent": ("People covered, %", 1),
    "riders": ("Riders an hour", 0),
    "unserved_riders": ("Unserved riders an hour", 0),
    "door_to_station_minutes": ("Door to station, minutes", 1),
    "walk_minutes": ("Walk, minutes", 1),
    "wait_minutes": ("Wait, minutes", 1),
    "ride_minutes": ("Ride, minutes", 1),
}
COMPARED = (
    "lines",
    "buses",
    "operator_cost_per_year",
    "covered_percent",
    "door_to_station_minutes",
)
COST_PARTS = {
    "bus_hours_cost_per_year": "Buses and drivers, by the hour",
    "mileage_cost_per_year": "Distance in service",
    "depot_runs_cost_per_year": "Runs from and to the depots",
    "centres_cost_per_year": "Centres",
}


class Headline(NamedTuple):
    title: str
    figure: str
    words: str  # which go on from the figure


def figures_of(
    service: LineService, costs: list[OperatorCost], demand: Any, coverage: Any, max_walk_m: float
) -> Figures:
    """`costs` are each line's for a year."""
    riders, hours = service.riders, service.settings.hours_per_year
    walk, wait, ride = (
        float((demand[key] * demand["passengers"]).sum() / riders) if riders else None
        for key in ("walk_minutes", "wait_minutes", "ride_minutes")
    )
    people = coverage["passengers"][coverage["status"] != ON_FOOT].sum()
    covered = coverage["passengers"][coverage["status"] == COVERED].sum()
    return Figures(
        lines=len(service.lines),
        buses=service.buses,
        operator_cost_per_year=hours * service.centres_cost + sum(cost.total for cost in costs),
        operator_cost_per_rider=service.operator_cost / riders if riders else None,
        covered_percent=float(100 * covered / people),
        riders=float(riders),
        unserved_riders=math.fsum(j.riders for j in service.journeys.values() if not j.route_id),
        door_to_station_minutes=sum(filter(None, (walk, wait, ride))) if riders else None,
        walk_minutes=walk,
        wait_minutes=wait,
        ride_minutes=ride,
        bus_hours_cost_per_year=sum(cost.buses for cost in costs),
        mileage_cost_per_year=sum(cost.mileage for cost in costs),
        depot_runs_cost_per_year=sum(cost.depot_runs for cost in costs),
        centres_cost_per_year=hours * service.centres_cost,
        max_walk_m=max_walk_m,
    )


def headlines(f: Figures) -> list[Headline]:
    each = (
        f", or {f.operator_cost_per_rider:,.2f} for each rider there and back" if f.riders else ""
    )
    # Nearly everyone is not everyone.
    covered = min(f.covered_percent, 99) if f.covered_percent < 100 - 1e-9 else 100
    found = [
        Headline("Service", counted(f.lines, "line"), f"with {counted(f.buses, 'bus', 'buses')}"),
        Headline("Operator", f"{f.operator_cost_per_year:,.0f}", f"a year to operate{each}"),
        Headline(
            "Covered",
            f"{covered:.0f}%",
            f"of people have stops in both directions within a walk of {f.max_walk_m:,g} m",
        ),
    ]
    if f.riders:
        parts = f"{f.walk_minutes:.1f} walk, {f.wait_minutes:.1f} wait, {f.ride_minutes:.1f} ride"
        minutes = f"{f.door_to_station_minutes:.1f} min"
        found.append(Headline("Riders", minutes, f"from door to station: {parts}"))
    return found


def certainty(plan: Plan) -> str:
    return f"Weighing the operator's cost, riders' time and turns, this plan is {assurance(plan)}."


def against(plan: Figures, baseline: Figures) -> str:
    """Set the baseline's figures beside the plan's."""
    parts = [
        f"{counted(baseline.buses, 'bus', 'buses')} against the plan's {plan.buses}",
        f"{baseline.operator_cost_per_year:,.0f} a year against {plan.operator_cost_per_year:,.0f}",
        f"{baseline.covered_percent:.0f}% covered against {plan.covered_percent:.0f}%",
    ]
    if plan.riders and baseline.riders:
        own, ours = baseline.door_to_station_minutes, plan.door_to_station_minutes
        parts.append(f"{own:.1f} minutes from door to station against {ours:.1f}")
    return "; ".join(parts)


def illustrative_notice(keys: list[str]) -> str:
    """Name the prices that were left at their defaults. Empty if none was."""
    if not keys:
        return ""
    *first, last = (PRICES[key] for key in keys)
    listed = f"{', '.join(first)} and {last}" if first else last
    return f"ILLUSTRATIVE: defaults stand in for {listed}."
