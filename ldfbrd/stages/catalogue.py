"""The stages in order, and what each depends on besides its input files."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.config.schema import Config, Network
from ldfbrd.config.service import Hours
from ldfbrd.config.simulation import Spreads
from ldfbrd.errors import InputError
from ldfbrd.places.place import UnplacedError
from ldfbrd.stages.results import Results
from ldfbrd.stages.warnings import keeping_warnings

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
DRAWING = {"output": {"crs"}, "demand": True, **PRICE_KEYS, **TIMING}
WALKING = {"max_m", "choices", *BUS_STOP_KEYS}
PLACES = ("gis", "tables", "places")
PATHS = ("streets", "walking", "stops")
NETWORKS = ("network", "timetable", "evaluation", "formulation", "design")


class Stage(NamedTuple):
    """What a stage depends on. Its work is the `run` function of the module of its name.

    A `get_ready` beside it may do, ahead of the run, what needs no input.
    """

    settings: dict[str, Any]  # the config keys that it may read, as Pydantic's `include`
    code: tuple[str, ...]  # the subpackages that do its work


STAGES = {
    "fetch_streets": Stage(
        {"network": set(Network.model_fields) - SNAPPING_KEYS, "geocoding": True, **TABLE_KEYS}
        | {"lines": set()},  # which are named after neighbourhoods
        ("osm", *PLACES),
    ),
    "build_network": Stage(
        {"bus": True, "traffic": True, "service": set(Hours.model_fields)}, ("osm", "streets")
    ),
    "draw_network": Stage({}, ("streets",)),
    "locate_places": Stage(
        {"network": {"cache", "max_snap_m"}, "geocoding": True, **TABLE_KEYS}, PLACES
    ),
    "compute_matrices": Stage(
        {"network": SNAPPING_KEYS, "bus": True, "traffic": True, "walking": WALKING}
        | {"lines": {"km_per_turn", "stop_spacing_m"}, "today": {"file"}},
        (*PATHS, "formulation"),
    ),
    "build_instance": Stage(
        PRICE_KEYS | {"walking": {"cost_per_passenger_km", *JUDGING["walking"]}},
        ("model", "gtfs", *NETWORKS),
    ),
    "optimise_plan": Stage(
        {
            "solver": True,
            "lines": {"keep", "at_least_one", "cost_per_unserved_rider"},
            "today": {"file"},
        },
        ("model", "solvers", "formulation"),
    ),
    "export_layers": Stage(
        {**DRAWING, "baseline": True},
        ("outputs", "model", *NETWORKS, *PLACES, *PATHS),
    ),
    "export_project": Stage({"traffic": {"side"}, **FINISHED}, ("outputs",)),
    "export_workbook": Stage(FINISHED, ("outputs",)),
    "export_report": Stage(dict.fromkeys(Config.model_fields, True), ("outputs",)),
}
UP_TO_THE_PLAN = tuple(STAGES)[: tuple(STAGES).index("export_layers")]
# The stages whose warnings bear on the plan, and so go into the report.
REPORTED = (
    *UP_TO_THE_PLAN,
    "read_kept",
    "read_today",
    "judge_today",
    "export_layers",
    "collect_studies",
)

OPTIONAL_STAGES = {
    "read_kept": Stage({"lines": {"keep"}}, PLACES),
    "read_today": Stage(
        {"today": {"file", "date"}, "lines": {"design_hour"}, "service": True, "bus": True}
        | {"traffic": True, "demand": True, "walking": {"max_m"}},
        ("gtfs", *PATHS, *NETWORKS),
    ),
    "judge_today": Stage(
        JUDGING | {"lines": {"design_hour", "wait_weight", "walk_weight"}},
        ("gtfs", *PATHS, *NETWORKS),
    ),
    "export_gtfs": Stage(
        {**TIMING, "lines": {"design_hour"}}, ("outputs", "gtfs", "network", "timetable")
    ),
    "solve_variants": Stage(
        {"solver": True, **PRICE_KEYS, **STUDIES}, ("model", "solvers", *NETWORKS, "studies")
    ),
    "collect_studies": Stage(
        {**DRAWING, **STUDIES},
        (*NETWORKS, "studies", "outputs"),
    ),
    "run_methods": Stage({"solver": {"mip", "foraging"}, "comparison": True}, ("model", "solvers")),
    "compare_methods": Stage({"comparison": True}, ("studies", "outputs")),
    "export_mip": Stage({}, ("solvers",)),
}
ALL_STAGES = STAGES | OPTIONAL_STAGES


def stages_of(config: Config) -> list[str]:
    """Return the stages of a config's plan and studies, in an order that works."""
    given = ["read_kept"] * bool(config.lines and config.lines.keep)
    given += ["read_today", "judge_today"] * bool(config.today)
    studies = ["solve_variants", "collect_studies"] * bool(config.sweeps or config.scenarios)
    before = {"compute_matrices": given, "export_layers": studies}
    return [name for stage in STAGES for name in (*before.get(stage, ()), stage)]


def module_of(stage: str) -> str:
    """Return the name of a stage's module, whose folder is that of the stage's file of rules."""
    (path,) = Path(__file__).parent.glob(f"*/{stage}.py")
    return f"ldfbrd.stages.{path.parent.name}.{stage}"


def places_need_streets(config: Config) -> bool:
    """Tell whether the places depend on where a bus can stop."""
    demand, centres = config.demand, config.centres
    return bool(demand.aggregate_m or demand.skip_unreachable or (centres and centres.estimate))


@contextmanager
def showing_unplaced(config: Config) -> Iterator[None]:
    """Put the places that an error names on a map."""
    try:
        yield
    except UnplacedError as error:
        if not error.faults:
            raise
        from ldfbrd.outputs.layers.points import write_unplaced  # GeoPandas is slow to import

        write_unplaced(error.faults, path := Results(config.name).unplaced)
        raise InputError(f"{error}\nOpen {path} in QGIS to see these places.") from None


def run_stage(stage: str, config: Config, *, threads: int = 1) -> None:
    """Run one stage, as its Snakemake rule does. The earlier stages must have run.

    Each stage has the name of its rule, and reads and writes `results/<name>/`.
    """
    if stage not in ALL_STAGES:
        raise InputError(f"There is no stage '{stage}'. The stages are: {', '.join(ALL_STAGES)}.")
    # The stages make millions of small objects and no cycles, so collecting only costs time.
    collecting, keeping = gc.isenabled(), keeping_warnings(Results(config.name), stage)
    gc.disable()
    try:
        with showing_unplaced(config), keeping if stage in REPORTED else nullcontext():
            import_module(module_of(stage)).run(config, threads)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing. Run the stages before {stage}.") from None
    finally:
        if collecting:
            gc.enable()
