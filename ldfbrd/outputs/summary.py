"""A plan in a few lines for the terminal."""

import math
from typing import NamedTuple

from ldfbrd.errors import counted, some
from ldfbrd.model.detours import detours
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan

MOST_ROUTES_LISTED = 10
MOST_VISITS_LISTED = 8
MOST_FAULTS_LISTED = 5


class Totals(NamedTuple):
    cost: float
    building: float
    running: float
    walking: float  # the costs of the chosen stops
    km: float
    passengers: float


def totals(instance: Instance, plan: Plan) -> Totals:
    rules, km = instance.rules, sum(route.km for route in plan.routes)
    building = sum(centre.cost for centre in instance.centres if centre.id in plan.centres)
    running = rules.cost_per_km * km + rules.cost_per_route * len(plan.routes)
    cost = plan.total_cost or 0.0
    walking = max(0.0, round(cost - building - running, 6))
    return Totals(cost, building, running, walking, km, sum(r.passengers for r in plan.routes))


def summarise(instance: Instance, plan: Plan) -> str:
    if plan.total_cost is None:
        verdict = "No plan exists" if plan.status == "infeasible" else "No plan was found"
        return "\n".join([f"{verdict}.", *(f"- {reason}" for reason in plan.reasons)])
    total = totals(instance, plan)
    walking = f" + {total.walking:,.2f} for the walks to stops" * (total.walking > 0)
    lines = [
        f"Cost     {total.cost:,.2f} = {total.building:,.2f} to build "
        f"+ {total.running:,.2f} to run{walking} ({assurance(plan)})",
        f"Centres  {', '.join(plan.centres)} (of {counted(len(instance.centres), 'candidate')})",
        f"Routes   {len(plan.routes)}, with {total.km:,.2f} km and "
        f"{counted(total.passengers, 'passenger')}",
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
        listed = some([f"{route} by {km:.2f} km" for route, km in padded.items()], 20)
        lines.append(f"Detours only to meet min_route_minutes: {listed}")
    return "\n".join(lines)


def assurance(plan: Plan) -> str:
    if plan.status == "optimal":
        return "optimal"
    if plan.lower_bound and plan.total_cost:
        gap = math.ceil(1000 * (plan.total_cost / plan.lower_bound - 1)) / 10
        return f"at most {gap:g}% above the best possible"
    return "the best found, not proved optimal"


def saving(plan: Plan, baseline: Plan) -> str:
    """Say what the plan saves. A baseline that breaks a rule may well be cheaper."""
    own, ours = baseline.total_cost or 0.0, plan.total_cost or 0.0
    share = f" ({abs(own - ours) / own:.1%})" if own else ""
    if round(own - ours, 2) >= 0:
        return f"The plan saves {abs(own - ours):,.2f}{share}"
    return f"The plan costs {ours - own:,.2f}{share} more"


def summarise_baseline(plan: Plan, baseline: Plan) -> str:
    faults = baseline.reasons
    verdict = "breaks the rules:" if faults else "keeps every rule."
    lines = [
        f"Baseline {baseline.total_cost:,.2f}. {saving(plan, baseline)}. The baseline {verdict}"
    ]
    lines += [f"  {fault}" for fault in faults[:MOST_FAULTS_LISTED]]
    if len(faults) > MOST_FAULTS_LISTED:
        lines.append(f"  and {len(faults) - MOST_FAULTS_LISTED} more, which the report lists")
    return "\n".join(lines)


def estimate_notice(demand: bool, centres: bool) -> str:
    """Say which tables are estimates. Empty if neither is."""
    if not demand and not centres:
        return ""
    what = " and ".join(["the demand"] * demand + ["the candidate centres"] * centres)
    return (
        f"ESTIMATE: {what} {'come' if centres else 'comes'} from OpenStreetMap, not from a survey."
    )
