"""Build a plan from a solver's routes: measure them, cost them and attach a lower bound."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ldfbrd.model.costs import route_totals, totals
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.model.plan_schema import Plan, Route, Visit

__all__ = [
    "Itinerary", "Plan", "Route", "Visit", "assemble_plan", "measured", "require_valid_bound",
    "route_costs", "with_bound",
]  # fmt: skip


class Itinerary(NamedTuple):
    """A route as a solver gives it: positions in the instance's lists, and the stops' nodes."""

    centre: int
    points: Sequence[int]
    nodes: Sequence[int]
    station: int
    level: int = 0


def assemble_plan(
    instance: Instance, itineraries: Iterable[Itinerary], names: Sequence[str] = ()
) -> Plan:
    """Measure and cost the routes. Centres are open where they are used or required.

    The points that may be left out and are on no route are unserved.
    Without `names`, the routes are numbered in the order of their centres.
    """
    if not names:
        itineraries = sorted(itineraries, key=lambda one: (one.centre, one.points[0]))
        names = [f"R{number + 1}" for number in range(len(itineraries))]
    routes = [measured(instance, *pair) for pair in zip(itineraries, names, strict=True)]
    used = {route.centre for route in routes}
    centres = [centre for centre in instance.centres if centre.required or centre.id in used]
    served = {visit.demand for route in routes for visit in route.visits}
    optional = (point.id for point in instance.demand if point.unserved_cost is not None)
    plan = Plan(
        format=instance.format,
        status="feasible",
        centres=tuple(centre.id for centre in centres),
        routes=tuple(routes),
        unserved=tuple(name for name in optional if name not in served),
    )
    return plan.model_copy(update={"total_cost": float(totals(instance, plan).cost)})


def with_bound(plan: Plan, bound: float) -> Plan:
    """Attach a proved lower bound, and call the plan optimal if the bound meets its cost."""
    if not bound > 0:
        bound = 0.0
    if plan.total_cost is None:
        return plan.model_copy(update={"lower_bound": bound or None})
    require_valid_bound(bound, plan.total_cost)
    proved = bound >= plan.total_cost * (1 - TOLERANCE)
    status = "optimal" if proved else plan.status
    return plan.model_copy(update={"status": status, "lower_bound": min(bound, plan.total_cost)})


def require_valid_bound(bound: float, cost: float) -> None:
    """Raise if a bound lies above a plan that it covers, as it would then pass for a proof."""
    if bound > cost * (1 + TOLERANCE):
        raise RuntimeError(
            f"A bug in ldfbrd: the lower bound {bound:.12g} is above a plan that costs {cost:.12g}."
        )


def route_costs(instance: Instance, routes: Iterable[Route]) -> list[float]:
    """Return each route's cost, which is all but that of its centre."""
    return [own.cost for own in route_totals(instance, routes)]


def measured(instance: Instance, itinerary: Itinerary, route_id: str) -> Route:
    centre, station = instance.centres[itinerary.centre], instance.stations[itinerary.station]
    points = [instance.demand[position] for position in itinerary.points]
    nodes = [centre.node, *itinerary.nodes, station.node]
    return Route(
        id=route_id,
        centre=centre.id,
        station=station.id,
        km=float(instance.km[nodes[:-1], nodes[1:]].sum()),
        minutes=float(instance.minutes[nodes[:-1], nodes[1:]].sum()),
        passengers=sum(point.passengers for point in points),
        level=instance.levels[itinerary.level].id if instance.levels else None,
        visits=tuple(
            Visit(demand=point.id, node=int(node))
            for point, node in zip(points, itinerary.nodes, strict=True)
        ),
    )
