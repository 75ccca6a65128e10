import json
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from ldfbrd import write_instance
from ldfbrd.cli import app
from tests.cases import line_case, line_plan, saved, scattered


def ldfbrd(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_solve_writes_a_plan_that_check_accepts(folder):
    saved(line_case(), folder / "case.json")
    options = ("--method", "search", "--seconds", 1, "--seed", 3, "--threads", 2)
    solved = ldfbrd("solve", "case.json", "--output", "out/plan.json", *options)
    assert solved.exit_code == 0
    assert "21.00" in solved.output
    plan = json.loads((folder / "out/plan.json").read_text())
    assert plan.keys() >= line_plan().keys()
    assert plan["routes"] == line_plan()["routes"]
    assert ldfbrd("check", "case.json", "out/plan.json").exit_code == 0


def test_with_no_plan_solve_exits_3_and_still_writes_the_reasons(folder):
    saved(line_case(budget=1), folder / "case.json")
    assert ldfbrd("solve", "case.json", "--output", "plan.json").exit_code == 3
    plan = json.loads((folder / "plan.json").read_text())
    assert plan["status"] == "infeasible"
    assert "budget" in plan["reasons"][0]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["gone.json", "--output", "plan.json"], "gone.json: cannot be read"),
        (["broken.json", "--output", "plan.json"], "broken.json, line 1"),
        (["case.json", "--output", "case.json"], "is the instance itself"),
        (["case.json", "--output", "."], "cannot be written"),
        (["case.json", "--output", "plan.json", "--method", "best"], "'method' is 'best'"),
        (["case.json", "--output", "plan.json", "--seconds", "0"], "'seconds' is 0"),
        (["case.json", "--output", "plan.json", "--threads", "0"], "'threads' is 0"),
    ],
)
def test_bad_input_exits_2(folder, arguments, expected):
    saved(line_case(), folder / "case.json")
    (folder / "broken.json").write_text("{,")
    result = ldfbrd("solve", *arguments)
    assert result.exit_code == 2
    assert expected in result.output
    assert not (folder / "plan.json").exists()


def test_check_exits_1_for_a_broken_rule(folder):
    case, plan = (
        saved(line_case(budget=5), folder / "a.json"),
        saved(line_plan(), folder / "b.json"),
    )
    result = ldfbrd("check", case, plan)
    assert result.exit_code == 1
    assert "above the budget" in result.output


def test_export_mip_takes_its_format_from_the_files_name(folder):
    saved(line_case(), folder / "case.json")
    assert ldfbrd("export-mip", "case.json", "--output", "model.lp").exit_code == 0
    assert "eq7_i1_i2_k1" in (folder / "model.lp").read_text()
    assert ldfbrd("export-mip", "case.json", "--output", "model.txt").exit_code == 2


def test_init_never_changes_a_users_file(folder):
    assert ldfbrd("init", "project").exit_code == 0
    edited = folder / "project/config/helsinki.yaml"
    edited.write_text("name: mine")
    assert "Kept your" in ldfbrd("init", "project").output
    assert edited.read_text() == "name: mine"


def test_ctrl_c_keeps_the_best_plan_so_far(folder):
    write_instance(scattered(300), "case.json")
    command = [sys.executable, "-m", "ldfbrd", "solve", "case.json", "--output", "plan.json"]
    with subprocess.Popen(
        [*command, "--seconds", "3000"], stderr=subprocess.PIPE, text=True
    ) as solver:
        next(line for line in solver.stderr if "the best plan costs" in line)
        solver.send_signal(signal.SIGINT)
        assert solver.wait() == 0
    assert ldfbrd("check", "case.json", "plan.json").exit_code == 0
