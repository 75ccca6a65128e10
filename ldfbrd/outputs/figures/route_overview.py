"""Word the `Overview` of a plan of one-way routes."""

import math

from ldfbrd.errors import counted, some
from ldfbrd.model.costs import totals
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.overview import (
    BaselineComparison,
    Column,
    Fact,
    Headline,
    LimitUse,
    Overview,
    RouteRow,
    RouteSummary,
    limits_set,
    number,
    side_by_side,
)
from ldfbrd.outputs.figures.summary import (
    baseline_verdict,
    loose_bound_note,
    optimality,
    saving,
    summarise,
)
from ldfbrd.outputs.layers.plan import RouteLayers

BASELINE_COLUMNS = [
    Column("cost", "Total cost", 2),
    Column("building", "To build", 2),
    Column("running", "To run", 2),
    Column("walking", "Cost of walking", 2),
    Column("km", "Route km", 2),
    Column("passengers", "Passengers carried", 2),
]
OF_A_ROUTE = [
    Column("km", "km", 2),
    Column("minutes", "Minutes", 1),
    Column("passengers", "Passengers", 0),
    Column("cost", "Cost", 2),
    Column("return_minutes", "Way back, min", 1),
    Column("buses", "Buses", 0),
]
STUDIED = [
    Column("objective", "Cost", 2),
    Column("km", "km", 2),
    Column("centres", "Centres", None),
]


def route_overview(ours: RouteLayers, own: RouteLayers | None) -> Overview:
    """Word a plan for all the outputs. `ours` is the plan, and `own` any planner's baseline."""
    instance, plan, lines = ours.instance, ours.plan, ours.lines
    total, summary = totals(instance, plan), [summarise(instance, plan)]
    loose = loose_bound_note(plan)
    headlines = [
        Headline("To build", number(total.building, 2)),
        Headline("To run", number(total.running, 2)),
        *[Headline("Cost of walking", number(total.walking, 2))] * bool(total.walking),
        Headline("Route km", number(total.km, 1)),
        Headline("Passengers", number(total.passengers)),
    ]
    facts: list[Fact] = [
        ("Status", optimality(plan)),
        *[("How sure", loose)] * bool(loose),
        ("Total cost", total.cost),
        ("Cost of building", total.building),
        ("Cost of running", total.running),
        ("Cost of walking", total.walking),
        ("Proved lower bound", plan.lower_bound),
        ("Centres to build", ", ".join(plan.centres)),
        ("Routes", len(plan.routes)),
        ("km", total.km),
        ("Passengers", total.passengers),
    ]
    if own:
        theirs = own.plan
        facts += [("Baseline cost", theirs.total_cost), ("Saving", saving(plan, theirs))]
        verdict = f"{saving(plan, theirs)}. {baseline_verdict(theirs)}"
        summary.append(f"Baseline {theirs.total_cost:,.2f}. {verdict}")
    facts += [(f"Rule: {key}", value) for key, value in instance.rules if value is not None]
    if headway := lines[0].headway_minutes:
        buses = sum(line.buses for line in lines)
        headlines.append(Headline(f"Buses, every {headway:g} min", str(buses)))
        summary.append(f"Buses    {buses}, for one every {headway:g} minutes on each route")
    return Overview(
        noun="route",
        answer=f"Build {counted(len(plan.centres), 'centre')} and run "
        f"{counted(len(lines), 'route')}, at a cost of {total.cost:,.2f}. {_proof(plan)}",
        headlines=headlines,
        certainty=loose,
        score="",
        caption=[
            f"Build {some(plan.centres, 6)}.",
            f"{counted(len(lines), 'route')}, {total.km:,.1f} km, {total.passengers:,.0f} "
            "passengers.",
            f"Cost {total.cost:,.2f}: {optimality(plan)}.",
        ],
        facts=facts,
        routes=_route_table(ours),
        baseline=_comparison(ours, own) if own else None,
        study_columns=STUDIED,
        notes={
            "loads": "Passengers aboard, from the centre on the left to the station, all at one "
            "scale of distance. The dashed line is the bus's capacity of "
            f"{instance.rules.bus_capacity:g}.",
            "bad_days": "A route's passengers are taken to be the mean of each trip.",
            "model": "The model is",
            "centre_cost": "Cost",
            "costly": "This is what the route would save by passing that one stop by.",
        },
        summary=summary,
        limits=_limits(instance, plan),
    )


def _limits(instance: Instance, plan: Plan) -> list[LimitUse]:
    total, routes = totals(instance, plan), plan.routes
    minutes = {route.id: route.minutes for route in routes}
    used: dict[str, dict[str, float]] = {
        "max_buses": {"": total.buses},
        "budget": {"": total.building},
        "max_centres": {"": len(plan.centres)},
        "routes": {"": len(routes)},
        "max_routes": {"": len(routes)},
        "bus_capacity": {route.id: route.passengers for route in routes},
        "max_route_km": {route.id: route.km for route in routes},
        "min_route_minutes": minutes,
        "max_route_minutes": minutes,
    }
    return limits_set(instance.rules, used)


def _proof(plan: Plan) -> str:
    within = "no plan within these rules and inputs costs less"
    if plan.status == "optimal":
        return f"This is proved optimal: {within}."
    if not plan.lower_bound:
        return f"This is {optimality(plan)}."
    bound = math.floor(100 * plan.lower_bound) / 100
    return f"This is {optimality(plan)}: it is proved that {within} than {bound:,.2f}."


def _route_table(layers: RouteLayers) -> RouteSummary:
    frame = layers.routes["routes"]
    columns = [column for column in OF_A_ROUTE if column.key in frame]
    rows = [
        RouteRow(
            route.id,
            "",
            [number(row[key], decimals or 0) for key, _, decimals in columns],
            [route.centre, *(visit.demand for visit in route.visits), route.station],
        )
        for route, row in zip(layers.plan.routes, frame.to_dict("records"), strict=True)
    ]
    sums = [number(frame[k].sum(), d or 0) * (k != "return_minutes") for k, _, d in columns]
    return RouteSummary([column.title for column in columns], rows, sums)


def _comparison(ours: RouteLayers, own: RouteLayers) -> BaselineComparison:
    plan, baseline = ours.plan, own.plan
    total, theirs = (totals(ours.instance, one) for one in (plan, baseline))
    shown = [one for one in BASELINE_COLUMNS if getattr(total, one.key) or getattr(theirs, one.key)]
    centres = "Centres", some(baseline.centres, 4), some(plan.centres, 4), ""
    return BaselineComparison(
        f"{saving(plan, baseline)} against the "
        f"baseline{', which breaks the rules' * bool(baseline.reasons)}.",
        "The baseline is costed on the same streets, each route in its given order with its best "
        "stops.",
        [*side_by_side(shown, theirs, total), centres],
        _route_table(own),
        list(baseline.reasons),
    )
