"""A wide gap is put down to the proof, in the same words in every output."""

import zipfile

import openpyxl
import pytest

from harness.cities import run
from ldfbrd.model.formats import read_plan, write_plan
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.summary import loose_bound_note
from ldfbrd.stages.catalogue import STAGES
from ldfbrd.stages.results import Results
from tests.outputs.line_town import line_config
from tests.towns import Town


@pytest.mark.parametrize(
    ("bound", "is_explained"), [(None, False), (104, False), (100, False), (99, True)]
)
def test_only_a_gap_above_5_percent_is_explained(bound, is_explained):
    plan = Plan(status="feasible", total_cost=104.9, lower_bound=bound)
    assert bool(loose_bound_note(plan)) == is_explained


def route_config():
    town = Town()
    town.grid(3, 400)
    return town.config([(600, -10)], [(810, 600)], [(-10, 200)])


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("config_of", [route_config, line_config])
def test_every_output_explains_a_loose_bound(config_of):
    config, stages = config_of(), list(STAGES)
    results, first_export = Results(config.name), stages.index("export_layers")
    run(config, stages[:first_export])
    plan = read_plan(results.plan)
    plan = plan.model_copy(update={"status": "feasible", "lower_bound": plan.total_cost / 1.2995})
    write_plan(plan, results.plan)
    run(config, stages[first_export:])

    note = loose_bound_note(plan)
    assert note.startswith("The 30% is the limit of what was proved")
    assert "not a saving that is known to exist" in note
    assert "solver.seconds" in note
    note = note.partition(" (solver.seconds)")[0]
    if config.lines:
        note = (
            "proved within 30% of the best for a simpler model, in which each demand point rides "
        )
        note += "one line, though it may be much nearer."
    assert results.summaries["export_layers"].read_text(encoding="utf-8").count(note) == 1
    assert results.report.read_text(encoding="utf-8").count(note) == 1
    rows = openpyxl.load_workbook(results.workbook)["Summary"].values
    assert sum(note in str(value) for _, value in rows) == 1
    with zipfile.ZipFile(results.project) as archive:
        (project,) = (archive.read(name) for name in archive.namelist() if name.endswith(".qgs"))
    assert project.decode().count(note) == project.count(b"<Layout ") > 0
