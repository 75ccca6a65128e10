"""The planner's loop on real streets: run, copy the lines, edit them in QGIS, and run again."""

import json
import shutil
import subprocess
from pathlib import Path

import pyrosm

from harness.cities import layer
from harness.drivability import RawStreets
from harness.lines import faults_of
from ldfbrd.design.design import Designs
from ldfbrd.project import create_project
from ldfbrd.stages.catalogue import STAGES
from ldfbrd.stages.results import Results
from tests.outputs.test_qgis import in_qgis
from tests.pipeline.running import edit, rules_run, snakemake
from tests.presented import SYSTEM_PYTHON, need, system_python_has

CITY, CONFIG = "kotka-today", "config/kotka-today.yaml"


def test_an_edit_in_qgis_is_costed_while_the_layer_is_open_with_no_matrices_or_solver(folder):
    need(system_python_has("qgis.core"), "QGIS")
    create_project(folder)
    assert "gain" in snakemake(folder, "--configfile", CONFIG)
    designed = layer("figures", CITY)
    mine = shutil.copy(f"results/{CITY}/editable/lines.gpkg", "resources/my-lines.gpkg")
    for key in ("keep", "max_new_lines"):
        edit(Path(CONFIG), f"# {key}:", f"{key}:")
    assert "the same buses, cost, minutes and coverage" in snakemake(folder, "--configfile", CONFIG)

    at = layer("routes", CITY).geometry[0].interpolate(0.93, normalized=True)
    script = Path(__file__).with_name("edit_in_qgis.py")
    command = [SYSTEM_PYTHON, script, mine, "R1", str(at.x), str(at.y), "10"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as qgis:
        found = json.loads(qgis.stdout.readline())
        saved = {path: path.read_bytes() for path in map(Path, (mine, f"{mine}-wal"))}
        output = snakemake(folder, "--configfile", CONFIG)
        assert all(content and path.read_bytes() == content for path, content in saved.items())

    assert (found["saved"], found["labels"], found["legend"][0]) == (True, True, "R1")
    assert found["lists"]["bus_type"][1:] == ["midi"]
    assert found["lists"]["headway_minutes"][1:] == ["10", "15", "20", "30"]
    designing = {"read_kept", "route_kept", "design_network", "evaluate_network"}
    assert rules_run(output) == designing | {s for s in STAGES if s.startswith("export")}
    more = layer("figures", CITY)["buses"][0] - designed["buses"][0]
    assert more > 0
    assert f"Since the last run: +{more:.0f} bus" in output
    assert layer("figures", CITY)["mean_minutes"][0] < designed["mean_minutes"][0]
    assert "New stop" in set(layer("stops", CITY)["name"])
    network = Designs.load(Results(CITY).design).plan.network
    assert faults_of(network, RawStreets(pyrosm.get_data("test_pbf"))) == []
    with in_qgis(Path("results", CITY).resolve(), folder / "pictures") as project:
        assert project["errors"] == project["messages"] == []
    assert project["layers"]["ldfbrd_routes"]["legend"][0].endswith(", kept")
    assert {"ldfbrd_change", "ldfbrd_today_routes"} <= set(project["shown"])
    assert (folder / "pictures/change.png").exists()

    Path("resources/bad.csv").write_text("line,lon,lat,headway_minutes\nA,26.95,60.53,0\n", "utf-8")
    edit(Path(CONFIG), "my-lines.gpkg}", "bad.csv}")
    before = Path(f"results/{CITY}/plan.json").read_bytes()
    assert "bad.csv" in snakemake(folder, "--configfile", CONFIG, succeeds=False)
    assert Path(f"results/{CITY}/plan.json").read_bytes() == before
