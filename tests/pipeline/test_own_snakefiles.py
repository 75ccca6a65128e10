"""Snakefiles that users have added to, or copied, or that use ours as a module."""

import json
import re
import shutil
from pathlib import Path

import yaml

import ldfbrd
from harness.cities import layer
from ldfbrd.project import shipped
from tests.pipeline.running import (
    TITLE,
    edit,
    open_in_excel,
    rules_run,
    snakemake,
)


def test_a_users_hooks_and_rules_work_beside_ours(project):
    with (project / "Snakefile").open("a") as file:
        file.write(
            "\nonstart:\n    pass\nonsuccess:\n    pass\nonerror:\n    print('Mine')\n"
            "rule own:\n    input: 'results/helsinki/instance.json'\n    output: 'own.json'\n"
            "    shell: 'cp {input} {output}'\n"
        )
    output = snakemake(project, "own", "--config", "rules={budget: 10}", "--quiet", "all")
    assert all("profile" in line for line in output.splitlines())  # which Snakemake always names
    assert json.loads((project / "own.json").read_text())["rules"]["budget"] == 10
    output = snakemake(project, "--config", "rules={budget: 10}", succeeds=False)
    assert re.search("Mine.*Raise the budget", output, re.DOTALL)


def test_a_users_onsuccess_finds_the_results_of_a_named_rule(project):
    with (project / "Snakefile").open("a") as file:
        file.write("\nonsuccess:\n    shell('cp results/helsinki/instance.json own.json')\n")
    snakemake(project, "build_instance", "--config", "rules={budget: 45}")
    assert json.loads((project / "own.json").read_text())["rules"]["budget"] == 45


def test_a_shell_prefix_reaches_the_job_and_no_shell_acts_on_a_users_text(project):
    with (project / "Snakefile").open("a") as file:
        file.write("\nshell.prefix('export MINE=1; ')\n")
    edit(project / "config/helsinki.yaml", *TITLE)
    hook = """
    if event == "os.rename" and "copies/report.html" in paths[1] and "MINE" not in os.environ:
        raise SystemExit(9)"""
    output = snakemake(project, "export_report", "--printshellcmds", hook=hook)
    assert re.search("Shell command: .* -m ldfbrd.pipeline.client [0-9a-f]+ 1\n", output)
    report = (project / "results/helsinki/report.html").read_text(encoding="utf-8")
    assert "Park &amp; Ride | &#34;%PATH%&#34; $(touch ran) &gt; ran" in report


def test_a_renamed_module_has_its_own_city_and_keeps_its_local_rules(project):
    (project / "Snakefile").write_text(MODULE, encoding="utf-8")
    output = snakemake(project, "my_build_instance")
    assert rules_run(output) == {"build_instance"}  # the screen's line, and so a shared worker
    assert "Local: ['my_fetch_streets', 'my_locate_places', 'my_publish_results'" in output
    assert ldfbrd.read_instance(project / "results/helsinki/instance.json").rules.budget is None


def test_a_modules_prefix_moves_all_its_results(project):
    prefixed = MODULE.replace("    config: own", "    config: own\n    prefix: 'east'")
    (project / "Snakefile").write_text(prefixed, encoding="utf-8")
    shutil.rmtree(project / "results")
    (project / "east/resources/helsinki").mkdir(parents=True)
    centres = "resources/helsinki/centres.csv"
    edit(Path(shutil.copy(project / centres, project / "east" / centres)), "D1", "East")
    assert "Instance: east/results/helsinki/instance.json" in snakemake(
        project, "my_build_instance"
    )
    instance = ldfbrd.read_instance(project / "east/results/helsinki/instance.json")
    assert instance.centres[0].id == "East"
    assert not (project / "results").exists()


MODULE = """
import ldfbrd, yaml
own = yaml.safe_load(open("config/helsinki.yaml", encoding="utf-8"))
del own["rules"]["budget"]
module feeder:
    snakefile: str(ldfbrd.snakefile())
    config: own
use rule * from feeder as my_*
print("Local:", [rule.name for rule in workflow.rules if rule.name in workflow._localrules])
"""


def test_without_snakemakes_internals_plain_jobs_give_the_same_results(project, tmp_path):
    """The workflow that we are given has nothing but its documented `basedir`."""
    other = Path(shutil.copytree(project, tmp_path / "other"))
    shutil.copytree(shipped() / "workflow", other / "workflow", dirs_exist_ok=True)
    shutil.copy(shipped() / "Snakefile", other)
    bare = "Run(__import__('types').SimpleNamespace(basedir=workflow.basedir),"
    edit(other / "Snakefile", "Run(workflow,", bare)
    outputs, routes = [], []
    for folder in (project, other):
        outputs.append(snakemake(folder, "export_layers", "--config", "rules={budget: 40}"))
        routes.append(layer("routes", file=folder / "results/helsinki/plan.gpkg"))
    assert ["localrule optimise_plan" in output for output in outputs] == [False, True]
    assert all("Centres  D5, D6" in output for output in outputs)
    assert routes[0].equals(routes[1])


def test_a_snakefile_that_was_copied_from_an_earlier_release_still_runs(project):
    (project / "Snakefile").write_text(EARLIER_SNAKEFILE, encoding="utf-8")
    edit(project / "config/helsinki.yaml", *TITLE)
    lock = open_in_excel("plan.xlsx").replace(
        "if writes", "if 'ldfbrd.pipeline.job' in sys.orig_argv and writes"
    )
    assert "cannot be written" in snakemake(project, "--force", succeeds=False, hook=lock)
    assert "Workbook: results" in snakemake(project), "the failure must not pass for done"
    assert not (project / "ran").exists()


EARLIER_SNAKEFILE = """
from ldfbrd.pipeline.run import Run
city = Run(workflow, config)
rule export_workbook:
    input: city.finished
    output: update(city.results.workbook)
    log: city.results.log("export_workbook")
    params: **city.params("export_workbook", [])
    shell: "{params.python:q} -m ldfbrd.pipeline.job {rule} {params.settings:q} {log:q} {threads}"
onstart:
    city.require_room()
onsuccess:
    city.last_words.show_summary()
onerror:
    city.last_words.show_errors()
"""


def test_a_users_own_rule_is_reported_as_snakemake_would(project):
    with (project / "Snakefile").open("a") as file:
        file.write("\n\nrule own:\n    input: results.plan\n    shell: 'exit 7'\n")
    assert "Error in rule own" in snakemake(project, "own", succeeds=False)


def test_a_city_in_a_configfile_line_inherits_nothing_from_the_demo(project):
    city = yaml.safe_load((project / "config/helsinki.yaml").read_text("utf-8"))
    del city["rules"]["budget"]
    (project / "mine.yaml").write_text(yaml.safe_dump(city), encoding="utf-8")
    edit(project / "Snakefile", "import ldfbrd\n", 'import ldfbrd\nconfigfile: "mine.yaml"\n')
    snakemake(project, "results/helsinki/instance.json")
    assert ldfbrd.read_instance(project / "results/helsinki/instance.json").rules.budget is None
