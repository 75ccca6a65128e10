"""Work out the figures of an evaluated network, for everyone and for groups of people."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ldfbrd.evaluation.judge import Evaluation, Judge
from ldfbrd.evaluation.measures import NOTABLE_MINUTES, WITHIN_MINUTES, Accessibility, Figures
from ldfbrd.evaluation.today import Access
from ldfbrd.evaluation.whole_day import day_figures
from ldfbrd.network.bus_network import STOP, BusNetwork, Line
from ldfbrd.network.costs import OperatorCost, in_hour, price
from ldfbrd.network.today import BUS
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.timetable.year import design_hours_a_year


def figures_of(evaluation: Evaluation) -> Figures:
    judge, lines, found = evaluation.judge, evaluation.lines, evaluation.journeys
    service, options = judge.catchment.timing.service, found.options
    is_ours = ((found.lines >= 0) & (found.lines < len(lines))).any(axis=1)
    carried = is_ours * (1 - evaluation.left_behind)
    boarding = carried * evaluation.option_riders
    riders, ride = float(boarding.sum()), float(boarding @ options["ride"])
    to_the_stop = float(carried @ found.walked(judge.riders))
    walk = to_the_stop + float(boarding @ options["walk"])
    whole = to_the_stop + float(boarding @ options["minutes"])
    centres = math.fsum(centre.cost for centre in judge.scoring.built(evaluation.costs))
    yearly = [price(line, judge.year(line)) for line in lines]
    parts = OperatorCost(*(math.fsum(cost[n] for cost in yearly) for n in range(3)))
    hours = design_hours_a_year(service) if service else judge.keys.hours_per_year
    stops = [stop for stop in BusNetwork("", lines).stops if stop.kind == STOP]
    left_behind = float(evaluation.left_behind @ evaluation.option_riders)
    shared = network_figures(judge, [*lines, *judge.staying], evaluation.access)
    shared["boardings"] -= left_behind
    shared["unserved_riders"] += left_behind

    def each(total: float) -> float | None:
        return total / riders if riders else None

    return Figures(
        lines=len(lines),
        buses=sum(line.buses for line in lines),
        operator_cost_per_year=centres + parts.total,
        operator_cost_per_rider=each((centres + parts.total) / hours),
        riders=riders,
        door_to_station_minutes=each(whole),
        walk_minutes=each(walk),
        wait_minutes=each(whole - walk - ride),
        ride_minutes=each(ride),
        bus_hours_cost_per_year=parts.buses,
        mileage_cost_per_year=parts.mileage,
        depot_runs_cost_per_year=parts.depot_runs,
        centres_cost_per_year=centres,
        max_walk_m=judge.catchment.max_walk_m,
        stops=len(stops),
        new_stops=sum(not stop.exists for stop in stops),
        left_behind_riders=left_behind,
        score=evaluation.score.total,
        **shared,
        **day_figures(judge, lines, judge.withdrawn),
    )


def network_figures(judge: Judge, lines: Sequence[Line], access: Access) -> dict[str, Any]:
    """Return the figures that any network has, today's too, from all its lines and their access.

    Someone who takes no bus walks if they are covered or quicker on foot, and else is unserved.
    """
    catchment, boundary = judge.catchment, judge.today.buses.catchment if judge.today else None
    buses = [line for line in lines if line.mode == BUS]
    hours = [in_hour(line, catchment.timing.design_hour_s, boundary) for line in buses]
    boardings = float(judge.riders @ access.by_bus)
    unserved = float(judge.riders @ ((1 - access.by_bus) * ~(access.covered | judge.walks_anyway)))
    return accessibility(judge, access, catchment.people)._asdict() | {
        "boardings": boardings,
        "unserved_riders": unserved,
        "walkers": max(
            0.0, judge.demand_factor * float(catchment.people.sum()) - boardings - unserved
        ),
        "bus_hours": math.fsum(hour.bus_hours for hour in hours),
        "bus_km": math.fsum(hour.km for hour in hours),
        "cost_per_hour": math.fsum(cost.total for cost in map(price, buses, hours)),
    }


def accessibility(judge: Judge, access: Access, people: Floats) -> Accessibility:
    """Return the figures of a network, weighted by the `people` of each row.

    Those who live near enough to walk to the station are not counted in the coverage, nor among
    those near a stop.
    """
    if not people.any():
        return Accessibility()

    def percent(marks: Marks, of: Floats = people) -> float | None:
        return float(100 * of[marks[: len(of)]].sum() / of.sum()) if of.any() else None

    mean, on_foot = (
        float(np.average(minutes[: len(people)], weights=people))
        for minutes in (access.minutes, access.on_foot_minutes)
    )
    figures = {f"within_{n}_percent": percent(access.minutes <= n) for n in WITHIN_MINUTES}
    may_ride = people * ~judge.catchment.near_a_station
    figures["covered_percent"] = percent(access.covered, may_ride)
    figures["near_stop_percent"] = percent(access.near_a_stop, may_ride)
    if judge.today:
        change = access.change_from(judge.today.access(judge.keys))
        figures["gain_percent"] = percent(change < -NOTABLE_MINUTES)
        figures["lose_percent"] = percent(change > NOTABLE_MINUTES)
    return Accessibility(mean, on_foot, **figures)
