"""The workflow as users run it, from a project folder with a space in its name."""

import json
import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pyrosm
import pytest
import yaml

import ldfbrd
from harness.cities import TO_INSTANCE, layer
from ldfbrd.project import shipped
from ldfbrd.stages.catalogue import STAGES
from ldfbrd.stages.running import bring_up_to_date
from tests.pipeline.running import (
    TITLE,
    disk_fills_at,
    edit,
    killed_at,
    open_in_excel,
    presentable,
    rules_run,
    snakemake,
)
from tests.servers import Server, overpass
from tests.towns import Town

EXPORTS = {stage for stage in STAGES if stage.startswith("export")}
DESIGNING = {"design_network", "evaluate_network"}


def test_the_demo_runs_every_stage_with_a_log_and_ends_with_a_summary(first_run):
    folder, output = first_run
    results = folder / "results/helsinki"
    assert rules_run(output) == {log.stem for log in (results / "logs").iterdir()} == set(STAGES)
    assert re.search(r"Cost .*\nCentres .*\nRoutes +3", output)
    assert "Open results/helsinki/plan.qgz in QGIS" in output


def test_the_screen_has_a_line_for_each_stage_and_the_log_has_snakemakes_account(first_run):
    folder, output = first_run
    progress = output.partition("\n\n")[0].splitlines()[1:]
    assert sorted(line.split()[0] for line in progress if "Compiling" not in line) == sorted(STAGES)
    (log,) = (folder / ".snakemake/log").iterdir()
    assert set(re.findall(r"localrule (\w+):", log.read_text())) >= set(STAGES)


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project, "all", "results/helsinki/plan.gpkg")


def test_python_and_snakemake_know_each_others_files(project, monkeypatch):
    monkeypatch.chdir(project)
    config, work = ldfbrd.load_config("config/helsinki.yaml"), Path("results/helsinki/work")
    written = {path: path.stat().st_mtime_ns for path in work.rglob("*.json")}
    for stage in EXPORTS:
        bring_up_to_date(stage, config)
    assert written == {path: path.stat().st_mtime_ns for path in work.rglob("*.json")}
    taller = config.bus.model_copy(update={"height_m": 4.0})
    bring_up_to_date("build_network", config.model_copy(update={"bus": taller}))
    rerun = rules_run(snakemake(project, "compute_matrices", "--dry-run"))
    assert rerun == {"build_network", "compute_matrices"}


def test_a_new_budget_reruns_only_the_optimiser_and_the_export(project):
    edit(project / "config/helsinki.yaml", "budget: 80", "budget: 40")
    assert rules_run(snakemake(project)) == {
        "build_instance",
        "optimise_plan",
        *DESIGNING,
        *EXPORTS,
    }
    assert json.loads((project / "results/helsinki/plan.json").read_text())["centres"] == [
        "D5",
        "D6",
    ]


@pytest.mark.parametrize(
    ("override", "spared"),
    [
        ("network={max_snap_m: 250}", {"fetch_streets", "build_network", "draw_network"}),
        ("bus={height_m: 4}", {"fetch_streets", "locate_places"}),
        ("output={crs: 'EPSG:3067'}", set(STAGES) - EXPORTS - {"evaluate_network"}),
        ("walking={cost_per_passenger_km: 1}", set(TO_INSTANCE[:-1])),
    ],
)
def test_other_changes_rerun_what_they_affect(project, override, spared):
    assert rules_run(snakemake(project, "--dry-run", "--config", override)) == set(STAGES) - spared


def test_a_misspelt_key_is_refused_before_any_job(project):
    edit(project / "config/helsinki.yaml", "budget:", "budgett:")
    output = snakemake(project, succeeds=False)
    assert (
        "config/helsinki.yaml: unknown key 'rules.budgett'. Did you mean 'rules.budget'?" in output
    )
    assert not rules_run(output)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("config/helsinki.yaml", "budget: 80", "budget: 10", "Raise the budget to at least 40"),
        ("resources/helsinki/demand.csv", "Bulevardi", "Bulevrdi", "Nearest matches: Bulevardi 12"),
    ],
)
def test_a_failed_run_says_why_last_and_keeps_the_last_good_results(
    project, file, old, new, expected
):
    before = presentable(project)
    edit(project / file, old, new)
    output = snakemake(project, succeeds=False)
    assert expected in output.partition("\nError: ")[2][-400:]
    assert "jobid" not in output
    after = presentable(project)
    if "budget" in new:
        assert expected in ldfbrd.read_plan(project / "results/helsinki/plan.json").reasons[0]
        assert "are from an earlier run" in output
        after |= {name: before[name] for name in before.keys() & {"plan.json", "instance.json"}}
    assert after == before
    assert expected in snakemake(project, succeeds=False), "the failure must not pass for done"
    if file.endswith("csv"):  # which reruns every stage, and so those of the other case too
        edit(project / file, new, old)
        assert "Open results" in snakemake(project)


def test_a_run_that_is_killed_as_it_writes_or_publishes_is_finished_by_the_next(project):
    before, results = presentable(project), project / "results/helsinki"
    edit(project / "config/helsinki.yaml", "output:", "output:\n  crs: EPSG:3067")
    killing_all = """
    if event == "os.rename" and paths[1].endswith({!r}):
        os.killpg(0, 9)"""
    snakemake(project, succeeds=False, hook=killing_all.format("copies/report.html"))
    assert presentable(project) == before
    assert "--unlock" in snakemake(project, succeeds=False)
    snakemake(project, "--unlock")
    snakemake(project, succeeds=False, hook=killing_all.format("helsinki/plan.qgz"))
    snakemake(project, "--unlock")
    assert not rules_run(output := snakemake(project))
    assert "Open results" in output
    assert presentable(project)["plan.qgz"] != before["plan.qgz"]
    assert layer("routes", file=results / "plan.gpkg").crs == "EPSG:3067"
    assert not list(results.rglob(".writing-*"))


def test_a_workbook_that_is_open_in_excel_ends_the_run_with_our_message(project):
    before, workbook = presentable(project), "results/helsinki/plan.xlsx"
    edit(project / "config/helsinki.yaml", *TITLE)
    output = snakemake(project, succeeds=False, hook=open_in_excel(workbook))
    assert f"Error: {workbook}: cannot be written. Close it in Excel" in output.splitlines()[-1]
    assert not rules_run(output)
    opened_later = open_in_excel(
        workbook, once_there_is="results/helsinki/logs/export_workbook.log"
    )
    (project / "results/helsinki/logs/export_workbook.log").unlink()
    output = snakemake(project, "export_workbook", succeeds=False, hook=opened_later)
    assert f"Error: {workbook}: cannot be written (Permission denied)" in output.splitlines()[-1]
    assert presentable(project) == before
    assert "export_workbook" not in rules_run(snakemake(project))  # which is only published
    assert presentable(project)["plan.xlsx"] != before["plan.xlsx"]


@pytest.mark.parametrize("stage", sorted(EXPORTS))
def test_a_full_disk_leaves_the_last_results_and_says_what_to_do(project, monkeypatch, stage):
    """A limit on the size of files makes writes fail as a full disk does."""
    monkeypatch.chdir(project)
    config = ldfbrd.load_config("config/helsinki.yaml")
    ldfbrd.run_stage(stage, config)
    before, limits = presentable(project), resource.getrlimit(resource.RLIMIT_FSIZE)
    layers_size = len(before["plan.gpkg"])
    for room in range(2000, layers_size, layers_size // 12) if "layers" in stage else [2000]:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(ldfbrd.LdfbrdError, match="free space, and run again"):
                ldfbrd.run_stage(stage, config)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert presentable(project) == before


def test_a_run_does_not_start_on_a_disk_without_room_for_it(project):
    before = presentable(project)
    with (project / "results/helsinki/sparse").open("wb") as file:
        file.truncate(shutil.disk_usage(project).total)
    output = snakemake(project, "--config", "rules={budget: 40}", succeeds=False)
    assert "Free some space, and run again" in output
    assert presentable(project) == before


def test_the_checkouts_snakefile_finds_the_demo_from_another_directory(folder):
    output = snakemake(folder, "--snakefile", shipped() / "Snakefile", "--directory", "out", "-n")
    assert rules_run(output) == {
        *STAGES,
        "solve_variants",
        "collect_studies",
        "export_gtfs",
    }


def test_studies_share_the_matrices_and_a_new_variant_reruns_no_other(project):
    config = project / "config/helsinki.yaml"
    with config.open("a", encoding="utf-8") as file:
        file.write(
            "sweeps: {budget: [10, 80]}\nscenarios: {no D5: {centres: {D5: {withdrawn: yes}}}}"
        )
    output = snakemake(project)
    assert rules_run(output) == {"solve_variants", "collect_studies", *EXPORTS} - {"export_layers"}
    assert re.search(r"budget: 10 is infeasible; 80 costs .*\n  no D5 costs", output)
    edit(config, "[10, 80]", "[10, 40, 80]")
    assert re.findall("wildcards: (.*)", snakemake(project, "--dry-run")) == ["variant=budget-40"]
    edit(config, "{D5:", "{D55:")
    output = snakemake(project, succeeds=False)
    assert "'scenarios.no D5.centres' has D55, which is not in the centres table" in output
    assert not rules_run(output)
    config.write_text(config.read_text("utf-8").partition("sweeps:")[0], encoding="utf-8")
    assert "no longer asks for studies/" in snakemake(project)
    assert not (project / "results/helsinki/studies").exists()
    assert (project / "results/helsinki/work/retired/studies/sweep_budget.csv").exists()


def test_the_comparison_and_the_mip_are_targets_of_their_own(project):
    keys = ["comparison={methods: [ibfo], seeds: 2}", "solver={foraging: {evaluations: 9000}}"]
    assert "Methods over 2 seeds" in snakemake(
        project, "compare_methods", "export_mip", "--config", *keys
    )
    for name in ("studies/comparison.csv", "studies/convergence.png", "mip/model.mps"):
        assert (project / "results/helsinki" / name).stat().st_size > 100


@pytest.mark.parametrize("page", ["README.md", "docs/scripting.md"])
def test_the_example_in_the_manual_runs(project, page):
    manual = (shipped() / page).read_text(encoding="utf-8")
    example = re.search("```python(.*?)```", manual, re.DOTALL)[1]
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=project, text=True)
    assert "('D3', 'D5')" in printed


def test_nanjing_downloads_its_streets_and_inherits_nothing_from_helsinki(project, monkeypatch):
    """The streets are a made-up grid around the real station."""
    monkeypatch.chdir(project)
    town = Town(118.729, 32.0049)
    for way in set(town.grid(13, 400, origin=(-2400, -2350)).values()):
        town.tag(way, name="江东中路")
    config = yaml.safe_load(Path("config/nanjing.yaml").read_text(encoding="utf-8"))
    del config["rules"]["max_centres"], config["sweeps"]
    with Server(overpass(town.write("grid.osm"))) as server:
        config["network"]["overpass_url"] = server.url
        Path("loopback.yaml").write_text(yaml.safe_dump(config))
        snakemake(project, "--configfile", "loopback.yaml")
    assert (len(server.requests), server.most_at_once) == (2, 1)
    rules = json.loads(Path("results/nanjing/instance.json").read_text())["rules"]
    assert "max_centres" not in rules
    routes = layer("routes", "nanjing")
    assert (len(routes), routes["passengers"].sum()) == (3, 468)
    assert routes["minutes"].min() >= 15
    assert set(layer("stops", "nanjing")["street"]) == {"江东中路"}
    assert layer("stations", "nanjing")["name"][0] == "奥体东"
    assert "Nothing to be done" in snakemake(project)
    cached = "--configfile", "loopback.yaml", "--dry-run"
    assert "Nothing to be done" in snakemake(project, *cached)
    shutil.rmtree("resources/cache")
    assert "fetch_streets" in rules_run(snakemake(project, *cached))


def test_another_street_file_is_noticed_however_old_it_is(project):
    streets = Path(shutil.copy(pyrosm.get_data("helsinki_pbf"), project / "streets.osm.pbf"))
    own = "--config", "network={file: streets.osm.pbf}"
    snakemake(project, "fetch_streets", *own)
    streets.write_bytes(b"other streets")
    os.utime(streets, (0, 0))
    assert "fetch_streets" in rules_run(snakemake(project, "fetch_streets", "--dry-run", *own))


@pytest.mark.parametrize(("signal", "cause"), [(9, "when memory runs out"), (15, "told to stop")])
def test_a_process_that_is_killed_fails_its_job_with_a_reason(project, signal, cause):
    hook = killed_at("plan.json", signal)
    output = snakemake(project, "export_workbook", "--force", succeeds=False, hook=hook)
    assert cause in output.splitlines()[-1]


def test_a_run_that_succeeds_at_its_second_try_ends_with_no_error(project):
    hook = """
    if "ldfbrd.pipeline.worker" in sys.orig_argv and paths[0].endswith("plan.xlsx") and writes:
        if not os.path.exists("tried"):
            os.mkdir("tried")
            raise OSError(5, "Input/output error")"""
    (workbook := project / "results/helsinki/plan.xlsx").unlink()
    output = snakemake(project, "export_workbook", "--retries", "1", hook=hook)
    assert "did not finish" in output
    assert "Error" not in output
    assert workbook.exists()


def test_a_job_that_fails_on_a_full_disk_does_not_pass_for_done(project):
    """Nothing but a key has changed, and the target lies beyond the job."""
    plan = project / "results/helsinki/plan.json"
    before, arguments = plan.read_bytes(), ("export_layers", "--config", "solver={seed: 5}")
    output = snakemake(project, *arguments, succeeds=False, hook=disk_fills_at("instance.json"))
    assert "No space left on device" in output.splitlines()[-1]
    assert plan.read_bytes() == before
    rerun = {"optimise_plan", *DESIGNING, "export_layers"}
    assert rules_run(snakemake(project, *arguments, "-n")) == rerun
    assert rules_run(snakemake(project, *arguments)) == rerun
    assert "Nothing to be done" in snakemake(project, *arguments)


def test_a_folder_that_cannot_be_written_to_is_refused_in_one_line(project):
    hook = """
    if writes and event == "open" and "results" in paths[0]:
        raise OSError(30, "Read-only file system")"""
    output = snakemake(project, succeeds=False, hook=hook)
    assert "results/helsinki: cannot be written to (Read-only" in output.splitlines()[-1]


def test_a_result_that_is_deleted_or_replaced_reruns_what_it_affects(project):
    results = project / "results/helsinki"
    (results / "plan.xlsx").unlink()
    assert rules_run(snakemake(project, "--dry-run")) == {"export_workbook"}
    edit(results / "plan.json", '"optimal"', '"feasible"')
    os.utime(results / "plan.json", (0, 0))
    written = {path: path.stat().st_mtime_ns for path in results.rglob("*") if path.is_file()}
    assert rules_run(snakemake(project, "--dry-run")) == DESIGNING | EXPORTS
    assert written == {path: path.stat().st_mtime_ns for path in written}  # by reading the rules
