"""The rows of the studies' tables. A figure that does not exist is `None`."""

import statistics
from typing import Any, NamedTuple

from ldfbrd.model.costs import totals
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.model.plan import Plan
from ldfbrd.studies.sharing import VariantResult

Row = dict[str, Any]

STUDY_FIGURES = (
    "objective", "mileage_cost", "construction_cost", "other_cost", "km", "minutes", "routes",
    "centres", "centre_capacity",
)  # fmt: skip
RULE_TITLES = {
    "budget": "Budget",
    "routes": "Number of routes",
    "max_routes": "Most routes",
    "max_centres": "Most centres",
    "cost_per_km": "Cost per km",
    "cost_per_route": "Cost per route",
    "bus_capacity": "Bus capacity",
    "max_route_km": "Longest route, km",
    "min_route_minutes": "Shortest running time, minutes",
    "max_route_minutes": "Longest running time, minutes",
    "max_buses": "Most buses",
    "operating_budget": "Operating budget, a year",
    "max_new_lines": "Most new lines",
    "headways": "Headway, minutes",
    "cost_per_rider_hour": "Value of a rider's hour",
    "wait_weight": "Weight of waiting",
    "walk_weight": "Weight of walking",
    "cost_per_unserved_rider": "Cost of a rider left out",
    "cost_per_line": "Charge for each line, an hour",
    "max_detour": "Longest ride, in direct rides",
    "hours_per_year": "Hours of service a year",
    "hours_per_day": "Hours of service a day",
    "recovery_share": "Recovery time, as a share of running time",
    "reliability": "Reliability",
    "min_recovery_minutes": "Least recovery time, minutes",
}


class MethodRun(NamedTuple):
    """One seed of one method. Each point of `trace` is seconds, an iteration and a cost."""

    plan: Plan
    trace: list[tuple[float, int | None, float]]


def result_row(result: VariantResult) -> Row:
    """Return the columns of the paper's Tables 4, 6, 7 and 8."""
    instance, plan = result.instance, result.plan
    row: Row = {"status": plan.status, **dict.fromkeys(STUDY_FIGURES)}
    if plan.total_cost is not None:
        built = [centre for centre in instance.centres if centre.id in plan.centres]
        limits = [centre.max_routes for centre in built if centre.max_routes is not None]
        total = totals(instance, plan)
        row |= {
            "objective": plan.total_cost,
            "mileage_cost": total.mileage,
            "construction_cost": total.building,
            "other_cost": total._replace(building=0.0, mileage=0.0).cost,
            "km": total.km,
            "minutes": sum(route.minutes for route in plan.routes),
            "routes": len(plan.routes),
            "centres": ", ".join(plan.centres),
            "centre_capacity": sum(limits) if len(limits) == len(built) else None,
        }
    borrowed = f"The plan was found for: {result.borrowed_from}." if result.borrowed_from else ""
    note = " ".join(plan.reasons) or borrowed
    return row | {"lower_bound": plan.lower_bound, "seconds": plan.seconds, "note": note}


def sweep_row(key: str, value: float | None, result: VariantResult) -> Row:
    return {key: value} | {name: cell for name, cell in result_row(result).items() if name != key}


def scenario_row(result: VariantResult, base: VariantResult) -> Row:
    row, base_row = result_row(result), result_row(base)
    changes = dict.fromkeys(
        ("cost_change", "cost_change_percent", "km_change", "centres_added", "centres_dropped"),
        None,
    )
    row = {"scenario": result.label} | row | changes
    if result.plan.found and base.plan.found:
        now, before = result.plan.centres, base.plan.centres
        change = row["objective"] - base_row["objective"]
        row |= {
            "cost_change": change,
            "cost_change_percent": _percent(row["objective"], base_row["objective"]),
            "km_change": row["km"] - base_row["km"],
            "centres_added": ", ".join(centre for centre in now if centre not in before),
            "centres_dropped": ", ".join(centre for centre in before if centre not in now),
        }
    row["note"] = row.pop("note")
    return row


def reference_cost(plans: list[Plan]) -> tuple[float | None, str]:
    """Return the cost that gaps are measured from, and whether it is proved to be the optimum."""
    best = min((plan.total_cost for plan in plans if plan.total_cost is not None), default=None)
    bound = max((plan.lower_bound or 0 for plan in plans), default=0)
    proved = best is not None and bound >= best * (1 - TOLERANCE)
    return best, "optimum" if proved else "best known"


def method_row(method: str, runs: list[MethodRun], reference: tuple[float | None, str]) -> Row:
    found = [run for run in runs if run.plan.found]
    costs = [run.plan.total_cost or 0.0 for run in found]
    iterations = [run.trace[-1][1] for run in found if run.trace[-1][1] is not None]
    best, mean = min(costs, default=None), _mean(costs)
    return {
        "method": method,
        "runs": len(runs),
        "plans_found": len(found),
        "proved_optimal": sum(run.plan.status == "optimal" for run in runs),
        "best_cost": best,
        "mean_cost": mean,
        "worst_cost": max(costs, default=None),
        "cost_deviation": statistics.stdev(costs) if len(costs) > 1 else None,
        "best_gap_percent": _percent(best, reference[0]),
        "mean_gap_percent": _percent(mean, reference[0]),
        "gap_is_to": reference[1],
        "mean_seconds": _mean([run.plan.seconds for run in runs]),
        "mean_seconds_to_best": _mean([run.trace[-1][0] for run in found]),
        "mean_iterations_to_best": _mean(iterations),
        "note": " ".join(dict.fromkeys(reason for run in runs for reason in run.plan.reasons)),
    }


def _mean(values: list[Any]) -> float | None:
    return statistics.fmean(values) if values else None


def _percent(value: float | None, reference: float | None) -> float | None:
    return 100 * (value / reference - 1) if value is not None and reference else None
