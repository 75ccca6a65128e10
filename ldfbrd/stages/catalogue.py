"""The stages in order, with the keys and files that each reads and the files that it writes."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.config.destinations import DestinationTable
from ldfbrd.config.schema import Config, Network
from ldfbrd.config.service import Hours
from ldfbrd.config.simulation import Spreads
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import scenario_variant, sweep_variant, variants_of

# Lists the files of a config. It may nest lists, and anything false stands for no file.
Files = Callable[[Config, Results], list[Any]]

SNAPPING_KEYS = {"max_snap_m", "opposite_stop_m"}
BUS_STOP_KEYS = {"existing_stops_only", "bus_stops"}
TABLE_KEYS = {"demand": True, "centres": True, "stations": True, "walking": BUS_STOP_KEYS}
# What it takes to find everyone's journeys, by any network.
JUDGING: dict[str, Any] = {
    "lines": True, "today": True, "service": True, "simulation": set(Spreads.model_fields),
    "traffic": {"paths", "side"}, "walking": {"max_m", "existing_stops_only"},
}  # fmt: skip
PRICE_KEYS = {"rules": True, **JUDGING}
TIMING = {"service": True, "simulation": True}
STUDIES = {"sweeps": True, "scenarios": True}
FINISHED = {"output": {"title", "note"}, "baseline": True, "lines": True, **STUDIES, **TIMING}
DRAWING = {"output": {"crs"}, "demand": True, "destinations": True, **PRICE_KEYS, **TIMING}
WALKING = {"max_m", "choices", *BUS_STOP_KEYS}


class Stage(NamedTuple):
    """A stage's row. Its work is the `run` function of the module of its name.

    A `get_ready` beside that may do, ahead of the run, what needs no input.
    """

    keys: dict[str, Any]  # those that it may read, as Pydantic's `include`. It is given no others
    inputs: Files  # one that no stage writes for this config, such as `kept`, is passed over
    outputs: Files
    when: Callable[[Config], object] | None = None  # which configs need it, if not all do
    # Splits the work into jobs that can run side by side, each with a name and a config.
    parts: Callable[[Config], dict[str, Config]] | None = None
    is_on_request: bool = False  # it runs only for a target that is named
    is_new: bool = False  # scripts for earlier releases lack it, so a later stage runs it for them


def places_need_streets(config: Config) -> bool:
    """Tell whether the places depend on where a bus can stop."""
    demand, centres = config.demand, config.centres
    return bool(demand.aggregate_m or demand.skip_unreachable or (centres and centres.estimate))


def table_files(c: Config) -> list[Any]:
    return [t and t.file for t in (c.demand, c.centres, c.stations, c.walking.bus_stops)]


def rail_feed(c: Config) -> Any:
    return c.service and c.service.trains and c.service.trains.file


def study_files(c: Config, r: Results) -> list[Any]:
    charted = [r.sweep(key, suffix) for key in c.sweeps for suffix in ("csv", "png")]
    return [charted, c.scenarios and [r.scenario_table, r.scenario_layers]]


def _instance(c: Config, r: Results) -> list[Any]:
    return [r.instance, r.km, r.minutes]


def _town(c: Config, r: Results) -> list[Any]:
    """List what it takes to draw and judge any network."""
    return [
        r.places, r.stops, r.network, r.sources, r.names, r.footpaths, r.walks, r.trains, r.today,
        r.today_journeys, c.spends_todays_cost and _day(r),
    ]  # fmt: skip


def _day(r: Results) -> list[Any]:
    return [r.map_edge, r.today_day, r.today_operations, r.today_hours]


def _drawing(c: Config, r: Results) -> list[Any]:
    return [_instance(c, r), r.plan, _town(c, r), r.kept, r.kept_routes]


def _destinations(r: Results) -> list[Any]:
    return [r.destinations, r.destination_pairs]


def _finished(c: Config, r: Results) -> list[Any]:
    return [r.instance, r.plan, r.design, r.evaluation, r.study_rows, r.trains, study_files(c, r)]


def _variant_parts(c: Config) -> dict[str, Config]:
    """Give each variant that differs from the base a config with no other."""
    alone: list[tuple[Any, dict[str, Any]]] = [
        (sweep_variant(key, value), {"sweeps": {key: [value]}, "scenarios": {}})
        for key, values in c.sweeps.items()
        for value in values
    ]
    alone += [
        (scenario_variant(name, scenario), {"sweeps": {}, "scenarios": {name: scenario}})
        for name, scenario in c.scenarios.items()
    ]
    return {v.id: c.model_copy(update=own) for v, own in alone if not v.is_base(c.rules, c.lines)}


def _method_parts(c: Config) -> dict[str, Config]:
    def alone(method: str, seed: int) -> Config:
        comparison = c.comparison.model_copy(update={"methods": (method,), "seeds": (seed,)})
        return c.model_copy(update={"comparison": comparison})

    return {f"{m}-{s}": alone(m, s) for m in c.comparison.methods for s in c.comparison.seeds}


def _variant_plans(c: Config, r: Results) -> list[Any]:
    return [[r.variant(name), c.lines and r.variant_lines(name)] for name in _variant_parts(c)]


def _method_runs(c: Config, r: Results) -> list[Any]:
    return [r.method_run(m, s) for m in c.comparison.methods for s in c.comparison.seeds]


# Each stage comes after those whose outputs it reads.
ALL_STAGES = {
    "fetch_streets": Stage(
        {"network": set(Network.model_fields) - SNAPPING_KEYS, "geocoding": True, **TABLE_KEYS}
        | {"lines": set()},  # which are named after neighbourhoods
        inputs=lambda c, r: [c.network.file, c.network.boundary, table_files(c)],
        outputs=lambda c, r: [r.streets, r.names],
    ),
    "build_network": Stage(
        {"bus": True, "traffic": True, "service": set(Hours.model_fields)},
        inputs=lambda c, r: [r.streets, c.traffic.closed_areas],
        outputs=lambda c, r: [r.network, r.left_out],
    ),
    "draw_network": Stage(
        {},
        inputs=lambda c, r: [r.network, r.left_out],
        outputs=lambda c, r: [r.network_layers],
    ),
    "locate_places": Stage(
        {"network": {"cache", "max_snap_m"}, "geocoding": True, **TABLE_KEYS},
        inputs=lambda c, r: [r.names, table_files(c), places_need_streets(c) and r.network],
        outputs=lambda c, r: [r.places, r.sources],
    ),
    "build_footpaths": Stage(
        {},
        inputs=lambda c, r: [r.streets],
        outputs=lambda c, r: [r.footpaths],
        when=lambda c: c.walking.max_m,
        is_new=True,
    ),
    "walk_from_homes": Stage(
        {},
        inputs=lambda c, r: [r.footpaths, r.places, r.sources],
        outputs=lambda c, r: [r.walks],
        when=lambda c: c.lines,
        is_new=True,
    ),
    "read_kept": Stage(
        {"lines": {"keep"}},
        inputs=lambda c, r: [c.lines and c.lines.keep and c.lines.keep.path, r.places],
        outputs=lambda c, r: [r.kept],
        when=lambda c: c.lines and c.lines.keep,
    ),
    "read_trains": Stage(
        {"service": True},
        inputs=lambda c, r: [rail_feed(c), r.places],
        outputs=lambda c, r: [r.trains],
        when=rail_feed,
        is_new=True,
    ),
    "read_today": Stage(
        {"today": {"file", "date"}, "lines": {"design_hour"}, "service": True, "bus": True}
        | {"traffic": True, "demand": True, "walking": {"max_m"}},
        inputs=lambda c, r: [*(c.today.files if c.today else ()), r.network, r.places, r.sources],
        outputs=lambda c, r: [r.today, r.today_day],
        when=lambda c: c.today,
    ),
    "judge_today": Stage(
        JUDGING | {"lines": {"design_hour", "wait_weight", "walk_weight"}},
        inputs=lambda c, r: [r.today, r.footpaths, r.walks, r.places, r.sources, r.trains],
        outputs=lambda c, r: [r.today_journeys],
        when=lambda c: c.today,
    ),
    "read_destinations": Stage(
        {"destinations": set(DestinationTable.model_fields) - {"within_minutes"}}
        | {"network": {"file", "overpass_url", "cache"}, "geocoding": True},
        inputs=lambda c, r: [c.destinations and c.destinations.file, r.names, r.places],
        outputs=lambda c, r: [r.destinations],
        when=lambda c: c.destinations,
        is_new=True,
    ),
    "join_destinations": Stage(
        {"lines": {"design_hour", "wait_weight", "walk_weight"}, "service": True}
        | {"today": {"file"}},
        inputs=lambda c, r: [
            [r.destinations, r.today, r.network, r.footpaths, r.walks, r.places, r.sources]
        ],
        outputs=lambda c, r: [r.destination_pairs],
        when=lambda c: c.destinations,
        is_new=True,
    ),
    "compute_matrices": Stage(
        {"network": SNAPPING_KEYS, "bus": True, "traffic": True, "walking": WALKING}
        | {"lines": {"km_per_turn", "stop_spacing_m"}, "today": {"file"}},
        inputs=lambda c, r: [r.network, r.places, r.sources, r.today, r.footpaths],
        outputs=lambda c, r: [r.km, r.minutes, r.stops],
    ),
    "find_map_edge": Stage(
        {"demand": True, "walking": {"max_m"}, "today": {"file"}, "lines": set()},
        inputs=lambda c, r: [r.streets, r.names, r.network, r.places, r.sources, r.today],
        outputs=lambda c, r: [r.map_edge],
        when=lambda c: c.lines,
        is_new=True,
    ),
    "judge_day": Stage(
        JUDGING | {"lines": {"wait_weight", "walk_weight"}, "today": {"file"}},
        inputs=lambda c, r: [
            [r.today_day, r.map_edge, r.footpaths, r.walks, r.places, r.sources, r.trains]
        ],
        outputs=lambda c, r: [r.today_operations, r.today_hours],
        when=lambda c: c.today,
        is_new=True,
    ),
    "route_kept": Stage(
        PRICE_KEYS,
        inputs=lambda c, r: [_town(c, r), r.kept],
        outputs=lambda c, r: [r.kept_routes],
        when=lambda c: c.lines and c.lines.keep,
        is_new=True,
    ),
    "build_instance": Stage(
        PRICE_KEYS | {"walking": {"cost_per_passenger_km", *JUDGING["walking"]}},
        inputs=lambda c, r: [
            [r.places, r.stops, r.km, r.minutes, c.lines and _town(c, r)],
            # With no new lines, an edit of the kept ones changes neither the instance nor the plan.
            c.lines and c.lines.max_new_lines != 0 and [r.kept, r.kept_routes],
        ],
        outputs=lambda c, r: [r.instance],
    ),
    "optimise_plan": Stage(
        {"solver": True, "lines": {"keep", "at_least_one", "cost_per_unserved_rider", "improve"}}
        | {"today": {"file"}},
        inputs=lambda c, r: [_instance(c, r), r.stops],
        outputs=lambda c, r: [r.plan],
    ),
    "design_network": Stage(
        {**PRICE_KEYS, "solver": {"seconds", "seed"}, "baseline": True},
        inputs=lambda c, r: [_drawing(c, r), c.baseline and c.baseline.path],
        outputs=lambda c, r: [r.design],
        is_new=True,
    ),
    "solve_variants": Stage(
        {"solver": True, **PRICE_KEYS, **STUDIES},
        inputs=lambda c, r: [_instance(c, r), c.lines and [_town(c, r), r.kept, r.kept_routes]],
        outputs=_variant_plans,
        when=lambda c: c.sweeps or c.scenarios,
        parts=_variant_parts,
    ),
    "collect_studies": Stage(
        {**DRAWING, **STUDIES},
        inputs=lambda c, r: [
            _drawing(c, r),
            _day(r),
            _destinations(r),
            c.lines and r.design,
            _variant_plans(c, r),
        ],
        outputs=lambda c, r: [
            [study_files(c, r), r.study_rows, r.summaries["collect_studies"]],
            [r.study_plan(variant.id) for variant in variants_of(c)],
        ],
        when=lambda c: c.sweeps or c.scenarios,
    ),
    "evaluate_network": Stage(
        DRAWING,
        inputs=lambda c, r: [_drawing(c, r), _day(r), _destinations(r), r.design],
        outputs=lambda c, r: [r.evaluation],
        is_new=True,
    ),
    "export_layers": Stage(
        {"output": {"crs"}, "baseline": True, **JUDGING},
        inputs=lambda c, r: [
            [r.design, r.evaluation, r.network, r.places, r.trains, r.today, r.map_edge]
        ],
        outputs=lambda c, r: [
            [r.layers, r.summaries["export_layers"]],
            [c.baseline and r.baseline, c.lines and r.editable_lines, c.today and r.editable_today],
        ],
    ),
    "export_project": Stage(
        {"traffic": {"side"}, **FINISHED},
        inputs=lambda c, r: [r.layers, _finished(c, r)],  # a project is no use without its layers
        outputs=lambda c, r: [r.project],
    ),
    "export_workbook": Stage(
        FINISHED,
        inputs=_finished,
        outputs=lambda c, r: [r.workbook],
    ),
    "export_report": Stage(
        dict.fromkeys(Config.model_fields, True),
        inputs=lambda c, r: [_finished(c, r), r.names],
        outputs=lambda c, r: [r.report, r.summaries["export_report"]],
    ),
    "export_gtfs": Stage(
        {"service": True},
        inputs=lambda c, r: [r.design, r.evaluation],
        outputs=lambda c, r: [r.gtfs],
        when=lambda c: c.service,
    ),
    "export_joint_feed": Stage(
        {"service": True, "today": True, "simulation": set(Spreads.model_fields)}
        | {"lines": {"design_hour", "hours_per_day", "hours_per_year"}},
        inputs=lambda c, r: [c.today and c.today.files, r.today, r.trains, r.design, r.evaluation],
        outputs=lambda c, r: [r.gtfs_with_today],
        when=lambda c: c.today,
        is_new=True,
    ),
    "run_methods": Stage(
        {"solver": {"mip", "foraging"}, "comparison": True},
        inputs=_instance,
        outputs=_method_runs,
        parts=_method_parts,
        is_on_request=True,
    ),
    "compare_methods": Stage(
        {"comparison": True},
        inputs=lambda c, r: [r.plan, _method_runs(c, r)],
        outputs=lambda c, r: [
            [r.comparison_table, r.convergence_table, r.convergence_chart],
            r.summaries["compare_methods"],
        ],
        is_on_request=True,
    ),
    "export_mip": Stage(
        {},
        inputs=_instance,
        outputs=lambda c, r: [r.mip_files, r.summaries["export_mip"]],
        is_on_request=True,
    ),
}
# The stages that every config needs.
STAGES = [name for name, row in ALL_STAGES.items() if not row.when and not row.is_on_request]
# The stages whose warnings bear on the plan, and so go into the report.
REPORTED = list(ALL_STAGES)[: list(ALL_STAGES).index("export_layers")]
REPORTED.remove("solve_variants")


def is_needed(stage: str, config: Config) -> bool:
    when = ALL_STAGES[stage].when
    return when is None or bool(when(config))


def stages_of(config: Config) -> list[str]:
    """Return the stages of a config's plan, studies and outputs, in an order that works."""
    return [n for n, row in ALL_STAGES.items() if is_needed(n, config) and not row.is_on_request]


def module_of(stage: str) -> str:
    """Return the name of a stage's module, whose folder is that of the stage's file of rules."""
    (path,) = Path(__file__).parent.glob(f"*/{stage}.py")
    return f"ldfbrd.stages.{path.parent.name}.{stage}"


def paths_in(files: Iterable[Any]) -> list[Path]:
    """Flatten what a row lists."""

    def each(nested: Iterable[Any]) -> Iterator[Path]:
        for one in filter(None, nested):
            yield from each(one) if isinstance(one, list | tuple) else [one]

    return list(dict.fromkeys(each(files)))
