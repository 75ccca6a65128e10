"""A plan in a few lines for the terminal."""

import math

from ldfbrd.errors import counted, some
from ldfbrd.model.costs import totals
from ldfbrd.model.detours import detours
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan

MOST_ROUTES_LISTED = 10
MOST_VISITS_LISTED = 8
MOST_FAULTS_LISTED = 5
# A wider gap often says more about the lower bound than about the plan, so it is explained.
LOOSE_GAP_PERCENT = 5


def summarise(instance: Instance, plan: Plan) -> str:
    if plan.total_cost is None:
        verdict = "No plan exists" if plan.status == "infeasible" else "No plan was found"
        return "\n".join([f"{verdict}.", *(f"- {reason}" for reason in plan.reasons)])
    total = totals(instance, plan)
    others = {
        "for the walks to stops": total.walking,
        "for waiting": total.waiting,
        "for riding": total.riding,
        "for the unserved": total.unserved,
    }
    more = "".join(f" + {_money(cost)} {what}" for what, cost in others.items() if cost > 0)
    candidates = counted(len(instance.centres), "candidate")
    fleet = f"{counted(total.buses, 'bus', 'buses')}, " * bool(instance.levels)
    lines = [
        f"Cost     {_money(total.cost)} = {_money(total.building)} to build "
        f"+ {_money(total.running)} to run{more} ({optimality(plan)})",
        f"Centres  {', '.join(plan.centres) or 'none'} (of {candidates})",
        f"Routes   {len(plan.routes)}, with {fleet}{total.km:,.2f} km and "
        f"{counted(total.passengers, 'passenger')}",
    ]
    for route in plan.routes[:MOST_ROUTES_LISTED]:
        visits = [visit.demand for visit in route.visits]
        if len(visits) > MOST_VISITS_LISTED or len("".join(visits)) > 40:
            visits = [f"({counted(len(visits), 'point')})"]
        lines.append(
            f"  {route.id:<4}{route.km:6.2f} km {route.minutes:5.1f} min {route.passengers:5.0f} "
            f"passengers  {' > '.join([route.centre, *visits, route.station])}"
            + f" ({route.level})"
            * bool(route.level)
        )
    if len(plan.routes) > MOST_ROUTES_LISTED:
        lines.append(f"  and {len(plan.routes) - MOST_ROUTES_LISTED} more")
    if plan.unserved:
        left = sum(point.passengers for point in instance.demand) - total.passengers
        lines.append(f"Unserved {some(plan.unserved)}, with {counted(left, 'passenger')}")
    if padded := detours(instance, plan):
        listed = some([f"{route} by {km:.2f} km" for route, km in padded.items()], 20)
        lines.append(f"Detours only to meet min_route_minutes: {listed}")
    if note := loose_bound_note(plan):
        lines.append(note)
    return "\n".join(lines)


def _money(amount: float) -> str:
    return f"{amount:.3g}" if 0 < amount < 0.01 else f"{amount:,.2f}"


def gap_percent(plan: Plan) -> float | None:
    """Return how far the cost lies above its lower bound, rounded up, or `None` with no bound."""
    if not plan.lower_bound or not plan.total_cost:
        return None
    return math.ceil(1000 * (plan.total_cost / plan.lower_bound - 1)) / 10


def optimality(plan: Plan) -> str:
    """Say what is proved of the plan's cost, in words that can follow "This plan is"."""
    if plan.status == "optimal":
        return "optimal"
    if (gap := gap_percent(plan)) is not None:
        return f"at most {gap:g}% above the best possible"
    return "the best found, not proved optimal"


def loose_bound_note(plan: Plan) -> str:
    """Explain a gap above `LOOSE_GAP_PERCENT`, for every output. Empty for any other plan."""
    gap = gap_percent(plan)
    if gap is None or gap <= LOOSE_GAP_PERCENT:
        return ""
    return (
        f"The {gap:g}% is the limit of what was proved in the time allowed, not a saving that is "
        "known to exist: this plan may already be the best. More time (solver.seconds) may "
        "tighten the figure."
    )


def saving(plan: Plan, baseline: Plan) -> str:
    """Say what the plan saves. A baseline that breaks a rule may well be cheaper."""
    own, ours = baseline.total_cost or 0.0, plan.total_cost or 0.0
    share = f" ({abs(own - ours) / own:.1%})" if own else ""
    if round(own - ours, 2) >= 0:
        return f"The plan saves {abs(own - ours):,.2f}{share}"
    return f"The plan costs {ours - own:,.2f}{share} more"


def baseline_verdict(baseline: Plan) -> str:
    faults = baseline.reasons
    lines = [f"The baseline {'breaks the rules:' if faults else 'keeps every rule.'}"]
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
