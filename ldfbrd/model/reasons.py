"""Proofs that no plan exists, each with what a planner can change."""

from collections.abc import Iterator

import numpy as np

from ldfbrd.errors import counted, some
from ldfbrd.model.fleet import cheapest_centres, fewest_buses, fewest_routes, route_limits
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling, spending_ceiling
from ldfbrd.model.reach import Reach

LEAVE_OUT = "or give each an unserved_cost"


def why_infeasible(instance: Instance, reach: Reach | None = None) -> list[str]:
    """Return reasons that each prove the instance infeasible. With none, it still may be."""
    reach, rules = reach or Reach(instance), instance.rules
    # Limits on a route that contradict each other still allow a plan with no routes.
    if not (fewest_routes(instance) or rules.routes):
        return list(_required_centres(instance))
    reasons = [f"{sentence}." for sentence in rules.contradictions()]
    reasons += _overfull_points(instance)
    reasons += _required_centres(instance)
    if not reasons:
        reasons += list(_too_few_buses(instance)) or _too_few_routes(instance)
    reasons += _points_out_of_reach(instance, reach)
    if not reasons:
        reasons += [*_rides_too_long(instance, reach), *_points_with_no_level(instance, reach)]
    return reasons


def _compulsory(instance: Instance) -> np.ndarray:
    return np.array([point.unserved_cost is None for point in instance.demand])


def _named(instance: Instance, marked: np.ndarray) -> str:
    return some([point.id for point, mark in zip(instance.demand, marked, strict=True) if mark])


def _capacity_key(instance: Instance) -> str:
    return "a level's capacity" if instance.levels else "bus_capacity"


def _overfull_points(instance: Instance) -> Iterator[str]:
    capacity = max(level.capacity for level in instance.all_levels)
    overfull = [
        point
        for point in instance.demand
        if point.unserved_cost is None and point.passengers > ceiling(capacity)
    ]
    if overfull:
        names = some([f"{point.id} ({point.passengers:g})" for point in overfull])
        holder = "any level" if instance.levels else "one bus"
        yield (
            f"More passengers wait at {names} than {holder} holds ({capacity:g}). Divide each such "
            f"point into several, or raise {_capacity_key(instance)} to "
            f"{max(p.passengers for p in overfull):g}."
        )


def _too_few_buses(instance: Instance) -> Iterator[str]:
    limit, needed = instance.rules.max_buses, fewest_buses(instance)
    if limit is not None and limit < needed:
        yield (
            f"The routes that must run need at least {counted(needed, 'bus', 'buses')}, but "
            f"max_buses is {limit}. Raise it, or give some points an unserved_cost."
        )


def _required_centres(instance: Instance) -> Iterator[str]:
    rules = instance.rules
    required = [centre for centre in instance.centres if centre.required]
    names, cost = some([c.id for c in required]), sum(c.cost for c in required)
    if cost > spending_ceiling(rules.budget):
        yield f"The required centres ({names}) cost {cost:.15g}. Raise the budget to at least that."
    if rules.max_centres is not None and len(required) > rules.max_centres:
        yield f"The required centres are {names}. Raise max_centres to {len(required)}."


def _too_few_routes(instance: Instance) -> Iterator[str]:
    rules, needed = instance.rules, fewest_routes(instance)
    need = f"The passengers need at least {counted(needed, 'route')}"
    for key, limit in (("routes", rules.routes), ("max_routes", rules.max_routes)):
        if limit is not None and limit < needed:
            yield f"{need}, but {key} is {limit}. Raise it, or raise {_capacity_key(instance)}."
            return
    if rules.routes is not None:
        needed, need = rules.routes, f"The rules ask for {counted(rules.routes, 'route')}"
        if needed > len(instance.demand):
            points = counted(len(instance.demand), "demand point")
            yield f"{need} for {points}, and no route may be empty. Lower routes."
            return
    available = int(route_limits(instance).sum())
    if available < needed:
        yield (
            f"{need}, but all the centres together dispatch {available}. "
            "Add a centre, or raise a centre's max_routes."
        )
    elif (chosen := cheapest_centres(instance, needed)) is None:
        yield f"{need}, more than max_centres {rules.max_centres} can dispatch. Raise max_centres."
    elif rules.budget is not None:
        centres = [centre for centre, open_ in zip(instance.centres, chosen, strict=True) if open_]
        cost = sum(centre.cost for centre in centres)
        if cost > spending_ceiling(rules.budget):
            yield (
                f"{need}. The cheapest centres that dispatch as many "
                f"({some([centre.id for centre in centres])}) cost {cost:.15g}, and the budget "
                f"is {rules.budget:.15g}. Raise the budget to at least {cost:.15g}."
            )


def _points_out_of_reach(instance: Instance, reach: Reach) -> Iterator[str]:
    rules, compulsory = instance.rules, _compulsory(instance)
    if (cut_off := compulsory & np.isinf(reach.km.through)).any():
        names = _named(instance, cut_off)
        yield f"No route leads from a centre through {names} to a station. Move or remove these."
        return
    for key, unit in (("max_route_km", "km"), ("max_route_minutes", "minutes")):
        if (limit := getattr(rules, key)) is None:
            continue
        least = np.where(compulsory, getattr(reach, unit).through, 0)
        if (beyond := least > ceiling(limit)).any():
            yield (
                f"No route through {_named(instance, beyond)} keeps to {key} {limit:g}: "
                f"{instance.demand[least.argmax()].id} needs {_rounded_up(least.max())} {unit}. "
                f"Raise {key} to at least that."
            )


def _rides_too_long(instance: Instance, reach: Reach) -> Iterator[str]:
    limits = np.array([ceiling(point.max_ride_minutes) for point in instance.demand])
    if np.isinf(limits).all():
        return
    least = reach.minutes.by_point(reach.minutes.after)
    if (beyond := _compulsory(instance) & (least > limits)).any():
        point = instance.demand[first := beyond.argmax()]
        yield (
            f"No ride from {_named(instance, beyond)} keeps to its max_ride_minutes: {point.id} "
            f"needs {_rounded_up(least[first])} minutes, and may have {point.max_ride_minutes:g}. "
            f"Raise these limits, {LEAVE_OUT}."
        )


def _points_with_no_level(instance: Instance, reach: Reach) -> Iterator[str]:
    if not instance.levels:
        return
    loads, minutes = np.array([p.passengers for p in instance.demand]), reach.minutes.through
    buses = np.full(len(loads), np.inf)
    for level in instance.levels:
        fits = (loads <= ceiling(level.capacity)) & (minutes <= ceiling(level.max_minutes))
        buses[fits] = np.minimum(buses[fits], level.buses)
    buses[~_compulsory(instance)] = 0
    worst, limit = instance.demand[buses.argmax()], instance.rules.max_buses
    if np.isinf(buses).any():
        yield (
            f"No level has both the capacity and the minutes for "
            f"{_named(instance, np.isinf(buses))}: {worst.id} needs room for {worst.passengers:g} "
            f"and {_rounded_up(minutes[buses.argmax()])} minutes. Add such a level, {LEAVE_OUT}."
        )
    elif limit is not None and buses.max() > limit:
        yield (
            f"Any route through {_named(instance, buses > limit)} needs more than max_buses "
            f"{limit}: {worst.id} needs {buses.max():g}. Raise max_buses, {LEAVE_OUT}."
        )


def _rounded_up(value: float) -> str:
    return f"{np.ceil(value * 100) / 100:g}"
