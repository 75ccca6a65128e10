"""A plan in a few lines for the terminal."""

import math

from ldfbrd.errors import counted
from ldfbrd.model.detours import detours
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan

MOST_ROUTES_LISTED = 10
MOST_VISITS_LISTED = 8


def summarise(instance: Instance, plan: Plan) -> str:
    if plan.total_cost is None:
        verdict = "No plan exists" if plan.status == "infeasible" else "No plan was found"
        return "\n".join([f"{verdict}.", *(f"- {reason}" for reason in plan.reasons)])
    construction = sum(centre.cost for centre in instance.centres if centre.id in plan.centres)
    km = sum(route.km for route in plan.routes)
    passengers = sum(route.passengers for route in plan.routes)
    lines = [
        f"Cost     {plan.total_cost:,.2f} = {construction:,.2f} to build "
        f"+ {plan.total_cost - construction:,.2f} to run ({_assurance(plan)})",
        f"Centres  {', '.join(plan.centres)} (of {counted(len(instance.centres), 'candidate')})",
        f"Routes   {len(plan.routes)}, with {km:,.2f} km and {counted(passengers, 'passenger')}",
    ]
    for route in plan.routes[:MOST_ROUTES_LISTED]:
        visits = [visit.demand for visit in route.visits]
        if len(visits) > MOST_VISITS_LISTED or len("".join(visits)) > 40:
            visits = [f"({counted(len(visits), 'point')})"]
        lines.append(
            f"  {route.id:<4}{route.km:6.2f} km {route.minutes:5.1f} min {route.passengers:5.0f} "
            f"passengers  {' > '.join([route.centre, *visits, route.station])}"
        )
    if len(plan.routes) > MOST_ROUTES_LISTED:
        lines.append(f"  and {len(plan.routes) - MOST_ROUTES_LISTED} more")
    if padded := detours(instance, plan):
        listed = ", ".join(f"{route} by {km:.2f} km" for route, km in padded.items())
        lines.append(f"Detours only to meet min_route_minutes: {listed}")
    return "\n".join(lines)


def _assurance(plan: Plan) -> str:
    if plan.status == "optimal":
        return "optimal"
    if plan.lower_bound and plan.total_cost:
        gap = math.ceil(1000 * (plan.total_cost / plan.lower_bound - 1)) / 10
        return f"at most {gap:g}% above the best possible"
    return "the best found, not proved optimal"
