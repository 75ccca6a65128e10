"""Proofs that no plan exists, each with what a planner can change."""

from collections.abc import Iterator

import numpy as np

from ldfbrd.errors import counted, some
from ldfbrd.model.fleet import cheapest_centres, fewest_routes, route_limits
from ldfbrd.model.instance import TOLERANCE, Instance
from ldfbrd.model.reach import least_through_each_point


def why_infeasible(instance: Instance) -> list[str]:
    """Return reasons that each prove the instance infeasible. No reason proves nothing."""
    reasons = [f"{sentence}." for sentence in instance.rules.contradictions()]
    reasons += _overfull_points(instance)
    reasons += _required_centres(instance)
    if not reasons:
        reasons += _too_few_routes(instance)
    return reasons + list(_points_out_of_reach(instance))


def _overfull_points(instance: Instance) -> Iterator[str]:
    capacity = instance.rules.bus_capacity
    overfull = [point for point in instance.demand if point.passengers > capacity + TOLERANCE]
    if overfull:
        names = some([f"{point.id} ({point.passengers:g})" for point in overfull])
        yield (
            f"More passengers wait at {names} than one bus holds ({capacity:g}). Divide each such "
            f"point into several, or raise bus_capacity to {max(p.passengers for p in overfull):g}."
        )


def _required_centres(instance: Instance) -> Iterator[str]:
    rules = instance.rules
    required = [centre for centre in instance.centres if centre.required]
    names, cost = some([c.id for c in required]), sum(c.cost for c in required)
    if rules.budget is not None and cost > rules.budget + TOLERANCE:
        yield f"The required centres ({names}) cost {cost:.10g}. Raise the budget to at least that."
    if rules.max_centres is not None and len(required) > rules.max_centres:
        yield f"The required centres are {names}. Raise max_centres to {len(required)}."


def _too_few_routes(instance: Instance) -> Iterator[str]:
    rules, needed = instance.rules, fewest_routes(instance)
    need = f"The passengers need at least {counted(needed, 'route')}"
    for key, limit in (("routes", rules.routes), ("max_routes", rules.max_routes)):
        if limit is not None and limit < needed:
            yield f"{need}, but {key} is {limit}. Raise it, or raise bus_capacity."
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
        if cost > rules.budget + TOLERANCE:
            yield (
                f"{need}. The cheapest centres that dispatch as many "
                f"({some([centre.id for centre in centres])}) cost {cost:.10g}, and the budget "
                f"is {rules.budget:.10g}. Raise the budget to at least {cost:.10g}."
            )


def _points_out_of_reach(instance: Instance) -> Iterator[str]:
    rules = instance.rules
    km = least_through_each_point(instance, instance.km)
    ids = np.array([point.id for point in instance.demand], dtype=object)
    if np.isinf(km).any():
        names = some(list(ids[np.isinf(km)]))
        yield f"No route leads from a centre through {names} to a station. Move or remove these."
        return
    least = {"max_route_km": (km, "km")}
    if rules.max_route_minutes is not None:
        minutes = least_through_each_point(instance, instance.minutes)
        least["max_route_minutes"] = (minutes, "minutes")
    for key, (values, unit) in least.items():
        limit = getattr(rules, key)
        if limit is not None and (beyond := values > limit + TOLERANCE).any():
            worst = np.ceil(values.max() * 100) / 100
            yield (
                f"No route through {some(list(ids[beyond]))} keeps to {key} {limit:g}: "
                f"{ids[values.argmax()]} needs {worst:g} {unit}. Raise {key} to at least that."
            )
