"""Write the table and the chart that compare the methods."""

from ldfbrd.config.schema import Config
from ldfbrd.model.formats import read_plan
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.charts import draw_convergence
from ldfbrd.outputs.sheets.spreadsheets import write_csv
from ldfbrd.stages.results import Results
from ldfbrd.studies.tables import MethodRun, method_row, reference_cost
from ldfbrd.support.files import read_json, write_text


def run(config: Config, threads: int) -> None:
    results, seeds = Results(config.name), config.comparison.seeds
    runs: dict[str, list[MethodRun]] = {}
    for method in config.comparison.methods:
        saved = [read_json(results.method_run(method, seed)) for seed in seeds]
        runs[method] = [MethodRun(Plan.model_validate(s["plan"]), s["trace"]) for s in saved]
    plans = [run.plan for own in runs.values() for run in own]
    reference = reference_cost([read_plan(results.plan), *plans])
    rows = [method_row(method, own, reference) for method, own in runs.items()]
    write_csv(results.comparison_table, rows)
    curves = [
        {"method": method, "seed": seed, "seconds": seconds, "iteration": iteration, "cost": cost}
        for method, own in runs.items()
        for seed, run in zip(seeds, own, strict=True)
        for seconds, iteration, cost in run.trace
    ]
    write_csv(results.convergence_table, curves, ("method", "seed", "seconds", "iteration", "cost"))
    draw_convergence(results.convergence_chart, runs, reference)
    lines = [f"Methods over {len(seeds)} seeds, in {results.comparison_table}:"]
    for row in rows:
        gap = row["mean_gap_percent"]
        outcome = row["note"] if gap is None else f"{gap:.2f}% above the {reference[1]} on average"
        lines.append(f"  {row['method']:7}{row['mean_seconds']:6.1f} s  {outcome}")
    write_text(results.summaries["compare_methods"], "\n".join(lines) + "\n")
