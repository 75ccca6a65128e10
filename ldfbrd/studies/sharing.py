"""Offer each variant the plans found for the others, so that cost never rises as a limit eases."""

from typing import NamedTuple

from ldfbrd.model.baseline import at_cheapest_level
from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan, with_bound
from ldfbrd.studies.variants import AS_IT_IS, Variant


class VariantResult(NamedTuple):
    label: str
    instance: Instance
    plan: Plan
    borrowed_from: str | None = None
    variant: Variant = AS_IT_IS


def best_for(own: VariantResult, others: list[VariantResult]) -> VariantResult:
    """Return `own`, or a cheaper plan from another variant that keeps this variant's rules."""
    best = own
    if own.plan.status in ("optimal", "infeasible"):
        return best
    for other in others:
        plan = recosted(other.plan, own.instance)
        if plan is None or plan.total_cost is None:
            continue
        if best.plan.total_cost is None or plan.total_cost < best.plan.total_cost * (
            1 - TOLERANCE**2
        ):
            plan = plan.model_copy(update={"method": own.plan.method, "seconds": own.plan.seconds})
            if own.plan.lower_bound is not None:
                plan = with_bound(plan, own.plan.lower_bound)
            best = own._replace(plan=plan, borrowed_from=other.label)
    return best


def recosted(plan: Plan, instance: Instance) -> Plan | None:
    """Return the same routes as a plan for another instance, if they are valid there."""
    centres = {centre.id: position for position, centre in enumerate(instance.centres)}
    stations = {station.id: position for position, station in enumerate(instance.stations)}
    points = {point.id: position for position, point in enumerate(instance.demand)}
    if not plan.found or any(route.centre not in centres for route in plan.routes):
        return None
    # Another capacity or demand may split the points in another way.
    if not {visit.demand for route in plan.routes for visit in route.visits} <= points.keys():
        return None
    itineraries = [
        Itinerary(
            centres[route.centre],
            [points[visit.demand] for visit in route.visits],
            [visit.node for visit in route.visits],
            stations[route.station],
        )
        for route in plan.routes
    ]
    levels = {level.id: position for position, level in enumerate(instance.levels)}
    cheapest = [at_cheapest_level(instance, itinerary) for itinerary in itineraries]
    # The cheapest levels may take more buses than there are, where the plan's own do not.
    kept = [
        itinerary._replace(level=levels.get(route.level or "", itinerary.level))
        for itinerary, route in zip(cheapest, plan.routes, strict=True)
    ]
    moved = (assemble_plan(instance, option) for option in (cheapest, kept))
    return next((one for one in moved if not check_plan(instance, one)), None)
