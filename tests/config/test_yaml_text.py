"""A config means what its user typed, and each of its faults is named with its line."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.cli import parse_config
from snakemake.settings.types import ConfigSettings

import ldfbrd
from ldfbrd.pipeline.run import Run
from ldfbrd.stages.keys import narrowed

BASE = {
    "name": "t",
    "demand": "{file: t.csv}",
    "centres": "{file: t.csv}",
    "stations": "{file: t.csv}",
    "rules": "{cost_per_km: 1, bus_capacity: 50}",
}


@pytest.fixture(autouse=True)
def _table(folder):
    Path("t.csv").write_text("id,lon,lat,cost,passengers\n010,10,50,1,1\n8,10,50,1,1")


def write(more="", **sections):
    lines = [f"{key}: {text}" for key, text in (BASE | sections).items()]
    Path("city.yaml").write_text("\n".join([*lines, more]), encoding="utf-8")
    return Path("city.yaml")


def load(more="", **sections):
    return ldfbrd.load_config(write(more, **sections))


def service(first="6:00", end="2027-12-31"):
    return (
        "service:\n  agency: A\n  timezone: UTC\n  headway_minutes: 10\n  last_departure: 2500\n"
        f"  start_date: 20270104\n  first_departure: {first}\n  end_date: {end}"
    )


def under_snakemake(*entries, change=lambda config: None):
    settings = ConfigSettings(
        config=parse_config(entries), configfiles=[Path("city.yaml")], config_args=list(entries)
    )
    files = settings.configfiles
    workflow = SimpleNamespace(
        basedir=".", overwrite_configfiles=files, configfiles=files, config_settings=settings
    )
    change(settings.overwrite_config)
    return Run(workflow, settings.overwrite_config)


@pytest.mark.parametrize(
    ("text", "time"),
    [("0600", "06:00"), ("630", "06:30"), ("2200", "22:00"), ("0030", "00:30"), ("7", "07:00"),
     ("22:30", "22:30"), ("'22:30'", "22:30"), ("22:30:00", "22:30"), ("81000", "22:30")],
)  # fmt: skip
def test_a_time_of_day_needs_no_quotes(text, time):
    times = load(service(text)).service
    assert (times.first_departure, str(times.start_date)) == (time, "2027-01-04")


def test_ids_stay_as_typed():
    ids = ("0421", "NO", "1.10", "1e3", "12:30", "1_0", "0x1F", "2027-01-04", "true")
    config = load(
        "scenarios: {010: {centres: {010: {withdrawn: yes}, 8: {cost: 010}}}}",
        stations=f"{{file: t.csv, select: [{','.join(ids)}]}}",
    )
    assert config.stations.select == ids
    centres = config.scenarios["010"].centres
    assert (centres["010"].withdrawn, centres["8"].cost) == (True, 10)


def test_what_yaml_read_rightly_means_the_same():
    config = load(
        "solver: {seconds: 1:30, seed: 0x10}\nsweeps: {budget: [100,200, 300], routes: [1, ~]}\n"
        "scenarios: {a: {rules: {<<: *rules, routes: 2}}}\nnetwork: {bbox: [9,49, 11,51]}",
        rules="&rules {cost_per_km: .5, bus_capacity: 1_000, routes: 3., max_routes: 1.0e+1}",
        demand="{estimate: On}",
        centres="{estimate: no, file: !!str t.csv}",
    )
    rules = {"cost_per_km": 0.5, "bus_capacity": 1000, "routes": 3, "max_routes": 10}
    assert config.rules.model_dump(exclude_unset=True) == rules
    assert config.scenarios["a"].rules == rules | {"routes": 2}
    assert (config.solver.seconds, config.solver.seed) == (90, 16)
    assert config.sweeps == {"budget": [100, 200, 300], "routes": [1, None]}
    assert (config.demand.aggregate_m, config.centres.estimate) == (250, None)


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(15)
)


@pytest.mark.parametrize(
    ("more", "line", "expected"),
    [
        (service(end="2027-06-31"), 13, "June 2027 has 30 days"),
        (service(end="2027-06-00"), 13, "June 2027 has 30 days"),
        ("bus:\n  dwell_minutes: 1e308", 7, "too large to work with"),
        (service(end="31.12.2027"), 13, "as in 2027-12-31"),
        (service("0675"), 12, "such as 06:30"),
        ("bus:\n  dwell_minutes: 1:30", 7, "Give a number such as 6.5"),
        ("bus:\n  height_m: 3\n  height_m: 4", 8, "'height_m' is given twice"),
        ("bus:\n\theight_m: 3", 7, "has a tab"),
        ("bus:\n  height_m: 3\n width_m: 2", 8, "does not line up"),
        ("bus:\n  height_m: 3\n  widht_m: 2", 8, "Did you mean 'bus.width_m'"),
        ("bus:\xa0\n  height_m: 3", 6, "a lookalike"),
        ("traffic: {speed_factors: 0.8}", 6, "as in {key: value}"),
        ("bus: {height_m:3}", 6, "a space after the colon"),
        ("bus: {height_m: 3,5}", 6, "the comma in 3,5"),
        ("bus: {height_m: 3\noutput: {}", 6, "a bracket is not closed"),
        ("sweeps: {budget: [40,000, 50,500]}", 6, "the comma in 40,000"),
        ("sweeps: {budget: [1,500, 2,250]}", 6, "the comma in 1,500"),
        ("sweeps: {cost_per_km: [6,5, 7,25]}", 6, "the comma in 6,5"),
        (f"sweeps: {{budget: {list(range(2000))}}}", 6, "2,000 plans, and the limit is 500"),
        ('baseline: {file: "C:\\Users\\me\\a.csv"}', 6, "with / or in single quotes"),
        ('baseline: {file: "data\\new.csv"}', 6, "with / or in single quotes"),
        ("output:\n  title: Plan: north", 7, "put text with a colon in quotes"),
        ("output:\n  title: 'Plan\n  note: a", 7, "never closed"),
        ("output:\n  note: *draft", 7, "Put the value in quotes"),
        ("output: " + "[" * 5000, 6, "limit of 20 levels"),
        ("output: &a [*a]", 6, "limit of 20 levels"),
        (BOMB, r"\d+", "limit of 50,000 values"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_line_and_the_right_form(more, line, expected):
    with pytest.raises(ldfbrd.LdfbrdError, match=rf"^city\.yaml.*line {line}\b") as error:
        load(more)
    assert expected in str(error.value)


def test_the_text_reaches_a_job_through_snakemake():
    write(
        f"{service('0600')}\nscenarios: {{a: {{centres: {{010: {{withdrawn: yes}}}}}}}}",
        stations="{file: t.csv, select: [010]}",
        rules="{cost_per_km: 1, bus_capacity: 50, budget: 9}",
    )
    run = under_snakemake(
        "name=007", "rules={budget: null}", change=lambda c: c["service"].update(agency="Mine")
    )
    job = narrowed("export_report", run.config)
    assert (job.name, job.rules.budget, job.stations.select) == ("007", None, ("010",))
    assert (job.service.first_departure, job.service.agency) == ("06:00", "Mine")
    assert list(job.scenarios["a"].centres) == ["010"]


@pytest.mark.parametrize(
    ("more", "entries", "where"),
    [
        ("bus:\n  height_m: tall", [], "See line 7."),
        ("", ["bus={height_m: tall}"], "See --config."),
    ],
)
def test_under_snakemake_a_fault_has_its_line_too(more, entries, where):
    write(more)
    with pytest.raises(SystemExit, match=f"'bus.height_m' is 'tall'.*{re.escape(where)}"):
        under_snakemake(*entries)
