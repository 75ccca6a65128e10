import csv
from dataclasses import replace
from pathlib import Path

import pytest

import ldfbrd
from harness.cities import layer, run
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan
from ldfbrd.outputs import charts
from ldfbrd.studies.sharing import VariantResult, best_for
from ldfbrd.studies.tables import reference_cost
from tests.cases import line_case, saved
from tests.towns import Town

STUDY = ("solve_variants", "collect_studies")


def table(name):
    with Path(f"results/town/studies/{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [round(float(row[name]), 2) if row[name] else None for row in rows]


def planned(**sections):
    """On one street: D2 at 100 m, D1 at 500, points at 600 and 700, the station at 900."""
    town = Town()
    town.way((0, 0), (1000, 0))
    config = town.config([(600, 5), (700, 5)], [(500, 0), (100, 0)], [(900, 0)], **sections)
    run(config)
    return config


def test_a_sweep_gives_the_papers_columns_and_a_row_for_an_infeasible_setting(folder):
    run(planned(sweeps={"routes": [1, 2, 3], "budget": [4, None]}), STUDY)
    rows = table("sweep_routes")
    assert column(rows, "routes") == [1, 2, 3]
    assert column(rows, "objective") == [5.4, 5.8, None]
    assert column(rows, "mileage_cost") == column(rows, "km") == [0.4, 0.8, None]
    assert column(rows, "construction_cost") == [5, 5, None]
    assert column(rows, "minutes") == [0.8 + 1, 1.6 + 1, None]
    assert [row["centres"] for row in rows] == ["D1", "D1", ""]
    assert rows[2]["status"] == "infeasible"
    assert "Lower routes" in rows[2]["note"]
    assert column(table("sweep_budget"), "objective") == [None, 5.4]
    assert Path("results/town/studies/sweep_budget.png").read_bytes().startswith(b"\x89PNG")
    kept = Path("results/town/studies/plans/routes-2")
    instance, plan = (
        ldfbrd.read_instance(kept / "instance.json"),
        ldfbrd.read_plan(kept / "plan.json"),
    )
    assert (instance.rules.routes, ldfbrd.check_plan(instance, plan)) == (2, [])


def test_scenarios_are_compared_with_the_base_and_share_one_geopackage(folder):
    scenarios = {
        "=no D1 $x$": {"centres": {"D1": {"withdrawn": True}}},
        "busy": {"demand_factor": 3, "centres": {"D1": {"cost": 4}}},
        "broke": {"rules": {"budget": 1}},
    }
    run(planned(scenarios=scenarios), STUDY)
    rows = {row["scenario"]: row for row in table("scenarios")}
    assert set(rows) == {"base", "'=no D1 $x$", "busy", "broke"}
    moved = rows["'=no D1 $x$"]
    assert (moved["centres_added"], moved["centres_dropped"]) == ("D2", "D1")
    assert column([moved, rows["busy"], rows["broke"]], "cost_change") == [0.4, -0.6, None]
    routes, centres = (layer(name, file="studies/scenarios.gpkg") for name in ("routes", "centres"))
    carried = routes.groupby("scenario")["passengers"].sum().to_dict()
    assert carried == {"base": 20, "=no D1 $x$": 20, "busy": 60}
    assert list(centres[centres["scenario"] == "busy"]["cost"]) == [4, 5]
    assert not centres[centres["scenario"] == "broke"]["selected"].any()
    assert (routes.length / 1000).to_numpy() == pytest.approx(routes["km"], rel=1e-3)


def test_a_plan_is_offered_to_the_settings_whose_rules_it_keeps(folder):
    loose = ldfbrd.read_instance(saved(line_case(), folder / "case.json"))
    tight = replace(loose, rules=loose.rules.model_copy(update={"budget": 9, "cost_per_km": 2}))
    good = VariantResult(
        "tight", tight, assemble_plan(tight, [Itinerary(1, [2, 1, 0], [4, 2, 1], 0)])
    )
    poor = VariantResult(
        "loose", loose, assemble_plan(loose, [Itinerary(0, [2, 0, 1], [4, 1, 2], 0)])
    )
    improved = best_for(poor, [poor, good])
    assert (poor.plan.total_cost, improved.plan.total_cost) == (29, 22)
    assert improved.borrowed_from == "tight"
    assert best_for(poor._replace(plan=Plan(status="unknown")), [good]).plan.status == "feasible"
    over_budget = VariantResult(
        "loose", loose, assemble_plan(loose, [Itinerary(0, [0, 1, 2], [1, 2, 4], 0)])
    )
    assert best_for(good, [over_budget]) is good


def test_the_comparison_of_methods(folder):
    config = planned(comparison={"seeds": 2}, solver={"foraging": {"evaluations": 3000}})
    run(config, ("run_methods", "compare_methods"))
    rows = table("comparison")
    assert [row["method"] for row in rows] == ["search", "exact", "mip", "ibfo", "bfo"]
    assert column(rows, "mean_cost") == [5.4] * 5
    assert column(rows, "mean_gap_percent") == column(rows, "cost_deviation") == [0] * 5
    assert column(rows, "proved_optimal") == [0, 2, 2, 0, 0]
    assert {row["gap_is_to"] for row in rows} == {"optimum"}
    assert len({(row["method"], row["seed"]) for row in table("convergence")}) == 10


def test_a_gap_is_not_said_to_be_from_the_optimum_without_a_proof():
    plans = [Plan(status="feasible", total_cost=10, lower_bound=9), Plan(status="unknown")]
    assert reference_cost(plans) == (10, "best known")


@pytest.mark.filterwarnings("error")
def test_a_sweep_in_which_no_plan_has_a_line_is_drawn_with_no_warning(folder):
    figures = dict.fromkeys((*charts.TAKES, "covered_percent"), 0) | {"mean_minutes": 25.0}
    charts.draw_service_sweep(
        folder / "sweep.png", "max_buses", [{"max_buses": 0, "objective": 9.0} | figures]
    )
    assert (folder / "sweep.png").stat().st_size
