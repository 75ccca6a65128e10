"""Which stages run, with stages that only copy their keys and inputs into their outputs."""

from pathlib import Path

import pytest

import ldfbrd
from harness.cities import write_config
from ldfbrd.stages.catalogue import ALL_STAGES, module_of
from ldfbrd.stages.graph import Graph
from ldfbrd.stages.running import bring_up_to_date
from ldfbrd.support.code_digest import PACKAGE, files_run_by

PLAN = Path("results/town/plan.json")


def config_of(**sections):
    return write_config([(0, 0)], [(0, 0)], [(0, 0)], **sections)


def test_only_what_is_out_of_date_runs_again(ran):
    first = ran(bring_up_to_date, "optimise_plan", config_of())
    assert (first[0], first[-1]) == ("fetch_streets", "optimise_plan")
    assert "draw_network" not in first
    assert ran(bring_up_to_date, "optimise_plan", config_of()) == []
    config = config_of(rules={"cost_per_km": 2, "bus_capacity": 50})
    assert ran(bring_up_to_date, "optimise_plan", config) == ["build_instance", "optimise_plan"]
    Path("results/town/km.npy").unlink()
    assert ran(bring_up_to_date, "optimise_plan", config) == ["compute_matrices"]  # as it was
    Path("demand.csv").write_text("edited")
    assert ran(bring_up_to_date, "optimise_plan", config) == first


def test_a_new_value_of_a_sweep_solves_no_other(ran):
    ran(bring_up_to_date, "solve_variants", config_of(sweeps={"budget": [5, 6]}))
    more = config_of(sweeps={"budget": [5, 6, 7]})
    assert ran(bring_up_to_date, "solve_variants", more) == ["solve_variants"]
    assert Path("results/town/work/variants/budget-7.json").exists()


@pytest.mark.parametrize("first", ["build_instance", "optimise_plan"])
def test_the_users_own_plan_survives(ran, caplog, first):
    ran(bring_up_to_date, first, config_of())
    PLAN.write_text("mine")
    stages = ran(bring_up_to_date, "export_layers", config_of(solver={"seed": 7}))
    assert "export_layers" in stages
    assert PLAN.read_text() == "mine"
    assert "Delete it to have the plan optimised" in caplog.text


def test_a_new_stage_is_run_for_a_script_that_does_not_know_it(ran, monkeypatch):
    for stage, row in ALL_STAGES.items():
        is_new = stage in ("build_instance", "optimise_plan")
        monkeypatch.setitem(ALL_STAGES, stage, row._replace(is_new=is_new))
    stages = ran(ldfbrd.run_stage, "compare_methods", config_of())
    assert stages == ["build_instance", "optimise_plan", "compare_methods"]
    assert ran(ldfbrd.run_stage, "compare_methods", config_of()) == ["compare_methods"]


def test_each_stage_comes_after_those_that_it_reads(folder):
    graph = Graph(config_of(lines={}, rules={}, sweeps={"max_buses": [3]}))
    order = list(ALL_STAGES)
    for stage in order:
        assert all(order.index(job.stage) < order.index(stage) for job in graph.sources(stage))


def test_a_stages_code_is_all_that_it_imports_with_the_templates():
    def files(stage):
        return {path.relative_to(PACKAGE).as_posix() for path in files_run_by(module_of(stage))}

    own = {"stages/optimise/solving.py", "config/schema.py", "support/files.py", "solvers/solve.py"}
    assert own <= files("optimise_plan")
    assert "streets/building.py" in files("build_network")  # imported from its subpackage
    assert "outputs/report/report.css" in files("export_report") - files("optimise_plan")
