"""Judging and improving lines from Python, as the manual shows it."""

import contextlib
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ldfbrd
from harness.cities import layer, run, write_csv
from ldfbrd.project import create_project
from tests.design.towns import forked_config, planned, write_buses

MANUAL = Path(__file__).parents[1] / "docs/scripting.md"


@pytest.fixture(scope="module")
def _kotka(tmp_path_factory):
    """Run the manual's example in a new project, and keep what it made."""
    (example,) = re.findall(r"```python\n([^`]*open_study[^`]*)```", MANUAL.read_text("utf-8"))
    create_project(folder := tmp_path_factory.mktemp("study") / "project")
    with contextlib.chdir(folder):
        exec(example, made := {})
        ldfbrd.run_stage("export_layers", made["study"].config)
    return folder, made


@pytest.fixture
def kotka(_kotka, monkeypatch):
    monkeypatch.chdir(_kotka[0])
    return _kotka[1]


def test_the_plans_lines_give_the_plans_figures_and_layers(kotka):
    result = kotka["study"].evaluate(kotka["lines"])
    published = layer("figures", "kotka-today")
    pd.testing.assert_frame_equal(result.figures, published, check_dtype=False, rtol=1e-6)
    for name, keys in {"coverage": "status plan_minutes", "routes": "name km passengers"}.items():
        ours, theirs = (
            one[keys.split()] for one in (result.layer(name), layer(name, "kotka-today"))
        )
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-6)


def test_everyone_boards_walks_or_is_left_out(kotka):
    result = kotka["result"]
    counted = result.figures[["boardings", "walkers", "unserved_riders"]].sum(axis=1)
    assert list(counted) == pytest.approx([result.layer("coverage")["passengers"].sum()] * 2)
    demand = result.layer("demand")
    assert not demand["boardings"][demand["unserved"]].any()


def test_no_lines_at_all_are_today(kotka):
    figures = kotka["study"].evaluate(kotka["lines"][:0]).figures.set_index("of")
    today = figures.loc["today"].dropna()
    pd.testing.assert_series_equal(figures.loc["plan"][today.index], today, check_names=False)


def test_improving_lines_scores_no_worse(kotka):
    before, after = (kotka["study"].evaluate(kotka[name]) for name in ("slower", "better"))
    assert after.figures["score"][0] < before.figures["score"][0]


def test_a_mistake_is_named(kotka):
    study, lines = kotka["study"], kotka["lines"]
    with pytest.raises(ldfbrd.LdfbrdError, match=r"The given table, .*headway_minutes is 0"):
        study.evaluate(lines.assign(headway_minutes=0))
    with pytest.raises(ldfbrd.LdfbrdError, match=r"no layer 'route'\. Did you mean routes"):
        kotka["result"].layer("route")
    with pytest.raises(ldfbrd.LdfbrdError, match="The lines are a list"):
        study.evaluate([])
    with pytest.raises(ldfbrd.LdfbrdError, match="this config has none"):
        ldfbrd.open_study("config/helsinki.yaml")


def test_searched_lines_that_are_kept_give_every_figure_again(folder):
    first = planned(forked_config(lines={"improve": True}))
    keep = {"file": str(shutil.copy("results/town/editable/lines.gpkg", "mine.gpkg"))}
    again = planned(forked_config(lines={"improve": True, "keep": keep, "max_new_lines": 0}))
    pd.testing.assert_frame_equal(again.figures, first.figures, rtol=1e-6)


def test_a_baseline_keeps_its_headway_and_is_judged_by_the_configs_own_limits(folder):
    small = [{"name": "s", "places": 8, "cost_per_hour": 30}]
    keys = {"improve": True, "max_new_lines": 0, "max_buses": 0, "bus_types": small}
    own = write_csv("own.csv", "route,points,station,headway", [("7", "A5 A4 A3", "M", 30)])
    run(forked_config(lines=keys, baseline=own))
    assert list(layer("baseline_routes")["headway_minutes"]) == [30]
    room, fleet = ldfbrd.read_plan("results/town/baseline.json").reasons[-2:]
    assert room.startswith("Line 7 has room for")
    assert fleet.endswith("and lines.max_buses is 0.")


def test_when_many_lose_that_comes_first_and_nobody_gains(folder):
    keys = {"max_new_lines": 0, "walk_weight": 4, "wait_weight": 0.5}
    city = planned(forked_config(lines=keys, today=write_buses() | {"replace": "all"}))
    plan, today = (city.figures.loc[name] for name in ("plan", "today"))
    assert (city.coverage["change_minutes"] < -2).any()  # some would set out later on foot
    assert (plan["gain_percent"], plan["near_stop_percent"]) == (0, 0)
    assert city.summary.startswith(f"WORSE    {plan['lose_percent']:.0f}% of people take over 2")
    assert f"of any stop fall from {today['near_stop_percent']:.0f}% to 0%" in city.summary
