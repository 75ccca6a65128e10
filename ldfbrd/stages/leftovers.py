"""The results that a config no longer asks for, such as those of a removed sweep."""

from pathlib import Path

from ldfbrd.config.lines import Lines
from ldfbrd.config.studies import RULES
from ldfbrd.stages.graph import Graph


def leftovers(graph: Graph) -> list[Path]:
    """Return those that are still in the city's folder, by their paths within it."""
    results = graph.results.published()
    optional = [
        results.baseline, results.gtfs, results.editable_lines, results.editable_today,
        results.gtfs_with_today, results.scenario_table, results.scenario_layers,
        *(results.sweep(key, s) for key in (*RULES, *Lines.model_fields) for s in ("csv", "png")),
        *(plan.parent for plan in sorted(results.study_plans.glob("*/plan.json"))),
    ]  # fmt: skip
    wanted = {*graph.writers, *(path.parent for path in graph.writers)}
    names = (path.relative_to(results.folder) for path in optional if path.exists())
    return [name for name in dict.fromkeys(names) if results.copies / name not in wanted]
