"""Share plans between the variants, and write the studies' tables, charts and layers."""

import logging
import os
from collections import defaultdict
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from ldfbrd.config.schema import Config
from ldfbrd.config.studies import BASE, value_text
from ldfbrd.design.design import Design
from ldfbrd.design.one_way import draw_routes
from ldfbrd.errors import counted
from ldfbrd.gis.files import write_geopackage
from ldfbrd.model.formats import read_instance, read_plan, write_instance_with, write_plan
from ldfbrd.outputs.figures import reliability
from ldfbrd.outputs.figures.headline import titles_of
from ldfbrd.outputs.figures.reliability import overall
from ldfbrd.outputs.layers.plan import PlanLayers, RouteLayers
from ldfbrd.outputs.sheets.spreadsheets import write_csv
from ldfbrd.outputs.sweep_chart import draw_sweep
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.optimise.instances import variant_maker
from ldfbrd.stages.optimise.solving import numbered
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.numbering import Stops
from ldfbrd.studies.sharing import VariantResult, best_for
from ldfbrd.studies.tables import Row, scenario_row, sweep_row
from ldfbrd.studies.variants import scenario_variant, sweep_variant, variants_of
from ldfbrd.support.files import write_json, write_text

if TYPE_CHECKING:
    from ldfbrd.outputs.layers.lines import LineLayers

log = logging.getLogger(__name__)

OF_CENTRES = ("centres", "centre_capacity", "centres_added", "centres_dropped")
# For lines these would be the optimiser's, with its means of both ways and its charge for turns.
OF_THE_MODEL = (
    "mileage_cost", "construction_cost", "other_cost", "km", "minutes", "km_change", "cost_change",
    "cost_change_percent",
)  # fmt: skip


class StudyDrawing:
    """Draws each variant's network once, for both its figures and its layers."""

    def __init__(self, config: Config, solved: list[VariantResult]) -> None:
        self.config, self.results, self.lines = config, Results(config.name), None
        self.base = solved[0]
        if config.lines:
            from ldfbrd.stages.studies.of_lines import StudyLines  # slow to import

            self.lines = StudyLines(config, solved)
        self.area = self.lines.town.area if self.lines else study_area_of(config, timing_of(config))
        self.crs = config.output.crs or self.area.crs
        self._drawn: dict[str, tuple[PlanLayers, str | None]] = {}

    def of(self, result: VariantResult) -> tuple[PlanLayers, str | None]:
        """Return a variant's layers, and the variant for which its lines were found, if another."""
        if result.label not in self._drawn:
            self._drawn[result.label] = self._draw(result)
        return self._drawn[result.label]

    def _draw(self, result: VariantResult) -> tuple[PlanLayers, str | None]:
        if self.lines:
            return self.lines.of(result, as_published=result.label == BASE)
        stops, (_, instance, plan, *_) = Stops.load(self.results.stops), result
        design = Design(draw_routes(instance, plan, stops, self.area))
        return RouteLayers(
            self.area, stops, [], self.config.simulation, instance, design, plan=plan
        ), None


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    base = VariantResult(BASE, read_instance(results.instance), read_plan(results.plan))
    solved = _solved(config, results, base)
    lines, tables = [], dict[str, Any](sweeps={}, scenarios=[])
    drawing = (
        StudyDrawing(config, [base, *solved.values()]) if config.lines or config.scenarios else None
    )
    for key, values in config.sweeps.items():
        swept = {value: solved[sweep_variant(key, value).id] for value in values}
        rows = [_with_figures(sweep_row(key, *one), one[1], drawing) for one in swept.items()]
        write_csv(results.sweep(key, "csv"), rows)
        tables["sweeps"][key] = rows
        if config.lines:
            from ldfbrd.outputs.charts import draw_service_sweep  # Matplotlib is slow to import

            draw_service_sweep(results.sweep(key, "png"), key, rows)
        else:
            draw_sweep(results.sweep(key, "png"), key, rows)
        briefs = [_brief(value_text(row[key]), row) for row in rows]
        lines += (
            [f"  {key} {b}" for b in briefs] if config.lines else [f"  {key}: {'; '.join(briefs)}"]
        )
    if drawing and config.scenarios:
        named = [solved[scenario_variant(*entry).id] for entry in config.scenarios.items()]
        rows = [_with_figures(scenario_row(one, base), one, drawing) for one in (base, *named)]
        write_csv(results.scenario_table, rows)
        tables["scenarios"] = rows
        _write_layers(drawing, [base, *named])
        lines += [f"  {_brief(row['scenario'], row)}" for row in rows[1:]]
    write_json(results.study_rows, tables)
    log.info("Studies: %s.", results.studies)
    summary = "\n".join([f"Studies, in {results.studies}:", *lines])
    write_text(results.summaries["collect_studies"], summary + "\n")


def _solved(config: Config, results: Results, base: VariantResult) -> dict[str, VariantResult]:
    own, instance_of = {}, variant_maker(config)
    for variant in variants_of(config):
        same = variant.is_base(config.rules, config.lines)
        plan = base.plan if same else read_plan(results.variant(variant.id))
        own[variant.id] = VariantResult(variant.label, instance_of(variant), plan, variant=variant)
    offers = [base, *own.values()]
    if (better := best_for(base, offers)).borrowed_from and not config.lines:
        log.warning(
            "The plan for '%s' keeps the base rules and costs %.2f, which beats the base plan. "
            "Give the solver more seconds.",
            better.borrowed_from,
            better.plan.total_cost,
        )
    solved = {key: best_for(result, offers) for key, result in own.items()}
    for key, result in solved.items():
        result = solved[key] = result._replace(plan=numbered(result.plan, config))
        folder = results.study_plans / key
        km, minutes = (os.path.relpath(path, folder) for path in (results.km, results.minutes))
        write_instance_with(result.instance, folder / "instance.json", km=km, minutes=minutes)
        write_plan(result.plan, folder / "plan.json")
    return solved


def _with_figures(row: Row, result: VariantResult, drawing: StudyDrawing | None) -> Row:
    """Put a planner's figures for a plan of lines first, and drop those that would mislead."""
    if drawing is None or drawing.lines is None:
        return row
    config = drawing.config
    keys = titles_of(with_today=bool(config.today), with_destinations=bool(config.destinations))
    figures = dict.fromkeys([*keys, "km", "minutes"])
    (name, value), *rest = row.items()
    if result.plan.found:
        drawn, source = drawing.of(result)
        figures = {key: getattr(cast("LineLayers", drawn).figures, key) for key in keys}
        figures |= {key: float(drawn.routes["routes"][key].sum()) for key in ("km", "minutes")}
        if name == "reliability" and drawn.timetable:
            figures |= overall(drawn.reliability())
        row = (
            row
            | _centres(drawn, drawing.of(drawing.base)[0])
            | {"routes": sum(not line.is_kept for line in drawn.lines)}
        )
        row |= {"note": f"The lines were found for: {source}."} if source else {}
        rest = [(key, row[key]) for key, _ in rest]
    elif name == "reliability" and drawing.config.service:
        figures |= dict.fromkeys(reliability.RELIABILITY_TITLES)
    dropped = OF_THE_MODEL if drawing.area.places.centres else OF_THE_MODEL + OF_CENTRES
    kept = {key: cell for key, cell in rest if key not in dropped}
    return {name: value} | figures | kept


def _centres(drawn: PlanLayers, base: PlanLayers) -> Row:
    """Return the columns on centres for a network of lines, which may differ from its plan's."""
    limits = [centre.max_routes for centre in drawn.candidates if centre.id in drawn.built]
    return {
        "centres": ", ".join(drawn.built),
        "centre_capacity": None if None in limits else sum(filter(None, limits)),
        "centres_added": ", ".join(one for one in drawn.built if one not in base.built),
        "centres_dropped": ", ".join(one for one in base.built if one not in drawn.built),
    }


def _brief(label: str, row: dict[str, Any]) -> str:
    if row["objective"] is None:
        return f"{label} {'is infeasible' if row['status'] == 'infeasible' else 'found no plan'}"
    if "buses" in row:
        minutes = f", {row['mean_minutes']:.1f} min"
        buses, cost = counted(row["buses"], "bus", "buses"), row["operator_cost_per_year"]
        covered = f"{row['covered_percent']:.0f}% covered"
        if row.get("gain_percent") is not None:
            minutes += f", {row['gain_percent']:.0f}% gain and {row['lose_percent']:.0f}% lose"
        full = row.get("full_peak_trips_percent")
        minutes += "" if full is None else f", {full:.1f}% of peak trips overflow"
        return f"{label}: {buses}, {cost:,.0f} a year, {covered}{minutes}"
    return f"{label} costs {row['objective']:,.2f}"


def _write_layers(drawing: StudyDrawing, scenarios: list[VariantResult]) -> None:
    layers = defaultdict(list)
    for number, result in enumerate(scenarios):
        drawn, _ = drawing.of(result)
        frames = {name: f for name, f in drawn.routes.items() if name.endswith(("routes", "loops"))}
        frames |= {"centres": drawn.centres()} if drawing.area.places.centres else {}
        for name, frame in frames.items():
            frame.insert(0, "scenario", pd.array([result.label] * len(frame), "string"))
            frame["scenario_number"] = number
            layers[name].append(frame.to_crs(drawing.crs))
    write_geopackage(
        drawing.results.scenario_layers,
        {
            name: (
                "Point" if name == "centres" else "LineString",
                pd.concat(own, ignore_index=True),
            )
            for name, own in layers.items()
        },
    )
