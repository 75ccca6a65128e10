"""The stages in order, and what each depends on besides its input files."""

import gc
from importlib import import_module
from typing import Any, NamedTuple

from ldfbrd.config.schema import Config, Network
from ldfbrd.errors import InputError

SNAPPING_KEYS = {"max_snap_m", "opposite_stop_m"}
TABLES = {"demand": True, "centres": True, "stations": True}


class Stage(NamedTuple):
    """The work of a stage is the `run` function of the module that has its name."""

    settings: dict[str, Any]  # the config keys that it may read, as Pydantic's `include`
    code: tuple[str, ...]  # the subpackages that do its work


STAGES = {
    "fetch_streets": Stage(
        {"network": set(Network.model_fields) - SNAPPING_KEYS, "geocoding": True, **TABLES},
        ("streets", "places"),
    ),
    "build_network": Stage({"bus": True, "traffic": True}, ("streets",)),
    "draw_network": Stage({}, ("streets",)),
    "locate_places": Stage({"network": {"cache"}, "geocoding": True, **TABLES}, ("places",)),
    "compute_matrices": Stage(
        {"network": SNAPPING_KEYS, "bus": True, "traffic": True}, ("streets",)
    ),
    "build_instance": Stage({"rules": True}, ("model",)),
    "optimise_plan": Stage({"solver": True}, ("model", "solvers")),
    "export_layers": Stage({"output": True, "traffic": {"paths"}}, ("outputs",)),
}

STUDIES = {"sweeps": True, "scenarios": True}
STUDY_STAGES = {
    "solve_variants": Stage({"solver": True, **STUDIES}, ("model", "solvers", "studies")),
    "collect_studies": Stage(
        {"output": True, "traffic": {"paths"}, **STUDIES}, ("studies", "outputs")
    ),
    "run_methods": Stage({"solver": {"mip", "foraging"}, "comparison": True}, ("model", "solvers")),
    "compare_methods": Stage({"comparison": True}, ("studies", "outputs")),
    "export_mip": Stage({}, ("solvers",)),
}
ALL_STAGES = STAGES | STUDY_STAGES


def run_stage(stage: str, config: Config, *, threads: int = 1) -> None:
    """Run one stage, as its Snakemake rule does. The earlier stages must have run.

    Each stage has the name of its rule, and reads and writes `results/<name>/`.
    """
    if stage not in ALL_STAGES:
        raise InputError(f"There is no stage '{stage}'. The stages are: {', '.join(ALL_STAGES)}.")
    # The stages make millions of small objects and no cycles, so collecting only costs time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        import_module(f"ldfbrd.pipeline.{stage}").run(config, threads)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing. Run the stages before {stage}.") from None
    finally:
        if collecting:
            gc.enable()
