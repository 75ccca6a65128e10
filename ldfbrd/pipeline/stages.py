"""The stages in order, and what each depends on besides its input files."""

from importlib import import_module
from typing import Any, NamedTuple

from ldfbrd.config.schema import Config, Network
from ldfbrd.errors import InputError

SNAPPING_KEYS = {"max_snap_m", "opposite_stop_m"}
TABLES = {"demand": True, "centres": True, "stations": True}


class Stage(NamedTuple):
    module: str  # in this package, with a function named after the stage
    settings: dict[str, Any]  # the config keys that it may read, as Pydantic's `include`
    code: tuple[str, ...]  # the subpackages that do its work


STAGES = {
    "fetch_streets": Stage(
        "prepare",
        {"network": set(Network.model_fields) - SNAPPING_KEYS, "geocoding": True, **TABLES},
        ("streets", "places"),
    ),
    "build_network": Stage("prepare", {"bus": True, "traffic": True}, ("streets",)),
    "locate_places": Stage(
        "prepare", {"network": {"cache"}, "geocoding": True, **TABLES}, ("places",)
    ),
    "compute_matrices": Stage(
        "prepare", {"network": SNAPPING_KEYS, "bus": True, "traffic": True}, ("streets",)
    ),
    "build_instance": Stage("optimise", {"rules": True}, ("model",)),
    "optimise_plan": Stage("optimise", {"solver": True}, ("model", "solvers")),
    "export_layers": Stage("export", {"output": True, "traffic": {"paths"}}, ("outputs",)),
}


def run_stage(stage: str, config: Config, *, threads: int = 1) -> None:
    """Run one stage, as its Snakemake rule does. The earlier stages must have run.

    The stages are fetch_streets, build_network, locate_places, compute_matrices, build_instance,
    optimise_plan and export_layers. They read and write `results/<name>/`.
    """
    if stage not in STAGES:
        raise InputError(f"There is no stage '{stage}'. The stages are: {', '.join(STAGES)}.")
    function = getattr(import_module(f"ldfbrd.pipeline.{STAGES[stage].module}"), stage)
    try:
        function(config, threads)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing. Run the stages before {stage}.") from None
