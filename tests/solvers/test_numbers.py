"""Limits that are only just kept or broken, money in any unit, and bounds that go wrong."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ldfbrd
from harness.brute_force import repriced
from ldfbrd.model.instance import Centre
from ldfbrd.solvers import auto
from ldfbrd.solvers.partition.duals import Duals
from tests.cases import line_case, line_plan, saved, scattered

METHODS = ["auto", "search", "mip"]


def read(case):
    return ldfbrd.read_instance(saved(case, Path("case.json")))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("beyond", [0.9e-6, 1.2e-6])
@pytest.mark.parametrize(
    ("key", "used", "signature"),
    [("bus_capacity", 60, 1), ("max_route_km", 11, 1), ("max_route_minutes", 22, 1),
     ("min_route_minutes", 22, -1), ("budget", 10, 1)],
)  # fmt: skip
def test_solvers_draw_a_limit_where_the_check_does(folder, method, beyond, key, used, signature):
    instance = read(line_case(**{key: used - signature * beyond}))
    on_the_limit = ldfbrd.read_plan(saved(line_plan(), folder / "plan.json"))
    kept = not ldfbrd.check_plan(instance, on_the_limit)
    assert kept == (beyond < 1e-6)
    assert (ldfbrd.solve(instance, method=method).total_cost == pytest.approx(21)) == kept


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [1e-8, 1e12])
def test_the_unit_of_money_does_not_matter(folder, method, factor):
    plan = ldfbrd.solve(repriced(read(line_case(budget=9)), lambda _: factor), method=method)
    assert plan.total_cost / factor == pytest.approx(9 + 13)
    assert plan.status == ("feasible" if method == "search" else "optimal")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("idle_centres", [0, 12])
def test_a_large_budget_holds_to_its_last_whole_unit(folder, method, idle_centres):
    """The two cheap centres add up to a hair above the budget in floating point, and must pass.

    One unit less must not, though that is far inside HiGHS's tolerance.
    """
    costs = 21_000_000_000.15, 32_000_000_000.9
    base = read(line_case(cost_per_km=1e11, bus_capacity=40))
    idle = (Centre(id=f"X{n}", node=3, cost=6e10 + n) for n in range(idle_centres))
    own = (c.model_copy(update={"cost": cost}) for c, cost in zip(base.centres, costs, strict=True))
    base = replace(base, centres=(*own, *idle))
    exact = float(np.nextafter(sum(costs), 0))
    for budget, centres in ((exact, ("D1", "D2")), (exact - 1, ("D1",))):
        instance = replace(base, rules=base.rules.model_copy(update={"budget": budget}))
        assert ldfbrd.solve(instance, method=method).centres == centres


def test_the_check_holds_a_tiny_cost_to_its_own_size(folder):
    instance = repriced(read(line_case()), lambda _: 1e-8)
    plan = ldfbrd.read_plan(saved(line_plan() | {"total_cost": 22e-8}, folder / "plan.json"))
    assert "but costs 2.1e-07" in " ".join(ldfbrd.check_plan(instance, plan))


def test_a_false_bound_in_the_tree_is_raised_and_not_called_a_proof(monkeypatch):
    true_bound = Duals.bound
    monkeypatch.setattr(Duals, "bound", lambda *arguments: abs(true_bound(*arguments)) + 1000)
    with pytest.raises(RuntimeError, match="A bug in ldfbrd: the lower bound"):
        ldfbrd.solve(scattered(8))


def test_a_false_floor_is_raised_too(monkeypatch):
    monkeypatch.setattr(auto, "cost_floor", lambda *_, **__: 1000.0)
    with pytest.raises(RuntimeError, match="A bug in ldfbrd: the lower bound 1000 is above"):
        ldfbrd.solve(scattered(8))
