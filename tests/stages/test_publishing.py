"""Results change together or not at all, whatever fails and whenever."""

from itertools import count
from pathlib import Path

import pytest

import ldfbrd
from ldfbrd.stages.graph import Graph
from ldfbrd.stages.publishing import publish
from ldfbrd.stages.running import bring_up_to_date, run_alone
from tests.stages.test_running import config_of

FOLDER = Path("results/town")


def results():
    files = (path for path in FOLDER.rglob("*") if path.is_file())
    return {p: p.read_text() for p in files if p.parts[2] not in ("work", ".publishing")}


def dearer(cost_per_km=2, **sections):
    return config_of(rules={"cost_per_km": cost_per_km, "bus_capacity": 50}, **sections)


def unpublished(config):
    """Run a config's stages as Snakemake does before its last rule."""
    graph = Graph(config)
    for stage in [*graph.before("export_report"), "export_report"]:
        run_alone(stage, graph, 1)
    return graph


def failing_at(number, error, monkeypatch, *, for_good):
    """Let the renaming of a file fail, once or from then on."""
    calls, replace = count(), Path.replace

    def fail(source, target):
        if (call := next(calls)) == number or (for_good and call > number):
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail)


def test_a_late_failure_leaves_the_last_good_set_and_names_the_users_file(ran):
    ran(bring_up_to_date, "export_report", config_of())
    before, ran.failing = results(), ("optimise_plan",)
    with pytest.raises(ldfbrd.LdfbrdError, match=r"^results/town/plan\.json is at fault"):
        bring_up_to_date("export_report", dearer())
    assert results() == before
    ran.failing = ()
    assert "build_instance" not in ran(bring_up_to_date, "export_report", dearer())
    changed = {path.name for path, text in results().items() if text != before[path]}
    assert changed == {"instance.json", "plan.json", "report.html"}


def test_whichever_file_cannot_be_moved_nothing_changes(ran, monkeypatch):
    ran(bring_up_to_date, "export_report", config_of(sweeps={"budget": [5]}))
    before, graph = results(), unpublished(dearer())
    for number in count():
        with monkeypatch.context() as patch:
            failing_at(number, PermissionError(13, "Permission denied"), patch, for_good=False)
            try:
                warnings = publish(graph, ["export_report"])
                break
            except ldfbrd.LdfbrdError:
                assert results() == before
    assert number > 12
    assert "no longer asks for studies/sweep_budget.csv" in warnings[0]
    assert not (FOLDER / "studies").exists()
    assert (FOLDER / "work/retired/studies/plans/budget-5/plan.json").exists()


@pytest.mark.parametrize("number", [2, 3, 6, 9, 11])
def test_a_publication_that_is_cut_short_is_finished_by_the_next_run(ran, monkeypatch, number):
    ran(bring_up_to_date, "export_report", config_of())
    graph = unpublished(config := dearer())
    with monkeypatch.context() as patch:
        failing_at(number, KeyboardInterrupt, patch, for_good=True)
        with pytest.raises(KeyboardInterrupt):
            publish(graph, ["export_report"])
    assert ran(bring_up_to_date, "export_report", config) == []
    copies = graph.results.copies
    assert results() == {p: (copies / p.relative_to(FOLDER)).read_text() for p in results()}
    assert len(results()) == 5
    assert not (FOLDER / ".publishing").exists()


def test_a_folder_in_the_place_of_a_result_is_refused_and_kept(ran):
    (FOLDER / "report.html").mkdir(parents=True)
    (FOLDER / "report.html/mine.txt").write_text("mine")
    with pytest.raises(ldfbrd.LdfbrdError, match=r"report\.html: cannot be written \(it is a"):
        bring_up_to_date("export_report", config_of())
    assert list(results().values()) == ["mine"]
