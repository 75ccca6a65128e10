"""Design feeder buses to rail stations: dispatch centres and routes, chosen together.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ldfbrd.config.loading import load_config
    from ldfbrd.errors import LdfbrdError
    from ldfbrd.model.check import check_plan
    from ldfbrd.model.formats import read_instance, read_plan, write_instance, write_plan
    from ldfbrd.project import snakefile
    from ldfbrd.solvers.solve import solve
    from ldfbrd.stages.running import run_stage
    from ldfbrd.study import open_study

__all__ = [
    "LdfbrdError",
    "check_plan",
    "load_config",
    "open_study",
    "read_instance",
    "read_plan",
    "run_stage",
    "snakefile",
    "solve",
    "write_instance",
    "write_plan",
]

# Imported on first use: solving needs no GIS library, and reading a config needs no compiler.
_HOMES = {
    "LdfbrdError": "errors",
    "check_plan": "model.check",
    "load_config": "config.loading",
    "open_study": "study",
    "read_instance": "model.formats",
    "read_plan": "model.formats",
    "run_stage": "stages.running",
    "snakefile": "project",
    "solve": "solvers.solve",
    "write_instance": "model.formats",
    "write_plan": "model.formats",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ldfbrd' has no attribute '{name}'")
    return getattr(import_module(f"ldfbrd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
