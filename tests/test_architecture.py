"""Imports between subpackages run one way, and the benchmarks stand apart from the tests."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import only from those before it.
ORDER = (
    "errors", "support", "gis", "compiled", "model", "solvers", "config", "osm", "tables",
    "places", "streets", "walking", "stops", "network", "timetable", "gtfs", "evaluation",
    "formulation", "design", "studies", "outputs", "stages", "pipeline", "project",
    "study", "cli", "__init__", "__main__",
)  # fmt: skip
# The instance is the narrow waist: these know no geography.
ONLY = {
    "model": {"errors", "support"},
    "solvers": {"errors", "support", "compiled", "model"},
}


def imports(path):
    """Yield each name that a file imports, as in ldfbrd.model.plan.Plan, wherever it does so."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_between_subpackages_run_one_way():
    against = []
    for path in (ROOT / "ldfbrd").rglob("*.py"):
        own = path.relative_to(ROOT / "ldfbrd").parts[0].removesuffix(".py")
        allowed = {own, *ONLY.get(own, ORDER[: ORDER.index(own)])}
        against += [
            f"{path.relative_to(ROOT)} imports {name}"
            for name in imports(path)
            if name.startswith("ldfbrd.") and name.split(".")[1] not in allowed
        ]
    assert against == []


def import_cycle(package):
    """Return modules that import each other in a ring, even if only for types or in a function."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    graph = {
        module: {m for name in imports(path) for m in (name, name.rpartition(".")[0]) if m in paths}
        for module, path in paths.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other():
    assert import_cycle(ROOT / "ldfbrd") == []


def test_a_cycle_is_found_even_through_an_import_inside_a_function(tmp_path):
    (package := tmp_path / "ring").mkdir()
    (package / "a.py").write_text("from ring.b import f")
    (package / "b.py").write_text("def f():\n    from ring import a")
    assert set(import_cycle(package)) == {"ring.a", "ring.b"}


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("ldfbrd", {"tests", "benchmarks", "harness"}),
        ("harness", {"tests", "benchmarks"}),
        ("benchmarks", {"tests"}),
        ("tests", {"benchmarks"}),
    ],
)
def test_what_tests_and_benchmarks_share_is_in_the_harness(folder, barred):
    used = {name.split(".")[0] for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert used
    assert not used & barred


def test_the_architecture_page_names_every_subpackage():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    folders = [path.parent.name for path in (ROOT / "ldfbrd").glob("*/__init__.py")]
    assert [name for name in folders if f"`{name}`" not in page] == []
